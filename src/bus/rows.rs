//! The reference: the cells that the spec reads, which only observers receive.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::packet::Datum;
use crate::source::{Cell, Place};
use crate::spec::{ColumnId, ComponentId};
use crate::units::{Nanos, Tick};

/// A row, and the tick at which it counts. That is later than its time says if it came late.
#[derive(Clone, Debug, PartialEq)]
pub struct Taken {
    pub tick: Tick,
    pub time: Nanos,
    pub line: Place,
    pub cells: SmallVec<[Cell; 2]>,
}

/// Some rows of one log, which is named by the first component that reads it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rows {
    pub component: ComponentId,
    steps: Vec<Step>,
    cells: Vec<(usize, Datum)>,
}

/// From one row to the next. Time is the change of its step, which in most logs is none.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Step {
    ticks: u64,
    time: i64,
    lines: i64,
    cells: usize,
}

impl Rows {
    pub fn new<'a>(component: ComponentId, rows: impl Iterator<Item = &'a Taken>) -> Rows {
        let (mut steps, mut cells) = (Vec::new(), Vec::new());
        let (mut tick, mut time, mut pace, mut line) = (Tick(0), 0i64, 0i64, 0u64);
        for row in rows {
            let new_pace = row.time.0.wrapping_sub(time);
            let lines = row.line.0.wrapping_sub(line) as i64;
            steps.push(Step {
                ticks: row.tick - tick,
                time: new_pace.wrapping_sub(pace),
                lines,
                cells: row.cells.len(),
            });
            cells.extend(row.cells.iter().map(|cell| (cell.column.0, Datum::of(&cell.content))));
            tick = row.tick.max(tick);
            time = row.time.0;
            pace = new_pace;
            line = row.line.0;
        }
        Rows { component, steps, cells }
    }

    /// Whether its cells add up, and each is of a column that `is_own`.
    pub fn fits(&self, is_own: impl Fn(ColumnId) -> bool) -> bool {
        let counted = self.steps.iter().try_fold(0usize, |sum, step| sum.checked_add(step.cells));
        counted == Some(self.cells.len()) && self.cells.iter().all(|cell| is_own(ColumnId(cell.0)))
    }

    pub fn add_to(&self, queue: &mut VecDeque<Taken>) {
        let mut cells =
            self.cells.iter().map(|(column, datum)| Cell { column: ColumnId(*column), content: datum.content() });
        let (mut tick, mut time, mut pace, mut line) = (Tick(0), 0i64, 0i64, 0u64);
        for step in &self.steps {
            pace = pace.wrapping_add(step.time);
            tick += step.ticks;
            time = time.wrapping_add(pace);
            line = line.wrapping_add_signed(step.lines);
            queue.push_back(Taken {
                tick,
                time: Nanos(time),
                line: Place(line),
                cells: cells.by_ref().take(step.cells).collect(),
            });
        }
    }
}
