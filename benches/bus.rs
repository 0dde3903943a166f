//! Nodes as processes, with a NATS server and an observer, all on this machine.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::channel;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::measure::{DECMON, case, cpu_seconds, flag, median, peak_megabytes, table};
use crate::server::Server;

pub fn run(root: &Path) {
    let Some(server) = Server::start() else { return };
    live(root, &server, 8, 10_000, 40);
    live(root, &server, 32, 1_000, 20);
    for strategy in ["paper", "token", "quiet", "hub"] {
        recorded(root, &server, strategy, if strategy == "hub" { 1_000_000 } else { 10_000 });
    }
}

fn decmon(command: &str, spec: &Path, server: &Server, flags: &[&str]) -> Child {
    let run = spec.parent().unwrap().file_name().unwrap();
    let mut all = Command::new(DECMON);
    all.arg(command).arg(spec).args(["--bus", &server.url(), "--run"]).arg(run).args(flags);
    let output = if command == "node" { Stdio::null } else { Stdio::piped };
    all.stdout(output()).stderr(output()).spawn().unwrap()
}

fn report(observer: Child) -> Value {
    let report: Value = serde_json::from_slice(&observer.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(report["warnings"], Value::Array(Vec::new()));
    report
}

fn print_bytes(report: &Value, spec: &Path) {
    let logs = std::fs::read_dir(spec.parent().unwrap()).unwrap().flatten().filter(|file| file.path() != spec);
    let logs: u64 = logs.map(|file| file.metadata().unwrap().len()).sum();
    let share = |kind: &str| 100.0 * report["bus"]["bytes"][kind].as_f64().unwrap() / logs as f64;
    let [monitors, reference, time] = ["monitors", "reference", "timekeeping"].map(share);
    println!(
        "  of the logs' {logs} bytes: monitors {monitors:.2}%, reference {reference:.1}%, keeping time {time:.2}%"
    );
}

/// Each node's log has a time and four numbers. Every quarter of a second, one row of each breaks the one rule that
/// needs them all. The delay is from writing the row that closes that tick to the observer's line.
fn live(root: &Path, server: &Server, count: usize, rate: u64, seconds: u64) {
    let component = |n| format!("component c{n} from \"{n}.csv\" {{ prop hot{n} = temp > 90; }}\n");
    let all_hot = (0..count).map(|n| format!("hot{n}")).collect::<Vec<_>>().join(" & ");
    let components: String = (0..count).map(component).collect();
    let text = format!("tick = {}us; patience = 20s;\n{components}property cool = G !({all_hot});", 1_000_000 / rate);
    let spec = case(root, &format!("live{count}"), &text);
    let mut logs: Vec<File> =
        (0..count).map(|n| File::create(spec.with_file_name(format!("{n}.csv"))).unwrap()).collect();
    logs.iter_mut().for_each(|log| log.write_all(b"time_us,temp,volts,amps,rpm\n").unwrap());
    let mut nodes: Vec<Child> =
        (0..count).map(|n| decmon("node", &spec, server, &["--follow", "--component", &format!("c{n}")])).collect();
    let mut observer = decmon("check", &spec, server, &["--follow", "--format", "json"]);
    let (lines, (sender, announced)) = (BufReader::new(observer.stderr.take().unwrap()).lines(), channel());
    std::thread::spawn(move || {
        lines
            .map_while(Result::ok)
            .filter(|line| line.contains("violated at"))
            .try_for_each(|_| sender.send(Instant::now()))
    });
    std::thread::sleep(Duration::from_secs(2));

    let (start, mut random, mut row, mut written) = (Instant::now(), fastrand::Rng::with_seed(1), 0, Vec::new());
    let is_hot = |row: u64| row % (rate / 4) == rate / 8;
    let peaks = |nodes: &[Child]| {
        [
            nodes.iter().filter_map(|node| peak_megabytes(node.id())).fold(0.0, f64::max),
            peak_megabytes(observer.id()).unwrap(),
        ]
    };
    let (mut early_peaks, server_before) = (None, cpu_seconds(server.id()));
    while row < rate * seconds {
        std::thread::sleep(Duration::from_millis(2));
        let due = row..((start.elapsed().as_secs_f64() * rate as f64) as u64).min(rate * seconds);
        for log in &mut logs {
            let line = |row| {
                let temp = if is_hot(row) { 95.5 } else { 20.0 + random.f64() * 60.0 };
                format!(
                    "{},{temp:.2},{:.3},{:.3},{}\n",
                    row * (1_000_000 / rate),
                    12.0 + random.f64(),
                    random.f64(),
                    random.u16(..)
                )
            };
            log.write_all(due.clone().map(line).collect::<String>().as_bytes()).unwrap();
        }
        written.extend(due.clone().filter(|&row| row > 0 && is_hot(row - 1)).map(|_| Instant::now()));
        row = due.end;
        early_peaks = early_peaks.or_else(|| (row > rate * seconds / 4).then(|| peaks(&nodes)));
    }
    let delay = |written: &Instant| {
        announced.recv_timeout(Duration::from_secs(60)).unwrap().saturating_duration_since(*written)
    };
    let delays: Vec<f64> = written.iter().map(|written| delay(written).as_secs_f64() * 1e3).collect();
    let (late_peaks, early_peaks, quarter) = (peaks(&nodes), early_peaks.unwrap(), delays.len() / 4);
    let cpu = [
        nodes.iter().map(|node| cpu_seconds(node.id())).sum(),
        cpu_seconds(observer.id()),
        cpu_seconds(server.id()) - server_before,
    ];
    nodes.iter().for_each(|node| {
        assert!(Command::new("kill").args(["-INT", &node.id().to_string()]).status().unwrap().success())
    });
    let report = report(observer);
    nodes.iter_mut().for_each(|node| assert!(matches!(node.wait().unwrap().code(), Some(0 | 1))));
    assert_eq!(report["properties"][0]["violations"], written.len());

    println!("{count} nodes at {rate} rows a second each, for {seconds} s");
    let [all, first, last] =
        [&delays[..], &delays[..quarter], &delays[delays.len() - quarter..]].map(|part| median(part.to_vec()));
    println!(
        "  row to the observer's line: median {all:.1} ms; {first:.1} in the first quarter, {last:.1} in the last"
    );
    println!("  tick to the hub's verdict: {}", report["bus"]["properties"][0]["wall_delay"]);
    println!(
        "  MB of the largest node and the observer: {early_peaks:.1?} after a quarter, {late_peaks:.1?} at the end"
    );
    println!("  cores for all nodes, the observer and the server: {:.2?}", cpu.map(|used| used / seconds as f64));
    print_bytes(&report, &spec);
}

/// Three nodes with one flag each, and a rule that is never decided.
fn recorded(root: &Path, server: &Server, strategy: &str, rows: u64) {
    let components: String =
        ["a", "b", "c"].map(|name| format!("component {name} from \"{name}.csv\" {{ prop {name} = on; }}\n")).concat();
    let spec = case(root, strategy, &format!("tick = 1s;\n{components}property answered = G(a -> F(b & c));"));
    for (skipped, name) in ["a", "b", "c"].into_iter().enumerate() {
        table(&spec.with_file_name(format!("{name}.csv")), "time_s,on", rows, |random, _, line| {
            flag(random.u64(..) >> skipped & 1 == 1, line)
        });
    }
    let start = Instant::now();
    for mut node in
        ["a", "b", "c"].map(|name| decmon("node", &spec, server, &["--component", name, "--strategy", strategy]))
    {
        assert!(node.wait().unwrap().success());
    }
    println!("{strategy}, three nodes: {:.0} ticks a second", rows as f64 / start.elapsed().as_secs_f64());
    print_bytes(&report(decmon("check", &spec, server, &["--format", "json", "--strategy", strategy])), &spec);
}
