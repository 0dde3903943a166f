//! The linked blocks of an MDF 4 file, and the data that lists of them hold.

use std::collections::{HashSet, VecDeque};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::read::ZlibDecoder;

use crate::source::binary::bytes::{MAX_RECORD, invalid, number, text};

const HEAD_BYTES: u64 = 24;
/// The most blocks of definitions that are read, and the most of their bytes. Links could lead to the same ones often.
const MAX_BLOCKS: usize = 4_000_000;
const MAX_BYTES: usize = 1 << 30;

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

pub struct Blocks {
    file: File,
    read: (usize, usize),
}

impl Blocks {
    pub fn open(path: &Path) -> io::Result<Blocks> {
        Ok(Blocks { file: File::open(path)?, read: (0, 0) })
    }

    pub fn bytes(&mut self, address: u64, most: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(most.min(1_024) as usize);
        self.file.seek(SeekFrom::Start(address.min(i64::MAX as u64 / 2)))?;
        (&mut self.file).take(most.min(MAX_RECORD as u64)).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    pub fn block(&mut self, address: u64) -> io::Result<Block> {
        let head = self.bytes(address, HEAD_BYTES)?;
        let (&[b'#', b'#', a, b, ..], Some(length), Some(links)) =
            (&head[..], number(&head, 8, 8), number(&head, 16, 8))
        else {
            return Err(invalid(format!("a link leads to byte {address}, where there is no block")));
        };
        let wanted = match &[a, b] {
            b"DT" | b"SD" => 0,
            b"DZ" => HEAD_BYTES,
            _ => length.saturating_sub(HEAD_BYTES),
        };
        let mut body = self.bytes(address + HEAD_BYTES, wanted)?;
        self.read = (self.read.0 + 1, self.read.1 + body.len());
        if self.read.0 > MAX_BLOCKS || self.read.1 > MAX_BYTES {
            return Err(invalid("its links lead to more blocks than a log can have"));
        }
        let data = body.split_off(body.len().min(links.saturating_mul(8) as usize));
        let links = (0..body.len()).step_by(8).filter_map(|at| number(&body, at, 8)).collect();
        Ok(Block { id: [a, b], address, length, links, data })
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

    /// The addresses of the blocks of data behind a link.
    pub fn pieces(&mut self, address: u64) -> io::Result<VecDeque<u64>> {
        if address == 0 {
            return Ok(VecDeque::new());
        }
        let block = self.block(address)?;
        let lists = match &block.id {
            b"DT" | b"SD" | b"DZ" => return Ok([address].into()),
            b"DL" => self.list(address)?,
            b"HL" => self.list(block.link(0))?,
            other => {
                return Err(invalid(format!(
                    "its data is in a {} block, which is not read; save it as MDF 4.10",
                    text(other)
                )));
            }
        };
        Ok(lists.iter().flat_map(|list| list.links.iter().skip(1)).copied().filter(|&link| link != 0).collect())
    }

    fn unpack(&mut self, block: &Block) -> io::Result<Vec<u8>> {
        let (method, width, size) = (block.number(2, 1), block.number(4, 4) as usize, block.number(8, 8));
        let (packed, mut data) = (self.bytes(block.address + 2 * HEAD_BYTES, block.number(16, 8))?, Vec::new());
        let read = ZlibDecoder::new(&packed[..]).take(2 * MAX_RECORD as u64).read_to_end(&mut data);
        if method > 1 || read.is_err() || data.len() as u64 != size {
            return Err(invalid(format!(
                "the packed block at byte {} is damaged, above 64 MiB, or not deflated",
                block.address
            )));
        }
        let Some(rows) = data.len().checked_div(width).filter(|&rows| method == 1 && rows > 0) else { return Ok(data) };
        // It has the first byte of every record, then the second, and so on.
        let mut records = data.clone();
        for (column, bytes) in data.chunks_exact(rows).take(width).enumerate() {
            records[column..].iter_mut().step_by(width).zip(bytes).for_each(|(target, byte)| *target = *byte);
        }
        Ok(records)
    }
}

/// The bytes of some blocks of data, one after another.
pub struct Data {
    blocks: Blocks,
    pieces: VecDeque<u64>,
    /// The block whose length was never written, so that it runs to the end of the file.
    unfinished: Option<u64>,
    /// What is left of the present block: in the file, or unpacked.
    left: u64,
    unpacked: io::Cursor<Vec<u8>>,
}

impl Data {
    pub fn open(path: &Path, link: u64, unfinished: Option<u64>) -> io::Result<Data> {
        let mut blocks = Blocks::open(path)?;
        Ok(Data { pieces: blocks.pieces(link)?, blocks, unfinished, left: 0, unpacked: io::Cursor::default() })
    }
}

impl Read for Data {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let from_file = (&mut self.blocks.file).take(self.left).read(buffer)?;
            self.left -= from_file as u64;
            let count = if from_file > 0 { from_file } else { self.unpacked.read(buffer)? };
            let Some(address) = self.pieces.pop_front_if(|_| count == 0 && !buffer.is_empty()) else {
                return Ok(count);
            };
            let block = self.blocks.block(address)?;
            self.left = match &block.id {
                b"DZ" => {
                    self.unpacked = io::Cursor::new(self.blocks.unpack(&block)?);
                    0
                }
                _ if self.unfinished == Some(address) => u64::MAX,
                _ => block.length.saturating_sub(HEAD_BYTES),
            };
        }
    }
}
