//! Which columns hold the time.

use rustc_hash::FxHashSet;

use super::calendar::{Calendar, is_date_alone, is_stamp, is_time_of_day};
use super::detector::Detector;
use super::names::{Likeness, time_name, unit_word};
use crate::source::binding::{self, Unbound, split_unit, unique_name};
use crate::source::cell::{is_missing, is_number};
use crate::source::head::{Doubt, Head, Sample, Shape};
use crate::spec::quote_name;
use crate::spec::settings::Time;
use crate::text::{listed, suggest};
use crate::units::{Nanos, Unit};

/// Fewer rows than this do not show how a column moves.
const FEW_ROWS: usize = 3;

/// Some loggers give each channel its own time column, to its left and named like the others. If those differ: each
/// of them, and the names that it times.
pub fn clocks(sample: &Sample) -> Vec<(String, Vec<String>)> {
    let names = &sample.names;
    let letters = |at: usize| split_unit(&names[at]).0.replace(|c: char| !c.is_alphabetic(), "").to_lowercase();
    let is_named = |at: &usize| time_name(&letters(*at)).is_some_and(|found| found.0 != Likeness::Possible);
    let Some(first) = (0..names.len()).find(is_named) else { return Vec::new() };
    let twins: Vec<usize> = (first..names.len()).filter(|&at| letters(at) == letters(first)).collect();
    let differs = |cells: &[String], at: usize| {
        cells.get(at).is_some_and(|cell| !is_missing(cell.as_bytes()) && Some(cell) != cells.get(first))
    };
    let are_apart = twins.windows(2).all(|pair| pair[1] > pair[0] + 1)
        && sample.rows.iter().any(|row| twins.iter().any(|&at| differs(&row.1, at)));
    if !are_apart || !matches!(sample.shape, Shape::Table { .. }) {
        return Vec::new();
    }
    let ends = twins.iter().skip(1).copied().chain([names.len()]);
    let clock = |(&at, end): (&usize, usize)| {
        (unique_name(names, at), (at + 1..end).map(|at| unique_name(names, at)).collect())
    };
    twins.iter().zip(ends).map(clock).collect()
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
        let rising = || (0..names.len()).find(|&at| self.rises_like_time(at));
        // With no header to go by, `init` offers the column that moves like a time.
        let is_nameless = matches!(self.sample.shape, Shape::Table { has_header: false, .. });
        let Some(at) = self.likeliest().or_else(|| rising().filter(|_| self.request.guess && is_nameless)) else {
            let offer = rising().map(|at| format!(", perhaps {}, which rises", quote_name(&unique_name(names, at))));
            let help = format!(
                "name it with `time = COLUMN in UNIT;`{}; or time the rows with `period = 10ms;` or, live, \
                 `time = arrival;`; or leave out `tick` to go row by row",
                offer.unwrap_or_default()
            );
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

    /// The values of a column as times, in any unit.
    fn times(&self, at: usize) -> Vec<f64> {
        let mut calendar = Calendar::new(&self.request.format);
        let number = |text: &str| self.cells.clone().digits(text).ok()?.parse::<f64>().ok();
        let time = |(_, text): (u64, &str)| number(text).or_else(|| calendar.read(text).ok().map(Nanos::as_seconds));
        self.values(at).filter_map(time).collect()
    }

    /// Whether nearly all rows have a time here, and it moves ahead without a leap from 0, as at a GPS fix.
    fn is_steady(&self, at: usize) -> bool {
        let times = self.times(at);
        let mut steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let backward = steps.iter().filter(|step| **step < 0.0).count();
        steps.retain(|step| *step > 0.0);
        let idle = times.iter().take_while(|time| **time == times[0]).count();
        let leaps = steps.first().is_some_and(|&first| match steps.get(1) {
            Some(next) => first > 1e4 * next,
            None => idle >= FEW_ROWS,
        });
        let is_whole = 10 * times.len() >= 9 * self.sample.rows.len();
        is_whole && !steps.is_empty() && 10 * backward <= times.len() && !(leaps && idle > 1)
    }

    fn rises_like_time(&self, at: usize) -> bool {
        let times = self.times(at);
        times.len() > FEW_ROWS && self.is_steady(at) && times.windows(2).all(|pair| pair[0] < pair[1])
    }

    /// The column whose name or stamps say most, unless it is not steady and another is.
    fn likeliest(&self) -> Option<usize> {
        let names = &self.sample.names;
        let columns = 0..self.sample.names.len();
        let named = || columns.clone().filter_map(|at| Some((time_name(&names[at])?.0, at)));
        let is_read = |at: usize| self.request.wants.iter().any(|want| binding::find(&want.name, names) == Ok(at));
        let stamped =
            columns.clone().filter(|&at| self.starts_with(at, |value| is_stamp(value) && value.contains(':')));
        let is_time = |value: &str| is_number(value) || is_stamp(value);
        let possible = named().chain(stamped.map(|at| (Likeness::Possible, at)));
        let mut all: Vec<(Likeness, usize)> = possible
            .filter(|&(likeness, at)| likeness <= Likeness::Likely || (!is_read(at) && self.starts_with(at, is_time)))
            .collect();
        let distinct = |at| self.values(at).map(|value| value.1).collect::<FxHashSet<_>>().len();
        all.sort_by_cached_key(|&(likeness, at)| {
            (likeness, std::cmp::Reverse(if likeness <= Likeness::Likely { 0 } else { distinct(at) }), at)
        });
        let (&(likeness, first), others) = all.split_first()?;
        if self.sample.rows.len() < FEW_ROWS {
            // One or two stamps may be those of a title block, and do not show which column moves most.
            return Some(first).filter(|_| likeness <= Likeness::Likely || self.head != Head::Growing);
        }
        let is_rival =
            |&&(likeness, at): &&(Likeness, usize)| likeness < Likeness::Faint && !is_read(at) && self.is_steady(at);
        let is_in_doubt = !others.is_empty() && clocks(self.sample).is_empty() && !self.is_steady(first);
        Some(is_in_doubt.then(|| others.iter().find(is_rival)).flatten().map_or(first, |rival| rival.1))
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
                let within_second = |value: (u64, &str)| Nanos::parse(value.1.as_bytes(), unit) < Some(Nanos::SECOND);
                (whole(at) && self.values(at + 1).all(within_second))
                    .then(|| vec![(at, Some(Unit::Second)), (at + 1, Some(unit))])
            }
            _ => None,
        };
        pair(chosen).or_else(|| pair(chosen.checked_sub(1)?))
    }
}
