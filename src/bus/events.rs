//! Puts together, from tracks, the events of one property as far as a node's monitors can know them.

use std::collections::VecDeque;
use std::ops::Range;

use super::layout::Layout;
use super::packet::TrackValue;
use crate::logic::{Prop, Props};
use crate::monitor::MonitorId;
use crate::sample::{Across, is_same};
use crate::spec::PropId;
use crate::spec::program::InputId;
use crate::units::{Grid, Tick};

/// Ticks with one event.
pub struct Stretch {
    pub ticks: Range<Tick>,
    pub event: Props,
    /// The parties that have told something new at the first of them, and the inputs that have changed, by their
    /// places. At the property's first tick, all is new.
    pub new_parts: Props,
    pub new_inputs: Props,
}

struct Inbox {
    track: usize,
    carries: Carries,
    queue: VecDeque<(Tick, TrackValue)>,
    latest: Option<TrackValue>,
}

enum Carries {
    Own,
    /// With the proposition that stands for each of the party's parts.
    Told(MonitorId, Vec<Prop>),
    Input(Prop, InputId),
}

pub struct Events {
    inboxes: Vec<Inbox>,
    /// Works out these propositions from the inputs.
    across: Option<(Across, Vec<(Prop, PropId)>)>,
    /// The first tick that has not been given.
    pub tick: Tick,
    pub start: Option<Tick>,
}

impl Events {
    /// `seated` are the monitors whose own propositions count. `stand_ins` is by party, or empty.
    pub fn new(layout: &Layout, property: usize, seated: &[MonitorId], stand_ins: &[Vec<Prop>]) -> Events {
        let placed = &layout.properties[property];
        let ids = &layout.spec.properties[property].props;
        let own = seated.iter().map(|&party| (placed.own_track(party), Carries::Own));
        let told = placed.plan.parties.all().map(|party| {
            (placed.told_track(party), Carries::Told(party, stand_ins.get(party.index()).cloned().unwrap_or_default()))
        });
        let inputs = placed.inputs.iter().zip(0..=u8::MAX).map(|(&id, place)| (id.0, Carries::Input(Prop(place), id)));
        let inbox = |(track, carries)| Inbox { track, carries, queue: VecDeque::new(), latest: None };
        let across = || {
            let props = placed.plan.parties.across.iter().map(|prop| (prop, ids[prop.index()]));
            (Across::new(&layout.spec, &placed.inputs), props.collect())
        };
        Events {
            inboxes: own.chain(told).chain(inputs).map(inbox).collect(),
            across: (!placed.inputs.is_empty()).then(across),
            tick: Tick(0),
            start: None,
        }
    }

    /// The track of each inbox.
    pub fn tracks(&self) -> impl Iterator<Item = usize> {
        self.inboxes.iter().map(|inbox| inbox.track)
    }

    pub fn add(&mut self, inbox: usize, changes: impl Iterator<Item = (Tick, TrackValue)>) {
        self.inboxes[inbox].queue.extend(changes);
    }

    /// Up to `most` more ticks before `horizon`. Those at which a proposition has no value yet are passed over.
    pub fn next(&mut self, horizon: Tick, most: u64, grid: Grid) -> Option<Stretch> {
        while self.tick < horizon {
            let mut stretch = Stretch {
                ticks: self.tick..horizon,
                event: Props::NONE,
                new_parts: Props::NONE,
                new_inputs: Props::NONE,
            };
            let mut is_ready = true;
            for inbox in &mut self.inboxes {
                is_ready &= inbox.play(&mut stretch, self.across.as_mut().map(|across| &mut across.0));
            }
            if let Some((across, props)) = &mut self.across {
                stretch.ticks.end = stretch.ticks.end.min(across.evaluate(self.tick, grid));
                for &(prop, id) in &*props {
                    is_ready &= across.truth(id).map(|holds| stretch.event.set(prop, holds)).is_some();
                }
            }
            if !is_ready {
                self.tick = stretch.ticks.end;
                continue;
            }
            if *self.start.get_or_insert(self.tick) == self.tick {
                stretch.new_parts = !Props::NONE;
                stretch.new_inputs = !Props::NONE;
            }
            stretch.ticks.end = stretch.ticks.end.min(self.tick + most);
            self.tick = stretch.ticks.end;
            return Some(stretch);
        }
        None
    }
}

impl Inbox {
    /// Adds its value to a stretch, and ends that at its next change. Returns whether the property can do with it.
    fn play(&mut self, stretch: &mut Stretch, across: Option<&mut Across>) -> bool {
        let mut new = None;
        while let Some((_, said)) = self.queue.pop_front_if(|change| change.0 <= stretch.ticks.start) {
            new = Some(said);
        }
        stretch.ticks.end = self.queue.front().map_or(Tick::NEVER, |change| change.0).min(stretch.ticks.end);
        if let Some(new) = new {
            match (&self.carries, &new, across) {
                (Carries::Told(party, _), ..) => {
                    stretch.new_parts.set(Prop(party.0), self.latest.as_ref() != Some(&new))
                }
                (Carries::Input(place, id), TrackValue::Input(datum, is_whole), Some(across)) => {
                    let value = datum.value();
                    stretch.new_inputs.set(*place, !is_same(across.input(*id), value.as_ref()));
                    across.receive(*id, value, *is_whole);
                }
                _ => {}
            }
            self.latest = Some(new);
        }
        match (&self.carries, self.latest.as_ref().map(TrackValue::as_flags)) {
            (Carries::Input(..), _) => {}
            (_, None) => return false,
            (Carries::Own, Some(flags)) => stretch.event = stretch.event | flags,
            (Carries::Told(_, stand_ins), Some(flags)) => {
                for (&prop, place) in stand_ins.iter().zip(0..=u8::MAX) {
                    stretch.event.set(prop, flags.has(Prop(place)));
                }
            }
        }
        true
    }
}
