//! Latency, lag, idle cost and memory of `decmon check --follow`.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use crate::measure::{DECMON, case, check, cpu_seconds, median, peak_megabytes};
use crate::terminal::Terminal;

const FILES: usize = 8;

/// A follower of eight logs, in which a row with `a` set in the first is an incident.
struct Rig {
    child: Child,
    logs: Vec<File>,
    /// When each incident was printed.
    incidents: Receiver<Instant>,
    rows: u64,
}

impl Rig {
    fn start(root: &Path, name: &str) -> Rig {
        let components: String = (0..FILES)
            .map(|n| {
                format!("component c{n} from \"{n}.csv\" {{ time = time in us; prop a{n} = a; prop b{n} = b > 5; }}\n")
            })
            .collect();
        let rules: String =
            (0..FILES).map(|n| format!("property p{n} = G(a{n} -> b{} & X false);\n", (n + 1) % FILES)).collect();
        let spec = case(root, name, &format!("tick = 100us;\n{components}{rules}"));
        let mut logs: Vec<File> =
            (0..FILES).map(|n| File::create(spec.with_file_name(format!("{n}.csv"))).unwrap()).collect();
        logs.iter_mut().for_each(|log| log.write_all(b"time,a,b\n").unwrap());
        let mut child = check(&spec).arg("--follow").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let (lines, (sender, incidents)) = (BufReader::new(child.stdout.take().unwrap()).lines(), channel());
        std::thread::spawn(move || {
            lines
                .map_while(Result::ok)
                .filter(|line| line.starts_with('✘'))
                .try_for_each(|_| sender.send(Instant::now()))
        });
        let mut rig = Rig { child, logs, incidents, rows: 0 };
        rig.write(10, false);
        std::thread::sleep(Duration::from_millis(500));
        rig
    }

    /// Adds `count` rows to each log, of which the last but one may be an incident. Gives the time of the last write,
    /// which closes that row's tick.
    fn write(&mut self, count: u64, incident: bool) -> Instant {
        let (rows, mut written) = (self.rows..self.rows + count, Instant::now());
        for (n, log) in self.logs.iter_mut().enumerate() {
            // One cell in a thousand is unreadable, so that warnings pile up too.
            let b = |row: u64| if row % 1_000 == 999 { "oops" } else { ["1.5", "7.25"][(row / 7 % 2) as usize] };
            let text: String = rows
                .clone()
                .map(|row| {
                    format!("{},{},{}\n", row * 100, u8::from(incident && n == 0 && row + 2 == rows.end), b(row))
                })
                .collect();
            written = Instant::now();
            log.write_all(text.as_bytes()).unwrap();
        }
        self.rows = rows.end;
        written
    }

    /// The milliseconds from each write to its incident.
    fn lags(&self, writes: &[Instant]) -> Vec<f64> {
        writes.iter().map(|&write| (self.incidents.recv().unwrap() - write).as_secs_f64() * 1e3).collect()
    }

    /// Writes `count` rows to each log at every `period`.
    fn paced(&mut self, rounds: u32, period: Duration, count: u64) -> Vec<f64> {
        let start = Instant::now();
        let round = |round| {
            std::thread::sleep((period * round).saturating_sub(start.elapsed()));
            self.write(count, true)
        };
        let writes: Vec<Instant> = (0..rounds).map(round).collect();
        self.lags(&writes)
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).unwrap();
    }
}

/// The share of a core that a process uses over ten seconds, in percent.
fn load(process: u32) -> f64 {
    let before = cpu_seconds(process);
    std::thread::sleep(Duration::from_secs(10));
    (cpu_seconds(process) - before) * 10.0
}

pub fn run(root: &Path) {
    let mut rig = Rig::start(root, "paced");
    let lags = rig.paced(200, Duration::from_millis(23), 3);
    println!(
        "from the write that closes a tick to its incident: median {:.1} ms, worst {:.1} ms",
        median(lags.clone()),
        lags.iter().copied().fold(0.0, f64::max)
    );
    let lags = rig.paced(2_000, Duration::from_millis(10), 100);
    let [early, late] = [&lags[..200], &lags[1_800..]].map(|lags| median(lags.to_vec()));
    println!(
        "8 files at 10,000 rows a second each, for 20 s: median lag {early:.1} ms in the first 2 s, {late:.1} ms in the last"
    );
    println!("idle: {:.2}% of a core", load(rig.child.id()));
    let mut console = Terminal::start(&[DECMON, "watch", root.join("paced/spec.dmon").to_str().unwrap()], (200, 50));
    console.wait_for("all logs silent");
    console.settle();
    println!("idle, in the console: {:.2}% of a core", load(console.child.process_id().unwrap()));
    drop((rig, console));

    let mut rig = Rig::start(root, "long");
    for millions in [5, 25, 50] {
        while rig.rows * (FILES as u64) < millions * 1_000_000 {
            let writes = [(); 20].map(|()| rig.write(500, true));
            rig.lags(&writes);
        }
        println!(
            "after {millions} million rows and {} incidents: {:.1} MB",
            rig.rows / 500,
            peak_megabytes(rig.child.id()).unwrap_or(f64::NAN)
        );
    }
}
