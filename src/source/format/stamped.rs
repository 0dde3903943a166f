//! Text logs for which the spec has no `pattern`: each line has a stamp, and then a message.

use std::sync::LazyLock;

use regex::Regex;

use super::grammar::{Candidate, Score};
use super::pattern;
use crate::source::colours::strip_colours;
use crate::source::encoding::decode;
use crate::source::head::Opening;
use crate::source::place::Place;
use crate::source::remark::{RemarkKind, Remarks};
use crate::source::request::Request;
use crate::spec::quote_text;
use crate::spec::settings::Format;

/// The stamps that a text log may have, the most telling first.
const STAMPS: [&str; 7] = [
    r"\[?(?<time>\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z| ?[+-]\d\d:?\d\d)?)\]?",
    r"\[?(?<time>\d\d?[./-]\d\d?[./-]\d{2,4} \d\d?:\d\d:\d\d(?:[.,]\d+)?(?: [AP]M)?)\]?",
    r"(?<time>[A-Z][a-z]{2} +\d\d? \d\d:\d\d:\d\d(?:\.\d+)?)",
    r"(?<time>\d\d-\d\d \d\d:\d\d:\d\d\.\d+)",
    r"\[?(?<time>\d+:\d\d:\d\d(?:[.,:]\d+)*)\]?",
    r"[\[(] *(?<time>\d+(?:\.\d+)?)[\])]",
    r"(?<time>\d+(?:\.\d+)?)[:\s]",
];

/// So many of them are plain enough to be found after any prefix.
const CALENDAR_STAMPS: usize = 5;

/// The console of ROS 1 and 2, after the name of a process if it was launched. Simulated time may follow the stamp.
const ROS: &str = r"^(?<prefix>\[[^\]]*\] )?\[ ?(?<level>[A-Z]+)\] \[(?<time>\d+\.\d+)(?:, [\d.]+)?\]:?\s*(?<text>.*)";

fn patterns() -> impl Iterator<Item = String> {
    let leading = STAMPS.iter().flat_map(|stamp| {
        [format!(r"^{stamp}\s*(?<text>.*)"), format!(r"^\[?(?<level>[A-Za-z]+)\]? +{stamp}\s*(?<text>.*)")]
    });
    leading
        .chain([ROS.to_owned()])
        .chain(STAMPS[..CALENDAR_STAMPS].iter().map(|stamp| format!(r"^(?<prefix>.*?){stamp}:?\s*(?<text>.*)")))
}

/// Whether the spec names no format, and reads only what these patterns give.
pub fn may_serve(request: &Request) -> bool {
    let is_group =
        |name: &str| ["time", "text", "level", "prefix"].iter().any(|group| name.eq_ignore_ascii_case(group));
    let Format { syntax: None, pattern: None, separator: None, header: None, dbc: None, .. } = request.format else {
        return false;
    };
    request.wants.iter().all(|want| is_group(&want.name))
}

/// The patterns that match a third of the lines or more, those that match most first. Others may be a traceback.
pub fn candidates(opening: Opening<'_>) -> Vec<Candidate<'_>> {
    static REGEXES: LazyLock<Vec<Regex>> =
        LazyLock::new(|| patterns().flat_map(|pattern| Regex::new(&pattern)).collect());
    let lines: Vec<String> = opening.filled_lines().iter().map(|line| decode(&strip_colours(line)).into()).collect();
    let matches = |regex: &Regex| {
        // A separator after the stamp makes it the cell of a table.
        let is_message = |found: regex::Captures| !found["text"].starts_with([',', ';']);
        lines.iter().filter(|line| regex.captures(line).is_some_and(is_message)).count()
    };
    let mut found: Vec<(usize, String)> = REGEXES.iter().map(|regex| (matches(regex), regex.to_string())).collect();
    found.retain(|found| 3 * found.0 > lines.len());
    found.sort_by_key(|found| std::cmp::Reverse(found.0));
    let offer = |(_, regex): (usize, String)| {
        let note = format!("assumed `pattern = {}`", quote_text(&regex));
        let inner = pattern::candidate(regex, opening, Score::LastResort);
        Candidate::new(inner.score, move |notes: &mut Remarks| {
            notes.state(RemarkKind::Assumed, Place(0), note.clone());
            (inner.open)(notes)
        })
    };
    found.into_iter().map(offer).collect()
}
