//! The signals of a DBC file, and their values in a frame.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use crate::source::rows::Content;
use crate::spec::expr::Kind;
use crate::value::Value;

/// Marks a 29-bit identifier.
pub const EXTENDED: u32 = 1 << 31;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Encoding {
    Unsigned,
    Signed,
    Float,
}

pub struct Signal {
    pub name: String,
    /// The name in its `SG_` line, which an attribute may give in full.
    pub short_name: String,
    pub unit: String,
    pub(super) start: u64,
    pub(super) length: u64,
    pub(super) big_endian: bool,
    pub(super) encoding: Encoding,
    /// The factor and the offset, each times `divisor`, a power of ten that makes them whole if one does.
    pub(super) factor: f64,
    pub(super) offset: f64,
    pub(super) divisor: f64,
    pub(super) labels: FxHashMap<i64, Value>,
    /// It is in a frame only if this signal is, with one of these raw values.
    pub(super) selector: Option<(usize, Vec<RangeInclusive<i128>>)>,
    /// It is marked as multiplexed, but nothing says by what.
    pub lacks_its_switch: bool,
}

pub struct Message {
    /// With [`EXTENDED`] set for a 29-bit identifier.
    pub id: u32,
    pub name: String,
    /// The name in its `BO_` line, which an attribute may give in full.
    pub short_name: String,
    pub sender: Option<String>,
    /// In bytes.
    pub length: u32,
    pub signals: Vec<Signal>,
}

#[derive(Default)]
pub struct Database {
    pub messages: Vec<Message>,
    /// An attribute says so.
    pub is_j1939: bool,
}

/// The frame is too short to hold the signal.
pub struct TooShort;

impl Database {
    /// Whether it could be one of J1939 without saying so: most of its identifiers have 29 bits.
    pub fn may_be_j1939(&self) -> bool {
        let extended = self.messages.iter().filter(|message| message.id & EXTENDED != 0).count();
        !self.is_j1939 && 2 * extended > self.messages.len()
    }

    /// For each signal, its sender (or else its message) and the shortest name that finds it.
    pub fn names(&self) -> Vec<(String, String)> {
        let mut counts: FxHashMap<&str, usize> = FxHashMap::default();
        for signal in self.messages.iter().flat_map(|message| &message.signals) {
            *counts.entry(&signal.name).or_default() += 1;
        }
        let mut names = Vec::new();
        for message in &self.messages {
            for signal in &message.signals {
                let name = if counts[signal.name.as_str()] == 1 {
                    signal.name.clone()
                } else {
                    format!("{}.{}", message.name, signal.name)
                };
                names.push((message.sender.as_ref().unwrap_or(&message.name).clone(), name));
            }
        }
        names
    }
}

impl Message {
    pub(super) fn place(&self, signal: &str) -> Option<usize> {
        self.signals.iter().position(|other| other.name == signal)
    }

    /// The value of a signal in a frame, or `None` if the frame's multiplexer selects others. As text, it is its
    /// entry in the value table.
    pub fn decode(&self, signal: usize, data: &[u8], kind: Kind) -> std::result::Result<Option<Content>, TooShort> {
        let selectors = std::iter::successors(self.signals[signal].selector.as_ref(), |(switch, _)| {
            self.signals[*switch].selector.as_ref()
        });
        let mut short = false;
        for (switch, values) in selectors.take(self.signals.len()) {
            match self.signals[*switch].raw(data) {
                Some(raw) if !values.iter().any(|range| range.contains(&raw)) => return Ok(None),
                raw => short |= raw.is_none(),
            }
        }
        let signal = &self.signals[signal];
        let raw = signal.raw(data).filter(|_| !short).ok_or(TooShort)?;
        let number = match (signal.encoding, signal.length) {
            (Encoding::Float, 32) => f32::from_bits(raw as u32).into(),
            (Encoding::Float, _) => f64::from_bits(raw as u64),
            _ => raw as f64,
        };
        let is_plain = (signal.factor, signal.offset, signal.divisor) == (1.0, 0.0, 1.0);
        let value = match signal.encoding {
            Encoding::Signed | Encoding::Unsigned if is_plain => Value::signed(raw),
            _ => Value::Number(signal.scale(number)),
        };
        Ok(Some(match kind {
            _ if number.is_nan() => Content::Nan,
            Kind::Text => Content::Value(
                signal.labels.get(&(raw as i64)).cloned().unwrap_or_else(|| Value::Text(value.to_string().into())),
            ),
            _ => Content::Value(value),
        }))
    }
}

impl Signal {
    /// The entries of its value table, in order of value.
    pub fn labels(&self) -> Vec<&str> {
        let mut labels: Vec<_> = self.labels.iter().collect();
        labels.sort_by_key(|label| label.0);
        labels
            .into_iter()
            .filter_map(|label| if let Value::Text(text) = label.1 { Some(&**text) } else { None })
            .collect()
    }

    /// Divides last, so that 3 × 0.1 is the number that a spec writes as 0.3.
    fn scale(&self, raw: f64) -> f64 {
        let exact = (raw * self.factor + self.offset) / self.divisor;
        if exact.is_finite() { exact } else { raw * (self.factor / self.divisor) + self.offset / self.divisor }
    }

    /// Its bits as an integer, if the frame has them and there are 1 to 64.
    fn raw(&self, data: &[u8]) -> Option<i128> {
        // A little-endian signal starts at its lowest bit. A big-endian one starts at its highest, and runs on in the
        // order in which bits are sent.
        let first = if self.big_endian { self.start ^ 7 } else { self.start };
        let end = first.checked_add(self.length).filter(|_| (1..=64).contains(&self.length))?;
        let bytes = data.get(usize::try_from(first / 8).ok()?..usize::try_from(end.div_ceil(8)).ok()?)?;
        let append = |bits: u128, byte: &u8| bits << 8 | u128::from(*byte);
        let bits = match self.big_endian {
            true => bytes.iter().fold(0, append) >> (end.next_multiple_of(8) - end),
            false => bytes.iter().rev().fold(0, append) >> (first % 8),
        };
        let raw = (bits & ((1 << self.length) - 1)) as i128;
        let negative = self.encoding == Encoding::Signed && raw >> (self.length - 1) == 1;
        Some(if negative { raw - (1 << self.length) } else { raw })
    }
}
