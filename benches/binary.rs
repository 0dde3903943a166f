//! Five signals of large binary logs, against the Python reader of each format. The scripts are in `peers/`.

use std::path::Path;
use std::process::Command;

use crate::measure::{DECMON, case, check, megabytes, once, peer_script, side_by_side};

const TOPICS: [u8; 5] = [0, 4, 8, 14, 22];
const FORMATS: [(&str, &str); 6] = [
    ("ulog", "pyulog"),
    ("dataflash", "pymavlink"),
    ("blf", "python-can with cantools"),
    ("mcap", "mcap"),
    ("mdf", "asammdf"),
    ("mdf_packed", "asammdf"),
];

pub fn run(root: &Path) {
    for (format, peer) in FORMATS {
        let dbc = if format == "blf" { "dbc = \"bus.dbc\";" } else { "" };
        let component = |n| format!("component c{n} from \"log\" {{ {dbc} prop p{n} = T{n}.f1 < 60; }}\n");
        let rule = TOPICS.map(|n| format!("p{n}")).join(" & ");
        let spec =
            case(root, format, &format!("tick = 10ms;\n{}property rule = G({rule});", TOPICS.map(component).concat()));
        let folder = spec.parent().unwrap();
        let make = |size: &str| {
            peer_script("make.py").args([format, size]).arg(folder).status().is_ok_and(|status| status.success())
        };
        if !make("200") {
            println!("{format}: not measured, since Python or one of its packages is missing");
            continue;
        }
        let mut theirs = peer_script("read.py");
        theirs.arg(format).arg(folder);
        let mut found = String::new();
        let mut run_peer = || {
            let start = std::time::Instant::now();
            found = String::from_utf8(theirs.output().unwrap().stdout).unwrap();
            start.elapsed().as_secs_f64()
        };
        let [ours, other] = side_by_side(3, [&mut || once(&mut check(&spec)), &mut run_peer]);
        assert_eq!(found.trim(), highest(folder), "{format} is not read as {peer} reads it");
        let (size, memory) = (folder.join("log").metadata().unwrap().len() / 1_000_000, megabytes(&mut check(&spec)));
        println!(
            "{format}, {size} MB: {ours:.2} s and {memory:.0} MB; {peer} {other:.2} s, {:.1} times as long",
            other / ours
        );
        if std::env::var_os("GIGABYTE").is_some() && make("1000") {
            println!("  at 1 GB: {:.0} MB", megabytes(&mut check(&spec)));
        }
        std::fs::remove_dir_all(folder).unwrap();
    }
}

/// The highest value of each signal, as the peer's script prints them.
fn highest(folder: &Path) -> String {
    let mut command = Command::new(DECMON);
    command.current_dir(folder).args(["signals", "log", "--format", "json"]).args(TOPICS.map(|n| format!("T{n}.f1")));
    if folder.join("bus.dbc").exists() {
        command.args(["--dbc", "bus.dbc"]);
    }
    let lines = String::from_utf8(command.output().unwrap().stdout).unwrap();
    let max =
        |line| format!("{:.3}", serde_json::from_str::<serde_json::Value>(line).unwrap()["max"].as_f64().unwrap());
    lines.lines().map(max).collect::<Vec<_>>().join(" ")
}
