//! A spec as the parser leaves it.

use super::expr::{Arithmetic, Comparison};
use crate::logic::{Binary, Unary};
use crate::units::Nanos;

/// How deep operators and brackets may nest.
pub const MAX_DEPTH: usize = 500;

/// A range of bytes in the spec.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

pub struct Name {
    pub text: String,
    pub span: Span,
    /// It stood in backticks.
    pub quoted: bool,
}

pub enum Item {
    Setting(Setting),
    Component(Component),
    Property(Property),
    /// Text that the parser skipped after an error.
    Broken,
}

pub struct Property {
    pub name: Name,
    pub title: Option<String>,
    pub formula: Node<Formula>,
    pub clauses: Vec<Clause>,
}

/// What can follow a property's formula.
pub enum Clause {
    Expect(Vec<Name>),
    Using(Name),
}

pub struct Component {
    pub name: Name,
    pub path: (String, Span),
    pub members: Vec<Member>,
}

pub enum Member {
    Setting(Setting),
    Prop { name: Name, expr: Node<Expr>, default: Option<bool> },
    Broken,
}

pub struct Setting {
    pub key: Name,
    /// Terms joined by `+`.
    pub value: (Vec<Term>, Span),
}

pub enum Term {
    /// A name, and the unit after `in`.
    Name(Name, Option<Name>),
    Text(String),
    Bool(bool),
    Number(String),
    Duration(Nanos),
}

pub enum Expr {
    Column(Name),
    Number(String),
    Duration(Nanos),
    Text(String),
    Bool(bool),
    Not(Node<Expr>),
    Negate(Node<Expr>),
    And(Vec<Node<Expr>>),
    Or(Vec<Node<Expr>>),
    Arithmetic(Arithmetic, Node<Expr>, Node<Expr>),
    /// A chain such as `0 < x <= 5`.
    Compare(Node<Expr>, Vec<(Comparison, Node<Expr>)>),
    Matches(Node<Expr>, (String, Span)),
    Call(Name, Vec<Node<Expr>>),
}

/// The operators' own bounds are empty here: a [`Window`] needs the tick to become one.
pub enum Formula {
    Const(bool),
    Prop(Name),
    Unary(Unary, Option<Window>, Node<Formula>),
    Binary(Binary, Option<Window>, Node<Formula>, Node<Formula>),
    And(Vec<Node<Formula>>),
    Or(Vec<Node<Formula>>),
}

pub struct Window {
    pub from: (Bound, Span),
    pub to: (Bound, Span),
}

pub enum Bound {
    Ticks(String),
    Duration(Nanos),
}

/// A tree no deeper than [`MAX_DEPTH`]: a deeper one is dropped while it is built, so nothing recurses into it.
pub struct Node<K> {
    /// `None` after a syntax error, or if it is too deep.
    pub kind: Option<Box<K>>,
    pub span: Span,
    depth: usize,
}

pub trait Tree: Sized {
    fn children(&self) -> Vec<&Node<Self>>;
}

impl<K: Tree> Node<K> {
    pub fn new((kind, span): (K, Span)) -> Node<K> {
        let depth = kind.children().iter().map(|child| child.depth + 1).max().unwrap_or(0);
        Node { kind: (depth <= MAX_DEPTH).then(|| Box::new(kind)), span, depth }
    }

    pub fn bracketed((inner, span): (Node<K>, Span)) -> Node<K> {
        Node { kind: inner.kind.filter(|_| inner.depth < MAX_DEPTH), span, depth: inner.depth + 1 }
    }

    /// The only part, or `join` of them all.
    pub fn joined((mut parts, span): (Vec<Node<K>>, Span), join: fn(Vec<Node<K>>) -> K) -> Node<K> {
        if parts.len() == 1 { parts.remove(0) } else { Node::new((join(parts), span)) }
    }

    pub fn broken(span: Span) -> Node<K> {
        Node { kind: None, span, depth: 0 }
    }

    /// The error, if it is nested too deep.
    pub fn too_deep(&self) -> Option<super::Diagnostic> {
        let start = Span { start: self.span.start, end: self.span.start };
        let message = format!("this is nested {} deep, and the limit is {MAX_DEPTH}", self.depth);
        let help = "split it up, and write a long wait with bounds: `F[5, 5] a` for `X X X X X a`";
        (self.depth > MAX_DEPTH).then(|| super::Diagnostic::new(start, message).help(help))
    }
}

impl Tree for Expr {
    fn children(&self) -> Vec<&Node<Expr>> {
        match self {
            Expr::Column(_) | Expr::Number(_) | Expr::Duration(_) | Expr::Text(_) | Expr::Bool(_) => Vec::new(),
            Expr::Not(operand) | Expr::Negate(operand) | Expr::Matches(operand, _) => vec![operand],
            Expr::And(parts) | Expr::Or(parts) | Expr::Call(_, parts) => parts.iter().collect(),
            Expr::Arithmetic(_, left, right) => vec![left, right],
            Expr::Compare(first, rest) => rest.iter().map(|link| &link.1).chain([first]).collect(),
        }
    }
}

impl Tree for Formula {
    fn children(&self) -> Vec<&Node<Formula>> {
        match self {
            Formula::Const(_) | Formula::Prop(_) => Vec::new(),
            Formula::Unary(_, _, operand) => vec![operand],
            Formula::Binary(_, _, left, right) => vec![left, right],
            Formula::And(parts) | Formula::Or(parts) => parts.iter().collect(),
        }
    }
}
