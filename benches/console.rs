//! How quickly the console answers, from a key in a real pseudo-terminal to the changed screen.

use std::path::Path;
use std::time::Instant;

use crate::measure::{DECMON, check, flags_case, median, peak_megabytes};
use crate::terminal::Terminal;

/// The milliseconds from some keys to a screen that is `ready`. The terminal's own parsing is part of it.
fn answer(terminal: &mut Terminal, keys: &str, ready: impl Fn(&str) -> bool) -> f64 {
    let start = Instant::now();
    terminal.press(keys);
    terminal.wait_until(keys, ready);
    let time = start.elapsed().as_secs_f64() * 1e3;
    while terminal.receive(std::time::Duration::from_millis(10)).is_ok() {}
    time
}

fn summary(what: &str, times: Vec<f64>) {
    println!(
        "{what}: median {:.1} ms, worst {:.1} ms of {}",
        median(times.clone()),
        times.iter().copied().fold(0.0, f64::max),
        times.len()
    );
}

pub fn run(root: &Path) {
    const TICKS: u64 = 10_000_000;
    let spec = flags_case(root, TICKS);
    let start = Instant::now();
    let mut terminal = Terminal::start(&[DECMON, "replay", spec.to_str().unwrap()], (200, 50));
    terminal.wait_for("quit");
    println!("10,000,000 ticks at 200×50: first frame after {:.0} ms", start.elapsed().as_secs_f64() * 1e3);
    terminal.wait_for_index();
    println!("indexed after {:.1} s", start.elapsed().as_secs_f64());
    let (mut random, mut seeks, mut zooms) = (fastrand::Rng::with_seed(1), Vec::new(), Vec::new());
    let scale = |screen: &str| screen.lines().find(|line| line.contains("Messages")).map(str::to_owned);
    terminal.press("0");
    terminal.settle();
    while !terminal.text().contains("10 columns") {
        for tick in [(); 10].map(|()| random.u64(..TICKS)) {
            seeks.push(answer(&mut terminal, &format!(":{tick}\r"), |screen| {
                screen.lines().next().is_some_and(|header| header.replace(',', "").contains(&format!("tick {tick} ")))
            }));
        }
        let before = scale(&terminal.text());
        zooms.push(answer(&mut terminal, "+", |screen| scale(screen) != before));
    }
    summary("seek, at every zoom", seeks);
    summary("zoom", zooms);
    terminal.press("0");
    terminal.settle();
    // A change of speed alters one word, and the whole frame is drawn for it.
    let frames = [("]", "2×"), ("[", "1×")]
        .repeat(50)
        .into_iter()
        .map(|(key, speed)| answer(&mut terminal, key, |screen| screen.contains(speed)));
    summary("frame, with the whole log on the axis", frames.collect());
    println!("memory: {:.0} MB", peak_megabytes(terminal.child.process_id().unwrap()).unwrap_or(f64::NAN));
    drop(terminal);
    let page = check(&spec).args(["--format", "html"]).output().unwrap().stdout;
    println!("the page of that log: {:.2} MB", page.len() as f64 / 1e6);
}
