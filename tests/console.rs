//! The console in a real pseudo-terminal.
#![cfg(unix)]

mod support;
#[path = "support/terminal.rs"]
mod terminal;

use support::{DECMON, Folder, NEVER_X};
use terminal::Terminal;

fn assert_restored(terminal: &Terminal, before: &str) {
    let screen = terminal.parser.screen();
    assert!(!screen.alternate_screen() && !screen.hide_cursor());
    assert_eq!(screen.mouse_protocol_mode(), vt100::MouseProtocolMode::None);
    assert_eq!(modes(terminal), before);
}

fn modes(terminal: &Terminal) -> String {
    format!("{:?}", terminal.master.get_termios().unwrap().local_flags)
}

/// The modes of a terminal that nothing has touched.
fn usual_modes() -> String {
    modes(&Terminal::start(&["true"], (80, 24)))
}

#[test]
fn a_replay_jumps_to_an_incident_quits_and_leaves_its_summary() {
    let mut terminal = Terminal::start(&[DECMON, "replay", "specs/drive.dmon", "traces/drive", "--mouse"], (80, 24));
    terminal.wait_for_index();
    assert!(terminal.parser.screen().alternate_screen() && modes(&terminal) != usual_modes());
    terminal.press("nn\r");
    terminal.wait_for("front.csv:376");
    terminal.settle();
    let written = terminal.written.len();
    terminal.settle();
    assert_eq!(terminal.written.len(), written, "an idle console draws nothing");
    terminal.press("q");
    assert_eq!(terminal.finish(), 1);
    assert_restored(&terminal, &usual_modes());
    let summary = support::decmon("check specs/drive.dmon traces/drive").out;
    assert!(terminal.text().ends_with(summary.lines().last().unwrap()), "{}", terminal.text());
}

#[test]
fn sigterm_restores_the_terminal_of_the_live_demo() {
    let mut terminal = Terminal::start(&[DECMON, "demo", "--live", "--mouse"], (120, 40));
    terminal.wait_for("holds φ");
    std::process::Command::new("sh")
        .args(["-c", &format!("kill {}", terminal.child.process_id().unwrap())])
        .status()
        .unwrap();
    assert_eq!(terminal.finish(), 0, "{}", terminal.text());
    assert_restored(&terminal, &usual_modes());
    assert!(terminal.text().contains("4 properties"));
}

#[test]
fn keys_work_while_standard_input_is_a_log_and_a_reload_keeps_the_pipe() {
    let spec = NEVER_X.replace("log.csv", "-");
    let folder = Folder::with(&[("s", &spec)]);
    assert!(std::process::Command::new("mkfifo").arg(folder.path("fifo")).status().unwrap().success());
    let command = format!("cd '{}' && exec '{DECMON}' watch s < fifo", folder.path("").display());
    let mut terminal = Terminal::start(&["sh", "-c", &command], (100, 30));
    let mut pipe = std::fs::File::create(folder.path("fifo")).unwrap();
    let mut write = |rows: &str| std::io::Write::write_all(&mut pipe, rows.as_bytes()).unwrap();
    write("time,x\n0,0\n1,1\n2,0\n");
    terminal.wait_for("calm violated at 1 s");
    terminal.press("\r");
    terminal.wait_for("standard input:3");
    folder.append("s", "property still = G !x;");
    terminal.wait_for("spec reloaded");
    write("3,1\n4,0\n");
    terminal.wait_for("violated at 3 s");
    terminal.press("\x03");
    assert_eq!(terminal.finish(), 1);
    assert!(
        String::from_utf8_lossy(&terminal.written).contains("1 property: 1 violated"),
        "the first run is reported too"
    );
}
