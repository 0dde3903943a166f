//! Checks a formula: names become propositions, and durations become ticks.

use std::sync::Arc;

use super::ast::{self, Bound, Name, Node, Window};
use super::{Diagnostic, Span, SpecText, parse};
use crate::error::Result;
use crate::logic::{Automaton, Binary, Bounds, Formula, MAX_BOUND, MAX_PROPS, Prop, Unary};
use crate::text::{grouped, nearest, suggest};
use crate::units::Nanos;

pub struct Checked {
    pub formula: Formula,
    pub automaton: Arc<Automaton>,
    /// For each [`Prop`], its place among the known names.
    pub used: Vec<usize>,
}

/// Reads a formula that stands outside any spec, over the propositions in `known`.
pub fn standalone(text: &str, known: &[&str]) -> Result<Checked> {
    let (text, mut problems) = (SpecText::new("formula", text), Vec::new());
    let node = parse::formula(text.as_str(), &mut problems);
    let checked = check(&node, known, None, &mut problems);
    text.reject(problems)?;
    checked.ok_or_else(|| crate::Error::new("the formula is not valid"))
}

pub fn check(
    node: &Node<ast::Formula>,
    known: &[&str],
    tick: Option<Nanos>,
    problems: &mut Vec<Diagnostic>,
) -> Option<Checked> {
    problems.extend(node.too_deep());
    let mut checker = Checker { known, tick, used: Vec::new(), problems };
    let (formula, used) = (checker.formula(node), checker.used);
    let automaton = Automaton::new(&formula, used.len()).filter(|_| used.len() <= MAX_PROPS);
    let message = match used.len() {
        _ if automaton.is_some() => {
            return automaton.map(|automaton| Checked { formula, automaton: Arc::new(automaton), used });
        }
        ..=MAX_PROPS => "this formula is too large to monitor".to_owned(),
        count => format!("this formula has {count} propositions, and the limit is {MAX_PROPS}"),
    };
    problems.push(Diagnostic::new(node.span, message).help("split it into several properties"));
    None
}

pub fn needs_tick(span: Span) -> Diagnostic {
    Diagnostic::new(span, "a duration needs a tick").help("set one, such as `tick = 100ms;`, or count in ticks")
}

struct Checker<'a> {
    known: &'a [&'a str],
    tick: Option<Nanos>,
    used: Vec<usize>,
    problems: &'a mut Vec<Diagnostic>,
}

impl Checker<'_> {
    fn formula(&mut self, node: &Node<ast::Formula>) -> Formula {
        match node.kind.as_deref() {
            None => Formula::Const(false),
            Some(ast::Formula::Const(value)) => Formula::Const(*value),
            Some(ast::Formula::Prop(name)) => self.prop(name),
            Some(ast::Formula::And(parts)) => Formula::And(parts.iter().map(|part| self.formula(part)).collect()),
            Some(ast::Formula::Or(parts)) => Formula::Or(parts.iter().map(|part| self.formula(part)).collect()),
            Some(ast::Formula::Unary(operator, window, operand)) => {
                let operator = match operator {
                    Unary::Eventually(_) => Unary::Eventually(self.bounds(window)),
                    Unary::Always(_) => Unary::Always(self.bounds(window)),
                    other => *other,
                };
                Formula::unary(operator, self.formula(operand))
            }
            Some(ast::Formula::Binary(operator, window, left, right)) => {
                let operator = if window.is_some() { Binary::Until(self.bounds(window)) } else { *operator };
                Formula::binary(operator, self.formula(left), self.formula(right))
            }
        }
    }

    fn prop(&mut self, name: &Name) -> Formula {
        let Some(index) = self.known.iter().position(|known| *known == name.text) else {
            self.unknown(name);
            return Formula::Const(false);
        };
        let place = self.used.iter().position(|used| *used == index).unwrap_or_else(|| {
            self.used.push(index);
            self.used.len() - 1
        });
        u8::try_from(place).map_or(Formula::Const(false), |place| Formula::Prop(Prop(place)))
    }

    fn unknown(&mut self, name: &Name) {
        let (word, known) = (&name.text, self.known.iter().copied());
        let rest = word.trim_start_matches(['X', 'F', 'G']);
        let help = if self.problems.len() > 100 {
            String::new()
        } else if self.known.contains(&rest) && nearest(word, known.clone()).is_none_or(|near| near == rest) {
            format!("did you mean `{} {rest}`, with a space?", &word[..word.len() - rest.len()])
        } else {
            suggest(word, "propositions", known)
        };
        self.problems.push(Diagnostic::new(name.span, format!("unknown proposition `{word}`")).help(help));
    }

    fn bounds(&mut self, window: &Option<Window>) -> Option<Bounds> {
        let window = window.as_ref()?;
        let [from, to] =
            [&window.from, &window.to].map(|bound| self.ticks(bound).map_err(|p| self.problems.push(p)).ok());
        let (from, to) = (from?, to?);
        if from > to {
            let span = Span { start: window.from.1.start, end: window.to.1.end };
            self.problems.push(Diagnostic::new(span, "this window ends before it starts").help("swap the bounds"));
        }
        Some(Bounds { from: from.min(to), to })
    }

    fn ticks(&self, (bound, span): &(Bound, Span)) -> std::result::Result<u32, Diagnostic> {
        let ticks = match (bound, self.tick) {
            (Bound::Ticks(digits), _) if digits.bytes().all(|b| b.is_ascii_digit()) => {
                digits.parse().unwrap_or(i64::MAX)
            }
            (Bound::Ticks(digits), _) => {
                let problem = Diagnostic::new(*span, format!("`{digits}` is not a whole number of ticks"));
                return Err(problem.help(format!("for a time, add its unit: `{digits}s`")));
            }
            (Bound::Duration(_), None) => return Err(needs_tick(*span)),
            (Bound::Duration(duration), Some(tick)) if duration.0 % tick.0 != 0 => {
                let below = Nanos(duration.0 - duration.0 % tick.0);
                let problem = Diagnostic::new(*span, format!("{duration} is not a whole number of {tick} ticks"));
                return Err(problem.help(format!("use {below} or {}, or a finer tick", below + tick)));
            }
            (Bound::Duration(duration), Some(tick)) => duration.0 / tick.0,
        };
        u32::try_from(ticks).ok().filter(|&ticks| ticks <= MAX_BOUND).ok_or_else(|| {
            let message = format!("this bound is above the limit of {} ticks", grouped(MAX_BOUND.into()));
            Diagnostic::new(*span, message).help("use a coarser tick, or no bound")
        })
    }
}
