//! The slots that a spec's program reads and writes, and the rows that their values came from.

use smallvec::SmallVec;

use super::eval::Scope;
use crate::source::Place;
use crate::spec::program::{Capture, Operand, Source};
use crate::units::{Nanos, Tick};
use crate::value::Value;

/// A value, and the line that it came from if it is a cell's.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    pub value: Value,
    pub line: Place,
}

/// Raw values that a function holds on to, until a cause may need them.
pub type Captured = SmallVec<[Option<Reading>; 1]>;

/// When a column has been sampled.
#[derive(Clone, Default)]
pub struct Trace {
    pub samples: u64,
    pub first: (Nanos, Place),
    pub last: (Nanos, Place),
    pub longest_gap: Nanos,
    /// The cells with `nan` that came after a number.
    pub nans: Occurrences,
}

impl Trace {
    /// The mean time between its samples, to two digits.
    pub fn period(&self) -> Option<Nanos> {
        let period =
            (self.last.0 - self.first.0).0.checked_div(self.samples as i64 - 1).filter(|&period| period > 0)?;
        let precision = 10i64.pow(period.ilog10().saturating_sub(1));
        Some(Nanos((period + precision / 2) / precision * precision))
    }
}

/// How often something happened, and where first.
#[derive(Clone, Copy, Default)]
pub struct Occurrences {
    pub count: u64,
    pub source: Option<usize>,
    pub line: Place,
}

impl Occurrences {
    #[inline]
    pub fn add_if(&mut self, happened: bool, (source, line): (Option<usize>, Place)) {
        if happened {
            let first = if self.count == 0 { Occurrences { count: 0, source, line } } else { *self };
            *self = Occurrences { count: self.count + 1, ..first };
        }
    }
}

pub struct Store {
    pub slots: Vec<Option<Value>>,
    /// By slot. Only those that cells are written to have any.
    pub traces: Vec<Trace>,
    pub kept: Vec<Option<Reading>>,
}

impl Store {
    #[inline]
    pub fn read(&self, source: &Source) -> Option<Reading> {
        match source {
            Source::Column(slot) => {
                Some(Reading { value: self.slots[slot.0].clone()?, line: self.traces[slot.0].last.1 })
            }
            Source::Kept(place) => self.kept[*place].clone(),
            Source::Computed(expr) => Some(Reading { value: Scope::new(&self.slots).value(expr)?, line: Place(0) }),
        }
    }

    /// Whether all that an operand reads has a value.
    #[inline]
    pub fn is_ready(&self, operand: &Operand) -> bool {
        operand.needs.iter().all(|slot| self.slots[slot.0].is_some())
    }

    pub fn capture(&self, capture: &Capture) -> Captured {
        capture.from.iter().map(|source| self.read(source)).collect()
    }

    /// Lets causes show these values.
    pub fn show(&mut self, capture: &Capture, captured: &[Option<Reading>]) {
        self.kept[capture.into..][..captured.len()].clone_from_slice(captured);
    }

    pub fn show_tick(&mut self, capture: &Capture, tick: Option<Tick>) {
        if let Some(place) = capture.tick {
            self.kept[place] = tick.map(|tick| Reading { value: Value::whole(tick.0), line: Place(0) });
        }
    }

    pub fn hide(&mut self, capture: &Capture) {
        self.kept[capture.into..][..capture.from.len()].fill(None);
    }
}

/// `1` and `true` are the same value, and an undefined result equals another.
#[inline]
pub fn differ(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Number(a), Value::Number(b)) if a.is_nan() && b.is_nan() => false,
        _ => a.compare(b).is_none_or(|order| order.is_ne()),
    }
}
