//! From a row of a table to its fields.

use csv_core::{ReadRecordResult, ReaderBuilder};

use crate::source::binding::MAX_COLUMNS;
use crate::source::encoding::decode;
use crate::source::head::Separator;
use crate::source::lines::MAX_LINE;

/// The most lines that one row's quoted cells may span. Past it, the opening quote is taken for a stray one.
const MAX_ROW_LINES: u64 = 100;

/// How far a row reaches.
#[derive(Debug, PartialEq, Eq)]
pub enum Extent {
    Row {
        length: usize,
        lines: u64,
    },
    /// It goes on beyond the text.
    Incomplete,
    /// A quote is not closed, or text follows a closing quote on a later line.
    StrayQuote,
}

/// For each of two marks, a bit for each of the first `length` bytes of `text`, up to 64, that is that mark. It compares
/// eight bytes at a time.
#[inline]
fn places(text: &[u8], length: usize, marks: [u8; 2]) -> [u64; 2] {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let length = length.min(64);
    let mut found = [0; 2];
    for at in (0..length).step_by(8) {
        let word = text[at..]
            .first_chunk()
            .copied()
            .unwrap_or_else(|| std::array::from_fn(|k| *text.get(at + k).unwrap_or(&0)));
        for (found, mark) in found.iter_mut().zip(marks) {
            // The top bit of each byte says whether it differs from the mark; the product moves those bits together.
            let difference = u64::from_le_bytes(word) ^ (EACH * u64::from(mark));
            let differs = ((difference & (EACH * 0x7f)) + EACH * 0x7f) | difference;
            *found |= ((!differs >> 7 & EACH).wrapping_mul(0x0102_0408_1020_4080) >> 56) << at;
        }
    }
    found.map(|bits| bits & (u64::MAX >> (64 - length)))
}

/// The fields of the last row that was split.
pub struct Splitter {
    pub separator: u8,
    /// It separates only before a blank or the end of the line. Such a table has no quotes.
    needs_blank: bool,
    /// Where each field ends, in the row itself or else in `unquoted`.
    ends: Vec<usize>,
    count: usize,
    copied: bool,
    tidied: Vec<u8>,
    unquoted: Vec<u8>,
    csv: csv_core::Reader,
}

impl Splitter {
    pub fn new(separator: Separator) -> Splitter {
        let needs_blank = separator == Separator::CommaSpace;
        let separator = separator.mark();
        let csv = ReaderBuilder::new().delimiter(separator).build();
        Splitter {
            separator,
            needs_blank,
            ends: Vec::new(),
            count: 0,
            copied: false,
            tidied: Vec::new(),
            unquoted: Vec::new(),
            csv,
        }
    }

    /// Whether each separator outside quotes ends a field.
    pub fn has_plain_separator(&self) -> bool {
        !self.needs_blank && self.separator != b' '
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// A field of the row in `text`, trimmed; empty if the row has no such field.
    #[inline(always)]
    pub fn field<'a>(&'a self, text: &'a [u8], at: usize) -> &'a [u8] {
        if at >= self.count {
            return &[];
        }
        let start = if at == 0 { 0 } else { self.ends[at - 1] + usize::from(!self.copied) };
        (if self.copied { &self.unquoted } else { text })[start..self.ends[at]].trim_ascii()
    }

    /// Of a row with too many, one more than the limit.
    pub fn cells(&self, text: &[u8]) -> Vec<String> {
        (0..self.count.min(MAX_COLUMNS + 1)).map(|at| decode(self.field(text, at)).into_owned()).collect()
    }

    /// The cells as names. Where spaces separate them, a unit in brackets belongs to the name before it.
    pub fn names(&self, text: &[u8]) -> Vec<String> {
        let mut names = self.cells(text);
        let is_unit = |cell: &str| cell.starts_with(['[', '(']) && cell.ends_with([']', ')']);
        names.dedup_by(|unit, name| {
            let joins = self.separator == b' '
                && is_unit(unit)
                && name.starts_with(char::is_alphabetic)
                && !name.ends_with([']', ')']);
            name.extend([" ", unit].into_iter().filter(|_| joins));
            joins
        });
        names
    }

    /// The length of the row's last field, padding included.
    #[inline]
    pub fn last_length(&self) -> usize {
        let end = |back| self.count.checked_sub(back).map_or(0, |at| self.ends[at]);
        end(1) - end(2)
    }

    /// The number of fields up to the last that is not empty.
    pub fn filled(&self, text: &[u8]) -> usize {
        (0..self.count).rev().find(|&at| !self.field(text, at).is_empty()).map_or(0, |at| at + 1)
    }

    /// Splits the row at the start of `text`, whose first line is `length` long.
    #[inline]
    pub fn split(&mut self, text: &[u8], length: usize, at_end: bool) -> Extent {
        if self.ends.len() < length + 2 {
            self.ends.resize(length + 2, 0);
        }
        // Most rows have no quotes, and are split where they lie.
        let (mut count, mut quoted) = (0, false);
        for start in (0..length).step_by(64) {
            let [mut separators, quotes] = places(&text[start..], length - start, [self.separator, b'"']);
            quoted |= quotes != 0;
            while separators != 0 {
                self.ends[count] = start + separators.trailing_zeros() as usize;
                count += 1;
                separators = separators & (separators - 1);
            }
        }
        if self.needs_blank {
            count = self.drop_bare_marks(&text[..length], count);
            quoted = false;
        }
        self.ends[count] = length;
        self.count = count + 1;
        self.copied = quoted || self.separator == b' ';
        if self.copied { self.split_quoted(text, at_end) } else { Extent::Row { length, lines: 1 } }
    }

    /// Gives how many of the first `count` ends are left.
    #[cold]
    fn drop_bare_marks(&mut self, line: &[u8], count: usize) -> usize {
        let mut kept = 0;
        for at in 0..count {
            self.ends[kept] = self.ends[at];
            kept += usize::from(line.get(self.ends[at] + 1).is_none_or(u8::is_ascii_whitespace));
        }
        kept
    }

    fn split_quoted(&mut self, text: &[u8], at_end: bool) -> Extent {
        let extent = self.tidy(text, at_end);
        self.count = 0;
        if matches!(extent, Extent::Row { .. }) && !self.tidied.is_empty() {
            self.tidied.push(b'\n');
            self.unquoted.resize(self.tidied.len(), 0);
            self.ends.resize(self.ends.len().max(self.tidied.len() + 1), 0);
            self.csv.reset();
            let (result, _, _, count) = self.csv.read_record(&self.tidied, &mut self.unquoted, &mut self.ends);
            if result != ReadRecordResult::Record {
                return Extent::StrayQuote;
            }
            self.count = count;
        }
        extent
    }

    /// Finds the end of a row, and copies it without the padding before its fields. csv-core would hide a stray quote
    /// by swallowing the following rows, and would not see a quote that follows a space.
    fn tidy(&mut self, text: &[u8], at_end: bool) -> Extent {
        #[derive(Clone, Copy, PartialEq)]
        enum In {
            Padding,
            Plain,
            Quotes,
            AfterQuote,
        }
        let mut state = In::Padding;
        let mut lines = 1;
        let by_spaces = self.separator == b' ';
        self.tidied.clear();
        for (at, &byte) in text.iter().enumerate() {
            let blank = byte == b' ' || (byte == b'\t' && self.separator != b'\t');
            let byte = if by_spaces && blank && state != In::Quotes { b' ' } else { byte };
            state = match (state, byte) {
                (In::Quotes, b'"') => In::AfterQuote,
                (In::Quotes, _) if lines > MAX_ROW_LINES || at > MAX_LINE => return Extent::StrayQuote,
                (In::Quotes, _) => {
                    lines += u64::from(byte == b'\r' || (byte == b'\n' && text[at - 1] != b'\r'));
                    In::Quotes
                }
                (_, b'\n' | b'\r') => return self.ended(at, lines),
                (In::Padding, _) if blank => continue,
                (In::Padding | In::AfterQuote, b'"') => In::Quotes,
                _ if byte == self.separator => In::Padding,
                (In::AfterQuote, _) if lines > 1 && !blank => return Extent::StrayQuote,
                _ => In::Plain,
            };
            self.tidied.push(byte);
        }
        match state {
            _ if !at_end => Extent::Incomplete,
            In::Quotes => Extent::StrayQuote,
            _ => self.ended(text.len(), lines),
        }
    }

    fn ended(&mut self, length: usize, lines: u64) -> Extent {
        self.tidied.pop_if(|last| self.separator == b' ' && *last == b' ');
        Extent::Row { length, lines }
    }
}
