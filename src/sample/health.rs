//! Warnings and notes about signals: what ticks hide, and what stopped or never moved.

use super::Signals;
use super::signals::Trace;
use crate::source::{Line, Remark, RemarkKind};
use crate::spec::{ComponentId, Spec};
use crate::units::Nanos;

/// `files` names each component's log, and `end` is the time of the last row, once it is known.
pub fn remarks(spec: &Spec, signals: &Signals, files: &[String], end: Option<Nanos>) -> Vec<Remark> {
    let mut remarks = Vec::new();
    let mut add = |kind, component: ComponentId, line: Line, count, message| {
        remarks.push(Remark { kind, message, count, file: files[component.0].clone(), line: line.number() });
    };
    for (prop, state) in spec.props.iter().zip(&signals.states) {
        let (name, first_line) =
            (&prop.name, prop.columns.first().map_or(Line(0), |column| signals.traces[column.0].first.1));
        if state.glitches.count > 0 {
            let message = format!(
                "{name} changed and changed back between two ticks; a finer `tick`, or `seen(…)`, would catch it"
            );
            add(RemarkKind::Glitch, prop.component, state.glitches.line, state.glitches.count, message);
        }
        if state.undefined.count > 0 {
            let message = format!(
                "arithmetic in {name} has no result, as 0 / 0 has none; such a result is neither less, more nor equal"
            );
            add(RemarkKind::Undefined, prop.component, state.undefined.line, state.undefined.count, message);
        }
        if end.is_some() && state.has_been[0] != state.has_been[1] {
            add(
                RemarkKind::NeverChanged,
                prop.component,
                first_line,
                1,
                format!("{name} is {} at every tick", state.has_been[1]),
            );
        }
    }
    let Some(end) = end else { return remarks };
    for (column, trace) in spec.columns.iter().zip(&signals.traces) {
        if trace.samples == 0 {
            add(RemarkKind::NoData, column.component, Line(0), 1, format!("`{}` never has a value", column.name));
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
    let period = Nanos((trace.last.0 - trace.first.0).0.checked_div(trace.samples as i64 - 1)?);
    let steady = trace.samples >= 5 && period > Nanos::ZERO && trace.longest_gap <= period.times(10);
    let missed = end - trace.last.0 > period.times(5).max(trace.longest_gap.times(3)).max(tick);
    let precision = 10i64.pow(period.0.max(1).ilog10().saturating_sub(1));
    (steady && missed).then(|| Nanos((period.0 + precision / 2) / precision * precision))
}
