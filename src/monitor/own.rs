//! One component's share of the events. This is a module of its own, so that not even the monitors can reach the
//! fields, or make an event with more in it than their own propositions.

use smallvec::SmallVec;

use super::{MonitorId, Plan};
use crate::logic::wire::{Reader, Writer};
use crate::logic::{PartialEvent, Prop, Props};

/// An event as one monitor sees it: the paper's projection Πᵢ(σ).
#[derive(Clone, Copy)]
pub struct OwnEvent {
    owns: Props,
    values: Props,
}

impl OwnEvent {
    pub fn project(plan: &Plan, monitor: MonitorId, event: Props) -> OwnEvent {
        let owns = plan.owned_by(monitor);
        OwnEvent { owns, values: event & owns }
    }

    /// The component's propositions that hold.
    pub fn values(self) -> Props {
        self.values
    }

    pub fn seen(self) -> PartialEvent {
        PartialEvent::new(self.owns, self.values)
    }
}

/// A monitor's own recent events, newest first: the paper's σ(−k). Each takes whole bytes, with one bit for each
/// proposition that the monitor owns.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct History(SmallVec<[u8; 16]>);

fn bytes_an_event(owns: Props) -> usize {
    owns.len().div_ceil(8)
}

impl History {
    /// A closing round has no event, but makes the others older. No fact can be about it.
    pub fn record(&mut self, owns: Props, event: Option<OwnEvent>) {
        self.0.insert_many(0, std::iter::repeat_n(0, bytes_an_event(owns)));
        for place in event.into_iter().flat_map(|event| event.values.iter()).map(|prop| owns.count_before(prop)) {
            self.0[place / 8] |= 1 << (place % 8);
        }
    }

    /// Whether a proposition held `age` ticks before the latest, if it is one of `owns`.
    #[inline]
    pub fn recall(&self, owns: Props, age: u32, prop: Prop) -> Option<bool> {
        if !owns.has(prop) {
            return None;
        }
        let place = owns.count_before(prop);
        let byte = self.0.get(age as usize * bytes_an_event(owns) + place / 8);
        debug_assert!(byte.is_some(), "no event is forgotten while a fact about it is in flight");
        byte.map(|byte| byte >> (place % 8) & 1 == 1)
    }

    pub fn keep_latest(&mut self, owns: Props, events: usize) {
        self.0.truncate(events * bytes_an_event(owns));
    }

    pub fn weight(&self) -> usize {
        self.0.len()
    }

    pub fn write(&self, out: &mut Writer) {
        out.number(self.0.len() as u32);
        for &byte in &self.0 {
            out.number(byte.into());
        }
    }

    pub fn read(input: &mut Reader) -> Option<History> {
        (0..input.number()?).map(|_| u8::try_from(input.number()?).ok()).collect::<Option<_>>().map(History)
    }
}
