use proptest::prelude::*;

use super::*;
use crate::logic::oracle::seeded;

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
