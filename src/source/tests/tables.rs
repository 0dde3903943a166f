use super::*;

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
fn the_quick_scan_reads_rows_as_the_general_parser_does() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..60 {
        let width = random.usize(2..50);
        let [first, second] = [(); 2].map(|()| random.usize(1..width));
        let (separator, end) = (random.choice([",", ";", "\t"]).unwrap(), random.choice(["\n", "\r\n", "\r"]).unwrap());
        let header = (1..width).fold("time_s".to_owned(), |header, at| format!("{header}{separator}v{at}"));
        let mut row = |at: usize| {
            let cells = if at > 20 && random.u8(..10) == 0 { random.usize(1..width + 40) } else { width };
            let odd = ["", " 4 ", "nan", "\"5\"", "x", "-1.25e3", "0x1F", "123456789012345678901234567890123456789"];
            let mut cell = || {
                if at > 20 && random.u8(..30) == 0 {
                    random.choice(odd).unwrap().to_owned()
                } else {
                    random.u16(..).to_string()
                }
            };
            (1..cells).fold(format!("{at}.25"), |row, _| format!("{row}{separator}{}", cell()))
        };
        let log = (0..80).fold(header + end, |log, at| log + &row(at) + end);
        // No row starts with a digit in this one, so none is scanned.
        let padded = log.replace(end, &format!("{end} "));
        let request = request(&format!("time = time_s in s; prop p = v{first} + v{second} > 0;"));
        assert_eq!(
            read_in(&[log.as_bytes()], &request, false),
            read_in(&[padded.as_bytes()], &request, false),
            "{log}"
        );
    }
}
