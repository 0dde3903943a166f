//! Finds the logs among some files, and settings under which each can be read, when there is no spec to say.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::source::input::Recording;
use crate::source::time::CLOCK_DIGITS;
use crate::source::{RemarkKind, Request, Stream};
use crate::spec::settings::{DateOrder, Format};

/// How many pieces of a file a trial reads.
const TRIAL_PIECES: usize = 32;

/// The stamps that a text log may start with, the most telling first. `level` is a word or letter before one.
const STAMPS: [&str; 7] = [
    r"\[?(?<time>\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z| ?[+-]\d\d:?\d\d)?)\]?",
    r"\[?(?<time>\d\d?[./-]\d\d?[./-]\d{2,4} \d\d?:\d\d:\d\d(?:[.,]\d+)?(?: [AP]M)?)\]?",
    r"(?<time>[A-Z][a-z]{2} +\d\d? \d\d:\d\d:\d\d(?:\.\d+)?)",
    r"(?<time>\d\d-\d\d \d\d:\d\d:\d\d\.\d+)",
    r"\[?(?<time>\d+:\d\d:\d\d(?:[.,:]\d+)*)\]?",
    r"[\[(] *(?<time>\d+(?:\.\d+)?)[\])]",
    r"(?<time>\d+(?:\.\d+)?)[:\s]",
];

/// The files at some paths, with those in a folder in order of name. The flag says that a file was named itself.
pub fn files(paths: &[PathBuf]) -> Result<Vec<(PathBuf, bool)>> {
    let mut files = Vec::new();
    for path in paths {
        let failed = |cause| Error::io("read", path, &cause);
        if !path.metadata().map_err(failed)?.is_dir() {
            if !path.is_file() {
                return Err(Error::new(format!("{} is not a regular file", path.display()))
                    .help("save some of its output to a file first"));
            }
            files.push((path.clone(), true));
            continue;
        }
        let entries = path
            .read_dir()
            .map_err(failed)?
            .flatten()
            .filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
        let mut inside: Vec<PathBuf> = entries.map(|entry| entry.path()).filter(|path| path.is_file()).collect();
        inside.sort();
        files.extend(inside.into_iter().map(|path| (path, false)));
    }
    Ok(files)
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|other| other.eq_ignore_ascii_case(extension))
}

/// Whether a file is a DBC or a spec, which lie among logs and are none.
pub fn describes_logs(path: &Path) -> bool {
    has_extension(path, "dbc") || has_extension(path, "dmon")
}

pub fn open(path: &Path, request: Request) -> Result<Stream> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    Ok(Stream::new(Box::new(Recording::open(name, path.to_owned())?), request))
}

/// How well a request reads the start of a file.
struct Trial {
    request: Request,
    rows: u64,
    /// Lines that gave no row and are no title or comment.
    lost: u64,
    names: Vec<String>,
    by_spaces: bool,
}

fn trial(path: &Path, mut request: Request) -> Result<Trial> {
    let mut stream = open(path, request.clone())?;
    for _ in 0..TRIAL_PIECES {
        stream.pump()?;
    }
    stream.reader.catch_up(true)?;
    let reader = &stream.reader;
    let lost = reader
        .remarks()
        .iter()
        .filter(|remark| matches!(remark.kind, RemarkKind::UnreadableRow | RemarkKind::UnmatchedLines));
    let (rows, lost, by_spaces) =
        (reader.row_count(), lost.map(|remark| remark.count).sum(), reader.separator() == Some(b' '));
    request.database.take_if(|_| !reader.is_can());
    let rows = if request.timed { rows } else { rows.saturating_sub(lost) };
    if rows == 0 {
        return Err(Error::new(format!("{} has no rows", path.display())));
    }
    Ok(Trial { request, rows, lost, names: reader.names(), by_spaces })
}

/// A request that reads the file. It has no wants, and may be one without times. Only for a CAN log does it have a
/// database, which is empty.
pub fn request(path: &Path) -> Result<Request> {
    let base = Request { timed: true, guess: true, database: Some(Arc::default()), ..Request::default() };
    let with = |format: Format| {
        let day_first = Format { date_order: Some(DateOrder::Dmy), ..format.clone() };
        let clock_digits = Format { time_format: Some(CLOCK_DIGITS.into()), ..format.clone() };
        let run = |format| trial(path, Request { format, ..base.clone() });
        run(format).or_else(|error| run(day_first).or_else(|_| run(clock_digits)).map_err(|_| error))
    };
    let is_clean = |trial: &Trial| trial.lost * 20 <= trial.rows;
    let detected = with(Format::default());
    // Words after a stamp split into columns too, but they are a message.
    let is_table = |trial: &Trial| {
        is_clean(trial) && !(trial.by_spaces && trial.names.iter().all(|name| name.starts_with("column")))
    };
    let untimed = || {
        trial(path, Request { timed: false, ..base.clone() }).ok().filter(|trial| is_table(trial) && !trial.by_spaces)
    };
    let by_pattern = || {
        let patterns = STAMPS.iter().flat_map(|stamp| {
            [format!(r"^{stamp}\s*(?<text>.*)"), format!(r"^\[?(?<level>[A-Za-z]+)\]? +{stamp}\s*(?<text>.*)")]
        });
        let trials = patterns.filter_map(|pattern| with(Format { pattern: Some(pattern), ..Format::default() }).ok());
        trials.filter(|trial| trial.rows > trial.lost / 2).min_by_key(|trial| std::cmp::Reverse(trial.rows))
    };
    let best = match detected {
        Ok(trial) if is_table(&trial) => trial,
        Ok(trial) => by_pattern().filter(|other| other.rows >= trial.rows).unwrap_or(trial),
        Err(error) => by_pattern().or_else(untimed).ok_or(error)?,
    };
    let named = |words: &[&str]| {
        words.iter().find_map(|word| best.names.iter().find(|name| name.eq_ignore_ascii_case(word)).cloned())
    };
    let names = named(&[
        "name",
        "signal",
        "signal_name",
        "pid",
        "channel",
        "parameter",
        "variable",
        "sensor",
        "metric",
        "key",
        "topic",
        "tag",
    ]);
    let (names, values) = names.zip(named(&["value", "val", "reading"])).unzip();
    Ok(Request { format: Format { names, values, ..best.request.format.clone() }, ..best.request })
}
