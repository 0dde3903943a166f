//! Reads a whole log to learn its columns, their ranges and its rate.

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::source::{self, Cell, Remark, RemarkKind, Request, Want};
use crate::spec::ColumnId;
use crate::spec::expr::Kind;
use crate::spec::settings::Time;
use crate::units::{Nanos, Unit};
use crate::value::Value;

/// The most columns of one log that are surveyed.
const MAX_COLUMNS: usize = 2_000;
/// How many different values of a column are remembered.
pub const FEW: usize = 6;
/// Words that a text log has when something is wrong.
pub const FAULT_WORDS: [&str; 6] = ["error", "fail", "fatal", "panic", "abort", "segfault"];
/// The pace of a log is taken from so many of its first steps.
const STEPS: usize = 10_000;

#[derive(Clone, Default)]
pub struct Column {
    pub name: String,
    pub samples: u64,
    pub texts: u64,
    pub range: Option<(f64, f64)>,
    /// Its first different values: one more than [`FEW`] if it has many.
    pub values: Vec<Value>,
    /// Which of [`FAULT_WORDS`] it has had.
    pub fault_words: [bool; FAULT_WORDS.len()],
    latest: Option<Value>,
}

pub struct Log {
    pub path: PathBuf,
    pub request: Request,
    pub description: String,
    pub time: Vec<(String, Option<Unit>)>,
    pub remarks: Vec<Remark>,
    pub columns: Vec<Column>,
    pub rows: u64,
    pub first: Nanos,
    /// The sum of its steps in time, without jumps.
    pub length: Nanos,
    /// The line of the first step back of over a second, and the line and size of the longest step ahead.
    pub reset: Option<u64>,
    pub longest_step: (Nanos, u64),
    /// Its first steps ahead in time, shortest first.
    steps: Vec<Nanos>,
    /// How many rows changed a value.
    changing_rows: u64,
}

fn read(stream: &mut source::Log, mut each: impl FnMut(Nanos, u64, &[Cell])) -> Result<()> {
    while stream.pump()? {
        while let Some((row, cells)) = stream.rows().take() {
            each(row.time, row.line.number(), cells);
        }
    }
    Ok(())
}

impl Log {
    /// One survey for each clock or topic of a file, which mostly has one.
    pub fn survey(path: &Path, request: Request) -> Result<Vec<Log>> {
        // A log with keys may bring a new one on its last line, so the names take a pass of their own.
        let mut stream = source::open_file(path, request.clone())?;
        read(&mut stream, |_, _, _| {})?;
        let schema = stream.schema();
        if !schema.topics.is_empty() {
            let of_topic = |topic: String| {
                let mut request = request.clone();
                request.format.topic = Some(topic);
                let names = source::open_file(path, request.clone())?.schema().names;
                Log::survey_columns(path, request, names)
            };
            let (logs, errors): (Vec<_>, Vec<_>) = schema.topics.into_iter().map(of_topic).partition(Result::is_ok);
            return if logs.is_empty() { errors } else { logs }.into_iter().collect();
        } else if schema.clocks.is_empty() {
            return Ok(vec![Log::survey_columns(path, request, schema.names)?]);
        }
        let timed_by = |(clock, names): (String, Vec<String>)| {
            let mut request = request.clone();
            request.format.time = Some(Time::Columns(vec![(clock, None)]));
            Log::survey_columns(path, request, names)
        };
        let (logs, errors): (Vec<_>, Vec<_>) = schema.clocks.into_iter().map(timed_by).partition(Result::is_ok);
        // A channel that was never sampled has an empty clock.
        if logs.is_empty() { errors } else { logs }.into_iter().collect()
    }

    /// The same log, with its time read in these columns and units.
    pub fn retimed(&self, time: Vec<(String, Option<Unit>)>) -> Result<Log> {
        let mut request = self.request.clone();
        request.format.time = Some(Time::Columns(time));
        Log::survey_columns(&self.path, request, self.columns.iter().map(|column| column.name.clone()).collect())
    }

    fn survey_columns(path: &Path, mut request: Request, names: Vec<String>) -> Result<Log> {
        let mut columns: Vec<Column> =
            names.into_iter().take(MAX_COLUMNS).map(|name| Column { name, ..Column::default() }).collect();
        request.wants = columns
            .iter()
            .enumerate()
            .map(|(at, column)| Want {
                name: column.name.clone(),
                column: ColumnId(at),
                kind: Kind::Any,
                texts: Vec::new(),
            })
            .collect();
        let mut stream = source::open_file(path, request.clone())?;
        let (mut first, mut last, mut length, mut reset, mut longest_step) =
            (None, None, Nanos::ZERO, None, (Nanos::ZERO, 0));
        let (mut steps, mut changing_rows) = (Vec::new(), 0);
        read(&mut stream, |time, line, cells| {
            first.get_or_insert(time);
            let step = time - *last.get_or_insert(time);
            longest_step = longest_step.max((step, line));
            if step.0 < -Nanos::SECOND.0 {
                (reset, last) = (reset.or(Some(line)), Some(time));
            } else if step > Nanos::ZERO {
                (length, last) = (length + step.min(Nanos::HOUR), Some(time));
                steps.extend((steps.len() < STEPS).then_some(step));
            }
            let mut changes = false;
            for (column, value) in cells.iter().filter_map(|cell| Some((cell.column, cell.value()?))) {
                changes |= columns[column.0].add(value);
            }
            changing_rows += u64::from(changes);
        })?;
        steps.sort_unstable();
        Ok(Log {
            path: path.to_owned(),
            description: stream.status().description,
            time: stream.schema().time,
            remarks: stream.remarks().iter().cloned().collect(),
            rows: stream.row_count(),
            steps,
            changing_rows,
            first: first.unwrap_or_default(),
            request,
            columns,
            length,
            reset,
            longest_step,
        })
    }

    /// Why its time is read as it is, if that is a guess.
    pub fn unit_reason(&self) -> Option<&str> {
        let mut assumed = self.remarks.iter().filter(|remark| remark.kind == RemarkKind::Assumed);
        Some(assumed.find_map(|remark| remark.message.strip_prefix("assumed `time")?.split_once("`: "))?.1)
    }

    /// The longest tick that misses none of its samples. The messages of a text log have no pace.
    pub fn tick(&self) -> Option<Nanos> {
        let usable =
            || self.columns.iter().filter(|column| column.samples > 1 && self.request.format.pattern.is_none());
        let fastest = usable().map(|column| column.samples).max()?;
        let (mean, median) = (Nanos(self.length.0 / (fastest as i64 - 1)), *self.steps.get(self.steps.len() / 2)?);
        // A logic analyser writes a row only when a line changes, and its edges come in bursts.
        let is_of_changes = usable().all(|column| column.values.len() <= 2) && 10 * self.changing_rows >= 9 * self.rows;
        Some(match () {
            () if is_of_changes && fastest == self.rows => self.steps[0],
            // A pause makes the mean too long, and bursts make the median too short.
            () if fastest == self.rows && median.times(20) > mean => median.min(mean),
            () => mean,
        })
    }
}

impl Column {
    /// Whether a proposition can be written for it.
    pub fn is_usable(&self) -> bool {
        self.samples > 0 && !self.name.contains(char::is_control)
    }

    /// Returns whether the value is a change.
    fn add(&mut self, value: &Value) -> bool {
        self.samples += 1;
        if let Value::Text(text) = value {
            let text = text.to_lowercase();
            for (word, seen) in FAULT_WORDS.iter().zip(&mut self.fault_words) {
                *seen |= text.contains(word);
            }
        }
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
        self.latest.replace(value.clone()).as_ref() != Some(value)
    }
}
