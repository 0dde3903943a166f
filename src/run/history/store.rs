//! Bytes that are kept for a while: in memory at first, then in a temporary file with no name.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};

pub enum Blob {
    Held(Box<[u8]>),
    Spilled { offset: u64, length: usize },
}

pub struct Store {
    /// How many more bytes may be held in memory.
    room: usize,
    file: Option<File>,
    length: u64,
}

impl Store {
    pub fn new(room: usize) -> Store {
        Store { room, file: None, length: 0 }
    }

    /// If there is no room and no temporary file can be written, the bytes stay in memory all the same.
    pub fn put(&mut self, bytes: &[u8]) -> Blob {
        self.room = self.room.saturating_sub(bytes.len());
        Some(bytes)
            .filter(|_| self.room == 0)
            .and_then(|bytes| self.spill(bytes).ok())
            .unwrap_or_else(|| Blob::Held(bytes.into()))
    }

    fn spill(&mut self, bytes: &[u8]) -> std::io::Result<Blob> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let offset = file.seek(SeekFrom::Start(self.length))?;
        file.write_all(bytes)?;
        self.length += bytes.len() as u64;
        Ok(Blob::Spilled { offset, length: bytes.len() })
    }

    pub fn read<'a>(&self, blob: &'a Blob) -> Option<Cow<'a, [u8]>> {
        match blob {
            Blob::Held(bytes) => Some(Cow::Borrowed(bytes)),
            Blob::Spilled { offset, length } => read_at(self.file.as_ref()?, *offset, *length).map(Cow::Owned),
        }
    }
}

pub fn read_at(mut file: &File, offset: u64, length: usize) -> Option<Vec<u8>> {
    let mut bytes = vec![0; length];
    file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes)).ok().map(|()| bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_beyond_the_room_come_back_from_the_file() {
        let mut store = Store::new(4);
        let blobs = [&b"abc"[..], b"defg", b"hi"].map(|bytes| store.put(bytes));
        assert!(matches!(blobs, [Blob::Held(_), Blob::Spilled { .. }, Blob::Spilled { .. }]));
        assert_eq!(blobs.each_ref().map(|blob| store.read(blob).unwrap().to_vec()).concat(), b"abcdefghi");
    }
}
