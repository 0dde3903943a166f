//! What every binary format provides.

use std::io;

use smallvec::SmallVec;

use crate::source::place::Place;
use crate::source::remark::{RemarkKind, Remarks};
use crate::units::Nanos;
use crate::value::Value;

/// The most fields that are listed of one topic.
pub const MAX_FIELDS: usize = 20_000;

#[derive(Clone, Default)]
pub struct Field {
    pub name: String,
    pub unit: String,
}

#[derive(Clone, Default)]
pub struct Topic {
    pub name: String,
    pub fields: Vec<Field>,
    /// Its records are CAN frames, if no field is picked.
    pub has_frames: bool,
}

/// Opens a cursor over a topic, for these of its fields.
pub type OpenCursor = dyn Fn(usize, &[usize]) -> io::Result<Box<dyn Cursor>>;

/// What the definitions of a file say.
pub struct Catalogue {
    pub format: &'static str,
    pub topics: Vec<Topic>,
    /// The date from which its times count.
    pub started: Option<Nanos>,
    pub open: Box<OpenCursor>,
}

#[derive(Clone)]
pub struct Sample {
    pub value: Value,
    /// What it is as text, if a table of the file says so.
    pub label: Option<Value>,
}

impl From<Value> for Sample {
    fn from(value: Value) -> Sample {
        Sample { value, label: None }
    }
}

pub struct Frame {
    pub bus: u16,
    /// With [`crate::source::dbc::EXTENDED`] set for one of 29 bits.
    pub id: u32,
    pub data: SmallVec<[u8; 8]>,
}

#[derive(Default)]
pub struct Record {
    pub time: Nanos,
    /// For each field that was picked, its sample if this record has one.
    pub samples: SmallVec<[Option<Sample>; 2]>,
    pub frame: Option<Frame>,
}

pub trait Cursor: Send {
    /// The next record, in the order of the file. `place` is its own, for remarks.
    fn next(&mut self, place: Place, remarks: &mut Remarks) -> io::Result<Option<Record>>;
}

pub fn warn_of_damage(remarks: &mut Remarks, offset: u64) {
    let message =
        || format!("the file is damaged at byte {offset}; it is read on from the next record that can be found");
    remarks.add(RemarkKind::LostRows, 4, Place(0), message);
}

pub fn warn_of_sudden_end(remarks: &mut Remarks) {
    let message = || "the file ends inside a record, as after a crash; it is read up to there".into();
    remarks.add(RemarkKind::HalfWrittenLine, 4, Place(0), message);
}

/// A count of `unit` nanoseconds, held to what a time can be.
pub fn time(count: u64, unit: u64) -> Nanos {
    Nanos(count.saturating_mul(unit).min(i64::MAX as u64 / 2) as i64)
}
