use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;

use super::oracle::{self, Known, flatten, rules, stretches};
use super::*;
use crate::logic::oracle::{event, parse, seeded};
use crate::logic::{Automaton, Logic, PartialEvent};

/// Looks ahead and sweeps at every step, so that short traces meet what long ones do.
const RESTLESS: Pace = Pace { long_stretch: 0, sweep_after: 1, sweep_per_kept: 0 };

/// Each tick with a verdict, and the cause of each that follows a tick with none.
#[derive(Debug, Default)]
struct Run {
    verdicts: Vec<(usize, Verdict)>,
    causes: Vec<(usize, Verdict, Cause)>,
    open_ticks: usize,
}

/// A recording hands over whole stretches, and a live log at most `piece` ticks at a time.
fn run(demands: &mut Demands, stretches: &[(Props, u64)], piece: u64) -> Run {
    let (mut run, mut tick) = (Run::default(), 0);
    for &(event, mut left) in stretches {
        while left > 0 {
            let Passed { ticks, verdict, open } = demands.advance(&event, left.min(piece));
            if verdict != Verdict::Open {
                if run.verdicts.last().is_none_or(|last| last.0 + 1 < tick) {
                    run.causes.push((tick, verdict, demands.cause().unwrap()));
                }
                run.verdicts.extend((tick..tick + ticks as usize).map(|tick| (tick, verdict)));
            }
            run.open_ticks += if open { ticks as usize } else { 0 };
            tick += ticks as usize;
            left -= ticks;
        }
    }
    run
}

/// Whether a cause is true of the trace, and settles the property with all else unknown.
fn check_cause(formula: &Formula, trace: &[Props], verdict: Verdict, cause: &Cause) -> TestCaseResult {
    let age = |tick: usize| (trace.len() - 1 - tick) as u64;
    for facts in &cause.facts {
        prop_assert_eq!(trace[trace.len() - 1 - facts.age as usize] & facts.props, facts.event);
    }
    for span in &cause.spans {
        let values = oracle::values(&span.formula.0, trace.len(), &oracle::given(trace));
        let mut ticks = (0..trace.len()).filter(|&tick| (span.last_age..=span.first_age).contains(&age(tick)));
        prop_assert!(ticks.all(|tick| values[tick].value() == Some(span.holds)), "{span:?}");
    }
    if let Some(started) = &cause.started {
        let values = oracle::values(&started.demand.0, trace.len(), &oracle::given(trace));
        prop_assert_eq!(values[trace.len() - 1 - started.age as usize].value(), Some(false), "it was not broken");
    }
    let stated = |part: &Formula, tick: usize| {
        let facts = cause.facts.iter().find(|facts| facts.age == age(tick));
        let by_facts = facts.and_then(|facts| part.truth(&PartialEvent::new(facts.props, facts.event)));
        let mut spans = cause.spans.iter().filter(|span| (span.last_age..=span.first_age).contains(&age(tick)));
        let by_span = spans.find_map(|span| implied(&span.formula.0, span.holds, part));
        by_facts.or(by_span).map_or(Known::UNKNOWN, |value| Known::at(tick, value))
    };
    let settled = oracle::values(formula, trace.len(), &stated)[0].value();
    prop_assert_eq!(settled, Some(verdict == Verdict::Satisfied), "{:?} is not enough", cause);
    Ok(())
}

/// The value of `part`, if it is only another way to write a formula that has the value `holds`, or that formula
/// gathers some of its operands and settles it.
fn implied(formula: &Formula, holds: bool, part: &Formula) -> Option<bool> {
    let mut wiring = Wiring::new();
    let (stated, wanted) = (wiring.value(formula), wiring.value(part));
    match (formula, part) {
        _ if stated.node == wanted.node => Some(holds == (stated == wanted)),
        (Formula::And(some), _) if holds && some.contains(part) => Some(true),
        (Formula::Or(some), _) if !holds && some.contains(part) => Some(false),
        (Formula::And(some), Formula::And(all)) if !holds && some.iter().all(|one| all.contains(one)) => Some(false),
        (Formula::Or(some), Formula::Or(all)) if holds && some.iter().all(|one| all.contains(one)) => Some(true),
        _ => None,
    }
}

fn agrees_with_the_definitions(formula: &Formula, stretches: &[(Props, u64)]) -> TestCaseResult {
    let trace = flatten(stretches);
    let broken = oracle::broken(formula, &trace);
    let property = oracle::values(formula, trace.len(), &oracle::given(&trace))[0];
    let expected: Vec<(usize, Verdict)> = match property.value() {
        Some(true) => vec![(property.yes, Verdict::Satisfied)],
        _ => broken.iter().map(|broken| (broken.0, Verdict::Violated)).collect(),
    };
    prop_assert_eq!(broken.first().map_or(usize::MAX, |first| first.0), property.no);
    let mut others = None;
    for (pace, piece) in
        [(PACE, u64::MAX), (RESTLESS, u64::MAX), (RESTLESS, 7), (Pace { long_stretch: END, ..PACE }, 1)]
    {
        let mut demands = Demands::with_pace(formula, pace);
        let run = run(&mut demands, stretches, piece);
        let summary = demands.summary();
        prop_assert_eq!(&run.verdicts, &expected);
        prop_assert_eq!(summary.triggers, oracle::triggers(formula, &trace));
        let waiting: Vec<u64> = summary.waiting.iter().map(|waiting| waiting.since).collect();
        let rest = (run.open_ticks, summary.unfired.len(), summary.never_triggered, waiting);
        prop_assert_eq!(others.get_or_insert(rest.clone()), &rest);
        for (tick, _, cause) in run.causes.iter().filter(|cause| cause.1 == Verdict::Violated) {
            let started = tick - cause.started.as_ref().map_or(0, |started| started.age as usize);
            prop_assert!(broken.contains(&(*tick, started)), "{tick} was not started at {started}: {broken:?}");
        }
        for (tick, verdict, cause) in run.causes.iter().rev().take(2) {
            check_cause(formula, &trace[..=*tick], *verdict, cause)?;
        }
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn short_windows_agree_with_the_definitions(formula in rules(5), stretches in stretches(9, 24)) {
        agrees_with_the_definitions(&formula, &stretches)?;
    }

    #[test]
    fn where_the_demands_claim_to_be_exact_the_exact_monitor_adds_nothing(formula in rules(3), stretches in stretches(5, 12)) {
        let mut demands = Demands::new(&formula);
        if demands.is_exact() {
            let verdicts = run(&mut demands, &stretches, 1).verdicts;
            let mut logic = Logic::new(Automaton::new(&formula, 3).unwrap().into());
            let mut state = logic.initial();
            for (tick, event) in flatten(&stretches).into_iter().enumerate() {
                state = logic.step(state, &PartialEvent::whole(event));
                prop_assert!(!state.is_constant() || verdicts.contains(&(tick, state.verdict())), "at {tick}");
                match state.verdict() {
                    Verdict::Violated if formula.rearms() => state = logic.initial(),
                    Verdict::Open => {}
                    _ => break,
                }
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn long_windows_agree_with_the_definitions(formula in rules(200), stretches in stretches(220, 16)) {
        agrees_with_the_definitions(&formula, &stretches)?;
    }
}

#[test]
fn the_steps_of_a_stretch_do_not_follow_its_length_or_the_windows() {
    let steps = |scale: u64| {
        let [m, n] = [scale, 3 * scale];
        let text = format!("G(G[0, {m}] a -> F[{m}, {n}] G[0, {m}] (b U[{m}, {n}] c) & X (a W c))");
        let (mut demands, mut steps, mut violations) = (Demands::new(&parse(&text)), 0, 0);
        for (bits, mut left) in [(1, 20 * scale), (7, 9 * scale), (2, 4 * scale), (1, 30 * scale)] {
            while left > 0 {
                let passed = demands.advance(&event(bits), left);
                violations += passed.ticks * u64::from(passed.verdict == Verdict::Violated);
                left -= passed.ticks;
                steps += 1;
            }
        }
        assert!(violations > 30 * scale);
        steps
    };
    assert_eq!(steps(1_000_000_000), steps(1_000));
    assert!(steps(1_000) < 400);
}

#[test]
fn demands_that_wait_for_ever_take_no_room() {
    // `a` and `d` change at random, `b` is always true, and `c` never comes.
    for text in [
        "G(a -> F c)",
        "G(!a | F c)",
        "G(a -> b U c)",
        "G(a -> b W c)",
        "G(a -> X F(c & X d))",
        "G(a -> F[0, 5] F c)",
        "G(a -> G b)",
        "G(b -> F c)",
        "G(a -> d | F c)",
        "G((a -> F c) & (d -> F G b))",
        "G(b & F c -> a U c)",
        "G(F c -> (a W c))",
        "G F c",
        "F c",
    ] {
        let (mut demands, mut random) = (Demands::new(&parse(text)), fastrand::Rng::with_seed(1));
        let sizes = (0..30_000).map(|_| {
            demands.advance(&event(random.u32(..) & 0b1001 | 0b0010), 1);
            demands.size()
        });
        let largest = sizes.max().unwrap();
        assert!(largest < 2_000, "{text}: {largest}");
    }
}

#[test]
fn a_summary_names_idle_conditions_and_what_still_waits() {
    let summary = |text: &str, trace: &[u32]| {
        let mut demands = Demands::new(&parse(text));
        trace.iter().for_each(|&bits| assert_eq!(demands.advance(&event(bits), 1).ticks, 1));
        let Summary { unfired, never_triggered, waiting, .. } = demands.summary();
        let eventualities = waiting.iter().filter(|waiting| waiting.is_eventuality).map(|waiting| waiting.since);
        (unfired.iter().map(|part| (*part.0).clone()).collect::<Vec<_>>(), never_triggered, eventualities.collect())
    };
    assert_eq!(summary("G(a -> (b -> c))", &[2, 2]), (vec![parse("a")], true, vec![]));
    assert_eq!(summary("G(a -> (b -> c))", &[1, 2]), (vec![parse("b")], true, vec![]));
    assert_eq!(summary("G((a -> F c) & (b -> c))", &[0, 1, 1]), (vec![parse("b")], false, vec![1]));
    assert_eq!(summary("G(c | (a -> b))", &[0]), (vec![parse("a")], false, vec![]));
    assert_eq!(summary("G(a -> X F b)", &[0, 1]), (vec![], false, vec![2]));
    assert_eq!(summary("G F[0, 2] b", &[0, 2]), (vec![], false, vec![]));
    assert_eq!(summary("G(a -> a W b)", &[1, 1]), (vec![], false, vec![]));
}
