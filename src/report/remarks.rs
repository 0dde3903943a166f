//! Warnings and notes on a property: what was not checked, and what was given up.

use super::{Clock, Findings};
use crate::logic::Exhausted;
use crate::monitor::Strategy;
use crate::run::{Engine, GivenUp, Monitored, Tally};
use crate::source::{Place, Remark, RemarkKind};
use crate::spec::{Property, Spec};
use crate::text::shorten;

/// The most conditions of one property that get a note each.
const MOST_UNFIRED: usize = 8;

pub fn of_property(engine: &Engine, property: &Property, monitored: &Monitored, findings: &Findings) -> Vec<Remark> {
    let spec = &engine.setup.spec;
    let mut remarks = late_start(engine, property, monitored);
    remarks.extend(over_budget(spec, property, findings.asked, &findings.tally, &Clock::of(engine)));
    if findings.is_complete {
        let unfired = &findings.demands.unfired;
        for condition in unfired.iter().take(MOST_UNFIRED) {
            let condition = shorten(&property.notation(spec.timing.tick).formula(&condition.0), 200);
            let message = match findings.demands.never_triggered {
                true => format!("{} was never triggered: {condition} was never true", property.name),
                false => format!("in {}, the condition {condition} was never true", property.name),
            };
            remarks.push(about(spec, property, RemarkKind::NeverTriggered, message));
        }
        if unfired.len() > MOST_UNFIRED {
            let message =
                format!("in {}, {} more conditions were never true", property.name, unfired.len() - MOST_UNFIRED);
            remarks.push(about(spec, property, RemarkKind::NeverTriggered, message));
        }
    }
    remarks
}

fn about(spec: &Spec, property: &Property, kind: RemarkKind, message: String) -> Remark {
    Remark { kind, message, count: 1, file: spec.text.name.clone(), line: Place(spec.text.line_of(property.span)) }
}

/// What a property under the strategy that was `asked` for has given up, and how to get it back.
pub fn over_budget(spec: &Spec, property: &Property, asked: Strategy, tally: &Tally, clock: &Clock) -> Vec<Remark> {
    let note = |who: String, GivenUp { tick, why }: GivenUp, result: &str| {
        let cure = match why {
            Exhausted::Work => "`--budget unlimited` lifts the budget",
            Exhausted::Nodes => "split it into smaller properties",
        };
        let message = format!("{who} of {} {why} at {}, so {result}; {cure}", property.name, clock.at(tick));
        about(spec, property, RemarkKind::OverBudget, message)
    };
    let local = tally.local_given_up.map(|given_up| {
        note(
            format!("the `{asked}` monitors"),
            given_up,
            "its messages and delays are those of `hub`, and no broken demand is lost",
        )
    });
    let exact = tally.exact_given_up.filter(|_| tally.inexact).map(|given_up| {
        note(
            "the exact test".to_owned(),
            given_up,
            "from there a verdict comes when a demand is broken, and none is foreseen",
        )
    });
    local.into_iter().chain(exact).collect()
}

/// A property that had to wait for a value, and a trigger that it missed meanwhile.
pub fn late_start(engine: &Engine, property: &Property, monitored: &Monitored) -> Vec<Remark> {
    let Some((tick, Some(prop))) = monitored.start else { return Vec::new() };
    let spec = &engine.setup.spec;
    let clock = Clock::of(engine);
    let prop = &spec.props[prop.0];
    let last = engine.sampler.signals().last_to_come(&prop.columns);
    let (component, line) =
        last.map_or((prop.component, Place(0)), |(column, line)| (spec.columns[column.0].component, line));
    let cure =
        if prop.is_declared { "give it a `default`" } else { "make it a `prop` with a `default`, if that matters" };
    let note = Remark {
        kind: RemarkKind::LateStart,
        message: format!("{} starts at tick {tick}, when {} has a value", property.name, prop.name),
        count: 1,
        file: engine.sampler.files()[component.0].at(line).to_owned(),
        line,
    };
    let warning = monitored.unwatched().map(|unwatched| Remark {
        kind: RemarkKind::UnwatchedTrigger,
        message: format!(
            "the trigger {} of {} was true at {}, but nothing was checked until {} had a value at {}; {cure}",
            shorten(&property.notation(spec.timing.tick).formula(&unwatched.trigger), 200),
            property.name,
            clock.at(unwatched.first),
            prop.name,
            clock.at(tick),
        ),
        ..note.clone()
    });
    [note].into_iter().chain(warning).collect()
}
