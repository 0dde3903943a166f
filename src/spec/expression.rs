//! Checks an expression, and works out how it reads each column.

use super::ast::{self, Name, Node, Past};
use super::constants::Constant;
use super::expr::{Back, Comparison, Expr, Function, Kind, Memory, regex};
use super::names::{Meaning, Place, Resolver};
use crate::logic::{Binary, Unary};
use crate::value::Value;

/// The most parts that an expression may have, and its greatest depth, once signals and chains are written out.
const MAX_PARTS: usize = 20_000;
const MAX_DEPTH: usize = 2 * ast::MAX_DEPTH;

fn not(operand: Expr) -> Expr {
    Expr::Not(Box::new(operand))
}

impl Resolver<'_> {
    /// Checks all of a proposition's expression.
    pub(super) fn whole(&mut self, node: &Node, place: Place) -> Expr {
        self.problems.extend(node.too_deep());
        let outer_parts = std::mem::take(&mut self.parts);
        let expr = self.check(node, place);
        if std::mem::replace(&mut self.parts, outer_parts) > MAX_PARTS {
            let message = format!("this expression has more than {MAX_PARTS} parts");
            return self.fail(node.span, message, "split it into several propositions");
        }
        expr
    }

    pub(super) fn check(&mut self, node: &Node, place: Place) -> Expr {
        self.parts += 1;
        let Some(expr) = node.kind.as_deref().filter(|_| self.parts <= MAX_PARTS) else {
            return Expr::Const(Value::flag(false));
        };
        if self.depth >= MAX_DEPTH {
            let message =
                format!("with the signals and propositions that lead here, this is nested over {MAX_DEPTH} deep");
            return self.fail(node.span, message, "let fewer of them build on each other");
        }
        self.depth += 1;
        let checked = crate::logic::deep(|| self.check_kind(expr, node, place));
        self.depth -= 1;
        checked
    }

    pub(super) fn boxed(&mut self, node: &Node, place: Place) -> Box<Expr> {
        Box::new(self.check(node, place))
    }

    fn check_kind(&mut self, expr: &ast::Expr, node: &Node, place: Place) -> Expr {
        let test = place.test();
        let number = place.value(Kind::Number);
        match expr {
            ast::Expr::Name(name) => self.name(None, name, place),
            ast::Expr::Qualified(component, name) => self.name(Some(component), name, place),
            ast::Expr::Number(_) | ast::Expr::Duration(_) | ast::Expr::Text(_) | ast::Expr::Bool(_) => {
                let constant = self.constants.evaluate(node).unwrap_or(Constant::Value(Value::whole(0)));
                self.constant(constant, node.span, place)
            }
            ast::Expr::Call(name, arguments) => self.call(name, arguments, node, place),
            _ if place.kind == Kind::Text => self.not_text(node.span),
            ast::Expr::And(parts) => Expr::And(parts.iter().map(|part| self.check(part, test)).collect()),
            ast::Expr::Or(parts) => Expr::Or(parts.iter().map(|part| self.check(part, test)).collect()),
            ast::Expr::Unary(Unary::Not, _, operand) => not(self.check(operand, test)),
            ast::Expr::Binary(Binary::Implies, _, a, b) => {
                Expr::Or(vec![not(self.check(a, test)), self.check(b, test)])
            }
            ast::Expr::Binary(Binary::Iff, _, a, b) => {
                Expr::Compare(Comparison::Equal, Box::new(not(self.check(a, test))), Box::new(not(self.check(b, test))))
            }
            ast::Expr::Unary(..) | ast::Expr::Binary(..) => self.fail(
                node.bare,
                "an operator about the future cannot stand inside a past operator, a function or a comparison",
                "put it outside: `once a -> F b` and `G(a -> G F b)` are fine, and `once F b` is not",
            ),
            ast::Expr::Negate(operand) => Expr::Function(Function::Negate, self.boxed(operand, number)),
            ast::Expr::Arithmetic(operator, a, b) => {
                Expr::Arithmetic(*operator, self.boxed(a, number), self.boxed(b, number))
            }
            ast::Expr::Compare(first, rest) => {
                let lefts = [first].into_iter().chain(rest.iter().map(|link| &link.1));
                let link = |(left, (comparison, right)): (&Node, &(Comparison, Node))| {
                    self.compare(*comparison, left, right, place)
                };
                let mut links: Vec<Expr> = lefts.zip(rest).map(link).collect();
                if links.len() == 1 { links.remove(0) } else { Expr::And(links) }
            }
            ast::Expr::In(subject, choices) => {
                Expr::Or(choices.iter().map(|choice| self.compare(Comparison::Equal, subject, choice, place)).collect())
            }
            ast::Expr::Matches(subject, (pattern, span)) => match regex(pattern) {
                Ok(regex) => Expr::Matches(self.boxed(subject, place.value(Kind::Text)), regex),
                Err(message) => self.fail(*span, message, "the syntax is that of Rust's regex crate"),
            },
            ast::Expr::Past(operator, window, operand) => {
                let back = self.constants.window(window, &mut self.problems);
                let hold = if let Past::Since(hold) = operator {
                    self.check(hold, test)
                } else {
                    Expr::Const(Value::flag(true))
                };
                let goal = self.check(operand, test);
                match operator {
                    Past::Previous => self.memory(Memory::Since(Back { from: 1, to: Some(1) }), vec![hold, goal], node),
                    Past::Once | Past::Since(_) => self.memory(Memory::Since(back), vec![hold, goal], node),
                    Past::Historically => self.memory(Memory::Historically(back), vec![goal], node),
                }
            }
        }
    }

    fn compare(&mut self, comparison: Comparison, left: &Node, right: &Node, place: Place) -> Expr {
        let kind = match comparison {
            Comparison::Equal | Comparison::Unequal => {
                either(self.own_kind(left, place, 0), self.own_kind(right, place, 0))
            }
            Comparison::Less | Comparison::AtMost | Comparison::Greater | Comparison::AtLeast => Kind::Number,
        };
        Expr::Compare(comparison, self.boxed(left, place.value(kind)), self.boxed(right, place.value(kind)))
    }

    /// Whether an expression is text, a number, or whatever its columns hold. `steps` counts the way here, since a
    /// circle of signals has not been refused yet.
    fn own_kind(&self, node: &Node, place: Place, steps: usize) -> Kind {
        const MOST_STEPS: usize = 16;
        let of = |operand: &Node| self.own_kind(operand, place, steps + 1);
        let of_name = |qualifier: Option<&Name>, name: &Name| match self.meaning(qualifier, name, place.column()) {
            Ok(Meaning::Constant)
                if matches!(self.constants.get(&name.text), Some(Constant::Value(Value::Text(_)))) =>
            {
                Kind::Text
            }
            Ok(Meaning::Signal(signal)) => {
                let signal = &self.signals[signal];
                let place = Place { component: Some(signal.component), ..place };
                signal.expr.map_or(Kind::Any, |expr| self.own_kind(expr, place, steps + 1))
            }
            Ok(Meaning::Constant | Meaning::Prop(_)) => Kind::Number,
            Ok(Meaning::Column(_)) | Err(_) => Kind::Any,
        };
        match node.kind.as_deref() {
            _ if steps > MOST_STEPS => Kind::Any,
            Some(ast::Expr::Text(_)) => Kind::Text,
            Some(ast::Expr::Name(name)) => of_name(None, name),
            Some(ast::Expr::Qualified(component, name)) => of_name(Some(component), name),
            Some(ast::Expr::Call(name, arguments)) => match (name.text.as_str(), &arguments[..]) {
                ("prev", [x]) | ("ago", [x, _]) | ("at", [_, x]) => of(x),
                ("if", [_, a, b]) => Some(of(a)).filter(|&kind| kind != Kind::Any).unwrap_or_else(|| of(b)),
                _ => Kind::Number,
            },
            _ => Kind::Number,
        }
    }
}

/// How two things are read that are tested for being equal.
fn either(a: Kind, b: Kind) -> Kind {
    match (a, b) {
        (Kind::Text, _) | (_, Kind::Text) => Kind::Text,
        (Kind::Any, Kind::Any) => Kind::Any,
        _ => Kind::Number,
    }
}
