//! Backslash escapes, as JSON, Go and C write them.

use std::borrow::Cow;

fn hex(text: &[u8], digits: usize) -> Option<u32> {
    text.get(..digits)?.iter().try_fold(0, |number, &digit| Some(number << 4 | char::from(digit).to_digit(16)?))
}

/// The character of the code unit after a `\u`, with the next if they are a pair, and the bytes that they take. Half
/// a pair is the replacement character.
fn utf16(text: &[u8]) -> Option<(char, usize)> {
    let second = text.get(4..).and_then(|rest| hex(rest.strip_prefix(b"\\u")?, 4));
    let units = [Some(hex(text, 4)?), second].into_iter().flatten().map(|unit| unit as u16);
    let first = char::decode_utf16(units).next()?.unwrap_or(char::REPLACEMENT_CHARACTER);
    Some((first, if first.len_utf16() == 2 { 10 } else { 4 }))
}

/// The text between two quotes, as it is meant. An unknown escape stays as it is written.
pub fn unescape(mut text: &[u8]) -> Cow<'_, [u8]> {
    const LETTERS: [&[u8]; 2] = [b"\"\\/nrtbfav", b"\"\\/\n\r\t\x08\x0c\x07\x0b"];
    if !text.contains(&b'\\') {
        return Cow::Borrowed(text);
    }
    let mut plain = Vec::with_capacity(text.len());
    while let Some(at) = memchr::memchr(b'\\', text) {
        plain.extend_from_slice(&text[..at]);
        let (letter, rest) = text[at + 1..].split_first().unwrap_or((&0, &[]));
        let coded = match letter {
            b'u' => utf16(rest),
            b'U' => hex(rest, 8).and_then(char::from_u32).zip(Some(8)),
            b'x' => hex(rest, 2).and_then(char::from_u32).zip(Some(2)),
            _ => LETTERS[0].iter().position(|known| known == letter).map(|at| (LETTERS[1][at].into(), 0)),
        };
        let (character, after) =
            coded.map_or(('\\', &text[at + 1..]), |(character, length)| (character, &rest[length..]));
        plain.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        text = after;
    }
    plain.extend_from_slice(text);
    Cow::Owned(plain)
}
