use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use proptest::prelude::*;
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

/// A report without the line numbers, which start again after a rotation, and without what it says of rotations.
fn essence(value: &Value) -> Value {
    match value {
        Value::Object(map) => map
            .iter()
            .filter(|(key, _)| !["line", "notes", "recording"].contains(&key.as_str()))
            .map(|(k, v)| (k.clone(), essence(v)))
            .collect(),
        Value::Array(items) => items.iter().filter(|item| item["kind"] != "truncated").map(essence).collect(),
        other => other.clone(),
    }
}

const RIG: &str = "tick = 1s; patience = 1h;
    component a from \"in/a.csv\" { prop x = note ~ '^é,\\n.x'; }
    component b from \"in/b*.jsonl\" { prop y = y; }
    property now = G(x -> y);
    property soon = G(x -> F[0, 2] !y);";

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn skipping_laps_changes_no_result(formula in formulae(3, 3), rearm: bool, rows in prop::collection::vec((1..60u32, 0..8u8), 1..8), room in 0..4usize) {
        let formula = if rearm { Formula::unary(Unary::Always(None), formula) } else { formula };
        let names = ["a", "b", "c"].map(String::from);
        let components: String = names.iter().map(|name| format!("component {name} from \"log\" {{ time = time in s; prop {name} = {name}; }}")).collect();
        let spec = format!("tick = 1s; {components} property p = {};", Notation { names: &names, tick: None }.formula(&formula));
        let row = |time: &mut u32, &(step, bits): &(u32, u8)| Some(format!("{},{},{},{}\n", std::mem::replace(time, *time + step), bits & 1, bits & 2, bits & 4));
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("log"), format!("time,a,b,c\n{}", rows.iter().scan(0, row).collect::<String>())).unwrap();
        let open = || engine(&spec, folder.path(), Mode::Recorded, |setup| (setup.all_strategies, setup.max_incidents) = (true, room));
        prop_assert_eq!(finish(open(), &mut Plain), finish(open(), &mut Plodding));
    }

    #[test]
    fn logs_cut_and_rotated_at_random_give_the_report_of_a_replay(seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let table = (0..40).map(|n| format!("{n}.5,\"é,\n\"\"{}\"\r\n", random.choice(['x', 'o']).unwrap())).collect::<Vec<_>>();
        let objects = (0..60).map(|n| format!("{{\"time\":{:.1},\"y\":{}}}\n", f64::from(n) * 0.7, random.bool())).collect::<Vec<_>>();
        let logs = [("in/a.csv", "A rig\ntime,note\r\n", table), ("in/b1.jsonl", "", objects)];
        let (recorded, live) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        logs.iter().for_each(|(name, header, rows)| append(&recorded.path().join(name), (header.to_string() + &rows.concat()).as_bytes()));
        let mut follower = engine(RIG, live.path(), LIVE, |_| {});
        let (mut next, mut unwritten) = ([0; 2], logs.each_ref().map(|log| log.1.as_bytes().to_vec()));
        while let Some(at) = random.choice((0..2).filter(|&at| next[at] < logs[at].2.len() || !unwritten[at].is_empty()).collect::<Vec<_>>()) {
            let ((name, header, rows), rest) = (&logs[at], &mut unwritten[at]);
            let path = live.path().join(name);
            if rest.is_empty() && next[at] > 0 && random.u8(..4) == 0 {
                let (old, way) = (live.path().join(format!("{name}.{}", next[at])), random.u8(..5));
                // Only a rename keeps unread rows, and only of a log that has been found.
                if way > 0 || follower.sampler.statuses()[at].rows == 0 {
                    poll(&mut follower);
                }
                match way {
                    0 => fs::rename(&path, old).unwrap(),
                    1 => fs::copy(&path, old).and_then(|_| fs::write(&path, "")).unwrap(),
                    2 => fs::write(&path, "").unwrap(),
                    3 => fs::remove_file(&path).unwrap(),
                    _ => {}
                }
                let again = if random.bool() { header } else { "" };
                rest.extend(again.bytes().chain(rows.get(next[at]).into_iter().flat_map(|row| row.bytes())));
                next[at] += 1;
            }
            if rest.is_empty() {
                rest.extend(rows.get(next[at]).into_iter().flat_map(|row| row.bytes()));
                next[at] += 1;
            }
            append(&path, &rest.drain(..random.usize(1..30).min(rest.len())).collect::<Vec<u8>>());
            if random.u8(..3) == 0 {
                poll(&mut follower);
            }
        }
        let replay = finish(engine(RIG, recorded.path(), Mode::Recorded, |_| {}), &mut Plain);
        prop_assert_eq!(essence(&finish(follower, &mut Plain)[0]), essence(&replay[0]));
    }
}

/// A follower of logs `a` and `b`, on which `x` and `y` may not hold together.
struct Bench(tempfile::TempDir, Engine);

impl Bench {
    fn new(settings: &str) -> Bench {
        let folder = tempfile::tempdir().unwrap();
        let components =
            "component a from \"a\" { prop x = x; } component b from \"b\" { prop y = y; prop old = age(y) > 5s; }";
        let engine = engine(
            &format!("tick = 1s; {settings} {components} property apart = G !(x & y); property fresh = G !old;"),
            folder.path(),
            LIVE,
            |_| {},
        );
        Bench(folder, engine)
    }

    /// Appends to both logs, and gives the number of closed ticks.
    fn write(&mut self, a: &str, b: &str) -> u64 {
        append(&self.0.path().join("a"), a.as_bytes());
        append(&self.0.path().join("b"), b.as_bytes());
        poll(&mut self.1);
        self.1.sampler.ticks()
    }

    fn warnings(self) -> (Vec<String>, Value) {
        let report = finish(self.1, &mut Plain).remove(0);
        let place =
            |warning: &Value| format!("{}@{}:{}", warning["kind"], warning["file"], warning["line"]).replace('"', "");
        (report["warnings"].as_array().unwrap().iter().map(place).collect(), report)
    }
}

#[test]
fn a_tick_closes_when_every_log_has_a_row_beyond_it() {
    let mut bench = Bench::new("patience = 1h;");
    assert_eq!(bench.write("time,x\n0.0,0\n5.0,0\n", ""), 0);
    assert_eq!(bench.write("", "time,y\n0.0,0\n2.0,0\n3."), 2);
    assert_eq!(bench.write("", "5,0\n"), 4);
}

#[test]
fn a_silent_log_is_held_and_its_late_rows_are_counted() {
    let mut bench = Bench::new("patience = 0s;");
    assert_eq!(bench.write("time,x\n0.0,0\n10.0,1\n", "time,y\n0.0,0\n"), 10);
    assert!(bench.1.sampler.statuses()[1].stalled);
    // While all are silent, no tick closes.
    assert_eq!(bench.write("", ""), 10);
    bench.write("", "3.0,1\n");
    let (warnings, report) = bench.warnings();
    assert_eq!(warnings, ["late_row@b:3"]);
    assert_eq!([0, 1].map(|property| report["properties"][property]["central"]["tick"].as_u64()), [Some(10), Some(6)]);
}

#[test]
fn a_reboot_and_a_stray_stamp_are_reported_and_the_watch_goes_on() {
    let mut bench = Bench::new("patience = 1h;");
    assert_eq!(bench.write("time,x\n100.0,0\n1999999999,1\n", "time,y\n100.0,0\n102.0,0\n"), 0);
    bench.write("101.0,0\n102.0,0\n0.0,0\n1.0,1\n", "104.0,1\n");
    let (warnings, report) = bench.warnings();
    assert_eq!(warnings, ["stray_stamp@a:3", "clock_jump@a:6"]);
    assert_eq!((&report["ticks"], &report["properties"][0]["central"]["tick"]), (&5.into(), &4.into()));
}

#[test]
fn rows_that_are_destroyed_unread_are_reported() {
    let mut bench = Bench::new("patience = 1h;");
    // The other log keeps this one waiting, so most of the burst is not read yet.
    bench.write(
        &(0..200_000).fold("time,x\n".to_owned(), |log, n| log + &format!("{}.{:03},0\n", n / 1_000, n % 1_000)),
        "",
    );
    fs::write(bench.0.path().join("a"), "time,x\n300.0,1\n").unwrap();
    bench.write("", "time,y\n0.0,1\n300.0,1\n");
    let (warnings, report) = bench.warnings();
    assert!(
        ["truncated@a", "lost_rows@a"].iter().all(|kind| warnings.iter().any(|warning| warning.starts_with(kind))),
        "{warnings:?}"
    );
    assert_eq!(report["properties"][0]["central"]["tick"], 300);
}

#[test]
fn a_line_that_a_rotation_cuts_in_two_is_joined() {
    let mut bench = Bench::new("patience = 1h;");
    bench.write("time,x\n0.0,0\n1.0,0", "time,y\n0.0,1\n2.0,1\n");
    fs::rename(bench.0.path().join("a"), bench.0.path().join("a.1")).unwrap();
    bench.write(".5\n2.0,0\n", "");
    let (warnings, report) = bench.warnings();
    assert_eq!((warnings.len(), &report["properties"][0]["central"]["tick"]), (0, &1.into()));
}

#[test]
fn a_log_that_rotates_before_it_is_first_seen_is_read_whole() {
    let mut bench = Bench::new("patience = 1h;");
    append(&bench.0.path().join("a.1"), b"time,x\n0.0,1\n");
    bench.write("time,x\n1.0,0\n", "time,y\n0.0,1\n1.0,1\n");
    assert_eq!(bench.warnings().1["properties"][0]["central"]["tick"], 0);
}

#[test]
fn a_lone_stray_stamp_a_strange_header_and_a_cut_number_are_not_believed() {
    let mut bench = Bench::new("patience = 1h;");
    bench.write("time,x\n0.0,0.00\n900.0,1\n", "time,y\n0.0,1\n2.0,1\n");
    bench.write("1.0,0.00\n", "");
    fs::remove_file(bench.0.path().join("a")).unwrap();
    bench.write("at,z\n2.0,0.00\n3.0,1", "");
    let (warnings, report) = bench.warnings();
    assert_eq!(warnings, ["stray_stamp@a:3", "changed_header@a:1", "half_written_line@a:3"]);
    assert_eq!((&report["ticks"], &report["properties"][0]["verdict"]), (&3.into(), &"open".into()));
}

#[test]
fn outgrown_local_monitors_count_as_the_hub_and_lose_nothing() {
    let each = |text: &dyn Fn(usize) -> String, join: &str| (0..24).map(text).collect::<Vec<_>>().join(join);
    let spec = format!(
        "component a from \"log\" {{ prop go = x; }} component b from \"log\" {{ {} }} property big = G(go -> {}); property small = G !go;",
        each(&|n| format!("prop p{n} = y;"), " "),
        each(&|n| format!("F[0, 2] p{n}"), " & "),
    );
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("log"), "x,y\n0,0\n1,0\n1,0\n0,0\n0,0\n").unwrap();
    let report = |strategy| {
        let adjust = |setup: &mut Setup| (setup.strategy, setup.budget) = (strategy, Budget::Unlimited);
        finish(engine(&spec, folder.path(), Mode::Recorded, adjust), &mut Plain).remove(0)
    };
    let (paper, hub) = (report(Strategy::Paper), report(Strategy::Hub));
    assert_eq!(paper["properties"][0], hub["properties"][0]);
    assert_eq!([0, 1].map(|at| paper["properties"][at]["strategy"].as_str()), [Some("hub"), Some("paper")]);
    assert_eq!(paper["properties"][0]["violations"], 2);
    assert!(paper["notes"].to_string().contains("outgrew the limit of 500,000 decision nodes at tick"));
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
        row(tick - 1, event);
    }
    (spec, rows)
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_report_has_every_broken_demand_and_true_causes_live_and_recorded(formula in rules(150), stretches in stretches(160, 12)) {
        let (spec, rows) = timed_case(&formula, &stretches);
        let (recorded, live) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        append(&recorded.path().join("log"), rows.concat().as_bytes());
        let adjust = |setup: &mut Setup| (setup.strategy, setup.max_incidents) = (Strategy::Hub, 10_000);
        let report = finish(engine(&spec, recorded.path(), Mode::Recorded, adjust), &mut Plain).remove(0);
        let (property, trace) = (&report["properties"][0], flatten(&stretches));
        let broken: Vec<u64> = oracle::broken(&formula, &trace).iter().map(|broken| broken.0 as u64).collect();
        let mut reported = Vec::new();
        for incident in property["incidents"].as_array().unwrap() {
            let [first, last] = ["first_tick", "last_tick"].map(|key| incident[key].as_u64().unwrap());
            reported.extend(first..=last);
            prop_assert_eq!(incident["by"].is_string(), broken.contains(&first));
            let cause = &incident["cause"];
            let lists = [&cause["propositions"], &cause["started"]["propositions"], &cause["earlier"]];
            for fact in lists.into_iter().filter_map(Value::as_array).flatten() {
                let (tick, column) = (fact["tick"].as_u64().unwrap(), &fact["columns"][0]);
                let holds = trace[tick as usize].has(Prop(fact["name"].as_str().unwrap().as_bytes()[0] - b'a'));
                let stamp = |row: &String| row.split(',').next().unwrap().parse::<u64>().ok();
                let line = rows.iter().rposition(|row| stamp(row).is_some_and(|stamp| stamp <= tick)).unwrap();
                let value = (stamp(&rows[line]).unwrap() as i64 + 1) * if holds { 1 } else { -1 };
                prop_assert_eq!((&fact["value"], &column["value"], &column["line"]), (&holds.into(), &value.into(), &(line + 1).into()));
            }
        }
        prop_assert!(broken.iter().all(|tick| reported.binary_search(tick).is_ok()));
        prop_assert!(reported == broken || !crate::demand::Demands::new(&formula).is_exact());
        prop_assert_eq!(property["triggers"]["missed"].as_u64(), oracle::triggers(&formula, &trace).map(|sum| sum.missed));
        let mut follower = engine(&spec, live.path(), LIVE, adjust);
        let mut announced = Vec::new();
        for row in &rows {
            append(&live.path().join("log"), row.as_bytes());
            poll(&mut follower);
            let monitored = &follower.monitors.properties[0];
            announced.push((follower.sampler.ticks(), monitored.tally(&monitored.trackers[0]).violations));
        }
        // Each violation is counted as soon as its tick has closed.
        prop_assert!(announced.iter().all(|&(closed, count)| count as usize == reported.partition_point(|&tick| tick < closed)));
        prop_assert_eq!(&finish(follower, &mut Plain)[0]["properties"], &report["properties"]);
    }
}

#[test]
fn a_cause_far_back_in_a_busy_window_names_a_row_with_the_same_event() {
    let spec = "component c from \"log\" { prop asked = x > 0; prop done = x < -1; } property p = G(asked -> F[0, 200000] done);";
    let folder = tempfile::tempdir().unwrap();
    let rows = (0..205_000).map(|tick| format!("{}\n", if tick < 3_000 { 0 } else { tick }));
    fs::write(folder.path().join("log"), format!("x\n{}", rows.collect::<String>())).unwrap();
    let report =
        finish(engine(spec, folder.path(), Mode::Recorded, |setup| setup.strategy = Strategy::Hub), &mut Plain);
    let started = &report[0]["properties"][0]["incidents"][0]["cause"]["started"];
    assert_eq!((&started["tick"], &started["propositions"][0]["columns"][0]["line"]), (&3_000.into(), &3_002.into()));
}
