//! ArduPilot's DataFlash.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::Path;
use std::sync::Arc;

use super::bytes::{Scalar, Window, number, text};
use super::catalogue::{Catalogue, Cursor, Field, Record, Topic, time, warn_of_damage, warn_of_sudden_end};
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::Remarks;
use crate::source::request::Request;
use crate::units::Nanos;
use crate::value::Value;

const MARK: [u8; 2] = [0xa3, 0x95];
/// The type and the length of the message that defines the others.
const FMT: u8 = 0x80;
const FMT_BYTES: usize = 89;

#[derive(Clone)]
struct Column {
    name: String,
    /// Its place in the message's format, which its unit has too.
    nth: usize,
    scalar: Scalar,
    at: usize,
    divisor: f64,
}

impl Column {
    fn read(&self, record: &[u8]) -> Option<Value> {
        let value = self.scalar.read(record, self.at)?;
        Some(if self.divisor == 1.0 { value } else { Value::Number(value.number() / self.divisor) })
    }
}

struct Message {
    name: String,
    length: usize,
    columns: Vec<Column>,
    /// The place of its time among the columns, and the nanoseconds in a unit of it.
    clock: Option<(usize, u64)>,
}

impl Message {
    fn define(record: &[u8]) -> Option<Message> {
        let (names, mut columns, mut at) = (text(&record[25..]), Vec::new(), 3);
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
        let place = |wanted: &str| columns.iter().position(|column| column.name == wanted && column.scalar.size() <= 8);
        // In an old GPS message, TimeMS is the time of the week.
        let millis = if name.starts_with("GPS") { place("T") } else { place("TimeMS") };
        let clock = place("TimeUS").zip(Some(1_000)).or(millis.zip(Some(1_000_000)));
        Some(Message { name, length: usize::from(record[4]), columns, clock }).filter(|message| message.length >= 3)
    }

    fn column(&self, name: &str, record: &[u8]) -> Option<Value> {
        self.columns.iter().find(|column| column.name == name)?.read(record)
    }
}

/// A record, with its message and its time.
type Found<'a> = (&'a Arc<Message>, &'a [u8], Nanos);

struct Walker {
    window: Window,
    /// By type.
    messages: Vec<Option<Arc<Message>>>,
    /// The latest time, which a message that has none takes.
    now: Nanos,
    is_lost: bool,
}

impl Walker {
    fn new(path: &Path) -> io::Result<Walker> {
        Ok(Walker { window: Window::of_file(path)?, messages: vec![None; 256], now: Nanos::ZERO, is_lost: false })
    }

    fn next(&mut self, remarks: &mut Remarks) -> io::Result<Option<Found<'_>>> {
        let (kind, length) = loop {
            let offset = self.window.offset;
            let ahead = self.window.peek(258)?;
            let Some(&kind) = ahead.get(2) else { return Ok(None) };
            let known = self.messages[usize::from(kind)].as_ref().map(|message| message.length);
            let length = if kind == FMT { Some(FMT_BYTES) } else { known }.filter(|_| ahead[..2] == MARK);
            // Flash that was never written is all zeros or all ones.
            let is_blank = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0) || bytes.iter().all(|&byte| byte == 0xff);
            let is_followed =
                |length: &usize| ahead.get(*length..length + 2).is_none_or(|next| next == MARK || is_blank(next));
            let Some(length) = length.filter(is_followed) else {
                if !is_blank(ahead) && !std::mem::replace(&mut self.is_lost, true) {
                    warn_of_damage(remarks, offset);
                }
                self.window.take(1);
                continue;
            };
            self.is_lost = false;
            if ahead.len() < length {
                warn_of_sudden_end(remarks);
                return Ok(None);
            } else if kind != FMT {
                break (kind, length);
            }
            let record = self.window.take(length);
            self.messages[usize::from(record[3])] = Message::define(record).map(Arc::new);
        };
        let (Some(message), record) = (&self.messages[usize::from(kind)], self.window.take(length)) else {
            return Ok(None);
        };
        if let Some((column, unit)) = message.clock {
            let Column { at, scalar, .. } = message.columns[column];
            self.now = number(record, at, scalar.size()).map_or(self.now, |count| time(count, unit));
        }
        Ok(Some((message, record, self.now)))
    }
}

/// What FMTU and UNIT say.
#[derive(Default)]
struct Units {
    /// By a message's type: a letter for each column's unit, and one for its multiplier.
    letters: BTreeMap<u8, (String, String)>,
    labels: BTreeMap<u8, String>,
}

impl Units {
    fn learn(&mut self, message: &Message, record: &[u8]) -> Option<()> {
        let (id, words) = (
            |name| Some(message.column(name, record)?.number() as u8),
            |name| Some(message.column(name, record)?.to_string()),
        );
        match message.name.as_str() {
            "FMTU" => drop(self.letters.insert(id("FmtType")?, (words("UnitIds")?, words("MultIds")?))),
            "UNIT" => drop(self.labels.insert(id("Id")?, words("Label")?)),
            _ => {}
        }
        Some(())
    }

    /// The column that tells the instances of a message apart.
    fn instance<'a>(&self, kind: u8, message: &'a Message) -> Option<&'a Column> {
        let nth = self.letters.get(&kind)?.0.find('#')?;
        message.columns.iter().find(|column| column.nth == nth)
    }

    /// Multipliers are not applied, so a unit holds only where there is none, or the format has scaled the value.
    fn of(&self, kind: u8, column: &Column) -> Option<String> {
        let (units, multipliers) = self.letters.get(&kind)?;
        let is_plain =
            column.divisor != 1.0 || matches!(multipliers.as_bytes().get(column.nth), Some(b'0' | b'-' | b'?'));
        self.labels.get(units.as_bytes().get(column.nth)?).filter(|_| is_plain).cloned()
    }
}

fn instance_of(column: Option<&Column>, record: &[u8]) -> u8 {
    column.and_then(|column| column.read(record)).map_or(0, |value| value.number() as u8)
}

pub fn open(path: &Path, _: &Request, out: &mut Output) -> io::Result<Catalogue> {
    let (mut walker, mut units, mut found) = (Walker::new(path)?, Units::default(), BTreeMap::new());
    while let Some((message, record, _)) = walker.next(&mut out.remarks)? {
        units.learn(message, record);
        let (_, instances) = found.entry(record[2]).or_insert_with(|| (message.clone(), BTreeSet::new()));
        instances.insert(instance_of(units.instance(record[2], message), record));
    }
    let (mut topics, mut readers) = (Vec::new(), Vec::new());
    for (kind, (message, instances)) in found {
        let field =
            |column: &Column| Field { name: column.name.clone(), unit: units.of(kind, column).unwrap_or_default() };
        for instance in instances {
            let name = if instance == 0 { message.name.clone() } else { format!("{}[{instance}]", message.name) };
            topics.push(Topic { name, fields: message.columns.iter().map(field).collect(), has_frames: false });
            readers.push((kind, message.clone(), units.instance(kind, &message).cloned(), instance));
        }
    }
    let path = path.to_owned();
    let open = move |topic: usize, fields: &[usize]| {
        let (kind, message, instance_column, instance) = readers[topic].clone();
        let columns = fields.iter().map(|&at| message.columns[at].clone()).collect();
        let (walker, unheard) = (Walker::new(&path)?, Remarks::default());
        Ok(Box::new(Records { walker, kind, message, instance_column, instance, columns, unheard }) as Box<dyn Cursor>)
    };
    Ok(Catalogue { format: "ArduPilot DataFlash", topics, started: None, open: Box::new(open) })
}

struct Records {
    walker: Walker,
    kind: u8,
    message: Arc<Message>,
    instance_column: Option<Column>,
    instance: u8,
    columns: Vec<Column>,
    /// What the catalogue's pass has reported already.
    unheard: Remarks,
}

impl Cursor for Records {
    fn next(&mut self, _: Place, _: &mut Remarks) -> io::Result<Option<Record>> {
        while let Some((message, record, time)) = self.walker.next(&mut self.unheard)? {
            let is_wanted =
                record[2] == self.kind && message.name == self.message.name && message.length == self.message.length;
            if is_wanted && instance_of(self.instance_column.as_ref(), record) == self.instance {
                let samples = self.columns.iter().map(|column| column.read(record).map(Into::into)).collect();
                return Ok(Some(Record { time, samples, frame: None }));
            }
        }
        Ok(None)
    }
}
