//! Where the bytes of a log come from.

mod locate;
mod pipe;
mod recording;
mod tail;
mod wake;

use std::path::{Path, PathBuf};

use super::RemarkKind;
use crate::error::Result;
pub use locate::Location;
pub use pipe::Pipes;
pub use recording::{Recording, open_plain};
pub use wake::Waker;

/// The most bytes in one [`Piece`].
const PIECE_BYTES: usize = 64 << 10;

pub enum Piece {
    /// This many bytes are at the start of the buffer.
    Bytes(usize),
    /// The bytes from here to [`Piece::Present`] were written before the start, and only show the format.
    Backlog,
    Present,
    /// The bytes from here on start a new file, for the reason given.
    Restart(RemarkKind, String),
    Remark(RemarkKind, String),
    /// There is nothing now, but there may be later.
    Idle,
    End,
}

pub trait Input: Send {
    /// The name that reports use.
    fn name(&self) -> String;

    fn next(&mut self, buffer: &mut Vec<u8>) -> Result<Piece>;

    /// Whether rows should be taken as soon as they come.
    fn is_live(&self) -> bool;

    /// The path that it waits for, while there is no such file.
    fn absent(&self) -> Option<PathBuf> {
        None
    }

    /// Looks for a rotation without reading, while the reader has no room for rows.
    fn patrol(&mut self) -> Result<()> {
        Ok(())
    }

    /// Ends the input after what is there now.
    fn stop(&mut self) {}

    /// The bytes read, and all the bytes known of.
    fn progress(&self) -> (u64, u64);

    /// The file from which the same bytes can be read again.
    fn plain_file(&self) -> Option<&Path> {
        None
    }
}

/// Whether logs are finished or still being written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Recorded,
    Live { from_end: bool },
}

impl Mode {
    pub fn is_live(self) -> bool {
        self != Mode::Recorded
    }
}

/// Opens the log at a location.
pub fn open(location: &Location, mode: Mode, pipes: &Pipes) -> Result<Box<dyn Input>> {
    if location.is_stdin() {
        return pipes.open(location.name(Path::new("-")), None, mode);
    }
    let found: Option<PathBuf> = location.find()?;
    match (found, mode) {
        (Some(path), _) if pipe::is_pipe(&path) => pipes.open(location.name(&path), Some(path), mode),
        (_, Mode::Live { from_end }) => Ok(Box::new(tail::Tail::new(location.clone(), from_end, pipes.clone())?)),
        (Some(path), Mode::Recorded) => Ok(Box::new(Recording::open(location.name(&path), path)?)),
        (None, Mode::Recorded) => Err(location.missing()),
    }
}
