//! Specs that the console makes from the user's: one that only reads some signals, and one with a rule on trial.

use std::sync::Arc;

use super::expr::Kind;
use super::program::{Program, Role, Source, Witness};
use super::{Column, ColumnId, Component, ComponentId, Diagnostic, Quantity, Spec, SpecText, quote_name};

/// A column of one component's log.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SignalName {
    pub component: ComponentId,
    pub column: String,
}

impl Spec {
    /// The same logs with no proposition and no property. Its readings are these signals, in their order.
    pub fn only_reading(&self, signals: &[SignalName]) -> Spec {
        let column = |signal: &SignalName| Column {
            component: signal.component,
            name: signal.column.clone(),
            kind: Kind::Any,
            span: self.components[signal.component.0].path_span,
            optional: true,
        };
        let reading = |(at, signal): (usize, &SignalName)| Witness {
            label: signal.column.clone(),
            role: Role::Sample(ColumnId(at)),
            source: Source::Column(ColumnId(at)),
        };
        let program = Program {
            slots: signals.len(),
            missing: vec![None; signals.len()],
            readings: signals.iter().enumerate().map(reading).collect(),
            ..Program::default()
        };
        Spec {
            text: self.text.clone(),
            timing: self.timing,
            folder: self.folder.clone(),
            constants: self.constants.clone(),
            overrides: self.overrides.clone(),
            components: self.components.clone(),
            columns: signals.iter().map(column).collect(),
            props: Vec::new(),
            properties: Vec::new(),
            unused: Vec::new(),
            program: Arc::new(program),
        }
    }

    /// Whether another spec has the same components, which read the same logs in the same way.
    pub fn reads_as(&self, other: &Spec) -> bool {
        let is_same = |(a, b): (&Component, &Component)| (&a.name, &a.path, &a.format) == (&b.name, &b.path, &b.format);
        (self.timing, &self.folder, self.components.len()) == (other.timing, &other.folder, other.components.len())
            && self.components.iter().zip(&other.components).all(is_same)
    }

    /// A signal's name, with its component's if there are several.
    pub fn full_name(&self, signal: &SignalName) -> String {
        match &self.components[..] {
            [_] => signal.column.clone(),
            all => format!("{}::{}", all[signal.component.0].name, signal.column),
        }
    }

    pub fn label_of(&self, quantity: &Quantity) -> String {
        let name = |column: ColumnId| SignalName {
            component: quantity.component,
            column: self.columns[column.0].name.clone(),
        };
        quantity.column.map_or_else(|| quantity.label.clone(), |column| self.full_name(&name(column)))
    }

    /// A signal as a formula of this spec names it. A flag may stand outside a comparison, where it needs its component.
    pub fn spell(&self, signal: &SignalName, is_flag: bool) -> String {
        let name = quote_name(&signal.column);
        let is_taken = self.props.iter().any(|prop| prop.name == signal.column)
            || self.constants.iter().any(|constant| constant.0 == signal.column);
        if self.components.len() == 1 && !is_taken && !is_flag {
            return name;
        }
        format!("{}::{name}", quote_name(&self.components[signal.component.0].name))
    }

    /// The line that adds a rule, which is a formula or `name = formula`.
    pub fn property_line(&self, rule: &str) -> String {
        let rule = rule.trim().trim_end_matches(';').trim_end();
        let rule = rule.strip_prefix("property ").unwrap_or(rule);
        let has_name = rule.split_once('=').is_some_and(|(head, rest)| {
            let name = head.split('"').next().unwrap_or("").trim();
            !rest.starts_with(['=', '>']) && quote_name(name) == name
        });
        if has_name {
            return format!("property {rule};\n");
        }
        let mut names = (1..).map(|number| format!("rule{number}"));
        let name = names.find(|name| self.properties.iter().all(|property| property.name != *name));
        format!("property {} = {rule};\n", name.unwrap_or_default())
    }

    /// This spec with a line added, or the first thing that is wrong with that.
    pub fn with_line(&self, line: &str) -> Result<Spec, Diagnostic> {
        let text = SpecText::new(&self.text.name, &format!("{}\n{line}", self.text.as_str()));
        let (spec, problems) = Spec::resolve(&text, &self.overrides, false);
        problems.into_iter().min_by_key(Diagnostic::start).map_or(Ok(spec), Err)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_gets_a_name_unless_it_has_one() {
        let spec = Spec::parse("s", "component c from \"log\" {} property rule1 = G(x > 0);").unwrap();
        for (typed, line) in [
            ("G(x == 1)", "property rule2 = G(x == 1);\n"),
            ("x == 1", "property rule2 = x == 1;\n"),
            ("x >= 1;", "property rule2 = x >= 1;\n"),
            ("low \"Stays low\" = G(x < 1)", "property low \"Stays low\" = G(x < 1);\n"),
        ] {
            assert_eq!(spec.property_line(typed), line);
            assert_eq!(spec.with_line(line).map(|spec| spec.properties.len()), Ok(2));
        }
    }
}
