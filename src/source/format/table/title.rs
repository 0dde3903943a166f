//! What the title block of a table says about its rows.

use super::layout::Layout;
use crate::source::cell::is_number;
use crate::source::head::Pace;
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::RemarkKind;
use crate::source::time::is_stamp;
use crate::units::{Nanos, Unit};

/// LabVIEW can leave its time column empty. Row k is then at `X0` + k × `Delta_X`.
pub fn pace(layout: &Layout) -> Option<Pace> {
    let header = layout.header.filter(|&header| layout.records[header].cells[0] == "X_Value")?;
    let seconds = |key: &str| {
        let record = layout.records[..header].iter().rfind(|record| record.cells[0] == key)?;
        value(&record.cells)
    };
    layout.records.get(layout.data).filter(|first| first.cells[0].is_empty())?;
    Some(Pace { start: seconds("X0").unwrap_or_default(), period: seconds("Delta_X").filter(|period| period.0 > 0)? })
}

fn value(cells: &[String]) -> Option<Nanos> {
    Nanos::parse(cells.get(1)?.replace(',', ".").as_bytes(), Unit::Second)
}

/// The words that lines above the header start with. A later title block has the same, with other values.
pub fn keys(layout: &Layout) -> Vec<String> {
    let Some(header) = layout.header else { return Vec::new() };
    let is_key = |cell: &&String| {
        cell.starts_with(|c: char| c.is_alphabetic() || c == '*') && !layout.records[header].cells.contains(cell)
    };
    let lines = layout.records[..header].iter().filter(|record| !record.commented);
    lines
        .map(|record| &record.cells[0])
        .filter(is_key)
        .filter(|cell| !is_stamp(cell) && !is_number(cell))
        .take(200)
        .cloned()
        .collect()
}

/// Takes the pace of the next segment from a line of its title block.
pub fn follow(cells: &[String], line: Place, out: &mut Output) {
    let Some((pace, value)) = out.pace.zip(value(cells)) else { return };
    let next = pace.start + pace.period.times(out.count);
    let (next, period) = match cells[0].as_str() {
        "X0" if value > next - pace.period => (value, pace.period),
        "X0" => {
            let message = || "`X0` starts again, so this segment is taken to follow the last without a pause".into();
            return out.remarks.add(RemarkKind::ClockJump, "segment", line, message);
        }
        "Delta_X" if value.0 > 0 => (next, value),
        _ => return,
    };
    out.pace = Some(Pace { start: next - period.times(out.count), period });
}
