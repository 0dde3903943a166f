use std::sync::Arc;

use proptest::prelude::*;
use proptest::strategy::Strategy as Generator;

use super::Strategy;
use super::*;
use crate::logic::oracle::{self, event, formulae, seeded, traces};
use crate::logic::wire::{Reader, Writer};
use crate::logic::{Automaton, Formula, Id, Logic, Prop, Props, Unary, Verdict};

/// A plan in which monitor `split[p]` sees proposition `p`.
fn plan(formula: &Formula, split: &[u8], strategy: Strategy) -> Plan {
    let mut owns = vec![Props::NONE; 8];
    split.iter().zip(0..).for_each(|(&owner, prop)| owns[usize::from(owner)].set(Prop(prop), true));
    owns.retain(|props| !props.is_empty());
    Plan {
        automaton: Arc::new(Automaton::new(formula, split.len()).unwrap()),
        owns,
        rearms: formula.rearms(),
        strategy,
    }
}

/// The outcome of each tick and closing round.
fn run(plan: &Plan, trace: &[Props], cache: usize) -> Vec<Outcome> {
    let mut machine = Machine::new(plan.clone(), cache);
    let mut outcomes: Vec<Outcome> = trace.iter().map(|event| machine.step(event).unwrap().clone()).collect();
    while machine.in_flight() {
        outcomes.push(machine.run(None, None).unwrap().clone());
    }
    outcomes
}

fn central(outcomes: &[Outcome]) -> Vec<(usize, Verdict)> {
    outcomes.iter().map(|outcome| outcome.central).enumerate().filter(|found| found.1 != Verdict::Open).collect()
}

/// The central tick that each finding answers, with the finding.
fn findings(outcomes: &[Outcome]) -> Vec<(usize, Finding)> {
    let mut all = Vec::new();
    for (tick, outcome) in outcomes.iter().enumerate() {
        all.extend(outcome.findings.iter().map(|finding| (tick - finding.delay as usize, *finding)));
    }
    all.sort_by_key(|found| found.0);
    all
}

fn total(outcomes: &[Outcome]) -> Cost {
    outcomes.iter().fold(Cost::default(), |sum, outcome| sum.zip(outcome.cost, |a, b| a + b))
}

/// Formulae over eight propositions, half of them re-arming, with a split over one to eight monitors.
fn systems() -> impl Generator<Value = (Formula, Vec<u8>)> {
    let formula = (formulae(8, 3), any::<bool>())
        .prop_map(|(f, rearm)| if rearm { Formula::unary(Unary::Always(None), f) } else { f });
    let random = (1..=8u8).prop_flat_map(|monitors| prop::collection::vec(0..monitors, 8));
    (formula, prop_oneof![4 => random, 1 => Just((0..8).collect::<Vec<u8>>()).prop_shuffle()])
}

fn goal() -> Formula {
    Formula::unary(Unary::Eventually(None), Formula::And((0..3).map(|p| Formula::Prop(Prop(p))).collect()))
}

#[test]
fn the_papers_example_has_its_senders_receivers_and_verdict() {
    let mut machine = Machine::new(plan(&goal(), &[0, 1, 2], Strategy::Paper), CACHE_BYTES);
    let mut detail = Detail::default();
    let ticks = [0b011, 0b111, 0, 0].map(|bits| {
        let findings = machine.run(Some(event(bits)), Some(&mut detail)).unwrap().findings.to_vec();
        let sent = detail.acts.iter().filter_map(|act| Some((act.monitor.0, act.sent?.to()?.0)));
        (sent.collect::<Vec<_>>(), findings)
    });
    let verdict = Finding { verdict: Verdict::Satisfied, by: MonitorId(1), delay: 2 };
    let expected = [
        (vec![(0, 1), (1, 0)], vec![]),
        (vec![(0, 2), (1, 2), (2, 0)], vec![]),
        (vec![(0, 1), (2, 0)], vec![]),
        (vec![], vec![verdict]),
    ];
    assert_eq!(ticks, expected);
}

/// Algorithm L with nothing shared: each monitor has a store of its own, and only bytes pass between them.
fn run_apart(plan: &Plan, trace: &[Props]) -> (Option<(usize, MonitorId)>, Traffic) {
    let mut nodes: Vec<(Logic, Option<Id>)> =
        plan.monitors().map(|_| (Logic::new(plan.automaton.clone()), Some(plan.automaton.initial()))).collect();
    let (mut history, mut bus, mut traffic) = (Vec::new(), Vec::<(MonitorId, Writer)>::new(), Traffic::default());
    for (tick, &event) in trace.iter().enumerate() {
        history.insert(0, event);
        let inbox = std::mem::take(&mut bus);
        for (me, (logic, kept)) in plan.monitors().zip(&mut nodes) {
            let mut obligations = Vec::from_iter(kept.take());
            for (_, wire) in inbox.iter().filter(|letter| letter.0 == me) {
                let message = Message::read(plan, logic, &mut Reader::new(&wire.bytes())).unwrap();
                let Body::Obligation { obligation, .. } = message.body else { unreachable!() };
                obligations.push(obligation);
            }
            if obligations.is_empty() {
                continue;
            }
            match local::relay(plan, logic, &local::project(plan, me, &history, false), obligations.into_iter()) {
                (result, _) if result.is_constant() => return (Some((tick, me)), traffic),
                (result, None) => *kept = Some(result),
                (obligation, Some(to)) => {
                    let message = Message { from: me, body: Body::Obligation { to, episode: 0, obligation } };
                    message.write(plan, logic, &mut bus.push_mut((to, Writer::default())).1);
                }
            }
        }
        bus.iter().for_each(|letter| traffic.count(letter.1.bits() as u64));
    }
    (None, traffic)
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_central_verdict_agrees_with_the_semantics(formula in formulae(3, 3), trace in traces(3, 6)) {
        let plan = Plan { rearms: false, ..plan(&formula, &[0, 0, 0], Strategy::Paper) };
        let decided = central(&run(&plan, &trace, CACHE_BYTES)).first().copied();
        let open_ticks = decided.map_or(trace.len(), |decided| decided.0);
        if open_ticks > 0 {
            prop_assert_eq!(oracle::verdict(&formula, &trace[..open_ticks], 3, 200_000), Verdict::Open);
        }
        if let Some((tick, verdict)) = decided {
            prop_assert_eq!(oracle::verdict(&formula, &trace[..=tick], 3, 300), verdict);
        }
    }

    #[test]
    fn every_strategy_keeps_its_promises((formula, split) in systems(), trace in traces(8, 14)) {
        for strategy in Strategy::ALL {
            let plan = plan(&formula, &split, strategy);
            let (outcomes, monitors) = (run(&plan, &trace, CACHE_BYTES), plan.owns.len() as u32);
            let (found, cost) = (findings(&outcomes), total(&outcomes));
            // The same verdicts, each at or after its central tick.
            prop_assert_eq!(found.iter().map(|(tick, f)| (*tick, f.verdict)).collect::<Vec<_>>(), central(&outcomes));
            let limit = match strategy {
                _ if monitors == 1 => 0,
                Strategy::Paper => monitors * monitors,
                Strategy::Token => monitors - 1,
                Strategy::Quiet => 1,
            };
            prop_assert!(found.iter().all(|found| found.1.delay <= limit), "{strategy}: {found:?}");
            prop_assert!(monitors > 1 || cost.local == Traffic::default());
            prop_assert!(strategy != Strategy::Quiet || cost.local.messages <= cost.on_change.messages);
        }
    }

    #[test]
    fn a_token_episode_sends_at_most_one_message_a_tick((formula, split) in systems(), trace in traces(8, 14)) {
        let mut machine = Machine::new(plan(&formula, &split, Strategy::Token), CACHE_BYTES);
        let mut detail = Detail::default();
        for event in trace {
            machine.run(Some(event), Some(&mut detail)).unwrap();
            prop_assert!(detail.acts.chunk_by(|a, b| a.waited == b.waited).all(|episode| episode.len() == 1));
        }
    }

    #[test]
    fn a_tiny_cache_changes_no_result((formula, split) in systems(), trace in traces(8, 8)) {
        let trace = trace.repeat(3);
        for strategy in Strategy::ALL {
            let plan = plan(&formula, &split, strategy);
            prop_assert_eq!(run(&plan, &trace, 0), run(&plan, &trace, CACHE_BYTES));
        }
    }

    #[test]
    fn monitors_that_share_only_bytes_do_the_same((formula, split) in systems(), trace in traces(8, 14)) {
        let plan = Plan { rearms: false, ..plan(&formula, &split, Strategy::Paper) };
        let outcomes = &run(&plan, &trace, CACHE_BYTES)[..trace.len()];
        let found = findings(outcomes).first().map(|(tick, finding)| (tick + finding.delay as usize, finding.by));
        prop_assert_eq!(run_apart(&plan, &trace), (found, total(outcomes).local));
    }

    #[test]
    fn any_bytes_decode_or_are_refused((formula, split) in systems(), bytes in prop::collection::vec(any::<u8>(), 0..40)) {
        for strategy in Strategy::ALL {
            let plan = plan(&formula, &split, strategy);
            let (mut logic, mut wire) = (Logic::new(plan.automaton.clone()), Writer::default());
            if let Some(message) = Message::read(&plan, &mut logic, &mut Reader::new(&bytes)) {
                message.write(&plan, &mut logic, &mut wire);
                prop_assert_eq!(Message::read(&plan, &mut logic, &mut Reader::new(&wire.bytes())), Some(message));
            }
        }
    }
}
