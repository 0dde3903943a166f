mod files;

use std::sync::Arc;

use proptest::prelude::*;

use crate::logic::oracle::seeded;
use crate::source::{Cell, Database, Request, Want, open_file};
use crate::spec::ColumnId;
use crate::spec::expr::Kind;

const DBC: &str = "BO_ 256 a: 1 N\n SG_ v : 0|8@1+ (0.5,0) [0|0] \"\" N";
const MERGED: &str = "1 1.5; 2 7; 3 2.5";

/// The rows that have a value as "time value; …", and then the kind of each warning; or the error.
fn read_as(file: &[u8], names: &[&str], kind: Kind) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("log"), file).unwrap();
    let want =
        |(at, name): (usize, &&str)| Want { name: name.to_string(), column: ColumnId(at), kind, texts: Vec::new() };
    let (wants, database) =
        (names.iter().enumerate().map(want).collect(), Some(Arc::new(Database::parse("d", DBC).unwrap())));
    let read = open_file(&folder.path().join("log"), Request { wants, database, timed: true, ..Request::default() });
    let rows = read.and_then(|mut log| {
        let mut rows = Vec::new();
        while log.pump()? {
            while let Some((row, cells)) = log.rows().take() {
                rows.extend(
                    cells.iter().filter_map(Cell::value).map(|value| format!("{} {value}", row.time.seconds())),
                );
            }
        }
        rows.extend(
            log.remarks().iter().filter(|remark| !remark.kind.is_note()).map(|remark| format!("{:?}", remark.kind)),
        );
        Ok(rows.join("; "))
    });
    rows.unwrap_or_else(|error| error.to_string())
}

fn read(file: &[u8]) -> String {
    read_as(file, &["a[0].v", "b[1].w"], Kind::Number)
}

fn with_topics() -> Vec<Vec<u8>> {
    let mdf = [(false, true), (true, true), (false, false)]
        .map(|(is_packed, is_finalised)| files::mdf(is_packed, is_finalised));
    [files::ulog(&[]), files::dataflash(&[])]
        .into_iter()
        .chain(["", "zstd", "lz4"].map(files::mcap))
        .chain(mdf)
        .collect()
}

#[test]
fn the_topics_of_every_format_are_merged_by_time() {
    for (at, file) in with_topics().iter().enumerate() {
        assert_eq!(read(file), MERGED, "file {at}");
    }
    assert_eq!(read_as(&files::mdf(true, true), &["w"], Kind::Text), "2 seven");
    assert_eq!(read_as(&files::mcap(""), &["a.s[0].t", "a.s[5].t"], Kind::Text), "1 A; 3 A");
}

#[test]
fn the_objects_of_a_blf_may_span_containers() {
    for size in [7, 50, 1_000] {
        assert_eq!(read_as(&files::blf(size), &["v"], Kind::Number), "1 1.5; 3 2.5");
    }
}

#[test]
fn a_file_is_read_up_to_a_sudden_end_and_on_after_damage() {
    let cut = |file: Vec<u8>, bytes: usize| read(&file[..file.len() - bytes]);
    for read in [
        cut(files::ulog(&[]), 2),
        cut(files::dataflash(&[]), 2),
        cut(files::mcap(""), 31),
        cut(files::mdf(false, false), 2),
    ] {
        assert!(
            read.starts_with("1 1.5; 2 7; ") && read.contains("HalfWrittenLine") && !read.contains("2.5"),
            "{read}"
        );
    }
    assert_eq!(read(&files::ulog(b"\x07\x01junk")), format!("{MERGED}; LostRows"));
    assert_eq!(read(&files::ulog(b"\x02\0O\x32\0")), format!("{MERGED}; LostRows"));
    assert_eq!(read(&files::dataflash(b"\x07\x01junk")), format!("{MERGED}; LostRows"));
}

#[test]
fn links_that_loop_and_formats_that_are_not_read_are_errors() {
    let mut file = files::mdf(false, true);
    let group = usize::from(u16::from_le_bytes([file[88], file[89]]));
    file.copy_within(88..96, group + 24);
    assert!(read(&file).contains("its links go round in a loop"));
    for (start, words) in
        [("#ROSBAG V2.0\n", "a ROS 1 bag"), ("MDF     3.30    ", "an MDF 3 file"), ("TDSm\x0e", "npTDMS")]
    {
        assert!(read(start.as_bytes()).contains(words));
    }
}

proptest! {
    #![proptest_config(seeded(1_500))]

    #[test]
    fn a_damaged_binary_log_is_read_or_refused_by_name(
        mut file in prop::sample::select([with_topics(), vec![files::blf(50)]].concat()),
        edits in prop::collection::vec((any::<u16>(), prop_oneof![any::<u8>(), Just(0), Just(255)], 1..9usize), 1..4),
    ) {
        for (at, byte, length) in edits {
            let start = 16 + usize::from(at) % (file.len() - 16);
            file.iter_mut().skip(start).take(length).for_each(|old| *old = byte);
        }
        let read = read(&file);
        prop_assert!(read.contains("log") || !read.contains("help:"), "{read}");
    }
}
