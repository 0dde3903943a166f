//! LTL formulae as users write them: the paper's Definition 1, with windows on `F`, `G` and `U`.

use super::{Prop, deep};

/// An inclusive window of ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bounds {
    pub from: u32,
    pub to: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Not,
    Next,
    Eventually(Option<Bounds>),
    Always(Option<Bounds>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Implies,
    Iff,
    /// The right side holds at some tick of the window, and the left side at every tick from now until before it.
    Until(Option<Bounds>),
    WeakUntil,
    Release,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    Const(bool),
    Prop(Prop),
    Unary(Unary, Box<Formula>),
    Binary(Binary, Box<Formula>, Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
}

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Binding {
    Arrow,
    Or,
    And,
    Until,
    Unary,
}

impl Formula {
    pub fn unary(operator: Unary, operand: Formula) -> Formula {
        Formula::Unary(operator, Box::new(operand))
    }

    pub fn binary(operator: Binary, left: Formula, right: Formula) -> Formula {
        Formula::Binary(operator, Box::new(left), Box::new(right))
    }

    /// The negation, without a double `¬`.
    pub fn negated(&self) -> Formula {
        match self {
            Formula::Const(value) => Formula::Const(!value),
            Formula::Unary(Unary::Not, operand) => (**operand).clone(),
            _ => Formula::unary(Unary::Not, self.clone()),
        }
    }

    /// Whether a violation starts a new episode: the top operator is an unbounded `G`.
    pub fn rearms(&self) -> bool {
        matches!(self, Formula::Unary(Unary::Always(None), _))
    }

    /// Whether it reads like a rule for every tick, yet is only about the first few: it starts with no temporal
    /// operator, and has no unbounded one.
    pub fn lacks_always(&self) -> bool {
        let starts_plainly =
            matches!(self, Formula::Prop(_) | Formula::Unary(Unary::Not, _)) || self.binding() < Binding::Until;
        starts_plainly && self.is_bounded()
    }

    fn is_bounded(&self) -> bool {
        deep(|| match self {
            Formula::Const(_) | Formula::Prop(_) => true,
            Formula::Unary(Unary::Eventually(None) | Unary::Always(None), _) => false,
            Formula::Binary(Binary::Until(None) | Binary::WeakUntil | Binary::Release, ..) => false,
            Formula::Unary(_, operand) => operand.is_bounded(),
            Formula::Binary(_, left, right) => left.is_bounded() && right.is_bounded(),
            Formula::And(parts) | Formula::Or(parts) => parts.iter().all(Formula::is_bounded),
        })
    }

    /// The formula with `leaf(p)` in place of each proposition `p`.
    pub fn substitute(&self, leaf: &impl Fn(Prop) -> Formula) -> Formula {
        let each = |parts: &[Formula]| parts.iter().map(|part| part.substitute(leaf)).collect();
        deep(|| match self {
            Formula::Const(_) => self.clone(),
            Formula::Prop(prop) => leaf(*prop),
            Formula::Unary(operator, operand) => Formula::unary(*operator, operand.substitute(leaf)),
            Formula::Binary(operator, a, b) => Formula::binary(*operator, a.substitute(leaf), b.substitute(leaf)),
            Formula::And(parts) => Formula::And(each(parts)),
            Formula::Or(parts) => Formula::Or(each(parts)),
        })
    }

    pub(super) fn binding(&self) -> Binding {
        match self {
            Formula::Binary(Binary::Implies | Binary::Iff, ..) => Binding::Arrow,
            Formula::Or(_) => Binding::Or,
            Formula::And(_) => Binding::And,
            Formula::Binary(..) => Binding::Until,
            _ => Binding::Unary,
        }
    }
}
