//! What a node says. These types, as postcard writes them, are version 1 of the bus's messages: a field or a variant
//! that is added, moved or dropped makes another version.

use serde::{Deserialize, Serialize};

use super::health::Health;
use crate::logic::{Props, Verdict};
use crate::monitor::{MonitorId, Traffic, Turn};
use crate::run::{Sent, Verdicts};
use crate::source::Content;
use crate::source::time::Style;
use crate::spec::ComponentId;
use crate::units::{Nanos, Tick};
use crate::value::Value;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Packet {
    /// The first of each process. It takes over from any earlier node of these components.
    Hello {
        components: Vec<ComponentId>,
        gives_reference: bool,
    },
    /// A sign of life, from a node that is still catching up.
    Alive,
    Report(Box<Report>),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub opening: Option<Opening>,
    pub progress: Progress,
    /// For how many microseconds the earliest of its newly closed ticks has waited for this packet.
    pub held_for: u32,
    /// By log.
    pub marks: Vec<Mark>,
    pub monitoring: Monitoring,
    pub health: Health,
    pub farewell: Option<Farewell>,
}

/// Where a node's logs begin. Tick 0 is the earliest of all.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Opening {
    pub first_row: Option<Nanos>,
    /// A time on the wall clock, beside which logs with no whole dates are placed.
    pub wall: Option<(Nanos, Style)>,
    /// It does not wait to be placed.
    pub is_final: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Progress {
    /// Its tracks and rows are whole before this tick. Nothing else makes silence mean "unchanged".
    pub closed: Tick,
    /// Its monitors need nothing from before this tick.
    pub checked: Tick,
    /// The time of its latest row.
    pub reach: Option<Nanos>,
    pub logs: Logs,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Logs {
    #[default]
    Reading,
    /// Live, and it has read all that there is.
    Idle,
    /// Its next row has this time, which is further ahead than `max_gap`.
    HeldAt(Nanos),
    Ended,
}

/// How many rows of a log have been taken, and their digest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mark {
    pub rows: u64,
    pub digest: u32,
}

/// The part of a report that the monitors need or make.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Monitoring {
    pub tracks: Vec<Track>,
    pub rounds: Vec<Played>,
    pub accounts: Vec<Account>,
}

/// The changes of one value, each with the ticks since the one before, or since tick 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Track {
    pub id: usize,
    pub changes: Vec<(u64, TrackValue)>,
}

impl Track {
    pub fn new(id: usize, changes: impl Iterator<Item = (Tick, TrackValue)>) -> Track {
        let mut before = Tick(0);
        Track { id, changes: changes.map(|(tick, said)| (tick - std::mem::replace(&mut before, tick), said)).collect() }
    }

    pub fn at_ticks(&self) -> impl Iterator<Item = (Tick, TrackValue)> {
        self.changes.iter().scan(Tick(0), |tick, (gap, said)| {
            *tick += *gap;
            Some((*tick, said.clone()))
        })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum TrackValue {
    Flags(u64),
    ManyFlags(Box<[u64; 4]>),
    /// The value of an input, and whether all that it is made of has one.
    Input(Datum, bool),
}

impl TrackValue {
    pub fn flags(flags: Props) -> TrackValue {
        match flags.words() {
            [low, 0, 0, 0] => TrackValue::Flags(low),
            words => TrackValue::ManyFlags(Box::new(words)),
        }
    }

    pub fn as_flags(&self) -> Props {
        match self {
            TrackValue::Flags(low) => Props::from_words([*low, 0, 0, 0]),
            TrackValue::ManyFlags(words) => Props::from_words(**words),
            TrackValue::Input(..) => Props::NONE,
        }
    }
}

/// The content of a cell, in its shortest exact form.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Datum {
    Missing,
    Nan,
    Word(u8),
    Whole(i32),
    /// Thousandths, as most logs write their numbers.
    Milli(i32),
    Single(f32),
    Double(f64),
    Wide {
        size: u64,
        is_negative: bool,
    },
    Text(Box<str>),
}

impl Datum {
    pub fn of(content: &Content) -> Datum {
        match content {
            Content::Missing => Datum::Missing,
            Content::Nan => Datum::Nan,
            Content::Value(value) => Datum::of_value(value),
        }
    }

    pub fn of_value(value: &Value) -> Datum {
        match *value {
            Value::Word(index) => Datum::Word(index),
            Value::Wide { size, is_negative } => Datum::Wide { size, is_negative },
            Value::Text(ref text) => Datum::Text((**text).into()),
            Value::Number(number) => {
                let is_exact = |other: f64| other.to_bits() == number.to_bits();
                let milli = (number * 1e3).round() as i32;
                if is_exact(f64::from(number as i32)) {
                    Datum::Whole(number as i32)
                } else if is_exact(f64::from(milli) / 1e3) {
                    Datum::Milli(milli)
                } else if is_exact(f64::from(number as f32)) {
                    Datum::Single(number as f32)
                } else {
                    Datum::Double(number)
                }
            }
        }
    }

    pub fn value(&self) -> Option<Value> {
        Some(match *self {
            Datum::Missing | Datum::Nan => return None,
            Datum::Word(index) => Value::Word(index % crate::value::WORDS.len() as u8),
            Datum::Whole(number) => Value::Number(number.into()),
            Datum::Milli(milli) => Value::Number(f64::from(milli) / 1e3),
            Datum::Single(number) => Value::Number(number.into()),
            Datum::Double(number) => Value::Number(number),
            Datum::Wide { size, is_negative } => Value::Wide { size, is_negative },
            Datum::Text(ref text) => Value::Text((**text).into()),
        })
    }

    pub fn content(&self) -> Content {
        self.value().map_or(if *self == Datum::Nan { Content::Nan } else { Content::Missing }, Content::Value)
    }
}

/// The node's monitors of a property have played all rounds before `reached`. A turn that is not listed had neither
/// a verdict nor a message.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Played {
    pub property: usize,
    pub reached: Tick,
    pub turns: Vec<(Tick, Turn)>,
}

/// What the monitors of a property have found. Its hub tells that, or the first of its monitors.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Account {
    pub property: usize,
    pub start: Option<Tick>,
    /// It covers the ticks before this one. The lists have only what is new.
    pub checked: Tick,
    pub verdicts: Vec<Verdicts>,
    pub messages: Vec<Sent>,
    /// In all: the strategy's messages, and in rounds those that carry inputs.
    pub sent: Traffic,
    pub inputs: Traffic,
    /// No verdict and no message can follow.
    pub is_final: bool,
}

impl Account {
    /// Whether it names only the monitors that its property has.
    pub fn fits(&self, parties: usize) -> bool {
        let is_known = |monitor: MonitorId| monitor.index() < parties;
        let is_sound = |run: &Verdicts| {
            is_known(run.by)
                && run.verdict != Verdict::Open
                && run.first <= run.last
                && run.last < self.checked
                && run.delay <= 1
        };
        self.verdicts.iter().all(is_sound)
            && self.messages.iter().all(|sent| is_known(sent.from) && sent.to.is_none_or(is_known))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Farewell {
    Done,
    /// It has given up waiting for another node. Started again, it goes on.
    Left,
    Failed(String),
}
