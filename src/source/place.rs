//! Where in a log a row is.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::spec::ColumnId;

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

    /// "on line 7", or "in record 7".
    pub fn in_words(self) -> String {
        format!("{} {self}", if self.is_record() { "in" } else { "on line" })
    }

    pub fn as_record(self) -> Place {
        Place(self.0 | Place::IS_RECORD)
    }

    #[inline]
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

/// What reports call the things of a log: the file of each part, in a binary log the topic that each part is, and the
/// unit of each column that is read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FileNames {
    files: Arc<Vec<(Place, String)>>,
    topics: Arc<Vec<String>>,
    units: Arc<BTreeMap<ColumnId, String>>,
}

/// [`FileNames`] as they go to another process.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct PlainNames {
    files: Vec<(u64, String)>,
    topics: Vec<String>,
    units: Vec<(usize, String)>,
}

impl From<PlainNames> for FileNames {
    fn from(names: PlainNames) -> FileNames {
        FileNames {
            files: Arc::new(names.files.into_iter().map(|(start, name)| (Place(start), name)).collect()),
            topics: Arc::new(names.topics),
            units: Arc::new(names.units.into_iter().map(|(column, unit)| (ColumnId(column), unit)).collect()),
        }
    }
}

impl FileNames {
    pub fn plain(&self) -> PlainNames {
        PlainNames {
            files: self.files.iter().map(|(start, name)| (start.0, name.clone())).collect(),
            topics: self.topics.to_vec(),
            units: self.units.iter().map(|(column, unit)| (column.0, unit.clone())).collect(),
        }
    }

    /// The places from `start` on are in a file of this name.
    pub fn set(&mut self, start: Place, name: String) {
        if self.files.is_empty() || self.latest() != name {
            let files = Arc::make_mut(&mut self.files);
            files.retain(|known| known.0 < start);
            files.push((start, name));
        }
    }

    /// The topics that are added from now on are in a file of this name.
    pub fn set_for_later_topics(&mut self, name: String) {
        self.set(Place(self.topics.len() as u64 * Place::PART).next_part(), name);
    }

    pub fn at(&self, place: Place) -> &str {
        let later = self.files.partition_point(|known| known.0 <= place);
        self.files.get(later.saturating_sub(1)).map_or("", |known| &known.1)
    }

    pub fn latest(&self) -> &str {
        self.files.last().map_or("", |known| &known.1)
    }

    /// The place that stands for the whole of the latest file.
    pub fn latest_as_a_whole(&self) -> Place {
        self.files.last().map_or(Place(0), |known| known.0)
    }

    /// Gives the place before the first record of a topic.
    pub fn add_topic(&mut self, topic: &str) -> Place {
        Arc::make_mut(&mut self.topics).push(topic.to_owned());
        Place(self.topics.len() as u64 * Place::PART).as_record()
    }

    pub fn topic(&self, place: Place) -> Option<&str> {
        let topic = self.topics.get(usize::try_from(place.0 / Place::PART).ok()?.checked_sub(1)?)?;
        Some(topic.as_str()).filter(|topic| !topic.is_empty())
    }

    pub fn set_unit(&mut self, column: ColumnId, unit: &str) {
        if !unit.is_empty() && unit != "-" {
            Arc::make_mut(&mut self.units).insert(column, unit.to_owned());
        }
    }

    pub fn unit(&self, column: ColumnId) -> Option<&str> {
        self.units.get(&column).map(String::as_str)
    }
}
