//! A finished file, plain or gzipped.

use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};

use flate2::bufread::MultiGzDecoder;

use super::piece::{Input, PIECE_BYTES, Piece};
use crate::error::{Error, Result, describe};
use crate::source::remark::RemarkKind;

pub const GZIP: [u8; 2] = [0x1f, 0x8b];

/// The bytes of a file, unpacked if it is gzipped; whether it is; and a handle that shares its position.
pub fn open_plain(path: &Path) -> Result<(Box<dyn Read + Send>, bool, File)> {
    let open = || {
        let file = File::open(path)?;
        let mut reader = BufReader::new(file.try_clone()?);
        let packed = reader.fill_buf()?.starts_with(&GZIP);
        let bytes: Box<dyn Read + Send> = if packed { Box::new(MultiGzDecoder::new(reader)) } else { Box::new(reader) };
        Ok((bytes, packed, file))
    };
    open().map_err(|cause| Error::io("read", path, &cause))
}

pub struct Recording {
    name: String,
    path: PathBuf,
    bytes: Box<dyn Read + Send>,
    packed: bool,
    file: File,
    size: u64,
    cut_short: bool,
}

impl Recording {
    pub fn open(name: String, path: PathBuf) -> Result<Recording> {
        let (bytes, packed, file) = open_plain(&path)?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        Ok(Recording { name, path, bytes, packed, file, size, cut_short: false })
    }
}

impl Input for Recording {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn next(&mut self, buffer: &mut Vec<u8>) -> Result<Piece> {
        buffer.resize(PIECE_BYTES, 0);
        match if self.cut_short { Ok(0) } else { self.bytes.read(buffer) } {
            Ok(0) => Ok(Piece::End),
            Ok(length) => Ok(Piece::Bytes(length)),
            Err(cause) if cause.kind() == ErrorKind::Interrupted => Ok(Piece::Bytes(0)),
            Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => {
                self.cut_short = true;
                Ok(Piece::Remark(
                    RemarkKind::LostRows,
                    format!("the gzip file is cut short here ({})", describe(&cause)),
                ))
            }
            Err(cause) => Err(Error::io("read", &self.path, &cause)),
        }
    }

    fn is_live(&self) -> bool {
        false
    }

    fn progress(&self) -> (u64, u64) {
        ((&self.file).stream_position().unwrap_or(0).min(self.size), self.size)
    }

    fn plain_file(&self) -> Option<&Path> {
        (!self.packed).then_some(&self.path)
    }
}
