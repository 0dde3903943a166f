//! Where a source puts its rows and remarks, and the guards that hold whatever the format.

use super::head::Pace;
use super::place::Place;
use super::remark::{RemarkKind, Remarks};
use super::rows::Rows;
use crate::error::{Error, Result};
use crate::text::{counted, excerpt, grouped};
use crate::units::Nanos;

/// Fewer rows than this may well share one time.
const FEW_ROWS: u64 = 4;

/// Rows in a run that have one time.
#[derive(Clone, Copy, Default)]
struct Run {
    time: Nanos,
    first: Place,
    rows: u64,
}

/// What an [`Output`] has counted, which its log is judged by in the end.
pub struct Counts {
    rows: u64,
    set_aside: u64,
    pace: Option<Pace>,
    longest_run: Run,
}

pub struct Output {
    pub rows: Rows,
    pub remarks: Remarks,
    /// The rows so far, and the lines that were set aside.
    pub count: u64,
    pub set_aside: u64,
    /// With none, rows have stamps. A log whose rows are ticks has one of a nanosecond.
    pub pace: Option<Pace>,
    /// The line being parsed is the file's last, and has no line end.
    pub unfinished: bool,
    /// The log was ended while its writer may still be at work.
    pub interrupted: bool,
    present_run: Run,
    longest_run: Run,
}

impl Output {
    pub fn new(name: &str, timed: bool) -> Output {
        Output {
            rows: Rows::default(),
            remarks: Remarks::new(name),
            count: 0,
            set_aside: 0,
            pace: (!timed).then_some(Pace { start: Nanos::ZERO, period: Nanos(1) }),
            unfinished: false,
            interrupted: false,
            present_run: Run::default(),
            longest_run: Run::default(),
        }
    }

    /// One that goes on from here, with an empty queue.
    pub fn without_rows(&self) -> Output {
        Output { rows: Rows::default(), remarks: self.remarks.clone(), ..*self }
    }

    pub fn counts(&self) -> Counts {
        Counts { rows: self.count, set_aside: self.set_aside, pace: self.pace, longest_run: self.longest_run }
    }

    pub fn set_counts(&mut self, counts: Counts) {
        Counts { rows: self.count, set_aside: self.set_aside, pace: self.pace, longest_run: self.longest_run } = counts;
    }

    /// Ends a row. With no time and no pace, it is stamped later, on arrival.
    #[inline(always)]
    pub fn finish_row(&mut self, time: Option<Nanos>, line: Place) {
        match time {
            Some(time) if time == self.present_run.time && self.count > 0 => self.lengthen_run(),
            Some(time) => self.present_run = Run { time, first: line, rows: 1 },
            None => {}
        }
        let paced = || self.pace.map_or(Nanos::ZERO, |pace| pace.start + pace.period.times(self.count));
        self.rows.finish_row(time.unwrap_or_else(paced), line);
        self.count += 1;
    }

    fn lengthen_run(&mut self) {
        self.present_run.rows += 1;
        if self.present_run.rows > self.longest_run.rows {
            self.longest_run = self.present_run;
        }
    }

    /// Sets a row aside. Where rows have no stamps it still takes its turn, or all later rows would shift.
    pub fn reject(&mut self, line: Place, text: &[u8], why: impl FnOnce() -> String) {
        if self.unfinished {
            let size = if text.len() > 200 {
                format!(" with its {}", counted(text.len() as u64, "byte"))
            } else {
                String::new()
            };
            let message = || format!("the last line is half written, and is set aside{size}: {}", excerpt(text));
            return self.remarks.add(RemarkKind::HalfWrittenLine, 0, line, message);
        }
        let message = || format!("{}, so the row is set aside: {}", why(), excerpt(text));
        self.remarks.add(RemarkKind::UnreadableRow, 0, line, message);
        self.set_aside += 1;
        if self.pace.is_some() {
            self.finish_row(None, line);
        }
    }

    pub fn note_unfinished(&mut self, line: Place) {
        let message = || "the last line has no line end, and is read as complete".into();
        self.remarks.add(RemarkKind::Assumed, 0, line, message);
    }

    /// Passes over a line that is no row.
    pub fn skip(&mut self, line: Place, text: &[u8]) {
        let message = || format!("passed over a line that is no row: {}", excerpt(text));
        self.remarks.add(RemarkKind::SkippedLines, 0, line, message);
    }

    /// The rows that were read, without those that only keep a turn.
    pub fn sound_rows(&self) -> u64 {
        self.count.saturating_sub(if self.pace.is_some() { self.set_aside } else { 0 })
    }

    pub fn mostly_shares_one_time(&self) -> bool {
        self.longest_run.rows >= FEW_ROWS && 2 * self.longest_run.rows > self.count
    }

    /// Judges the log once it has ended. A verdict on the lesser part of it would mislead.
    pub fn check_end(&mut self) -> Result<()> {
        if self.mostly_shares_one_time() {
            let Run { first, rows, .. } = self.longest_run;
            let message = format!(
                "{} of the {} have the time of this one, and a tick sees only the last of them; check `time`, or \
                 give the log a `period`",
                grouped(rows),
                counted(self.count, "row")
            );
            self.remarks.state(RemarkKind::SharedTime, first, message);
        }
        let (sound, lost) = (self.sound_rows(), self.set_aside);
        let first = self.remarks.iter().find(|remark| remark.kind == RemarkKind::UnreadableRow);
        let Some(first) = first.filter(|_| lost > sound && sound > 0) else { return Ok(()) };
        let what = format!(
            "{} of the {} cannot be read; here, {}",
            grouped(lost),
            counted(lost + sound, "row"),
            first.message
        );
        let cure = "say how to read it with `format`, `separator`, `header` or `time`; if cells have unquoted \
                    separators, or only some lines matter, pick them out with `pattern`";
        Err(Error::at(&first.file, first.line, what).help(cure))
    }
}
