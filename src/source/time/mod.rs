//! Which columns hold the time, and how to read them.

mod calendar;

use super::binding::{self, Unbound, split_unit, unique_name};
use super::encoding::decode;
use super::format::{Doubt, Head, Sample, is_missing};
use super::{Line, RemarkKind, Remarks, Request};
use crate::error::Error;
use crate::spec::quote_name;
use crate::spec::settings::{Format, Time};
use crate::text::{listed, shorten, suggest};
use crate::units::{Nanos, Unit};
use calendar::Calendar;
pub use calendar::{Fault, Style, is_stamp};

/// Times beyond this many nanoseconds from zero (the year 2115) are held to it, so differences cannot overflow.
const FARTHEST: i64 = i64::MAX / 2;

/// How much a column's name sounds like the time (0 is most), and the unit that it names.
pub fn time_name(name: &str) -> Option<(u8, Option<Unit>)> {
    const SURE: [&str; 11] = [
        "time",
        "timestamp",
        "datetime",
        "stamp",
        "ts",
        "epoch",
        "unixtime",
        "utctime",
        "timeutc",
        "timestamps",
        "zeit",
    ];
    const LIKELY: [&str; 13] = [
        "t",
        "elapsed",
        "elapsedtime",
        "uptime",
        "utc",
        "date",
        "clock",
        "localtime",
        "logtime",
        "reltime",
        "timeoffset",
        "zeitstempel",
        "headerstamp",
    ];
    let (bare, bracketed) = split_unit(name);
    let bare: String = shorten(bare, 40).chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    let rank = |word: &str| SURE.contains(&word).then_some(0).or(LIKELY.contains(&word).then_some(1));
    let suffixed = |(at, _)| {
        Some((rank(&bare[..at])?, Some(unit_word(&bare[at..]).filter(|_| at > 1 || name.contains(['_', '/', ' ']))?)))
    };
    let (rank, unit) = match rank(&bare) {
        Some(rank) => (rank, None),
        None => bare.char_indices().find_map(suffixed).or_else(|| match bare.as_str() {
            "millis" | "micros" | "nanos" | "seconds" | "milliseconds" | "microseconds" | "sec" | "secs" | "ms" => {
                Some((2, unit_word(&bare)))
            }
            _ => (bare.ends_with("timestamp") || bare.starts_with("timestamp")).then_some((2, None)),
        })?,
    };
    Some((rank, unit_word(bracketed).or(unit)))
}

fn unit_word(word: &str) -> Option<Unit> {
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

/// Reads the time of a row from its time columns.
pub struct Clock {
    /// For each column, its unit if it is a count. The others, joined by a space, are a calendar stamp.
    units: Vec<Option<Unit>>,
    calendar: Calendar,
    offset: Nanos,
    joined: String,
}

/// The time columns of a log and how to read them.
pub struct Timing {
    pub columns: Vec<String>,
    pub clock: Clock,
    /// The `time` setting that says the same.
    pub setting: String,
}

impl Clock {
    pub fn style(&self) -> Style {
        if self.units.contains(&None) { self.calendar.style() } else { Style::Seconds }
    }

    /// `part(k)` is the text of the k-th time column.
    #[inline]
    pub fn read<'a>(&mut self, part: impl Fn(usize) -> &'a [u8]) -> Result<Nanos, Fault> {
        let time = match self.units[..] {
            [Some(unit)] => Nanos::parse(part(0), unit).ok_or(Fault::Unreadable)?,
            _ => self.read_parts(&part)?,
        };
        Ok(Nanos((time + self.offset).0.clamp(-FARTHEST, FARTHEST)))
    }

    fn read_parts<'a>(&mut self, part: &dyn Fn(usize) -> &'a [u8]) -> Result<Nanos, Fault> {
        let mut sum = Nanos::ZERO;
        self.joined.clear();
        for (index, unit) in self.units.iter().enumerate() {
            match unit {
                Some(unit) => sum = sum + Nanos::parse(part(index), *unit).ok_or(Fault::Unreadable)?,
                None if part(index).is_empty() => return Err(Fault::Unreadable),
                None => self.joined.extend([&*decode(part(index)), " "]),
            }
        }
        if self.joined.is_empty() { Ok(sum) } else { Ok(sum + self.calendar.read(self.joined.trim_end())?) }
    }
}

impl Timing {
    /// Finds the time columns of a sample, and notes what it had to assume.
    pub fn detect(sample: &Sample, request: &Request, head: Head, remarks: &mut Remarks) -> Result<Timing, Doubt> {
        let format = &request.format;
        let detector = Detector { sample, format, guess: request.guess, head, file: &remarks.file };
        let chosen = detector.columns()?;
        let (mut units, mut assumed, mut terms) = (Vec::new(), Vec::new(), Vec::new());
        let mut calendar = Calendar::new(format);
        for &(at, unit) in &chosen {
            let (unit, why) = if unit.is_some() { (unit, None) } else { detector.unit(at, chosen.len() > 1)? };
            let name = quote_name(&unique_name(&sample.names, at));
            terms.push(unit.map_or(name.clone(), |unit| format!("{name} in {}", unit.symbol())));
            detector.values(at).filter(|_| unit.is_none()).for_each(|value| calendar.learn(value.1));
            assumed.extend(why);
            units.push(unit);
        }
        let setting = terms.join(" + ");
        let mut clock = Clock { units, calendar, offset: format.offset, joined: String::new() };
        detector.try_out(&mut clock, &chosen)?;
        assumed.extend(clock.calendar.assumption().filter(|_| clock.units.contains(&None)));
        if format.time.is_none() || !assumed.is_empty() {
            let line = sample.rows.first().map_or(0, |row| row.0);
            let why = if assumed.is_empty() { String::new() } else { format!(": {}", assumed.join("; ")) };
            remarks.state(RemarkKind::Assumed, Line(line), format!("assumed `time = {setting}`{why}"));
        }
        clock.calendar.rewind();
        Ok(Timing {
            columns: chosen.iter().map(|column| unique_name(&sample.names, column.0)).collect(),
            clock,
            setting,
        })
    }
}

struct Detector<'a> {
    sample: &'a Sample,
    format: &'a Format,
    guess: bool,
    head: Head,
    file: &'a str,
}

impl Detector<'_> {
    fn doubt(&self, line: u64, what: String, help: impl AsRef<str>) -> Doubt {
        Doubt { error: Error::at(self.file, line, what).help(help), certain: false }
    }

    /// The lines and texts of a column's cells.
    fn values(&self, at: usize) -> impl Iterator<Item = (u64, &str)> {
        let cells = self.sample.rows.iter().filter_map(move |(line, cells)| Some((*line, cells.get(at)?.as_str())));
        cells.filter(|cell| !is_missing(cell.1.as_bytes()))
    }

    fn columns(&self) -> Result<Vec<(usize, Option<Unit>)>, Doubt> {
        let (names, line) = (&self.sample.names, self.sample.names_line);
        let all = || names.iter().map(String::as_str);
        if let Some(Time::Columns(columns)) = &self.format.time {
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
            return columns.iter().map(find).collect();
        }
        let first_value = |at| self.values(at).next().map(|value| value.1);
        let by_name = (0..names.len()).filter_map(|at| Some((time_name(&names[at])?.0, at))).min().map(|best| best.1);
        // One or two stamps may be those of a title block.
        let enough = self.head != Head::Growing || self.sample.rows.len() >= 3;
        let by_content = || {
            (0..names.len())
                .filter(|_| enough)
                .find(|&at| first_value(at).is_some_and(|value| is_stamp(value) && value.contains(':')))
        };
        let Some(at) = by_name.or_else(by_content) else {
            let help = "name it with `time = COLUMN in UNIT;`, use `time = arrival;` live, or leave out `tick` to go row by row";
            return Err(self.doubt(
                line,
                format!("no column looks like the time; {}", listed("columns", &all().collect::<Vec<_>>())),
                help,
            ));
        };
        // A date and a time of day in columns of their own belong together.
        let is = |at, kind: fn(&str) -> bool| first_value(at).is_some_and(kind);
        let date =
            (0..names.len()).find(|&at| is(at, calendar::is_date_alone) && (at < 3 || time_name(&names[at]).is_some()));
        let day_time = [at].into_iter().chain(0..names.len()).find(|&at| is(at, calendar::is_time_of_day));
        Ok(match date.zip(day_time).filter(|both| both.0 == at || both.1 == at) {
            Some((date, day_time)) => vec![(date, None), (day_time, None)],
            None => vec![(at, None)],
        })
    }

    /// The unit of a column, `None` for a calendar stamp, and the reason if that is a guess.
    fn unit(&self, at: usize, one_of_several: bool) -> Result<(Option<Unit>, Option<String>), Doubt> {
        let name = &self.sample.names[at];
        let as_count =
            |(line, text): (u64, &str)| Some((line, fast_float2::parse::<f64, _>(text.replace(',', ".")).ok()?));
        let counts: Vec<(u64, f64)> =
            self.values(at).filter_map(as_count).filter(|count| count.1.is_finite()).collect();
        if self.format.time_format.is_some()
            || counts.is_empty()
            || counts.len() < self.values(at).filter(|v| is_stamp(v.1)).count()
        {
            return Ok((None, None));
        }
        let stated = time_name(name).and_then(|found| found.1).or_else(|| unit_word(split_unit(name).1));
        let stated = stated.or_else(|| name.rsplit(['_', ' ', '.']).next().and_then(unit_word));
        if let Some(unit) = stated.or_else(|| self.sample.units.iter().find_map(|units| unit_word(units.get(at)?))) {
            return Ok((Some(unit), None));
        }
        let median = |mut values: Vec<f64>| {
            values.sort_by(f64::total_cmp);
            values.get(values.len().saturating_sub(1) / 2).copied()
        };
        let (line, first) = counts[0];
        let size = median(counts.iter().map(|count| count.1).collect()).unwrap_or(first);
        let steps: Vec<f64> = counts.windows(2).map(|pair| pair[1].1 - pair[0].1).filter(|&step| step > 0.0).collect();
        // A stray stamp or a pause is one long step, but milliseconds that come in bursts have many.
        let few_long_steps = steps.iter().filter(|&&step| step >= 10.0).count() <= (steps.len() / 20).max(2);
        let step = median(steps);
        let has_point =
            |(_, text): (u64, &str)| text.contains(['.', ',']) && Nanos::parse(text.as_bytes(), Unit::Second).is_some();
        let decimals = self.values(at).any(has_point) || counts.iter().any(|count| count.1.fract() != 0.0);
        // From 2000 to 2100. A counter since boot can be as large, but it then steps by ages.
        let epochs = [(Unit::Second, 1.0), (Unit::Millisecond, 1e3), (Unit::Microsecond, 1e6), (Unit::Nanosecond, 1e9)];
        let epoch = epochs
            .iter()
            .find(|(_, scale)| (9.4e8..4.2e9).contains(&(size / scale)) && step.is_none_or(|step| step / scale < 1e3));
        let large = size.abs() >= 9.4e8 && step.is_some_and(|step| step >= 1e3);
        // A spreadsheet counts days since 1900, so its times are about 45,000 and move in the fifth decimal.
        let like_days = (36_526.0..53_000.0).contains(&size);
        let patient = self.head == Head::Growing && (!decimals || like_days) && step.is_none();
        let serial =
            like_days && step.is_some_and(|step| step < 8e-4 && (step * 1e4 - (step * 1e4).round()).abs() > 1e-4);
        match epoch {
            Some(&(unit, _)) if !patient => {
                Ok((Some(unit), Some("the size of its values is that of a Unix epoch".into())))
            }
            None if decimals && !large && !serial && !patient => {
                Ok((Some(Unit::Second), Some("times with decimals are seconds".into())))
            }
            None if !patient
                && !one_of_several
                && first.abs() < 1e3
                && step.map_or(self.head == Head::Whole || first == 0.0, |step| step < 10.0)
                && few_long_steps =>
            {
                Ok((Some(Unit::Second), Some("small whole numbers with small steps are seconds".into())))
            }
            _ => {
                let steps = step.map(|step| format!(" and steps by {}", step as f32)).unwrap_or_default();
                let what = format!("the unit of `{name}` is unclear: it starts at {first}{steps}");
                let likely = match step.unwrap_or(0.0) {
                    _ if serial => Unit::Day,
                    step @ 2e6.. if first >= 1e10 || first < 10.0 * step => Unit::Nanosecond,
                    step if step > 2e3 || first >= 1e8 => Unit::Microsecond,
                    _ => Unit::Millisecond,
                };
                if self.guess {
                    return Ok((Some(likely), Some(what)));
                }
                let help = format!(
                    "set `time = {} in {};` in the component, or another of ns, us, ms and s",
                    quote_name(name),
                    likely.symbol()
                );
                Err(Doubt { certain: counts.len() >= 20, ..self.doubt(line, what, help) })
            }
        }
    }

    /// Checks that the clock can read the sample.
    fn try_out(&self, clock: &mut Clock, chosen: &[(usize, Option<Unit>)]) -> Result<(), Doubt> {
        let mut failed = None;
        for (line, cells) in &self.sample.rows {
            let part = |k: usize| cells.get(chosen[k].0).map_or("", String::as_str);
            let text = || shorten(&(0..chosen.len()).map(part).collect::<Vec<_>>().join(" "), 60);
            match clock.read(|k| part(k).as_bytes()) {
                Ok(_) => return Ok(()),
                Err(Fault::Ambiguous) => {
                    return Err(Doubt { error: ambiguous_date(self.file, Line(*line), &text()), certain: true });
                }
                Err(Fault::Unreadable) if text().trim().is_empty() => {}
                Err(Fault::Unreadable) => failed = failed.or_else(|| Some((*line, text()))),
            }
        }
        let help =
            "name the right column with `time = COLUMN;`, or its form with `time_format = \"%d.%m.%Y %H:%M:%S%.f\";`";
        match failed {
            Some((line, text)) => Err(self.doubt(line, format!("cannot read `{text}` as a time"), help)),
            None => Err(self.doubt(
                self.sample.rows[0].0,
                format!("the time column `{}` is empty", self.sample.names[chosen[0].0]),
                help,
            )),
        }
    }
}

pub fn ambiguous_date(file: &str, line: Line, text: &str) -> Error {
    let error = Error::at(file, line, format!("in `{text}`, day and month could be swapped"));
    error.help("set `date_order = dmy;` or `date_order = mdy;` in the component")
}
