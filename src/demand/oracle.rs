//! Demands worked out naively from their definitions in `docs/demands.md`: what the tests hold the engine to.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::Triggers;
use crate::logic::oracle::event;
use crate::logic::{Binary, Bounds, Formula, Prop, Props, Unary};

const NEVER: usize = usize::MAX;

/// The tick at which a value is known to be true, and to be false. At least one is `NEVER`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Known {
    pub yes: usize,
    pub no: usize,
}

impl Known {
    pub const UNKNOWN: Known = Known { yes: NEVER, no: NEVER };
    const TRUE: Known = Known { yes: 0, no: NEVER };

    pub fn at(tick: usize, value: bool) -> Known {
        if value { Known { yes: tick, no: NEVER } } else { Known { yes: NEVER, no: tick } }
    }

    pub fn value(self) -> Option<bool> {
        (self != Known::UNKNOWN).then_some(self.yes != NEVER)
    }

    fn not(self) -> Known {
        Known { yes: self.no, no: self.yes }
    }

    fn and(self, other: Known) -> Known {
        Known { yes: self.yes.max(other.yes), no: self.no.min(other.no) }
    }

    fn or(self, other: Known) -> Known {
        self.not().and(other.not()).not()
    }
}

/// Says what is given of a subformula at a tick. What it leaves unknown follows from the operands.
pub type Given<'a> = &'a dyn Fn(&Formula, usize) -> Known;

pub fn given(trace: &[Props]) -> impl Fn(&Formula, usize) -> Known {
    |formula, tick| {
        if let Formula::Prop(prop) = formula { Known::at(tick, trace[tick].has(*prop)) } else { Known::UNKNOWN }
    }
}

/// The last tick of a window, or the first that has not come: all from there on are alike.
fn window(bounds: Option<Bounds>, tick: usize, length: usize) -> (usize, usize) {
    let (from, to) = bounds.map_or((tick, NEVER), |bounds| (tick + bounds.from as usize, tick + bounds.to as usize));
    (from.min(length), to.min(length))
}

/// A formula's value at each of `length` ticks, and at one more, which has not come.
pub fn values(formula: &Formula, length: usize, given: Given) -> Vec<Known> {
    let of = |formula: &Formula| values(formula, length, given);
    let each = |value: &dyn Fn(usize) -> Known| (0..length).map(value).chain([Known::UNKNOWN]).collect::<Vec<_>>();
    let not = |a: Vec<Known>| each(&|tick| a[tick].not());
    let zip = |a: Vec<Known>, b: Vec<Known>, join: fn(Known, Known) -> Known| each(&|tick| join(a[tick], b[tick]));
    let until = |hold: Vec<Known>, goal: Vec<Known>, bounds| {
        each(&|tick| {
            let ((from, to), mut held, mut any) = (window(bounds, tick, length), Known::TRUE, Known::TRUE.not());
            for at in tick..=to {
                any = if at >= from { any.or(held.and(goal[at])) } else { any };
                held = held.and(hold[at]);
            }
            any
        })
    };
    let eventually = |a: Vec<Known>, bounds| until(vec![Known::TRUE; length + 1], a, bounds);
    let worked_out = match formula {
        Formula::Const(value) => each(&|tick| Known::at(tick, *value)),
        Formula::Prop(_) => each(&|_| Known::UNKNOWN),
        Formula::And(parts) => parts.iter().map(of).reduce(|a, b| zip(a, b, Known::and)).unwrap(),
        Formula::Or(parts) => parts.iter().map(of).reduce(|a, b| zip(a, b, Known::or)).unwrap(),
        Formula::Unary(Unary::Not, a) => not(of(a)),
        Formula::Unary(Unary::Next, a) => eventually(of(a), Some(Bounds { from: 1, to: 1 })),
        Formula::Unary(Unary::Eventually(bounds), a) => eventually(of(a), *bounds),
        Formula::Unary(Unary::Always(bounds), a) => not(eventually(not(of(a)), *bounds)),
        Formula::Binary(Binary::Implies, a, b) => zip(not(of(a)), of(b), Known::or),
        Formula::Binary(Binary::Iff, a, b) => zip(of(a), of(b), |a, b| a.and(b).or(a.not().and(b.not()))),
        Formula::Binary(Binary::Until(bounds), a, b) => until(of(a), of(b), *bounds),
        Formula::Binary(Binary::WeakUntil, a, b) => {
            zip(until(of(a), of(b), None), not(eventually(not(of(a)), None)), Known::or)
        }
        Formula::Binary(Binary::Release, a, b) => not(until(not(of(a)), not(of(b)), None)),
    };
    each(&|tick| Some(given(formula, tick)).filter(|&known| known != Known::UNKNOWN).unwrap_or(worked_out[tick]))
}

/// One way in which a tick is demanded: when that is known, and where its chain left the outermost `G`.
type Demanded = (usize, Option<usize>);

/// Each tick at which a demand is broken, with the earliest start of a chain that is broken then.
pub fn broken(formula: &Formula, trace: &[Props]) -> Vec<(usize, usize)> {
    let (mut demanded, mut all) = (vec![Vec::new(); trace.len()], BTreeSet::new());
    demanded[0].push((0, None));
    pass_down(formula, demanded, trace, &mut all);
    let mut all: Vec<(usize, usize)> = all.into_iter().collect();
    all.dedup_by_key(|broken| broken.0);
    all
}

fn pass_down(formula: &Formula, demanded: Vec<Vec<Demanded>>, trace: &[Props], all: &mut BTreeSet<(usize, usize)>) {
    let length = trace.len();
    let of = |formula: &Formula| values(formula, length, &given(trace));
    // `leads(i)` gives the ticks that a demand at i leads to, each with the tick by which that is known.
    let mut pass = |operand: &Formula, leads: &dyn Fn(usize) -> Vec<(usize, usize)>| {
        let mut below = vec![Vec::<Demanded>::new(); length];
        let is_always = matches!(formula, Formula::Unary(Unary::Always(_), _));
        for (tick, ways) in demanded.iter().enumerate().filter(|ways| !ways.1.is_empty()) {
            for (to, known) in leads(tick).into_iter().filter(|lead| lead.0 < length && lead.1 != NEVER) {
                below[to].extend(ways.iter().map(|way| (way.0.max(known).max(to), way.1.or(is_always.then_some(to)))));
            }
        }
        for ways in &mut below {
            ways.sort_unstable();
            ways.dedup_by(|later, kept| later.1 >= kept.1);
        }
        pass_down(operand, below, trace, all);
    };
    // Each tick of `ticks`, and by when `release` is known to be false from `from` to `lag` ticks before it.
    let waits = |release: &[Known], ticks: std::ops::Range<usize>, from: usize, lag: usize| {
        let mut known = 0;
        let lead = |to: usize| {
            known = if to >= from + lag { known.max(release[to - lag].no) } else { 0 };
            (to, known)
        };
        ticks.map(lead).collect()
    };
    match formula {
        Formula::And(parts) => parts.iter().for_each(|part| pass(part, &|i| vec![(i, 0)])),
        Formula::Unary(Unary::Next, a) => pass(a, &|i| vec![(i + 1, 0)]),
        Formula::Unary(Unary::Always(bounds), a) => pass(a, &|i| {
            let (from, to) = window(*bounds, i, length);
            (from..=to).map(|j| (j, 0)).collect()
        }),
        Formula::Binary(Binary::Implies, a, b) => {
            let condition = of(a);
            pass(b, &|i| vec![(i, condition[i].yes)]);
        }
        Formula::Binary(Binary::WeakUntil, a, b) => {
            let release = of(b);
            pass(a, &|i| waits(&release, i..length, i, 0));
        }
        Formula::Binary(Binary::Release, a, b) => {
            let release = of(a);
            pass(b, &|i| waits(&release, i..length, i, 1));
        }
        Formula::Binary(Binary::Until(bounds), a, b) => {
            let release = of(b);
            pass(&Formula::unary(Unary::Eventually(*bounds), (**b).clone()), &|i| vec![(i, 0)]);
            pass(a, &|i| {
                let (from, to) = window(*bounds, i, length);
                waits(&release, i..to, from, 0)
            });
        }
        _ => {
            for (ways, value) in demanded.iter().zip(of(formula)).filter(|leaf| leaf.1.no != NEVER) {
                let Some(first) = ways.iter().map(|way| way.0.max(value.no)).min() else { continue };
                all.extend(ways.iter().filter(|way| way.0 <= first).map(|way| (first, way.1.unwrap_or(0))));
            }
        }
    }
}

pub fn triggers(formula: &Formula, trace: &[Props]) -> Option<Triggers> {
    let Formula::Unary(Unary::Always(bounds), body) = formula else { return None };
    let Formula::Binary(Binary::Implies, trigger, demand) = &**body else { return None };
    let is_response =
        matches!(**demand, Formula::Unary(Unary::Eventually(_), _) | Formula::Binary(Binary::Until(_), ..));
    let [trigger, demand] = [trigger, demand].map(|side| values(side, trace.len(), &given(trace)));
    let (from, to) = window(*bounds, 0, trace.len());
    let triggered: Vec<usize> = (from..=to).filter(|&tick| trigger[tick].value() == Some(true)).collect();
    let mut sum = Triggers::default();
    for run in triggered.chunk_by(|a, b| a + 1 == *b) {
        match run.iter().map(|&tick| demand[tick]).fold(Known::TRUE, Known::and).value() {
            Some(true) => sum.met += 1,
            Some(false) => sum.missed += 1,
            None => sum.pending += 1,
        }
    }
    let answered = triggered.iter().filter(|&&tick| is_response && demand[tick].yes != NEVER);
    Some(Triggers { slowest: answered.map(|&tick| (demand[tick].yes - tick) as u64).max(), ..sum })
}

/// Formulae over three propositions with windows of up to `scale` ticks each way. Most are rules for every tick.
pub fn rules(scale: u32) -> impl Strategy<Value = Formula> {
    let bounds = move || {
        let end = move || prop_oneof![Just(0), 0..3u32, 0..=scale];
        let closed = (end(), end()).prop_map(|(from, more)| Bounds { from, to: from + more });
        let open = end().prop_map(|from| Bounds { from: from + 1, to: Bounds::NO_END });
        prop::option::weighted(0.7, prop_oneof![5 => closed, 1 => open])
    };
    let part = move || crate::logic::oracle::formulae_with(3, 3, bounds);
    let always = |bounds, body| Formula::unary(Unary::Always(bounds), body);
    prop_oneof![
        1 => part(),
        2 => part().prop_map(move |body| always(None, body)),
        3 => (part(), part()).prop_map(move |(a, b)| always(None, Formula::binary(Binary::Implies, a, b))),
        2 => (0..3u8, part()).prop_map(move |(a, b)| always(None, Formula::binary(Binary::Implies, Formula::Prop(Prop(a)), b))),
        1 => (bounds(), part(), part()).prop_map(move |(w, a, b)| always(w, Formula::binary(Binary::Implies, a, b))),
    ]
}

/// Stretches of one event, of up to `scale` ticks each. Some propositions may hardly ever change.
pub fn stretches(scale: u64, most: usize) -> impl Strategy<Value = Vec<(Props, u64)>> {
    let stretch = (0..8u32, 0..12u8, prop_oneof![Just(1), 1..4u64, 1..=scale]);
    (prop::collection::vec(stretch, 1..=most), 0..8u32, 0..8u32).prop_map(|(stretches, frozen, values)| {
        let bits = |bits: u32, thaw: u8| if thaw == 0 { bits } else { bits & !frozen | values & frozen };
        stretches.into_iter().map(|(free, thaw, length)| (event(bits(free, thaw)), length)).collect()
    })
}

pub fn flatten(stretches: &[(Props, u64)]) -> Vec<Props> {
    stretches.iter().flat_map(|&(event, length)| std::iter::repeat_n(event, length as usize)).collect()
}
