//! The event log: a JSON line for each message, each verdict and each incident.

use std::io::{self, Write};

use serde::Serialize;

use super::json::{self, IncidentJson};
use super::words::Messages;
use crate::logic::{Past, Verdict};
use crate::monitor::MonitorId;
use crate::run::Observed;
use crate::spec::{Property, Spec};
use crate::units::Tick;
use crate::value::Value;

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
    Message {
        from: &'a str,
        to: &'a str,
        obligation: String,
    },
    /// `by` and `delay` are those of a local monitor.
    Verdict {
        monitor: &'static str,
        verdict: Verdict,
        by: Option<&'a str>,
        delay: Option<u64>,
    },
    Incident(IncidentJson<'a>),
}

fn write_event(property: &Property, tick: Tick, what: What, out: &mut dyn Write) -> io::Result<()> {
    json::write_line(&Event { format: json::FORMAT, tick, property: &property.name, what }, out)
}

/// Writes what the monitors of a property did in one tick, at which its inputs had these values.
pub fn write(
    spec: &Spec,
    property: &Property,
    tick: Tick,
    observed: &Observed,
    inputs: &[Option<Value>],
    out: &mut dyn Write,
) -> io::Result<()> {
    let name = |monitor: MonitorId| spec.components[observed.components[monitor.index()].0].name.as_str();
    let central = Some(observed.central).filter(|&verdict| verdict != Verdict::Open);
    let central = central.map(|verdict| What::Verdict { monitor: "central", verdict, by: None, delay: None });
    let spelling = Messages { spec, property, plan: observed.plan, logic: observed.logic };
    let messages = observed.messages.iter().map(|message| What::Message {
        from: name(message.from),
        to: message.to().map_or("*", name),
        obligation: spelling.text(message, Past::At(tick.back(observed.plan.lag())), inputs),
    });
    let found = observed.findings.iter().map(|finding| What::Verdict {
        monitor: "decentralised",
        verdict: finding.verdict,
        by: Some(name(finding.by)),
        delay: Some(finding.delay),
    });
    central.into_iter().chain(messages).chain(found).try_for_each(|what| write_event(property, tick, what, out))
}

/// Writes an incident that is over.
pub fn write_incident(property: &Property, incident: IncidentJson, out: &mut dyn Write) -> io::Result<()> {
    write_event(property, incident.first_tick, What::Incident(incident), out)
}
