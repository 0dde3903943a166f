//! Why an incident happened: the values that made it, and what started the demand that they broke.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::logic::{Formula, OperatorSet, Props};
use crate::monitor::Machine;
use crate::sample::{self, Reading, ReadingId, Signals};
use crate::spec::{Property, Spec};
use crate::units::Tick;
use crate::value::Value;

/// How many shapes of cause are remembered for sharing.
const MAX_SHAPES: usize = 4_096;

/// Some propositions, and an event that gives their values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Values {
    props: Props,
    event: Props,
}

/// The part of a cause that names no tick, and so is shared by many incidents.
#[derive(Debug)]
struct Shape {
    now: Values,
    /// The operator, whether its window ran out, and what started it.
    origin: Option<(Formula, bool, Values)>,
}

#[derive(Clone, Debug)]
pub struct Cause {
    shape: Arc<Shape>,
    started: Tick,
}

/// The values that decided, then the operator, whether it expired, and the event that started it.
type ShapeKey = (Values, Option<(usize, bool, Props)>);

/// The raw values of a property's columns at one tick.
pub type Readings = Arc<[(ReadingId, Reading)]>;

/// The raw values at an incident's first tick, and at the tick that started its demand.
#[derive(Clone, Debug)]
pub struct Evidence {
    pub now: Readings,
    pub then: Readings,
}

/// Ticks with the same values at which operators started.
struct Start {
    first: Tick,
    last: Tick,
    operators: OperatorSet,
    event: Props,
    readings: Readings,
}

/// Remembers what started the demands that are pending, in order to explain the one that fails.
pub struct Detective {
    readings: Vec<ReadingId>,
    starts: VecDeque<Start>,
    /// When there are this many starts, those that nothing pending goes back to are dropped.
    limit: usize,
    shapes: FxHashMap<ShapeKey, Arc<Shape>>,
}

impl Detective {
    pub fn new(readings: Vec<ReadingId>) -> Detective {
        Detective { readings, starts: VecDeque::new(), limit: 256, shapes: FxHashMap::default() }
    }

    fn read(&self, signals: &Signals) -> Readings {
        let read =
            |&id: &ReadingId| signals.reading(id).map(|(value, line)| (id, Reading { value: value.clone(), line }));
        self.readings.iter().filter_map(read).collect::<smallvec::SmallVec<[_; 8]>>().into_iter().collect()
    }

    pub fn note_start(
        &mut self,
        machine: &Machine,
        operators: OperatorSet,
        event: Props,
        tick: Tick,
        signals: &Signals,
    ) {
        self.starts.push_back(Start { first: tick, last: tick, operators, event, readings: self.read(signals) });
        if self.starts.len() >= self.limit {
            let pending = machine.state().map(|state| machine.logic().pending(state)).unwrap_or_default();
            let mut needed: Vec<Tick> =
                pending.iter().filter_map(|s| Some(self.start_of(s.operator, s.age, tick + 1)?.0.first)).collect();
            needed.sort_unstable();
            self.starts.retain(|start| start.last == tick || needed.binary_search(&start.first).is_ok());
            self.limit = 256 + 2 * self.starts.len();
        }
    }

    /// The lap since `from` was repeated for `ticks` more, and so were the starts in it.
    pub fn skip(&mut self, from: Tick, ticks: u64) {
        self.starts.iter_mut().rev().take_while(|start| start.last >= from).for_each(|start| start.last += ticks);
    }

    /// When an operator started, `age` ticks before `tick` or else most recently.
    fn start_of(&self, operator: usize, age: Option<u32>, tick: Tick) -> Option<(&Start, Tick)> {
        let when = age.map(|age| tick.back(age.into()));
        let earlier = self.starts.range(..self.starts.partition_point(|start| start.first <= when.unwrap_or(tick)));
        let start = earlier.rev().find(|start| start.operators >> operator & 1 == 1)?;
        Some((start, when.unwrap_or(start.last))).filter(|(start, when)| *when <= start.last)
    }

    /// The cause of the verdict that `machine` has just reached.
    pub fn explain(
        &mut self,
        machine: &mut Machine,
        event: Props,
        tick: Tick,
        signals: &Signals,
    ) -> Option<(Cause, Evidence)> {
        let blame = machine.blame(event)?;
        let origin = blame
            .suspects
            .iter()
            .find_map(|suspect| Some((suspect, self.start_of(suspect.operator, suspect.age, tick)?)));
        let now = Values { props: blame.decisive, event: event & blame.decisive };
        let key = (now, origin.map(|(suspect, (start, _))| (suspect.operator, suspect.expires, start.event)));
        let started = origin.map_or(tick, |(_, (_, when))| when);
        let readings = self.read(signals);
        let evidence =
            Evidence { then: origin.map_or(&readings, |(_, (start, _))| &start.readings).clone(), now: readings };
        if self.shapes.len() >= MAX_SHAPES {
            self.shapes.clear();
        }
        let shape = self.shapes.entry(key).or_insert_with(|| {
            let origin = key.1.and_then(|(operator, expires, event)| {
                let props = machine.trigger(operator, event)?;
                Some((machine.logic().operator(operator).clone(), expires, Values { props, event }))
            });
            Arc::new(Shape { now, origin })
        });
        Some((Cause { shape: shape.clone(), started }, evidence))
    }
}

/// A cause with its names and raw values.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Explanation {
    pub facts: Vec<Fact>,
    pub origin: Option<Origin>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Origin {
    pub tick: Tick,
    /// The operator that started then.
    pub demand: String,
    /// Its window ran out at the incident.
    pub expired: bool,
    pub facts: Vec<Fact>,
}

/// A proposition and what gave it its value.
#[derive(Clone, Debug, PartialEq)]
pub struct Fact {
    pub name: String,
    pub holds: bool,
    pub definition: String,
    /// The values alone do not show why it came out as it did.
    pub looks_back: bool,
    pub component: String,
    pub file: String,
    /// Column, value and line.
    pub values: Vec<(String, Value, u64)>,
}

impl Cause {
    /// The tick that started the demand, or else the incident's own.
    pub fn started(&self) -> Tick {
        self.started
    }

    /// The propositions whose values decided it.
    pub fn decisive(&self) -> Props {
        self.shape.now.props
    }

    /// `files` names each component's log.
    pub fn explain(&self, spec: &Spec, property: &Property, files: &[String], evidence: &Evidence) -> Explanation {
        let facts = |values: Values, readings: &Readings| {
            let fact = |prop: crate::logic::Prop| {
                let id = property.props[prop.index()];
                let (proposition, own) = (&spec.props[id.0], sample::readings(spec).filter(|reading| reading.1 == id));
                let raw = own.filter_map(|(id, _, column)| {
                    let reading = &readings.iter().find(|reading| reading.0 == id)?.1;
                    Some((spec.columns[column.0].name.clone(), reading.value.clone(), reading.line.number()))
                });
                Fact {
                    name: proposition.name.clone(),
                    holds: values.event.has(prop),
                    definition: proposition.written.clone(),
                    looks_back: proposition.expr.looks_back(),
                    component: spec.components[proposition.component.0].name.clone(),
                    file: files[proposition.component.0].clone(),
                    values: raw.collect(),
                }
            };
            values.props.iter().map(fact).collect()
        };
        let origin = self.shape.origin.as_ref().map(|(operator, expired, values)| Origin {
            tick: self.started,
            demand: property.notation(spec.timing.tick).formula(operator),
            expired: *expired,
            facts: facts(*values, &evidence.then),
        });
        Explanation { facts: facts(self.shape.now, &evidence.now), origin }
    }
}
