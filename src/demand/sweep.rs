//! Forgets what no open demand can need any more, by marking from the outputs down.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::network::{Gate, Network, Wire};
use super::signal::{At, END, State, View};
use super::ties::Ties;

type Ticks = Vec<Range<At>>;

/// Sorts stretches, and joins those that touch.
fn tidy(mut ticks: Ticks) -> Ticks {
    for range in ticks.iter_mut() {
        *range = range.start.max(0)..range.end.min(END);
    }
    ticks.retain(|range| !range.is_empty());
    ticks.sort_unstable_by_key(|range| range.start);
    ticks.dedup_by(|later, kept| {
        let touches = later.start <= kept.end;
        if touches {
            kept.end = kept.end.max(later.end);
        }
        touches
    });
    ticks
}

/// What is to be kept, by node.
pub struct Marks {
    /// Ticks whose values are needed. Where one is unknown, so is all that it depends on.
    values: Vec<Ticks>,
    /// Ticks that a cause may have to explain, for which even a known value keeps what made it.
    reasons: Vec<Ticks>,
    /// No window that is still open started before this tick.
    recent: At,
}

impl Marks {
    pub fn new(network: &Network, recent: At) -> Marks {
        let none = vec![Vec::new(); network.nodes.len()];
        Marks { values: none.clone(), reasons: none, recent }
    }

    pub fn keep_value(&mut self, wire: Wire, ticks: Range<At>) {
        self.values[wire.node].push(ticks);
    }

    pub fn keep_reason(&mut self, wire: Wire, ticks: Range<At>) {
        self.reasons[wire.node].push(ticks);
    }

    /// Forgets all that is not marked, directly or through a gate. Gives the ticks whose events a cause may name.
    pub fn sweep(mut self, network: &mut Network) -> Ticks {
        let mut events = Vec::new();
        for node in (0..network.nodes.len()).rev() {
            let wire = Wire { node, negated: false };
            let gate = network.nodes[node].gate;
            let reasons = tidy(std::mem::take(&mut self.reasons[node]));
            for ticks in reasons.iter() {
                self.pass_reason(network, wire, ticks.clone());
            }
            if matches!(gate, Gate::Predicate(_)) {
                events.extend(reasons.iter().cloned());
            }
            self.values[node].extend(reasons);
            let mut kept = tidy(std::mem::take(&mut self.values[node]));
            for unknown in kept.iter().flat_map(|ticks| network.view(wire).unknown(ticks.clone())) {
                self.pass_value(network, wire, unknown);
            }
            kept.append(&mut self.values[node]);
            kept.push(network.now..END);
            let mut from = 0;
            for ticks in tidy(kept).into_iter().filter(|_| gate != Gate::Fixed) {
                network.nodes[node].signal.forget(from..ticks.start);
                from = ticks.end;
            }
        }
        tidy(events)
    }

    /// Marks what some unknown ticks of a node depend on.
    fn pass_value(&mut self, network: &Network, wire: Wire, ticks: Range<At>) {
        let own = network.view(wire);
        let gate = network.nodes[wire.node].gate;
        // An until depends on its operands up to the next tick at which it is known itself, and on that tick.
        let (inputs, neighbour) = match gate {
            Gate::Any { from, to, .. } => (ticks.start + from..ticks.end + to, None),
            Gate::Until { .. } => {
                let end = own.run_end(ticks.end..END, State::Unknown);
                (ticks.start..end, Some(ticks.start..end + 1))
            }
            Gate::Since { .. } => {
                let start = own.run_start(ticks.start, State::Unknown);
                (start..ticks.end, Some(start - 1..ticks.end))
            }
            Gate::Fixed | Gate::Predicate(_) | Gate::And(..) => (ticks, None),
        };
        for input in gate.inputs() {
            self.keep_value(input, inputs.clone());
        }
        self.values[wire.node].extend(neighbour);
    }

    /// Marks what explains some ticks of a node. Of the stretch that an until or a since spans, which has no bound,
    /// only the ends are kept in full.
    fn pass_reason(&mut self, network: &Network, wire: Wire, ticks: Range<At>) {
        let own = network.view(wire);
        let gate = network.nodes[wire.node].gate;
        let mut inputs = vec![ticks.clone()];
        match gate {
            Gate::Any { from, to, .. } => inputs[0] = ticks.start + from..ticks.end + to,
            Gate::Until { hold, goal, fail } => {
                let settled = own.run_end(ticks.end - 1..END, State::Unknown);
                let [goal_at, fail_at] = [goal, fail].map(|end| network.view(end).first(settled..END, State::True));
                let end = goal_at.into_iter().chain(fail_at).min().unwrap_or(settled);
                inputs.extend([end..end + 1, ticks.end.max(self.recent)..settled]);
                for operand in [hold, goal] {
                    self.keep_value(operand, ticks.end..end);
                }
            }
            Gate::Since { hold, .. } => {
                let start = start_of_wait(own, ticks.start);
                inputs.extend(own.runs(start..ticks.start).map(|(run, _)| run.start..run.start + 1));
                inputs.push(own.run_start(ticks.start, State::Unknown).max(self.recent)..ticks.start);
                for kept in [hold, wire] {
                    self.keep_value(kept, start..ticks.start);
                }
            }
            Gate::Fixed | Gate::Predicate(_) | Gate::And(..) => {}
        }
        for input in gate.inputs() {
            self.reasons[input.node].extend(inputs.iter().cloned());
        }
    }
}

/// The first tick of the stretch before `end` in which a since is, or may yet be, true.
fn start_of_wait(since: View, end: At) -> At {
    let after_false = since.last(0..end, State::False).map_or(0, |tick| tick + 1);
    since.last(after_false..end, State::Forgotten).map_or(after_false, |tick| tick + 1)
}

/// The unknown ticks of an output. With `ties`, the first of those that are tied stands for the rest.
pub fn open_ticks(network: &Network, wire: Wire, ties: Option<&Ties>) -> Ticks {
    let Some(ties) = ties else { return network.view(wire).unknown(0..END).collect() };
    let (mut open, mut seen) = (Vec::new(), FxHashSet::default());
    for (ticks, fate) in ties.of(wire, 0..network.now) {
        match fate {
            None => open.extend(network.view(wire).unknown(ticks)),
            Some(_) if network.view(wire).get(ticks.start) != State::Unknown => {}
            Some(fate) => open.extend(seen.insert(fate).then_some(ticks.start..ticks.start + 1)),
        }
    }
    open.extend(network.view(wire).unknown(network.now..END));
    open
}
