//! Dates and times of day. This is the only module that uses chrono.

use chrono::format::{Parsed, StrftimeItems};
use chrono::{DateTime, Datelike, NaiveDate, Timelike};

use crate::spec::settings::{DateOrder, Format, parse_zone};
use crate::units::{Nanos, Unit};

const DAY: Nanos = Nanos(24 * Nanos::HOUR.0);

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november", "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Unreadable,
    /// Day and month could be swapped.
    Ambiguous,
}

/// How a log writes its times, so that they can be shown alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Style {
    #[default]
    Seconds,
    TimeOfDay,
    /// The stamps had an offset, and are shown in UTC, or had none and are shown as written.
    Date {
        utc: bool,
    },
}

impl Style {
    pub fn show(self, time: Nanos) -> String {
        let pattern = match self {
            Style::Seconds => return format!("{} s", time.seconds()),
            Style::TimeOfDay => "%H:%M:%S%.f",
            Style::Date { utc: false } => "%Y-%m-%d %H:%M:%S%.f",
            Style::Date { utc: true } => "%Y-%m-%d %H:%M:%S%.fZ",
        };
        DateTime::from_timestamp_nanos(time.0).naive_utc().format(pattern).to_string()
    }

    /// Reads a time as [`Style::show`] writes it. A time of day is the first one from the day of `start` on.
    pub fn read(text: &str, start: Nanos) -> Option<Nanos> {
        let time = Calendar::new(&Format::default()).read(text).ok()?;
        let on_first_day = time + Nanos(start.0 - start.0.rem_euclid(DAY.0));
        Some(match () {
            () if !is_time_of_day(text) => time,
            () if start - on_first_day > Nanos(DAY.0 / 2) => on_first_day + DAY,
            () => on_first_day,
        })
    }
}

/// What the times of a log count from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Origin {
    /// The Unix epoch, or a start of their own.
    #[default]
    Own,
    /// A date that the log's header gives.
    Started(Nanos),
    /// New Year of an unknown year. The first stamp has this month and day, which start so far into it.
    Yearless { month: u32, day: u32, into_year: Nanos },
    /// Midnight of an unknown day.
    Dayless,
}

impl Origin {
    /// What to add to a log's times, of which `first` is one, to put them on the wall clock near `wall`.
    pub fn shift(self, first: Nanos, wall: Nanos) -> Option<Nanos> {
        match self {
            Origin::Own => None,
            Origin::Started(start) => Some(start),
            Origin::Dayless => Some(Nanos((wall - first + Nanos(DAY.0 / 2)).0.div_euclid(DAY.0).saturating_mul(DAY.0))),
            Origin::Yearless { month, day, into_year } => {
                let year = u32::try_from(DateTime::from_timestamp_nanos(wall.0).year()).ok()?;
                let shifts = (year - 1..=year + 1).filter_map(|year| Some(midnight(year, month, day)? - into_year));
                shifts.min_by_key(|&shift| (first + shift - wall).0.unsigned_abs())
            }
        }
    }
}

fn midnight(year: u32, month: u32, day: u32) -> Option<Nanos> {
    let date = NaiveDate::from_ymd_opt(i32::try_from(year).ok()?, month, day)?;
    Some(Nanos(date.and_hms_opt(0, 0, 0)?.and_utc().timestamp().saturating_mul(Nanos::SECOND.0)))
}

/// A whole date and time, in any form that is detected.
pub fn read_stamp(text: &str, format: &Format) -> Option<Nanos> {
    let mut calendar = Calendar::new(&Format { time_format: None, ..format.clone() });
    calendar.read(text).ok().filter(|_| matches!(calendar.style, Style::Date { .. }))
}

/// A date as written: which of two numbers is the month may still be open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Date {
    Known {
        year: Option<u32>,
        month: u32,
        day: u32,
    },
    Numbers([u32; 3]),
    /// As in `24-03-25`, where even the year could be at either end.
    Dashed([u32; 3]),
    /// As logcat writes it.
    Pair([u32; 2]),
}

#[derive(Default)]
struct Stamp {
    date: Option<Date>,
    time: Option<Nanos>,
    zone: Option<Nanos>,
}

pub fn is_stamp(text: &str) -> bool {
    Stamp::parse(text).is_some_and(|stamp| stamp.is_whole())
}

pub fn is_date_alone(text: &str) -> bool {
    is_stamp(text) && Stamp::parse(text).is_some_and(|stamp| stamp.time.is_none())
}

pub fn is_time_of_day(text: &str) -> bool {
    Stamp::parse(text).is_some_and(|stamp| stamp.date.is_none())
}

fn digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

fn is_short_for(word: &str, name: &str) -> bool {
    word.len() >= 3 && name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
}

impl Stamp {
    /// Two numbers alone, as in `1.5`, are no date.
    fn is_whole(&self) -> bool {
        self.time.is_some() || !matches!(self.date, Some(Date::Pair(_)))
    }

    fn parse(text: &str) -> Option<Stamp> {
        let text = Some(text.trim_matches(['[', ']', '(', ')', ' '])).filter(|text| text.len() <= 64)?;
        if let Some((date, rest)) = text
            .split_once(['T', 't', '_'])
            .filter(|(date, rest)| date.len() == 8 && digits(date) == 8 && digits(rest) == 6)
        {
            let y = &date[..4];
            let m = &date[4..6];
            let d = &date[6..];
            return Stamp::parse(&format!("{y}-{m}-{d} {}:{}:{}", &rest[..2], &rest[2..4], &rest[4..]));
        }
        if let Some((days, time)) = text.split_once(" days ").or_else(|| text.split_once(" day, ")) {
            let stamp = Stamp::parse(time).filter(|stamp| stamp.date.is_none())?;
            return Some(Stamp { time: Some(DAY.times(days.parse().ok()?) + stamp.time?), ..stamp });
        }
        // The time starts at the first one or two digits before a colon. Hours since a start may have more.
        let start = text.match_indices(':').find_map(|(colon, _)| {
            let start = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len();
            matches!((start, colon - start), (_, 1..=2) | (0, 3..=5)).then_some(start)
        });
        let Some(start) = start else {
            return Some(Stamp { date: Some(parse_date(text, None)??), ..Stamp::default() });
        };
        let (mut time, rest) = parse_time(&text[start..], start == 0)?;
        let (mut zone, mut year) = (None, None);
        for word in rest.split_whitespace() {
            let afternoon = word.eq_ignore_ascii_case("pm");
            if afternoon || word.eq_ignore_ascii_case("am") {
                time = Nanos(time.0 % (DAY.0 / 2) + i64::from(afternoon) * DAY.0 / 2);
            } else if word.len() == 4 && digits(word) == 4 {
                year = word.parse().ok();
            } else if let Some(offset) = parse_zone(word) {
                zone = zone.or(Some(offset));
            } else if !(3..=5).contains(&word.len()) || !word.bytes().all(|b| b.is_ascii_uppercase()) {
                // A zone's abbreviation, such as CST, can mean several offsets, so it is passed over.
                return None;
            }
        }
        Some(Stamp { date: parse_date(&text[..start], year)?, time: Some(time), zone })
    }

    fn parse_as(text: &str, pattern: &str) -> Option<Stamp> {
        let mut parsed = Parsed::new();
        chrono::format::parse(&mut parsed, text, StrftimeItems::new(pattern)).ok()?;
        if let Some(seconds) = parsed.timestamp() {
            let time = Nanos(seconds.checked_mul(Nanos::SECOND.0)?) + Nanos(parsed.nanosecond().unwrap_or(0).into());
            let date = Date::Known { year: Some(1970), month: 1, day: 1 };
            return Some(Stamp { date: Some(date), time: Some(time), zone: Some(Nanos::ZERO) });
        }
        let date = match parsed.to_naive_date() {
            Ok(date) => {
                Some(Date::Known { year: Some(date.year().try_into().ok()?), month: date.month(), day: date.day() })
            }
            Err(_) if parsed.year().or(parsed.year_mod_100()).is_some() => return None,
            Err(_) => parsed.month().zip(parsed.day()).map(|(month, day)| Date::Known { year: None, month, day }),
        };
        if parsed.hour_mod_12().is_none() {
            parsed.set_hour(0).ok()?;
        }
        if parsed.minute().is_none() {
            parsed.set_minute(0).ok()?;
        }
        let time = parsed.to_naive_time().ok()?;
        let time = Nanos::SECOND.times(time.num_seconds_from_midnight().into()) + Nanos(time.nanosecond().into());
        Some(Stamp {
            date,
            time: Some(time),
            zone: parsed.offset().map(|seconds| Nanos(i64::from(seconds) * Nanos::SECOND.0)),
        })
    }
}

/// Reads `h:m`, `m:s.f` or `h:m:s.f` from the start of `text`. The fraction may follow a point, a comma or a colon,
/// and come in groups of three digits.
fn parse_time(text: &str, alone: bool) -> Option<(Nanos, &str)> {
    let mut fields = [0u64; 3];
    let mut count = 0;
    let mut rest = text;
    loop {
        let (field, after) = rest.split_at(digits(rest));
        fields[count] = field.parse().ok().filter(|&value| count == 0 || (value <= 60 && field.len() <= 2))?;
        count += 1;
        rest = after;
        match rest.strip_prefix(':') {
            Some(after) if count < 3 => rest = after,
            _ => break,
        }
    }
    let mut fraction = smallvec::SmallVec::<[u8; 24]>::from_slice(b"0.");
    while let Some(after) =
        rest.strip_prefix(['.', ',', ':']).filter(|after| digits(after) > 0 && fraction.len() % 3 == 2)
    {
        fraction.extend_from_slice(&after.as_bytes()[..digits(after)]);
        rest = &after[digits(after)..];
    }
    let [hours, minutes, seconds] = if count == 2 && fraction.len() > 2 { [0, fields[0], fields[1]] } else { fields };
    let whole = Nanos::SECOND.times((hours * 60 + minutes) * 60 + seconds);
    (alone || hours <= 24).then_some((whole + Nanos::parse(&fraction, Unit::Second)?, rest))
}

/// `Some(None)` if there is no date in `text`, and `None` if there is something else.
fn parse_date(text: &str, mut year: Option<u32>) -> Option<Option<Date>> {
    let mut numbers = smallvec::SmallVec::<[u32; 3]>::new();
    let mut month = None;
    let mut year_first = false;
    let text =
        text.strip_suffix(['T', 't']).filter(|date| date.ends_with(|c: char| c.is_ascii_digit())).unwrap_or(text);
    for word in text.split([' ', '-', '/', '.', ',', ':', '_']).filter(|word| !word.is_empty()) {
        if digits(word) == word.len() && matches!(word.len(), 1 | 2 | 4) {
            year_first |= word.len() == 4 && numbers.is_empty();
            numbers.push(word.parse().ok()?);
        } else if let Some(index) = MONTHS.iter().position(|name| is_short_for(word, name)) {
            month = Some(index as u32 + 1);
        } else if !WEEKDAYS.iter().any(|name| is_short_for(word, name)) {
            return None;
        }
    }
    let (month, day) = match (month, &numbers[..]) {
        (None, []) => return Some(None),
        (None, &[a, b]) => return Some(Some(Date::Pair([a, b]))),
        (None, &[a, b, c]) if !year_first && c < 32 && text.contains('-') => {
            return Some(Some(Date::Dashed([a, b, c])));
        }
        (None, &[a, b, c]) if !year_first => return Some(Some(Date::Numbers([a, b, c]))),
        (Some(month), &[day]) => (month, day),
        (None, &[first, month, day]) => (year.insert(first), (month, day)).1,
        (Some(month), &[a, b]) => {
            (year.insert(if year_first { a } else { b }), (month, if year_first { b } else { a })).1
        }
        _ => return None,
    };
    Some(Some(Date::Known { year, month, day }))
}

/// Reads the stamps of one log in order, which is how it knows that midnight or New Year has passed.
pub struct Calendar {
    pattern: Option<String>,
    order: Option<DateOrder>,
    zone: Nanos,
    style: Style,
    origin: Origin,
    /// For stamps that lack a year or a date: the last time, and the days or years that have been added to it.
    last: Option<Nanos>,
    carried: Nanos,
    /// The present year of a log with no years has shown a 29 February.
    leap: bool,
}

impl Calendar {
    pub fn new(format: &Format) -> Calendar {
        let pattern = format.time_format.clone();
        let order = format.date_order;
        let zone = format.zone;
        Calendar {
            pattern,
            order,
            zone,
            style: Style::TimeOfDay,
            origin: Origin::Dayless,
            last: None,
            carried: Nanos::ZERO,
            leap: false,
        }
    }

    pub fn kind(&self) -> (Style, Origin) {
        (self.style, if self.style == Style::TimeOfDay { self.origin } else { Origin::Own })
    }

    /// What it takes for granted in `stamp`, the last that it read.
    pub fn assumption(&self, stamp: &str) -> Option<String> {
        let two_fields = self.pattern.is_none() && is_time_of_day(stamp) && stamp.matches([':', '.', ',']).count() == 1;
        let assumption = match self.style {
            Style::Date { utc: false } => "stamps with no offset are read as written",
            _ if two_fields => {
                "two fields are hours and minutes; for minutes and seconds, set `time_format = \"%M:%S\";`"
            }
            _ => return None,
        };
        Some(assumption.to_owned())
    }

    /// Forgets the stamps that it has read.
    pub fn rewind(&mut self) {
        self.last = None;
        self.carried = Nanos::ZERO;
        self.leap = false;
    }

    /// Takes the order of day and month from a stamp, if it shows it.
    pub fn learn(&mut self, text: &str) {
        if let Some(Stamp { date: Some(Date::Numbers(numbers)), .. }) = Stamp::parse(text) {
            self.learn_order(numbers);
        }
    }

    fn learn_order(&mut self, numbers: [u32; 3]) {
        self.order = self.order.or(match numbers {
            [13..=31, 1..=12, _] => Some(DateOrder::Dmy),
            [1..=12, 13..=31, _] => Some(DateOrder::Mdy),
            _ => None,
        });
    }

    pub fn read(&mut self, text: &str) -> Result<Nanos, Fault> {
        let stamp = self.pattern.as_ref().map_or_else(|| Stamp::parse(text), |pattern| Stamp::parse_as(text, pattern));
        let stamp = stamp.filter(Stamp::is_whole).ok_or(Fault::Unreadable)?;
        let time = stamp.time.unwrap_or_default() - stamp.zone.unwrap_or(self.zone);
        let Some(date) = stamp.date else { return Ok(self.unwrap(time, DAY)) };
        if let Date::Numbers(numbers) = date {
            self.learn_order(numbers);
        }
        let (year, month, day) = match (date, self.order) {
            (Date::Known { year, month, day }, _) => (year, month, day),
            (Date::Pair([day, month]), Some(DateOrder::Dmy)) | (Date::Pair([month, day]), _) => (None, month, day),
            (Date::Numbers([a, b, _]), None) if a != b && a.max(b) <= 12 && a.min(b) > 0 => {
                return Err(Fault::Ambiguous);
            }
            (Date::Dashed(_), None) => return Err(Fault::Ambiguous),
            (Date::Numbers([a, b, c]) | Date::Dashed([a, b, c]), order) => match order {
                Some(DateOrder::Ymd) => (Some(a), b, c),
                Some(DateOrder::Mdy) => (Some(c), a, b),
                _ => (Some(c), b, a),
            },
        };
        if let Some(year) = year {
            self.style = Style::Date { utc: stamp.zone.is_some() || self.zone != Nanos::ZERO };
            let year = year
                + if year < 70 {
                    2000
                } else if year < 100 {
                    1900
                } else {
                    0
                };
            return Ok(midnight(year, month, day).ok_or(Fault::Unreadable)? + time);
        }
        // With no year, the log starts in 1970, which gets a 29 February if the log shows one.
        self.leap |= (month, day) == (2, 29);
        let (year, length) = if self.leap { (1972, 366) } else { (1970, 365) };
        let into_year = midnight(year, month, day).zip(midnight(year, 1, 1)).map(|(day, first)| day - first);
        let into_year = into_year.ok_or(Fault::Unreadable)?;
        if self.last.is_none() {
            self.origin = Origin::Yearless { month, day, into_year };
        }
        let carried = self.carried;
        let time = self.unwrap(into_year + time, DAY.times(length));
        self.leap &= carried == self.carried;
        Ok(time)
    }

    /// Makes a time that starts again every `period` go on. A step of nearly a whole period is one across its end.
    fn unwrap(&mut self, time: Nanos, period: Nanos) -> Nanos {
        let step = self.last.replace(time).map_or(Nanos::ZERO, |last| time - last);
        if step.0 < -period.0 / 2 {
            self.carried = self.carried + period;
        } else if step > period - Nanos::HOUR && self.carried > Nanos::ZERO {
            self.carried = self.carried - period;
        }
        time + self.carried
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_all(format: &Format, stamps: &[&str]) -> Vec<Result<String, Fault>> {
        let mut calendar = Calendar::new(format);
        stamps.iter().map(|stamp| calendar.read(stamp).map(Nanos::seconds)).collect()
    }

    #[test]
    fn one_instant_in_many_spellings() {
        for stamp in [
            "2024-03-25T14:05:09.25Z",
            "2024-03-25 16:05:09,250+02:00",
            "2024/03/25 09:05:09.250 -0500",
            "20240325T140509.25Z",
            "25.03.2024 14:05:09.250",
            "3/25/24 2:05:09.25 PM",
            "25-Mar-2024 14:05:09:250",
            "March 25, 2024 14:05:09.250,000",
            "Mon Mar 25 14:05:09.25 CET 2024",
            "[25/Mar/2024:14:05:09.25 +0000]",
        ] {
            assert_eq!(read_all(&Format::default(), &[stamp]), [Ok("1711375509.25".into())], "{stamp}");
        }
    }

    #[test]
    fn time_goes_on_past_midnight_and_new_year() {
        let steps = |stamps: &[&str]| {
            let times: Vec<f64> =
                read_all(&Format::default(), stamps).into_iter().map(|t| t.unwrap().parse().unwrap()).collect();
            times.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>()
        };
        assert_eq!(steps(&["23:59:59.5", "00:00:00,000", "23:59:59.75", "00:00:01"]), [0.5, -0.25, 1.25]);
        assert_eq!(steps(&["Dec 31 23:59:59", "Jan  1 00:00:01"]), [2.0]);
        assert_eq!(steps(&["02-28 23:59:59.000", "03-01 00:00:00.000"]), [1.0]);
        assert_eq!(steps(&["02-29 23:59:59.000", "03-01 00:00:00.000"]), [1.0]);
    }

    #[test]
    fn a_date_that_could_be_swapped_needs_the_order() {
        assert_eq!(read_all(&Format::default(), &["01/02/2024 00:00"]), [Err(Fault::Ambiguous)]);
        let format = Format { date_order: Some(DateOrder::Mdy), ..Format::default() };
        assert_eq!(read_all(&format, &["01/02/1970 00:00"]), [Ok("86400".into())]);
    }

    #[test]
    fn a_format_and_a_zone_override_detection() {
        let format = Format { time_format: Some("%Y%j-%H%M%S".into()), zone: Nanos::HOUR, ..Format::default() };
        assert_eq!(read_all(&format, &["1970002-010001", "x"]), [Ok("86401".into()), Err(Fault::Unreadable)]);
    }
}
