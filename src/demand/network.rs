//! Kleene's logic over time, as a network of gates. A gate looks only at what has just become known of its inputs.

use std::ops::{Not, Range};
use std::sync::Arc;

use super::signal::{At, END, Signal, State, View};
use crate::logic::{Formula, Predicate, Props};

/// The output of a node, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Wire {
    pub node: usize,
    pub negated: bool,
}

impl Wire {
    /// True at every tick, and known from the outset.
    pub const ALWAYS: Wire = Wire { node: 0, negated: false };
    /// True at the first tick alone, and known from the outset.
    pub const START: Wire = Wire { node: 1, negated: false };
}

impl Not for Wire {
    type Output = Wire;
    fn not(self) -> Wire {
        Wire { negated: !self.negated, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    /// [`Wire::ALWAYS`] or [`Wire::START`].
    Fixed,
    /// An entry of [`Network::predicates`].
    Predicate(usize),
    And(Wire, Wire),
    /// True at tick i if `operand` is at any tick from i + `from` to i + `to`. Before tick 0 nothing is true.
    Any {
        operand: Wire,
        from: At,
        to: At,
    },
    /// `hold` until `goal`. `fail` says that both are false.
    Until {
        hold: Wire,
        goal: Wire,
        fail: Wire,
    },
    /// `hold` at every tick since `goal`, which implies `hold`.
    Since {
        hold: Wire,
        goal: Wire,
    },
}

impl Gate {
    pub fn inputs(self) -> impl Iterator<Item = Wire> {
        let wires = match self {
            Gate::Fixed | Gate::Predicate(_) => [None; 3],
            Gate::Any { operand, .. } => [Some(operand), None, None],
            Gate::And(a, b) | Gate::Since { hold: a, goal: b } => [Some(a), Some(b), None],
            Gate::Until { hold, goal, fail } => [Some(hold), Some(goal), Some(fail)],
        };
        wires.into_iter().flatten()
    }
}

/// A part of the property's formula. Two are equal if they are the same part, which is quick to tell.
#[derive(Clone, Debug)]
pub struct Subformula(pub Arc<Formula>);

impl PartialEq for Subformula {
    fn eq(&self, other: &Subformula) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Subformula {}

impl std::hash::Hash for Subformula {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.0).hash(state);
    }
}

#[derive(Clone)]
pub struct Node {
    pub gate: Gate,
    pub signal: Signal,
    /// The subformula that it stands for, if any, and that formula's value where the node is true.
    pub meaning: Option<(Subformula, bool)>,
}

#[derive(Clone)]
pub struct Network {
    /// Inputs come before the gates that read them.
    pub nodes: Vec<Node>,
    pub predicates: Vec<Predicate>,
    /// The first tick that has not come.
    pub now: At,
}

#[inline]
fn view(nodes: &[Node], wire: Wire) -> View<'_> {
    View { signal: &nodes[wire.node].signal, negated: wire.negated }
}

impl Network {
    pub fn new() -> Network {
        let fixed = Node { gate: Gate::Fixed, signal: Signal::new(), meaning: None };
        Network { nodes: vec![fixed; 2], predicates: Vec::new(), now: 0 }
    }

    #[inline]
    pub fn view(&self, wire: Wire) -> View<'_> {
        view(&self.nodes, wire)
    }

    /// Works out what is known before any tick has come, such as where a `G[m, n]` at the top makes its demands.
    pub fn start(&mut self) {
        self.nodes[Wire::ALWAYS.node].signal.learn(0..END, true);
        self.nodes[Wire::START.node].signal.learn(0..1, true);
        self.nodes[Wire::START.node].signal.learn(1..END, false);
        for index in 0..self.nodes.len() {
            if let Gate::Any { to, .. } = self.nodes[index].gate {
                self.nodes[index].signal.learn(0..-to, false);
            }
            self.react(index, &Props::NONE, 0..0);
        }
    }

    /// Takes `count` more ticks of one event. Afterwards each signal's updates are all that they made known, but
    /// not at which of them.
    #[inline]
    pub fn step(&mut self, event: &Props, count: At) {
        let ticks = self.now..self.now + count;
        for index in 0..self.nodes.len() {
            self.nodes[index].signal.updates.clear();
            self.react(index, event, ticks.clone());
        }
        self.now = ticks.end;
    }

    #[inline(always)]
    fn react(&mut self, index: usize, event: &Props, ticks: Range<At>) {
        let (inputs, rest) = self.nodes.split_at_mut(index);
        let input = |wire| view(inputs, wire);
        let out = &mut rest[0];
        let signal = &mut out.signal;
        match out.gate {
            Gate::Fixed => {}
            Gate::Predicate(at) => signal.learn(ticks, self.predicates[at].holds(event)),
            Gate::And(a, b) => {
                and(signal, input(a), input(b));
                and(signal, input(b), input(a));
            }
            Gate::Any { operand, from, to } => any(signal, input(operand), from, to),
            Gate::Until { hold, goal, fail } => {
                spread_back(signal, true, input(goal), input(hold));
                spread_back(signal, false, input(fail), !input(goal));
            }
            Gate::Since { hold, goal } => {
                spread_forward(signal, true, input(goal), input(hold));
                spread_forward(signal, false, !input(hold), !input(goal));
            }
        }
    }
}

/// What the news of `one` operand means for a conjunction.
#[inline(always)]
fn and(out: &mut Signal, one: View, other: View) {
    let mut copy = |ticks: Range<At>, state: State| {
        if matches!(state, State::True | State::False) {
            out.learn(ticks, state == State::True);
        }
    };
    for update in one.updates() {
        match update.ticks {
            ticks if !update.value => copy(ticks, State::False),
            ticks if ticks.end - ticks.start == 1 => copy(ticks.clone(), other.get(ticks.start)),
            ticks => other.runs(ticks).for_each(|(run, state)| copy(run, state)),
        }
    }
}

#[inline(always)]
fn any(out: &mut Signal, operand: View, from: At, to: At) {
    if from == to {
        return operand
            .updates()
            .for_each(|update| out.learn(update.ticks.start - to..update.ticks.end - to, update.value));
    }
    for update in operand.updates() {
        let touched = update.ticks.start - to..update.ticks.end - from;
        if update.value {
            out.learn(touched, update.value);
            continue;
        }
        // A window is false once it lies wholly within a false stretch.
        let start = operand.run_start(update.ticks.start, State::False);
        let end = operand.run_end(update.ticks.end..END, State::False);
        let first = if start == 0 { touched.start } else { touched.start.max(start - from) };
        out.learn(first..touched.end.min(end - to), false);
    }
}

/// Gives `value` to each tick at which `seed` is true, and to each at which `carrier` is true and the next has it.
#[inline(always)]
fn spread_back(out: &mut Signal, value: bool, seed: View, carrier: View) {
    for ticks in seed.newly_true() {
        out.learn(carrier.run_start(ticks.start, State::True)..ticks.end, value);
    }
    for ticks in carrier.newly_true() {
        if let Some(source) = out.last(ticks.start + 1..ticks.end + 1, true, State::known(value)) {
            out.learn(carrier.run_start(ticks.start, State::True)..source, value);
        }
    }
}

/// The mirror image of [`spread_back`]. The tick before the first counts as false.
#[inline(always)]
fn spread_forward(out: &mut Signal, value: bool, seed: View, carrier: View) {
    for ticks in seed.newly_true() {
        out.learn(ticks.start..carrier.run_end(ticks.end..END, State::True), value);
    }
    for ticks in carrier.newly_true() {
        let source = match ticks.start {
            0 if !value => Some(-1),
            _ => out.first(ticks.start - 1..ticks.end - 1, true, State::known(value)),
        };
        if let Some(source) = source {
            out.learn(source + 1..carrier.run_end(ticks.end..END, State::True), value);
        }
    }
}
