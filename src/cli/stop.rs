//! What ends a run: a signal, or the time that `--for` gives it.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::error::{Error, Result};
use crate::report::Exit;
use crate::units::Nanos;

/// Signals within this time count as one. `timeout` sends its signal to the process, and again to its group.
const MOMENT: Duration = Duration::from_millis(500);
const LOOK_EVERY: Duration = Duration::from_millis(100);

/// A flag that SIGINT, SIGTERM and SIGHUP set, and the end of `limit`. A later SIGINT or SIGTERM ends the process at once.
pub fn flag(limit: Option<Nanos>) -> Result<Arc<AtomicBool>> {
    let (stop, is_overdue) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(false)));
    let failed = |cause| Error::new(format!("cannot handle signals: {cause}"));
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, Exit::Failed as i32, is_overdue.clone()).map_err(failed)?;
        flag::register(signal, stop.clone()).map_err(failed)?;
    }
    #[cfg(unix)]
    if !ignores_hangups() {
        flag::register(signal_hook::consts::SIGHUP, stop.clone()).map_err(failed)?;
    }
    let (watched, start) = (stop.clone(), Instant::now());
    std::thread::spawn(move || {
        while !watched.load(Ordering::Relaxed) {
            let left = limit.map_or(LOOK_EVERY, |limit| limit.duration().saturating_sub(start.elapsed()));
            watched.fetch_or(left.is_zero(), Ordering::Relaxed);
            std::thread::sleep(left.min(LOOK_EVERY));
        }
        std::thread::sleep(MOMENT);
        is_overdue.store(true, Ordering::Relaxed);
    });
    Ok(stop)
}

/// Ends the process if its terminal goes away. The console would otherwise wait for a key for ever, at full speed, and
/// there is nowhere left to show a report.
pub fn exit_with_the_terminal() {
    if std::io::stdout().is_terminal() {
        std::thread::spawn(|| {
            while std::io::stdout().is_terminal() {
                std::thread::sleep(MOMENT);
            }
            // The run may yet end by itself, and remove its temporary files.
            std::thread::sleep(MOMENT);
            std::process::exit(Exit::Failed as i32);
        });
    }
}

/// Whether it was started so, as by `nohup`. Safe code can ask that only of Linux. Elsewhere it goes by `nohup` taking
/// the output off the terminal.
#[cfg(unix)]
fn ignores_hangups() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    match status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok()) {
        Some(ignored) => ignored >> (signal_hook::consts::SIGHUP - 1) & 1 == 1,
        None => !std::io::stdout().is_terminal(),
    }
}
