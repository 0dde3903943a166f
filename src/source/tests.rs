use std::sync::Arc;

use proptest::prelude::*;

use super::output::Output;
use super::reader::Reader;
use super::*;
use crate::logic::oracle::seeded;
use crate::spec::{ColumnId, Spec};

const DBC: &str = r#"VERSION ""
NS_ :
BS_:
BU_: Engine Body
BO_ 256 Motor: 8 Engine
 SG_ Speed : 4|12@1+ (0.1,0) [0|0] "km/h" Body
 SG_ Torque : 23|12@0- (0.5,-10) [0|0] "Nm" Body
 SG_ Gear : 0|2@1+ (1,0) [0|0] "" Body
 SG_ Ratio : 32|32@1- (1,0) [0|0] "" Body
BO_ 2147483904 Cabin: 64 Body
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" Engine
 SG_ Heat m0 : 8|8@1+ (1,0) [0|0] "" Engine
 SG_ Fan m1 : 8|8@1+ (1,0) [0|0] "" Engine
 SG_ Speed : 88|8@1+ (1,0) [0|0] "" Engine
BO_ 256 Twin: 8 Engine
 SG_ Short : 8|8@1+ (1,0) [0|0] ""
CM_ SG_ 256 Gear "in C:\\ and on
BO_ two lines\\";
BA_ "SystemSignalLongSymbol" SG_ 256 Short "A_long_name";
VAL_ 256 Gear 0 "Park" 1 "Drive" 18446744073709551615 "None";
SIG_VALTYPE_ 256 Ratio : 1;
"#;

/// What the body of a component asks of its log. With no `tick` in front, it is timed.
fn request(body: &str) -> Request {
    let (tick, body) = body.strip_prefix("untimed ").map_or(("tick = 1s;", body), |body| ("", body));
    let spec = Spec::parse("s", &format!("{tick} component c from \"log\" {{ {body} }} property p = true;")).unwrap();
    let wants = spec.columns.iter().enumerate().map(|(at, c)| Want {
        name: c.name.clone(),
        column: ColumnId(at),
        kind: c.kind,
        texts: Vec::new(),
    });
    let (format, timed) = (spec.components[0].format.clone(), spec.timing.tick.is_some());
    let database = format.dbc.as_ref().map(|_| Arc::new(Database::parse("dbc", DBC).unwrap()));
    Request { format, wants: wants.collect(), database, timed, ..Request::default() }
}

/// The rows as "time values; …", then each warning's kind and line; or the error. With `live`, the format is
/// detected as soon as it can be.
fn read_in(pieces: &[&[u8]], request: &Request, live: bool) -> String {
    let (mut reader, mut out) = (Reader::new(request.clone()), Output::new("log", request.timed));
    let fed = pieces.iter().try_for_each(|piece| {
        reader.feed(piece, &mut out).and_then(|()| if live { reader.catch_up(false, &mut out) } else { Ok(()) })
    });
    if let Err(error) = fed.and_then(|()| reader.finish(false, &mut out)) {
        return error.to_string();
    }
    let mut rows = Vec::new();
    while let Some((row, cells)) = out.rows.take() {
        let time = if request.timed { row.time.seconds() } else { row.time.0.to_string() };
        rows.push(cells.iter().filter_map(Cell::value).fold(time, |text, value| format!("{text} {value}")));
    }
    let warnings =
        out.remarks.iter().filter(|remark| !remark.kind.is_note()).map(|r| format!("{:?}@{}", r.kind, r.line));
    let unbound =
        reader.schema().unbound.into_iter().map(|(column, why)| format!("{}: {why:?}", request.wants[column.0].name));
    rows.into_iter().chain(warnings).chain(unbound).collect::<Vec<_>>().join("; ")
}

/// Reads a log whole, and checks that a live reader gets the same from it byte by byte.
#[track_caller]
fn read(body: &str, log: impl AsRef<[u8]>) -> String {
    let (request, log) = (request(body), log.as_ref());
    let whole = read_in(&[log], &request, false);
    assert_eq!(
        read_in(&log.chunks(1 + log.len() / 300).collect::<Vec<_>>(), &request, true),
        whole,
        "live, on {}",
        decode(log)
    );
    whole
}

const SPEED: &str = "prop p = speed > 0;";
const TWO_ROWS: &str = "0.5 10.5; 1.5 20";

#[test]
fn an_ordinary_table_reads_as_a_clean_one() {
    let title: String = (0..400).map(|n| format!("Parameter {n},{n}\n")).collect();
    for log in [
        "time,speed\n0.5,10.5\n1.5,20\n",
        "\u{feff}time,speed\r\n0.5,10.5\r\n\r\n1.5,20",
        "time,speed\r0.5,10.5\r1.5,20\r",
        "Time (s);Speed [km/h]\n0,5;10,5\n1,5;20\n",
        "time\tspeed\n0,5\t10,5\n1,5\t20\n",
        "time | speed\n0.5 | 10.5\n1.5 | 0x14\n",
        "  time   speed\n   0.5    10.5\n   1.5\t  20  \n",
        "sep=;\ntime;speed\n0.5;10.5\n1.5;20\n",
        "\"time\", \"speed\", \"a, b\"\n\"0.5\", \"10.5\", \"x\ny\"\n1.5, 20, \"\"\"\"\n",
        "# made by a logger\n# time speed\n0.5 10.5\n# paused\n1.5 20\n",
        "%time,speed\n0.5,10.5\n1.5,20\n",
        "time,speed\nms,km/h\n500,10.5\n1500,20\n",
        "time,x,speed\ntime,x,speed\ns,m,km/h\n,1,2\n0.5,0,10.5\n1.5,0,20\n",
        "time,speed\n0.5,10.5\ntime,speed\n1.5,20\n",
        "time,speed\n0.5,10.5\nspeed,extra,time\n20,0,1.5\n",
        ";time;speed\n0;0.5;10.5\n1;1.5;20\n",
        "time,speed,\n0.5,10.5,\n1.5,20,\n,,\n",
        "Channels,speed\nStart time,12:00\n\ntime,speed,x\n0.5,10.5,1\n1.5,20,1\n",
        "Time [s]  rpm  speed (km/h)\n0.5 1 10.5\n1.5 1 20\n",
        "T [°C],Test time [s],speed\n7,0.5,10.5\n7,1.5,20\n",
        "stamp.sec,stamp.nanosec,speed\n0,500000000,10.5\n1,500000000,20\n",
        "time,1,2,speed\n0.5,0,0,10.5\n1.5,0,0,20\n",
        "time,speed\n0 days 00:00:00.5,10.5\n0 days 00:00:01.5,20\n",
        "time,speed,x,x\n0.5,10.5,1,2\n1.5,20,1,2\n",
        &format!("{title}time,speed\n0.5,10.5\n1.5,20\n"),
    ] {
        assert_eq!(read(SPEED, log), TWO_ROWS, "{}", crate::text::shorten(log, 100));
    }
}

#[test]
fn encodings_are_detected_or_named() {
    let (log, body) = ("time,Température (°C)\n0.5,10.5\n1.5,20\n", "prop p = `température` > 0;");
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    assert_eq!(read(body, utf16(&format!("\u{feff}{log}"), u16::to_le_bytes)), TWO_ROWS);
    assert_eq!(read(body, utf16(log, u16::to_be_bytes)), TWO_ROWS);
    assert_eq!(read(body, encoding_rs::WINDOWS_1252.encode(log).0), TWO_ROWS);
    assert_eq!(read(body, log.replace('é', "e\u{301}")), TWO_ROWS);
    let log = encoding_rs::SHIFT_JIS.encode("time,速度\n0.5,10.5\n1.5,20\n").0;
    assert_eq!(read("encoding = \"shift_jis\"; prop p = 速度 > 0;", log), TWO_ROWS);
}

#[test]
fn what_is_detected_can_be_overridden() {
    assert_eq!(read("header = none; time = column1; prop p = column2 > 0;", "0.5,10.5\n1.5,20\n"), TWO_ROWS);
    assert_eq!(read("time = column1; prop p = column2 > 0;", "0.5,10.5\n1.5,20\n"), TWO_ROWS);
    assert_eq!(
        read(&format!("separator = \":\"; header = 2; {SPEED}"), "time:speed:x\ntime:speed\n0.5:10.5\n1.5:20\n"),
        TWO_ROWS
    );
    assert_eq!(read(&format!("time = at in ms; offset = -1s; {SPEED}"), "at,speed\n1500,10.5\n2500,20\n"), TWO_ROWS);
    let counts_up = "time,speed,x\n0,1,2\n4000,5,2\n";
    assert_eq!(read(&format!("time = time in ms; {SPEED}"), counts_up), "0 1; 4 5");
    assert_eq!(read(&format!("decimal = \".\"; {SPEED}"), "time\tspeed\n0.5\t1,200\n"), "0.5 1200");
    assert_eq!(read("prop p = `speed#2` > 0;", "time,speed,speed\n0.5,1,10.5\n1.5,2,20\n"), TWO_ROWS);
}

#[test]
fn what_cannot_be_read_is_reported_and_never_shifted() {
    for (log, expected) in [
        ("time,x,speed\n0.5,1,2\n1.5,3\n2.5,4,5,6\n3.5,7,8\n", "0.5 2; 3.5 8; UnreadableRow@3"),
        ("time,speed\n0.5,fast\n1.5,NA\n2.5,\n3.5,4\n", "0.5; 1.5; 2.5; 3.5 4; UnreadableCell@2"),
        ("time,speed\n#N/A,1\n0.5,2\nsoon,3\n", "0.5 2; UnreadableRow@2"),
        ("time,speed,x\n0.5,1,\"a\n1.5,2,b\n2.5,3,\"c\n3.5,4,d\n", "1.5 2; 3.5 4; UnreadableRow@2"),
        ("time,speed\n0.5,1\ntime,other\n1.5,2\n", "0.5 1; 1.5; ChangedHeader@3"),
        ("time,x,speed\n0.5,\"a,1\n1.5,b,2\n2.5,5\",3\n", "0.5 3; UnreadableRow@2"),
        ("0.25,7\ntime,speed\n0.5,1\n", "0.5 1; UnreadableRow@1"),
        ("time,speed,x\n0.5,1,1\n1.5,2", "0.5 1; HalfWrittenLine@3"),
        ("time,speed\n0.5,1\n1.5,", "0.5 1; HalfWrittenLine@3"),
        ("time,speed,note\n0.5,1\n1.5,2\n", "0.5 1; 1.5 2; NarrowRows@2"),
        ("time\tspeed\n0.5\t1,200\n", "0.5; UnreadableCell@2"),
        ("time,speed,speed\n0.5,1,2\n", "0.5; speed: Ambiguous([\"speed#1\", \"speed#2\"])"),
    ] {
        assert_eq!(read(SPEED, log), expected, "{log}");
    }
    // Where rows are ticks, a bad or empty row keeps its place.
    assert_eq!(read("untimed prop p = a;", "a,b\n1,1\n1\n,\n0,1\n\n"), "0 1; 1; 2; 3 0; UnreadableRow@3");
    assert_eq!(read("untimed prop p = s == \"\";", "s,code\nFAULT,E12\nok,0\nok,0\n"), "0 FAULT; 1 ok; 2 ok");
    assert!(
        read_in(&[b"time oil temp speed\n0.5 90 1\n1.5 90 2\n"], &request(SPEED), false)
            .contains("if a name has a space in it")
    );
    assert_eq!(read("untimed prop p = a;", "a\n1\n\noff\n"), "0 1; 1; 2 off");
}

#[test]
fn times_come_in_many_forms() {
    let times = |settings: &str, header: &str, stamps: [&str; 2]| {
        read(&format!("{settings} prop p = x > 0;"), format!("{header},x\n{},\n{},\n", stamps[0], stamps[1]))
    };
    for (settings, header, stamps, expected) in [
        ("", "timestamp", ["1700000000123456789", "1700000000123456790"], "1700000000.123456789; 1700000000.12345679"),
        ("", "timestamp", ["1700000000000", "1700000000020"], "1700000000; 1700000000.02"),
        ("", "TimeUS", ["5", "25"], "0.000005; 0.000025"),
        ("", "t", ["-1.5e-3", "2E0"], "-0.0015; 2"),
        ("", "time", ["0", "1"], "0; 1"),
        ("", "time", ["23:59:59.5", "00:00:00.401"], "86399.5; 86400.401"),
        ("", "time", ["\"05:23:17,010\"", "\"05:23:17.401,500\""], "19397.01; 19397.4015"),
        ("", "Date,Time", ["1970-01-02,00:00:01", "1970-01-03,00:00:00"], "86401; 172800"),
        ("", "when", ["1970-01-01T01:00:01+01:00", "1970-01-01T00:00:02Z"], "1; 2"),
        // Daylight saving skips this hour in Europe.
        ("", "time", ["2024-03-31 02:30:00", "2024-03-31 02:30:01"], "1711852200; 1711852201"),
        ("time = sec in s + usec in us;", "sec,usec", ["7,250", "8,0"], "7.00025; 8"),
        ("decimal = \".\";", "time (ms)", ["\"1,000\"", "\"9,000.5\""], "1; 9.0005"),
        ("time_format = \"%H%M%S%.f\";", "time", ["005959.90", "010000.00"], "3599.9; 3600"),
        ("", "GPS Time,Device Time", ["00:00:01,00:00:01.2", "00:00:01,00:00:01.7"], "1.2; 1.7"),
        ("date_order = dmy;", "time", ["02/01/1970 00:00", "02/01/1970 00:01"], "86400; 86460"),
    ] {
        assert_eq!(times(settings, header, stamps), expected);
    }
    for (header, stamps, cure) in [
        ("timestamp", ["670618158", "670629088"], "`time = timestamp in us;`"),
        ("timestamp", ["1200000000", "1200020000"], "`time = timestamp in us;`"),
        ("time", ["0", "20"], "`time = time in ms;`"),
        ("time", ["45376.41666667", "45376.41667824"], "`time = time in days;`"),
        ("time", ["01/02/2024 10:00", "01/02/2024 10:01"], "`date_order = dmy;`"),
        ("time", ["24-03-25 10:00", "24-03-25 10:01"], "or mdy or ymd"),
        ("index", ["1", "2"], "`time = COLUMN in UNIT;`"),
    ] {
        assert!(times("", header, stamps).contains(cure), "{}", times("", header, stamps));
    }
    let clock_digits: [&[u8]; 2] = [b"time,speed\n095559.90,1\n", b"095600.00,1\n"];
    assert!(read_in(&clock_digits, &request(SPEED), false).contains("looks like hhmmss"));
    assert!(read_in(&clock_digits, &request(SPEED), true).ends_with("UnclearTime@3"));
    let bursts: String = (0..40).map(|n| format!("{},1\n", n / 4 * 500 + n % 4)).collect();
    assert!(read_in(&[format!("time,speed\n{bursts}").as_bytes()], &request(SPEED), false).contains("unclear"));
}

#[test]
fn lines_with_keys_and_patterns_are_rows() {
    let json = "{\"time\":0.5,\"car\":{\"v\":[1,10.5]},\"x\":NaN}\n\n{\"time\":\"1.5\",\"car\":{\"v\":[0,20]}},\n";
    assert_eq!(read("prop p = car.v[1] > 0;", json), TWO_ROWS);
    assert_eq!(read(SPEED, "{\"time\":0.5}\n{\"time\":1.5,\"Speed\":2}\n{\"time\"\n"), "0.5; 1.5 2; UnreadableRow@3");
    assert_eq!(
        read("prop p = speed > 0 and msg == \"\";", "ts=0.5 speed=1 msg=\"a \\\"b\\\"\" dry\nts=1.5 speed=2\n"),
        "0.5 1 a \"b\"; 1.5 2"
    );
    let signals = "time;name;value\n0.5;speed;10.5\n1.0;gear;D\n1.5;speed;20\n";
    assert_eq!(read(&format!("names = name; values = value; {SPEED}"), signals), "0.5 10.5; 1; 1.5 20");
    let pattern = format!(r"pattern = '^\[(?<time>.*)\] v=(?<speed>\S+)$'; {SPEED}");
    assert_eq!(read(&pattern, "boot\n\x1b[0;32m[0.5] v=10.5\x1b[0m\n[1.5] v=20\n"), TWO_ROWS);
    assert_eq!(read(&pattern, "boot\n".repeat(5_000) + "[0.5] v=10.5\n[1.5] v=20\n"), TWO_ROWS);
    assert!(read(&pattern, "\nhello\n").starts_with("log:2: the pattern matches no line, such as this one: hello"));
}

#[test]
fn can_frames_decode_alike_in_every_log_format() {
    let body = "dbc = \"d\"; prop p = Motor.Speed + Torque + Ratio + Heat + Fan + Cabin.Speed > 0 and Gear == \"\";";
    let expected = "0.5 0.3 -11 1.5 Drive; 1.25 7 9; 1.5; 2";
    let fd = "01 07 00 00 00 00 00 00 00 00 00 09";
    for log in [
        format!("(0.5) can0 100#3100FFE00000C03F\n(1.250000000) can0 00000100##1{}\n(1.5) can0 100#R\n(2.0) can0 20000004#00\n", fd.replace(' ', "")),
        format!(
            " (0.500)  can0  100   [8]  31 00 FF E0 00 00 C0 3F   '1......?'\n (1.25)  can0  RX B -  00000100  [12]  {fd}\n\
             (1.5)  can0  100   [0]  remote request\n (2.0)  can0  7FF   [0] \n"
        ),
        format!(
            "date Mon Mar 25 10:00:00 2024\nbase hex  timestamps absolute\nBegin Triggerblock\n   0.000 Start of measurement\n\
             0.5 1  100  Rx   d 8 31 00 FF E0 00 00 C0 3F  Length = 1\n1.25 CANFD 1 Rx 100x Cabin 1 0 9 12 {fd} 0 0\n\
             1.5 1 100 Rx r\n2.0 1 ErrorFrame\nEnd TriggerBlock\n"
        ),
        format!("base dec\n0.5 1 256 Rx d 8 49 0 255 224 0 0 192 63\n1.25 CANFD 1 Tx 100x 1 0 9 12 {fd}\n1.3 1 OverloadFrame\n1.5 1 5 Rx r\n2 CANXL 1 Rx XLFF 1 1 242\n"),
        format!("0.5 CANXL 1 Rx CBFF 9 9 100 8 8 31 00 FF E0 00 00 C0 3F\n1.25 CANFD 1 100x Rx 1 0 d 9 12 {fd}\n1.5 1 5 Rx r\n2 1 ABC Rx d 0 ID = 7\n"),
        "base dec timestamps relative\n0.5 1 256 Rx d 8 49 0 255 224 0 0 192 63\n0.75 CANFD 1 Tx 256x 1 0 9 12 1 7 0 0 0 0 0 0 0 0 0 9\n\
         0.25 1 5 Rx d 0\n0.5 1 ErrorFrame\n".to_owned(),
    ] {
        assert_eq!(read(body, &log), expected);
    }
    let log = "(0.5) can0 100#3100\n(1.5) can1 100#4100\n(2.5) can0 100#410\n";
    assert_eq!(
        read("dbc = \"d\"; prop p = Motor.Speed + Torque > 0;", log),
        "0.5 0.3; 1.5 0.4; UnreadableCell@1; SeveralBuses@2; UnreadableRow@3"
    );
    assert_eq!(read("dbc = \"d\"; bus = \"can1\"; prop p = Motor.Speed > 0;", &log[..40]), "0.5; 1.5 0.4");
    assert!(read("dbc = \"d\"; prop p = Speed > 0;", log).contains("Ambiguous([\"Motor.Speed\", \"Cabin.Speed\"])"));
    assert!(read(SPEED, log).contains("add `dbc ="));
    let twins = "dbc = \"d\"; prop p = Gear + A_long_name > 0;";
    assert_eq!(read(twins, "0,5 1 Motor Rx d 2 01 32 Length = 1 ID = 256\n1,5 CANFD 1\n"), "0.5 1 50; UnreadableRow@2");
    let deltas = "(000.000000) can0 7FF [0]\n".to_owned() + &"(000.500000) can0 7FF [0]\n".repeat(3);
    assert_eq!(read(twins, deltas), "0; 0.5; 1; 1.5");
}

#[test]
fn a_dbc_is_read_as_tools_write_it() {
    let dbc = r#"NS_ :
    CM_
    BA_
    VAL_
BS_:
VAL_TABLE_ Health 1 "Good" 9 "a \"Fault\"" ;
BO_ 3221225472 VECTOR__INDEPENDENT_SIG_MSG: 0 Vector__XXX
 SG_ Heat : 0|8@1+ (1,0) [0|0] "" Rig
BO_ 419365120 Cut: 8 Rig
 SG_ Heat m1 : 8|8@1+ (1,0) [0|0] "" Rig,
   Other
 SG_ Page m : 0|8@1+ (1,0) [0|0] "" Rig
 SG_ Big: 0|64@1- (1,0) [0|0] ""
CM_
 SG_ 419365120 Heat
"a "stray quote; and
BO_ 1 Not: 1 A";
VAL_ 419365120 Heat
  Health;
BA_ "SystemMessageLongSymbol" BO_ 419365120 "Whole";
"#;
    let read = |body: &str| {
        let request = Request { database: Some(Arc::new(Database::parse("d", dbc).unwrap())), ..request(body) };
        read_in(
            &[b"(0.5) c 18FF0100#0109000000000080\n(1.5) c 18FF0100#0001000000000000\n(2.5) c 100#0101\n"],
            &request,
            false,
        )
    };
    assert_eq!(read("dbc = \"d\"; prop p = Heat ~ '';"), "0.5 a \"Fault\"; 1.5; 2.5");
    assert_eq!(read("dbc = \"d\"; prop p = Whole.Big > Cut.Page;"), "0.5 -9223372036854773503 1; 1.5 256 0; 2.5");
    let misspelt = Database::parse("d", &dbc.replace("BO_ 419365120 Cut", "B0_ 419365120 Cut")).err().unwrap();
    assert!(misspelt.to_string().starts_with("d:8: this is not valid DBC"), "{misspelt}");
}

#[test]
fn the_reading_with_the_sound_result_wins() {
    let whole = |body: &str, log: &str| read_in(&[log.as_bytes()], &request(body), false);
    let fix = "time,uptime,speed\n0,0.5,1\n0,1.5,2\n0,2.5,3\n1700000000,3.5,4\n1700000001,4.5,5\n";
    assert_eq!(whole(SPEED, fix), "0.5 1; 1.5 2; 2.5 3; 3.5 4; 4.5 5");
    assert_eq!(read(SPEED, "Dump\ntime , speed , \n0,5, 10,5, \n1,5, 20, \n"), TWO_ROWS);
    let text = "[a.b] 1970-01-01 00:00:01: it is up\n[c.d] 1970-01-01 00:00:02: down\n";
    assert_eq!(read("prop p = text ~ 'up';", text), "1 it is up; 2 down");
    assert_eq!(whole("untimed prop p = b ~ '';", "a,b\nx,y\nb,z\nb,a\nv,w\n"), "0 y; 1 z; 2 v");
    assert_eq!(read(SPEED, "time,ids,speed\n0.5,\"1,2\",10.500\n1.5,3,20\n"), TWO_ROWS);
}

#[test]
fn rows_need_not_be_lines_with_stamps() {
    let records = "{\"time\": 0.5, \"speed\": 10.5, \"m\": \"}\\udc00\"},\r\n {\"time\": 1.5,\n \"speed\": 20}";
    assert_eq!(read(SPEED, format!("[{records}]")), TWO_ROWS);
    assert_eq!(read(SPEED, format!("[{records}, {{\"ti")), format!("{TWO_ROWS}; HalfWrittenLine@record 3"));
    assert_eq!(read(SPEED, "{\n \"time\": 0.5,\n \"speed\": 10.5\n}\n{\n \"time\": 1.5, \"speed\": 20}\n"), TWO_ROWS);
    let paced = format!("period = 500ms; offset = 1s; {SPEED}");
    assert_eq!(read(&paced, "speed,x\n1,1\n2\n3,3\n"), "1 1; 1.5; 2 3; UnreadableRow@3");
    assert_eq!(read(SPEED, "X0\t0.5\t\nDelta_X\t1\t\nX_Value\tspeed\tComment\n\t10.5\n\t20\n"), TWO_ROWS);
    let wrapped = r"pattern = '^(?:(?<time>\d\S+) )?(?<text>.*)'; prop p = text ~ '';";
    assert_eq!(read(wrapped, "0.5 a\n  b\n1.5 c\n"), "0.5 a; 0.5 b; 1.5 c");
}

#[test]
fn each_segment_of_a_file_is_read_from_its_own_start() {
    let segment = |start, rows| {
        format!(
            "Title\t\n\t\nSamples\t2\t\nX0\t{start}\t\nDelta_X\t0.5\t\n***End_of_Header***\t\t\nX_Value\tspeed\tComment\n{rows}"
        )
    };
    assert_eq!(read(SPEED, segment(0, "\t1\n\t2\n") + &segment(60, "\t3\n\t4\n")), "0 1; 0.5 2; 60 3; 60.5 4");
    let restarted = "[{\"time\": 0.5, \"speed\": 10.5}, {\"time\": 1[{\"time\": 1.5, \"speed\": 20}]";
    assert_eq!(read(SPEED, restarted), format!("{TWO_ROWS}; UnreadableRow@record 2"));
    let paced = "period = 1s; prop p = s ~ '' and v;";
    assert_eq!(
        read_in(&[b"s,v\nFAULT,E1\nok,1\nok,1\n"], &request(paced), false),
        "0 FAULT; 1 ok 1; 2 ok 1; UnreadableCell@2"
    );
    let widened = "time,speed\n0,1\n1,1\n2,1\ntime,speed,x\n3,1,2\n4,1,2\n5,1,2\n6,1,2\n7,1,2\n";
    assert_eq!(
        read_in(&[widened.as_bytes()], &request("prop p = speed > x;"), false),
        "3 1 2; 4 1 2; 5 1 2; 6 1 2; 7 1 2; UnreadableRow@2"
    );
    let spaced = "time = column1; prop p = column2 > 0;";
    assert_eq!(read(spaced, "0,5, 10,5, 3,1\n1,5, 20,0, 3,2\n"), TWO_ROWS);
    let comment = "BO_ 1 A: 1 B\nCM_ BO_ 1 \"when \\\"on\\\";\nelse off\";\nCM_ \"C:\\\";\nBO_ 2 C: 1 B\n";
    assert_eq!(Database::parse("d", comment).unwrap().messages.len(), 2);
}

#[test]
fn quoted_text_is_a_value_with_its_escapes() {
    let body = "prop p = m ~ '';";
    let json = "{\"t\":0.5,\"m\":\"\"}\n{\"t\":1.5,\"m\":null}\n{\"t\":2.5,\"m\":\"NA\"}\n{\"t\":3.5,\"m\":\"\\ud83d\\ude00\"}\n";
    assert_eq!(read(body, json), "0.5 ; 1.5; 2.5 NA; 3.5 😀");
    assert_eq!(read(body, r#"t=0.5 m="\u001b[1m\x41\q\r\n""#), r"0.5 A\q");
    assert_eq!(read("prop p = MESSAGE ~ '';", "{\"t\":0.5,\"MESSAGE\":[27,91,109,72,105]}\n"), "0.5 Hi");
}

#[test]
fn zero_bytes_cost_no_whole_line() {
    let zeros = "\0".repeat(5 << 20);
    assert_eq!(read(SPEED, format!("time,speed\n0.5,10.5\n{zeros}1.5,20\n")), format!("{TWO_ROWS}; LostRows@3"));
    assert_eq!(
        read(SPEED, format!("time,speed\n0.5,10.5\n0.7,1{zeros}1.5,20\n")),
        format!("{TWO_ROWS}; HalfWrittenLine@3")
    );
    assert_eq!(read(SPEED, format!("time,speed\n0.5,10.5\n1.5,20\n{zeros}")), TWO_ROWS);
}

#[test]
fn limits_hold_just_under_and_refuse_just_over() {
    let outcome = |log: String| read_in(&log.as_bytes().chunks(1 << 16).collect::<Vec<_>>(), &request(SPEED), false);
    let line = |length: usize| outcome(format!("time,speed,x\n0.5,1,{}\n", "x".repeat(length - 6)));
    assert_eq!(line(4 << 20), "0.5 1");
    assert!(line((4 << 20) + 1).starts_with("log:2: this line is longer than the limit"));
    let columns =
        |count: usize| outcome(format!("time,speed{}\n0.5,1{}\n", ",x".repeat(count - 2), ",0".repeat(count - 2)));
    assert_eq!(columns(20_000), "0.5 1");
    assert!([20_001, 2_000_000].iter().all(|&count| columns(count).contains("the limit of 20,000")));
    let nested = |depth: usize| {
        outcome(format!("{{\"time\":0.5,\"speed\":1,\"x\":{}{}}}\n", "[".repeat(depth - 1), "]".repeat(depth - 1)))
    };
    assert_eq!(nested(64), "0.5 1");
    assert!(nested(65).contains("the limit of 64") && nested(100_000).contains("the limit of 64"));
}

/// Logs of every format, and what to read from them.
const SEEDS: [(&str, &str); 13] = [
    (SPEED, "[{\"time\": 0.5, \"speed\": 1, \"m\": \"}\\ud83d\\ude00\\\\\"},\n {\"time\":\n1.5, \"MESSAGE\": [65]}]"),
    ("prop p = text ~ 'a';", "[x] 2024-03-25t10:00:00z: a b\n  at c\n[y z] 2024-03-25 10:00:01,5 d\n"),
    (SPEED, "Dump\nRun time , speed , \nh:m:s , V , \n0:00:00.5, 3,70, \n0:00:01.0, 3,61, \n"),
    (SPEED, "X0\t0\t\nDelta_X\t0.5\t\nX_Value\tspeed\tComment\n\t1\n\t2\tnote\n\t3\n"),
    (SPEED, "time,uptime,speed,time,b\n0,1.5,1,0.1,1\n0,2.5,1,0.2,1\n0,3.5,2,0.3,1\n1700000000,4.5,∞,0.4,1\n"),
    (
        SPEED,
        "Title,1\n\ntime;speed;note\ns;km/h;\n0,5;1.200,5;\"a\"\"\nb\"\n# c\n1,5;on;x\ntime;speed;note\n2,5;0x1F;\n",
    ),
    ("untimed prop p = a and b == \"x\";", "a b\n1 \"x y\"\n\n0 z\n"),
    (SPEED, "date,time,speed\n25/03/2024,11:59:59.5 PM,1\n26/03/2024,00:00:01 +02:00,2\nMar 3,20240325T140509Z,3\n"),
    (
        "names = n; values = v; prop p = x > 0;",
        "{\"time\":1e9,\"n\":\"x\",\"v\":[{\"a\":NaN}]}\n{\"time\":1e9,\"n\":\"x\",\"v\":2}\n",
    ),
    (SPEED, "time=0.5 speed=1 m=\"a\\\"\"\ntime=1.5 speed=2 dry\n"),
    (
        "pattern = '(?<time>.*) v(?<speed>.*)'; time_format = \"%b %e %T%.f\"; prop p = speed > 0;",
        "\x1b[1mFeb 29 10:00:00.5 v1\x1b[0m\n",
    ),
    (
        "dbc = \"d\"; prop p = Torque + Fan > 0;",
        "(0.5) can0 100#3100FFE00000C03F_9\n(1.0) can0 00000100 [2] 01 02\n(2.0) c 100##1\n",
    ),
    (
        "dbc = \"d\"; prop p = Ratio + Heat > 0;",
        "base hex timestamps relative\n0.5 1 100 Rx d 8 31 00 FF E0 00 00 C0 3F\n1 CANFD 1 Rx 100x n 1 0 2 2 00 01\n",
    ),
];

/// `text` with some of its parts removed, repeated, or replaced by bytes that matter to parsers.
pub fn mutations(text: &'static str) -> impl Strategy<Value = Vec<u8>> {
    const PARTS: [&str; 24] = [
        "\"",
        "\n",
        "\r",
        ",",
        ";",
        " ",
        "\t",
        ":",
        "#",
        "-",
        ".",
        "e",
        "{",
        "[",
        "(",
        "\\",
        "=",
        "0",
        "99999999999999999999",
        "é",
        "\0",
        "\x1b[",
        "\u{feff}",
        "1e308",
    ];
    prop::collection::vec((any::<u16>(), 0..6usize, 0..PARTS.len() + 12, any::<u8>()), 1..6).prop_map(move |edits| {
        let mut bytes = text.as_bytes().to_vec();
        for (at, length, choice, byte) in edits {
            let start = usize::from(at) % (bytes.len() + 1);
            let range = start..bytes.len().min(start + length);
            let new = match choice.checked_sub(PARTS.len()) {
                None => PARTS[choice].as_bytes().to_vec(),
                Some(0..3) => vec![byte],
                Some(3..6) => bytes[start..bytes.len().min(start + usize::from(byte) / 4)].repeat(2),
                Some(_) => Vec::new(),
            };
            bytes.splice(range, new);
        }
        bytes
    })
}

proptest! {
    #![proptest_config(seeded(1_500))]

    #[test]
    fn damaged_logs_read_the_same_in_any_pieces_and_never_panic(
        (body, log) in prop::sample::select(&SEEDS[..]).prop_flat_map(|(body, log)| (Just(body), mutations(log))),
        piece in 1..40usize,
    ) {
        let (request, pieces) = (request(body), log.chunks(piece).collect::<Vec<_>>());
        prop_assert_eq!(read_in(&pieces, &request, false), read_in(&[&log], &request, false));
        read_in(&pieces, &request, true);
        read_in(&[&log], &Request { wants: Vec::new(), guess: true, ..request }, false);
    }

    #[test]
    fn a_damaged_dbc_is_read_or_refused(dbc in mutations(DBC), data in prop::collection::vec(any::<u8>(), 0..16)) {
        match Database::parse("dbc", &decode(&dbc)) {
            Err(error) => prop_assert!(error.to_string().starts_with("dbc")),
            Ok(database) => for message in &database.messages {
                let value = |signal| message.decode(signal, &data, crate::spec::expr::Kind::Number).ok().flatten();
                prop_assert!((0..message.signals.len()).filter_map(value).all(|value| !matches!(value, Content::Value(crate::value::Value::Text(_)))));
            }
        }
    }

    #[test]
    fn cells_are_those_that_the_csv_crate_wrote(cells in prop::collection::vec("x[a-z\",;\r\né ]{0,8}x", 1..6), piece in 1..9usize) {
        let mut writer = csv::Writer::from_writer(b"time,text,more\n".to_vec());
        cells.iter().for_each(|cell| writer.write_record(["0.5", cell, cell]).unwrap());
        let log = writer.into_inner().unwrap();
        let expected: Vec<String> = cells.iter().map(|cell| format!("0.5 {cell}")).collect();
        let request = request("prop p = text == \"\";");
        prop_assert_eq!(read_in(&log.chunks(piece).collect::<Vec<_>>(), &request, true), expected.join("; "));
    }
}
