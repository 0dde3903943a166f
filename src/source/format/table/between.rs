//! The lines between the rows of a table: blanks, comments, titles, and headers that are written again.

use super::comment::{is_comment, uncommented};
use super::split::Extent;
use super::{Table, layout, names_of, title};
use crate::source::assemble::Assembler;
use crate::source::binding::MAX_COLUMNS;
use crate::source::cell::{is_missing, is_number};
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::RemarkKind;
use crate::source::time::is_stamp;

impl Table {
    /// Deals with a blank line, a comment, a title or a header. Returns whether the line was one.
    #[inline(never)]
    pub(super) fn is_no_row(&mut self, text: &[u8], line: Place, assembler: &mut Assembler, out: &mut Output) -> bool {
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
        if self.take_blank(text, out) {
            return true;
        }
        let is_commented = is_comment(text, self.separator());
        let bare = if is_commented { uncommented(text) } else { text };
        // From here on, the splitter holds the fields of `bare`. A quote that goes on to the next line makes a row.
        let is_whole = matches!(self.splitter.split(bare, bare.len(), true), Extent::Row { .. });
        let starts_with_digit = text[0].is_ascii_digit();
        let was_in_preamble =
            self.preamble.iter().any(|known| known == text) && (self.above_data || !starts_with_digit);
        if is_whole && self.take_title_entry(text, bare, line, out) {
            return true;
        }
        if is_whole && (was_in_preamble || !self.has_number(bare)) && self.take_header(bare, line, assembler, out) {
            return true;
        }
        if was_in_preamble {
            return true;
        }
        let fits = !is_whole || self.has_width(bare);
        let lacks_its_numbers = self.starts_numeric() && !text.iter().any(u8::is_ascii_digit);
        let is_title = self.above_data && ((!fits && !starts_with_digit) || lacks_its_numbers);
        // In a table of words, a row may start with a comment mark.
        let is_remark = is_commented && (self.starts_numeric() || !fits);
        if !is_title && !is_remark {
            self.resume_rows(line, out);
            return false;
        }
        if is_title && fits && !is_commented {
            self.strange_header.get_or_insert(line);
        }
        out.skip(line, text);
        true
    }

    fn take_blank(&mut self, text: &[u8], out: &Output) -> bool {
        let separator = self.separator();
        let is_blank = text.iter().all(|byte| byte.is_ascii_whitespace() || [0, 0x1a, separator].contains(byte));
        // Where rows are ticks, a row of empty cells still takes its tick.
        if is_blank && out.pace.is_some() && (self.width == 1 || text.contains(&separator)) {
            self.blanks += 1;
        }
        is_blank
    }

    /// Takes the line that was just split, if it is a line of the title block written again.
    fn take_title_entry(&mut self, text: &[u8], bare: &[u8], line: Place, out: &mut Output) -> bool {
        if !self.title_keys.iter().any(|key| key.as_bytes() == self.splitter.field(bare, 0)) {
            return false;
        }
        if self.is_paced {
            title::follow(&self.splitter.cells(bare), line, out);
        }
        self.above_data = true;
        self.blanks = 0;
        out.skip(line, text);
        true
    }

    fn has_number(&self, text: &[u8]) -> bool {
        (0..self.splitter.count()).any(|at| std::str::from_utf8(self.splitter.field(text, at)).is_ok_and(is_number))
    }

    fn take_header(&mut self, text: &[u8], line: Place, assembler: &mut Assembler, out: &mut Output) -> bool {
        if !self.adopt_header(text, line, assembler, out) {
            return false;
        }
        self.above_data = true;
        self.strange_header = None;
        if line.number() > self.preamble_end.number() {
            out.remarks.add(RemarkKind::SkippedLines, "header", line, || "the header is written again".into());
        }
        true
    }

    /// The line is a row, which settles what the lines above it were.
    fn resume_rows(&mut self, line: Place, out: &mut Output) {
        self.above_data = false;
        if let Some(line) = self.strange_header.take() {
            let message =
                "this looks like a new header, but has none of the needed columns; rows are read by the old one";
            out.remarks.add(RemarkKind::ChangedHeader, "header", line, || message.into());
        }
        for back in (1..=std::mem::take(&mut self.blanks)).rev() {
            out.finish_row(None, Place(line.0.saturating_sub(back)));
        }
    }

    /// Takes the line that was just split as the header from here on, if it shares a name with the old one.
    fn adopt_header(&mut self, text: &[u8], line: Place, assembler: &mut Assembler, out: &mut Output) -> bool {
        let Some((_, header)) = &mut self.header else { return false };
        let shares_a_name =
            |at| header.iter().any(|name| !name.is_empty() && name.as_bytes() == self.splitter.field(text, at));
        if self.splitter.count() > MAX_COLUMNS || !(0..self.splitter.count().min(64)).any(shares_a_name) {
            return false;
        }
        let cells = self.splitter.names(text);
        if *header == cells {
            return true;
        }
        // In a table of words, a row can share a name with the header. It then takes all of them to make one.
        let suits = |(cell, numeric): (&String, &bool)| !numeric || is_missing(cell.as_bytes()) || is_stamp(cell);
        let may_be_row = cells.len() == self.width && cells.iter().zip(&self.numeric).all(suits);
        if may_be_row && !header.iter().all(|name| cells.contains(name)) {
            return false;
        }
        let width = layout::filled(&cells);
        let adopted = assembler.rebind(names_of(&cells, width), line, out);
        if adopted {
            let was_numeric = |name| header.iter().zip(&self.numeric).any(|(old, numeric)| old == name && *numeric);
            self.numeric = cells.iter().map(was_numeric).collect();
            *header = cells;
            self.width = width;
            self.usual_width = width;
            self.scanner = None;
        }
        adopted
    }
}
