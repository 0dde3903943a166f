//! The search behind the exact test: is there an infinite continuation on which a state holds? If not, the
//! ticks so far are a bad prefix; if there is none on which it fails, a good one (the paper's Definition 2).
//!
//! It builds the state's tableau on the fly and looks for a cycle that postpones no unbounded until for ever
//! (Couvreur's algorithm). Each search has a store of its own, so its cost, and hence whether it stays within the
//! budget, follows from the state alone.

use rustc_hash::FxHashMap;

use super::automaton::{Atom, Automaton, Until};
use super::diagram::{Diagrams, Id, Var};
use super::{Prop, deep};

/// Diagram operations and tableau edges allowed for one state.
const BUDGET: u64 = 300_000;

/// Whether some continuation gives `state` the value `wanted`; `None` if the budget ran out. With it comes
/// the work that the search took.
pub fn possible(automaton: &Automaton, states: &Diagrams, state: Id, wanted: bool) -> (Option<bool>, u64) {
    let mut tableau = Tableau {
        automaton,
        states,
        store: Diagrams::new(BUDGET),
        symbols: Vec::new(),
        vars: FxHashMap::default(),
        expanded: FxHashMap::default(),
        projected: FxHashMap::default(),
    };
    let first = tableau.expand(state, wanted, Horizon::Step);
    let found = tableau.search(first);
    ((!tableau.store.exhausted()).then_some(found), tableau.store.work())
}

/// An until, or its negation.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Literal {
    holds: bool,
    until: Until,
}

/// A node of the tableau: sorted literals, all of which must hold.
type Demands = Vec<Literal>;

/// The families whose unbounded until an edge postpones.
type Postponed = Vec<u32>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Symbol {
    Prop(Prop),
    /// The literal must hold at the next tick.
    Next(Literal),
    /// The same, for a bounded literal that the node already had and merely counts down.
    Carried(Literal),
    Postpones(u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Horizon {
    /// What this tick must be like, and what that leaves for the next.
    Step,
    /// What this tick must be like if it repeats for ever.
    Steady,
}

/// A node on the search path, with the edges still to try.
struct Visit {
    number: usize,
    demands: Demands,
    /// Unfinished paths through the diagram of its edges.
    paths: Vec<(Id, Vec<Symbol>)>,
    single_edge: bool,
    queued: Option<(Demands, Postponed)>,
}

/// The root of a strongly connected component under construction.
struct Root {
    number: usize,
    entry: Postponed,
    /// What every edge inside it postpones; `None` while it has no edge.
    always_postponed: Option<Postponed>,
}

struct Tableau<'a> {
    automaton: &'a Automaton,
    states: &'a Diagrams,
    store: Diagrams,
    symbols: Vec<Symbol>,
    vars: FxHashMap<Symbol, Id>,
    expanded: FxHashMap<(Id, bool, Horizon), Id>,
    projected: FxHashMap<Id, Id>,
}

impl Tableau<'_> {
    /// Variables are ordered by first use, which keeps related ones close.
    fn symbol(&mut self, symbol: Symbol) -> Id {
        *self.vars.entry(symbol).or_insert_with(|| {
            self.symbols.push(symbol);
            self.store.var(Var::plain(self.symbols.len() - 1))
        })
    }

    /// The ways for a state to have the value `wanted`. Monotone in every symbol but the propositions.
    fn expand(&mut self, id: Id, wanted: bool, horizon: Horizon) -> Id {
        if id.is_constant() || self.store.exhausted() {
            return Id::constant((id == Id::TRUE) == wanted);
        }
        if let Some(&known) = self.expanded.get(&(id, wanted, horizon)) {
            return known;
        }
        let node = self.states.node(id);
        let result = deep(|| {
            let mut sides = [(true, node.high), (false, node.low)].map(|(holds, child)| {
                let useless = child == Id::constant(!wanted);
                (if useless { Id::FALSE } else { self.expand_atom(node.var.into(), holds, horizon) }, child)
            });
            for side in sides.iter_mut() {
                side.1 = self.expand(side.1, wanted, horizon);
            }
            // Where both children hold, the atom need not be pinned down.
            let both = self.store.and(sides[0].1, sides[1].1);
            sides.into_iter().fold(both, |ways, (test, child)| {
                let way = self.store.and(test, child);
                self.store.or(ways, way)
            })
        });
        self.expanded.insert((id, wanted, horizon), result);
        result
    }

    fn expand_atom(&mut self, atom: Atom, holds: bool, horizon: Horizon) -> Id {
        match atom {
            Atom::Until(until) => self.expand_literal(Literal { holds, until }, horizon, Symbol::Next),
            Atom::Prop(prop) => {
                let var = self.symbol(Symbol::Prop(prop));
                if holds { var } else { self.store.not(var) }
            }
            Atom::Fact { .. } | Atom::GaveUp => Id::constant(holds),
        }
    }

    fn expand_literal(&mut self, literal: Literal, horizon: Horizon, tag: fn(Literal) -> Symbol) -> Id {
        type Join = fn(&mut Diagrams, Id, Id) -> Id;
        let Literal { holds, until } = literal;
        let (both, either): (Join, Join) =
            if holds { (Diagrams::and, Diagrams::or) } else { (Diagrams::or, Diagrams::and) };
        let family = self.automaton.family(until);
        if until.to == 0 || (until.from == 0 && horizon == Horizon::Steady) {
            return self.expand(family.goal, holds, horizon);
        }
        let held = self.expand(family.hold, holds, horizon);
        let rest = Literal { holds, until: until.after(1) };
        let later = match horizon {
            Horizon::Steady => self.expand(family.goal, holds, horizon),
            Horizon::Step if until.is_bounded() => self.symbol(tag(rest)),
            Horizon::Step if holds => {
                let next = self.symbol(Symbol::Next(rest));
                let postpones = self.symbol(Symbol::Postpones(until.family));
                self.store.and(next, postpones)
            }
            Horizon::Step => self.symbol(Symbol::Next(rest)),
        };
        let waiting = both(&mut self.store, held, later);
        if until.from > 0 {
            return waiting;
        }
        let reached = self.expand(family.goal, holds, horizon);
        either(&mut self.store, reached, waiting)
    }

    fn expand_all(&mut self, demands: &[Literal], horizon: Horizon) -> Id {
        self.store.spend(demands.len() + 1);
        let each: Vec<Id> = demands.iter().map(|&d| self.expand_literal(d, horizon, Symbol::Carried)).collect();
        each.into_iter().rfold(Id::TRUE, |all, ways| self.store.and(all, ways))
    }

    /// Quantifies the propositions away: any event will do.
    fn project(&mut self, id: Id) -> Id {
        if id.is_constant() || self.store.exhausted() {
            return id;
        }
        if let Some(&known) = self.projected.get(&id) {
            return known;
        }
        let node = self.store.node(id);
        let (low, high) = deep(|| (self.project(node.low), self.project(node.high)));
        let result = match self.symbols[node.var.group as usize] {
            Symbol::Prop(_) => self.store.or(low, high),
            _ => self.store.branch(node.var, low, high),
        };
        self.projected.insert(id, result);
        result
    }

    fn visit(&mut self, number: usize, demands: Demands, ways: Id) -> Visit {
        let edges = self.project(ways);
        let mut id = edges;
        while !id.is_constant() && self.store.node(id).low == Id::FALSE {
            id = self.store.node(id).high;
        }
        Visit { number, demands, paths: vec![(edges, Vec::new())], single_edge: id == Id::TRUE, queued: None }
    }

    /// The next edge out of a node, those that demand least first.
    fn next_edge(&mut self, visit: &mut Visit) -> Option<(Demands, Postponed)> {
        if let Some(edge) = visit.queued.take() {
            return Some(edge);
        }
        let (mut id, mut path) = visit.paths.pop().filter(|path| path.0 != Id::FALSE)?;
        while !id.is_constant() {
            let node = self.store.node(id);
            path.push(self.symbols[node.var.group as usize]);
            id = node.high;
            if node.low != Id::FALSE {
                self.store.spend(1 + path.len() / 8);
                visit.paths.push((node.high, path.clone()));
                path.pop();
                id = node.low;
            }
        }
        self.store.spend(path.len() + 1);
        let (mut demands, mut postponed) = (Vec::new(), Vec::new());
        for symbol in &path {
            match *symbol {
                Symbol::Next(literal) | Symbol::Carried(literal) => demands.push(literal),
                Symbol::Postpones(family) => postponed.push(family),
                Symbol::Prop(_) => {}
            }
        }
        let step = tightest(demands);
        let Some(leap) = leap(&visit.demands, &path) else { return Some((step, postponed)) };
        if !visit.single_edge {
            visit.queued = Some((step, postponed.clone()));
        }
        Some((leap, postponed))
    }

    fn search(&mut self, first: Id) -> bool {
        let mut numbers: FxHashMap<Demands, usize> = FxHashMap::default();
        // By number: whether the node's component is still under construction.
        let mut live = vec![true];
        let mut unfinished = vec![0];
        let mut roots = vec![Root { number: 0, entry: Vec::new(), always_postponed: None }];
        let mut trail = vec![self.visit(0, Vec::new(), first)];
        while let Some(visit) = trail.last_mut().filter(|_| !self.store.exhausted()) {
            let Some((demands, mut postponed)) = self.next_edge(visit) else {
                let number = visit.number;
                trail.pop();
                if roots.pop_if(|root| root.number == number).is_some() {
                    while let Some(dead) = unfinished.pop_if(|other| *other >= number) {
                        live[dead] = false;
                    }
                }
                continue;
            };
            match numbers.get(&demands) {
                None if self.expand_all(&demands, Horizon::Steady) != Id::FALSE => return true,
                None => {
                    let number = live.len();
                    let ways = self.expand_all(&demands, Horizon::Step);
                    numbers.insert(demands.clone(), number);
                    live.push(true);
                    unfinished.push(number);
                    roots.push(Root { number, entry: postponed, always_postponed: None });
                    trail.push(self.visit(number, demands, ways));
                }
                Some(&number) if live[number] => {
                    while let Some(root) = roots.last_mut() {
                        postponed.retain(|f| root.always_postponed.as_ref().is_none_or(|all| all.contains(f)));
                        if root.number <= number {
                            root.always_postponed = Some(postponed.clone());
                            break;
                        }
                        postponed.retain(|family| root.entry.contains(family));
                        roots.pop();
                    }
                    if postponed.is_empty() {
                        return true;
                    }
                }
                Some(_) => {}
            }
        }
        false
    }
}

/// Sorts demands and drops those that another implies.
fn tightest(mut demands: Demands) -> Demands {
    demands.sort_unstable();
    demands.dedup_by(|later, kept| {
        let key = |l: &Literal| (l.holds, l.until.family, l.until.from);
        let chained = key(later) == key(kept);
        if chained && !kept.holds {
            *kept = *later;
        }
        chained
    });
    demands
}

/// If an edge only counts a node's deadlines down, it can be taken until the first runs out: the node that leads to.
fn leap(demands: &[Literal], edge: &[Symbol]) -> Option<Demands> {
    let mut kept = 0;
    for symbol in edge {
        match symbol {
            Symbol::Next(literal) if literal.until.is_bounded() || !demands.contains(literal) => return None,
            Symbol::Next(_) | Symbol::Carried(_) => kept += 1,
            Symbol::Prop(_) | Symbol::Postpones(_) => {}
        }
    }
    let bounded = demands.iter().map(|demand| demand.until).filter(|until| until.is_bounded());
    let ticks = bounded.map(|until| if until.from > 0 { until.from } else { until.to }).min()?;
    let shifted = demands.iter().map(|demand| Literal { holds: demand.holds, until: demand.until.after(ticks) });
    (kept == demands.len() && ticks > 1).then(|| tightest(shifted.collect()))
}
