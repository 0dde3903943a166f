//! Small helpers for text that people read.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// `text` with control and direction characters spelt out, so that it cannot steer a terminal.
pub fn inert(text: &str) -> Cow<'_, str> {
    if !text.contains(steers) {
        return Cow::Borrowed(text);
    }
    let spell = |c: char| if steers(c) { c.escape_default().collect() } else { String::from(c) };
    Cow::Owned(text.chars().map(spell).collect())
}

/// Like [`inert`], but line ends stay.
pub fn inert_lines(text: &str) -> String {
    text.split('\n').map(inert).collect::<Vec<_>>().join("\n")
}

pub fn steers(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// `text` with accents composed, so that the two ways to encode `é` are equal.
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { Cow::Borrowed(text) } else { Cow::Owned(text.nfc().collect()) }
}

/// The start of a line or cell, for a message.
pub fn excerpt(bytes: &[u8]) -> String {
    shorten(&inert(&String::from_utf8_lossy(&bytes[..bytes.len().min(400)])), 80)
}

/// At most `most` characters of `text`.
pub fn shorten(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some(_) => text.chars().take(most.saturating_sub(1)).chain(['…']).collect(),
        None => text.to_owned(),
    }
}

/// At most `most` characters of a name, from both ends, since names often differ only at one.
pub fn elide(name: &str, most: usize) -> String {
    let (length, head) = (name.chars().count(), most.saturating_sub(1) / 2);
    let tail = name.chars().skip((length + head + 1).saturating_sub(most));
    if length <= most { name.to_owned() } else { name.chars().take(head).chain(['…']).chain(tail).collect() }
}

/// The candidate that `word` most likely misspells.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = shorten(word, 100).to_lowercase();
    let distance = |candidate: &str| {
        let candidate = shorten(candidate, 100).to_lowercase();
        let edits = strsim::osa_distance(&word, &candidate);
        let close = edits <= word.len().div_ceil(3) || (word.len() > 2 && candidate.contains(&word));
        close.then_some(edits)
    };
    candidates.into_iter().filter_map(|c| Some((distance(c)?, c))).min_by_key(|found| found.0).map(|found| found.1)
}

/// "did you mean `x`?", or else the first of the `kind` that there are.
pub fn suggest<'a>(word: &str, kind: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let all: Vec<&str> = candidates.into_iter().collect();
    if let Some(near) = nearest(word, all.iter().copied()) {
        return format!("did you mean `{}`?", shorten(near, 80));
    }
    listed(kind, &all)
}

/// "the columns are `a`, `b`".
pub fn listed(kind: &str, all: &[&str]) -> String {
    let shown: Vec<String> = all.iter().take(20).map(|name| format!("`{}`", shorten(name, 40))).collect();
    match all.len() {
        0 => format!("there are no {kind}"),
        1..=20 => format!("the {kind} are {}", shown.join(", ")),
        count => format!("the {kind} are {} and {} more", shown.join(", "), count - 20),
    }
}

/// Whether the user has asked for no colours, by the convention of no-color.org.
pub fn no_colour() -> bool {
    std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
}

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    match number {
        0..1_000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1_000), number % 1_000),
    }
}

/// "1 tick", "2 ticks", "2 properties".
pub fn counted(count: u64, noun: &str) -> String {
    match (count, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{} {stem}ies", grouped(count)),
        (_, None) => format!("{} {noun}s", grouped(count)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_codes_are_spelt_out() {
        assert_eq!(inert("a\x1b[2Jb\u{9b}\u{202e}"), r"a\u{1b}[2Jb\u{9b}\u{202e}");
    }

    #[test]
    fn only_near_names_are_suggested() {
        assert_eq!(nearest("sped", ["time", "speed"]), Some("speed"));
        assert_eq!(nearest("voltage", ["time", "speed"]), None);
    }
}
