//! LTL formulae as users write them: the paper's Definition 1, with windows on `F`, `G` and `U`.

use super::{Prop, Props, deep};

/// An inclusive window of ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bounds {
    pub from: u32,
    pub to: u32,
}

impl Bounds {
    /// The end of `[m, inf]`.
    pub const NO_END: u32 = u32::MAX;

    pub fn end(self) -> Option<u32> {
        (self.to != Bounds::NO_END).then_some(self.to)
    }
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
            Formula::Unary(Unary::Eventually(bounds) | Unary::Always(bounds), _)
            | Formula::Binary(Binary::Until(bounds), ..)
                if bounds.and_then(Bounds::end).is_none() =>
            {
                false
            }
            Formula::Binary(Binary::WeakUntil | Binary::Release, ..) => false,
            Formula::Unary(_, operand) => operand.is_bounded(),
            Formula::Binary(_, left, right) => left.is_bounded() && right.is_bounded(),
            Formula::And(parts) | Formula::Or(parts) => parts.iter().all(Formula::is_bounded),
        })
    }

    /// The same meaning in two operators, if the top one has a window with a start and no end: `F[m, inf] a` is
    /// `F[m, m] F a`, and so on.
    pub(super) fn without_open_window(&self) -> Option<Formula> {
        let start =
            |bounds: &Option<Bounds>| bounds.filter(|b| b.end().is_none()).map(|b| Some(Bounds { to: b.from, ..b }));
        let twice = |operator: fn(Option<Bounds>) -> Unary, bounds, operand: &Formula| {
            Some(Formula::unary(operator(start(bounds)?), Formula::unary(operator(None), operand.clone())))
        };
        match self {
            Formula::Unary(Unary::Eventually(bounds), operand) => twice(Unary::Eventually, bounds, operand),
            Formula::Unary(Unary::Always(bounds), operand) => twice(Unary::Always, bounds, operand),
            Formula::Binary(Binary::Until(bounds), hold, goal) => {
                let first = Binary::Until(start(bounds)?);
                let rest = Formula::Binary(Binary::Until(None), hold.clone(), goal.clone());
                Some(Formula::binary(first, (**hold).clone(), rest))
            }
            _ => None,
        }
    }

    /// The propositions that stand under an even number of negations, and those under an odd one. The left of `->`
    /// counts as negated, and both sides of `<->` as both.
    pub fn polarities(&self) -> [Props; 2] {
        if matches!(self, Formula::Prop(_) | Formula::Binary(Binary::Iff, ..)) {
            return [self.props(), if matches!(self, Formula::Prop(_)) { Props::NONE } else { self.props() }];
        }
        let negates_first = matches!(self, Formula::Unary(Unary::Not, _) | Formula::Binary(Binary::Implies, ..));
        let mut all = [Props::NONE; 2];
        for (at, operand) in self.operands().into_iter().enumerate() {
            let [even, odd] = deep(|| operand.polarities());
            all = if at == 0 && negates_first { [all[0] | odd, all[1] | even] } else { [all[0] | even, all[1] | odd] };
        }
        all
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
