//! Generated logs, and the time and memory of a process.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use fastrand::Rng;

pub const DECMON: &str = env!("CARGO_BIN_EXE_decmon");

/// Two properties, with one component for each flag.
pub const FLAGS_SPEC: &str = "tick = 1s;
    component A from \"log.csv\" { prop a = a; }
    component B from \"log.csv\" { prop b = b; }
    component C from \"log.csv\" { prop c = c; }
    property invariant = G(a -> b | c);
    property deadline = G(a -> F[0, 5] b);";

/// Writes a table whose first column counts the rows, and whose other cells `cell` makes.
pub fn table(path: &Path, header: &str, rows: u64, mut cell: impl FnMut(&mut Rng, usize, &mut String)) {
    let (mut out, mut random, mut line) =
        (BufWriter::new(File::create(path).unwrap()), Rng::with_seed(1), String::new());
    writeln!(out, "{header}").unwrap();
    let columns = header.matches(',').count();
    for row in 0..rows {
        line.clear();
        write!(line, "{row}").unwrap();
        for column in 0..columns {
            line.push(',');
            cell(&mut random, column, &mut line);
        }
        writeln!(out, "{line}").unwrap();
    }
}

pub fn flag(holds: bool, line: &mut String) {
    line.push(if holds { '1' } else { '0' });
}

/// A folder with a spec in it. Gives the spec's path.
pub fn case(root: &Path, name: &str, spec: &str) -> PathBuf {
    std::fs::create_dir_all(root.join(name)).unwrap();
    std::fs::write(root.join(name).join("spec.dmon"), spec).unwrap();
    root.join(name).join("spec.dmon")
}

/// A time and three flags, each true half the time.
pub fn flags_case(root: &Path, rows: u64) -> PathBuf {
    let spec = case(root, &format!("flags{rows}"), FLAGS_SPEC);
    table(&spec.with_file_name("log.csv"), "#time,a,b,c", rows, |random, _, line| flag(random.bool(), line));
    spec
}

pub fn check(spec: &Path) -> Command {
    let mut command = Command::new(DECMON);
    command.arg("check").arg(spec);
    command
}

/// The seconds that a whole process takes, with its output thrown away.
pub fn once(command: &mut Command) -> f64 {
    let start = Instant::now();
    let status = command.stdout(Stdio::null()).status().unwrap();
    assert!(matches!(status.code(), Some(0 | 1)), "{command:?} failed");
    start.elapsed().as_secs_f64()
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The median of each job over several rounds. The jobs take turns, so that they meet the same machine.
pub fn side_by_side<const N: usize>(rounds: usize, mut jobs: [&mut dyn FnMut() -> f64; N]) -> [f64; N] {
    let times: Vec<[f64; N]> = (0..rounds).map(|_| jobs.each_mut().map(|job| job())).collect();
    std::array::from_fn(|job| median(times.iter().map(|round| round[job]).collect()))
}

pub fn seconds(command: &mut Command) -> f64 {
    side_by_side(3, [&mut || once(command)])[0]
}

/// The most memory that a running process has had, in MB.
pub fn peak_megabytes(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    Some(status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<f64>().ok()? * 1_024.0 / 1e6)
}

/// The CPU seconds that a running process has used, over all its threads.
pub fn cpu_seconds(process: u32) -> f64 {
    let threads = std::fs::read_dir(format!("/proc/{process}/task")).into_iter().flatten().flatten();
    let nanos = |thread: std::fs::DirEntry| {
        std::fs::read_to_string(thread.path().join("schedstat")).ok()?.split(' ').next()?.parse::<f64>().ok()
    };
    threads.filter_map(nanos).sum::<f64>() / 1e9
}

/// The peak memory of a command, in a run of its own.
pub fn megabytes(command: &mut Command) -> f64 {
    let (mut child, mut peak) = (command.stdout(Stdio::null()).spawn().unwrap(), f64::NAN);
    while child.try_wait().unwrap().is_none() {
        peak = peak_megabytes(child.id()).unwrap_or(peak);
        std::thread::sleep(Duration::from_micros(500));
    }
    peak
}

/// One of the Python scripts in `peers/`.
pub fn peer_script(name: &str) -> Command {
    let mut command = Command::new("python3");
    command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/peers").join(name));
    command
}
