//! The comment that lists the columns of a component.

use super::survey::{Column, FEW};
use crate::spec::{quote_name, quote_text};
use crate::text::shorten;
use crate::value::Value;

/// Up to so many columns get a line each, unless they are of an array. More share lines of this width, of which there are only so many.
const FEW_COLUMNS: usize = 10;
const WIDTH: usize = 112;
const MAX_LINES: usize = 12;

pub fn lines(columns: &[&Column]) -> Vec<String> {
    let (varying, constant): (Vec<&Column>, Vec<&Column>) = columns.iter().partition(|column| column.values.len() > 1);
    let (constant, empty): (Vec<&Column>, Vec<&Column>) = constant.iter().partition(|column| column.samples > 0);
    let mut lines = if varying.len() <= FEW_COLUMNS && !varying.iter().any(|column| column.name.ends_with("[1]")) {
        let width = varying.iter().map(|column| quote_name(&column.name).chars().count()).max().unwrap_or(0).min(40);
        varying.iter().map(|column| format!("{:width$}  {}", quote_name(&column.name), range(column))).collect()
    } else {
        packed("", folded(&varying, |column| format!(" {}", range(column))), MAX_LINES)
    };
    lines.extend(packed("Constant: ", folded(&constant, |column| format!(" = {}", literal(&column.values[0]))), 3));
    lines.extend(packed("No values: ", folded(&empty, |_| String::new()), 1));
    lines
}

/// Each column with what `describe` says of it. Items of an array of which it says the same become `q[0..3]`.
fn folded(columns: &[&Column], describe: impl Fn(&Column) -> String) -> Vec<String> {
    fn item(column: &Column) -> Option<(&str, u32)> {
        let (array, index) = column.name.strip_suffix(']')?.rsplit_once('[')?;
        Some((array, index.parse().ok()?))
    }
    let follows = |a: &&Column, b: &&Column| {
        item(a).zip(item(b)).is_some_and(|(a, b)| a.0 == b.0 && a.1 < b.1 && b.1 - a.1 == 1)
            && describe(a) == describe(b)
    };
    let entry = |run: &[&Column]| match (item(run[0]), item(run[run.len() - 1])) {
        (Some((array, first)), Some((_, last))) if first < last => {
            format!("{array}[{first}..{last}]{}", describe(run[0]))
        }
        _ => quote_name(&run[0].name) + &describe(run[0]),
    };
    columns.chunk_by(follows).map(entry).collect()
}

fn packed(title: &str, entries: Vec<String>, most_lines: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for (at, entry) in entries.iter().enumerate() {
        let is_full = lines.len() == most_lines;
        match lines.last_mut() {
            Some(line) if line.chars().count() + entry.chars().count() < WIDTH => line.extend(["; ", entry]),
            Some(line) if is_full => {
                *line += &format!("; and {} more", entries.len() - at);
                break;
            }
            Some(_) => lines.push(format!("  {entry}")),
            None => lines.push(format!("{title}{entry}")),
        }
    }
    lines
}

/// A range needs no more than four digits, or those before the point.
fn rounded(number: f64) -> Value {
    Value::Number(if number.abs() < 1e3 { format!("{number:.3e}").parse().unwrap_or(number) } else { number.round() })
}

fn literal(value: &Value) -> String {
    match value {
        Value::Text(text) => quote_text(&shorten(text, 40)),
        Value::Number(number) if number.fract() != 0.0 => rounded(*number).to_string(),
        _ => value.to_string(),
    }
}

fn range(column: &Column) -> String {
    let values = |count| column.values.iter().take(count).map(literal).collect::<Vec<_>>().join(", ");
    match (column.values.len(), column.range) {
        (count, _) if count <= FEW && (column.texts > 0 || count == 2) => values(FEW),
        (_, Some((low, high))) if column.texts == 0 => format!("{} to {}", rounded(low), rounded(high)),
        _ => format!("text, such as {}", values(2)),
    }
}
