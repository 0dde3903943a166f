//! Evaluates expressions over numbered slots. `None` is a value that is not known yet.

use std::cell::Cell;

use crate::spec::expr::Expr;
use crate::value::Value;

pub struct Scope<'a> {
    slots: &'a [Option<Value>],
    /// Some arithmetic had no result, such as `0 / 0`.
    pub undefined: Cell<bool>,
}

impl<'a> Scope<'a> {
    pub fn new(slots: &'a [Option<Value>]) -> Scope<'a> {
        Scope { slots, undefined: Cell::new(false) }
    }

    #[inline]
    pub fn truth(&self, expr: &Expr) -> Option<bool> {
        match expr {
            Expr::Column(slot) => self.slots[slot.0].as_ref().map(Value::holds),
            _ if let Some((slot, comparison, limit)) = expr.as_threshold()
                && let Some(Value::Number(number)) = self.slots[slot.0] =>
            {
                Some(comparison.holds_of(number, limit))
            }
            _ => self.compound_truth(expr),
        }
    }

    fn compound_truth(&self, expr: &Expr) -> Option<bool> {
        match expr {
            Expr::Not(operand) => self.truth(operand).map(|holds| !holds),
            Expr::And(parts) => self.first_that_is(false, parts),
            Expr::Or(parts) => self.first_that_is(true, parts),
            Expr::Compare(comparison, a, b) => self.with(a, |a| self.with(b, |b| Some(comparison.holds(a.compare(b))))),
            Expr::Matches(subject, regex) => {
                self.with(subject, |value| Some(matches!(value, Value::Text(text) if regex.is_match(text))))
            }
            _ => self.with(expr, |value| Some(value.holds())),
        }
    }

    /// `decisive` if any part is, even while others are unknown.
    fn first_that_is(&self, decisive: bool, parts: &[Expr]) -> Option<bool> {
        let mut known = true;
        for part in parts {
            match self.truth(part) {
                Some(holds) if holds == decisive => return Some(decisive),
                other => known &= other.is_some(),
            }
        }
        known.then_some(!decisive)
    }

    #[inline]
    pub fn number(&self, expr: &Expr) -> Option<f64> {
        self.with(expr, |value| Some(value.number()))
    }

    /// Lends the value of `expr` to `then`.
    #[inline]
    fn with<T>(&self, expr: &Expr, then: impl FnOnce(&Value) -> Option<T>) -> Option<T> {
        match expr {
            Expr::Const(value) => then(value),
            Expr::Column(slot) => then(self.slots[slot.0].as_ref()?),
            _ => then(&self.value(expr)?),
        }
    }

    pub fn value(&self, expr: &Expr) -> Option<Value> {
        let computed = match expr {
            Expr::Const(_) | Expr::Column(_) => return self.with(expr, |value| Some(value.clone())),
            Expr::Function(function, x) => self.with(x, |x| Some(function.apply(x)))?,
            Expr::Arithmetic(operator, a, b) => self.with(a, |a| self.with(b, |b| Some(operator.apply(a, b))))?,
            Expr::Named(_, named) => return self.value(named),
            Expr::If(parts) => return self.value(&parts[if self.truth(&parts[0])? { 1 } else { 2 }]),
            // A program has given these slots of their own.
            Expr::Memory(_) | Expr::Age(_) | Expr::Missing(_) | Expr::Prop(_) => return None,
            _ => return self.truth(expr).map(Value::flag),
        };
        self.undefined.set(self.undefined.get() || computed.number().is_nan());
        Some(computed)
    }
}
