//! A spec as the rest of decmon sees it.

use super::expr::{Expr, Kind};
use super::program::{InputId, Program};
use super::settings::{Format, Timing};
use super::{ColumnId, ComponentId, Constant, Expectations, Override, PropId, Span, SpecText};
use crate::error::{Error, Result};
use crate::logic::{Automaton, Formula, Notation};
use crate::monitor::Strategy;
use crate::text::suggest;
use crate::units::Nanos;
use std::sync::Arc;

pub struct Spec {
    pub text: SpecText,
    pub timing: Timing,
    /// Where the logs are if the command names no folder, from the spec's own.
    pub folder: String,
    pub constants: Vec<(String, Constant)>,
    /// What the command line has set some of them to.
    pub overrides: Vec<Override>,
    pub components: Vec<Component>,
    pub columns: Vec<Column>,
    pub props: Vec<Proposition>,
    pub properties: Vec<Property>,
    /// The signals and propositions that nothing reads.
    pub unused: Vec<(String, Span)>,
    pub program: Arc<Program>,
}

#[derive(Clone)]
pub struct Component {
    pub name: String,
    /// A path, a glob, or `-` for standard input.
    pub path: String,
    pub path_span: Span,
    pub format: Format,
}

/// A column as one component reads it.
pub struct Column {
    pub component: ComponentId,
    pub name: String,
    pub kind: Kind,
    /// Its first use.
    pub span: Span,
    /// No proposition has to wait for it: each that reads it has a default, or only sights or counts it.
    pub optional: bool,
}

pub struct Proposition {
    pub name: String,
    pub span: Span,
    pub component: ComponentId,
    pub expr: Expr,
    /// The expression as written.
    pub written: String,
    pub default: Option<bool>,
    pub columns: Vec<ColumnId>,
    /// It has a `prop` of its own. Otherwise it stands in a formula, and its text is its name.
    pub is_declared: bool,
}

pub struct Property {
    pub name: String,
    pub span: Span,
    pub title: Option<String>,
    pub expects: Expectations,
    /// The strategy that it runs under, whatever the command says.
    pub using: Option<Strategy>,
    pub formula: Formula,
    pub automaton: Arc<Automaton>,
    /// What each [`crate::logic::Prop`] of the formula stands for, and its name as a formula writes it.
    pub props: Vec<PropId>,
    pub names: Vec<String>,
}

impl Property {
    pub fn notation(&self, tick: Option<Nanos>) -> Notation<'_> {
        Notation { names: &self.names, tick }
    }
}

impl Spec {
    /// The constants that the command line has set, with their values.
    pub fn overridden(&self) -> impl Iterator<Item = &(String, Constant)> {
        self.constants.iter().filter(|constant| self.overrides.iter().any(|set| set.name == constant.0))
    }

    /// A property's formula, as reports and the console print it.
    pub fn formula_text(&self, property: &Property) -> String {
        property.notation(self.timing.tick).formula(&property.formula)
    }

    /// The components that monitor a property: those of `priority` that own one of its propositions, or the first.
    pub fn monitors_of(&self, property: &Property, priority: &[ComponentId]) -> Vec<ComponentId> {
        let owns = |id: &ComponentId| property.props.iter().any(|prop| self.props[prop.0].component == *id);
        let owners: Vec<ComponentId> = priority.iter().copied().filter(owns).collect();
        if owners.is_empty() { priority[..1].to_vec() } else { owners }
    }

    /// Its monitors, and then the other components whose inputs it reads.
    pub fn parties_to(&self, property: &Property, priority: &[ComponentId]) -> Vec<ComponentId> {
        let monitors = self.monitors_of(property, priority);
        let inputs = self.inputs_of(property);
        let only_gives = |id: &&ComponentId| {
            !monitors.contains(id) && inputs.iter().any(|input| self.program.inputs[input.0].from == **id)
        };
        monitors.iter().chain(priority.iter().filter(only_gives)).copied().collect()
    }

    /// The inputs of those of a property's propositions that read other components, each once.
    pub fn inputs_of(&self, property: &Property) -> Vec<InputId> {
        let mut all: Vec<InputId> =
            property.props.iter().flat_map(|prop| &self.program.inputs_of[prop.0]).copied().collect();
        all.sort_unstable_by_key(|input| input.0);
        all.dedup();
        all
    }

    /// The components that a proposition needs: its owner, and those whose logs it reads. Some come twice.
    pub fn components_of(&self, prop: PropId) -> impl Iterator<Item = ComponentId> {
        let givers = self.program.inputs_of[prop.0].iter().map(|input| self.program.inputs[input.0].from);
        givers.chain([self.props[prop.0].component])
    }

    pub fn property_named(&self, name: &str) -> Result<usize> {
        let names = || self.properties.iter().map(|property| property.name.as_str());
        let unknown = || {
            Error::new(format!("{} has no property `{name}`", self.text.name)).help(suggest(
                name,
                "properties",
                names(),
            ))
        };
        names().position(|known| known == name).ok_or_else(unknown)
    }

    pub fn component_named(&self, name: &str) -> Option<ComponentId> {
        self.components.iter().position(|component| component.name == name).map(ComponentId)
    }

    /// The components in the order of the spec.
    pub fn priority(&self) -> Vec<ComponentId> {
        (0..self.components.len()).map(ComponentId).collect()
    }
}
