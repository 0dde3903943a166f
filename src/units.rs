//! Ticks and exact times.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};

/// A position in a run, counted from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub struct Tick(pub u64);

impl Tick {
    pub const NEVER: Tick = Tick(u64::MAX);

    /// The tick `ticks` earlier, or tick 0.
    #[inline]
    pub fn back(self, ticks: u64) -> Tick {
        Tick(self.0.saturating_sub(ticks))
    }
}

impl Add<u64> for Tick {
    type Output = Tick;
    #[inline]
    fn add(self, ticks: u64) -> Tick {
        Tick(self.0.saturating_add(ticks))
    }
}

impl AddAssign<u64> for Tick {
    #[inline]
    fn add_assign(&mut self, ticks: u64) {
        *self = *self + ticks;
    }
}

impl Sub for Tick {
    type Output = u64;
    #[inline]
    fn sub(self, earlier: Tick) -> u64 {
        self.0.saturating_sub(earlier.0)
    }
}

impl fmt::Display for Tick {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// An instant on a log's clock, or a length of time. Arithmetic saturates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub struct Nanos(pub i64);

impl Nanos {
    pub const ZERO: Nanos = Nanos(0);
    pub const SECOND: Nanos = Nanos(1_000_000_000);
    pub const HOUR: Nanos = Nanos(3_600 * Self::SECOND.0);
    pub const MAX: Nanos = Nanos(i64::MAX);

    /// Reads a decimal number of `unit`s, with an optional sign and exponent, to the nearest nanosecond.
    pub fn parse(text: &[u8], unit: Unit) -> Option<Nanos> {
        Self::parse_plain(text, unit).or_else(|| Self::parse_general(text, unit))
    }

    /// The common form: digits and one point, no finer than a nanosecond.
    #[inline(always)]
    pub fn parse_plain(text: &[u8], unit: Unit) -> Option<Nanos> {
        let (whole, rest) = leading_digits(0, Some(text).filter(|text| text.len() <= 19)?);
        let (digits, decimals) = match rest {
            _ if rest.len() == text.len() => return None,
            [] => (whole, 0),
            [b'.', fraction @ ..] => match leading_digits(whole, fraction) {
                (digits, []) => (digits, fraction.len()),
                _ => return None,
            },
            _ => return None,
        };
        Nanos::of_digits(digits, decimals, unit)
    }

    /// A count of `unit`s whose last digits are `decimals`, unless those are finer than a nanosecond.
    #[inline(always)]
    pub fn of_digits(digits: u64, decimals: usize, unit: Unit) -> Option<Nanos> {
        const POWERS: [i64; 10] =
            [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000];
        let (factor, zeros) = unit.scale();
        i64::try_from(digits).ok()?.checked_mul(factor * POWERS[zeros.checked_sub(decimals)?]).map(Nanos)
    }

    fn parse_general(text: &[u8], unit: Unit) -> Option<Nanos> {
        let text = std::str::from_utf8(text).ok()?;
        let (number, exponent) = match text.split_once(['e', 'E']) {
            Some((number, exponent)) => (number, i64::from(exponent.parse::<i32>().ok()?)),
            None => (text, 0),
        };
        let unsigned = number.strip_prefix(['-', '+']).unwrap_or(number);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let (factor, zeros) = unit.scale();
        let mut power = exponent + zeros as i64 - fraction.len() as i64;
        let mut digits = 0i128;
        for byte in whole.bytes().chain(fraction.bytes()) {
            let digit = char::from(byte).to_digit(10)?;
            if digits < 10i128.pow(30) {
                digits = digits * 10 + i128::from(digit);
            } else {
                power += 1;
            }
        }
        let scale = 10i128.pow(power.unsigned_abs().min(37) as u32);
        let digits = digits * i128::from(factor);
        let size = if power >= 0 { digits.saturating_mul(scale) } else { (digits + scale / 2) / scale };
        let size = i64::try_from(size).unwrap_or(i64::MAX);
        (whole.len() + fraction.len() > 0).then_some(Nanos(if number.starts_with('-') { -size } else { size }))
    }

    /// Reads a length of time such as `1.5s`.
    pub fn parse_span(text: &str) -> Option<Nanos> {
        let (number, unit) = text.split_at(text.find(char::is_alphabetic)?);
        Nanos::parse(number.trim().as_bytes(), Unit::parse(unit.trim())?)
    }

    #[inline]
    pub fn times(self, count: u64) -> Nanos {
        Nanos(self.0.saturating_mul(i64::try_from(count).unwrap_or(i64::MAX)))
    }

    pub fn as_seconds(self) -> f64 {
        self.0 as f64 / 1e9
    }

    /// The exact number of seconds, as a decimal with no trailing zeros.
    pub fn seconds(self) -> String {
        self.decimal(9)
    }

    fn decimal(self, places: u32) -> String {
        let size = self.0.unsigned_abs();
        let scale = 10u64.pow(places);
        let sign = if self.0 < 0 { "-" } else { "" };
        let text = format!("{sign}{}.{:0width$}", size / scale, size % scale, width = places as usize);
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    }

    pub fn duration(self) -> std::time::Duration {
        std::time::Duration::from_nanos(self.0.max(0).unsigned_abs())
    }
}

impl From<std::time::Duration> for Nanos {
    fn from(duration: std::time::Duration) -> Nanos {
        Nanos(i64::try_from(duration.as_nanos()).unwrap_or(i64::MAX))
    }
}

impl Add for Nanos {
    type Output = Nanos;
    #[inline]
    fn add(self, other: Nanos) -> Nanos {
        Nanos(self.0.saturating_add(other.0))
    }
}

impl Sub for Nanos {
    type Output = Nanos;
    #[inline]
    fn sub(self, other: Nanos) -> Nanos {
        Nanos(self.0.saturating_sub(other.0))
    }
}

/// An exact length of time, as a spec would write it.
impl fmt::Display for Nanos {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MINUTE: i64 = 60 * Nanos::SECOND.0;
        match self.0.unsigned_abs() {
            0 => write!(f, "0s"),
            1..1_000 => write!(f, "{}ns", self.0),
            1_000..1_000_000 => write!(f, "{}us", self.decimal(3)),
            1_000_000..1_000_000_000 => write!(f, "{}ms", self.decimal(6)),
            _ if self.0 % Nanos::HOUR.0 == 0 => write!(f, "{}h", self.0 / Nanos::HOUR.0),
            _ if self.0 % MINUTE == 0 => write!(f, "{}min", self.0 / MINUTE),
            _ => write!(f, "{}s", self.seconds()),
        }
    }
}

/// A unit of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unit {
    Nanosecond,
    Microsecond,
    Millisecond,
    Second,
    Minute,
    Hour,
    Day,
}

impl Unit {
    pub fn parse(word: &str) -> Option<Unit> {
        Some(match word {
            "ns" => Unit::Nanosecond,
            "us" | "µs" | "μs" => Unit::Microsecond,
            "ms" => Unit::Millisecond,
            "s" => Unit::Second,
            "min" => Unit::Minute,
            "h" => Unit::Hour,
            "days" => Unit::Day,
            _ => return None,
        })
    }

    pub fn symbol(self) -> &'static str {
        ["ns", "us", "ms", "s", "min", "h", "days"][self as usize]
    }

    /// The unit in nanoseconds, as a factor and a number of zeros.
    #[inline(always)]
    fn scale(self) -> (i64, usize) {
        static SCALES: [(i64, usize); 7] = [(1, 0), (1, 3), (1, 6), (1, 9), (60, 9), (3_600, 9), (86_400, 9)];
        SCALES[self as usize]
    }
}

/// Appends the digits at the start of `text` to `number`, and gives the rest. Up to 19 digits fit.
#[inline(always)]
fn leading_digits(mut number: u64, mut text: &[u8]) -> (u64, &[u8]) {
    // Four at a time: a byte is a digit if neither it less `0`, nor that plus 6, reaches 16.
    while let Some((four, rest)) = text.split_first_chunk()
        && let digits = u32::from_le_bytes(*four) ^ 0x3030_3030
        && (digits | digits.wrapping_add(0x0606_0606)) & 0xf0f0_f0f0 == 0
    {
        let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff;
        number = number * 10_000 + u64::from((pairs & 0xff) * 100 + (pairs >> 16));
        text = rest;
    }
    while let [digit @ b'0'..=b'9', rest @ ..] = text {
        number = number * 10 + u64::from(digit - b'0');
        text = rest;
    }
    (number, text)
}

/// Where ticks lie on the logs' clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    /// The instant of tick 0.
    pub origin: Nanos,
    pub step: Nanos,
}

impl Grid {
    #[inline]
    pub fn instant(self, tick: Tick) -> Nanos {
        self.origin + self.step.times(tick.0)
    }

    /// The first tick at or after `time`.
    pub fn tick_at(self, time: Nanos) -> Tick {
        Tick((time - self.origin).0.max(0).unsigned_abs().div_ceil(self.step.0.unsigned_abs()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_exact_in_every_spelling() {
        for (text, unit, nanos) in [
            ("1464818234.3519676", Unit::Second, 1_464_818_234_351_967_600),
            ("1700000000123456789", Unit::Nanosecond, 1_700_000_000_123_456_789),
            ("1700000000.123456789", Unit::Second, 1_700_000_000_123_456_789),
            ("-1.5e-3", Unit::Second, -1_500_000),
            ("0.30000000000000004", Unit::Second, 300_000_000),
            ("0.7999999999999999", Unit::Second, 800_000_000),
            ("2.5", Unit::Millisecond, 2_500_000),
            (".5", Unit::Minute, 30_000_000_000),
            ("1e999", Unit::Hour, i64::MAX),
        ] {
            assert_eq!(Nanos::parse(text.as_bytes(), unit), Some(Nanos(nanos)), "{text}");
        }
        for text in ["", ".", "-", "1.2.3", "e5", "nan", "1e"] {
            assert_eq!(Nanos::parse(text.as_bytes(), Unit::Second), None, "{text}");
        }
    }

    #[test]
    fn spans_print_as_they_parse() {
        for text in ["100ms", "1.8s", "90s", "2min", "1h", "250us", "7ns", "-1.5ms"] {
            assert_eq!(Nanos::parse_span(text).unwrap().to_string(), text);
        }
    }
}
