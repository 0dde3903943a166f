//! Times, delays and causes in plain words, for the text report and the console alike.

use crate::logic::Verdict;
use crate::monitor::Finding;
use crate::run::{Engine, Explanation, Fact};
use crate::source::time::Style;
use crate::spec::quote_text;
use crate::text::{counted, shorten};
use crate::units::{Grid, Nanos, Tick};
use crate::value::Value;

/// Turns ticks into the times of the logs, if they have any.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Clock {
    pub grid: Option<Grid>,
    pub style: Style,
}

impl Clock {
    pub fn of(engine: &Engine) -> Clock {
        Clock { grid: engine.sampler.grid(), style: engine.sampler.style() }
    }

    pub fn time(&self, tick: Tick) -> Option<Nanos> {
        self.grid.map(|grid| grid.instant(tick))
    }

    pub fn span(&self, ticks: u64) -> Option<Nanos> {
        self.grid.map(|grid| grid.step.times(ticks))
    }

    /// A tick's time as the logs write it.
    pub fn stamp(&self, tick: Tick) -> Option<String> {
        self.time(tick).map(|time| self.style.show(time))
    }

    /// "709.24667 s (tick 393)".
    pub fn at(&self, tick: Tick) -> String {
        self.stamp(tick).map_or_else(|| format!("tick {tick}"), |stamp| format!("{stamp} (tick {tick})"))
    }

    /// "3s (30 ticks)".
    pub fn length(&self, ticks: u64) -> String {
        self.span(ticks).map_or_else(|| counted(ticks, "tick"), |span| format!("{span} ({})", counted(ticks, "tick")))
    }

    /// " (3s)", to follow a number of ticks; nothing if that is 0 or ticks have no times.
    pub fn aside(&self, ticks: u64) -> String {
        self.span(ticks).filter(|_| ticks > 0).map(|span| format!(" ({span})")).unwrap_or_default()
    }

    /// Who found a verdict, and how late.
    pub fn detection(&self, name: &str, finding: Finding) -> String {
        match finding.delay {
            0 => format!("{name} knew in the same tick as the central monitor"),
            delay => format!("{name} knew {} after the central monitor", self.length(delay.into())),
        }
    }
}

/// One line of an explanation.
pub enum Reason<'a> {
    Heading(String),
    Fact(&'a Fact),
}

pub fn reasons<'a>(explanation: &'a Explanation, verdict: Verdict, clock: &Clock) -> Vec<Reason<'a>> {
    let mut lines = Vec::new();
    if let Some(origin) = &explanation.origin {
        let cause = if origin.facts.is_empty() { "" } else { ", because" };
        lines.push(Reason::Heading(format!("{} was started at {}{cause}", origin.demand, clock.at(origin.tick))));
        lines.extend(origin.facts.iter().map(Reason::Fact));
    }
    let expired = explanation.origin.as_ref().map(|origin| origin.expired && !origin.demand.starts_with('G'));
    lines.push(Reason::Heading(
        match (expired, verdict, explanation.facts.is_empty()) {
            (None, _, true) => "no values could have changed that",
            (Some(_), _, true) => "and no values could have changed the outcome",
            (None, ..) => "because",
            (Some(true), Verdict::Violated, _) => "and at its deadline",
            (Some(_), ..) => "and then",
        }
        .to_owned(),
    ));
    lines.extend(explanation.facts.iter().map(Reason::Fact));
    lines
}

/// "link_lost was true".
pub fn claim(fact: &Fact) -> String {
    format!("{} was {}", fact.name, fact.holds)
}

/// "data_link_lost = 1".
pub fn raw_value(column: &str, value: &Value) -> String {
    match value {
        Value::Text(text) => format!("{column} = {}", quote_text(&shorten(text, 80))),
        _ => format!("{column} = {value}"),
    }
}

/// The raw value of each column, or the definition if no row is behind it.
pub fn raw_values(fact: &Fact) -> String {
    let values = fact.values.iter().map(|(column, value, _)| raw_value(column, value)).collect::<Vec<_>>().join(", ");
    match fact.looks_back {
        _ if values.is_empty() => format!("no row gave {}", shorten(&fact.definition, 80)),
        true => format!("{}, with {values}", shorten(&fact.definition, 80)),
        false => values,
    }
}

/// "status.csv:79", or nothing if no row is behind it.
pub fn place(fact: &Fact) -> String {
    let mut lines: Vec<u64> = fact.values.iter().map(|value| value.2).collect();
    lines.sort_unstable();
    lines.dedup();
    let lines: Vec<String> = lines.iter().map(u64::to_string).collect();
    if lines.is_empty() { String::new() } else { format!("{}:{}", fact.file, lines.join(",")) }
}

pub fn glyph(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Satisfied => "✔",
        Verdict::Violated => "✘",
        Verdict::Open => "?",
    }
}

/// Signs that not every terminal has, and what stands for them under `--ascii`.
pub fn ascii(text: &str) -> String {
    let spell = |c: char| match c {
        '¬' => "!",
        '∧' => "&",
        '∨' => "|",
        '→' => "->",
        '←' => "<-",
        '↔' => "<->",
        '≤' => "<=",
        '…' => "..",
        'φ' => "phi",
        'ψ' => "psi",
        '✔' => "+",
        '✘' => "x",
        '·' => ".",
        '×' => "x",
        '–' | '—' => "-",
        '↑' => "^",
        '↓' => "v",
        '\u{304}' => "~",
        _ => "",
    };
    let digit = |c: char| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|raised| raised == c).map(|digit| digit.to_string());
    text.chars()
        .map(|c| digit(c).unwrap_or_else(|| if spell(c).is_empty() { c.to_string() } else { spell(c).to_owned() }))
        .collect()
}
