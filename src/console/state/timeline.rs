//! Messages, verdicts and signals of one property, cell by cell of the time axis.

use super::{Ui, Window};
use crate::logic::Verdict;
use crate::monitor::{MonitorId, Strategy};
use crate::run::history::{History, Levels, Replayer, Summary};
use crate::spec::{Quantity, SignalName, Spec};
use crate::units::Tick;
use crate::value::Value;

/// What one monitor did in one cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mark {
    pub sent: bool,
    /// Known where a cell is one tick: how many messages, and the receiver of the first.
    pub count: u16,
    pub to: Option<MonitorId>,
    pub verdict: Verdict,
}

/// From a central verdict to the local one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gap {
    pub tick: Tick,
    pub delay: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    pub name: String,
    /// Unless it is derived.
    pub signal: Option<SignalName>,
    pub unit: Option<String>,
    pub colour: usize,
    /// The least and greatest value in each cell.
    pub extents: Vec<Option<[f32; 2]>>,
    /// Its value at the cursor.
    pub now: Option<Value>,
}

/// Curves on one scale.
#[derive(Clone, Debug, PartialEq)]
pub struct Plot {
    pub curves: Vec<Curve>,
    pub thresholds: Vec<f64>,
    /// Why its log was not read to the end.
    pub problem: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Timeline {
    /// By local monitor.
    pub lanes: Vec<Vec<Mark>>,
    pub central: Vec<Verdict>,
    /// For the first incident that starts in each cell.
    pub gaps: Vec<Gap>,
    /// By proposition.
    pub signals: Vec<Vec<Levels>>,
    pub quantities: Vec<(Quantity, Curve)>,
    /// Messages in each cell: of each strategy, then of the two baselines.
    pub traffic: Vec<Vec<u64>>,
}

impl Timeline {
    pub fn new(spec: &Spec, history: &History, replayer: &mut Replayer, ui: &Ui, window: Window) -> Timeline {
        let strategy = history.status.properties[ui.property].shown(ui.strategy);
        let seating = &history.seatings[ui.property];
        let tracker = history.tracker(ui.property, strategy);
        let summaries = history.summaries(window.start, window.ticks, window.cells);
        let lane = |monitor: MonitorId| {
            let sent = |summary: &Summary| window.ticks > 1 && summary.activity[tracker].senders & monitor.bit() != 0;
            summaries.iter().map(|summary| Mark { sent: sent(summary), ..Mark::default() }).collect()
        };
        let curve = |quantity: Quantity| {
            let curve = Curve {
                name: quantity.label.clone(),
                signal: quantity.column.map(|column| SignalName {
                    component: quantity.component,
                    column: spec.columns[column.0].name.clone(),
                }),
                unit: quantity
                    .column
                    .and_then(|column| history.status.files[quantity.component.0].unit(column))
                    .map(str::to_owned),
                colour: quantity.component.0,
                extents: summaries.iter().map(|summary| summary.extent(quantity.reading)).collect(),
                now: None,
            };
            (quantity, curve)
        };
        let series =
            Strategy::ALL.map(|s| history.tracker(ui.property, s)).into_iter().chain(history.baselines(ui.property));
        let mut timeline = Timeline {
            lanes: seating.plan.parties.all().map(lane).collect(),
            central: vec![Verdict::Open; window.cells],
            gaps: Vec::new(),
            signals: seating
                .props
                .iter()
                .map(|prop| summaries.iter().map(|summary| summary.levels[prop.0]).collect())
                .collect(),
            quantities: spec.quantities(&spec.properties[ui.property]).into_iter().map(curve).collect(),
            traffic: series.map(|at| summaries.iter().map(|s| s.activity[at].messages).collect()).collect(),
        };
        timeline.mark_incidents(history, ui.property, strategy, window);
        if window.ticks == 1 {
            replayer.replay(history, ui.property, ui.strategy, window.range(), |seen| {
                let cell = (seen.tick - window.start) as usize;
                for message in seen.detail.acts.iter().filter_map(|act| act.sent) {
                    let mark = &mut timeline.lanes[message.from.index()][cell];
                    *mark = Mark { sent: true, count: mark.count + 1, to: mark.to.or(message.to()), ..*mark };
                }
                for finding in &seen.outcome.findings {
                    timeline.lanes[finding.by.index()][cell].verdict = finding.verdict;
                }
            });
        }
        timeline
    }

    fn mark_incidents(&mut self, history: &History, property: usize, strategy: Strategy, window: Window) {
        for cell in 0..window.cells {
            let span = window.span(cell);
            let entries = || history.incidents.within(property, span.clone());
            self.central[cell] = entries().next().map_or(Verdict::Open, |entry| entry.verdict);
            let Some(entry) = entries().find(|entry| entry.first >= span.start) else { continue };
            let Some(finding) = entry.found(strategy) else { continue };
            self.gaps.push(Gap { tick: entry.first, delay: finding.delay });
            if let Some(cell) = window.cell(entry.first + finding.delay) {
                self.lanes[finding.by.index()][cell].verdict = finding.verdict;
            }
        }
    }
}
