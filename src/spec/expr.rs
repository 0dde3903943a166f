//! The expressions that define propositions.

use std::cmp::Ordering;

use regex::{Regex, RegexBuilder};

use super::ColumnId;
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
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Negate,
    Abs,
    Sqrt,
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

/// An operator that looks at more than the present values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    Rose,
    Fell,
    Changed,
    /// True since at least this many ticks ago.
    Held(u64),
    Seen,
}

#[derive(Clone, Debug)]
pub enum Expr {
    Const(Value),
    Column(ColumnId),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Function(Function, Box<Expr>),
    Arithmetic(Arithmetic, Box<Expr>, Box<Expr>),
    Compare(Comparison, Box<Expr>, Box<Expr>),
    Matches(Box<Expr>, Regex),
    Memory(Memory, Box<Expr>),
    /// Seconds since the column's last sample; ticks, in a spec with no `tick`.
    Age(ColumnId),
}

impl Expr {
    /// Calls `visit` on the expression and on all its parts.
    pub fn walk(&self, visit: &mut impl FnMut(&Expr)) {
        visit(self);
        match self {
            Expr::Const(_) | Expr::Column(_) | Expr::Age(_) => {}
            Expr::Not(a) | Expr::Function(_, a) | Expr::Matches(a, _) | Expr::Memory(_, a) => a.walk(visit),
            Expr::And(parts) | Expr::Or(parts) => parts.iter().for_each(|part| part.walk(visit)),
            Expr::Arithmetic(_, a, b) | Expr::Compare(_, a, b) => [a, b].iter().for_each(|part| part.walk(visit)),
        }
    }

    /// The columns that it reads, in order of first use.
    pub fn columns(&self) -> Vec<ColumnId> {
        let mut columns = Vec::new();
        self.walk(&mut |part| match part {
            Expr::Column(column) | Expr::Age(column) if !columns.contains(column) => columns.push(*column),
            _ => {}
        });
        columns
    }

    /// How often it reads a column.
    pub fn uses(&self, column: ColumnId) -> usize {
        let mut uses = 0;
        self.walk(&mut |part| uses += usize::from(matches!(part, Expr::Column(c) | Expr::Age(c) if *c == column)));
        uses
    }

    /// Whether it depends on earlier ticks or the clock, so that no row alone shows why it holds.
    pub fn looks_back(&self) -> bool {
        let mut found = false;
        self.walk(&mut |part| {
            found |= matches!(part, Expr::Age(_)) || matches!(part, Expr::Memory(memory, _) if *memory != Memory::Seen)
        });
        found
    }

    /// Whether the present values of its columns are all that it depends on.
    pub fn is_timeless(&self) -> bool {
        let mut timeless = true;
        self.walk(&mut |part| timeless &= !matches!(part, Expr::Memory(..) | Expr::Age(_)));
        timeless
    }
}

impl Comparison {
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
        Value::Number(match self {
            Function::Negate => -x.number(),
            Function::Abs => x.number().abs(),
            Function::Sqrt => x.number().sqrt(),
        })
    }
}

impl Arithmetic {
    /// Gives NaN where the result is undefined.
    pub fn apply(self, a: &Value, b: &Value) -> Value {
        let wide = matches!(a, Value::Wide(_)) || matches!(b, Value::Wide(_));
        if (wide || self == Arithmetic::Bit)
            && let Some(exact) = a.integer().zip(b.integer()).and_then(|(a, b)| self.apply_exactly(a, b))
        {
            return u64::try_from(exact).map_or(Value::Number(exact as f64), Value::whole);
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
