//! Makes a report of what a run has found so far.

use super::{Clock, Findings, Report, bus, remarks};
use crate::demand::Summary;
use crate::logic::{Past, Verdict};
use crate::monitor::Strategy;
use crate::run::{BusStatus, Engine, Figures, Monitored, Told};
use crate::source::{FileNames, Remark, RemarkKind};
use crate::spec::program::{Role, Source};
use crate::spec::{Property, Spec, Unmet};
use crate::text::shorten;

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
                let told = &bus.properties[index];
                if !bus.has_reference {
                    findings.take_word_of(told, monitored.demands.is_exact());
                }
                findings.unsure_from = told.unsure_from.filter(|_| findings.tally.verdict() != Verdict::Satisfied);
                let remark = bus::remark(bus, told, property, &findings, &monitored.trackers[0]);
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
            unsure_from: None,
            rearms: tracker.plan.outlasts_violations(),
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

    /// With no reference, all that is known of a property is what its monitors have told. A hub goes by its demands, which
    /// for some formulae are not exact.
    fn take_word_of(&mut self, told: &Told, are_demands_exact: bool) {
        let never = "it was never monitored, since a proposition had no value; with a reference, the report says which";
        self.first_tick = told.start;
        self.error = told.start.is_none().then(|| never.to_owned());
        self.demands = Summary::default();
        self.pending = None;
        self.is_complete = false;
        self.tally.inexact |= self.tally.strategy == Strategy::Hub && !are_demands_exact;
        self.tally.cost.local = told.traffic();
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
