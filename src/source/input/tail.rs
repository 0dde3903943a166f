//! Follows a file while it is written, rotated, truncated, or deleted and made again.

use std::collections::VecDeque;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use same_file::Handle;

use super::{Input, Location, Mode, PIECE_BYTES, Piece, Pipes, pipe, recording};
use crate::error::{Error, Result};
use crate::source::RemarkKind;
use crate::text::counted;

/// A file is known by this many of its first bytes, and of the last that were read.
const MARK_BYTES: usize = 1_024;
/// How many rotated files stay open, to tell them from new ones and to see whether they still grow.
const RETIRED: usize = 4;

/// An open file. Holding it open keeps its identity from being given to another.
struct Part {
    path: PathBuf,
    handle: Handle,
    offset: u64,
    /// The largest size and the last change that have been seen.
    size: u64,
    modified: Option<SystemTime>,
    first: Vec<u8>,
    last: Vec<u8>,
}

impl Part {
    fn open(path: &Path) -> io::Result<Part> {
        let handle = Handle::from_file(std::fs::File::open(path)?)?;
        let mut part = Part {
            path: path.to_owned(),
            handle,
            offset: 0,
            size: 0,
            modified: None,
            first: Vec::new(),
            last: Vec::new(),
        };
        part.measure()?;
        Ok(part)
    }

    /// The present size. It is remembered only if the file has grown, rather than been written anew.
    fn measure(&mut self) -> io::Result<u64> {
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
    fn has_content_of(&self, other: &Part) -> io::Result<bool> {
        let (mut first, mut last) = (Vec::new(), Vec::new());
        self.bytes(0, other.first.len(), &mut first)?;
        self.bytes(other.offset - other.last.len() as u64, other.last.len(), &mut last)?;
        Ok(first == other.first && last == other.last)
    }

    /// Reads on. `None` if the file no longer has what was read before, which is checked afterwards, so that bytes
    /// of a rewritten file are never taken for the next ones.
    fn read(&mut self, most: usize, buffer: &mut Vec<u8>) -> io::Result<Option<usize>> {
        self.bytes(self.offset, most, buffer)?;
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

    /// Files beside this one whose names extend its own, as rotation makes them, and that are no older than `since`.
    fn relatives(&self, since: Option<SystemTime>) -> Vec<Part> {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let is_rotated = |other: &str| {
            other
                .strip_prefix(&*name)
                .is_some_and(|end| end.len() > 1 && end.bytes().all(|b| b.is_ascii_digit() || b".-_".contains(&b)))
        };
        let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
        let recent =
            |entry: &std::fs::DirEntry| entry.metadata().is_ok_and(|m| m.is_file() && m.modified().ok() >= since);
        let named = entries.filter(|entry| is_rotated(&entry.file_name().to_string_lossy())).filter(recent);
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

pub struct Tail {
    location: Location,
    pipes: Pipes,
    /// The path turned out to be a pipe.
    pipe: Option<Box<dyn Input>>,
    /// The file being read, then those that have replaced it.
    parts: VecDeque<Part>,
    retired: VecDeque<Part>,
    /// With `--from-end`: the size of the file at the start, until it is reached.
    backlog: Option<u64>,
    pending: VecDeque<Piece>,
    /// After a stop: the bytes that were there then.
    left: Option<u64>,
    /// When a glob was last tried for further matches.
    globbed: Instant,
    /// When the first look was over. What is written since is part of the log, even if it is rotated before the next.
    started: Option<SystemTime>,
    read: u64,
}

impl Tail {
    pub fn new(location: Location, from_end: bool, pipes: Pipes) -> Result<Tail> {
        let (parts, retired, pending, globbed) = (VecDeque::new(), VecDeque::new(), VecDeque::new(), Instant::now());
        let mut tail = Tail {
            location,
            pipes,
            pipe: None,
            parts,
            retired,
            backlog: None,
            pending,
            left: None,
            globbed,
            started: None,
            read: 0,
        };
        tail.patrol()?;
        // File times lag the clock by a few milliseconds.
        tail.started = SystemTime::now().checked_sub(Duration::from_millis(20));
        tail.backlog = tail.parts.front().filter(|_| from_end).map(|part| part.size);
        tail.pending.extend(tail.backlog.map(|_| Piece::Backlog));
        Ok(tail)
    }

    fn knows(&self, part: &Part) -> bool {
        self.parts.iter().chain(&self.retired).any(|known| known.handle == part.handle)
    }

    /// Queues the file at `path` if it is a new one, after any that came and went since the last look.
    fn adopt(&mut self, path: &Path) -> io::Result<()> {
        let new = match Part::open(path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(()),
            new => new?,
        };
        if self.knows(&new) {
            return Ok(());
        }
        if let Some(last) = self.parts.back_mut() {
            last.measure()?;
            let last = &self.parts[self.parts.len() - 1];
            let is_copy =
                |part: &Part| last.offset > 0 && part.size == last.size && part.has_content_of(last).unwrap_or(true);
            let missed = |part: &Part| {
                !self.knows(part) && part.handle != new.handle && !is_copy(part) && part.modified <= new.modified
            };
            let missed: Vec<Part> = new.relatives(last.modified).into_iter().filter(missed).collect();
            self.parts.extend(missed.into_iter().map(|part| Part { path: path.to_owned(), ..part }));
        }
        if self.parts.is_empty() {
            let earlier = self.started.map(|started| new.relatives(Some(started))).unwrap_or_default().into_iter();
            self.parts.extend(
                earlier.filter(|part| part.handle != new.handle).map(|part| Part { path: path.to_owned(), ..part }),
            );
        }
        self.parts.push_back(new);
        Ok(())
    }

    fn warn_of_other_matches(&mut self) {
        self.globbed = Instant::now();
        let is_other = |path: &PathBuf| {
            Part::open(path).is_ok_and(|part| !self.knows(&part) && self.parts.iter().all(|known| known.path != *path))
        };
        if let Some(other) = self.location.matches().into_iter().filter(|path| !pipe::is_pipe(path)).find(is_other) {
            let message = format!("the glob now also matches {}, which is not read", self.location.name(&other));
            self.pending.push_back(Piece::Remark(RemarkKind::LostRows, message));
            self.globbed += Duration::from_secs(3_600);
        }
    }

    /// The file was cut short in place. If it was copied first, the copy has the rows that were not read yet.
    fn truncated(&mut self) -> io::Result<Option<Piece>> {
        let Some(old) = self.parts.pop_front() else { return Ok(None) };
        let copy = old
            .relatives(old.modified)
            .into_iter()
            .rfind(|copy| !self.knows(copy) && copy.has_content_of(&old).unwrap_or(false));
        let (unread, path) = (old.size - old.offset, old.path.clone());
        let again = Part { offset: 0, size: 0, modified: None, first: Vec::new(), last: Vec::new(), ..old };
        self.parts.push_front(again);
        if self.backlog.take().is_some() {
            self.pending.push_back(Piece::Present);
        }
        if let Some(copy) = copy {
            self.left = self.left.map(|left| left + copy.size);
            self.parts.push_front(Part { path, offset: old.offset, first: old.first, last: old.last, ..copy });
            return Ok(None);
        }
        if unread > 0 {
            let message = format!(
                "at least {} after this line were destroyed before they could be read",
                counted(unread, "byte")
            );
            self.pending.push_back(Piece::Remark(RemarkKind::LostRows, message));
        }
        let message = "the file was truncated or rewritten after this line, and is read again from its top; rows written just before that may be lost";
        Ok(Some(Piece::Restart(RemarkKind::Truncated, message.into())))
    }

    /// The next piece, or `None` if it should be asked again.
    fn advance(&mut self, buffer: &mut Vec<u8>) -> io::Result<Option<Piece>> {
        // A writer may go on in the old file until it has opened the new one, so that is measured first.
        let successor = self.parts.iter_mut().skip(1).any(|part| part.measure().is_ok_and(|size| size > 0));
        let idle = if self.left.is_some() { Piece::End } else { Piece::Idle };
        let Some(part) = self.parts.front_mut().filter(|_| self.left != Some(0)) else { return Ok(Some(idle)) };
        if self.backlog.take_if(|end| *end <= part.offset).is_some() {
            return Ok(Some(Piece::Present));
        }
        let most = self.backlog.map_or(PIECE_BYTES as u64, |end| (end - part.offset).min(PIECE_BYTES as u64));
        match part.read(most as usize, buffer)? {
            None => self.truncated(),
            Some(0) if self.backlog.take().is_some() => Ok(Some(Piece::Present)),
            Some(0) if successor => {
                self.retired.extend(self.parts.pop_front());
                self.retired.drain(..self.retired.len().saturating_sub(RETIRED));
                Ok(Some(Piece::Restart(
                    RemarkKind::Rotated,
                    "the file was replaced after this line; line numbers start again".into(),
                )))
            }
            Some(0) => Ok(Some(self.late_writes().unwrap_or(idle))),
            Some(_) if part.offset as usize == buffer.len() && buffer.starts_with(&recording::GZIP) => {
                Err(io::Error::other("a gzip file cannot be followed; use `decmon replay` or `decmon check`"))
            }
            Some(length) => {
                self.read += length as u64;
                self.left = self.left.map(|left| left.saturating_sub(length as u64));
                Ok(Some(Piece::Bytes(length)))
            }
        }
    }

    fn late_writes(&mut self) -> Option<Piece> {
        let old = self.retired.back_mut()?;
        let grown = old.measure().ok()?.checked_sub(old.offset).filter(|&grown| grown > 0)?;
        old.offset += grown;
        let message =
            format!("{} went to the old file after the new one had begun, and were not read", counted(grown, "byte"));
        Some(Piece::Remark(RemarkKind::LostRows, message))
    }

    fn path(&self) -> PathBuf {
        self.parts.front().map_or_else(|| self.location.literal(), |part| part.path.clone())
    }
}

impl Input for Tail {
    fn name(&self) -> String {
        self.pipe.as_ref().map_or_else(|| self.location.name(&self.path()), |pipe| pipe.name())
    }

    fn next(&mut self, buffer: &mut Vec<u8>) -> Result<Piece> {
        if self.left.is_none() {
            self.patrol()?;
        }
        loop {
            if let Some(pipe) = &mut self.pipe {
                return pipe.next(buffer);
            } else if let Some(piece) = self.pending.pop_front() {
                return Ok(piece);
            } else if let Some(piece) = self.advance(buffer).map_err(|cause| Error::io("read", &self.path(), &cause))? {
                return Ok(piece);
            }
        }
    }

    fn is_live(&self) -> bool {
        true
    }

    fn absent(&self) -> Option<PathBuf> {
        (self.parts.is_empty() && self.pipe.is_none()).then(|| self.location.literal())
    }

    fn patrol(&mut self) -> Result<()> {
        self.parts.iter_mut().for_each(|part| drop(part.measure()));
        let path = match self.parts.back() {
            _ if self.pipe.is_some() => None,
            Some(part) if part.path.is_file() => Some(part.path.clone()),
            Some(_) => self.location.find().unwrap_or_default(),
            None => self.location.find()?,
        };
        let Some(path) = path else { return Ok(()) };
        if pipe::is_pipe(&path) {
            self.pipe = Some(self.pipes.open(self.location.name(&path), Some(path), Mode::Live { from_end: false })?);
            return Ok(());
        }
        self.adopt(&path).map_err(|cause| Error::io("read", &path, &cause))?;
        if self.globbed.elapsed() > Duration::from_secs(1) {
            self.warn_of_other_matches();
        }
        Ok(())
    }

    fn stop(&mut self) {
        if self.left.is_none() {
            // If the last look fails, so does the read that follows, which reports it.
            self.patrol().unwrap_or_default();
            self.pipe.iter_mut().for_each(|pipe| pipe.stop());
            // All of a file may be new, if it has been rewritten. The limit only ends the race with a fast writer.
            self.left =
                Some(self.parts.iter_mut().map(|part| part.measure().unwrap_or(0) + part.size).sum::<u64>() + 1);
        }
    }

    fn progress(&self) -> (u64, u64) {
        let unread: u64 = self.parts.iter().map(|part| part.size.saturating_sub(part.offset)).sum();
        self.pipe.as_ref().map_or((self.read, self.read + unread), |pipe| pipe.progress())
    }
}
