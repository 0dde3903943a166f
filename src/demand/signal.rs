//! The value of one subformula at every tick, as far as it is known.

use std::cell::Cell;
use std::ops::Range;

/// A tick, counted from the property's first. It is signed, since a window can reach back before that.
pub type At = i64;

/// Stands for "for ever". Any bound can be added to it.
pub const END: At = (At::MAX - (1 << 40)) & !(WORD - 1);

/// The ticks in one word of bits.
const WORD: At = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Unknown,
    True,
    False,
    /// Dropped, because nothing depends on it any more. It is neither true nor false, and never becomes known.
    Forgotten,
}

impl State {
    #[inline]
    pub fn known(value: bool) -> State {
        if value { State::True } else { State::False }
    }

    #[inline]
    pub fn negated_if(self, negate: bool) -> State {
        match self {
            State::True | State::False => State::known((self == State::True) != negate),
            other => other,
        }
    }

    /// The two words of a block in which every tick has this state.
    #[inline]
    fn words(self) -> (u64, u64) {
        let word = |bit: u64| (self as u64 >> bit & 1).wrapping_neg();
        (word(0), word(1))
    }
}

/// Ticks that became known in the latest step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Update {
    pub ticks: Range<At>,
    pub value: bool,
}

/// The ticks from `start` to the next block. Two bits tell the state of each tick of a word; a block that is longer
/// than one word has one state throughout.
#[derive(Clone, Copy, Debug)]
struct Block {
    start: At,
    yes: u64,
    no: u64,
}

impl Block {
    #[inline]
    fn bits_of(&self, state: State) -> u64 {
        let (yes, no) = state.words();
        !(self.yes ^ yes | self.no ^ no)
    }

    #[inline]
    fn is_uniform(&self) -> bool {
        self.yes.wrapping_add(1) <= 1 && self.no.wrapping_add(1) <= 1
    }

    fn paint(&mut self, mask: u64, state: State) {
        let (yes, no) = state.words();
        self.yes = self.yes & !mask | yes & mask;
        self.no = self.no & !mask | no & mask;
    }
}

/// A stretch with one state takes one block however long it is, and a busy one takes a block for 64 ticks. So size
/// and work follow the changes, and a change in the middle moves little.
#[derive(Clone, Debug)]
pub struct Signal {
    /// In order, from tick 0. No two neighbours have one and the same state throughout.
    blocks: Vec<Block>,
    /// The place of the block that was last looked for, which is mostly the next one wanted too.
    latest: Cell<usize>,
    /// What the latest step added.
    pub updates: Vec<Update>,
}

impl Signal {
    pub fn new() -> Signal {
        Signal { blocks: vec![Block { start: 0, yes: 0, no: 0 }], latest: Cell::new(0), updates: Vec::new() }
    }

    /// A measure of its memory.
    pub fn size(&self) -> usize {
        self.blocks.len()
    }

    /// The place of the block that `tick` lies in.
    #[inline(always)]
    fn find(&self, tick: At) -> usize {
        let latest = self.latest.get();
        if self.blocks.get(latest).is_some_and(|block| block.start == tick & !(WORD - 1)) {
            return latest;
        }
        self.latest.set(self.search(tick));
        self.latest.get()
    }

    fn search(&self, tick: At) -> usize {
        let last = self.blocks.len() - 1;
        // Where every block is one word, this is the place; longer blocks put it later.
        let words_back = (self.blocks[last].start - (tick & !(WORD - 1))).max(0) as usize / WORD as usize;
        let guess = last.saturating_sub(words_back);
        if guess == last || self.blocks[guess + 1].start > tick {
            return guess;
        }
        guess + self.blocks[guess + 1..].partition_point(|block| block.start <= tick)
    }

    #[inline(always)]
    pub fn get(&self, tick: At) -> State {
        let block = &self.blocks[self.find(tick)];
        let bit = |word: u64| (word >> (tick & (WORD - 1)) & 1) as usize;
        [State::Unknown, State::True, State::False, State::Forgotten][bit(block.yes) | bit(block.no) << 1]
    }

    /// Of the word of ticks that begins at `start`: those that are true, and those that are false.
    #[inline]
    pub fn word(&self, start: At) -> (u64, u64) {
        let block = &self.blocks[self.find(start)];
        (block.bits_of(State::True), block.bits_of(State::False))
    }

    #[inline]
    pub fn unknown_in_word(&self, start: At) -> u64 {
        self.blocks[self.find(start)].bits_of(State::Unknown)
    }

    /// Gives values to unknown ticks of a word. They are not added to the updates.
    pub fn learn_word(&mut self, start: At, yes: u64, no: u64) {
        debug_assert!(yes & no == 0 && (yes | no) & !self.unknown_in_word(start) == 0);
        if yes | no != 0 {
            let index = self.isolate(start);
            self.blocks[index].yes |= yes;
            self.blocks[index].no |= no;
            self.merge_around(index);
        }
    }

    /// The first of `ticks` that has `state`, or with `is` false, that has another.
    #[inline]
    pub fn first(&self, ticks: Range<At>, is: bool, state: State) -> Option<At> {
        let mut tick = ticks.start.max(0);
        let flip = u64::from(!is).wrapping_neg();
        let mut index = self.find(tick);
        while tick < ticks.end {
            let bits = (self.blocks[index].bits_of(state) ^ flip) >> (tick & (WORD - 1));
            if bits != 0 {
                return Some(tick + At::from(bits.trailing_zeros())).filter(|&found| found < ticks.end);
            }
            index += 1;
            tick = self.blocks.get(index)?.start;
        }
        None
    }

    /// As [`Signal::first`], from the other end.
    #[inline]
    pub fn last(&self, ticks: Range<At>, is: bool, state: State) -> Option<At> {
        let mut tick = ticks.end.min(END) - 1;
        let flip = u64::from(!is).wrapping_neg();
        let mut index = self.find(tick.max(0));
        while tick >= ticks.start.max(0) {
            let bits = (self.blocks[index].bits_of(state) ^ flip) << (WORD - 1 - (tick & (WORD - 1)));
            if bits != 0 {
                return Some(tick - At::from(bits.leading_zeros())).filter(|&found| found >= ticks.start);
            }
            tick = self.blocks[index].start - 1;
            index = index.checked_sub(1)?;
        }
        None
    }

    /// Gives `value` to those of `ticks` that are unknown, and adds them to the updates.
    #[inline(always)]
    pub fn learn(&mut self, ticks: Range<At>, value: bool) {
        if ticks.end - ticks.start == 1 && ticks.start >= 0 {
            self.learn_one(ticks.start, value);
        } else if ticks.start < ticks.end {
            self.learn_many(ticks.start..ticks.end.min(END), value);
        }
    }

    #[inline(always)]
    fn learn_one(&mut self, tick: At, value: bool) {
        let index = self.find(tick);
        let bit = 1 << (tick & (WORD - 1));
        let block = &self.blocks[index];
        if (block.yes | block.no) & bit == 0 {
            self.updates.push(Update { ticks: tick..tick + 1, value });
            self.set_bits(index, tick & !(WORD - 1), bit, value);
        }
    }

    fn learn_in_word(&mut self, start: At, mask: u64, value: bool) {
        let index = self.find(start);
        let new = self.blocks[index].bits_of(State::Unknown) & mask;
        let mut rest = new;
        while rest != 0 {
            let first = rest.trailing_zeros();
            let end = first + (rest >> first).trailing_ones();
            self.updates.push(Update { ticks: start + At::from(first)..start + At::from(end), value });
            rest &= u64::MAX.unbounded_shl(end);
        }
        if new != 0 {
            self.set_bits(index, start, new, value);
        }
    }

    /// Gives a value to some unknown ticks of the word that begins at `start`, in the block at `index`.
    #[inline(always)]
    fn set_bits(&mut self, index: usize, start: At, bits: u64, value: bool) {
        let block = &mut self.blocks[index];
        let known = block.yes | block.no;
        if known == 0 || known | bits == u64::MAX {
            // The first tick of a word splits a block, and the last may let blocks merge.
            return self.paint_word(start, bits, State::known(value));
        }
        block.yes |= bits * u64::from(value);
        block.no |= bits * u64::from(!value);
    }

    #[inline(never)]
    fn paint_word(&mut self, start: At, mask: u64, state: State) {
        let index = self.isolate(start);
        self.blocks[index].paint(mask, state);
        self.merge_around(index);
    }

    fn learn_many(&mut self, ticks: Range<At>, value: bool) {
        let offset = ticks.start & (WORD - 1);
        if ticks.start >= 0 && offset + (ticks.end - ticks.start) <= WORD {
            let mask = u64::MAX >> (WORD - (ticks.end - ticks.start)) << offset;
            return self.learn_in_word(ticks.start - offset, mask, value);
        }
        let Some(first) = self.first(ticks.clone(), true, State::Unknown) else { return };
        if first | (WORD - 1) >= ticks.end - 1 {
            return self.learn_many(first..ticks.end, value);
        }
        let mut next = Some(first);
        let mut end = first;
        while let Some(start) = next {
            end = self.first(start..ticks.end, false, State::Unknown).unwrap_or(ticks.end);
            self.updates.push(Update { ticks: start..end, value });
            next = self.first(end..ticks.end, true, State::Unknown);
        }
        debug_assert_eq!(self.first(ticks, true, State::known(!value)), None, "a known value never changes");
        self.paint(first..end, State::known(value));
    }

    pub fn forget(&mut self, ticks: Range<At>) {
        if !ticks.is_empty() {
            self.paint(ticks, State::Forgotten);
        }
    }

    #[inline(never)]
    fn paint(&mut self, ticks: Range<At>, state: State) {
        let head = ticks.start & !(WORD - 1);
        let tail = (ticks.end - 1) & !(WORD - 1);
        let from_start = u64::MAX << (ticks.start - head);
        let to_end = u64::MAX >> (WORD - (ticks.end - tail));
        let first = self.isolate(head);
        self.blocks[first].paint(if head == tail { from_start & to_end } else { from_start }, state);
        if head < tail {
            let last = self.isolate(tail);
            self.blocks[last].paint(to_end, state);
            if last > first + 1 {
                self.blocks[first + 1].paint(u64::MAX, state);
                self.blocks.drain(first + 2..last);
            }
        }
        self.merge_around(first);
    }

    /// Joins equal neighbours among the block at `first`, the one before it and the next three.
    fn merge_around(&mut self, first: usize) {
        self.blocks.pop_if(|block| block.start >= END);
        for index in (first.max(1)..self.blocks.len().min(first + 4)).rev() {
            let before = self.blocks[index - 1];
            let block = self.blocks[index];
            if (before.yes, before.no) == (block.yes, block.no) && block.is_uniform() {
                self.blocks.remove(index);
            }
        }
    }

    /// Makes the word that starts at `start` a block of its own, and gives its place.
    fn isolate(&mut self, start: At) -> usize {
        let mut index = self.find(start);
        let block = self.blocks[index];
        if block.start < start {
            index += 1;
            self.blocks.insert(index, Block { start, ..block });
        }
        if self.blocks.get(index + 1).is_none_or(|next| next.start > start + WORD) {
            self.blocks.insert(index + 1, Block { start: start + WORD, ..block });
        }
        index
    }
}

/// A signal, or its negation.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub signal: &'a Signal,
    pub negated: bool,
}

impl<'a> View<'a> {
    #[inline]
    pub fn get(self, tick: At) -> State {
        self.signal.get(tick).negated_if(self.negated)
    }

    #[inline]
    pub fn first(self, ticks: Range<At>, state: State) -> Option<At> {
        self.signal.first(ticks, true, state.negated_if(self.negated))
    }

    #[inline]
    pub fn last(self, ticks: Range<At>, state: State) -> Option<At> {
        self.signal.last(ticks, true, state.negated_if(self.negated))
    }

    /// Of the word of ticks that begins at `start`: those that are true, and those that are false.
    #[inline]
    pub fn word(self, start: At) -> (u64, u64) {
        let (yes, no) = self.signal.word(start);
        if self.negated { (no, yes) } else { (yes, no) }
    }

    /// How far `state` lasts from the start of `ticks` on: the first tick that has another, or their end.
    #[inline]
    pub fn run_end(self, ticks: Range<At>, state: State) -> At {
        self.signal.first(ticks.clone(), false, state.negated_if(self.negated)).unwrap_or(ticks.end)
    }

    /// Since when `state` has lasted at the tick before `end`; `end` itself if that tick has another.
    #[inline]
    pub fn run_start(self, end: At, state: State) -> At {
        self.signal.last(0..end, false, state.negated_if(self.negated)).map_or(0, |other| other + 1)
    }

    /// The longest stretches of `ticks` that have one state each.
    pub fn runs(self, ticks: Range<At>) -> impl Iterator<Item = (Range<At>, State)> + 'a {
        let mut start = ticks.start.max(0);
        let end = ticks.end.min(END);
        std::iter::from_fn(move || {
            let state = (start < end).then(|| self.get(start))?;
            let run = start..self.run_end(start..end, state);
            start = run.end;
            Some((run, state))
        })
    }

    /// Stretches that cover every unknown one of `ticks`. Those that are close together are joined.
    pub fn unknown(self, ticks: Range<At>) -> impl Iterator<Item = Range<At>> + 'a {
        let mut from = ticks.start;
        let end = ticks.end.min(END);
        std::iter::from_fn(move || {
            let start = self.first(from..end, State::Unknown)?;
            from = self.run_end(start..end, State::Unknown);
            while let Some(near) = self.last(from..end.min(from + WORD), State::Unknown) {
                from = self.run_end(near..end, State::Unknown);
            }
            Some(start..from)
        })
    }

    /// What the latest step added.
    #[inline]
    pub fn updates(self) -> impl Iterator<Item = Update> + 'a {
        self.signal
            .updates
            .iter()
            .map(move |update| Update { ticks: update.ticks.clone(), value: update.value != self.negated })
    }

    /// The ticks that the latest step showed to be true.
    #[inline]
    pub fn newly_true(self) -> impl Iterator<Item = Range<At>> + 'a {
        self.updates().filter(|update| update.value).map(|update| update.ticks)
    }
}

impl std::ops::Not for View<'_> {
    type Output = Self;
    #[inline]
    fn not(self) -> Self {
        View { negated: !self.negated, ..self }
    }
}
