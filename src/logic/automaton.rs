//! A formula compiled to its first state and the temporal atoms that later states are made of.

use super::diagram::{Diagrams, Id, Var};
use super::{Binary, Bounds, Formula, Prop, Unary, deep};

/// The largest bound of a temporal operator, in ticks.
pub const MAX_BOUND: u32 = 4_000_000_000;

/// Past facts take the ranks below this one, oldest first.
pub(super) const STATE_RANK: u32 = 1 << 20;

/// A variable of a state or an obligation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    /// `prop` held `age` ticks before the last tick that was read: the paper's X̄ᵐp, with m = `age` + 1.
    Fact {
        age: u32,
        prop: Prop,
    },
    /// The proposition holds at the next tick.
    Prop(Prop),
    Until(Until),
    /// Marks a state on which the exact test ran out of budget. It and its successors are only progressed.
    GaveUp,
}

/// `hold U[from, to] goal` of a [`Family`], counted from the next tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Until {
    pub family: u32,
    pub from: u32,
    pub to: u32,
}

impl Until {
    pub const UNBOUNDED: u32 = u32::MAX;

    pub fn is_bounded(self) -> bool {
        self.to != Until::UNBOUNDED
    }

    /// What is left of it after `ticks` ticks, none of which ends it.
    pub fn after(self, ticks: u32) -> Until {
        let to = if self.is_bounded() { self.to - ticks } else { self.to };
        Until { family: self.family, from: self.from.saturating_sub(ticks), to }
    }
}

impl From<Atom> for Var {
    #[inline]
    fn from(atom: Atom) -> Var {
        let (rank, group, step) = match atom {
            Atom::Fact { age, prop } => (STATE_RANK - 1 - age, prop.0.into(), 0),
            Atom::Prop(prop) => (STATE_RANK, prop.0.into(), 0),
            Atom::Until(until) => (STATE_RANK + 1 + until.from, until.family, until.to),
            Atom::GaveUp => (u32::MAX, 0, 0),
        };
        Var { rank, group, step }
    }
}

impl From<Var> for Atom {
    #[inline]
    fn from(var: Var) -> Atom {
        match var.rank {
            ..STATE_RANK => Atom::Fact { age: STATE_RANK - 1 - var.rank, prop: Prop(var.group as u8) },
            STATE_RANK => Atom::Prop(Prop(var.group as u8)),
            u32::MAX => Atom::GaveUp,
            rank => Atom::Until(Until { family: var.group, from: rank - STATE_RANK - 1, to: var.step }),
        }
    }
}

/// The operands that untils with different counters share. Every temporal operator is an until or its negation.
pub(super) struct Family {
    pub hold: Id,
    pub goal: Id,
    /// An `X`: it turns into its goal after one tick.
    pub is_next: bool,
    /// The first subformula that used it, for printing.
    pub written: Formula,
}

/// A compiled formula. Its ids are valid in every [`super::Logic`] made from it.
pub struct Automaton {
    pub(super) store: Diagrams,
    pub(super) families: Vec<Family>,
    pub(super) props: usize,
    pub(super) initial: Id,
}

impl Automaton {
    /// Compiles a formula over the first `props` propositions, unless its diagrams outgrow the store.
    pub fn new(formula: &Formula, props: usize) -> Option<Automaton> {
        let store = Diagrams::new(u64::MAX);
        let mut automaton = Automaton { store, families: Vec::new(), props, initial: Id::FALSE };
        automaton.initial = automaton.compile(formula);
        (!automaton.store.exhausted()).then_some(automaton)
    }

    pub fn initial(&self) -> Id {
        self.initial
    }

    pub fn props(&self) -> usize {
        self.props
    }

    pub(super) fn family(&self, until: Until) -> &Family {
        &self.families[until.family as usize]
    }

    fn compile(&mut self, formula: &Formula) -> Id {
        if let Some(closed) = formula.without_open_window() {
            return self.compile(&closed);
        }
        deep(|| match formula {
            Formula::Const(value) => Id::constant(*value),
            Formula::Prop(prop) => self.store.var(Atom::Prop(*prop).into()),
            Formula::And(parts) => self.join(parts, Id::TRUE, Diagrams::and),
            Formula::Or(parts) => self.join(parts, Id::FALSE, Diagrams::or),
            Formula::Unary(Unary::Not, operand) => {
                let operand = self.compile(operand);
                self.store.not(operand)
            }
            Formula::Unary(operator, operand) => {
                let operand = self.compile(operand);
                match *operator {
                    Unary::Eventually(bounds) => self.until(Id::TRUE, operand, bounds, formula),
                    Unary::Always(bounds) => self.release(Id::FALSE, operand, bounds, formula),
                    _ => self.until(Id::TRUE, operand, Some(Bounds { from: 1, to: 1 }), formula),
                }
            }
            Formula::Binary(operator @ (Binary::Implies | Binary::Iff), left, right) => {
                let left = self.compile(left);
                let right = self.compile(right);
                let otherwise = if *operator == Binary::Iff { self.store.not(right) } else { Id::TRUE };
                self.store.ite(left, right, otherwise)
            }
            Formula::Binary(operator, left, right) => {
                let left = self.compile(left);
                let right = self.compile(right);
                match *operator {
                    Binary::Until(bounds) => self.until(left, right, bounds, formula),
                    Binary::Release => self.release(left, right, None, formula),
                    _ => {
                        let either = self.store.or(left, right);
                        self.release(right, either, None, formula)
                    }
                }
            }
        })
    }

    /// Joins from the right, so that each step adds to the top of the diagram.
    fn join(&mut self, parts: &[Formula], unit: Id, join: fn(&mut Diagrams, Id, Id) -> Id) -> Id {
        let parts: Vec<Id> = parts.iter().map(|part| self.compile(part)).collect();
        parts.into_iter().rfold(unit, |rest, part| join(&mut self.store, part, rest))
    }

    fn release(&mut self, left: Id, right: Id, bounds: Option<Bounds>, written: &Formula) -> Id {
        let hold = self.store.not(left);
        let goal = self.store.not(right);
        let until = self.until(hold, goal, bounds, written);
        self.store.not(until)
    }

    fn until(&mut self, hold: Id, goal: Id, bounds: Option<Bounds>, written: &Formula) -> Id {
        let Bounds { from, to } = bounds.unwrap_or(Bounds { from: 0, to: Until::UNBOUNDED });
        if to == 0 || goal == Id::FALSE || (goal == Id::TRUE && (from == 0 || hold == Id::TRUE)) {
            return goal;
        }
        let is_next = matches!(written, Formula::Unary(Unary::Next, _));
        let known = self.families.iter().position(|f| (f.hold, f.goal, f.is_next) == (hold, goal, is_next));
        let family = known.unwrap_or_else(|| {
            self.families.push(Family { hold, goal, is_next, written: written.clone() });
            self.families.len() - 1
        });
        let until = Until { family: family as u32, from, to };
        self.store.var(Atom::Until(until).into())
    }
}
