//! What `check` does while it runs: writes events, announces incidents and warnings, and stops early.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::args::{Check, ReportFormat};
use super::{paint, say};
use crate::error::{Error, Result, output};
use crate::logic::Verdict;
use crate::report::{Clock, events, text, words};
use crate::run::{Engine, Monitors, News, Setup, Tap};
use crate::sample::{self, Flow, Progress, Signals};
use crate::source::input::Location;
use crate::source::{Remark, RemarkKind};
use crate::spec::Spec;
use crate::text::inert;
use crate::units::Tick;

/// How often a live run looks for new warnings.
const REMARKS_EVERY: Duration = Duration::from_millis(250);

pub struct Observer {
    spec: Arc<Spec>,
    events: Option<(PathBuf, BufWriter<File>)>,
    follow: bool,
    fail_fast: bool,
    /// Incidents go to standard output, unless a report for a program goes there.
    on_stdout: bool,
    announced: Vec<Remark>,
    looked: Instant,
    said_waiting: Vec<String>,
}

impl Observer {
    pub fn new(args: &Check, setup: &Setup) -> Result<Observer> {
        let create = |path: &PathBuf| {
            refuse_input(path, &args.spec, setup)?;
            Ok((path.clone(), BufWriter::new(File::create(path).map_err(|cause| Error::io("write", path, &cause))?)))
        };
        Ok(Observer {
            spec: setup.spec.clone(),
            events: args.events.as_ref().map(create).transpose()?,
            follow: args.follow,
            fail_fast: args.fail_fast,
            on_stdout: args.format == ReportFormat::Text,
            announced: Vec::new(),
            looked: Instant::now(),
            said_waiting: Vec::new(),
        })
    }

    /// Runs one tick or closing round, through `step`, and writes its events.
    fn logged(&mut self, tick: Tick, step: impl FnOnce(&mut crate::run::Observer)) -> Result<()> {
        let Some((path, file)) = &mut self.events else { return Ok(()) };
        let mut written = Ok(());
        step(&mut |index, monitors, tracker, detail| {
            if written.is_ok() {
                written =
                    events::write(&self.spec, &self.spec.properties[index], monitors, tick, tracker, detail, file);
            }
        });
        written
            .and_then(|()| if self.follow { file.flush() } else { Ok(()) })
            .map_err(|cause| Error::io("write", path, &cause))
    }

    fn announce_incidents(&self, engine: &mut Engine) -> Result<()> {
        let mut began = Vec::new();
        for (property, monitored) in self.spec.properties.iter().zip(&mut engine.monitors.properties) {
            let news = monitored.trackers[0].take_news();
            began.extend(
                news.filter_map(
                    |news| if let News::Began(incident) = news { Some((property, incident)) } else { None },
                ),
            );
        }
        if began.is_empty() {
            return Ok(());
        }
        began.sort_by_key(|(_, incident)| incident.first);
        let (clock, files, mut shown) = (Clock::of(engine), engine.sampler.files(), String::new());
        let paint = if self.on_stdout { paint(&std::io::stdout()) } else { paint(&std::io::stderr()) };
        for (property, incident) in began {
            let why = incident
                .cause
                .as_ref()
                .zip(incident.evidence.as_ref())
                .map(|(cause, evidence)| cause.explain(&self.spec, property, &files, evidence));
            let lines = text::incident_lines(&incident, why.as_ref(), &clock, false);
            shown += &paint.verdict(
                incident.verdict,
                &format!("{} {} {}", words::glyph(incident.verdict), property.name, lines[0]),
            );
            lines[1..].iter().for_each(|line| shown.extend(["\n", &inert(line)]));
            shown += "\n";
        }
        if !self.on_stdout {
            say(shown.trim_end());
            return Ok(());
        }
        std::io::stdout().write_all(shown.as_bytes()).map_err(output)
    }

    /// Says each warning once, when it first occurs, and what the run is waiting for.
    fn announce_remarks(&mut self, engine: &Engine) {
        let is_news = |remark: &Remark| !remark.kind.is_note() || remark.kind == RemarkKind::Stalled;
        for remark in
            engine.sampler.remarks(false).into_iter().filter(is_news).map(|remark| Remark { count: 1, ..remark })
        {
            if !self.announced.contains(&remark) {
                say(format!("{}: {remark}", if remark.kind.is_note() { "note" } else { "warning" }));
                self.announced.push(remark);
            }
        }
        let patience = self.spec.timing.patience.duration();
        let idle = engine
            .sampler
            .statuses()
            .into_iter()
            .filter(|s| s.rows == 0 && s.silence.is_some_and(|silence| silence > patience));
        let outgrown = self
            .spec
            .properties
            .iter()
            .zip(engine.monitors.trackers())
            .filter(|pair| pair.1.tally().outgrown.is_some());
        let waiting = idle.map(|status| format!("note: {} has no rows yet ({})", status.name, status.description));
        for line in waiting.chain(outgrown.map(|pair| format!("error: {}: {}", pair.0.name, crate::monitor::Outgrown)))
        {
            if !self.said_waiting.contains(&line) && self.said_waiting.len() < 1_000 {
                say(inert(&line));
                self.said_waiting.push(line);
            }
        }
    }
}

impl Tap for Observer {
    fn ticks(&mut self, monitors: &mut Monitors, first: Tick, count: u64, signals: &Signals) -> Result<Flow> {
        if self.events.is_none() && !self.fail_fast {
            monitors.advance(first, count, signals);
            return Ok(Flow::Continue);
        }
        for tick in (0..count).map(|ahead| first + ahead) {
            if self.events.is_some() {
                self.logged(tick, |observer| monitors.observe(tick, signals, observer))?;
            } else if tick > first && monitors.are_cycling(first) {
                monitors.resume(first, tick, first + count - tick, signals);
                break;
            } else {
                monitors.resume(first, tick, 1, signals);
            }
            if self.fail_fast && monitors.trackers().any(|tracker| tracker.tally().verdict() == Verdict::Violated) {
                return Ok(Flow::StopAt(tick + 1));
            }
        }
        Ok(Flow::Continue)
    }

    fn closing_round(&mut self, monitors: &mut Monitors, tick: Tick) -> Result<()> {
        if self.events.is_none() {
            monitors.closing_round(tick, None);
        }
        self.logged(tick, |observer| monitors.closing_round(tick, Some(observer)))
    }

    fn pause(&mut self, engine: &mut Engine, progress: Progress) -> Result<()> {
        if self.follow {
            self.announce_incidents(engine)?;
            if progress != Progress::Done && self.looked.elapsed() >= REMARKS_EVERY {
                self.looked = Instant::now();
                self.announce_remarks(engine);
            }
        }
        match &mut self.events {
            Some((path, file)) if progress == Progress::Done => {
                file.flush().map_err(|cause| Error::io("write", path, &cause))
            }
            _ => Ok(()),
        }
    }
}

/// decmon never writes to what it reads.
fn refuse_input(path: &Path, spec_path: &Path, setup: &Setup) -> Result<()> {
    let (spec, logs) = (&setup.spec, &setup.logs);
    let databases = spec.components.iter().filter_map(|component| component.format.dbc.as_ref());
    let databases =
        databases.flat_map(|dbc| [&setup.folder(), &logs.spec_folder].map(|folder| Location::new(folder, dbc)));
    let inputs: Vec<Location> = sample::locations(spec, logs).into_iter().chain(databases).collect();
    // Opening a pipe to see which file it is would block.
    let written = Some(path).filter(|path| path.is_file()).and_then(|path| same_file::Handle::from_path(path).ok());
    let is_same =
        |other: &Path| written.is_some() && other.is_file() && same_file::Handle::from_path(other).ok() == written;
    let from_stdin = written.is_some() && same_file::Handle::stdin().ok() == written;
    if from_stdin
        || is_same(spec_path)
        || inputs.iter().any(|input| input.would_match(path) || input.matches().iter().any(|file| is_same(file)))
    {
        return Err(Error::new(format!("--events would write to {}, which the spec reads", path.display()))
            .help("name another file"));
    }
    Ok(())
}
