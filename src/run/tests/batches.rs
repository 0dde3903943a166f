//! Batches of ticks and reading ahead give the report of single rows.

use super::*;
use crate::demand::Demands;
use crate::logic::Verdict;
use crate::logic::oracle::{event, parse};
use crate::logic::strip::Strip;

/// Busy ticks in which each proposition is mostly true, mostly false or either, with a change of these now and then.
fn busy_trace(random: &mut fastrand::Rng, ticks: usize) -> Vec<Props> {
    let mut chances = [0.5; 3];
    let tick = |at: usize| {
        if at.is_multiple_of(300) {
            chances = [(); 3].map(|()| random.choice([0.0, 0.01, 0.3, 0.7, 0.99, 1.0]).unwrap());
        }
        event((0..3).map(|prop| u32::from(random.f64() < chances[prop]) << prop).sum())
    };
    (0..ticks).map(tick).collect()
}

/// Offers a strip before every few ticks. Gives how many ticks were taken so.
fn compare_with_single_steps(
    formula: &Formula,
    trace: &[Props],
    random: &mut fastrand::Rng,
) -> std::result::Result<usize, TestCaseError> {
    let word =
        |prop, ticks: &[Props]| ticks.iter().rev().fold(0, |word, event| word << 1 | u64::from(event.has(Prop(prop))));
    let columns = [0, 1, 2].map(|prop| trace.chunks(64).map(|ticks| word(prop, ticks)).collect::<Vec<u64>>());
    let columns = columns.each_ref().map(Vec::as_slice);
    let (mut bulk, mut single, mut tick, mut in_strips) = (Demands::new(formula), Demands::new(formula), 0, 0);
    let mut before = Verdict::Open;
    while tick < trace.len() {
        let strip = Strip { columns: &columns, start: tick, len: random.usize(1..150).min(trace.len() - tick) };
        if random.u8(..4) == 0 && bulk.takes_strips() && bulk.take_strip(&strip, &mut |_, _| None).is_some() {
            for event in &trace[tick..tick + strip.len] {
                prop_assert_eq!(single.advance(event, 1).verdict, Verdict::Open);
            }
            (tick, in_strips) = (tick + strip.len, in_strips + strip.len);
            continue;
        }
        let passed = bulk.advance(&trace[tick], 1);
        prop_assert_eq!(passed, single.advance(&trace[tick], 1));
        if std::mem::replace(&mut before, passed.verdict) != passed.verdict && passed.verdict != Verdict::Open {
            prop_assert_eq!(format!("{:?}", bulk.cause()), format!("{:?}", single.cause()));
        }
        tick += 1;
    }
    prop_assert_eq!(format!("{:?}", bulk.summary()), format!("{:?}", single.summary()));
    Ok(in_strips)
}

#[test]
fn the_usual_rules_are_taken_in_strips() {
    for rule in [
        "G(a -> b | c | a)",
        "G(a -> F[0, 700] b)",
        "G(a -> F(b & c))",
        "G(a & b -> X X (c | !c))",
        "G(a -> (b | !b) U[2, 400] c)",
    ] {
        let mut random = fastrand::Rng::with_seed(3);
        let trace = busy_trace(&mut random, 9_000);
        assert!(compare_with_single_steps(&parse(rule), &trace, &mut random).unwrap() > 1_500, "{rule}");
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn strips_change_no_verdict_cause_or_count(formula in rules(70), seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        compare_with_single_steps(&formula, &busy_trace(&mut random, 1_800), &mut random)?;
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn batches_give_the_report_of_single_ticks(formula in rules(6), seed: u64) {
        let trace = busy_trace(&mut fastrand::Rng::with_seed(seed), 1_500);
        let (spec, rows) = timed_case(&formula, &trace.iter().map(|&event| (event, 1)).collect::<Vec<_>>());
        let folder = tempfile::tempdir().unwrap();
        append(&folder.path().join("log"), rows.concat().as_bytes());
        let adjust = |setup: &mut Setup| (setup.strategy, setup.max_incidents) = (Strategy::ALL[seed as usize % 4], 10_000);
        let open = || engine(&spec, folder.path(), Mode::Recorded, adjust);
        let report = finish(open(), &mut Plain);
        prop_assert_eq!(&report, &finish(open(), &mut Stepping));
        check_causes(&report[0]["properties"][0], &trace, &rows)?;
    }
}

/// Sees every tick, and so is given no batch.
struct Stepping;

impl Tap for Stepping {}

#[test]
fn flaws_in_long_logs_are_met_alike_in_batches_and_when_reading_ahead() {
    let spec = "tick = 1s;
        component a from \"a\" { signal twice = 2 * x; prop low = twice < 199.5; prop on = x > 50; prop odd = x / y > 1; }
        component b from \"b\" { prop open = mode == 'open'; prop hot = t >= 999; }
        component c from \"c\" { prop lit = lit; }
        property cool = G(on -> low); property soon = G(on & lit -> F[1, 9] open); property calm = G(odd | open -> !hot);";
    // With so many properties, a batch is gone through more than once.
    let more: String = (0..15).map(|n| format!("property more{n} = G(on -> F[0, {n}] (open | !odd));")).collect();
    let spec = &(spec.to_owned() + &more);
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let mut logs = ["time_s,x,y\r\n", "time_s,mode,t\n", "time_s,lit\n"].map(String::from);
    for tick in 0..60_000 {
        let x = random.f64() * if tick % 5_000 == 0 { 200.0 } else { 99.0 };
        logs[0] += &match random.u16(..3_000) {
            0 => format!("{tick},0,0\r\n"),
            1 => format!("{tick},,1\r\n"),
            2 => format!("{tick},oops,1\r\n"),
            3 => format!("{tick},{x}\r\n"),
            4 => format!("{tick},\"{x}\", 7\r\n# a comment\r\n"),
            5 => format!("{tick},1,1\r\n{tick},{x},1\r\n"),
            6 => String::new(),
            _ => format!("{tick},{x:.3},{}\r\n", random.u8(1..100)),
        };
        logs[1] += &format!("{tick}.5,{},{}\n", random.choice(["open", "shut"]).unwrap(), random.f64() * 999.1);
        logs[2] += &if tick % 700 == 0 { format!("{tick},{}\n", tick / 700 % 2) } else { String::new() };
    }
    ["a", "b", "c"].iter().zip(&logs).for_each(|(name, text)| append(&folder.path().join(name), text.as_bytes()));
    // A log whose text is kept is read directly.
    let open = |keep_text| engine(spec, folder.path(), Mode::Recorded, |setup| setup.logs.keep_text = keep_text);
    let report = finish(open(false), &mut Plain);
    assert_eq!(report, finish(open(true), &mut Stepping));
    let kinds = ["unreadable_cell", "unreadable_row", "undefined"];
    assert!(kinds.iter().all(|kind| report[0]["warnings"].to_string().contains(kind)), "{}", report[0]["warnings"]);
    assert!((0..3).all(|at| report[0]["properties"][at]["violations"].as_u64() > Some(2)));
}
