//! What takes the ticks.

use super::{Batch, Signals};
use crate::error::Result;
use crate::source::{Cell, Row};
use crate::units::{Nanos, Tick};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Continue,
    /// End the run before this tick.
    StopAt(Tick),
}

pub trait Sink {
    /// `count` ticks from `first` on have closed, all with the same values.
    fn ticks(&mut self, first: Tick, count: u64, signals: &Signals) -> Result<Flow>;

    /// Whether it can do without seeing each row and tick, where they come in a regular way.
    fn takes_batches(&self) -> bool {
        false
    }

    fn batch(&mut self, _batch: &mut Batch) {}

    /// A row of a source has been taken. It counts at `tick`, and has this `time` on the run's clock.
    #[inline]
    fn row(&mut self, _source: usize, _tick: Tick, _time: Nanos, _row: Row, _cells: &[Cell]) {}
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    Busy,
    /// Nothing can happen until an input has more, or time passes.
    Idle,
    Done,
}
