//! Constants, their overrides by `--set`, and the lengths of windows.

use std::fmt;

use super::ast::{self, Definition, Node, Window};
use super::expr::{Arithmetic, Back};
use super::lexer::Mode;
use super::{Diagnostic, Span, parse, quote_text};
use crate::logic::MAX_BOUND;
use crate::text::{composed, grouped, suggest};
use crate::units::Nanos;
use crate::value::Value;

#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    Value(Value),
    Duration(Nanos),
}

impl Constant {
    fn kind(&self) -> &'static str {
        match self {
            Constant::Duration(_) => "a duration",
            Constant::Value(Value::Text(_)) => "text",
            Constant::Value(Value::Word(_)) => "a truth value",
            Constant::Value(_) => "a number",
        }
    }
}

impl fmt::Display for Constant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Constant::Duration(duration) => duration.fmt(f),
            Constant::Value(Value::Text(text)) => f.write_str(&quote_text(text)),
            Constant::Value(value) => value.fmt(f),
        }
    }
}

/// `NAME=VALUE`, which takes the place of a constant's own value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Override {
    pub name: String,
    pub value: String,
}

impl std::str::FromStr for Override {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Override, &'static str> {
        let (name, value) = text.split_once('=').ok_or("give a constant's name and a value, such as LIMIT=12")?;
        Ok(Override { name: name.trim().to_owned(), value: value.trim().to_owned() })
    }
}

#[derive(Default)]
pub struct Constants {
    /// In the order of the spec.
    pub all: Vec<(String, Constant)>,
    pub tick: Option<Nanos>,
}

pub fn needs_tick(span: Span) -> Diagnostic {
    Diagnostic::new(span, "a duration needs a tick").help("set one, such as `tick = 100ms;`, or count in ticks")
}

impl Constants {
    /// A constant may use those above it.
    pub fn new(
        definitions: &[&Definition],
        overrides: &[Override],
        tick: Option<Nanos>,
        problems: &mut Vec<Diagnostic>,
    ) -> Constants {
        let mut constants = Constants { all: Vec::new(), tick };
        for Definition { name, expr } in definitions {
            problems.extend(expr.too_deep());
            let set = overrides.iter().rfind(|set| set.name == name.text);
            let value = constants.evaluate(expr).and_then(|own| match set {
                Some(set) => constants.overridden(&own, set).map_err(|problem| problem.at(name.span)),
                None => Ok(own),
            });
            let value = value.unwrap_or_else(|problem| {
                problems.extend(expr.kind.is_some().then_some(problem));
                Constant::Value(Value::whole(1))
            });
            constants.all.push((name.text.clone(), value));
        }
        constants
    }

    fn overridden(&self, own: &Constant, Override { name, value }: &Override) -> Result<Constant, Diagnostic> {
        let mut problems = Vec::new();
        let node = parse::alone(value, Mode::Plain, &mut problems);
        match self.evaluate(&node).ok().filter(|_| problems.is_empty()) {
            Some(new) if new.kind() == own.kind() => Ok(new),
            // A shell takes the quotes off.
            _ if matches!(own, Constant::Value(Value::Text(_))) => {
                Ok(Constant::Value(Value::Text(composed(value).into())))
            }
            _ => {
                let message = format!("`{name}` is {}, so `--set` cannot make it `{value}`", own.kind());
                Err(Diagnostic::new(node.span, message).help(format!("write it as in `--set {name}={own}`")))
            }
        }
    }

    pub fn get(&self, name: &str) -> Option<&Constant> {
        self.all.iter().find(|known| known.0 == name).map(|known| &known.1)
    }

    pub fn evaluate(&self, node: &Node) -> Result<Constant, Diagnostic> {
        let refuse = |message: &str, help: &str| Err(Diagnostic::new(node.span, message).help(help));
        Ok(match node.kind.as_deref() {
            Some(ast::Expr::Number(digits)) => {
                Constant::Value(Value::parse(digits.as_bytes()).unwrap_or(Value::whole(0)))
            }
            Some(ast::Expr::Duration(duration)) => Constant::Duration(*duration),
            Some(ast::Expr::Text(text)) => Constant::Value(Value::Text(composed(text).into())),
            Some(ast::Expr::Bool(holds)) => Constant::Value(Value::flag(*holds)),
            Some(ast::Expr::Name(name)) => match self.get(&name.text) {
                Some(constant) => constant.clone(),
                None => {
                    let help = suggest(&name.text, "constants so far", self.all.iter().map(|known| known.0.as_str()));
                    return refuse(&format!("unknown constant `{}`", name.text), &help);
                }
            },
            Some(ast::Expr::Negate(operand)) => {
                return combine(
                    Arithmetic::Multiply,
                    Constant::Value(Value::Number(-1.0)),
                    self.evaluate(operand)?,
                    node.span,
                );
            }
            Some(ast::Expr::Arithmetic(operator, a, b)) => {
                return combine(*operator, self.evaluate(a)?, self.evaluate(b)?, node.span);
            }
            _ => return refuse("this is not a constant", "write a number, a duration or text, or arithmetic on them"),
        })
    }

    /// A length that is whole ticks. A number counts ticks.
    pub fn ticks(&self, node: &Node) -> Result<u32, Diagnostic> {
        let problem = |message: String, help: String| Err(Diagnostic::new(node.span, message).help(help));
        let ticks = match (self.evaluate(node)?, self.tick) {
            (Constant::Duration(_), None) => return Err(needs_tick(node.span)),
            (Constant::Duration(duration), Some(tick)) if duration.0 % tick.0 != 0 => {
                let below = Nanos(duration.0 - duration.0 % tick.0);
                let help = format!("use {below} or {}, or a finer tick", below + tick);
                return problem(format!("{duration} is not a whole number of {tick} ticks"), help);
            }
            (Constant::Duration(duration), Some(tick)) => (duration.0 / tick.0) as f64,
            (Constant::Value(value), _) => match value {
                Value::Number(number) if number.fract() == 0.0 => number,
                Value::Wide { .. } => value.number(),
                _ => {
                    return problem(
                        format!("`{value}` is not a whole number of ticks"),
                        format!("for a time, add its unit: `{value}s`"),
                    );
                }
            },
        };
        match ticks {
            ..0.0 => problem(
                "a length cannot be negative".into(),
                "`once` and `ago` look back; `F` and `G` look ahead".into(),
            ),
            _ if ticks > f64::from(MAX_BOUND) => {
                let message = format!("this bound is above the limit of {} ticks", grouped(MAX_BOUND.into()));
                problem(message, "use a coarser tick, or no bound".into())
            }
            _ => Ok(ticks as u32),
        }
    }

    /// The two bounds of a window. With none, it has all ticks.
    pub fn window(&self, window: &Option<Window>, problems: &mut Vec<Diagnostic>) -> Back {
        let Some(Window { from, to }) = window else { return Back { from: 0, to: None } };
        let is_open = matches!(to.kind.as_deref(), Some(ast::Expr::Name(name)) if name.text == "inf" && self.get("inf").is_none());
        let mut ticks = |bound: &Node| self.ticks(bound).map_err(|problem| problems.push(problem)).ok().map(u64::from);
        let start = ticks(from);
        let end = if is_open { None } else { ticks(to) };
        if start.zip(end).is_some_and(|(start, end)| start > end) {
            let span = Span { start: from.span.start, end: to.span.end };
            problems.push(Diagnostic::new(span, "this window ends before it starts").help("swap the bounds"));
        }
        Back { from: start.unwrap_or(0).min(end.unwrap_or(u64::MAX)), to: end }
    }
}

fn combine(operator: Arithmetic, a: Constant, b: Constant, span: Span) -> Result<Constant, Diagnostic> {
    use Constant::{Duration, Value as Plain};
    let scaled = |nanos: f64| nanos.is_finite().then(|| Duration(Nanos(nanos.round() as i64)));
    let result = match (operator, &a, &b) {
        (_, Plain(Value::Text(_)), _) | (_, _, Plain(Value::Text(_))) => None,
        (_, Plain(a), Plain(b)) => Some(operator.apply(a, b)).filter(|value| !value.number().is_nan()).map(Plain),
        (Arithmetic::Add, Duration(a), Duration(b)) => Some(Duration(*a + *b)),
        (Arithmetic::Subtract, Duration(a), Duration(b)) => Some(Duration(*a - *b)),
        (Arithmetic::Divide, Duration(a), Duration(b)) if b.0 != 0 => {
            Some(Plain(Value::Number(a.0 as f64 / b.0 as f64)))
        }
        (Arithmetic::Divide, Duration(a), Plain(b)) => scaled(a.0 as f64 / b.number()),
        (Arithmetic::Multiply, Duration(time), Plain(factor))
        | (Arithmetic::Multiply, Plain(factor), Duration(time)) => scaled(time.0 as f64 * factor.number()),
        _ => None,
    };
    let help = "durations can be added to each other, and multiplied or divided by a number";
    result.ok_or_else(|| Diagnostic::new(span, format!("this has no result for {a} and {b}")).help(help))
}
