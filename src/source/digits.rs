//! Reads the short decimal numbers of which most logs are made, eight bytes at a time and with few branches.

const EACH: u64 = 0x0101_0101_0101_0101;

/// The first `length` bytes of `text` as digits with no point, and how many came after the point. `text` has to go
/// on for eight bytes, and the number to end within them.
#[inline(always)]
pub fn short_decimal(text: &[u8], length: usize) -> Option<(u64, usize)> {
    if !(1..=8).contains(&length) {
        return None;
    }
    // Each byte becomes its digit, with zeros before the first.
    let mut digits = (u64::from_le_bytes(*text.first_chunk()?) ^ (EACH * 0x30)) << (64 - 8 * length);
    let mut decimals = 0;
    let others = no_digits(digits);
    if others != 0 {
        let place = others.trailing_zeros() & !7;
        let before = (1 << place) - 1;
        if (digits >> place) as u8 != b'.' ^ 0x30 || length == 1 {
            return None;
        }
        digits = (digits & before) << 8 | digits & !before << 8;
        decimals = 7 - place as usize / 8;
        if no_digits(digits) != 0 {
            return None;
        }
    }
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    Some(((fours.wrapping_mul(10_000) + (fours >> 32)) & 0xffff_ffff, decimals))
}

/// Has a bit in the first byte that is above 9, if one is.
#[inline(always)]
fn no_digits(bytes: u64) -> u64 {
    (bytes | bytes.wrapping_add(EACH * 6)) & (EACH * 0xf0)
}

/// The same as a float, with its sign. Both sides of the division are exact, so it is rounded as any parser would.
#[inline(always)]
pub fn short_number(text: &[u8], length: usize) -> Option<f64> {
    const POWERS: [f64; 8] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];
    let first = *text.first()?;
    if length == 1 {
        static DIGITS: [f64; 10] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0];
        return DIGITS.get(usize::from(first.wrapping_sub(b'0'))).copied();
    }
    let sign = usize::from(first == b'-');
    let (digits, decimals) = short_decimal(&text[sign..], length.checked_sub(sign)?)?;
    let size = digits as i64 as f64 / POWERS[decimals % 8];
    Some(f64::from_bits(size.to_bits() | (sign as u64) << 63))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_number_is_what_the_standard_parser_makes_of_it() {
        let (mut random, mut read) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..100_000 {
            let mut byte =
                || if random.u8(..30) == 0 { random.u8(..) } else { *random.choice(b"00123456789.-").unwrap() };
            let (text, length): ([u8; 12], _) = (std::array::from_fn(|_| byte()), random.usize(..11));
            if let Some(number) = short_number(&text, length) {
                let written = std::str::from_utf8(&text[..length]).unwrap();
                assert_eq!(number.to_bits(), written.parse::<f64>().unwrap().to_bits(), "{written}");
                read += 1;
            }
        }
        assert!(read > 30_000, "{read}");
    }
}
