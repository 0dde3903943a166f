//! Warnings about a valid spec that may not say what its author meant.

use super::{Diagnostic, PropId, Spec};
use crate::logic::{Binary, Formula, Logic, Outlook};

pub fn lint(spec: &Spec) -> Vec<Diagnostic> {
    let deadline = spec.timing.tick.map_or("10".to_owned(), |tick| tick.times(10).to_string());
    let mut warnings = Vec::new();
    for property in &spec.properties {
        let (what, help) = match Logic::new(property.automaton.clone()).outlook() {
            Outlook::Violable if property.formula.lacks_always() => {
                ("is only about the start of the log", "to check it at every tick, put `G(…)` around it".into())
            }
            Outlook::Violable => continue,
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
        warnings.push(Diagnostic::new(property.span, format!("`{}` {what}", property.name)).help(help));
    }
    for property in spec.properties.iter().filter(|property| property.expects.triggered) {
        if !has_condition(&property.formula) {
            let warning = Diagnostic::new(property.span, format!("`{}` has no trigger to expect", property.name));
            warnings.push(warning.help("a trigger is the left side of `->`: write `a -> b` for `!a | b`"));
        }
    }
    for (index, prop) in spec.props.iter().enumerate() {
        if !spec.properties.iter().any(|property| property.props.contains(&PropId(index))) {
            let warning = Diagnostic::new(prop.span, format!("no property uses `{}`", prop.name));
            warnings.push(warning.help("use it in a property, or remove it"));
        }
    }
    warnings
}

fn has_condition(formula: &Formula) -> bool {
    matches!(formula, Formula::Binary(Binary::Implies, ..)) || formula.operands().into_iter().any(has_condition)
}
