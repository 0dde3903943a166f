//! Warnings and notes about signals: what ticks hide, and what stopped or never moved.

use super::Signals;
use super::store::{Occurrences, Trace};
use crate::source::{FileNames, Place, Remark, RemarkKind};
use crate::spec::{ColumnId, ComponentId, PropId, Spec};
use crate::units::Nanos;

/// `files` names each component's log, and `end` is the time of the last row, once it is known. `owner` gives a
/// component that reads a source. Nothing is said of components that are not `known`.
pub fn remarks(
    spec: &Spec,
    signals: &Signals,
    files: &[FileNames],
    owner: &dyn Fn(usize) -> ComponentId,
    known: &dyn Fn(ComponentId) -> bool,
    end: Option<Nanos>,
) -> Vec<Remark> {
    let mut remarks = Vec::new();
    let mut add = |kind, component: ComponentId, line: Place, count, message| {
        remarks.push(Remark { kind, message, count, file: files[component.0].at(line).to_owned(), line });
    };
    for (id, prop) in spec.props.iter().enumerate().filter(|prop| spec.components_of(PropId(prop.0)).all(known)) {
        let name = &prop.name;
        let state = signals.state(PropId(id));
        let place = |seen: Occurrences| seen.source.map_or(prop.component, owner);
        if state.glitches.count > 0 {
            let message = format!(
                "{name} had a value that no tick saw, as it changed again before the next; a finer `tick`, or `seen(…)`, would catch it"
            );
            add(RemarkKind::Glitch, place(state.glitches), state.glitches.line, state.glitches.count, message);
        }
        if state.undefined.count > 0 {
            let message = format!(
                "arithmetic in {name} has no result, as 0 / 0 has none; such a result is neither less, more nor equal"
            );
            add(RemarkKind::Undefined, place(state.undefined), state.undefined.line, state.undefined.count, message);
        }
        if end.is_some() && state.has_been[0] != state.has_been[1] {
            let first =
                prop.columns.first().map(|&column| (spec.columns[column.0].component, signals.trace(column).first.1));
            let (component, line) = first.unwrap_or((prop.component, Place(0)));
            add(RemarkKind::NeverChanged, component, line, 1, format!("{name} is {} at every tick", state.has_been[1]));
        }
    }
    for (id, column) in spec.columns.iter().enumerate().filter(|column| known(column.1.component)) {
        let trace = signals.trace(ColumnId(id));
        // A column that is read in several ways has several entries.
        let alike = || {
            spec.columns
                .iter()
                .enumerate()
                .filter(|(_, other)| (other.component, &other.name) == (column.component, &column.name))
        };
        let is_asked = || alike().any(|(other, _)| spec.program.missing[other].is_some());
        if trace.nans.count > 0 && !is_asked() {
            let what = if trace.nans.line.is_record() { "is nan or has no number" } else { "is nan" };
            let message = format!(
                "`{0}` {what}, and its previous value is held; a rule can ask about that with `missing({1})`",
                column.name,
                crate::spec::quote_name(&column.name)
            );
            add(RemarkKind::NotANumber, column.component, trace.nans.line, trace.nans.count, message);
        }
        // Where a rule asks about missing marks, a column is still coming while those do.
        let marks = alike().take_while(|_| end.is_some()).find_map(|(other, _)| spec.program.missing[other]);
        let (Some(end), trace) = (end, marks.map_or(trace, |slot| signals.trace(slot))) else { continue };
        if trace.samples == 0 {
            add(RemarkKind::NoData, column.component, Place(0), 1, format!("`{}` never has a value", column.name));
        } else if let Some(period) = spec.timing.tick.and_then(|tick| stopped(trace, end, tick)) {
            let message = format!(
                "`{}` came about every {period}, but stops {} before the end; its last value is held",
                column.name,
                end - trace.last.0
            );
            add(RemarkKind::StoppedEarly, column.component, trace.last.1, 1, message);
        }
    }
    remarks
}

/// The period of a signal that came steadily, and then missed several turns.
fn stopped(trace: &Trace, end: Nanos, tick: Nanos) -> Option<Nanos> {
    let period = trace.period()?;
    let steady = trace.samples >= 5 && trace.longest_gap <= period.times(10);
    let missed = end - trace.last.0 > period.times(5).max(trace.longest_gap.times(3)).max(tick);
    (steady && missed).then_some(period)
}

/// A log or a column that is read in two ways would say some things twice.
pub fn distinct(remarks: impl Iterator<Item = Remark>) -> Vec<Remark> {
    let mut all = Vec::new();
    for remark in remarks {
        if !all.contains(&remark) {
            all.push(remark);
        }
    }
    all
}
