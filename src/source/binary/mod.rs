//! Binary logs. A format reads a file's definitions into a catalogue of topics, and gives a cursor over the records of
//! each. The cursors of the topics that a spec reads are merged by time.

mod bytes;
mod catalogue;

mod blf;
mod dataflash;
mod mcap;
mod mdf;
mod merge;
mod ulog;

#[cfg(test)]
mod tests;

use std::io::Read;
use std::path::Path;

use super::input::{Mode, open_plain};
use super::log::Log;
use super::output::Output;
use super::request::Request;
use crate::error::{Error, Result};
use catalogue::Catalogue;

type Open = fn(&Path, &Request, &mut Output) -> std::io::Result<Catalogue>;

/// Formats that are known by their first bytes and are not read, and what turns each into one that is.
const FOREIGN: [(&[u8], &str, &str); 5] = [
    (b"#ROSBAG V", "a ROS 1 bag", "convert it to MCAP with `rosbags-convert --src FILE --dst DIR --dst-storage mcap`"),
    (
        b"SQLite format 3\0",
        "an SQLite database, as of rosbag2",
        "convert a bag to MCAP with `mcap convert FILE.db3 FILE.mcap`",
    ),
    (b"PAR1\x15", "a Parquet file", "export it with `duckdb -c \"COPY 'FILE.parquet' TO 'FILE.csv'\"`"),
    (b"TDSm", "a TDMS file", "export it as CSV, with npTDMS's `TdmsFile.read(FILE).as_dataframe().to_csv(…)`"),
    (b"MDF     ", "an MDF 3 file", "convert it with asammdf's `MDF(FILE).convert('4.10').save(…)`"),
];

fn recognise(start: &[u8]) -> std::result::Result<Option<Open>, (&'static str, &'static str)> {
    Ok(Some(match start {
        [b'U', b'L', b'o', b'g', 1, 0x12, 0x35, ..] => ulog::open,
        [0xa3, 0x95, 0x80, ..] => dataflash::open,
        [0x89, b'M', b'C', b'A', b'P', ..] => mcap::open,
        [b'L', b'O', b'G', b'G', _, _, 0, 0, ..] => blf::open,
        _ if start.starts_with(b"MDF     4") || start.starts_with(b"UnFinMF 4") => mdf::open,
        // A time in microseconds, and then the first byte of a MAVLink packet.
        [0, 4..=9, _, _, _, _, _, _, 0xfd | 0xfe, ..] => {
            return Err(("a MAVLink tlog", "export it with `mavlogdump.py --format csv --types TYPE FILE`"));
        }
        _ => {
            return FOREIGN
                .iter()
                .find(|known| start.starts_with(known.0))
                .map_or(Ok(None), |known| Err((known.1, known.2)));
        }
    }))
}

/// Gives `None` for a file that is in no binary format that is known.
pub fn open(path: &Path, name: &str, request: &Request, mode: Mode) -> Result<Option<Log>> {
    let mut start = Vec::new();
    // A file that cannot be read is reported by whoever reads it as text.
    if open_plain(path)?.0.take(16).read_to_end(&mut start).is_err() {
        return Ok(None);
    }
    let foreign = |(what, cure)| Error::new(format!("{name} is {what}, which decmon does not read")).help(cure);
    let Some(read_catalogue) = recognise(&start).map_err(foreign)? else { return Ok(None) };
    if mode.is_live() || request.format.is_series {
        let error = Error::new(format!("{name} is a binary log, which cannot be followed or read as a series"));
        return Err(error.help("use `decmon replay` or `decmon check` on one finished file"));
    }
    let mut out = Output::new(name, request.timed);
    let failed = |cause| {
        Error::new(format!("cannot read {name}: {}", crate::error::describe(&cause)))
            .help("check that it was copied whole")
    };
    let catalogue = read_catalogue(path, request, &mut out).map_err(failed)?;
    let source = merge::Merged::new(catalogue, request, &mut out)?;
    Ok(Some(Log::with_output(Box::new(source), out, request.clone())))
}
