//! One file of a log that is being followed.

use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use same_file::Handle;

use super::piece::PIECE_BYTES;
use crate::source::encoding::unit_width;

/// A file is known by this many of its first bytes, and of the last that were read.
const MARK_BYTES: usize = 1_024;

/// An open file. Holding it open keeps its identity from being given to another.
pub struct Part {
    pub path: PathBuf,
    pub handle: Handle,
    pub offset: u64,
    /// The largest size and the last change that have been seen.
    pub size: u64,
    pub modified: Option<SystemTime>,
    first: Vec<u8>,
    last: Vec<u8>,
    /// Zeros follow what has been read, and all of the file has been searched for more.
    pub is_padded: bool,
    /// The zeros before this offset have text after them.
    gap_end: u64,
    /// The bytes at the end that were left unread, as the close of a JSON array.
    pub held_back: u64,
}

impl Part {
    pub fn open(path: &Path) -> io::Result<Part> {
        let handle = Handle::from_file(std::fs::File::open(path)?)?;
        let mut part = Part {
            path: path.to_owned(),
            handle,
            offset: 0,
            size: 0,
            modified: None,
            first: Vec::new(),
            last: Vec::new(),
            is_padded: false,
            gap_end: 0,
            held_back: 0,
        };
        part.measure()?;
        Ok(part)
    }

    /// The present size. It is remembered only if the file has grown, rather than been written anew.
    pub fn measure(&mut self) -> io::Result<u64> {
        let metadata = self.handle.as_file().metadata()?;
        let seen = (metadata.len(), metadata.modified().ok());
        if seen.0 >= self.size && seen != (self.size, self.modified) && self.has_content_of(self)? {
            (self.size, self.modified) = seen;
        }
        Ok(metadata.len())
    }

    fn bytes(&self, offset: u64, most: usize, into: &mut Vec<u8>) -> io::Result<()> {
        let mut file = self.handle.as_file();
        into.clear();
        file.seek(SeekFrom::Start(offset))?;
        file.take(most as u64).read_to_end(into).map(drop)
    }

    /// Whether this file has the bytes that were read from `other`, at the same places.
    pub fn has_content_of(&self, other: &Part) -> io::Result<bool> {
        let (mut first, mut last) = (Vec::new(), Vec::new());
        self.bytes(0, other.first.len(), &mut first)?;
        self.bytes(other.offset - other.last.len() as u64, other.last.len(), &mut last)?;
        Ok(first == other.first && last == other.last)
    }

    /// Reads on. `None` if the file no longer has what was read before, which is checked afterwards, so that bytes
    /// of a rewritten file are never taken for the next ones.
    pub fn read(&mut self, most: usize, buffer: &mut Vec<u8>) -> io::Result<Option<usize>> {
        self.bytes(self.offset, most, buffer)?;
        if buffer.last() == Some(&0) {
            self.leave_padding(most, buffer)?;
        }
        if buffer.len() < most {
            let length = buffer.len();
            self.leave_closing_bracket(buffer);
            self.held_back = (length - buffer.len()) as u64;
        }
        if !self.has_content_of(self)? {
            return Ok(None);
        }
        self.offset += buffer.len() as u64;
        self.size = self.size.max(self.offset);
        self.first.extend(buffer.iter().take(MARK_BYTES - self.first.len()));
        self.last.extend_from_slice(&buffer[buffer.len().saturating_sub(MARK_BYTES)..]);
        self.last.drain(..self.last.len().saturating_sub(MARK_BYTES));
        Ok(Some(buffer.len()))
    }

    /// A JSON array that is saved again with more records has a comma where it ended.
    fn leave_closing_bracket(&self, buffer: &mut Vec<u8>) {
        let start = if self.first.is_empty() { &buffer[..] } else { &self.first[..] };
        let is_array = start.strip_prefix(b"[").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"{"));
        if let Some(records) = buffer.trim_ascii_end().strip_suffix(b"]").filter(|_| is_array) {
            buffer.truncate(records.trim_ascii_end().len());
        }
    }

    /// A logger may make its file at full size and write in place. So zeros are read only once text follows them.
    fn leave_padding(&mut self, most: usize, buffer: &mut Vec<u8>) -> io::Result<()> {
        if self.offset >= self.gap_end && buffer.iter().all(|&byte| byte == 0) {
            self.gap_end = self.next_text()?.unwrap_or(0);
            self.is_padded = self.gap_end == 0;
            // The writer may have filled them meanwhile.
            self.bytes(self.offset, most, buffer)?;
        }
        let text = buffer.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        let gap = self.gap_end.saturating_sub(self.offset).min(buffer.len() as u64) as usize;
        // In UTF-16 a zero can be half of a character.
        let width = unit_width(if self.first.len() < 4 { buffer } else { &self.first }).0;
        let end = (self.offset + if text > 0 { text } else { gap } as u64).next_multiple_of(width as u64);
        buffer.truncate((end - self.offset) as usize);
        Ok(())
    }

    /// Where the zeros at the offset end. A gap from a power cut is there from the start, so only the first search goes
    /// through the whole file. A later one looks at its end, where an appending writer is.
    fn next_text(&self) -> io::Result<Option<u64>> {
        let size = self.handle.as_file().metadata()?.len();
        let mut bytes = Vec::new();
        let from = if self.is_padded { self.offset.max(size.saturating_sub(MARK_BYTES as u64)) } else { self.offset };
        for start in (from..size).step_by(PIECE_BYTES) {
            self.bytes(start, PIECE_BYTES, &mut bytes)?;
            if let Some(at) = bytes.iter().position(|&byte| byte != 0) {
                return Ok(Some(start + at as u64));
            }
        }
        Ok(None)
    }

    /// Whether this file is shorter than what was read of `other`, and could be on its way to the same content.
    pub fn may_become(&self, other: &Part) -> io::Result<bool> {
        let mut first = Vec::new();
        self.bytes(0, other.first.len(), &mut first)?;
        Ok(self.handle.as_file().metadata()?.len() < other.offset && other.first.starts_with(&first))
    }

    /// Goes on from where `other` was read to.
    pub fn take_over(&mut self, other: &Part) {
        self.offset = other.offset;
        self.first = other.first.clone();
        self.last = other.last.clone();
    }

    pub fn rewind(&mut self) {
        self.offset = 0;
        self.size = 0;
        self.modified = None;
        self.is_padded = false;
        self.gap_end = 0;
        self.first.clear();
        self.last.clear();
    }

    /// Files beside this one whose names extend its own, as rotation makes them, and that are no older than `since`.
    pub fn relatives(&self, since: Option<SystemTime>) -> Vec<Part> {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
        let recent =
            |entry: &std::fs::DirEntry| entry.metadata().is_ok_and(|m| m.is_file() && m.modified().ok() >= since);
        let named = entries.filter(|entry| is_rotated(&name, &entry.file_name().to_string_lossy())).filter(recent);
        let mut parts: Vec<Part> = named.filter_map(|entry| Part::open(&entry.path()).ok()).collect();
        parts.sort_by_key(|part| {
            (
                part.modified,
                part.handle.as_file().metadata().and_then(|m| m.created()).ok(),
                part.path.as_os_str().len(),
                part.path.clone(),
            )
        });
        parts
    }
}

/// Whether a writer has begun a file: it is neither empty nor still all zeros, as far as its ends show.
pub fn is_begun(mut file: &std::fs::File) -> bool {
    let mut has_text = |from: SeekFrom| {
        let mut bytes = [0; 4];
        file.seek(from).and_then(|_| file.read(&mut bytes)).is_ok() && bytes != [0; 4]
    };
    has_text(SeekFrom::Start(0)) || has_text(SeekFrom::End(-4))
}

/// Whether `other` is a name that rotation gives to a file: `log.csv.1`, `log.1.csv` or `log-20240325.csv`. A short
/// number after a dash or an underscore makes a log of its own, as in `motor_2.csv`.
fn is_rotated(name: &str, other: &str) -> bool {
    let is_count = |end: &str| end.len() > 1 && end.bytes().all(|b| b.is_ascii_digit() || b".-_".contains(&b));
    let (stem, extension) = name.split_at(name.rfind('.').unwrap_or(name.len()));
    let inside = other.strip_prefix(stem).and_then(|rest| rest.strip_suffix(extension));
    other.strip_prefix(name).is_some_and(is_count)
        || inside.is_some_and(|inside| is_count(inside) && (inside.starts_with('.') || inside.len() > 8))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rotated_names_are_told_from_those_of_other_logs() {
        for other in ["log.csv.1", "log.csv-2024-03-25", "log.1.csv", "log.2024-03-25.csv", "log_20240325.csv"] {
            assert!(is_rotated("log.csv", other), "{other}");
        }
        for other in ["log.csv", "log_2.csv", "log12.csv", "log.old.csv", "log.csv.gz"] {
            assert!(!is_rotated("log.csv", other), "{other}");
        }
    }
}
