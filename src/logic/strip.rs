//! The events of consecutive ticks as a column of bits for each proposition, so that 64 ticks take one operation.

use super::{Binary, Formula, Prop, Props, Unary, deep};

/// Some ticks of such columns. Places count from its first tick, and the tick before that can be read too.
#[derive(Clone, Copy)]
pub struct Strip<'a> {
    /// By proposition.
    pub columns: &'a [&'a [u64]],
    pub start: usize,
    pub len: usize,
}

/// The 64 bits from `at` on. Outside `words` all are zero.
#[inline]
pub fn bits_at(words: &[u64], at: i64) -> u64 {
    let word = |index: i64| usize::try_from(index).ok().and_then(|index| words.get(index)).copied().unwrap_or(0);
    let index = at >> 6;
    let shift = (at & 63) as u32;
    word(index) >> shift | word(index + 1).unbounded_shl(64 - shift)
}

/// Of the 64 places from `at` on, those that lie in `range`.
#[inline]
pub fn bits_within(range: std::ops::Range<i64>, at: i64) -> u64 {
    let below = |end: i64| !u64::MAX.unbounded_shl((end - at).clamp(0, 64) as u32);
    below(range.end) & !below(range.start)
}

/// The places of the bits that are set, lowest first.
pub fn ones(mut word: u64) -> impl Iterator<Item = i64> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(lowest.into())
    })
}

impl Strip<'_> {
    /// Where a proposition holds, from `at` on.
    #[inline]
    pub fn word(&self, prop: Prop, at: i64) -> u64 {
        bits_at(self.columns[prop.index()], self.start as i64 + at)
    }

    /// Which of the places from `at` on are its own.
    #[inline]
    pub fn mask(&self, at: i64) -> u64 {
        bits_within(0..self.len as i64, at)
    }

    /// The first place of each of its words.
    pub fn words(&self) -> impl Iterator<Item = i64> + use<> {
        (0..self.len as i64).step_by(64)
    }

    pub fn event(&self, at: usize) -> Props {
        (0..=u8::MAX).take(self.columns.len()).map(Prop).filter(|&prop| self.word(prop, at as i64) & 1 == 1).collect()
    }

    /// Where a formula with no future operator holds, from `at` on.
    pub fn truths(&self, formula: &Formula, at: i64) -> u64 {
        let of = |operand| deep(|| self.truths(operand, at));
        match formula {
            Formula::Const(value) => u64::from(*value).wrapping_neg(),
            Formula::Prop(prop) => self.word(*prop, at),
            Formula::Unary(Unary::Not, operand) => !of(operand),
            Formula::And(parts) => parts.iter().fold(u64::MAX, |all, part| all & of(part)),
            Formula::Or(parts) => parts.iter().fold(0, |any, part| any | of(part)),
            Formula::Binary(Binary::Implies, left, right) => !of(left) | of(right),
            Formula::Binary(Binary::Iff, left, right) => !(of(left) ^ of(right)),
            Formula::Unary(..) | Formula::Binary(..) => unreachable!("a predicate has no future operator"),
        }
    }
}
