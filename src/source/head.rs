//! The start of a log, from which its format is told.

use super::place::Place;
use super::request::Request;
use crate::error::Error;
use crate::units::Nanos;

/// How much of a log's start there is to detect its format in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Head {
    /// More is likely to come soon.
    Growing,
    /// More may come, but rows should not wait for it.
    Stalled,
    /// As much as is ever looked at.
    Full,
    /// The whole log.
    Whole,
}

/// Why a format could not be told.
pub struct Doubt {
    pub error: Error,
    /// More of the log would not help.
    pub certain: bool,
}

impl Doubt {
    /// More of the log may clear it up.
    pub fn so_far(error: Error) -> Doubt {
        Doubt { error, certain: false }
    }
}

/// The first lines of a log, and what is asked of it.
#[derive(Clone, Copy)]
pub struct Opening<'a> {
    pub lines: &'a [&'a [u8]],
    /// The place before them, which is the start unless a pattern has matched nothing so far.
    pub before: Place,
    pub extent: Head,
    pub request: &'a Request,
    pub file: &'a str,
}

impl Opening<'_> {
    /// The lines that are neither blank nor a comment, trimmed.
    pub fn filled_lines(&self) -> Vec<&[u8]> {
        let trimmed = self.lines.iter().map(|line| line.trim_ascii());
        trimmed.filter(|line| !line.is_empty() && !line.starts_with(b"#")).collect()
    }

    /// Whether most of the last of those lines pass a test. The first may be a title.
    pub fn ends_mostly(&self, test: impl Fn(&[u8]) -> bool) -> bool {
        let lines = self.filled_lines();
        2 * lines.iter().rev().take(50).filter(|line| test(line)).count() > lines.len().min(50)
    }
}

/// The times of a log that has none: row k is at `start` + k × `period`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pace {
    pub start: Nanos,
    pub period: Nanos,
}

/// The start of a log, split into cells, and what its format says about them.
#[derive(Default)]
pub struct Sample {
    pub names: Vec<String>,
    pub names_line: u64,
    /// Rows between the names and the data.
    pub units: Vec<Vec<String>>,
    /// Line numbers and cells.
    pub rows: Vec<(u64, Vec<String>)>,
    pub shape: Shape,
    /// What a title block says of the times: their pace, and the date from which they count.
    pub pace: Option<Pace>,
    pub started: Option<Nanos>,
}

/// Where the cells of a row come from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Shape {
    Table {
        separator: Separator,
        has_header: bool,
    },
    /// Each line names its own fields.
    #[default]
    Keyed,
    /// The groups of this regex.
    Text(String),
    /// The signals of a DBC.
    Frames,
    /// The fields of a binary log.
    Topics,
}

/// What ends a cell of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    /// A space stands for any run of blanks.
    Mark(u8),
    /// A comma and a blank. A bare comma is then a decimal mark.
    CommaSpace,
}

impl Separator {
    pub fn mark(self) -> u8 {
        if let Separator::Mark(mark) = self { mark } else { b',' }
    }
}
