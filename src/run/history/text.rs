//! The raw lines of a source, for showing the rows around the cursor.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::fs::File;
use std::path::Path;

use super::store::{Blob, Store, read_at};
use crate::source::{Block, Place, decode, lines, strip_colours};
use crate::text::shorten;

/// How much of a live source's text is kept, counting what each block costs to keep.
const LIVE_BYTES: usize = 4 << 20;
const BLOCK_COST: usize = 64;

enum Kept {
    /// A recording is read again where it lies.
    InFile {
        offset: u64,
    },
    Copied(Blob),
}

#[derive(Default)]
pub struct Text {
    file: Option<File>,
    /// The first line and the length of each block.
    blocks: VecDeque<(Place, usize, Kept)>,
    bytes: usize,
}

impl Text {
    pub fn add(&mut self, block: Block, path: Option<&Path>, store: &mut Store, live: bool) {
        if self.file.is_none() {
            self.file = path.and_then(|path| File::open(path).ok());
        }
        let in_file = block.offset.filter(|_| self.file.is_some()).map(|offset| Kept::InFile { offset });
        self.blocks.push_back((
            block.first,
            block.text.len(),
            in_file.unwrap_or_else(|| Kept::Copied(store.put(&block.text))),
        ));
        self.bytes += block.text.len() + BLOCK_COST;
        while let Some((_, length, _)) = self.blocks.pop_front_if(|_| live && self.bytes > LIVE_BYTES) {
            self.bytes -= length + BLOCK_COST;
        }
    }

    pub fn around(&self, line: Place, reach: u64, store: &Store) -> Vec<(Place, String)> {
        let wanted = Place(line.0.saturating_sub(reach))..=line.plus(reach);
        let first = self.blocks.partition_point(|block| block.0 <= *wanted.start()).saturating_sub(1);
        let mut found = Vec::new();
        for (first, length, kept) in self.blocks.range(first..).take_while(|block| block.0 <= *wanted.end()) {
            let bytes = match kept {
                Kept::InFile { offset } => {
                    self.file.as_ref().and_then(|file| read_at(file, *offset, *length)).map(Cow::Owned)
                }
                Kept::Copied(blob) => store.read(blob),
            };
            let bytes = bytes.unwrap_or_default();
            let numbered =
                (0..).map(|ahead| first.plus(ahead)).zip(lines(&bytes)).filter(|line| wanted.contains(&line.0));
            found.extend(numbered.map(|(line, text)| (line, shorten(&decode(&strip_colours(text)), 1_000))));
        }
        found
    }
}
