//! Why an incident happened: the demand engine's cause, with the names and raw values of the logs.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::journal::{Journal, Readings};
use crate::demand::{self, Demands, Facts};
use crate::logic::{Prop, Props};
use crate::monitor::Machine;
use crate::sample::{Reading, Signals};
use crate::source::{FileNames, Place};
use crate::spec::program::{ReadingId, Role};
use crate::spec::{PropId, Property, Spec};
use crate::units::Tick;
use crate::value::Value;

/// How many causes are remembered for sharing.
const MOST_SHARED: usize = 4_096;

/// It names no tick, and so many incidents share one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cause(Arc<Grounds>);

#[derive(Debug, PartialEq, Eq, Hash)]
struct Grounds {
    reasons: demand::Cause,
    /// No demand has been settled yet: the exact test saw that every continuation would come to this.
    foreseen: bool,
}

/// The raw values at each tick that a cause names, as far as they were kept.
pub type Evidence = Vec<(Tick, Readings)>;

pub type SharedCauses = FxHashSet<Cause>;

/// Works out the cause of the latest tick's verdict.
pub struct Explainer<'a> {
    pub demands: &'a Demands,
    pub journal: &'a Journal,
    pub signals: &'a Signals,
    pub shared: &'a mut SharedCauses,
}

impl Explainer<'_> {
    pub fn by_demands(&mut self, tick: Tick) -> Option<(Cause, Evidence)> {
        Some(self.with_evidence(Grounds { reasons: self.demands.cause()?, foreseen: false }, tick))
    }

    pub fn foreseen(&mut self, machine: &mut Machine, event: Props, tick: Tick) -> Option<(Cause, Evidence)> {
        let props = machine.decisive(event)?;
        let facts = vec![Facts { age: 0, props, event: event & props }];
        Some(
            self.with_evidence(
                Grounds { reasons: demand::Cause { facts, ..Default::default() }, foreseen: true },
                tick,
            ),
        )
    }

    fn with_evidence(&mut self, grounds: Grounds, now: Tick) -> (Cause, Evidence) {
        if self.shared.len() >= MOST_SHARED {
            self.shared.clear();
        }
        let new = Cause(Arc::new(grounds));
        let cause = self.shared.get(&new).cloned().unwrap_or_else(|| {
            self.shared.insert(new.clone());
            new
        });
        let readings = |tick| if tick == now { Some(self.journal.now(self.signals)) } else { self.journal.at(tick) };
        let evidence = cause.ticks(now).filter_map(|tick| Some((tick, readings(tick)?))).collect();
        (cause, evidence)
    }
}

/// A cause with its ticks, names and raw values.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Explanation {
    /// The verdict's tick.
    pub tick: Tick,
    /// Oldest first.
    pub facts: Vec<Fact>,
    pub spans: Vec<Span>,
    pub origin: Option<Origin>,
    pub foreseen: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Origin {
    pub tick: Tick,
    /// What was demanded then.
    pub demand: String,
    /// Its window ran out at the incident.
    pub expired: bool,
}

/// A subformula had one value from `first` to `last`.
#[derive(Clone, Debug, PartialEq)]
pub struct Span {
    pub formula: String,
    pub holds: bool,
    pub first: Tick,
    pub last: Tick,
}

/// A proposition at a tick, and what gave it its value.
#[derive(Clone, Debug, PartialEq)]
pub struct Fact {
    pub tick: Tick,
    pub name: String,
    pub holds: bool,
    pub definition: String,
    /// Its name and its values alone do not show why it came out as it did.
    pub looks_back: bool,
    pub component: String,
    /// `None` if they were not kept.
    pub values: Option<Vec<Shown>>,
}

/// Something that shows why a proposition had its value.
#[derive(Clone, Debug, PartialEq)]
pub struct Shown {
    pub label: String,
    pub role: Role,
    pub value: Value,
    /// By its log, or its DBC.
    pub unit: Option<String>,
    /// The file and the line, if it is a cell.
    pub place: Option<(String, Place)>,
    /// In a binary log, what the place is a record of.
    pub topic: Option<String>,
}

impl Shown {
    /// All that there is to show of a proposition. `files` names each component's log.
    pub fn of<'a>(
        prop: PropId,
        spec: &Spec,
        files: &[FileNames],
        read: impl Fn(ReadingId) -> Option<&'a Reading>,
    ) -> Vec<Shown> {
        let mut all = Vec::new();
        for (witness, reading) in spec.program.readings_of(prop).filter_map(|(id, witness)| Some((witness, read(id)?)))
        {
            let log = witness.role.column().map(|column| &files[spec.columns[column.0].component.0]);
            let shown = Shown {
                label: witness.label.clone(),
                role: witness.role,
                value: reading.value.clone(),
                unit: log.zip(witness.role.column()).and_then(|(log, column)| log.unit(column)).map(str::to_owned),
                place: log.map(|log| (log.at(reading.line).to_owned(), reading.line)),
                topic: log.and_then(|log| log.topic(reading.line)).map(str::to_owned),
            };
            if !all.contains(&shown) {
                all.push(shown);
            }
        }
        all
    }
}

impl Cause {
    /// The ticks whose values it names, if its verdict came at `now`.
    pub fn ticks(&self, now: Tick) -> impl Iterator<Item = Tick> {
        self.0.reasons.facts.iter().map(move |facts| now.back(facts.age))
    }

    /// The earlier tick that started the demand, if its verdict came at `now`.
    pub fn trigger(&self, now: Tick) -> Option<Tick> {
        self.0.reasons.started.as_ref().map(|started| now.back(started.age))
    }

    /// All the propositions that it names.
    pub fn named(&self) -> Props {
        self.0.reasons.facts.iter().fold(Props::NONE, |all, facts| all | facts.props)
    }

    /// The propositions whose values at the verdict's own tick decided it.
    pub fn decisive(&self) -> Props {
        self.0.reasons.facts.last().filter(|facts| facts.age == 0).map_or(Props::NONE, |facts| facts.props)
    }

    /// Its verdict came at `now`. `files` names each component's log.
    pub fn explain(
        &self,
        now: Tick,
        spec: &Spec,
        property: &Property,
        files: &[FileNames],
        evidence: &Evidence,
    ) -> Explanation {
        let reasons = &self.0.reasons;
        let notation = property.notation(spec.timing.tick);
        let fact = |facts: &Facts, prop: Prop| {
            let tick = now.back(facts.age);
            let id = property.props[prop.index()];
            let shown = |(_, readings): &(Tick, Readings)| {
                Shown::of(id, spec, files, |wanted| {
                    readings.iter().find(|reading| reading.0 == wanted).map(|reading| &reading.1)
                })
            };
            let proposition = &spec.props[id.0];
            Fact {
                tick,
                name: proposition.name.clone(),
                holds: facts.event.has(prop),
                definition: proposition.written.clone(),
                looks_back: proposition.is_declared && proposition.expr.looks_back(),
                component: spec.components[proposition.component.0].name.clone(),
                values: evidence.iter().find(|at| at.0 == tick).map(shown),
            }
        };
        let spans = reasons.spans.iter().map(|span| Span {
            formula: notation.formula(&span.formula.0),
            holds: span.holds,
            first: now.back(span.first_age),
            last: now.back(span.last_age),
        });
        Explanation {
            tick: now,
            facts: reasons.facts.iter().flat_map(|facts| facts.props.iter().map(|prop| fact(facts, prop))).collect(),
            spans: spans.collect(),
            origin: reasons.started.as_ref().map(|started| Origin {
                tick: now.back(started.age),
                demand: notation.formula(&started.demand.0),
                expired: started.expired,
            }),
            foreseen: self.0.foreseen,
        }
    }
}
