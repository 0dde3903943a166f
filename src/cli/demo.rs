//! `decmon demo`: the simulated drive, unpacked into a temporary folder.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use super::args::{Bus, Demo, Length, Live, Opening, SpecAndLogs};
use super::commands;
use crate::error::{Error, Result};
use crate::report::Exit;
use crate::tools::feed::Feeder;

const SPEC: &str = include_str!("../../specs/drive.dmon");

const LOGS: [(&str, &str); 5] = [
    ("chassis.csv", include_str!("../../traces/drive/chassis.csv")),
    ("driver.csv", include_str!("../../traces/drive/driver.csv")),
    ("front.csv", include_str!("../../traces/drive/front.csv")),
    ("rear.csv", include_str!("../../traces/drive/rear.csv")),
    ("cluster.csv", include_str!("../../traces/drive/cluster.csv")),
];

/// How much faster than real time the live demo drives.
const SPEED: f64 = 4.0;

pub fn run(args: &Demo) -> Result<Exit> {
    let scratch = tempfile::Builder::new().prefix("decmon-demo").tempdir();
    let scratch = scratch.map_err(|cause| Error::io("make a folder in", &std::env::temp_dir(), &cause))?;
    let spec = scratch.path().join("drive.dmon");
    let recorded = scratch.path().join("drive");
    let live = scratch.path().join("live");
    let write = |path: &Path, text| std::fs::write(path, text).map_err(|cause| Error::io("write", path, &cause));
    write(&spec, SPEC)?;
    std::fs::create_dir(&recorded).map_err(|cause| Error::io("make", &recorded, &cause))?;
    LOGS.iter().try_for_each(|(name, text)| write(&recorded.join(name), text))?;
    // Its violations are what the demo is there to show, so they are no failure.
    let forgive = |exit| if exit == Exit::Violated { Exit::Passed } else { exit };
    if !args.live {
        return commands::console(
            &SpecAndLogs { spec, dir: Some(recorded) },
            &args.console,
            None,
            &Opening::default(),
            &Bus::default(),
        )
        .map(forgive);
    }
    let feeder = Feeder::new(&recorded, &live, None)?;
    let stop = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| feeder.run(SPEED, &stop, &|_| {}));
        let settings = Live { keep: Length::Ticks(1_000_000), from_end: false, limit: None };
        let exit = commands::console(
            &SpecAndLogs { spec, dir: Some(live) },
            &args.console,
            Some(&settings),
            &Opening::default(),
            &Bus::default(),
        );
        stop.store(true, Ordering::Relaxed);
        exit.map(forgive)
    })
}
