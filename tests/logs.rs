//! The guards on every run, and logs that take several files or one another to be read.

mod support;

use serde_json::{Value, json};
use support::Folder;

const DBC: &str =
    "BO_ 256 Pack: 1 Rig\n SG_ State : 0|8@1+ (1,0) [0|0] \"\" Rig\nVAL_ 256 State 1 \"Good\" 9 \"Fault\";\n";

fn case(body: &str, log: &str) -> Folder {
    let spec = format!("tick = 1s; component c from \"log\" {{ {body} }} property p = G !bad;");
    Folder::with(&[("s", &spec), ("log", log), ("d", DBC)])
}

fn report(folder: &Folder) -> Value {
    folder.run("check s --format json").json()
}

#[test]
fn a_log_that_is_mostly_set_aside_is_an_error() {
    let half = "time,x\n0.5,0\n1.5,0\n2.5,1,a\n3.5,1,b\n4.5,0\n5.5,1,c\n";
    assert_eq!(case("prop bad = x;", half).run("check s").code, 0);
    let ran = case("prop bad = x;", &format!("{half}6.5,1,d\n")).run("check s");
    ran.fails_with("log:4: 4 of the 7 rows cannot be read");
    ran.fails_with("pick them out with `pattern`");
}

#[test]
fn what_a_run_cannot_see_is_a_warning() {
    let asc = "base hex\n0.0 1 100 Rx d 1 01\n0.5 L1 3c Rx 2 01 02\n0.7 1 Statistic: D 0\n";
    for (body, log, kind, line, words) in [
        ("prop bad = x;", "time,x\n0.5,0\n1.5,0\n1.5,0\n1.5,0\n1.5,0\n", "shared_time", 3, "4 of the 5 rows"),
        ("prop bad = x;", "time,x\n0.5,1\n0.5,0\n1.5,0\n", "glitch", 2, "no tick saw"),
        ("prop bad = x == \"NA\";", "time,x\n0.5,ok\n1.5,NA\n", "never_equal", 0, "write `missing(x)`"),
        ("prop bad = x in (\"a\", \"b \");", "time,x\n0.5,ok\n", "never_equal", 0, "cells are trimmed"),
        ("dbc = \"d\"; prop bad = State == \"FAULT\";", "(0.5) c 100#09\n", "never_equal", 0, "did you mean `Fault`?"),
        ("dbc = \"d\"; prop bad = State == \"Fault\";", asc, "undecoded_line", 3, "L1 3c"),
        (
            "prop bad = text ~ 'x';",
            "10:00:00 up\n10:00:01 it failed\n  x\n10:00:02 up\n",
            "undecoded_line",
            3,
            "not match",
        ),
        ("prop bad = b;", "time,a,time,b\n0.5,0,0.7,0\n1.5,0,1.7,0\n", "unclear_time", 1, "time = `time#2`;"),
        ("prop bad = a / b > 1;", "time,a,b\n0.5,0,0\n1.5,0,1\n", "undefined", 2, "no result"),
    ] {
        let warnings = report(&case(body, log))["warnings"].take();
        let found =
            json!([warnings.as_array().unwrap().len(), warnings[0]["kind"], warnings[0]["line"], warnings[0]["count"]]);
        assert_eq!(found, json!([1, kind, line, 1]), "{warnings}");
        assert!(warnings[0]["message"].as_str().unwrap().contains(words), "{warnings}");
    }
}

#[test]
fn a_log_with_part_of_a_date_is_placed_beside_one_with_all_of_it() {
    let text = r"pattern = '^(?<time>.*) v=(?<v>\d)'; prop bad = v > 5;";
    for (body, log) in [
        (text, "Mar  5 10:00:00 v=1\nMar  5 10:00:02 v=9\n"),
        (text, "10:00:00 v=1\n10:00:02 v=9\n"),
        (
            "dbc = \"d\"; prop bad = State > 5;",
            "date Tue Mar 5 09:59:00.000 am 2024\nbase hex\n60.0 1 100 Rx d 1 01\n62.0 1 100 Rx d 1 09\n",
        ),
    ] {
        let folder = case(body, log);
        folder.append("s", "component other from \"other\" {}");
        folder.append("other", "time,x\n2024-03-05 09:59:59,1\n2024-03-05 10:00:03,1\n");
        assert!(folder.run("check s").out.contains("violated at 2024-03-05 10:00:02 (tick 3)"), "{log}");
    }
}

#[test]
fn a_series_is_one_log_whose_causes_name_their_own_file() {
    let spec = |setting| format!("tick = 1s; component c from \"log*\" {{ {setting} prop x = x; }} property p = G !x;");
    let folder = Folder::with(&[
        ("s", &spec("series = true;")),
        ("single", &spec("")),
        ("log10.csv", "x,time\n0,4.0\n"),
        ("log2.csv", "time,x\n0.0,0\n1.0,0"),
        ("log9.csv", "time,x\n2.0,0\n3.0,1\n3.5,0,0\n"),
    ]);
    let report = report(&folder);
    let cell = &report["properties"][0]["incidents"][0]["cause"]["propositions"][0]["columns"][0];
    assert_eq!(json!([report["ticks"], cell["file"], cell["line"]]), json!([5, "log9.csv", 3]));
    assert_eq!(json!([report["warnings"][0]["file"], report["warnings"][0]["line"]]), json!(["log9.csv", 4]));
    folder.run("check single").fails_with("set `series = true;`");
}

#[test]
fn a_clock_that_restarts_with_each_lap_adds_no_tick() {
    let lap: String = (0..30).map(|tenths| format!("{}.{},0\n", tenths / 10, tenths % 10)).collect();
    let folder = case("clock_jumps = continue; prop bad = x;", &format!("time,x\n{}", lap.repeat(5)));
    assert_eq!(report(&folder)["ticks"], 16);
}
