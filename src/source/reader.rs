//! From bytes to rows. A reader does no I/O, and gives the same rows however its bytes are cut into pieces.

use std::sync::Arc;

use super::binding::{Unbound, Want};
use super::encoding::Transcoder;
use super::format::can::Database;
use super::format::{Head, Output, Parser};
use super::lines::{MAX_LINE, line_length, lines, whole_lines};
use super::rows::{Line, Rows};
use super::time::Style;
use super::{RemarkKind, Remarks};
use crate::error::{Error, Result};
use crate::spec::ColumnId;
use crate::spec::settings::Format;
use crate::text::excerpt;

/// The format is detected in this many lines at the start of a file, or in this many bytes if that is less.
const HEAD_LINES: usize = 2_000;
const HEAD_BYTES: usize = 1 << 20;

/// What to read from a log, and how.
#[derive(Clone, Default)]
pub struct Request {
    pub format: Format,
    pub wants: Vec<Want>,
    pub database: Option<Arc<Database>>,
    /// Rows have times; otherwise they are numbered.
    pub timed: bool,
    /// Where the unit of the time is unclear, guess it and say so, in place of asking.
    pub guess: bool,
    /// Keep the text that has been read, for [`Reader::take_blocks`].
    pub keep_text: bool,
}

/// Whole lines of a log, as read.
pub struct Block {
    pub first: Line,
    pub text: Vec<u8>,
    /// Where the same bytes are in the input, unless they were converted.
    pub offset: Option<u64>,
}

pub struct Reader {
    request: Request,
    transcoder: Transcoder,
    /// What has not been parsed yet, and how much came before it in this part of the log.
    text: Vec<u8>,
    offset: u64,
    /// The last line parsed.
    line: Line,
    /// That line ended in CR, so an LF may follow as part of the same line end.
    after_cr: bool,
    /// The unfinished last line of the previous part, which the next may continue.
    carried: Option<(Vec<u8>, Line)>,
    /// Lines up to this one were there before the start, and are not wanted.
    muted_to: Line,
    parser: Option<Parser>,
    /// Why the format is still unknown.
    doubt: Option<Error>,
    blocks: Vec<Block>,
    out: Output,
}

impl Reader {
    pub fn new(name: &str, request: Request) -> Reader {
        Reader {
            transcoder: Transcoder::new(request.format.encoding),
            text: Vec::new(),
            offset: 0,
            line: Line(0),
            after_cr: false,
            carried: None,
            muted_to: Line(0),
            parser: None,
            doubt: None,
            blocks: Vec::new(),
            out: Output::new(name, request.timed),
            request,
        }
    }

    pub fn request(&self) -> &Request {
        &self.request
    }

    pub fn name(&self) -> &str {
        &self.out.remarks.file
    }

    #[inline]
    pub fn rows(&mut self) -> &mut Rows {
        &mut self.out.rows
    }

    pub fn queued(&self) -> usize {
        self.out.rows.len()
    }

    pub fn remarks(&self) -> &Remarks {
        &self.out.remarks
    }

    pub fn remarks_mut(&mut self) -> &mut Remarks {
        &mut self.out.remarks
    }

    /// The rows that have been read so far.
    pub fn row_count(&self) -> u64 {
        self.out.count
    }

    pub fn last_line(&self) -> Line {
        self.line
    }

    /// What was detected, or why nothing was yet.
    pub fn description(&self) -> String {
        let encoding = self.transcoder.converts().map(|name| format!(", {name}")).unwrap_or_default();
        match (&self.parser, &self.doubt) {
            (Some(parser), _) => format!("{}{encoding}", parser.description),
            (None, Some(doubt)) => format!("waiting: {}", doubt.one_line()),
            (None, None) => "waiting for its first lines".to_owned(),
        }
    }

    /// What separates the cells, if the log is a table.
    pub fn separator(&self) -> Option<u8> {
        self.parser.as_ref()?.separator()
    }

    pub fn is_can(&self) -> bool {
        self.parser.as_ref().is_some_and(Parser::is_can)
    }

    pub fn style(&self) -> Option<Style> {
        self.parser.as_ref().map(Parser::style)
    }

    /// The columns that make up the time, as a spec would name them.
    pub fn time_setting(&self) -> Option<&str> {
        self.parser.as_ref()?.time_setting.as_deref()
    }

    /// The columns, keys or signals found so far, by names that tell them apart.
    pub fn names(&self) -> Vec<String> {
        self.parser.as_ref().map(Parser::names).unwrap_or_default()
    }

    /// The wanted columns that the log has not shown, and whether more of it could still show them.
    pub fn unbound(&self) -> (Vec<(ColumnId, Unbound)>, bool) {
        let Some(parser) = &self.parser else { return (Vec::new(), true) };
        let column = |(want, why): (usize, Unbound)| (self.request.wants[want].column, why);
        (parser.unbound().into_iter().map(column).collect(), parser.is_open_ended())
    }

    pub fn take_blocks(&mut self) -> Vec<Block> {
        std::mem::take(&mut self.blocks)
    }

    /// Reads the next bytes of the log.
    pub fn feed(&mut self, bytes: &[u8]) -> Result<()> {
        self.transcoder.push(bytes, false, &mut self.text);
        self.parse(false)
    }

    /// No more bytes are in sight, so it settles for the head that it has. It may be wrong to fail on so little.
    pub fn catch_up(&mut self, insist: bool) -> Result<()> {
        if self.parser.is_none() {
            self.detect(if insist { Head::Stalled } else { Head::Growing })?;
            self.parse(false)?;
        }
        Ok(())
    }

    /// From here on lines only show the format and give no rows, until [`Reader::unmute`].
    pub fn mute(&mut self) {
        self.muted_to = Line(u64::MAX);
    }

    pub fn unmute(&mut self) {
        self.muted_to = self.line.plus(lines(whole_lines(&self.text)).count() as u64);
    }

    /// The log goes on at the top of a new or rewritten file.
    pub fn restart(&mut self) -> Result<()> {
        self.transcoder.push(&[], true, &mut self.text);
        self.catch_up(true)?;
        self.parse(false)?;
        let rest = std::mem::take(&mut self.text);
        match &mut self.parser {
            Some(parser) => {
                parser.restart();
                self.carried = (!rest.is_empty()).then_some((rest, self.line.plus(1))).or(self.carried.take());
            }
            // Too little came to tell the format, so the next part joins it.
            None => self.text = rest,
        }
        if self.parser.is_some() {
            (self.line, self.offset, self.after_cr) = (self.line.next_part(), 0, false);
        }
        self.transcoder = Transcoder::new(self.request.format.encoding);
        Ok(())
    }

    /// The log has ended, or was `interrupted` while it was being written.
    pub fn finish(&mut self, interrupted: bool) -> Result<()> {
        self.out.interrupted = interrupted;
        self.transcoder.push(&[], true, &mut self.text);
        self.parse(true)?;
        match &self.parser {
            Some(parser) if self.muted_to == Line(0) => parser.check_end(&self.out),
            _ => Ok(()),
        }
    }

    fn detect(&mut self, head: Head) -> Result<()> {
        let text = if head == Head::Whole { &self.text } else { whole_lines(&self.text) };
        let (mut sample, mut bytes) = (Vec::new(), 0);
        for line in lines(text).take(HEAD_LINES) {
            if bytes >= HEAD_BYTES && sample.len() >= 20 {
                break;
            }
            bytes += line.len();
            sample.push(line);
        }
        if sample.iter().all(|line| line.trim_ascii().is_empty()) && head != Head::Full {
            return Ok(());
        }
        match Parser::detect(&sample, self.line, &self.request, head, &mut self.out.remarks) {
            Ok(parser) => self.parser = Some(parser),
            Err(doubt) if doubt.certain || matches!(head, Head::Whole | Head::Full) => return Err(doubt.error),
            Err(doubt) => self.doubt = Some(doubt.error),
        }
        Ok(())
    }

    fn parse(&mut self, at_end: bool) -> Result<()> {
        if self.parser.is_none() {
            self.check_lengths()?;
            let count = lines(whole_lines(&self.text)).take(HEAD_LINES).count();
            if count == HEAD_LINES || (count >= 20 && self.text.len() >= HEAD_BYTES) {
                self.detect(Head::Full)?;
            } else if at_end {
                self.detect(Head::Whole)?;
            }
        }
        self.out.rows.tidy();
        self.settle_carried(at_end)?;
        let Some(parser) = &mut self.parser else { return Ok(()) };
        let (first, mut at) = (self.line.plus(1), 0);
        let (mut start, mut detect_again, mut muted) = (0, false, None);
        while let Some(&byte) = self.text.get(at) {
            if std::mem::take(&mut self.after_cr) && byte == b'\n' {
                start += usize::from(at == 0);
                at += 1;
                continue;
            }
            let rest = &self.text[at..];
            let Some(length) = line_length(rest).or(at_end.then_some(rest.len())).filter(|&l| l <= MAX_LINE) else {
                break;
            };
            let line = self.line.plus(1);
            detect_again = parser.is_first_match(&rest[..length]);
            if detect_again {
                break;
            }
            // A muted line is parsed all the same, since it may be a header or pass midnight.
            let out =
                if line <= self.muted_to { muted.get_or_insert_with(|| Output::new("", true)) } else { &mut self.out };
            let taken = parser.parse(rest, length, at_end, line, out)?;
            let Some((length, count)) = taken else {
                break;
            };
            self.line = self.line.plus(count);
            self.after_cr = rest.get(length) == Some(&b'\r');
            at += rest.len().min(length + 1);
        }
        if self.request.keep_text && at > start {
            let offset = self.transcoder.file_offset(self.offset + start as u64);
            self.blocks.push(Block { first, text: self.text[start..at].to_vec(), offset });
        }
        self.offset += self.text.drain(..at).len() as u64;
        if detect_again {
            self.parser = None;
            return self.parse(at_end);
        }
        self.check_lengths()
    }

    fn check_lengths(&self) -> Result<()> {
        let long =
            (self.text.len() > MAX_LINE).then(|| lines(&self.text).zip(1..).find(|line| line.0.len() > MAX_LINE));
        let Some((text, nth)) = long.flatten() else { return Ok(()) };
        let what = format!("this line is longer than the limit of 4 MiB: {}", excerpt(text));
        Err(Error::at(self.name(), self.line.plus(nth), what)
            .help("check that the file is a text log, one row to a line"))
    }

    /// Joins a line that a rotation cut in two, or else reads its first half as the last line of its file.
    fn settle_carried(&mut self, at_end: bool) -> Result<()> {
        let Some(parser) = self.parser.as_mut().filter(|_| self.carried.is_some()) else { return Ok(()) };
        let Some(length) = line_length(&self.text).or(at_end.then_some(self.text.len())) else { return Ok(()) };
        let Some((half, line)) = self.carried.take() else { return Ok(()) };
        if parser.continues(&half, &self.text[..length]) {
            self.text.splice(..0, half);
            return Ok(());
        }
        if parser
            .parse(&half, line_length(&half).unwrap_or(half.len()), true, line, &mut self.out)?
            .is_none_or(|t| t.0 < half.len())
        {
            self.out.remarks.add(RemarkKind::HalfWrittenLine, 0, line, || {
                format!("the file ended inside a row: {}", excerpt(&half))
            });
        }
        parser.restart();
        Ok(())
    }
}
