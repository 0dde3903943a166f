//! The speed and memory of `decmon check`.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use crate::measure::{case, check, flag, flags_case, megabytes, once, seconds, side_by_side, table};

pub fn run(root: &Path) {
    let million = flags_case(root, 1_000_000);
    peer(&million);
    scale(&million, &flags_case(root, 10_000_000));
    wide(root);
    belts(root);
    deadlines(root);
    many_properties(root);
    idle_day(root);
    many_recordings(&million);
}

/// Needs `r2u2_cli` on the path: `cargo install r2u2_cli --locked`.
fn peer(spec: &Path) {
    let (folder, log) = (spec.parent().unwrap(), spec.with_file_name("log.csv"));
    let rules =
        "INPUT\n time: int;\n a, b, c: bool;\nFTSPEC\n G[0,999999] (a -> (b || c));\n G[0,999999] (a -> F[0,5] b);\n";
    std::fs::write(folder.join("spec.c2po"), rules).unwrap();
    std::fs::create_dir_all(folder.join("out")).unwrap();
    let compiled =
        Command::new("r2u2_cli").current_dir(folder).args(["compile", "spec.c2po", "log.csv", "-o", "out"]).output();
    let (mut text, mut json, mut r2u2) = (check(spec), check(spec), Command::new("r2u2_cli"));
    json.args(["--format", "json"]);
    r2u2.arg("run").arg(folder.join("out/spec.bin")).arg(&log);
    let has_peer = compiled.is_ok() && folder.join("out/spec.bin").exists();
    let [text, json, r2u2] = side_by_side(
        9,
        [&mut || once(&mut text), &mut || once(&mut json), &mut || if has_peer { once(&mut r2u2) } else { f64::NAN }],
    );
    println!("1,000,000 rows, two properties: {text:.3} s; as JSON {json:.3} s");
    match has_peer {
        true => println!("R2U2: {r2u2:.3} s, so {:.1} times its speed; as JSON {:.1}", r2u2 / text, r2u2 / json),
        false => println!("R2U2: not measured, since r2u2_cli is not on the path"),
    }
}

fn scale(small: &Path, large: &Path) {
    let [short, long] = side_by_side(5, [&mut || once(&mut check(small)), &mut || once(&mut check(large))]);
    let [few, many] =
        [small, large].map(|spec| [megabytes(&mut check(spec)), megabytes(check(spec).args(["--format", "json"]))]);
    println!("ten times the rows: {long:.3} s, {:.1} times as long", long / short);
    println!("  memory: {:.1} MB, then {:.1} MB; as JSON {:.1} MB, then {:.1} MB", few[0], many[0], few[1], many[1]);
}

fn wide(root: &Path) {
    let components: String = [3, 27, 50, 74, 99]
        .iter()
        .map(|n| format!("component c{n} from \"log.csv\" {{ prop p{n} = v{n} > 0; }}\n"))
        .collect();
    let spec = case(root, "wide", &format!("tick = 1s;\n{components}property rule = G(p3 & p27 & p50 -> p74 | p99);"));
    let (log, header) =
        (spec.with_file_name("log.csv"), (0..100).fold("time".to_owned(), |header, n| format!("{header},v{n}")));
    table(&log, &header, 200_000, |random, _, line| write!(line, "{:.4}", random.f64() * 200.0 - 100.0).unwrap());
    let mut bare = || {
        let (start, mut reader, mut record) =
            (Instant::now(), csv::Reader::from_path(&log).unwrap(), csv::ByteRecord::new());
        while reader.read_byte_record(&mut record).unwrap() {}
        start.elapsed().as_secs_f64()
    };
    let [ours, bare] = side_by_side(7, [&mut || once(&mut check(&spec)), &mut bare]);
    println!("wide CSV, 200,000 rows: {ours:.3} s, {:.2} times a bare csv read of {bare:.3} s", ours / bare);
}

/// Prints the ticks a second of a spec whose log has `rows`.
fn rate(what: &str, spec: &Path, rows: u64) {
    let report = check(spec).output().unwrap().stdout;
    assert!(!String::from_utf8_lossy(&report).contains("budget"), "{what} overdrew its budget");
    println!(
        "{what}: {:.0} ticks a second, {:.1} MB",
        rows as f64 / seconds(&mut check(spec)),
        megabytes(&mut check(spec))
    );
}

fn belts(root: &Path) {
    const ROWS: u64 = 20_000;
    let seats = |each: &dyn Fn(usize) -> String| (0..32).map(each).collect::<Vec<_>>();
    let components =
        seats(&|n| format!("component seat{n} from \"log.csv\" {{ prop p{n} = p{n}; prop b{n} = b{n}; }}\n")).concat();
    let rule = seats(&|n| format!("(p{n} -> b{n})")).join(" & ");
    let spec = format!(
        "tick = 1s; component chassis from \"log.csv\" {{ prop slow = slow; }}\n{components}property belts = G(slow | {rule});"
    );
    let (spec, header) =
        (case(root, "belts", &spec), format!("time,slow{}", seats(&|n| format!(",p{n},b{n}")).concat()));
    // Each gives the chance that the car is slow, and that a seated person's belt is open, at a tick.
    for (what, slow, open) in [
        ("no violation, at speed", 0.0, 0.0),
        ("a violation in 30 ticks", 0.1, 0.0025),
        ("every flag random", 0.5, 0.5),
    ] {
        let mut seated = false;
        table(&spec.with_file_name("log.csv"), &header, ROWS, |random, column, line| match column {
            0 => flag(random.f64() < slow, line),
            _ if column % 2 == 1 => {
                seated = random.bool();
                flag(seated, line);
            }
            _ => flag(if seated { random.f64() >= open } else { random.bool() }, line),
        });
        rate(&format!("32 seats, {what}"), &spec, ROWS);
    }
}

fn deadlines(root: &Path) {
    const ROWS: u64 = 300_000;
    for (window, answers) in [("0, 60000", 0.000_02), ("50, 200", 0.02), ("50, 200", 0.5)] {
        let components = "component A from \"log.csv\" { prop a = a; } component B from \"log.csv\" { prop b = b; }";
        let spec = case(root, "deadline", &format!("tick = 1s; {components} property p = G(a -> F[{window}] b);"));
        table(&spec.with_file_name("log.csv"), "time,a,b", ROWS, |random, column, line| {
            flag(random.f64() < [0.5, answers][column], line)
        });
        rate(&format!("G(a -> F[{window}] b), a at half the ticks, b at {answers} of them"), &spec, ROWS);
    }
}

fn many_properties(root: &Path) {
    let components: String =
        (0..20).map(|n| format!("component c{n} from \"../log.csv\" {{ prop p{n} = p{n}; }}\n")).collect();
    let header = (0..20).fold("time".to_owned(), |header, n| format!("{header},p{n}"));
    table(&root.join("log.csv"), &header, 100_000, |random, _, line| flag(random.bool(), line));
    for count in [25, 50, 100, 200] {
        let property = |n: usize| {
            let [a, b, c] = [n % 20, (n + 1 + n / 20) % 20, (n + 12) % 20];
            if n.is_multiple_of(2) {
                format!("property r{n} = G(p{a} -> p{b} | p{c});\n")
            } else {
                format!("property r{n} = G(p{a} -> F[0, 5] p{b});\n")
            }
        };
        let spec =
            case(root, "many", &format!("tick = 1s;\n{components}{}", (0..count).map(property).collect::<String>()));
        let time = seconds(&mut check(&spec));
        println!(
            "{count} properties, 100,000 ticks: {time:.3} s, {:.2} ms each, {:.1} MB",
            time * 1e3 / count as f64,
            megabytes(&mut check(&spec))
        );
    }
}

fn idle_day(root: &Path) {
    let rules = "component door from \"door.csv\" { prop open = on; prop opened = rose(on); }
        component lamp from \"lamp.csv\" { prop lit = on; }
        property lit_soon = G(opened -> F[0, 500ms] lit);
        property lit_while = G(open & lit -> lit W !open);";
    for (events, tick) in [(1_000, "1ms"), (10_000, "1ms"), (10_000, "100us")] {
        let spec = case(root, "day", &format!("tick = {tick}; {rules}"));
        let mut random = fastrand::Rng::with_seed(1);
        for (file, delay) in [("door.csv", 0.0), ("lamp.csv", 0.6)] {
            let row = |n: u32| {
                format!("{:.3},{}\n", f64::from(n) * 86_400.0 / f64::from(events) + delay * random.f64(), n % 2)
            };
            std::fs::write(
                spec.with_file_name(file),
                format!("time,on\n{}", (0..=events).map(row).collect::<String>()),
            )
            .unwrap();
        }
        println!("a day at a {tick} tick, {} rows: {:.3} s", 2 * events, seconds(&mut check(&spec)));
    }
}

fn many_recordings(spec: &Path) {
    let mut all = check(spec);
    all.args([spec.parent().unwrap(); 16]);
    let [one, all] = side_by_side(5, [&mut || once(&mut check(spec)), &mut || once(&mut all)]);
    let cores = std::thread::available_parallelism().unwrap();
    println!("16 recordings on {cores} cores: {all:.3} s, against {:.3} s one after another", 16.0 * one);
}
