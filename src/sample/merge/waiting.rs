//! What happens while some log has no row: live, patience runs out and wall time closes ticks.

use super::Sampler;
use crate::error::Result;
use crate::sample::timed_log::Offer;
use crate::sample::{Progress, Sink};
use crate::source::RemarkKind;
use crate::units::{Nanos, Tick};
use std::time::Instant;

impl Sampler {
    /// Some source has no row yet. Live, this is where patience runs out and wall time closes ticks.
    pub(super) fn wait(&mut self, sink: &mut impl Sink) -> Result<Progress> {
        let bound = self.keys.iter().min().map_or(Nanos::MAX, |key| key.time);
        let mut until = match self.held_at {
            Some(_) => self.peers.reach.unwrap_or(self.now),
            None if bound < Nanos::MAX => bound,
            None => self.now,
        };
        if self.live && self.held_at.is_none() {
            if self.lose_patience()? {
                return Ok(Progress::Busy);
            }
            let timing = self.spec.timing;
            let waiting = self.keys.iter().any(|key| key.offer == Offer::Row);
            if timing.wall_clock && timing.tick.is_some() && !waiting {
                until = until.max(self.moved.to + (Nanos::from(self.moved.at.elapsed()) - timing.patience));
            }
        }
        if let Some(grid) = self.grid {
            // Logs that have all stalled keep step with those of other nodes.
            let with_peers = if bound == Nanos::MAX { self.peers.closed } else { Tick(0) };
            self.close(grid.tick_at(until).max(with_peers), sink)?;
            self.now = self.now.max(until - Nanos(1));
        }
        let unread = self.sources.iter().any(|source| !source.dry && source.log.queued() < 2);
        Ok(if self.halted {
            Progress::Done
        } else if unread || self.stopping {
            Progress::Busy
        } else {
            Progress::Idle
        })
    }

    /// Stalls the sources that others have waited on for too long. Returns whether anything changed.
    pub(super) fn lose_patience(&mut self) -> Result<bool> {
        let patience = self.spec.timing.patience;
        let mut changed = false;
        let waiting = self.keys.iter().any(|key| key.offer == Offer::Row) || self.peers.closed > self.next;
        for (at, key) in self.keys.clone().into_iter().enumerate() {
            if key.offer == Offer::Row {
                // A clock that has jumped ahead would never be reached.
                let caught_up = self.sources.iter().enumerate().all(|(other, source)| other == at || source.dry);
                let others = self.sources.iter_mut().enumerate().filter(|source| source.0 != at);
                let reach = others.filter_map(|source| source.1.newest()).fold(self.now, Nanos::max);
                if caught_up && self.is_gap(key.time, reach) && !self.cross_gap(at, key.time)? {
                    // Unless the row only waits for other nodes, its log has been shifted or the row set aside.
                    changed |= self.held_at.is_none();
                    self.held_at = None;
                }
                continue;
            }
            let source = &mut self.sources[at];
            if source.is_silent() && source.log.style().is_none() {
                source.insist()?;
                changed |= source.log.queued() > 0;
            }
            let blocks = waiting && source.dry && key.time < Nanos::MAX && !source.is_on_arrival() && !changed;
            source.blocking = blocks.then(|| source.blocking.unwrap_or_else(Instant::now));
            if source.blocking.is_some_and(|since| since.elapsed() >= patience.duration()) {
                let line = source.last.unwrap_or_default().1;
                let message = || format!("it stalled for more than {patience}, and its values were held");
                source.log.remarks_mut().add(RemarkKind::Stalled, 0, line, message);
                source.stalled = true;
            }
        }
        Ok(changed || self.sources.iter().zip(&self.keys).any(|(source, key)| source.stalled && key.time < Nanos::MAX))
    }
}
