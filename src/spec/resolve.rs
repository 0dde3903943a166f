//! From a parsed spec to its model, with every error that does not need the logs.

use std::collections::HashMap;

use super::ast::{self, Item, Member, Name};
use super::proposition::Checker;
use super::{Component, ComponentId, Diagnostic, PropId, Property, Proposition, Span, Spec, SpecText};
use super::{clauses, formula, quote_name, settings};

pub fn resolve(text: SpecText, items: Vec<Item>, problems: &mut Vec<Diagnostic>) -> Spec {
    let (mut settings, mut components, mut properties, mut broken) = (Vec::new(), Vec::new(), Vec::new(), false);
    for item in &items {
        match item {
            Item::Setting(setting) => settings.push(setting),
            Item::Component(component) => components.push(component),
            Item::Property(property) => properties.push(property),
            Item::Broken => broken = true,
        }
    }
    let (mut timing, folder) = settings::general(&settings, problems);
    if timing.tick.is_none() && (broken || settings.iter().any(|setting| setting.key.text == "tick")) {
        // The tick is there but wrong. Go on with one that every duration fits, to keep to the first error.
        timing.tick = Some(crate::units::Nanos(1_000_000));
    }
    let mut spec = Spec {
        text,
        timing,
        folder,
        components: Vec::new(),
        columns: Vec::new(),
        props: Vec::new(),
        properties: Vec::new(),
    };
    unique(components.iter().map(|component| &component.name), "component", problems);
    unique(properties.iter().map(|property| &property.name), "property", problems);
    for component in &components {
        add_component(&mut spec, component, problems);
    }
    owned_once(&spec, problems);
    let known: Vec<&str> = spec.props.iter().map(|prop| prop.name.as_str()).collect();
    for ast::Property { name, title, formula: node, clauses } in &properties {
        let (expects, using) = clauses::check(clauses, problems);
        let Some(checked) = formula::check(node, &known, timing.tick, problems) else { continue };
        spec.properties.push(Property {
            name: name.text.clone(),
            span: name.span,
            title: title.clone(),
            expects,
            using,
            formula: checked.formula,
            automaton: checked.automaton,
            names: checked.used.iter().map(|&index| quote_name(known[index])).collect(),
            props: checked.used.into_iter().map(PropId).collect(),
        });
    }
    let end = spec.text.as_str().trim_end().len();
    let missing = |what, help| Diagnostic::new(Span { start: end, end }, format!("the spec has no {what}")).help(help);
    if components.is_empty() && !broken {
        problems.push(missing(
            "component",
            "add `component car from \"car.csv\" { ... }`, or start from `decmon init LOG...`",
        ));
    } else if properties.is_empty() && !broken {
        problems.push(missing("property", "add one, such as `property safe = G(fast -> belted);`"));
    }
    spec
}

fn add_component(spec: &mut Spec, component: &ast::Component, problems: &mut Vec<Diagnostic>) {
    let id = ComponentId(spec.components.len());
    let mut settings = Vec::new();
    for member in &component.members {
        match member {
            Member::Setting(setting) => settings.push(setting),
            Member::Prop { name, expr: node, default } => {
                let (tick, columns) = (spec.timing.tick, &mut spec.columns);
                let expr = Checker { component: id, tick, columns, problems, optional: default.is_some(), parts: 0 }
                    .proposition(node);
                let written = spec.text.as_str()[node.span.start..node.span.end]
                    .lines()
                    .map(str::trim)
                    .collect::<Vec<_>>()
                    .join(" ");
                let (name, span, columns) = (name.text.clone(), name.span, expr.columns());
                spec.props.push(Proposition { name, span, component: id, expr, written, default: *default, columns });
            }
            Member::Broken => {}
        }
    }
    let (path, path_span) = component.path.clone();
    let format = settings::format(&settings, &spec.timing, problems);
    spec.components.push(Component { name: component.name.text.clone(), path, path_span, format });
}

fn unique<'a>(names: impl Iterator<Item = &'a Name>, kind: &str, problems: &mut Vec<Diagnostic>) {
    let mut seen = HashMap::new();
    for name in names {
        if let Some(first) = seen.insert(&name.text, name.span) {
            let problem = Diagnostic::new(name.span, format!("there is already a {kind} `{}`", name.text));
            problems.push(problem.other(first, "here").help("rename one"));
        }
    }
}

fn owned_once(spec: &Spec, problems: &mut Vec<Diagnostic>) {
    let mut seen = HashMap::new();
    for prop in &spec.props {
        if let Some(first) = seen.insert(&prop.name, prop) {
            let owner = format!("`{}` owns it here", spec.components[first.component.0].name);
            let problem = Diagnostic::new(prop.span, format!("proposition `{}` is owned twice", prop.name));
            problems.push(problem.other(first.span, owner).help("a proposition belongs to one component: rename one"));
        }
    }
}
