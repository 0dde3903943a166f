//! The value of a cell or an expression.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

/// The words that count as truth values, each after its opposite.
pub const WORDS: [&str; 8] = ["false", "true", "off", "on", "no", "yes", "low", "high"];

/// Whole numbers up to this are exact as floats.
const EXACT: u64 = 1 << 53;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Number(f64),
    /// A whole number too large for a float to hold exactly, such as a 64-bit field of flags.
    Wide {
        size: u64,
        is_negative: bool,
    },
    /// An index into [`WORDS`].
    Word(u8),
    Text(Arc<str>),
}

impl Value {
    #[inline]
    pub fn flag(holds: bool) -> Value {
        Value::Word(holds.into())
    }

    pub fn whole(number: u64) -> Value {
        Value::signed(number.into())
    }

    /// Exact up to 64 bits and a sign.
    pub fn signed(number: i128) -> Value {
        match u64::try_from(number.unsigned_abs()) {
            Ok(size) if size > EXACT => Value::Wide { size, is_negative: number < 0 },
            _ => Value::Number(number as f64),
        }
    }

    /// Reads a number, in decimal with a point or in `0x` or `0b` form, or a truth word.
    pub fn parse(text: &[u8]) -> Option<Value> {
        let rare = || Value::parse_rare(std::str::from_utf8(text).ok()?, fast_float2::parse(text).ok());
        Value::parse_plain(text).map(Value::Number).or_else(rare)
    }

    /// The common case of [`Value::parse`]: a decimal number that is not huge.
    #[inline]
    pub fn parse_plain(text: &[u8]) -> Option<f64> {
        match text {
            [digit @ b'0'..=b'9'] => Some((digit - b'0').into()),
            _ => fast_float2::parse(text).ok().filter(|number: &f64| number.abs() < EXACT as f64),
        }
    }

    fn parse_rare(text: &str, float: Option<f64>) -> Option<Value> {
        let (digits, radix) = match text.split_at_checked(2) {
            Some(("0x" | "0X", digits)) => (digits, 16),
            Some(("0b" | "0B", digits)) => (digits, 2),
            _ => (text, 10),
        };
        let word = || WORDS.iter().position(|word| word.eq_ignore_ascii_case(text)).map(|at| Value::Word(at as u8));
        let float = float.filter(|number| !number.is_nan()).map(Value::Number);
        let infinite = || match text {
            "∞" | "+∞" | "1.#INF" => Some(Value::Number(f64::INFINITY)),
            "-∞" | "−∞" | "-1.#INF" => Some(Value::Number(f64::NEG_INFINITY)),
            _ => None,
        };
        let whole = i128::from_str_radix(digits, radix).ok().filter(|_| radix == 10 || !digits.starts_with('-'));
        whole.map(Value::signed).or(float).or_else(word).or_else(infinite)
    }

    /// Text is not a number; the spec's types keep it out of arithmetic.
    #[inline]
    pub fn number(&self) -> f64 {
        match self {
            Value::Number(number) => *number,
            Value::Wide { size, is_negative } => *size as f64 * if *is_negative { -1.0 } else { 1.0 },
            Value::Word(index) => (index % 2).into(),
            Value::Text(_) => f64::NAN,
        }
    }

    #[inline]
    pub fn holds(&self) -> bool {
        if let Value::Word(index) = self {
            return index % 2 == 1;
        }
        if let Value::Number(number) = self { number.abs() > 0.0 } else { matches!(self, Value::Wide { .. }) }
    }

    /// Copies the value into a slot. A slot mostly keeps its kind, and then only the number needs to move.
    #[inline(always)]
    pub fn store(&self, slot: &mut Option<Value>) {
        match (self, slot) {
            (Value::Number(new), Some(Value::Number(old))) => *old = *new,
            (Value::Word(new), Some(Value::Word(old))) => *old = *new,
            (_, slot) => *slot = Some(self.clone()),
        }
    }

    /// The value as an exact integer, if it is one.
    pub fn integer(&self) -> Option<i128> {
        match self {
            Value::Wide { size, is_negative } => Some(i128::from(*size) * if *is_negative { -1 } else { 1 }),
            _ => Some(self.number()).filter(|n| n.fract() == 0.0 && n.abs() < 1e30).map(|n| n as i128),
        }
    }

    #[inline]
    pub fn compare(&self, other: &Value) -> Option<Ordering> {
        match (self, other) {
            (Value::Text(a), Value::Text(b)) => Some(a.cmp(b)),
            // `off` and `low` are both false, but are two states of a switch.
            (Value::Word(a @ 2..), Value::Word(b @ 2..)) => Some((a % 2, a).cmp(&(b % 2, b))),
            (Value::Wide { .. }, _) | (_, Value::Wide { .. }) => match self.integer().zip(other.integer()) {
                Some((a, b)) => Some(a.cmp(&b)),
                None => self.number().partial_cmp(&other.number()),
            },
            _ => self.number().partial_cmp(&other.number()),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Number(number) if *number != 0.0 && !(1e-9..1e18).contains(&number.abs()) => write!(f, "{number:e}"),
            Value::Number(number) => number.fmt(f),
            Value::Wide { size, is_negative } => write!(f, "{}{size}", if *is_negative { "-" } else { "" }),
            Value::Word(index) => f.write_str(WORDS[usize::from(*index)]),
            Value::Text(text) => f.write_str(text),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_words_are_read() {
        let read = |text: &str| Value::parse(text.as_bytes());
        assert_eq!(read("0x1F"), Some(Value::Number(31.0)));
        assert_eq!(read("0x8000000000000001"), Some(Value::whole((1 << 63) + 1)));
        assert_eq!(read("-9223372036854775807").and_then(|value| value.integer()), Some((-i64::MAX).into()));
        let [above, exact] = ["9007199254740993", "9007199254740992"].map(|text| read(text).unwrap());
        assert_eq!(above.compare(&exact), Some(Ordering::Greater));
        assert_eq!(read("-∞"), read("-inf"));
        assert_eq!(read("-inf"), Some(Value::Number(f64::NEG_INFINITY)));
        assert_eq!(read("HIGH").map(|v| v.holds()), Some(true));
        assert_eq!(read("Off").map(|v| v.holds()), Some(false));
        assert_eq!((read("nan"), read("12abc"), read("")), (None, None, None));
    }
}
