//! From a decision diagram to a short and/or term with the same meaning.

use rustc_hash::FxHashMap;

use super::deep;
use super::diagram::{Diagrams, Id, Var};

/// A sum of products with more products than this is not worth factoring.
const MAX_PRODUCTS: usize = 300;
/// The work allowed for one term.
const FUEL: u64 = 400_000;

/// A variable's place in the support, and whether it holds.
type Literal = (usize, bool);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Term {
    Literal(Literal),
    /// True when empty.
    All(Vec<Term>),
    /// False when empty.
    Any(Vec<Term>),
}

impl Term {
    fn join(all: bool, parts: impl IntoIterator<Item = Term>) -> Term {
        let mut flat = Vec::new();
        for part in parts {
            match part {
                Term::All(inner) if all => flat.extend(inner),
                Term::Any(inner) if !all => flat.extend(inner),
                Term::All(ref inner) | Term::Any(ref inner) if inner.is_empty() => return part,
                part => flat.push(part),
            }
        }
        flat.sort_by_key(Term::first);
        match (flat.len(), all) {
            (1, _) => flat.remove(0),
            (_, true) => Term::All(flat),
            (_, false) => Term::Any(flat),
        }
    }

    fn first(&self) -> usize {
        match self {
            Term::Literal(literal) => literal.0,
            Term::All(parts) | Term::Any(parts) => parts.first().map_or(0, Term::first),
        }
    }

    fn size(&self) -> usize {
        match self {
            Term::Literal(_) => 1,
            Term::All(parts) | Term::Any(parts) => parts.iter().map(Term::size).sum(),
        }
    }

    fn negated(self) -> Term {
        match self {
            Term::Literal((var, holds)) => Term::Literal((var, !holds)),
            Term::All(parts) => Term::Any(parts.into_iter().map(Term::negated).collect()),
            Term::Any(parts) => Term::All(parts.into_iter().map(Term::negated).collect()),
        }
    }
}

/// A term for `root` and the variables that its literals index, unless finding one takes too much work.
pub fn factor(source: &Diagrams, root: Id) -> Option<(Term, Vec<Var>)> {
    let support = source.support(root);
    let mut factoring = Factoring { store: Diagrams::new(FUEL), covers: FxHashMap::default() };
    let plain = |var| Var::plain(support.partition_point(|other| *other < var));
    let nodes = bottom_up(source, root).into_iter().map(|id| (id, source.node(id)));
    let mut copies = FxHashMap::from_iter([(Id::FALSE, Id::FALSE), (Id::TRUE, Id::TRUE)]);
    for (id, node) in nodes {
        copies.insert(id, factoring.store.branch(plain(node.var), copies[&node.low], copies[&node.high]));
    }
    let term = factoring.term(copies[&root]);
    (!factoring.store.exhausted()).then_some((term, support))
}

/// The inner nodes of a diagram, children first.
fn bottom_up(store: &Diagrams, root: Id) -> Vec<Id> {
    let mut nodes = store.reachable(root);
    nodes.sort_by_key(|&id| std::cmp::Reverse(store.node(id).var));
    nodes
}

/// Products whose sum is a function, and that function.
type Cover = (Vec<Vec<Literal>>, Id);

struct Factoring {
    store: Diagrams,
    covers: FxHashMap<(Id, Id), Cover>,
}

impl Factoring {
    fn term(&mut self, id: Id) -> Term {
        if id.is_constant() || self.store.exhausted() {
            return Term::join(id == Id::TRUE, []);
        }
        let nodes = bottom_up(&self.store, id);
        self.store.spend(nodes.len());
        for all in [true, false] {
            let parts = self.split(&nodes, all);
            if parts.len() > 1 {
                return Term::join(all, parts.into_iter().map(|part| deep(|| self.term(part))).collect::<Vec<_>>());
            }
        }
        let opposite = self.store.not(id);
        let sum = self.cover(id, id).map(|cover| factored(cover.0));
        let product = self.cover(opposite, opposite).map(|cover| factored(cover.0).negated());
        sum.into_iter().chain(product).min_by_key(Term::size).unwrap_or_else(|| {
            let node = self.store.node(id);
            let side = |(holds, child)| {
                Term::join(true, [Term::Literal((node.var.group as usize, holds)), deep(|| self.term(child))])
            };
            Term::join(false, [(true, node.high), (false, node.low)].map(side))
        })
    }

    /// Cuts a diagram at the nodes that every path to `all` goes through: its conjuncts, or else its disjuncts.
    fn split(&mut self, bottom_up: &[Id], all: bool) -> Vec<Id> {
        let end = Id::constant(all);
        let place: FxHashMap<Id, usize> =
            bottom_up.iter().zip(1..).map(|(&id, at)| (id, at)).chain([(end, 0)]).collect();
        // Going down, a node is a cut if no edge from above it leads further.
        let mut cuts = vec![false; bottom_up.len()];
        let mut furthest = usize::MAX;
        for (at, &id) in bottom_up.iter().enumerate().rev() {
            cuts[at] = furthest > at;
            let node = self.store.node(id);
            furthest =
                [node.low, node.high].iter().filter_map(|child| place.get(child)).fold(furthest, |a, &b| a.min(b));
        }
        let (mut parts, mut copies) = (Vec::new(), FxHashMap::default());
        for (&id, cut) in bottom_up.iter().zip(cuts) {
            let node = self.store.node(id);
            let [low, high] = [node.low, node.high].map(|child| *copies.get(&child).unwrap_or(&child));
            let copy = self.store.branch(node.var, low, high);
            copies.insert(id, if cut { end } else { copy });
            parts.extend(cut.then_some(copy));
        }
        parts
    }

    /// An irredundant sum of products between two functions (Minato and Morreale), if there is a small one.
    fn cover(&mut self, least: Id, most: Id) -> Option<Cover> {
        if least == Id::FALSE || most == Id::TRUE {
            let any = least != Id::FALSE;
            return Some((Vec::from_iter(any.then(Vec::new)), Id::constant(any)));
        }
        if let Some(known) = self.covers.get(&(least, most)) {
            return Some(known.clone());
        }
        if self.store.exhausted() {
            return None;
        }
        let top = self.store.node(least).var.min(self.store.node(most).var);
        let lower = self.store.cofactors(least, top);
        let upper = self.store.cofactors(most, top);
        let (off, on, either) = deep(|| {
            let only_off = self.store.ite(upper.1, Id::FALSE, lower.0);
            let only_on = self.store.ite(upper.0, Id::FALSE, lower.1);
            let off = self.cover(only_off, upper.0)?;
            let on = self.cover(only_on, upper.1)?;
            let left = (self.store.ite(off.1, Id::FALSE, lower.0), self.store.ite(on.1, Id::FALSE, lower.1));
            let left = self.store.or(left.0, left.1);
            let room = self.store.and(upper.0, upper.1);
            Some((off, on, self.cover(left, room)?))
        })?;
        let sides = self.store.branch(top, off.1, on.1);
        let function = self.store.or(sides, either.1);
        let mut products = either.0;
        for (side, holds) in [(off.0, false), (on.0, true)] {
            products.extend(side.into_iter().map(|product| [&[(top.group as usize, holds)], &product[..]].concat()));
        }
        self.store.spend(products.len());
        (products.len() <= MAX_PRODUCTS)
            .then(|| self.covers.entry((least, most)).or_insert((products, function)).clone())
    }
}

/// Pulls out the most common literal, again and again, and joins what then shares a factor.
fn factored(mut products: Vec<Vec<Literal>>) -> Term {
    let mut sum = Vec::new();
    while !products.is_empty() {
        let mut counts = std::collections::BTreeMap::new();
        for literal in products.iter().flatten() {
            *counts.entry(*literal).or_insert(0) += 1;
        }
        let common = counts.into_iter().rev().max_by_key(|entry| entry.1).map(|entry| entry.0);
        let Some(common) = common.filter(|_| products.iter().all(|product| !product.is_empty())) else {
            return Term::All(Vec::new());
        };
        let mut sharing: Vec<_> = products.extract_if(.., |product| product.contains(&common)).collect();
        for product in sharing.iter_mut() {
            product.retain(|literal| *literal != common);
        }
        let rest = deep(|| factored(sharing));
        match sum.iter_mut().find(|(_, other)| *other == rest) {
            Some((literals, _)) => Vec::push(literals, Term::Literal(common)),
            None => sum.push((vec![Term::Literal(common)], rest)),
        }
    }
    Term::join(false, sum.into_iter().map(|(literals, rest)| Term::join(true, [Term::join(false, literals), rest])))
}
