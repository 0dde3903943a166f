//! Room for a packed block, which must be unpacked whole before its checksum says whether it is sound.

use std::io::{self, Read, Seek, Write};

use tempfile::SpooledTempFile;

/// A larger block goes to a temporary file.
const IN_MEMORY: usize = 5 << 20;
/// The most that one block may unpack to, so that a small file cannot fill the disk.
pub const MAX_UNPACKED: u64 = 2 << 30;

pub struct Spool {
    pub bytes: SpooledTempFile,
    pub length: u64,
    /// The decoder found no fault.
    pub is_sound: bool,
}

impl Spool {
    /// Takes up to `most` bytes from a decoder, and shows each piece to `each`. It is left at its start.
    pub fn fill(decoder: impl Read, most: u64, mut each: impl FnMut(&[u8])) -> io::Result<Spool> {
        let mut spool = Spool { bytes: SpooledTempFile::new(IN_MEMORY), length: 0, is_sound: true };
        let mut decoder = decoder.take(most.min(MAX_UNPACKED));
        let mut piece = vec![0; most.clamp(1, 64 << 10) as usize];
        loop {
            match decoder.read(&mut piece) {
                Ok(0) => break,
                Ok(count) => {
                    each(&piece[..count]);
                    spool.bytes.write_all(&piece[..count])?;
                    spool.length += count as u64;
                }
                Err(_) => {
                    spool.is_sound = false;
                    break;
                }
            }
        }
        spool.bytes.rewind()?;
        Ok(spool)
    }
}
