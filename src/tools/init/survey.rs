//! Reads a whole log to learn its columns, their ranges and its rate.

use std::path::{Path, PathBuf};

use super::super::guess;
use crate::error::Result;
use crate::source::{Cell, Remark, Request, Stream, Want};
use crate::spec::ColumnId;
use crate::spec::expr::Kind;
use crate::units::Nanos;
use crate::value::Value;

/// The most columns of one log that are surveyed.
const MAX_COLUMNS: usize = 2_000;
/// How many different values of a column are remembered.
pub const FEW: usize = 6;

#[derive(Clone, Default)]
pub struct Column {
    pub name: String,
    pub samples: u64,
    pub texts: u64,
    pub range: Option<(f64, f64)>,
    /// Its first different values: one more than [`FEW`] if it has many.
    pub values: Vec<Value>,
}

pub struct Log {
    pub path: PathBuf,
    pub request: Request,
    pub description: String,
    pub time_setting: Option<String>,
    pub remarks: Vec<Remark>,
    pub columns: Vec<Column>,
    pub rows: u64,
    pub first: Nanos,
    /// The sum of its steps in time, without jumps.
    pub length: Nanos,
    /// The line of the first step back of over a second, and the line and size of the longest step ahead.
    pub reset: Option<u64>,
    pub longest_step: (Nanos, u64),
}

fn read(stream: &mut Stream, mut each: impl FnMut(Nanos, u64, &[Cell])) -> Result<()> {
    while stream.pump()? {
        while let Some((row, cells)) = stream.reader.rows().take() {
            each(row.time, row.line.number(), cells);
        }
    }
    Ok(())
}

impl Log {
    pub fn survey(path: &Path, mut request: Request) -> Result<Log> {
        // A log with keys may bring a new one on its last line, so the names take a pass of their own.
        let mut stream = guess::open(path, request.clone())?;
        read(&mut stream, |_, _, _| {})?;
        let mut columns: Vec<Column> = stream
            .reader
            .names()
            .into_iter()
            .take(MAX_COLUMNS)
            .map(|name| Column { name, ..Column::default() })
            .collect();
        request.wants = columns
            .iter()
            .enumerate()
            .map(|(at, column)| Want { name: column.name.clone(), column: ColumnId(at), kind: Kind::Any })
            .collect();
        let mut stream = guess::open(path, request.clone())?;
        let (mut first, mut last, mut length, mut reset, mut longest_step) =
            (None, None, Nanos::ZERO, None, (Nanos::ZERO, 0));
        read(&mut stream, |time, line, cells| {
            first.get_or_insert(time);
            let step = time - *last.get_or_insert(time);
            longest_step = longest_step.max((step, line));
            if step.0 < -Nanos::SECOND.0 {
                (reset, last) = (reset.or(Some(line)), Some(time));
            } else if step > Nanos::ZERO {
                (length, last) = (length + step.min(Nanos::HOUR), Some(time));
            }
            for (column, value) in cells.iter().filter_map(|cell| Some((cell.column, cell.value()?))) {
                columns[column.0].add(value);
            }
        })?;
        let reader = &stream.reader;
        Ok(Log {
            path: path.to_owned(),
            description: reader.description(),
            time_setting: reader.time_setting().map(str::to_owned),
            remarks: reader.remarks().iter().cloned().collect(),
            rows: reader.row_count(),
            first: first.unwrap_or_default(),
            request,
            columns,
            length,
            reset,
            longest_step,
        })
    }

    /// The mean time between two samples of a column.
    pub fn period(&self, column: &Column) -> Option<Nanos> {
        self.length.0.checked_div(column.samples as i64 - 1).filter(|&period| period > 0).map(Nanos)
    }
}

impl Column {
    /// Whether a proposition can be written for it.
    pub fn is_usable(&self) -> bool {
        self.samples > 0 && !self.name.contains(char::is_control)
    }

    fn add(&mut self, value: &Value) {
        self.samples += 1;
        match value.number() {
            number if number.is_nan() => self.texts += 1,
            number => {
                self.range =
                    Some(self.range.map_or((number, number), |(low, high)| (low.min(number), high.max(number))))
            }
        }
        if self.values.len() <= FEW && !self.values.contains(value) {
            self.values.push(value.clone());
        }
    }
}
