//! Opens a log by its content: as a binary one if its first bytes say so, and otherwise as text.

use std::path::Path;

use super::input::{self, Location, Mode, Pipes, Recording};
use super::log::Log;
use super::request::Request;
use super::{binary, text_log};
use crate::error::{Error, Result};

pub fn open(location: &Location, request: Request, mode: Mode, pipes: &Pipes) -> Result<Log> {
    let files = if location.is_stdin() { Vec::new() } else { location.matches() };
    if let Some(path) = files.first().filter(|path| path.is_file() && (files.len() == 1 || request.format.is_series))
        && let Some(log) = binary::open(path, &location.name(path), &request, mode)?
    {
        return Ok(log);
    } else if request.format.topic.is_some() && !files.is_empty() {
        let error = Error::new(format!("{} is no binary log, so it has no topics", location.name(&files[0])));
        return Err(error.help("leave `topic` out"));
    }
    Ok(text_log::open(input::open(location, &request.format, mode, pipes)?, request))
}

/// Opens a finished file, which reports call by its last name.
pub fn open_file(path: &Path, request: Request) -> Result<Log> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    match binary::open(path, &name, &request, Mode::Recorded)? {
        Some(log) => Ok(log),
        None => Ok(text_log::open(Box::new(Recording::open(name, path.to_owned())?), request)),
    }
}
