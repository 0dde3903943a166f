mod damage;
mod files;
mod following;

use std::path::Path;
use std::sync::Arc;

use crate::error::Result;
use crate::source::input::{Location, Mode, Pipes};
use crate::source::{Catalogues, Cell, Content, Database, Log, Request, Want, open, open_file};
use crate::spec::ColumnId;
use crate::spec::expr::Kind;
use crate::value::Value;

const DBC: &str = "BO_ 256 a: 1 N\n SG_ v : 0|8@1+ (0.5,0) [0|0] \"V\" N";
const BOTH: [&str; 2] = ["a[0].v", "b[1].w"];
const MERGED: &str = "1 1.5; 2 7; 3 2.5";

fn request(names: &[&str], kind: Kind) -> Request {
    let want =
        |(at, name): (usize, &&str)| Want { name: name.to_string(), column: ColumnId(at), kind, texts: Vec::new() };
    let database = Some(Arc::new(Database::parse("d", DBC).unwrap()));
    Request { wants: names.iter().enumerate().map(want).collect(), database, timed: true, ..Request::default() }
}

fn open_in(folder: &Path, glob: &str, request: Request, mode: Mode) -> Result<Log> {
    open(&Location::new(folder, glob), request, mode, &Pipes::default(), &mut Catalogues::default())
}

/// Reads all that there is. Gives each value as "time value".
fn rows(log: &mut Log) -> Result<Vec<String>> {
    let mut rows = Vec::new();
    while log.pump()? {
        while let Some((row, cells)) = log.rows().take() {
            rows.extend(cells.iter().filter_map(Cell::value).map(|value| format!("{} {value}", row.time.seconds())));
        }
    }
    Ok(rows)
}

fn warnings(log: &Log) -> Vec<String> {
    log.remarks().iter().filter(|remark| !remark.kind.is_note()).map(|remark| format!("{:?}", remark.kind)).collect()
}

/// The rows that have a value as "time value; …", and then the kind of each warning; or the error.
fn read_as(file: &[u8], names: &[&str], kind: Kind) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("log"), file).unwrap();
    let read = |mut log: Log| Ok([rows(&mut log)?, warnings(&log)].concat().join("; "));
    open_file(&folder.path().join("log"), request(names, kind)).and_then(read).unwrap_or_else(|error| error.to_string())
}

fn read(file: &[u8]) -> String {
    read_as(file, &BOTH, Kind::Number)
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

/// What the rows have for one name, and the kind of each warning.
fn contents(file: &[u8], name: &str, kind: Kind, texts: &[&str]) -> (Vec<Content>, Vec<String>) {
    let (folder, mut request) = (tempfile::tempdir().unwrap(), request(&[name], kind));
    std::fs::write(folder.path().join("log"), file).unwrap();
    request.wants[0].texts = texts.iter().map(|text| text.to_string()).collect();
    let (mut log, mut all) = (open_file(&folder.path().join("log"), request).unwrap(), Vec::new());
    while log.pump().unwrap() {
        while let Some((_, cells)) = log.rows().take() {
            all.extend(cells.iter().map(|cell| cell.content.clone()));
        }
    }
    (all, warnings(&log))
}

#[test]
fn what_a_record_has_no_number_for_is_marked_as_missing() {
    let file = files::mdf_with_a_status_code();
    let scaled = Content::Value(Value::Number(102.0));
    assert_eq!(contents(&file, "v", Kind::Number, &[]).0, [scaled, Content::Nan, Content::Missing]);
    assert_eq!(read_as(&file, &["v"], Kind::Text), "1 102; 2 SNA");
    assert_eq!(contents(&files::mcap(""), "a.s[1].t", Kind::Text, &[]).0, [Content::Nan, Content::Nan]);
}

#[test]
fn a_label_that_the_file_lacks_is_a_warning() {
    let warned = |text| contents(&files::mdf_with_a_status_code(), "v", Kind::Text, &[text]).1;
    assert_eq!([warned("SNA"), warned("102"), warned("SAN")], [vec![], vec![], vec!["NeverEqual".to_owned()]]);
}

#[test]
fn the_objects_of_a_blf_may_span_containers() {
    for size in [7, 50, 1_000] {
        assert_eq!(read_as(&files::blf(size), &["v"], Kind::Number), "1 1.5; 3 2.5");
    }
}

#[test]
fn topics_that_lie_far_apart_or_end_early_are_merged_all_the_same() {
    // Each part is longer than a stride, so that a pass has to be split.
    let count = 20_000;
    let odd = (0..count).map(|n| files::ulog_v(4 + 2 * n, 0.5));
    let even = (0..count).map(|n| files::ulog_w(5 + 2 * n, 9));
    let expected: Vec<String> =
        (4..4 + 2 * count).map(|time| format!("{time} {}", [0.5, 9.0][time as usize % 2])).collect();
    let file: Vec<u8> = [files::ulog(&[])].into_iter().chain(odd).chain(even).flatten().collect();
    assert!(read(&file) == format!("{MERGED}; {}", expected.join("; ")));
}

#[test]
fn a_gzipped_file_and_the_files_of_a_series_are_read() {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut packed, &files::mdf(true, true)).unwrap();
    assert_eq!(read(&packed.finish().unwrap()), MERGED);
    let (folder, mut request) = (tempfile::tempdir().unwrap(), request(&BOTH, Kind::Number));
    std::fs::write(folder.path().join("log9"), files::ulog(&[])).unwrap();
    std::fs::write(folder.path().join("log10"), [files::ulog_head(), files::ulog_v(8, 4.0)].concat()).unwrap();
    request.format.is_series = true;
    let mut log = open_in(folder.path(), "log*", request, Mode::Recorded).unwrap();
    assert_eq!(rows(&mut log).unwrap().join("; "), format!("{MERGED}; 8 4"));
    assert_eq!(log.files().at(log.status().reached), "log10");
    assert_eq!((warnings(&log), log.schema().unbound.len()), (vec!["ChangedHeader".to_owned()], 0));
}

#[test]
fn units_come_from_the_file_or_the_dbc() {
    for (file, name) in [(files::dataflash(&[]), "b[1].w"), (files::blf(50), "v")] {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("log"), file).unwrap();
        let log = open_file(&folder.path().join("log"), request(&[name], Kind::Number)).unwrap();
        assert_eq!(log.files().unit(ColumnId(0)), Some("V"));
    }
}
