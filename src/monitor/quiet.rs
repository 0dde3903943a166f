//! The harness of the `quiet` strategy: a broadcast bus.

use super::Finding;
use super::listener::Listener;
use super::local::Input;
use super::own::OwnEvent;
use super::round::{Act, Round};
use super::{Body, Message, Plan};
use crate::logic::wire::{Reader, Writer};
use crate::logic::{Exhausted, Id, Logic, Props, Verdict};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bus {
    listeners: Vec<Listener>,
    /// The announcements of the previous tick.
    in_flight: Vec<Message>,
    /// The previous tick had a central verdict that no monitor has stated. Only the harness reads it.
    owed: bool,
}

impl Bus {
    pub fn new(plan: &Plan) -> Bus {
        Bus { listeners: vec![Listener::NEW; plan.owns.len()], in_flight: Vec::new(), owed: false }
    }

    pub fn round(&mut self, round: &mut Round) -> Result<(), Exhausted> {
        let inbox = std::mem::take(&mut self.in_flight);
        let decided = round.outcome.central != Verdict::Open;
        let (mut late, mut prompt, mut acts) = (None, None, Vec::new());
        for (monitor, listener) in round.plan.monitors().zip(&mut self.listeners) {
            let event = round.event.map(|event| OwnEvent::project(round.plan, monitor, event));
            let input = Input { starts: round.starts, event, inbox: &inbox };
            let reply = listener.step(round.plan, round.logic, monitor, input)?;
            let sent = reply.announces.map(|values| Message { from: monitor, body: Body::Values(values) });
            let mut received = inbox.iter().filter(|message| message.from != monitor).copied();
            let mut act = |waited, result, sent| {
                if round.detail.is_some() {
                    acts.push(Act {
                        monitor,
                        waited,
                        received: received.by_ref().collect(),
                        result: Some(result),
                        sent,
                    });
                }
            };
            if self.owed && reply.previous != Verdict::Open {
                late.get_or_insert(Finding { verdict: reply.previous, by: monitor, delay: 1 });
                act(Some(1), Id::constant(reply.previous == Verdict::Satisfied), None);
            }
            if let Some((obligation, verdict)) = reply.obligation {
                if verdict != Verdict::Open {
                    prompt.get_or_insert(Finding { verdict, by: monitor, delay: 0 });
                }
                act(decided.then_some(0), obligation, sent);
            }
            if let Some(message) = sent {
                round.count(&message);
                self.in_flight.push(message);
            }
        }
        self.owed = decided && prompt.is_none();
        round.outcome.findings.extend(late.into_iter().chain(prompt));
        if let Some(detail) = &mut round.detail {
            acts.sort_by_key(|act| std::cmp::Reverse(act.waited));
            detail.acts = acts;
        }
        Ok(())
    }

    pub fn in_flight(&self) -> bool {
        self.owed
    }

    pub fn weight(&self) -> usize {
        size_of_val(&self.listeners[..]) + size_of_val(&self.in_flight[..])
    }

    pub fn write(&self, plan: &Plan, logic: &mut Logic, out: &mut Writer) {
        for listener in &self.listeners {
            out.flag(listener.state.is_some());
            if let Some(state) = listener.state {
                logic.write(state, out);
            }
            out.values(Props::first(plan.automaton.props()), listener.heard);
            out.flag(listener.has_announced);
        }
        out.number(self.in_flight.len() as u32);
        for message in &self.in_flight {
            message.write(plan, logic, out);
        }
        out.flag(self.owed);
    }

    pub fn read(plan: &Plan, logic: &mut Logic, input: &mut Reader) -> Option<Bus> {
        let mut bus = Bus::new(plan);
        for listener in &mut bus.listeners {
            listener.state = if input.flag()? { Some(logic.read(input)?) } else { None };
            listener.heard = input.values(Props::first(plan.automaton.props()))?;
            listener.has_announced = input.flag()?;
        }
        for _ in 0..input.number()? {
            bus.in_flight.push(Message::read(plan, logic, input)?);
        }
        bus.owed = input.flag()?;
        Some(bus)
    }
}
