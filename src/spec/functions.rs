//! Checks the calls of functions.

use super::ast::{Name, Node};
use super::constants::{Constant, needs_tick};
use super::expr::{Aggregate, Arithmetic, Call, Expr, Function, Kind, Memory};
use super::names::{Place, Resolver};
use crate::text::{counted, grouped, suggest};
use crate::value::Value;

/// Each function, and a call of it.
#[rustfmt::skip]
const FUNCTIONS: [&str; 35] = [
    "abs(x)", "sqrt(x)", "min(x, y)", "max(x, y)", "bit(x, 3)", "floor(x)", "ceil(x)", "round(x)", "sign(x)", "exp(x)",
    "ln(x)", "sin(x)", "cos(x)", "tan(x)", "atan2(y, x)", "hypot(x, y)", "if(x > 0, x, 0)",
    "rose(x > 5)", "fell(x > 5)", "changed(x)", "held(x > 5, 2s)", "age(x)", "seen(x > 5)", "missing(x)",
    "prev(x)", "rate(x)", "samples(x, 2s)", "count(x > 5, 2s)",
    "ago(x, 2s)", "mean(x, 2s)", "integral(x, 2s)", "lowest(x, 2s)", "highest(x, 2s)", "at(x > 5, y)", "duration(x > 5)",
];

#[rustfmt::skip]
const OF_ONE_NUMBER: [(&str, Function); 11] = [
    ("abs", Function::Abs), ("sqrt", Function::Sqrt), ("floor", Function::Floor), ("ceil", Function::Ceil),
    ("round", Function::Round), ("sign", Function::Sign), ("exp", Function::Exp), ("ln", Function::Ln),
    ("sin", Function::Sin), ("cos", Function::Cos), ("tan", Function::Tan),
];

/// The most memory that one window may need, if its operand changes at every tick.
const MAX_WINDOW_BYTES: u64 = 256 << 20;

/// The ticks that a function keeps, and the bytes that each can take.
fn kept(function: Memory) -> (u64, u64) {
    match function {
        Memory::Ago(ticks) | Memory::Over(Aggregate::Lowest | Aggregate::Highest, ticks) => (ticks, 128),
        Memory::Over(_, ticks) => (ticks, 64),
        Memory::Samples(ticks) | Memory::Count(ticks) => (ticks, 16),
        Memory::Since(back) | Memory::Historically(back) => (back.from, 8),
        _ => (0, 1),
    }
}

fn name_of(example: &str) -> &str {
    example.split('(').next().unwrap_or(example)
}

pub fn function_names() -> [&'static str; FUNCTIONS.len()] {
    FUNCTIONS.map(name_of)
}

impl Resolver<'_> {
    pub(super) fn call(&mut self, name: &Name, arguments: &[Node], node: &Node, place: Place) -> Expr {
        let word = name.text.as_str();
        let Some(example) = FUNCTIONS.iter().find(|example| name_of(example) == word) else {
            let help = suggest(word, "functions", function_names());
            let help = format!("{help} (a column with brackets in its name goes in backticks)");
            return self.fail(name.span, format!("unknown function `{word}`"), help);
        };
        if place.kind == Kind::Text && !matches!(word, "if" | "prev" | "ago" | "at") {
            return self.not_text(node.span);
        }
        let place = Place { may_be_column: true, ..place };
        let checked = self.of_values(word, arguments, place);
        let checked = checked.or_else(|| self.of_rows(word, arguments, node, place));
        checked.or_else(|| self.of_ticks(word, arguments, node, place)).unwrap_or_else(|| {
            let count = match word {
                "min" | "max" => "two or more arguments".to_owned(),
                _ => counted(example.split(',').count() as u64, "argument"),
            };
            self.fail(name.span, format!("`{word}` takes {count}"), format!("for example `{example}`"))
        })
    }

    /// A function of the present values.
    fn of_values(&mut self, word: &str, arguments: &[Node], place: Place) -> Option<Expr> {
        let number = place.value(Kind::Number);
        let mut of_two = |operator, a, b| Expr::Arithmetic(operator, self.boxed(a, number), self.boxed(b, number));
        Some(match (word, arguments) {
            ("bit", [x, n]) => of_two(Arithmetic::Bit, x, n),
            ("atan2", [y, x]) => of_two(Arithmetic::Atan2, y, x),
            ("hypot", [x, y]) => of_two(Arithmetic::Hypot, x, y),
            ("min", [_, _, ..]) => self.extreme(Arithmetic::Min, arguments, number),
            ("max", [_, _, ..]) => self.extreme(Arithmetic::Max, arguments, number),
            ("if", [test, a, b]) => {
                Expr::If(Box::new([self.check(test, place.test()), self.check(a, place), self.check(b, place)]))
            }
            (_, [x]) => Expr::Function(OF_ONE_NUMBER.iter().find(|known| known.0 == word)?.1, self.boxed(x, number)),
            _ => return None,
        })
    }

    /// A balanced tree, so that a long list does not make a deep one.
    fn extreme(&mut self, operator: Arithmetic, arguments: &[Node], place: Place) -> Expr {
        if let [only] = arguments {
            return self.check(only, place);
        }
        let (early, late) = arguments.split_at(arguments.len() / 2);
        let early = self.extreme(operator, early, place);
        let late = self.extreme(operator, late, place);
        Expr::Arithmetic(operator, Box::new(early), Box::new(late))
    }

    /// A function that looks at each sample.
    fn of_rows(&mut self, word: &str, arguments: &[Node], node: &Node, place: Place) -> Option<Expr> {
        let unawaited = Place { optional: true, ..place };
        let (function, operand, place) = match (word, arguments) {
            ("age", [x]) => return Some(self.of_column(word, x, place, Expr::Age)),
            ("missing", [x]) => return Some(self.of_column(word, x, place, Expr::Missing)),
            ("seen", [e]) => (Memory::Seen, e, unawaited.test()),
            ("prev", [x]) => (Memory::Prev, x, place),
            ("rate", [x]) => (Memory::Rate, x, place.value(Kind::Number)),
            ("samples", [x, length]) => (Memory::Samples(self.length(length, 1)), x, unawaited.column()),
            ("count", [e, length]) => (Memory::Count(self.length(length, 1)), e, unawaited.test()),
            _ => return None,
        };
        let problems = self.problems.len();
        let expr = self.check(operand, Place { per_row: true, ..place });
        let components = self.components_of(&expr).len();
        let (fault, help) = if !expr.is_per_row() {
            let help = match function {
                Memory::Prev | Memory::Rate => "`ago(x, 1)` is `x` at the tick before".to_owned(),
                _ => format!("put `{word}` inside the other function"),
            };
            ("looks at single rows, so it cannot hold what is worked out at ticks", help)
        } else if components > 1 {
            let help =
                format!("apply it to each by itself, as in `{word}(a::x) - {word}(b::y)`, or compare ticks with `ago`");
            ("looks at the rows of one log, but this reads several components", help)
        } else if components == 0 && function != Memory::Seen && self.problems.len() == problems {
            ("looks at the samples of a column, and there is none here", "name a column".to_owned())
        } else {
            return Some(self.memory(function, vec![expr], node));
        };
        Some(self.fail(operand.span, format!("`{word}` {fault}"), help))
    }

    fn of_column(&mut self, word: &str, operand: &Node, place: Place, make: fn(super::ColumnId) -> Expr) -> Expr {
        let problems = self.problems.len();
        match self.check(operand, place.column()) {
            Expr::Column(column) => make(column),
            other if self.problems.len() > problems => other,
            _ => self.fail(
                operand.span,
                format!("`{word}` takes a column"),
                "write `age(speed) > 500ms` or `missing(speed)`",
            ),
        }
    }

    /// A function that looks at earlier ticks.
    fn of_ticks(&mut self, word: &str, arguments: &[Node], node: &Node, place: Place) -> Option<Expr> {
        let test = place.test();
        let number = place.value(Kind::Number);
        let mut over = |aggregate, length| Memory::Over(aggregate, self.length(length, 1));
        let (function, places) = match (word, arguments) {
            ("mean", [_, length]) => (over(Aggregate::Mean, length), vec![number]),
            ("integral", [_, length]) => (over(Aggregate::Integral, length), vec![number]),
            ("lowest", [_, length]) => (over(Aggregate::Lowest, length), vec![number]),
            ("highest", [_, length]) => (over(Aggregate::Highest, length), vec![number]),
            ("ago", [_, length]) => (Memory::Ago(self.length(length, 0)), vec![place]),
            ("held", [_, length]) => (Memory::Held(self.rounded_up(length)), vec![test]),
            ("rose", [_]) => (Memory::Rose, vec![test]),
            ("fell", [_]) => (Memory::Fell, vec![test]),
            ("changed", [_]) => (Memory::Changed, vec![place.value(Kind::Any)]),
            ("duration", [_]) => (Memory::Duration, vec![test]),
            ("at", [_, _]) => (Memory::At, vec![test, place]),
            _ => return None,
        };
        let operands = arguments.iter().zip(places).map(|(operand, place)| self.check(operand, place)).collect();
        Some(self.memory(function, operands, node))
    }

    pub(super) fn memory(&mut self, function: Memory, operands: Vec<Expr>, node: &Node) -> Expr {
        let (ticks, bytes) = kept(function);
        if ticks > MAX_WINDOW_BYTES / bytes {
            let message = format!(
                "the values of {} ticks could pass the limit of {} MiB for one window",
                grouped(ticks),
                MAX_WINDOW_BYTES >> 20
            );
            let help = format!("use a coarser `tick`, or at most {} ticks here", grouped(MAX_WINDOW_BYTES / bytes));
            return self.fail(node.bare, message, help);
        }
        Expr::Memory(Box::new(Call { function, operands, written: self.written(node.bare) }))
    }

    /// The ticks of a window that needs at least `least`.
    fn length(&mut self, node: &Node, least: u64) -> u64 {
        let ticks = self.constants.ticks(node).map_err(|problem| self.problems.push(problem)).map_or(least, u64::from);
        if ticks < least {
            self.fail(node.span, "this window has no tick in it", "make it at least one tick long");
        }
        ticks.max(least)
    }

    fn rounded_up(&mut self, length: &Node) -> u64 {
        let ticks = match (self.constants.evaluate(length), self.constants.tick) {
            (Ok(Constant::Duration(_)), None) => {
                self.problems.push(needs_tick(length.span));
                Some(0)
            }
            (Ok(Constant::Duration(span)), Some(tick)) => {
                u64::try_from(span.0).ok().map(|span| span.div_ceil(tick.0.unsigned_abs()))
            }
            (Ok(Constant::Value(ticks @ (Value::Number(_) | Value::Wide { .. }))), _) => {
                ticks.integer().and_then(|ticks| ticks.try_into().ok())
            }
            _ => None,
        };
        ticks.unwrap_or_else(|| {
            self.fail(length.span, "`held` needs a duration or a number of ticks", "write `held(x > 5, 2s)`");
            0
        })
    }
}
