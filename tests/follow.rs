//! `decmon check --follow`, on files and pipes that are written while it runs.
#![cfg(unix)]

mod support;

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use support::{Folder, NEVER_X, ROOT, Ran};

/// Only a broken run waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// A follower that prints a JSON report at the end, and announces incidents on standard error.
struct Follower(Child, Receiver<String>);

impl Follower {
    fn start(folder: &Folder, flags: &str) -> Follower {
        let mut child = folder.command(&format!("check s --follow --format json {flags}")).spawn().unwrap();
        let (lines, (sender, receiver)) = (BufReader::new(child.stderr.take().unwrap()).lines(), channel());
        std::thread::spawn(move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Follower(child, receiver)
    }

    fn wait_for(&self, words: &str) {
        while !self.1.recv_timeout(PATIENCE).unwrap_or_else(|_| panic!("it never said {words}")).contains(words) {}
    }

    fn signal(self, name: &str) -> Ran {
        assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.0.id())]).status().unwrap().success());
        self.end()
    }

    fn end(self) -> Ran {
        Ran::of(self.0.wait_with_output().unwrap())
    }
}

#[test]
fn incidents_and_events_come_at_once_and_a_signal_brings_the_report() {
    for signal in ["INT", "TERM"] {
        let folder = Folder::with(&[("s", NEVER_X)]);
        let follower = Follower::start(&folder, "later --events events");
        folder.append("later/log.csv", "time,x\n0,0\n1,1\n2,0\n");
        follower.wait_for("calm violated at 1 s (tick 1)");
        assert!(folder.read("events").contains("\"verdict\":\"violated\""));
        folder.append("later/log.csv", "3,1\n");
        let ran = follower.signal(signal);
        assert_eq!((ran.code, ran.json()), (1, folder.run("check s later --format json").json()));
    }
}

#[test]
fn a_burst_of_a_million_rows_is_read_whole() {
    let folder = Folder::with(&[("s", NEVER_X), ("log.csv", "time,x\n0,1\n1,0\n")]);
    let follower = Follower::start(&folder, "");
    follower.wait_for("violated");
    folder.append("log.csv", (2..1_000_002).map(|n| format!("{n},{}\n", u8::from(n % 1_000 == 0))).collect::<String>());
    let report = follower.signal("INT").json();
    assert_eq!((&report["ticks"], &report["properties"][0]["violations"]), (&1_000_002.into(), &1_001.into()));
}

/// Writes through a memory map, or over some network file systems, send no event. Nor do those to a link's target
/// in a folder that is not watched.
#[test]
fn the_timer_finds_rows_that_no_event_announces() {
    let folder = Folder::with(&[("s", NEVER_X), ("elsewhere/real.csv", "time,x\n0,1\n1,0\n")]);
    std::os::unix::fs::symlink("elsewhere/real.csv", folder.path("log.csv")).unwrap();
    let follower = Follower::start(&folder, "");
    follower.wait_for("(tick 0)");
    folder.append("elsewhere/real.csv", "2,1\n3,0\n");
    follower.wait_for("(tick 2)");
    assert_eq!(follower.signal("INT").code, 1);
}

#[test]
fn a_fed_recording_gives_the_report_of_its_replay() {
    let folder = Folder::with(&[(
        "s",
        &std::fs::read_to_string(format!("{ROOT}/specs/rig.dmon")).unwrap().replace("patience = 1s", "patience = 1h"),
    )]);
    let follower = Follower::start(&folder, "live");
    assert_eq!(folder.run(&format!("feed {ROOT}/traces/rig live --speed 100")).code, 0);
    follower.wait_for("cool violated");
    assert_eq!(follower.signal("INT").json(), folder.run("check s live --format json").json());
}

#[test]
fn from_end_skips_old_rows_and_fail_fast_stops_at_the_first_violation() {
    let spec = NEVER_X.replace("tick = 1s;", "tick = 1s; patience = 50ms;");
    let folder = Folder::with(&[("s", &spec), ("log.csv", "x,time\n1,0\ntime,x\n2,")]);
    let follower = Follower::start(&folder, "--from-end --fail-fast");
    follower.wait_for("has no rows yet");
    folder.append("log.csv", "0\n3,0\n4,1\n5,1\n6,0\n");
    let report = follower.end().json();
    let cause = &report["properties"][0]["incidents"][0]["cause"]["propositions"][0]["columns"][0];
    assert_eq!((&report["start"], &report["ticks"], &cause["line"]), (&2.into(), &3.into(), &6.into()));
}

#[test]
fn wall_time_lets_a_deadline_expire_when_all_is_silent() {
    let rule = "prop ask = seen(ask); prop answer = answer; } property p = G(ask -> F[0, 100ms] answer);";
    for (settings, log) in [
        ("wall_clock = true; patience = 20ms; component c from \"log.csv\" {", "time,ask,answer\n5.0,1,0\n"),
        ("component c from \"log.csv\" { time = arrival;", "ask,answer\n1,0\n"),
    ] {
        let folder = Folder::with(&[("s", &format!("tick = 10ms; {settings} {rule}")), ("log.csv", log)]);
        let follower = Follower::start(&folder, "");
        follower.wait_for("(tick 10)");
        assert_eq!(follower.signal("INT").code, 1);
    }
}

#[test]
fn standard_input_and_named_pipes_are_logs() {
    let spec = "tick = 1s; patience = 1h;
        component a from \"-\" { pattern = '(?<time>.*) a=(?<x>.)'; prop x = x; }
        component b from \"-\" { pattern = '(?<time>.*) b=(?<y>.)'; prop y = y; }
        component c from \"fifo\" { prop z = z; }
        property p = G !(x & y & z);";
    let folder = Folder::with(&[("s", spec)]);
    assert!(Command::new("mkfifo").arg(folder.path("fifo")).status().unwrap().success());
    let mut follower = Follower::start(&folder, "");
    follower.0.stdin.as_mut().unwrap().write_all(b"0.0 a=1\n0.0 b=1\n9.0 a=1\n9.0 b=1\n").unwrap();
    folder.append("fifo", "time,z\n0.0,1\n1.0,0\n");
    follower.wait_for("(tick 0)");
    folder.append("fifo", "time,z\n4.0,1\n5.0,0\n");
    follower.wait_for("(tick 4)");
    assert_eq!(follower.signal("TERM").json()["properties"][0]["violations"], 2);

    let folder = Folder::with(&[("s", &NEVER_X.replace("log.csv", "-"))]);
    for command in ["check s", "check s --follow"] {
        let mut child = folder.command(command).spawn().unwrap();
        child.stdin.take().unwrap().write_all(b"time,x\n0,0\n1,1\n").unwrap();
        assert!(Ran::of(child.wait_with_output().unwrap()).out.contains("x = 1  standard input:3"));
    }
}

/// Has `save` write a log of four rows and then of eight, and checks that each row was read once.
fn follows_a_logger(settings: &str, save: impl Fn(&Folder, &str)) {
    let spec = NEVER_X.replace("\"log.csv\" {", &format!("\"log*.csv\" {{ {settings}"));
    let (folder, start) = (Folder::with(&[("s", &spec)]), "time,x\n0,0\n1,1\n2,0\n3,0\n");
    let follower = Follower::start(&folder, "");
    save(&folder, start);
    follower.wait_for("(tick 1)");
    save(&folder, &format!("{start}4,0\n5,1\n6,0\n7,0\n"));
    follower.wait_for("(tick 5)");
    let report = follower.signal("TERM").json();
    let found = serde_json::json!([report["ticks"], report["properties"][0]["violations"], report["warnings"]]);
    assert_eq!(found, serde_json::json!([8, 2, []]));
}

#[test]
fn a_logger_may_write_in_place_save_again_or_number_its_files() {
    follows_a_logger("", |folder, text| {
        let mut file =
            std::fs::File::options().create(true).truncate(false).write(true).open(folder.path("log.csv")).unwrap();
        file.set_len(6 << 20).and_then(|()| file.write_all(text.as_bytes())).unwrap();
    });
    follows_a_logger("", |folder, text| {
        folder.append("new", text);
        std::fs::rename(folder.path("new"), folder.path("log.csv")).unwrap();
    });
    follows_a_logger("", |folder, text| {
        let mut file = std::fs::File::create(folder.path("log.csv")).unwrap();
        std::thread::sleep(Duration::from_millis(250));
        file.write_all(text.as_bytes()).unwrap();
    });
    follows_a_logger("series = true;", |folder, text| match text.split_once("3,0\n").unwrap().1 {
        "" => folder.append("log9.csv", text),
        later => folder.append("log10.csv", format!("time,x\n{later}")),
    });
}

#[test]
fn a_hangup_or_the_end_of_its_time_brings_the_report() {
    let folder = Folder::with(&[("s", NEVER_X), ("log.csv", "time,x\n0,1\n1,0\n2,0\n")]);
    assert_eq!(folder.run("check s --follow --for 200ms --format json").json()["ticks"], 3);
    // The tests may themselves run with hangups ignored, which their children inherit.
    let hangups_are_ignored = Command::new("sh").args(["-c", "kill -HUP $$"]).status().unwrap().success();
    let follower = Follower::start(&folder, "");
    follower.wait_for("violated");
    let twice = format!("TERM {}; kill -TERM 2>/dev/null", follower.0.id());
    Command::new("sh").args(["-c", &format!("kill -{twice} {}", follower.0.id())]).status().unwrap();
    assert_eq!(follower.end().code, 1);
    if !hangups_are_ignored && cfg!(target_os = "linux") {
        let follower = Follower::start(&folder, "");
        follower.wait_for("violated");
        assert_eq!(follower.signal("HUP").json()["ticks"], 3);
    }
}

#[test]
fn a_serial_port_is_raw_and_is_waited_for_when_it_goes() {
    let spec = "tick = 10ms; component c from \"port\" { baud = 115200; time = arrival; pattern = 'v=(?<v>[0-9]+)';
        prop one = seen(v == 1); prop two = seen(v == 2); } property first = G !one; property second = G !two;";
    let folder = Folder::with(&[("s", spec)]);
    let follower = Follower::start(&folder, "");
    // Control-U would erase the line on a port that is not raw.
    for (line, name) in [("v=1 \x15\r\n", "first"), ("v=2 \x15\r\n", "second")] {
        let board = portable_pty::native_pty_system().openpty(portable_pty::PtySize::default()).unwrap().master;
        std::os::unix::fs::symlink(board.tty_name().unwrap(), folder.path("port")).unwrap();
        let mut writer = board.take_writer().unwrap();
        let is_heard = || {
            follower
                .1
                .recv_timeout(Duration::from_millis(100))
                .is_ok_and(|said| said.contains(&format!("{name} violated")))
        };
        assert!((0..1_000).any(|_| writer.write_all(line.as_bytes()).is_ok() && is_heard()));
        std::fs::remove_file(folder.path("port")).unwrap();
    }
    let report = follower.signal("TERM").json();
    assert!(report["warnings"].as_array().unwrap().iter().any(|warning| warning["kind"] == "lost_rows"), "{report}");
}

#[test]
fn a_json_array_that_is_saved_again_goes_on_where_it_was() {
    let folder = Folder::with(&[("s", NEVER_X)]);
    let follower = Follower::start(&folder, "");
    for (count, words) in [(4, "(tick 1)"), (8, "(tick 5)")] {
        let records: Vec<String> =
            (0..count).map(|n| format!("{{\"time\": {n}, \"x\": {}}}", u8::from(n % 4 == 1))).collect();
        folder.append("new", format!("[{}]\n", records.join(", ")));
        std::fs::rename(folder.path("new"), folder.path("log.csv")).unwrap();
        follower.wait_for(words);
    }
    let report = follower.signal("TERM").json();
    assert_eq!(serde_json::json!([report["ticks"], report["warnings"]]), serde_json::json!([8, []]));
}

#[test]
fn the_console_ends_when_its_terminal_goes_away() {
    let terminal = portable_pty::native_pty_system().openpty(portable_pty::PtySize::default()).unwrap();
    let mut command = portable_pty::CommandBuilder::new(support::DECMON);
    command.args(["replay", "specs/paper.dmon", "traces/paper"]);
    command.cwd(ROOT);
    let mut child = terminal.slave.spawn_command(command).unwrap();
    let screen = BufReader::new(terminal.master.try_clone_reader().unwrap());
    assert!(screen.split(b's').map_while(Result::ok).any(|text| text.ends_with(b"Propertie")));
    drop(terminal);
    let has_ended = (0..1_200).any(|_| {
        std::thread::sleep(Duration::from_millis(100));
        child.try_wait().unwrap().is_some()
    });
    child.kill().unwrap_or_default();
    assert!(has_ended);
}
