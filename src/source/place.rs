//! Where in a log a row is.

use std::sync::Arc;

/// A line of a log, or a record where rows are not lines. A log that is rotated, rewritten or a series of files has
/// several parts, each numbered from 1. The parts of a binary log are its topics.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place(pub u64);

impl Place {
    /// The number is below this bit, and the part above it.
    const IS_RECORD: u64 = 1 << 39;
    const PART: u64 = 1 << 40;

    /// The number that an editor shows, or that of the record.
    pub fn number(self) -> u64 {
        self.0 % Place::IS_RECORD
    }

    pub fn is_record(self) -> bool {
        self.0 & Place::IS_RECORD != 0
    }

    pub fn as_record(self) -> Place {
        Place(self.0 | Place::IS_RECORD)
    }

    pub fn plus(self, count: u64) -> Place {
        Place(self.0 + count)
    }

    /// The place before the first line of the next part.
    pub fn next_part(self) -> Place {
        Place((self.0 - self.0 % Place::PART).wrapping_add(Place::PART))
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", if self.is_record() { "record " } else { "" }, self.number())
    }
}

impl serde::Serialize for Place {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(self.number())
    }
}

/// The name that reports use for each part of a log and, in a binary log, the topic that each part is.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FileNames(Arc<Vec<(Place, String)>>, Arc<Vec<String>>);

impl FileNames {
    /// The places from `start` on are in a file of this name.
    pub fn set(&mut self, start: Place, name: String) {
        if self.0.is_empty() || self.latest() != name {
            let names = Arc::make_mut(&mut self.0);
            names.retain(|known| known.0 < start);
            names.push((start, name));
        }
    }

    pub fn at(&self, place: Place) -> &str {
        let later = self.0.partition_point(|known| known.0 <= place);
        self.0.get(later.saturating_sub(1)).map_or("", |known| &known.1)
    }

    /// Gives the place before the first record of a topic.
    pub fn add_topic(&mut self, topic: &str) -> Place {
        Arc::make_mut(&mut self.1).push(topic.to_owned());
        Place(self.1.len() as u64 * Place::PART).as_record()
    }

    pub fn topic(&self, place: Place) -> Option<&str> {
        let topic = self.1.get(usize::try_from(place.0 / Place::PART).ok()?.checked_sub(1)?)?;
        Some(topic.as_str()).filter(|topic| !topic.is_empty())
    }

    pub fn latest(&self) -> &str {
        self.0.last().map_or("", |known| &known.1)
    }
}
