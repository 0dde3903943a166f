//! Who monitors a property, and how.

use std::sync::Arc;

use crate::logic::{Automaton, Props};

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
}

impl Strategy {
    pub(crate) const ALL: [Strategy; 3] = [Strategy::Paper, Strategy::Token, Strategy::Quiet];

    pub(crate) fn name(self) -> &'static str {
        ["paper", "token", "quiet"][self as usize]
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
}

impl Plan {
    pub fn monitors(&self) -> impl Iterator<Item = MonitorId> + use<> {
        (0..=u8::MAX).take(self.owns.len()).map(MonitorId)
    }

    pub fn owned_by(&self, monitor: MonitorId) -> Props {
        self.owns[monitor.index()]
    }

    /// The first monitor that sees one of `props`.
    pub fn first_owner(&self, props: Props) -> Option<MonitorId> {
        self.monitors().find(|&monitor| !(self.owned_by(monitor) & props).is_empty())
    }
}
