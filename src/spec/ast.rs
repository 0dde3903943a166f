//! A spec as the parser leaves it.

pub use super::Span;
use super::expr::{Arithmetic, Comparison};
use crate::logic::{Binary, Unary};
use crate::units::Nanos;

/// How deep operators and brackets may nest.
pub const MAX_DEPTH: usize = 500;

pub struct Name {
    pub text: String,
    pub span: Span,
    /// It stood in backticks.
    pub quoted: bool,
}

pub enum Item {
    Setting(Setting),
    Constant(Definition),
    Component(Component),
    Property(Property),
    /// Text that the parser skipped after an error.
    Broken,
}

pub struct Property {
    pub name: Name,
    pub title: Option<String>,
    pub formula: Node,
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
    Signal(Definition),
    Prop { name: Name, expr: Node, default: Option<bool> },
    Broken,
}

pub struct Definition {
    pub name: Name,
    pub expr: Node,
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

/// A formula or an expression. The operators' own bounds are empty here: a [`Window`] needs the tick to become one.
pub enum Expr {
    Name(Name),
    /// `component::name`.
    Qualified(Name, Name),
    Number(String),
    Duration(Nanos),
    Text(String),
    Bool(bool),
    Negate(Node),
    And(Vec<Node>),
    Or(Vec<Node>),
    Arithmetic(Arithmetic, Node, Node),
    /// A chain such as `0 < x <= 5`.
    Compare(Node, Vec<(Comparison, Node)>),
    Matches(Node, (String, Span)),
    In(Node, Vec<Node>),
    Call(Name, Vec<Node>),
    Unary(Unary, Option<Window>, Node),
    Binary(Binary, Option<Window>, Node, Node),
    Past(Past, Option<Window>, Node),
}

pub enum Past {
    Previous,
    Once,
    Historically,
    /// With its left side.
    Since(Node),
}

pub struct Window {
    pub from: Node,
    pub to: Node,
}

/// A tree no deeper than [`MAX_DEPTH`]: a deeper one is dropped while it is built, so nothing recurses into it.
pub struct Node {
    /// `None` after a syntax error, or if it is too deep.
    pub kind: Option<Box<Expr>>,
    pub span: Span,
    /// Its span without any brackets around it.
    pub bare: Span,
    depth: usize,
}

impl Node {
    pub fn new((kind, span): (Expr, Span)) -> Node {
        let bounds = match &kind {
            Expr::Unary(_, window, _) | Expr::Binary(_, window, ..) | Expr::Past(_, window, _) => window.as_ref(),
            _ => None,
        };
        let below = kind.children().into_iter().chain(bounds.into_iter().flat_map(|window| [&window.from, &window.to]));
        let depth = below.map(|child| child.depth + 1).max().unwrap_or(0);
        Node { kind: (depth <= MAX_DEPTH).then(|| Box::new(kind)), span, bare: span, depth }
    }

    pub fn bracketed((inner, span): (Node, Span)) -> Node {
        Node { kind: inner.kind.filter(|_| inner.depth < MAX_DEPTH), span, bare: inner.bare, depth: inner.depth + 1 }
    }

    /// The only part, or `join` of them all.
    pub fn joined((mut parts, span): (Vec<Node>, Span), join: fn(Vec<Node>) -> Expr) -> Node {
        if parts.len() == 1 { parts.remove(0) } else { Node::new((join(parts), span)) }
    }

    pub fn broken(span: Span) -> Node {
        Node { kind: None, span, bare: span, depth: 0 }
    }

    /// Whether a name stands anywhere in it.
    pub fn mentions(&self, wanted: &str) -> bool {
        match self.kind.as_deref() {
            Some(Expr::Name(name) | Expr::Qualified(_, name)) => name.text == wanted,
            other => other.is_some_and(|expr| expr.children().into_iter().any(|child| child.mentions(wanted))),
        }
    }

    /// The error, if it is nested too deep.
    pub fn too_deep(&self) -> Option<super::Diagnostic> {
        let start = Span { start: self.span.start, end: self.span.start };
        let message = format!("this is nested {} deep, and the limit is {MAX_DEPTH}", self.depth);
        let help = "split it up, and write a long wait with bounds: `F[5, 5] a` for `X X X X X a`";
        (self.depth > MAX_DEPTH).then(|| super::Diagnostic::new(start, message).help(help))
    }
}

impl Expr {
    fn children(&self) -> Vec<&Node> {
        match self {
            Expr::Name(_) | Expr::Qualified(..) => Vec::new(),
            Expr::Number(_) | Expr::Duration(_) | Expr::Text(_) | Expr::Bool(_) => Vec::new(),
            Expr::Past(Past::Since(left), _, right)
            | Expr::Arithmetic(_, left, right)
            | Expr::Binary(_, _, left, right) => {
                vec![left, right]
            }
            Expr::Negate(operand)
            | Expr::Matches(operand, _)
            | Expr::Unary(_, _, operand)
            | Expr::Past(_, _, operand) => {
                vec![operand]
            }
            Expr::And(parts) | Expr::Or(parts) | Expr::Call(_, parts) => parts.iter().collect(),
            Expr::In(subject, choices) => choices.iter().chain([subject]).collect(),
            Expr::Compare(first, rest) => rest.iter().map(|link| &link.1).chain([first]).collect(),
        }
    }
}
