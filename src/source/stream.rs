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
    stopped: bool,
    ended: bool,
}

impl Stream {
    pub fn new(input: Box<dyn Input>, request: Request) -> Stream {
        Stream {
            reader: Reader::new(&input.name(), request),
            input,
            buffer: Vec::new(),
            fresh: false,
            stopped: false,
            ended: false,
        }
    }

    pub fn input(&self) -> &dyn Input {
        &*self.input
    }

    /// Ends the log after what is in it now.
    pub fn stop(&mut self) {
        self.stopped = true;
        self.input.stop();
    }

    /// Looks for a rotation without reading.
    pub fn patrol(&mut self) -> Result<()> {
        self.input.patrol()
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
                self.reader.finish(self.stopped && self.input.is_live())?;
            }
        }
        Ok(true)
    }

    fn remark(&mut self, kind: RemarkKind, message: String) {
        let line = self.reader.last_line();
        self.reader.remarks_mut().add(kind, 0, line, || message);
    }
}
