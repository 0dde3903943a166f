//! The source for every binary format: a file, the files of a series, or one that is followed while it is written.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::catalogue::{Catalogue, Survey};
use super::file::{Growth, LogFile};
use super::formats::{Format, Recognised, recognise};
use super::merge::{Merged, failed};
use crate::error::{Error, Result};
use crate::source::head::Shape;
use crate::source::input::{Location, Mode, late_writes, natural};
use crate::source::log::{Block, Schema, Source, Status, Step};
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::RemarkKind;
use crate::source::request::Request;
use crate::source::time::{Origin, Style};
use crate::spec::settings::Time;
use crate::text::counted;
use crate::units::Nanos;

/// How often a log that is followed looks for a file to go on with.
const LOOK_EVERY: Duration = Duration::from_millis(50);

/// The definitions of finished files, so that components with topics of their own do not each read them.
#[derive(Default)]
pub struct Catalogues(HashMap<PathBuf, (Arc<LogFile>, Arc<dyn Catalogue>)>);

/// The file that is being read.
struct Present {
    path: PathBuf,
    format: &'static Format,
    file: Arc<LogFile>,
    /// While it is followed.
    survey: Option<Box<dyn Survey>>,
    merged: Merged,
    /// Its definitions have not been read since it last changed.
    has_changed: bool,
}

impl Present {
    fn open(
        path: &Path,
        format: &'static Format,
        request: &Request,
        mode: Mode,
        known: &mut Catalogues,
        out: &mut Output,
    ) -> Result<Present> {
        let name = out.remarks.file().to_owned();
        if mode.is_live() && !format.can_be_followed {
            let what = format!("{name} is {}, which cannot be followed while it is written", format.name);
            return Err(Error::new(what).help("use `decmon replay` or `decmon check` once the logger has closed it"));
        } else if matches!(request.format.time, Some(Time::Period(_))) {
            return Err(Error::new(format!("{name} has times of its own")).help("leave `period` out"));
        }
        let mut open = || {
            if let Some((file, catalogue)) = known.0.get(path) {
                return Ok((file.clone(), catalogue.clone(), None));
            }
            let file = LogFile::open(path, mode.is_live())?;
            let mut survey = (format.survey)(file.clone())?;
            let catalogue = survey.read_on()?.ok_or(std::io::ErrorKind::UnexpectedEof)?;
            if !mode.is_live() {
                known.0.insert(path.to_owned(), (file.clone(), catalogue.clone()));
            }
            Ok((file, catalogue, mode.is_live().then_some(survey)))
        };
        let (file, catalogue, survey) = open().map_err(|cause| failed(&name, &cause))?;
        let mut merged = Merged::new(catalogue, request);
        merged.bind(request, mode.is_live(), out)?;
        Ok(Present { path: path.to_owned(), format, file, survey, merged, has_changed: false })
    }

    fn started(&self, request: &Request) -> Option<Nanos> {
        self.merged.passes.catalogue.started(request.format.zone)
    }

    /// Takes its present end for its end.
    fn close(&mut self) {
        if self.file.may_grow() {
            // If it cannot be measured, the next read fails too and says why.
            drop(self.file.measure());
            self.file.close();
            self.has_changed = true;
        }
    }

    fn catch_up(&mut self, request: &Request, out: &mut Output) -> Result<()> {
        let has_changed = std::mem::take(&mut self.has_changed);
        let Some(survey) = self.survey.as_mut().filter(|_| has_changed) else { return Ok(()) };
        if let Some(catalogue) = survey.read_on().map_err(|cause| failed(out.remarks.file(), &cause))? {
            self.merged.passes.catalogue = catalogue;
            self.merged.bind(request, true, out)?;
        }
        self.merged.passes.wake();
        Ok(())
    }
}

pub struct BinaryLog {
    location: Location,
    request: Request,
    mode: Mode,
    present: Present,
    /// The file to go on with, and a remark on why.
    next: Option<(PathBuf, RemarkKind, String)>,
    /// The file before it in a live series or rotation, and its name.
    previous: Option<(Arc<LogFile>, String)>,
    seen: HashSet<PathBuf>,
    /// The date from which the times of the first file count.
    started: Option<Nanos>,
    looked: Instant,
    is_stopped: bool,
    /// The bytes of the files before the present one, and of those after it.
    bytes_before: u64,
    bytes_after: u64,
}

impl BinaryLog {
    /// `path` is the first file at `location` that is to be read.
    pub fn open(
        location: &Location,
        (path, format): (&Path, &'static Format),
        request: &Request,
        mode: Mode,
        known: &mut Catalogues,
        out: &mut Output,
    ) -> Result<BinaryLog> {
        out.remarks.files.set(Place(0), location.name(path));
        let mut present = Present::open(path, format, request, mode, known, out)?;
        present.merged.skips_backlog = mode == Mode::Live { from_end: true };
        let (earlier, later): (Vec<_>, Vec<_>) =
            location.matches().into_iter().partition(|other| natural(other, path).is_le());
        Ok(BinaryLog {
            location: location.clone(),
            started: present.started(request),
            request: request.clone(),
            mode,
            present,
            next: None,
            previous: None,
            seen: earlier.into_iter().collect(),
            looked: Instant::now(),
            is_stopped: false,
            bytes_before: 0,
            bytes_after: later.iter().filter_map(|path| path.metadata().ok()).map(|metadata| metadata.len()).sum(),
        })
    }

    /// Looks whether the present file has grown, and whether another follows it.
    fn look(&mut self, out: &mut Output) -> Result<()> {
        if let Some((old, name)) = self.previous.take_if(|previous| previous.0.unseen_bytes() > 0) {
            out.remarks.state(RemarkKind::LostRows, Place(0), late_writes(old.unseen_bytes(), &name));
        }
        let growth = self.present.file.measure().map_err(|cause| failed(out.remarks.file(), &cause))?;
        self.present.has_changed |= growth == Growth::Longer;
        let path = self.present.path.clone();
        let is_due = self.looked.elapsed() >= LOOK_EVERY || !self.present.file.may_grow();
        if self.next.is_some() || (growth != Growth::Shorter && !is_due) {
            return Ok(());
        }
        self.looked = Instant::now();
        if self.mode.is_live() && growth == Growth::Shorter {
            let message = "the file was truncated, and is read again from its start; records may be lost";
            self.next = Some((path, RemarkKind::Truncated, message.into()));
        } else if self.mode.is_live() && self.present.file.is_replaced_at(&path) {
            self.next = Some((path, RemarkKind::Rotated, "the file was replaced, and the new one is read".into()));
        } else if self.mode.is_live() || self.request.format.is_series {
            self.look_for_other_files(out);
        }
        if self.next.is_some() {
            self.present.close();
        }
        Ok(())
    }

    fn look_for_other_files(&mut self, out: &mut Output) {
        let mut new: Vec<PathBuf> =
            self.location.matches().into_iter().filter(|path| !self.seen.contains(path)).collect();
        new.sort_by(|a, b| natural(a, b));
        for path in new {
            let name = self.location.name(&path);
            self.seen.insert(path.clone());
            let message = if !self.request.format.is_series {
                format!("the glob now also matches {name}, which is not read; `series = true;` would go on with it")
            } else if natural(&path, &self.present.path).is_lt() {
                format!("{name} has appeared, but comes earlier in the series, and is not read")
            } else {
                self.next = Some((path, RemarkKind::Rotated, format!("the series goes on with {name}")));
                return;
            };
            out.remarks.state(RemarkKind::LostRows, Place(0), message);
        }
    }

    /// The present file has been read to its end.
    fn go_on(&mut self, out: &mut Output) -> Result<Step> {
        self.look(out)?;
        let may_wait = self.mode.is_live() && !self.is_stopped;
        let Some((path, kind, message)) = self.next.take() else {
            return Ok(if may_wait { Step::Idle } else { Step::Ended });
        };
        let name = self.location.name(&path);
        let format = match recognise(&path, &name)? {
            Recognised::Binary(format) => format,
            Recognised::TooShort if may_wait => {
                self.next = Some((path, kind, message));
                return Ok(Step::Idle);
            }
            Recognised::TooShort | Recognised::Other => {
                let message = format!("{name} is no binary log, or ends in its header, and is not read");
                out.remarks.state(RemarkKind::LostRows, Place(0), message);
                self.present.path = path;
                return Ok(if self.request.format.is_series { Step::Read } else { Step::Ended });
            }
        };
        out.remarks.add(kind, 0, self.present.merged.reached, || message);
        let may_be_written = self.mode.is_live() && kind != RemarkKind::Truncated;
        self.previous = may_be_written.then(|| (self.present.file.clone(), out.remarks.file().to_owned()));
        out.remarks.files.set_for_later_topics(name);
        let mut present = Present::open(&path, format, &self.request, self.mode, &mut Catalogues::default(), out)?;
        if let Some((own, first)) = present.started(&self.request).zip(self.started) {
            present.merged.shift = present.merged.shift + (own - first);
        }
        for (column, _) in present.merged.schema.unbound.iter().filter(|_| !self.mode.is_live()) {
            let name = self.request.wants.iter().find(|want| want.column == *column).map_or("", |want| &want.name);
            let message = format!("{} has no `{name}`; its last value is held", out.remarks.file());
            out.remarks.add(RemarkKind::ChangedHeader, column.0, Place(0), || message);
        }
        present.merged.schema.unbound.retain(|unbound| self.present.merged.schema.unbound.contains(unbound));
        if self.is_stopped {
            present.close();
        }
        self.bytes_before += self.present.file.length();
        self.bytes_after = self.bytes_after.saturating_sub(present.file.length());
        self.present = present;
        Ok(Step::Read)
    }
}

impl Source for BinaryLog {
    fn read(&mut self, out: &mut Output) -> Result<Step> {
        self.present.catch_up(&self.request, out)?;
        match self.present.merged.read(out)? {
            Step::Read => Ok(Step::Read),
            // A file whose topics have not come yet has no pass that could wait for them.
            Step::Ended if !self.present.file.may_grow() => self.go_on(out),
            Step::Idle | Step::Ended => {
                self.look(out)?;
                Ok(if self.present.has_changed { Step::Read } else { Step::Idle })
            }
        }
    }

    fn stop(&mut self) {
        self.is_stopped = true;
        self.present.close();
    }

    fn clock(&self) -> Option<(Style, Origin)> {
        // Live, names are checked once this is known, which should be when the file has defined some.
        let has_begun = self.present.merged.topic_count > 0 || !self.present.file.may_grow();
        has_begun.then(|| (Style::Seconds, self.started.map_or(Origin::Own, Origin::Started)))
    }

    fn schema(&self) -> Schema {
        self.present.merged.schema.clone()
    }

    fn status(&self) -> Status {
        let Present { format, file, merged, .. } = &self.present;
        let read = merged.passes.offset().unwrap_or(u64::MAX).min(file.length());
        Status {
            description: match merged.schema.shape {
                Shape::Frames => format!("CAN frames in {}", format.name),
                _ => format!("{} with {}", format.name, counted(merged.topic_count as u64, "topic")),
            },
            header: None,
            reached: merged.reached,
            progress: (self.bytes_before + read, self.bytes_before + file.length() + self.bytes_after),
            is_live: self.mode.is_live(),
        }
    }

    fn take_text(&mut self) -> (Vec<Block>, Option<&Path>) {
        (Vec::new(), None)
    }
}
