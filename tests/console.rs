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
    terminal.press("\r");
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

fn signal(terminal: &Terminal, name: &str) {
    let command = format!("kill -{name} {}", terminal.child.process_id().unwrap());
    assert!(std::process::Command::new("sh").args(["-c", &command]).status().unwrap().success());
}

fn replay() -> Terminal {
    let mut terminal = Terminal::start(&[DECMON, "replay", "specs/drive.dmon", "traces/drive", "--mouse"], (80, 24));
    terminal.wait_for_index();
    terminal
}

#[test]
fn suspending_gives_the_terminal_back_and_resuming_draws_the_whole_screen() {
    let mut terminal = replay();
    terminal.settle();
    let before = terminal.text();
    for by_key in [true, false] {
        if by_key {
            terminal.press("\x1a")
        } else {
            signal(&terminal, "TSTP")
        }
        terminal.wait_until("the shell's screen", |screen| !screen.contains("quit"));
        terminal.settle();
        assert_restored(&terminal, &usual_modes());
        signal(&terminal, "CONT");
        terminal.wait_until("the same screen", |screen| screen == before);
        assert_ne!(modes(&terminal), usual_modes());
    }
    terminal.parser.process(b"\x1b[5;5Hgarbage");
    terminal.press("\x0c");
    terminal.wait_until("the same screen", |screen| screen == before);
}

#[test]
fn sigquit_and_a_second_sigterm_restore_the_terminal() {
    let mut terminal = Terminal::start(&["sh", "-c", &format!("ulimit -c 0; exec '{DECMON}' demo")], (80, 24));
    terminal.wait_for_index();
    signal(&terminal, "QUIT");
    assert_ne!(terminal.finish(), 0);
    assert_restored(&terminal, &usual_modes());
    // While the editor runs, the console cannot heed the first signal.
    let mut terminal = Terminal::start(&["env", "VISUAL=echo editing; sleep 5; :", DECMON, "demo"], (80, 24));
    terminal.wait_for_index();
    terminal.press("e");
    terminal.wait_for("editing");
    signal(&terminal, "TERM");
    std::thread::sleep(std::time::Duration::from_secs(1));
    signal(&terminal, "TERM");
    assert_eq!(terminal.finish(), 2);
    assert_restored(&terminal, &usual_modes());
}

#[test]
fn the_editor_gets_the_terminal_and_its_changes_are_loaded() {
    let folder = Folder::with(&[("my spec", NEVER_X), ("log.csv", "time,x\n0,0\n1,0\n")]);
    let editor = "VISUAL=echo 'property added = G x;' >>";
    let mut terminal =
        Terminal::start(&["env", editor, DECMON, "replay", folder.path("my spec").to_str().unwrap()], (80, 24));
    terminal.wait_for("held so far");
    terminal.press("e");
    terminal.wait_for("✘ added");
}

#[test]
fn a_dumb_terminal_is_refused_and_clicolor_turns_colours_off() {
    let mut terminal = Terminal::start(&["env", "TERM=dumb", DECMON, "demo"], (100, 24));
    assert_eq!(terminal.finish(), 2);
    assert!(terminal.text().contains("TERM is `dumb`") && !terminal.written.contains(&0x1b));
    for (setting, has_colour) in [("CLICOLOR=0", false), ("TERM=dumb", false), ("CLICOLOR=1", true)] {
        let mut terminal =
            Terminal::start(&["env", setting, DECMON, "check", "specs/paper.dmon", "traces/paper"], (100, 24));
        terminal.finish();
        assert_eq!(terminal.written.contains(&0x1b), has_colour, "{setting}");
    }
}

#[test]
fn watch_opens_a_folder_with_no_spec() {
    let folder = Folder::with(&[("rig.csv", "time,heat\n0.0,20\n0.5,21\n1.0,22\n")]);
    let mut terminal = Terminal::start(&[DECMON, "watch", folder.path("").to_str().unwrap()], (100, 30));
    terminal.wait_for("1 signal");
    terminal.press("\r");
    folder.append("rig.csv", "1.5,37.5\n2.0,37.5\n");
    terminal.wait_for("= 37.5");
    terminal.press("q");
    assert_eq!(terminal.finish(), 0);
}
