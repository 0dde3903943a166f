//! The monitors of every property of a spec.

use super::{Setup, Tracker};
use crate::logic::{Prop, Props};
use crate::monitor::{CACHE_BYTES, Detail, Machine, Plan, Strategy};
use crate::sample::{self, Signals};
use crate::spec::{ComponentId, PropId, Property, Spec};
use crate::units::Tick;

/// One property under each strategy of the run.
pub struct Monitored {
    props: Vec<PropId>,
    event: Props,
    /// The component of each local monitor.
    pub components: Vec<ComponentId>,
    pub trackers: Vec<Tracker>,
    /// The first tick at which all its propositions had a value, and the one that came last.
    pub start: Option<(Tick, Option<PropId>)>,
    awaited: Option<PropId>,
}

/// Is shown what each monitor did in a tick, with the place of its property.
pub type Observer<'a> = dyn FnMut(usize, &[ComponentId], &Tracker, &Detail) + 'a;

pub struct Monitors {
    pub properties: Vec<Monitored>,
}

fn plan(spec: &Spec, property: &Property, components: &[ComponentId], strategy: Strategy) -> Plan {
    let owned = |component: &ComponentId| {
        let props = property.props.iter().zip(0..=u8::MAX);
        props.filter(|(id, _)| spec.props[id.0].component == *component).map(|(_, prop)| Prop(prop)).collect()
    };
    Plan {
        automaton: property.automaton.clone(),
        owns: components.iter().map(owned).collect(),
        rearms: property.formula.rearms(),
        strategy,
    }
}

impl Monitors {
    pub fn new(setup: &Setup) -> Monitors {
        let spec = &*setup.spec;
        let monitored = |property: &Property| {
            let components = spec.monitors_of(property, &setup.priority);
            let own = sample::readings(spec).filter(|reading| property.props.contains(&reading.1));
            let readings: Vec<_> = own.map(|reading| reading.0).collect();
            let tracker = |(at, &strategy): (usize, &Strategy)| {
                let machine = Machine::new(plan(spec, property, &components, strategy), CACHE_BYTES);
                Tracker::new(machine, setup, (at == 0).then(|| readings.clone()))
            };
            let trackers = setup.strategies.iter().enumerate().map(tracker).collect();
            Monitored {
                props: property.props.clone(),
                event: Props::NONE,
                components,
                trackers,
                start: None,
                awaited: None,
            }
        };
        Monitors { properties: spec.properties.iter().map(monitored).collect() }
    }

    pub fn trackers(&self) -> impl Iterator<Item = &Tracker> {
        self.properties.iter().flat_map(|property| &property.trackers)
    }

    pub fn trackers_mut(&mut self) -> impl Iterator<Item = &mut Tracker> {
        self.properties.iter_mut().flat_map(|property| &mut property.trackers)
    }

    /// Runs `count` ticks with the same values.
    #[inline]
    pub fn advance(&mut self, first: Tick, count: u64, signals: &Signals) {
        self.resume(first, first, count, signals);
    }

    /// Runs `count` ticks from `first` on, of a stretch with the same values that began at `stretch`.
    #[inline]
    pub fn resume(&mut self, stretch: Tick, first: Tick, count: u64, signals: &Signals) {
        for property in &mut self.properties {
            if property.sense(first, signals) {
                let event = &property.event;
                property.trackers.iter_mut().for_each(|tracker| tracker.advance(event, stretch, first, count, signals));
            }
        }
    }

    /// Runs one tick, and shows all that happens in it.
    pub fn observe(&mut self, tick: Tick, signals: &Signals, observer: &mut Observer) {
        let mut detail = Detail::default();
        for (index, property) in self.properties.iter_mut().enumerate() {
            if !property.sense(tick, signals) {
                continue;
            }
            for tracker in &mut property.trackers {
                tracker.observe(Some((property.event, signals)), tick, &mut detail);
                observer(index, &property.components, tracker, &detail);
            }
        }
    }

    /// Whether the rest of the stretch that began at `stretch` only repeats itself, for every property.
    pub fn are_cycling(&self, stretch: Tick) -> bool {
        let mut started = self.properties.iter().filter(|property| property.start.is_some());
        started.all(|property| property.trackers.iter().all(|tracker| tracker.is_cycling(stretch)))
    }

    pub fn in_flight(&self) -> bool {
        self.trackers().any(Tracker::in_flight)
    }

    pub fn closing_round(&mut self, tick: Tick, mut observer: Option<&mut Observer>) {
        let mut detail = Detail::default();
        for (index, property) in self.properties.iter_mut().enumerate() {
            for tracker in property.trackers.iter_mut().filter(|tracker| tracker.in_flight()) {
                tracker.observe(None, tick, &mut detail);
                observer.iter_mut().for_each(|observer| observer(index, &property.components, tracker, &detail));
            }
        }
    }
}

impl Monitored {
    /// Brings its event up to date. Returns whether it has one.
    #[inline]
    fn sense(&mut self, tick: Tick, signals: &Signals) -> bool {
        if let Err(prop) = self.event.gather(&self.props, |&prop| signals.truth(prop).ok_or(prop)) {
            self.awaited = Some(prop);
            return false;
        }
        self.start.get_or_insert((tick, self.awaited));
        true
    }
}
