//! The present values of all columns and propositions.

use super::eval::Scope;
use super::program::{Program, Rule, Watch};
use crate::source::{Cell, Line};
use crate::spec::expr::Memory;
use crate::spec::{ColumnId, PropId, Spec};
use crate::units::{Grid, Nanos, Tick};
use crate::value::Value;

/// A raw value, and the line that it came from.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    pub value: Value,
    pub line: Line,
}

/// A column as one proposition reads it: an entry of [`readings`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReadingId(pub usize);

pub fn readings(spec: &Spec) -> impl Iterator<Item = (ReadingId, PropId, ColumnId)> {
    let pairs = spec
        .props
        .iter()
        .enumerate()
        .flat_map(|(at, prop)| prop.columns.iter().map(move |&column| (PropId(at), column)));
    pairs.enumerate().map(|(at, (prop, column))| (ReadingId(at), prop, column))
}

/// When a column has been sampled.
#[derive(Clone, Default)]
pub struct Trace {
    pub samples: u64,
    pub first: (Nanos, Line),
    pub last: (Nanos, Line),
    pub longest_gap: Nanos,
}

/// How often something happened to a proposition, and where first.
#[derive(Clone, Copy, Default)]
pub struct Occurrences {
    pub count: u64,
    pub line: Line,
}

impl Occurrences {
    #[inline]
    fn add_if(&mut self, happened: bool, line: Line) {
        if happened {
            *self = Occurrences { count: self.count + 1, line: if self.count == 0 { line } else { self.line } };
        }
    }
}

#[derive(Clone, Default)]
pub struct PropState {
    default: Option<bool>,
    /// The columns that it still waits for.
    awaited: Vec<ColumnId>,
    /// Whether it has been false, and true, at a tick.
    pub has_been: [bool; 2],
    pub glitches: Occurrences,
    pub undefined: Occurrences,
}

/// Where a reading is taken from.
enum Source {
    Column(ColumnId),
    /// A column read only in `seen` counts with the row that was seen, and not at all without one.
    Sighted {
        column: ColumnId,
        probes: Vec<usize>,
        row: Option<Reading>,
    },
}

pub struct Signals {
    program: Program,
    slots: Vec<Option<Value>>,
    sources: Vec<Source>,
    /// By column: the probes that read it.
    watchers: Vec<Vec<usize>>,
    pub(super) traces: Vec<Trace>,
    pub(super) states: Vec<PropState>,
    /// Each proposition at the present tick.
    truths: Vec<Option<bool>>,
    /// The last line that has been applied of each source.
    lines: Vec<Line>,
    rows: u64,
    timed: bool,
}

impl Signals {
    pub fn new(spec: &Spec, source_count: usize) -> Signals {
        let program = Program::new(spec);
        let (mut slots, mut watchers) = (vec![None; program.slots], vec![Vec::new(); spec.columns.len()]);
        let traces = vec![Trace::default(); spec.columns.len()];
        let mut states: Vec<PropState> =
            spec.props.iter().map(|prop| PropState { default: prop.default, ..PropState::default() }).collect();
        for (index, probe) in program.probes.iter().enumerate() {
            probe.columns.iter().for_each(|column| watchers[column.0].push(index));
            slots[probe.slot] = (probe.watch == Watch::Sighting).then(|| Value::flag(false));
        }
        let mut sources = Vec::new();
        for (_, prop, column) in readings(spec) {
            let sights = |&at: &usize| program.probes[at].prop == prop && program.probes[at].watch == Watch::Sighting;
            let probes: Vec<usize> = watchers[column.0].iter().copied().filter(sights).collect();
            let uses = |expr: &crate::spec::expr::Expr| expr.uses(column);
            if uses(&spec.props[prop.0].expr) > probes.iter().map(|&at| uses(&program.probes[at].expr)).sum() {
                states[prop.0].awaited.push(column);
                sources.push(Source::Column(column));
            } else {
                sources.push(Source::Sighted { column, probes, row: None });
            }
        }
        let (truths, lines, timed) =
            (vec![None; spec.props.len()], vec![Line(0); source_count], spec.timing.tick.is_some());
        Signals { program, slots, sources, watchers, traces, states, truths, lines, rows: 0, timed }
    }

    #[inline]
    pub fn truth(&self, prop: PropId) -> Option<bool> {
        self.truths[prop.0]
    }

    pub fn truths(&self) -> &[Option<bool>] {
        &self.truths
    }

    /// How many rows have been applied.
    #[inline]
    pub fn rows(&self) -> u64 {
        self.rows
    }

    pub fn lines(&self) -> &[Line] {
        &self.lines
    }

    #[inline]
    pub fn reading(&self, id: ReadingId) -> Option<(&Value, Line)> {
        match &self.sources[id.0] {
            Source::Column(column) => Some((self.slots[column.0].as_ref()?, self.traces[column.0].last.1)),
            Source::Sighted { row, .. } => row.as_ref().map(|row| (&row.value, row.line)),
        }
    }

    /// The line by which all these columns had come.
    pub fn first_line(&self, columns: &[ColumnId]) -> Line {
        columns.iter().map(|column| self.traces[column.0].first.1).max().unwrap_or_default()
    }

    /// The columns without which a proposition has no value.
    pub fn awaited(&self, prop: PropId) -> impl Iterator<Item = ColumnId> {
        self.states[prop.0].awaited.iter().copied().filter(|column| self.slots[column.0].is_none())
    }

    #[inline]
    pub(super) fn apply(&mut self, source: usize, time: Nanos, line: Line, cells: &[Cell]) {
        self.lines[source] = line;
        self.rows += 1;
        for cell in cells {
            cell.value.store(&mut self.slots[cell.column.0]);
            let trace = &mut self.traces[cell.column.0];
            if trace.samples == 0 {
                (trace.first, trace.last) = ((time, line), (time, line));
            }
            trace.longest_gap = trace.longest_gap.max(time - trace.last.0);
            (trace.samples, trace.last) = (trace.samples + 1, (time, line));
        }
        for cell in cells {
            for at in 0..self.watchers[cell.column.0].len() {
                self.run_probe(self.watchers[cell.column.0][at], line);
            }
        }
    }

    #[inline(always)]
    fn run_probe(&mut self, index: usize, line: Line) {
        let (probe, scope) = (&mut self.program.probes[index], Scope::new(&self.slots));
        probe.ready =
            probe.ready || probe.watch == Watch::Sighting || probe.columns.iter().all(|c| self.slots[c.0].is_some());
        if !probe.ready {
            return;
        }
        let changed = match probe.watch {
            Watch::Truth => {
                let (before, now) =
                    (self.slots[probe.slot].as_ref().map(Value::holds), scope.truth(&probe.expr) == Some(true));
                self.states[probe.prop.0].undefined.add_if(scope.undefined.get(), line);
                Value::flag(now).store(&mut self.slots[probe.slot]);
                before == Some(!now)
            }
            Watch::Value => {
                let now = scope.value(&probe.expr);
                self.states[probe.prop.0].undefined.add_if(scope.undefined.get(), line);
                let before = std::mem::replace(&mut self.slots[probe.slot], now);
                before.as_ref().zip(self.slots[probe.slot].as_ref()).is_some_and(|(before, now)| differ(before, now))
            }
            Watch::Sighting => {
                let first = scope.truth(&probe.expr) == Some(true) && self.slots[probe.slot] != Some(Value::flag(true));
                self.states[probe.prop.0].undefined.add_if(scope.undefined.get(), line);
                if first {
                    self.slots[probe.slot] = Some(Value::flag(true));
                    self.keep_sighting(index);
                }
                return;
            }
        };
        if probe.changes == 0 {
            probe.changed_at = line;
        }
        probe.changes += u32::from(changed);
    }

    fn keep_sighting(&mut self, probe: usize) {
        for source in &mut self.sources {
            if let Source::Sighted { column, probes, row } = source
                && probes.contains(&probe)
            {
                *row = self.slots[column.0].clone().map(|value| Reading { value, line: self.traces[column.0].last.1 });
            }
        }
    }

    /// Gives every proposition its value at `tick`. Returns the first later tick at which one may change with no
    /// new row.
    #[inline]
    pub(super) fn evaluate(&mut self, tick: Tick, grid: Grid) -> Tick {
        let mut wake = Tick::NEVER;
        for probe in &mut self.program.probes {
            if std::mem::take(&mut probe.changes) >= 2 {
                let back_again = probe.watch != Watch::Value || probe.before == self.slots[probe.slot];
                self.states[probe.prop.0].glitches.add_if(back_again, probe.changed_at);
            }
            match probe.watch {
                Watch::Truth => {}
                Watch::Value => probe.before.clone_from(&self.slots[probe.slot]),
                Watch::Sighting if self.slots[probe.slot].as_ref().is_some_and(Value::holds) => wake = tick + 1,
                Watch::Sighting => {}
            }
        }
        for index in 0..self.program.steps.len() {
            wake = wake.min(self.run_step(index, tick, grid));
        }
        for ((state, truth), &slot) in self.states.iter_mut().zip(&mut self.truths).zip(&self.program.outputs) {
            if !state.awaited.is_empty() && state.awaited.iter().all(|column| self.slots[column.0].is_some()) {
                state.awaited.clear();
            }
            *truth = self.slots[slot].as_ref().filter(|_| state.awaited.is_empty()).map(Value::holds).or(state.default);
            truth.iter().for_each(|&holds| state.has_been[usize::from(holds)] = true);
        }
        wake
    }

    fn run_step(&mut self, index: usize, tick: Tick, grid: Grid) -> Tick {
        let (step, scope) = (&mut self.program.steps[index], Scope::new(&self.slots));
        let (value, wake) = match &mut step.rule {
            Rule::Truth(expr) => (scope.truth(expr).map(Value::flag), Tick::NEVER),
            Rule::Edge(edge, operand, before) => {
                let now =
                    if *edge == Memory::Changed { scope.value(operand) } else { scope.truth(operand).map(Value::flag) };
                let fired = now.as_ref().map(|now| {
                    let changed = before.as_ref().is_some_and(|before| differ(before, now));
                    changed && (*edge == Memory::Changed || now.holds() == (*edge == Memory::Rose))
                });
                *before = now;
                (fired.map(Value::flag), if fired == Some(true) { tick + 1 } else { Tick::NEVER })
            }
            Rule::Held { operand, ticks, since } => {
                let holds = scope.truth(operand);
                *since = (holds == Some(true)).then(|| since.unwrap_or(tick));
                let due = since.map_or(Tick::NEVER, |since| since + *ticks);
                (holds.map(|_| Value::flag(due <= tick)), if due > tick { due } else { Tick::NEVER })
            }
            Rule::Age { column, .. } if self.slots[column.0].is_none() => (None, Tick::NEVER),
            Rule::Age { column, limit } => {
                let (sampled, scale) = (self.traces[column.0].last.0, if self.timed { 1e9 } else { 1.0 });
                let age = Value::Number((grid.instant(tick) - sampled).0 as f64 / scale);
                // The comparison can only turn within a tick of where the age passes its limit.
                let passes = limit
                    .as_ref()
                    .and_then(|limit| scope.value(limit))
                    .map(|limit| grid.tick_at(sampled + Nanos((limit.number() * scale) as i64)));
                let wake =
                    passes.map_or(
                        tick + 1,
                        |passes| if tick > passes + 1 { Tick::NEVER } else { passes.back(1).max(tick + 1) },
                    );
                (Some(age), wake)
            }
        };
        self.states[step.prop.0].undefined.add_if(scope.undefined.get(), Line(0));
        self.slots[step.slot] = value;
        wake
    }

    /// Forgets what was seen before the tick that has just closed.
    #[inline]
    pub(super) fn end_tick(&mut self) {
        let mut any = false;
        for probe in self.program.probes.iter().filter(|probe| probe.watch == Watch::Sighting) {
            any |= self.slots[probe.slot].replace(Value::flag(false)).is_some_and(|seen| seen.holds());
        }
        for source in self.sources.iter_mut().take_while(|_| any) {
            if let Source::Sighted { row, .. } = source {
                *row = None;
            }
        }
    }
}

/// `1` and `true` are the same value, and an undefined result equals another.
#[inline]
fn differ(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Number(a), Value::Number(b)) if a.is_nan() && b.is_nan() => false,
        _ => a.compare(b).is_none_or(|order| order.is_ne()),
    }
}
