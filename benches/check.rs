//! The speed and memory of `decmon check` on logs that are hard for it.

use std::path::Path;

use crate::measure::{case, check, flag, flags_case, megabytes, once, seconds, side_by_side, table};

pub fn run(root: &Path) {
    let million = flags_case(root, 1_000_000);
    scale(&million, &flags_case(root, 10_000_000));
    belts(root);
    deadlines(root);
    idle_day(root);
    many_recordings(&million);
}

fn scale(small: &Path, large: &Path) {
    let [short, long] = side_by_side(5, [&mut || once(&mut check(small)), &mut || once(&mut check(large))]);
    let [few, many] =
        [small, large].map(|spec| [megabytes(&mut check(spec)), megabytes(check(spec).args(["--format", "json"]))]);
    println!("1,000,000 random rows, two rules that are often violated: {short:.3} s");
    println!("ten times the rows: {long:.3} s, {:.1} times as long", long / short);
    println!("  memory: {:.1} MB, then {:.1} MB; as JSON {:.1} MB, then {:.1} MB", few[0], many[0], few[1], many[1]);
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
