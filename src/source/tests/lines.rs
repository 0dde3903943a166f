//! Logs with keys and patterns, and what holds for the lines of any format.

use super::*;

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
