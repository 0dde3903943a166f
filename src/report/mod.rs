//! What a run found, as text, a web page, JSON, JUnit XML, an event log or a comparison of strategies.

pub mod axis;
pub mod bus;
pub mod compare;
pub mod events;
pub mod html;
pub mod json;
pub mod junit;
pub mod remarks;
pub mod table;
pub mod text;
pub mod words;

use std::sync::Arc;

use crate::demand::{self, Closest, Summary};
use crate::logic::{Past, Verdict};
use crate::monitor::{MonitorId, Strategy};
use crate::run::{BusStatus, Engine, Explanation, Figures, Incident, Monitored, Tally, Told};
use crate::source::{FileNames, Remark, RemarkKind};
use crate::spec::program::{Role, Source};
use crate::spec::{ComponentId, Property, Spec, Unmet};
use crate::text::shorten;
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
    pub files: Vec<FileNames>,
    pub warnings: Vec<Remark>,
    pub notes: Vec<Remark>,
    /// In the order of the spec.
    pub properties: Vec<Findings>,
    pub bus: Option<BusStatus>,
}

/// What was found of one property.
pub struct Findings {
    pub first_tick: Option<Tick>,
    pub monitors: Vec<ComponentId>,
    /// The strategy that it was to run under. Its tally has the one that it did.
    pub asked: Strategy,
    pub tally: Tally,
    pub demands: Summary,
    /// It was monitored, and to the end of the logs.
    pub is_complete: bool,
    /// The first incidents.
    pub incidents: Vec<Incident>,
    /// What the exact monitor still needs, unless it has ended or been given up.
    pub pending: Option<String>,
    /// Why it was never monitored.
    pub error: Option<String>,
    /// How the run fell short of its `expect`.
    pub unmet: Vec<String>,
    /// Empty unless a page is to be made.
    pub figures: Figures,
    /// Its local monitors start again after a violation.
    pub rearms: bool,
}

/// A demand that is still open, and the earliest tick at which it was made.
pub struct Waiting {
    pub demand: String,
    pub since: Tick,
}

impl Waiting {
    pub fn in_words(&self, clock: &Clock) -> String {
        format!("{} is still waiting, since {}", shorten(&self.demand, 200), clock.at(self.since))
    }
}

impl Report {
    /// Each property under its own strategy, or else under this one.
    pub fn new(engine: &Engine, strategy: Strategy) -> Report {
        Report::with(engine, strategy, |property| property.using.unwrap_or(strategy))
    }

    /// Every property under one strategy, whatever the spec says.
    pub fn under(engine: &Engine, strategy: Strategy) -> Report {
        Report::with(engine, strategy, |_| strategy)
    }

    fn with(engine: &Engine, strategy: Strategy, strategy_of: impl Fn(&Property) -> Strategy) -> Report {
        let spec = engine.setup.spec.clone();
        let files = engine.sampler.files();
        let mut all_remarks = engine.sampler.remarks(engine.finished);
        let mut properties = Vec::new();
        let bus = engine.sampler.bus();
        for (index, (property, monitored)) in spec.properties.iter().zip(&engine.monitors.properties).enumerate() {
            let strategy = if bus.is_some() { monitored.trackers[0].plan.strategy } else { strategy_of(property) };
            let mut findings = Findings::new(engine, &files, property, monitored, strategy, bus.as_ref());
            if let Some(bus) = &bus {
                if !bus.has_reference {
                    findings.take_word_of(&bus.properties[index]);
                }
                let remark = bus::remark(bus, &bus.properties[index], property, &findings, &monitored.trackers[0]);
                all_remarks.extend(remark.filter(|_| !engine.sampler.was_halted()));
            }
            all_remarks.extend(remarks::of_property(engine, property, monitored, &findings));
            properties.push(findings);
        }
        let (notes, warnings) = all_remarks.into_iter().partition(|remark| remark.kind.is_note());
        let folder: std::path::PathBuf = engine.setup.folder().join(".").components().collect();
        Report {
            recording: bus.as_ref().map_or_else(|| folder.display().to_string(), |bus| bus.name.clone()),
            strategy: if bus.is_some() { engine.setup.strategy } else { strategy },
            bus,
            ticks: engine.sampler.ticks(),
            clock: Clock::of(engine),
            properties,
            files,
            warnings,
            notes,
            spec,
        }
    }

    /// Whether a central monitor has seen the values. On a bus, nodes may keep those to themselves.
    pub fn has_reference(&self) -> bool {
        self.bus.as_ref().is_none_or(|bus| bus.has_reference)
    }

    /// `figures` are by property.
    pub fn with_figures(mut self, figures: impl IntoIterator<Item = Figures>) -> Report {
        for (findings, figures) in self.properties.iter_mut().zip(figures) {
            findings.figures = figures;
        }
        self
    }

    pub fn closest_in_words(&self, property: &Property, findings: &Findings) -> Vec<String> {
        let first = findings.first_tick.unwrap_or_default();
        let line = |closest: &Closest| {
            words::closest(closest, &self.spec, property, &self.files, &self.clock.at(first + closest.tick))
        };
        findings.demands.closest.iter().map(line).collect()
    }

    pub fn each(&self) -> impl Iterator<Item = (&Property, &Findings)> + Clone {
        self.spec.properties.iter().zip(&self.properties)
    }

    pub fn monitor_name(&self, findings: &Findings, monitor: MonitorId) -> &str {
        &self.spec.components[findings.monitors[monitor.index()].0].name
    }

    pub fn explain(&self, property: &Property, incident: &Incident) -> Option<Explanation> {
        Some(incident.cause.as_ref()?.explain(incident.first, &self.spec, property, &self.files, &incident.evidence))
    }

    /// Why the run cannot be trusted, one message for each reason.
    pub fn errors(&self, strict: bool) -> Vec<String> {
        let of_property =
            |(property, findings): (&Property, &Findings)| Some(format!("{}: {}", property.name, findings.failure()?));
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
    fn new(
        engine: &Engine,
        files: &[FileNames],
        property: &Property,
        monitored: &Monitored,
        asked: Strategy,
        bus: Option<&BusStatus>,
    ) -> Findings {
        let spec = &engine.setup.spec;
        let tracker = monitored.tracker(asked);
        let error = monitored.start.is_none().then(|| never_monitored(engine, files, property));
        let pending = tracker.machine.as_ref().filter(|_| error.is_none()).and_then(|machine| {
            Some(machine.logic().show(machine.state()?, property.notation(spec.timing.tick), Past::Paper))
        });
        let mut findings = Findings {
            first_tick: monitored.start.map(|start| start.0),
            monitors: monitored.components.clone(),
            asked,
            tally: monitored.tally(tracker),
            demands: monitored.demands.summary(),
            is_complete: error.is_none()
                && engine.finished
                && !engine.sampler.was_halted()
                && bus.is_none_or(|bus| bus.is_whole),
            rearms: tracker.plan.rearms,
            incidents: tracker.ledger.kept.clone(),
            pending,
            error,
            unmet: Vec::new(),
            figures: Figures::default(),
        };
        if findings.is_complete {
            findings.unmet = findings.unmet_expectations(spec, property, &Clock::of(engine));
        }
        findings
    }

    /// With no reference, all that is known of a property is what its monitors have told.
    fn take_word_of(&mut self, told: &Told) {
        let never = "it was never monitored, since a proposition had no value; with a reference, the report says which";
        self.first_tick = told.start;
        self.error = told.start.is_none().then(|| never.to_owned());
        self.demands = Summary::default();
        self.pending = None;
        self.is_complete = false;
        self.tally.cost.local = told.sent;
        self.tally.cost.local += told.inputs;
    }

    fn unmet_expectations(&self, spec: &Spec, property: &Property, clock: &Clock) -> Vec<String> {
        let in_words = |unmet| match unmet {
            Unmet::NeverTrue(condition) => {
                let condition = shorten(&property.notation(spec.timing.tick).formula(&condition.0), 200);
                format!("it was expected to be triggered, but {condition} was never true")
            }
            Unmet::StillWaiting(waiting) => {
                let waiting = self.named(spec, property, waiting).in_words(clock);
                format!("it was expected to be settled, but the log ends while {waiting}")
            }
        };
        property.expects.unmet_by(&self.demands, self.tally.verdict()).map(in_words).collect()
    }

    /// Why it makes the run an error.
    pub fn failure(&self) -> Option<String> {
        self.error.clone().or_else(|| (!self.unmet.is_empty()).then(|| self.unmet.join("; ")))
    }

    /// Nothing was ever demanded of it.
    pub fn was_never_triggered(&self) -> bool {
        self.error.is_none() && self.demands.never_triggered && self.tally.verdict() != Verdict::Violated
    }

    /// The leaves that are demanded and still open.
    pub fn waiting<'a>(&'a self, spec: &'a Spec, property: &'a Property) -> impl Iterator<Item = Waiting> + 'a {
        let is_open = self.tally.verdict() != Verdict::Satisfied;
        self.demands.waiting.iter().filter(move |_| is_open).map(|waiting| self.named(spec, property, waiting))
    }

    fn named(&self, spec: &Spec, property: &Property, waiting: &demand::Waiting) -> Waiting {
        let demand = property.notation(spec.timing.tick).formula(&waiting.demand.0);
        Waiting { demand, since: self.first_tick.unwrap_or_default() + waiting.since }
    }

    pub fn violations(&self) -> impl Iterator<Item = &Incident> + Clone {
        self.incidents.iter().filter(|incident| incident.verdict == Verdict::Violated)
    }

    /// The incidents that are counted and not listed.
    pub fn omitted(&self) -> u64 {
        self.tally.incidents - self.violations().count() as u64
    }
}

fn never_monitored(engine: &Engine, files: &[FileNames], property: &Property) -> String {
    let spec = &engine.setup.spec;
    let signals = engine.sampler.signals();
    let Some(&id) =
        property.props.iter().find(|&&prop| signals.truth(prop).is_none()).filter(|_| engine.sampler.ticks() > 0)
    else {
        return "it was never monitored, since no tick closed".to_owned();
    };
    let prop = &spec.props[id.0];
    let has_no_value = |role: &Role| matches!(role, Role::Sample(column) if signals.trace(*column).samples == 0);
    let columns = spec.program.readings_of(id).filter(|(_, witness)| matches!(witness.source, Source::Column(_)));
    let Some(column) = columns.map(|(_, witness)| witness.role).find(has_no_value).and_then(Role::column) else {
        let why =
            "`prev` and `rate` need two samples, `at` a tick at which its condition held, and a window all its ticks";
        return format!("it was never monitored, since {} never had a value; {why}", prop.name);
    };
    let column = &spec.columns[column.0];
    let file = files[column.component.0].latest();
    let unreadable = |remark: &Remark| {
        remark.kind == RemarkKind::UnreadableCell
            && remark.file == file
            && remark.message.contains(&format!("`{}`", column.name))
    };
    let cure = match engine.sampler.remarks(false).into_iter().find(unreadable) {
        Some(remark) => remark.to_string(),
        None => "check the log, or give the proposition a `default`".to_owned(),
    };
    format!("it was never monitored, since {} needs `{}`, which has no value in {file}; {cure}", prop.name, column.name)
}
