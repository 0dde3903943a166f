//! Checks the expression of a proposition, and works out how it reads each column.

use super::ast::{self, Name, Node};
use super::expr::{Arithmetic, Comparison, Expr, Function, Kind, Memory, regex};
use super::{Column, ColumnId, ComponentId, Diagnostic, Span};
use crate::text::{composed, counted, suggest};
use crate::units::Nanos;
use crate::value::Value;

/// Each function and its number of arguments; 0 stands for two or more.
#[rustfmt::skip]
const FUNCTIONS: [(&str, usize); 11] = [
    ("abs", 1), ("sqrt", 1), ("min", 0), ("max", 0), ("bit", 2),
    ("rose", 1), ("fell", 1), ("changed", 1), ("held", 2), ("age", 1), ("seen", 1),
];

/// The most parts that an expression may have, once chains of comparisons are written out.
const MAX_PARTS: usize = 20_000;

pub struct Checker<'a> {
    pub component: ComponentId,
    pub tick: Option<Nanos>,
    pub columns: &'a mut Vec<Column>,
    pub problems: &'a mut Vec<Diagnostic>,
    /// The expression does not wait for the columns that it reads here.
    pub optional: bool,
    pub parts: usize,
}

type Tree = Node<ast::Expr>;

impl Checker<'_> {
    pub fn proposition(&mut self, node: &Tree) -> Expr {
        self.problems.extend(node.too_deep());
        let expr = self.check(node, Kind::Number);
        if self.parts > MAX_PARTS {
            let message = format!("this expression has more than {MAX_PARTS} parts");
            return self.fail(node.span, message, "split it into several propositions");
        }
        expr
    }

    fn fail(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) -> Expr {
        self.problems.push(Diagnostic::new(span, message).help(help));
        Expr::Const(Value::flag(false))
    }

    fn numbers(&mut self, parts: &[Tree]) -> Vec<Expr> {
        parts.iter().map(|part| self.check(part, Kind::Number)).collect()
    }

    fn boxed(&mut self, node: &Tree, kind: Kind) -> Box<Expr> {
        Box::new(self.check(node, kind))
    }

    fn check(&mut self, node: &Tree, kind: Kind) -> Expr {
        self.parts += 1;
        let Some(expr) = node.kind.as_deref().filter(|_| self.parts <= MAX_PARTS) else {
            return Expr::Const(Value::flag(false));
        };
        match (expr, kind) {
            (ast::Expr::Column(name), _) => Expr::Column(self.column(name, kind)),
            (ast::Expr::Text(_), Kind::Number) => self.fail(
                node.span,
                "text cannot stand here",
                "text can be compared with `==`, `!=` or `~`; a column's name goes in backticks, not quotes",
            ),
            (ast::Expr::Text(text), _) => Expr::Const(Value::Text(composed(text).into())),
            (_, Kind::Text) => self.fail(node.span, "this is a number, but it is used as text", "use a column here"),
            (ast::Expr::Bool(holds), _) => Expr::Const(Value::flag(*holds)),
            (ast::Expr::Number(digits), _) => Expr::Const(Value::parse(digits.as_bytes()).unwrap_or(Value::whole(0))),
            (ast::Expr::Duration(_), _) if self.tick.is_none() => self.needs_tick(node.span),
            (ast::Expr::Duration(duration), _) => Expr::Const(Value::Number(duration.as_seconds())),
            (ast::Expr::And(parts), _) => Expr::And(self.numbers(parts)),
            (ast::Expr::Or(parts), _) => Expr::Or(self.numbers(parts)),
            (ast::Expr::Not(operand), _) => Expr::Not(self.boxed(operand, Kind::Number)),
            (ast::Expr::Negate(operand), _) => Expr::Function(Function::Negate, self.boxed(operand, Kind::Number)),
            (ast::Expr::Arithmetic(operator, a, b), _) => {
                Expr::Arithmetic(*operator, self.boxed(a, Kind::Number), self.boxed(b, Kind::Number))
            }
            (ast::Expr::Compare(first, rest), _) => self.chain(first, rest),
            (ast::Expr::Matches(subject, (pattern, span)), _) => match regex(pattern) {
                Ok(regex) => Expr::Matches(self.boxed(subject, Kind::Text), regex),
                Err(message) => self.fail(*span, message, "the syntax is that of Rust's regex crate"),
            },
            (ast::Expr::Call(name, arguments), _) => self.call(name, arguments),
        }
    }

    fn needs_tick(&mut self, span: Span) -> Expr {
        self.problems.push(super::formula::needs_tick(span));
        Expr::Const(Value::flag(false))
    }

    fn column(&mut self, name: &Name, kind: Kind) -> ColumnId {
        let mut own =
            self.columns.iter().enumerate().rev().take_while(|(_, column)| column.component == self.component);
        let known = own.find(|(_, column)| column.name == name.text && column.kind == kind).map(|found| found.0);
        let id = known.unwrap_or_else(|| {
            let component = self.component;
            self.columns.push(Column { component, name: name.text.clone(), kind, span: name.span, optional: true });
            self.columns.len() - 1
        });
        self.columns[id].optional &= self.optional;
        ColumnId(id)
    }

    fn chain(&mut self, first: &Tree, rest: &[(Comparison, Tree)]) -> Expr {
        let lefts = [first].into_iter().chain(rest.iter().map(|link| &link.1));
        let link = |(left, (comparison, right)): (&Tree, &(Comparison, Tree))| {
            let kind = match (comparison, left.kind.as_deref(), right.kind.as_deref()) {
                (Comparison::Less | Comparison::AtMost | Comparison::Greater | Comparison::AtLeast, ..) => Kind::Number,
                (_, Some(ast::Expr::Text(_)), _) | (_, _, Some(ast::Expr::Text(_))) => Kind::Text,
                (_, Some(ast::Expr::Column(_)), Some(ast::Expr::Column(_))) => Kind::Any,
                _ => Kind::Number,
            };
            Expr::Compare(*comparison, self.boxed(left, kind), self.boxed(right, kind))
        };
        let mut links: Vec<Expr> = lefts.zip(rest).map(link).collect();
        if links.len() == 1 { links.remove(0) } else { Expr::And(links) }
    }

    fn call(&mut self, name: &Name, arguments: &[Tree]) -> Expr {
        let mut memory = |memory, operand, kind| Expr::Memory(memory, self.boxed(operand, kind));
        match (name.text.as_str(), arguments) {
            ("rose", [e]) => memory(Memory::Rose, e, Kind::Number),
            ("fell", [e]) => memory(Memory::Fell, e, Kind::Number),
            ("changed", [x]) => memory(Memory::Changed, x, Kind::Any),
            ("held", [e, length]) => self.held(e, length),
            ("seen", [e]) => self.seen(e),
            ("age", [x]) => match x.kind.as_deref() {
                Some(ast::Expr::Column(column)) => Expr::Age(self.column(column, Kind::Any)),
                _ => self.fail(x.span, "`age` takes a column", "write `age(speed) > 500ms`"),
            },
            ("abs", [x]) => Expr::Function(Function::Abs, self.boxed(x, Kind::Number)),
            ("sqrt", [x]) => Expr::Function(Function::Sqrt, self.boxed(x, Kind::Number)),
            ("bit", [x, n]) => {
                Expr::Arithmetic(Arithmetic::Bit, self.boxed(x, Kind::Number), self.boxed(n, Kind::Number))
            }
            ("min", [_, _, ..]) => self.extreme(Arithmetic::Min, arguments),
            ("max", [_, _, ..]) => self.extreme(Arithmetic::Max, arguments),
            (other, _) => match FUNCTIONS.iter().find(|function| function.0 == other) {
                Some((_, 0)) => self.fail(name.span, format!("`{other}` takes two or more arguments"), "add one"),
                Some((_, count)) => {
                    let message = format!("`{other}` takes {}", counted(*count as u64, "argument"));
                    self.fail(name.span, message, "for example `abs(x)`, `bit(x, 3)` or `held(x > 5, 2s)`")
                }
                None => {
                    let help = suggest(other, "functions", FUNCTIONS.iter().map(|function| function.0));
                    let help = format!("{help} (a column with brackets in its name goes in backticks)");
                    self.fail(name.span, format!("unknown function `{other}`"), help)
                }
            },
        }
    }

    /// A balanced tree, so that a long list does not make a deep one.
    fn extreme(&mut self, operator: Arithmetic, arguments: &[Tree]) -> Expr {
        if let [only] = arguments {
            return self.check(only, Kind::Number);
        }
        let (early, late) = arguments.split_at(arguments.len() / 2);
        Expr::Arithmetic(operator, Box::new(self.extreme(operator, early)), Box::new(self.extreme(operator, late)))
    }

    fn held(&mut self, operand: &Tree, length: &Tree) -> Expr {
        let ticks = match (length.kind.as_deref(), self.tick) {
            (Some(ast::Expr::Duration(_)), None) => return self.needs_tick(length.span),
            (Some(ast::Expr::Duration(span)), Some(tick)) => {
                Some(span.0.unsigned_abs().div_ceil(tick.0.unsigned_abs()))
            }
            (Some(ast::Expr::Number(digits)), _) => digits.parse().ok(),
            _ => None,
        };
        match ticks {
            Some(ticks) => Expr::Memory(Memory::Held(ticks), self.boxed(operand, Kind::Number)),
            None => self.fail(length.span, "`held` needs a duration or a number of ticks", "write `held(x > 5, 2s)`"),
        }
    }

    fn seen(&mut self, operand: &Tree) -> Expr {
        let optional = std::mem::replace(&mut self.optional, true);
        let expr = self.boxed(operand, Kind::Number);
        self.optional = optional;
        if !expr.is_timeless() {
            let message =
                "`seen` looks at single rows, so it cannot hold `rose`, `fell`, `changed`, `held`, `age` or `seen`";
            return self.fail(operand.span, message, "put `seen` inside the other function");
        }
        Expr::Memory(Memory::Seen, expr)
    }
}
