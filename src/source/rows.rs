//! Rows that have been read and not yet sampled.

use crate::spec::ColumnId;
use crate::units::Nanos;
use crate::value::Value;

/// A line of a log. A log that is rotated or rewritten has several parts, each numbered from line 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Line(pub u64);

impl Line {
    const NUMBER_BITS: u32 = 40;

    /// The number that an editor shows.
    pub fn number(self) -> u64 {
        self.0 & ((1 << Line::NUMBER_BITS) - 1)
    }

    pub fn plus(self, lines: u64) -> Line {
        Line(self.0 + lines)
    }

    /// The place before the first line of the next part.
    pub fn next_part(self) -> Line {
        Line((self.0 - self.number()).wrapping_add(1 << Line::NUMBER_BITS))
    }
}

impl std::fmt::Display for Line {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.number().fmt(f)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row {
    /// In a spec with no tick, the row's index.
    pub time: Nanos,
    pub line: Line,
    cells: u32,
}

/// What a row has for a column.
#[derive(Clone, Debug, PartialEq)]
pub struct Cell {
    pub column: ColumnId,
    pub content: Content,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    /// A new sample.
    Value(Value),
    /// No sample, but `nan`: a sensor or a calculation has failed.
    Nan,
    /// No sample, but another mark such as `NA`. An empty cell is not even that.
    Missing,
}

impl Cell {
    pub fn value(&self) -> Option<&Value> {
        if let Content::Value(value) = &self.content { Some(value) } else { None }
    }
}

/// A queue of rows, with their cells side by side.
#[derive(Default)]
pub struct Rows {
    rows: Vec<Row>,
    cells: Vec<Cell>,
    /// How much of each has been taken.
    taken: (usize, usize),
    /// The cells that belong to finished rows.
    finished: usize,
}

impl Rows {
    #[inline]
    pub fn add_cell(&mut self, column: ColumnId, value: Value) {
        self.cells.push(Cell { column, content: Content::Value(value) });
    }

    pub fn add(&mut self, column: ColumnId, content: Content) {
        self.cells.push(Cell { column, content });
    }

    /// Makes a row of the cells added since the last one.
    #[inline]
    pub fn finish_row(&mut self, time: Nanos, line: Line) {
        self.rows.push(Row { time, line, cells: (self.cells.len() - self.finished) as u32 });
        self.finished = self.cells.len();
    }

    pub fn len(&self) -> usize {
        self.rows.len() - self.taken.0
    }

    /// The row that is `ahead` places from the front.
    #[inline]
    pub fn peek(&self, ahead: usize) -> Option<&Row> {
        self.rows.get(self.taken.0 + ahead)
    }

    pub fn newest(&self) -> Option<&Row> {
        self.rows[self.taken.0..].last()
    }

    /// Gives `time` to every row but the first `skipped`.
    pub fn stamp(&mut self, skipped: usize, time: Nanos) {
        self.rows[self.taken.0 + skipped..].iter_mut().for_each(|row| row.time = time);
    }

    /// Takes the front row.
    #[inline]
    pub fn take(&mut self) -> Option<(Row, &[Cell])> {
        let (row, first) = (*self.peek(0)?, self.taken.1);
        self.taken = (self.taken.0 + 1, first + row.cells as usize);
        Some((row, &self.cells[first..self.taken.1]))
    }

    /// Frees what has been taken, once that is most of the queue.
    pub fn tidy(&mut self) {
        if self.taken.0 >= self.len() {
            self.rows.drain(..self.taken.0);
            self.cells.drain(..self.taken.1);
            self.finished -= self.taken.1;
            self.taken = (0, 0);
        }
    }
}
