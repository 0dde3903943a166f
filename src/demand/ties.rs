//! Finds unknown ticks that will be settled at the same moment and in the same way.
//!
//! An `F` with no deadline can leave any number of demands waiting, but all of them wait for the same thing. Each
//! unknown value is written as a function of a few *open questions*, such as "will `b` come after the present tick?".
//! Ticks with equal functions are *tied*, and the earliest can stand for them all.

use std::ops::{Not, Range};

use super::network::{Gate, Network, Wire};
use super::signal::{At, END, State};
use crate::logic::{Diagrams, Id, Var};

/// The work allowed for one search. If it runs out, nothing counts as tied.
const FUEL: u64 = 1_000_000;

/// What will make a value true, and what false. A question's two answers are separate variables, since Kleene's
/// logic does not know `x ∨ ¬x` before it knows `x`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fate {
    true_if: Id,
    false_if: Id,
}

impl Fate {
    fn known(value: bool) -> Fate {
        Fate { true_if: Id::constant(value), false_if: Id::constant(!value) }
    }
}

impl Not for Fate {
    type Output = Fate;
    fn not(self) -> Fate {
        Fate { true_if: self.false_if, false_if: self.true_if }
    }
}

/// Ticks with one fate, or with none that is worth writing down.
pub type Piece<T = Fate> = (Range<At>, Option<T>);

pub struct Ties {
    /// By node: pieces that cover every tick, in order.
    pieces: Vec<Vec<Piece>>,
    store: Diagrams,
    questions: usize,
}

impl Ties {
    pub fn find(network: &Network) -> Option<Ties> {
        let mut ties = Ties { pieces: Vec::new(), store: Diagrams::new(FUEL), questions: 0 };
        for (index, node) in network.nodes.iter().enumerate() {
            let own = network.view(Wire { node: index, negated: false });
            let mut pieces = Vec::<Piece>::new();
            let known = |tick: At| match own.get(tick) {
                state @ (State::True | State::False) => Some(Fate::known(state == State::True)),
                State::Unknown | State::Forgotten => None,
            };
            for (run, state) in own.runs(0..END) {
                let found = match node.gate {
                    _ if state != State::Unknown => vec![(run.clone(), known(run.start))],
                    Gate::Fixed | Gate::Predicate(_) => vec![(run, None)],
                    Gate::And(a, b) => ties.conjunction(a, b, run),
                    Gate::Any { operand, from, to } => ties.window(operand, from..to, run),
                    Gate::Until { hold, goal, .. } => ties.chain(hold, goal, known(run.end), run, true),
                    Gate::Since { hold, goal } => {
                        let before = if run.start == 0 { Some(Fate::known(false)) } else { known(run.start - 1) };
                        ties.chain(hold, goal, before, run, false)
                    }
                };
                for (ticks, fate) in found {
                    match pieces.last_mut() {
                        Some(last) if last.1 == fate => last.0.end = ticks.end,
                        _ => pieces.push((ticks, fate)),
                    }
                }
            }
            ties.pieces.push(pieces);
        }
        (!ties.store.exhausted()).then_some(ties)
    }

    /// The pieces of a wire within `ticks`.
    pub fn of(&self, wire: Wire, ticks: Range<At>) -> impl Iterator<Item = Piece> {
        let all = &self.pieces[wire.node];
        let first = all.partition_point(|piece| piece.0.end <= ticks.start);
        all[first..].iter().take_while(move |piece| piece.0.start < ticks.end).map(move |(piece, fate)| {
            let fate = fate.map(|fate| if wire.negated { !fate } else { fate });
            (piece.start.max(ticks.start)..piece.end.min(ticks.end), fate)
        })
    }

    /// The stretches of `ticks` in which neither of two wires changes its fate.
    pub fn of_both(&self, a: Wire, b: Wire, ticks: Range<At>) -> Vec<Piece<(Fate, Fate)>> {
        let split = |(ticks, first): Piece| self.of(b, ticks).map(move |(ticks, second)| (ticks, first.zip(second)));
        self.of(a, ticks).flat_map(split).collect()
    }

    fn and(&mut self, a: Fate, b: Fate) -> Fate {
        Fate { true_if: self.store.and(a.true_if, b.true_if), false_if: self.store.or(a.false_if, b.false_if) }
    }

    fn new_question(&mut self) -> Fate {
        self.questions += 1;
        let [true_if, false_if] = [0, 1].map(|answer| self.store.var(Var::plain(2 * self.questions + answer)));
        Fate { true_if, false_if }
    }

    fn conjunction(&mut self, a: Wire, b: Wire, run: Range<At>) -> Vec<Piece> {
        let pieces = self.of_both(a, b, run).into_iter();
        pieces.map(|(ticks, fates)| (ticks, fates.map(|(a, b)| self.and(a, b)))).collect()
    }

    /// A window that lies within one piece of its operand shares that piece's fate.
    fn window(&self, operand: Wire, offsets: Range<At>, run: Range<At>) -> Vec<Piece> {
        let (mut pieces, mut covered) = (Vec::new(), run.start);
        for (ticks, fate) in self.of(operand, run.start + offsets.start..run.end + offsets.end) {
            let within = (ticks.start - offsets.start).max(covered)..(ticks.end - offsets.end).min(run.end);
            if !within.is_empty() {
                pieces.extend([(covered..within.start, None), (within.clone(), fate)]);
                covered = within.end;
            }
        }
        pieces.push((covered..run.end, None));
        pieces.retain(|piece| !piece.0.is_empty());
        pieces
    }

    /// An until or a since is `goal ∨ (hold ∧ itself at the neighbouring tick)`, which is the same all through a
    /// stretch in which its operands keep their fates. `beyond` is its fate just outside the run.
    fn chain(&mut self, hold: Wire, goal: Wire, mut beyond: Option<Fate>, run: Range<At>, ahead: bool) -> Vec<Piece> {
        let mut operands = self.of_both(hold, goal, run);
        if ahead {
            operands.reverse();
        }
        let mut pieces = Vec::new();
        for (ticks, fates) in operands {
            beyond = fates.map(|(hold, goal)| {
                let neighbour = beyond.unwrap_or_else(|| self.new_question());
                let waits = self.and(hold, neighbour);
                !self.and(!goal, !waits)
            });
            pieces.push((ticks, beyond));
        }
        if ahead {
            pieces.reverse();
        }
        pieces
    }
}
