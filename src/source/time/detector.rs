//! What the modules that detect the time look at.

use crate::error::Error;
use crate::source::cell::{Cells, is_missing};
use crate::source::head::{Doubt, Head, Sample};
use crate::source::request::Request;

/// Looks at a sample that has rows.
pub struct Detector<'a> {
    pub sample: &'a Sample,
    pub request: &'a Request,
    pub cells: Cells,
    pub head: Head,
    pub file: &'a str,
}

impl Detector<'_> {
    pub fn doubt(&self, line: u64, what: String, help: impl AsRef<str>) -> Doubt {
        Doubt { error: Error::at(self.file, line, what).help(help), certain: false }
    }

    /// The lines and texts of a column's cells.
    pub fn values(&self, at: usize) -> impl Iterator<Item = (u64, &str)> {
        let cells = self.sample.rows.iter().filter_map(move |(line, cells)| Some((*line, cells.get(at)?.as_str())));
        cells.filter(|cell| !is_missing(cell.1.as_bytes()))
    }
}
