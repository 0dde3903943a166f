//! Who monitors a property, and how.

use std::sync::Arc;

use super::parties::Link;
use super::{Hub, Message, MonitorId, Parties, Strategy};
use crate::logic::{Automaton, Formula, Props};

/// What is fixed about the monitors of one property.
#[derive(Clone)]
pub struct Plan {
    pub automaton: Arc<Automaton>,
    /// The propositions that each local monitor sees, in priority order. There are 1 to 256 monitors.
    pub owns: Vec<Props>,
    /// Whether a violation starts a new episode.
    pub rearms: bool,
    /// Whether the local monitors take part in the first episode only, as on a bus, where nothing restarts them.
    pub has_one_local_episode: bool,
    pub strategy: Strategy,
    /// Who would evaluate what under the `hub` strategy, which the others fall back to.
    pub hub: Arc<Hub>,
    pub parties: Arc<Parties>,
    /// If there are any, the local monitors take each event a tick late, when its inputs have arrived.
    pub links: Arc<[Link]>,
}

impl Plan {
    pub fn new(formula: &Formula, automaton: Arc<Automaton>, owns: Vec<Props>, strategy: Strategy) -> Plan {
        let parties = Parties::alone(owns.len());
        Plan::with_parties(formula, automaton, owns, parties, strategy)
    }

    pub fn with_parties(
        formula: &Formula,
        automaton: Arc<Automaton>,
        owns: Vec<Props>,
        parties: Parties,
        strategy: Strategy,
    ) -> Plan {
        Plan {
            hub: Arc::new(Hub::new(formula, &owns, &parties)),
            links: parties.links().into(),
            parties: Arc::new(parties),
            automaton,
            owns,
            rearms: formula.rearms(),
            has_one_local_episode: false,
            strategy,
        }
    }

    /// Whether the local monitors go on after a violation. The hub needs no restart for that.
    pub fn outlasts_violations(&self) -> bool {
        self.rearms && (!self.has_one_local_episode || self.strategy == Strategy::Hub)
    }

    /// By how many ticks the local monitors of `paper`, `token` and `quiet` lag behind the events.
    pub fn lag(&self) -> u64 {
        u64::from(!self.links.is_empty())
    }

    /// The messages that carry inputs to their owners, in a tick at which these have `changed`.
    pub fn input_messages(&self, changed: Props) -> impl Iterator<Item = Message> {
        self.links.iter().filter(move |link| !(link.inputs & changed).is_empty()).map(|link| link.message)
    }

    pub fn monitors(&self) -> impl Iterator<Item = MonitorId> + use<> {
        (0..=u8::MAX).take(self.owns.len()).map(MonitorId)
    }

    pub fn owned_by(&self, monitor: MonitorId) -> Props {
        self.owns.get(monitor.index()).copied().unwrap_or_default()
    }

    /// The first monitor that sees one of `props`: the paper's `Mon`.
    pub fn first_owner(&self, props: Props) -> Option<MonitorId> {
        self.monitors().find(|&monitor| !(self.owned_by(monitor) & props).is_empty())
    }
}
