//! The propositions of a spec, split into what is worked out after each row and what at each tick.
//!
//! Everything writes to a *slot*. The first slots are the spec's columns, so what is left of an expression reads
//! the results of its parts as it reads columns.

use std::ops::Range;

use super::expr::{Aggregate, Back, Expr, Memory};
use super::{ColumnId, ComponentId, PropId};

pub type Slot = ColumnId;

/// An entry of [`Program::readings`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReadingId(pub usize);

/// An entry of [`Program::inputs`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InputId(pub usize);

#[derive(Default)]
pub struct Program {
    pub slots: usize,
    /// Places for raw values that are kept after their column has moved on.
    pub kept: usize,
    /// By column: the slot that says whether its last cell was a missing mark, if anything asks.
    pub missing: Vec<Option<Slot>>,
    /// After a row these run first, operands before their functions; then the probes.
    pub samplers: Vec<Sampler>,
    pub probes: Vec<Probe>,
    /// At a tick, each output's steps run and give it its value. Outputs come after those that they read.
    pub steps: Vec<Step>,
    pub outputs: Vec<Output>,
    pub inputs: Vec<Input>,
    pub readings: Vec<Witness>,
    /// By proposition: the readings that show why it has its value, and the inputs that it is made of if it reads
    /// other components than its own.
    pub readings_of: Vec<Range<usize>>,
    pub inputs_of: Vec<Vec<InputId>>,
    /// By proposition, if it is one comparison of numbers.
    pub gauges: Vec<Option<Gauge>>,
}

/// A comparison, or a chain of two, holds by the least of the differences in its pairs.
#[derive(Clone)]
pub struct Gauge {
    /// What has to be the lesser, and the greater.
    pub pairs: Vec<(Expr, Expr)>,
    pub is_negated: bool,
    /// The step of a side that runs with time, and whether that adds to the difference (1) or takes from it (-1).
    pub clock: Option<(usize, f64)>,
}

impl Program {
    /// Whether each proposition is one test of the present values.
    pub fn is_plain(&self) -> bool {
        let is_probe = |slot: Slot| self.probes.iter().any(|probe| probe.slot == slot);
        self.steps.is_empty()
            && self.samplers.is_empty()
            && self.missing.iter().all(Option::is_none)
            && self.probes.iter().all(|probe| probe.watch == Watch::Truth)
            && self.outputs.iter().all(|output| output.shared.is_none() && is_probe(output.slot))
            && self.probes.len() == self.outputs.len()
    }

    pub fn readings_of(&self, prop: PropId) -> impl Iterator<Item = (ReadingId, &Witness)> + Clone {
        self.readings_of[prop.0].clone().map(|at| (ReadingId(at), &self.readings[at]))
    }
}

/// An expression over slots, and those slots.
#[derive(Clone)]
pub struct Operand {
    pub expr: Expr,
    pub needs: Vec<Slot>,
}

/// A function of the samples of an expression. A row that sets one of `triggers` makes a sample.
pub struct Sampler {
    pub prop: PropId,
    /// `Prev`, `Rate`, `Samples` or `Count`. The last two count in their slot until the tick takes the count.
    pub function: Memory,
    pub operand: Operand,
    pub triggers: Vec<Slot>,
    pub slot: Slot,
    pub capture: Capture,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Watch {
    Truth,
    /// For `changed`.
    Value,
    /// For `seen`: the slot says whether it has held since the last tick.
    Seen,
}

/// A part of a proposition that needs no tick. It is evaluated after each row that sets one of `triggers`, which is
/// how a change between two ticks is noticed.
pub struct Probe {
    pub prop: PropId,
    pub watch: Watch,
    pub operand: Operand,
    pub triggers: Vec<Slot>,
    pub slot: Slot,
    /// The row that a sighting was in.
    pub capture: Capture,
}

/// A part of a proposition that is worked out at ticks.
pub struct Step {
    pub prop: PropId,
    pub slot: Slot,
    pub rule: Rule,
    pub capture: Capture,
}

/// A `limit` is what a clock is compared with, if that does not itself move with time.
pub enum Rule {
    /// The whole of a proposition that has steps.
    Truth(Expr),
    /// Hands a value to whoever works out a proposition across components.
    Send(InputId, Operand),
    /// `rose`, `fell` or `changed`.
    Edge(Memory, Expr),
    Held(Expr, u64),
    Age {
        column: ColumnId,
        limit: Option<Expr>,
    },
    Duration {
        test: Operand,
        limit: Option<Expr>,
    },
    /// Sums what a sampler has counted in this slot.
    Total(Slot, u64),
    Ago(Operand, u64),
    Over(Aggregate, Operand, u64),
    At {
        test: Operand,
        value: Operand,
    },
    Since {
        hold: Operand,
        goal: Operand,
        window: Back,
    },
}

pub struct Output {
    pub prop: PropId,
    pub steps: Range<usize>,
    pub slot: Slot,
    /// It has no value of its own before all these have one.
    pub awaited: Vec<Slot>,
    /// Where other propositions read it, default included.
    pub shared: Option<Slot>,
}

/// One of the largest parts of a proposition across components that one component can work out by itself.
pub struct Input {
    pub from: ComponentId,
    pub is_truth: bool,
    /// The inbox: the value as it was last sent. It is all that the rest of the proposition can read.
    pub slot: Slot,
    pub reading: ReadingId,
    /// The steps that its own component runs for it, and the slots there that have to have a value.
    pub steps: Range<usize>,
    pub awaited: Vec<Slot>,
}

/// Copies raw values to the kept places from `into` on, and perhaps notes the tick in one more.
#[derive(Clone, Default)]
pub struct Capture {
    pub from: Vec<Source>,
    pub into: usize,
    pub tick: Option<usize>,
}

#[derive(Clone)]
pub enum Source {
    Column(ColumnId),
    Kept(usize),
    Computed(Expr),
}

/// Something that shows why a proposition has its value.
#[derive(Clone)]
pub struct Witness {
    pub label: String,
    pub role: Role,
    pub source: Source,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The cell of a column that counts at this tick, and one of an earlier row.
    Sample(ColumnId),
    Earlier(ColumnId),
    /// The value of a signal or a function.
    Derived,
    /// The number of a tick.
    Tick,
}

impl Role {
    pub fn column(self) -> Option<ColumnId> {
        match self {
            Role::Sample(column) | Role::Earlier(column) => Some(column),
            Role::Derived | Role::Tick => None,
        }
    }
}
