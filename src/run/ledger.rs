//! Turns the verdicts of the demand engine, the exact monitor and the local monitors into incidents and totals.

use std::collections::VecDeque;

use super::cause::{Cause, Evidence};
use super::tally::{Delays, Tally};
use crate::logic::Verdict;
use crate::monitor::{Cost, Counter, Finding, Outcome, Plan, Strategy, Traffic};
use crate::units::Tick;

/// Violations on consecutive ticks, or a property's being satisfied.
#[derive(Clone, Debug)]
pub struct Incident {
    pub verdict: Verdict,
    pub first: Tick,
    pub last: Tick,
    /// The exact monitor had a verdict at its first tick, so the local monitors of its episode reach that too.
    pub in_episode: bool,
    /// How they did, once they have; and how the hub did, if it can.
    pub by_episode: Option<Finding>,
    pub by_hub: Option<Finding>,
    pub cause: Option<Cause>,
    pub evidence: Evidence,
}

/// What a strategy's local monitors made of an incident's first tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detection {
    Found(Finding),
    /// Their messages are still on the way.
    NotYet,
    /// They had restarted or ended since the demand was made.
    Forgotten,
    /// Only the exact test finds it, which the hub does not run.
    ExactOnly,
}

impl Detection {
    pub fn new(strategy: Strategy, finding: Option<Finding>, in_episode: bool) -> Detection {
        match finding {
            Some(finding) => Detection::Found(finding),
            None if strategy == Strategy::Hub => Detection::ExactOnly,
            None if in_episode => Detection::NotYet,
            None => Detection::Forgotten,
        }
    }

    pub fn finding(self) -> Option<Finding> {
        if let Detection::Found(finding) = self { Some(finding) } else { None }
    }
}

impl Incident {
    pub fn detection(&self, strategy: Strategy) -> Detection {
        Detection::new(strategy, if strategy == Strategy::Hub { self.by_hub } else { self.by_episode }, self.in_episode)
    }
}

/// A change to the incident that began at `first`.
#[derive(Clone, Debug)]
pub enum News {
    Began(Incident),
    Lasted { first: Tick, last: Tick },
    Found { first: Tick, strategy: Strategy, finding: Finding },
}

/// What one lap of a cycle adds, or the totals at its start.
pub struct Lap {
    pub length: u64,
    sent: Traffic,
    violations: u64,
    incidents: u64,
    hub_verdicts: u64,
    delays: Delays,
    senders: u64,
}

pub struct Ledger {
    /// Its figures on local monitors are those of the strategy that was asked for, and it has no baselines.
    pub tally: Tally,
    /// The baselines and the inputs up to the tick at which the last episode ended, if it has.
    final_inputs: Option<Cost>,
    /// The hub's figures are kept as well, since any strategy may have to count as `hub` from its first tick.
    hub: HubFigures,
    /// The first incidents, and how many there is room for.
    pub kept: Vec<Incident>,
    room: usize,
    news: Option<Vec<News>>,
    /// The first and last tick of the latest incident.
    latest: Option<(Tick, Tick)>,
    /// Incidents that are kept or announced, and that an episode's monitors have yet to find.
    unfound: VecDeque<Tick>,
    /// Who has sent since this was last taken, and since the start of the present lap.
    pub senders: u64,
    lap_senders: u64,
}

struct HubFigures {
    /// Who it is, and how late it is with each verdict of the demand engine.
    usual: Finding,
    first: Option<Finding>,
    verdicts: u64,
    seen: u64,
}

impl Ledger {
    pub fn new(plan: &Plan, room: usize, announces: bool) -> Ledger {
        Ledger {
            tally: Tally { strategy: plan.strategy, episodes_end: Tick::NEVER, ..Tally::default() },
            hub: HubFigures { usual: plan.hub.finding(Verdict::Open), first: None, verdicts: 0, seen: 0 },
            final_inputs: None,
            kept: Vec::new(),
            room,
            news: announces.then(Vec::new),
            latest: None,
            unfound: VecDeque::new(),
            senders: 0,
            lap_senders: 0,
        }
    }

    /// The totals of the strategy that is running.
    pub fn totals(&self, counter: &Counter) -> Tally {
        if self.tally.strategy != Strategy::Hub {
            return Tally { cost: self.cost(counter), ..self.tally.clone() };
        }
        let mut delays = Delays::default();
        delays.add(self.hub.usual.delay as usize, self.hub.verdicts);
        let (found, seen) = (self.hub.first, self.hub.seen);
        Tally { found, seen, delays, cost: counter.hub_cost(), peak: counter.hub_peak(), ..self.tally.clone() }
    }

    /// What the monitors of its episodes have cost.
    pub fn cost(&self, counter: &Counter) -> Cost {
        let mut cost = self.final_inputs.unwrap_or_else(|| counter.input_cost(0));
        cost.local += self.tally.cost.local;
        cost
    }

    /// Whether the local monitors still take part in episodes.
    pub fn has_episodes(&self) -> bool {
        self.final_inputs.is_none()
    }

    /// No episode follows `tick`. `inputs` is the cost up to there.
    pub fn end_episodes(&mut self, tick: Tick, inputs: Cost) {
        self.tally.episodes_end = tick + 1;
        self.final_inputs = Some(inputs);
    }

    /// Lets a tick's inputs count in the peak, together with the obligations that were `sent` in it.
    pub fn enter_inputs(&mut self, mut inputs: Traffic, sent: Traffic) {
        inputs += sent;
        self.tally.peak = self.tally.peak.zip(inputs, u64::max);
    }

    /// How the hub reached its first verdict.
    pub fn first_by_hub(&self) -> Option<Finding> {
        self.hub.first
    }

    pub fn take_news(&mut self) -> impl Iterator<Item = News> {
        self.news.iter_mut().flat_map(|news| news.drain(..))
    }

    /// Whether another incident would be kept or announced.
    #[inline]
    pub fn wants_more(&self) -> bool {
        self.kept.len() < self.room || self.news.is_some()
    }

    pub fn switch_to_hub(&mut self) {
        self.tally.strategy = Strategy::Hub;
        self.unfound.clear();
    }

    /// Counts the verdicts of a tick. Returns whether it began an incident that wants a cause.
    #[inline(always)]
    pub fn enter(&mut self, tick: Tick, by_demands: Verdict, by_exact_test: Verdict) -> bool {
        if by_demands == Verdict::Open && by_exact_test == Verdict::Open {
            return false;
        }
        self.decide(tick, by_demands, by_exact_test)
    }

    fn decide(&mut self, tick: Tick, by_demands: Verdict, by_exact_test: Verdict) -> bool {
        let verdict = if by_demands == Verdict::Open { by_exact_test } else { by_demands };
        let (_, first_decided) = *self.tally.central.get_or_insert((verdict, tick));
        let by_hub = (by_demands != Verdict::Open).then_some(Finding { verdict, ..self.hub.usual });
        let since_first = |finding: Finding| Finding { delay: finding.delay + (tick - first_decided), ..finding };
        self.hub.first = self.hub.first.or(by_hub.map(since_first));
        if verdict == Verdict::Satisfied && first_decided < tick {
            // The exact test has foreseen what the demands now show.
            if let Some(finding) = by_hub.map(since_first) {
                self.credit(first_decided, Strategy::Hub, finding);
            }
            return false;
        }
        let violated = u64::from(verdict == Verdict::Violated);
        self.tally.violations += violated;
        self.hub.verdicts += u64::from(by_hub.is_some());
        if self.latest.is_some_and(|latest| latest.1 + 1 == tick) {
            self.lasted(1);
            return false;
        }
        let in_episode = by_exact_test != Verdict::Open && self.has_episodes();
        self.tally.incidents += violated;
        self.tally.seen += violated * u64::from(in_episode);
        self.hub.seen += violated * u64::from(by_hub.is_some());
        self.latest = Some((tick, tick));
        if !self.wants_more() {
            return false;
        }
        let (by_episode, cause, evidence) = (None, None, Evidence::default());
        self.begin(Incident { verdict, first: tick, last: tick, in_episode, by_episode, by_hub, cause, evidence });
        true
    }

    fn begin(&mut self, incident: Incident) {
        if incident.in_episode && self.tally.strategy != Strategy::Hub {
            self.unfound.push_back(incident.first);
        }
        if let Some(news) = &mut self.news {
            news.push(News::Began(incident.clone()));
        }
        if self.kept.len() < self.room {
            self.kept.push(incident);
        }
    }

    /// Gives its cause to the incident that began at `tick`.
    pub fn explain(&mut self, tick: Tick, cause: &Cause, evidence: &Evidence) {
        let announced = self.news.iter_mut().flatten().rev().find_map(|news| match news {
            News::Began(incident) => Some(incident),
            _ => None,
        });
        for incident in self.kept.last_mut().into_iter().chain(announced).filter(|incident| incident.first == tick) {
            incident.cause = Some(cause.clone());
            incident.evidence = evidence.clone();
        }
    }

    /// Counts more ticks with a broken demand, straight after one.
    pub fn keep_violating(&mut self, ticks: u64) {
        self.tally.violations += ticks;
        self.hub.verdicts += ticks;
        self.lasted(ticks);
    }

    /// The latest incident went on for `ticks` more.
    fn lasted(&mut self, ticks: u64) {
        let Some((first, last)) = &mut self.latest else { return };
        *last += ticks;
        if let Some(kept) = self.kept.last_mut().filter(|kept| kept.first == *first) {
            kept.last = *last;
        }
        if let Some(news) = &mut self.news {
            news.pop_if(|news| matches!(news, News::Lasted { first: same, .. } if same == first));
            news.push(News::Lasted { first: *first, last: *last });
        }
    }

    /// Counts what the local monitors did in a tick whose verdicts have been entered, or in a closing round.
    #[inline(always)]
    pub fn enter_local(&mut self, tick: Tick, outcome: &Outcome) {
        self.enter_traffic(outcome, 1);
        if self.tally.strategy != Strategy::Hub {
            for finding in &outcome.findings {
                self.found(*finding, tick.back(finding.delay));
            }
        }
    }

    /// Counts all of an outcome but its findings, `times` over.
    #[inline(always)]
    pub fn enter_traffic(&mut self, outcome: &Outcome, times: u64) {
        self.tally.inexact |= outcome.inexact;
        if self.tally.strategy != Strategy::Hub {
            self.tally.cost.local += outcome.sent * times;
            self.tally.peak = self.tally.peak.zip(outcome.sent, u64::max);
            self.senders |= outcome.senders;
            self.lap_senders |= outcome.senders;
        }
    }

    fn found(&mut self, finding: Finding, first: Tick) {
        self.tally.delays.add(finding.delay as usize, 1);
        if self.tally.found.is_none() && self.tally.central.is_some_and(|central| central.1 == first) {
            self.tally.found = Some(finding);
        }
        if let Some(at) = self.unfound.iter().position(|&unfound| unfound == first) {
            self.unfound.remove(at);
            self.credit(first, self.tally.strategy, finding);
        }
    }

    fn credit(&mut self, first: Tick, strategy: Strategy, finding: Finding) {
        if let Ok(at) = self.kept.binary_search_by_key(&first, |kept| kept.first) {
            let kept = &mut self.kept[at];
            *(if strategy == Strategy::Hub { &mut kept.by_hub } else { &mut kept.by_episode }) = Some(finding);
        }
        if let Some(news) = &mut self.news {
            news.push(News::Found { first, strategy, finding });
        }
    }

    pub fn start_lap(&mut self) -> Lap {
        let Tally { cost, violations, incidents, ref delays, .. } = self.tally;
        self.lap_senders = 0;
        Lap {
            length: 0,
            sent: cost.local,
            violations,
            incidents,
            hub_verdicts: self.hub.verdicts,
            delays: delays.clone(),
            senders: 0,
        }
    }

    pub fn end_lap(&self, length: u64, start: Lap) -> Lap {
        let tally = &self.tally;
        let before = start.delays.0.into_iter().chain(std::iter::repeat(0));
        Lap {
            length,
            sent: tally.cost.local - start.sent,
            violations: tally.violations - start.violations,
            incidents: tally.incidents - start.incidents,
            hub_verdicts: self.hub.verdicts - start.hub_verdicts,
            delays: Delays(tally.delays.0.iter().zip(before).map(|(now, before)| now - before).collect()),
            senders: self.lap_senders,
        }
    }

    /// Laps can be skipped unless something in them has to be recorded singly.
    pub fn may_skip(&self, lap: &Lap) -> bool {
        // A finding is matched with its verdict by their ticks, which skipping would pull apart.
        let awaits_first =
            self.tally.strategy != Strategy::Hub && self.tally.central.is_some() && self.tally.found.is_none();
        if awaits_first || !self.unfound.is_empty() {
            return false;
        }
        // Skipping moves the end of the latest incident, which is only right for one that no report lists.
        let latest_is_kept = self.kept.last().map(|kept| kept.first) == self.latest.map(|latest| latest.0);
        lap.incidents == 0 || !(self.wants_more() || latest_is_kept)
    }

    pub fn skip(&mut self, lap: &Lap, laps: u64) {
        self.senders |= lap.senders;
        self.tally.cost.local += lap.sent * laps;
        self.tally.violations += lap.violations * laps;
        // The demands come out alike all through a lap, so an incident within one is the exact monitor's.
        self.tally.incidents += lap.incidents * laps;
        self.tally.seen += lap.incidents * laps * u64::from(self.has_episodes());
        self.hub.verdicts += lap.hub_verdicts * laps;
        for (delay, count) in lap.delays.0.iter().enumerate() {
            self.tally.delays.add(delay, count * laps);
        }
        if lap.violations > 0 {
            self.lasted(lap.length * laps);
        }
    }
}
