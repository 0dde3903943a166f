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
    /// The bytes that are looked at in one go: enough for a row like the last, if that is short.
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

    /// Gives `None` if the row has a quote or too many fields, or its end is not well within `text`.
    #[inline(always)]
    pub fn scan(&mut self, text: &[u8]) -> Option<Scanned> {
        let (mut start, mut count) = (0, 0);
        while start < MAX_LINE {
            let (mut separators, stops) = marks(text.get(start..start + self.chunk)?, self.separator);
            separators &= stops.wrapping_sub(1) & !stops;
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
                let length = start + stops.trailing_zeros() as usize;
                self.starts[count + 1] = length + 1;
                self.chunk = ((length / VECTOR + 1) * VECTOR).min(MOST_CHUNK);
                return if text[length] == b'"' { None } else { Some(Scanned { length, fields: count + 1 }) };
            }
            start += self.chunk;
        }
        None
    }

    /// Where a needed field of the row that was scanned lies. It is empty if the row has no more than `fields`.
    #[inline(always)]
    pub fn field(&self, fields: usize, at: usize) -> Range<usize> {
        if at < fields { self.starts[at]..self.starts[at + 1] - 1 } else { 0..0 }
    }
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
