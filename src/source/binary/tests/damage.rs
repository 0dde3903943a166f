use proptest::prelude::*;

use super::*;
use crate::logic::oracle::seeded;

#[test]
fn a_file_is_read_up_to_a_sudden_end_and_on_after_damage() {
    let cut = |file: Vec<u8>, bytes: usize| read(&file[..file.len() - bytes]);
    for read in [
        cut(files::ulog(&[]), 2),
        cut(files::dataflash(&[]), 2),
        cut(files::mcap(""), 39),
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
fn a_blf_that_is_shorter_than_its_header_says_has_lost_rows() {
    for (lacking, expected) in [(0, "1 1.5; 3 2.5"), (100, "1 1.5; 3 2.5; LostRows")] {
        let mut file = files::blf(1_000);
        let stated = file.len() as u64 + lacking;
        file[16..24].copy_from_slice(&stated.to_le_bytes());
        assert_eq!(read_as(&file, &["v"], Kind::Number), expected);
    }
}

#[test]
fn data_that_was_appended_to_a_ulog_after_a_crash_is_read() {
    let flags =
        |appended_at: usize| files::ulog_message(b'B', &files::numbers(&[(0, 8), (1, 8), (appended_at as u64, 24)]));
    let whole = files::ulog(&[]);
    for (cut, expected) in [(0, format!("{MERGED}; 9 4")), (5, "1 1.5; 2 7; 9 4; HalfWrittenLine".to_owned())] {
        let (header, rest) = whole[..whole.len() - cut].split_at(16);
        let appended_at = header.len() + flags(0).len() + rest.len();
        assert_eq!(read(&[header, &flags(appended_at), rest, &files::ulog_v(9, 4.0)].concat()), expected);
    }
}

#[test]
fn an_mcap_goes_on_after_damage_inside_or_between_chunks() {
    for compression in ["", "zstd", "lz4"] {
        let [start, first, second, end] = files::mcap_parts(compression);
        assert_eq!(
            read(&[&start[..], &first, b"\x06junk, and more", &second, &end].concat()),
            format!("{MERGED}; LostRows")
        );
        // Where only a length is wrong, the messages of a plain chunk can still be found.
        let by_length = if compression.is_empty() { MERGED } else { "3 2.5" };
        for (at, expected) in [(3, by_length), (first.len() - 12, "3 2.5")] {
            let mut damaged = first.clone();
            damaged[at] ^= 0x55;
            assert_eq!(
                read(&[&start[..], &damaged, &second, &end].concat()),
                format!("{expected}; LostRows"),
                "{compression} at {at}"
            );
        }
    }
}

#[test]
fn an_mdf_goes_on_after_a_damaged_block_or_record() {
    let read = |file: &[u8]| read_as(file, &["v"], Kind::Number);
    let all_but = |lost: std::ops::Range<u8>| {
        (0..60).filter(|time| !lost.contains(time)).map(|time| format!("{time} {}; ", time + 100)).collect::<String>()
    };
    for is_sorted in [true, false] {
        let mut file = files::mdf_in_blocks(is_sorted);
        assert_eq!(read(&file) + "; ", all_but(0..0));
        let second = memchr::memmem::find_iter(&file, b"##DZ").nth(1).unwrap();
        file[second + 55] ^= 0xff;
        // A block has 90 bytes, so that its ends cut records.
        assert_eq!(read(&file), all_but(if is_sorted { 22..45 } else { 18..36 }) + "LostRows");
    }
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
