//! A log as the rest of decmon sees it: typed rows from any source.

use std::ops::Range;
use std::path::Path;

use super::binding::Unbound;
use super::head::Shape;
use super::output::Output;
use super::place::{FileNames, Place};
use super::remark::Remarks;
use super::request::Request;
use super::rows::Rows;
use super::time::{Origin, Style};
use crate::error::Result;
use crate::spec::ColumnId;
use crate::units::Unit;

/// Yields the rows of one log, with the cells that a [`Request`] wants.
pub trait Source: Send {
    /// Does a bounded amount of reading.
    fn read(&mut self, out: &mut Output) -> Result<Step>;

    /// Stops waiting for more of a short log before giving its rows.
    fn insist(&mut self, _out: &mut Output) -> Result<()> {
        Ok(())
    }

    /// Looks after a live log without reading, while there is no room for rows.
    fn patrol(&mut self) -> Result<()> {
        Ok(())
    }

    /// Ends the log after what is in it now.
    fn stop(&mut self);

    /// How it writes times and what they count from, once that is known.
    fn clock(&self) -> Option<(Style, Origin)>;

    /// Empty and open-ended until the format is known.
    fn schema(&self) -> Schema;

    fn status(&self) -> Status;

    /// The text read since the last call, and the file in which the same bytes can be found again.
    fn take_text(&mut self) -> (Vec<Block>, Option<&Path>);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Read,
    /// There is nothing now, but there may be later.
    Idle,
    Ended,
}

/// What a log has been found to hold.
#[derive(Clone, Debug, Default)]
pub struct Schema {
    pub shape: Shape,
    /// The columns, keys or signals that a proposition can read, by names that tell them apart.
    pub names: Vec<String>,
    /// The unit of each, which may be empty.
    pub units: Vec<String>,
    /// Of a binary log: its topics, messages or groups, each with the places of its names.
    pub topics: Vec<(String, Range<usize>)>,
    /// The wanted columns that it has not shown.
    pub unbound: Vec<(ColumnId, Unbound)>,
    /// Later rows cannot bring new names.
    pub is_complete: bool,
    /// The columns that make up the time, as the `time` setting would name them.
    pub time: Vec<(String, Option<Unit>)>,
    /// Why they are read in these units, if that is a guess.
    pub time_reason: Option<String>,
    /// If columns have time columns of their own: each of those, and the names that it times.
    pub clocks: Vec<(String, Vec<String>)>,
}

pub struct Status {
    /// What was detected, or why nothing was yet.
    pub description: String,
    /// The line of a table that names its columns.
    pub header: Option<String>,
    /// The last place that was read.
    pub reached: Place,
    /// The bytes read, and all the bytes known of.
    pub progress: (u64, u64),
    pub is_live: bool,
}

/// Whole lines of a log, as read.
pub struct Block {
    pub first: Place,
    pub text: Vec<u8>,
    /// Where the same bytes are in the input, unless they were converted.
    pub offset: Option<u64>,
}

/// A source, and the rows that it has given and that have not been taken.
pub struct Log {
    source: Box<dyn Source>,
    request: Request,
    out: Output,
    ended: bool,
}

impl Log {
    pub fn new(source: Box<dyn Source>, out: Output, request: Request) -> Log {
        Log { source, out, request, ended: false }
    }

    /// Reads one piece. Returns whether there was one.
    pub fn pump(&mut self) -> Result<bool> {
        if self.ended {
            return Ok(false);
        }
        self.out.rows.tidy();
        let step = self.source.read(&mut self.out)?;
        self.ended = step == Step::Ended;
        if self.ended {
            self.out.check_end()?;
        }
        Ok(step != Step::Idle)
    }

    pub fn insist(&mut self) -> Result<()> {
        self.source.insist(&mut self.out)
    }

    pub fn patrol(&mut self) -> Result<()> {
        self.source.patrol()
    }

    pub fn stop(&mut self) {
        self.source.stop();
    }

    /// Whether the source is exhausted. Rows may still be queued.
    pub fn ended(&self) -> bool {
        self.ended
    }

    pub fn request(&self) -> &Request {
        &self.request
    }

    /// The name of the file that is being read.
    pub fn name(&self) -> &str {
        self.out.remarks.file()
    }

    pub fn files(&self) -> &FileNames {
        &self.out.remarks.files
    }

    #[inline]
    pub fn rows(&mut self) -> &mut Rows {
        &mut self.out.rows
    }

    pub fn queue(&self) -> &Rows {
        &self.out.rows
    }

    #[inline]
    pub fn queued(&self) -> usize {
        self.out.rows.len()
    }

    /// The rows that have been read so far.
    pub fn row_count(&self) -> u64 {
        self.out.count
    }

    pub fn rows_set_aside(&self) -> u64 {
        self.out.set_aside
    }

    pub fn remarks(&self) -> &Remarks {
        &self.out.remarks
    }

    pub fn remarks_mut(&mut self) -> &mut Remarks {
        &mut self.out.remarks
    }

    pub fn style(&self) -> Option<Style> {
        self.source.clock().map(|clock| clock.0)
    }

    pub fn origin(&self) -> Option<Origin> {
        self.source.clock().map(|clock| clock.1)
    }

    pub fn schema(&self) -> Schema {
        self.source.schema()
    }

    pub fn status(&self) -> Status {
        self.source.status()
    }

    pub fn take_text(&mut self) -> (Vec<Block>, Option<&Path>) {
        self.source.take_text()
    }
}
