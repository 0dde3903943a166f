//! Unpacks a chunk of an MCAP file.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::Arc;

use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use crate::source::binary::bytes::{invalid, number, text};
use crate::source::binary::file::LogFile;
use crate::source::binary::spool::{MAX_UNPACKED, Spool};

/// A chunk starts with two times, its unpacked size, its checksum, and the length of its compression's name.
pub const HEAD_BYTES: usize = 32;
const LONGEST_NAME: usize = 32;

pub struct Head<'a> {
    size: u64,
    checksum: u64,
    compression: &'a [u8],
    /// Where in the chunk its records start, and their bytes as stored.
    start: u64,
    stored: u64,
}

impl Head<'_> {
    /// How much of a chunk may be needed to read its head.
    pub const MOST_BYTES: usize = HEAD_BYTES + LONGEST_NAME + 8;

    pub fn read(chunk: &[u8]) -> Option<Head<'_>> {
        let name = Some(number(chunk, HEAD_BYTES - 4, 4)? as usize).filter(|&name| name <= LONGEST_NAME)?;
        Some(Head {
            size: number(chunk, 16, 8)?,
            checksum: number(chunk, 24, 4)?,
            compression: chunk.get(HEAD_BYTES..HEAD_BYTES + name)?,
            start: (HEAD_BYTES + name + 8) as u64,
            stored: number(chunk, HEAD_BYTES + name, 8)?,
        })
    }

    /// Whether it is that of a chunk of `length` bytes, which chance bytes hardly are.
    pub fn fits(&self, length: u64) -> bool {
        self.start.checked_add(self.stored) == Some(length) && self.compression.iter().all(u8::is_ascii_alphanumeric)
    }
}

/// The frames of a zstd stream, one after another.
struct Zstd<'a, R> {
    packed: R,
    decoder: &'a mut FrameDecoder,
    has_frame: bool,
}

impl<R: BufRead> Read for Zstd<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.has_frame || self.decoder.can_collect() == 0 {
            if self.has_frame && !self.decoder.is_finished() {
                let strategy = BlockDecodingStrategy::UptoBlocks(1);
                self.decoder.decode_blocks(&mut self.packed, strategy).map_err(io::Error::other)?;
            } else if self.packed.fill_buf()?.is_empty() {
                return Ok(0);
            } else {
                self.decoder.reset(&mut self.packed).map_err(io::Error::other)?;
                self.has_frame = true;
            }
        }
        self.decoder.read(buffer)
    }
}

/// The records of the chunk at `offset`, and whether they are as its head says. Of a chunk that is cut short, what
/// can be unpacked.
pub fn unpack(file: &Arc<LogFile>, offset: u64, head: &Head, zstd: &mut FrameDecoder) -> io::Result<(Spool, bool)> {
    let packed = BufReader::with_capacity(64 << 10, file.section(offset + head.start, head.stored));
    let decoder: Box<dyn Read> = match head.compression {
        b"" => Box::new(packed),
        b"lz4" => Box::new(lz4_flex::frame::FrameDecoder::new(packed)),
        b"zstd" => Box::new(Zstd { packed, decoder: zstd, has_frame: false }),
        other => {
            return Err(invalid(format!(
                "its chunks are packed with `{}`, and only zstd and lz4 are read",
                text(other)
            )));
        }
    };
    let mut crc = flate2::Crc::new();
    let spool = Spool::fill(decoder, head.size.min(MAX_UNPACKED), |piece| {
        crc.update(if head.checksum == 0 { &[] } else { piece })
    })?;
    let is_sound = spool.is_sound && spool.length == head.size && u64::from(crc.sum()) == head.checksum;
    Ok((spool, is_sound))
}
