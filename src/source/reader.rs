//! From bytes to rows. A reader does no I/O, and gives the same rows however its bytes are cut into pieces.

use super::encoding::Transcoder;
use super::format::{Ahead, Parser, detect};
use super::head::{Head, Opening};
use super::lines::{MAX_LINE, after_zeros, line_length, lines, whole_lines};
use super::log::{Block, Schema};
use super::output::Output;
use super::place::Place;
use super::records::Records;
use super::remark::{RemarkKind, Remarks};
use super::request::Request;
use super::time::{Origin, Style};
use crate::error::{Error, Result};
use crate::text::excerpt;

/// The format is detected in this many lines at the start of a file, or in this many bytes if that is less.
const HEAD_LINES: usize = 2_000;
const HEAD_BYTES: usize = 1 << 20;

pub struct Reader {
    request: Request,
    transcoder: Transcoder,
    records: Records,
    /// What has not been parsed yet, and how much came before it in this part of the log.
    text: Vec<u8>,
    offset: u64,
    /// The last line parsed.
    line: Place,
    /// That line ended in CR, so an LF may follow as part of the same line end.
    after_cr: bool,
    /// The unfinished last line of the previous part, which the next may continue.
    carried: Option<(Vec<u8>, Place)>,
    /// Lines up to this one were there before the start, and are not wanted.
    muted_to: Place,
    parser: Option<Parser>,
    /// Why the format is still unknown.
    doubt: Option<Error>,
    blocks: Vec<Block>,
}

impl Reader {
    pub fn new(request: Request) -> Reader {
        Reader {
            transcoder: Transcoder::new(request.format.encoding),
            text: Vec::new(),
            offset: 0,
            line: Place(0),
            after_cr: false,
            carried: None,
            muted_to: Place(0),
            parser: None,
            doubt: None,
            blocks: Vec::new(),
            records: Records::new(&request.format),
            request,
        }
    }

    pub fn last_line(&self) -> Place {
        self.line
    }

    /// What was detected, or why nothing was yet.
    pub fn description(&self) -> String {
        let encoding = self.transcoder.converts().map(|name| format!(", {name}")).unwrap_or_default();
        match (&self.parser, &self.doubt) {
            (Some(parser), _) => format!("{}{encoding}", parser.description()),
            (None, Some(doubt)) => format!("waiting: {}", doubt.one_line()),
            (None, None) => "waiting for its first lines".to_owned(),
        }
    }

    pub fn header(&self) -> Option<String> {
        self.parser.as_ref()?.header.clone()
    }

    pub fn clock(&self) -> Option<(Style, Origin)> {
        self.parser.as_ref().map(Parser::clock)
    }

    pub fn schema(&self) -> Schema {
        self.parser.as_ref().map(Parser::schema).unwrap_or_default()
    }

    pub fn take_blocks(&mut self) -> Vec<Block> {
        std::mem::take(&mut self.blocks)
    }

    /// Reads the next bytes of the log.
    pub fn push(&mut self, bytes: &[u8], out: &mut Output) -> Result<()> {
        self.take_in(bytes, false);
        self.parse(false, out)
    }

    fn take_in(&mut self, bytes: &[u8], is_last: bool) {
        let known = self.text.len();
        self.transcoder.push(bytes, is_last, &mut self.text);
        self.records.arrange(&mut self.text, known, is_last);
        if self.records.are_arranged() {
            self.line = self.line.as_record();
        }
    }

    /// No more bytes are in sight, so it settles for the head that it has. It may be wrong to fail on so little.
    pub fn catch_up(&mut self, insist: bool, out: &mut Output) -> Result<()> {
        if self.parser.is_none() {
            self.detect(if insist { Head::Stalled } else { Head::Growing }, out)?;
            self.parse(false, out)?;
        }
        Ok(())
    }

    /// From here on lines only show the format and give no rows, until [`Reader::unmute`].
    pub fn mute(&mut self) {
        self.muted_to = Place(u64::MAX);
    }

    pub fn unmute(&mut self) {
        self.muted_to = self.line.plus(lines(whole_lines(&self.text)).count() as u64);
    }

    /// The log goes on at the top of a new or rewritten file. `remark` is given the last place of the old one.
    pub fn restart(&mut self, out: &mut Output, remark: impl FnOnce(&mut Remarks, Place)) -> Result<()> {
        self.take_in(&[], true);
        self.catch_up(true, out)?;
        self.parse(false, out)?;
        remark(&mut out.remarks, self.line);
        // If too little came to tell the format, the next part joins it.
        if let Some(parser) = &mut self.parser {
            parser.restart();
            let rest = std::mem::take(&mut self.text);
            self.carried = (!rest.is_empty()).then_some((rest, self.line.plus(1))).or(self.carried.take());
            self.line = self.line.next_part();
            self.offset = 0;
            self.after_cr = false;
        }
        self.transcoder = Transcoder::new(self.request.format.encoding);
        self.records = Records::new(&self.request.format);
        Ok(())
    }

    /// The log has ended, or was `interrupted` while it was being written.
    pub fn finish(&mut self, interrupted: bool, out: &mut Output) -> Result<()> {
        out.interrupted = interrupted;
        self.take_in(&[], true);
        self.parse(true, out)?;
        match &self.parser {
            Some(parser) if self.muted_to == Place(0) => parser.check_end(out),
            _ => Ok(()),
        }
    }

    fn detect(&mut self, extent: Head, out: &mut Output) -> Result<()> {
        let text = if extent == Head::Whole { &self.text } else { whole_lines(&self.text) };
        let (mut head, mut bytes) = (Vec::new(), 0);
        for line in lines(text).take(HEAD_LINES) {
            if bytes >= HEAD_BYTES && head.len() >= 20 {
                break;
            }
            bytes += line.len();
            head.push(&line[after_zeros(line).map_or(0, |gap| gap.end)..]);
        }
        if head.iter().all(|line| line.trim_ascii().is_empty()) && extent != Head::Full {
            return Ok(());
        }
        let file = out.remarks.file().to_owned();
        let opening = Opening { lines: &head, before: self.line, extent, request: &self.request, file: &file };
        match detect(opening, &mut out.remarks) {
            Ok(parser) => {
                out.pace = out.pace.or(parser.pace());
                self.parser = Some(parser);
            }
            Err(doubt) if doubt.certain || matches!(extent, Head::Whole | Head::Full) => return Err(doubt.error),
            Err(doubt) => self.doubt = Some(doubt.error),
        }
        Ok(())
    }

    fn parse(&mut self, at_end: bool, out: &mut Output) -> Result<()> {
        if self.parser.is_none() {
            self.check_lengths(out)?;
            let count = lines(whole_lines(&self.text)).take(HEAD_LINES).count();
            if count == HEAD_LINES || (count >= 20 && self.text.len() >= HEAD_BYTES) {
                self.detect(Head::Full, out)?;
            } else if at_end {
                self.detect(Head::Whole, out)?;
            }
        }
        self.settle_carried(at_end, out)?;
        let Some(parser) = &mut self.parser else { return Ok(()) };
        let first = self.line.plus(1);
        let has_zeros = memchr::memchr(0, &self.text).is_some();
        let (mut start, mut at, mut detect_again, mut muted) = (0, 0, false, None);
        while let Some(&byte) = self.text.get(at) {
            if std::mem::take(&mut self.after_cr) && byte == b'\n' {
                start += usize::from(at == 0);
                at += 1;
                continue;
            }
            if !has_zeros && self.line >= self.muted_to {
                let taken = parser.parse_ordinary(&self.text[at..], self.line.plus(1), out)?;
                at += taken.length;
                self.line = self.line.plus(taken.lines);
                if at == self.text.len() {
                    break;
                }
            }
            let rest = &self.text[at..];
            let Some(length) = line_length(rest).or(at_end.then_some(rest.len())).filter(|&l| l <= MAX_LINE) else {
                break;
            };
            let line = self.line.plus(1);
            // A muted line is parsed all the same, since it may be a header or pass midnight.
            let out =
                if line <= self.muted_to { muted.get_or_insert_with(|| Output::new("", true)) } else { &mut *out };
            if let Some(gap) = has_zeros.then(|| after_zeros(&rest[..length])).flatten() {
                report_zeros(&rest[..gap.start], gap.len(), line, out);
                at += gap.end;
                continue;
            }
            detect_again = parser.is_first_match(&rest[..length]);
            if detect_again {
                break;
            }
            let Some(taken) = parser.parse(Ahead { text: rest, length, at_end, line }, out)? else { break };
            self.line = self.line.plus(taken.lines);
            self.after_cr = rest.get(taken.length) == Some(&b'\r');
            at += rest.len().min(taken.length + 1);
        }
        if self.request.keep_text && at > start {
            let offset = self.transcoder.file_offset(self.offset + start as u64).filter(|_| !first.is_record());
            self.blocks.push(Block { first, text: self.text[start..at].to_vec(), offset });
        }
        self.offset += self.text.drain(..at).len() as u64;
        if detect_again {
            self.parser = None;
            return self.parse(at_end, out);
        }
        self.check_lengths(out)
    }

    fn check_lengths(&self, out: &Output) -> Result<()> {
        let long =
            (self.text.len() > MAX_LINE).then(|| lines(&self.text).zip(1..).find(|line| line.0.len() > MAX_LINE));
        let Some((text, nth)) = long.flatten() else { return Ok(()) };
        let what = format!("this line is longer than the limit of 4 MiB: {}", excerpt(text));
        Err(Error::at(out.remarks.file(), self.line.plus(nth), what)
            .help("check that the file is a text log, one row to a line"))
    }

    /// Joins a line that a rotation cut in two, or else reads its first half as the last line of its file.
    fn settle_carried(&mut self, at_end: bool, out: &mut Output) -> Result<()> {
        let Some(parser) = self.parser.as_mut().filter(|_| self.carried.is_some()) else { return Ok(()) };
        let Some(length) = line_length(&self.text).or(at_end.then_some(self.text.len())) else { return Ok(()) };
        let Some((half, line)) = self.carried.take() else { return Ok(()) };
        if parser.continues(&half, &self.text[..length]) {
            self.text.splice(..0, half);
            return Ok(());
        }
        let ahead = Ahead { text: &half, length: line_length(&half).unwrap_or(half.len()), at_end: true, line };
        if parser.parse(ahead, out)?.is_none_or(|taken| taken.length < half.len()) {
            let message = || format!("the file ended inside a row: {}", excerpt(&half));
            out.remarks.add(RemarkKind::HalfWrittenLine, 0, line, message);
        }
        parser.restart();
        Ok(())
    }
}

/// A power cut leaves zeros where the last rows were, and the logger goes on after them.
#[cold]
fn report_zeros(before: &[u8], zeros: usize, line: Place, out: &mut Output) {
    if !before.is_empty() {
        let message = || format!("zero bytes cut this line short, so its start is set aside: {}", excerpt(before));
        out.remarks.add(RemarkKind::HalfWrittenLine, "zeros", line, message);
    } else if zeros >= super::lines::GAP {
        let message = || "a run of zero bytes comes before this line; rows may have been lost in a power cut".into();
        out.remarks.add(RemarkKind::LostRows, "zeros", line, message);
    }
}
