//! `init`, `lint`, `feed`, `compare`, `experiment`, and the command line's own help.

mod support;

use serde_json::Value;
use support::{Folder, decmon};

#[test]
fn init_writes_a_spec_that_runs() {
    let dbc = "VERSION \"\"\nNS_ :\nBS_:\nBU_: Body\nBO_ 1 Doors: 1 Body\n SG_ Open : 0|1@1+ (1,0) [0|1] \"\" Body\n";
    let cases: [(&[(&str, &str)], &str); 17] = [
        (&[("logs/a.csv", "v\n1\n2\n3\nERR\n99\n1\n")], "header on line 1; 6 rows"),
        (&[("logs/a.log", "[ INFO] [1711360800.5]: up\n[ WARN] [1711360801.5]: hot\n")], "2 rows over 1s"),
        (
            &[(
                "logs/a.log",
                "10:00:00 E it broke\n10:00:01 E it broke\nTraceback (most recent call):\n10:00:02 I it runs\n",
            )],
            "3 rows over 2s",
        ),
        (
            &[(
                "logs/a.lvm",
                "Time\t10:00:00\t10:00:00\t\nX0\t0\t0\t\nEnd\t\t\t\nX_Value\ta\tb\tComment\n0.5\t1\t2\n1.5\t2\t3\n",
            )],
            "time = X_Value in s;",
        ),
        (
            &[("logs/a b.csv", "Time (ms);Lamp on;X\n0;off;1,5\n20;on;2\n"), ("logs/README.md", "Some notes.\n")],
            "G(a_b::`Lamp on` ->",
        ),
        (&[("logs/a.csv", "timestamp,v\n670000000,1\n670020000,2\n")], "# Guess: the unit of `timestamp` is unclear"),
        (&[("logs/a.csv", "a,b\n1,0\n0,0\n")], "row k of each file is tick k"),
        (&[("logs/a.csv", "time,name,value\n0.5,rpm,900\n0.6,door,1\n0.7,door,0\n")], "names = name; values = value;"),
        (&[("logs/a.log", "Mar  3 10:00:00 rig up\nMar  3 10:00:09 rig is going down\n")], "pattern = '"),
        (
            &[
                ("logs/a.csv", "time,v\n01/02/2024 10:00,1\n01/02/2024 10:01,2\n"),
                ("logs/b.csv", "time,v\n0.5,1\n9.5,2\n0.5,3\n1.5,1\n"),
            ],
            "offset = ",
        ),
        (
            &[("logs/a.log", "[net] 2024-03-25 10:00:00,5: up\n[a b] 2024-03-25 10:00:02,0: it is down\n")],
            "2 rows over 1.5s",
        ),
        (&[("logs/a.csv", "7,0.25,1\n3,0.5,1\n5,0.75,2\n4,1.0,3\n")], "time = column2 in s;"),
        (&[("logs/a.csv", "time,a,time,b\n0.1,1,0.6,5\n1.1,2,1.6,7\n")], "component b from \"a.csv\""),
        (&[("logs/a.csv", "time,clk\n0.0,0\n0.5,1\n0.500002,0\n0.9,1\n1.7,0\n")], "tick = 2us;"),
        (
            &[
                ("logs/run7_motor.csv", "timestamp,rpm\n20000000,1\n20010000,2\n20020000,3\n"),
                ("logs/run7_plan.csv", "timestamp,items\n1000000000,3\n"),
            ],
            "component plan from \"*_plan.csv\" {\n    time = timestamp in us;",
        ),
        (&[("logs/a.csv", "time,q[0],q[1],q[2],v\n0.5,0,0,0,1\n1.5,0,0,0,2\n")], "# Constant: q[0..2] = 0\n"),
        (&[("logs/bus.log", "(0.5) can0 001#00\n(0.6) can0 001#01\n"), ("logs/car.dbc", dbc)], "component body from"),
    ];
    for (files, words) in cases {
        let folder = Folder::with(files);
        let spec = folder.run("init logs");
        assert!(spec.code == 0 && spec.out.contains(words), "{spec:?}");
        folder.append("specs/s.dmon", &spec.out);
        assert_eq!(folder.run("lint specs/s.dmon --strict").code, 0, "{}", spec.out);
        let checked = folder.run("check specs/s.dmon");
        assert_eq!(checked.code, 0, "{}\n{checked:?}", spec.out);
        std::fs::rename(folder.path("logs"), folder.path("other")).unwrap();
        assert_eq!(folder.run("check specs/s.dmon other").code, 0);
    }
    let words = Folder::with(&[("a.csv", &format!("state,door\n{}", "RUN,shut\n".repeat(9)))]);
    assert!(words.run("init a.csv").out.contains("header on line 1; 9 rows"));
    insta::assert_snapshot!("init", decmon("init traces/rig").out);
    Folder::with(&[("empty.csv", "")]).run("init empty.csv").fails_with("has no rows");
}

#[test]
fn the_example_of_init_can_fail() {
    for (log, fault) in
        [("time,v\n0.5,1\n1.5,2\n", "2.5,3\n"), ("10:00:00 no error yet\n10:00:01 up\n", "10:00:02 Panic\n")]
    {
        let folder = Folder::with(&[("log", log)]);
        folder.append("s", folder.run("init log").out);
        assert_eq!(folder.run("check s").code, 0);
        folder.append("log", fault);
        assert_eq!(folder.run("check s").code, 1);
    }
}

#[test]
fn lint_warns_without_failing() {
    let folder = Folder::with(&[(
        "s",
        "tick = 1s; component c from \"none\" { prop a = a; prop b = b; } property p = G(a -> F b);",
    )]);
    let ran = folder.run("lint s");
    assert!(ran.code == 0 && ran.err.contains("can never be violated") && ran.err.contains("F[0, 10s]"), "{ran:?}");
    folder.run("lint s --strict").fails_with("warning");
}

#[test]
fn feed_copies_every_byte_and_overwrites_nothing() {
    let folder = Folder::with(&[("from/notes.md", "no log"), ("from/a.csv", "T\r\ntime,x\r\n0.5,\"a\r\nb\"\r\n9.5,c")]);
    folder.append(
        "from/b.csv",
        "\u{feff}time,x\n0.5,Ċ\n7.5,b\n".encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>(),
    );
    assert_eq!(folder.run("feed from to --speed 1000").code, 0);
    for name in ["notes.md", "a.csv", "b.csv"] {
        assert_eq!(
            std::fs::read(folder.path("to").join(name)).unwrap(),
            std::fs::read(folder.path("from").join(name)).unwrap()
        );
    }
    folder.append("taken/b.csv", "mine");
    folder.run("feed from taken").fails_with("feed overwrites nothing");
    assert!(folder.read("taken/b.csv") == "mine" && !folder.path("taken/a.csv").exists());
}

#[test]
fn compare_agrees_with_check_and_names_the_cheapest_in_time() {
    let results = |flags: &str| {
        decmon(&format!("compare specs/drive.dmon traces/drive --format json {flags}")).json()["results"]
            .as_array()
            .unwrap()
            .clone()
    };
    for result in results("").iter().filter(|result| result["property"] == "belts") {
        let report = decmon(&format!(
            "check specs/drive.dmon traces/drive --format json --strategy {}",
            result["strategy"].as_str().unwrap()
        ))
        .json();
        let belts = &report["properties"][0];
        assert_eq!(
            [&result["messages"], &result["bits"], &result["max_delay"]],
            [&belts["messages"]["decentralised"], &belts["bits"]["decentralised"], &belts["max_delay"]]
        );
    }
    let cheapest = |flags| {
        results(flags)
            .into_iter()
            .find(|r| r["property"] == "belts" && r["cheapest"] == true)
            .map(|r| r["strategy"].clone())
    };
    assert_eq!((cheapest("--max-delay 100ms"), cheapest("--max-delay 0")), (Some(Value::from("hub")), None));
    insta::assert_snapshot!("compare", decmon("compare specs/paper.dmon traces/paper").out);
    insta::assert_snapshot!("compare_csv", decmon("compare specs/paper.dmon traces/paper --format csv").out);
}

#[test]
fn experiments_are_seeded_and_their_verdicts_agree() {
    for (arguments, rows, longest) in
        [("random --strategy token --components 5", 6, 4), ("patterns --strategy quiet --components 2", 9, 1)]
    {
        let run = |seed| {
            decmon(&format!("experiment {arguments} --runs 40 --format json --seed {seed}")).json()["results"].clone()
        };
        let results = run(1);
        assert!(results == run(1) && results[4]["central_trace"] != run(2)[4]["central_trace"]);
        let sound =
            |row: &Value| row["disagreements"] == 0 && row["runs"] == 40 && row["max_delay"].as_u64() <= Some(longest);
        assert_eq!(results.as_array().unwrap().iter().filter(|row| sound(row)).count(), rows);
    }
}

#[test]
fn every_command_has_an_example_completions_and_a_manual_section() {
    let (manual, completions) = (decmon("man").out, decmon("completions bash").out);
    for command in [
        "demo",
        "replay",
        "watch",
        "check",
        "node",
        "compare",
        "init",
        "lint",
        "feed",
        "experiment",
        "completions",
        "man",
    ] {
        assert!(decmon(&format!("{command} --help")).out.contains(&format!(":\n  decmon {command}")), "{command}");
        assert!(
            manual.contains(&format!("DECMON {}", command.to_uppercase())) && completions.contains(command),
            "{command}"
        );
    }
}

#[test]
fn a_topic_that_is_written_in_one_burst_does_not_set_the_tick() {
    let message = |kind: u8, body: &[u8]| [&(body.len() as u16).to_le_bytes()[..], &[kind], body].concat();
    let mut ulog = b"ULog\x01\x12\x35\x01\0\0\0\0\0\0\0\0".to_vec();
    let topics = [("settings", 2u64), ("speed", 100_000), ("heat", 200_000)];
    for (name, _) in topics {
        ulog.extend(message(b'F', format!("{name}:uint64_t timestamp;uint8_t value;").as_bytes()));
    }
    for (id, (name, micros)) in (0..).zip(topics) {
        ulog.extend(message(b'A', &[&[0, id, 0], name.as_bytes()].concat()));
        for nth in 0..50 {
            let stamp = 1_000_000 + u64::from(nth) * micros;
            ulog.extend(message(b'D', &[&[id, 0][..], &stamp.to_le_bytes(), &[nth]].concat()));
        }
    }
    let folder = Folder::with(&[]);
    folder.append("log", ulog);
    let spec = folder.run("init log");
    assert!(spec.out.contains("tick = 100ms;"), "{spec:?}");
}
