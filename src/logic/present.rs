//! Formulae with no future operator, whose truth one event settles.

use super::{Binary, Formula, PartialEvent, Prop, Props, Unary, deep};

/// With up to this many propositions, the truth for every event fits one [`Props`].
const TABLE_PROPS: usize = 8;

impl Formula {
    /// Its direct subformulae.
    pub fn operands(&self) -> Vec<&Formula> {
        match self {
            Formula::Const(_) | Formula::Prop(_) => Vec::new(),
            Formula::Unary(_, operand) => vec![operand],
            Formula::Binary(_, left, right) => vec![left, right],
            Formula::And(parts) | Formula::Or(parts) => parts.iter().collect(),
        }
    }

    /// Whether its top operator is about later ticks.
    pub fn is_temporal(&self) -> bool {
        match self {
            Formula::Unary(operator, _) => *operator != Unary::Not,
            Formula::Binary(operator, ..) => !matches!(operator, Binary::Implies | Binary::Iff),
            _ => false,
        }
    }

    /// Whether it has no future operator at all.
    pub fn is_present(&self) -> bool {
        !self.is_temporal() && deep(|| self.operands().into_iter().all(Formula::is_present))
    }

    /// The propositions in it.
    pub fn props(&self) -> Props {
        match self {
            Formula::Prop(prop) => Props::from_iter([*prop]),
            _ => deep(|| self.operands().into_iter().fold(Props::NONE, |all, operand| all | operand.props())),
        }
    }

    /// Its truth by Kleene's logic, if what `seen` shows of this tick settles it. Future operators are unknown.
    pub fn truth(&self, seen: &PartialEvent) -> Option<bool> {
        // `decisive` if any part is, even while others are unknown.
        let join = |decisive: bool, parts: &mut dyn Iterator<Item = Option<bool>>| {
            let mut known = true;
            for part in parts {
                if part == Some(decisive) {
                    return part;
                }
                known &= part.is_some();
            }
            known.then_some(!decisive)
        };
        match self {
            Formula::Const(value) => Some(*value),
            Formula::Prop(prop) => seen.get(*prop),
            Formula::Unary(Unary::Not, operand) => deep(|| operand.truth(seen)).map(|holds| !holds),
            Formula::And(parts) => deep(|| join(false, &mut parts.iter().map(|part| part.truth(seen)))),
            Formula::Or(parts) => deep(|| join(true, &mut parts.iter().map(|part| part.truth(seen)))),
            Formula::Binary(Binary::Implies, left, right) => {
                deep(|| join(true, &mut [left.truth(seen).map(|holds| !holds), right.truth(seen)].into_iter()))
            }
            Formula::Binary(Binary::Iff, left, right) => deep(|| Some(left.truth(seen)? == right.truth(seen)?)),
            Formula::Unary(..) | Formula::Binary(..) => None,
        }
    }

    /// Propositions whose values in `event` settle this formula, which has no future operator.
    pub fn settled_by(&self, event: Props) -> Props {
        let seen = PartialEvent::whole(event);
        let holds = |formula: &Formula| formula.truth(&seen) == Some(true);
        // Any one of these operands settles it. If there is none, it takes them all.
        let enough: Vec<&Formula> = match self {
            Formula::Prop(_) => return self.props(),
            Formula::And(parts) => parts.iter().filter(|part| !holds(part)).collect(),
            Formula::Or(parts) => parts.iter().filter(|part| holds(part)).collect(),
            Formula::Binary(Binary::Implies, left, _) if !holds(left) => vec![left],
            Formula::Binary(Binary::Implies, _, right) if holds(right) => vec![right],
            _ => Vec::new(),
        };
        deep(|| match enough.into_iter().map(|part| part.settled_by(event)).min_by_key(Props::len) {
            Some(fewest) => fewest,
            None => self.operands().into_iter().fold(Props::NONE, |all, operand| all | operand.settled_by(event)),
        })
    }
}

/// A formula with no future operator, made ready to be evaluated at every tick.
#[derive(Clone, Debug)]
pub struct Predicate {
    formula: Formula,
    /// If it has only the first few propositions: its truth for each event, by the event's bits.
    table: Option<Props>,
}

impl Predicate {
    pub fn new(formula: Formula) -> Predicate {
        debug_assert!(formula.is_present());
        let is_small = (formula.props() & !Props::first(TABLE_PROPS)).is_empty();
        let holds = |bits: &Prop| {
            let event = (0..TABLE_PROPS as u8).filter(|prop| bits.0 >> prop & 1 == 1).map(Prop).collect();
            formula.truth(&PartialEvent::whole(event)) == Some(true)
        };
        let table = is_small.then(|| (0..=u8::MAX).map(Prop).filter(holds).collect());
        Predicate { formula, table }
    }

    pub fn formula(&self) -> &Formula {
        &self.formula
    }

    #[inline]
    pub fn holds(&self, event: &Props) -> bool {
        match &self.table {
            Some(table) => table.has(Prop(event.low_bits() as u8)),
            None => self.formula.truth(&PartialEvent::whole(*event)) == Some(true),
        }
    }
}
