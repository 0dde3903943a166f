use super::*;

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
