//! All the monitors of one property between two ticks. Nothing in it names a tick, so equal worlds behave alike.

use super::quiet::Bus;
use super::relay::Relay;
use super::round::Round;
use super::{Message, Plan, Strategy};
use crate::logic::wire::{Reader, Writer};
use crate::logic::{Id, Logic, Props, Sight, Verdict};

/// The central monitor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Central {
    /// An episode starts with the next tick.
    Armed,
    Running(Id),
    Ended,
}

/// The local monitors.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Team {
    Relay(Relay),
    Bus(Bus),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct World {
    central: Central,
    team: Team,
    /// The last event that the on-change baseline reported.
    reported: Option<Props>,
}

impl World {
    pub fn new(plan: &Plan) -> World {
        let team = match plan.strategy {
            Strategy::Paper | Strategy::Token => Team::Relay(Relay::default()),
            Strategy::Quiet => Team::Bus(Bus::new(plan)),
        };
        World { central: Central::Armed, team, reported: None }
    }

    /// The state in which the central monitor meets the next tick, unless it has ended.
    pub fn state(&self, logic: &Logic) -> Option<Id> {
        match self.central {
            Central::Armed => Some(logic.initial()),
            Central::Running(state) => Some(state),
            Central::Ended => None,
        }
    }

    pub fn round(&mut self, round: &mut Round) {
        if let (Some(event), Some(state)) = (round.event, self.state(round.logic)) {
            round.starts = self.central == Central::Armed;
            self.count_baselines(round, event);
            self.step_central(round, state, event);
        }
        match &mut self.team {
            Team::Relay(relay) => relay.round(round),
            Team::Bus(bus) => bus.round(round),
        }
    }

    fn step_central(&mut self, round: &mut Round, state: Id, event: Props) {
        let next = round.logic.step(state, &Sight::whole(event));
        round.outcome.central = next.verdict();
        round.outcome.inexact = round.logic.gave_up(next);
        round.outcome.started = round.logic.started(state, next);
        self.central = match next.verdict() {
            Verdict::Open => Central::Running(next),
            Verdict::Violated if round.plan.rearms => Central::Armed,
            _ => Central::Ended,
        };
        if let Some(detail) = &mut round.detail {
            detail.central = Some(next);
        }
    }

    fn count_baselines(&mut self, round: &mut Round, event: Props) {
        let changed = self.reported.replace(event).map(|before| before ^ event);
        for monitor in round.plan.monitors() {
            let bits = Message::report_bits(round.plan, monitor);
            round.outcome.cost.central.count(bits);
            if changed.is_none_or(|changed| !(changed & round.plan.owned_by(monitor)).is_empty()) {
                round.outcome.cost.on_change.count(bits);
            }
        }
    }

    /// Whether a closing round has anything to deliver.
    pub fn in_flight(&self) -> bool {
        match &self.team {
            Team::Relay(relay) => relay.in_flight(),
            Team::Bus(bus) => bus.in_flight(),
        }
    }

    /// Roughly its size in bytes.
    pub fn weight(&self) -> usize {
        size_of::<World>()
            + match &self.team {
                Team::Relay(relay) => relay.weight(),
                Team::Bus(bus) => bus.weight(),
            }
    }

    pub fn write(&self, plan: &Plan, logic: &mut Logic, out: &mut Writer) {
        out.flag(matches!(self.central, Central::Running(_)));
        match self.central {
            Central::Running(state) => logic.write(state, out),
            other => out.flag(other == Central::Armed),
        }
        out.flag(self.reported.is_some());
        self.reported.into_iter().for_each(|event| out.values(Props::first(plan.automaton.props()), event));
        match &self.team {
            Team::Relay(relay) => relay.write(plan, logic, out),
            Team::Bus(bus) => bus.write(plan, logic, out),
        }
    }

    pub fn read(plan: &Plan, logic: &mut Logic, input: &mut Reader) -> Option<World> {
        let central = match input.flag()? {
            true => Central::Running(logic.read(input)?),
            false if input.flag()? => Central::Armed,
            false => Central::Ended,
        };
        let reported = if input.flag()? { Some(input.values(Props::first(plan.automaton.props()))?) } else { None };
        let team = match plan.strategy {
            Strategy::Paper | Strategy::Token => Team::Relay(Relay::read(plan, logic, input)?),
            Strategy::Quiet => Team::Bus(Bus::read(plan, logic, input)?),
        };
        Some(World { central, team, reported })
    }
}
