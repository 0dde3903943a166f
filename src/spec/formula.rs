//! Checks a formula: durations become ticks, and all that is not about the future becomes a proposition.

use std::sync::Arc;

use super::ast::{self, Name, Node, Window};
use super::constants::Constant;
use super::lexer::Mode;
use super::names::{Declared, Meaning, Place, Resolver};
use super::{ComponentId, Diagnostic, PropId, Span, SpecText, parse};
use crate::error::Result;
use crate::logic::{Automaton, Binary, Bounds, Formula, MAX_PROPS, Prop, Unary};
use crate::value::Value;

pub struct Checked {
    pub formula: Formula,
    pub automaton: Arc<Automaton>,
    /// What each [`Prop`] stands for.
    pub used: Vec<PropId>,
}

/// Reads a formula that stands outside any spec. Each of `known` is the proposition with its place as its id.
pub fn standalone(text: &str, known: &[&str]) -> Result<Checked> {
    let text = SpecText::new("formula", text);
    let mut resolver = Resolver { text: text.as_str(), ..Resolver::default() };
    for name in known {
        let (span, component) = (Span::default(), ComponentId(0));
        resolver.declare_prop(Declared { name, span, component, expr: None, default: None, is_used: false });
    }
    let node = parse::alone(text.as_str(), Mode::Formula, &mut resolver.problems);
    let checked = check(&node, &mut resolver);
    text.reject(resolver.problems)?;
    checked.ok_or_else(|| crate::Error::new("the formula is not valid"))
}

pub fn check(node: &Node, resolver: &mut Resolver) -> Option<Checked> {
    resolver.problems.extend(node.too_deep());
    let mut checker = Checker { resolver, used: Vec::new() };
    let formula = checker.formula(node);
    let used = checker.used;
    let automaton = Automaton::new(&formula, used.len()).filter(|_| used.len() <= MAX_PROPS);
    let message = match (automaton, used.len()) {
        (Some(automaton), _) => return Some(Checked { formula, automaton: Arc::new(automaton), used }),
        (None, ..=MAX_PROPS) => "this formula is too large to monitor".to_owned(),
        (None, count) => format!("this formula has {count} propositions, and the limit is {MAX_PROPS}"),
    };
    resolver.problems.push(Diagnostic::new(node.span, message).help("split it into several properties"));
    None
}

struct Checker<'r, 'a> {
    resolver: &'r mut Resolver<'a>,
    used: Vec<PropId>,
}

impl Checker<'_, '_> {
    fn formula(&mut self, node: &Node) -> Formula {
        match node.kind.as_deref() {
            None => Formula::Const(false),
            Some(ast::Expr::Bool(value)) => Formula::Const(*value),
            Some(ast::Expr::Name(name)) => self.name(None, name, node),
            Some(ast::Expr::Qualified(component, name)) => self.name(Some(component), name, node),
            Some(ast::Expr::And(parts)) => Formula::And(parts.iter().map(|part| self.formula(part)).collect()),
            Some(ast::Expr::Or(parts)) => Formula::Or(parts.iter().map(|part| self.formula(part)).collect()),
            Some(ast::Expr::Unary(operator, window, operand)) => {
                let operator = match operator {
                    Unary::Eventually(_) => Unary::Eventually(self.bounds(window)),
                    Unary::Always(_) => Unary::Always(self.bounds(window)),
                    other => *other,
                };
                Formula::unary(operator, self.formula(operand))
            }
            Some(ast::Expr::Binary(operator, window, left, right)) => {
                let operator = if window.is_some() { Binary::Until(self.bounds(window)) } else { *operator };
                Formula::binary(operator, self.formula(left), self.formula(right))
            }
            Some(ast::Expr::Number(_) | ast::Expr::Duration(_) | ast::Expr::Arithmetic(..) | ast::Expr::Negate(_)) => {
                self.refuse(
                    node.bare,
                    "this is a number, where a formula needs true or false",
                    "compare it with something",
                )
            }
            Some(_) => self.own_prop(node),
        }
    }

    fn refuse(&mut self, span: Span, message: &str, help: &str) -> Formula {
        self.resolver.problems.push(Diagnostic::new(span, message).help(help));
        Formula::Const(false)
    }

    fn name(&mut self, qualifier: Option<&Name>, name: &Name, node: &Node) -> Formula {
        match self.resolver.meaning(qualifier, name, Place::FORMULA) {
            Ok(Meaning::Prop(prop)) => {
                self.resolver.declared[prop.0].is_used = true;
                self.prop(prop)
            }
            Ok(Meaning::Constant) => match self.resolver.constants.get(&name.text) {
                Some(Constant::Value(truth @ Value::Word(_))) => Formula::Const(truth.holds()),
                _ => self.refuse(name.span, "this constant is neither true nor false", "compare it with something"),
            },
            Ok(Meaning::Signal(_) | Meaning::Column(_)) => self.own_prop(node),
            Err(problem) => {
                self.resolver.problems.push(problem);
                Formula::Const(false)
            }
        }
    }

    fn own_prop(&mut self, node: &Node) -> Formula {
        if self.resolver.components.is_empty() {
            return self.refuse(
                node.bare,
                "this needs the logs of a component",
                "make it a proposition, and name that here",
            );
        }
        let prop = self.resolver.prop_in_formula(node);
        self.prop(prop)
    }

    fn prop(&mut self, id: PropId) -> Formula {
        let place = self.used.iter().position(|used| *used == id).unwrap_or_else(|| {
            self.used.push(id);
            self.used.len() - 1
        });
        u8::try_from(place).map_or(Formula::Const(false), |place| Formula::Prop(Prop(place)))
    }

    fn bounds(&mut self, window: &Option<Window>) -> Option<Bounds> {
        let window = self.resolver.constants.window(window, &mut self.resolver.problems);
        let bounds = Bounds { from: window.from as u32, to: window.to.map_or(Bounds::NO_END, |to| to as u32) };
        (bounds.from > 0 || bounds.end().is_some()).then_some(bounds)
    }
}
