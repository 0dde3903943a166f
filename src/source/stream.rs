//! An input and the reader that it feeds.

use super::input::{Input, Piece};
use super::{Line, Reader, RemarkKind, Request};
use crate::error::Result;

pub struct Stream {
    input: Box<dyn Input>,
    pub reader: Reader,
    buffer: Vec<u8>,
    /// Bytes have come since the reader last tried to tell the format.
    fresh: bool,
    ended: bool,
}

impl Stream {
    pub fn new(input: Box<dyn Input>, request: Request) -> Stream {
        Stream { reader: Reader::new(&input.name(), request), input, buffer: Vec::new(), fresh: false, ended: false }
    }

    pub fn input(&self) -> &dyn Input {
        &*self.input
    }

    pub fn input_mut(&mut self) -> &mut dyn Input {
        &mut *self.input
    }

    /// Whether the input is exhausted. Rows may still be queued.
    pub fn ended(&self) -> bool {
        self.ended
    }

    /// Reads one piece of the input. Returns whether there was one.
    pub fn pump(&mut self) -> Result<bool> {
        if self.ended {
            return Ok(false);
        }
        let piece = self.input.next(&mut self.buffer)?;
        if self.reader.last_line() == Line(0) {
            self.reader.remarks_mut().file = self.input.name();
        }
        match piece {
            Piece::Bytes(length) => {
                self.fresh = true;
                self.reader.feed(&self.buffer[..length])?;
            }
            Piece::Backlog => self.reader.mute(),
            Piece::Present => self.reader.unmute(),
            Piece::Restart(kind, message) => {
                self.remark(kind, message);
                self.reader.restart()?;
                self.reader.remarks_mut().file = self.input.name();
            }
            Piece::Remark(kind, message) => self.remark(kind, message),
            Piece::Idle => {
                if std::mem::take(&mut self.fresh) && self.input.is_live() {
                    self.reader.catch_up(false)?;
                }
                return Ok(false);
            }
            Piece::End => {
                self.ended = true;
                self.reader.finish()?;
            }
        }
        Ok(true)
    }

    fn remark(&mut self, kind: RemarkKind, message: String) {
        let line = self.reader.last_line();
        self.reader.remarks_mut().add(kind, 0, line, || message);
    }
}
