//! Terminal control sequences in captured consoles.

use std::borrow::Cow;

/// A line without its terminal control sequences, such as colours.
pub fn strip_colours(line: &[u8]) -> Cow<'_, [u8]> {
    if memchr::memchr(0x1b, line).is_none() {
        return Cow::Borrowed(line);
    }
    let mut plain = Vec::with_capacity(line.len());
    let mut rest = line;
    loop {
        rest = match rest {
            [] => return Cow::Owned(plain),
            [0x1b, b'[', after @ ..] => {
                let parameters = after.iter().take_while(|byte| (0x20..0x40).contains(*byte)).count();
                after.get(parameters + 1..).unwrap_or_default()
            }
            [0x1b, b'(', _, after @ ..] => after,
            [byte, after @ ..] => {
                plain.push(*byte);
                after
            }
        };
    }
}
