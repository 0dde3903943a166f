//! Splits propositions into what is evaluated after each row and what is evaluated at each tick.
//!
//! Both write to slots, which follow the spec's columns in number, so that what is left of an expression reads
//! them as it reads columns.

use crate::source::Line;
use crate::spec::expr::{Expr, Memory};
use crate::spec::{ColumnId, PropId, Spec};
use crate::units::Tick;
use crate::value::Value;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Watch {
    Truth,
    /// For `changed`.
    Value,
    /// For `seen`: the slot says whether it has held since the last tick.
    Sighting,
}

/// A part of a proposition that depends only on the present values. It is evaluated after each row that sets one of
/// its columns, which is how a change between two ticks is noticed.
pub struct Probe {
    pub prop: PropId,
    pub watch: Watch,
    pub expr: Expr,
    pub columns: Vec<ColumnId>,
    pub slot: usize,
    /// All its columns have had a value.
    pub ready: bool,
    /// How often it has changed since the last tick, and at which line first.
    pub changes: u32,
    pub changed_at: Line,
    /// For [`Watch::Value`], its value at the last tick.
    pub before: Option<Value>,
}

/// A part of a proposition that depends on earlier ticks.
pub struct Step {
    pub prop: PropId,
    pub slot: usize,
    pub rule: Rule,
}

pub enum Rule {
    /// `rose`, `fell` or `changed`, with the operand's value at the previous tick.
    Edge(Memory, Expr, Option<Value>),
    Held {
        operand: Expr,
        ticks: u64,
        since: Option<Tick>,
    },
    /// `limit` is what the age is compared with, if that does not itself move with time.
    Age {
        column: ColumnId,
        limit: Option<Expr>,
    },
    /// The whole of a proposition that has steps.
    Truth(Expr),
}

#[derive(Default)]
pub struct Program {
    pub probes: Vec<Probe>,
    /// Operands before their operators.
    pub steps: Vec<Step>,
    /// The slot of each proposition.
    pub outputs: Vec<usize>,
    pub slots: usize,
}

impl Program {
    pub fn new(spec: &Spec) -> Program {
        let mut program = Program { slots: spec.columns.len(), ..Program::default() };
        for (index, prop) in spec.props.iter().enumerate() {
            let id = PropId(index);
            let output = match program.lower(id, &prop.expr, Watch::Truth) {
                Expr::Column(slot) if prop.expr.is_timeless() => slot,
                rest => program.step(id, Rule::Truth(rest)),
            };
            program.outputs.push(output.0);
        }
        program
    }

    fn probe(&mut self, prop: PropId, expr: &Expr, watch: Watch) -> Expr {
        let (expr, columns, slot) = (expr.clone(), expr.columns(), self.slots);
        self.probes.push(Probe {
            prop,
            watch,
            expr,
            columns,
            slot,
            ready: false,
            changes: 0,
            changed_at: Line(0),
            before: None,
        });
        self.slots += 1;
        Expr::Column(ColumnId(slot))
    }

    fn step(&mut self, prop: PropId, rule: Rule) -> ColumnId {
        self.steps.push(Step { prop, slot: self.slots, rule });
        self.slots += 1;
        ColumnId(self.slots - 1)
    }

    /// What is left of an expression whose truth or value is `watched`.
    fn lower(&mut self, prop: PropId, expr: &Expr, watched: Watch) -> Expr {
        if expr.is_timeless() {
            return if expr.columns().is_empty() { expr.clone() } else { self.probe(prop, expr, watched) };
        }
        let rule = match expr {
            Expr::Not(operand) => return Expr::Not(Box::new(self.lower(prop, operand, Watch::Truth))),
            Expr::And(parts) => {
                return Expr::And(parts.iter().map(|part| self.lower(prop, part, Watch::Truth)).collect());
            }
            Expr::Or(parts) => {
                return Expr::Or(parts.iter().map(|part| self.lower(prop, part, Watch::Truth)).collect());
            }
            Expr::Function(function, x) => return Expr::Function(*function, self.operand(prop, x, None)),
            Expr::Arithmetic(operator, a, b) => {
                return Expr::Arithmetic(*operator, self.operand(prop, a, None), self.operand(prop, b, None));
            }
            Expr::Compare(comparison, a, b) => {
                return Expr::Compare(*comparison, self.operand(prop, a, Some(b)), self.operand(prop, b, Some(a)));
            }
            Expr::Const(_) | Expr::Column(_) | Expr::Matches(..) => return expr.clone(),
            Expr::Memory(Memory::Seen, operand) => return self.probe(prop, operand, Watch::Sighting),
            Expr::Memory(Memory::Held(ticks), operand) => {
                Rule::Held { operand: self.lower(prop, operand, Watch::Truth), ticks: *ticks, since: None }
            }
            Expr::Memory(Memory::Changed, operand) => {
                Rule::Edge(Memory::Changed, self.lower(prop, operand, Watch::Value), None)
            }
            Expr::Memory(edge, operand) => Rule::Edge(*edge, self.lower(prop, operand, Watch::Truth), None),
            Expr::Age(column) => Rule::Age { column: *column, limit: None },
        };
        Expr::Column(self.step(prop, rule))
    }

    /// What is left of a number, which may be compared with `other`.
    fn operand(&mut self, prop: PropId, expr: &Expr, other: Option<&Expr>) -> Box<Expr> {
        Box::new(match expr {
            _ if expr.is_timeless() => expr.clone(),
            Expr::Age(column) => {
                let limit = other.filter(|other| other.is_timeless()).cloned();
                Expr::Column(self.step(prop, Rule::Age { column: *column, limit }))
            }
            _ => self.lower(prop, expr, Watch::Value),
        })
    }
}
