use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::error::Result;
use crate::logic::oracle::seeded;
use crate::source::input::{Mode, Pipes};
use crate::spec::Spec;
use crate::units::{Nanos, Tick};

/// For each proposition, `0`, `1` or `-` for each tick.
#[derive(Default)]
pub(super) struct Waves(pub Vec<String>, usize);

impl Sink for Waves {
    fn ticks(&mut self, _: Tick, count: u64, signals: &Signals) -> Result<Flow> {
        self.0.resize(signals.truths().len(), String::new());
        for (wave, truth) in self.0.iter_mut().zip(signals.truths()) {
            *wave += &truth.map_or("-", |holds| if holds { "1" } else { "0" }).repeat(count as usize);
        }
        self.1 += 1;
        Ok(Flow::Continue)
    }
}

/// A folder of logs named `a`, `b` and so on, and a sampler on them.
fn open(spec: &str, files: &[&str]) -> (tempfile::TempDir, Result<Sampler>) {
    let folder = tempfile::tempdir().unwrap();
    for (text, name) in files.iter().zip('a'..) {
        std::fs::write(folder.path().join(name.to_string()), text).unwrap();
    }
    let spec = Arc::new(Spec::parse("s", &format!("{spec} property rule = true;")).unwrap());
    let logs = Logs {
        named: None,
        spec_folder: folder.path().to_owned(),
        mode: Mode::Recorded,
        pipes: Pipes::default(),
        keep_text: false,
        phase: None,
    };
    (folder, Sampler::open(spec, &logs))
}

/// Gives the waves and each warning's kind and place, or the error; and how many stretches the ticks came in.
fn run(spec: &str, files: &[&str]) -> (String, usize) {
    let (_folder, sampler) = open(spec, files);
    let mut waves = Waves::default();
    let sampled = sampler.and_then(|mut sampler| {
        while sampler.advance(&mut waves)? != Progress::Done {}
        Ok(sampler.remarks(true))
    });
    let text = sampled.map_or_else(
        |error| error.to_string(),
        |remarks| {
            let warnings =
                remarks.iter().filter(|r| !r.kind.is_note()).map(|r| format!("{:?}@{}:{}", r.kind, r.file, r.line));
            waves.0.iter().cloned().chain(warnings).collect::<Vec<_>>().join(" ")
        },
    );
    (text, waves.1)
}

fn one(props: &str, log: &str) -> String {
    run(&format!("tick = 1s; component a from \"a\" {{ time = time in s; {props} }}"), &[log]).0
}

const TWO: &str = "component a from \"a\" { prop x = x; } component b from \"b\" { prop y = y; }";

#[test]
fn a_tick_has_the_last_row_at_or_before_it() {
    let logs = ["time,x\n10.0,1\n12.0,0\n12.1,1\n", "time,y\n10.5,\n11.5,1\n14.2,0\n"];
    assert_eq!(run(&format!("tick = 1s; {TWO}"), &logs).0, "110111 --1110");
    assert_eq!(one("prop x = x default true;", "time,x\n0,\n2,0\n"), "110");
}

#[test]
fn with_no_tick_rows_are_ticks_and_the_shortest_log_ends_the_run() {
    assert_eq!(run(TWO, &["x\n1\n0\n1\n", "y\n0\n1\n"]).0, "10 01 UnevenLength@a:4");
}

#[test]
fn components_of_one_file_may_have_their_own_time_columns() {
    let spec = "tick = 1s; component a from \"a\" { time = t1; prop x = x; } component b from \"a\" { time = t2; prop y = y; }";
    assert_eq!(run(spec, &["t1,x,t2,y\n0.0,1,0.0,0\n1.0,0,3.0,1\n2.0,1,,\n"]).0, "1011 0001");
}

#[test]
fn expressions_follow_python() {
    let holds = |expr: &str| one(&format!("prop p = {expr};"), "time,n,word,flags\n0,3,On,0x8000000000000001\n");
    for expr in [
        "not n == 4",
        "1 < n <= 3",
        "-n ** 2 == -9",
        "2 + n * 4 / 2 == 8",
        "-1 % n == 2",
        "max(1, n, 2) == abs(-3)",
        "sqrt(n * 3) == min(n, 9)",
        "bit(flags, 63) & bit(flags, 0) & !bit(flags, 1)",
        "word and word == \"On\" and word ~ '^O'",
        "n == \"3\"",
        "n != word",
        "n or 1 / 0",
    ] {
        assert_eq!(holds(expr), "1", "{expr}");
    }
    assert_eq!(holds("(n - 3) / 0 > 1"), "0 Undefined@a:2");
}

#[test]
fn functions_of_time_compare_ticks() {
    let props = "prop r = rose(x); prop f = fell(x); prop c = changed(x); prop h = held(x, 2s); prop a = age(x) > 2s;";
    assert_eq!(one("prop c = changed(x);", "time,x\n0,off\n1,low\n2,LOW\n3,0\n"), "0100");
    assert_eq!(one(props, "time,x\n0,1\n1,0\n2,1\n6,2\n7,0\n"), "00100000 01000001 01100011 00001110 00000100");
}

#[test]
fn seen_catches_what_a_tick_would_hide() {
    let log = "time,x,y\n0,,0\n0.4,1,\n0.6,0,\n3,,1\n4,,0\n";
    assert_eq!(one("prop s = seen(x); prop t = seen(y == 0 or x == 5);", log), "01000 11001");
    assert_eq!(one("prop x = x;", "time,x\n0,0\n0.4,1\n0.6,0\n1,0\n"), "00 Glitch@a:3");
    assert_eq!(one("prop x = rose(x > 0);", "time,x\n0,0\n0.4,1\n0.6,0\n1,0\n"), "00 Glitch@a:3");
}

#[test]
fn nothing_is_seen_between_records_of_one_instant_that_set_different_columns() {
    let records = |later: &str| format!(r#"[{{"time":0,"x":0,"y":0}},{{"time":1,"x":1}},{later},{{"time":2,"x":1}}]"#);
    let props = "prop apart = seen(x != y); prop same = x == y;";
    assert_eq!(one(props, &records(r#"{"time":1,"y":1}"#)), "000 111");
    assert!(one(props, &records(r#"{"time":1,"x":0}"#)).starts_with("011 110 Glitch"));
}

#[test]
fn a_node_waits_at_a_gap_for_a_peer_that_its_own_new_rows_will_set_free() {
    let spec = "tick = 1s; max_gap = 10s; component a from \"a\" { prop x = x; }";
    for (peer_held_at, is_bridged) in [(30, true), (38, false)] {
        let (_folder, sampler) = open(spec, &["time_s,x\n1,0\n9,0\n18,1\n27,0\n47,1\n"]);
        let (mut sampler, mut waves) = (sampler.unwrap(), Waves::default());
        sampler.peers.reach = Some(Nanos::ZERO);
        sampler.peers.held_at = Some(Nanos::SECOND.times(peer_held_at));
        let advanced = (0..10).try_for_each(|_| sampler.advance(&mut waves).map(drop));
        assert_eq!((advanced.is_ok(), sampler.held_at()), (is_bridged, is_bridged.then(|| Nanos::SECOND.times(47))));
    }
}

#[test]
fn a_little_disorder_is_a_warning_and_more_is_an_error() {
    assert_eq!(one("prop x = x;", "time,x\n0,0\n2,0\n1,1\n"), "001 LateRow@a:4");
    let reset = "time,x\n0,0\n5,0\n6,0\n0,1\n1,0\n";
    assert!(
        one("prop x = x;", reset)
            .starts_with("a:5: time steps back by 6s, from 6 s on line 4 to 0 s; the likely cause is a clock reset")
    );
    assert_eq!(one("clock_jumps = continue; prop x = x;", reset), "000000010 ClockJump@a:5");
    let stray = "time,x\n0,0\n1,0\n99999999999,1\n2,0\n";
    assert!(
        one("prop x = x;", stray).contains("a:4: no log has a row for")
            && one("prop x = x;", stray).contains("a stray stamp")
    );
    assert_eq!(one("clock_jumps = continue; prop x = x;", stray), "000 StrayStamp@a:4");
    let (error, _) = run(&format!("tick = 1s; {TWO}"), &["time,x\n0.5,1\n", "time,y\n1700000000.5,1\n"]);
    assert!(error.contains("two clocks") && error.contains("a:2") && error.contains("offset"), "{error}");
}

#[test]
fn a_periodic_signal_that_stops_is_reported() {
    let log = |column: &str, rows: u32| (0..rows).fold(format!("time,{column}\n"), |log, n| format!("{log}{n}.0,1\n"));
    assert!(run(&format!("tick = 1s; {TWO}"), &[&log("x", 10), &log("y", 30)]).0.ends_with("1 StoppedEarly@a:11"));
    assert!(run(&format!("tick = 1s; {TWO}"), &[&log("x", 28), &log("y", 30)]).0.ends_with('1'));
}

#[test]
fn missing_columns_and_rows_are_errors_that_name_the_cure() {
    let error = |files: &[&str]| run(&format!("tick = 1s; {TWO}"), files).0;
    assert!(error(&["time,y\n0.5,1\n", "time,x\n0.5,1\n"]).contains("a column of another component is written `b::x`"));
    assert!(one("prop p = sped > 1;", "time,speed\n0,1\n").contains("did you mean `speed`?"));
    assert!(one("prop p = sped > 1;", "{\"time\":0,\"speed\":1}\n").contains("did you mean `speed`?"));
    let both = error(&["", "time,y\n"]);
    assert!(both.contains("a is empty") && both.contains("b has a header but no rows"), "{both}");
    assert!(error(&["time,x\n0.5,1\n"]).contains("there is no file"));
}

proptest! {
    #![proptest_config(seeded(100))]

    /// A second log with a row at every tick makes the sampler look at each one.
    #[test]
    fn skipping_idle_ticks_changes_no_value(steps in prop::collection::vec((1..40_000u32, 0..3u8), 1..8), limit in 0..9_000u32) {
        let times = steps.iter().scan(0, |time, step| Some(std::mem::replace(time, *time + step.0)));
        let rows: String = times.clone().zip(&steps).map(|(time, step)| format!("{time},{}\n", step.1)).collect();
        let clock: String = (0..=times.last().unwrap_or(0)).step_by(500).map(|time| format!("{time}\n")).collect();
        let props = format!(
            "prop a = age(x) > {limit}ms; prop b = x * 2s >= age(x); prop c = held(x, {limit}ms); prop d = fell(held(x > 1, 3));
             prop e = rose(age(x) == 1500ms) or changed(x); prop f = held(not seen(x), 2s);"
        );
        let spec = format!("tick = 500ms; component a from \"a\" {{ time = time in ms; {props} }}");
        let sparse = run(&spec, &[&format!("time,x\n{rows}")]);
        let dense = run(&format!("{spec} component b from \"b\" {{ time = time in ms; }}"), &[&format!("time,x\n{rows}"), &format!("time\n{clock}")]);
        prop_assert_eq!(sparse.0, dense.0);
        prop_assert!(sparse.1 <= 25 * steps.len());
    }
}
