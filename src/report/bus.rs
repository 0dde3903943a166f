//! What a report adds for a run on a bus: the nodes, their traffic, and what their own monitors found.

use serde_json::{Value, json};

use super::{Findings, Report};
use crate::logic::Verdict;
use crate::monitor::{MonitorId, Strategy, Traffic};
use crate::run::{BusStatus, NodeStatus, Sent, Told, Tracker, Verdicts};
use crate::source::{Place, Remark, RemarkKind};
use crate::spec::{Expectations, Property};
use crate::text::{counted, grouped};
use crate::units::{Nanos, Tick};

/// What the nodes' monitors and the reference's must agree on.
#[derive(PartialEq)]
struct Totals {
    first: Option<(Verdict, Tick)>,
    violations: u64,
    sent: Traffic,
}

impl std::fmt::Display for Totals {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let first = self.first.map_or("no verdict".to_owned(), |(verdict, tick)| format!("{verdict} at tick {tick}"));
        let violations = counted(self.violations, "violation");
        let (messages, bits) = (counted(self.sent.messages, "message"), counted(self.sent.bits, "bit"));
        write!(f, "{first}, {violations}, {messages} of {bits}")
    }
}

/// Warns if the nodes' own monitors came to something else than the reference's, or if what a property expects
/// could not be checked.
pub fn remark(
    bus: &BusStatus,
    told: &Told,
    property: &Property,
    findings: &Findings,
    tracker: &Tracker,
) -> Option<Remark> {
    let warning = |kind, message| Some(Remark { kind, message, count: 1, file: bus.name.clone(), line: Place(0) });
    if !findings.is_complete {
        let why = if bus.has_reference { "the run is not whole" } else { "a node gives no reference" };
        let message = format!("what {} is expected to be is not checked, since {why}", property.name);
        return warning(RemarkKind::Unchecked, message).filter(|_| property.expects != Expectations::default());
    }
    let tally = &findings.tally;
    let first = tally.first_local();
    let is_violated = matches!(first, Some((Verdict::Violated, _)));
    let ours = Totals {
        first,
        violations: if is_violated { tally.delays.count() } else { 0 },
        // In rounds, the nodes count the messages that carry inputs apart.
        sent: if tally.strategy == Strategy::Hub { tally.cost.local } else { tracker.ledger.tally.cost.local },
    };
    let first = told.first.map(|run| (run.verdict, run.first + run.delay));
    let theirs = Totals { first, violations: told.violations, sent: told.sent };
    if !told.is_final || ours == theirs {
        return None;
    }
    let message = format!(
        "the nodes' monitors of {} ({theirs}) differ from the reference's ({ours}), which this report gives; \
         rows that came late before a restart can do that",
        property.name
    );
    warning(RemarkKind::NodesDiffer, message)
}

/// "in wall time, verdicts took 4.1ms at the median and 12ms at most".
pub fn wall_delay(told: &Told) -> Option<String> {
    let (median, most) = told.wall_delay()?;
    Some(match told.listed.len() {
        1 if median == most => format!("in wall time, its verdict took {most}"),
        _ => format!("in wall time, verdicts took {median} at the median and {most} at most"),
    })
}

pub fn traffic(bus: &BusStatus) -> String {
    let bytes = bus.bytes();
    format!(
        "{}; bytes on the bus: {} for the monitors, {} for the reference, {} for keeping time",
        counted(bus.nodes.len() as u64, "node"),
        grouped(bytes.monitors),
        grouped(bytes.reference),
        grouped(bytes.timekeeping)
    )
}

pub fn document(report: &Report, bus: &BusStatus) -> Value {
    let seconds = |time: Nanos| time.as_seconds();
    let node = |node: &NodeStatus| {
        let names: Vec<&str> = node.components.iter().map(|id| report.spec.components[id.0].name.as_str()).collect();
        json!({"components": names, "state": node.state, "ticks": node.closed, "bytes": node.bytes})
    };
    let property = |((property, findings), told): ((&Property, &Findings), &Told)| {
        let name = |monitor: MonitorId| report.monitor_name(findings, monitor);
        let verdict = |(run, wall): &(Verdicts, Option<Nanos>)| {
            let tick = run.first + run.delay;
            json!({"verdict": run.verdict, "tick": tick, "by": name(run.by), "wall_delay": wall.map(seconds)})
        };
        let message = |sent: &Sent| {
            let to = sent.to.map(name);
            json!({"tick": sent.tick, "from": name(sent.from), "to": to, "bits": sent.bits})
        };
        json!({
            "name": property.name,
            "ended": told.is_final,
            "unsure_from": findings.unsure_from,
            "verdicts": told.listed.iter().map(verdict).collect::<Value>(),
            "wall_delay": told.wall_delay().map(|(median, most)| json!({"median": seconds(median), "max": seconds(most)})),
            "message_count": told.sent.messages,
            "messages": told.messages.iter().map(message).collect::<Value>(),
        })
    };
    json!({
        "server": bus.server,
        "run": bus.run,
        "reference": bus.has_reference,
        "bytes": bus.bytes(),
        "nodes": bus.nodes.iter().map(node).collect::<Value>(),
        "properties": report.each().zip(&bus.properties).map(property).collect::<Value>(),
    })
}
