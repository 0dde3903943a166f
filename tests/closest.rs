//! How near each comparison came to failing.

mod support;

use serde_json::{Value, json};
use support::Folder;

fn closest(props: &str, formula: &str, log: &str, flags: &str) -> Value {
    let spec =
        format!("tick = 1s; component c from \"log.csv\" {{ time = time in s; {props} }} property rule = {formula};");
    Folder::with(&[("s", &spec), ("log.csv", log)]).run(&format!("check s --format json {flags}")).json()["properties"]
        [0]["closest"]
        .clone()
}

fn call(name: &str, margin: Value, tick: u64, broken: bool) -> Value {
    json!([{"name": name, "margin": margin, "tick": tick, "time": tick, "broken": broken}])
}

#[test]
fn the_margin_is_on_the_side_that_is_demanded_and_only_where_it_is() {
    let log = "time,x,a\n0,1,1\n1,4.5,1\n2,7,0\n3,4.5,1\n4,5,0\n";
    for (props, formula, expected) in [
        ("prop low = x < 5; prop a = a;", "G(a -> low)", call("low", json!(0.5), 1, false)),
        ("prop low = x < 5;", "G low", call("low", json!(-2), 2, true)),
        ("prop high = x > 8;", "G !high", call("high", json!(1), 2, false)),
        ("prop low = not x >= 7;", "G low", call("low", json!(0), 2, true)),
        ("prop within = 0.75 <= x <= 9;", "G within", call("within", json!(0.25), 0, false)),
        ("", "G[3, 4](x * 2 < 10.1)", call("x * 2 < 10.1", json!(0.1), 4, false)),
        // None of these is one comparison that is demanded as it stands.
        ("prop low = x < 5; prop a = a;", "G(a | low)", json!([])),
        ("prop low = x < 5;", "G F[0, 3] low", json!([])),
        ("prop both = x < 9 and a < 9; prop same = x != 3;", "G(both & same)", json!([])),
        ("prop low = x < 5;", "G(x > 100 -> low)", json!([])),
    ] {
        assert_eq!(closest(props, formula, log, ""), expected, "{formula}");
    }
}

#[test]
fn a_clock_is_closest_at_the_end_of_a_silence() {
    let log = "time,x\n0,1\n3,1\n43,0\n44,0\n";
    for flags in ["", "--events events", "--fail-fast"] {
        assert_eq!(closest("prop fresh = age(x) < 100;", "G fresh", log, flags), call("fresh", json!(61), 42, false));
        assert_eq!(
            closest("prop brief = duration(x > 0) <= 50;", "G brief", log, flags),
            call("brief", json!(8), 42, false)
        );
    }
}

#[test]
fn it_is_the_least_margin_among_the_ticks_that_a_plain_reading_demands() {
    type Demanded = fn(&[bool], usize) -> bool;
    let formulae: [(&str, Demanded); 5] = [
        ("G(a -> low)", |a, tick| a[tick]),
        ("G(a -> G[2, 30] low)", |a, tick| (2..=30).any(|back| tick >= back && a[tick - back])),
        ("G(F[1, 40] a -> low)", |a, tick| a.iter().skip(tick + 1).take(40).any(|a| *a)),
        ("G(F a -> low)", |a, tick| a[tick..].contains(&true)),
        ("low W a", |a, tick| !a[..=tick].contains(&true)),
    ];
    let mut random = fastrand::Rng::with_seed(15);
    for (rows, rarity) in [(12, 4), (300, 40), (6_000, 900)] {
        let (mut log, mut a, mut margins) = ("time,x,a\n".to_owned(), Vec::new(), Vec::new());
        for row in 0..rows {
            let (x, holds) = (random.i64(..1_000_000).rem_euclid(1_000_000), random.u32(..rarity) == 0);
            log += &format!("{},{x},{}\n", a.len(), u8::from(holds));
            let length = if row + 1 < rows && random.u8(..10) == 0 { random.usize(1..50) } else { 1 };
            a.extend([holds].repeat(length));
            margins.extend([990_000 - x].repeat(length));
        }
        for (formula, is_demanded) in formulae {
            let least =
                (0..a.len()).filter(|&tick| is_demanded(&a, tick)).map(|tick| (margins[tick], tick as u64)).min();
            let expected = least.map_or(json!([]), |(margin, tick)| call("low", json!(margin), tick, margin <= 0));
            assert_eq!(
                closest("prop low = x < 990000; prop a = a;", formula, &log, ""),
                expected,
                "{formula}, {rows} rows"
            );
        }
    }
}

#[test]
fn the_text_report_gives_it_with_the_unit_of_the_signal() {
    let spec = "tick = 1s; component c from \"can.log\" { dbc = \"d.dbc\"; } property rule = G(Volts > 11.5);";
    let dbc = "BO_ 256 Pack: 1 N\n SG_ Volts : 0|8@1+ (0.1,0) [0|0] \"V\" N\n";
    let folder = Folder::with(&[("s", spec), ("d.dbc", dbc), ("can.log", "(1.0) can0 100#7D\n(2.0) can0 100#6E\n")]);
    let report = folder.run("check s").out;
    assert!(
        report.contains("Volts > 11.5 went 0.5 V past its limit at 2 s (tick 1)")
            && report.contains("Volts = 11 V  can.log:2"),
        "{report}"
    );
}
