//! The numbers behind propositions: how far a comparison is from its other side, and what there is to plot.

use super::expr::{Comparison, Expr, Function, Kind};
use super::program::{Gauge, Program, ReadingId, Role, Rule, Slot, Watch, Witness};
use super::{ColumnId, ComponentId, Property, Proposition, Spec};
use crate::value::Value;

/// For a proposition that is one comparison of numbers, such as `x < 5` or `not 0 <= x <= 5`. `slot` has its truth.
pub fn gauge(program: &Program, prop: &Proposition, slot: Slot) -> Option<Gauge> {
    if !is_one_comparison(&prop.expr) {
        return None;
    }
    let mut gauge = Gauge { pairs: Vec::new(), is_negated: false, clock: None };
    add(program, &Expr::Column(slot), &mut gauge)?;
    let clock = |side: &Expr| {
        let Expr::Column(slot) = side else { return None };
        let step = program.steps.iter().rposition(|step| step.slot == *slot)?;
        matches!(program.steps[step].rule, Rule::Age { .. } | Rule::Duration { .. }).then_some(step)
    };
    let clocks =
        gauge.pairs.iter().flat_map(|(lesser, greater)| [clock(lesser).zip(Some(-1.0)), clock(greater).zip(Some(1.0))]);
    gauge.clock = match clocks.flatten().collect::<Vec<_>>()[..] {
        [] => None,
        [only] if gauge.pairs.len() == 1 => Some(only),
        // The margin would not change evenly between the ticks at which it is worked out.
        _ => return None,
    };
    Some(gauge)
}

fn is_one_comparison(expr: &Expr) -> bool {
    match expr {
        Expr::Not(operand) | Expr::Named(_, operand) => is_one_comparison(operand),
        Expr::Compare(..) => true,
        Expr::And(parts) => match &parts[..] {
            [Expr::Compare(_, _, middle), Expr::Compare(_, again, _)] => format!("{middle:?}") == format!("{again:?}"),
            _ => false,
        },
        _ => false,
    }
}

/// Follows a truth through the slots that it passes, down to its comparisons.
fn add(program: &Program, expr: &Expr, gauge: &mut Gauge) -> Option<()> {
    match expr {
        Expr::Column(slot) => {
            let probe = program.probes.iter().rfind(|probe| probe.slot == *slot && probe.watch == Watch::Truth);
            let step = || match &program.steps.iter().rfind(|step| step.slot == *slot)?.rule {
                Rule::Truth(expr) => Some(expr),
                Rule::Send(_, operand) => Some(&operand.expr),
                _ => None,
            };
            add(program, probe.map(|probe| &probe.operand.expr).or_else(step)?, gauge)
        }
        Expr::Not(operand) => {
            gauge.is_negated = !gauge.is_negated;
            add(program, operand, gauge)
        }
        Expr::And(parts) => parts.iter().try_for_each(|part| add(program, part, gauge)),
        Expr::Compare(Comparison::Less | Comparison::AtMost, lesser, greater)
        | Expr::Compare(Comparison::Greater | Comparison::AtLeast, greater, lesser) => {
            gauge.pairs.push(((**lesser).clone(), (**greater).clone()));
            Some(())
        }
        _ => None,
    }
}

/// A number that is worth a plot.
#[derive(Clone, Debug, PartialEq)]
pub struct Quantity {
    pub label: String,
    pub component: ComponentId,
    pub reading: ReadingId,
    /// If it is the cells of one.
    pub column: Option<ColumnId>,
    /// The constants that it is compared with.
    pub thresholds: Vec<f64>,
}

impl Spec {
    /// The readings of a property that are quantities, not flags or text: what is derived first, and then the cells.
    pub fn quantities(&self, property: &Property) -> Vec<Quantity> {
        let mut all: Vec<Quantity> = Vec::new();
        for &id in &property.props {
            let prop = &self.props[id.0];
            let is_compared =
                |column| prop.expr.any(&|part| matches!(part, Expr::Compare(..)) && part.columns().contains(&column));
            for (reading, witness) in self.program.readings_of(id) {
                let (column, component) = match witness.role {
                    Role::Sample(column) if self.columns[column.0].kind != Kind::Text && is_compared(column) => {
                        (Some(column), self.columns[column.0].component)
                    }
                    Role::Derived => (None, prop.component),
                    _ => continue,
                };
                let is_same =
                    |known: &Quantity| known.column == column && (column.is_some() || known.label == witness.label);
                let at = all.iter().position(is_same).unwrap_or_else(|| {
                    all.push(Quantity {
                        label: witness.label.clone(),
                        component,
                        reading,
                        column,
                        thresholds: Vec::new(),
                    });
                    all.len() - 1
                });
                all[at].thresholds.extend(thresholds(&prop.expr, witness));
            }
        }
        for quantity in &mut all {
            quantity.thresholds.sort_by(f64::total_cmp);
            quantity.thresholds.dedup();
        }
        all.sort_by_key(|quantity| quantity.column.is_some());
        all
    }

    /// For a proposition that compares one column with constants: that column, whose unit its margin has.
    pub fn measured_column(&self, prop: &Proposition) -> Option<ColumnId> {
        let is_plain = !prop.expr.any(&|part| match part {
            Expr::Function(function, _) => !matches!(function, Function::Abs | Function::Negate),
            other => {
                !matches!(other, Expr::Const(_) | Expr::Column(_) | Expr::Compare(..) | Expr::Not(_) | Expr::And(_))
            }
        });
        prop.columns.first().copied().filter(|_| is_plain)
    }
}

fn constant(expr: &Expr) -> Option<Value> {
    match expr {
        Expr::Const(value) => Some(value.clone()),
        Expr::Function(function, x) => Some(function.apply(&constant(x)?)),
        Expr::Arithmetic(operator, a, b) => Some(operator.apply(&constant(a)?, &constant(b)?)),
        _ => None,
    }
}

fn thresholds(expr: &Expr, witness: &Witness) -> Vec<f64> {
    let is_it = |side: &Expr| match (side, witness.role) {
        (Expr::Column(column), Role::Sample(own)) => *column == own,
        (Expr::Named(name, _), Role::Derived) => *name == witness.label,
        (Expr::Memory(call), Role::Derived) => call.written == witness.label,
        _ => false,
    };
    let mut found = Vec::new();
    expr.walk(&mut |part| {
        let Expr::Compare(_, a, b) = part else { return };
        for (side, other) in [(a, b), (b, a)] {
            match (&**side, constant(other).map(|value| value.number()).filter(|limit| limit.is_finite())) {
                (side, Some(limit)) if is_it(side) => found.push(limit),
                (Expr::Function(Function::Abs, x), Some(limit)) if is_it(x) => found.extend([-limit, limit]),
                _ => {}
            }
        }
    });
    found
}
