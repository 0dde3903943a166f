//! The messages that follow from the signals alone, with no monitor to run: inputs, and all those of `hub`.

use super::{Frame, History};
use crate::logic::{Prop, Props};
use crate::monitor::{Act, Detail, Message, Outcome, Strategy};
use crate::sample::is_same;
use crate::units::Tick;
use crate::value::Value;

/// A property's event and the values of its inputs, at one tick.
#[derive(Clone)]
pub struct Sensed {
    pub event: Props,
    pub inputs: Vec<Option<Value>>,
}

pub struct PlainMessages<'a> {
    history: &'a History,
    property: usize,
    strategy: Strategy,
    /// The latest tick that was added and the two before it, in that order.
    pub sensed: [Option<Sensed>; 3],
}

impl PlainMessages<'_> {
    pub fn new(history: &History, property: usize, strategy: Strategy, first: Tick) -> PlainMessages<'_> {
        let mut messages = PlainMessages { history, property, strategy, sensed: [None, None, None] };
        if strategy == Strategy::Hub || !history.seatings[property].inputs.is_empty() {
            for back in [1, 2] {
                let tick = first.0.checked_sub(back).map(Tick).filter(|&tick| tick < history.status.log_end);
                messages.sensed[back as usize - 1] = tick.and_then(|tick| messages.sense(&history.frame(tick)?));
            }
        }
        messages
    }

    fn sense(&self, frame: &Frame) -> Option<Sensed> {
        let seating = &self.history.seatings[self.property];
        let value =
            |id: &crate::spec::program::ReadingId| frame.readings[id.0].as_ref().map(|reading| reading.value.clone());
        Some(Sensed { event: seating.event(frame)?, inputs: seating.inputs.iter().map(value).collect() })
    }

    /// What was sent `back` ticks before `tick`.
    fn sent(&self, tick: Tick, back: usize) -> Vec<Message> {
        let plan = &self.history.seatings[self.property].plan;
        let status = &self.history.status.properties[self.property];
        let end = if self.strategy == Strategy::Hub {
            status.open_until
        } else {
            status.tallies[self.strategy as usize].episodes_end
        };
        let Some(now) = self.sensed[back].as_ref().filter(|_| tick.back(back as u64) < end) else { return Vec::new() };
        let before = self.sensed[back + 1].as_ref();
        let is_new = |at: &u8| {
            before.is_none_or(|before| {
                !is_same(before.inputs[usize::from(*at)].as_ref(), now.inputs[usize::from(*at)].as_ref())
            })
        };
        let changed: Props = (0..=u8::MAX).take(now.inputs.len()).filter(is_new).map(Prop).collect();
        match self.strategy {
            Strategy::Hub => plan.hub.messages(before.map(|before| before.event), now.event, changed).collect(),
            _ => plan.input_messages(changed).collect(),
        }
    }

    /// Adds to what the monitors did at the next tick, which has no frame if it is a closing round.
    pub fn add(&mut self, tick: Tick, frame: Option<&Frame>, outcome: &mut Outcome, detail: &mut Detail) {
        self.sensed.rotate_right(1);
        self.sensed[0] = frame.and_then(|frame| self.sense(frame));
        let act = |monitor, received, sent| Act { monitor, waited: None, received, result: None, sent };
        let plan = &self.history.seatings[self.property].plan;
        let mut received = self.sent(tick, 1);
        if self.strategy == Strategy::Hub {
            // The history keeps how the hub found each incident, and not each later violation of it.
            let latest = self.history.incidents.within(self.property, Tick(0)..tick + 1).rev().take(2);
            let mut findings = latest.filter_map(|entry| Some((entry.first, entry.found(Strategy::Hub)?)));
            let finding = findings.find(|(first, finding)| *first + finding.delay == tick).map(|found| found.1);
            outcome.findings.extend(finding);
            let waited = finding.and_then(|finding| finding.delay.try_into().ok());
            detail.acts.push(Act { waited, ..act(plan.hub.id, std::mem::take(&mut received), None) });
        }
        received.sort_by_key(Message::to);
        let inboxes = received.chunk_by(|a, b| a.to() == b.to());
        detail.acts.splice(..0, inboxes.filter_map(|inbox| Some(act(inbox[0].to()?, inbox.to_vec(), None))));
        for message in self.sent(tick, 0) {
            outcome.sent.messages += 1;
            outcome.senders |= message.from.bit();
            detail.acts.push(act(message.from, Vec::new(), Some(message)));
        }
    }
}
