//! `key=value` pairs separated by spaces. A value with spaces is in double quotes, and a bare key is true.

use super::escapes::unescape;
use super::grammar::{Candidate, Score};
use super::keyed::{Keyed, Pairs};
use crate::source::colours::strip_colours;
use crate::source::head::Opening;

pub fn candidates(opening: Opening<'_>, is_stated: bool) -> Vec<Candidate<'_>> {
    let likely = is_stated || opening.ends_mostly(is_logfmt);
    Vec::from_iter(likely.then(|| Candidate::new(Score::Likely, move |_| Keyed::open("logfmt", split, opening))))
}

/// Whether a line starts with a pair and is mostly pairs.
fn is_logfmt(line: &[u8]) -> bool {
    let line = strip_colours(line);
    let key = line.iter().take_while(|b| b.is_ascii_alphanumeric() || b"_.-@[]".contains(b)).count();
    key > 0 && line.get(key) == Some(&b'=') && !line.starts_with(b"sep=") && split(&line, &mut |_, _, _| {}).is_ok()
}

fn split(line: &[u8], pairs: &mut Pairs) -> Result<(), String> {
    let line = strip_colours(line);
    let (mut rest, mut assignments) = (line.trim_ascii(), 0);
    let word = |text: &[u8], stop: u8| text.iter().take_while(|b| !b.is_ascii_whitespace() && **b != stop).count();
    while !rest.is_empty() {
        let (key, after) = rest.split_at(word(rest, b'='));
        assignments += usize::from(after.starts_with(b"="));
        rest = match after {
            [b'=', b'"', quoted @ ..] => {
                let length = quoted_length(quoted).ok_or("a quote is never closed")?;
                pairs(key, &unescape(&quoted[..length]), true);
                &quoted[length + 1..]
            }
            [b'=', after @ ..] => {
                let (value, after) = after.split_at(word(after, b' '));
                pairs(key, value, false);
                after
            }
            _ => {
                pairs(key, b"true", false);
                after
            }
        }
        .trim_ascii_start();
    }
    if assignments == 0 { Err("the line has no `key=value` pair".into()) } else { Ok(()) }
}

/// The place of the closing quote.
fn quoted_length(text: &[u8]) -> Option<usize> {
    let mut at = 0;
    while *text.get(at)? != b'"' {
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
    Some(at)
}
