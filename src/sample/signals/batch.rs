//! Many ticks at once, where each has one row of a log and the propositions look at nothing but that row.
//!
//! No value can then change twice in a tick, so a batch leaves the signals just as its rows would have, one by one.

use std::ops::RangeInclusive;

use super::Signals;
use crate::logic::strip::bits_within;
use crate::sample::eval::Scope;
use crate::source::{Cell, Content, Row};
use crate::spec::PropId;
use crate::spec::expr::{Comparison, Expr};
use crate::spec::program::{Probe, Slot};
use crate::units::{Nanos, Tick};
use crate::value::Value;

/// The rows of one log, one for each tick, with a value in each of the same cells.
pub struct Sheet<'a> {
    pub source: usize,
    pub rows: &'a [Row],
    pub cells: &'a [Cell],
    /// The cells of each row.
    pub width: usize,
    /// From the rows' stamps to the run's clock.
    pub shift: Nanos,
}

pub struct Batch<'a> {
    pub first: Tick,
    pub len: usize,
    signals: &'a mut Signals,
    sheets: Vec<Sheet<'a>>,
    /// By proposition, a bit for each tick.
    truths: &'a [Vec<u64>],
    /// The tick that the signals show, and the rows that they had taken before the first.
    shown: Option<usize>,
    rows_before: u64,
}

impl Signals {
    /// Whether a batch can come next: the program is plain, and nothing waits for a first value.
    pub(in crate::sample) fn takes_batches(&self) -> bool {
        let running = &self.running;
        self.is_plain && running.states.iter().all(|state| state.is_ready) && running.truths.iter().all(Option::is_some)
    }

    /// Hands as many ticks to `take` as `lengths` allows, or none, and gives their number. It stops before a tick at
    /// which arithmetic has no result, since that has to be counted.
    pub(in crate::sample) fn batch(
        &mut self,
        first: Tick,
        sheets: Vec<Sheet>,
        lengths: RangeInclusive<usize>,
        take: impl FnOnce(&mut Batch),
    ) -> usize {
        let (least, mut len) = lengths.into_inner();
        let (program, store) = (self.program.clone(), &self.running.store);
        if sheets
            .iter()
            .flat_map(|sheet| &sheet.cells[..sheet.width])
            .any(|cell| store.traces[cell.column.0].samples == 0)
        {
            return 0;
        }
        let mut truths = vec![Vec::new(); program.outputs.len()];
        let mut scratch = None;
        for probe in &program.probes {
            let sets_it = |sheet: &&Sheet| probe.triggers.iter().any(|&slot| sheet.place_of(slot).is_some());
            truths[probe.prop.0] = match sheets.iter().find(sets_it) {
                None => vec![u64::from(self.truth(probe.prop) == Some(true)).wrapping_neg(); len.div_ceil(64)],
                Some(sheet) => sheet.compare(&probe.operand.expr, len).unwrap_or_else(|| {
                    sheet.evaluate(probe, scratch.get_or_insert_with(|| store.slots.clone()), &mut len)
                }),
            };
            if len < least {
                return 0;
            }
        }
        for sheet in &sheets {
            self.trace_sheet(sheet, len);
        }
        let rows_before = self.running.rows;
        let mut batch = Batch { first, len, signals: self, sheets, truths: &truths, shown: None, rows_before };
        take(&mut batch);
        batch.show(len - 1);
        for probe in &program.probes {
            let running = &mut self.running;
            let column = &truths[probe.prop.0];
            running.store.slots[probe.slot.0] = running.truths[probe.prop.0].map(Value::flag);
            for (word, at) in column.iter().zip((0..).step_by(64)) {
                let own = bits_within(0..len as i64, at);
                let [has_been_false, has_been_true] = &mut running.states[probe.prop.0].has_been;
                *has_been_false |= !word & own != 0;
                *has_been_true |= word & own != 0;
            }
        }
        len
    }

    fn trace_sheet(&mut self, sheet: &Sheet, len: usize) {
        let longest_gap =
            sheet.rows[..len].windows(2).map(|pair| pair[1].time.0 - pair[0].time.0).max().map_or(Nanos::ZERO, Nanos);
        for cell in &sheet.cells[..sheet.width] {
            let trace = &mut self.running.store.traces[cell.column.0];
            trace.longest_gap = trace.longest_gap.max(longest_gap).max(sheet.rows[0].time + sheet.shift - trace.last.0);
            trace.samples += len as u64;
        }
    }
}

impl<'a> Batch<'a> {
    pub fn column(&self, prop: PropId) -> &'a [u64] {
        &self.truths[prop.0]
    }

    /// The signals at one of its ticks.
    #[inline]
    pub fn show(&mut self, at: usize) -> &Signals {
        if self.shown.replace(at) != Some(at) {
            self.load(at);
        }
        self.signals
    }

    fn load(&mut self, at: usize) {
        let running = &mut self.signals.running;
        for sheet in &self.sheets {
            let row = sheet.rows[at];
            for cell in sheet.row(at) {
                if let Some(value) = cell.value() {
                    value.store(&mut running.store.slots[cell.column.0]);
                }
                running.store.traces[cell.column.0].last = (row.time + sheet.shift, row.line);
            }
            running.lines[sheet.source] = row.line;
        }
        for (truth, column) in running.truths.iter_mut().zip(self.truths) {
            *truth = Some(column[at / 64] >> (at % 64) & 1 == 1);
        }
        running.rows = self.rows_before + ((at + 1) * self.sheets.len()) as u64;
        running.evaluated_at = self.first + at as u64;
    }
}

impl Sheet<'_> {
    fn row(&self, at: usize) -> &[Cell] {
        &self.cells[at * self.width..][..self.width]
    }

    fn place_of(&self, slot: Slot) -> Option<usize> {
        self.row(0).iter().position(|cell| cell.column == slot)
    }

    /// The truths of `column` or `column op number`, if the test is one of these.
    fn compare(&self, test: &Expr, len: usize) -> Option<Vec<u64>> {
        let (slot, comparison, limit) = match test {
            Expr::Column(slot) => {
                return Some(self.bits(self.place_of(*slot)?, len, Value::holds, |number| number.abs() > 0.0));
            }
            _ => test.as_threshold()?,
        };
        let place = self.place_of(slot)?;
        let any = |value: &Value| comparison.holds(value.compare(&Value::Number(limit)));
        // Each arm is a loop of its own, with no branch on the comparison in it.
        Some(match comparison {
            Comparison::Equal => self.bits(place, len, any, |number| number == limit),
            Comparison::Unequal => self.bits(place, len, any, |number| number != limit),
            Comparison::Less => self.bits(place, len, any, |number| number < limit),
            Comparison::AtMost => self.bits(place, len, any, |number| number <= limit),
            Comparison::Greater => self.bits(place, len, any, |number| number > limit),
            Comparison::AtLeast => self.bits(place, len, any, |number| number >= limit),
        })
    }

    #[inline(always)]
    fn bits(
        &self,
        place: usize,
        len: usize,
        of_any: impl Fn(&Value) -> bool,
        of_number: impl Fn(f64) -> bool,
    ) -> Vec<u64> {
        let word = |rows: &[Cell]| {
            // Numbers go first and with no branch, since their truths cannot be predicted.
            let column = || rows.chunks(self.width).map(|row| &row[0]).zip(0..64);
            let (mut bits, mut are_numbers) = (0, true);
            for (cell, at) in column() {
                let number = if let Content::Value(Value::Number(number)) = cell.content { Some(number) } else { None };
                are_numbers &= number.is_some();
                bits |= u64::from(of_number(number.unwrap_or(0.0))) << at;
            }
            if are_numbers {
                return bits;
            }
            column().fold(0, |bits, (cell, at)| bits | u64::from(cell.value().is_some_and(&of_any)) << at)
        };
        self.cells[place..len * self.width].chunks(64 * self.width).map(word).collect()
    }

    /// The truths of any test. It cuts `len` at a row where that has no result.
    fn evaluate(&self, probe: &Probe, slots: &mut [Option<Value>], len: &mut usize) -> Vec<u64> {
        let places: Vec<usize> = probe.triggers.iter().filter_map(|&slot| self.place_of(slot)).collect();
        let mut words = vec![0; len.div_ceil(64)];
        for at in 0..*len {
            for cell in places.iter().map(|&place| &self.row(at)[place]) {
                if let Some(value) = cell.value() {
                    value.store(&mut slots[cell.column.0]);
                }
            }
            let scope = Scope::new(slots);
            words[at / 64] |= u64::from(scope.truth(&probe.operand.expr) == Some(true)) << (at % 64);
            if scope.undefined.get() {
                *len = at;
                break;
            }
        }
        words
    }
}
