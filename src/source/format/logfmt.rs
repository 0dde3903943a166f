//! `key=value` pairs separated by spaces. A value with spaces is in double quotes, and a bare key is true.

use super::keyed::Pairs;
use super::pattern::strip_colours;

/// Whether a line starts with a pair and is mostly pairs.
pub fn is_logfmt(line: &[u8]) -> bool {
    let line = strip_colours(line);
    let key = line.iter().take_while(|b| b.is_ascii_alphanumeric() || b"_.-@[]".contains(b)).count();
    key > 0 && line.get(key) == Some(&b'=') && !line.starts_with(b"sep=") && split(&line, &mut |_, _| {}).is_ok()
}

pub fn split(line: &[u8], pairs: &mut Pairs) -> Result<(), String> {
    let line = strip_colours(line);
    let (mut rest, mut unquoted, mut assignments) = (line.trim_ascii(), Vec::new(), 0);
    let word = |text: &[u8], stop: u8| text.iter().take_while(|b| !b.is_ascii_whitespace() && **b != stop).count();
    while !rest.is_empty() {
        let (key, after) = rest.split_at(word(rest, b'='));
        assignments += usize::from(after.starts_with(b"="));
        rest = match after {
            [b'=', b'"', quoted @ ..] => {
                let after = unquote(quoted, &mut unquoted).ok_or("a quote is never closed")?;
                pairs(key, &unquoted);
                after
            }
            [b'=', after @ ..] => {
                let (value, after) = after.split_at(word(after, b' '));
                pairs(key, value);
                after
            }
            _ => {
                pairs(key, b"true");
                after
            }
        }
        .trim_ascii_start();
    }
    if assignments == 0 { Err("the line has no `key=value` pair".into()) } else { Ok(()) }
}

/// Copies a value up to its closing quote, and gives what follows that.
fn unquote<'a>(mut text: &'a [u8], value: &mut Vec<u8>) -> Option<&'a [u8]> {
    value.clear();
    loop {
        let (byte, rest) = match text {
            [] => return None,
            [b'"', rest @ ..] => return Some(rest),
            [b'\\', b'n', rest @ ..] => (b'\n', rest),
            [b'\\', b't', rest @ ..] => (b'\t', rest),
            [b'\\', byte @ (b'"' | b'\\'), rest @ ..] | [byte, rest @ ..] => (*byte, rest),
        };
        value.push(byte);
        text = rest;
    }
}
