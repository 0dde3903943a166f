//! How near a comparison came to failing, over the ticks at which it was demanded.

use std::ops::Range;

use super::network::{Network, Wire};
use super::signal::{At, State};
use super::sweep::Marks;
use super::tree::Tree;
use crate::logic::strip::{Strip, ones};
use crate::logic::{Formula, Prop, Unary};

/// The most stretches that wait to learn whether they were demanded.
const MAX_WAITING: usize = 8_192;

/// How far a proposition is on its true side at the first of some ticks, and what each further tick adds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Margin {
    pub at_first: f64,
    pub per_tick: f64,
}

/// The demanded tick with the least margin, and the first of those.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Closest {
    pub prop: Prop,
    /// Negative where it was past failing.
    pub margin: f64,
    /// This tells the two sides apart where the margin is 0.
    pub is_broken: bool,
    /// Counted from the first that the engine took.
    pub tick: u64,
}

impl Closest {
    pub fn is_closer_than(&self, other: &Closest) -> bool {
        (self.margin, self.tick) < (other.margin, other.tick)
    }
}

#[derive(Clone)]
struct Stretch {
    ticks: Range<At>,
    /// On the side that is demanded.
    margin: Margin,
    is_broken: bool,
}

impl Stretch {
    /// The closest among some of its ticks.
    #[inline]
    fn closest(&self, prop: Prop, ticks: Range<At>) -> Closest {
        let tick = if self.margin.per_tick < 0.0 { ticks.end - 1 } else { ticks.start };
        let margin = self.margin.at_first + self.margin.per_tick * (tick - self.ticks.start) as f64;
        Closest { prop, margin, is_broken: self.is_broken, tick: tick as u64 }
    }
}

/// One leaf that is a proposition or its negation.
#[derive(Clone)]
pub struct Watch {
    pub prop: Prop,
    is_negated: bool,
    demanded: Wire,
    best: Option<Closest>,
    /// Closer stretches, at which the demand is not known yet.
    waiting: Vec<Stretch>,
    /// The least margin of those that there was no room for. A result above it could be wrong, and is not given.
    dropped: f64,
}

impl Watch {
    pub fn all(tree: &Tree) -> impl Iterator<Item = Watch> {
        tree.leaves.iter().filter_map(|leaf| {
            let demand = &tree.demands[leaf.demand];
            let (prop, is_negated) = match &*demand.formula.0 {
                Formula::Prop(prop) => (*prop, false),
                Formula::Unary(Unary::Not, operand) if let Formula::Prop(prop) = **operand => (prop, true),
                _ => return None,
            };
            Some(Watch {
                prop,
                is_negated,
                demanded: demand.demanded,
                best: None,
                waiting: Vec::new(),
                dropped: f64::INFINITY,
            })
        })
    }

    /// `ticks` are the latest that the engine took. All came out as the last that the network took.
    #[inline]
    pub fn note(&mut self, network: &Network, ticks: Range<At>, holds: bool, margin: Margin) {
        self.note_as(network, network.now - 1, ticks, holds, margin);
    }

    /// Takes the margins of a strip that the network has just taken. `margin` gives the one at each of its places.
    pub fn note_strip(
        &mut self,
        network: &Network,
        strip: &Strip,
        margin: &mut dyn FnMut(Prop, usize) -> Option<Margin>,
    ) {
        let first = network.now - strip.len as At;
        for start in (first & !63..network.now).step_by(64) {
            let undemanded = network.view(self.demanded).word(start).1;
            let holds = strip.word(self.prop, start - first);
            // While the closest call so far is a failure, only another can beat it.
            let beaten =
                if self.is_negated { !holds } else { holds } * u64::from(self.best.is_some_and(|best| best.is_broken));
            for bit in ones(!undemanded & !beaten & strip.mask(start - first)) {
                let tick = start + bit;
                if let Some(margin) = margin(self.prop, (tick - first) as usize) {
                    self.note_as(network, tick, tick..tick + 1, holds >> bit & 1 == 1, margin);
                }
            }
        }
    }

    /// `ticks` are demanded if `like` is.
    #[inline]
    fn note_as(&mut self, network: &Network, like: At, ticks: Range<At>, holds: bool, margin: Margin) {
        let sign = if self.is_negated { -1.0 } else { 1.0 };
        let margin = Margin { at_first: sign * margin.at_first, per_tick: sign * margin.per_tick };
        let stretch = Stretch { ticks: ticks.clone(), margin, is_broken: holds == self.is_negated };
        let closest = stretch.closest(self.prop, ticks);
        if self.best.is_some_and(|best| best.margin <= closest.margin) {
            return;
        }
        match network.view(self.demanded).get(like) {
            State::True => self.best = Some(closest),
            State::Unknown => self.wait_for(stretch, network),
            State::False | State::Forgotten => {}
        }
    }

    #[inline(never)]
    fn wait_for(&mut self, stretch: Stretch, network: &Network) {
        let goes_on = |last: &&mut Stretch| {
            last.ticks.end == stretch.ticks.start && last.margin == stretch.margin && last.margin.per_tick == 0.0
        };
        if let Some(last) = self.waiting.last_mut().filter(goes_on) {
            last.ticks.end = stretch.ticks.end;
            return;
        }
        self.waiting.push(stretch);
        if self.waiting.len() < MAX_WAITING {
            return;
        }
        self.settle(network);
        let least = |stretch: &Stretch| stretch.closest(self.prop, stretch.ticks.clone()).margin;
        self.waiting.sort_by(|a, b| least(a).total_cmp(&least(b)));
        if let Some(first_dropped) = self.waiting.get(MAX_WAITING / 2) {
            self.dropped = self.dropped.min(least(first_dropped));
            self.waiting.truncate(MAX_WAITING / 2);
        }
    }

    /// Takes in the demands that have become known.
    fn settle(&mut self, network: &Network) {
        let demanded = network.view(self.demanded);
        for stretch in &self.waiting {
            for (run, _) in demanded.runs(stretch.ticks.clone()).filter(|run| run.1 == State::True) {
                let closest = stretch.closest(self.prop, run);
                if self.best.is_none_or(|best| closest.is_closer_than(&best)) {
                    self.best = Some(closest);
                }
            }
        }
        self.waiting.retain(|stretch| {
            let may_win =
                self.best.is_none_or(|best| stretch.closest(self.prop, stretch.ticks.clone()).is_closer_than(&best));
            may_win && demanded.first(stretch.ticks.clone(), State::Unknown).is_some()
        });
    }

    pub fn sweep(&mut self, network: &Network, marks: &mut Marks) {
        self.settle(network);
        for stretch in &self.waiting {
            marks.keep_value(self.demanded, stretch.ticks.clone());
        }
    }

    pub fn closest(&self, network: &Network) -> Option<Closest> {
        let mut settled = self.clone();
        settled.settle(network);
        settled.best.filter(|best| best.margin <= self.dropped)
    }
}
