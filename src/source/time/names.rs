//! The names that time columns and their units go by.

use crate::source::binding::split_unit;
use crate::text::shorten;
use crate::units::Unit;

/// How much a column's name sounds like the time, most first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    Sure,
    Likely,
    /// Such as `GPS Time`, which may also be a signal.
    Possible,
    Faint,
}

#[rustfmt::skip]
const WORDS: [(Likeness, &str); 4] = [
    (Likeness::Sure, "time timestamp timestamps datetime stamp ts epoch unixtime utctime timeutc zeit"),
    (Likeness::Likely, "t elapsed elapsedtime uptime utc clock localtime logtime reltime timeoffset timeofday zeitstempel headerstamp"),
    (Likeness::Possible, "millis micros nanos seconds milliseconds microseconds sec secs ms"),
    (Likeness::Faint, "date offset interval xvalue xaxis"),
];

/// How much a name sounds like the time, and the unit that it has in it.
pub fn time_name(name: &str) -> Option<(Likeness, Option<Unit>)> {
    let (bare, bracketed) = split_unit(name);
    let bare: String = shorten(bare, 40).chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    let listed =
        |word: &str| WORDS.iter().find(|words| words.1.split(' ').any(|known| known == word)).map(|words| words.0);
    let likeness = |word: &str| {
        listed(word).or((word.ends_with("time") || word.contains("timestamp")).then_some(Likeness::Possible))
    };
    let suffixed = |(at, _)| {
        let unit = unit_word(&bare[at..]).filter(|_| at > 1 || name.contains(['_', '/', ' ']))?;
        Some((likeness(&bare[..at])?, Some(unit)))
    };
    let (likeness, unit) = listed(&bare)
        .map(|found| (found, unit_word(&bare)))
        .or_else(|| bare.char_indices().find_map(suffixed))
        .or(likeness(&bare).zip(Some(None)))?;
    // `T [°C]` is a temperature.
    let other_unit = (bare == "t" || likeness == Likeness::Faint && bare != "date")
        && !bracketed.is_empty()
        && unit_word(bracketed).is_none();
    (!other_unit).then_some((likeness, unit_word(bracketed).or(unit)))
}

pub fn unit_word(word: &str) -> Option<Unit> {
    let word = word.trim_matches(|c: char| !c.is_alphabetic()).to_lowercase();
    Unit::parse(&word).or(match word.strip_suffix('s').unwrap_or(&word) {
        "sec" | "second" => Some(Unit::Second),
        "msec" | "milli" | "millisec" | "millisecond" => Some(Unit::Millisecond),
        "usec" | "µsec" | "micro" | "microsec" | "microsecond" => Some(Unit::Microsecond),
        "nsec" | "nano" | "nanosec" | "nanosecond" => Some(Unit::Nanosecond),
        "min" | "minute" => Some(Unit::Minute),
        "hour" => Some(Unit::Hour),
        _ => None,
    })
}
