//! The file of `--events`.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::logic::Verdict;
use crate::monitor::MonitorId;
use crate::report::{Clock, events, json};
use crate::run::{Cause, Detection, Engine, Incident, News, Observer, Setup, is_same_file};
use crate::sample::Signals;
use crate::spec::Spec;
use crate::spec::program::InputId;
use crate::units::Tick;

pub struct EventFile {
    path: PathBuf,
    file: BufWriter<File>,
    spec: Arc<Spec>,
    /// By property: the incidents that are going on, or that the local monitors are still finding.
    unwritten: Vec<VecDeque<Incident>>,
}

impl EventFile {
    pub fn create(path: &Path, spec_path: &Path, setup: &Setup) -> Result<EventFile> {
        if setup.reads(path) || is_same_file(path, spec_path) {
            return Err(Error::new(format!("--events would write to {}, which the spec reads", path.display()))
                .help("name another file"));
        }
        let file = BufWriter::new(File::create(path).map_err(|cause| Error::io("write", path, &cause))?);
        let unwritten = vec![VecDeque::new(); setup.spec.properties.len()];
        Ok(EventFile { path: path.to_owned(), file, spec: setup.spec.clone(), unwritten })
    }

    fn checked(&self, written: io::Result<()>) -> Result<()> {
        written.map_err(|cause| Error::io("write", &self.path, &cause))
    }

    /// Runs one tick or closing round, through `step`, and writes its messages and verdicts.
    pub fn write(&mut self, tick: Tick, signals: Option<&Signals>, step: impl FnOnce(&mut Observer)) -> Result<()> {
        let mut written = Ok(());
        step(&mut |index, observed| {
            let spec = &self.spec;
            let property = &self.spec.properties[index];
            let value = |input: InputId| Some(signals?.reading(spec.program.inputs[input.0].reading)?.value);
            let inputs: Vec<_> = spec.inputs_of(property).into_iter().map(value).collect();
            if written.is_ok() {
                written = events::write(spec, property, tick, observed, &inputs, &mut self.file);
            }
        });
        self.checked(written)
    }

    pub fn hear(&mut self, property: usize, news: News) {
        let unwritten = &mut self.unwritten[property];
        let mut change = |first: Tick, change: &dyn Fn(&mut Incident)| {
            if let Some(incident) = unwritten.iter_mut().rfind(|incident| incident.first == first) {
                change(incident);
            }
        };
        match news {
            News::Began(incident) if incident.verdict == Verdict::Violated => unwritten.push_back(incident),
            News::Began(_) => {}
            News::Lasted { first, last } => change(first, &|incident| incident.last = last),
            News::Found { first, finding, .. } => change(first, &|incident| incident.by_episode = Some(finding)),
        }
    }

    /// Writes the incidents of which all is known, and flushes.
    pub fn pause(&mut self, engine: &Engine, at_end: bool) -> Result<()> {
        let written = self.write_incidents(engine, at_end).and_then(|()| self.file.flush());
        self.checked(written)
    }

    fn write_incidents(&mut self, engine: &Engine, at_end: bool) -> io::Result<()> {
        let spec = &*self.spec;
        let clock = Clock::of(engine);
        let closed = Tick(engine.sampler.ticks());
        for ((property, monitored), unwritten) in
            spec.properties.iter().zip(&engine.monitors.properties).zip(&mut self.unwritten)
        {
            let strategy = monitored.trackers[0].strategy();
            let is_known =
                |incident: &Incident| incident.last + 1 < closed && incident.detection(strategy) != Detection::NotYet;
            while let Some(incident) = unwritten.pop_front_if(|incident| at_end || is_known(incident)) {
                let files = engine.sampler.files();
                let explain = |cause: &Cause| cause.explain(incident.first, spec, property, &files, &incident.evidence);
                let name = |monitor: MonitorId| spec.components[monitored.components[monitor.index()].0].name.as_str();
                let line = json::incident(&incident, incident.cause.as_ref().map(explain), strategy, &clock, name);
                events::write_incident(property, line, &mut self.file)?;
            }
        }
        Ok(())
    }
}
