//! Formulae and obligations as text.

use super::automaton::{Atom, Until};
use super::diagram::{Id, Var};
use super::factor::{Term, factor};
use super::formula::Binding;
use super::{Binary, Bounds, Formula, Logic, Unary, deep};
use crate::units::{Nanos, Tick};

/// How past facts are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Past {
    /// `b@1`, in an obligation left by this tick.
    At(Tick),
    /// The paper's `X̄²b`.
    Paper,
}

/// The names and units of one property.
#[derive(Clone, Copy)]
pub struct Notation<'a> {
    /// By proposition, as a spec would write them.
    pub names: &'a [String],
    /// The length of a tick, if ticks have one.
    pub tick: Option<Nanos>,
}

/// Text, and how tightly its outermost operator binds.
type Piece = (String, Binding);

fn within((text, binding): Piece, needed: Binding) -> String {
    if binding < needed { format!("({text})") } else { text }
}

fn prefixed(operator: &str, operand: Piece) -> Piece {
    let gap = if operator == "¬" || operand.1 < Binding::Unary { "" } else { " " };
    (format!("{operator}{gap}{}", within(operand, Binding::Unary)), Binding::Unary)
}

fn infixed(left: Piece, operator: &str, right: Piece) -> Piece {
    (format!("{} {operator} {}", within(left, Binding::Unary), within(right, Binding::Unary)), Binding::Until)
}

/// Every part that has an operator of its own goes in brackets: readers should not need the precedence table.
fn joined(parts: impl Iterator<Item = Piece>, binding: Binding) -> Piece {
    let parts: Vec<String> = parts.map(|part| within(part, Binding::Unary)).collect();
    (parts.join(if binding == Binding::And { " ∧ " } else { " ∨ " }), binding)
}

impl Notation<'_> {
    /// A formula in a form that the spec language reads back.
    pub fn formula(&self, formula: &Formula) -> String {
        self.piece(formula).0
    }

    /// A number of ticks, as time where there is a clock.
    pub fn span(&self, ticks: u64) -> String {
        self.tick.filter(|_| ticks > 0).map_or_else(|| ticks.to_string(), |tick| tick.times(ticks).to_string())
    }

    fn bounded(&self, operator: &str, bounds: Option<Bounds>) -> String {
        match bounds {
            Some(Bounds { from, to: Bounds::NO_END }) => format!("{operator}[{}, inf]", self.span(from.into())),
            Some(Bounds { from, to }) => format!("{operator}[{}, {}]", self.span(from.into()), self.span(to.into())),
            None => operator.to_owned(),
        }
    }

    fn piece(&self, formula: &Formula) -> Piece {
        deep(|| match formula {
            Formula::Const(value) => (value.to_string(), Binding::Unary),
            Formula::Prop(prop) => (self.names[prop.index()].clone(), Binding::Unary),
            Formula::And(parts) | Formula::Or(parts) => joined(parts.iter().map(|p| self.piece(p)), formula.binding()),
            Formula::Unary(operator, operand) => {
                let operator = match *operator {
                    Unary::Not => "¬".to_owned(),
                    Unary::Next => "X".to_owned(),
                    Unary::Eventually(bounds) => self.bounded("F", bounds),
                    Unary::Always(bounds) => self.bounded("G", bounds),
                };
                prefixed(&operator, self.piece(operand))
            }
            Formula::Binary(operator, left, right) => {
                let left = self.piece(left);
                let right = self.piece(right);
                let arrow = match *operator {
                    Binary::Implies => "→",
                    Binary::Iff => "↔",
                    Binary::Until(bounds) => return infixed(left, &self.bounded("U", bounds), right),
                    Binary::WeakUntil => return infixed(left, "W", right),
                    Binary::Release => return infixed(left, "R", right),
                };
                (format!("{} {arrow} {}", within(left, Binding::Or), within(right, Binding::Or)), Binding::Arrow)
            }
        })
    }
}

impl Logic {
    /// A state or an obligation, factored, with `φ` for the whole property and deadlines as time left.
    pub fn show(&self, id: Id, notation: Notation, past: Past) -> String {
        if id == self.initial() && !id.is_constant() {
            return "φ".to_owned();
        }
        match factor(&self.store, id) {
            Some((term, vars)) => Printer { logic: self, notation, past, vars }.print(&term),
            None => format!("(too large to print: {} decisions)", self.store.reachable(id).len()),
        }
    }
}

struct Printer<'a> {
    logic: &'a Logic,
    notation: Notation<'a>,
    past: Past,
    vars: Vec<Var>,
}

impl Printer<'_> {
    /// A long temporal part that would be written twice gets a name: `ψ1 ∨ (a@3 ∧ ψ1), where ψ1 = …`.
    fn print(&self, term: &Term) -> String {
        const WORTH_A_NAME: usize = 18;
        let untils = self.vars.iter().filter(|&&var| matches!(var.into(), Atom::Until(_)));
        let mut parts: Vec<String> = untils
            .flat_map(|&var| [true, false].map(|holds| within(self.literal(var, holds), Binding::Unary)))
            .collect();
        // Its closing bracket makes a part mean the same wherever it is found.
        parts.retain(|part| part.ends_with(')') && part.chars().count() >= WORTH_A_NAME);
        parts.sort_by_key(|part| std::cmp::Reverse(part.len()));
        let mut texts = vec![self.term(term).0];
        for part in parts {
            if texts.iter().map(|text| text.matches(&part).count()).sum::<usize>() >= 2 {
                let name = format!("ψ{}", texts.len());
                let spaced =
                    |before: &str| format!("{before}{}", if before.ends_with(['X', 'F', 'G', ']']) { " " } else { "" });
                for text in texts.iter_mut().filter(|text| text.contains(&part)) {
                    let (before, after) = text.rsplit_once(&part).unwrap_or_default();
                    *text = format!("{}{name}{after}", before.split(&part).map(spaced).collect::<Vec<_>>().join(&name));
                }
                texts.push(format!("{name} = {part}"));
            }
        }
        let body = texts.remove(0);
        if texts.is_empty() { body } else { format!("{body}, where {}", texts.join(", ")) }
    }

    fn term(&self, term: &Term) -> Piece {
        let marks = |part: &&Term| matches!(part, Term::Literal((at, _)) if Atom::from(self.vars[*at]) == Atom::GaveUp);
        deep(|| match term {
            Term::Literal((at, holds)) => self.literal(self.vars[*at], *holds),
            Term::All(parts) | Term::Any(parts) if parts.is_empty() => {
                (matches!(term, Term::All(_)).to_string(), Binding::Unary)
            }
            Term::All(parts) => {
                let mut pieces: Vec<Piece> = parts.iter().filter(|p| !marks(p)).map(|part| self.term(part)).collect();
                pieces.sort_by_key(|piece| piece.0 == "φ");
                joined(pieces.into_iter(), Binding::And)
            }
            Term::Any(parts) => match &parts[..] {
                [Term::Literal((at, false)), rest] if matches!(self.vars[*at].into(), Atom::Fact { .. }) => {
                    let condition = self.literal(self.vars[*at], true).0;
                    let rest = self.term(rest);
                    (format!("{condition} → {}", within(rest, Binding::Or)), Binding::Arrow)
                }
                _ => joined(parts.iter().map(|part| self.term(part)), Binding::Or),
            },
        })
    }

    fn literal(&self, var: Var, holds: bool) -> Piece {
        let signed = |piece: Piece, holds: bool| if holds { piece } else { prefixed("¬", piece) };
        let whole = self.logic.store.node(self.logic.initial());
        let name = |prop: super::Prop| &self.notation.names[prop.index()];
        match (var.into(), self.past) {
            (Atom::GaveUp, _) => (holds.to_string(), Binding::Unary),
            (Atom::Fact { age, prop }, Past::At(now)) => {
                signed((format!("{}@{}", name(prop), now.back(age.into())), Binding::Unary), holds)
            }
            (Atom::Fact { age, prop }, Past::Paper) => {
                let raise = |digit: u8| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(usize::from(digit - b'0'));
                let power: String = (age + 1).to_string().bytes().filter(|_| age > 0).filter_map(raise).collect();
                signed((format!("X\u{304}{power}{}", name(prop)), Binding::Unary), holds)
            }
            (Atom::Prop(prop), _) => prefixed("X", signed((name(prop).clone(), Binding::Unary), holds)),
            _ if whole.var == var && whole.low.is_constant() && whole.high.is_constant() => {
                signed(("φ".to_owned(), Binding::Unary), holds == (whole.high == Id::TRUE))
            }
            (Atom::Until(until), _) => self.until(until, holds),
        }
    }

    fn until(&self, until: Until, holds: bool) -> Piece {
        let piece = |formula: &Formula| self.notation.piece(formula);
        let span = |ticks: u32| self.notation.span(u64::from(ticks) + 1);
        let window = |operator: &str| match until {
            _ if !until.is_bounded() => operator.to_owned(),
            Until { from: 0, to, .. } => format!("{operator}[≤{}]", span(to)),
            Until { from, to, .. } => format!("{operator}[{}…{}]", span(from), span(to)),
        };
        let written = &self.logic.automaton.family(until).written;
        match written {
            Formula::Unary(operator, operand) => {
                let same = holds != matches!(operator, Unary::Always(_));
                let operand = if same { piece(operand) } else { piece(&operand.negated()) };
                match (operator, holds) {
                    (Unary::Next, _) => prefixed("X", prefixed("X", operand)),
                    (_, true) => prefixed(&window("F"), operand),
                    (_, false) => prefixed(&window("G"), operand),
                }
            }
            Formula::Binary(Binary::Until(_), left, right) => {
                let until = infixed(piece(left), &window("U"), piece(right));
                if holds { until } else { prefixed("¬", until) }
            }
            Formula::Binary(operator, left, right) if until.is_bounded() => {
                // A bounded `U` elsewhere in the formula shares its operands with this `W` or `R`.
                let (hold, goal) = match operator {
                    Binary::Release => (left.negated(), right.negated()),
                    _ => (right.negated(), Formula::And(vec![left.negated(), right.negated()])),
                };
                let until = infixed(piece(&hold), &window("U"), piece(&goal));
                if holds { until } else { prefixed("¬", until) }
            }
            _ if holds => prefixed("¬", piece(written)),
            _ => piece(written),
        }
    }
}
