//! What follows from the shape of a formula alone.

use crate::logic::{Binary, Bounds, Formula, Unary, deep};

/// The two sides of `G(trigger -> demand)`, where the `G` may have a window.
pub fn trigger_and_demand(formula: &Formula) -> Option<(&Formula, &Formula)> {
    let Formula::Unary(Unary::Always(_), body) = formula else { return None };
    let Formula::Binary(Binary::Implies, trigger, demand) = &**body else { return None };
    Some((trigger, demand))
}

/// Whether it is an `F` or a `U`, which takes some time to be answered.
pub fn is_response(formula: &Formula) -> bool {
    matches!(formula, Formula::Unary(Unary::Eventually(_), _) | Formula::Binary(Binary::Until(_), ..))
}

/// For `G(trigger -> F goal)` or `G(trigger -> hold U goal)` with no other future operator: the goal, and the start of
/// its window.
pub fn plain_answer(formula: &Formula) -> Option<(&Formula, u32)> {
    let (trigger, demand) = trigger_and_demand(formula)?;
    let (Formula::Unary(Unary::Eventually(bounds), goal) | Formula::Binary(Binary::Until(bounds), _, goal)) = demand
    else {
        return None;
    };
    let is_plain = trigger.is_present() && demand.operands().into_iter().all(Formula::is_present);
    is_plain.then(|| (&**goal, bounds.map_or(0, |bounds| bounds.from)))
}

/// The ticks that the demand of `G(trigger -> demand)` has to be answered in.
pub fn deadline(formula: &Formula) -> Option<u64> {
    match trigger_and_demand(formula)?.1 {
        Formula::Unary(Unary::Eventually(bounds), _) | Formula::Binary(Binary::Until(bounds), ..) => {
            bounds.and_then(Bounds::end).map(u64::from)
        }
        _ => None,
    }
}

/// Whether a leaf is an `F` or a `U`, or offers one as a choice.
pub fn is_eventuality(formula: &Formula) -> bool {
    match formula {
        Formula::And(parts) | Formula::Or(parts) => deep(|| parts.iter().any(is_eventuality)),
        Formula::Binary(Binary::Implies, _, demand) => deep(|| is_eventuality(demand)),
        _ => is_response(formula),
    }
}

/// The conditions of `->` that only `G`, `X` and `and` stand above.
pub fn outer_conditions(formula: &Formula) -> Vec<&Formula> {
    match formula {
        Formula::Binary(Binary::Implies, condition, _) => vec![condition],
        Formula::And(_) | Formula::Unary(Unary::Always(_) | Unary::Next, _) => {
            deep(|| formula.operands().into_iter().flat_map(outer_conditions).collect())
        }
        _ => Vec::new(),
    }
}

/// False if it demands something for ever, so that no tick shows it to be true.
pub fn can_be_satisfied(formula: &Formula) -> bool {
    match formula {
        Formula::Unary(Unary::Always(bounds), _) => bounds.and_then(Bounds::end).is_some(),
        Formula::And(parts) => deep(|| parts.iter().all(can_be_satisfied)),
        _ => true,
    }
}

/// Whether it has no constant, and no proposition that both helps and harms it. Then one continuation makes all that
/// is unknown true, and another makes it all false, so Kleene's logic knows each verdict as early as LTL3 does.
pub fn is_one_sided(formula: &Formula) -> bool {
    let [helping, harming] = formula.polarities();
    (helping & harming).is_empty() && !has_constant(formula)
}

fn has_constant(formula: &Formula) -> bool {
    matches!(formula, Formula::Const(_)) || deep(|| formula.operands().into_iter().any(has_constant))
}
