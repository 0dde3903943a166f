//! Runs the exact and the local monitors of one property under one strategy, for as long as their budgets last.

use std::ops::Range;

use super::cause::Explainer;
use super::cycle::Laps;
use super::ledger::{Lap, Ledger};
use super::tally::GivenUp;
use crate::logic::{Exhausted, Props, Verdict};
use crate::monitor::{Budget, CACHE_BYTES, Counter, Detail, Machine, Outcome, Plan, Strategy};
use crate::units::Tick;

/// Steps at ticks with no row are charged to the budget this many at a time.
const LOOK_UPS_A_CHARGE: u64 = 1_024;

/// Ticks that have one event and one verdict of the demand engine.
pub struct Alike<'a> {
    pub ticks: Range<Tick>,
    pub event: &'a Props,
    /// The tick since which no row has come.
    pub stretch: Tick,
    pub by_demands: Verdict,
    pub rows: u64,
    /// It has counted all these ticks.
    pub counter: &'a Counter,
}

pub struct Tracker {
    /// Its strategy is the one that was asked for.
    pub plan: Plan,
    /// With local monitors, then without, and in the end not at all.
    pub machine: Option<Machine>,
    pub ledger: Ledger,
    /// The exact monitor can find what the demand engine does not.
    needs_exact_test: bool,
    /// What the exact monitor said at the latest tick.
    pub exact_verdict: Verdict,
    /// The stretch in which a cycle is looked for, with its verdict of the demand engine, and what has been found.
    searched: (Tick, Verdict),
    laps: Laps<Lap>,
    cycle: Option<Lap>,
    look_ups: u64,
}

impl Tracker {
    pub fn new(plan: Plan, budget: Budget, ledger: Ledger, needs_exact_test: bool) -> Tracker {
        Tracker {
            machine: Some(Machine::new(plan.clone(), CACHE_BYTES, budget)),
            plan,
            ledger,
            needs_exact_test,
            exact_verdict: Verdict::Open,
            searched: (Tick::NEVER, Verdict::Open),
            laps: Laps::new(),
            cycle: None,
            look_ups: 0,
        }
    }

    /// The strategy that is running.
    pub fn strategy(&self) -> Strategy {
        self.ledger.tally.strategy
    }

    pub fn in_flight(&self) -> bool {
        self.machine.as_ref().is_some_and(Machine::in_flight)
    }

    /// Whether it only repeats itself in the stretch that began at `stretch`, so that more ticks cost no time.
    pub fn is_cycling(&self, stretch: Tick) -> bool {
        let has_lap = self.cycle.as_ref().is_some_and(|lap| self.ledger.may_skip(lap));
        self.machine.is_none() || (self.searched.0 == stretch && has_lap)
    }

    #[inline]
    pub fn advance(&mut self, alike: &Alike, explainer: &mut Explainer) {
        if let Some(machine) = &mut self.machine {
            machine.set_rows(alike.rows);
        }
        if alike.ticks == (alike.stretch..alike.stretch + 1) {
            self.tick(alike, alike.stretch, explainer);
        } else {
            self.repeat(alike, explainer);
        }
    }

    #[inline(always)]
    fn tick(&mut self, alike: &Alike, tick: Tick, explainer: &mut Explainer) {
        let mut stepped = self.machine.as_mut().map(|machine| machine.step(alike.event));
        while let Some(Err(why)) = stepped {
            self.give_up(tick, why);
            stepped = self.machine.as_mut().map(|machine| machine.step(alike.event));
        }
        let outcome = stepped.and_then(Result::ok);
        self.exact_verdict = outcome.map_or(Verdict::Open, |outcome| outcome.central);
        let began = self.ledger.enter(tick, alike.by_demands, self.exact_verdict);
        if let Some(outcome) = outcome {
            self.ledger.enter_local(tick, outcome);
            if alike.counter.latest_inputs.messages > 0
                && tick == alike.ticks.start
                && tick < self.ledger.tally.episodes_end
            {
                self.ledger.enter_inputs(alike.counter.latest_inputs, outcome.sent);
            }
        }
        let ends_episodes = match self.exact_verdict {
            Verdict::Open => false,
            Verdict::Satisfied => true,
            Verdict::Violated => !self.plan.outlasts_violations(),
        };
        if ends_episodes && self.ledger.has_episodes() {
            self.ledger.end_episodes(tick, alike.counter.input_cost(alike.ticks.end - (tick + 1)));
        }
        if began {
            self.explain(alike, tick, explainer);
        }
    }

    #[inline(never)]
    fn explain(&mut self, alike: &Alike, tick: Tick, explainer: &mut Explainer) {
        let explained = match (alike.by_demands, &mut self.machine) {
            (Verdict::Open, Some(machine)) => explainer.foreseen(machine, *alike.event, tick),
            _ => explainer.by_demands(tick),
        };
        if let Some((cause, evidence)) = explained {
            self.ledger.explain(tick, &cause, &evidence);
        }
    }

    /// Lets the local monitors go or, if they are gone, the exact monitor.
    #[cold]
    fn give_up(&mut self, tick: Tick, why: Exhausted) {
        self.laps = Laps::new();
        self.cycle = None;
        if self.strategy() != Strategy::Hub {
            self.ledger.tally.local_given_up = Some(GivenUp { tick, why });
            self.ledger.switch_to_hub();
            if self.machine.as_mut().is_some_and(|machine| machine.drop_local_monitors().is_ok()) {
                return;
            }
        }
        self.machine = None;
        self.ledger.tally.exact_given_up = Some(GivenUp { tick, why });
        self.ledger.tally.inexact = self.needs_exact_test;
    }

    #[inline(never)]
    fn repeat(&mut self, alike: &Alike, explainer: &mut Explainer) {
        if self.searched != (alike.stretch, alike.by_demands) {
            self.searched = (alike.stretch, alike.by_demands);
            self.laps = Laps::new();
            self.cycle = None;
        }
        let Range { start: mut tick, end } = alike.ticks;
        while tick < end {
            if let Some(lap) = self.cycle.as_ref().filter(|lap| lap.length <= end - tick && self.ledger.may_skip(lap)) {
                let laps = (end - tick) / lap.length;
                self.ledger.skip(lap, laps);
                tick += laps * lap.length;
                continue;
            }
            self.tick(alike, tick, explainer);
            tick += 1;
            let Some(machine) = &mut self.machine else {
                if alike.by_demands == Verdict::Violated && tick < end {
                    self.ledger.keep_violating(end - tick);
                }
                return;
            };
            if self.cycle.is_none() {
                let lap = self.laps.pass(machine.configuration(), || self.ledger.start_lap());
                self.cycle = lap.map(|(length, start)| self.ledger.end_lap(length, start));
            }
            self.look_ups += 1;
            if self.look_ups.is_multiple_of(LOOK_UPS_A_CHARGE)
                && let Err(why) = machine.charge_look_ups(LOOK_UPS_A_CHARGE)
            {
                self.give_up(tick, why);
            }
        }
    }

    /// What each local monitor did at the latest tick, whose event this was. The hub's are not the machine's.
    pub fn look_again(&mut self, event: Props, detail: &mut Detail) -> Option<Outcome> {
        let has_local_monitors = self.strategy() != Strategy::Hub;
        self.machine.as_mut().filter(|_| has_local_monitors)?.again(event, detail).ok()
    }

    pub fn closing_round(&mut self, tick: Tick, detail: &mut Detail) -> Option<Outcome> {
        let outcome = self.machine.as_mut().filter(|machine| machine.in_flight())?.run(None, Some(detail));
        match &outcome {
            Ok(outcome) => self.ledger.enter_local(tick, outcome),
            Err(why) => self.give_up(tick, *why),
        }
        outcome.ok()
    }
}
