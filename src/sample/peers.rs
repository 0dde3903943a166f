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
    /// One of them may yet have rows where ours have a gap.
    pub may_bridge: bool,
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
