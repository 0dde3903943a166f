//! The formats of logs, and how each is recognised.

mod assemble;
pub mod can;
mod cell;
mod json;
mod keyed;
mod logfmt;
mod pattern;
mod table;

use super::binding::Unbound;
use super::reader::Request;
use super::rows::{Line, Rows};
use super::time::Style;
use super::{RemarkKind, Remarks};
use crate::error::{Error, Result};
use crate::spec::settings::Syntax;
use crate::text::excerpt;
use crate::units::Nanos;
use assemble::Assembler;
pub use cell::{Cells, is_missing, is_number};
pub use pattern::strip_colours;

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

/// The start of a log, split into cells.
#[derive(Default)]
pub struct Sample {
    pub names: Vec<String>,
    pub names_line: u64,
    /// Rows between the names and the data.
    pub units: Vec<Vec<String>>,
    /// Line numbers and cells.
    pub rows: Vec<(u64, Vec<String>)>,
}

/// Where parsers put rows and remarks.
pub struct Output {
    pub rows: Rows,
    pub remarks: Remarks,
    pub count: u64,
    timed: bool,
    /// The line being parsed is the file's last, and has no line end.
    unfinished: bool,
    /// The log was ended while its writer may still be at work.
    pub interrupted: bool,
}

impl Output {
    pub fn new(name: &str, timed: bool) -> Output {
        Output {
            rows: Rows::default(),
            remarks: Remarks::new(name),
            count: 0,
            timed,
            unfinished: false,
            interrupted: false,
        }
    }

    /// Ends a row. With no time, its time is its index.
    #[inline]
    fn finish_row(&mut self, time: Option<Nanos>, line: Line) {
        self.rows.finish_row(time.unwrap_or(Nanos(self.count as i64)), line);
        self.count += 1;
    }

    /// Sets a row aside. Where rows are ticks it still takes its tick, or all later rows would shift.
    fn reject(&mut self, line: Line, text: &[u8], why: impl FnOnce() -> String) {
        if self.unfinished {
            let message = || format!("the last line is half written, and is set aside: {}", excerpt(text));
            return self.remarks.add(RemarkKind::HalfWrittenLine, 0, line, message);
        }
        self.remarks.add(RemarkKind::UnreadableRow, 0, line, || {
            format!("{}, so the row is set aside: {}", why(), excerpt(text))
        });
        if !self.timed {
            self.finish_row(None, line);
        }
    }

    fn note_unfinished(&mut self, line: Line) {
        self.remarks
            .add(RemarkKind::Assumed, 0, line, || "the last line has no line end, and is read as complete".into());
    }

    /// Passes over a line that is no row.
    fn skip(&mut self, line: Line, text: &[u8]) {
        self.remarks
            .add(RemarkKind::SkippedLines, 0, line, || format!("passed over a line that is no row: {}", excerpt(text)));
    }
}

enum Lines {
    Table(Box<table::Table>),
    Keyed(keyed::Keyed),
    Pattern(pattern::Pattern),
    Can(can::Bus),
}

impl Lines {
    fn separator(&self) -> Option<u8> {
        if let Lines::Table(table) = self { Some(table.separator()) } else { None }
    }
}

/// Turns the lines of one log into rows.
pub struct Parser {
    lines: Lines,
    assembler: Assembler,
    pub description: String,
    pub time_setting: Option<String>,
    has_sample: bool,
}

impl Parser {
    /// `head` follows line `before`, which is 0 unless a pattern has matched nothing so far.
    pub fn detect(
        head: &[&[u8]],
        before: Line,
        request: &Request,
        extent: Head,
        remarks: &mut Remarks,
    ) -> std::result::Result<Parser, Doubt> {
        // Nothing is noted of an attempt that fails.
        let mut notes = remarks.clone();
        let format = &request.format;
        let (lines, sample, what) = match (&format.pattern, format.syntax.unwrap_or_else(|| syntax(head, request))) {
            (Some(pattern), _) => {
                let (pattern, sample) = pattern::Pattern::detect(pattern, head, before, &notes.file)?;
                (Lines::Pattern(pattern), sample, "text, by pattern".to_owned())
            }
            (None, Syntax::Table) => {
                let (table, sample) = table::Table::detect(head, request, extent, &mut notes)?;
                let what = table.description();
                (Lines::Table(Box::new(table)), sample, what)
            }
            (None, syntax @ (Syntax::Json | Syntax::Logfmt)) => {
                let (keyed, sample) = keyed::Keyed::detect(syntax, head, &notes.file)?;
                (Lines::Keyed(keyed), sample, if syntax == Syntax::Json { "JSON lines" } else { "logfmt" }.to_owned())
            }
            (None, syntax @ (Syntax::Candump | Syntax::Asc)) => {
                let (bus, sample) = can::Bus::detect(syntax, head, request, extent, &notes.file)?;
                let what = bus.description();
                (Lines::Can(bus), sample, what)
            }
        };
        if sample.rows.is_empty()
            && extent != Head::Whole
            && !(extent == Head::Full && matches!(lines, Lines::Pattern(_)))
        {
            let error = Error::new(format!("{} has no row in its first {} lines", notes.file, head.len()));
            return Err(Doubt {
                error: error.help("say what it is with `format`, `header` or `pattern`"),
                certain: false,
            });
        }
        let separator = lines.separator();
        let (assembler, time_setting) =
            Assembler::new(&sample, request, separator, matches!(lines, Lines::Can(_)), extent, &mut notes)?;
        let time = time_setting.as_ref().map(|setting| format!(", time = {setting}")).unwrap_or_default();
        let parser = Parser {
            lines,
            assembler,
            description: format!("{what}{time}"),
            time_setting,
            has_sample: !sample.rows.is_empty(),
        };
        if matches!(extent, Head::Growing | Head::Stalled) && !parser.is_open_ended() && sample.rows.len() < 3 {
            // These few lines may be a title block, with the real header still to come.
            if let Some((want, _)) = parser.unbound().first().filter(|_| separator.is_some()) {
                let what = format!("there is no column `{}` so far", request.wants[*want].name);
                return Err(Doubt { error: Error::at(&notes.file, sample.names_line, what), certain: false });
            }
        }
        *remarks = notes;
        Ok(parser)
    }

    /// Parses the row at the start of `text`, whose first line is `length` long. Gives the row's length and its
    /// number of lines, or `None` if it goes on beyond `text`.
    #[inline]
    pub fn parse(
        &mut self,
        text: &[u8],
        length: usize,
        at_end: bool,
        line: Line,
        out: &mut Output,
    ) -> Result<Option<(usize, u64)>> {
        out.unfinished = length == text.len();
        let (first, assembler) = (&text[..length], &mut self.assembler);
        match &mut self.lines {
            Lines::Table(table) => return table.parse(text, length, at_end, line, assembler, out),
            _ if first.trim_ascii().is_empty() => {}
            // Only JSON shows by itself that it is whole.
            _ if out.unfinished && out.interrupted && !first.trim_ascii_end().ends_with(b"}") => {
                out.reject(line, first, String::new)
            }
            Lines::Keyed(keyed) => keyed.parse(first, line, assembler, out)?,
            Lines::Pattern(pattern) => pattern.parse(first, line, assembler, out)?,
            Lines::Can(bus) => bus.parse(first, line, assembler, out)?,
        }
        Ok(Some((length, 1)))
    }

    /// Whether this is the first line that a pattern matches, after a head with none. The times must then be detected
    /// again, from here on.
    #[inline]
    pub fn is_first_match(&self, text: &[u8]) -> bool {
        !self.has_sample && matches!(&self.lines, Lines::Pattern(pattern) if pattern.fits(text))
    }

    /// The log goes on in a new file, which may start with a title and a header.
    pub fn restart(&mut self) {
        if let Lines::Table(table) = &mut self.lines {
            table.restart();
        }
    }

    /// Whether `next` is no row by itself, but the rest of `half`.
    pub fn continues(&mut self, half: &[u8], next: &[u8]) -> bool {
        let mut fits = |line: &[u8]| match &mut self.lines {
            Lines::Table(table) => table.fits(line),
            Lines::Keyed(keyed) => keyed.fits(line),
            Lines::Pattern(pattern) => pattern.fits(line),
            Lines::Can(bus) => bus.fits(line),
        };
        !fits(next) && fits(&[half, next].concat())
    }

    pub fn check_end(&self, out: &Output) -> Result<()> {
        match &self.lines {
            Lines::Pattern(pattern) => pattern.check_end(&out.remarks.file),
            _ => Ok(()),
        }
    }

    pub fn separator(&self) -> Option<u8> {
        self.lines.separator()
    }

    pub fn is_can(&self) -> bool {
        matches!(self.lines, Lines::Can(_))
    }

    pub fn style(&self) -> Style {
        self.assembler.style()
    }

    pub fn names(&self) -> Vec<String> {
        match &self.lines {
            Lines::Can(bus) => bus.names(),
            _ => self.assembler.names(),
        }
    }

    /// The wants that have no column, by their place in the request.
    pub fn unbound(&self) -> Vec<(usize, Unbound)> {
        match &self.lines {
            Lines::Can(bus) => bus.unbound.clone(),
            _ => self.assembler.unbound(),
        }
    }

    /// Whether later rows can bring new names.
    pub fn is_open_ended(&self) -> bool {
        matches!(self.lines, Lines::Keyed(_)) || self.assembler.has_signals()
    }
}

/// The format that most of the head is in.
fn syntax(head: &[&[u8]], request: &Request) -> Syntax {
    let format = &request.format;
    if format.separator.is_some() || format.header.is_some() {
        return Syntax::Table;
    }
    let lines: Vec<&[u8]> =
        head.iter().map(|line| line.trim_ascii()).filter(|l| !l.is_empty() && !l.starts_with(b"#")).collect();
    let most = |test: &dyn Fn(&[u8]) -> bool| {
        2 * lines.iter().rev().take(50).filter(|line| test(line)).count() > lines.len().min(50)
    };
    let can = can::syntax(&lines);
    match can {
        Some(syntax) => syntax,
        None if format.dbc.is_some() => Syntax::Candump,
        None if most(&|line| line.starts_with(b"{"))
            || lines.first().is_some_and(|l| l.starts_with(b"{") || l.starts_with(b"[{") || *l == b"[") =>
        {
            Syntax::Json
        }
        None if most(&logfmt::is_logfmt) => Syntax::Logfmt,
        None => Syntax::Table,
    }
}
