//! What each format provides.

use crate::error::Result;
use crate::source::assemble::Assembler;
use crate::source::can::Decoder;
use crate::source::head::{Doubt, Sample};
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::Remarks;

/// How much a head looks like a format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Score {
    /// Asked only if nothing else gives a sound result.
    LastResort,
    Possible,
    /// Nearly any text can be read as a table.
    Plausible,
    Likely,
    Sure,
}

/// A way to read a log, and its head as read in that way.
pub struct Opened {
    pub grammar: Box<dyn Grammar>,
    pub sample: Sample,
}

type Open<'a> = dyn Fn(&mut Remarks) -> std::result::Result<Opened, Doubt> + 'a;

/// A format's offer to read a log. It is opened once for a trial, and again if it wins.
pub struct Candidate<'a> {
    pub score: Score,
    pub open: Box<Open<'a>>,
}

impl<'a> Candidate<'a> {
    pub fn new(score: Score, open: impl Fn(&mut Remarks) -> std::result::Result<Opened, Doubt> + 'a) -> Candidate<'a> {
        Candidate { score, open: Box::new(open) }
    }
}

/// The text from the start of a row on.
#[derive(Clone, Copy)]
pub struct Ahead<'a> {
    pub text: &'a [u8],
    /// Of its first line.
    pub length: usize,
    /// No more text will come.
    pub at_end: bool,
    pub line: Place,
}

/// How much of the text a row took, without its line end.
pub struct Taken {
    pub length: usize,
    pub lines: u64,
}

impl Ahead<'_> {
    pub fn one_line(self) -> Option<Taken> {
        Some(Taken { length: self.length, lines: 1 })
    }

    /// For a format whose rows are lines: hands the first to `parse`, unless it is blank or may be cut short.
    #[inline]
    pub fn with_line(
        self,
        out: &mut Output,
        parse: impl FnOnce(&[u8], &mut Output) -> Result<()>,
    ) -> Result<Option<Taken>> {
        let first = &self.text[..self.length];
        if first.iter().all(|&byte| byte == 0 || byte.is_ascii_whitespace()) {
            return Ok(self.one_line());
        }
        // Only JSON shows by itself that it is whole.
        if out.unfinished && out.interrupted && !first.trim_ascii_end().ends_with(b"}") {
            out.reject(self.line, first, String::new);
        } else {
            parse(first, out)?;
        }
        Ok(self.one_line())
    }
}

/// Splits the rows of one format into fields.
pub trait Grammar: Send {
    fn description(&self) -> String;

    /// Parses the row that is ahead. Gives `None` if it goes on beyond the text.
    fn parse(&mut self, ahead: Ahead, assembler: &mut Assembler, out: &mut Output) -> Result<Option<Taken>>;

    /// Parses the ordinary rows at the start of `text`, as [`Grammar::parse`] would but in one tight loop. The first is
    /// on `line`. Gives how much they took, with their line ends.
    fn parse_ordinary(&mut self, _text: &[u8], _line: Place, _: &mut Assembler, _: &mut Output) -> Result<Taken> {
        Ok(Taken { length: 0, lines: 0 })
    }

    /// Whether a line is a whole row.
    fn fits(&mut self, text: &[u8]) -> bool;

    /// The log goes on in a new file, which may start with a title and a header.
    fn restart(&mut self) {}

    fn check_end(&self, _file: &str) -> Result<()> {
        Ok(())
    }

    /// `None` if cells come from fields.
    fn decoder(&self) -> Option<&Decoder> {
        None
    }
}
