//! Some of a property's local monitors, apart from the others: only the wire form of messages passes between them.

use serde::{Deserialize, Serialize};

use super::listener::Listener;
use super::local::{Input, LocalMonitor};
use super::own::OwnEvent;
use super::{Body, CACHE_BYTES, Message, MonitorId, Plan, Strategy, Traffic};
use crate::logic::wire::{Reader, Writer};
use crate::logic::{Exhausted, Logic, Props, Verdict};

/// What a monitor made of one round, if that is a verdict or a message.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Turn {
    pub monitor: MonitorId,
    pub verdict: Verdict,
    pub message: Option<Vec<u8>>,
}

#[derive(Debug)]
pub enum Fault {
    Exhausted(Exhausted),
    Unreadable,
}

impl From<Exhausted> for Fault {
    fn from(why: Exhausted) -> Fault {
        Fault::Exhausted(why)
    }
}

enum Local {
    Relay(LocalMonitor),
    Listener(Listener),
}

/// They have one episode: nothing starts them again after a verdict.
pub struct Apart {
    plan: Plan,
    logic: Logic,
    monitors: Vec<(MonitorId, Local)>,
    /// What all monitors sent in the previous round.
    in_flight: Vec<Message>,
}

impl Apart {
    pub fn new(plan: Plan, seated: &[MonitorId]) -> Apart {
        let local = |&id: &MonitorId| match plan.strategy {
            Strategy::Quiet => (id, Local::Listener(Listener::NEW)),
            _ => (id, Local::Relay(LocalMonitor::new(id))),
        };
        Apart {
            logic: Logic::new(plan.automaton.clone()),
            monitors: seated.iter().map(local).collect(),
            in_flight: Vec::new(),
            plan,
        }
    }

    pub fn in_flight(&self) -> bool {
        !self.in_flight.is_empty()
    }

    /// Each takes its turn, on its own part of the event and its own inbox. A closing round has no event.
    pub fn play(&mut self, starts: bool, event: Option<Props>) -> Result<Vec<Turn>, Fault> {
        let plan = &self.plan;
        let logic = &mut self.logic;
        let delivered = std::mem::take(&mut self.in_flight);
        let mut turns = Vec::new();
        for (id, local) in &mut self.monitors {
            let inbox: Vec<Message> =
                delivered.iter().filter(|message| message.to().is_none_or(|to| to == *id)).copied().collect();
            let starts = starts && (plan.strategy != Strategy::Token || id.index() == 0);
            let input = Input { starts, event: event.map(|event| OwnEvent::project(plan, *id, event)), inbox: &inbox };
            let (verdict, sent) = match local {
                Local::Relay(monitor) => {
                    let mut own = Vec::new();
                    monitor.step(plan, logic, input, &mut own)?;
                    own.first().map_or((Verdict::Open, None), |turn| (turn.verdict, turn.sent))
                }
                Local::Listener(listener) => {
                    let reply = listener.step(plan, logic, *id, input)?;
                    let sent = reply.announces.map(|values| Message { from: *id, body: Body::Values(values) });
                    (reply.obligation.map_or(reply.previous, |(_, verdict)| verdict), sent)
                }
            };
            if verdict != Verdict::Open || sent.is_some() {
                let message = sent.map(|message| written(&message, plan, logic).bytes());
                turns.push(Turn { monitor: *id, verdict, message });
            }
        }
        if self.logic.weight() > CACHE_BYTES {
            self.clear_cache().ok_or(Fault::Exhausted(Exhausted::Nodes))?;
        }
        Ok(turns)
    }

    /// Reads the messages of a round, for the next. Gives each with its size.
    pub fn deliver(&mut self, turns: &[Turn]) -> Result<Vec<(Message, Traffic)>, Fault> {
        let (plan, logic, mut all) = (&self.plan, &mut self.logic, Vec::new());
        for (turn, bytes) in turns.iter().filter_map(|turn| Some((turn, turn.message.as_ref()?))) {
            let message = Message::read(plan, logic, &mut Reader::new(bytes));
            logic.check()?;
            let is_sound = |message: &Message| {
                message.from == turn.monitor && !matches!(message.body, Body::Obligation { episode: 1.., .. })
            };
            let message = message.filter(is_sound).ok_or(Fault::Unreadable)?;
            all.push((message, Traffic::message(written(&message, plan, logic).bits() as u64)));
            self.in_flight.push(message);
        }
        let oldest = self.in_flight.iter().filter_map(|message| logic.urgency(message.obligation()?)).max();
        for (_, local) in &mut self.monitors {
            if let Local::Relay(monitor) = local {
                monitor.keep_latest(plan, oldest.map_or(0, |age| age as usize + 1));
            }
        }
        Ok(all)
    }

    fn clear_cache(&mut self) -> Option<()> {
        let (logic, mut kept) = (&mut self.logic, Writer::default());
        for (_, local) in &self.monitors {
            match local {
                Local::Relay(monitor) => monitor.write(logic, &mut kept),
                Local::Listener(Listener { state: Some(state), .. }) => logic.write(*state, &mut kept),
                Local::Listener(_) => {}
            }
        }
        logic.clear();
        let bytes = kept.bytes();
        let mut input = Reader::new(&bytes);
        for (id, local) in &mut self.monitors {
            match local {
                Local::Relay(monitor) => *monitor = LocalMonitor::read(*id, logic, &mut input)?,
                Local::Listener(Listener { state: Some(state), .. }) => *state = logic.read(&mut input)?,
                Local::Listener(_) => {}
            }
        }
        Some(())
    }
}

fn written(message: &Message, plan: &Plan, logic: &mut Logic) -> Writer {
    let mut out = Writer::default();
    message.write(plan, logic, &mut out);
    out
}
