//! From the text of a spec to its model: components, propositions and properties, and the program that gives the
//! propositions their values.

mod ast;
mod browsing;
mod clauses;
mod constants;
mod describe;
mod diagnostic;
pub mod expr;
mod expression;
mod formula;
mod functions;
mod gauge;
mod lexer;
mod lint;
mod lower;
mod names;
mod parse;
pub mod program;
mod resolve;
pub mod settings;
mod words;

#[cfg(test)]
mod tests;

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

pub use ast::Span;
pub use browsing::SignalName;
pub use clauses::{Expectations, Unmet};
pub use constants::{Constant, Override};
pub use diagnostic::{Diagnostic, SpecText};
pub use formula::standalone;
pub use functions::function_names;
pub use gauge::Quantity;
pub use lexer::{quote_name, quote_text};
pub use lint::{lint, under_next};

use crate::error::{Error, Result};
use crate::logic::{Automaton, Formula, Notation};
use crate::monitor::Strategy;
use crate::text::suggest;
use crate::units::Nanos;
use expr::{Expr, Kind};
use program::{InputId, Program};
use settings::{Format, Timing};

/// The largest spec file, in bytes.
const MAX_BYTES: u64 = 4 << 20;

/// A component, by its place in the spec.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub struct ComponentId(pub usize);

/// A proposition, by its place in the spec.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PropId(pub usize);

/// An entry of [`Spec::columns`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ColumnId(pub usize);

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
    pub fn load(path: &Path, overrides: &[Override]) -> Result<Spec> {
        Spec::with_overrides(&path.display().to_string(), &Spec::read(path)?, overrides, true)
    }

    /// Loads a spec that need not have a property yet.
    pub fn load_unfinished(path: &Path, overrides: &[Override]) -> Result<Spec> {
        Spec::unfinished(&path.display().to_string(), &Spec::read(path)?, overrides)
    }

    pub fn unfinished(name: &str, text: &str, overrides: &[Override]) -> Result<Spec> {
        Spec::with_overrides(name, text, overrides, false)
    }

    /// Whether a path is that of a folder, or of a file that is plainly no spec.
    pub fn is_log(path: &Path) -> bool {
        let mut start = Vec::new();
        let mut read = || std::fs::File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut start);
        path.is_dir() || (path.is_file() && read().is_ok() && Spec::is_no_spec(path, &start))
    }

    fn is_no_spec(path: &Path, bytes: &[u8]) -> bool {
        let text = String::from_utf8_lossy(bytes);
        // A log may well say "component", but hardly between the marks that a spec has around it.
        let has_component = text
            .split('{')
            .any(|item| item.contains("component") && item.contains("from") && item.contains(['"', '\'']))
            && text.contains('{')
            && !text.trim_start().starts_with(['{', '[']);
        let has_property = text.lines().any(|line| line.trim_start().starts_with("property "));
        let has_no_item = !has_component && !has_property && (text.lines().nth(1).is_some() || bytes.contains(&0));
        path.extension().is_none_or(|extension| extension != "dmon") && (has_no_item || bytes.len() as u64 > MAX_BYTES)
    }

    fn read(path: &Path) -> Result<String> {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        read.map_err(|cause| {
            Error::io("read the spec", path, &cause).help("`decmon init LOG...` writes a first spec")
        })?;
        if bytes.len() as u64 > MAX_BYTES {
            let error = Error::new(format!("{} is larger than a spec may be (4 MiB)", path.display()));
            return Err(error.help("name the spec first, then the folder with the logs"));
        }
        let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
        let text = if malformed { encoding_rs::WINDOWS_1252.decode(&bytes).0 } else { text };
        if Spec::is_no_spec(path, &bytes) {
            let error = Error::new(format!("{} is not a spec: it has no component and no property", path.display()));
            return Err(error.help("name the spec first; `decmon init LOG...` writes one for a log"));
        }
        Ok(text.into_owned())
    }

    /// Reads a spec, and gives all its errors at once.
    pub fn parse(name: &str, text: &str) -> Result<Spec> {
        Spec::with_overrides(name, text, &[], true)
    }

    fn resolve(text: &SpecText, overrides: &[Override], needs_property: bool) -> (Spec, Vec<Diagnostic>) {
        let mut problems = Vec::new();
        let items = parse::spec(text.as_str(), &mut problems);
        (resolve::resolve(text, &items, overrides, needs_property, &mut problems), problems)
    }

    fn with_overrides(name: &str, text: &str, overrides: &[Override], needs_property: bool) -> Result<Spec> {
        let text = SpecText::new(name, text);
        let (spec, problems) = Spec::resolve(&text, overrides, needs_property);
        text.reject(problems)?;
        let known = || spec.constants.iter().map(|constant| constant.0.as_str());
        if let Some(Override { name: unknown, .. }) = overrides.iter().find(|set| !known().any(|name| name == set.name))
        {
            let error = Error::new(format!("`--set` names `{unknown}`, but {name} has no such constant"));
            return Err(error.help(suggest(unknown, "constants", known())));
        }
        Ok(spec)
    }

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
        let (monitors, inputs) = (self.monitors_of(property, priority), self.inputs_of(property));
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

    /// Its words and the values that were set. Comments and layout do not count.
    pub fn essence(&self) -> Vec<String> {
        let text = self.text.as_str();
        let words = lexer::tokens(text, lexer::Mode::Plain, &[], &mut Vec::new());
        let set = self.overridden().map(|(name, value)| format!("{name}={value}"));
        words.into_iter().map(|(start, _, end)| text[start..end].to_owned()).chain(set).collect()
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
