//! The event log: a JSON line for each message and each verdict.

use std::io::{self, Write};

use serde::Serialize;

use super::json;
use crate::logic::{Past, Props, Verdict};
use crate::monitor::{Body, Detail, MonitorId};
use crate::run::Tracker;
use crate::spec::{ComponentId, Property, Spec};
use crate::units::Tick;

#[derive(Serialize)]
struct Event<'a> {
    format: u32,
    tick: Tick,
    property: &'a str,
    #[serde(flatten)]
    what: What<'a>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum What<'a> {
    /// `to` is `*` for a broadcast.
    Message { from: &'a str, to: &'a str, obligation: String },
    /// `by` and `delay` are those of a local monitor.
    Verdict { monitor: &'static str, verdict: Verdict, by: Option<&'a str>, delay: Option<u32> },
}

/// "a ∧ ¬b": the values of some of a property's propositions.
pub fn literals(property: &Property, props: Props, event: Props) -> Vec<String> {
    props
        .iter()
        .map(|prop| format!("{}{}", if event.has(prop) { "" } else { "¬" }, property.names[prop.index()]))
        .collect()
}

/// Writes what the monitors of a property did in the tick that `tracker` has just observed.
pub fn write(
    spec: &Spec,
    property: &Property,
    monitors: &[ComponentId],
    tick: Tick,
    tracker: &Tracker,
    detail: &Detail,
    out: &mut dyn Write,
) -> io::Result<()> {
    let name = |monitor: MonitorId| spec.components[monitors[monitor.index()].0].name.as_str();
    let (outcome, machine) = (&tracker.observed, &tracker.machine);
    let central = Some(outcome.central).filter(|&verdict| verdict != Verdict::Open);
    let central = central.map(|verdict| What::Verdict { monitor: "central", verdict, by: None, delay: None });
    let messages = detail.acts.iter().filter_map(|act| act.sent).map(|message| What::Message {
        from: name(message.from),
        to: message.to().map_or("*", name),
        obligation: match message.body {
            Body::Obligation { obligation, .. } => {
                machine.logic().show(obligation, property.notation(spec.timing.tick), Past::At(tick))
            }
            Body::Values(values) => literals(property, machine.plan().owned_by(message.from), values).join(" ∧ "),
        },
    });
    let found = outcome.findings.iter().map(|finding| What::Verdict {
        monitor: "decentralised",
        verdict: finding.verdict,
        by: Some(name(finding.by)),
        delay: Some(finding.delay),
    });
    let mut all = central.into_iter().chain(messages).chain(found);
    all.try_for_each(|what| {
        json::write_line(&Event { format: json::FORMAT, tick, property: &property.name, what }, out)
    })
}
