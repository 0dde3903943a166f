//! What a run found, as text, a web page, JSON, JUnit XML, an event log or a comparison of strategies.

pub mod axis;
mod build;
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
use crate::logic::Verdict;
use crate::monitor::{MonitorId, Strategy};
use crate::run::{BusStatus, Explanation, Figures, Incident, Tally};
use crate::source::{FileNames, Remark};
use crate::spec::{ComponentId, Property, Spec};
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
    /// From this tick on it could not be checked, since a node was lost.
    pub unsure_from: Option<Tick>,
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
    /// Why it makes the run an error.
    pub fn failure(&self) -> Option<String> {
        self.error.clone().or_else(|| (!self.unmet.is_empty()).then(|| self.unmet.join("; ")))
    }

    /// It has no verdict, and may have had one at the ticks that could not be checked.
    pub fn is_unsure(&self) -> bool {
        self.unsure_from.is_some() && self.tally.verdict() == Verdict::Open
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
