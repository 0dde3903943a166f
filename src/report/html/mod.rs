//! One page to hand to a colleague. It loads nothing and has no script, and maud keeps all text as text.

mod plot;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::words::{self, Reason};
use super::{Findings, Report, text};
use crate::logic::Verdict;
use crate::run::{Figure, Incident};
use crate::spec::Property;
use crate::text::{counted, grouped, inert, inert_lines, shell_word, shorten};
use crate::units::Tick;
use plot::{Mark, Subject};

/// The bytes that the plots of a page may take.
const PLOT_BYTES: usize = 3_500_000;

/// A recording, and its report or why it has none.
pub struct Recording<'a> {
    pub name: String,
    pub report: Option<&'a Report>,
    pub error: Option<String>,
}

pub fn page(spec_name: &str, recordings: &[Recording], strict: bool) -> String {
    let title = inert(spec_name);
    let properties: usize =
        recordings.iter().filter_map(|recording| recording.report).map(|report| report.properties.len()).sum();
    let mut budget = Budget { bytes: PLOT_BYTES, properties };
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (title) " · decmon" }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                h1 { (title) }
                @if recordings.len() > 1 { (matrix(recordings)) }
                @for (nth, recording) in recordings.iter().enumerate() {
                    section id={ "r" (nth) } {
                        @if recordings.len() > 1 { h2 { (inert(&recording.name)) } }
                        @for error in recording.error.iter().cloned().chain(recording.report.iter().flat_map(|report| report.errors(strict))) {
                            pre.error { "error: " (inert_lines(&error)) }
                        }
                        @if let Some(report) = recording.report { (one(report, spec_name, nth, &mut budget)) }
                    }
                }
                p.faint { "Made by decmon " (env!("CARGO_PKG_VERSION")) "." }
            }
        }
    };
    page.into_string() + "\n"
}

/// What is left for plots. Each property gets an equal share of it, and leaves what it does not use to the later ones.
struct Budget {
    bytes: usize,
    properties: usize,
}

/// How a property came out, and the class that colours it.
fn outcome(findings: &Findings) -> (String, &'static str) {
    match findings.tally.verdict() {
        _ if findings.error.is_some() => ("! not monitored".into(), "error"),
        Verdict::Violated => (format!("✘ {}", counted(findings.tally.incidents, "incident")), "violated"),
        _ if !findings.unmet.is_empty() => ("! not as expected".into(), "error"),
        _ if findings.is_unsure() => ("? unsure".into(), "untested"),
        _ if findings.was_never_triggered() => ("– never triggered".into(), "untested"),
        Verdict::Satisfied => ("✔ satisfied".into(), "satisfied"),
        Verdict::Open => ("held so far".into(), "held"),
    }
}

/// Rules against recordings. There are usually more of the latter, so they are the rows.
fn matrix(recordings: &[Recording]) -> Markup {
    /// More rules than this would be cut off on paper, and go on in another table.
    const COLUMNS: usize = 5;
    let properties =
        recordings.iter().find_map(|recording| recording.report).map_or(&[][..], |report| &report.spec.properties);
    html! {
        @for first in (0..properties.len().max(1)).step_by(COLUMNS) {
            @let part = first..properties.len().min(first + COLUMNS);
            table.matrix {
                tr {
                    th { "Recording" }
                    @for property in &properties[part.clone()] { th { (inert(&property.name)) } }
                    th { "Warnings" }
                }
                @for (nth, recording) in recordings.iter().enumerate() {
                    tr {
                        td { a href={ "#r" (nth) } { (inert(&recording.name)) } }
                        @if let Some(report) = recording.report {
                            @for at in part.clone() {
                                @let (words, class) = outcome(&report.properties[at]);
                                td class=(class) { a href={ "#r" (nth) "p" (at) } { (words) } }
                            }
                            td.warning[!report.warnings.is_empty()] { (report.warnings.len()) }
                        } @else {
                            td.error colspan=(part.len() + 1) { "! could not be checked" }
                        }
                    }
                }
            }
        }
    }
}

fn one(report: &Report, spec_name: &str, nth: usize, budget: &mut Budget) -> Markup {
    html! {
        p.faint { (inert(&text::extent(report))) }
        p { (text::summary(report).replace(" open", " held so far")) @if !report.warnings.is_empty() { " (" a href={ "#r" (nth) "w" } { "see below" } ")" } }
        table {
            tr { th { "Rule" } th { "Result" } th { "Triggers" } th { "Closest call" } }
            @for (at, (property, findings)) in report.each().enumerate() {
                @let (words, class) = outcome(findings);
                tr {
                    td {
                        a href={ "#r" (nth) "p" (at) } { (inert(&property.name)) }
                        @if let Some(title) = &property.title { br; span.faint { (inert(title)) } }
                    }
                    td class={ "whole " (class) } { (words) }
                    td { (words::triggers(&property.formula, &findings.demands, &report.clock).filter(|_| findings.error.is_none()).unwrap_or_default()) }
                    td { @for line in report.closest_in_words(property, findings) { div { (inert(&line)) } } }
                }
            }
        }
        @for (at, (property, findings)) in report.each().enumerate() {
            section id={ "r" (nth) "p" (at) } { (rule(report, spec_name, property, findings, budget)) }
        }
        (cost(report))
        h3 id={ "r" (nth) "w" } { "Warnings and notes" }
        @if report.warnings.is_empty() { p { "There is no warning about the data." } }
        ul {
            @for warning in &report.warnings { li { span.warning { "warning: " } (warning) } }
            @for note in &report.notes { li.faint { "note: " (note) } }
        }
    }
}

fn rule(report: &Report, spec_name: &str, property: &Property, findings: &Findings, budget: &mut Budget) -> Markup {
    let share = budget.bytes / budget.properties.max(1);
    let mut room = share;
    let violated: Vec<_> = findings.violations().map(|incident| incident.first..incident.last + 1).collect();
    let mut draw = |figure: Option<&Figure>, marks: Vec<Mark>, foremost: Vec<usize>| {
        let Some(figure) = figure.filter(|_| !property.props.is_empty()) else { return html! {} };
        let drawn = (room > 0)
            .then(|| plot::draw(figure, &Subject { report, property, marks, violated: violated.clone(), foremost }));
        match drawn.filter(|drawn| drawn.0.len() <= room) {
            Some(drawn) => {
                room -= drawn.0.len();
                drawn
            }
            None => {
                room = 0;
                html! { p.faint { "The plot is left out, to keep the page small." } }
            }
        }
    };
    let (words, class) = outcome(findings);
    let highlight = findings
        .first_tick
        .and_then(|first| words::highlight(&findings.demands, first))
        .filter(|_| findings.incidents.is_empty());
    let markup = html! {
        h3 { (inert(&property.name)) " " span class=(class) { (words) } }
        @if let Some(title) = &property.title { p { (inert(title)) } }
        p { code { (inert(&shorten(&report.spec.formula_text(property), 2_000))) } }
        @for line in findings.error.iter().chain(&findings.unmet) { p.error { (inert(line)) } }
        @for line in text::afterword(report, property, findings) { p.faint { (inert(&line)) } }
        (draw(findings.figures.whole.as_ref(), highlight.iter().map(|&(tick, label)| Mark { tick, label, class: "trigger" }).collect(), Vec::new()))
        @if let Some((tick, _)) = highlight { (command(report, spec_name, property, tick)) }
        @for incident in &findings.incidents {
            @let figure = findings.figures.incidents.iter().find(|figure| figure.0 == incident.first).map(|figure| &figure.1);
            @let named = incident.cause.iter().flat_map(|cause| cause.named().iter()).map(|prop| prop.index()).collect();
            .incident {
                (cause(report, property, incident))
                (draw(figure, marks(report, property, incident), named))
                p { (inert(&text::who_knew(report, findings, incident))) "." }
                (command(report, spec_name, property, incident.first))
            }
        }
    };
    budget.bytes -= share - room;
    budget.properties = budget.properties.saturating_sub(1);
    markup
}

fn marks(report: &Report, property: &Property, incident: &Incident) -> Vec<Mark> {
    let origin = report.explain(property, incident).and_then(|explanation| explanation.origin);
    let (label, class) = match incident.verdict {
        Verdict::Satisfied => ("satisfied", "trigger"),
        _ if origin.as_ref().is_some_and(|origin| origin.expired) => ("deadline", "verdict"),
        _ => ("violated", "verdict"),
    };
    let trigger = origin.map(|origin| Mark { tick: origin.tick, label: "trigger", class: "trigger" });
    trigger.into_iter().chain([Mark { tick: incident.first, label, class }]).collect()
}

fn cause(report: &Report, property: &Property, incident: &Incident) -> Markup {
    let explanation = report.explain(property, incident);
    let reasons =
        explanation.iter().flat_map(|explanation| words::reasons(explanation, incident.verdict, &report.clock));
    let sourced =
        |value: &words::Sourced| html! { code { (inert(&value.text)) } " " span.faint { (inert(&value.place)) } };
    html! {
        h4 class=(incident.verdict) { (text::incident_lines(incident, None, &report.clock, true)[0]) }
        ul.cause {
            @for reason in reasons {
                @match reason {
                    Reason::Heading(words) => li { (inert(&words)) },
                    Reason::Fact { claim, values } => li.fact { b { (inert(&claim)) } @if let Some(values) = values { ": " (sourced(&values)) } },
                    Reason::Value(value) => li.value { (sourced(&value)) },
                }
            }
        }
    }
}

/// The command that opens the console there.
fn command(report: &Report, spec_name: &str, property: &Property, tick: Tick) -> Markup {
    let set: String = report
        .spec
        .overridden()
        .map(|(name, value)| format!(" --set {}", shell_word(&format!("{name}={value}"))))
        .collect();
    let [spec, recording, name] = [spec_name, &report.recording, &property.name].map(shell_word);
    html! { p.faint { code { (inert(&format!("decmon replay {spec} {recording}{set} --at {tick} --property {name}"))) } } }
}

fn cost(report: &Report) -> Markup {
    html! {
        h3 { "Cost on the bus" }
        p.faint {
            "What the local monitors sent, against sending all values to one central monitor at every tick or on each change, \
             and how much later than that monitor they knew."
        }
        table {
            tr { th { "Rule" } th { "Strategy" } th { "Messages" } th { "Bits" } th { "Central, every tick" } th { "Central, on change" } th { "Longest delay" } }
            @for (property, Findings { tally, .. }) in report.each() {
                tr {
                    td { (inert(&property.name)) }
                    td { (tally.strategy) }
                    td { (grouped(tally.cost.local.messages)) }
                    td { (grouped(tally.cost.local.bits)) }
                    @for baseline in [tally.cost.central, tally.cost.on_change] { td { @if report.has_reference() { (counted(baseline.messages, "message")) } @else { "–" } } }
                    td { (tally.delays.max().filter(|_| report.has_reference()).map_or("–".to_owned(), |delay| report.clock.length(delay))) }
                }
            }
        }
    }
}
