//! A row that comes after a longer silence than `max_gap`: a real pause, a stray stamp, or a wrong clock.

use super::Sampler;
use crate::error::{Error, Result};
use crate::units::Nanos;

impl Sampler {
    /// A source's first row is further ahead than `max_gap`. Returns whether it is to be taken as it is.
    #[cold]
    pub(super) fn cross_gap(&mut self, at: usize, time: Nanos) -> Result<bool> {
        if self.peers.reach.is_some_and(|reach| !self.is_gap(time, reach)) {
            return Ok(true);
        }
        if self.peers.may_bridge(self.reach(), self.spec.timing.max_gap) {
            self.held_at = Some(time);
            return Ok(false);
        }
        // Live, a gap is real if as much wall time has passed.
        let expected = self.moved.to.max(self.now - self.spec.timing.max_gap) + self.moved.at.elapsed().into();
        let really_silent = self.live && !self.is_gap(time, expected);
        let source = &mut self.sources[at];
        match (source.stamp(1), source.log.ended()) {
            _ if really_silent => return Ok(true),
            _ if !source.tolerant || source.last.is_none() => return Err(self.gap_error(at, time)),
            (Some(_), _) => source.splice(self.now, "jumped ahead"),
            (None, true) => source.set_aside(),
            (None, false) => source.held = true,
        }
        Ok(false)
    }

    pub(super) fn gap_error(&mut self, at: usize, time: Nanos) -> Error {
        let line = self.sources[at].stamp(0).unwrap_or_default().1;
        let next = self.sources[at].stamp(1);
        let source = &self.sources[at];
        let other = &self.sources[self.latest];
        let last = other.last.unwrap_or_default().1;
        let (latest, place) = match self.peers.reach.filter(|&reach| reach > self.now || other.last.is_none()) {
            Some(reach) => (reach, "another node".to_owned()),
            None => (self.now, format!("{}:{last}", other.log.files().at(last))),
        };
        let before = format!("{} at {place}", other.show(latest));
        let gap = Nanos::SECOND.times((time - latest).as_seconds().round() as u64);
        let gap = if gap > self.spec.timing.max_gap { gap } else { time - latest };
        let what = format!("no log has a row for {gap}, from {before} to {} here", source.show(time));
        let stray =
            source.log.ended() && next.is_none() || next.is_some_and(|next| next.0 < time - self.spec.timing.max_gap);
        let (cause, cure) = match source.last {
            None => (
                "two clocks, or a wrong unit",
                "align the logs with `offset = …;` or `time = … in UNIT;` in a component",
            ),
            Some(_) if stray => ("a stray stamp", "`clock_jumps = continue;` in the component sets such rows aside"),
            Some(_) => (
                "a wrong unit, a clock that was set, or a pause",
                "set `time = … in UNIT;` or `clock_jumps = continue;` in the component",
            ),
        };
        let limit = self.spec.timing.max_gap;
        let help = format!("{cure}; if the silence is real, raise `max_gap`, which is {limit}");
        Error::at(source.log.files().at(line), line, format!("{what}; the likely cause is {cause}")).help(help)
    }
}
