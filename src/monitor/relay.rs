//! The harness of the `paper` and `token` strategies: it starts and ends episodes, and carries the messages.

use std::cmp::Reverse;

use super::Finding;
use super::local::{Input, LocalMonitor, Turn};
use super::own::OwnEvent;
use super::round::{Act, Round};
use super::{Body, Message, Plan, Strategy};
use crate::logic::wire::{Reader, Writer};
use crate::logic::{Exhausted, Logic, Verdict};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Relay {
    monitors: Vec<LocalMonitor>,
    /// Sent in the previous tick, by receiver.
    in_flight: Vec<Message>,
    /// For each episode, newest first: the ticks since its central verdict. They only serve to measure the delay.
    waited: Vec<Option<u32>>,
}

impl Relay {
    pub fn new(plan: &Plan) -> Relay {
        Relay { monitors: plan.monitors().map(LocalMonitor::new).collect(), in_flight: Vec::new(), waited: Vec::new() }
    }

    pub fn round(&mut self, round: &mut Round) -> Result<(), Exhausted> {
        self.keep_time(round);
        let delivered = std::mem::take(&mut self.in_flight);
        let turns = self.step_monitors(round, &delivered)?;
        let mut ended = Vec::new();
        for turns in turns.chunk_by(|a, b| a.episode == b.episode) {
            if !self.conclude(round, turns, &delivered) {
                ended.push(turns[0].episode);
            }
        }
        self.end_episodes(&ended);
        self.in_flight.sort_by_key(Message::to);
        // Histories that are no longer than they need be make equal configurations look equal.
        let oldest = self.in_flight.iter().filter_map(|message| round.logic.urgency(message.obligation()?)).max();
        for monitor in &mut self.monitors {
            monitor.keep_latest(round.plan, oldest.map_or(0, |age| age as usize + 1));
        }
        Ok(())
    }

    fn keep_time(&mut self, round: &Round) {
        for waited in self.waited.iter_mut().flatten() {
            *waited += 1;
        }
        if round.starts {
            self.waited.insert(0, None);
            self.rename_episodes(|episode| Some(episode + 1));
        }
        if round.outcome.central != Verdict::Open {
            self.waited[0] = Some(0);
        }
    }

    /// Gives the turns of all monitors, oldest episode first, and within one in priority order.
    fn step_monitors(&mut self, round: &mut Round, mut delivered: &[Message]) -> Result<Vec<Turn>, Exhausted> {
        let mut turns = Vec::new();
        for (id, monitor) in round.plan.monitors().zip(&mut self.monitors) {
            let (inbox, rest) = delivered.split_at(delivered.partition_point(|message| message.to() == Some(id)));
            delivered = rest;
            let starts = round.starts && (round.plan.strategy == Strategy::Paper || id.index() == 0);
            let event = round.event.map(|event| OwnEvent::project(round.plan, id, event));
            monitor.step(round.plan, round.logic, Input { starts, event, inbox }, &mut turns)?;
        }
        turns.sort_by_key(|turn| Reverse(turn.episode));
        Ok(turns)
    }

    /// Takes the verdict of one episode's turns, or else their messages. Returns whether the episode goes on.
    fn conclude(&mut self, round: &mut Round, turns: &[Turn], delivered: &[Message]) -> bool {
        let episode = turns[0].episode;
        let decided = turns.iter().find(|turn| turn.verdict != Verdict::Open);
        let waited = self.waited[episode as usize];
        if let Some(turn) = decided {
            debug_assert!(waited.is_some(), "no local verdict comes before the central one");
            let delay = waited.unwrap_or(0).into();
            round.outcome.findings.push(Finding { verdict: turn.verdict, by: turn.monitor, delay });
        }
        for turn in turns {
            // An episode sends nothing in the tick of its verdict.
            let sent = turn.sent.filter(|_| decided.is_none());
            if let Some(message) = sent {
                round.count(&message);
                self.in_flight.push(message);
            }
            if let Some(detail) = &mut round.detail {
                let is_own = |message: &&Message| matches!(message.body, Body::Obligation { to, episode: of, .. } if (to, of) == (turn.monitor, episode));
                let received = delivered.iter().filter(is_own).copied().collect();
                detail.acts.push(Act { monitor: turn.monitor, waited, received, result: Some(turn.obligation), sent });
            }
        }
        decided.is_none()
    }

    /// `ended` is in order, oldest first.
    fn end_episodes(&mut self, ended: &[u32]) {
        for &gone in ended {
            self.waited.remove(gone as usize);
            self.rename_episodes(|episode| (episode != gone).then(|| episode - u32::from(episode > gone)));
        }
    }

    fn rename_episodes(&mut self, rename: impl Fn(u32) -> Option<u32>) {
        for monitor in &mut self.monitors {
            monitor.rename_episodes(&rename);
        }
        for message in &mut self.in_flight {
            if let Body::Obligation { episode, .. } = &mut message.body {
                *episode = rename(*episode).unwrap_or(*episode);
            }
        }
    }

    pub fn in_flight(&self) -> bool {
        !self.in_flight.is_empty()
    }

    pub fn weight(&self) -> usize {
        let monitors: usize = self.monitors.iter().map(LocalMonitor::weight).sum();
        monitors + size_of_val(&self.in_flight[..]) + size_of_val(&self.waited[..])
    }

    pub fn write(&self, plan: &Plan, logic: &mut Logic, out: &mut Writer) {
        for monitor in &self.monitors {
            monitor.write(logic, out);
        }
        out.number(self.in_flight.len() as u32);
        for message in &self.in_flight {
            message.write(plan, logic, out);
        }
        out.number(self.waited.len() as u32);
        for waited in &self.waited {
            out.number(waited.map_or(0, |waited| waited + 1));
        }
    }

    pub fn read(plan: &Plan, logic: &mut Logic, input: &mut Reader) -> Option<Relay> {
        let monitors = plan.monitors().map(|id| LocalMonitor::read(id, logic, input)).collect::<Option<_>>()?;
        let in_flight = (0..input.number()?).map(|_| Message::read(plan, logic, input)).collect::<Option<_>>()?;
        let waited = (0..input.number()?).map(|_| Some(input.number()?.checked_sub(1))).collect::<Option<_>>()?;
        Some(Relay { monitors, in_flight, waited })
    }
}
