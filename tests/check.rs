//! `decmon check`: reports, exit codes and bad input.

mod support;

use serde_json::{Value, json};
use support::{Folder, NEVER_X, Ran, decmon};

/// These snapshots are format 1, which later releases must keep: keys may be added, but none changed or removed.
#[test]
fn reports_and_events_keep_their_form() {
    let ran = decmon("check specs/rig.dmon traces/rig");
    assert_eq!(ran.code, 1);
    insta::assert_snapshot!("text", ran.out);
    let report = decmon("check specs/rig.dmon traces/rig --format json");
    assert_eq!(report.out.lines().count(), 1);
    insta::assert_snapshot!("json", serde_json::to_string_pretty(&report.json()).unwrap());
    insta::assert_snapshot!("junit", decmon("check specs/rig.dmon traces/rig --format junit").out);
    let folder = Folder::with(&[]);
    assert_eq!(
        decmon(&format!("check specs/paper.dmon traces/paper --events {}", folder.path("events").display())).code,
        0
    );
    insta::assert_snapshot!("events", folder.read("events"));
}

#[test]
fn an_open_property_says_what_it_waits_for_and_times_are_exact() {
    let spec = "tick = 1ns; component c from \"log.csv\" { prop x = x; prop y = y; } property p = G(x -> F[0, 9] y);";
    let folder =
        Folder::with(&[("s", spec), ("log.csv", "time,x,y\n1700000000123456789,1,0\n1700000000123456791,0,0\n")]);
    let ran = folder.run("check s --format json");
    assert!(ran.code == 0 && ran.out.contains("\"start\":1700000000.123456789,"), "{ran:?}");
    let property = &ran.json()["properties"][0];
    assert_eq!(property["decentralised"], json!({"verdict": "open", "tick": null, "time": null, "by": null}));
    assert_eq!((&property["max_delay"], &property["pending"]), (&Value::Null, &json!("F[≤7ns] y ∧ φ")));
}

#[test]
fn a_cause_shows_its_definition_only_for_a_function_of_time() {
    let spec = "component c from \"log.csv\" { prop high = `voltage(V)` > 1; prop up = rose (x); }
        property p = G !(high & up);";
    let ran = Folder::with(&[("s", spec), ("log.csv", "voltage(V),x\n2,0\n2,1\n")]).run("check s");
    assert!(ran.out.contains("high was true: voltage(V) = 2  log.csv:3"), "{ran:?}");
    assert!(ran.out.contains("up was true: rose (x), with x = 1  log.csv:3"), "{ran:?}");
}

#[test]
fn strict_fails_on_warnings_and_not_on_notes() {
    let folder = Folder::with(&[("s", NEVER_X), ("log.csv", "time,x\n0,\n1,0\n")]);
    assert_eq!(folder.run("check s --strict").code, 0);
    folder.append("log.csv", "2,maybe\n");
    assert_eq!(folder.run("check s").code, 0);
    folder.run("check s --strict").fails_with("log.csv:4: column `x` has `maybe`");
}

#[test]
fn bad_input_gets_a_clear_message() {
    for (log, words) in [
        ("", "log.csv is empty"),
        ("time,x\n", "log.csv has a header but no rows"),
        (
            "time,x\n0,open\n1,shut\n",
            "never monitored, since x needs `x`, which has no value in log.csv; log.csv:2: column `x` has `open`",
        ),
        ("time,x\n0,1\n1,1\n9999999999,1\n2,1\n", "log.csv:4: no log has a row for"),
        ("time,x\n0,1\n5,1\n6,1\n0,1\n1,1\n", "log.csv:5: time steps back by 6s"),
        ("PK\x03\x04\0\0\0\0\x08\0\x01\x02\n\0\0\0", "not a text file"),
    ] {
        Folder::with(&[("s", NEVER_X), ("log.csv", log)]).run("check s").fails_with(words);
    }
    let folder = Folder::with(&[
        ("s", NEVER_X),
        ("logs.csv", ""),
        ("dir/log.csv/x", ""),
        ("glob", &NEVER_X.replace("log.csv", "*s")),
    ]);
    folder.run("check s").fails_with("did you mean `logs.csv`?");
    folder.run("check s dir").fails_with("is a folder, not a log");
    folder.run("check s logs.csv").fails_with("is a file, not a folder");
    folder.run("check s nowhere").fails_with("cannot open the folder nowhere");
    folder.run("check dir").fails_with("cannot read the spec dir");
    folder.append("table.csv", "time,x\n0,1\n");
    folder.run("check table.csv").fails_with("table.csv is not a spec");
    folder.append("absolute", NEVER_X.replace("\"log.csv\"", &format!("'{}'", folder.path("table.csv").display())));
    folder.run("check absolute dir").fails_with("no log would be read from dir");
    folder.run("replay s").fails_with("`decmon check` prints a report");
    folder.append("deep", NEVER_X.replace("!x", &format!("{}x{}", "(".repeat(100_000), ")".repeat(100_000))));
    folder.run("lint deep").fails_with("the limit is 500");
    folder.append("gas", "");
    folder.run("check glob").fails_with("matches 2 files");
}

#[test]
fn gzip_is_read_and_a_cut_one_is_reported() {
    let pack = |text: &str| {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
        std::io::Write::write_all(&mut packer, text.as_bytes()).and_then(|()| packer.finish()).unwrap()
    };
    let folder = Folder::with(&[("s", NEVER_X)]);
    folder.append("log.csv", [pack("time,x\n0,0\n"), pack("1,1\n")].concat());
    assert_eq!(folder.run("check s --strict").code, 1);
    folder.append("log.csv", &pack("2,0\n3,0\n")[..19]);
    folder.run("check s --strict").fails_with("the gzip file is cut short");
    folder.run("check s --follow").fails_with("a gzip file cannot be followed");
}

#[test]
fn recordings_are_reported_in_order_and_a_bad_one_stops_no_other() {
    let long = (0..50_000).fold("time,x\n".to_owned(), |log, n| log + &format!("{n},0\n"));
    let folder =
        Folder::with(&[("s", NEVER_X), ("c/log.csv", &long), ("b/log.csv", ""), ("a/log.csv", "time,x\n0,1\n")]);
    let ran = folder.run("check s c b a --format json");
    let reports: Vec<Value> = ran.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let summary = |report: &Value| json!([report["recording"], report["ticks"], report["error"].is_string()]);
    assert_eq!(
        reports.iter().map(summary).collect::<Value>(),
        json!([["c", 50_000, false], ["b", null, true], ["a", 1, false]])
    );
    ran.fails_with("3 recordings: 1 passed, 1 violated, 1 in error");
    assert_eq!(folder.run("check s c a --format junit").out.matches("<testsuite ").count(), 2);
}

#[test]
fn incidents_beyond_the_limit_are_counted() {
    let folder = Folder::with(&[("s", NEVER_X), ("log.csv", "time,x\n0,1\n1,0\n2,1\n3,1\n4,0\n5,1\n")]);
    let property = &folder.run("check s --format json --max-incidents 2").json()["properties"][0];
    assert_eq!(
        json!([property["violations"], property["incidents"][1]["last_tick"], property["incidents_omitted"]]),
        json!([4, 3, 1])
    );
    assert_eq!(folder.run("check s --format json --fail-fast").json()["ticks"], 1);
}

#[test]
fn a_day_at_a_nanosecond_tick_takes_its_rows_only() {
    let spec = NEVER_X.replace("tick = 1s;", "tick = 1ns; max_gap = 24h;");
    let report = Folder::with(&[("s", &spec), ("log.csv", "time,x\n0.0,0\n43200,1\n86400,0\n")])
        .run("check s --format json")
        .json();
    assert_eq!(
        json!([report["ticks"], report["properties"][0]["violations"]]),
        json!([86_400_000_000_001u64, 43_200_000_000_000u64])
    );
}

#[test]
fn users_text_stays_text() {
    let spec = "component `=c` from \"log.csv\" { prop `<p>` = `<b>&\x1b[1m` ~ 'x'; } property `=SUM(1)` \"</failure>\" = G !`<p>`;";
    let folder = Folder::with(&[("s", spec), ("log.csv", "n,<b>&\x1b[1m\n1,x]]><script>\x07\u{9b}\n")]);
    let outputs =
        ["check s", "check s --format json", "check s --format junit", "compare s --format csv", "init log.csv"]
            .map(|command| folder.run(command).out);
    assert!(
        outputs.iter().all(|out| !out.is_empty() && !out.replace('\n', "").contains(char::is_control)),
        "{outputs:?}"
    );
    assert!(
        outputs[2].contains("&lt;script&gt;")
            && outputs[2].matches("</failure>").count() == 1
            && !outputs[2].contains("<b>")
    );
    assert!(outputs[3].lines().skip(1).all(|line| line.starts_with("'=SUM(1),")));
}

#[test]
fn events_never_overwrite_an_input() {
    let folder = Folder::with(&[("s", NEVER_X), ("log.csv", "time,x\n0,1\n")]);
    for target in ["log.csv", "./log.csv", "s"] {
        folder.run(&format!("check s --events {target}")).fails_with("which the spec reads");
    }
    assert_eq!((folder.read("log.csv").as_str(), folder.read("s").as_str()), ("time,x\n0,1\n", NEVER_X));
    folder.run("check s --events no/such/folder").fails_with("cannot write no/such/folder");
    if cfg!(target_os = "linux") {
        folder.run("check s --events /dev/full").fails_with("no space left on device");
    }
}

#[test]
fn a_closed_pipe_is_quiet_and_keeps_the_exit_code() {
    let folder = Folder::with(&[("s", NEVER_X), ("log.csv", "time,x\n0,1\n")]);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let ran = Ran::of(folder.command("check s").stdout(writer).output().unwrap());
    assert_eq!((ran.code, ran.err.as_str()), (1, ""));
}
