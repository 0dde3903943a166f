//! Reduced, ordered binary decision diagrams, in which one deadline can subsume another.

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::hash::BuildHasher;

use super::{Verdict, deep};

/// The most nodes that the monitors of one property may need for one tick.
const MAX_NODES: usize = 500_000;

/// Debug builds write into each id how often its store had been cleared, so that one which outlives its node is
/// noticed. The stamp lies above these bits.
const INDEX_BITS: u32 = 20;
const _: () = assert!(MAX_NODES < 1 << INDEX_BITS);

/// Why a store's results can no longer be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exhausted {
    /// It has done all the work that it was allowed.
    Work,
    /// It has no room for another node.
    Nodes,
}

impl std::fmt::Display for Exhausted {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Exhausted::Work => f.write_str("overdrew the budget of work"),
            Exhausted::Nodes => {
                write!(f, "outgrew the limit of {} decision nodes", crate::text::grouped(MAX_NODES as u64))
            }
        }
    }
}

/// A diagram in a [`Diagrams`] store. Equal functions have equal ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(u32);

impl Id {
    pub const FALSE: Id = Id(0);
    pub const TRUE: Id = Id(1);

    pub fn constant(value: bool) -> Id {
        Id(value.into())
    }

    #[inline]
    fn index(self) -> usize {
        (if cfg!(debug_assertions) { self.0 & ((1 << INDEX_BITS) - 1) } else { self.0 }) as usize
    }

    pub fn is_constant(self) -> bool {
        self.0 < 2
    }

    /// Only for an id that is known to be sound. `Logic::verdict` checks that.
    pub fn verdict(self) -> Verdict {
        match self {
            Id::FALSE => Verdict::Violated,
            Id::TRUE => Verdict::Satisfied,
            _ => Verdict::Open,
        }
    }
}

/// A variable; the smallest is at the top of a diagram.
///
/// Variables of one `rank` and `group` form a *chain*, in which each implies those with a larger `step`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var {
    pub rank: u32,
    pub group: u32,
    pub step: u32,
}

impl Var {
    const TERMINAL: Var = Var { rank: u32::MAX, group: u32::MAX, step: 0 };

    /// A variable in a chain of its own.
    pub fn plain(index: usize) -> Var {
        Var { rank: 0, group: index as u32, step: 0 }
    }

    fn chained_to(self, other: Var) -> bool {
        self.rank == other.rank && self.group == other.group
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub var: Var,
    pub low: Id,
    pub high: Id,
}

/// A store of diagrams.
///
/// Once it runs out of nodes or of work it is *exhausted* until it is reset: every operation returns at once, with
/// a meaningless result. Callers test [`Diagrams::check`] before they trust what they computed.
#[derive(Clone)]
pub struct Diagrams {
    nodes: Vec<Node>,
    /// Finds a node by its content. Most nodes are the only parent of their younger child and are found through it,
    /// in memory that is still in the cache; `unique` has the others.
    first_parent: Vec<Id>,
    unique: FxHashMap<Node, Id>,
    /// Recent results of `ite`, as operands then result. A power of two long.
    recent: Vec<[Id; 4]>,
    /// All the work that it has done, and how much it may do.
    work: u64,
    limit: u64,
    is_full: bool,
    /// The stamp of new ids, and how many nodes are older than any stamp.
    stamp: u32,
    inherited: usize,
}

impl Diagrams {
    /// A store that allows `limit` steps of work.
    pub fn new(limit: u64) -> Diagrams {
        let terminal = |id| Node { var: Var::TERMINAL, low: id, high: id };
        let nodes = vec![terminal(Id::FALSE), terminal(Id::TRUE)];
        Diagrams {
            nodes,
            first_parent: vec![Id::FALSE; 2],
            unique: FxHashMap::default(),
            recent: vec![[Id::FALSE; 4]; 64],
            work: 0,
            limit,
            is_full: false,
            stamp: 0,
            inherited: 0,
        }
    }

    /// Becomes a copy of `other`, keeping the memory that it has and its count of work.
    pub fn reset_to(&mut self, other: &Diagrams) {
        self.nodes.clone_from(&other.nodes);
        self.first_parent.clone_from(&other.first_parent);
        self.unique.clear();
        self.unique.extend(&other.unique);
        self.recent.fill([Id::FALSE; 4]);
        self.limit = other.limit;
        self.is_full = false;
        self.inherited = other.nodes.len();
        if cfg!(debug_assertions) {
            self.stamp = self.stamp.wrapping_add(1 << INDEX_BITS);
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub fn exhausted(&self) -> bool {
        self.work >= self.limit
    }

    pub fn check(&self) -> Result<(), Exhausted> {
        match self.exhausted() {
            false => Ok(()),
            true if self.is_full => Err(Exhausted::Nodes),
            true => Err(Exhausted::Work),
        }
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    /// Sets the count of work at which it is exhausted, unless it is already.
    pub fn limit_work(&mut self, limit: u64) {
        if !self.exhausted() {
            self.limit = limit;
        }
    }

    #[inline]
    pub fn spend(&mut self, work: usize) {
        self.work += work as u64;
    }

    #[inline]
    pub fn node(&self, id: Id) -> Node {
        debug_assert!(
            id.index() < self.inherited || id.0 - id.index() as u32 == self.stamp,
            "an id outlived the clearing of its store"
        );
        self.nodes[id.index()]
    }

    pub fn var(&mut self, var: Var) -> Id {
        self.make(var, Id::FALSE, Id::TRUE)
    }

    /// `high` where `var` holds, else `low`.
    #[inline]
    pub fn branch(&mut self, var: Var, low: Id, high: Id) -> Id {
        if var < self.node(low).var && var < self.node(high).var {
            return self.make(var, low, high);
        }
        let test = self.var(var);
        self.ite(test, high, low)
    }

    /// As [`Diagrams::branch`], for a `var` above both children.
    #[inline]
    fn make(&mut self, var: Var, low: Id, mut high: Id) -> Id {
        // Where `var` holds, so does the rest of its chain.
        if self.node(high).var.chained_to(var) {
            high = self.node(high).high;
        }
        let below = self.node(low);
        if low == high || (below.var.chained_to(var) && below.high == high) {
            return low;
        }
        if self.nodes.len() >= MAX_NODES {
            self.is_full = true;
            self.limit = 0;
            return Id::FALSE;
        }
        let node = Node { var, low, high };
        let new = Id(self.nodes.len() as u32 | self.stamp);
        let id = match &mut self.first_parent[low.index().max(high.index())] {
            none @ &mut Id::FALSE => {
                *none = new;
                new
            }
            first if self.nodes[first.index()] == node => *first,
            _ => *self.unique.entry(node).or_insert(new),
        };
        if id == new {
            self.nodes.push(node);
            self.first_parent.push(Id::FALSE);
        }
        id
    }

    /// If `test` then `yes`, else `no`.
    #[inline]
    pub fn ite(&mut self, test: Id, yes: Id, no: Id) -> Id {
        let yes = if yes == test { Id::TRUE } else { yes };
        let no = if no == test { Id::FALSE } else { no };
        match (test, yes, no) {
            (Id::TRUE, ..) => yes,
            (Id::FALSE, ..) => no,
            (_, Id::TRUE, Id::FALSE) => test,
            _ if yes == no || self.exhausted() => no,
            _ => self.split([test, yes, no]),
        }
    }

    fn split(&mut self, operands: [Id; 3]) -> Id {
        if self.nodes.len() > 4 * self.recent.len() {
            self.recent = vec![[Id::FALSE; 4]; self.recent.len() * 2];
        }
        let hash = FxBuildHasher.hash_one((operands[0], operands[1], operands[2])) as usize;
        let [known @ .., result] = self.recent[hash & (self.recent.len() - 1)];
        if known == operands {
            return result;
        }
        self.spend(1);
        let [a, b, c] = operands.map(|id| self.node(id).var);
        let top = a.min(b).min(c);
        let [test, yes, no] = operands.map(|id| self.cofactors(id, top));
        let (low, high) = deep(|| (self.ite(test.0, yes.0, no.0), self.ite(test.1, yes.1, no.1)));
        let result = self.make(top, low, high);
        let slot = hash & (self.recent.len() - 1);
        self.recent[slot] = [operands[0], operands[1], operands[2], result];
        result
    }

    /// The diagram where `top` is false, and where it is true. Nothing in it may lie above `top`.
    #[inline]
    pub fn cofactors(&self, id: Id, top: Var) -> (Id, Id) {
        let node = self.node(id);
        if node.var == top { (node.low, node.high) } else { (id, id) }
    }

    pub fn and(&mut self, a: Id, b: Id) -> Id {
        self.ite(a.min(b), a.max(b), Id::FALSE)
    }

    pub fn or(&mut self, a: Id, b: Id) -> Id {
        self.ite(a.min(b), Id::TRUE, a.max(b))
    }

    pub fn not(&mut self, a: Id) -> Id {
        self.ite(a, Id::FALSE, Id::TRUE)
    }

    /// The inner nodes under `root`, in an order that follows from its shape alone.
    pub fn reachable(&self, root: Id) -> Vec<Id> {
        let mut found = Vec::new();
        let mut seen = FxHashSet::default();
        let mut todo = vec![root];
        while let Some(id) = todo.pop() {
            if !id.is_constant() && seen.insert(id) {
                found.push(id);
                todo.extend([self.node(id).low, self.node(id).high]);
            }
        }
        found
    }

    /// The variables that `root` depends on, top first.
    pub fn support(&self, root: Id) -> Vec<Var> {
        let mut vars: Vec<Var> = self.reachable(root).into_iter().map(|id| self.node(id).var).collect();
        vars.sort_unstable();
        vars.dedup();
        vars
    }
}

/// A result for each node of one traversal, forgotten in constant time.
#[derive(Clone)]
pub struct Memo<T = Id> {
    results: Vec<(u32, T)>,
    stamp: u32,
}

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Memo { results: Vec::new(), stamp: 1 }
    }
}

impl<T: Copy> Memo<T> {
    pub fn forget(&mut self) {
        self.stamp = self.stamp.checked_add(1).unwrap_or_else(|| {
            self.results.clear();
            1
        });
    }

    #[inline]
    pub fn get(&self, id: Id) -> Option<T> {
        self.results.get(id.index()).filter(|entry| entry.0 == self.stamp).map(|entry| entry.1)
    }

    #[inline]
    pub fn put(&mut self, id: Id, result: T) -> T {
        let at = id.index();
        if at >= self.results.len() {
            self.results.resize(at + 1 + at / 4, (0, result));
        }
        self.results[at] = (self.stamp, result);
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tighter_deadline_subsumes_the_other() {
        let mut store = Diagrams::new(u64::MAX);
        let [tight, loose] = [3, 5].map(|step| store.var(Var { rank: 1, group: 0, step }));
        assert_eq!(store.and(tight, loose), tight);
        assert_eq!(store.or(tight, loose), loose);
        let never = store.not(loose);
        assert_eq!(store.and(tight, never), Id::FALSE);
    }
}
