//! Who monitors a property, and how.

use std::sync::Arc;

use super::Hub;
use crate::logic::{Automaton, Formula, Props};

/// How local monitors share what they see.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Strategy {
    /// Bauer and Falcone's Algorithm L: every monitor starts with the formula and passes obligations on.
    #[default]
    Paper,
    /// The same, but only the first monitor starts with the formula.
    Token,
    /// Monitors broadcast their values, only when these change what comes next.
    Quiet,
    /// One monitor checks every demand, and the others tell it when their parts of the formula change. It never
    /// starts again, so it sees every broken demand.
    Hub,
}

impl Strategy {
    pub(crate) const ALL: [Strategy; 4] = [Strategy::Paper, Strategy::Token, Strategy::Quiet, Strategy::Hub];

    pub(crate) fn name(self) -> &'static str {
        ["paper", "token", "quiet", "hub"][self as usize]
    }
}

impl std::fmt::Display for Strategy {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

/// A local monitor of one property, by its place in the priority order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MonitorId(pub u8);

impl MonitorId {
    pub fn index(self) -> usize {
        self.0.into()
    }

    /// Its bit in a set of monitors. The 64th and later ones share a bit.
    pub fn bit(self) -> u64 {
        1 << self.0.min(63)
    }
}

/// What is fixed about the monitors of one property.
#[derive(Clone)]
pub struct Plan {
    pub automaton: Arc<Automaton>,
    /// The propositions that each local monitor sees, in priority order. There are 1 to 256 monitors.
    pub owns: Vec<Props>,
    /// Whether a violation starts a new episode.
    pub rearms: bool,
    pub strategy: Strategy,
    /// Who would evaluate what under the `hub` strategy, which the others fall back to.
    pub hub: Arc<Hub>,
}

impl Plan {
    pub fn new(formula: &Formula, automaton: Arc<Automaton>, owns: Vec<Props>, strategy: Strategy) -> Plan {
        Plan { hub: Arc::new(Hub::new(formula, &owns)), automaton, owns, rearms: formula.rearms(), strategy }
    }

    pub fn monitors(&self) -> impl Iterator<Item = MonitorId> + use<> {
        (0..=u8::MAX).take(self.owns.len()).map(MonitorId)
    }

    pub fn owned_by(&self, monitor: MonitorId) -> Props {
        self.owns[monitor.index()]
    }

    /// The first monitor that sees one of `props`: the paper's `Mon`.
    pub fn first_owner(&self, props: Props) -> Option<MonitorId> {
        self.monitors().find(|&monitor| !(self.owned_by(monitor) & props).is_empty())
    }
}
