//! The JSON report: one object on one line. `docs/reports.md` lists the keys, which later releases keep.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use super::{Clock, Findings, Report, words};
use crate::demand::Closest;
use crate::logic::Verdict;
use crate::monitor::{Cost, MonitorId, Strategy, Traffic};
use crate::run::{Detection, Explanation, Fact, Incident};
use crate::source::Remark;
use crate::spec::Property;
use crate::spec::program::Role;
use crate::units::{Nanos, Tick};
use crate::value::Value;

pub const FORMAT: u32 = 1;

/// Seconds, with every digit that the nanoseconds have.
pub struct Seconds(pub Nanos);

impl Serialize for Seconds {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        RawValue::from_string(self.0.seconds()).map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

/// A list that is written as it is worked out.
struct Lazy<I>(I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for Lazy<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

#[derive(Serialize)]
struct Document<'a, P> {
    format: u32,
    recording: &'a str,
    strategy: Strategy,
    ticks: u64,
    tick: Option<Seconds>,
    start: Option<Seconds>,
    warnings: &'a [Remark],
    notes: &'a [Remark],
    properties: P,
    set: serde_json::Map<String, serde_json::Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bus: Option<serde_json::Value>,
}

#[derive(Serialize)]
struct PropertyJson<'a, I> {
    name: &'a str,
    title: Option<&'a str>,
    formula: String,
    verdict: Verdict,
    exact: bool,
    first_tick: Option<Tick>,
    central: Option<Central>,
    decentralised: Decentralised<'a>,
    violations: u64,
    incidents: I,
    incidents_omitted: u64,
    max_delay: Option<u64>,
    messages: Baselines,
    bits: Baselines,
    pending: Option<&'a str>,
    error: Option<String>,
    strategy: Strategy,
    triggers: Option<TriggersJson>,
    incidents_seen: u64,
    waiting: Vec<WaitingJson>,
    closest: Vec<ClosestJson<'a>>,
}

#[derive(Serialize)]
struct ClosestJson<'a> {
    name: &'a str,
    margin: serde_json::Value,
    tick: Tick,
    time: Option<Seconds>,
    broken: bool,
}

#[derive(Serialize)]
struct TriggersJson {
    count: u64,
    met: u64,
    missed: u64,
    pending: u64,
    slowest: Option<u64>,
}

#[derive(Serialize)]
struct WaitingJson {
    demand: String,
    tick: Tick,
    time: Option<Seconds>,
}

#[derive(Serialize)]
struct Central {
    verdict: Verdict,
    tick: Option<Tick>,
    time: Option<Seconds>,
}

#[derive(Serialize)]
struct Decentralised<'a> {
    #[serde(flatten)]
    when: Central,
    by: Option<&'a str>,
}

#[derive(Serialize)]
struct Baselines {
    decentralised: u64,
    central: Option<u64>,
    central_on_change: Option<u64>,
}

impl Baselines {
    fn new(cost: Cost, has_reference: bool, figure: fn(Traffic) -> u64) -> Baselines {
        Baselines {
            decentralised: figure(cost.local),
            central: has_reference.then(|| figure(cost.central)),
            central_on_change: has_reference.then(|| figure(cost.on_change)),
        }
    }
}

#[derive(Serialize)]
pub struct IncidentJson<'a> {
    pub first_tick: Tick,
    last_tick: Tick,
    first_time: Option<Seconds>,
    last_time: Option<Seconds>,
    by: Option<&'a str>,
    delay: Option<u64>,
    cause: Option<CauseJson>,
    /// Why `by` is null.
    unseen: Option<&'static str>,
}

#[derive(Serialize)]
struct CauseJson {
    propositions: Vec<FactJson>,
    started: Option<Started>,
    earlier: Vec<FactJson>,
    spans: Vec<SpanJson>,
    foreseen: bool,
}

#[derive(Serialize)]
struct SpanJson {
    formula: String,
    value: bool,
    first_tick: Tick,
    last_tick: Tick,
}

#[derive(Serialize)]
struct Started {
    tick: Tick,
    time: Option<Seconds>,
    demand: String,
    expired: bool,
    propositions: Vec<FactJson>,
}

#[derive(Serialize)]
struct FactJson {
    name: String,
    value: bool,
    component: String,
    columns: Vec<ColumnJson>,
    tick: Tick,
    derived: Vec<DerivedJson>,
}

/// The value of a signal or a function, or the tick at which something was so.
#[derive(Serialize)]
struct DerivedJson {
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<serde_json::Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tick: Option<serde_json::Value>,
}

#[derive(Serialize)]
struct ColumnJson {
    name: String,
    value: serde_json::Value,
    file: String,
    line: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    topic: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unit: Option<String>,
}

pub fn value(value: &Value) -> serde_json::Value {
    match (value, value.integer().and_then(serde_json::Number::from_i128)) {
        (Value::Number(_) | Value::Wide { .. }, Some(whole)) => whole.into(),
        (Value::Number(number), None) if number.is_finite() => (*number).into(),
        _ => value.to_string().into(),
    }
}

fn facts(facts: Vec<Fact>) -> Vec<FactJson> {
    let fact = |fact: Fact| {
        let (mut columns, mut derived) = (Vec::new(), Vec::new());
        for shown in fact.values.into_iter().flatten() {
            let name = shown.label;
            let value = value(&shown.value);
            match (shown.place, shown.role) {
                (Some((file, line)), _) => columns.push(ColumnJson {
                    name,
                    value,
                    file,
                    line: line.number(),
                    topic: shown.topic,
                    unit: shown.unit,
                }),
                (None, Role::Tick) => derived.push(DerivedJson { name, value: None, tick: Some(value) }),
                (None, _) => derived.push(DerivedJson { name, value: Some(value), tick: None }),
            }
        }
        FactJson { name: fact.name, value: fact.holds, component: fact.component, columns, tick: fact.tick, derived }
    };
    facts.into_iter().map(fact).collect()
}

fn cause(why: Explanation, clock: &Clock) -> CauseJson {
    let (now, mut earlier): (Vec<Fact>, Vec<Fact>) = why.facts.into_iter().partition(|fact| fact.tick == why.tick);
    let started = why.origin.map(|origin| Started {
        tick: origin.tick,
        time: clock.time(origin.tick).map(Seconds),
        demand: origin.demand,
        expired: origin.expired,
        propositions: facts(earlier.extract_if(.., |fact| fact.tick >= origin.tick).collect()),
    });
    let spans = why.spans.into_iter().map(|span| SpanJson {
        formula: span.formula,
        value: span.holds,
        first_tick: span.first,
        last_tick: span.last,
    });
    CauseJson {
        propositions: facts(now),
        started,
        earlier: facts(earlier),
        spans: spans.collect(),
        foreseen: why.foreseen,
    }
}

/// An incident as the local monitors of `strategy` saw it. `name` gives each of them its name.
pub fn incident<'a>(
    incident: &Incident,
    why: Option<Explanation>,
    strategy: Strategy,
    clock: &Clock,
    name: impl Fn(MonitorId) -> &'a str,
) -> IncidentJson<'a> {
    let detection = incident.detection(strategy);
    IncidentJson {
        first_tick: incident.first,
        last_tick: incident.last,
        first_time: clock.time(incident.first).map(Seconds),
        last_time: clock.time(incident.last).map(Seconds),
        by: detection.finding().map(|finding| name(finding.by)),
        delay: detection.finding().map(|finding| finding.delay),
        cause: why.map(|why| cause(why, clock)),
        unseen: match detection {
            Detection::Found(_) | Detection::NotYet => None,
            Detection::Forgotten => Some("restarted"),
            Detection::ExactOnly => Some("exact_only"),
        },
    }
}

fn property<'a>(report: &'a Report, property: &'a Property, findings: &'a Findings) -> impl Serialize + 'a {
    let tally = &findings.tally;
    let time = |tick| report.clock.time(tick).map(Seconds);
    let has_reference = report.has_reference();
    let incident = move |listed: &'a Incident| {
        let name = |monitor| report.monitor_name(findings, monitor);
        let incident = incident(listed, report.explain(property, listed), tally.strategy, &report.clock, name);
        IncidentJson { delay: incident.delay.filter(|_| has_reference), ..incident }
    };
    let waiting = findings.waiting(&report.spec, property).map(|waiting| WaitingJson {
        demand: waiting.demand,
        tick: waiting.since,
        time: time(waiting.since),
    });
    let when = |decided: Option<(Verdict, Tick)>| {
        let (verdict, tick) = decided.unzip();
        Central { verdict: verdict.unwrap_or_default(), tick, time: tick.and_then(time) }
    };
    let closest = |closest: &Closest| {
        let tick = findings.first_tick.unwrap_or_default() + closest.tick;
        // What subtracting adds beyond twelve digits is noise.
        let margin = value(&Value::Number(words::rounded(closest.margin, 12)));
        let name = &report.spec.props[property.props[closest.prop.index()].0].name;
        ClosestJson { name, margin, tick, time: time(tick), broken: closest.is_broken }
    };
    let found = tally.first_local();
    PropertyJson {
        name: &property.name,
        title: property.title.as_deref(),
        formula: report.spec.formula_text(property),
        verdict: tally.verdict(),
        exact: !tally.inexact,
        first_tick: findings.first_tick,
        central: has_reference.then(|| when(tally.central)),
        decentralised: Decentralised {
            when: when(found),
            by: tally.found.map(|finding| report.monitor_name(findings, finding.by)),
        },
        violations: tally.violations,
        incidents: Lazy(findings.violations().map(incident)),
        incidents_omitted: findings.omitted(),
        max_delay: tally.delays.max().filter(|_| has_reference),
        messages: Baselines::new(tally.cost, has_reference, |traffic| traffic.messages),
        bits: Baselines::new(tally.cost, has_reference, |traffic| traffic.bits),
        pending: findings.pending.as_deref(),
        error: findings.failure(),
        strategy: tally.strategy,
        triggers: findings.demands.triggers.map(|triggers| TriggersJson {
            count: triggers.count(),
            met: triggers.met,
            missed: triggers.missed,
            pending: triggers.pending,
            slowest: triggers.slowest,
        }),
        incidents_seen: tally.seen,
        waiting: waiting.collect(),
        closest: findings.demands.closest.iter().map(closest).collect(),
    }
}

pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let document = Document {
        format: FORMAT,
        recording: &report.recording,
        strategy: report.strategy,
        ticks: report.ticks,
        tick: report.spec.timing.tick.map(Seconds),
        start: report.clock.time(Tick(0)).map(Seconds),
        warnings: &report.warnings,
        notes: &report.notes,
        properties: Lazy(report.each().map(|(spec, findings)| property(report, spec, findings))),
        set: report.spec.overridden().map(|(name, value)| (name.clone(), value.to_string().into())).collect(),
        bus: report.bus.as_ref().map(|bus| super::bus::document(report, bus)),
    };
    write_line(&document, out)
}

/// The line of a recording that could not be checked.
pub fn write_failure(recording: &str, error: &str, out: &mut dyn Write) -> io::Result<()> {
    write_line(&serde_json::json!({"format": FORMAT, "recording": recording, "error": error}), out)
}

/// Writes one line of JSON in which no character can steer a terminal.
pub fn write_line(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    struct Inert;
    impl serde_json::ser::Formatter for Inert {
        fn write_string_fragment<W: ?Sized + Write>(&mut self, out: &mut W, text: &str) -> io::Result<()> {
            if !text.contains(crate::text::steers) {
                return out.write_all(text.as_bytes());
            }
            text.chars().try_for_each(|c| {
                if crate::text::steers(c) { write!(out, "\\u{:04x}", u32::from(c)) } else { write!(out, "{c}") }
            })
        }
    }
    let mut buffered = io::BufWriter::new(out);
    value.serialize(&mut serde_json::Serializer::with_formatter(&mut buffered, Inert))?;
    buffered.write_all(b"\n")?;
    buffered.into_inner().map(drop).map_err(io::IntoInnerError::into_error)
}
