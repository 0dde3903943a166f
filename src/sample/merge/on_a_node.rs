//! What only a node asks of its sampler, whose ticks are agreed with other nodes.

use super::Sampler;
use crate::error::Result;
use crate::sample::Sink;
use crate::sample::peers::FirstRows;
use crate::sample::timed_log::{Key, Offer, TimedLog};
use crate::units::{Grid, Nanos, Tick};

impl Sampler {
    /// The time of the latest row, or of tick 0.
    pub fn reach(&self) -> Option<Nanos> {
        self.grid.map(|_| self.now)
    }

    pub fn held_at(&self) -> Option<Nanos> {
        self.held_at
    }

    /// Looks at the first row of each log, and takes none.
    pub fn first_rows(&mut self) -> Result<FirstRows> {
        for source in self.sources.iter_mut().filter(|source| source.is_silent() && source.log.style().is_none()) {
            source.insist()?;
        }
        self.look()?;
        let is_open = |key: &Key| matches!(key.offer, Offer::Due | Offer::Nothing);
        Ok(FirstRows {
            time: self.keys.iter().filter(|key| key.offer == Offer::Row).map(|key| key.time).min(),
            wall: self.wall_start(),
            awaits_date: self.sources.iter().any(TimedLog::awaits_a_date),
            is_whole: !self.keys.iter().any(is_open),
            is_dry: self.sources.iter().zip(&self.keys).all(|(source, key)| source.dry || !is_open(key)),
        })
    }

    /// Puts tick 0 where the nodes have agreed, before any row is taken.
    pub fn begin_at(&mut self, grid: Grid) {
        self.grid = Some(grid);
        self.due = grid.origin;
        self.now = grid.origin;
    }

    /// Closes the ticks before `end` with the rows so far.
    pub fn hold_until(&mut self, end: Tick, sink: &mut impl Sink) -> Result<()> {
        if let Some(grid) = self.grid.filter(|_| end > self.next) {
            self.now = self.now.max(grid.instant(end.back(1)));
        }
        self.close(end, sink)
    }
}
