//! What the title block of a table says about its rows.

use super::layout::Layout;
use crate::source::head::Pace;
use crate::units::{Nanos, Unit};

/// LabVIEW can leave its time column empty. Row k is then at `X0` + k × `Delta_X`.
pub fn pace(layout: &Layout) -> Option<Pace> {
    let header = layout.header.filter(|&header| layout.records[header].cells[0] == "X_Value")?;
    let seconds = |key: &str| {
        let record = layout.records[..header].iter().rfind(|record| record.cells[0] == key)?;
        Nanos::parse(record.cells.get(1)?.replace(',', ".").as_bytes(), Unit::Second)
    };
    layout.records.get(layout.data).filter(|first| first.cells[0].is_empty())?;
    Some(Pace { start: seconds("X0").unwrap_or_default(), period: seconds("Delta_X").filter(|period| period.0 > 0)? })
}
