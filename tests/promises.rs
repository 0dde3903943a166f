//! What was written against release 0.1 keeps working. `release-0.1/` has its specs, those of its manual, its flags, and
//! what it printed. Nothing in there may be changed.

mod support;

use decmon::{Decision, Error, Monitor, Strategy, Verdict};
use serde_json::Value;
use support::{Folder, ROOT, decmon};

/// The values that were wrong in 0.1, as docs/upgrading.md says. They keep their types.
const CORRECTED: [&str; 5] = ["violations", "last_tick", "last_time", "propositions", "cheapest"];

fn stored(name: &str) -> String {
    std::fs::read_to_string(format!("{ROOT}/tests/release-0.1/{name}")).unwrap()
}

/// Objects and lists may have grown. With `is_exact`, all that was there has its old value.
#[track_caller]
fn assert_kept(old: &Value, new: &Value, is_exact: bool, place: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, value) in old {
                let now = new.get(key).unwrap_or_else(|| panic!("{place} has lost {key}"));
                assert_kept(value, now, is_exact && !CORRECTED.contains(&key.as_str()), &format!("{place}/{key}"));
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            assert!(new.len() >= old.len() || (!is_exact && !new.is_empty()), "{place} has shrunk");
            for (at, (old, new)) in old.iter().zip(new).enumerate() {
                assert_kept(old, new, is_exact, &format!("{place}/{at}"));
            }
        }
        _ if is_exact => assert_eq!(old, new, "{place}"),
        _ => assert_eq!(std::mem::discriminant(old), std::mem::discriminant(new), "{place}"),
    }
}

#[test]
fn its_specs_open() {
    let specs: Vec<_> = glob::glob(&format!("{ROOT}/tests/release-0.1/*.dmon")).unwrap().flatten().collect();
    assert_eq!(specs.len(), 10);
    for spec in specs {
        let ran = decmon(&format!("lint tests/release-0.1/{}", spec.file_name().unwrap().display()));
        assert_eq!(ran.code, 0, "{ran:?}");
    }
}

#[test]
fn its_commands_flags_and_values_are_there() {
    for line in stored("flags.txt").lines() {
        let (command, words) = line.split_once(' ').unwrap();
        let help = decmon(&format!("{command} --help")).out;
        for word in words.split(' ') {
            assert!(
                help.split(|c: char| !c.is_alphanumeric() && c != '-').any(|known| known == word),
                "{command} {word}"
            );
        }
    }
}

#[test]
fn its_exit_codes_and_json_keys_are_kept() {
    for run in stored("runs.jsonl").lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let command = run["command"].as_str().unwrap();
        let ran = decmon(command);
        assert_eq!(ran.code, run["code"], "{command}");
        assert_kept(&run["output"][0], &serde_json::from_str(ran.out.lines().next().unwrap()).unwrap(), true, command);
    }
    assert_eq!(decmon("check tests/release-0.1/paper.dmon traces/drive").code, 2);
}

#[test]
fn its_events_are_kept() {
    let folder = Folder::with(&[]);
    folder.run(&format!("check {ROOT}/tests/release-0.1/paper.dmon {ROOT}/traces/paper --events events"));
    let lines = |text: String| text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()).collect::<Value>();
    assert_kept(&lines(stored("events.jsonl")), &lines(folder.read("events")), true, "events");
}

#[test]
fn its_rust_items_are_kept() -> Result<(), Error> {
    type Components<'a> = &'a [(&'a str, &'a [&'a str])];
    fn is_plain_data<T: Clone + std::fmt::Debug + Eq + Send + Sync>() {}
    fn is_name<T: Copy + Default + std::fmt::Display + std::hash::Hash + Eq + serde::Serialize>() {}
    fn is_error<T: std::error::Error + 'static>() {}
    fn is_sendable<T: Send>() {}
    let _ = (is_plain_data::<Decision>, is_plain_data::<Error>, is_error::<Error>, is_sendable::<Monitor>);
    let _ = (is_name::<Strategy>, is_name::<Verdict>);
    let _: fn() -> std::process::ExitCode = decmon::main;
    let new: fn(&str, Components, Strategy) -> Result<Monitor, Error> = Monitor::new;

    for strategy in [Strategy::Paper, Strategy::Token, Strategy::Quiet] {
        let mut monitor = new("G(a -> b)", &[("A", &["a"]), ("B", &["b"])], strategy)?;
        let mut decisions: Vec<Decision> = monitor.step(&["a"])?;
        let messages: u64 = monitor.messages();
        decisions.extend(monitor.finish()?);
        let [central, local] = &decisions[..] else { panic!("{decisions:?}") };
        let fields: (Verdict, u64, &Option<String>, u64) = (central.verdict, central.tick, &central.by, central.delay);
        assert_eq!((fields, local.by.is_some(), messages > 0), ((Verdict::Violated, 0, &None, 0), true, true));
        // A program may match on every verdict.
        match local.verdict {
            Verdict::Violated => {}
            Verdict::Satisfied | Verdict::Open => panic!("{local:?}"),
        }
    }
    assert_eq!(Strategy::default(), Strategy::Paper);
    assert!(new("G(", &[("A", &["a"])], Strategy::Paper).is_err());
    Ok(())
}
