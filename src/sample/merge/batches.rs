//! Finds stretches in which each log has one row a tick or none at all, and takes them as a batch.

use super::Sampler;
use crate::error::Result;
use crate::sample::Sink;
use crate::sample::signals::Sheet;
use crate::sample::timed_log::{Key, Offer, TimedLog};
use crate::source::{Cell, Content, Row};
use crate::units::{Grid, Nanos};

/// The fewest and the most ticks of a batch.
const LEAST: usize = 32;
const MOST: usize = 4_096;

impl Sampler {
    /// The next row has this `time`. Returns whether a batch was taken from there.
    pub(super) fn try_batch(&mut self, time: Nanos, sink: &mut impl Sink) -> Result<bool> {
        let max_gap = self.spec.timing.max_gap;
        let grid = self
            .grid
            .filter(|grid| grid.step.times(2) <= max_gap && sink.takes_batches() && self.signals.takes_batches());
        let mut len = 0;
        if let Some(grid) = grid {
            self.close(grid.tick_at(time), sink)?;
            if !self.pending && !self.halted {
                len = self.take_batch(grid, sink);
            }
        }
        self.batches.note(len > 0);
        Ok(len > 0)
    }

    fn take_batch(&mut self, grid: Grid, sink: &mut impl Sink) -> usize {
        let is_due = |key: &Key| key.offer == Offer::Row && key.time <= self.due;
        let mut len = MOST;
        for (source, key) in self.sources.iter().zip(&self.keys) {
            len = match is_due(key) {
                true => regular_rows(source, key.time, self.due, grid.step, len + 1).saturating_sub(1),
                false => (grid.tick_at(key.time) - self.next).min(len as u64) as usize,
            };
            if len < LEAST {
                return 0;
            }
        }
        let active: Vec<usize> = (0..self.sources.len()).filter(|&at| is_due(&self.keys[at])).collect();
        let sheet = |&source: &usize| {
            let (rows, cells) = self.sources[source].log.queue().waiting();
            let shift = self.sources[source].shift();
            Sheet { source, rows, cells, width: rows[0].width(), shift }
        };
        let len =
            self.signals.batch(self.next, active.iter().map(sheet).collect(), LEAST..=len, |batch| sink.batch(batch));
        for source in active.into_iter().filter(|_| len > 0) {
            let time = self.sources[source].pass(len);
            if time >= self.now {
                self.now = time;
                self.latest = source;
            }
        }
        self.next += len as u64;
        self.due = grid.instant(self.next);
        len
    }
}

/// How many of a source's rows, up to `most`, fall into one tick each from the one that is `due`, and have values in the
/// same cells. The last of them only proves that the tick before it has closed.
fn regular_rows(source: &TimedLog, time: Nanos, due: Nanos, step: Nanos, most: usize) -> usize {
    let (rows, cells) = source.log.queue().waiting();
    let Some(width) = rows.first().filter(|row| row.time + source.shift() == time).map(|row| row.width()) else {
        return 0;
    };
    let first_after = (due - step - source.shift()).0;
    let is_in_its_tick = |(at, row): &(usize, &Row)| {
        let into_tick = row.time.0.wrapping_sub(first_after).wrapping_sub(step.0.wrapping_mul(*at as i64));
        0 < into_tick && into_tick <= step.0 && row.width() == width
    };
    let timely = rows.iter().take(most).enumerate().take_while(is_in_its_tick).count();
    let is_value = |cell: &Cell| matches!(cell.content, Content::Value(_));
    let Some((first, rest)) = cells[..timely * width].split_at_checked(width).filter(|_| width > 0) else {
        return timely;
    };
    if !first.iter().all(is_value) {
        return 0;
    }
    // Each cell is compared with the one a row before it.
    1 + rest.iter().zip(cells).take_while(|(cell, above)| cell.column == above.column && is_value(cell)).count() / width
}
