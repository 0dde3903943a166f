use super::*;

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
fn the_quick_scan_reads_frames_as_the_general_parser_does() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut frame = |at: u32| {
        let id = random.choice(["100", "100", "00000100", "7ff", "20000004", "1g0", "0100"]).unwrap();
        let data = format!("{:016X}{:04x}", random.u64(..), random.u16(..));
        let data = &data[..random.choice([16, 16, 16, 4, 0, 5, 20]).unwrap()];
        format!("({at}.000500) can{} {id}#{data}{}", random.u8(..2), random.choice(["", "", "", " R", "_9"]).unwrap())
    };
    let frames: Vec<String> = (0..600).map(&mut frame).collect();
    let request = request("dbc = \"d\"; prop p = Motor.Speed + Torque + Heat > 0;");
    // A line that starts with a blank is not scanned.
    let [quick, general] =
        ["", " "].map(|blank| frames.iter().map(|frame| format!("{blank}{frame}\r\n")).collect::<String>());
    let rows = read_in(&[quick.as_bytes()], &request, false);
    assert!(rows.len() > 3_000 && rows == read_in(&[general.as_bytes()], &request, false), "{rows}");
}
