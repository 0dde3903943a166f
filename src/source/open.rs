//! Opens a log by its content: as a binary one if its first bytes say so, and otherwise as text.

use std::path::{Path, PathBuf};

use super::ahead::ReadAhead;
use super::binary::{self, BinaryLog, Catalogues, Recognised};
use super::input::{self, Location, Mode, Pipes, Recording, natural};
use super::log::{Block, Log, Schema, Source, Status, Step};
use super::output::Output;
use super::request::Request;
use super::text_log::TextLog;
use super::time::{Origin, Style};
use crate::error::{Error, Result};

enum Content {
    Binary(PathBuf, &'static binary::Format),
    Text,
    /// There is no file, or nothing in it.
    Nothing,
    /// There are a few bytes, with which a binary log starts.
    Unclear,
}

fn content(location: &Location, request: &Request, mode: Mode) -> Result<Content> {
    if location.is_stdin() {
        return Ok(Content::Text);
    }
    let mut files = location.matches();
    files.sort_by(|a, b| natural(a, b));
    let is_sole = files.len() == 1 || request.format.is_series;
    let Some(path) = (if mode == (Mode::Live { from_end: true }) { files.pop() } else { files.into_iter().next() })
    else {
        return Ok(Content::Nothing);
    };
    if !path.is_file() || !is_sole {
        return Ok(Content::Text);
    }
    let is_empty = path.metadata().is_ok_and(|metadata| metadata.len() == 0);
    match binary::recognise(&path, &location.name(&path))? {
        Recognised::Binary(format) => Ok(Content::Binary(path, format)),
        Recognised::TooShort if is_empty => Ok(Content::Nothing),
        Recognised::TooShort => Ok(Content::Unclear),
        Recognised::Other if request.format.topic.is_some() => {
            let error = Error::new(format!("{} is no binary log, so it has no topics", location.name(&path)));
            Err(error.help("leave `topic` out"))
        }
        Recognised::Other => Ok(Content::Text),
    }
}

pub fn open(location: &Location, request: Request, mode: Mode, pipes: &Pipes, known: &mut Catalogues) -> Result<Log> {
    let content = content(location, &request, mode)?;
    let are_files = !location.is_stdin() && location.matches().iter().all(|path| path.is_file());
    let reads_ahead = mode == Mode::Recorded && are_files && !request.keep_text;
    let log = |source: Box<dyn Source>, out, request| {
        Log::new(if reads_ahead { Box::new(ReadAhead::new(source)) } else { source }, out, request)
    };
    if let Content::Binary(path, format) = content {
        let mut out = Output::new(&location.name(&path), request.timed);
        let source = BinaryLog::open(location, (&path, format), &request, mode, known, &mut out)?;
        return Ok(log(Box::new(source), out, request));
    }
    let input = input::open(location, &request.format, mode, pipes)?;
    let out = Output::new(&input.name(), request.timed);
    let mut source: Box<dyn Source> = Box::new(TextLog::new(input, &request));
    if mode.is_live() && !matches!(content, Content::Text) {
        source = Box::new(Awaited { source, undecided: Some((location.clone(), request.clone())), is_stopped: false });
    }
    Ok(log(source, out, request))
}

/// Opens a finished file, which reports call by its last name.
pub fn open_file(path: &Path, request: Request) -> Result<Log> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let mut out = Output::new(&name, request.timed);
    let source: Box<dyn Source> = match binary::recognise(path, &name)? {
        Recognised::Binary(format) => {
            let location = Location::of_file(path);
            let known = &mut Catalogues::default();
            Box::new(BinaryLog::open(&location, (path, format), &request, Mode::Recorded, known, &mut out)?)
        }
        _ => Box::new(TextLog::new(Box::new(Recording::open(name, path.to_owned())?), &request)),
    };
    Ok(Log::new(source, out, request))
}

/// A live log that had no content at the start. It is watched as text, and is read once its first bytes say how.
struct Awaited {
    source: Box<dyn Source>,
    undecided: Option<(Location, Request)>,
    is_stopped: bool,
}

impl Source for Awaited {
    fn read(&mut self, out: &mut Output) -> Result<Step> {
        if let Some((location, request)) = &self.undecided {
            self.source.patrol()?;
            let has_bytes = self.source.status().progress.1 > 0;
            let mode = Mode::Live { from_end: false };
            match content(location, request, mode)? {
                Content::Binary(path, format) => {
                    let known = &mut Catalogues::default();
                    self.source = Box::new(BinaryLog::open(location, (&path, format), request, mode, known, out)?);
                    if self.is_stopped {
                        self.source.stop();
                    }
                }
                _ if self.is_stopped => {}
                // The bytes are in a file that has been rotated already.
                Content::Nothing if has_bytes => {}
                Content::Nothing | Content::Unclear => return Ok(Step::Idle),
                Content::Text => {}
            }
            self.undecided = None;
        }
        self.source.read(out)
    }

    fn insist(&mut self, out: &mut Output) -> Result<()> {
        self.source.insist(out)
    }

    fn patrol(&mut self) -> Result<()> {
        self.source.patrol()
    }

    fn stop(&mut self) {
        self.is_stopped = true;
        self.source.stop();
    }

    fn clock(&self) -> Option<(Style, Origin)> {
        self.source.clock()
    }

    fn schema(&self) -> Schema {
        self.source.schema()
    }

    fn status(&self) -> Status {
        self.source.status()
    }

    fn take_text(&mut self) -> (Vec<Block>, Option<&Path>) {
        self.source.take_text()
    }
}
