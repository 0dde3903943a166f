//! The source for every format of text: an input, and the reader that it feeds.

use std::path::Path;

use super::input::{Input, Piece};
use super::log::{Block, Schema, Source, Status, Step};
use super::output::Output;
use super::reader::Reader;
use super::request::Request;
use super::time::{Origin, Style};
use crate::error::Result;

pub struct TextLog {
    input: Box<dyn Input>,
    reader: Reader,
    buffer: Vec<u8>,
    /// Bytes have come since the reader last tried to tell the format.
    fresh: bool,
    stopped: bool,
}

impl TextLog {
    pub fn new(input: Box<dyn Input>, request: &Request) -> TextLog {
        TextLog { input, reader: Reader::new(request.clone()), buffer: Vec::new(), fresh: false, stopped: false }
    }
}

impl Source for TextLog {
    fn read(&mut self, out: &mut Output) -> Result<Step> {
        let piece = self.input.next(&mut self.buffer)?;
        let reached = self.reader.last_line();
        if reached.0 == 0 && !matches!(piece, Piece::Restart(..)) {
            out.remarks.files.set(reached, self.input.name());
        }
        match piece {
            Piece::Bytes(length) => {
                self.fresh = true;
                self.reader.push(&self.buffer[..length], out)?;
            }
            Piece::Backlog => self.reader.mute(),
            Piece::Present => self.reader.unmute(),
            Piece::Restart(kind, message) => {
                self.reader.restart(out, |remarks, last| remarks.add(kind, 0, last, || message))?;
                out.remarks.files.set(self.reader.last_line(), self.input.name());
            }
            Piece::Remark(kind, message) => out.remarks.add(kind, 1, reached, || message),
            Piece::Idle => {
                if std::mem::take(&mut self.fresh) && self.input.is_live() {
                    self.reader.catch_up(false, out)?;
                }
                return Ok(Step::Idle);
            }
            Piece::End => {
                self.reader.finish(self.stopped && self.input.is_live(), out)?;
                return Ok(Step::Ended);
            }
        }
        Ok(Step::Read)
    }

    fn insist(&mut self, out: &mut Output) -> Result<()> {
        self.reader.catch_up(true, out)
    }

    fn patrol(&mut self) -> Result<()> {
        self.input.patrol()
    }

    fn stop(&mut self) {
        self.stopped = true;
        self.input.stop();
    }

    fn clock(&self) -> Option<(Style, Origin)> {
        self.reader.clock()
    }

    fn schema(&self) -> Schema {
        self.reader.schema()
    }

    fn status(&self) -> Status {
        let waiting = self.input.absent().map(|path| format!("there is no file {} yet", path.display()));
        Status {
            description: waiting.unwrap_or_else(|| self.reader.description()),
            header: self.reader.header(),
            reached: self.reader.last_line(),
            progress: self.input.progress(),
            is_live: self.input.is_live(),
        }
    }

    fn take_text(&mut self) -> (Vec<Block>, Option<&Path>) {
        (self.reader.take_blocks(), self.input.plain_file())
    }
}
