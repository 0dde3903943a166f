//! From the text of a cell to its value.

use super::colours::strip_colours;
use super::encoding::decode;
use crate::spec::expr::Kind;
use crate::units::{Nanos, Unit};
use crate::value::Value;

/// Whether a cell holds no sample.
pub fn is_missing(text: &[u8]) -> bool {
    const MARKS: [&str; 7] = ["", "-", "na", "n/a", "nan", "-nan", "null"];
    text.len() <= 4 && MARKS.iter().any(|mark| mark.as_bytes().eq_ignore_ascii_case(text))
}

/// What is known of the decimal mark of a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// The spec names it, so the other mark groups thousands.
    Stated(u8),
    /// A cell has shown it.
    Seen(u8),
    /// The separator makes room for a decimal comma, or another column seems to have one.
    LikelyComma,
    Unknown,
}

#[derive(Clone)]
pub struct Cells {
    pub decimal: Decimal,
}

/// What a cell came to.
pub enum Read {
    Value(Value),
    Empty,
    Nan,
    Missing,
    NotANumber,
    /// Such as `1,234`.
    Ambiguous,
}

impl Cells {
    /// The common case of [`Cells::read`].
    #[inline]
    pub fn plain_number(&self, text: &[u8], kind: Kind) -> Option<f64> {
        Some(text).filter(|_| kind != Kind::Text && !self.has_commas()).and_then(Value::parse_plain)
    }

    #[inline]
    pub fn has_commas(&self) -> bool {
        matches!(self.decimal, Decimal::Stated(b',') | Decimal::Seen(b','))
    }

    pub fn read(&mut self, text: &[u8], kind: Kind) -> Read {
        if let Some(value) = Some(text).filter(|_| kind != Kind::Text && !self.has_commas()).and_then(Value::parse) {
            return Read::Value(value);
        }
        // Fixed-width exports pad with zeros, and captured consoles have colours.
        let plain = strip_colours(&text[..text.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]);
        if is_missing(&plain) {
            return match plain.len() {
                0 => Read::Empty,
                _ if plain.to_ascii_lowercase().ends_with(b"nan") => Read::Nan,
                _ => Read::Missing,
            };
        }
        let text = decode(&plain);
        match if kind == Kind::Text { Read::NotANumber } else { self.number(&text) } {
            Read::NotANumber | Read::Ambiguous if kind != Kind::Number => Read::Value(Value::Text(text.into())),
            read => read,
        }
    }

    /// A count of `unit`s, with the decimal mark that numbers have.
    #[inline(always)]
    pub fn time(&mut self, text: &[u8], unit: Unit) -> Option<Nanos> {
        let plain = Some(text).filter(|_| !self.has_commas()).and_then(|text| Nanos::parse_plain(text, unit));
        plain.or_else(|| self.other_time(text, unit))
    }

    #[inline(never)]
    fn other_time(&mut self, text: &[u8], unit: Unit) -> Option<Nanos> {
        let plain = Some(text).filter(|_| !self.has_commas()).and_then(|text| Nanos::parse(text, unit));
        plain.or_else(|| Nanos::parse(self.digits(&decode(text)).ok()?.as_bytes(), unit))
    }

    /// What is known for one column, whose cells these are. Its own cells count for more than those of others.
    pub fn of_column<'a>(&self, cells: impl Iterator<Item = &'a str>) -> Cells {
        let mut own = Cells { decimal: Decimal::Unknown };
        for text in cells {
            own.learn(text);
        }
        if matches!((self.decimal, own.decimal), (Decimal::Stated(_), _) | (_, Decimal::Unknown)) {
            self.clone()
        } else {
            own
        }
    }

    /// Takes the decimal mark from a cell, if it shows it.
    pub fn learn(&mut self, text: &str) {
        if matches!(self.decimal, Decimal::LikelyComma | Decimal::Unknown) && text.contains(['.', ',']) {
            self.number(text);
        }
    }

    fn number(&mut self, text: &str) -> Read {
        self.digits(text)
            .map_or_else(|read| read, |digits| Value::parse(digits.as_bytes()).map_or(Read::NotANumber, Read::Value))
    }

    /// A number with a decimal point and no grouping.
    pub fn digits(&mut self, text: &str) -> Result<String, Read> {
        let text = text.trim().replace('−', "-");
        let only = |mark: &str| text.matches(['.', ',']).eq([mark]);
        let readings = [b'.', b','].map(|mark| with_mark(&text, mark));
        let mark = match (self.decimal, &readings) {
            (_, [None, None]) => return Err(Read::NotANumber),
            (Decimal::Stated(mark), _) => mark,
            (_, [Some(point), Some(comma)]) if point == comma => b'.',
            (_, [Some(_), None] | [None, Some(_)]) => {
                let mark = if readings[0].is_some() { b'.' } else { b',' };
                if !matches!(self.decimal, Decimal::Seen(_)) {
                    self.decimal = Decimal::Seen(mark);
                }
                mark
            }
            (Decimal::Seen(b',') | Decimal::LikelyComma, _) if only(",") => b',',
            (Decimal::Seen(b'.') | Decimal::LikelyComma | Decimal::Unknown, _) if only(".") => b'.',
            _ => return Err(Read::Ambiguous),
        };
        let [point, comma] = readings;
        if mark == b'.' { point } else { comma }.ok_or(Read::NotANumber)
    }
}

/// The plain form of a number whose decimal mark is `mark`, and whose thousands may be grouped.
fn with_mark(text: &str, mark: u8) -> Option<String> {
    let (whole, fraction) = text.split_once(char::from(mark)).map_or((text, None), |(whole, rest)| (whole, Some(rest)));
    let groups: Vec<&str> = whole.split(['.', ',', ' ', '\'', '\u{a0}', '\u{202f}']).collect();
    let first = groups[0].trim_start_matches(['-', '+']);
    let is_digits = |group: &str| group.bytes().all(|b| b.is_ascii_digit());
    let grouped = (1..=3).contains(&first.len()) && !first.starts_with('0') && is_digits(first);
    if groups.len() > 1 && !(grouped && groups[1..].iter().all(|group| group.len() == 3 && is_digits(group))) {
        return None;
    }
    Some(groups.concat() + &fraction.map(|rest| format!(".{rest}")).unwrap_or_default())
        .filter(|plain| Value::parse(plain.as_bytes()).is_some())
}

/// Whether a cell is a number, in any of its spellings, or a truth word.
pub fn is_number(text: &str) -> bool {
    Value::parse(text.as_bytes()).is_some()
        || (text.len() < 40
            && text.contains(|c: char| c.is_ascii_digit())
            && [b'.', b','].iter().any(|&mark| with_mark(text, mark).is_some()))
}
