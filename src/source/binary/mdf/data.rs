//! The bytes of some blocks of data, one after another, and the gaps that damage leaves among them.

use std::collections::VecDeque;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use flate2::bufread::ZlibDecoder;

use super::blocks::{Block, Blocks, HEAD_BYTES, Piece};
use crate::source::binary::bytes::invalid;
use crate::source::binary::file::Section;
use crate::source::binary::spool::Spool;

/// About how much of a transposed block is put back in order at once.
const STRIPE_BYTES: usize = 1 << 20;

enum Content {
    None,
    Plain(Section),
    Unpacked(Spool),
    Transposed(Transposed),
}

/// It has the first byte of every record, then the second, and so on. What is left over follows as it is.
struct Transposed {
    spool: Spool,
    width: usize,
    rows: u64,
    next_row: u64,
    /// Which bytes of a record are needed. If it is empty, all are.
    needed: Vec<bool>,
    stripe: io::Cursor<Vec<u8>>,
}

impl Read for Transposed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.stripe.position() == self.stripe.get_ref().len() as u64 {
            let rows = (self.rows - self.next_row).min((STRIPE_BYTES / self.width).max(1) as u64) as usize;
            if rows == 0 {
                return self.spool.bytes.read(buffer);
            }
            let stripe = self.stripe.get_mut();
            let mut column = vec![0; rows];
            stripe.resize(rows * self.width, 0);
            for at in (0..self.width).filter(|&at| self.needed.get(at) != Some(&false)) {
                self.spool.bytes.seek(SeekFrom::Start(at as u64 * self.rows + self.next_row))?;
                self.spool.bytes.read_exact(&mut column)?;
                for (record, byte) in stripe.chunks_exact_mut(self.width).zip(&column) {
                    record[at] = *byte;
                }
            }
            self.next_row += rows as u64;
            self.spool.bytes.seek(SeekFrom::Start(self.width as u64 * self.rows))?;
            self.stripe.set_position(0);
        }
        self.stripe.read(buffer)
    }
}

/// Why there is no more to read.
pub enum Halt {
    End,
    /// The block at this address is damaged. Reading can go on at this offset in the data, if that is known.
    Gap {
        address: u64,
        resumes_at: Option<u64>,
    },
}

pub struct Data {
    blocks: Blocks,
    pieces: VecDeque<Piece>,
    /// The block whose length was never written, so that it runs to the end of the file.
    unfinished: Option<u64>,
    /// For records of one size: which of their bytes are needed.
    needed: Vec<bool>,
    content: Content,
    /// The address of the present block, and the bytes of data before the next one that is read.
    address: u64,
    offset: u64,
    halt: Option<Halt>,
    has_gaps: bool,
}

impl Data {
    pub fn open(mut blocks: Blocks, link: u64, unfinished: Option<u64>, needed: Vec<bool>) -> io::Result<Data> {
        let pieces = blocks.pieces(link)?;
        Ok(Data {
            blocks,
            pieces,
            unfinished,
            needed,
            content: Content::None,
            address: 0,
            offset: 0,
            halt: None,
            has_gaps: false,
        })
    }

    /// How far it has come in the file.
    pub fn address(&self) -> u64 {
        if let Content::Plain(section) = &self.content { section.at } else { self.address }
    }

    /// Whether it has met no damage so far.
    pub fn is_whole(&self) -> bool {
        !self.has_gaps
    }

    /// Says why it gave no more bytes, and lets it go on after a gap.
    pub fn take_halt(&mut self) -> Halt {
        self.halt.take().unwrap_or(Halt::End)
    }

    fn enter(&mut self, piece: Piece) -> io::Result<()> {
        self.address = piece.address;
        self.content = Content::None;
        let block = self.blocks.try_block(piece.address)?;
        let content = match &block {
            Some(block) if block.id == *b"DZ" => self.unpack(block)?,
            Some(block) if matches!(&block.id, b"DT" | b"SD") => {
                let length = if self.unfinished == Some(piece.address) { u64::MAX } else { block.length };
                Some(Content::Plain(
                    self.blocks.file.section(piece.address + HEAD_BYTES, length.saturating_sub(HEAD_BYTES)),
                ))
            }
            _ => None,
        };
        match content {
            Some(content) => self.content = content,
            None => {
                let by_size = block
                    .filter(|block| block.id == *b"DZ")
                    .map(|block| self.offset.saturating_add(block.number(8, 8)));
                let resumes_at = self
                    .pieces
                    .front()
                    .and_then(|next| next.offset.or(by_size))
                    .filter(|at| (self.offset..1 << 60).contains(at));
                self.has_gaps = true;
                self.halt = Some(Halt::Gap { address: piece.address, resumes_at });
                match resumes_at {
                    Some(offset) => self.offset = offset,
                    None => self.pieces.clear(),
                }
            }
        }
        Ok(())
    }

    /// `None` if it is damaged.
    fn unpack(&mut self, block: &Block) -> io::Result<Option<Content>> {
        let method = block.number(2, 1);
        let width = block.number(4, 4);
        let size = block.number(8, 8);
        let packed = BufReader::with_capacity(
            64 << 10,
            self.blocks.file.section(block.address + 2 * HEAD_BYTES, block.number(16, 8)),
        );
        if (2..=5).contains(&method) {
            return Err(invalid("its blocks are packed with zstd or lz4, which is not read; save it as MDF 4.10"));
        }
        let spool = Spool::fill(ZlibDecoder::new(packed), size.saturating_add(1), |_| {})?;
        Ok(match size.checked_div(width).filter(|&rows| method == 1 && rows > 0) {
            _ if method > 1 || !spool.is_sound || spool.length != size => None,
            Some(rows) if width <= 8 * STRIPE_BYTES as u64 => {
                let is_aligned = self.needed.len() as u64 == width && self.offset.is_multiple_of(width);
                let needed = if is_aligned { self.needed.clone() } else { Vec::new() };
                let stripe = io::Cursor::default();
                Some(Content::Transposed(Transposed {
                    spool,
                    width: width as usize,
                    rows,
                    next_row: 0,
                    needed,
                    stripe,
                }))
            }
            Some(_) => None,
            None => Some(Content::Unpacked(spool)),
        })
    }
}

impl Read for Data {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.halt.is_none() && !buffer.is_empty() {
            let count = match &mut self.content {
                Content::None => 0,
                Content::Plain(section) => section.read(buffer)?,
                Content::Unpacked(spool) => spool.bytes.read(buffer)?,
                Content::Transposed(transposed) => transposed.read(buffer)?,
            };
            self.offset = self.offset.saturating_add(count as u64);
            match self.pieces.pop_front_if(|_| count == 0) {
                Some(piece) => self.enter(piece)?,
                None => return Ok(count),
            }
        }
        Ok(0)
    }
}
