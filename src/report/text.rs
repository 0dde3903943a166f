//! The report for an engineer.

use super::words::{self, Reason, glyph};
use super::{Clock, Findings, Report};
use crate::logic::Verdict;
use crate::monitor::Strategy;
use crate::run::{Detection, Explanation, Incident};
use crate::spec::Property;
use crate::text::{counted, grouped, inert, shorten};
use crate::units::Tick;

/// The most closest calls, and the most demands that wait, of one property.
const MOST_LISTED: usize = 5;

/// Colours headings, if the text goes to a terminal.
#[derive(Clone, Copy, Debug, Default)]
pub struct Paint(pub bool);

impl Paint {
    pub fn with(self, code: &str, text: &str) -> String {
        if self.0 { format!("\x1b[{code}m{}\x1b[0m", inert(text)) } else { inert(text).into_owned() }
    }

    pub fn verdict(self, verdict: Verdict, text: &str) -> String {
        self.with(["1;32", "1;31", "1"][verdict as usize], text)
    }
}

/// "logs/monday: 2,401 ticks of 100ms, from 0 s for 4min; strategy paper".
pub fn extent(report: &Report) -> String {
    let length = report.clock.grid.filter(|_| report.ticks > 0).map(|grid| {
        format!(
            " of {}, from {} for {}",
            grid.step,
            report.clock.style.show(grid.origin),
            grid.step.times(report.ticks - 1)
        )
    });
    let set: String = report.spec.overridden().map(|(name, value)| format!("; {name} = {value}")).collect();
    let ticks = counted(report.ticks, "tick");
    format!("{}: {ticks}{}; strategy {}{set}", report.recording, length.unwrap_or_default(), report.strategy)
}

pub fn render(report: &Report, paint: Paint) -> String {
    let mut lines = vec![inert(&format!("{} on {}", report.spec.text.name, extent(report))).into_owned()];
    for (property, findings) in report.each() {
        let verdict = findings.tally.verdict();
        let (mark, state) = match findings.error {
            Some(_) => ("!", "error".to_owned()),
            None if !findings.unmet.is_empty() => ("!", format!("{verdict}, and not as expected")),
            None if findings.is_unsure() => (glyph(verdict), format!("{verdict}, and unsure")),
            None => (glyph(verdict), verdict.to_string()),
        };
        let title = property.title.as_ref().map(|title| format!("  {}", inert(title))).unwrap_or_default();
        lines.push(format!("\n{}{title}", paint.verdict(verdict, &format!("{mark} {} {state}", property.name))));
        lines.extend(details(report, property, findings).iter().map(|line| format!("    {line}")));
    }
    lines.extend((report.warnings.len() + report.notes.len() > 0).then(String::new));
    lines.extend(report.warnings.iter().map(|warning| format!("{} {warning}", paint.with("1;33", "warning:"))));
    lines.extend(report.notes.iter().map(|note| format!("note: {note}")));
    lines.extend(report.bus.iter().map(|bus| format!("\n{}", super::bus::traffic(bus))));
    lines.push(format!("\n{}\n", summary(report)));
    lines.join("\n")
}

/// "4 properties: 2 violated, 0 satisfied, 2 open; 1 warning".
pub fn summary(report: &Report) -> String {
    let (failed, ran): (Vec<&Findings>, Vec<&Findings>) =
        report.properties.iter().partition(|findings| findings.failure().is_some());
    let count = |verdict| ran.iter().filter(|findings| findings.tally.verdict() == verdict).count();
    let counts =
        [Verdict::Violated, Verdict::Satisfied, Verdict::Open].map(|verdict| format!("{} {verdict}", count(verdict)));
    let failed = if failed.is_empty() { String::new() } else { format!(", {} in error", failed.len()) };
    let properties = counted(report.properties.len() as u64, "property");
    let warnings = counted(report.warnings.len() as u64, "warning");
    format!("{properties}: {}{failed}; {warnings}", counts.join(", "))
}

/// All that there is to say of one property, below its heading.
pub fn details(report: &Report, property: &Property, findings: &Findings) -> Vec<String> {
    let (tally, clock) = (&findings.tally, &report.clock);
    let mut lines = vec![shorten(&report.spec.formula_text(property), 400)];
    lines.extend(findings.error.iter().chain(&findings.unmet).cloned());
    if findings.error.is_none() {
        lines.extend(words::triggers(&property.formula, &findings.demands, clock));
    }
    let closest = report.closest_in_words(property, findings);
    lines.extend(closest.iter().take(MOST_LISTED).cloned());
    if closest.len() > MOST_LISTED {
        lines.push(format!("and {} more; the JSON report has them all", closest.len() - MOST_LISTED));
    }
    if tally.violations > 1 {
        lines.push(format!("{} in {}", counted(tally.violations, "violation"), counted(tally.incidents, "incident")));
    }
    for incident in &findings.incidents {
        lines.extend(incident_lines(incident, report.explain(property, incident).as_ref(), clock, true));
        lines.push(format!("  {}", who_knew(report, findings, incident)));
    }
    lines.extend(afterword(report, property, findings));
    if findings.first_tick.is_some() && !report.has_reference() {
        lines.push(format!("messages: {}", grouped(tally.cost.local.messages)));
    } else if findings.first_tick.is_some() {
        let [local, central, on_change] =
            [tally.cost.local, tally.cost.central, tally.cost.on_change].map(|t| grouped(t.messages));
        let delay = tally
            .delays
            .max()
            .filter(|_| tally.violations > 1)
            .map(|delay| format!("; longest delay {}", clock.length(delay)));
        let strategy =
            if tally.strategy == report.strategy { String::new() } else { format!(" under {}", tally.strategy) };
        lines.push(format!(
            "messages{strategy}: {local} (central {central}, central on change {on_change}){}",
            delay.unwrap_or_default()
        ));
    }
    let told = report.bus.iter().flat_map(|bus| report.spec.properties.iter().zip(&bus.properties));
    lines.extend(told.filter(|told| told.0.name == property.name).filter_map(|told| super::bus::wall_delay(told.1)));
    lines.iter().map(|line| inert(line).into_owned()).collect()
}

pub fn who_knew(report: &Report, findings: &Findings, incident: &Incident) -> String {
    match incident.detection(findings.tally.strategy) {
        Detection::Found(finding) if !report.has_reference() => {
            format!("found by {}", report.monitor_name(findings, finding.by))
        }
        Detection::Found(finding) => report.clock.detection(report.monitor_name(findings, finding.by), finding),
        other => words::undetected(other, findings.rearms).unwrap_or_default().to_owned(),
    }
}

/// What is not listed of a property, what it still waits for, and what to beware of.
pub fn afterword(report: &Report, property: &Property, findings: &Findings) -> Vec<String> {
    let mut lines = Vec::new();
    if findings.omitted() > 0 {
        lines.push(format!(
            "{} not listed; raise --max-incidents to see them",
            counted(findings.omitted(), "more incident")
        ));
    }
    match findings.unsure_from {
        Some(tick) => lines.push(unsure(&report.clock, tick)),
        None => lines.extend(still_open(report, property, findings)),
    }
    if findings.tally.verdict() == Verdict::Violated
        && !report.has_reference()
        && findings.tally.strategy != Strategy::Hub
    {
        lines.push("its monitors ended at this verdict, and with no reference nothing later is checked".to_owned());
    }
    if property.formula.lacks_always() {
        lines.push("this is only about the start of the log; to check it at every tick, put G(…) around it".to_owned());
    }
    if findings.tally.inexact {
        let why = if report.has_reference() { "too large for the exact test" } else { "the nodes run no exact test" };
        lines.push(format!("{why}: every broken demand is reported, but no verdict is foreseen"));
    }
    lines
}

pub fn unsure(clock: &Clock, from: Tick) -> String {
    format!("not checked from {} on, since a node is lost", clock.at(from))
}

/// What a property is left waiting for.
fn still_open(report: &Report, property: &Property, findings: &Findings) -> Vec<String> {
    let is_open = findings.tally.verdict() == Verdict::Open;
    let mut lines: Vec<String> = findings.waiting(&report.spec, property).map(|w| w.in_words(&report.clock)).collect();
    if lines.len() > MOST_LISTED {
        let more = lines.split_off(MOST_LISTED).len();
        lines.push(format!("and {more} more are waiting"));
    }
    if !lines.is_empty() || !is_open || findings.error.is_some() || findings.was_never_triggered() {
        return lines;
    }
    vec![match findings.pending.as_deref() {
        Some("φ") if property.formula.rearms() => "held at every tick; nothing is pending".to_owned(),
        Some("φ") | None => "held so far".to_owned(),
        Some(pending) => {
            format!("held so far; still demands {}", shorten(pending.strip_suffix(" ∧ φ").unwrap_or(pending), 400))
        }
    }]
}

/// When an incident happened and why, and if it is `over`, for how long.
pub fn incident_lines(
    incident: &Incident,
    explanation: Option<&Explanation>,
    clock: &Clock,
    over: bool,
) -> Vec<String> {
    let length = if over && incident.verdict == Verdict::Violated {
        format!(" for {}", clock.length(incident.last - incident.first + 1))
    } else {
        String::new()
    };
    let reasons = explanation.into_iter().flat_map(|explanation| reason_lines(explanation, incident.verdict, clock));
    [format!("{} at {}{length}", incident.verdict, clock.at(incident.first))].into_iter().chain(reasons).collect()
}

pub fn reason_lines(explanation: &Explanation, verdict: Verdict, clock: &Clock) -> Vec<String> {
    let line = |reason: Reason| match reason {
        Reason::Heading(text) => format!("  {text}"),
        Reason::Fact { claim, values: None } => format!("    {claim}"),
        Reason::Fact { claim, values: Some(values) } => format!("    {claim}: {}  {}", values.text, values.place),
        Reason::Value(value) => format!("      {}  {}", value.text, value.place),
    };
    words::reasons(explanation, verdict, clock).into_iter().map(|reason| line(reason).trim_end().to_owned()).collect()
}
