//! Follows a file while it is written, rotated, truncated, or deleted and made again.

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use super::locate::Location;
use super::part::{Part, is_begun};
use super::piece::{Input, Mode, PIECE_BYTES, Piece, late_writes};
use super::pipe::{self, Pipes};
use super::recording;
use crate::error::{Error, Result};
use crate::source::remark::RemarkKind;
use crate::text::counted;

/// How many rotated files stay open, to tell them from new ones and to see whether they still grow.
const RETIRED: usize = 4;
/// How long a logger may take to save its whole file again.
const SAVING: Duration = Duration::from_secs(1);

pub struct Tail {
    location: Location,
    pipes: Pipes,
    baud: Option<u32>,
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
    /// Since when the file has been shorter than it was, with the same start.
    saving_since: Option<Instant>,
    read: u64,
}

impl Tail {
    pub fn new(location: Location, from_end: bool, baud: Option<u32>, pipes: Pipes) -> Result<Tail> {
        let (parts, retired, pending, globbed) = (VecDeque::new(), VecDeque::new(), VecDeque::new(), Instant::now());
        let mut tail = Tail {
            location,
            pipes,
            baud,
            saving_since: None,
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
        let renamed = |mut part: Part| {
            part.path = path.to_owned();
            part
        };
        if let Some(last) = self.parts.back_mut() {
            last.measure()?;
            let last = &self.parts[self.parts.len() - 1];
            let is_copy =
                |part: &Part| last.offset > 0 && part.size == last.size && part.has_content_of(last).unwrap_or(true);
            let missed = |part: &Part| {
                !self.knows(part) && part.handle != new.handle && !is_copy(part) && part.modified <= new.modified
            };
            let missed: Vec<Part> = new.relatives(last.modified).into_iter().filter(missed).collect();
            self.parts.extend(missed.into_iter().map(renamed));
        }
        if self.parts.is_empty() {
            let earlier = self.started.map(|started| new.relatives(Some(started))).unwrap_or_default().into_iter();
            self.parts.extend(earlier.filter(|part| part.handle != new.handle).map(renamed));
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
            let message = format!(
                "the glob now also matches {}, which is not read; `series = true;` would go on with it",
                self.location.name(&other)
            );
            self.pending.push_back(Piece::Remark(RemarkKind::LostRows, message));
            self.globbed += Duration::from_secs(3_600);
        }
    }

    /// Whether to wait for the file at this place in `parts` to get back what was read of the first.
    fn is_being_saved(&mut self, at: usize) -> io::Result<bool> {
        if self.left.is_some() || !self.parts[at].may_become(&self.parts[0])? {
            self.saving_since = None;
            return Ok(false);
        }
        let is_empty = self.parts[at].measure()? == 0;
        if is_empty {
            self.saving_since = None;
        }
        Ok(self.saving_since.get_or_insert_with(Instant::now).elapsed() < SAVING)
    }

    /// The file has been read to its end, and another has its name.
    fn replaced(&mut self) -> io::Result<Option<Piece>> {
        if self.is_being_saved(1)? {
            return Ok(Some(Piece::Idle));
        }
        let Some(mut old) = self.parts.pop_front() else { return Ok(None) };
        let is_same_log = old.offset > 0 && self.parts[0].has_content_of(&old)?;
        if is_same_log {
            self.parts[0].take_over(&old);
        }
        old.offset += old.held_back;
        self.retired.push_back(old);
        self.retired.drain(..self.retired.len().saturating_sub(RETIRED));
        let message = "the file was replaced after this line; line numbers start again";
        Ok((!is_same_log).then(|| Piece::Restart(RemarkKind::Rotated, message.into())))
    }

    /// The file was cut short in place. If it was copied first, the copy has the rows that were not read yet.
    fn truncated(&mut self) -> io::Result<Option<Piece>> {
        let old = &self.parts[0];
        let is_copy = |copy: &Part| !self.knows(copy) && copy.has_content_of(old).unwrap_or(false);
        let mut copy = old.relatives(old.modified).into_iter().rfind(is_copy);
        let unread = if old.is_padded { 0 } else { old.size.saturating_sub(old.offset + old.held_back) };
        if let Some(copy) = &mut copy {
            copy.take_over(old);
            copy.path.clone_from(&old.path);
        } else if self.is_being_saved(0)? {
            return Ok(Some(Piece::Idle));
        } else if self.parts[0].has_content_of(&self.parts[0])? {
            return Ok(None);
        }
        self.parts[0].rewind();
        if self.backlog.take().is_some() {
            self.pending.push_back(Piece::Present);
        }
        if let Some(copy) = copy {
            self.left = self.left.map(|left| left + copy.size);
            self.parts.push_front(copy);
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
        let successor =
            self.parts.iter_mut().skip(1).any(|part| part.measure().is_ok() && is_begun(part.handle.as_file()));
        let idle = if self.left.is_some() { Piece::End } else { Piece::Idle };
        let Some(part) = self.parts.front_mut().filter(|_| self.left != Some(0)) else { return Ok(Some(idle)) };
        if self.backlog.take_if(|end| *end <= part.offset).is_some() {
            return Ok(Some(Piece::Present));
        }
        let most = self.backlog.map_or(PIECE_BYTES as u64, |end| (end - part.offset).min(PIECE_BYTES as u64));
        match part.read(most as usize, buffer)? {
            None => self.truncated(),
            Some(0) if self.backlog.take().is_some() => Ok(Some(Piece::Present)),
            Some(0) if successor => self.replaced(),
            Some(0) => Ok(Some(self.late_writes().unwrap_or(idle))),
            Some(_) if part.offset as usize == buffer.len() && buffer.starts_with(&recording::GZIP) => {
                Err(io::Error::other("a gzip file cannot be followed; use `decmon replay` or `decmon check`"))
            }
            Some(length) => {
                self.read += length as u64;
                self.saving_since = None;
                self.left = self.left.map(|left| left.saturating_sub(length as u64));
                Ok(Some(Piece::Bytes(length)))
            }
        }
    }

    fn late_writes(&mut self) -> Option<Piece> {
        let old = self.retired.back_mut().filter(|old| !old.is_padded)?;
        let grown = old.measure().ok()?.checked_sub(old.offset).filter(|&grown| grown > 0)?;
        old.offset += grown;
        Some(Piece::Remark(RemarkKind::LostRows, late_writes(grown, "the old file")))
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
        for part in &mut self.parts {
            drop(part.measure());
        }
        let path = match self.parts.back() {
            _ if self.pipe.is_some() => None,
            Some(part) if part.path.is_file() => Some(part.path.clone()),
            Some(_) => self.location.find().unwrap_or_default(),
            None => self.location.find()?,
        };
        let Some(path) = path else { return Ok(()) };
        if pipe::is_pipe(&path) {
            self.pipe = Some(self.pipes.open(
                self.location.name(&path),
                Some(path),
                self.baud,
                Mode::Live { from_end: false },
            )?);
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
            if let Some(pipe) = &mut self.pipe {
                pipe.stop();
            }
            // All of a file may be new, if it has been rewritten. The limit only ends the race with a fast writer.
            self.left =
                Some(self.parts.iter_mut().map(|part| part.measure().unwrap_or(0) + part.size).sum::<u64>() + 1);
        }
    }

    fn progress(&self) -> (u64, u64) {
        let unread: u64 =
            self.parts.iter().filter(|part| !part.is_padded).map(|part| part.size.saturating_sub(part.offset)).sum();
        self.pipe.as_ref().map_or((self.read, self.read + unread), |pipe| pipe.progress())
    }
}
