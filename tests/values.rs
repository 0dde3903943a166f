//! Constants, signals and values of several components, as the commands report them.

mod support;

use serde_json::{Value, json};
use support::Folder;

const A: &str = "time,x,n\n0,1,0\n1,2,1\n2,2,2\n3,9,4\n4,9,5\n6,1,6\n";
const B: &str = "time,y,warn\n0,1,0\n1,1,1\n2,1,0\n5,3,0\n";

/// A spec `s` with these declarations in component `a`, and one property.
fn case(declarations: &str, formula: &str) -> Folder {
    let spec = format!(
        "tick = 1s;\nconst L = 3;\ncomponent a from \"a.csv\" {{ time = time in s; {declarations} }}
component b from \"b.csv\" {{ time = time in s; prop warned = warn; }}\nproperty p = {formula};"
    );
    Folder::with(&[("s", &spec), ("a.csv", A), ("b.csv", B)])
}

fn report(folder: &Folder, flags: &str) -> Value {
    folder.run(&format!("check s --format json {flags}")).json()
}

/// The raw values of a proposition in the first cause, each as `name=value@file:line`.
fn witnesses(formula: &str, name: &str) -> (Vec<String>, Value) {
    let report = report(&case("", formula), "");
    let facts = report["properties"][0]["incidents"][0]["cause"]["propositions"].as_array().unwrap();
    let fact = facts.iter().find(|fact| fact["name"] == name).unwrap_or_else(|| panic!("{facts:?}"));
    let text = |column: &Value| {
        format!("{}={}@{}:{}", column["name"], column["value"], column["file"], column["line"]).replace('"', "")
    };
    (fact["columns"].as_array().unwrap().iter().map(text).collect(), fact["derived"].clone())
}

#[test]
fn a_cause_shows_the_rows_behind_a_derived_value() {
    let counter = "a::n == prev(a::n) + 1";
    assert_eq!(witnesses(&format!("G({counter})"), counter).0, ["n=4@a.csv:5", "prev(n)=2@a.csv:4"]);
    let (rows, derived) = witnesses("G(a::x > 5 -> once[0, 1] warned)", "once[0, 1] warned");
    assert_eq!(rows, ["warn=0@b.csv:4", "warn then=1@b.csv:3"]);
    assert_eq!(derived, json!([{"name": "warned last held", "tick": 1}]));
    let kept = "a::x <= at(warned, a::x) + 1";
    let rows = witnesses(&format!("G({kept})"), kept).0;
    assert_eq!(rows, ["a::x=9@a.csv:5", "b::warn=0@b.csv:4", "at(warned, a::x)=2@a.csv:3"]);
}

#[test]
fn set_overrides_a_constant_of_the_same_kind_and_the_report_says_so() {
    let folder = case("", "G(a::x < L * 2)");
    assert_eq!(report(&folder, "")["properties"][0]["violations"], 3);
    let lifted = report(&folder, "--set L=5");
    assert_eq!((&lifted["properties"][0]["violations"], lifted["set"].as_object().unwrap().len()), (&json!(0), 1));
    folder.run("check s --set M=5").fails_with("no such constant");
    folder.run("check s --set L=5s").fails_with("`L` is a number");
}

#[test]
fn each_mistake_gets_a_place_and_a_cure() {
    for (declarations, formula, place, cure) in [
        ("signal u = v + 1; signal v = prev(u);", "G(a::u > 0)", "s:3:", "u → v → u"),
        ("", "G once F warned", "s:5:21", "put it outside"),
        ("", "G(mean(a::x, 1500ms) > 0)", "s:5:27", "use 1s or 2s"),
        ("prop q = x > y;", "G q", "s:3:", "is written `b::y`"),
        ("", "G(x > 1)", "s:5:16", "as in `a::x`"),
        ("", "G(mean(a::x, 4194305) > 0)", "s:5:16", "at most 4,194,304 ticks"),
        ("", "G(prev(a::x + b::y) > 0)", "s:5:21", "apply it to each by itself"),
    ] {
        let ran = case(declarations, formula).run("check s");
        ran.fails_with(place);
        ran.fails_with(cure);
    }
    assert_eq!(case("", "G(mean(a::x, 4194304) > 0)").run("lint s").code, 0);
}

#[test]
fn a_value_that_crosses_components_is_counted_in_every_strategy() {
    // `y` is 1 from tick 0 and 3 from tick 5: two messages, each with a number.
    let folder = case("", "G(a::x + b::y < 100)");
    for strategy in ["paper", "token", "quiet", "hub"] {
        let property = &report(&folder, &format!("--strategy {strategy} --events e"))["properties"][0];
        assert_eq!(property["messages"], json!({"decentralised": 2, "central": 14, "central_on_change": 6}));
        assert!(property["bits"]["decentralised"].as_u64().unwrap() > 2 * 64, "{strategy}");
        let events: Vec<Value> = folder.read("e").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        let sent: Vec<_> = events.iter().map(|event| json!([event["tick"], event["from"], event["to"]])).collect();
        assert_eq!(sent, [json!([0, "b", "a"]), json!([5, "b", "a"])], "{strategy}");
    }
}

#[test]
fn the_owner_knows_a_tick_after_the_sender() {
    for strategy in ["paper", "token", "quiet", "hub"] {
        let property = &report(&case("", "G(a::x - b::y != 6)"), &format!("--strategy {strategy}"))["properties"][0];
        let ticks = [&property["central"]["tick"], &property["decentralised"]["tick"]];
        assert_eq!((ticks, &property["decentralised"]["by"]), ([&json!(5), &json!(6)], &json!("a")), "{strategy}");
    }
}

#[test]
fn nan_after_numbers_is_a_warning_unless_the_spec_asks() {
    let with_nan = |formula| {
        let folder = case("", formula);
        folder.append("a.csv", "7,nan,7\n8,,8\n9,1,9\n");
        report(&folder, "")
    };
    let warning = &with_nan("G(a::x > 0)")["warnings"][0];
    assert_eq!((&warning["kind"], &warning["line"]), (&json!("not_a_number"), &json!(8)));
    let asked = with_nan("G !missing(a::x)");
    assert_eq!((&asked["warnings"], &asked["properties"][0]["violations"]), (&json!([]), &json!(2)));
}

#[test]
fn lint_points_to_historically_and_away_from_a_hasty_next() {
    let lint = |folder: Folder| {
        let ran = folder.run("lint s");
        ran.out + &ran.err
    };
    assert!(lint(case("", "G(a::x > 5 -> held(not warned, 3s))")).contains("`historically[0, 3s] not warned`"));
    assert!(!lint(case("", "G(held(not warned, 3s) -> a::x > 5)")).contains("historically"));
    let next = |tick: &str| {
        let spec = format!("tick = {tick}; component c from \"log\" {{ prop on = x; }} property p = G(on -> X !on);");
        let rows = (0..30).fold("time,x\n".to_owned(), |log, second| format!("{log}{second}.0,0\n"));
        lint(Folder::with(&[("s", &spec), ("log", &rows)]))
    };
    assert!(next("100ms").contains("`x` comes about every 1s") && next("1s").contains("0 warnings"));
}
