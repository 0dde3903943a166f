//! Progression: from what must hold now to what must hold from the next tick on.
//!
//! `rewrite` is the paper's progression function P (Definition 3), with its rule for propositions that a monitor cannot
//! see (equation 1). `age` is its rule for past facts (equation 2). The paper stops there, and so can miss a verdict
//! (Theorem 1); `settle` makes each result exact in the sense of Definition 4.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::{Atom, Automaton, Until};
use super::diagram::{Diagrams, Exhausted, Id, Memo};
use super::{Prop, Props, Verdict, decide, deep};

/// What a monitor can see of one event: the paper's σ together with APᵢ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PartialEvent {
    known: Props,
    values: Props,
}

impl PartialEvent {
    pub const BLIND: PartialEvent = PartialEvent { known: Props::NONE, values: Props::NONE };

    pub fn new(known: Props, event: Props) -> PartialEvent {
        PartialEvent { known, values: event & known }
    }

    pub fn whole(event: Props) -> PartialEvent {
        PartialEvent { known: !Props::NONE, values: event }
    }

    #[inline]
    pub fn get(&self, prop: Prop) -> Option<bool> {
        self.known.has(prop).then(|| self.values.has(prop))
    }
}

/// What a formula can come to, on any log at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outlook {
    AlwaysTrue,
    AlwaysFalse,
    NeverViolated,
    /// Some log violates it, or it is too large to tell.
    Violable,
}

/// The diagrams and memoised steps of one automaton. Results never depend on what it has cached.
pub struct Logic {
    pub(super) automaton: Arc<Automaton>,
    pub(super) store: Diagrams,
    steps: FxHashMap<(Id, PartialEvent), Id>,
    settled: FxHashMap<Id, Id>,
    steady: Memo,
    /// One memo for each traversal, since they nest.
    aged: Memo,
    progressed: Memo,
    cut: Memo,
    pub(super) numbered: Memo<u32>,
}

impl Logic {
    pub fn new(automaton: Arc<Automaton>) -> Logic {
        Logic {
            store: automaton.store.clone(),
            automaton,
            steps: FxHashMap::default(),
            settled: FxHashMap::default(),
            steady: Memo::default(),
            aged: Memo::default(),
            progressed: Memo::default(),
            cut: Memo::default(),
            numbered: Memo::default(),
        }
    }

    /// Forgets everything. Only the automaton's own ids stay valid.
    pub fn clear(&mut self) {
        self.store.reset_to(&self.automaton.store);
        self.steps.clear();
        self.settled.clear();
        self.steady.forget();
    }

    /// Roughly the bytes that [`Logic::clear`] would free for reuse.
    pub fn weight(&self) -> usize {
        (self.store.len() - self.automaton.store.len()) * 150 + self.steps.len() * 160 + self.settled.len() * 16
    }

    /// Whether the store ran out of nodes or of work, so that nothing computed since means anything.
    pub(super) fn exhausted(&self) -> bool {
        self.store.exhausted()
    }

    pub fn check(&self) -> Result<(), Exhausted> {
        self.store.check()
    }

    /// What a result says. An exhausted store answers with false, which must not pass for a violation.
    pub fn verdict(&self, result: Id) -> Result<Verdict, Exhausted> {
        self.check().map(|()| result.verdict())
    }

    /// All the work that it has done, in operations on diagrams.
    pub fn work(&self) -> u64 {
        self.store.work()
    }

    pub fn spend(&mut self, work: usize) {
        self.store.spend(work);
    }

    /// Sets the count of work at which it is exhausted. Clearing it lifts the limit.
    pub fn limit_work(&mut self, limit: u64) {
        self.store.limit_work(limit);
    }

    pub fn initial(&self) -> Id {
        self.automaton.initial
    }

    pub fn and(&mut self, a: Id, b: Id) -> Id {
        self.store.and(a, b)
    }

    /// The fact at the top of an obligation, which is among its oldest.
    fn top_fact(&self, id: Id) -> Option<(u32, Prop)> {
        match self.store.node(id).var.into() {
            Atom::Fact { age, prop } => Some((age, prop)),
            _ => None,
        }
    }

    /// The age of an obligation's oldest facts, if it has any: one less than its urgency Υ (Definition 5).
    pub fn urgency(&self, obligation: Id) -> Option<u32> {
        self.top_fact(obligation).map(|fact| fact.0)
    }

    /// The propositions of an obligation's oldest facts, which are the most urgent of its set `sus` (Definition 7).
    pub fn most_urgent(&mut self, obligation: Id) -> Props {
        let oldest = self.urgency(obligation);
        let mut props = Props::NONE;
        let mut todo = vec![obligation];
        self.cut.forget();
        while let Some(id) = todo.pop() {
            if let Some((age, prop)) = self.top_fact(id)
                && Some(age) == oldest
                && self.cut.get(id).is_none()
            {
                self.cut.put(id, id);
                props.set(prop, true);
                todo.extend([self.store.node(id).low, self.store.node(id).high]);
            }
        }
        props
    }

    /// Moves an obligation on by one tick. `recall(age, prop)` settles the facts that the caller knows, by their age
    /// after this tick. `now` is `None` in a closing round, where time passes but there is no event.
    pub fn advance(
        &mut self,
        obligation: Id,
        recall: &impl Fn(u32, Prop) -> Option<bool>,
        now: Option<&PartialEvent>,
    ) -> Id {
        self.aged.forget();
        self.age(obligation, recall, now)
    }

    #[inline(always)]
    fn age(&mut self, id: Id, recall: &impl Fn(u32, Prop) -> Option<bool>, now: Option<&PartialEvent>) -> Id {
        if id.is_constant() { id } else { self.aged.get(id).unwrap_or_else(|| self.age_node(id, recall, now)) }
    }

    fn age_node(&mut self, id: Id, recall: &impl Fn(u32, Prop) -> Option<bool>, now: Option<&PartialEvent>) -> Id {
        let node = self.store.node(id);
        self.store.spend(1);
        let result = match (self.top_fact(id), now) {
            (None, Some(seen)) => self.step(id, seen),
            (None, None) => self.settle(id),
            (Some((age, prop)), _) => deep(|| match recall(age + 1, prop) {
                Some(held) => self.age(if held { node.high } else { node.low }, recall, now),
                None => {
                    let low = self.age(node.low, recall, now);
                    let high = self.age(node.high, recall, now);
                    self.store.branch(Atom::Fact { age: age + 1, prop }.into(), low, high)
                }
            }),
        };
        self.aged.put(id, result)
    }

    /// The obligation that follows `state`: what `seen` does not show becomes a fact, and each leaf is decided.
    pub fn step(&mut self, state: Id, seen: &PartialEvent) -> Id {
        if let Some(&known) = self.steps.get(&(state, *seen)) {
            return known;
        }
        let progressed = self.progress(state, seen);
        self.cut.forget();
        let result = self.settle_leaves(progressed);
        self.steps.insert((state, *seen), result);
        result
    }

    /// As [`Logic::step`], without the exact test.
    fn progress(&mut self, state: Id, seen: &PartialEvent) -> Id {
        self.progressed.forget();
        self.rewrite(state, seen)
    }

    fn rewrite(&mut self, id: Id, seen: &PartialEvent) -> Id {
        if id.is_constant() || self.exhausted() {
            return id;
        }
        if let Some(known) = self.progressed.get(id) {
            return known;
        }
        let node = self.store.node(id);
        self.store.spend(1);
        let result = deep(|| {
            // The countdown to a window is most of a large state, and needs no diagram for its test.
            if let Atom::Until(until) = node.var.into()
                && until.from > 1
                && self.automaton.family(until).hold == Id::TRUE
            {
                let low = self.rewrite(node.low, seen);
                let high = self.rewrite(node.high, seen);
                return self.store.branch(Atom::Until(until.after(1)).into(), low, high);
            }
            match self.rewrite_atom(node.var.into(), seen) {
                Id::TRUE => self.rewrite(node.high, seen),
                Id::FALSE => self.rewrite(node.low, seen),
                test => {
                    let low = self.rewrite(node.low, seen);
                    let high = self.rewrite(node.high, seen);
                    self.store.ite(test, high, low)
                }
            }
        });
        self.progressed.put(id, result)
    }

    fn rewrite_atom(&mut self, atom: Atom, seen: &PartialEvent) -> Id {
        match atom {
            Atom::Prop(prop) => match seen.get(prop) {
                Some(holds) => Id::constant(holds),
                None => self.store.var(Atom::Fact { age: 0, prop }.into()),
            },
            Atom::Until(until) => self.rewrite_until(until, seen),
            Atom::Fact { .. } | Atom::GaveUp => self.store.var(atom.into()),
        }
    }

    fn rewrite_until(&mut self, until: Until, seen: &PartialEvent) -> Id {
        let family = self.automaton.family(until);
        let (hold, goal) = (family.hold, family.goal);
        if family.is_next {
            return goal;
        }
        let reached = if until.from == 0 { self.rewrite(goal, seen) } else { Id::FALSE };
        if until.to == 0 || reached == Id::TRUE {
            return reached;
        }
        let held = self.rewrite(hold, seen);
        let later = self.store.var(Atom::Until(until.after(1)).into());
        let waiting = self.store.and(held, later);
        self.store.or(reached, waiting)
    }

    fn settle_leaves(&mut self, id: Id) -> Id {
        if self.top_fact(id).is_none() {
            return self.settle(id);
        }
        if let Some(known) = self.cut.get(id) {
            return known;
        }
        let node = self.store.node(id);
        let (low, high) = deep(|| (self.settle_leaves(node.low), self.settle_leaves(node.high)));
        let result = if (low, high) == (node.low, node.high) { id } else { self.store.branch(node.var, low, high) };
        self.cut.put(id, result)
    }

    /// The exact test: a constant if every continuation agrees on `state`, else the state.
    pub fn settle(&mut self, state: Id) -> Id {
        let steady = self.steady(state);
        if state.is_constant() || !steady.is_constant() || self.exhausted() {
            return state;
        }
        if let Some(&known) = self.settled.get(&state) {
            return known;
        }
        // Every constant continuation gives `steady`. The question is whether another one gives the opposite.
        let mark = self.store.var(Atom::GaveUp.into());
        let result = match state {
            _ if state == mark => Id::TRUE,
            _ if self.gave_up(state) => state,
            _ => {
                let (possible, work) = decide::possible(&self.automaton, &self.store, state, steady == Id::FALSE);
                // The search hashes and allocates more than a step here does.
                self.store.spend(2 * work as usize);
                match possible {
                    Some(true) => state,
                    Some(false) => steady,
                    None => self.store.and(state, mark),
                }
            }
        };
        self.settled.insert(state, result);
        result
    }

    /// The events that satisfy `state` when repeated for ever, on which every temporal operator collapses.
    fn steady(&mut self, state: Id) -> Id {
        if state.is_constant() {
            return state;
        }
        if let Some(known) = self.steady.get(state) {
            return known;
        }
        let node = self.store.node(state);
        self.store.spend(1);
        let result = deep(|| {
            let test = match node.var.into() {
                Atom::Until(until) => {
                    let family = self.automaton.family(until);
                    let hold = if until.from > 0 { family.hold } else { Id::TRUE };
                    let goal = family.goal;
                    let hold = self.steady(hold);
                    let goal = self.steady(goal);
                    self.store.and(hold, goal)
                }
                Atom::GaveUp => Id::TRUE,
                _ => self.store.var(node.var),
            };
            let low = self.steady(node.low);
            let high = self.steady(node.high);
            self.store.ite(test, high, low)
        });
        self.steady.put(state, result)
    }

    /// Whether the exact test ran out of budget on `state` or on one that led to it.
    pub fn gave_up(&self, mut state: Id) -> bool {
        // The mark is a conjunct, so it is on every path to true.
        while !state.is_constant() {
            let node = self.store.node(state);
            if Atom::from(node.var) == Atom::GaveUp {
                return true;
            }
            state = if node.high == Id::FALSE { node.low } else { node.high };
        }
        false
    }

    /// Explores the first few thousand states for one that is violated.
    pub fn outlook(&mut self) -> Outlook {
        const MAX_STATES: usize = 2_000;
        let mut todo = match self.settle(self.initial()) {
            _ if self.exhausted() => return Outlook::Violable,
            Id::TRUE => return Outlook::AlwaysTrue,
            Id::FALSE => return Outlook::AlwaysFalse,
            state => vec![state],
        };
        let (mut seen, mut states) = (FxHashSet::default(), 0);
        while let Some(id) = todo.pop() {
            if id == Id::FALSE || self.exhausted() || states > MAX_STATES {
                return Outlook::Violable;
            } else if id == Id::TRUE || !seen.insert(id) {
                continue;
            } else if self.top_fact(id).is_some() {
                todo.extend([self.store.node(id).low, self.store.node(id).high]);
            } else if self.gave_up(id) {
                return Outlook::Violable;
            } else {
                states += 1;
                todo.push(self.step(id, &PartialEvent::BLIND));
            }
        }
        if self.exhausted() { Outlook::Violable } else { Outlook::NeverViolated }
    }
}
