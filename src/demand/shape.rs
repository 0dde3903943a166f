//! What follows from the shape of a formula alone.

use crate::logic::{Binary, Formula, Props, Unary, deep};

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

/// The ticks that the demand of `G(trigger -> demand)` has to be answered in.
pub fn deadline(formula: &Formula) -> Option<u64> {
    match trigger_and_demand(formula)?.1 {
        Formula::Unary(Unary::Eventually(bounds), _) | Formula::Binary(Binary::Until(bounds), ..) => {
            bounds.map(|bounds| bounds.to.into())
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
        Formula::Unary(Unary::Always(None), _) => false,
        Formula::And(parts) => deep(|| parts.iter().all(can_be_satisfied)),
        _ => true,
    }
}

/// Whether it has no constant, and no proposition that both helps and harms it. Then one continuation makes all that
/// is unknown true, and another makes it all false, so Kleene's logic knows each verdict as early as LTL3 does.
pub fn is_one_sided(formula: &Formula) -> bool {
    sides(formula).is_some_and(|[helping, harming]| (helping & harming).is_empty())
}

/// The propositions that stand under an even number of negations, and under an odd one.
fn sides(formula: &Formula) -> Option<[Props; 2]> {
    match formula {
        Formula::Const(_) | Formula::Binary(Binary::Iff, ..) => return None,
        Formula::Prop(_) => return Some([formula.props(), Props::NONE]),
        _ => {}
    }
    let negates_first = matches!(formula, Formula::Unary(Unary::Not, _) | Formula::Binary(Binary::Implies, ..));
    let mut all = [Props::NONE; 2];
    for (at, operand) in formula.operands().into_iter().enumerate() {
        let [even, odd] = deep(|| sides(operand))?;
        all = if at == 0 && negates_first { [all[0] | odd, all[1] | even] } else { [all[0] | even, all[1] | odd] };
    }
    Some(all)
}
