//! From a parsed spec to its model, with every error that does not need the logs.

use std::collections::HashMap;

use super::ast::{self, Item, Member, Name};
use super::constants::{Constants, Override};
use super::expr::{Expr, Kind};
use super::names::{Declared, Place, Resolver};
use super::{Component, ComponentId, Diagnostic, PropId, Property, Proposition, Span, Spec, SpecText};
use super::{clauses, formula, lower, quote_name, settings};
use crate::logic::MAX_PROPS;

#[derive(Default)]
struct Sorted<'a> {
    settings: Vec<&'a ast::Setting>,
    constants: Vec<&'a ast::Definition>,
    components: Vec<&'a ast::Component>,
    properties: Vec<&'a ast::Property>,
    /// The parser has skipped something, which may be what seems to be missing.
    broken: bool,
}

fn sort(items: &[Item]) -> Sorted<'_> {
    let mut sorted = Sorted::default();
    for item in items {
        match item {
            Item::Setting(setting) => sorted.settings.push(setting),
            Item::Constant(constant) => sorted.constants.push(constant),
            Item::Component(component) => sorted.components.push(component),
            Item::Property(property) => sorted.properties.push(property),
            Item::Broken => sorted.broken = true,
        }
    }
    sorted
}

/// `problems` are those of the syntax. With any at all, the spec is of no use.
pub fn resolve(
    text: &SpecText,
    items: &[Item],
    overrides: &[Override],
    needs_property: bool,
    problems: &mut Vec<Diagnostic>,
) -> Spec {
    let items = sort(items);
    let (mut timing, folder) = settings::general(&items.settings, problems);
    if timing.tick.is_none() && (items.broken || items.settings.iter().any(|setting| setting.key.text == "tick")) {
        // The tick is there but wrong. Go on with one that every duration fits, to keep to the first error.
        timing.tick = Some(crate::units::Nanos(1_000_000));
    }
    let constants = Constants::new(&items.constants, overrides, timing.tick, problems);
    let mut resolver =
        Resolver { text: text.as_str(), constants, problems: std::mem::take(problems), ..Resolver::default() };
    let components = items.components.iter().map(|component| declare(component, &timing, &mut resolver)).collect();
    check_names(&items, &mut resolver);
    for prop in 0..resolver.declared.len() {
        resolver.check_prop(PropId(prop));
    }
    let properties = items.properties.iter().filter_map(|property| self::property(property, &mut resolver)).collect();
    let unused = unused(&mut resolver);
    let Resolver { columns, props, order, constants, problems: found, .. } = resolver;
    *problems = found;
    problems.extend(missing_part(&items, text, needs_property));
    let mut spec = Spec {
        text: text.clone(),
        timing,
        folder,
        constants: constants.all,
        overrides: overrides.to_vec(),
        components,
        columns,
        props: props.into_iter().flatten().collect(),
        properties,
        unused,
        program: Default::default(),
    };
    if problems.is_empty() {
        spec.program = lower::program(&spec, &order).into();
        problems.extend(spec.properties.iter().filter_map(|property| too_many_inputs(&spec, property)));
    }
    spec
}

fn declare<'a>(component: &'a ast::Component, timing: &settings::Timing, resolver: &mut Resolver<'a>) -> Component {
    let id = ComponentId(resolver.components.len());
    resolver.components.push(&component.name.text);
    let declared = |name: &'a Name, expr, default| Declared {
        name: &name.text,
        span: name.span,
        component: id,
        expr: Some(expr),
        default,
        is_used: false,
    };
    let mut settings = Vec::new();
    for member in &component.members {
        match member {
            Member::Setting(setting) => settings.push(setting),
            Member::Signal(signal) => resolver.signals.push(declared(&signal.name, &signal.expr, None)),
            Member::Prop { name, expr, default } => resolver.declare_prop(declared(name, expr, *default)),
            Member::Broken => {}
        }
    }
    let (path, path_span) = component.path.clone();
    let format = settings::format(&settings, timing, &mut resolver.problems);
    Component { name: component.name.text.clone(), path, path_span, format }
}

fn property(property: &ast::Property, resolver: &mut Resolver) -> Option<Property> {
    let (expects, using) = clauses::check(&property.clauses, &mut resolver.problems);
    let checked = formula::check(&property.formula, resolver)?;
    let props = checked.used.iter().filter_map(|id| resolver.props[id.0].as_ref());
    Some(Property {
        name: property.name.text.clone(),
        span: property.name.span,
        title: property.title.clone(),
        expects,
        using,
        names: props.map(name_in_formula).collect(),
        formula: checked.formula,
        automaton: checked.automaton,
        props: checked.used,
    })
}

/// A proposition as one operand of a formula.
fn name_in_formula(prop: &Proposition) -> String {
    let is_call = |name: &str| name.split_once('(').is_some_and(|call| call.0.chars().all(char::is_alphanumeric));
    match &prop.expr {
        _ if prop.is_declared => quote_name(&prop.name),
        Expr::Column(_) | Expr::Missing(_) | Expr::Named(..) => prop.name.clone(),
        Expr::Memory(call) if is_call(&call.written) => prop.name.clone(),
        _ => format!("({})", prop.name),
    }
}

/// The signals and propositions that nothing uses. Such a signal has yet to be checked.
fn unused(resolver: &mut Resolver) -> Vec<(String, Span)> {
    let all = resolver.signals.iter().chain(&resolver.declared).filter(|declared| !declared.is_used);
    let unused = all.map(|declared| (declared.name.to_owned(), declared.span)).collect();
    for signal in 0..resolver.signals.len() {
        if !resolver.signals[signal].is_used {
            resolver.parts = 0;
            resolver.use_signal(signal, Place { optional: true, ..Place::FORMULA.value(Kind::Any) });
        }
    }
    unused
}

fn check_names(items: &Sorted, resolver: &mut Resolver) {
    let Resolver { problems, signals, declared, components, .. } = resolver;
    let named = |name: &Name| (name.text.clone(), name.span);
    let constants = || items.constants.iter().map(|constant| named(&constant.name));
    unique(items.components.iter().map(|component| named(&component.name)), "component", problems);
    unique(items.properties.iter().map(|property| named(&property.name)), "property", problems);
    unique(constants(), "constant", problems);
    let mut owners = HashMap::new();
    for prop in declared.iter() {
        if let Some(first) = owners.insert(prop.name, prop) {
            let owner = format!("`{}` owns it here", components[first.component.0]);
            let problem = Diagnostic::new(prop.span, format!("proposition `{}` is owned twice", prop.name));
            problems.push(problem.other(first.span, owner).help("a proposition belongs to one component: rename one"));
        }
    }
    let mut clash = |own: &Declared, other: Span, kind: &str| {
        let problem = Diagnostic::new(own.span, format!("there is also a {kind} `{}`", own.name));
        problems.push(problem.other(other, "here").help("rename one"));
    };
    let (constants, mut earlier): (HashMap<String, Span>, _) = (constants().collect(), HashMap::new());
    for own in signals.iter().chain(declared.iter()) {
        if let Some(&constant) = constants.get(own.name) {
            clash(own, constant, "constant");
        }
    }
    for signal in signals.iter() {
        if let Some(first) = earlier.insert((signal.component, signal.name), signal.span) {
            clash(signal, first, "signal");
        } else if let Some(prop) = owners.get(signal.name).filter(|prop| prop.component == signal.component) {
            clash(signal, prop.span, "proposition");
        }
    }
}

fn unique(names: impl Iterator<Item = (String, Span)>, kind: &str, problems: &mut Vec<Diagnostic>) {
    let mut seen = HashMap::new();
    for (name, span) in names {
        if let Some(first) = seen.insert(name.clone(), span) {
            let problem = Diagnostic::new(span, format!("there is already a {kind} `{name}`"));
            problems.push(problem.other(first, "here").help("rename one"));
        }
    }
}

fn missing_part(items: &Sorted, text: &SpecText, needs_property: bool) -> Option<Diagnostic> {
    let (what, help) = match (items.components.len(), items.properties.len()) {
        _ if items.broken => return None,
        (0, _) => ("component", "add `component car from \"car.csv\" { ... }`, or start from `decmon init LOG...`"),
        (_, 0) if needs_property => ("property", "add one, such as `property safe = G(fast -> belted);`"),
        _ => return None,
    };
    let end = text.as_str().trim_end().len();
    Some(Diagnostic::new(Span { start: end, end }, format!("the spec has no {what}")).help(help))
}

fn too_many_inputs(spec: &Spec, property: &Property) -> Option<Diagnostic> {
    let inputs = spec.inputs_of(property).len();
    let parties = spec.parties_to(property, &spec.priority()).len();
    let message = format!(
        "this property reads {inputs} values across {parties} components, and the limit is {MAX_PROPS} of each"
    );
    (inputs.max(parties) > MAX_PROPS)
        .then(|| Diagnostic::new(property.span, message).help("split it into several properties"))
}
