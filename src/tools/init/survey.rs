//! Reads a whole log to learn its columns, their ranges and its rate.

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::source::{self, Cell, Remark, Request, Schema, Want, unique_names};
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

#[derive(Default)]
pub struct Log {
    pub path: PathBuf,
    pub request: Request,
    pub description: String,
    pub time: Vec<(String, Option<Unit>)>,
    /// Why its time is read as it is, if that is a guess.
    pub unit_reason: Option<String>,
    pub remarks: Vec<Remark>,
    pub columns: Vec<Column>,
    pub rows: u64,
    pub first: Nanos,
    latest: Nanos,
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

fn read(stream: &mut source::Log, most_rows: u64, mut each: impl FnMut(Nanos, u64, &[Cell])) -> Result<()> {
    while stream.row_count() < most_rows && stream.pump()? {
        while let Some((row, cells)) = stream.rows().take() {
            each(row.time, row.line.number(), cells);
        }
    }
    Ok(())
}

/// What a file holds, and why any part of it cannot be read.
#[derive(Default)]
pub struct Survey {
    /// One for each clock or topic of the file, which mostly has one.
    pub logs: Vec<Log>,
    pub left_out: Vec<String>,
}

impl Survey {
    pub fn of(path: &Path, request: Request, most_rows: u64) -> Result<Survey> {
        // A log with keys may bring a new one on its last line, so the names take a pass of their own.
        let mut stream = source::open_file(path, request.clone())?;
        while !stream.schema().is_complete && stream.row_count() < most_rows && stream.pump()? {
            while stream.rows().take().is_some() {}
        }
        let (schema, mut survey) = (stream.schema(), Survey::default());
        if !schema.topics.is_empty() {
            survey.logs = Log::of_topics(path, &request, &schema, most_rows)?;
        } else if schema.clocks.is_empty() {
            survey.logs.push(Log::of_columns(path, request.clone(), &schema.names, most_rows)?);
        }
        let mut first_error = None;
        for (clock, names) in schema.clocks {
            let mut request = request.clone();
            request.format.time = Some(Time::Columns(vec![(clock.clone(), None)]));
            match Log::of_columns(path, request, &names, most_rows) {
                Ok(log) => survey.logs.push(log),
                Err(error) => {
                    survey.left_out.push(format!("the columns that `{clock}` times, since {}", error.one_line()));
                    first_error.get_or_insert(error);
                }
            }
        }
        first_error.filter(|_| survey.logs.is_empty()).map_or(Ok(survey), Err)
    }
}

impl Log {
    /// The same log, with its time read in these columns and units.
    pub fn retimed(&self, time: Vec<(String, Option<Unit>)>) -> Result<Log> {
        let mut request = self.request.clone();
        request.format.time = Some(Time::Columns(time));
        let names: Vec<String> = self.columns.iter().map(|column| column.name.clone()).collect();
        Log::of_columns(&self.path, request, &names, u64::MAX)
    }

    fn new(path: &Path, request: Request, names: &[String]) -> Log {
        let columns = names.iter().take(MAX_COLUMNS).map(|name| Column { name: name.clone(), ..Column::default() });
        Log { path: path.to_owned(), request, columns: columns.collect(), ..Log::default() }
    }

    fn of_columns(path: &Path, mut request: Request, names: &[String], most_rows: u64) -> Result<Log> {
        request.wants = Want::all(names.iter().take(MAX_COLUMNS));
        let mut stream = source::open_file(path, request.clone())?;
        let mut log = Log::new(path, request, names);
        read(&mut stream, most_rows, |time, line, cells| log.add(time, line, cells, 0))?;
        log.finish(&stream, |_| true);
        Ok(log)
    }

    /// All the topics of a binary log, in one pass.
    fn of_topics(path: &Path, request: &Request, schema: &Schema, most_rows: u64) -> Result<Vec<Log>> {
        let (mut logs, mut wanted, mut owners) = (Vec::new(), Vec::new(), Vec::new());
        let unique = unique_names(&schema.names);
        for (topic, places) in &schema.topics {
            let mut request = request.clone();
            request.format.topic = Some(topic.clone());
            // The name of a topic that has a twin ends in a number, which its signals lack.
            let prefix =
                [topic.as_str(), topic.rsplit_once('#').map_or("", |split| split.0)].map(|name| format!("{name}."));
            let field =
                |name: &String| prefix.iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name).to_owned();
            let fields: Vec<String> = schema.names[places.clone()].iter().map(field).collect();
            let log = Log::new(path, request, &unique_names(&fields));
            owners.extend(std::iter::repeat_n((logs.len(), wanted.len()), log.columns.len()));
            wanted.extend(&unique[places.clone()][..log.columns.len()]);
            logs.push(log);
        }
        let mut stream =
            source::open_file(path, Request { wants: Want::all(wanted), any_order: true, ..request.clone() })?;
        read(&mut stream, most_rows, |time, line, cells| {
            if let Some((topic, first_column)) = cells.first().map(|cell| owners[cell.column.0]) {
                logs[topic].add(time, line, cells, first_column);
            }
        })?;
        for (nth, (log, (topic, _))) in logs.iter_mut().zip(&schema.topics).enumerate() {
            log.finish(&stream, |remark| stream.files().topic(remark.line).map_or(nth == 0, |about| about == topic));
        }
        logs.retain(|log| log.rows > 0);
        Ok(logs)
    }

    /// The cells count its columns from `first_column` on.
    fn add(&mut self, time: Nanos, line: u64, cells: &[Cell], first_column: usize) {
        if self.rows == 0 {
            self.first = time;
            self.latest = time;
        }
        self.rows += 1;
        let step = time - self.latest;
        self.longest_step = self.longest_step.max((step, line));
        if step.0 < -Nanos::SECOND.0 {
            self.reset.get_or_insert(line);
            self.latest = time;
        } else if step > Nanos::ZERO {
            self.length = self.length + step.min(Nanos::HOUR);
            self.latest = time;
            self.steps.extend((self.steps.len() < STEPS).then_some(step));
        }
        let mut changes = false;
        for (column, value) in cells.iter().filter_map(|cell| Some((cell.column, cell.value()?))) {
            changes |= self.columns[column.0 - first_column].add(value);
        }
        self.changing_rows += u64::from(changes);
    }

    fn finish(&mut self, stream: &source::Log, is_its_own: impl Fn(&Remark) -> bool) {
        self.steps.sort_unstable();
        self.description = stream.status().description;
        self.remarks = stream.remarks().iter().filter(|remark| is_its_own(remark)).cloned().collect();
        if self.request.format.topic.is_none() {
            let schema = stream.schema();
            self.time = schema.time;
            self.unit_reason = schema.time_reason;
        }
    }

    /// The longest tick that misses none of its samples. The messages of a text log have no pace.
    pub fn tick(&self) -> Option<Nanos> {
        let usable =
            || self.columns.iter().filter(|column| column.samples > 1 && self.request.format.pattern.is_none());
        let fastest = usable().map(|column| column.samples).max()?;
        let mean = Nanos(self.length.0 / (fastest as i64 - 1));
        let median = *self.steps.get(self.steps.len() / 2)?;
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
