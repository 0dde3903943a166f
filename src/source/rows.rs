//! Rows that have been read and not yet sampled.

use super::place::Place;
use crate::spec::ColumnId;
use crate::units::Nanos;
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row {
    /// In a spec with no tick, the row's index.
    pub time: Nanos,
    pub line: Place,
    cells: u32,
}

impl Row {
    /// The number of its cells.
    #[inline]
    pub fn width(&self) -> usize {
        self.cells as usize
    }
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
    #[inline]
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

    /// Extending writes each cell in place, which pushing does not.
    #[inline(always)]
    pub fn add_numbers(&mut self, numbers: &[(ColumnId, f64)]) {
        self.cells.extend(
            numbers.iter().map(|&(column, number)| Cell { column, content: Content::Value(Value::Number(number)) }),
        );
    }

    pub fn add(&mut self, column: ColumnId, content: Content) {
        self.cells.push(Cell { column, content });
    }

    /// Makes a row of the cells added since the last one.
    #[inline(always)]
    pub fn finish_row(&mut self, time: Nanos, line: Place) {
        self.rows.push(Row { time, line, cells: (self.cells.len() - self.finished) as u32 });
        self.finished = self.cells.len();
    }

    /// Drops the cells added since the last row.
    pub fn abandon_row(&mut self) {
        self.cells.truncate(self.finished);
    }

    /// The rows and cells that wait.
    pub fn weight(&self) -> usize {
        self.len() + self.cells.len() - self.taken.1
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
        for row in self.rows[self.taken.0 + skipped..].iter_mut() {
            row.time = time;
        }
    }

    /// The rows that have not been taken, and their cells.
    pub fn waiting(&self) -> (&[Row], &[Cell]) {
        (&self.rows[self.taken.0..], &self.cells[self.taken.1..])
    }

    /// Takes `count` rows that are as wide as the first.
    pub fn skip_alike(&mut self, count: usize) {
        let width = self.peek(0).map_or(0, Row::width);
        self.taken = (self.taken.0 + count, self.taken.1 + count * width);
    }

    /// Moves over all the rows of a queue from which none has been taken.
    pub fn append(&mut self, other: &mut Rows) {
        debug_assert!(
            other.taken == (0, 0) && other.finished == other.cells.len() && self.finished == self.cells.len()
        );
        self.rows.append(&mut other.rows);
        self.cells.append(&mut other.cells);
        self.finished = self.cells.len();
        other.finished = 0;
    }

    /// Takes the front row.
    #[inline]
    pub fn take(&mut self) -> Option<(Row, &[Cell])> {
        let row = *self.peek(0)?;
        let first = self.taken.1;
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
