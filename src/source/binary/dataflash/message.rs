//! The messages that a DataFlash log defines, and their units.

use std::collections::BTreeMap;

use crate::source::binary::bytes::{Scalar, text};
use crate::value::Value;

#[derive(Clone)]
pub struct Column {
    pub name: String,
    /// Its place in the message's format, which its unit has too.
    pub nth: usize,
    pub scalar: Scalar,
    pub at: usize,
    pub divisor: f64,
}

impl Column {
    #[inline]
    pub fn read(&self, record: &[u8]) -> Option<Value> {
        let value = self.scalar.read(record, self.at)?;
        Some(if self.divisor == 1.0 { value } else { Value::Number(value.number() / self.divisor) })
    }
}

pub struct Message {
    pub name: String,
    pub length: usize,
    pub columns: Vec<Column>,
    pub clock: Option<Clock>,
}

/// Where a record has its time, and the nanoseconds in a unit of it.
#[derive(Clone, Copy)]
pub struct Clock {
    pub at: usize,
    pub size: usize,
    pub unit: u64,
}

impl Message {
    pub fn define(record: &[u8]) -> Option<Message> {
        let names = text(&record[25..]);
        let mut columns = Vec::new();
        let mut at = 3;
        for (nth, (letter, name)) in text(&record[9..25]).chars().zip(names.split(',')).enumerate() {
            let (scalar, divisor) = match letter {
                'b' | 'h' | 'i' | 'q' => (Scalar::Signed(1 << "bhiq".find(letter)?), 1.0),
                'B' | 'H' | 'I' | 'Q' => (Scalar::Unsigned(1 << "BHIQ".find(letter)?), 1.0),
                'g' | 'f' | 'd' => (Scalar::Float(2 << "gfd".find(letter)?), 1.0),
                'n' | 'N' | 'Z' => (Scalar::Text(4 << (2 * "nNZ".find(letter)?)), 1.0),
                'c' | 'e' => (Scalar::Signed(2 << "ce".find(letter)?), 100.0),
                'C' | 'E' => (Scalar::Unsigned(2 << "CE".find(letter)?), 100.0),
                'L' => (Scalar::Signed(4), 1e7),
                'M' => (Scalar::Unsigned(1), 1.0),
                'a' => (Scalar::Signed(2), 1.0),
                _ => break,
            };
            for index in 0..if letter == 'a' { 32 } else { 1 } {
                let name = if letter == 'a' { format!("{name}[{index}]") } else { name.to_owned() };
                columns.push(Column { name, nth, scalar, at, divisor });
                at += scalar.size();
            }
        }
        let name = text(&record[5..9]);
        let place = |wanted: &str| columns.iter().find(|column| column.name == wanted && column.scalar.size() <= 8);
        // In an old GPS message, TimeMS is the time of the week.
        let millis = if name.starts_with("GPS") { place("T") } else { place("TimeMS") };
        let clock = place("TimeUS").zip(Some(1_000)).or(millis.zip(Some(1_000_000)));
        let clock = clock.map(|(column, unit)| Clock { at: column.at, size: column.scalar.size(), unit });
        Some(Message { name, length: usize::from(record[4]), columns, clock }).filter(|message| message.length >= 3)
    }

    pub fn column(&self, name: &str, record: &[u8]) -> Option<Value> {
        self.columns.iter().find(|column| column.name == name)?.read(record)
    }
}

/// What FMTU and UNIT say.
#[derive(Clone, Default)]
pub struct Units {
    /// By a message's type: a letter for each column's unit, and one for its multiplier.
    letters: BTreeMap<u8, (String, String)>,
    labels: BTreeMap<u8, String>,
}

impl Units {
    /// Gives the type that a record of FMTU is about.
    pub fn learn(&mut self, message: &Message, record: &[u8]) -> Option<u8> {
        let id = |name| Some(message.column(name, record)?.number() as u8);
        let words = |name| Some(message.column(name, record)?.to_string());
        if message.name == "UNIT" {
            self.labels.insert(id("Id")?, words("Label")?);
            return None;
        }
        self.letters.insert(id("FmtType")?, (words("UnitIds")?, words("MultIds")?));
        id("FmtType")
    }

    /// The column that tells the instances of a message apart.
    pub fn instance<'a>(&self, kind: u8, message: &'a Message) -> Option<&'a Column> {
        let nth = self.letters.get(&kind)?.0.find('#')?;
        message.columns.iter().find(|column| column.nth == nth)
    }

    /// Multipliers are not applied, so a unit holds only where there is none, or the format has scaled the value.
    pub fn of(&self, kind: u8, column: &Column) -> Option<String> {
        let (units, multipliers) = self.letters.get(&kind)?;
        let is_plain =
            column.divisor != 1.0 || matches!(multipliers.as_bytes().get(column.nth), Some(b'0' | b'-' | b'?'));
        self.labels.get(units.as_bytes().get(column.nth)?).filter(|_| is_plain).cloned()
    }
}
