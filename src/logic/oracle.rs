//! A naive reading of LTL, straight from its semantics, and random formulae: what the tests hold the monitors to.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Binary, Bounds, Formula, Prop, Props, Unary, Verdict};

/// Property tests run the same cases every time.
pub fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(cases);
    Config { cases, rng_seed: RngSeed::Fixed(2012), failure_persistence: None, ..Config::default() }
}

pub fn event(bits: u32) -> Props {
    (0..32).filter(|prop| bits >> prop & 1 == 1).map(Prop).collect()
}

pub fn traces(props: u8, longest: usize) -> impl Strategy<Value = Vec<Props>> {
    prop::collection::vec((0..1u32 << props).prop_map(event), 1..=longest)
}

/// Reads a formula in which `a` to `d` are the first four propositions.
pub fn parse(text: &str) -> Formula {
    let checked = crate::spec::standalone(text, &["a", "b", "c", "d"]).unwrap();
    checked.formula.substitute(&|prop| Formula::Prop(Prop(checked.used[prop.index()].0 as u8)))
}

pub fn formulae(props: u8, depth: u32) -> impl Strategy<Value = Formula> {
    let window = |(from, more): (u32, u32)| Bounds {
        from,
        to: if more == 3 && from > 0 { Bounds::NO_END } else { from + more },
    };
    let bounds = move || prop::option::of((0..3u32, 0..4u32).prop_map(window));
    formulae_with(props, depth, bounds)
}

pub fn formulae_with<B: Strategy<Value = Option<Bounds>> + 'static>(
    props: u8,
    depth: u32,
    bounds: impl Fn() -> B + 'static,
) -> impl Strategy<Value = Formula> {
    let leaf =
        prop_oneof![12 => (0..props).prop_map(|p| Formula::Prop(Prop(p))), 1 => any::<bool>().prop_map(Formula::Const)];
    leaf.prop_recursive(depth, 16, 2, move |inner| {
        let unary = prop_oneof![
            Just(Unary::Not),
            Just(Unary::Next),
            bounds().prop_map(Unary::Eventually),
            bounds().prop_map(Unary::Always)
        ];
        let plain = prop::sample::select(vec![Binary::Implies, Binary::Iff, Binary::WeakUntil, Binary::Release]);
        let binary = prop_oneof![2 => plain, 1 => bounds().prop_map(Binary::Until)];
        prop_oneof![
            3 => (unary, inner.clone()).prop_map(|(operator, a)| Formula::unary(operator, a)),
            2 => (binary, inner.clone(), inner.clone()).prop_map(|(operator, a, b)| Formula::binary(operator, a, b)),
            1 => prop::collection::vec(inner.clone(), 2..4).prop_map(Formula::And),
            1 => prop::collection::vec(inner, 2..4).prop_map(Formula::Or),
        ]
    })
}

/// The truth of `formula` at each position of the infinite word that runs through `word` and then loops back to
/// position `back` for ever.
pub fn truth(formula: &Formula, word: &[Props], back: usize) -> Vec<bool> {
    let of = |formula: &Formula| truth(formula, word, back);
    let each = |holds: &dyn Fn(usize) -> bool| (0..word.len()).map(holds).collect::<Vec<bool>>();
    let not = |values: Vec<bool>| each(&|at| !values[at]);
    let place = |at: usize| if at < word.len() { at } else { back + (at - back) % (word.len() - back) };
    let until = |hold: Vec<bool>, goal: Vec<bool>, bounds: Option<Bounds>| {
        let (from, to) = bounds.map_or((0, word.len()), |b| {
            (b.from as usize, b.end().map_or(b.from as usize + word.len(), |to| to as usize))
        });
        each(&|at| (from..=to).any(|k| goal[place(at + k)] && (0..k).all(|j| hold[place(at + j)])))
    };
    let always = |values, bounds| not(until(each(&|_| true), not(values), bounds));
    let zip = |a: Vec<bool>, b: Vec<bool>, join: fn(bool, bool) -> bool| each(&|at| join(a[at], b[at]));
    match formula {
        Formula::Const(value) => each(&|_| *value),
        Formula::Prop(prop) => each(&|at| word[at].has(*prop)),
        Formula::And(parts) => parts.iter().fold(each(&|_| true), |all, part| zip(all, of(part), |a, b| a && b)),
        Formula::Or(parts) => parts.iter().fold(each(&|_| false), |any, part| zip(any, of(part), |a, b| a || b)),
        Formula::Unary(Unary::Not, a) => not(of(a)),
        Formula::Unary(Unary::Next, a) => Some(of(a)).map_or(Vec::new(), |a| each(&|at| a[place(at + 1)])),
        Formula::Unary(Unary::Eventually(bounds), a) => until(each(&|_| true), of(a), *bounds),
        Formula::Unary(Unary::Always(bounds), a) => always(of(a), *bounds),
        Formula::Binary(Binary::Implies, a, b) => zip(of(a), of(b), |a, b| !a || b),
        Formula::Binary(Binary::Iff, a, b) => zip(of(a), of(b), |a, b| a == b),
        Formula::Binary(Binary::Until(bounds), a, b) => until(of(a), of(b), *bounds),
        Formula::Binary(Binary::WeakUntil, a, b) => zip(until(of(a), of(b), None), always(of(a), None), |a, b| a || b),
        Formula::Binary(Binary::Release, a, b) => not(until(not(of(a)), not(of(b)), None)),
    }
}

/// What `tries` random looping continuations of `prefix` agree on. `Open` is certain; a verdict is likely.
pub fn verdict(formula: &Formula, prefix: &[Props], props: u8, tries: usize) -> Verdict {
    let mut random = fastrand::Rng::with_seed(7);
    let mut results = (0..tries).map(|_| {
        // Events come in runs, since long stretches of one value are what bounded operators ask for.
        let (length, stickiness, mut bits) = (random.usize(1..14), random.u8(..), random.u32(..1 << props));
        let mut word = prefix.to_vec();
        for _ in 0..length {
            word.push(event(bits));
            bits ^= (0..props).map(|prop| u32::from(random.u8(..) > stickiness) << prop).sum::<u32>();
        }
        truth(formula, &word, prefix.len() + random.usize(..length))[0]
    });
    let first = results.next() == Some(true);
    match results.all(|result| result == first) {
        false => Verdict::Open,
        true if first => Verdict::Satisfied,
        true => Verdict::Violated,
    }
}
