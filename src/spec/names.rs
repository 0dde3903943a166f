//! What the names of a spec stand for. A proposition is checked when it is first needed, so it may use later ones.

use std::collections::HashMap;

use super::ast::{self, Name, Node};
use super::constants::{Constant, Constants, needs_tick};
use super::expr::{Expr, Kind};
use super::{Column, ColumnId, ComponentId, Diagnostic, PropId, Proposition, Span, quote_name};
use crate::text::{nearest, suggest};
use crate::value::Value;

/// A proposition or a signal, as the spec has it.
pub struct Declared<'a> {
    pub name: &'a str,
    pub span: Span,
    pub component: ComponentId,
    /// A formula that stands by itself has propositions with no definition.
    pub expr: Option<&'a Node>,
    pub default: Option<bool>,
    pub is_used: bool,
}

/// Where an expression stands.
#[derive(Clone, Copy)]
pub struct Place {
    /// Whose bare names it reads; `None` in a formula.
    pub component: Option<ComponentId>,
    /// It is a value in a formula, or within one, so a bare name may be a column of the only component.
    pub may_be_column: bool,
    /// Nothing waits for the columns that it reads.
    pub optional: bool,
    /// It is evaluated after rows, and not at ticks.
    pub per_row: bool,
    pub kind: Kind,
    /// Only its truth matters.
    pub is_test: bool,
    /// The function is about the cells of a column.
    pub wants_column: bool,
}

impl Place {
    pub const FORMULA: Place = Place {
        component: None,
        may_be_column: false,
        optional: false,
        per_row: false,
        kind: Kind::Number,
        is_test: true,
        wants_column: false,
    };

    pub fn test(self) -> Place {
        Place { kind: Kind::Number, is_test: true, wants_column: false, ..self }
    }

    pub fn value(self, kind: Kind) -> Place {
        Place { kind, is_test: false, may_be_column: true, wants_column: false, ..self }
    }

    pub fn column(self) -> Place {
        Place { wants_column: true, ..self.value(Kind::Any) }
    }
}

/// What a name stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    Constant,
    Signal(usize),
    Prop(PropId),
    Column(ComponentId),
}

#[derive(Default)]
pub struct Resolver<'a> {
    pub text: &'a str,
    pub constants: Constants,
    pub components: Vec<&'a str>,
    pub signals: Vec<Declared<'a>>,
    /// The declared propositions have the first ids, and those that stand in formulae follow.
    pub declared: Vec<Declared<'a>>,
    pub props: Vec<Option<Proposition>>,
    /// Each proposition comes after those that it reads.
    pub order: Vec<PropId>,
    pub columns: Vec<Column>,
    pub problems: Vec<Diagnostic>,
    pub(super) by_name: HashMap<&'a str, PropId>,
    pub(super) column_ids: HashMap<(ComponentId, String, Kind), ColumnId>,
    /// The signals and propositions that are being checked, outermost first.
    pub(super) open: Vec<Meaning>,
    /// The size and the depth of the expression so far, with signals written out.
    pub(super) parts: usize,
    pub(super) depth: usize,
}

impl<'a> Resolver<'a> {
    pub fn declare_prop(&mut self, prop: Declared<'a>) {
        self.by_name.entry(prop.name).or_insert(PropId(self.declared.len()));
        self.declared.push(prop);
        self.props.push(None);
    }

    pub fn fail(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) -> Expr {
        self.problems.push(Diagnostic::new(span, message).help(help));
        Expr::Const(Value::flag(false))
    }

    /// A part of the spec on one line.
    pub fn written(&self, span: Span) -> String {
        self.text[span.start..span.end].lines().map(str::trim).collect::<Vec<_>>().join(" ")
    }

    /// What a name, perhaps after `component::`, stands for at a place.
    pub fn meaning(&self, qualifier: Option<&Name>, name: &Name, place: Place) -> Result<Meaning, Diagnostic> {
        let prop = self.by_name.get(name.text.as_str()).copied();
        let only = (self.components.len() == 1).then_some(ComponentId(0));
        let (component, sees_props) = match (qualifier, place.component) {
            (Some(qualifier), _) => (self.component(qualifier)?, true),
            _ if !name.quoted && self.constants.get(&name.text).is_some() => return Ok(Meaning::Constant),
            // In a component a bare name is never a proposition, as in `prop armed = armed`.
            (None, Some(component)) => (component, false),
            (None, None) => match (prop, only) {
                (Some(prop), _) if self.gives_way(prop, place) => {
                    let Declared { component, expr, .. } = self.declared[prop.0];
                    let is_the_column = matches!(expr.and_then(|expr| expr.kind.as_deref()), Some(ast::Expr::Name(_)));
                    return if only.is_some() || is_the_column {
                        Ok(Meaning::Column(component))
                    } else {
                        Err(self.compared_prop(prop, name))
                    };
                }
                (Some(prop), _) => return Ok(Meaning::Prop(prop)),
                (None, Some(only)) if place.may_be_column || self.signal(only, name).is_some() => (only, false),
                (None, _) => return Err(self.unknown(name, place)),
            },
        };
        let own = prop.filter(|&prop| sees_props && self.declared[prop.0].component == component);
        Ok(match (self.signal(component, name), own) {
            (Some(signal), _) => Meaning::Signal(signal),
            (None, Some(prop)) if !self.gives_way(prop, place) => Meaning::Prop(prop),
            _ => Meaning::Column(component),
        })
    }

    /// After `prop speed = speed > 20`, the name means the column wherever a number or text is wanted.
    fn gives_way(&self, prop: PropId, place: Place) -> bool {
        let Declared { name, expr, .. } = self.declared[prop.0];
        let wants_value = place.wants_column || (!place.is_test && place.kind != Kind::Any);
        (wants_value || self.open.contains(&Meaning::Prop(prop))) && expr.is_some_and(|expr| expr.mentions(name))
    }

    fn compared_prop(&self, prop: PropId, name: &Name) -> Diagnostic {
        let column = self.qualified(self.declared[prop.0].component, &name.text);
        Diagnostic::new(name.span, format!("`{}` is both a proposition and a column", name.text))
            .help(format!("for the column's value, write `{column}`"))
    }

    fn component(&self, name: &Name) -> Result<ComponentId, Diagnostic> {
        self.components.iter().position(|known| *known == name.text).map(ComponentId).ok_or_else(|| {
            let help = suggest(&name.text, "components", self.components.iter().copied());
            Diagnostic::new(name.span, format!("unknown component `{}`", name.text)).help(help)
        })
    }

    fn signal(&self, component: ComponentId, name: &Name) -> Option<usize> {
        self.signals.iter().position(|signal| signal.component == component && signal.name == name.text)
    }

    pub fn qualified(&self, component: ComponentId, name: &str) -> String {
        format!("{}::{}", quote_name(self.components[component.0]), quote_name(name))
    }

    /// A bare name in a formula that is no proposition.
    fn unknown(&self, name: &Name, place: Place) -> Diagnostic {
        let word = name.text.as_str();
        let known = self.declared.iter().map(|prop| prop.name);
        let problem = Diagnostic::new(name.span, format!("unknown proposition `{word}`"));
        if self.problems.len() > 100 {
            return problem;
        }
        let signal = self.signals.iter().find(|signal| signal.name == word).map(|signal| signal.component);
        let owner = signal.or(self.columns.iter().find(|column| column.name == word).map(|column| column.component));
        let rest = word.trim_start_matches(['X', 'F', 'G']);
        let constants = self.constants.all.iter().map(|constant| constant.0.as_str());
        let near = nearest(word, known.clone().chain(constants));
        problem.help(match (owner, near) {
            (Some(owner), _) => format!("say whose it is: `{}`", self.qualified(owner, word)),
            (None, _) if self.by_name.contains_key(rest) && near.is_none_or(|near| near == rest) => {
                format!("did you mean `{} {rest}`, with a space?", &word[..word.len() - rest.len()])
            }
            (None, near) if (place.may_be_column || self.declared.is_empty()) && !self.components.is_empty() => {
                let column = format!("if it is a column, say whose, as in `{}`", self.qualified(ComponentId(0), word));
                near.map_or(column.clone(), |near| format!("{column}; or did you mean `{near}`?"))
            }
            (None, Some(near)) => format!("did you mean `{near}`?"),
            (None, None) => suggest(word, "propositions", known),
        })
    }

    pub(super) fn name(&mut self, qualifier: Option<&Name>, name: &Name, place: Place) -> Expr {
        match self.meaning(qualifier, name, place) {
            Err(problem) => {
                self.problems.push(problem);
                Expr::Const(Value::flag(false))
            }
            Ok(Meaning::Constant) => {
                let constant = self.constants.get(&name.text).cloned();
                self.constant(constant.unwrap_or(Constant::Value(Value::whole(0))), name.span, place)
            }
            Ok(Meaning::Column(component)) => Expr::Column(self.column(component, name, place)),
            Ok(meaning) if self.open.contains(&meaning) => self.circular(meaning, name),
            Ok(Meaning::Signal(signal)) => self.use_signal(signal, place),
            Ok(Meaning::Prop(_)) if place.kind == Kind::Text => self.not_text(name.span),
            Ok(Meaning::Prop(prop)) => {
                self.declared[prop.0].is_used = true;
                self.check_prop(prop);
                // A row knows no tick, so it takes the proposition's own expression.
                let own = self.props[prop.0].as_ref().filter(|_| place.per_row).map(|prop| prop.expr.clone());
                own.map_or(Expr::Prop(prop), |own| {
                    own.walk(&mut |_| self.parts += 1);
                    Expr::And(vec![own])
                })
            }
        }
    }

    pub(super) fn constant(&mut self, constant: Constant, span: Span, place: Place) -> Expr {
        match (constant, place.kind) {
            (Constant::Value(Value::Text(_)), Kind::Number) => self.fail(
                span,
                "text cannot stand here",
                "text can be compared with `==`, `!=` or `~`; a column's name goes in backticks, not quotes",
            ),
            (Constant::Value(text @ Value::Text(_)), _) => Expr::Const(text),
            (_, Kind::Text) => self.not_text(span),
            (Constant::Value(value), _) => Expr::Const(value),
            (Constant::Duration(duration), _) => {
                self.problems.extend(self.constants.tick.is_none().then(|| needs_tick(span)));
                Expr::Const(Value::Number(duration.as_seconds()))
            }
        }
    }

    pub(super) fn not_text(&mut self, span: Span) -> Expr {
        self.fail(span, "this is a number, but it is used as text", "use a column here")
    }

    fn column(&mut self, component: ComponentId, name: &Name, Place { kind, optional, .. }: Place) -> ColumnId {
        let id = *self.column_ids.entry((component, name.text.clone(), kind)).or_insert_with(|| {
            self.columns.push(Column { component, name: name.text.clone(), kind, span: name.span, optional: true });
            ColumnId(self.columns.len() - 1)
        });
        self.columns[id.0].optional &= optional;
        id
    }

    fn circular(&mut self, meaning: Meaning, name: &Name) -> Expr {
        let declared = |meaning: &Meaning| match *meaning {
            Meaning::Signal(signal) => self.signals.get(signal),
            Meaning::Prop(prop) => self.declared.get(prop.0),
            Meaning::Constant | Meaning::Column(_) => None,
        };
        let circle = self.open.iter().skip_while(|open| **open != meaning).filter_map(declared);
        let names: Vec<&str> = circle.map(|declared| declared.name).chain([name.text.as_str()]).collect();
        let (way, help) = match names.len() {
            2 => (String::new(), "if it is to read a column of the same name, give it a name of its own"),
            _ => {
                (format!(": {}", names.join(" → ")), "one of these must do without the others, even in `prev` or `ago`")
            }
        };
        self.fail(name.span, format!("`{}` depends on itself{way}", name.text), help)
    }

    /// A signal is written out wherever it is used, since its columns are read as that place needs them.
    pub fn use_signal(&mut self, signal: usize, place: Place) -> Expr {
        self.signals[signal].is_used = true;
        let Declared { name, component, expr: Some(node), .. } = self.signals[signal] else {
            return Expr::Const(Value::flag(false));
        };
        self.problems.extend(node.too_deep());
        self.open.push(Meaning::Signal(signal));
        let expr = self.check(node, Place { component: Some(component), ..place });
        self.open.pop();
        // What moves with the clock has no one value in a stretch of ticks, and the others show theirs anyway.
        if expr.is_clock() || matches!(expr, Expr::Column(_) | Expr::Const(_)) {
            return expr;
        }
        Expr::Named(name.to_owned(), Box::new(expr))
    }

    /// Checks a declared proposition, unless that has been done.
    pub fn check_prop(&mut self, id: PropId) {
        let Declared { name, span, component, expr: Some(node), default, .. } = self.declared[id.0] else { return };
        if self.props[id.0].is_some() {
            return;
        }
        self.open.push(Meaning::Prop(id));
        let expr =
            self.whole(node, Place { component: Some(component), optional: default.is_some(), ..Place::FORMULA });
        self.open.pop();
        let name = name.to_owned();
        let written = self.written(node.span);
        let columns = expr.columns();
        self.props[id.0] =
            Some(Proposition { name, span, component, expr, written, default, columns, is_declared: true });
        self.order.push(id);
    }

    /// The proposition that a comparison, a function or a past subformula is, where it stands in a formula.
    pub fn prop_in_formula(&mut self, node: &Node) -> PropId {
        let written = self.written(node.bare);
        let is_same = |prop: &Option<Proposition>| prop.as_ref().is_some_and(|prop| prop.written == written);
        if let Some(known) = self.props[self.declared.len()..].iter().position(is_same) {
            return PropId(self.declared.len() + known);
        }
        let expr = self.whole(node, Place::FORMULA);
        let component = self.components_of(&expr).first().copied().unwrap_or(ComponentId(0));
        let columns = expr.columns();
        let (name, span) = (written.clone(), node.bare);
        self.props.push(Some(Proposition {
            name,
            span,
            component,
            expr,
            written,
            default: None,
            columns,
            is_declared: false,
        }));
        self.order.push(PropId(self.props.len() - 1));
        PropId(self.props.len() - 1)
    }

    /// The components that an expression names, in order of first use.
    pub(super) fn components_of(&self, expr: &Expr) -> Vec<ComponentId> {
        let mut all = Vec::new();
        expr.walk(&mut |part| {
            let component = match part {
                Expr::Column(column) | Expr::Age(column) | Expr::Missing(column) => self.columns[column.0].component,
                Expr::Prop(prop) => self.declared[prop.0].component,
                _ => return,
            };
            if !all.contains(&component) {
                all.push(component);
            }
        });
        all
    }
}
