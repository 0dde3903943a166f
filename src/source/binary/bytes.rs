//! Numbers and text as binary logs store them.

use std::io;

use crate::source::encoding::decode;
use crate::value::Value;

pub fn invalid(what: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what.into())
}

/// The little-endian number of `size` bytes at `at`.
#[inline(always)]
pub fn number(bytes: &[u8], at: usize, size: usize) -> Option<u64> {
    Some(match *bytes.get(at..at.checked_add(size)?)? {
        [a, b] => u16::from_le_bytes([a, b]).into(),
        [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
        [a, b, c, d, e, f, g, h] => u64::from_le_bytes([a, b, c, d, e, f, g, h]),
        ref other => other.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)),
    })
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
    /// Reads a name such as `int8` or `uint64`.
    pub fn integer(name: &str) -> Option<Scalar> {
        let bits = name.strip_prefix('u').unwrap_or(name).strip_prefix("int")?;
        let size = 1 << ["8", "16", "32", "64"].iter().position(|known| *known == bits)?;
        Some(if name.starts_with('u') { Scalar::Unsigned(size) } else { Scalar::Signed(size) })
    }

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
                let exponent = (bits >> 10 & 31) as i32;
                let fraction = (bits & 1023) as f64 / 1024.0;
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
