//! Writes the sample traces: `cargo run --example traces`. The same seed gives the same files.

use std::path::Path;

use fastrand::Rng;

/// A row for every `period` milliseconds from `phase` to `end`, if `row` has one for that time in seconds.
fn rows(header: &str, (phase, period, end): (u32, usize, u32), mut row: impl FnMut(f64) -> Option<String>) -> String {
    let rows = (phase..=end).step_by(period).filter_map(|millis| row(f64::from(millis) / 1e3));
    header.lines().map(String::from).chain(rows).map(|line| line + "\n").collect()
}

/// A smooth curve through points of time and value.
fn curve(points: &[(f64, f64)], time: f64) -> f64 {
    let at = points.iter().rposition(|point| point.0 <= time).unwrap_or(0);
    let ((t0, v0), (t1, v1)) = (points[at], *points.get(at + 1).unwrap_or(&(f64::MAX, points[at].1)));
    let along = (time - t0) / (t1 - t0);
    v0 + (v1 - v0) * along * along * (3.0 - 2.0 * along)
}

fn during(spans: &[(f64, f64)], time: f64) -> bool {
    spans.iter().any(|span| (span.0..span.1).contains(&time))
}

fn drive(random: &mut Rng) -> Vec<(&'static str, String)> {
    const END: u32 = 240_000;
    #[rustfmt::skip]
    let speeds = [
        (0.0, 0.0), (16.0, 0.0), (30.0, 48.0), (50.0, 52.0), (62.0, 0.0), (72.0, 0.0), (86.0, 55.0), (104.0, 62.0),
        (124.0, 108.0), (160.0, 116.0), (180.0, 96.0), (196.0, 46.0), (212.0, 38.0), (226.0, 0.0),
    ];
    let chassis = rows("time,speed", (0, 50, END), |t| {
        let speed = curve(&speeds, t);
        Some(format!("{t:.2},{:.1}", speed + (speed - 30.0).max(0.0) * 0.01 * (random.f64() - 0.5)))
    });
    let mut seat = |timing, kilos: f64, seated: (f64, f64), belted: &[(f64, f64)]| {
        rows("time,weight,buckle", timing, |t| {
            let weight = if during(&[seated], t) { kilos + 3.0 * (random.f64() - 0.5) } else { 0.0 };
            Some(format!("{t:.2},{weight:.1},{}", if during(belted, t) { "closed" } else { "open" }))
        })
    };
    let driver = seat((0, 200, END), 78.0, (2.0, 236.0), &[(8.5, 231.0)]);
    let front = seat((30, 250, END), 64.0, (4.0, 234.0), &[(11.0, 93.4), (99.1, 229.0)]);
    let rear = seat((70, 1_000, END), 31.0, (65.0, 233.0), &[(70.0, 151.5), (160.0, 228.0)]);
    let chimes = [(94.1, 99.4), (154.6, 160.4)];
    let cluster = rows("time,chime", (10, 100, END), |t| {
        Some(format!("{t:.2},{}", if during(&chimes, t) { "on" } else { "off" }))
    });
    vec![
        ("chassis.csv", chassis),
        ("driver.csv", driver),
        ("front.csv", front),
        ("rear.csv", rear),
        ("cluster.csv", cluster),
    ]
}

fn rig(random: &mut Rng) -> Vec<(&'static str, String)> {
    const END: u32 = 60_000;
    let (on, shorts) = ([(2.0, 14.2), (17.0, 33.6), (36.0, 58.0)], [(14.0, 14.2), (33.0, 33.6)]);
    let supply = rows("Time (s),Output (V),Current (A)", (0, 20, END), |t| {
        let (volts, amps) = if during(&on, t) {
            (12.0, if during(&shorts, t) { 11.0 } else { 4.0 + (t / 3.0).sin() })
        } else {
            (0.0, 0.0)
        };
        Some(format!("{t:.2},{:.2},{:.2}", volts + 0.05 * random.f64(), amps + 0.1 * random.f64()))
    });
    let controller = rows("", (0, 50, END), |t| {
        let event = if [14.15, 33.55].contains(&t) {
            Some("WARN trip: overcurrent")
        } else {
            ((t * 2.0).fract() == 0.0).then_some("INFO alive")
        };
        event.map(|event| format!("[{t:8.3}] {event}"))
    });
    let thermometer = rows("", (100, 500, END), |t| {
        let celsius = curve(&[(0.0, 24.0), (34.0, 78.0), (60.0, 71.0)], t) + random.f64() * 0.4;
        (!during(&[(44.0, 49.0)], t)).then(|| format!(r#"{{"time":{t:.1},"winding":{{"celsius":{celsius:.1}}}}}"#))
    });
    vec![("supply.csv", supply), ("controller.log", controller), ("thermometer.jsonl", thermometer)]
}

fn main() -> std::io::Result<()> {
    let random = &mut Rng::with_seed(2012);
    let paper = [("a.csv", "a\n1\n1\n0\n0\n"), ("b.csv", "b\n1\n1\n0\n0\n"), ("c.csv", "c\n0\n1\n0\n0\n")];
    let paper = paper.map(|(name, text)| (name, text.to_owned())).to_vec();
    let patterns = [("a.csv", "p0,p3"), ("b.csv", "p1,p4"), ("c.csv", "p2,p5")].map(|(name, header)| {
        (
            name,
            rows(header, (1, 1, 60), |_| {
                Some(format!("{},{}", u8::from(random.u8(..4) == 0), u8::from(random.bool())))
            }),
        )
    });
    for (folder, files) in
        [("paper", paper), ("patterns", patterns.to_vec()), ("drive", drive(random)), ("rig", rig(random))]
    {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("traces").join(folder);
        std::fs::create_dir_all(&folder)?;
        files.iter().try_for_each(|(name, text)| std::fs::write(folder.join(name), text))?;
    }
    Ok(())
}
