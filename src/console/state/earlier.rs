//! What a live run found in rows that the run which replaced it cannot read again, since they were rotated away,
//! came through a pipe, or lie before `--from-end`.

use super::session::Session;
use crate::logic::Verdict;
use crate::report::words::glyph;
use crate::report::{Clock, text};
use crate::run::history::Place;
use crate::source::input::Mode;
use crate::source::{Remark, RemarkKind};
use crate::units::{Nanos, Tick};

/// The most incidents of one property that are kept from one run: the latest, and the one of the alarm.
const MOST_KEPT: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Earlier {
    pub property: String,
    /// "✘ calm violated at 20 s (tick 20)", and its cause.
    pub headline: String,
    pub reasons: Vec<String>,
    /// Where rows are ticks it has none.
    pub time: Option<Nanos>,
    /// The user has not acknowledged it.
    pub is_alarming: bool,
}

impl Earlier {
    /// For a report on the later run, which does not count it.
    pub fn as_warning(&self, spec_name: &str) -> Remark {
        let message = format!("before the spec was reloaded, in rows that are not in this report: {}", self.headline);
        Remark { kind: RemarkKind::LostRows, message, count: 1, file: spec_name.to_owned(), line: Default::default() }
    }
}

/// `alarm` is the first incident that the user has not acknowledged.
pub fn of(old: &Session, alarm: Option<Place>) -> Vec<Earlier> {
    let (history, spec, logs) = (old.shared.lock(), &old.setup.spec, &old.setup.logs);
    let has_lost_rows =
        history.status.remarks.iter().any(|remark| matches!(remark.kind, RemarkKind::Rotated | RemarkKind::Truncated));
    if !logs.mode.is_live() || !(has_lost_rows || logs.pipes.any_open() || logs.mode == Mode::Live { from_end: true }) {
        return Vec::new();
    }
    let clock = Clock { grid: history.status.grid, style: history.status.style };
    let mut all = Vec::new();
    for (at, property) in spec.properties.iter().enumerate() {
        let violated =
            history.incidents.within(at, Tick(0)..Tick::NEVER).filter(|entry| entry.verdict == Verdict::Violated);
        for (_, entry) in
            violated.rev().enumerate().filter(|(nth, entry)| *nth < MOST_KEPT || Some((entry.first, at)) == alarm)
        {
            let explain = |cause| {
                crate::run::Cause::explain(
                    cause,
                    entry.first,
                    spec,
                    property,
                    &history.status.files,
                    &history.evidence(entry.first, cause),
                )
            };
            let earlier = Earlier {
                property: property.name.clone(),
                headline: format!("{} {} violated at {}", glyph(entry.verdict), property.name, clock.at(entry.first)),
                reasons: entry
                    .cause
                    .as_ref()
                    .map(explain)
                    .map(|why| text::reason_lines(&why, entry.verdict, &clock))
                    .unwrap_or_default(),
                time: clock.time(entry.first),
                is_alarming: alarm.is_some_and(|alarm| (entry.first, at) >= alarm),
            };
            all.push(((entry.first, at), earlier));
        }
    }
    all.sort_by_key(|earlier| earlier.0);
    all.into_iter().map(|earlier| earlier.1).collect()
}
