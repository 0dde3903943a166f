//! Logs that grow, rotate and fall silent.

use super::*;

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
