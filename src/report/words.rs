//! Times, delays and causes in plain words, for the text report and the console alike.

use crate::demand::{self, Closest, Summary, Triggers};
use crate::logic::{Formula, Logic, Past, Prop, Props, Verdict};
use crate::monitor::{Body, Finding, Message, Plan};
use crate::run::{Detection, Engine, Explanation, Fact, Shown, Span};
use crate::source::time::Style;
use crate::source::{FileNames, Place};
use crate::spec::program::Role;
use crate::spec::{Property, Spec, quote_text};
use crate::text::{counted, grouped, shorten};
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
            delay => format!("{name} knew {} after the central monitor", self.length(delay)),
        }
    }
}

/// Why no local monitor has found an incident. `rearms` says whether the property starts again after a violation.
pub fn undetected(detection: Detection, rearms: bool) -> Option<&'static str> {
    Some(match detection {
        Detection::Found(_) => return None,
        Detection::NotYet => "no local monitor knows yet",
        Detection::Forgotten if rearms => {
            "the local monitors missed it: they had restarted after an earlier violation; `hub` sees it"
        }
        Detection::Forgotten => "the local monitors missed it: they had ended at their first verdict; `hub` sees it",
        Detection::ExactOnly => "the hub missed it: only the exact test, which runs centrally, finds it",
    })
}

/// "triggered 14 times: 11 met, 2 missed, 1 pending; slowest 2.7s of 3s", or "never triggered".
pub fn triggers(formula: &Formula, summary: &Summary, clock: &Clock) -> Option<String> {
    if summary.never_triggered {
        return Some("never triggered".to_owned());
    }
    let all @ Triggers { met, missed, pending, slowest } = summary.triggers?;
    let outcomes = [(met, "met"), (missed, "missed"), (pending, "pending")].into_iter().filter(|outcome| outcome.0 > 0);
    let outcomes: Vec<String> = outcomes.map(|(count, word)| format!("{} {word}", grouped(count))).collect();
    let span = |ticks: u64| clock.span(ticks).map_or_else(|| counted(ticks, "tick"), |span| span.to_string());
    let allowed = demand::deadline(formula).map(|ticks| format!(" of {}", span(ticks))).unwrap_or_default();
    let slowest = slowest.map(|ticks| format!("; slowest {}{allowed}", span(ticks))).unwrap_or_default();
    let times = if all.count() == 1 { "once".to_owned() } else { counted(all.count(), "time") };
    Some(format!("triggered {times}: {}{slowest}", outcomes.join(", ")))
}

/// A number to so many digits.
pub fn rounded(number: f64, digits: usize) -> f64 {
    // Adding 0 turns -0 into 0.
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number) + 0.0
}

/// "low came within 0.5 V of failing at …". `files` names each component's log.
pub fn closest(closest: &Closest, spec: &Spec, property: &Property, files: &[FileNames], when: &str) -> String {
    let prop = &spec.props[property.props[closest.prop.index()].0];
    let unit = spec.measured_column(prop).and_then(|column| files[spec.columns[column.0].component.0].unit(column));
    let size = format!(
        "{}{}",
        Value::Number(rounded(closest.margin.abs(), 6)),
        unit.map(|unit| format!(" {unit}")).unwrap_or_default()
    );
    let name = shorten(&prop.name, 200);
    match (closest.is_broken, closest.margin == 0.0) {
        (true, true) => format!("{name} failed right on its limit at {when}"),
        (true, false) => format!("{name} went {size} past its limit at {when}"),
        (false, true) => format!("{name} touched its limit at {when}"),
        (false, false) => format!("{name} came within {size} of its limit at {when}"),
    }
}

/// Where a property that has no incident was tried hardest, and what that place is. It began at `first`.
pub fn highlight(summary: &Summary, first: Tick) -> Option<(Tick, &'static str)> {
    let closest = summary.closest.iter().min_by(|a, b| a.margin.total_cmp(&b.margin));
    let closest = closest.map(|closest| (first + closest.tick, "closest call"));
    closest.or(summary.slowest_at.map(|tick| (first + tick, "slowest response")))
}

/// `a`, `¬b`: the values of some of a property's propositions.
pub fn literals(names: &[String], props: Props, event: Props) -> Vec<String> {
    props.iter().map(|prop| format!("{}{}", if event.has(prop) { "" } else { "¬" }, names[prop.index()])).collect()
}

/// What is needed to spell out the messages of a property.
#[derive(Clone, Copy)]
pub struct Messages<'a> {
    pub spec: &'a Spec,
    pub property: &'a Property,
    pub plan: &'a Plan,
    /// The store of their obligations.
    pub logic: Option<&'a Logic>,
}

impl Messages<'_> {
    /// What a message says. `inputs` are the values of the property's inputs when it was sent.
    pub fn text(&self, message: &Message, past: Past, inputs: &[Option<Value>]) -> String {
        let notation = self.property.notation(self.spec.timing.tick);
        let program = &self.spec.program;
        let said = match message.body {
            Body::Obligation { obligation, .. } => self.logic.map(|logic| logic.show(obligation, notation, past)),
            Body::Values(values) => {
                Some(literals(notation.names, self.plan.owned_by(message.from), values).join(" ∧ "))
            }
            Body::Parts { values, .. } => {
                let stated =
                    |(part, place): (&Formula, u8)| if values.has(Prop(place)) { part.clone() } else { part.negated() };
                let mut parts: Vec<Formula> = self.plan.hub.parts(message.from).zip(0..=u8::MAX).map(stated).collect();
                let all = if parts.len() > 1 { Some(Formula::And(parts)) } else { parts.pop() };
                all.map(|all| notation.formula(&all))
            }
            Body::Inputs { .. } => None,
        };
        let values = message.inputs(self.plan).iter().filter_map(|place| {
            let input = &program.inputs[self.spec.inputs_of(self.property)[place.index()].0];
            let label = &program.readings[input.reading.0].label;
            let value = inputs.get(place.index())?.as_ref()?;
            Some(if input.is_truth { format!("{label} is {}", value.holds()) } else { raw_value(label, value) })
        });
        said.into_iter().chain(values).collect::<Vec<_>>().join(", ")
    }
}

/// One line of an explanation.
pub enum Reason {
    Heading(String),
    /// "link_lost was true", and the values behind it if they fit beside it.
    Fact {
        claim: String,
        values: Option<Sourced>,
    },
    /// One value behind the fact above.
    Value(Sourced),
}

/// "data_link_lost = 1" and "status.csv:79". The place is empty if no row is behind it.
pub struct Sourced {
    pub text: String,
    pub place: String,
}

/// In order of time: what came before the demand, what started it, what went on, and what decided it.
pub fn reasons(explanation: &Explanation, verdict: Verdict, clock: &Clock) -> Vec<Reason> {
    let Explanation { tick: now, facts, spans, origin, .. } = explanation;
    let mut ticks: Vec<Tick> =
        facts.iter().map(|fact| fact.tick).chain(origin.iter().map(|origin| origin.tick)).collect();
    ticks.retain(|tick| tick < now);
    ticks.sort_unstable();
    ticks.dedup();
    let at = |tick: Tick| facts.iter().filter(move |fact| fact.tick == tick).flat_map(|fact| fact_lines(fact, clock));
    let mut lines = Vec::new();
    for tick in ticks {
        lines.push(Reason::Heading(match origin.as_ref().filter(|origin| origin.tick == tick) {
            Some(origin) if at(tick).next().is_none() => format!("{} was started at {}", origin.demand, clock.at(tick)),
            Some(origin) => format!("{} was started at {}, because", origin.demand, clock.at(tick)),
            None => format!("at {}", clock.at(tick)),
        }));
        lines.extend(at(tick));
    }
    lines.extend(spans.iter().map(|span| Reason::Heading(span_in_words(span, clock))));
    let has_facts = at(*now).next().is_some();
    let is_first = lines.is_empty();
    let last = match (explanation.foreseen, verdict) {
        (true, Verdict::Violated) if has_facts => "no continuation can meet all that is demanded, now that",
        (true, Verdict::Violated) => "no continuation can meet all that is demanded",
        (true, _) if has_facts => "every continuation satisfies it, now that",
        (true, _) => "every continuation satisfies it",
        _ if !has_facts && is_first => "no values could have changed that",
        _ if !has_facts => return lines,
        _ if is_first => "because",
        _ if origin.as_ref().is_some_and(|origin| origin.expired) => "and at its deadline",
        _ => "and then",
    };
    lines.push(Reason::Heading(last.to_owned()));
    lines.extend(at(*now));
    lines
}

fn span_in_words(span: &Span, clock: &Clock) -> String {
    let when = match span.last - span.first {
        0 => format!("at {}", clock.at(span.first)),
        _ => format!("from {} to {}", clock.at(span.first), clock.at(span.last)),
    };
    format!("{} was {} {when}", shorten(&span.formula, 200), span.holds)
}

/// The cells of one log that count at the fact's own tick go beside it. Anything more gets a line for each value.
fn fact_lines(fact: &Fact, clock: &Clock) -> Vec<Reason> {
    let claim = format!("{} was {}", shorten(&fact.name, 200), fact.holds);
    let definition = shorten(&fact.definition, 80);
    let unplaced = |text: String| Some(Sourced { text, place: String::new() });
    let Some(values) = &fact.values else {
        return vec![Reason::Fact { claim, values: unplaced("its row is no longer kept".into()) }];
    };
    let file = |shown: &Shown| shown.place.as_ref().map(|place| (place.0.clone(), shown.topic.clone()));
    if values.iter().any(|shown| !matches!(shown.role, Role::Sample(_)) || file(shown) != file(&values[0])) {
        let head =
            Reason::Fact { claim, values: if fact.definition == fact.name { None } else { unplaced(definition) } };
        return [head].into_iter().chain(values.chunks(1).map(|one| Reason::Value(sourced(one, clock)))).collect();
    }
    let mut all = sourced(values, clock);
    if values.is_empty() {
        all.text = format!("no row gave {definition}");
    } else if fact.looks_back {
        all.text = format!("{definition}, with {}", all.text);
    }
    vec![Reason::Fact { claim, values: Some(all) }]
}

/// Some values on one line, and the lines of the log that the first is from.
pub fn sourced(values: &[Shown], clock: &Clock) -> Sourced {
    let text = |shown: &Shown| match (shown.role, &shown.value) {
        (Role::Tick, tick) => format!("{} at {}", shown.label, clock.at(Tick(tick.integer().unwrap_or(0) as u64))),
        // What arithmetic adds beyond twelve digits is noise.
        (Role::Derived, Value::Number(number)) => raw_value(&shown.label, &Value::Number(rounded(*number, 12))),
        (_, value @ Value::Text(_)) => raw_value(&shown.label, value),
        (_, value) => {
            raw_value(&shown.label, value) + &shown.unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default()
        }
    };
    let places = || values.iter().filter_map(|shown| shown.place.as_ref());
    let place = places().next().map(|(file, _)| {
        let lines: std::collections::BTreeSet<Place> =
            places().filter(|place| place.0 == *file).map(|place| place.1).collect();
        let topic =
            values.iter().find_map(|shown| shown.topic.as_ref()).map(|topic| format!("{topic} ")).unwrap_or_default();
        format!("{file}:{topic}{}", lines.iter().map(Place::to_string).collect::<Vec<_>>().join(","))
    });
    Sourced { text: values.iter().map(text).collect::<Vec<_>>().join(", "), place: place.unwrap_or_default() }
}

/// "data_link_lost = 1".
fn raw_value(column: &str, value: &Value) -> String {
    match value {
        Value::Text(text) => format!("{column} = {}", quote_text(&shorten(text, 80))),
        _ => format!("{column} = {value}"),
    }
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
