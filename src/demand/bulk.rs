//! Works out what a whole strip of ticks makes known, 64 ticks to an operation, and without changing the network.
//!
//! Kleene's logic comes to the same values in whatever order ticks become known. What is lost is the tick at which each
//! did, and a verdict needs that. So the engine keeps such a result only if it breaks no demand.

use super::network::{Gate, Network, Wire};
use super::signal::{At, State};
use crate::logic::strip::{Strip, bits_at};

/// The longest sum of windows, and the oldest open tick, with which this is quicker than single steps.
pub const MOST_REACH: At = 4_096;
/// How much longer than the strip the window of ticks may be that has to be looked at.
const MOST_OVERHEAD: At = 32;

/// Where a signal is true, and where false.
#[derive(Clone)]
pub struct Bits {
    pub yes: Vec<u64>,
    pub no: Vec<u64>,
}

/// Every node's values over all the ticks that a strip can make known.
pub struct Outlook {
    /// The tick of the first bit, which begins a word of the signals.
    pub start: At,
    known: Vec<Bits>,
    /// Those that the network does not have yet.
    new: Vec<Bits>,
}

/// Whether news can reach no further ahead than the windows do. It reaches for ever below a `G` with no end.
pub fn stays_near(network: &Network) -> bool {
    network.nodes.iter().all(|node| !matches!(node.gate, Gate::Since { hold: Wire::ALWAYS, .. }))
}

impl Outlook {
    /// `reach` is the sum of all windows. Gives `None` if a tick far back is still open, or tick 0 is near.
    pub fn of(network: &Network, reach: At, strip: &Strip) -> Option<Outlook> {
        let open = network.nodes.iter().filter_map(|node| node.signal.first(0..network.now, true, State::Unknown));
        let first_open = open.min().unwrap_or(network.now);
        let start = (first_open - reach - 1) & !63;
        let end = network.now + strip.len as At + reach + 1;
        if start < 0 || network.now - first_open > MOST_REACH || end - start > MOST_OVERHEAD * strip.len as At {
            return None;
        }
        let starts = || (start..end).step_by(64);
        let mut outlook = Outlook { start, known: Vec::new(), new: Vec::new() };
        for node in &network.nodes {
            let (yes, no) = starts().map(|at| node.signal.word(at)).unzip();
            let mut known = Bits { yes, no };
            let mut new = match node.gate {
                Gate::Fixed => known.clone(),
                Gate::Predicate(index) => {
                    let word = |at: At| {
                        let holds = strip.truths(network.predicates[index].formula(), at - network.now);
                        (holds & strip.mask(at - network.now), !holds & strip.mask(at - network.now))
                    };
                    let (yes, no) = starts().map(word).unzip();
                    Bits { yes, no }
                }
                gate => outlook.through(gate, &known),
            };
            for (index, at) in starts().enumerate() {
                let unknown = node.signal.unknown_in_word(at);
                new.yes[index] &= unknown;
                new.no[index] &= unknown;
                known.yes[index] |= new.yes[index];
                known.no[index] |= new.no[index];
            }
            outlook.known.push(known);
            outlook.new.push(new);
        }
        Some(outlook)
    }

    /// Where a wire is true.
    pub fn known(&self, wire: Wire) -> &[u64] {
        side(&self.known, wire)
    }

    /// Where the strip shows it to be.
    pub fn newly_true(&self, wire: Wire) -> &[u64] {
        side(&self.new, wire)
    }

    pub fn becomes_true(&self, wire: Wire) -> bool {
        self.newly_true(wire).iter().any(|&word| word != 0)
    }

    /// What follows for a gate from its inputs, and from what it has known so far.
    fn through(&self, gate: Gate, own: &Bits) -> Bits {
        let of = |wire| self.known(wire);
        let (or, and) = (|a: u64, b: u64| a | b, |a: u64, b: u64| a & b);
        match gate {
            Gate::And(a, b) => Bits { yes: zip(of(a), of(b), and), no: zip(of(!a), of(!b), or) },
            Gate::Any { operand, from, to } => {
                Bits { yes: over(of(operand), from, to, or), no: over(of(!operand), from, to, and) }
            }
            Gate::Until { hold, goal, fail } => Bits {
                yes: spread_back(zip(of(goal), &own.yes, or), of(hold)),
                no: spread_back(zip(of(fail), &own.no, or), of(!goal)),
            },
            Gate::Since { hold, goal } => Bits {
                yes: spread_forward(zip(of(goal), &own.yes, or), of(hold)),
                no: spread_forward(zip(of(!hold), &own.no, or), of(!goal)),
            },
            Gate::Fixed | Gate::Predicate(_) => own.clone(),
        }
    }

    /// Lets the network take the `count` ticks of the strip.
    pub fn commit(&self, network: &mut Network, count: usize) {
        for (node, new) in network.nodes.iter_mut().zip(&self.new) {
            node.signal.updates.clear();
            for ((&yes, &no), at) in new.yes.iter().zip(&new.no).zip((self.start..).step_by(64)) {
                node.signal.learn_word(at, yes, no);
            }
        }
        network.now += count as At;
    }
}

fn side(nodes: &[Bits], wire: Wire) -> &[u64] {
    if wire.negated { &nodes[wire.node].no } else { &nodes[wire.node].yes }
}

fn zip(a: &[u64], b: &[u64], join: impl Fn(u64, u64) -> u64) -> Vec<u64> {
    a.iter().zip(b).map(|(&a, &b)| join(a, b)).collect()
}

/// Joins, for each place, the bits from `from` to `to` places on. Each pass doubles the width that is covered.
fn over(bits: &[u64], from: At, to: At, join: impl Fn(u64, u64) -> u64) -> Vec<u64> {
    let mut all: Vec<u64> = (0..bits.len() as At).map(|word| bits_at(bits, 64 * word + from)).collect();
    let width = to - from + 1;
    let mut covered = 1;
    while covered < width {
        let more = covered.min(width - covered);
        for word in 0..all.len() {
            all[word] = join(all[word], bits_at(&all, 64 * word as At + more));
        }
        covered += more;
    }
    all
}

/// Sets each bit that `carrier` has and that comes before one which is set.
fn spread_back(mut seeds: Vec<u64>, carrier: &[u64]) -> Vec<u64> {
    let mut next = 0;
    for (word, &carrier) in seeds.iter_mut().zip(carrier).rev() {
        *word = spread(*word | carrier & next << 63, carrier, |bits, by| bits >> by);
        next = *word & 1;
    }
    seeds
}

fn spread_forward(mut seeds: Vec<u64>, carrier: &[u64]) -> Vec<u64> {
    let mut previous = 0;
    for (word, &carrier) in seeds.iter_mut().zip(carrier) {
        *word = spread(*word | carrier & previous, carrier, |bits, by| bits << by);
        previous = *word >> 63;
    }
    seeds
}

/// Within one word, by Kogge and Stone's doubling.
#[inline]
fn spread(mut seeds: u64, mut carrier: u64, shifted: impl Fn(u64, u32) -> u64) -> u64 {
    for by in [1, 2, 4, 8, 16, 32] {
        seeds |= carrier & shifted(seeds, by);
        carrier &= shifted(carrier, by);
    }
    seeds
}
