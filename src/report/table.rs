//! Rows of named figures, as an aligned table or as CSV.

use std::io::{self, Write};

use serde_json::{Map, Value};
use unicode_width::UnicodeWidthStr;

use crate::text::{grouped, inert};

/// Lines of cells. The first `left` columns are aligned left, and the rest right.
pub fn aligned(rows: &[Vec<String>], left: usize) -> Vec<String> {
    let width = |column: usize| rows.iter().filter_map(|row| Some(inert(row.get(column)?).width())).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let cell = |(column, text): (usize, &String)| {
        let text = inert(text);
        let padding = " ".repeat(widths[column] - text.width());
        if column < left { format!("{text}{padding}") } else { format!("{padding}{text}") }
    };
    rows.iter()
        .map(|row| row.iter().enumerate().map(cell).collect::<Vec<_>>().join("  ").trim_end().to_owned())
        .collect()
}

/// A ratio to three digits, or a dash if there is none.
pub fn ratio(value: Option<f64>) -> String {
    match value {
        None => "-".to_owned(),
        Some(0.0) => "0".to_owned(),
        Some(value @ 1_000.0..) => grouped(value.round() as u64),
        Some(value) => format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize),
    }
}

pub fn quotient(a: u64, b: u64) -> Option<f64> {
    (b > 0).then(|| a as f64 / b as f64)
}

/// Text for a cell of a CSV file. A spreadsheet would run text that starts like a formula.
pub fn csv_text(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("{guard}{}", inert(text))
}

/// Writes records that all have the same keys.
pub fn write_csv(records: &[Map<String, Value>], out: &mut dyn Write) -> io::Result<()> {
    let field = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => csv_text(text),
        other => other.to_string(),
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    if let Some(first) = records.first() {
        writer.write_record(first.keys())?;
    }
    for record in records {
        writer.write_record(record.values().map(field))?;
    }
    out.write_all(&writer.into_inner().map_err(|error| error.into_error())?)
}
