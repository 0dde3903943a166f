//! The raw values of a property's columns at the ticks that a cause may still name.

use std::ops::Range;
use std::sync::Arc;

use crate::demand::Demands;
use crate::logic::Props;
use crate::sample::{Reading, Signals};
use crate::spec::program::ReadingId;
use crate::units::Tick;

/// The journal is thinned when it has grown by at least this many entries.
const GROWTH: usize = 1_024;

/// Beyond this many values, older rows are kept only where a proposition changed.
const MOST_READINGS: usize = 250_000;

/// The raw values of a property's columns at one tick.
pub type Readings = Arc<[(ReadingId, Reading)]>;

pub struct Journal {
    ids: Vec<ReadingId>,
    entries: Vec<Entry>,
    /// For each entry, one for each of `ids`.
    readings: Vec<Option<Reading>>,
    event: Props,
    limit: usize,
}

struct Entry {
    ticks: Range<Tick>,
    /// Its event is that of the tick before.
    repeats: bool,
}

impl Journal {
    pub fn new(ids: Vec<ReadingId>) -> Journal {
        Journal { ids, entries: Vec::new(), readings: Vec::new(), event: Props::NONE, limit: GROWTH }
    }

    /// Notes ticks that `demands` is about to take. It took its first at `start`.
    #[inline]
    pub fn note(&mut self, ticks: Range<Tick>, event: &Props, signals: &Signals, demands: &mut Demands, start: Tick) {
        if self.entries.len() >= self.limit {
            self.thin(&demands.relevant_ticks(), start);
        }
        self.add(ticks, event, signals);
    }

    /// Notes ticks that are later than all so far, and does not thin.
    #[inline]
    pub fn add(&mut self, ticks: Range<Tick>, event: &Props, signals: &Signals) {
        self.entries.push(Entry { ticks, repeats: std::mem::replace(&mut self.event, *event) == *event });
        self.readings.extend(self.ids.iter().map(|&id| signals.reading(id)));
    }

    #[inline(never)]
    fn thin(&mut self, relevant: &[Range<u64>], start: Tick) {
        let width = self.ids.len();
        let recent = self.entries.len().saturating_sub(MOST_READINGS / width.max(1));
        let mut relevant = relevant.iter().peekable();
        let mut kept = 0usize;
        for at in 0..self.entries.len() {
            let Range { start: first, end } = self.entries[at].ticks;
            while relevant.next_if(|ticks| start + ticks.end <= first).is_some() {}
            if relevant.peek().is_none_or(|ticks| start + ticks.start >= end) {
                continue;
            }
            if at < recent && self.entries[at].repeats && kept > 0 && self.entries[kept - 1].ticks.end == first {
                self.entries[kept - 1].ticks.end = end;
                continue;
            }
            self.entries.swap(kept, at);
            for column in 0..width {
                self.readings.swap(kept * width + column, at * width + column);
            }
            kept += 1;
        }
        self.entries.truncate(kept);
        self.readings.truncate(kept * width);
        self.limit = kept + GROWTH + kept / 4;
    }

    pub fn now(&self, signals: &Signals) -> Readings {
        self.ids.iter().filter_map(|&id| Some((id, signals.reading(id)?))).collect()
    }

    /// The values at a tick or, far back in a long window, at an earlier one with the same event.
    pub fn at(&self, tick: Tick) -> Option<Readings> {
        let at = self.entries.partition_point(|entry| entry.ticks.end <= tick);
        self.entries.get(at).filter(|entry| entry.ticks.contains(&tick))?;
        let readings = self.ids.iter().zip(&self.readings[at * self.ids.len()..]);
        Some(readings.filter_map(|(&id, reading)| Some((id, reading.clone()?))).collect())
    }
}
