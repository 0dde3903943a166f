//! What ends a run: a signal, or the time that `--for` gives it.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::console;
use crate::error::{Error, Result};
use crate::report::Exit;
use crate::units::Nanos;

/// Signals within this time count as one. `timeout` sends its signal to the process, and again to its group.
const MOMENT: Duration = Duration::from_millis(500);
const LOOK_EVERY: Duration = Duration::from_millis(100);

/// A flag that SIGINT, SIGTERM and SIGHUP set, and the end of `limit`. A later SIGINT or SIGTERM ends the process at
/// once, and so does SIGQUIT; the terminal is restored first.
///
/// The console also ends the process if its terminal goes away. It would otherwise wait for a key for ever, at full
/// speed, and there is nowhere left to show a report.
pub fn flag(limit: Option<Nanos>, is_console: bool) -> Result<Arc<AtomicBool>> {
    let [stop, signalled, quit] = [(); 3].map(|()| Arc::new(AtomicBool::new(false)));
    let register = |signal, flag: &Arc<AtomicBool>| {
        flag::register(signal, flag.clone()).map_err(|cause| Error::new(format!("cannot handle signals: {cause}")))
    };
    for signal in [SIGINT, SIGTERM] {
        register(signal, &stop)?;
        register(signal, &signalled)?;
    }
    #[cfg(unix)]
    {
        register(signal_hook::consts::SIGQUIT, &quit)?;
        if !ignores_hangups() {
            register(signal_hook::consts::SIGHUP, &stop)?;
        }
    }
    let watched = stop.clone();
    let needs_terminal = is_console && std::io::stdout().is_terminal();
    let (start, mut stopped_at, mut terminal_seen) = (Instant::now(), None, Instant::now());
    std::thread::spawn(move || {
        loop {
            let left = limit.map_or(LOOK_EVERY, |limit| limit.duration().saturating_sub(start.elapsed()));
            let is_stopped = watched.fetch_or(left.is_zero(), Ordering::Relaxed) || left.is_zero();
            let is_overdue = is_stopped && stopped_at.get_or_insert_with(Instant::now).elapsed() >= MOMENT;
            if !needs_terminal || std::io::stdout().is_terminal() {
                terminal_seen = Instant::now();
            }
            // Without its terminal the run may yet end by itself, and remove its temporary files.
            let is_abandoned = terminal_seen.elapsed() >= 2 * MOMENT;
            if quit.load(Ordering::Relaxed) || is_abandoned || (signalled.swap(false, Ordering::Relaxed) && is_overdue)
            {
                end_at_once(quit.load(Ordering::Relaxed));
            }
            std::thread::sleep(if is_stopped { LOOK_EVERY } else { left.min(LOOK_EVERY) });
        }
    });
    Ok(stop)
}

fn end_at_once(by_sigquit: bool) -> ! {
    // Restoring waits for standard output, which a stuck frame may hold.
    let restoring = std::thread::spawn(console::restore_terminal);
    let since = Instant::now();
    while !restoring.is_finished() && since.elapsed() < MOMENT {
        std::thread::sleep(Duration::from_millis(2));
    }
    if by_sigquit {
        #[cfg(unix)]
        drop(signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGQUIT));
    }
    signal_hook::low_level::exit(Exit::Failed as i32)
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
