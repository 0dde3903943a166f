use std::sync::Arc;

use proptest::prelude::*;

use super::oracle::{self, event, formulae, seeded, traces};
use super::wire::{Reader, Writer};
use super::*;
use crate::spec::standalone;
use crate::units::{Nanos, Tick};

fn logic(formula: &Formula, props: usize) -> Logic {
    Logic::new(Arc::new(Automaton::new(formula, props).unwrap()))
}

/// Parses a formula whose propositions are numbered as in `names`.
fn parse(text: &str, names: &[String]) -> Formula {
    let checked = standalone(text, &names.iter().map(String::as_str).collect::<Vec<_>>()).unwrap();
    checked.formula.substitute(&|prop| Formula::Prop(Prop(checked.used[prop.index()].0 as u8)))
}

fn letters() -> Vec<String> {
    ["a", "b", "c", "d"].map(String::from).to_vec()
}

fn settled(text: &str) -> (Verdict, bool) {
    let mut logic = logic(&parse(text, &letters()), 4);
    let state = logic.settle(logic.initial());
    (state.verdict(), logic.gave_up(state))
}

/// The obligation of a monitor that sees only `owns`, after `trace`.
fn obligation(logic: &mut Logic, owns: Props, trace: &[Props]) -> Id {
    trace
        .iter()
        .fold(logic.initial(), |id, &event| logic.advance(id, &|_, _| None, Some(&PartialEvent::new(owns, event))))
}

#[test]
fn the_exact_test_decides_what_progression_cannot() {
    for (text, verdict) in [
        ("X X false", Verdict::Violated),
        ("G F a & F G !a", Verdict::Violated),
        ("G(a <-> X !a) & F G a", Verdict::Violated),
        ("G(a <-> X !a) & G F a", Verdict::Open),
        ("(a U b) -> F b", Verdict::Satisfied),
        ("F[0, 60000] (a & b) & G[0, 60000] (!a & c)", Verdict::Violated),
        ("F[0, 60001] (a & b) & G[0, 60000] (!a & c)", Verdict::Open),
        ("F[50000, 60000] a & G(a -> X false)", Verdict::Violated),
    ] {
        assert_eq!(settled(text), (verdict, false), "{text}");
    }
}

#[test]
fn past_the_budget_progression_still_meets_the_deadline() {
    let text = "G(a <-> X !a) & F[0, 30000] (a & X a)";
    assert_eq!(settled(text), (Verdict::Open, true));
    let mut logic = logic(&parse(text, &letters()), 4);
    let mut state = logic.initial();
    let verdict_at = (0..200_000).find(|tick| {
        state = logic.step(state, &PartialEvent::whole(event(tick % 2)));
        state.is_constant() || logic.exhausted()
    });
    assert!(verdict_at.is_some_and(|tick| tick <= 30_001) && state == Id::FALSE && !logic.exhausted());
}

#[test]
fn obligations_read_well() {
    let names = letters();
    let show = |text: &str, owns: u32, trace: &[u32], past| {
        let mut logic = logic(&parse(text, &names), 4);
        let id = obligation(&mut logic, event(owns), &trace.iter().map(|&bits| event(bits)).collect::<Vec<_>>());
        logic.show(id, Notation { names: &names, tick: Some(Nanos(100_000_000)) }, past)
    };
    let now = Past::At(Tick(7));
    assert_eq!(show("F(a & b & c)", 1, &[1], now), "(b@7 ∧ c@7) ∨ φ");
    assert_eq!(show("F(a & b)", 1, &[1, 1], Past::Paper), "X̄²b ∨ X̄b ∨ φ");
    assert_eq!(show("G(a -> F[0, 30] b)", 3, &[1, 1, 0], now), "F[≤2.8s] b ∧ φ");
    assert_eq!(show("G(a -> G[2, 5] !b)", 2, &[0], now), "(a@7 → G[200ms…500ms] ¬b) ∧ φ");
    let named = show("G(a -> F(a & b & !c & X d)) & G(b -> X F(a & b & !c & X d))", 15, &[1], now);
    assert_eq!(named, "ψ1 ∧ G(a → ψ1) ∧ G(b → X ψ1), where ψ1 = F(a ∧ b ∧ ¬c ∧ X d)");
    assert_eq!(show("G(a -> b W c)", 7, &[3], now), "(b W c) ∧ φ");
}

#[test]
fn a_sixteen_seat_obligation_prints_seat_by_seat() {
    let seats = (1..=16).flat_map(|seat| [format!("p{seat}"), format!("b{seat}")]);
    let names: Vec<String> = ["slow".to_owned()].into_iter().chain(seats).collect();
    let each = |at: &str| (1..=16).map(|n| format!("(p{n}{at} → b{n}{at})")).collect::<Vec<_>>().join(" ∧ ");
    let mut logic = logic(&parse(&format!("G(slow | {})", each("")), &names), 33);
    let id = obligation(&mut logic, Props::NONE, &[Props::NONE; 2]);
    let text = logic.show(id, Notation { names: &names, tick: None }, Past::At(Tick(1)));
    assert_eq!(text, format!("(slow@0 ∨ ({})) ∧ (slow@1 ∨ ({})) ∧ φ", each("@0"), each("@1")));
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn printing_then_parsing_keeps_the_meaning(formula in formulae(4, 4), word in traces(4, 8), back in 0..8usize) {
        let names = letters();
        let again = parse(&Notation { names: &names, tick: None }.formula(&formula), &names);
        let back = back % word.len();
        prop_assert_eq!(oracle::truth(&again, &word, back), oracle::truth(&formula, &word, back));
    }

    #[test]
    fn factoring_keeps_the_meaning(formula in formulae(4, 4), trace in traces(4, 3), owns in 0..16u32) {
        fn rebuild(logic: &mut Logic, term: &factor::Term, vars: &[diagram::Var]) -> Id {
            let (parts, all) = match term {
                factor::Term::Literal((at, holds)) => {
                    return logic.store.branch(vars[*at], Id::constant(!holds), Id::constant(*holds));
                }
                factor::Term::All(parts) => (parts, true),
                factor::Term::Any(parts) => (parts, false),
            };
            parts.iter().fold(Id::constant(all), |sum, part| {
                let part = rebuild(logic, part, vars);
                if all { logic.store.and(sum, part) } else { logic.store.or(sum, part) }
            })
        }
        let mut logic = logic(&formula, 4);
        let id = obligation(&mut logic, event(owns), &trace);
        let (term, vars) = factor::factor(&logic.store, id).unwrap();
        prop_assert_eq!(rebuild(&mut logic, &term, &vars), id);
    }

    #[test]
    fn an_obligation_survives_the_wire(formula in formulae(4, 4), trace in traces(4, 4), owns in 0..16u32) {
        let (mut sender, mut receiver) = (logic(&formula, 4), logic(&formula, 4));
        let mut wire = Writer::default();
        let sent = obligation(&mut sender, event(owns), &trace);
        sender.write(sent, &mut wire);
        let received = receiver.read(&mut Reader::new(&wire.bytes()));
        prop_assert_eq!(received, Some(obligation(&mut receiver, event(owns), &trace)));
    }
}
