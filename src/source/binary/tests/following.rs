//! Logs that are read while they are written.

use std::io::Write;
use std::time::Duration;

use super::*;

const LIVE: Mode = Mode::Live { from_end: false };

fn append(folder: &Path, name: &str, bytes: &[u8]) {
    std::fs::File::options().create(true).append(true).open(folder.join(name)).unwrap().write_all(bytes).unwrap();
}

fn follow(folder: &Path, names: &[&str], patience: Duration, mode: Mode) -> Log {
    open_in(folder, "log", Request { patience, ..request(names, Kind::Number) }, mode).unwrap()
}

fn next(log: &mut Log) -> String {
    // The first round finds that it has to wait, and the second that its patience is over.
    [rows(log).unwrap(), rows(log).unwrap()].concat().join("; ")
}

#[test]
fn a_log_that_comes_byte_by_byte_reads_as_it_does_whole() {
    for file in [files::ulog(&[]), files::dataflash(&[]), files::mcap(""), files::mcap("zstd")] {
        let folder = tempfile::tempdir().unwrap();
        let (mut log, mut read) = (follow(folder.path(), &BOTH, Duration::MAX, LIVE), Vec::new());
        for byte in file {
            read.extend(rows(&mut log).unwrap());
            append(folder.path(), "log", &[byte]);
        }
        read.extend(rows(&mut log).unwrap());
        assert!(!read.is_empty() && !log.ended());
        log.stop();
        read.extend(rows(&mut log).unwrap());
        read.extend(warnings(&log));
        // Nothing waits for a topic that the file has not shown, so the first record may overtake another.
        let overtaken = "2 7; 2 1.5; 3 2.5; LateRow";
        assert!(log.ended() && [MERGED, overtaken].contains(&&*read.join("; ")), "{read:?}");
    }
}

#[test]
fn a_silent_topic_is_waited_for_as_long_as_patience_lasts() {
    for (patience, early, late) in [(Duration::MAX, "", "3 2.5; 4 8; 5 1"), (Duration::ZERO, "; 3 2.5; 5 1", "5 8")] {
        let folder = tempfile::tempdir().unwrap();
        append(folder.path(), "log", &[files::ulog(&[]), files::ulog_v(5, 1.0)].concat());
        let mut log = follow(folder.path(), &BOTH, patience, LIVE);
        assert_eq!(next(&mut log), format!("1 1.5; 2 7{early}"));
        append(folder.path(), "log", &files::ulog_w(4, 8));
        log.stop();
        assert_eq!(next(&mut log), late);
        assert_eq!(warnings(&log).contains(&"LateRow".to_owned()), patience.is_zero());
    }
}

#[test]
fn a_follower_can_start_at_the_end_and_goes_on_with_a_file_that_is_begun_again() {
    let folder = tempfile::tempdir().unwrap();
    append(folder.path(), "log", &files::ulog(&[]));
    let mut log = follow(folder.path(), &["a.v"], Duration::ZERO, Mode::Live { from_end: true });
    assert_eq!(next(&mut log), "");
    append(folder.path(), "log", &files::ulog_v(5, 1.0));
    assert_eq!(next(&mut log), "5 1");
    std::fs::write(folder.path().join("log"), [files::ulog_head(), files::ulog_v(6, 2.0)].concat()).unwrap();
    assert_eq!((next(&mut log), warnings(&log)), ("6 2".to_owned(), vec!["Truncated".to_owned()]));
    append(folder.path(), "new", &[files::ulog_head(), files::ulog_v(8, 4.0)].concat());
    append(folder.path(), "log", &files::ulog_v(7, 3.0));
    std::fs::rename(folder.path().join("new"), folder.path().join("log")).unwrap();
    log.stop();
    assert_eq!(next(&mut log), "7 3; 8 4");
}

#[test]
fn a_format_that_is_not_written_front_to_back_says_so() {
    for file in [files::mdf(false, false), files::blf(50)] {
        let folder = tempfile::tempdir().unwrap();
        append(folder.path(), "log", &file);
        let error = open_in(folder.path(), "log", request(&["v"], Kind::Number), LIVE).err().unwrap();
        assert!(error.to_string().contains("cannot be followed"), "{error}");
    }
}
