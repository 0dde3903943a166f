//! Finds the end and the needed fields of a row with no quotes, by comparing 16 bytes at a time.

use std::ops::Range;

use wide::u8x16;

use crate::source::lines::MAX_LINE;

/// The bytes of a vector, and those of the most vectors whose marks fit one word.
const VECTOR: usize = 16;
const MOST_CHUNK: usize = 64;

pub struct Scanner {
    separator: u8,
    /// By field: the first from it on whose end is needed.
    next_needed: Vec<usize>,
    /// Where each field starts, and where one after the last would. Only the needed ones are sure to be there.
    starts: Vec<usize>,
    /// The bytes of as many vectors as the last row took.
    chunk: usize,
}

pub struct Scanned {
    pub length: usize,
    pub fields: usize,
}

impl Scanner {
    /// For rows of up to `width` fields.
    pub fn new(separator: u8, width: usize, needs: impl Fn(usize) -> bool) -> Scanner {
        let mut next_needed = vec![usize::MAX; width + 1];
        for field in (0..width).rev() {
            next_needed[field] = if needs(field) || needs(field + 1) { field } else { next_needed[field + 1] };
        }
        Scanner { separator, next_needed, starts: vec![0; width + MOST_CHUNK + 8], chunk: MOST_CHUNK }
    }

    /// Gives `None` if the row has a quote or far too many fields, or its end is not well within `text`.
    #[inline(always)]
    pub fn scan(&mut self, text: &[u8]) -> Option<Scanned> {
        if self.chunk <= MOST_CHUNK
            && let (separators, stops @ 1..) = marks(text.get(..self.chunk)?, self.separator)
        {
            return self.scan_short(text, separators, stops);
        }
        self.scan_long(text)
    }

    /// A row that ends within its first chunk. All such rows have as many separators, so the loop is easy to predict.
    #[inline(always)]
    fn scan_short(&mut self, text: &[u8], separators: u64, stops: u64) -> Option<Scanned> {
        let (mut separators, mut count) = (before_first(separators, stops), 0);
        while separators != 0 {
            count += 1;
            self.starts[count] = separators.trailing_zeros() as usize + 1;
            separators &= separators - 1;
        }
        self.end_row(text, stops.trailing_zeros() as usize, count)
    }

    #[inline(always)]
    fn scan_long(&mut self, text: &[u8]) -> Option<Scanned> {
        let (mut start, mut count) = (0, 0);
        while start < MAX_LINE {
            let (separators, stops) = marks(text.get(start..start + MOST_CHUNK)?, self.separator);
            let mut separators = before_first(separators, stops);
            let found = separators.count_ones() as usize;
            if *self.next_needed.get(count)? < count + found {
                // Four at a time, whether or not there are as many: a loop of the exact length would be hard to predict.
                for four in self.starts[count + 1..][..found.next_multiple_of(4)].as_chunks_mut::<4>().0 {
                    for place in four {
                        *place = start + 1 + separators.trailing_zeros() as usize;
                        separators &= separators.wrapping_sub(1);
                    }
                }
            }
            count += found;
            if stops != 0 {
                return self.end_row(text, start + stops.trailing_zeros() as usize, count);
            }
            start += MOST_CHUNK;
        }
        None
    }

    #[inline(always)]
    fn end_row(&mut self, text: &[u8], length: usize, separators: usize) -> Option<Scanned> {
        self.starts[separators + 1] = length + 1;
        self.chunk = (length / VECTOR + 1) * VECTOR;
        (text[length] != b'"').then_some(Scanned { length, fields: separators + 1 })
    }

    /// Where a needed field of the row that was scanned lies. It is empty if the row has no more than `fields`.
    #[inline(always)]
    pub fn field(&self, fields: usize, at: usize) -> Range<usize> {
        if at < fields { self.starts[at]..self.starts[at + 1] - 1 } else { 0..0 }
    }
}

#[inline(always)]
fn before_first(bits: u64, stops: u64) -> u64 {
    bits & stops.wrapping_sub(1) & !stops
}

/// A bit for each byte that is the separator, and one for each that is a line end or a quote.
#[inline(always)]
fn marks(chunk: &[u8], separator: u8) -> (u64, u64) {
    let (mut separators, mut stops) = (0, 0);
    for vector in chunk.as_chunks::<VECTOR>().0.iter().rev() {
        let vector = u8x16::from_array(*vector);
        let ends = vector.simd_eq(u8x16::splat(b'\n'))
            | vector.simd_eq(u8x16::splat(b'\r'))
            | vector.simd_eq(u8x16::splat(b'"'));
        separators = separators << VECTOR | u64::from(vector.simd_eq(u8x16::splat(separator)).to_bitmask());
        stops = stops << VECTOR | u64::from(ends.to_bitmask());
    }
    (separators, stops)
}
