//! One property in a run: its demand engine, and a tracker for each strategy.

use std::ops::Range;

use super::Setup;
use super::cause::{Explainer, SharedCauses};
use super::journal::Journal;
use super::lead_in::{LeadIn, Unwatched};
use super::ledger::Ledger;
use super::nodes::Verdicts;
use super::parties;
use super::tally::Tally;
use super::tracker::{Alike, Tracker};
use crate::demand::Demands;
use crate::logic::strip::Strip;
use crate::logic::{Logic, Prop, Props, Verdict};
use crate::monitor::{Budget, Cost, Counter, Detail, Finding, Message, Outcome, Path, Plan, Strategy};
use crate::sample::{Backoff, Batch, Signals};
use crate::spec::program::InputId;
use crate::spec::{ComponentId, PropId, Property};
use crate::units::Tick;

/// Fewer quiet ticks than this are quicker taken one by one.
const SHORTEST_STRIP: usize = 24;

pub struct Monitored {
    props: Vec<PropId>,
    event: Props,
    inputs: Vec<InputId>,
    /// The component of each party: the local monitors, and then those that only give inputs.
    pub components: Vec<ComponentId>,
    /// The first tick at which all its propositions had a value, and the one that came last.
    pub start: Option<(Tick, Option<PropId>)>,
    awaited: Option<PropId>,
    /// It has started, but a proposition has no value any more, since its node is lost.
    is_cut_off: bool,
    lead_in: LeadIn,
    pub demands: Demands,
    /// What the demand engine said at the latest tick.
    by_demands: Verdict,
    counter: Counter,
    journal: Journal,
    needs_journal: bool,
    causes: SharedCauses,
    strips: Backoff,
    /// Never empty. The first announces incidents, and the others only who found them.
    pub trackers: Vec<Tracker>,
}

/// What the monitors of a property did in one tick or closing round, under its first strategy.
pub struct Observed<'a> {
    pub components: &'a [ComponentId],
    pub plan: &'a Plan,
    /// The store of the messages' obligations, if they have any.
    pub logic: Option<&'a Logic>,
    pub central: Verdict,
    pub messages: Vec<Message>,
    pub findings: Vec<Finding>,
}

impl Monitored {
    pub fn new(setup: &Setup, property: &Property) -> Monitored {
        let spec = &*setup.spec;
        let components = spec.parties_to(property, &setup.priority);
        let plan = parties::plan(spec, property, &components);
        let mut demands = Demands::new(&property.formula);
        demands.watch_margins(|prop| spec.program.gauges[property.props[prop.index()].0].is_some());
        let tracker = |strategy| {
            // On a bus nothing starts local monitors again, and nothing takes over from them.
            let is_on_bus = setup.bus.is_some();
            let is_real =
                is_on_bus && strategy != Strategy::Hub && strategy == property.using.unwrap_or(setup.strategy);
            let plan = Plan { strategy, has_one_local_episode: is_on_bus, ..plan.clone() };
            let ledger = Ledger::new(&plan, setup.max_incidents, setup.news);
            Tracker::new(plan, if is_real { Budget::Unlimited } else { setup.budget }, ledger, !demands.is_exact())
        };
        let readings = property.props.iter().flat_map(|&prop| spec.program.readings_of(prop));
        Monitored {
            trackers: setup.strategies_of(property).into_iter().map(tracker).collect(),
            props: property.props.clone(),
            event: Props::NONE,
            inputs: spec.inputs_of(property),
            components,
            start: None,
            awaited: None,
            is_cut_off: false,
            lead_in: LeadIn::new(&property.formula),
            by_demands: Verdict::Open,
            counter: Counter::new(&plan),
            journal: Journal::new(readings.map(|reading| reading.0).collect()),
            needs_journal: demands.looks_back(),
            causes: SharedCauses::default(),
            strips: Backoff::default(),
            demands,
        }
    }

    /// The tracker of a strategy that the run has.
    pub fn tracker(&self, strategy: Strategy) -> &Tracker {
        self.trackers.iter().find(|tracker| tracker.plan.strategy == strategy).unwrap_or(&self.trackers[0])
    }

    pub fn tally(&self, tracker: &Tracker) -> Tally {
        tracker.ledger.totals(&self.counter)
    }

    pub fn is_violated(&self) -> bool {
        self.trackers[0].ledger.tally.verdict() == Verdict::Violated
    }

    /// The first tick at which no demand was open any more, or that has not come.
    pub fn open_until(&self) -> Tick {
        self.start.map_or(Tick(0), |start| start.0 + self.counter.ticks())
    }

    pub fn unwatched(&self) -> Option<&Unwatched> {
        self.lead_in.unwatched.as_ref()
    }

    /// All that the `hub` strategy and the baselines have cost.
    pub fn hub_cost(&self) -> Cost {
        self.counter.hub_cost()
    }

    /// For each strategy: how many messages it has sent, and who has sent since the last call.
    pub fn take_activity(&mut self) -> [(u64, u64); Strategy::ALL.len()] {
        let mut all = [(self.hub_cost().local.messages, self.counter.take_hub_senders()); _];
        let input_senders = std::mem::take(&mut self.counter.input_senders);
        for Tracker { ledger, plan, .. } in
            self.trackers.iter_mut().filter(|tracker| tracker.plan.strategy != Strategy::Hub)
        {
            all[plan.strategy as usize] =
                (ledger.cost(&self.counter).local.messages, std::mem::take(&mut ledger.senders) | input_senders);
        }
        all
    }

    /// The inputs that get a new value at `tick`. At the property's first, all are new.
    #[inline]
    fn changed_inputs(&self, tick: Tick, signals: &Signals) -> Props {
        let is_new = |input: InputId| signals.was_sent(input, tick) || self.start.is_some_and(|start| start.0 == tick);
        self.inputs.iter().zip(0..=u8::MAX).filter(|(input, _)| is_new(**input)).map(|(_, place)| Prop(place)).collect()
    }

    /// Runs some ticks of a stretch with the same values, which began at `stretch`.
    #[inline]
    pub fn advance(&mut self, stretch: Tick, ticks: Range<Tick>, signals: &Signals) {
        if let Err(prop) = self.event.gather(&self.props, |&prop| signals.truth(prop).ok_or(prop)) {
            return self.wait_for(prop, ticks, signals);
        }
        let (start, _) = *self.start.get_or_insert((ticks.start, self.awaited));
        if self.keeps_journal() {
            self.journal.note(ticks.clone(), &self.event, signals, &mut self.demands, start);
        }
        let (event, rows, mut tick) = (&self.event, signals.rows(), ticks.start);
        while tick < ticks.end {
            let passed = self.demands.advance(event, ticks.end - tick);
            self.demands.note_margins(passed, event, |prop| signals.margin(self.props[prop.index()], tick));
            if passed.open {
                self.counter.count(event, &self.changed_inputs(tick, signals), passed.ticks);
            }
            let alike = Alike {
                ticks: tick..tick + passed.ticks,
                event,
                stretch,
                by_demands: passed.verdict,
                rows,
                counter: &self.counter,
            };
            let (demands, journal) = (&self.demands, &self.journal);
            let mut explainer = Explainer { demands, journal, signals, shared: &mut self.causes };
            for tracker in &mut self.trackers {
                tracker.advance(&alike, &mut explainer);
            }
            self.by_demands = passed.verdict;
            tick = alike.ticks.end;
        }
    }

    fn keeps_journal(&self) -> bool {
        self.needs_journal && self.trackers.iter().any(|tracker| tracker.ledger.wants_more())
    }

    /// Runs the tick of a batch at the place `at`, and after it all that have no verdict, if they are many. Gives the
    /// place of the next tick. `paths` is scratch space.
    pub fn take_from(&mut self, batch: &mut Batch, at: usize, paths: &mut Vec<Path>) -> usize {
        let tick = batch.first + at as u64;
        self.advance(tick, tick..tick + 1, batch.show(at));
        let may_be_quiet = self.demands.takes_strips() && self.props.len() <= 64 && batch.len - at > SHORTEST_STRIP;
        if !may_be_quiet || !self.strips.is_over() {
            return at + 1;
        }
        let taken = self.take_strip(batch, at + 1, paths).unwrap_or(0);
        self.strips.note(taken > 0);
        at + 1 + taken
    }

    #[inline(never)]
    fn take_strip(&mut self, batch: &mut Batch, start: usize, paths: &mut Vec<Path>) -> Option<usize> {
        let columns: Vec<&[u64]> = self.props.iter().map(|&prop| batch.column(prop)).collect();
        let mut strip = Strip { columns: &columns, start, len: batch.len - start };
        paths.resize_with(paths.len().max(self.trackers.len()), Path::default);
        for (tracker, path) in self.trackers.iter().zip(&mut *paths) {
            strip.len = tracker.machine.as_ref().map_or(strip.len, |machine| machine.look_ahead(&strip, path));
        }
        if strip.len < SHORTEST_STRIP {
            return None;
        }
        let first = batch.first + start as u64;
        let mut margin =
            |prop: Prop, at: usize| batch.show(start + at).margin(self.props[prop.index()], first + at as u64);
        let relevant = self.demands.take_strip(&strip, &mut margin)?;
        if self.keeps_journal() {
            for at in relevant {
                self.journal.add(first + at as u64..first + at as u64 + 1, &strip.event(at), batch.show(start + at));
            }
        }
        self.counter.count_strip(&strip);
        for (Tracker { machine, ledger, exact_verdict, .. }, path) in self.trackers.iter_mut().zip(&*paths) {
            *exact_verdict = Verdict::Open;
            if let Some(machine) = machine {
                machine.follow(path, strip.len, |outcome, times| ledger.enter_traffic(outcome, times));
            }
        }
        self.event = strip.event(strip.len - 1);
        Some(strip.len)
    }

    #[cold]
    fn wait_for(&mut self, awaited: PropId, ticks: Range<Tick>, signals: &Signals) {
        if self.start.is_some() {
            self.is_cut_off = true;
            return;
        }
        self.awaited = Some(awaited);
        let with = |wanted: fn(Option<bool>) -> bool| -> Props {
            let props = self.props.iter().zip(0..=u8::MAX);
            props.filter(|(id, _)| wanted(signals.truth(**id))).map(|(_, prop)| Prop(prop)).collect()
        };
        let known = with(|truth| truth.is_some());
        let event = with(|truth| truth == Some(true));
        self.lead_in.advance(ticks.start, ticks.end - ticks.start, known, event);
    }

    /// Takes the word of a node for some verdicts, where there are no values to check them by.
    pub fn hear(&mut self, Verdicts { verdict, first, last, by, delay }: Verdicts) {
        let Tracker { ledger, plan, .. } = &mut self.trackers[0];
        if self.start.is_some() {
            // It has no proposition, and so needs no reference.
        } else if plan.strategy == Strategy::Hub {
            ledger.enter(first, verdict, Verdict::Open);
            ledger.keep_violating(last - first);
        } else {
            ledger.enter(first, Verdict::Open, verdict);
            let findings = [Finding { verdict, by, delay }].into_iter().collect();
            ledger.enter_local(first + delay, &Outcome { findings, ..Outcome::default() });
        }
    }

    /// How many more ticks of the stretch that began at `stretch` only repeat what has been, and cost no time.
    pub fn steady_for(&self, stretch: Tick) -> u64 {
        match self.start {
            None => u64::MAX,
            Some(_) if self.is_cut_off => u64::MAX,
            Some(_) if self.trackers.iter().all(|tracker| tracker.is_cycling(stretch)) => self.demands.steady_for(),
            Some(_) => 0,
        }
    }

    /// Runs one tick, and shows what happened in it.
    pub fn observe(&mut self, tick: Tick, signals: &Signals) -> Option<Observed<'_>> {
        let (before, owed, was_open) = (self.counter.latest(), self.owed_by_hub(), self.demands.is_open());
        self.advance(tick, tick..tick + 1, signals);
        self.start.filter(|_| !self.is_cut_off)?;
        let mut detail = Detail::default();
        let changed = self.changed_inputs(tick, signals);
        let tracker = &mut self.trackers[0];
        let (messages, findings) = match tracker.look_again(self.event, &mut detail) {
            Some(outcome) => {
                let inputs = tracker.plan.input_messages(changed).filter(|_| tick < tracker.ledger.tally.episodes_end);
                (inputs.chain(detail.acts.iter().filter_map(|act| act.sent)).collect(), outcome.findings.to_vec())
            }
            None => {
                let messages = tracker.plan.hub.messages(before, self.event, changed).filter(|_| was_open).collect();
                let at_once = self.hub_finding().filter(|_| self.components.len() == 1);
                (messages, owed.into_iter().chain(at_once).collect())
            }
        };
        let tracker = &self.trackers[0];
        let is_first = tracker.ledger.tally.central.is_some_and(|central| central.1 == tick);
        let central = match self.by_demands {
            Verdict::Satisfied if !is_first => Verdict::Open,
            Verdict::Open => tracker.exact_verdict,
            verdict => verdict,
        };
        Some(self.observed(central, messages, findings))
    }

    fn observed(&self, central: Verdict, messages: Vec<Message>, findings: Vec<Finding>) -> Observed<'_> {
        let Tracker { plan, machine, .. } = &self.trackers[0];
        let logic = machine.as_ref().map(|machine| machine.logic());
        Observed { components: &self.components, plan, logic, central, messages, findings }
    }

    /// How the hub reaches the demand engine's verdict of the latest tick.
    fn hub_finding(&self) -> Option<Finding> {
        match self.by_demands {
            Verdict::Open => None,
            Verdict::Violated => Some(self.trackers[0].plan.hub.finding(Verdict::Violated)),
            Verdict::Satisfied => self.trackers[0].ledger.first_by_hub(),
        }
    }

    /// That verdict, if it takes the hub another tick.
    fn owed_by_hub(&self) -> Option<Finding> {
        let runs_hub = self.trackers.iter().any(|tracker| tracker.strategy() == Strategy::Hub);
        self.hub_finding().filter(|_| runs_hub && self.components.len() > 1)
    }

    pub fn in_flight(&self) -> bool {
        !self.is_cut_off && (self.owed_by_hub().is_some() || self.trackers.iter().any(Tracker::in_flight))
    }

    pub fn closing_round(&mut self, tick: Tick) -> Observed<'_> {
        let (mut detail, owed) = (Detail::default(), self.owed_by_hub());
        self.by_demands = Verdict::Open;
        for tracker in &mut self.trackers[1..] {
            tracker.closing_round(tick, &mut detail);
        }
        let (messages, findings) = match self.trackers[0].closing_round(tick, &mut detail) {
            Some(outcome) => (detail.acts.iter().filter_map(|act| act.sent).collect(), outcome.findings.to_vec()),
            None => (Vec::new(), owed.into_iter().collect()),
        };
        self.observed(Verdict::Open, messages, findings)
    }
}
