//! The present values of all columns and propositions: runs a spec's program on rows and ticks.

mod batch;

use std::sync::Arc;

use smallvec::SmallVec;

use super::eval::Scope;
use super::steps::{Now, Recall};
use super::store::{Captured, Occurrences, Reading, Store, Trace, differ};
use crate::demand::Margin;
use crate::source::{Cell, Content, Place};
use crate::spec::expr::Memory;
use crate::spec::program::{InputId, Output, Program, ReadingId, Rule, Slot, Watch};
use crate::spec::{ColumnId, PropId, Spec};
use crate::units::{Grid, Nanos, Tick};
use crate::value::Value;
pub use batch::{Batch, Sheet};

#[derive(Clone, Default)]
pub struct PropState {
    default: Option<bool>,
    is_ready: bool,
    /// Whether it has been false, and true, at a tick.
    pub has_been: [bool; 2],
    pub glitches: Occurrences,
    pub undefined: Occurrences,
}

#[derive(Clone, Default)]
struct ProbeState {
    is_ready: bool,
    /// How often it has changed since the last tick, and where first. Its first value is a change too.
    changes: u32,
    /// The row after which it last ran.
    row: u64,
    changed_at: Origin,
    /// For [`Watch::Value`], its value at the last tick.
    before: Option<Value>,
}

/// The source and the line of a row.
type Origin = (Option<usize>, Place);

struct Sample {
    value: Value,
    time: Nanos,
    cells: Captured,
}

/// The latest sample of a `prev` or a `rate`, and the one that it is compared with.
#[derive(Default)]
struct Samples {
    latest: Option<Sample>,
    earlier: Option<Sample>,
}

/// What a row that sets a slot sets off.
#[derive(Clone, Default)]
struct Watchers {
    samplers: Vec<usize>,
    probes: Vec<usize>,
}

/// The slots that the latest records have set, and whose probes have not run. Records of several topics with one stamp
/// are one state of the log, so nothing may be seen between them.
#[derive(Default)]
struct Unprobed {
    slots: Vec<Slot>,
    source: usize,
    time: Nanos,
    line: Place,
}

impl Unprobed {
    /// Whether a row is of the same instant, and sets only other columns.
    fn goes_with(&self, program: &Program, source: usize, time: Nanos, cells: &[Cell]) -> bool {
        let is_set = |slot: Slot| self.slots.contains(&slot);
        let sets_again = |cell: &Cell| is_set(cell.column) || program.missing[cell.column.0].is_some_and(is_set);
        (source, time) == (self.source, self.time) && !cells.iter().any(sets_again)
    }
}

pub struct Signals {
    program: Arc<Program>,
    running: Running,
    is_plain: bool,
}

/// All that changes, apart from the program so that both can be borrowed.
struct Running {
    store: Store,
    /// By slot.
    watchers: Vec<Watchers>,
    samples: Vec<Samples>,
    probes: Vec<ProbeState>,
    unprobed: Unprobed,
    recalls: Vec<Recall>,
    states: Vec<PropState>,
    /// Each proposition at the present tick.
    truths: Vec<Option<bool>>,
    /// By input: the latest tick at which it was sent.
    sent_at: Vec<Tick>,
    /// The last line that has been applied of each source.
    lines: Vec<Place>,
    rows: u64,
    /// The units of the grid in a second; where rows are ticks, in a tick.
    scale: f64,
    /// The tick at which the steps last ran, and the length of a tick as a clock counts it.
    evaluated_at: Tick,
    tick_length: f64,
}

impl Signals {
    pub fn new(spec: &Spec, source_count: usize) -> Signals {
        let program = spec.program.clone();
        let mut slots = vec![None; program.slots];
        let mut watchers = vec![Watchers::default(); program.slots];
        for (index, sampler) in program.samplers.iter().enumerate() {
            for slot in &sampler.triggers {
                watchers[slot.0].samplers.push(index);
            }
        }
        for (index, probe) in program.probes.iter().enumerate() {
            for slot in &probe.triggers {
                watchers[slot.0].probes.push(index);
            }
            slots[probe.slot.0] = (probe.watch == Watch::Seen).then(|| Value::flag(false));
        }
        let running = Running {
            store: Store { slots, traces: vec![Trace::default(); program.slots], kept: vec![None; program.kept] },
            watchers,
            samples: program.samplers.iter().map(|_| Samples::default()).collect(),
            probes: vec![ProbeState::default(); program.probes.len()],
            unprobed: Unprobed::default(),
            recalls: program.steps.iter().map(|step| Recall::new(&step.rule)).collect(),
            states: spec.props.iter().map(|prop| PropState { default: prop.default, ..PropState::default() }).collect(),
            truths: vec![None; spec.props.len()],
            sent_at: vec![Tick::NEVER; program.inputs.len()],
            lines: vec![Place(0); source_count],
            rows: 0,
            scale: if spec.timing.tick.is_some() { 1e9 } else { 1.0 },
            evaluated_at: Tick(0),
            tick_length: spec.timing.tick.map_or(1.0, Nanos::as_seconds),
        };
        Signals { is_plain: program.is_plain(), program, running }
    }

    #[inline]
    pub fn truth(&self, prop: PropId) -> Option<bool> {
        self.running.truths[prop.0]
    }

    pub fn truths(&self) -> &[Option<bool>] {
        &self.running.truths
    }

    /// How many rows have been applied.
    #[inline]
    pub fn rows(&self) -> u64 {
        self.running.rows
    }

    pub fn lines(&self) -> &[Place] {
        &self.running.lines
    }

    #[inline]
    pub fn reading(&self, id: ReadingId) -> Option<Reading> {
        self.running.store.read(&self.program.readings[id.0].source)
    }

    /// How far a proposition with a gauge is on its true side, from a tick of the latest stretch on.
    #[inline]
    pub fn margin(&self, prop: PropId, tick: Tick) -> Option<Margin> {
        let gauge = self.program.gauges[prop.0].as_ref()?;
        let running = &self.running;
        let scope = Scope::new(&running.store.slots);
        let mut least = f64::INFINITY;
        for (lesser, greater) in &gauge.pairs {
            least = least.min(Some(scope.number(greater)? - scope.number(lesser)?).filter(|gap| !gap.is_nan())?);
        }
        let is_running = |clock: &(usize, f64)| !matches!(running.recalls[clock.0], Recall::Start(None));
        let per_tick = gauge.clock.filter(is_running).map_or(0.0, |clock| clock.1 * running.tick_length);
        let at_first = least + per_tick * (tick - running.evaluated_at) as f64;
        let sign = if gauge.is_negated { -1.0 } else { 1.0 };
        Some(Margin { at_first: sign * at_first, per_tick: sign * per_tick })
    }

    /// Whether an input got a new value at this tick, which must be one of the latest stretch.
    pub fn was_sent(&self, input: InputId, tick: Tick) -> bool {
        self.running.sent_at[input.0] == tick
    }

    /// The value of an input, and whether all that it is made of has one.
    pub fn input(&self, id: InputId) -> (Option<&Value>, bool) {
        let input = &self.program.inputs[id.0];
        let slots = &self.running.store.slots;
        (slots[input.slot.0].as_ref(), input.awaited.iter().all(|slot| slots[slot.0].is_some()))
    }

    /// Takes an input from a component whose rows are elsewhere.
    pub(super) fn receive(&mut self, id: InputId, value: Option<Value>, is_whole: bool) {
        let input = &self.program.inputs[id.0];
        let slots = &mut self.running.store.slots;
        slots[input.slot.0] = value;
        for slot in input.awaited.iter().filter(|_| is_whole) {
            slots[slot.0].get_or_insert(Value::flag(true));
        }
    }

    /// Takes their values from these propositions, for the present tick.
    pub(super) fn blank(&mut self, props: &[PropId]) {
        for prop in props.iter() {
            self.running.truths[prop.0] = None;
        }
    }

    /// As [`Signals::evaluate`], for some steps of one output.
    pub(super) fn evaluate_one(&mut self, output: usize, steps: &[usize], tick: Tick, grid: Grid) -> Tick {
        let program = &*self.program;
        let running = &mut self.running;
        let wake = steps.iter().map(|&index| running.run_step(program, index, tick, grid)).min();
        running.set_truth(&program.outputs[output]);
        wake.unwrap_or(Tick::NEVER)
    }

    pub fn trace(&self, column: ColumnId) -> &Trace {
        &self.running.store.traces[column.0]
    }

    pub(super) fn state(&self, prop: PropId) -> &PropState {
        &self.running.states[prop.0]
    }

    /// The one of these columns that came last, and its first line.
    pub fn last_to_come(&self, columns: &[ColumnId]) -> Option<(ColumnId, Place)> {
        let last = columns.iter().max_by_key(|&&column| self.trace(column).first)?;
        Some((*last, self.trace(*last).first.1))
    }

    #[inline]
    pub(super) fn apply(&mut self, source: usize, time: Nanos, line: Place, cells: &[Cell]) {
        let program = &*self.program;
        let running = &mut self.running;
        if !running.unprobed.slots.is_empty() && !running.unprobed.goes_with(program, source, time, cells) {
            running.probe_records(program);
        }
        running.lines[source] = line;
        running.rows += 1;
        if !cells.is_empty() {
            running.apply(program, (source, time, line), cells);
        }
    }

    /// Gives every proposition its value at `tick`. Returns the first later tick at which one may change with no
    /// new row.
    #[inline]
    pub(super) fn evaluate(&mut self, tick: Tick, grid: Grid) -> Tick {
        let program = &*self.program;
        let running = &mut self.running;
        if !running.unprobed.slots.is_empty() {
            running.probe_records(program);
        }
        running.evaluated_at = tick;
        let mut wake = running.close_probes(program, tick);
        for output in &program.outputs {
            for index in output.steps.clone() {
                wake = wake.min(running.run_step(program, index, tick, grid));
            }
            running.set_truth(output);
        }
        wake
    }

    /// Forgets what was seen before the tick that has just closed.
    #[inline]
    pub(super) fn end_tick(&mut self) {
        let store = &mut self.running.store;
        for probe in self.program.probes.iter().filter(|probe| probe.watch == Watch::Seen) {
            if store.slots[probe.slot.0].replace(Value::flag(false)).is_some_and(|seen| seen.holds()) {
                store.hide(&probe.capture);
            }
        }
    }
}

impl Running {
    #[inline]
    fn apply(&mut self, program: &Program, (source, time, line): (usize, Nanos, Place), cells: &[Cell]) {
        let mut set = SmallVec::<[Slot; 16]>::new();
        for cell in cells {
            let is_mark = !matches!(cell.content, Content::Value(_));
            if let Content::Value(value) = &cell.content {
                self.set(cell.column, value, time, line);
                set.push(cell.column);
            } else {
                let trace = &mut self.store.traces[cell.column.0];
                trace.nans.add_if(cell.content == Content::Nan && trace.samples > 0, (Some(source), line));
            }
            if let Some(slot) = program.missing[cell.column.0] {
                self.set(slot, &Value::flag(is_mark), time, line);
                set.push(slot);
            }
        }
        if !program.samplers.is_empty() {
            self.run_samplers(program, &set, time, (Some(source), line));
        }
        if line.is_record() {
            let mut slots = std::mem::take(&mut self.unprobed.slots);
            slots.extend(set);
            self.unprobed = Unprobed { slots, source, time, line };
        } else {
            self.run_probes(program, &set, (Some(source), line));
        }
    }

    #[inline(always)]
    fn run_probes(&mut self, program: &Program, set: &[Slot], origin: Origin) {
        for slot in set {
            for at in 0..self.watchers[slot.0].probes.len() {
                self.run_probe(program, self.watchers[slot.0].probes[at], origin);
            }
        }
    }

    #[inline(never)]
    fn probe_records(&mut self, program: &Program) {
        let mut slots = std::mem::take(&mut self.unprobed.slots);
        self.run_probes(program, &slots, (Some(self.unprobed.source), self.unprobed.line));
        slots.clear();
        self.unprobed.slots = slots;
    }

    #[inline(always)]
    fn set_truth(&mut self, output: &Output) {
        let state = &mut self.states[output.prop.0];
        let slots = &mut self.store.slots;
        state.is_ready = state.is_ready || output.awaited.iter().all(|slot| slots[slot.0].is_some());
        let truth = slots[output.slot.0].as_ref().filter(|_| state.is_ready).map(Value::holds).or(state.default);
        self.truths[output.prop.0] = truth;
        if let Some(holds) = truth {
            state.has_been[usize::from(holds)] = true;
        }
        if let Some(shared) = output.shared {
            slots[shared.0] = truth.map(Value::flag);
        }
    }

    #[inline(always)]
    fn set(&mut self, slot: Slot, value: &Value, time: Nanos, line: Place) {
        value.store(&mut self.store.slots[slot.0]);
        let trace = &mut self.store.traces[slot.0];
        if trace.samples == 0 {
            trace.first = (time, line);
            trace.last = (time, line);
        }
        trace.longest_gap = trace.longest_gap.max(time - trace.last.0);
        trace.samples += 1;
        trace.last = (time, line);
    }

    #[inline(never)]
    fn run_samplers(&mut self, program: &Program, set: &[Slot], time: Nanos, origin: Origin) {
        let mut due: SmallVec<[usize; 8]> =
            set.iter().flat_map(|slot| &self.watchers[slot.0].samplers).copied().collect();
        due.sort_unstable();
        due.dedup();
        for index in due {
            let sampler = &program.samplers[index];
            let scope = Scope::new(&self.store.slots);
            let Some(value) =
                self.store.is_ready(&sampler.operand).then(|| scope.value(&sampler.operand.expr)).flatten()
            else {
                continue;
            };
            self.states[sampler.prop.0].undefined.add_if(scope.undefined.get(), origin);
            if let Memory::Samples(_) | Memory::Count(_) = sampler.function {
                let counts = matches!(sampler.function, Memory::Samples(_)) || value.holds();
                let slot = &mut self.store.slots[sampler.slot.0];
                *slot = Some(Value::Number(slot.as_ref().map_or(0.0, Value::number) + f64::from(u8::from(counts))));
                continue;
            }
            let Samples { latest, earlier } = &mut self.samples[index];
            let number = value.number();
            let before = latest.replace(Sample { value, time, cells: self.store.capture(&sampler.capture) });
            // Two samples at one instant have no rate, so it is taken against the last of an earlier one.
            if let Some(before) = before.filter(|before| sampler.function == Memory::Prev || before.time < time) {
                *earlier = Some(before);
            }
            let Some(earlier) = earlier else { continue };
            self.store.show(&sampler.capture, &earlier.cells);
            self.store.slots[sampler.slot.0] = Some(match sampler.function {
                Memory::Rate => {
                    Value::Number((number - earlier.value.number()) / ((time - earlier.time).0 as f64 / self.scale))
                }
                _ => earlier.value.clone(),
            });
        }
    }

    #[inline(always)]
    fn run_probe(&mut self, program: &Program, index: usize, origin: Origin) {
        let probe = &program.probes[index];
        let state = &mut self.probes[index];
        if std::mem::replace(&mut state.row, self.rows) == self.rows {
            return;
        }
        state.is_ready = state.is_ready || probe.watch == Watch::Seen || self.store.is_ready(&probe.operand);
        if !state.is_ready {
            return;
        }
        let scope = Scope::new(&self.store.slots);
        let undefined = &mut self.states[probe.prop.0].undefined;
        let changed = if probe.watch == Watch::Value {
            let now = scope.value(&probe.operand.expr);
            undefined.add_if(scope.undefined.get(), origin);
            let slot = &mut self.store.slots[probe.slot.0];
            let before = std::mem::replace(slot, now);
            slot.as_ref().is_some_and(|now| before.is_none_or(|before| differ(&before, now)))
        } else {
            let holds = scope.truth(&probe.operand.expr) == Some(true);
            undefined.add_if(scope.undefined.get(), origin);
            let before = self.store.slots[probe.slot.0].as_ref().map(Value::holds);
            if probe.watch == Watch::Seen {
                if holds && before != Some(true) {
                    self.store.slots[probe.slot.0] = Some(Value::flag(true));
                    self.store.show(&probe.capture, &self.store.capture(&probe.capture));
                }
                return;
            }
            Value::flag(holds).store(&mut self.store.slots[probe.slot.0]);
            before != Some(holds)
        };
        if state.changes == 0 {
            state.changed_at = origin;
        }
        state.changes += u32::from(changed);
    }

    /// Counts what changed and changed back since the last tick. Returns the next tick if a `seen` ends there.
    #[inline]
    fn close_probes(&mut self, program: &Program, tick: Tick) -> Tick {
        let mut wake = Tick::NEVER;
        for (probe, state) in program.probes.iter().zip(&mut self.probes) {
            let slot = &self.store.slots[probe.slot.0];
            if std::mem::take(&mut state.changes) >= 2 {
                let back_again = probe.watch != Watch::Value || state.before.is_none() || state.before == *slot;
                self.states[probe.prop.0].glitches.add_if(back_again, state.changed_at);
            }
            match probe.watch {
                Watch::Truth => {}
                Watch::Value => state.before.clone_from(slot),
                Watch::Seen if slot.as_ref().is_some_and(Value::holds) => wake = tick + 1,
                Watch::Seen => {}
            }
        }
        wake
    }

    fn run_step(&mut self, program: &Program, index: usize, tick: Tick, grid: Grid) -> Tick {
        let step = &program.steps[index];
        let mut now = Now { tick, grid, scale: self.scale, store: &mut self.store, undefined: false };
        let answer = now.run(step, &mut self.recalls[index]);
        self.states[step.prop.0].undefined.add_if(now.undefined, (None, Place(0)));
        let (Some(answer), slot) = (answer, &mut self.store.slots[step.slot.0]) else { return Tick::NEVER };
        if let Rule::Send(input, _) = step.rule {
            // The inbox changes only by a message, and that is counted.
            if is_same(slot.as_ref(), answer.value.as_ref()) {
                return answer.wake;
            }
            self.sent_at[input.0] = tick;
        }
        *slot = answer.value;
        answer.wake
    }
}

/// Whether an input needs no new message to go from one value to the other.
pub fn is_same(a: Option<&Value>, b: Option<&Value>) -> bool {
    a == b || matches!((a, b), (Some(Value::Number(a)), Some(Value::Number(b))) if a.is_nan() && b.is_nan())
}
