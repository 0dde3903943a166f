//! Which columns hold the time.

use rustc_hash::FxHashSet;

use super::Detector;
use super::calendar::{is_date_alone, is_stamp, is_time_of_day};
use super::unit::unit_word;
use crate::source::binding::{self, Unbound, split_unit};
use crate::source::format::{Doubt, Head, is_number};
use crate::spec::settings::Time;
use crate::text::{listed, shorten, suggest};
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
    (Likeness::Faint, "date offset xvalue xaxis"),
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

impl Detector<'_> {
    /// The time's columns, with their units where the spec or their names say.
    pub(super) fn columns(&self) -> Result<Vec<(usize, Option<Unit>)>, Doubt> {
        let (names, line) = (&self.sample.names, self.sample.names_line);
        let all = || names.iter().map(String::as_str);
        let find = |(name, unit): &(String, Option<Unit>)| match binding::find(name, names) {
            Ok(at) => Ok((at, *unit)),
            Err(Unbound::Missing) => {
                Err(self.doubt(line, format!("there is no time column `{name}`"), suggest(name, "columns", all())))
            }
            Err(Unbound::Ambiguous(them)) => Err(self.doubt(
                line,
                format!("several columns match `{name}`"),
                format!("choose one of `{}`", them.join("`, `")),
            )),
        };
        if let Some(Time::Columns(columns)) = &self.request.format.time {
            return columns.iter().map(find).collect();
        }
        let Some(at) = self.likeliest() else {
            let help = "name it with `time = COLUMN in UNIT;`, use `time = arrival;` live, or leave out `tick` to go row by row";
            return Err(self.doubt(
                line,
                format!("no column looks like the time; {}", listed("columns", &all().collect::<Vec<_>>())),
                help,
            ));
        };
        Ok(self.date_and_time(at).or_else(|| self.seconds_and_fraction(at)).unwrap_or_else(|| vec![(at, None)]))
    }

    fn starts_with(&self, at: usize, kind: impl Fn(&str) -> bool) -> bool {
        self.values(at).next().is_some_and(|value| kind(value.1))
    }

    fn likeliest(&self) -> Option<usize> {
        let (names, columns) = (&self.sample.names, 0..self.sample.names.len());
        let named = || columns.clone().filter_map(|at| Some((time_name(&names[at])?.0, at)));
        if let Some((_, at)) = named().filter(|found| found.0 <= Likeness::Likely).min() {
            return Some(at);
        }
        // One or two stamps may be those of a title block, and do not show which column moves most.
        if self.head == Head::Growing && self.sample.rows.len() < 3 {
            return None;
        }
        let is_read = |at: usize| self.request.wants.iter().any(|want| binding::find(&want.name, names) == Ok(at));
        let stamped =
            columns.clone().filter(|&at| self.starts_with(at, |value| is_stamp(value) && value.contains(':')));
        let possible = named().chain(stamped.map(|at| (Likeness::Possible, at)));
        let possible = possible
            .filter(|&(_, at)| !is_read(at) && self.starts_with(at, |value| is_number(value) || is_stamp(value)));
        let distinct = |at| self.values(at).map(|value| value.1).collect::<FxHashSet<_>>().len();
        possible.min_by_key(|&(likeness, at)| (likeness, std::cmp::Reverse(distinct(at)), at)).map(|best| best.1)
    }

    /// A date and a time of day in columns of their own belong together.
    fn date_and_time(&self, chosen: usize) -> Option<Vec<(usize, Option<Unit>)>> {
        let mut columns = 0..self.sample.names.len();
        let date = columns.clone().find(|&at| {
            self.starts_with(at, is_date_alone) && (at < 3 || time_name(&self.sample.names[at]).is_some())
        })?;
        let time = if date == chosen { columns.find(|&at| self.starts_with(at, is_time_of_day))? } else { chosen };
        self.starts_with(time, is_time_of_day).then(|| vec![(date, None), (time, None)])
    }

    /// So do `stamp.sec` and `stamp.nanosec`.
    fn seconds_and_fraction(&self, chosen: usize) -> Option<Vec<(usize, Option<Unit>)>> {
        let split = |at: usize| {
            let name = self.sample.names.get(at)?;
            let (stem, word) = name.split_at(name.trim_end_matches(char::is_alphabetic).len());
            Some((stem, unit_word(word)?))
        };
        let whole = |at| self.values(at).all(|value| value.1.bytes().all(|byte| byte.is_ascii_digit()));
        let pair = |at: usize| match (split(at)?, split(at + 1)?) {
            ((stem, Unit::Second), (same, unit @ (Unit::Millisecond | Unit::Microsecond | Unit::Nanosecond)))
                if stem == same =>
            {
                let within_second = |value: (u64, &str)| {
                    crate::units::Nanos::parse(value.1.as_bytes(), unit) < Some(crate::units::Nanos::SECOND)
                };
                (whole(at) && self.values(at + 1).all(within_second))
                    .then(|| vec![(at, Some(Unit::Second)), (at + 1, Some(unit))])
            }
            _ => None,
        };
        pair(chosen).or_else(|| pair(chosen.checked_sub(1)?))
    }
}
