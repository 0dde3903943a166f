//! A binary log's file, and windows that move through it. No length in a file decides an allocation: a buffer grows
//! only by what is really there.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use same_file::Handle;

use super::bytes::invalid;
use crate::source::input::open_plain;

/// The most that is held of one record.
pub const MAX_RECORD: usize = 16 << 20;
const READ_AHEAD: usize = 128 << 10;

/// All that read one file see it at the same length, which changes only when it is measured. So no record is read
/// before the definitions in front of it have been.
pub struct LogFile {
    handle: Mutex<Handle>,
    length: AtomicU64,
    may_grow: AtomicBool,
    /// It was gzipped, and is read from an unpacked copy.
    is_copy: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Growth {
    Same,
    Longer,
    Shorter,
}

impl LogFile {
    pub fn open(path: &Path, may_grow: bool) -> io::Result<Arc<LogFile>> {
        let (mut bytes, is_copy, mut file) = open_plain(path).map_err(|error| invalid(error.one_line()))?;
        if is_copy {
            file = tempfile::tempfile()?;
            match io::copy(&mut bytes, &mut file) {
                // The reader of the format says where the copy ends.
                Err(cause) if cause.kind() != io::ErrorKind::UnexpectedEof => return Err(cause),
                _ => {}
            }
        }
        Ok(Arc::new(LogFile {
            length: file.metadata()?.len().into(),
            handle: Mutex::new(Handle::from_file(file)?),
            may_grow: (may_grow && !is_copy).into(),
            is_copy,
        }))
    }

    fn with_file<T>(&self, action: impl FnOnce(&File) -> T) -> T {
        action(self.handle.lock().unwrap_or_else(PoisonError::into_inner).as_file())
    }

    pub fn length(&self) -> u64 {
        self.length.load(Ordering::Relaxed)
    }

    pub fn may_grow(&self) -> bool {
        self.may_grow.load(Ordering::Relaxed)
    }

    /// Lets readers see what has been written since the last call, unless it is closed.
    pub fn measure(&self) -> io::Result<Growth> {
        if !self.may_grow() {
            return Ok(Growth::Same);
        }
        let length = self.with_file(File::metadata)?.len();
        Ok(match length.cmp(&self.length.fetch_max(length, Ordering::Relaxed)) {
            std::cmp::Ordering::Less => Growth::Shorter,
            std::cmp::Ordering::Equal => Growth::Same,
            std::cmp::Ordering::Greater => Growth::Longer,
        })
    }

    /// How much has been written that readers do not see.
    pub fn unseen_bytes(&self) -> u64 {
        self.with_file(File::metadata).map_or(0, |metadata| metadata.len().saturating_sub(self.length()))
    }

    /// From now on its present end is its end.
    pub fn close(&self) {
        self.may_grow.store(false, Ordering::Relaxed);
    }

    /// Whether `path` now leads to another file.
    pub fn is_replaced_at(&self, path: &Path) -> bool {
        let own = self.handle.lock().unwrap_or_else(PoisonError::into_inner);
        !self.is_copy && Handle::from_path(path).is_ok_and(|present| present != *own)
    }

    /// Up to `length` bytes from `start` on.
    pub fn section(self: &Arc<Self>, start: u64, length: u64) -> Section {
        Section { file: self.clone(), at: start, end: start.saturating_add(length) }
    }

    pub fn bytes(self: &Arc<Self>, start: u64, most: u64) -> io::Result<Vec<u8>> {
        let there = self.length().saturating_sub(start).min(most).min(MAX_RECORD as u64);
        let mut bytes = Vec::with_capacity(there as usize);
        self.section(start, there).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    pub fn window(self: &Arc<Self>, start: u64) -> Window<Section> {
        Window { offset: start, ..Window::new(self.section(start, u64::MAX)) }
    }
}

pub struct Section {
    file: Arc<LogFile>,
    pub at: u64,
    end: u64,
}

impl Read for Section {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let room = self.end.min(self.file.length()).saturating_sub(self.at).min(buffer.len() as u64) as usize;
        if room == 0 {
            return Ok(0);
        }
        let count = self.file.with_file(|mut file| {
            file.seek(SeekFrom::Start(self.at))?;
            file.read(&mut buffer[..room])
        })?;
        self.at += count as u64;
        Ok(count)
    }
}

/// Looks ahead in a stream.
pub struct Window<R> {
    pub source: R,
    buffer: Vec<u8>,
    /// The part of the buffer that has been read and not passed.
    start: usize,
    end: usize,
    /// How much of the stream has been passed.
    pub offset: u64,
}

impl<R: Read> Window<R> {
    pub fn new(source: R) -> Window<R> {
        Window { source, buffer: Vec::new(), start: 0, end: 0, offset: 0 }
    }

    /// The next `count` bytes; fewer at the end, or beyond [`MAX_RECORD`].
    #[inline]
    pub fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        let ahead = self.at_least(count)?;
        Ok(&ahead[..count.min(ahead.len())])
    }

    /// As [`Window::peek`], with all else that has been read already.
    #[inline]
    pub fn at_least(&mut self, count: usize) -> io::Result<&[u8]> {
        if self.end - self.start < count {
            self.fill(count.min(MAX_RECORD))?;
        }
        Ok(&self.buffer[self.start..self.end])
    }

    #[inline(never)]
    fn fill(&mut self, count: usize) -> io::Result<()> {
        self.buffer.copy_within(self.start..self.end, 0);
        self.end -= std::mem::take(&mut self.start);
        while self.end < count {
            if self.end == self.buffer.len() {
                self.buffer.resize((2 * self.end).clamp(READ_AHEAD, count.max(READ_AHEAD)), 0);
            }
            match self.source.read(&mut self.buffer[self.end..]) {
                Ok(0) => break,
                Ok(read) => self.end += read,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(cause),
            }
        }
        Ok(())
    }

    /// Passes bytes that have been looked at, and gives them.
    #[inline]
    pub fn take(&mut self, count: usize) -> &[u8] {
        let start = self.start;
        self.start = self.end.min(start + count);
        self.offset += (self.start - start) as u64;
        &self.buffer[start..self.start]
    }

    /// Returns whether there were so many bytes.
    pub fn skip(&mut self, mut count: u64) -> io::Result<bool> {
        while count > 0 {
            let step = self.peek(count.min(READ_AHEAD as u64) as usize)?.len();
            if self.take(step).is_empty() {
                return Ok(false);
            }
            count -= step as u64;
        }
        Ok(true)
    }

    /// Drops what has been read ahead. The source's next byte is at `offset`.
    pub fn restart(&mut self, offset: u64) {
        self.start = 0;
        self.end = 0;
        self.offset = offset;
    }
}

impl Window<Section> {
    pub fn file(&self) -> &Arc<LogFile> {
        &self.source.file
    }

    /// The bytes from here to the present end of the file.
    pub fn left(&self) -> u64 {
        self.file().length().saturating_sub(self.offset)
    }

    /// Goes to any place in the file, and reads it afresh unless it lies in what has been read ahead.
    #[inline]
    pub fn jump(&mut self, offset: u64) {
        match offset.checked_sub(self.offset).filter(|&step| step > 0 && step <= (self.end - self.start) as u64) {
            Some(step) => drop(self.take(step as usize)),
            None => {
                self.restart(offset);
                self.source.at = offset;
            }
        }
    }
}
