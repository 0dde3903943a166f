use super::*;
use crate::error::Result;
use crate::logic::Notation;
use crate::monitor::Strategy;

fn error(text: &str) -> String {
    Spec::parse("s.dmon", text).err().expect("the spec is wrong").to_string()
}

fn printed(formula: &str) -> String {
    let known = ["a", "b", "c", "Fuel", "Fp0", "q[0].x"];
    let checked = standalone(formula, &known).unwrap();
    let names: Vec<String> = checked.used.iter().map(|at| known[at.0].to_owned()).collect();
    Notation { names: &names, tick: None }.formula(&checked.formula)
}

#[test]
fn formulae_bind_as_documented() {
    for (text, meaning) in [
        ("GF a", "G F a"),
        ("Fuel & Fp0 & q[0].x", "Fuel ∧ Fp0 ∧ q[0].x"),
        ("!a U b W c", "¬a U (b W c)"),
        ("a | b & c U a", "a ∨ (b ∧ (c U a))"),
        ("a -> b <-> c", "a → (b ↔ c)"),
        ("always (a && not b → eventually[1,2] next c || a until[0,3] b)", "G(a ∧ ¬b → F[1, 2] X c ∨ (a U[0, 3] b))"),
    ] {
        assert_eq!(printed(text), meaning);
    }
}

#[test]
fn few_words_are_reserved() {
    let spec = "tick = 1s; component from from \"f\" { time = time in s;
        prop prop = X + R + min + time + until + in > min(default, property) default true; }
        property property = prop;";
    let spec = Spec::parse("s", spec).unwrap();
    let names: Vec<&str> = spec.columns.iter().map(|column| column.name.as_str()).collect();
    assert_eq!(names, ["X", "R", "min", "time", "until", "in", "default", "property"]);
}

#[test]
fn clauses_follow_a_formula_and_their_words_stay_free() {
    let spec = "component c from \"f\" { prop expect = using; prop using = expect; }
        property a = G(expect -> F using) expect settled, triggered using quiet;
        property b = using using hub;";
    let spec = Spec::parse("s", spec).unwrap();
    let clauses = |property: &Property| (property.expects.triggered, property.expects.settled, property.using);
    let expected = [(true, true, Some(Strategy::Quiet)), (false, false, Some(Strategy::Hub))];
    assert_eq!(spec.properties.iter().map(clauses).collect::<Vec<_>>(), expected);
    for (clauses, cure) in [
        ("expect trigered", "did you mean `triggered`?"),
        ("using central", "the strategies are `paper`, `token`, `quiet`, `hub`"),
        ("using hub using token", "remove one"),
    ] {
        assert!(error(&format!("component c from \"f\" {{ prop a = a; }} property p = G a {clauses};")).contains(cure));
    }
}

#[test]
fn errors_come_all_at_once() {
    let text = error(
        r#"tick = 100ms;
max_gapp = 1h;
component a from "a.csv" {
    prop fast = speed = 20;
    prop odd = asb(x) > "1";
    separator = "ab";
}
component b from "b.csv" { prop fast = x ~ '('; prop belted = y; }
property p = G(fast -> F[0, 250ms] beltd);
property q = G(speed > 3);
property r = Fbelted U[3, 2] fast;
"#,
    );
    insta::assert_snapshot!(text);
}

#[test]
fn syntax_errors_name_the_cure() {
    for (text, cure) in [
        ("tick = 1s\ncomponent a from \"a\" {}", "add `;` here"),
        ("compnent a from \"a\" { prop a = a; }", "did you mean `component`"),
        ("tick = 10sec;", "the units are"),
        ("component a from \"a\\d\" {}", "unknown escape"),
        ("component a from \"a.csv {}", "never closed"),
        ("component a from \"a\" { prop a = a; } property p = F[0, 1s] a;", "needs a tick"),
        ("component a from \"a\" { prop a = a; }", "no property"),
        ("", "no component"),
        ("// rules\ntick = 1s;", "starts with `#`"),
        ("tick = 0.5 sec;", "the units are"),
        ("property p = G(a => b);", "write `->`"),
        ("property p = F[3] b;", "a start and an end"),
    ] {
        assert!(error(text).contains(cure), "{text}: {}", error(text));
    }
}

#[test]
fn a_missing_semicolon_is_one_error() {
    let text = error(
        "tick = 1s\ncomponent a from \"a\" { prop a = X }\nproperty p = G a\ncomponent b from \"b\" { prop b = X; }",
    );
    assert_eq!((text.matches("a `;` is missing").count(), text.matches("-->").count()), (3, 3), "{text}");
}

#[test]
fn nesting_is_limited() {
    let formula = |open: &str, close: &str, depth| {
        format!("component a from \"a\" {{ prop a = a; }} property p = {}a{};", open.repeat(depth), close.repeat(depth))
    };
    let expression = |open: &str, close: &str, depth| {
        format!("component a from \"a\" {{ prop a = {}a{}; }} property p = a;", open.repeat(depth), close.repeat(depth))
    };
    for (open, close) in [("(", ")"), ("X ", ""), ("a U ", ""), ("!", "")] {
        assert!(Spec::parse("s", &formula(open, close, 500)).is_ok());
        assert!(error(&formula(open, close, 501)).contains("the limit is 500"));
        assert!(error(&formula(open, close, 100_000)).len() < 1_000);
    }
    for (open, close) in [("(", ")"), ("abs(", ")"), ("", "+1")] {
        assert!(Spec::parse("s", &expression(open, close, 500)).is_ok());
        assert!(error(&expression(open, close, 100_000)).contains("the limit is 500"));
    }
    assert!(error(&expression("0<(", ")<1", 100)).contains("parts"));
}

#[test]
fn lint_warns_of_properties_that_check_nothing() {
    let warnings = |formula: &str| {
        let text = format!("component a from \"a\" {{ prop a = a; prop b = b; }} property p = {formula};");
        let spec = Spec::parse("s", &text).unwrap();
        lint(&spec, &|_| None).iter().map(|warning| spec.text.warning(warning)).collect::<String>()
    };
    assert!(warnings("G(a -> F b)").contains("give it a deadline"));
    assert!(warnings("G a -> F(a | b)").contains("always true"));
    assert!(warnings("G F a & F G !(a | b)").contains("always false"));
    assert!(warnings("a -> F[0, 3] b").contains("put `G(…)` around it"));
    assert!(warnings("G a").contains("no property uses `b`"));
    assert!(warnings("G(!a | b) expect triggered").contains("has no trigger to expect"));
    assert_eq!(warnings("G(a -> F[0, 60000] b)"), "");
}

#[test]
fn quoting_round_trips() {
    for name in ["plain", "q[1]", "X", "until", "a b", "tick`tock", "3d", "not", "in"] {
        let text =
            format!("component c from {} {{ prop p = {}; }} property q = p;", quote_text(name), quote_name(name));
        let spec = Spec::parse("s", &text).unwrap();
        assert_eq!((spec.columns[0].name.as_str(), spec.components[0].path.as_str()), (name, name));
    }
}

#[test]
fn limits_hold_just_under_and_refuse_just_over() {
    let with = |props: &str, formula: &str| {
        Spec::parse("s", &format!("component c from \"c\" {{ prop a = a; {props} }} property p = {formula};"))
    };
    let many = |count: usize| {
        let names: Vec<String> = (0..count).map(|n| format!("p{n}")).collect();
        with(&names.iter().map(|name| format!("prop {name} = a;")).collect::<String>(), &names.join(" | "))
    };
    let refusal = |result: Result<Spec>| result.err().map(|error| error.to_string()).unwrap_or_default();
    assert!(error(&"$".repeat(4_000_000)).ends_with("more errors are not shown"));
    assert!(many(256).is_ok() && refusal(many(257)).contains("the limit is 256"));
    assert!(
        with("", "F[0, 4000000000] a").is_ok() && refusal(with("", "F[0, 4000000001] a")).contains("above the limit")
    );
    assert!(with(r"prop r = t ~ '\w{100}';", "a").is_ok());
    assert!(refusal(with(r"prop r = t ~ '(\w{1000}){1000}';", "a")).contains("the limit of 10 MiB"));
}

proptest::proptest! {
    #![proptest_config(crate::logic::oracle::seeded(1_000))]

    #[test]
    fn a_damaged_spec_is_read_or_refused_with_a_place(text in crate::source::tests::mutations(include_str!("../../specs/rig.dmon"))) {
        if let Err(error) = Spec::parse("s.dmon", &String::from_utf8_lossy(&text)) {
            proptest::prop_assert!(error.to_string().contains("s.dmon"), "{error}");
        }
    }
}
