use std::sync::Arc;

use proptest::prelude::*;
use proptest::strategy::Strategy as Generator;

use super::Strategy;
use super::local::{Input, LocalMonitor};
use super::own::OwnEvent;
use super::*;
use crate::demand::Demands;
use crate::logic::oracle::{self, event, formulae, seeded, traces};
use crate::logic::wire::{Reader, Writer};
use crate::logic::{Automaton, Exhausted, Formula, Logic, Prop, Props, Unary, Verdict};

/// A plan in which monitor `split[p]` sees proposition `p`.
fn plan(formula: &Formula, split: &[u8], strategy: Strategy) -> Plan {
    let mut owns = vec![Props::NONE; 8];
    split.iter().zip(0..).for_each(|(&owner, prop)| owns[usize::from(owner)].set(Prop(prop), true));
    owns.retain(|props| !props.is_empty());
    Plan::new(formula, Arc::new(Automaton::new(formula, split.len()).unwrap()), owns, strategy)
}

/// The outcome of each tick and closing round.
fn run(plan: &Plan, trace: &[Props], cache: usize) -> Vec<Outcome> {
    let mut machine = Machine::new(plan.clone(), cache, Budget::Unlimited);
    let mut outcomes: Vec<Outcome> = trace.iter().map(|event| machine.step(event).unwrap().clone()).collect();
    while machine.in_flight() {
        outcomes.push(machine.run(None, None).unwrap());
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

fn total(outcomes: &[Outcome]) -> Traffic {
    outcomes.iter().fold(Traffic::default(), |sum, outcome| sum.zip(outcome.sent, |a, b| a + b))
}

fn hub_cost(plan: &Plan, trace: &[Props]) -> Cost {
    let mut traffic = Counter::new(plan);
    trace.iter().for_each(|event| traffic.count(event, &Props::NONE, 1));
    traffic.hub_cost()
}

/// The strategies whose monitors work in episodes.
const EPISODIC: [Strategy; 3] = [Strategy::Paper, Strategy::Token, Strategy::Quiet];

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
    let mut machine = Machine::new(plan(&goal(), &[0, 1, 2], Strategy::Paper), CACHE_BYTES, Budget::Unlimited);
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
    let mut nodes: Vec<_> =
        plan.monitors().map(|me| (Logic::new(plan.automaton.clone()), LocalMonitor::new(me))).collect();
    let (mut bus, mut traffic) = (Vec::<(Option<MonitorId>, Writer)>::new(), Traffic::default());
    for (tick, &event) in trace.iter().enumerate() {
        let delivered = std::mem::take(&mut bus);
        for (me, (logic, monitor)) in plan.monitors().zip(&mut nodes) {
            let own = delivered.iter().filter(|sent| sent.0 == Some(me));
            let inbox: Vec<Message> =
                own.map(|sent| Message::read(plan, logic, &mut Reader::new(&sent.1.bytes())).unwrap()).collect();
            let input = Input { starts: tick == 0, event: Some(OwnEvent::project(plan, me, event)), inbox: &inbox };
            let mut turns = Vec::new();
            monitor.step(plan, logic, input, &mut turns).unwrap();
            if turns.iter().any(|turn| turn.verdict != Verdict::Open) {
                return (Some((tick, me)), traffic);
            }
            for message in turns.iter().filter_map(|turn| turn.sent) {
                message.write(plan, logic, &mut bus.push_mut((message.to(), Writer::default())).1);
            }
        }
        bus.iter().for_each(|sent| traffic += Traffic::message(sent.1.bits() as u64));
    }
    (None, traffic)
}

#[test]
fn the_hub_owns_most_and_the_others_send_their_largest_parts() {
    let formula = oracle::parse("G(a & !c & !d -> X(b | !a) & F !d)");
    let plan = plan(&formula, &[1, 1, 2, 2], Strategy::Hub);
    let parts = |monitor| plan.hub.parts(MonitorId(monitor)).cloned().collect::<Vec<_>>();
    assert_eq!((plan.hub.id, parts(0)), (MonitorId(0), vec![]));
    assert_eq!(parts(1), ["!c & !d", "d"].map(oracle::parse));
    // While `d` holds, `c` changes neither part.
    let cost = hub_cost(&plan, &[0b1000, 0b1100, 0b1001, 0b0001].map(event));
    assert_eq!([cost.local, cost.on_change, cost.central].map(|traffic| traffic.messages), [2, 6, 8]);
}

#[test]
fn an_exhausted_store_gives_no_verdict_and_leaves_the_machine_as_it_was() {
    let formula = oracle::parse("G(G[0, 500] a -> F[500, 600] b)");
    let mut machine = Machine::new(plan(&formula, &[0, 1], Strategy::Paper), CACHE_BYTES, Budget::Normal);
    let mut steps = (0..400).map(|_| machine.step(&event(0b01)).map(|outcome| outcome.central));
    assert_eq!(steps.find(|step| *step != Ok(Verdict::Open)), Some(Err(Exhausted::Work)));
    let before = machine.snapshot();
    assert_eq!((machine.step(&event(0b01)).err(), machine.snapshot()), (Some(Exhausted::Work), before));
    machine.set_rows(1_000_000);
    assert_eq!(machine.step(&event(0b01)).map(|outcome| outcome.central), Ok(Verdict::Open));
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
        for strategy in EPISODIC {
            let plan = plan(&formula, &split, strategy);
            let (outcomes, monitors) = (run(&plan, &trace, CACHE_BYTES), plan.owns.len() as u64);
            let (found, cost) = (findings(&outcomes), total(&outcomes));
            // The same verdicts, each at or after its central tick.
            prop_assert_eq!(found.iter().map(|(tick, f)| (*tick, f.verdict)).collect::<Vec<_>>(), central(&outcomes));
            let limit = match strategy {
                _ if monitors == 1 => 0,
                Strategy::Paper => monitors * monitors,
                Strategy::Token => monitors - 1,
                Strategy::Quiet | Strategy::Hub => 1,
            };
            prop_assert!(found.iter().all(|found| found.1.delay <= limit), "{strategy}: {found:?}");
            prop_assert!(monitors > 1 || cost == Traffic::default());
            prop_assert!(strategy != Strategy::Quiet || cost.messages <= hub_cost(&plan, &trace).on_change.messages);
        }
    }

    #[test]
    fn the_hub_needs_nothing_but_its_messages((formula, split) in systems(), trace in traces(8, 14), noise in traces(8, 14)) {
        let plan = plan(&formula, &split, Strategy::Hub);
        let sent = |trace: &[Props]| -> Vec<Vec<Message>> {
            let before = |tick: usize| tick.checked_sub(1).map(|before| trace[before]);
            (0..trace.len()).map(|tick| plan.hub.messages(before(tick), trace[tick], Props::NONE).collect()).collect()
        };
        // Change what the others see, wherever that changes no message.
        let mut other = trace.clone();
        for (tick, noise) in noise.into_iter().enumerate().take(trace.len()) {
            for prop in (noise & !plan.owned_by(plan.hub.id)).iter() {
                other[tick].set(prop, !trace[tick].has(prop));
                if sent(&other) != sent(&trace) {
                    other[tick].set(prop, trace[tick].has(prop));
                }
            }
        }
        let verdicts = |trace: &[Props]| {
            let mut demands = Demands::new(&formula);
            trace.iter().map(|event| demands.advance(event, 1).verdict).collect::<Vec<_>>()
        };
        prop_assert_eq!(verdicts(&other), verdicts(&trace));
        let cost = hub_cost(&plan, &trace);
        prop_assert_eq!(cost.local.messages, sent(&trace).concat().len() as u64);
        prop_assert!(cost.local.messages <= cost.on_change.messages);
    }

    #[test]
    fn a_token_episode_sends_at_most_one_message_a_tick((formula, split) in systems(), trace in traces(8, 14)) {
        let mut machine = Machine::new(plan(&formula, &split, Strategy::Token), CACHE_BYTES, Budget::Unlimited);
        let mut detail = Detail::default();
        for event in trace {
            machine.run(Some(event), Some(&mut detail)).unwrap();
            prop_assert!(detail.acts.chunk_by(|a, b| a.waited == b.waited).all(|episode| episode.len() == 1));
        }
    }

    #[test]
    fn a_tiny_cache_changes_no_result((formula, split) in systems(), trace in traces(8, 8)) {
        let trace = trace.repeat(3);
        for strategy in EPISODIC {
            let plan = plan(&formula, &split, strategy);
            prop_assert_eq!(run(&plan, &trace, 0), run(&plan, &trace, CACHE_BYTES));
        }
    }

    #[test]
    fn monitors_that_share_only_bytes_do_the_same((formula, split) in systems(), trace in traces(8, 14)) {
        let plan = Plan { rearms: false, ..plan(&formula, &split, Strategy::Paper) };
        let outcomes = &run(&plan, &trace, CACHE_BYTES)[..trace.len()];
        let found = findings(outcomes).first().map(|(tick, finding)| (tick + finding.delay as usize, finding.by));
        prop_assert_eq!(run_apart(&plan, &trace), (found, total(outcomes)));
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
