//! Whole runs, from files to the JSON report.

mod batches;
mod live;
mod reports;

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;
use serde_json::Value;

use super::*;
use crate::demand::oracle::{self, flatten, rules, stretches};
use crate::error::Result;
use crate::logic::oracle::{formulae, seeded};
use crate::logic::{Formula, Notation, Prop, Props, Unary};
use crate::monitor::{Budget, Strategy};
use crate::report::{Report, json};
use crate::sample::{Flow, Progress, Signals};
use crate::source::input::Mode;
use crate::spec::Spec;
use crate::units::Tick;

const LIVE: Mode = Mode::Live { from_end: false };

fn engine(spec: &str, folder: &Path, mode: Mode, adjust: impl FnOnce(&mut Setup)) -> Engine {
    let mut setup = Setup::new(Arc::new(Spec::parse("s", spec).unwrap()), Path::new("s"), Some(folder), mode);
    adjust(&mut setup);
    Engine::open(setup).unwrap()
}

/// Ends the logs, and gives the report of each strategy.
fn finish(mut engine: Engine, tap: &mut impl Tap) -> Vec<Value> {
    engine.run(tap, &true.into()).unwrap();
    let report = |strategy| {
        let mut text = Vec::new();
        json::write(&Report::new(&engine, strategy), &mut text).unwrap();
        serde_json::from_slice(&text).unwrap()
    };
    let strategies =
        Strategy::ALL.into_iter().filter(|&other| engine.setup.all_strategies || other == engine.setup.strategy);
    strategies.map(report).collect()
}

/// Runs every tick by itself, in full.
struct Plodding;

impl Tap for Plodding {
    fn ticks(&mut self, monitors: &mut Monitors, first: Tick, count: u64, signals: &Signals) -> Result<Flow> {
        (0..count).for_each(|ahead| monitors.observe(first + ahead, signals, &mut |_, _| {}));
        Ok(Flow::Continue)
    }
}

/// Reads all that the logs have now.
fn poll(engine: &mut Engine) {
    while engine.advance(&mut Plain).unwrap() == Progress::Busy {}
}

fn append(path: &Path, bytes: &[u8]) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    File::options().create(true).append(true).open(path).unwrap().write_all(bytes).unwrap();
}

/// A spec of three components over `log`, and the rows of that log. A value is 1 more than its tick where its
/// proposition holds, and that number's negative elsewhere, so that a cause shows which row it was taken from.
fn timed_case(formula: &Formula, stretches: &[(Props, u64)]) -> (String, Vec<String>) {
    let names = ["a", "b", "c"].map(String::from);
    let component = |name| format!("component {name} from \"log\" {{ time = time in s; prop {name} = {name} > 0; }}");
    let written = Notation { names: &names, tick: None }.formula(formula);
    let spec = format!("tick = 1s; {} property p = {written};", names.iter().map(component).collect::<String>());
    let (mut rows, mut tick) = (vec!["time,a,b,c\n".to_owned()], 0);
    let mut row = |tick: u64, event: Props| {
        let [a, b, c] = [0, 1, 2].map(|prop| (tick as i64 + 1) * if event.has(Prop(prop)) { 1 } else { -1 });
        rows.push(format!("{tick},{a},{b},{c}\n"));
    };
    for &(event, length) in stretches {
        row(tick, event);
        tick += length;
        if length > 1 {
            row(tick - 1, event);
        }
    }
    (spec, rows)
}

/// Checks each fact of each cause against the trace and the rows of a [`timed_case`].
fn check_causes(property: &Value, trace: &[Props], rows: &[String]) -> TestCaseResult {
    let stamp = |row: &String| row.split(',').next().unwrap().parse::<u64>().ok();
    for cause in property["incidents"].as_array().unwrap().iter().map(|incident| &incident["cause"]) {
        let lists = [&cause["propositions"], &cause["started"]["propositions"], &cause["earlier"]];
        for fact in lists.into_iter().filter_map(Value::as_array).flatten() {
            let (tick, column) = (fact["tick"].as_u64().unwrap(), &fact["columns"][0]);
            let holds = trace[tick as usize].has(Prop(fact["name"].as_str().unwrap().as_bytes()[0] - b'a'));
            let line = rows.partition_point(|row| stamp(row).is_none_or(|stamp| stamp <= tick)) - 1;
            let value = (stamp(&rows[line]).unwrap() as i64 + 1) * if holds { 1 } else { -1 };
            prop_assert_eq!(
                (&fact["value"], &column["value"], &column["line"]),
                (&holds.into(), &value.into(), &(line + 1).into())
            );
        }
    }
    Ok(())
}
