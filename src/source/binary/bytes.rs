//! Bounded reading of bytes. No length in a file decides an allocation: a buffer grows only by what is really there.

use std::io::{self, Read};
use std::path::Path;

use crate::source::encoding::decode;
use crate::source::input::open_plain;
use crate::value::Value;

/// The most that is held of one record or packed block.
pub const MAX_RECORD: usize = 32 << 20;
const READ_AHEAD: usize = 64 << 10;

pub fn invalid(what: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what.into())
}

/// The little-endian number of `size` bytes at `at`.
#[inline]
pub fn number(bytes: &[u8], at: usize, size: usize) -> Option<u64> {
    Some(bytes.get(at..at.checked_add(size)?)?.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

/// Up to the first zero byte.
pub fn text(bytes: &[u8]) -> String {
    decode(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).trim().to_owned()
}

/// How a value is stored, with its size in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    Unsigned(usize),
    Signed(usize),
    Float(usize),
    Text(usize),
}

impl Scalar {
    pub fn size(self) -> usize {
        let (Scalar::Unsigned(size) | Scalar::Signed(size) | Scalar::Float(size) | Scalar::Text(size)) = self;
        size
    }

    /// Its little-endian value at `at`.
    #[inline]
    pub fn read(self, bytes: &[u8], at: usize) -> Option<Value> {
        match self {
            Scalar::Text(size) => Some(Value::Text(text(bytes.get(at..at.checked_add(size)?)?).into())),
            _ => Some(self.of_bits(number(bytes, at, self.size())?, 8 * self.size() as u32)),
        }
    }

    /// Its value from the lowest `count` of some bits, of which there are 1 to 64.
    #[inline]
    pub fn of_bits(self, bits: u64, count: u32) -> Value {
        match (self, count) {
            (Scalar::Signed(_), _) => Value::signed(((bits << (64 - count)) as i64 >> (64 - count)).into()),
            (Scalar::Float(_), 16) => {
                let (exponent, fraction) = ((bits >> 10 & 31) as i32, (bits & 1023) as f64 / 1024.0);
                let size = match exponent {
                    0 => fraction * 2f64.powi(-14),
                    31 if fraction == 0.0 => f64::INFINITY,
                    31 => f64::NAN,
                    _ => (1.0 + fraction) * 2f64.powi(exponent - 15),
                };
                Value::Number(if bits >> 15 == 1 { -size } else { size })
            }
            (Scalar::Float(_), 32) => Value::Number(f32::from_bits(bits as u32).into()),
            (Scalar::Float(_), _) => Value::Number(f64::from_bits(bits)),
            _ => Value::whole(bits),
        }
    }
}

/// Looks ahead in a stream.
pub struct Window {
    source: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    at: usize,
    /// How much has been passed.
    pub offset: u64,
}

impl Window {
    pub fn new(source: impl Read + Send + 'static) -> Window {
        Window { source: Box::new(source), buffer: Vec::new(), at: 0, offset: 0 }
    }

    pub fn of_file(path: &Path) -> io::Result<Window> {
        Ok(Window::new(open_plain(path).map_err(|error| invalid(error.one_line()))?.0))
    }

    /// The next `count` bytes; fewer at the end, or beyond [`MAX_RECORD`].
    #[inline]
    pub fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        if self.buffer.len() - self.at < count {
            self.fill(count)?;
        }
        let ahead = &self.buffer[self.at..];
        Ok(&ahead[..count.min(ahead.len())])
    }

    fn fill(&mut self, count: usize) -> io::Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.at));
        let wanted = (count.min(MAX_RECORD) + READ_AHEAD).saturating_sub(self.buffer.len());
        match (&mut self.source).take(wanted as u64).read_to_end(&mut self.buffer) {
            Err(cause) if cause.kind() != io::ErrorKind::UnexpectedEof => Err(cause),
            _ => Ok(()),
        }
    }

    /// Passes bytes that have been looked at, and gives them.
    #[inline]
    pub fn take(&mut self, count: usize) -> &[u8] {
        let start = self.at;
        self.at = self.buffer.len().min(start + count);
        self.offset += (self.at - start) as u64;
        &self.buffer[start..self.at]
    }

    /// Returns whether there were so many bytes.
    pub fn skip(&mut self, mut count: u64) -> io::Result<bool> {
        while count > 0 {
            let step = self.peek(count.min(READ_AHEAD as u64) as usize)?.len();
            if self.take(step).is_empty() {
                return Ok(false);
            }
            count -= step as u64;
        }
        Ok(true)
    }
}
