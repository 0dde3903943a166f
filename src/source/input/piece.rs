//! What every input provides.

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::source::remark::RemarkKind;
use crate::text::counted;

/// The most bytes in one [`Piece`].
pub const PIECE_BYTES: usize = 64 << 10;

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

/// The warning for a file that has grown since it was left for the next.
pub fn late_writes(bytes: u64, file: &str) -> String {
    format!("{} went to {file} after the next file had begun, and were not read", counted(bytes, "byte"))
}
