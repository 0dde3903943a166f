//! What every binary format provides.

use std::io;
use std::sync::Arc;

use super::lane::Outlet;
use crate::source::log::Step;
use crate::source::remark::{RemarkKind, Remarks};
use crate::units::Nanos;

/// The most fields that are listed of one topic.
pub const MAX_FIELDS: usize = 20_000;
/// About how many bytes a pass goes through in one call.
pub const STRIDE: u64 = 256 << 10;

#[derive(Clone, Default)]
pub struct Field {
    pub name: String,
    pub unit: String,
    /// What its format finds it by.
    pub index: usize,
}

impl Field {
    pub fn all<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<Field> {
        let field = |(index, name): (usize, &str)| Field { name: name.to_owned(), unit: String::new(), index };
        names.into_iter().enumerate().map(field).collect()
    }
}

#[derive(Clone, Default)]
pub struct Topic {
    pub name: String,
    pub fields: Vec<Field>,
    /// Its records are CAN frames, and it has no fields.
    pub has_frames: bool,
    /// It is defined, and is known to have no record.
    pub is_empty: bool,
    /// Topics of one stream lie among each other, so that one pass can read them all.
    pub stream: usize,
}

/// A topic, by its place in the catalogue, and the fields that are wanted of it.
#[derive(Clone)]
pub struct Pick {
    pub topic: usize,
    pub fields: Vec<Field>,
}

/// What the definitions of a file say. As a file grows, its topics keep their places.
pub trait Catalogue: Send + Sync {
    fn topics(&self) -> Vec<Topic>;

    /// Whether a topic has a field that it does not list, such as a later item of a sequence.
    fn has_unlisted(&self, _topic: usize, _field: &str) -> bool {
        false
    }

    /// The labels that the file has for the values of a field.
    fn labels(&self, _topic: usize, _field: &Field) -> Vec<String> {
        Vec::new()
    }

    /// The date from which its times count, where local time is `zone` ahead of UTC.
    fn started(&self, _zone: Nanos) -> Option<Nanos> {
        None
    }

    /// The picks are of one stream.
    fn open(&self, picks: &[Pick]) -> io::Result<Box<dyn Pass>>;
}

/// Goes through a file for its definitions.
pub trait Survey: Send {
    /// Reads to the present end of the file. Gives a catalogue the first time, and whenever there is more in it.
    fn read_on(&mut self) -> io::Result<Option<Arc<dyn Catalogue>>>;
}

/// The survey of a file whose definitions are read at once.
pub struct Finished(pub Option<Arc<dyn Catalogue>>);

impl Survey for Finished {
    fn read_on(&mut self) -> io::Result<Option<Arc<dyn Catalogue>>> {
        Ok(self.0.take())
    }
}

/// Goes through a file from the front for the records of some topics.
pub trait Pass: Send {
    /// Reads about a [`STRIDE`]. It is idle where a file that may grow ends, also inside a record.
    fn read(&mut self, outlet: &mut Outlet) -> io::Result<Step>;

    /// How far it has come in the file.
    fn offset(&self) -> u64;
}

pub fn warn_of_damage(remarks: &mut Remarks, offset: u64) {
    let message =
        || format!("the file is damaged at byte {offset}; it is read on from the next record that can be found");
    remarks.add_on_file(RemarkKind::LostRows, "damage", message);
}

pub fn warn_of_sudden_end(remarks: &mut Remarks) {
    let message = || "the file ends inside a record, as after a crash; it is read up to there".into();
    remarks.add_on_file(RemarkKind::HalfWrittenLine, "end", message);
}

/// A count of `unit` nanoseconds, held to what a time can be.
#[inline]
pub fn time(count: u64, unit: u64) -> Nanos {
    Nanos(count.saturating_mul(unit).min(i64::MAX as u64 / 2) as i64)
}
