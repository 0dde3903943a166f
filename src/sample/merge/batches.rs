//! Finds stretches in which each log has one row a tick or none at all, and takes them as a batch.

use super::{Sampler, Sink};
use crate::error::Result;
use crate::sample::feed::{Feed, Key, Offer};
use crate::sample::signals::Lane;
use crate::source::Content;
use crate::units::{Grid, Nanos};

/// The fewest and the most ticks of a batch.
const LEAST: usize = 32;
const MOST: usize = 4_096;

/// How long to leave something alone that has not paid off: twice as long after each failure.
#[derive(Default)]
pub struct Backoff {
    pause: usize,
    left: usize,
}

impl Backoff {
    const LONGEST: usize = 1_024;

    /// Counts a turn. Returns whether it is time for another try.
    #[inline]
    pub fn is_over(&mut self) -> bool {
        self.left = self.left.saturating_sub(1);
        self.left == 0
    }

    pub fn note(&mut self, has_paid_off: bool) {
        self.pause = if has_paid_off { 0 } else { (2 * self.pause + 2).min(Backoff::LONGEST) };
        self.left = self.pause;
    }
}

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
        for (feed, key) in self.feeds.iter().zip(&self.keys) {
            len = match is_due(key) {
                true => regular_rows(feed, key.time, self.due, grid.step, len + 1).saturating_sub(1),
                false => (grid.tick_at(key.time) - self.next).min(len as u64) as usize,
            };
            if len < LEAST {
                return 0;
            }
        }
        let sources: Vec<usize> = (0..self.feeds.len()).filter(|&at| is_due(&self.keys[at])).collect();
        let lane = |&source: &usize| {
            let ((rows, cells), shift) = (self.feeds[source].log.queue().waiting(), self.feeds[source].shift());
            Lane { source, rows, cells, width: rows[0].width(), shift }
        };
        let len =
            self.signals.batch(self.next, sources.iter().map(lane).collect(), (LEAST, len), |batch| sink.batch(batch));
        for source in sources.into_iter().filter(|_| len > 0) {
            let time = self.feeds[source].pass(len);
            if time >= self.now {
                (self.now, self.latest) = (time, source);
            }
        }
        self.next += len as u64;
        self.due = grid.instant(self.next);
        len
    }
}

/// How many of a feed's rows, up to `most`, fall into one tick each from the one that is `due`, and have values in the
/// same cells. The last of them only proves that the tick before it has closed.
fn regular_rows(feed: &Feed, time: Nanos, due: Nanos, step: Nanos, most: usize) -> usize {
    let (rows, cells) = feed.log.queue().waiting();
    let Some(width) = rows.first().filter(|row| row.time + feed.shift() == time).map(|row| row.width()) else {
        return 0;
    };
    let (mut after, mut count) = (due - step - feed.shift(), 0);
    for row in rows.iter().take(most) {
        let until = after + step;
        if row.time <= after || row.time > until || row.width() != width {
            break;
        }
        let mut pairs = cells[count * width..][..width].iter().zip(cells);
        if !pairs.all(|(cell, first)| cell.column == first.column && matches!(cell.content, Content::Value(_))) {
            break;
        }
        (after, count) = (until, count + 1);
    }
    count
}
