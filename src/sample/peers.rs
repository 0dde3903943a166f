//! What the logs of one node have to do with those of the others.

use crate::source::time::Style;
use crate::units::{Nanos, Tick};

/// What is known of the logs that other nodes read.
#[derive(Clone, Copy, Default)]
pub struct Peers {
    /// The start of one that has whole dates.
    pub wall: Option<(Nanos, Style)>,
    /// The most ticks that one has closed, and the time of the latest row of any.
    pub closed: Tick,
    pub reach: Option<Nanos>,
    /// One of them has more to read, and the earliest row that one holds back behind a gap.
    pub is_reading: bool,
    pub held_at: Option<Nanos>,
}

impl Peers {
    /// Whether one may yet have rows where ours have a gap. Ours reach so far now, which may close a gap of theirs.
    pub fn may_bridge(&self, own_reach: Option<Nanos>, max_gap: Nanos) -> bool {
        let within = self.reach.max(own_reach).map_or(Nanos::MAX, |reach| reach + max_gap);
        self.is_reading || self.held_at.is_some_and(|time| time <= within)
    }
}

/// How the logs begin.
pub struct FirstRows {
    pub time: Option<Nanos>,
    pub wall: Option<(Nanos, Style)>,
    pub awaits_date: bool,
    /// Each log has shown its first row, or its end.
    pub is_whole: bool,
    /// Those that have not, have nothing to read.
    pub is_dry: bool,
}
