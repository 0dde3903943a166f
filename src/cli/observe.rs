//! What `check` does while it runs: passes on events, announces incidents and warnings, and stops early.

use std::io::Write;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::args::{Check, ReportFormat};
use super::event_file::EventFile;
use super::streams::{paint, say};
use crate::error::{Result, output};
use crate::report::{Clock, remarks, text, words};
use crate::run::{Cause, Engine, Incident, Monitored, Monitors, News, Setup, Tap};
use crate::sample::{Flow, Progress, Signals};
use crate::source::{Remark, RemarkKind};
use crate::spec::{Property, Spec};
use crate::text::inert;
use crate::units::Tick;

/// How often a live run looks for new warnings.
const REMARKS_EVERY: Duration = Duration::from_millis(250);
const LOOKS_BEFORE_A_NOTE: u64 = 4;

pub struct Observer {
    spec: Arc<Spec>,
    events: Option<EventFile>,
    follow: bool,
    fail_fast: bool,
    /// Incidents go to standard output, unless a report for a program goes there.
    on_stdout: bool,
    announced: Vec<Remark>,
    looked: Instant,
    said_waiting: Vec<String>,
    /// What it has been waiting for on a bus, and for how many looks.
    waited: (Option<String>, u64),
}

impl Observer {
    pub fn new(args: &Check, setup: &Setup) -> Result<Observer> {
        Ok(Observer {
            spec: setup.spec.clone(),
            events: args.events.as_ref().map(|path| EventFile::create(path, &args.spec, setup)).transpose()?,
            follow: args.follow,
            fail_fast: args.fail_fast,
            on_stdout: args.format == ReportFormat::Text,
            announced: Vec::new(),
            looked: Instant::now(),
            said_waiting: Vec::new(),
            waited: (None, 0),
        })
    }

    /// Passes on what has happened to incidents since the last call. Whoever sees one announced finds its verdict
    /// in the event file.
    fn take_news(&mut self, engine: &mut Engine, at_end: bool) -> Result<()> {
        let mut began = Vec::new();
        for (index, monitored) in engine.monitors.properties.iter_mut().enumerate() {
            for news in monitored.trackers[0].ledger.take_news() {
                if let (News::Began(incident), true) = (&news, self.follow) {
                    began.push((&self.spec.properties[index], incident.clone()));
                }
                if let Some(events) = &mut self.events {
                    events.hear(index, news);
                }
            }
        }
        if let Some(events) = &mut self.events {
            events.pause(engine, at_end)?;
        }
        self.announce_incidents(engine, began)
    }

    fn announce_incidents(&self, engine: &Engine, mut began: Vec<(&Property, Incident)>) -> Result<()> {
        if began.is_empty() {
            return Ok(());
        }
        began.sort_by_key(|(_, incident)| incident.first);
        let clock = Clock::of(engine);
        let files = engine.sampler.files();
        let mut shown = String::new();
        let paint = if self.on_stdout { paint(&std::io::stdout()) } else { paint(&std::io::stderr()) };
        for (property, incident) in began {
            let explain =
                |cause: &Cause| cause.explain(incident.first, &self.spec, property, &files, &incident.evidence);
            let why = incident.cause.as_ref().map(explain);
            let lines = text::incident_lines(&incident, why.as_ref(), &clock, false);
            shown += &paint.verdict(
                incident.verdict,
                &format!("{} {} {}", words::glyph(incident.verdict), property.name, lines[0]),
            );
            for line in &lines[1..] {
                shown.extend(["\n", &inert(line)]);
            }
            shown += "\n";
        }
        if !self.on_stdout {
            say(shown.trim_end());
            return Ok(());
        }
        std::io::stdout().write_all(shown.as_bytes()).map_err(output)
    }

    /// Says what an observer waits for, once that has lasted a while.
    fn announce_the_bus(&mut self, engine: &Engine) {
        let Some(bus) = engine.sampler.bus() else { return };
        let is_lost = |remark: &Remark| remark.kind == RemarkKind::LostNode && !self.follow;
        let lost = engine.sampler.remarks(false).into_iter().find(is_lost).map(|remark| remark.message);
        let now = bus.waiting_for.or(lost);
        self.waited = (now.clone(), if now == self.waited.0 { self.waited.1 + 1 } else { 0 });
        if let (Some(what), LOOKS_BEFORE_A_NOTE) = &self.waited {
            say(format!("note: waiting: {}", inert(what)));
        }
    }

    /// Says each warning once, when it first occurs, and what the run is waiting for.
    fn announce_remarks(&mut self, engine: &Engine) {
        let is_news = |remark: &Remark| !remark.kind.is_note() || remark.kind == RemarkKind::Stalled;
        let mut all: Vec<Remark> = engine.sampler.remarks(false).into_iter().filter(is_news).collect();
        for (property, monitored) in self.spec.properties.iter().zip(&engine.monitors.properties) {
            let tracker = &monitored.trackers[0];
            all.extend(remarks::late_start(engine, property, monitored).into_iter().filter(is_news));
            all.extend(remarks::over_budget(
                &self.spec,
                property,
                tracker.plan.strategy,
                &tracker.ledger.tally,
                &Clock::of(engine),
            ));
        }
        for remark in all.into_iter().map(|remark| Remark { count: 1, ..remark }) {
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
        for line in idle.map(|status| format!("note: {} has no rows yet ({})", status.name, status.description)) {
            if !self.said_waiting.contains(&line) && self.said_waiting.len() < 1_000 {
                say(inert(&line));
                self.said_waiting.push(line);
            }
        }
    }
}

impl Tap for Observer {
    fn is_passive(&self) -> bool {
        self.events.is_none() && !self.fail_fast
    }

    fn ticks(&mut self, monitors: &mut Monitors, first: Tick, count: u64, signals: &Signals) -> Result<Flow> {
        if self.is_passive() {
            monitors.advance(first, count, signals);
            return Ok(Flow::Continue);
        }
        let mut tick = first;
        let end = first + count;
        while tick < end {
            let mut length = 1;
            if let Some(events) = &mut self.events {
                events.write(tick, Some(signals), |observer| monitors.observe(tick, signals, observer))?;
            } else {
                length = if tick > first { monitors.steady_for(first).clamp(1, end - tick) } else { 1 };
                monitors.resume(first, tick..tick + length, signals);
            }
            tick += length;
            if self.fail_fast && monitors.properties.iter().any(Monitored::is_violated) {
                return Ok(Flow::StopAt(tick));
            }
        }
        Ok(Flow::Continue)
    }

    fn closing_round(&mut self, monitors: &mut Monitors, tick: Tick) -> Result<()> {
        match &mut self.events {
            Some(events) => events.write(tick, None, |observer| monitors.closing_round(tick, observer))?,
            None => monitors.closing_round(tick, &mut |_, _| {}),
        }
        Ok(())
    }

    fn pause(&mut self, engine: &mut Engine, progress: Progress) -> Result<()> {
        self.take_news(engine, progress == Progress::Done)?;
        if progress != Progress::Done && self.looked.elapsed() >= REMARKS_EVERY {
            self.looked = Instant::now();
            if self.follow {
                self.announce_remarks(engine);
            }
            self.announce_the_bus(engine);
        }
        let is_violated = engine.monitors.properties.iter().any(Monitored::is_violated);
        if self.fail_fast && is_violated && engine.setup.bus.is_some() {
            // With no reference, a verdict may come with no tick after it.
            engine.sampler.stop();
        }
        Ok(())
    }
}
