//! Adds up what the monitors of one property do under one strategy.

use std::collections::VecDeque;

use super::Setup;
use super::cause::{Cause, Detective, Evidence};
use super::cycle::Laps;
use crate::logic::{Props, Verdict};
use crate::monitor::{Cost, Detail, Finding, Machine, Outcome, Outgrown, Traffic};
use crate::sample::{ReadingId, Signals};
use crate::units::Tick;

/// How many verdicts had each delay.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Delays(pub Vec<u64>);

impl Delays {
    fn add(&mut self, delay: usize, count: u64) {
        if delay >= self.0.len() {
            self.0.resize(delay + 1, 0);
        }
        self.0[delay] += count;
    }

    pub fn max(&self) -> Option<u64> {
        self.0.len().checked_sub(1).map(|max| max as u64)
    }

    pub fn count(&self) -> u64 {
        self.0.iter().sum()
    }

    pub fn mean(&self) -> Option<f64> {
        self.max().map(|_| {
            self.0.iter().zip(0..).map(|(&count, delay)| count as f64 * f64::from(delay)).sum::<f64>()
                / self.count() as f64
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// The first episode's central verdict and its tick, and how the local monitors reached it.
    pub central: Option<(Verdict, Tick)>,
    pub found: Option<Finding>,
    pub inexact: bool,
    pub violations: u64,
    pub incidents: u64,
    pub delays: Delays,
    pub cost: Cost,
    /// The most messages, and the most bits, in one tick.
    pub peak: Traffic,
    /// The tick at which the obligations outgrew their limit, which ended the property.
    pub outgrown: Option<Tick>,
}

impl Tally {
    pub fn verdict(&self) -> Verdict {
        self.central.map_or(Verdict::Open, |central| central.0)
    }
}

/// Violations on consecutive ticks, or a property's being satisfied.
#[derive(Clone, Debug)]
pub struct Incident {
    pub verdict: Verdict,
    pub first: Tick,
    pub last: Tick,
    /// How the local monitors reached the verdict of its first tick.
    pub found: Option<Finding>,
    pub cause: Option<Cause>,
    pub evidence: Option<Box<Evidence>>,
}

/// A change to the incident that began at `first`.
#[derive(Clone, Debug)]
pub enum News {
    Began(Incident),
    Lasted { first: Tick, last: Tick },
    Found { first: Tick, finding: Finding },
}

/// What one lap of a cycle adds, or the totals at its start.
struct Lap {
    length: u64,
    cost: Cost,
    violations: u64,
    incidents: u64,
    delays: Delays,
    senders: u64,
}

pub struct Tracker {
    pub machine: Machine,
    ledger: Ledger,
    detective: Option<Detective>,
    /// The first tick of the stretch of equal events in which a cycle is looked for, and what has been found.
    stretch: Tick,
    laps: Laps<Lap>,
    cycle: Option<Lap>,
    /// The last tick's outcome, if it was observed.
    pub observed: Outcome,
}

#[derive(Default)]
struct Ledger {
    tally: Tally,
    kept: Vec<Incident>,
    room: usize,
    news: Option<Vec<News>>,
    /// The first and last tick of the latest incident.
    latest: Option<(Tick, Tick)>,
    /// Incidents that are kept or announced, and that no local monitor has found yet.
    unfound: VecDeque<Tick>,
    /// Who has sent since this was last taken.
    senders: u64,
    /// And since the start of the present lap.
    lap_senders: u64,
}

impl Tracker {
    /// With `readings`, those of the property's columns, it works out causes.
    pub fn new(machine: Machine, setup: &Setup, readings: Option<Vec<ReadingId>>) -> Tracker {
        let ledger = Ledger { room: setup.max_incidents, news: setup.news.then(Vec::new), ..Ledger::default() };
        let (detective, observed) = (readings.map(Detective::new), Outcome::default());
        Tracker { machine, ledger, detective, stretch: Tick::NEVER, laps: Laps::new(), cycle: None, observed }
    }

    pub fn tally(&self) -> &Tally {
        &self.ledger.tally
    }

    /// The first incidents.
    pub fn incidents(&self) -> &[Incident] {
        &self.ledger.kept
    }

    pub fn take_news(&mut self) -> impl Iterator<Item = News> {
        self.ledger.news.iter_mut().flat_map(|news| news.drain(..))
    }

    pub fn take_senders(&mut self) -> u64 {
        std::mem::take(&mut self.ledger.senders)
    }

    pub fn in_flight(&self) -> bool {
        self.tally().outgrown.is_none() && self.machine.in_flight()
    }

    /// Whether the rest of the stretch that began at `stretch` only repeats itself, so that it costs no time.
    pub fn is_cycling(&self, stretch: Tick) -> bool {
        self.tally().outgrown.is_some()
            || (self.stretch == stretch && self.cycle.as_ref().is_some_and(|lap| self.ledger.may_skip(lap)))
    }

    /// Runs `count` ticks from `first` on, of a stretch of one event that began at `stretch`.
    #[inline]
    pub fn advance(&mut self, event: &Props, stretch: Tick, first: Tick, count: u64, signals: &Signals) {
        if count == 1 && first == stretch {
            self.tick(event, first, signals);
        } else {
            self.repeat(event, stretch, first, first + count, signals);
        }
    }

    #[inline(always)]
    fn tick(&mut self, event: &Props, tick: Tick, signals: &Signals) {
        if self.ledger.tally.outgrown.is_some() {
            return;
        }
        match self.machine.step(event) {
            Ok(outcome) => {
                let (began, started) = (self.ledger.enter(outcome, tick), outcome.started);
                if began || (self.ledger.wants_more() && started != 0) {
                    self.investigate(began, started, *event, tick, signals);
                }
            }
            Err(Outgrown) => self.ledger.tally.outgrown = Some(tick),
        }
    }

    /// Runs one tick, or with no event a closing round, and fills in `detail`.
    pub fn observe(&mut self, event: Option<(Props, &Signals)>, tick: Tick, detail: &mut Detail) {
        self.observed = Outcome::default();
        if self.tally().outgrown.is_some() {
            return *detail = Detail::default();
        }
        let Ok(outcome) = self.machine.run(event.map(|event| event.0), Some(detail)) else {
            (self.ledger.tally.outgrown, *detail) = (Some(tick), Detail::default());
            return;
        };
        self.observed = outcome.clone();
        let (began, before) = (self.ledger.enter(&self.observed, tick), self.machine.world());
        if let Some((event, signals)) = event {
            self.investigate(began, self.observed.started, event, tick, signals);
        }
        // Looking for a cause may have cleared the cache that the detail points into.
        if self.machine.world() != before && self.machine.again(event.map(|event| event.0), detail).is_err() {
            *detail = Detail::default();
        }
    }

    #[inline(never)]
    fn investigate(&mut self, began: bool, started: u64, event: Props, tick: Tick, signals: &Signals) {
        let ledger = &mut self.ledger;
        let Some(detective) = self.detective.as_mut().filter(|_| began || (started != 0 && ledger.wants_more())) else {
            return;
        };
        if began {
            let (cause, evidence) = detective.explain(&mut self.machine, event, tick, signals).unzip();
            let announced = ledger
                .news
                .iter_mut()
                .flatten()
                .rev()
                .find_map(|news| if let News::Began(incident) = news { Some(incident) } else { None });
            for incident in
                ledger.kept.last_mut().into_iter().chain(announced).filter(|incident| incident.first == tick)
            {
                (incident.cause, incident.evidence) = (cause.clone(), evidence.clone().map(Box::new));
            }
        } else {
            detective.note_start(&self.machine, started, event, tick, signals);
        }
    }

    #[inline(never)]
    fn repeat(&mut self, event: &Props, stretch: Tick, mut tick: Tick, end: Tick, signals: &Signals) {
        if self.stretch != stretch {
            (self.stretch, self.laps, self.cycle) = (stretch, Laps::new(), None);
        }
        while tick < end && self.tally().outgrown.is_none() {
            if let Some(lap) = self.cycle.as_ref().filter(|lap| lap.length <= end - tick && self.ledger.may_skip(lap)) {
                let laps = (end - tick) / lap.length;
                self.ledger.skip(lap, laps);
                self.detective
                    .iter_mut()
                    .for_each(|detective| detective.skip(tick.back(lap.length), laps * lap.length));
                tick += laps * lap.length;
                continue;
            }
            self.tick(event, tick, signals);
            tick += 1;
            if self.cycle.is_none() {
                self.cycle = self
                    .laps
                    .pass(self.machine.world(), || self.ledger.start_lap())
                    .map(|lap| self.ledger.end_lap(lap));
            }
        }
    }
}

impl Ledger {
    /// Whether another incident would be kept or announced.
    #[inline]
    fn wants_more(&self) -> bool {
        self.kept.len() < self.room || self.news.is_some()
    }

    /// Counts a tick. Returns whether it began an incident that is kept or announced.
    #[inline(always)]
    fn enter(&mut self, outcome: &Outcome, tick: Tick) -> bool {
        let (tally, sent) = (&mut self.tally, outcome.cost.local);
        tally.cost += outcome.cost;
        tally.peak = Traffic { messages: tally.peak.messages.max(sent.messages), bits: tally.peak.bits.max(sent.bits) };
        tally.inexact |= outcome.inexact;
        self.senders |= outcome.senders;
        self.lap_senders |= outcome.senders;
        let began = outcome.central != Verdict::Open && self.decided(outcome.central, tick);
        outcome.findings.iter().for_each(|finding| self.found(*finding, tick.back(finding.delay.into())));
        began
    }

    fn decided(&mut self, verdict: Verdict, tick: Tick) -> bool {
        let violated = verdict == Verdict::Violated;
        self.tally.central.get_or_insert((verdict, tick));
        self.tally.violations += u64::from(violated);
        if violated && self.latest.is_some_and(|latest| latest.1 + 1 == tick) {
            self.lasted(1);
            return false;
        }
        self.tally.incidents += u64::from(violated);
        self.latest = Some((tick, tick));
        if !self.wants_more() {
            return false;
        }
        let incident = Incident { verdict, first: tick, last: tick, found: None, cause: None, evidence: None };
        self.kept.extend((self.kept.len() < self.room).then(|| incident.clone()));
        self.news.iter_mut().for_each(|news| news.push(News::Began(incident.clone())));
        self.unfound.push_back(tick);
        true
    }

    /// The latest incident went on for `ticks` more.
    fn lasted(&mut self, ticks: u64) {
        let Some((first, last)) = &mut self.latest else { return };
        *last += ticks;
        self.kept.last_mut().filter(|kept| kept.first == *first).into_iter().for_each(|kept| kept.last = *last);
        if let Some(news) = &mut self.news {
            news.pop_if(|news| matches!(news, News::Lasted { first: same, .. } if same == first));
            news.push(News::Lasted { first: *first, last: *last });
        }
    }

    fn found(&mut self, finding: Finding, first: Tick) {
        self.tally.delays.add(finding.delay as usize, 1);
        if self.tally.found.is_none() && self.tally.central.is_some_and(|central| central.1 == first) {
            self.tally.found = Some(finding);
        }
        let Some(at) = self.unfound.iter().position(|&unfound| unfound == first) else { return };
        self.unfound.remove(at);
        if let Some(kept) =
            self.kept.iter_mut().rev().take_while(|kept| kept.first >= first).last().filter(|kept| kept.first == first)
        {
            kept.found = Some(finding);
        }
        self.news.iter_mut().for_each(|news| news.push(News::Found { first, finding }));
    }

    fn start_lap(&mut self) -> Lap {
        let Tally { cost, violations, incidents, ref delays, .. } = self.tally;
        self.lap_senders = 0;
        Lap { length: 0, cost, violations, incidents, delays: delays.clone(), senders: 0 }
    }

    fn end_lap(&self, (length, start): (u64, Lap)) -> Lap {
        let (tally, before) = (&self.tally, start.delays.0.into_iter().chain(std::iter::repeat(0)));
        Lap {
            length,
            cost: tally.cost - start.cost,
            violations: tally.violations - start.violations,
            incidents: tally.incidents - start.incidents,
            delays: Delays(tally.delays.0.iter().zip(before).map(|(now, before)| now - before).collect()),
            senders: self.lap_senders,
        }
    }

    /// Laps can be skipped unless something in them has to be recorded singly.
    fn may_skip(&self, lap: &Lap) -> bool {
        let first_is_found = self.tally.central.is_none() || self.tally.found.is_some();
        first_is_found
            && self.unfound.is_empty()
            && (lap.incidents == 0
                || (!self.wants_more()
                    && self.kept.last().map(|kept| kept.first) != self.latest.map(|latest| latest.0)))
    }

    fn skip(&mut self, lap: &Lap, laps: u64) {
        self.senders |= lap.senders;
        self.tally.cost += lap.cost * laps;
        self.tally.violations += lap.violations * laps;
        self.tally.incidents += lap.incidents * laps;
        lap.delays.0.iter().enumerate().for_each(|(delay, count)| self.tally.delays.add(delay, count * laps));
        if lap.violations > 0 {
            self.lasted(lap.length * laps);
        }
    }
}
