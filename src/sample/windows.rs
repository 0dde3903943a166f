//! What functions remember of earlier ticks. Each is told of a tick only when its operand may have changed or its own
//! `wake` has come, and takes the operand to have stayed the same in between.

use std::collections::VecDeque;

use crate::spec::expr::{Aggregate, Back};
use crate::units::Tick;

/// The answer at a tick, and the next tick at which it may change by itself.
pub struct Answer<T> {
    pub value: T,
    pub wake: Tick,
}

/// `ago`: gives each item back `delay` ticks later.
pub struct Delay<T> {
    /// Each item from the tick at which it is due. The first may be due already.
    items: VecDeque<(Tick, T)>,
    delay: u64,
}

impl<T> Delay<T> {
    pub fn new(delay: u64) -> Delay<T> {
        Delay { items: VecDeque::new(), delay }
    }

    pub fn latest(&self) -> Option<&T> {
        self.items.back().map(|item| &item.1)
    }

    pub fn change(&mut self, tick: Tick, item: T) {
        self.items.push_back((tick + self.delay, item));
    }

    pub fn at(&mut self, tick: Tick) -> Answer<Option<&T>> {
        while self.items.get(1).is_some_and(|next| next.0 <= tick) {
            self.items.pop_front();
        }
        let due = self.items.front().filter(|item| item.0 <= tick);
        let wake = self.items.get(usize::from(due.is_some())).map_or(Tick::NEVER, |next| next.0);
        Answer { value: due.map(|item| &item.1), wake }
    }
}

/// `samples` and `count`: the sum of the counts at the last `length` ticks.
pub struct Total {
    counts: VecDeque<(Tick, u64)>,
    sum: u64,
    length: u64,
}

impl Total {
    pub fn new(length: u64) -> Total {
        Total { counts: VecDeque::new(), sum: 0, length }
    }

    /// There is none until the window lies after tick 0, whose rows came at no known pace.
    pub fn at(&mut self, tick: Tick, count: u64) -> Answer<Option<u64>> {
        if count > 0 {
            self.counts.push_back((tick + self.length, count));
            self.sum += count;
        }
        while let Some((_, count)) = self.counts.pop_front_if(|oldest| oldest.0 <= tick) {
            self.sum -= count;
        }
        match tick.0 < self.length {
            true => Answer { value: None, wake: Tick(self.length) },
            false => Answer { value: Some(self.sum), wake: self.counts.front().map_or(Tick::NEVER, |oldest| oldest.0) },
        }
    }
}

/// `mean`, `integral`, `lowest` and `highest`, over the last `length` ticks. `T` goes with each value.
///
/// A running sum from which old values are subtracted would drift, and never recover from one huge value. So the
/// window is two stacks: each older run knows the result of all older runs after it, and the newer runs have one
/// result. When the older are used up the newer take their place, which costs a constant for each run.
pub struct Sliding<T> {
    aggregate: Aggregate,
    length: u64,
    /// Runs of one value, oldest first. The last is still going on.
    runs: VecDeque<Run<T>>,
    /// How many have been dropped, which with its place gives each run a lasting number.
    dropped: usize,
    /// How many of `runs` are the older ones, and the result of the newer that have ended.
    older: usize,
    newer: Option<Partial>,
    first: Option<Tick>,
}

struct Run<T> {
    start: Tick,
    value: f64,
    rest: Option<Partial>,
    companion: T,
}

/// A sum, or an extreme and the number of its run.
#[derive(Clone, Copy)]
struct Partial(f64, usize);

impl<T> Sliding<T> {
    pub fn new(aggregate: Aggregate, length: u64) -> Sliding<T> {
        Sliding { aggregate, length, runs: VecDeque::new(), dropped: 0, older: 0, newer: None, first: None }
    }

    fn is_sum(&self) -> bool {
        matches!(self.aggregate, Aggregate::Mean | Aggregate::Integral)
    }

    /// Of the run at `place`, for `ticks` of its ticks.
    fn part(&self, place: usize, ticks: u64) -> Option<Partial> {
        let value = self.runs[place].value;
        Some(Partial(if self.is_sum() { value * ticks as f64 } else { value }, self.dropped + place))
    }

    fn join(&self, early: Option<Partial>, late: Option<Partial>) -> Option<Partial> {
        let (Some(early), Some(late)) = (early, late) else { return early.or(late) };
        let early_wins =
            early.0.is_nan() || if self.aggregate == Aggregate::Lowest { early.0 < late.0 } else { early.0 > late.0 };
        Some(if self.is_sum() {
            Partial(early.0 + late.0, late.1)
        } else if early_wins {
            early
        } else {
            late
        })
    }

    /// Gives the mean, the sum or the extreme; and the companion of the extreme.
    pub fn at(&mut self, tick: Tick, value: f64, companion: impl FnOnce() -> T) -> Answer<Option<(f64, &T)>> {
        let full_at = *self.first.get_or_insert(tick) + (self.length - 1);
        if self.runs.back().is_none_or(|latest| latest.value.to_bits() != value.to_bits()) {
            if let Some(ended) = self.runs.len().checked_sub(1).filter(|&ended| ended >= self.older) {
                self.newer = self.join(self.newer, self.part(ended, tick - self.runs[ended].start));
            }
            self.runs.push_back(Run { start: tick, value, rest: None, companion: companion() });
        }
        if tick < full_at {
            return Answer { value: None, wake: full_at };
        }
        let start = tick.back(self.length - 1);
        self.drop_before(start);
        let last = self.runs.len() - 1;
        if last == 0 {
            let whole = if self.aggregate == Aggregate::Integral { value * self.length as f64 } else { value };
            return Answer { value: Some((whole, &self.runs[0].companion)), wake: Tick::NEVER };
        }
        let parts = [self.runs[0].rest, self.newer, self.part(last, tick + 1 - self.runs[last].start)];
        let all =
            parts.into_iter().fold(self.part(0, self.runs[1].start - start), |early, late| self.join(early, late));
        let divisor = if self.aggregate == Aggregate::Mean { self.length as f64 } else { 1.0 };
        Answer {
            value: all.map(|Partial(result, run)| (result / divisor, &self.runs[run - self.dropped].companion)),
            wake: if self.is_sum() { tick + 1 } else { self.runs[1].start + (self.length - 1) },
        }
    }

    /// Afterwards the oldest run is in the window, and is one of the older ones unless it is the only one.
    fn drop_before(&mut self, start: Tick) {
        let mut is_stale = self.older == 0;
        while self.runs.get(1).is_some_and(|next| next.start <= start) {
            self.runs.pop_front();
            self.dropped += 1;
            self.older = self.older.saturating_sub(1);
            is_stale = self.older == 0;
        }
        if !is_stale {
            return;
        }
        self.older = self.runs.len() - 1;
        self.newer = None;
        let mut rest = None;
        for place in (0..self.older).rev() {
            self.runs[place].rest = rest;
            rest = self.join(self.part(place, self.runs[place + 1].start - self.runs[place].start), rest);
        }
    }
}

/// `hold since[m, n] goal`, and with it `once`, `previous` and `historically`.
pub struct Since {
    window: Back,
    /// The ticks, first and end, at which earlier runs of the goal make it true.
    covered: VecDeque<(Tick, Tick)>,
    /// Since when the goal's present run counts.
    goal_since: Option<Tick>,
    /// The hold was false at the previous tick, so nothing before that tick counts.
    has_lapsed: bool,
}

impl Since {
    pub fn new(window: Back) -> Since {
        Since { window, covered: VecDeque::new(), goal_since: None, has_lapsed: false }
    }

    pub fn at(&mut self, tick: Tick, hold: bool, goal: bool) -> Answer<bool> {
        if std::mem::replace(&mut self.has_lapsed, !hold) {
            self.goal_since = self.goal_since.map(|_| tick.back(1));
        }
        if !hold {
            self.covered.clear();
            self.goal_since = goal.then_some(tick);
            return Answer { value: goal && self.window.from == 0, wake: Tick::NEVER };
        }
        if goal {
            self.goal_since.get_or_insert(tick);
        } else if let Some(since) = self.goal_since.take() {
            let first = since + self.window.from;
            let end = self.window.to.map_or(Tick::NEVER, |to| tick + to);
            match self.covered.back_mut() {
                Some(latest) if latest.1 >= first => latest.1 = end,
                _ => self.covered.push_back((first, end)),
            }
        }
        while self.covered.pop_front_if(|oldest| oldest.1 <= tick).is_some() {}
        let ongoing = self.goal_since.map(|since| (since + self.window.from, Tick::NEVER));
        let mut spans = self.covered.front().copied().into_iter().chain(ongoing);
        let value = spans.clone().any(|span| span.0 <= tick);
        Answer { value, wake: spans.next().map_or(Tick::NEVER, |(first, end)| if first <= tick { end } else { first }) }
    }
}
