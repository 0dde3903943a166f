//! Warnings about a valid spec that may not say what its author meant.

use super::expr::{Expr, Memory};
use super::{ColumnId, Diagnostic, Property, Spec};
use crate::logic::{Binary, Formula, Logic, Outlook, Props, Unary};
use crate::units::Nanos;

/// `period` gives the usual time between two samples of a column, where that is known.
pub fn lint(spec: &Spec, period: &dyn Fn(ColumnId) -> Option<Nanos>) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for property in &spec.properties {
        warnings.extend(checks_nothing(spec, property));
        warnings.extend(next_tick_is_too_soon(spec, property, period));
        if property.expects.triggered && !has_condition(&property.formula) {
            let warning = Diagnostic::new(property.span, format!("`{}` has no trigger to expect", property.name));
            warnings.push(warning.help("a trigger is the left side of `->`: write `a -> b` for `!a | b`"));
        }
        for warning in held_for_historically(spec, property) {
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
    }
    for (name, span) in &spec.unused {
        warnings.push(
            Diagnostic::new(*span, format!("no property uses `{name}`")).help("use it in a property, or remove it"),
        );
    }
    warnings
}

fn checks_nothing(spec: &Spec, property: &Property) -> Option<Diagnostic> {
    let deadline = spec.timing.tick.map_or("10".to_owned(), |tick| tick.times(10).to_string());
    let (what, help) = match Logic::new(property.automaton.clone()).outlook() {
        Outlook::Violable if property.formula.lacks_always() => {
            ("is only about the start of the log", "to check it at every tick, put `G(…)` around it".into())
        }
        Outlook::Violable => return None,
        Outlook::AlwaysTrue => {
            ("is always true", "it is satisfied whatever the logs say; look for a part that cancels out".into())
        }
        Outlook::AlwaysFalse => (
            "is always false",
            "it is violated whatever the logs say; look for parts that contradict each other".into(),
        ),
        Outlook::NeverViolated => (
            "can never be violated",
            format!(
                "what it waits for could always still come; give it a deadline, such as `F[0, {deadline}]` or `U[0, {deadline}]`"
            ),
        ),
    };
    Some(Diagnostic::new(property.span, format!("`{}` {what}", property.name)).help(help))
}

fn has_condition(formula: &Formula) -> bool {
    matches!(formula, Formula::Binary(Binary::Implies, ..)) || formula.operands().into_iter().any(has_condition)
}

/// The propositions that stand under an `X`.
pub fn under_next(formula: &Formula) -> Props {
    match formula {
        Formula::Unary(Unary::Next, operand) => operand.props(),
        _ => formula.operands().into_iter().fold(Props::NONE, |all, operand| all | under_next(operand)),
    }
}

/// At the next tick, a column that is sampled more slowly mostly has no new value yet.
fn next_tick_is_too_soon(
    spec: &Spec,
    property: &Property,
    period: &dyn Fn(ColumnId) -> Option<Nanos>,
) -> Option<Diagnostic> {
    let tick = spec.timing.tick?;
    let props = under_next(&property.formula).iter().map(|prop| &spec.props[property.props[prop.index()].0]);
    let mut periods = props.flat_map(|prop| &prop.columns).filter_map(|&column| Some((column, period(column)?)));
    let (column, period) = periods.find(|(_, period)| period.times(2) > tick.times(3))?;
    let column = &spec.columns[column.0];
    let message =
        format!("`X` in `{}` looks {tick} ahead, but `{}` comes about every {period}", property.name, column.name);
    let deadline = tick.times(period.0.unsigned_abs().div_ceil(tick.0.unsigned_abs()));
    let help = format!("give it time with `F[{tick}, {deadline}]`, or compare one sample with the last by `prev`");
    Some(Diagnostic::new(property.span, message).other(column.span, "read here").help(help))
}

/// `held(not e, d)` is false until the log is `d` old. Where a property needs it to be true, as for "not within `d`
/// of an `e`", that is a violation with no `e` to blame.
fn held_for_historically(spec: &Spec, property: &Property) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    let [needed, shunned] = property.formula.polarities();
    for (props, is_needed) in [(needed, true), (shunned, false)] {
        for prop in props.iter().map(|prop| &spec.props[property.props[prop.index()].0]) {
            let Some((written, ticks, event)) = needed_absence(&prop.expr, is_needed) else { continue };
            let length = property.notation(spec.timing.tick).span(ticks);
            let message = format!("`{written}` is false for the first {length} of the log, even with nothing in it");
            let event = Expr::Not(Box::new(event.clone()));
            let help = format!(
                "to ask only that it did not happen, write `historically[0, {length}] {}`",
                spec.describe(&event)
            );
            warnings.push(Diagnostic::new(prop.span, message).help(help));
        }
    }
    warnings
}

/// A `held(not e, d)` that has to be true for `expr` to have the value `wanted`: as written, its length, and `e`.
fn needed_absence(expr: &Expr, wanted: bool) -> Option<(&str, u64, &Expr)> {
    match expr {
        Expr::Not(operand) => needed_absence(operand, !wanted),
        Expr::Named(..) | Expr::And(_) | Expr::Or(_) => {
            expr.operands().into_iter().find_map(|part| needed_absence(part, wanted))
        }
        Expr::Memory(call) => match (call.function, &call.operands[0]) {
            (Memory::Held(ticks @ 1..), Expr::Not(event)) if wanted => Some((&call.written, ticks, event)),
            _ => None,
        },
        _ => None,
    }
}
