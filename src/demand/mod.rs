//! The demand engine: every violation of a property, its cause, and how often the property was triggered. It takes
//! events and nothing else: no I/O, no clock, and no other monitor. `docs/demands.md` has the definitions.
//!
//! A formula becomes a `network` of gates over three-valued `signal`s. `wiring` makes the gates for the values of
//! subformulae, and `tree` those for where each is demanded. A leaf is broken where one more gate finds it both
//! demanded and false. `idle` lets unchanged ticks pass at no cost, and `sweep` forgets what is no longer needed.
//! `bulk` takes many busy ticks at once, if they break no demand.

mod bulk;
mod cause;
mod closest;
mod events;
mod idle;
mod network;
mod shape;
mod signal;
mod sweep;
mod ties;
mod tree;
mod triggers;
mod wiring;

#[cfg(test)]
pub mod oracle;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use cause::{Cause, Facts};
pub use closest::{Closest, Margin};
pub use network::Subformula;
pub use shape::{deadline, outer_conditions};
pub use triggers::Triggers;

use crate::logic::strip::Strip;
use crate::logic::{Formula, Prop, Props, Verdict};
use bulk::Outlook;
use closest::Watch;
use events::Events;
use network::{Gate, Network, Wire};
use signal::{At, END, State};
use sweep::Marks;
use ties::Ties;
use tree::{Step, Tree};
use triggers::Counter;
use wiring::Wiring;

/// When the engine stops to look ahead and to tidy up. No result depends on it.
#[derive(Clone, Copy)]
struct Pace {
    /// Looking ahead costs about as much as this many steps, so a shorter stretch of one event is just stepped through.
    long_stretch: At,
    /// The steps between two sweeps, at least and for each thing that the last one kept.
    sweep_after: usize,
    sweep_per_kept: usize,
}

const PACE: Pace = Pace { long_stretch: 12, sweep_after: 1_024, sweep_per_kept: 1 };

/// Some ticks that came out alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Passed {
    pub ticks: u64,
    /// `Violated` if a demand was broken at each of them. `Satisfied` at the one tick that shows the property true.
    pub verdict: Verdict,
    /// A demand was open as they began. Once none is, there will be no further verdict.
    pub open: bool,
}

/// A leaf that is demanded, and neither met nor broken yet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Waiting {
    pub demand: Subformula,
    /// The earliest such tick, counted from the first that the engine took.
    pub since: u64,
    /// It waits for something to come, as an `F` does.
    pub is_eventuality: bool,
}

/// How a property's demands and conditions stand.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Summary {
    /// For `G(trigger -> demand)`.
    pub triggers: Option<Triggers>,
    /// The conditions of `->` that have never been true.
    pub unfired: Vec<Subformula>,
    /// Every leaf lies behind one of those, so nothing has been checked.
    pub never_triggered: bool,
    pub waiting: Vec<Waiting>,
    /// The triggered tick whose response was the slowest, counted from the first that the engine took.
    pub slowest_at: Option<u64>,
    /// For each proposition that has margins and has been demanded as it stands.
    pub closest: Vec<Closest>,
}

/// The demands of one property.
#[derive(Clone)]
pub struct Demands {
    network: Network,
    tree: Tree,
    /// The property's own value, if any log can show it to be true.
    value: Option<Wire>,
    counter: Option<Counter>,
    watches: Vec<Watch>,
    events: Events,
    /// What the latest step came to.
    verdict: Verdict,
    open: bool,
    /// How many more ticks of the same event will come to the same, and how many such the network has yet to take.
    steady: At,
    owed: At,
    /// How many conditions have not fired.
    unfired: usize,
    /// The sum of all windows. A value that is unknown for longer waits for an operator that has none.
    reach: At,
    steps_to_sweep: usize,
    pace: Pace,
    takes_strips: bool,
    /// If responses are timed and strips are taken: what answers the demand, and from how many ticks on.
    answer: Option<(Wire, At)>,
}

impl Demands {
    pub fn new(formula: &Formula) -> Demands {
        Demands::with_pace(formula, PACE)
    }

    fn with_pace(formula: &Formula, pace: Pace) -> Demands {
        let mut wiring = Wiring::new();
        let tree = Tree::new(formula, &mut wiring);
        let value = shape::can_be_satisfied(formula).then(|| wiring.value(formula));
        let counter = shape::trigger_and_demand(formula).map(|(_, demand)| {
            Counter::new(tree.conditions[0].fires, wiring.value(demand), shape::is_response(demand))
        });
        let is_timed = shape::trigger_and_demand(formula).is_some_and(|(_, demand)| shape::is_response(demand));
        let answer = shape::plain_answer(formula).map(|(goal, wait)| (wiring.value(goal), wait.into()));
        let mut network = wiring.network;
        network.start();
        let width = |gate| if let Gate::Any { from, to, .. } = gate { to.max(-from) } else { 0 };
        let reach = network.nodes.iter().map(|node| width(node.gate)).sum();
        Demands {
            takes_strips: formula.rearms()
                && reach <= bulk::MOST_REACH
                && bulk::stays_near(&network)
                && is_timed == answer.is_some(),
            answer,
            reach,
            unfired: tree.conditions.len(),
            network,
            tree,
            value,
            counter,
            watches: Vec::new(),
            events: Events::default(),
            verdict: Verdict::Open,
            open: true,
            steady: 0,
            owed: 0,
            steps_to_sweep: pace.sweep_after,
            pace,
        }
    }

    /// Whether the exact monitor can find nothing that the demands do not, on any log.
    pub fn is_exact(&self) -> bool {
        let formula = &*self.tree.demands[0].formula.0;
        shape::is_one_sided(formula) && !(formula.rearms() && self.tree.merges_late)
    }

    /// Takes at least one and at most `most` ticks of `event`: as many as come out alike.
    #[inline]
    pub fn advance(&mut self, event: &Props, most: u64) -> Passed {
        let most = most.min(END as u64) as At;
        let open = self.open;
        let same_since = self.events.latest().filter(|latest| latest.1 == *event).map(|latest| latest.0.start);
        if same_since.is_some() && self.steady > 0 {
            let ticks = most.min(self.steady);
            self.steady -= ticks;
            self.owed += ticks;
            return Passed { ticks: ticks as u64, verdict: self.verdict, open };
        }
        self.catch_up();
        if self.steps_to_sweep == 0 {
            self.sweep();
        }
        self.steps_to_sweep -= 1;
        if same_since.is_none() {
            self.events.change(self.network.now, *event);
        }
        self.step(event);
        let stretch = same_since.map_or(0, |since| self.network.now - since).saturating_add(most);
        self.steady = if stretch >= self.pace.long_stretch { idle::steady_steps(&self.network) } else { 0 };
        Passed { ticks: 1, verdict: self.verdict, open }
    }

    pub fn takes_strips(&self) -> bool {
        self.takes_strips && self.verdict == Verdict::Open
    }

    /// Takes all the ticks of a strip if they have no verdict, and else none. It may also decline for its own reasons.
    /// `margin` is asked by place. Gives the places that a later cause may name.
    pub fn take_strip(
        &mut self,
        strip: &Strip,
        margin: &mut dyn FnMut(Prop, usize) -> Option<Margin>,
    ) -> Option<Vec<usize>> {
        debug_assert!(self.takes_strips());
        self.catch_up();
        let first = self.network.now;
        let outlook = Outlook::of(&self.network, self.reach, strip)?;
        if self.tree.leaves.iter().any(|leaf| outlook.becomes_true(leaf.broken)) {
            return None;
        }
        if let Some((counter, (goal, wait))) = self.counter.as_mut().zip(self.answer) {
            counter.time_strip(&outlook, first, goal, wait);
        }
        for condition in self.tree.conditions.iter_mut().filter(|condition| !condition.has_fired) {
            condition.has_fired = outlook.becomes_true(condition.fires);
            self.unfired -= usize::from(condition.has_fired);
        }
        outlook.commit(&mut self.network, strip.len);
        for watch in &mut self.watches {
            watch.note_strip(&self.network, strip, margin);
        }
        self.steady = 0;
        self.events.interrupt(first);
        let relevant = self.sweep().into_iter();
        let last = self.network.now - 1;
        let relevant = relevant.flat_map(|ticks| ticks.start.max(first)..ticks.end.min(last + 1));
        let places: Vec<usize> = relevant.map(|tick| (tick - first) as usize).collect();
        for &place in places.iter().filter(|&&place| place + 1 < strip.len) {
            self.events.add(first + place as At..first + place as At + 1, strip.event(place));
        }
        self.events.add(last..END, strip.event(strip.len - 1));
        Some(places)
    }

    /// Says, before the first tick, which propositions will be given margins.
    pub fn watch_margins(&mut self, has_margins: impl Fn(Prop) -> bool) {
        self.watches = Watch::all(&self.tree).filter(|watch| has_margins(watch.prop)).collect();
    }

    /// Gives the margins of the ticks that have just `passed`.
    #[inline]
    pub fn note_margins(&mut self, passed: Passed, event: &Props, margin: impl Fn(Prop) -> Option<Margin>) {
        let end = self.network.now + self.owed;
        for watch in &mut self.watches {
            if let Some(margin) = margin(watch.prop) {
                watch.note(&self.network, end - passed.ticks as At..end, event.has(watch.prop), margin);
            }
        }
    }

    /// Whether a demand is still open, so that a verdict can still come.
    pub fn is_open(&self) -> bool {
        self.open
    }

    /// How many more ticks of the latest event are known to come out as the latest did.
    pub fn steady_for(&self) -> u64 {
        self.steady as u64
    }

    #[inline]
    fn step(&mut self, event: &Props) {
        self.network.step(event, 1);
        self.note_responses(true);
        let (network, leaves) = (&self.network, &self.tree.leaves);
        let broken = leaves.iter().any(|leaf| network.view(leaf.broken).newly_true().next().is_some());
        let satisfied = self.value.is_some_and(|value| network.view(value).newly_true().any(|new| new.start == 0));
        self.verdict = match (broken, satisfied) {
            (true, _) => Verdict::Violated,
            (_, true) => Verdict::Satisfied,
            _ => Verdict::Open,
        };
        let may_break = |leaf: &tree::Leaf| network.view(leaf.broken).last(0..END, State::Unknown).is_some();
        // A property that no log can satisfy demands something for ever.
        if let Some(value) = self.value.filter(|_| self.open) {
            self.open = network.view(value).get(0) == State::Unknown || leaves.iter().any(may_break);
        }
    }

    /// Has the network take, in one step, the ticks that were passed over.
    #[inline]
    fn catch_up(&mut self) {
        if let Some(&(_, event)) = self.events.latest().filter(|_| self.owed > 0) {
            self.network.step(&event, std::mem::take(&mut self.owed));
            self.note_responses(false);
        }
    }

    #[inline]
    fn note_responses(&mut self, in_one_tick: bool) {
        if let Some(counter) = &mut self.counter {
            counter.time_responses(&self.network, in_one_tick);
        }
        if self.unfired > 0 {
            for condition in self.tree.conditions.iter_mut().filter(|condition| !condition.has_fired) {
                condition.has_fired = self.network.view(condition.fires).newly_true().next().is_some();
                self.unfired -= usize::from(condition.has_fired);
            }
        }
    }

    #[inline(never)]
    fn sweep(&mut self) -> Vec<Range<At>> {
        let network = &self.network;
        let recent = self.network.now - 1 - self.reach;
        let unfired = self.tree.conditions.iter().filter(|condition| !condition.has_fired).map(|c| c.fires);
        let broken = self.tree.leaves.iter().map(|leaf| leaf.broken);
        let is_old = |wire: Wire| network.view(wire).first(0..recent, State::Unknown).is_some();
        let piles_up =
            broken.clone().chain(unfired.clone()).chain(self.counter.iter().flat_map(Counter::wires)).any(is_old);
        let ties = if piles_up { Ties::find(network) } else { None };
        let mut marks = Marks::new(network, recent);
        for wire in broken {
            for open in sweep::open_ticks(network, wire, ties.as_ref()) {
                marks.keep_reason(wire, open);
            }
        }
        for wire in unfired {
            for open in sweep::open_ticks(network, wire, ties.as_ref()) {
                marks.keep_value(wire, open);
            }
        }
        if let Some(value) = self.value.filter(|&value| network.view(value).get(0) == State::Unknown) {
            marks.keep_reason(value, 0..1);
        }
        if let Some(counter) = &mut self.counter {
            counter.sweep(network, ties.as_ref(), &mut marks);
        }
        for watch in &mut self.watches {
            watch.sweep(network, &mut marks);
        }
        let relevant = marks.sweep(&mut self.network);
        self.events.keep(&relevant);
        self.steps_to_sweep = self.pace.sweep_after + self.pace.sweep_per_kept * self.size();
        relevant
    }

    /// A measure of its memory: the blocks, events and waiting runs that it holds.
    fn size(&self) -> usize {
        let blocks: usize = self.network.nodes.iter().map(|node| node.signal.size()).sum();
        blocks + self.events.size() + self.counter.as_ref().map_or(0, Counter::size)
    }

    /// All the ticks that a later cause may name, in order. Whoever keeps more about each tick than its event can
    /// drop the rest.
    pub fn relevant_ticks(&mut self) -> Vec<Range<u64>> {
        self.catch_up();
        // Forgetting moves edges, so what was seen ahead no longer holds.
        self.steady = 0;
        self.sweep().into_iter().map(|ticks| ticks.start as u64..ticks.end as u64).collect()
    }

    /// Whether a cause can name a tick before the verdict's own.
    pub fn looks_back(&self) -> bool {
        self.network.nodes.iter().any(|node| !matches!(node.gate, Gate::Fixed | Gate::Predicate(_) | Gate::And(..)))
    }

    /// Why the latest tick had its verdict, if the one before it had none.
    pub fn cause(&self) -> Option<Cause> {
        debug_assert_eq!(self.owed, 0, "ticks are passed over only while the verdict stays the same");
        match self.verdict {
            Verdict::Violated => cause::of_violation(&self.network, &self.tree, &self.events),
            Verdict::Satisfied => Some(cause::of_satisfaction(&self.network, self.value?, &self.events)),
            Verdict::Open => None,
        }
    }

    pub fn summary(&self) -> Summary {
        if self.owed > 0 {
            let mut ahead = self.clone();
            ahead.catch_up();
            return ahead.summary();
        }
        let tree = &self.tree;
        let unfired = || tree.conditions.iter().filter(|condition| !condition.has_fired);
        let is_unmade = |demand: usize| unfired().any(|condition| condition.demand == Some(demand));
        // A condition behind one that never fired had no chance, and is not worth a word.
        let had_chance = |demand: Option<usize>| demand.is_none_or(|demand| !tree.chain(demand).skip(1).any(is_unmade));
        Summary {
            triggers: self.counter.as_ref().map(|counter| counter.triggers(&self.network)),
            unfired: unfired().filter(|c| had_chance(c.demand)).map(|condition| condition.formula.clone()).collect(),
            never_triggered: tree.leaves.iter().all(|leaf| tree.chain(leaf.demand).any(is_unmade)),
            waiting: tree.leaves.iter().filter_map(|leaf| self.waiting(leaf)).collect(),
            slowest_at: self
                .counter
                .as_ref()
                .and_then(|counter| counter.slowest(&self.network))
                .map(|slowest| slowest.tick),
            closest: self.closest(),
        }
    }

    fn closest(&self) -> Vec<Closest> {
        let mut all: Vec<Closest> = Vec::new();
        for closest in self.watches.iter().filter_map(|watch| watch.closest(&self.network)) {
            match all.iter_mut().find(|known| known.prop == closest.prop) {
                Some(known) if closest.is_closer_than(known) => *known = closest,
                Some(_) => {}
                None => all.push(closest),
            }
        }
        all
    }

    fn waiting(&self, leaf: &tree::Leaf) -> Option<Waiting> {
        let network = &self.network;
        let demand = &self.tree.demands[leaf.demand];
        // What a trigger demands through `X` is owed, though its tick has not come. What a `G` will demand is not.
        let mut steps = self.tree.chain(leaf.demand).filter_map(|demand| Some(self.tree.demands[demand].parent?.1));
        let is_owed_ahead =
            steps.find(|step| matches!(step, Step::If(_)) || step.merges()).is_none_or(|step| !step.merges());
        let open = network.view(leaf.broken).runs(0..if is_owed_ahead { END } else { network.now });
        let mut open = open.filter(|run| run.1 == State::Unknown);
        let since = open.find_map(|(run, _)| network.view(demand.demanded).first(run, State::True))?;
        let is_eventuality = shape::is_eventuality(&demand.formula.0);
        Some(Waiting { demand: demand.formula.clone(), since: since as u64, is_eventuality })
    }
}
