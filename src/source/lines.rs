//! Line ends: LF, CR LF or CR, in any mix.

/// The longest line, in bytes.
pub const MAX_LINE: usize = 4 << 20;

/// The length of the first line of `text`, if its end is there.
#[inline]
pub fn line_length(text: &[u8]) -> Option<usize> {
    memchr::memchr2(b'\n', b'\r', text)
}

/// The length of the line end that `text` starts with, unless that is a CR of which it cannot tell yet.
#[inline]
pub fn line_end(text: &[u8]) -> Option<usize> {
    match text {
        [b'\n', ..] => Some(1),
        [b'\r', next, ..] => Some(1 + usize::from(*next == b'\n')),
        _ => None,
    }
}

/// The lines of `text`, without their ends.
pub fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (line, rest) = text.split_at(line_length(text).unwrap_or(text.len()));
        let more = !text.is_empty();
        text = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or(rest);
        more.then_some(line)
    })
}

/// `text` without a last line that has no end yet.
pub fn whole_lines(text: &[u8]) -> &[u8] {
    &text[..memchr::memrchr2(b'\n', b'\r', text).map_or(0, |at| at + 1)]
}

/// This many zero bytes in a row are a gap in the file. Fewer inside a line are padding.
pub const GAP: usize = 256;

/// The zero bytes at the start of a line, or a gap inside it, if text follows them.
pub fn after_zeros(line: &[u8]) -> Option<std::ops::Range<usize>> {
    let start = if line.first() == Some(&0) { 0 } else { memchr::memmem::find(line, &[0; GAP])? };
    Some(start..start + line[start..].iter().position(|&byte| byte != 0)?)
}
