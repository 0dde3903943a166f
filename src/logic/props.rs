//! The propositions of one property.

use std::hash::{Hash, Hasher};
use std::ops::{BitAnd, BitOr, BitXor, Not};

/// The most propositions that one property may use.
pub const MAX_PROPS: usize = 256;

/// A proposition, numbered within its property in order of first use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Prop(pub u8);

impl Prop {
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// A set of propositions. An *event* is the set of those that hold at a tick.
#[derive(Clone, Copy, Debug, Default, Eq)]
pub struct Props([u64; MAX_PROPS / 64]);

impl Props {
    pub const NONE: Props = Props([0; MAX_PROPS / 64]);

    /// The first `count` propositions.
    pub fn first(count: usize) -> Props {
        (0..=u8::MAX).take(count).map(Prop).collect()
    }

    /// Makes proposition k present if `holds` says so of the k-th item.
    #[inline]
    pub fn gather<T, E>(&mut self, items: &[T], holds: impl Fn(&T) -> Result<bool, E>) -> Result<(), E> {
        let mut word = 0;
        for (at, item) in items.iter().enumerate().rev() {
            word = word << 1 | u64::from(holds(item)?);
            if at % 64 == 0 {
                self.0[at / 64] = word;
                word = 0;
            }
        }
        Ok(())
    }

    pub fn from_words(words: [u64; MAX_PROPS / 64]) -> Props {
        Props(words)
    }

    pub fn words(&self) -> [u64; MAX_PROPS / 64] {
        self.0
    }

    /// The first 64 propositions, one to a bit.
    #[inline]
    pub fn low_bits(&self) -> u64 {
        self.0[0]
    }

    #[inline]
    pub fn has(&self, prop: Prop) -> bool {
        self.0[prop.index() / 64] >> (prop.0 % 64) & 1 == 1
    }

    #[inline]
    pub fn set(&mut self, prop: Prop, holds: bool) {
        let word = &mut self.0[prop.index() / 64];
        *word = *word & !(1 << (prop.0 % 64)) | u64::from(holds) << (prop.0 % 64);
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// How many of them come before `prop`.
    #[inline]
    pub fn count_before(&self, prop: Prop) -> usize {
        let words = prop.index() / 64;
        let bit = prop.0 % 64;
        let whole: u32 = self.0[..words].iter().map(|word| word.count_ones()).sum();
        (whole + (self.0[words] & ((1 << bit) - 1)).count_ones()) as usize
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        *self == Props::NONE
    }

    pub fn iter(mut self) -> impl Iterator<Item = Prop> {
        std::iter::from_fn(move || {
            let at = self.0.iter().position(|&word| word != 0)?;
            let prop = Prop(at as u8 * 64 + self.0[at].trailing_zeros() as u8);
            self.set(prop, false);
            Some(prop)
        })
    }

    #[inline]
    fn zip(self, other: Props, join: impl Fn(u64, u64) -> u64) -> Props {
        Props(std::array::from_fn(|at| join(self.0[at], other.0[at])))
    }
}

impl PartialEq for Props {
    #[inline]
    fn eq(&self, other: &Props) -> bool {
        (*self ^ *other).0.iter().fold(0, |any, word| any | word) == 0
    }
}

impl Hash for Props {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(
            self.0.iter().rev().fold(0, |mixed: u64, word| mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ word),
        );
    }
}

impl FromIterator<Prop> for Props {
    fn from_iter<I: IntoIterator<Item = Prop>>(props: I) -> Props {
        let mut set = Props::NONE;
        for prop in props {
            set.set(prop, true);
        }
        set
    }
}

impl BitAnd for Props {
    type Output = Props;
    fn bitand(self, other: Props) -> Props {
        self.zip(other, |a, b| a & b)
    }
}

impl BitOr for Props {
    type Output = Props;
    fn bitor(self, other: Props) -> Props {
        self.zip(other, |a, b| a | b)
    }
}

impl BitXor for Props {
    type Output = Props;
    fn bitxor(self, other: Props) -> Props {
        self.zip(other, |a, b| a ^ b)
    }
}

impl Not for Props {
    type Output = Props;
    fn not(self) -> Props {
        Props(self.0.map(|word| !word))
    }
}
