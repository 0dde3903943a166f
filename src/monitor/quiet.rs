//! The harness of the `quiet` strategy: a broadcast bus.

use super::local::{self, Listener, News};
use super::round::{Act, Finding, Round};
use super::{Body, Message, Plan};
use crate::logic::wire::{Reader, Writer};
use crate::logic::{Id, Logic, Props, Verdict};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bus {
    listeners: Vec<Listener>,
    /// The announcements of the previous tick.
    mail: Vec<Message>,
    /// The previous tick had a central verdict that no monitor has stated. Only the harness reads it.
    owed: bool,
}

impl Bus {
    pub fn new(plan: &Plan) -> Bus {
        Bus { listeners: vec![Listener::NEW; plan.owns.len()], mail: Vec::new(), owed: false }
    }

    pub fn round(&mut self, round: &mut Round) {
        let inbox = std::mem::take(&mut self.mail);
        let history = [round.event.unwrap_or_default()];
        let decided = round.outcome.central != Verdict::Open;
        let (mut late, mut prompt, mut acts) = (None, None, Vec::new());
        for (monitor, listener) in round.plan.monitors().zip(&mut self.listeners) {
            let own = local::project(round.plan, monitor, &history, round.event.is_none());
            let reply =
                listener.tick(round.plan, round.logic, monitor, &own, News { inbox: &inbox, starts: round.starts });
            let sent = reply.announces.map(|values| Message { from: monitor, body: Body::Values(values) });
            let mut received = inbox.iter().filter(|message| message.from != monitor).copied();
            let mut act = |waited, result, sent| {
                if round.detail.is_some() {
                    acts.push(Act { monitor, waited, received: received.by_ref().collect(), result, sent });
                }
            };
            if self.owed && reply.previous != Verdict::Open {
                late.get_or_insert(Finding { verdict: reply.previous, by: monitor, delay: 1 });
                act(Some(1), Id::constant(reply.previous == Verdict::Satisfied), None);
            }
            if let Some(obligation) = reply.obligation {
                if obligation.is_constant() {
                    prompt.get_or_insert(Finding { verdict: obligation.verdict(), by: monitor, delay: 0 });
                }
                act(decided.then_some(0), obligation, sent);
            }
            if let Some(message) = sent {
                round.count(&message);
                self.mail.push(message);
            }
        }
        self.owed = decided && prompt.is_none();
        round.outcome.findings.extend(late.into_iter().chain(prompt));
        if let Some(detail) = &mut round.detail {
            acts.sort_by_key(|act| std::cmp::Reverse(act.waited));
            detail.acts = acts;
        }
    }

    pub fn in_flight(&self) -> bool {
        self.owed
    }

    pub fn weight(&self) -> usize {
        size_of_val(&self.listeners[..]) + size_of_val(&self.mail[..])
    }

    pub fn write(&self, plan: &Plan, logic: &mut Logic, out: &mut Writer) {
        for listener in &self.listeners {
            out.flag(listener.state.is_some());
            listener.state.into_iter().for_each(|state| logic.write(state, out));
            out.values(Props::first(plan.automaton.props()), listener.heard);
            out.flag(listener.has_announced);
        }
        out.number(self.mail.len() as u32);
        self.mail.iter().for_each(|message| message.write(plan, logic, out));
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
            bus.mail.push(Message::read(plan, logic, input)?);
        }
        bus.owed = input.flag()?;
        Some(bus)
    }
}
