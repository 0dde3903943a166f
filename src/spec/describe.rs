//! Parts of expressions as text, for causes and messages.

use super::expr::{Arithmetic, Comparison, Expr, Function};
use super::{Spec, quote_name, quote_text};
use crate::value::Value;

impl Spec {
    /// An expression as its own component would write it.
    pub fn describe(&self, expr: &Expr) -> String {
        let part = |operand: &Expr| match operand {
            Expr::And(_) | Expr::Or(_) | Expr::Compare(..) | Expr::Matches(..) => {
                format!("({})", self.describe(operand))
            }
            Expr::Arithmetic(operator, ..) if sign(*operator).is_some() => format!("({})", self.describe(operand)),
            _ => self.describe(operand),
        };
        let call = |name: &str| {
            let operands: Vec<String> = expr.operands().into_iter().map(|operand| self.describe(operand)).collect();
            format!("{}({})", name.to_lowercase(), operands.join(", "))
        };
        let column = |id: &super::ColumnId| quote_name(&self.columns[id.0].name);
        match expr {
            Expr::Const(Value::Text(text)) => quote_text(text),
            Expr::Const(value) => value.to_string(),
            Expr::Column(id) => column(id),
            Expr::Age(id) => format!("age({})", column(id)),
            Expr::Missing(id) => format!("missing({})", column(id)),
            Expr::Prop(prop) => quote_name(&self.props[prop.0].name),
            Expr::Named(name, _) => quote_name(name),
            Expr::Memory(call) => call.written.clone(),
            Expr::Not(operand) => format!("not {}", part(operand)),
            Expr::And(parts) => parts.iter().map(part).collect::<Vec<_>>().join(" and "),
            Expr::Or(parts) => parts.iter().map(part).collect::<Vec<_>>().join(" or "),
            Expr::Matches(subject, regex) => format!("{} ~ {}", part(subject), quote_text(regex.as_str())),
            Expr::Compare(comparison, a, b) => format!("{} {} {}", part(a), relation(*comparison), part(b)),
            Expr::If(_) => call("if"),
            Expr::Function(Function::Negate, operand) => format!("-{}", part(operand)),
            Expr::Function(function, _) => call(&format!("{function:?}")),
            Expr::Arithmetic(operator, a, b) => match sign(*operator) {
                Some(sign) => format!("{} {sign} {}", part(a), part(b)),
                None => call(&format!("{operator:?}")),
            },
        }
    }
}

fn sign(operator: Arithmetic) -> Option<&'static str> {
    Some(match operator {
        Arithmetic::Add => "+",
        Arithmetic::Subtract => "-",
        Arithmetic::Multiply => "*",
        Arithmetic::Divide => "/",
        Arithmetic::Remainder => "%",
        Arithmetic::Power => "**",
        Arithmetic::Min | Arithmetic::Max | Arithmetic::Bit | Arithmetic::Atan2 | Arithmetic::Hypot => return None,
    })
}

fn relation(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Equal => "==",
        Comparison::Unequal => "!=",
        Comparison::Less => "<",
        Comparison::AtMost => "<=",
        Comparison::Greater => ">",
        Comparison::AtLeast => ">=",
    }
}
