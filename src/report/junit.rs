//! JUnit XML: a suite for each recording, and a test case for each property.

use super::{Report, text};
use crate::logic::Verdict;
use crate::text::{counted, inert_lines};

pub const OPENING: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"decmon\">\n";
pub const CLOSING: &str = "</testsuites>\n";

/// Text that stays text in an element or an attribute. XML has no way to hold most control characters, so they are
/// spelt out.
fn escape(text: &str) -> String {
    inert_lines(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

enum Status {
    Passed,
    /// It was never triggered, or not checked to the end.
    Skipped(String),
    Failure(String),
    Error(String),
}

struct Case {
    name: String,
    status: Status,
    details: String,
}

pub fn suite(report: &Report, strict: bool) -> String {
    let case = |(property, findings): (&crate::spec::Property, &super::Findings)| {
        let status = match (findings.failure(), findings.tally.central) {
            (Some(error), _) => Status::Error(error),
            (None, Some((Verdict::Violated, tick))) => Status::Failure(format!(
                "violated at {}; {}",
                report.clock.at(tick),
                counted(findings.tally.incidents, "incident")
            )),
            _ if let Some(tick) = findings.unsure_from => Status::Skipped(text::unsure(&report.clock, tick)),
            _ if findings.was_never_triggered() => Status::Skipped("never triggered".to_owned()),
            _ => Status::Passed,
        };
        let details = property
            .title
            .iter()
            .cloned()
            .chain(text::details(report, property, findings))
            .collect::<Vec<_>>()
            .join("\n");
        Case { name: property.name.clone(), status, details }
    };
    let mut cases: Vec<Case> = report.each().map(case).collect();
    let warnings = report.warnings.iter().map(|warning| format!("warning: {warning}\n"));
    let remarks: String = warnings.chain(report.notes.iter().map(|note| format!("note: {note}\n"))).collect();
    if strict && !report.warnings.is_empty() {
        let status = Status::Error(format!("{} under --strict", counted(report.warnings.len() as u64, "warning")));
        cases.push(Case { name: "(the logs)".into(), status, details: remarks.clone() });
    }
    render(&report.recording, &cases, &remarks)
}

/// The suite of a recording that could not be checked.
pub fn failed_suite(recording: &str, error: &str) -> String {
    let status = Status::Error(error.lines().next().unwrap_or_default().to_owned());
    render(recording, &[Case { name: "(the logs)".into(), status, details: error.to_owned() }], "")
}

fn render(recording: &str, cases: &[Case], remarks: &str) -> String {
    let count = |kind: fn(&Status) -> bool| cases.iter().filter(|case| kind(&case.status)).count();
    let failures = count(|s| matches!(s, Status::Failure(_)));
    let errors = count(|s| matches!(s, Status::Error(_)));
    let suite = escape(recording);
    let tests = cases.len();
    let skipped = count(|s| matches!(s, Status::Skipped(_)));
    let mut xml = format!(
        "  <testsuite name=\"{suite}\" tests=\"{tests}\" failures=\"{failures}\" errors=\"{errors}\" skipped=\"{skipped}\">\n"
    );
    for case in cases {
        let details = escape(&case.details);
        let body = match &case.status {
            Status::Passed => format!("<system-out>{details}</system-out>"),
            Status::Skipped(why) => {
                format!("<skipped message=\"{}\"/>\n      <system-out>{details}</system-out>", escape(why))
            }
            Status::Failure(message) => format!("<failure message=\"{}\">{details}</failure>", escape(message)),
            Status::Error(message) => format!("<error message=\"{}\">{details}</error>", escape(message)),
        };
        xml += &format!(
            "    <testcase classname=\"{suite}\" name=\"{}\">\n      {body}\n    </testcase>\n",
            escape(&case.name)
        );
    }
    xml + &format!("    <system-err>{}</system-err>\n  </testsuite>\n", escape(remarks))
}
