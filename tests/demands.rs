//! Incidents, triggers, expectations and budgets, as the commands report them.

mod support;

use serde_json::{Value, json};
use support::Folder;

/// A folder with a spec `s`, in which `a`, `b` and `c` each have a component, and a log with these rows.
fn case(properties: &str, rows: &str) -> Folder {
    let component = |name| format!("component {name} from \"log.csv\" {{ time = time in s; prop {name} = {name}; }}\n");
    let spec = format!("tick = 100ms;\n{}{properties}", ["a", "b", "c"].map(component).concat());
    Folder::with(&[("s", &spec), ("log.csv", &format!("time,a,b,c\n{}\n", rows.replace(' ', "\n")))])
}

fn first_property(folder: &Folder, flags: &str) -> Value {
    folder.run(&format!("check s --format json {flags}")).json()["properties"][0].take()
}

fn each(list: &Value, keys: &[&str]) -> Value {
    list.as_array().unwrap().iter().map(|item| keys.iter().map(|key| item[key].clone()).collect::<Value>()).collect()
}

#[test]
fn an_incident_lasts_as_long_as_its_demand_is_broken_and_hides_no_later_one() {
    let folder = case("property lamp = G(a -> b W c);", "0,1,1,0 0.1,0,0,0 20.1,0,1,0 25,0,0,0 26,0,0,1 30,0,0,0");
    let keys = ["first_tick", "last_tick", "by", "delay", "unseen"];
    let paper = first_property(&folder, "");
    assert_eq!(each(&paper["incidents"], &keys[..2]), json!([[1, 200], [250, 259]]));
    assert_eq!((&paper["violations"], &paper["incidents_seen"]), (&json!(210), &json!(1)));
    assert_eq!(each(&paper["incidents"], &keys)[1], json!([250, 259, null, null, "restarted"]));
    assert!(folder.run("check s").out.contains("they had restarted after an earlier violation"));
    let hub = first_property(&folder, "--strategy hub");
    assert_eq!(each(&hub["incidents"], &keys), json!([[1, 200, "a", 1, null], [250, 259, "a", 1, null]]));
    assert_eq!(hub["incidents"][1]["cause"]["started"]["tick"], 0);
    let compared = folder.run("compare s --format json --bitrate 125k").json();
    let seen = each(&compared["results"], &["strategy", "incidents", "incidents_seen"]);
    assert_eq!(seen, json!([["paper", 2, 1], ["token", 2, 1], ["quiet", 2, 1], ["hub", 2, 2]]));
    // Seven messages of one byte, which take 65 bit times each, in 30.1 s.
    assert_eq!((&compared["results"][3]["can_frames"], &hub["messages"]["decentralised"]), (&json!(7), &json!(7)));
    assert!((compared["results"][3]["can_load"].as_f64().unwrap() - 7.0 * 65.0 / (125e3 * 30.1)).abs() < 1e-12);
}

#[test]
fn a_cause_names_the_demand_that_was_broken_and_not_one_that_was_met() {
    let folder = case("property p = G((a -> F[0, 3] c) & (b -> X F[0, 9] c));", "0,0,1,0 0.1,0,0,0 2,0,0,0");
    let cause = &first_property(&folder, "")["incidents"][0]["cause"];
    assert_eq!(each(&cause["started"]["propositions"], &["name", "value", "tick"]), json!([["b", true, 0]]));
    assert_eq!((&cause["started"]["demand"], &cause["started"]["expired"]), (&json!("X F[0, 900ms] c"), &json!(true)));
    assert_eq!(cause["spans"], json!([{"formula": "c", "value": false, "first_tick": 1, "last_tick": 10}]));
}

#[test]
fn what_only_the_exact_test_foresees_is_reported_and_has_no_hub() {
    let folder = case("property clash = G(a -> F[0, 3] b & G[0, 3] !b);", "0,1,0,0 0.1,0,0,0 1,0,0,0");
    let hub = first_property(&folder, "--strategy hub");
    assert_eq!(
        each(&hub["incidents"], &["first_tick", "by", "unseen"]),
        json!([[0, null, "exact_only"], [3, "a", null]])
    );
    assert_eq!((&hub["central"]["tick"], &hub["decentralised"]["tick"]), (&json!(0), &json!(4)));
    assert!(folder.run("check s").out.contains("no continuation can meet all that is demanded, now that\n"));
}

#[test]
fn triggers_are_counted_and_expectations_are_errors() {
    let rows = "0,1,0,0 0.1,0,0,0 2.7,0,1,0 2.8,0,0,0 5,1,0,0 5.1,0,0,0 9,1,0,0 10,1,0,0";
    let folder = case("property p = G(a -> F[0, 3s] b); property idle = G(c -> b);", rows);
    let ran = folder.run("check s --strict");
    assert!(
        ran.code == 1 && ran.out.contains("triggered 3 times: 1 met, 1 missed, 1 pending; slowest 2.7s of 3s"),
        "{ran:?}"
    );
    assert!(ran.out.contains("    never triggered\n") && !ran.out.contains("held at every tick"), "{ran:?}");
    assert!(ran.out.contains("note: s:5: idle was never triggered: c was never true"), "{ran:?}");
    let junit = folder.run("check s --format junit").out;
    assert!(junit.contains("skipped=\"1\"") && junit.contains("<skipped message=\"never triggered\"/>"), "{junit}");
    case("property p = G(c -> b) expect triggered;", rows).run("check s").fails_with("but c was never true");
    let unsettled = case("property p = G(a -> F b) expect settled, triggered;", rows);
    unsettled.run("check s").fails_with("F b is still waiting, since 5 s (tick 50)");
    unsettled.append("log.csv", "11,0,1,0\n");
    assert_eq!(unsettled.run("check s").code, 0);
}

#[test]
fn a_trigger_before_the_property_can_start_is_a_warning() {
    for trigger in ["a", "a | b", "G[0, 1s] a"] {
        let folder = case(&format!("property p = G({trigger} -> F[0, 1s] b);"), "0,0,,0 1,1,,0 5,0,,0 9,0,1,0");
        folder.run("check s --strict").fails_with("but nothing was checked until b had a value at 9 s");
    }
    assert_eq!(case("property p = G(a -> b);", "0,0,,0 9,1,1,0").run("check s --strict").code, 0);
}

#[test]
fn a_property_that_overdraws_its_budget_keeps_its_demands_and_says_so() {
    let folder = case("property p = G(G[0, 500s] a -> F[500s, 600s] (a & b));", "0,1,0,0 700,0,0,0 2000,0,0,0");
    let report = folder.run("check s --format json").json();
    let property = &report["properties"][0];
    assert_eq!((&property["strategy"], &property["exact"]), (&json!("hub"), &json!(false)));
    assert_eq!(each(&property["incidents"], &["first_tick", "last_tick", "by"]), json!([[6_000, 7_999, "a"]]));
    let notes = report["notes"].as_array().unwrap().iter().filter(|note| note["kind"] == "over_budget");
    assert_eq!(notes.filter(|note| note["message"].as_str().unwrap().contains("`--budget unlimited`")).count(), 2);
    // A deadline that counts down through ticks with no row is work too.
    let slow =
        case("property p = G(a -> F[0, 12000s] b);", "0,1,0,0 0.1,0,0,0 3000,0,0,0 6000,0,0,0 9000,0,0,0 12001,0,0,0");
    let [normal, unlimited] = ["", "--budget unlimited"].map(|flags| first_property(&slow, flags));
    assert_eq!(json!([normal["strategy"], normal["exact"], unlimited["strategy"]]), json!(["hub", true, "paper"]));
    assert_eq!((&normal["central"], &normal["central"]["tick"]), (&unlimited["central"], &json!(120_000)));
}

#[test]
fn using_pins_a_strategy_and_events_have_each_incident() {
    let folder = case("property p = G(a -> b) using hub; property q = G(a -> b);", "0,1,0,0 0.2,0,0,0 0.3,1,0,0");
    let report = folder.run("check s --format json --strategy token --events events").json();
    assert_eq!(each(&report["properties"], &["strategy"]), json!([["hub"], ["token"]]));
    let events: Vec<Value> = folder.read("events").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let of = |kind: &str| -> Value {
        events.iter().filter(|e| e["property"] == "p" && e["kind"] == kind).cloned().collect()
    };
    assert_eq!(
        each(&of("incident"), &["first_tick", "last_tick", "by", "delay"]),
        json!([[0, 1, "a", 1], [3, 3, "a", 1]])
    );
    assert_eq!(each(&of("message"), &["tick", "from", "to", "obligation"]), json!([[0, "b", "a", "¬b"]]));
    let verdicts = json!([[0, null], [1, null], [1, "a"], [2, "a"], [3, null], [4, "a"]]);
    assert_eq!(each(&of("verdict"), &["tick", "by"]), verdicts);
}
