//! The linked blocks of an MDF 4 file.

use std::collections::{HashSet, VecDeque};
use std::io;
use std::sync::Arc;

use crate::source::binary::bytes::{invalid, number, text};
use crate::source::binary::file::LogFile;

pub const HEAD_BYTES: u64 = 24;
/// The most blocks of definitions that are read, and the most of their bytes. Links could lead to the same ones often.
const MAX_BLOCKS: usize = 2_000_000;
const MAX_BYTES: usize = 256 << 20;

pub struct Block {
    pub id: [u8; 2],
    pub address: u64,
    pub length: u64,
    pub links: Vec<u64>,
    /// Empty for a block of records, which may be huge.
    pub data: Vec<u8>,
}

impl Block {
    pub fn link(&self, at: usize) -> u64 {
        self.links.get(at).copied().unwrap_or(0)
    }

    pub fn number(&self, at: usize, size: usize) -> u64 {
        number(&self.data, at, size).unwrap_or(0)
    }
}

/// A block of data, and where in the whole of the data it starts, if its list says.
pub struct Piece {
    pub address: u64,
    pub offset: Option<u64>,
}

pub struct Blocks {
    pub file: Arc<LogFile>,
    blocks_read: usize,
    bytes_read: usize,
}

impl Blocks {
    pub fn new(file: &Arc<LogFile>) -> Blocks {
        Blocks { file: file.clone(), blocks_read: 0, bytes_read: 0 }
    }

    pub fn block(&mut self, address: u64) -> io::Result<Block> {
        self.try_block(address)?
            .ok_or_else(|| invalid(format!("a link leads to byte {address}, where there is no block")))
    }

    /// `None` if there is no block at the address.
    pub fn try_block(&mut self, address: u64) -> io::Result<Option<Block>> {
        let head = self.file.bytes(address, HEAD_BYTES)?;
        let (&[b'#', b'#', a, b, ..], Some(length), Some(links)) =
            (&head[..], number(&head, 8, 8), number(&head, 16, 8))
        else {
            return Ok(None);
        };
        let wanted = match &[a, b] {
            b"DT" | b"SD" => 0,
            b"DZ" => HEAD_BYTES,
            _ => length.saturating_sub(HEAD_BYTES),
        };
        let mut body = self.file.bytes(address + HEAD_BYTES, wanted)?;
        self.blocks_read += 1;
        self.bytes_read += body.len();
        if self.blocks_read > MAX_BLOCKS || self.bytes_read > MAX_BYTES {
            return Err(invalid("its links lead to more blocks than a log can have"));
        }
        let data = body.split_off(body.len().min(links.saturating_mul(8) as usize));
        let links = (0..body.len()).step_by(8).filter_map(|at| number(&body, at, 8)).collect();
        Ok(Some(Block { id: [a, b], address, length, links, data }))
    }

    /// The blocks of a list, in which the first link of each leads to the next.
    pub fn list(&mut self, mut address: u64) -> io::Result<Vec<Block>> {
        let (mut all, mut seen) = (Vec::new(), HashSet::new());
        while address != 0 {
            if !seen.insert(address) {
                return Err(invalid(format!("its links go round in a loop at byte {address}")));
            }
            let block = self.block(address)?;
            address = block.link(0);
            all.push(block);
        }
        Ok(all)
    }

    /// The text of a TX block, or of the `TX` element of an MD block.
    pub fn text(&mut self, address: u64) -> io::Result<String> {
        if address == 0 {
            return Ok(String::new());
        }
        let block = self.block(address)?;
        let all = text(&block.data);
        let element = all.split_once("<TX>").and_then(|(_, rest)| rest.split_once("</TX>")).map_or("", |found| found.0);
        Ok(if block.id == *b"MD" { element.to_owned() } else { all })
    }

    /// The blocks of data behind a link.
    pub fn pieces(&mut self, address: u64) -> io::Result<VecDeque<Piece>> {
        if address == 0 {
            return Ok(VecDeque::new());
        }
        let lists = match self.try_block(address)? {
            Some(block) if block.id == *b"DL" => self.list(address)?,
            Some(block) if block.id == *b"HL" => self.list(block.link(0))?,
            Some(block) if matches!(&block.id, b"LD" | b"DV") => {
                return Err(invalid("its data is stored by columns, which is not read; save it as MDF 4.10"));
            }
            _ => return Ok([Piece { address, offset: Some(0) }].into()),
        };
        let (mut pieces, mut seen) = (VecDeque::new(), HashSet::new());
        for list in lists {
            // It has one length for all its blocks, or the offset of each.
            let has_one_length = list.number(0, 1) & 1 == 1;
            for (nth, &address) in list.links.iter().skip(1).enumerate().filter(|link| *link.1 != 0) {
                if !seen.insert(address) {
                    return Err(invalid(format!("its links go round in a loop at byte {address}")));
                }
                let offset = match has_one_length {
                    true => list.number(8, 8).checked_mul(pieces.len() as u64),
                    false => number(&list.data, 8 + 8 * nth, 8),
                };
                pieces.push_back(Piece { address, offset: offset.filter(|&offset| offset < 1 << 60) });
            }
        }
        Ok(pieces)
    }
}
