//! Finds the end and the needed fields of a row with no quotes, by comparing 32 bytes at a time.

use wide::u8x16;

use crate::source::lines::MAX_LINE;

const CHUNK: usize = 32;

pub struct Scanner {
    separator: u8,
    /// By field: the first from it on whose end is needed.
    next_needed: Vec<usize>,
    /// Where each field ends. Only the needed ones are sure to be there.
    ends: Vec<usize>,
}

/// A row: its length, its number of fields, and the length of the last with its separator.
pub struct Scanned {
    pub length: usize,
    pub fields: usize,
    pub last_length: usize,
}

impl Scanner {
    /// For rows of up to `width` fields.
    pub fn new(separator: u8, width: usize, needs: impl Fn(usize) -> bool) -> Scanner {
        let mut next_needed = vec![usize::MAX; width + 1];
        for field in (0..width).rev() {
            next_needed[field] = if needs(field) || needs(field + 1) { field } else { next_needed[field + 1] };
        }
        Scanner { separator, next_needed, ends: vec![0; width + CHUNK + 1] }
    }

    /// Gives `None` if the row has a quote or too many fields, or its end is not well within `text`.
    #[inline(always)]
    pub fn scan(&mut self, text: &[u8]) -> Option<Scanned> {
        let (mut start, mut count, mut last_start) = (0, 0, 0);
        while start < MAX_LINE {
            let (mut separators, stops) = marks(text.get(start..)?.first_chunk()?, self.separator);
            separators &= stops.wrapping_sub(1) & !stops;
            if separators != 0 {
                last_start = start + separators.ilog2() as usize;
            }
            let needed = *self.next_needed.get(count)?;
            if needed > count && needed - count >= separators.count_ones() as usize {
                count += separators.count_ones() as usize;
            } else {
                while separators != 0 {
                    self.ends[count] = start + separators.trailing_zeros() as usize;
                    (count, separators) = (count + 1, separators & (separators - 1));
                }
            }
            if stops != 0 {
                let length = start + stops.trailing_zeros() as usize;
                self.ends[count] = length;
                return (text[length] != b'"').then_some(Scanned {
                    length,
                    fields: count + 1,
                    last_length: length - last_start,
                });
            }
            start += CHUNK;
        }
        None
    }

    /// A needed field of the row that was scanned, trimmed. It is empty if the row has no more than `fields`.
    #[inline(always)]
    pub fn field<'a>(&self, row: &'a [u8], fields: usize, at: usize) -> &'a [u8] {
        if at >= fields {
            return &[];
        }
        let field = &row[if at == 0 { 0 } else { self.ends[at - 1] + 1 }..self.ends[at]];
        match field {
            [first, .., last] if *first > b' ' && *last > b' ' => field,
            [only] if *only > b' ' => field,
            _ => field.trim_ascii(),
        }
    }
}

/// A bit for each byte that is the separator, and one for each that is a line end or a quote.
#[inline(always)]
fn marks(chunk: &[u8; CHUNK], separator: u8) -> (u32, u32) {
    let (mut separators, mut stops) = (0, 0);
    for (half, shift) in chunk.as_chunks::<16>().0.iter().zip([0, 16]) {
        let is = |byte: u8| u8x16::from_array(*half).simd_eq(u8x16::splat(byte));
        separators |= is(separator).to_bitmask() << shift;
        stops |= (is(b'\n') | is(b'\r') | is(b'"')).to_bitmask() << shift;
    }
    (separators, stops)
}
