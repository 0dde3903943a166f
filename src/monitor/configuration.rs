//! All the monitors of one property between two ticks. Nothing in it names a tick, so equal configurations behave alike.

use super::quiet::Bus;
use super::relay::Relay;
use super::round::Round;
use super::{Plan, Strategy};
use crate::logic::wire::{Reader, Writer};
use crate::logic::{Exhausted, Id, Logic, PartialEvent, Props, Verdict};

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
    /// The `hub` strategy has no obligations, and is counted apart from the machine.
    None,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Configuration {
    central: Central,
    team: Team,
    /// Where the local monitors lag: the tick that they take next.
    behind: Option<Behind>,
    /// The local monitors have had their one episode, and are not told of the central monitor's later ones.
    is_team_retired: bool,
}

/// A tick that the central monitor has had.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Behind {
    event: Props,
    starts: bool,
    central: Verdict,
}

impl Configuration {
    pub fn new(plan: &Plan) -> Configuration {
        let team = match plan.strategy {
            Strategy::Paper | Strategy::Token => Team::Relay(Relay::new(plan)),
            Strategy::Quiet => Team::Bus(Bus::new(plan)),
            Strategy::Hub => Team::None,
        };
        Configuration { central: Central::Armed, team, behind: None, is_team_retired: false }
    }

    /// The same, without local monitors.
    pub fn central_alone(&self) -> Configuration {
        Configuration { central: self.central, team: Team::None, behind: None, is_team_retired: false }
    }

    /// The state in which the central monitor meets the next tick, unless it has ended.
    pub fn state(&self, logic: &Logic) -> Option<Id> {
        match self.central {
            Central::Armed => Some(logic.initial()),
            Central::Running(state) => Some(state),
            Central::Ended => None,
        }
    }

    pub fn round(&mut self, round: &mut Round) -> Result<(), Exhausted> {
        if let (Some(event), Some(state)) = (round.event, self.state(round.logic)) {
            round.starts = self.central == Central::Armed;
            self.step_central(round, state, event)?;
        }
        if self.team == Team::None {
            return Ok(());
        }
        let central = round.outcome.central;
        if self.is_team_retired {
            round.starts = false;
            round.outcome.central = Verdict::Open;
        }
        if round.plan.lag() > 0 {
            self.lagging_round(round)?;
        } else {
            self.local_round(round)?;
        }
        round.outcome.central = central;
        self.is_team_retired |= round.plan.has_one_local_episode && central != Verdict::Open;
        Ok(())
    }

    /// The local monitors take the tick before, whose inputs have just reached their owners.
    fn lagging_round(&mut self, round: &mut Round) -> Result<(), Exhausted> {
        let central = round.outcome.central;
        let now = round.event.map(|event| Behind { event, starts: round.starts, central });
        let before = std::mem::replace(&mut self.behind, now);
        if before.is_none() && now.is_some() {
            return Ok(());
        }
        round.event = before.map(|before| before.event);
        round.starts = before.is_some_and(|before| before.starts);
        round.outcome.central = before.map_or(Verdict::Open, |before| before.central);
        self.local_round(round)?;
        for finding in &mut round.outcome.findings {
            finding.delay += 1;
        }
        for waited in round.detail.iter_mut().flat_map(|detail| &mut detail.acts).filter_map(|act| act.waited.as_mut())
        {
            *waited += 1;
        }
        Ok(())
    }

    fn local_round(&mut self, round: &mut Round) -> Result<(), Exhausted> {
        match &mut self.team {
            Team::Relay(relay) => relay.round(round),
            Team::Bus(bus) => bus.round(round),
            Team::None => Ok(()),
        }
    }

    fn step_central(&mut self, round: &mut Round, state: Id, event: Props) -> Result<(), Exhausted> {
        let next = round.logic.step(state, &PartialEvent::whole(event));
        round.outcome.central = round.logic.verdict(next)?;
        round.outcome.inexact = round.logic.gave_up(next);
        self.central = match round.outcome.central {
            Verdict::Open => Central::Running(next),
            Verdict::Violated if round.plan.rearms => Central::Armed,
            _ => Central::Ended,
        };
        if let Some(detail) = &mut round.detail {
            detail.central = Some(next);
        }
        Ok(())
    }

    /// Whether a closing round has anything to deliver.
    pub fn in_flight(&self) -> bool {
        match &self.team {
            _ if self.behind.is_some() => true,
            Team::Relay(relay) => relay.in_flight(),
            Team::Bus(bus) => bus.in_flight(),
            Team::None => false,
        }
    }

    /// Roughly its size in bytes.
    pub fn weight(&self) -> usize {
        size_of::<Configuration>()
            + match &self.team {
                Team::Relay(relay) => relay.weight(),
                Team::Bus(bus) => bus.weight(),
                Team::None => 0,
            }
    }

    pub fn write(&self, plan: &Plan, logic: &mut Logic, out: &mut Writer) {
        out.flag(matches!(self.central, Central::Running(_)));
        match self.central {
            Central::Running(state) => logic.write(state, out),
            other => out.flag(other == Central::Armed),
        }
        out.flag(self.is_team_retired);
        out.flag(self.behind.is_some());
        if let Some(Behind { event, starts, central }) = self.behind {
            out.values(Props::first(plan.automaton.props()), event);
            for flag in [starts, central == Verdict::Violated, central == Verdict::Satisfied] {
                out.flag(flag);
            }
        }
        match &self.team {
            Team::Relay(relay) => relay.write(plan, logic, out),
            Team::Bus(bus) => bus.write(plan, logic, out),
            Team::None => {}
        }
    }

    pub fn read(plan: &Plan, logic: &mut Logic, input: &mut Reader) -> Option<Configuration> {
        let central = match input.flag()? {
            true => Central::Running(logic.read(input)?),
            false if input.flag()? => Central::Armed,
            false => Central::Ended,
        };
        let is_team_retired = input.flag()?;
        let mut behind = None;
        if input.flag()? {
            let event = input.values(Props::first(plan.automaton.props()))?;
            let starts = input.flag()?;
            let central = match (input.flag()?, input.flag()?) {
                (true, _) => Verdict::Violated,
                (_, true) => Verdict::Satisfied,
                _ => Verdict::Open,
            };
            behind = Some(Behind { event, starts, central });
        }
        let team = match plan.strategy {
            Strategy::Paper | Strategy::Token => Team::Relay(Relay::read(plan, logic, input)?),
            Strategy::Quiet => Team::Bus(Bus::read(plan, logic, input)?),
            Strategy::Hub => Team::None,
        };
        Some(Configuration { central, team, behind, is_team_retired })
    }
}
