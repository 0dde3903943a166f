//! The signals of a DBC file, and their values in a frame.

use std::io::Read;
use std::ops::RangeInclusive;
use std::path::Path;

use can_dbc::{ByteOrder, Dbc, MultiplexIndicator, SignalExtendedValueType, ValueDescription, ValueType};
use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::source::Content;
use crate::source::encoding::decode;
use crate::spec::expr::Kind;
use crate::value::Value;

const MAX_BYTES: u64 = 16 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    Unsigned,
    Signed,
    Float,
}

pub struct Signal {
    pub name: String,
    start: u64,
    length: u64,
    big_endian: bool,
    encoding: Encoding,
    /// The factor and the offset, each times `divisor`, a power of ten that makes them whole if one does.
    factor: f64,
    offset: f64,
    divisor: f64,
    labels: FxHashMap<i64, Value>,
    /// It is in a frame only if this signal is, with one of these raw values.
    selector: Option<(usize, Vec<RangeInclusive<i128>>)>,
}

pub struct Message {
    /// With [`super::frame::EXTENDED`] set for a 29-bit identifier.
    pub id: u32,
    pub name: String,
    pub sender: Option<String>,
    pub signals: Vec<Signal>,
}

#[derive(Default)]
pub struct Database {
    pub messages: Vec<Message>,
}

/// The frame is too short to hold the signal.
pub struct TooShort;

impl Database {
    pub fn load(path: &Path) -> Result<Database> {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        read.map_err(|cause| {
            Error::io("read", path, &cause).help("`dbc` is a path, relative to the logs or the spec")
        })?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(Error::new(format!("{} is larger than a DBC may be (16 MiB)", path.display())));
        }
        let text = match encoding_rs::Encoding::for_bom(&bytes) {
            Some((encoding, _)) => encoding.decode(&bytes).0,
            None => decode(&bytes),
        };
        Database::parse(&path.display().to_string(), &text)
    }

    pub fn parse(file: &str, text: &str) -> Result<Database> {
        let (text, long_names) = super::tidy::tidy(text);
        let dbc = Dbc::try_from(text.as_str()).map_err(|cause| {
            let cause = cause.to_string();
            let line = cause.split_once("--> ").and_then(|(_, place)| place.split(':').next()?.parse::<usize>().ok());
            let what = match line.and_then(|line| text.lines().nth(line.checked_sub(1)?)) {
                Some(text) => format!("this is not valid DBC: {}", crate::text::excerpt(text.trim().as_bytes())),
                None => format!("this is not a valid DBC: {}", crate::text::shorten(&cause, 200)),
            };
            Error::at(file, line.unwrap_or(1), what).help("mend or remove the line")
        })?;
        let mut messages: Vec<Message> = dbc.messages.iter().map(Message::new).collect();
        let mut places: FxHashMap<u32, Vec<usize>> = FxHashMap::default();
        messages.iter().zip(0..).for_each(|(message, at)| places.entry(message.id).or_default().push(at));
        let mut change = |id: can_dbc::MessageId, name: &str, change: &dyn Fn(&mut Message, usize)| {
            for &place in places.get(&id.raw()).into_iter().flatten() {
                messages[place].place(name).into_iter().for_each(|at| change(&mut messages[place], at));
            }
        };
        for entry in &dbc.signal_extended_value_type_list {
            if entry.signal_extended_value_type != SignalExtendedValueType::SignedOrUnsignedInteger {
                change(entry.message_id, &entry.signal_name, &|message, at| {
                    message.signals[at].encoding = Encoding::Float
                });
            }
        }
        for entry in &dbc.value_descriptions {
            let ValueDescription::Signal { message_id, name, value_descriptions } = entry else { continue };
            let labels = || value_descriptions.iter().map(|v| (v.id, Value::Text(v.description.trim().into())));
            change(*message_id, name, &|message, at| message.signals[at].labels = labels().collect());
        }
        for entry in &dbc.extended_multiplex {
            let ranges = || entry.mappings.iter().map(|m| m.min_value.into()..=m.max_value.into()).collect();
            change(entry.message_id, &entry.signal_name, &|message, at| {
                message.signals[at].selector =
                    message.place(&entry.multiplexor_signal_name).map(|switch| (switch, ranges()));
            });
        }
        for (id, short, long) in long_names {
            let signals =
                messages.iter_mut().filter(|message| message.id == id).flat_map(|message| &mut message.signals);
            signals.filter(|signal| signal.name == short).for_each(|signal| signal.name.clone_from(&long));
        }
        if messages.is_empty() {
            return Err(
                Error::new(format!("{file} defines no message")).help("a DBC has a `BO_` line for each message")
            );
        }
        Ok(Database { messages })
    }
}

impl Message {
    fn new(message: &can_dbc::Message) -> Message {
        let switch = message.signals.iter().position(|s| s.multiplexer_indicator == MultiplexIndicator::Multiplexor);
        let signal = |signal: &can_dbc::Signal| {
            let (factor, offset, divisor) = decimal_scale(signal.factor, signal.offset);
            Signal {
                name: signal.name.clone(),
                start: signal.start_bit,
                length: signal.size,
                big_endian: signal.byte_order == ByteOrder::BigEndian,
                encoding: if signal.value_type == ValueType::Signed { Encoding::Signed } else { Encoding::Unsigned },
                factor,
                offset,
                divisor,
                labels: FxHashMap::default(),
                selector: match signal.multiplexer_indicator {
                    MultiplexIndicator::MultiplexedSignal(value)
                    | MultiplexIndicator::MultiplexorAndMultiplexedSignal(value) => {
                        switch.map(|switch| (switch, vec![value.into()..=value.into()]))
                    }
                    _ => None,
                },
            }
        };
        let sender = message.transmitter.clone().filter(|sender| !sender.starts_with("Vector__"));
        Message {
            id: message.id.raw(),
            name: message.name.clone(),
            sender,
            signals: message.signals.iter().map(signal).collect(),
        }
    }

    fn place(&self, signal: &str) -> Option<usize> {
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
        let value = match u64::try_from(raw) {
            Ok(whole)
                if signal.encoding != Encoding::Float
                    && (signal.factor, signal.offset, signal.divisor) == (1.0, 0.0, 1.0) =>
            {
                Value::whole(whole)
            }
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

fn decimal_scale(factor: f64, offset: f64) -> (f64, f64, f64) {
    let mut scaled = (0..=12)
        .map(|power| 10f64.powi(power))
        .map(|divisor| ((factor * divisor).round(), (offset * divisor).round(), divisor));
    scaled.find(|&(f, o, divisor)| (f / divisor, o / divisor) == (factor, offset)).unwrap_or((factor, offset, 1.0))
}

impl Signal {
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
