//! `decmon init`: a commented spec that runs on the logs that it was made from.

mod listing;
mod survey;
mod write;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::guess;
use crate::error::{Error, Result};
use crate::source::Database;
use survey::{Log, Survey};

const DRAFT_ROWS: u64 = 50_000;
const NO_LOG: &str = "it does not look like a log";

/// The spec, and a line on each file that is left out although it may be a log.
pub fn spec(paths: &[PathBuf]) -> Result<(String, Vec<String>)> {
    written(paths, u64::MAX, write::spec)
}

/// The same with only components, and from the start of each log, for the console to browse with.
pub fn draft(paths: &[PathBuf]) -> Result<(String, Vec<String>)> {
    written(paths, DRAFT_ROWS, write::draft)
}

type Write = fn(&[Log], &[(PathBuf, String)]) -> Result<String>;

fn written(paths: &[PathBuf], most_rows: u64, write: Write) -> Result<(String, Vec<String>)> {
    let files = guess::files(paths)?;
    let databases = databases(&files)?;
    let (mut logs, mut left_out) = (Vec::new(), Vec::new());
    for (path, named) in files.iter().filter(|file| !guess::describes_logs(&file.0)) {
        match survey(path, &databases, most_rows) {
            Ok(found) if !named && found.logs.iter().all(is_prose) => {
                left_out.push((path.clone(), NO_LOG.to_owned()));
            }
            Ok(found) => {
                logs.extend(found.logs);
                left_out.extend(found.left_out.into_iter().map(|why| (path.clone(), why)));
            }
            Err(error) if *named => return Err(error),
            Err(_)
                if guess::has_extension(path, "txt")
                    || guess::has_extension(path, "md")
                    || path.extension().is_none() =>
            {
                left_out.push((path.clone(), NO_LOG.to_owned()));
            }
            Err(error) => left_out.push((path.clone(), error.one_line())),
        }
    }
    if logs.iter().any(|log| log.request.timed) {
        let untimed = logs.extract_if(.., |log| !log.request.timed);
        left_out.extend(untimed.map(|log| (log.path, "it has no times, and the other logs do".to_owned())));
    }
    if logs.is_empty() {
        let reasons: String =
            left_out.iter().take(10).map(|(path, why)| format!("\n  {}: {why}", path.display())).collect();
        return Err(Error::new(format!("there is no log to read{reasons}"))
            .help("name log files, or the folder that holds them"));
    }
    share_units(&mut logs)?;
    let doubtful = left_out
        .iter()
        .filter(|file| file.1 != NO_LOG)
        .map(|(path, why)| format!("left out {}: {why}", path.display()));
    Ok((write(&logs, &left_out)?, doubtful.collect()))
}

/// Prose splits into rows and columns too.
fn is_prose(log: &Log) -> bool {
    !log.request.timed && log.columns.iter().all(|column| 2 * column.texts >= column.samples)
}

/// Files of one logger have one unit, and a short file cannot show it. It takes that of the longest file whose time
/// column has the same name.
fn share_units(logs: &mut [Log]) -> Result<()> {
    const FEW_ROWS: u64 = 5;
    for at in 0..logs.len() {
        let ([(name, Some(unit))], rows) = (&logs[at].time[..], logs[at].rows) else { continue };
        let is_sister = |other: &&Log| matches!(&other.time[..], [(other, Some(_))] if other == name);
        let longest = logs.iter().filter(is_sister).max_by_key(|other| other.rows);
        let is_unclear =
            logs[at].unit_reason.as_ref().is_some_and(|reason| rows < FEW_ROWS || reason.contains("unclear"));
        if let Some(sister) =
            longest.filter(|sister| is_unclear && sister.rows > rows && sister.time[0].1 != Some(*unit))
        {
            logs[at] = logs[at].retimed(sister.time.clone())?;
        }
    }
    Ok(())
}

/// The DBC files among `files`, or else those beside them.
fn databases(files: &[(PathBuf, bool)]) -> Result<Vec<(PathBuf, Arc<Database>)>> {
    let is_dbc = |file: &(PathBuf, bool)| guess::has_extension(&file.0, "dbc");
    let load = |file: &(PathBuf, bool)| Ok((file.0.clone(), Arc::new(Database::load(&file.0)?)));
    if files.iter().any(is_dbc) {
        return files.iter().filter(|file| is_dbc(file)).map(load).collect();
    }
    let folder = files
        .first()
        .and_then(|file| file.0.parent())
        .filter(|folder| *folder != Path::new(""))
        .unwrap_or(Path::new("."));
    Ok(guess::files(&[folder.to_owned()])
        .unwrap_or_default()
        .iter()
        .filter(|file| is_dbc(file))
        .filter_map(|file| load(file).ok())
        .collect())
}

/// A CAN log is read with the DBC that decodes most of it, and as J1939 if that decodes more.
fn survey(path: &Path, databases: &[(PathBuf, Arc<Database>)], most_rows: u64) -> Result<Survey> {
    let request = guess::request(path)?;
    if request.database.is_none() {
        return Survey::of(path, request, most_rows);
    }
    let (mut best, mut most) = (None, 0);
    for (dbc, database) in databases {
        let j1939 = database.may_be_j1939().then_some(Some(true));
        for j1939 in [None].into_iter().chain(j1939) {
            let mut request = request.clone();
            request.format.j1939 = j1939;
            request.format.dbc = Some(dbc.display().to_string());
            request.database = Some(database.clone());
            let survey = Survey::of(path, request, most_rows)?;
            let samples: u64 = survey.logs.iter().flat_map(|log| &log.columns).map(|column| column.samples).sum();
            // A few chance matches are no proof of J1939.
            if best.is_none() || samples > if j1939.is_some() { 2 * most } else { most } {
                best = Some(survey);
                most = samples;
            }
        }
    }
    best.ok_or_else(|| {
        Error::new(format!("{} is a CAN log, and no DBC says what its frames mean", path.display()))
            .help("name the DBC file too")
    })
}
