//! Tells a binary format by the first bytes of a file.

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use super::catalogue::Survey;
use super::file::LogFile;
use super::{blf, dataflash, mcap, mdf, ulog};
use crate::error::{Error, Result};
use crate::source::input::open_plain;

/// So many bytes tell every format, and hold the shortest header.
const TELLING_BYTES: usize = 16;

pub struct Format {
    pub name: &'static str,
    marks: &'static [&'static [u8]],
    /// It is written from front to back.
    pub can_be_followed: bool,
    pub survey: fn(Arc<LogFile>) -> io::Result<Box<dyn Survey>>,
}

static FORMATS: [Format; 5] = [
    Format { name: "PX4 ULog", marks: &[b"ULog\x01\x12\x35"], can_be_followed: true, survey: ulog::survey },
    Format { name: "ArduPilot DataFlash", marks: &[b"\xa3\x95\x80"], can_be_followed: true, survey: dataflash::survey },
    Format { name: "MCAP", marks: &[mcap::MAGIC], can_be_followed: true, survey: mcap::survey },
    Format { name: "Vector BLF", marks: &[b"LOGG"], can_be_followed: false, survey: blf::survey },
    Format { name: "MDF 4", marks: &[b"MDF     4", b"UnFinMF 4"], can_be_followed: false, survey: mdf::survey },
];

/// A format that is known and not read, and what turns it into one that is.
fn foreign(start: &[u8]) -> Option<(&'static str, &'static str)> {
    Some(match start {
        _ if start.starts_with(b"#ROSBAG V") => {
            ("a ROS 1 bag", "convert it to MCAP with `rosbags-convert --src FILE --dst DIR --dst-storage mcap`")
        }
        _ if start.starts_with(b"SQLite format 3\0") => (
            "an SQLite database, as of rosbag2",
            "convert the bag's folder to MCAP with `rosbags-convert --src FOLDER --dst DIR --dst-storage mcap`",
        ),
        _ if start.starts_with(b"PAR1\x15") => {
            ("a Parquet file", "export it with `duckdb -c \"COPY (FROM 'FILE.parquet') TO 'FILE.csv'\"`")
        }
        _ if start.starts_with(b"TDSm") => {
            ("a TDMS file", "export it with npTDMS's `TdmsFile.read(FILE).as_dataframe().to_csv(CSV)`")
        }
        _ if start.starts_with(b"MDF     ") => {
            ("an MDF 3 file", "convert it with asammdf's `MDF(FILE).convert('4.10').save(MF4)`")
        }
        // A time in microseconds, and then the first byte of a MAVLink packet.
        [0, 4..=9, _, _, _, _, _, _, 0xfd | 0xfe, ..] => {
            ("a MAVLink tlog", "export one type of message with `mavlogdump.py --format csv --types TYPE FILE`")
        }
        _ => return None,
    })
}

pub enum Recognised {
    Binary(&'static Format),
    /// It is empty, or so short that it may yet become a binary log.
    TooShort,
    Other,
}

/// `name` is what errors call the file. One that cannot be read is reported by whoever reads it as text.
pub fn recognise(path: &Path, name: &str) -> Result<Recognised> {
    let mut start = Vec::new();
    if open_plain(path)?.0.take(TELLING_BYTES as u64).read_to_end(&mut start).is_err() {
        return Ok(Recognised::Other);
    }
    // A line of text may start with the four letters of a BLF, but has no size of a header after them.
    let is_text = start.starts_with(b"LOGG") && start.iter().skip(6).take(2).any(|&byte| byte != 0);
    let fits = |mark: &&[u8]| start.iter().zip(*mark).all(|(own, wanted)| own == wanted);
    match (FORMATS.iter().find(|format| format.marks.iter().any(fits) && !is_text), foreign(&start)) {
        (Some(_), _) if start.len() < TELLING_BYTES => Ok(Recognised::TooShort),
        (Some(format), _) => Ok(Recognised::Binary(format)),
        (None, Some((what, cure))) => {
            Err(Error::new(format!("{name} is {what}, which decmon does not read")).help(cure))
        }
        (None, None) => Ok(Recognised::Other),
    }
}
