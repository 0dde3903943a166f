//! J1939, the CAN logs of PEAK and SavvyCAN, and `decmon signals`.

mod support;

use serde_json::{Value, json};
use support::Folder;

const DBC: &str = r#"BO_ 2566843902 Short: 8 E
 SG_ State : 0|8@1+ (1,0) [0|0] "" E
BO_ 2566841342 Long: 12 E
 SG_ Far : 64|8@1+ (0.5,0) [0|0] "rpm" E
VAL_ 2566843902 State 1 "Good";
BO_ 1 Twice: 1 E
 SG_ Cut : 0|8@1+ (1,0) [0|0] "" E
BO_ 2 Twice: 1 E
 SG_ Cut : 0|8@1+ (1,0) [0|0] "" E
BA_ "SystemSignalLongSymbol" SG_ 2566843902 State "State of health";
"#;

fn signal(log: &str, arguments: &str) -> (Value, String) {
    let ran = Folder::with(&[("log", log), ("d", DBC)]).run(&format!("signals log {arguments} --dbc d --format json"));
    (ran.json(), ran.err)
}

#[test]
fn every_form_of_trc_and_savvycan_gives_the_same_samples() {
    for log in [
        ";####\n 1) 500 18FEEDFE 1 01\n 2) 1500 18FEEDFE 1 09\n",
        ";$FILEVERSION=1.1\n 1) 500.0 Rx 18FEEDFE 1 01\n 2) 700.0 Rx 18FEEDFE 1 RTR\n 3) 1500.0 Tx 18FEEDFE 1 09\n",
        ";$FILEVERSION=1.3\n 1) 500.0 1 Rx 18FEEDFE - 1 01\n 2) 1500.0 1 Rx 18FEEDFE - 1 09\n",
        ";$FILEVERSION=2.1\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n1 500 DT 1 18FEEDFE Rx - 1 01\n2 600 RR 1 18FEEDFE Rx - 1\n\
         3 700 ST 1 - Rx - 4 00 00 00 08\n4 1500 FD 1 18FEEDFE Rx - 9 09 00 00 00 00 00 00 00 00 00 00 00\n",
        "Time Stamp,ID,Extended,Dir,Bus,LEN,D1\n500000,18FEEDFE,true,Rx,0,1,01,\n1500000,18FEEDFE,true,Rx,0,1,09,\n",
        "Time Stamp;ID;Extended;Bus;LEN;D1\n500000;18FEEDFE;TRUE;0;1;01\n1500000;18FEEDFE;TRUE;0;1;09\n",
    ] {
        let expected = json!({"name": "State", "unit": null, "samples": 2, "first_time": 0.5, "last_time": 1.5,
            "first": "Good", "last": 9, "min": 1, "max": 9, "time_of_max": 1.5});
        assert_eq!(signal(log, "State"), (expected, String::new()), "{log}");
    }
}

#[test]
fn a_message_may_have_several_identifiers() {
    assert_eq!(signal("(0.5) c 001#01\n(0.6) c 002#02\n", "Twice.Cut").0["samples"], 2);
}

#[test]
fn j1939_matches_by_parameter_group_and_reassembles() {
    let log = "(0.5) c 0CFEED00#01\n(0.6) c 1CECFF00#200A0002FFE3FE00\n(0.7) c 1CEBFF00#0100000000000000\n\
               (0.8) c 1CEBFF00#02000900FFFFFFFF\n(0.9) c 18FEED03#09\n\
               (1.0) c 1CECFF00#200A0002FFE3FE00\n(1.1) c 1CEBFF00#02007700FFFFFFFF\n";
    assert_eq!(signal(log, "State").0["samples"], 0);
    let (state, warnings) = signal(log, "State --j1939");
    assert!(state["samples"] == 2 && warnings.contains("choose with `sender = 0;`"), "{warnings}");
    let (far, warnings) = signal(log, "Far --j1939");
    assert_eq!(json!([far["samples"], far["first"], far["first_time"], far["unit"]]), json!([1, 4.5, 0.8, "rpm"]));
    assert!(warnings.contains("log:7: a transport message of Long lacks a packet"));
    let spec = "tick = 100ms; component c from \"log\" { dbc = \"d\"; sender = 0; } property p = G(State < 5);";
    assert_eq!(Folder::with(&[("log", log), ("d", DBC), ("s", spec)]).run("check s --strict").code, 0);
}

#[test]
fn signals_lists_a_table_and_refuses_a_name_that_it_lacks() {
    let folder = Folder::with(&[("log", "time,Speed (km/h),lamp\n0.5,10,on\n1.5,nan,off\n2.5,30,off\n")]);
    let listed = folder.run("signals log").out;
    let rows: Vec<String> =
        listed.lines().skip(1).map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(rows, ["Speed (km/h) km/h 2 0.500 2.500 10 30 10 30", "lamp 3 0.500 2.500 1 0 0 1"]);
    folder.run("signals log lmap").fails_with("did you mean `lamp`?");
}

#[test]
fn signals_refuses_a_dbc_that_would_decode_nothing() {
    let folder = Folder::with(&[("log", "time,speed\n0.5,10\n"), ("d", DBC)]);
    folder.run("signals log --dbc d").fails_with("log has no CAN frames");
}
