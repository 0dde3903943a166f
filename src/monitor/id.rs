//! Names a local monitor, and what it has found.

use crate::logic::Verdict;

/// A local monitor of one property, by its place in the priority order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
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

/// A local monitor reached the verdict of an episode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Finding {
    pub verdict: Verdict,
    /// The first monitor, in priority order, to have it.
    pub by: MonitorId,
    /// Ticks since the central verdict.
    pub delay: u64,
}
