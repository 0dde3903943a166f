//! Tables: CSV and its relatives.

mod between;
mod comment;
mod layout;
mod scan;
mod split;
mod title;

use super::grammar::{Ahead, Candidate, Grammar, Opened, Score, Taken};
use crate::error::{Error, Result};
use crate::source::assemble::Assembler;
use crate::source::binding::MAX_COLUMNS;
use crate::source::head::{Doubt, Head, Opening, Sample, Separator, Shape};
use crate::source::lines::{line_end, lines};
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::{RemarkKind, Remarks};
use crate::source::request::Request;
use crate::spec::settings::Header;
use crate::text::{counted, excerpt, grouped};
use layout::Layout;
use scan::{Scanned, Scanner};
use split::{Extent, Splitter};

/// One for each separator that the head has, the likeliest first.
pub fn candidates(opening: Opening<'_>) -> Vec<Candidate<'_>> {
    let offer = |(rank, layout): (usize, Layout)| {
        let score = if rank == 0 { Score::Plausible } else { Score::Possible };
        (rank == 0 || layout.width > 1)
            .then(|| Candidate::new(score, move |notes| Table::open(&layout, opening, notes)))
    };
    layout::ranked(opening.lines, opening.request).into_iter().enumerate().filter_map(offer).collect()
}

/// A column with no name is called by its place.
fn names_of(cells: &[String], width: usize) -> Vec<String> {
    let name = |at: usize| {
        cells.get(at).filter(|cell| !cell.is_empty()).cloned().unwrap_or_else(|| format!("column{}", at + 1))
    };
    (0..width).map(name).collect()
}

struct Table {
    splitter: Splitter,
    /// Made when it is first needed under a header.
    scanner: Option<Scanner>,
    /// The header's line number and cells.
    header: Option<(u64, Vec<String>)>,
    /// The lines above the data, which a logger may write again.
    preamble: Vec<Vec<u8>>,
    /// Lines up to this one are the preamble.
    preamble_end: Place,
    /// A row has this many fields, not counting empty ones after them.
    width: usize,
    /// Or this many, if all the rows at the start were narrower than the header.
    usual_width: usize,
    /// By column: whether it holds numbers or times.
    numeric: Vec<bool>,
    /// The first cells of the title block, if no row can start with a word.
    title_keys: Vec<String>,
    /// The title block gives the times of the rows.
    is_paced: bool,
    /// No row has come since the file began or the header was repeated.
    above_data: bool,
    /// Blank lines in a table of one column are rows with no sample, if a row follows them.
    blanks: u64,
    /// A line above the data that is as wide as a header, and is none that can be used.
    strange_header: Option<Place>,
    /// The length of the previous row's last field.
    last_length: usize,
}

impl Table {
    fn open(layout: &Layout, opening: Opening, notes: &mut Remarks) -> std::result::Result<Opened, Doubt> {
        let Opening { lines: head, request, extent, file, .. } = opening;
        check(layout, head, request, extent, file)?;
        let header = layout.header.map(|at| &layout.records[at]);
        let width = header.map_or(layout.width, |header| header.filled().max(header.cells.len().min(layout.width)));
        let rows = layout.records[layout.data..].iter().filter(|record| !record.commented);
        let first_line = rows.clone().next().map_or(head.len() as u64 + 1, |record| record.line);
        let labels = &layout.records[layout.header.map_or(layout.data, |header| header + 1)..layout.data];
        let preamble_end = layout.records[..layout.data].last().map_or(0, |record| record.last_line);
        if let Some(record) = layout.stray_row() {
            let message = format!(
                "this looks like a row, but is above the header and is not read: {}",
                excerpt(head[record.line as usize - 1])
            );
            notes.state(RemarkKind::UnreadableRow, Place(record.line), message);
        }
        let all_narrow = layout.width < width
            && rows.clone().all(|record| record.cells.len() < width)
            && rows.clone().count() > usize::from(extent == Head::Whole);
        // LabVIEW and others write their last column only in the rows that have a comment.
        let is_comment_column = |name: &String| name.to_lowercase().starts_with("comment");
        let lacks_only_comments = layout.width + 1 == width
            && header.and_then(|header| header.cells.get(layout.width)).is_some_and(is_comment_column);
        if all_narrow && layout.separator == Separator::Mark(b' ') {
            let what = format!("the header has {width} words, but rows have {}", counted(layout.width as u64, "field"));
            let help =
                "if a name has a space in it, quote it, or set `header = none;` and use column1, column2 and so on";
            return Err(Doubt {
                error: Error::at(notes.file(), header.map_or(1, |header| header.line), what).help(help),
                certain: false,
            });
        } else if all_narrow && !lacks_only_comments {
            let message = format!(
                "the header has {width} names but rows have {}; they are read from the left",
                counted(layout.width as u64, "field")
            );
            notes.state(RemarkKind::NarrowRows, Place(first_line), message);
        }
        if preamble_end > u64::from(header.is_some()) || header.is_none() {
            let named = header
                .map_or("there is no header, so the columns are column1, column2 and so on".to_owned(), |h| {
                    format!("the header is line {}", h.line)
                });
            notes.state(
                RemarkKind::Assumed,
                Place(header.map_or(first_line, |h| h.line)),
                format!("{named}, and the rows start at line {first_line}"),
            );
        }
        let sample = Sample {
            names: names_of(header.map_or(&[], |header| &header.cells), width),
            names_line: header.map_or(first_line, |header| header.line),
            units: labels.iter().map(|record| record.cells.clone()).collect(),
            pace: title::pace(layout),
            rows: rows.map(|record| (record.line, record.cells.clone())).collect(),
            shape: Shape::Table { separator: layout.separator, has_header: header.is_some() },
            started: None,
        };
        let table = Table {
            splitter: Splitter::new(layout.separator),
            scanner: None,
            header: header.map(|header| (header.line, header.cells.clone())),
            preamble: head.iter().take(preamble_end as usize).map(|line| line.to_vec()).collect(),
            preamble_end: Place(preamble_end),
            width,
            usual_width: if all_narrow || lacks_only_comments { layout.width } else { width },
            numeric: layout.numeric.clone(),
            title_keys: if sample.pace.is_some() || layout.numeric.first() == Some(&true) {
                title::keys(layout)
            } else {
                Vec::new()
            },
            is_paced: sample.pace.is_some() && request.timed && request.format.time.is_none(),
            above_data: false,
            blanks: 0,
            strange_header: None,
            last_length: 0,
        };
        Ok(Opened { grammar: Box::new(table), sample })
    }

    fn separator(&self) -> u8 {
        self.splitter.separator
    }

    /// If the first column holds numbers, a line that starts with a comment mark is a comment.
    fn starts_numeric(&self) -> bool {
        self.numeric.first() == Some(&true)
    }

    #[inline]
    fn has_width(&self, text: &[u8]) -> bool {
        let count = self.splitter.count();
        count == self.width
            || count == self.usual_width
            || (count > self.width && self.splitter.filled(text) <= self.width)
    }

    /// A last line with no line end is read if it looks whole, and a note says so. A writer that is still at work may
    /// be in the middle of the last cell, so a needed one must then be as long as the one above it.
    fn is_cut_short(&self, row: &[u8], line: Place, assembler: &Assembler, out: &mut Output) -> bool {
        let last = self.splitter.count() - 1;
        let named = self.header.as_ref().is_some_and(|header| header.1.get(last).is_some_and(|name| !name.is_empty()));
        let shorter = out.interrupted && assembler.needs(last) && self.splitter.last_length() < self.last_length;
        let cut = shorter || (named && row.last() == Some(&self.separator()));
        if !cut {
            out.note_unfinished(line);
        }
        cut
    }

    /// Two stray quotes make one valid row of all the lines between them.
    #[cold]
    fn look_for_swallowed_rows(&self, row: &[u8], line: Place, out: &mut Output) {
        let is_row = |text: &&[u8]| {
            text.first().is_some_and(u8::is_ascii_digit)
                && text.split(|&byte| byte == self.separator()).count() == self.width
        };
        if let Some(text) = lines(row).skip(1).find(is_row).filter(|_| self.starts_numeric()) {
            let message = || format!("a quoted cell takes in lines that look like rows, such as {}", excerpt(text));
            out.remarks.add(RemarkKind::UnreadableRow, "swallowed", line, message);
        }
    }
}

impl Grammar for Table {
    fn description(&self) -> String {
        let mark = match self.separator() {
            b',' => "commas".to_owned(),
            b';' => "semicolons".to_owned(),
            b'\t' => "tabs".to_owned(),
            b' ' => "spaces".to_owned(),
            other => format!("`{}`", char::from(other)),
        };
        let header =
            self.header.as_ref().map_or("no header".to_owned(), |header| format!("header on line {}", header.0));
        format!("table of {} with {mark}, {header}", counted(self.width as u64, "column"))
    }

    fn restart(&mut self) {
        self.above_data = true;
    }

    fn fits(&mut self, text: &[u8]) -> bool {
        let whole = matches!(self.splitter.split(text, text.len(), true), Extent::Row { .. });
        whole && (self.has_width(text) || self.preamble.iter().any(|known| known == text))
    }

    fn parse_ordinary(
        &mut self,
        text: &[u8],
        line: Place,
        assembler: &mut Assembler,
        out: &mut Output,
    ) -> Result<Taken> {
        let mut taken = Taken { length: 0, lines: 0 };
        if line <= self.preamble_end || self.above_data || self.blanks > 0 || !self.splitter.has_plain_separator() {
            return Ok(taken);
        }
        let (separator, width) = (self.separator(), self.width);
        let scanner =
            self.scanner.get_or_insert_with(|| Scanner::new(separator, width, |field| assembler.needs(field)));
        let mut plain_time = assembler.takes_number_rows();
        let mut last_row = &text[..0];
        while let rest @ [b'0'..=b'9', ..] = &text[taken.length..]
            && let Some(Scanned { length, fields }) = scanner.scan(rest)
            && (fields == width || fields == self.usual_width)
            && let Some(end) = line_end(&rest[length..])
        {
            let line = line.plus(taken.lines);
            last_row = &rest[..length];
            let field = |at| scanner.field(fields, at);
            if !plain_time.is_some_and(|time| assembler.number_row(rest, time, field, line, out)) {
                assembler.row_or_remark(&|at: usize| rest[field(at)].trim_ascii(), last_row, line, out)?;
                plain_time = assembler.takes_number_rows();
            }
            taken = Taken { length: taken.length + length + end, lines: taken.lines + 1 };
        }
        if taken.lines > 0 {
            self.last_length = last_row.len() - memchr::memrchr(separator, last_row).unwrap_or(0);
        }
        Ok(taken)
    }

    fn parse(&mut self, ahead: Ahead, assembler: &mut Assembler, out: &mut Output) -> Result<Option<Taken>> {
        let Ahead { text, length, at_end, line } = ahead;
        if line <= self.preamble_end {
            return Ok(ahead.one_line());
        }
        // A row that starts with a digit and has a readable time needs no second look.
        let ordinary = text[0].is_ascii_digit() && !self.above_data && self.blanks == 0 && !out.unfinished;
        if !ordinary && self.is_no_row(&text[..length], line, assembler, out) {
            return Ok(ahead.one_line());
        }
        let (length, lines) = match self.splitter.split(text, length, at_end) {
            Extent::Row { length, lines } => (length, lines),
            Extent::Incomplete => return Ok(None),
            Extent::StrayQuote => {
                out.reject(line, &text[..length], || "a quote is never closed".into());
                return Ok(ahead.one_line());
            }
        };
        let row = &text[..length];
        if !self.has_width(row) || (out.unfinished && self.is_cut_short(row, line, assembler, out)) {
            let count = self.splitter.count() as u64;
            let width = self.width;
            out.reject(line, row, || format!("it has {} where the header has {width}", counted(count, "field")));
            return Ok(Some(Taken { length, lines }));
        }
        if lines > 1 {
            self.look_for_swallowed_rows(row, line, out);
        }
        self.last_length = self.splitter.last_length();
        let field = |at: usize| self.splitter.field(row, at);
        if assembler.row(&field, line, out)?.is_err() && self.splitter.filled(row) > 0 {
            assembler.no_time(&field, row, line, out);
        }
        Ok(Some(Taken { length, lines }))
    }
}

/// Refuses a head that is no usable table.
fn check(
    layout: &Layout,
    head: &[&[u8]],
    request: &Request,
    extent: Head,
    file: &str,
) -> std::result::Result<(), Doubt> {
    let doubt = |line: u64, what: String, help: &str| {
        Err(Doubt { error: Error::at(file, line, what).help(help), certain: false })
    };
    let header = layout.header.map(|at| &layout.records[at]);
    let rows = &layout.records[layout.data..];
    let too_wide = layout.records.last().filter(|record| record.cells.len() > MAX_COLUMNS);
    if head.iter().take(20).any(|line| line.iter().filter(|byte| **byte < 9).count() > 4)
        && !layout.numeric.iter().skip(1).any(|n| *n)
    {
        let help = "export it as CSV or another text format; for UTF-16 with no byte-order mark, set `encoding`";
        return doubt(1, "this is not a text file".into(), help);
    } else if let Some(record) = too_wide {
        let what = format!("this line has more columns than the limit of {}", grouped(MAX_COLUMNS as u64));
        return doubt(record.line, what, "check the `separator`, or export fewer columns");
    } else if let (Some(Header::Line(line)), None) = (request.format.header, header) {
        return doubt(line, "`header` names this line, but it is blank or missing".into(), "count lines from 1");
    } else if extent == Head::Growing
        && rows.len() == 1
        && layout.width >= 3
        && request.timed
        && layout.first_row_counts()
    {
        return doubt(rows[0].line, "this row may only number the columns".into(), "the next row will tell");
    }
    match (header, rows.first()) {
        (Some(header), Some(row)) if rows.iter().all(|row| row.commented || row.filled() > header.cells.len()) => {
            let text = excerpt(head[row.line as usize - 1]);
            let what = format!(
                "rows have {} fields, but the header on line {} has {}: {text}",
                row.cells.len(),
                header.line,
                header.cells.len()
            );
            doubt(
                row.line,
                what,
                "set `separator` or `header` (a line number, or none), or read the lines with `pattern`",
            )
        }
        _ => Ok(()),
    }
}
