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
    let length = name.chars().count();
    let head = most.saturating_sub(1) / 2;
    let tail = name.chars().skip((length + head + 1).saturating_sub(most));
    if length <= most { name.to_owned() } else { name.chars().take(head).chain(['…']).chain(tail).collect() }
}

/// Names of at most `most` characters each. Where eliding would make two alike, they keep the part that tells them apart.
pub fn apart<'a>(names: impl IntoIterator<Item = &'a str>, most: usize) -> Vec<String> {
    let names: Vec<&str> = names.into_iter().collect();
    let elided: Vec<String> = names.iter().map(|name| elide(name, most)).collect();
    let own = |at: usize| {
        let twins = (0..names.len()).filter(|&other| elided[other] == elided[at] && names[other] != names[at]);
        let shared = twins.map(|other| names[at].chars().zip(names[other].chars()).take_while(|(a, b)| a == b).count());
        match shared.min().map(|shared| shared.saturating_sub(most / 4)) {
            None => elided[at].clone(),
            Some(0) => shorten(names[at], most),
            Some(skipped) => {
                shorten(&['…'].into_iter().chain(names[at].chars().skip(skipped)).collect::<String>(), most)
            }
        }
    };
    (0..names.len()).map(own).collect()
}

/// A number in a few characters.
pub fn short_number(value: f32) -> String {
    match value.abs() {
        0.0 | 0.001..10_000_000.0 => {
            let text = format!("{value:.*}", (3.0 - value.abs().log10().floor()).clamp(0.0, 4.0) as usize);
            if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
        }
        _ => format!("{value:.1e}"),
    }
}

/// `text` as one word of a shell's command.
pub fn shell_word(text: &str) -> String {
    let is_plain = !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "-_./=:,+@%".contains(c));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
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

/// Whether the terminal can do no more than print lines.
pub fn is_dumb_terminal() -> bool {
    std::env::var_os("TERM").is_some_and(|name| name == "dumb")
}

/// Whether the terminal has no colours, or the user has asked for none with `NO_COLOR` or `CLICOLOR=0`.
pub fn no_colour() -> bool {
    std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || std::env::var_os("CLICOLOR").is_some_and(|value| value == "0")
        || is_dumb_terminal()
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
    fn names_that_share_both_ends_stay_apart() {
        let names = [
            "vehicle_wheel_front_left_speed_kmh",
            "vehicle_wheel_front_right_speed_kmh",
            "vehicle_mass_of_all_in_kg",
            "x",
        ];
        assert_eq!(apart(names, 16), ["…ont_left_speed…", "…ont_right_spee…", "vehicle…ll_in_kg", "x"]);
    }

    #[test]
    fn only_near_names_are_suggested() {
        assert_eq!(nearest("sped", ["time", "speed"]), Some("speed"));
        assert_eq!(nearest("voltage", ["time", "speed"]), None);
    }
}
