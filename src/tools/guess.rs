//! Finds the logs among some files, and settings under which each can be read, when there is no spec to say.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::source::time::CLOCK_DIGITS;
use crate::source::{Request, Schema, Separator, Shape, open_file};
use crate::spec::settings::{DateOrder, Format};

/// How many pieces of a file a trial reads.
const TRIAL_PIECES: usize = 32;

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

/// What a request makes of the start of a file.
struct Trial {
    request: Request,
    schema: Schema,
    /// Nearly all rows were read.
    is_clean: bool,
}

fn trial(path: &Path, mut request: Request) -> Result<Trial> {
    let mut log = open_file(path, request.clone())?;
    for _ in 0..TRIAL_PIECES {
        log.pump()?;
    }
    log.insist()?;
    let schema = log.schema();
    if log.row_count() == 0 && schema.topics.is_empty() {
        let warning = log.remarks().iter().find(|remark| !remark.kind.is_note());
        let why = warning.map(|warning| format!("; {}", warning.message)).unwrap_or_default();
        return Err(Error::new(format!("{} has no rows{why}", path.display())));
    }
    request.database.take_if(|_| schema.shape != Shape::Frames);
    if let Shape::Text(pattern) = &schema.shape {
        request.format.pattern = Some(pattern.clone());
    }
    Ok(Trial { request, schema, is_clean: 20 * log.rows_set_aside() <= log.row_count() })
}

/// A request that reads the file. The format is detected as for any run; only where that would ask, this guesses.
/// It has no wants, and may be one without times. Only for a CAN log does it have a database, which is empty.
pub fn request(path: &Path) -> Result<Request> {
    let base = Request { timed: true, guess: true, database: Some(Arc::default()), ..Request::default() };
    let with = |format| trial(path, Request { format, ..base.clone() }).ok();
    let day_first = || with(Format { date_order: Some(DateOrder::Dmy), ..Format::default() });
    let clock_digits = || with(Format { time_format: Some(CLOCK_DIGITS.into()), ..Format::default() });
    // With no times, words with spaces between them are prose.
    let is_table = |trial: &Trial| {
        trial.is_clean
            && !matches!(trial.schema.shape, Shape::Text(_) | Shape::Table { separator: Separator::Mark(b' '), .. })
    };
    let untimed = || trial(path, Request { timed: false, ..base.clone() }).ok().filter(is_table);
    let best =
        trial(path, base.clone()).or_else(|error| day_first().or_else(clock_digits).or_else(untimed).ok_or(error))?;
    let named = |words: &str| {
        words.split(' ').find_map(|word| {
            best.schema
                .names
                .iter()
                .filter(|_| best.schema.shape != Shape::Topics)
                .find(|name| name.eq_ignore_ascii_case(word))
                .cloned()
        })
    };
    let names = named("name signal signal_name pid channel parameter variable sensor metric key topic tag");
    let (names, values) = names.zip(named("value val reading")).unzip();
    Ok(Request { format: Format { names, values, ..best.request.format.clone() }, ..best.request })
}
