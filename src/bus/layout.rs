//! What everyone works out alike from the spec: who monitors what, and which tracks there are.

use std::sync::Arc;
use std::time::Duration;

use super::digest::Digest;
use crate::monitor::{MonitorId, Plan, Strategy};
use crate::run::{self, Setup};
use crate::spec::program::InputId;
use crate::spec::{ComponentId, Spec};

/// However short `patience` is, a node has this long to be started again before it is given up.
const LEAST_GRACE: Duration = Duration::from_secs(10);

pub struct Layout {
    pub spec: Arc<Spec>,
    pub strategy: Strategy,
    pub fingerprint: u64,
    /// By property.
    pub properties: Vec<PropertyLayout>,
    pub tracks: Vec<TrackKind>,
}

/// The monitors of one property.
pub struct PropertyLayout {
    pub plan: Plan,
    /// The component of each party.
    pub components: Vec<ComponentId>,
    pub inputs: Vec<InputId>,
    first_track: usize,
}

/// A value that changes from tick to tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TrackKind {
    Input(InputId),
    /// What a party tells of a property, from when its propositions have values: to a hub its parts, else nothing.
    Told {
        property: usize,
        party: MonitorId,
    },
    /// Its propositions. They never leave its node.
    Own {
        property: usize,
        party: MonitorId,
    },
}

impl PropertyLayout {
    pub fn told_track(&self, party: MonitorId) -> usize {
        self.first_track + 2 * party.index()
    }

    pub fn own_track(&self, party: MonitorId) -> usize {
        self.told_track(party) + 1
    }

    /// The party whose node gives the account.
    pub fn reporter(&self) -> MonitorId {
        if self.plan.strategy == Strategy::Hub { self.plan.hub.id } else { MonitorId(0) }
    }

    /// Those of these components that run a monitor. Under `hub` only the hub has one to run.
    pub fn seated(&self, here: &[ComponentId]) -> Vec<MonitorId> {
        let has_seat = |monitor: &MonitorId| self.plan.strategy != Strategy::Hub || *monitor == self.plan.hub.id;
        self.plan
            .monitors()
            .filter(has_seat)
            .filter(|monitor| here.contains(&self.components[monitor.index()]))
            .collect()
    }
}

impl Layout {
    pub fn new(setup: &Setup) -> Layout {
        let spec = setup.spec.clone();
        // An input's track has the input's number.
        let mut tracks: Vec<TrackKind> = (0..spec.program.inputs.len()).map(InputId).map(TrackKind::Input).collect();
        let mut properties = Vec::new();
        for (index, property) in spec.properties.iter().enumerate() {
            let components = spec.parties_to(property, &setup.priority);
            let strategy = property.using.unwrap_or(setup.strategy);
            let plan = Plan { strategy, rearms: false, ..run::plan(&spec, property, &components) };
            let first_track = tracks.len();
            for party in plan.parties.all() {
                tracks.extend([TrackKind::Told { property: index, party }, TrackKind::Own { property: index, party }]);
            }
            properties.push(PropertyLayout { plan, components, inputs: spec.inputs_of(property), first_track });
        }
        let mut digest = Digest::default();
        for word in spec.essence().iter() {
            digest.add_bytes(word.as_bytes());
        }
        Layout { spec, strategy: setup.strategy, fingerprint: digest.0, properties, tracks }
    }

    /// The component whose node writes a track.
    pub fn author(&self, track: TrackKind) -> ComponentId {
        match track {
            TrackKind::Input(input) => self.spec.program.inputs[input.0].from,
            TrackKind::Told { property, party } | TrackKind::Own { property, party } => {
                self.properties[property].components[party.index()]
            }
        }
    }

    pub fn is_timed(&self) -> bool {
        self.spec.timing.tick.is_some()
    }

    /// After this silence a node is shown as lost.
    pub fn patience(&self) -> Duration {
        self.spec.timing.patience.duration().max(Duration::from_millis(200))
    }

    /// After this silence the others stop waiting for it.
    pub fn grace(&self) -> Duration {
        self.patience().max(LEAST_GRACE)
    }

    pub fn heartbeat(&self) -> Duration {
        (self.patience() / 4).min(Duration::from_millis(500))
    }

    pub fn names(&self, components: &[ComponentId]) -> String {
        components.iter().map(|id| self.spec.components[id.0].name.as_str()).collect::<Vec<_>>().join(", ")
    }
}
