//! Counts the runs of the trigger in `G(trigger -> demand)`, and how each came out.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::bulk::Outlook;
use super::network::{Network, Wire};
use super::signal::{At, END, State};
use super::sweep::Marks;
use super::ties::{Fate, Ties};
use crate::logic::strip::{bits_at, bits_within, ones};

/// Each run of ticks at which the trigger is true counts once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Triggers {
    /// The demand is true at every tick of the run.
    pub met: u64,
    /// It is false at one.
    pub missed: u64,
    pub pending: u64,
    /// Where the demand is an `F` or a `U`, the most ticks that it took to be known true.
    pub slowest: Option<u64>,
}

impl Triggers {
    pub fn count(&self) -> u64 {
        self.met + self.missed + self.pending
    }
}

/// Ticks at which the trigger is or may be true, between two at which it is false.
#[derive(Clone)]
struct Stretch {
    ticks: Range<At>,
    /// Its first run began earlier, and the demand was false in the part that has been cut off.
    missed: bool,
    /// How many stretches it stands for, since they are tied.
    weight: u64,
}

/// Ticks at which the demand became known to be true.
#[derive(Clone)]
struct Response {
    ticks: Range<At>,
    /// How long the last of them took.
    took: At,
    /// All became known at once. Otherwise each took as long as the last.
    together: bool,
}

/// How long a response took, and its triggered tick.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Slowest {
    pub took: u64,
    pub tick: u64,
}

fn slower(a: Option<Slowest>, b: Option<Slowest>) -> Option<Slowest> {
    a.into_iter().chain(b).max_by_key(|slowest| (slowest.took, std::cmp::Reverse(slowest.tick)))
}

#[derive(Clone)]
pub struct Counter {
    trigger: Wire,
    demand: Wire,
    measures_time: bool,
    /// The runs that can no longer change.
    closed: Triggers,
    slowest: Option<Slowest>,
    waiting: Vec<Stretch>,
    /// All that has not been looked at.
    rest: Stretch,
    /// Responses to a trigger that is not known yet.
    early: Vec<Response>,
}

impl Counter {
    pub fn new(trigger: Wire, demand: Wire, measures_time: bool) -> Counter {
        let rest = Stretch { ticks: 0..END, missed: false, weight: 1 };
        let closed = Triggers::default();
        Counter { trigger, demand, measures_time, closed, slowest: None, waiting: Vec::new(), rest, early: Vec::new() }
    }

    /// A measure of its memory.
    pub fn size(&self) -> usize {
        self.waiting.len() + self.early.len()
    }

    pub fn wires(&self) -> [Wire; 2] {
        [self.trigger, self.demand]
    }

    /// Times the responses of the latest step, which was one tick if `together`.
    #[inline]
    pub fn time_responses(&mut self, network: &Network, together: bool) {
        if !self.measures_time {
            return;
        }
        let demand = network.view(self.demand);
        for ticks in demand.newly_true() {
            // A step of many ticks may report the way of one front in several pieces.
            let front = if together { ticks.end } else { demand.run_end(ticks.end..END, State::True) };
            let response = Response { took: network.now - front, ticks, together };
            if Some(response.took_at(response.ticks.start)) > self.slowest.map(|slowest| slowest.took) {
                self.slowest = slower(self.slowest, response.slowest(network, self.trigger));
                if network.view(self.trigger).first(response.ticks.clone(), State::Unknown).is_some() {
                    self.early.push(response);
                }
            }
        }
    }

    /// Times the responses of a strip that starts at `now`. The demand at a tick is known to be true at the first `goal`
    /// from `wait` ticks later on, and the trigger is known at once.
    pub fn time_strip(&mut self, outlook: &Outlook, now: At, goal: Wire, wait: At) {
        let triggers = outlook.known(self.trigger);
        let goals = outlook.known(goal);
        let mut answered = 0;
        for (index, (&met, &triggered)) in outlook.newly_true(self.demand).iter().zip(triggers).enumerate() {
            for place in ones(met & triggered).map(|bit| 64 * index as At + bit) {
                answered = answered.max(place + wait).max(now - outlook.start);
                while bits_at(goals, answered) == 0 && answered < 64 * goals.len() as At {
                    answered += 64;
                }
                answered += At::from(bits_at(goals, answered).trailing_zeros());
                let took = (answered - place) as u64;
                if self.slowest.is_none_or(|slowest| took > slowest.took) {
                    self.slowest = Some(Slowest { took, tick: (outlook.start + place) as u64 });
                }
            }
        }
    }

    pub fn triggers(&self, network: &Network) -> Triggers {
        let mut all = self.closed;
        let rest = Stretch { ticks: self.rest.ticks.start..network.now, ..self.rest };
        for stretch in self.waiting.iter().chain([&rest]) {
            self.count(network, stretch, &mut all);
        }
        Triggers { slowest: self.slowest(network).map(|slowest| slowest.took), ..all }
    }

    pub fn slowest(&self, network: &Network) -> Option<Slowest> {
        self.early.iter().map(|response| response.slowest(network, self.trigger)).fold(self.slowest, slower)
    }

    fn count(&self, network: &Network, stretch: &Stretch, sum: &mut Triggers) {
        let demand = network.view(self.demand);
        for (run, _) in network.view(self.trigger).runs(stretch.ticks.clone()).filter(|run| run.1 == State::True) {
            let missed_earlier = stretch.missed && run.start == stretch.ticks.start;
            let outcome = match demand.run_end(run.clone(), State::True) {
                end if end == run.end && !missed_earlier => &mut sum.met,
                end if missed_earlier || demand.first(end..run.end, State::False).is_some() => &mut sum.missed,
                _ => &mut sum.pending,
            };
            *outcome += stretch.weight;
        }
    }

    /// The first tick of a stretch at which the trigger or the demand is not known, or else its end.
    fn known_until(&self, network: &Network, ticks: Range<At>) -> At {
        let end = network.view(self.trigger).first(ticks.clone(), State::Unknown).unwrap_or(ticks.end);
        network.view(self.demand).first(ticks.start..end, State::Unknown).unwrap_or(end)
    }

    /// Counts what is settled, and marks what the rest needs.
    pub fn sweep(&mut self, network: &Network, ties: Option<&Ties>, marks: &mut Marks) {
        let trigger = network.view(self.trigger);
        for response in std::mem::take(&mut self.early) {
            self.slowest = slower(self.slowest, response.slowest(network, self.trigger));
            let is_open = trigger.first(response.ticks.clone(), State::Unknown).is_some();
            self.early.extend(is_open.then_some(response));
        }
        for stretch in std::mem::take(&mut self.waiting) {
            self.file(network, stretch);
        }
        loop {
            self.count_met_runs(network);
            let start = trigger.run_end(self.rest.ticks.start..network.now, State::False);
            self.rest.ticks.start = start;
            let Some(end) = trigger.first(start..network.now, State::False) else { break };
            let stretch = Stretch { ticks: start..end, ..self.rest };
            self.file(network, stretch);
            self.rest = Stretch { ticks: end..END, missed: false, weight: 1 };
        }
        self.shorten_rest(network);
        // Tied stretches may differ in how long an early response took.
        if let Some(ties) = ties.filter(|_| self.early.is_empty()) {
            self.merge_tied(ties);
        }
        for stretch in self.waiting.iter().chain([&self.rest]) {
            marks.keep_value(self.trigger, stretch.ticks.clone());
            marks.keep_value(self.demand, stretch.ticks.clone());
        }
    }

    /// Counts, a word at a time, the runs at the start of the rest that have ended and were met. It leaves a word with
    /// no change to the caller, who passes a long run at once.
    fn count_met_runs(&mut self, network: &Network) {
        let trigger = network.view(self.trigger);
        let demand = network.view(self.demand);
        let (first, mut in_run) = (self.rest.ticks.start, 0);
        for start in (first & !63..network.now).step_by(64).take_while(|_| !self.rest.missed) {
            let (on, off) = trigger.word(start);
            let own = bits_within(first..network.now, start);
            let unsettled = own & !(off | on & demand.word(start).0);
            let settled = own & unsettled.wrapping_sub(1) & !unsettled;
            self.closed.met += u64::from((off & settled & ((on & own) << 1 | in_run)).count_ones());
            if off & settled != 0 {
                self.rest.ticks.start = start + At::from((off & settled).ilog2());
            }
            if unsettled != 0 || on == 0 || off == 0 {
                break;
            }
            in_run = on >> 63;
        }
    }

    fn file(&mut self, network: &Network, stretch: Stretch) {
        if self.known_until(network, stretch.ticks.clone()) < stretch.ticks.end {
            return self.waiting.push(stretch);
        }
        let mut closed = self.closed;
        self.count(network, &stretch, &mut closed);
        self.closed = closed;
    }

    /// Of a run that is still going on, one settled tick is enough to show that it has begun.
    fn shorten_rest(&mut self, network: &Network) {
        let start = self.rest.ticks.start;
        let last_settled = self.known_until(network, start..network.now) - 1;
        if last_settled > start {
            self.rest.missed |= network.view(self.demand).first(start..last_settled, State::False).is_some();
            self.rest.ticks.start = last_settled;
        }
    }

    fn merge_tied(&mut self, ties: &Ties) {
        let mut first_with: FxHashMap<(bool, Vec<(Fate, Fate)>), usize> = FxHashMap::default();
        for stretch in std::mem::take(&mut self.waiting) {
            let pieces = ties.of_both(self.trigger, self.demand, stretch.ticks.clone());
            let fates: Option<Vec<(Fate, Fate)>> = pieces.into_iter().map(|piece| piece.1).collect();
            let new = self.waiting.len();
            let place = fates.map_or(new, |mut fates| {
                // Under one trigger the ticks form one run or none, so their order does not matter.
                if fates.iter().all(|fate| fate.0 == fates[0].0) {
                    fates.sort_unstable();
                    fates.dedup();
                }
                *first_with.entry((stretch.missed, fates)).or_insert(new)
            });
            match self.waiting.get_mut(place) {
                Some(first) => first.weight += stretch.weight,
                None => self.waiting.push(stretch),
            }
        }
    }
}

impl Response {
    fn took_at(&self, tick: At) -> u64 {
        (self.took + if self.together { self.ticks.end - 1 - tick } else { 0 }) as u64
    }

    /// The longest that it took at a tick which is known to be triggered.
    fn slowest(&self, network: &Network, trigger: Wire) -> Option<Slowest> {
        network
            .view(trigger)
            .first(self.ticks.clone(), State::True)
            .map(|tick| Slowest { took: self.took_at(tick), tick: tick as u64 })
    }
}
