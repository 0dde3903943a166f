//! The expressions that define propositions.

use std::cmp::Ordering;

use regex::{Regex, RegexBuilder};

use super::{ColumnId, PropId};
use crate::value::Value;

/// The memory that one compiled regex may take, in bytes.
const MAX_REGEX_BYTES: usize = 10 << 20;

/// How a column is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// A number or a truth word; other text is reported.
    Number,
    Text,
    /// A number where it is one, else text.
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Min,
    Max,
    Bit,
    Atan2,
    Hypot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Negate,
    Abs,
    Sqrt,
    Floor,
    Ceil,
    Round,
    Sign,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// A function that looks at more than the present values. Lengths are in ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    Rose,
    Fell,
    Changed,
    /// True since at least this many ticks ago.
    Held(u64),
    Seen,
    Prev,
    Rate,
    Samples(u64),
    Count(u64),
    Ago(u64),
    Over(Aggregate, u64),
    /// Of a condition and a value.
    At,
    Duration,
    /// Of what holds and what it holds since. `once` and `previous` have `true` for the first.
    Since(Back),
    Historically(Back),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aggregate {
    Mean,
    Integral,
    Lowest,
    Highest,
}

/// From `from` ticks ago back to `to` ticks ago, or to the start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Back {
    pub from: u64,
    pub to: Option<u64>,
}

#[derive(Clone, Debug)]
pub enum Expr {
    Const(Value),
    Column(ColumnId),
    Prop(PropId),
    /// A use of a `signal`.
    Named(String, Box<Expr>),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Function(Function, Box<Expr>),
    Arithmetic(Arithmetic, Box<Expr>, Box<Expr>),
    Compare(Comparison, Box<Expr>, Box<Expr>),
    Matches(Box<Expr>, Regex),
    If(Box<[Expr; 3]>),
    Memory(Box<Call>),
    /// Seconds since the column's last sample; ticks, in a spec with no `tick`.
    Age(ColumnId),
    Missing(ColumnId),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub function: Memory,
    pub operands: Vec<Expr>,
    pub written: String,
}

impl Expr {
    pub fn operands(&self) -> Vec<&Expr> {
        match self {
            Expr::Const(_) | Expr::Column(_) | Expr::Prop(_) | Expr::Age(_) | Expr::Missing(_) => Vec::new(),
            Expr::Named(_, a) | Expr::Not(a) | Expr::Function(_, a) | Expr::Matches(a, _) => vec![a],
            Expr::And(parts) | Expr::Or(parts) => parts.iter().collect(),
            Expr::Arithmetic(_, a, b) | Expr::Compare(_, a, b) => vec![a, b],
            Expr::If(parts) => parts.iter().collect(),
            Expr::Memory(call) => call.operands.iter().collect(),
        }
    }

    /// The same operator on other operands. `new` gets each old one, and whether only its truth matters.
    pub fn with_operands(&self, mut new: impl FnMut(&Expr, bool) -> Expr) -> Expr {
        let mut value = |operand: &Expr| Box::new(new(operand, false));
        match self {
            Expr::Const(_) | Expr::Column(_) | Expr::Prop(_) | Expr::Age(_) | Expr::Missing(_) => self.clone(),
            Expr::Named(name, a) => Expr::Named(name.clone(), value(a)),
            Expr::Function(function, a) => Expr::Function(*function, value(a)),
            Expr::Matches(a, regex) => Expr::Matches(value(a), regex.clone()),
            Expr::Arithmetic(operator, a, b) => Expr::Arithmetic(*operator, value(a), value(b)),
            Expr::Compare(comparison, a, b) => Expr::Compare(*comparison, value(a), value(b)),
            Expr::Not(a) => Expr::Not(Box::new(new(a, true))),
            Expr::And(parts) => Expr::And(parts.iter().map(|part| new(part, true)).collect()),
            Expr::Or(parts) => Expr::Or(parts.iter().map(|part| new(part, true)).collect()),
            Expr::If(parts) => Expr::If(Box::new([new(&parts[0], true), new(&parts[1], false), new(&parts[2], false)])),
            Expr::Memory(call) => {
                let operands = call.operands.iter().enumerate().map(|(at, old)| new(old, call.function.tests(at)));
                Expr::Memory(Box::new(Call {
                    function: call.function,
                    operands: operands.collect(),
                    written: call.written.clone(),
                }))
            }
        }
    }

    /// Calls `visit` on the expression and on all its parts.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        for operand in self.operands() {
            operand.walk(visit);
        }
    }

    /// Whether it, or any part of it, passes a test.
    pub fn any(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        test(self) || self.operands().into_iter().any(|operand| operand.any(test))
    }

    /// The columns that it reads, in order of first use.
    pub fn columns(&self) -> Vec<ColumnId> {
        let mut columns = Vec::new();
        self.walk(&mut |part| match part {
            Expr::Column(column) | Expr::Age(column) | Expr::Missing(column) if !columns.contains(column) => {
                columns.push(*column)
            }
            _ => {}
        });
        columns
    }

    /// Whether it depends on earlier ticks or the clock, so that no row alone shows why it holds.
    pub fn looks_back(&self) -> bool {
        self.any(&|part| match part {
            Expr::Memory(call) => call.function != Memory::Seen,
            other => matches!(other, Expr::Age(_) | Expr::Missing(_)),
        })
    }

    /// Whether it is a time that runs.
    pub fn is_clock(&self) -> bool {
        matches!(self, Expr::Age(_)) || matches!(self, Expr::Memory(call) if call.function == Memory::Duration)
    }

    /// Whether it gets its value from rows as they come, and needs no tick.
    pub fn is_per_row(&self) -> bool {
        !self.any(&|part| match part {
            Expr::Memory(call) => !matches!(call.function, Memory::Prev | Memory::Rate),
            other => matches!(other, Expr::Age(_) | Expr::Prop(_)),
        })
    }
}

impl Memory {
    /// Whether only the truth of its operand at this place matters.
    pub fn tests(self, operand: usize) -> bool {
        match self {
            Memory::Rose | Memory::Fell | Memory::Held(_) | Memory::Seen | Memory::Count(_) | Memory::Duration => true,
            Memory::Since(_) | Memory::Historically(_) => true,
            Memory::At => operand == 0,
            Memory::Changed | Memory::Prev | Memory::Rate | Memory::Samples(_) | Memory::Ago(_) | Memory::Over(..) => {
                false
            }
        }
    }
}

impl Expr {
    /// Its parts, if it is `column op number`, as most propositions are.
    #[inline]
    pub fn as_threshold(&self) -> Option<(ColumnId, Comparison, f64)> {
        let Expr::Compare(comparison, a, b) = self else { return None };
        let (Expr::Column(column), Expr::Const(Value::Number(limit))) = (&**a, &**b) else { return None };
        Some((*column, *comparison, *limit))
    }
}

impl Comparison {
    /// With no branch on the numbers, which a noisy signal would make hard to predict.
    #[inline]
    pub fn holds_of(self, a: f64, b: f64) -> bool {
        [a == b, a != b, a < b, a <= b, a > b, a >= b][self as usize]
    }

    #[inline]
    pub fn holds(self, order: Option<Ordering>) -> bool {
        let Some(order) = order else { return self == Comparison::Unequal };
        match self {
            Comparison::Equal => order.is_eq(),
            Comparison::Unequal => order.is_ne(),
            Comparison::Less => order.is_lt(),
            Comparison::AtMost => order.is_le(),
            Comparison::Greater => order.is_gt(),
            Comparison::AtLeast => order.is_ge(),
        }
    }
}

impl Function {
    pub fn apply(self, x: &Value) -> Value {
        if let (Function::Negate | Function::Abs, &Value::Wide { size, is_negative }) = (self, x) {
            return Value::Wide { size, is_negative: self == Function::Negate && !is_negative };
        }
        Value::Number(match self {
            Function::Negate => -x.number(),
            Function::Abs => x.number().abs(),
            Function::Sqrt => x.number().sqrt(),
            Function::Floor | Function::Ceil | Function::Round if matches!(x, Value::Wide { .. }) => return x.clone(),
            Function::Floor => x.number().floor(),
            Function::Ceil => x.number().ceil(),
            Function::Round => x.number().round(),
            Function::Sign if x.number() == 0.0 => 0.0,
            Function::Sign => x.number().signum(),
            Function::Exp => x.number().exp(),
            Function::Ln => x.number().ln(),
            Function::Sin => x.number().sin(),
            Function::Cos => x.number().cos(),
            Function::Tan => x.number().tan(),
        })
    }
}

impl Arithmetic {
    /// Gives NaN where the result is undefined.
    pub fn apply(self, a: &Value, b: &Value) -> Value {
        let wide = matches!(a, Value::Wide { .. }) || matches!(b, Value::Wide { .. });
        if (wide || self == Arithmetic::Bit)
            && let Some(exact) = a.integer().zip(b.integer()).and_then(|(a, b)| self.apply_exactly(a, b))
        {
            return Value::signed(exact);
        }
        let (a, b) = (a.number(), b.number());
        Value::Number(match self {
            Arithmetic::Add => a + b,
            Arithmetic::Subtract => a - b,
            Arithmetic::Multiply => a * b,
            Arithmetic::Divide => a / b,
            // As in Python, the result has the sign of the divisor.
            Arithmetic::Remainder => Some(a % b).map_or(a, |rest| if rest * b < 0.0 { rest + b } else { rest }),
            Arithmetic::Power => a.powf(b),
            Arithmetic::Min => a.min(b),
            Arithmetic::Max => a.max(b),
            Arithmetic::Bit => f64::NAN,
            Arithmetic::Atan2 => a.atan2(b),
            Arithmetic::Hypot => a.hypot(b),
        })
    }

    fn apply_exactly(self, a: i128, b: i128) -> Option<i128> {
        match self {
            Arithmetic::Add => a.checked_add(b),
            Arithmetic::Subtract => a.checked_sub(b),
            Arithmetic::Remainder if b > 0 => Some(a.rem_euclid(b)),
            Arithmetic::Min => Some(a.min(b)),
            Arithmetic::Max => Some(a.max(b)),
            Arithmetic::Bit if (0..64).contains(&b) => Some(a >> b & 1),
            _ => None,
        }
    }
}

/// Compiles a user's regex, or says in one line what is wrong with it.
pub fn regex(pattern: &str) -> Result<Regex, String> {
    RegexBuilder::new(&crate::text::composed(pattern)).size_limit(MAX_REGEX_BYTES).build().map_err(
        |error| match error {
            regex::Error::CompiledTooBig(_) => "this regex is larger than the limit of 10 MiB, compiled".to_owned(),
            error => {
                let text = error.to_string();
                format!("this regex is not valid: {}", text.lines().last().unwrap_or("").trim_start_matches("error: "))
            }
        },
    )
}
