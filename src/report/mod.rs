//! What a run found, as text, JSON, JUnit XML, an event log or a comparison of strategies.

pub mod compare;
pub mod events;
pub mod json;
pub mod junit;
pub mod table;
pub mod text;
pub mod words;

use std::sync::Arc;

use crate::logic::{Past, Verdict};
use crate::monitor::{MonitorId, Outgrown, Strategy};
use crate::run::{Engine, Explanation, Incident, Monitored, Tally};
use crate::source::{Remark, RemarkKind};
use crate::spec::{ComponentId, Property, Spec};
use crate::units::Tick;
pub use words::Clock;

/// How a command ends. The order is that of severity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    #[default]
    Passed = 0,
    Violated = 1,
    Failed = 2,
}

/// One recording under one strategy.
pub struct Report {
    pub spec: Arc<Spec>,
    /// The folder of the logs.
    pub recording: String,
    pub strategy: Strategy,
    pub ticks: u64,
    pub clock: Clock,
    /// The name of each component's log.
    pub files: Vec<String>,
    pub warnings: Vec<Remark>,
    pub notes: Vec<Remark>,
    /// In the order of the spec.
    pub properties: Vec<Findings>,
}

/// What was found of one property.
pub struct Findings {
    pub first_tick: Option<Tick>,
    pub monitors: Vec<ComponentId>,
    pub tally: Tally,
    /// The first incidents.
    pub incidents: Vec<Incident>,
    /// What the central monitor still needs, beyond the property itself.
    pub pending: Option<String>,
    pub error: Option<String>,
}

impl Report {
    /// The report of the strategy at this place in the engine's setup.
    pub fn new(engine: &Engine, strategy: usize) -> Report {
        let (spec, files) = (engine.setup.spec.clone(), engine.sampler.files());
        let mut remarks = engine.sampler.remarks(engine.finished);
        let pairs = spec.properties.iter().zip(&engine.monitors.properties);
        remarks
            .extend(pairs.clone().filter_map(|(property, monitored)| late_start(engine, &files, property, monitored)));
        let (notes, warnings) = remarks.into_iter().partition(|remark| remark.kind.is_note());
        Report {
            recording: engine
                .setup
                .folder()
                .join(".")
                .components()
                .collect::<std::path::PathBuf>()
                .display()
                .to_string(),
            strategy: engine.setup.strategies[strategy],
            ticks: engine.sampler.ticks(),
            clock: Clock::of(engine),
            properties: pairs
                .map(|(property, monitored)| Findings::new(engine, &files, property, monitored, strategy))
                .collect(),
            files,
            warnings,
            notes,
            spec,
        }
    }

    pub fn each(&self) -> impl Iterator<Item = (&Property, &Findings)> + Clone {
        self.spec.properties.iter().zip(&self.properties)
    }

    pub fn monitor_name(&self, findings: &Findings, monitor: MonitorId) -> &str {
        &self.spec.components[findings.monitors[monitor.index()].0].name
    }

    pub fn explain(&self, property: &Property, incident: &Incident) -> Option<Explanation> {
        Some(incident.cause.as_ref()?.explain(&self.spec, property, &self.files, incident.evidence.as_ref()?))
    }

    /// Why the run cannot be trusted, one message for each reason.
    pub fn errors(&self, strict: bool) -> Vec<String> {
        let of_property = |(property, findings): (&Property, &Findings)| {
            Some(format!("{}: {}", property.name, findings.error.as_ref()?))
        };
        let of_data =
            self.warnings.iter().filter(|_| strict).map(|warning| format!("{warning} (an error under --strict)"));
        self.each().filter_map(of_property).chain(of_data).collect()
    }

    pub fn exit(&self, strict: bool) -> Exit {
        match self.properties.iter().any(|findings| findings.tally.verdict() == Verdict::Violated) {
            _ if !self.errors(strict).is_empty() => Exit::Failed,
            true => Exit::Violated,
            false => Exit::Passed,
        }
    }
}

impl Findings {
    fn new(engine: &Engine, files: &[String], property: &Property, monitored: &Monitored, strategy: usize) -> Findings {
        let (spec, tracker) = (&engine.setup.spec, &monitored.trackers[strategy]);
        let (tally, machine) = (tracker.tally().clone(), &tracker.machine);
        let error = match (monitored.start, tally.outgrown) {
            (None, _) => Some(never_monitored(engine, files, property)),
            (_, Some(tick)) => Some(format!("monitoring ended at tick {tick}: {Outgrown}")),
            _ => None,
        };
        let show = |state| machine.logic().show(state, property.notation(spec.timing.tick), Past::Paper);
        let pending = machine.state().filter(|_| error.is_none()).map(show);
        // Causes are worked out once, under the first strategy.
        let mut incidents = tracker.incidents().to_vec();
        for (incident, explained) in incidents.iter_mut().zip(monitored.trackers[0].incidents()) {
            (incident.cause, incident.evidence) = (explained.cause.clone(), explained.evidence.clone());
        }
        Findings {
            first_tick: monitored.start.map(|start| start.0),
            monitors: monitored.components.clone(),
            tally,
            incidents,
            pending,
            error,
        }
    }

    pub fn violations(&self) -> impl Iterator<Item = &Incident> + Clone {
        self.incidents.iter().filter(|incident| incident.verdict == Verdict::Violated)
    }

    /// The incidents that are counted and not listed.
    pub fn omitted(&self) -> u64 {
        self.tally.incidents - self.violations().count() as u64
    }
}

fn never_monitored(engine: &Engine, files: &[String], property: &Property) -> String {
    let (spec, signals) = (&engine.setup.spec, engine.sampler.signals());
    let lacking = property
        .props
        .iter()
        .filter(|&&prop| signals.truth(prop).is_none())
        .find_map(|&prop| Some((prop, signals.awaited(prop).next()?)));
    let Some((prop, column)) = lacking else { return "it was never monitored, since no tick closed".to_owned() };
    let (prop, column) = (&spec.props[prop.0], &spec.columns[column.0]);
    let file = &files[prop.component.0];
    let unreadable = |remark: &Remark| {
        remark.kind == RemarkKind::UnreadableCell
            && remark.file == *file
            && remark.message.contains(&format!("`{}`", column.name))
    };
    let cure = match engine.sampler.remarks(false).into_iter().find(unreadable) {
        Some(remark) => remark.to_string(),
        None => "check the log, or give the proposition a `default`".to_owned(),
    };
    format!("it was never monitored, since {} needs `{}`, which has no value in {file}; {cure}", prop.name, column.name)
}

fn late_start(engine: &Engine, files: &[String], property: &Property, monitored: &Monitored) -> Option<Remark> {
    let (tick, prop) = monitored.start.and_then(|(tick, prop)| Some((tick, prop?)))?;
    let prop = &engine.setup.spec.props[prop.0];
    Some(Remark {
        kind: RemarkKind::LateStart,
        message: format!("{} starts at tick {tick}, when {} has a value", property.name, prop.name),
        count: 1,
        file: files[prop.component.0].clone(),
        line: engine.sampler.signals().first_line(&prop.columns).number(),
    })
}
