//! One JSON object to a line. Nested keys are joined by dots, and items of arrays are `name[0]`.

use std::borrow::Cow;
use std::fmt;
use std::io::Write;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::escapes::unescape;
use super::grammar::{Candidate, Score};
use super::keyed::{Keyed, Pairs};
use crate::source::encoding::decode;
use crate::source::head::Opening;

const MAX_DEPTH: usize = 64;

pub fn candidates(opening: Opening<'_>, is_stated: bool) -> Vec<Candidate<'_>> {
    let opens = |line: &&[u8]| line.starts_with(b"{") || line.starts_with(b"[{") || *line == b"[";
    let likely = is_stated
        || opening.ends_mostly(|line| line.starts_with(b"{"))
        || opening.filled_lines().first().is_some_and(opens);
    Vec::from_iter(likely.then(|| Candidate::new(Score::Likely, move |_| Keyed::open("JSON lines", split, opening))))
}

/// Numbers are handed on as written, so that times stay exact.
fn split(line: &[u8], pairs: &mut Pairs) -> Result<(), String> {
    let line = decode(line);
    // An array with one object to a line has a comma after each.
    let line = line.trim().trim_start_matches(['\u{feff}', '\u{1e}']).trim_end_matches(',');
    if !line.starts_with('{') {
        return Err("the line is not a JSON object".into());
    }
    let mut key = Vec::new();
    match flatten(line, &mut key, 0, pairs) {
        Err(_) if line.contains("NaN") || line.contains("Infinity") => {
            flatten(&quote_non_finite(line), &mut Vec::new(), 0, pairs)
        }
        result => result,
    }
}

/// Python writes `NaN` and `Infinity` bare, which is not JSON.
fn quote_non_finite(line: &str) -> String {
    static BARE: std::sync::LazyLock<Option<regex::Regex>> =
        std::sync::LazyLock::new(|| regex::Regex::new(r#""(?:[^"\\]|\\.)*"|-?(?:NaN|Infinity)"#).ok());
    let quote = |found: &regex::Captures| {
        if found[0].starts_with('"') { found[0].to_owned() } else { format!("\"{}\"", &found[0]) }
    };
    BARE.as_ref().map_or(line.into(), |bare| bare.replace_all(line, quote)).into_owned()
}

fn flatten(value: &str, key: &mut Vec<u8>, depth: usize, pairs: &mut Pairs) -> Result<(), String> {
    let invalid = |error: serde_json::Error| {
        format!("the JSON is not valid ({})", error.to_string().split(" at line").next().unwrap_or(""))
    };
    let parent = key.len();
    match value.as_bytes().first() {
        Some(b'{' | b'[') if depth == MAX_DEPTH => {
            return Err(format!("the JSON is nested deeper than the limit of {MAX_DEPTH}"));
        }
        Some(b'{') => {
            for (name, member) in serde_json::from_str::<Members>(value).map_err(invalid)?.0 {
                key.truncate(parent);
                key.extend((depth > 0).then_some(b'.'));
                key.extend_from_slice(&string(name.get()));
                flatten(member.get(), key, depth + 1, pairs)?;
            }
        }
        Some(b'[') => {
            // journald writes a field that has control codes as an array of its bytes.
            let is_journal_field = || depth == 1 && key.iter().all(|byte| byte.is_ascii_uppercase() || *byte == b'_');
            if let Some(Ok(bytes)) = is_journal_field().then(|| serde_json::from_str::<Vec<u8>>(value)) {
                pairs(key, &bytes, true);
            }
            for (index, item) in serde_json::from_str::<Vec<&RawValue>>(value).map_err(invalid)?.iter().enumerate() {
                key.truncate(parent);
                write!(key, "[{index}]").map_err(|error| error.to_string())?;
                flatten(item.get(), key, depth + 1, pairs)?;
            }
        }
        Some(b'"') => pairs(key, &string(value), true),
        _ => pairs(key, value.as_bytes(), false),
    }
    Ok(())
}

/// The text of a string that has been found valid. serde would refuse half a surrogate pair, and so the whole row.
fn string(quoted: &str) -> Cow<'_, [u8]> {
    unescape(quoted.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(quoted).as_bytes())
}

/// The members of an object, in order, with their values unparsed.
struct Members<'a>(Vec<(&'a RawValue, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Members<'a>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
