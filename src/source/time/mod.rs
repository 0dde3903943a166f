//! Which columns hold the time, and how to read them.

mod calendar;
mod columns;
mod unit;

use super::binding::unique_name;
use super::encoding::decode;
use super::format::{Cells, Doubt, Head, Sample, is_missing};
use super::{Line, RemarkKind, Remarks, Request};
use crate::error::Error;
use crate::spec::quote_name;
use crate::text::shorten;
use crate::units::{Nanos, Unit};
use calendar::Calendar;
pub use calendar::{Fault, Style, is_stamp};
pub use columns::time_name;
pub use unit::CLOCK_DIGITS;
use unit::{Reading, Suspicion};

/// Times beyond this many nanoseconds from zero (the year 2115) are held to it, so differences cannot overflow.
const FARTHEST: i64 = i64::MAX / 2;

/// Reads the time of a row from its time columns.
pub struct Clock {
    /// For each column, its unit if it is a count. The others, joined by a space, are a calendar stamp.
    units: Vec<Option<Unit>>,
    calendar: Calendar,
    offset: Nanos,
    joined: String,
    suspicion: Option<Suspicion>,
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
    pub fn read<'a>(&mut self, part: impl Fn(usize) -> &'a [u8], cells: &mut Cells) -> Result<Nanos, Fault> {
        let time = match self.units[..] {
            [Some(unit)] => cells.time(part(0), unit).ok_or(Fault::Unreadable)?,
            _ => self.read_parts(&part, cells)?,
        };
        Ok(Nanos((time + self.offset).0.clamp(-FARTHEST, FARTHEST)))
    }

    fn read_parts<'a>(&mut self, part: &dyn Fn(usize) -> &'a [u8], cells: &mut Cells) -> Result<Nanos, Fault> {
        let mut sum = Nanos::ZERO;
        self.joined.clear();
        for (index, unit) in self.units.iter().enumerate() {
            match unit {
                Some(unit) => sum = sum + cells.time(part(index), *unit).ok_or(Fault::Unreadable)?,
                None if part(index).is_empty() => return Err(Fault::Unreadable),
                None => self.joined.extend([&*decode(part(index)), " "]),
            }
        }
        if self.joined.is_empty() { Ok(sum) } else { Ok(sum + self.calendar.read(self.joined.trim_end())?) }
    }

    /// Warns if the time that was just read speaks against a unit that was assumed on little.
    #[inline]
    pub fn verify(&mut self, time: Nanos, line: Line, remarks: &mut Remarks) {
        if let Some(suspicion) = self.suspicion {
            self.suspicion = suspicion.test(time - self.offset, line, remarks);
        }
    }
}

impl Timing {
    /// Finds the time columns of a sample, and notes what it had to assume.
    pub fn detect(
        sample: &Sample,
        request: &Request,
        cells: Cells,
        head: Head,
        remarks: &mut Remarks,
    ) -> Result<Timing, Doubt> {
        let format = &request.format;
        let detector = Detector { sample, request, cells, head, file: &remarks.file };
        let chosen = detector.columns()?;
        let (calendar, joined) = (Calendar::new(format), String::new());
        let mut clock = Clock { units: Vec::new(), calendar, offset: format.offset, joined, suspicion: None };
        let (mut assumed, mut terms) = (Vec::new(), Vec::new());
        for &(at, unit) in &chosen {
            let reading = if unit.is_some() {
                Reading { unit, ..Reading::default() }
            } else {
                detector.unit(at, chosen.len() > 1)?
            };
            let name = quote_name(&unique_name(&sample.names, at));
            terms.push(reading.unit.map_or(name.clone(), |unit| format!("{name} in {}", unit.symbol())));
            detector.values(at).filter(|_| reading.unit.is_none()).for_each(|value| clock.calendar.learn(value.1));
            assumed.extend(reading.reason);
            clock.units.push(reading.unit);
            clock.suspicion = reading.suspicion;
        }
        let setting = terms.join(" + ");
        detector.try_out(&mut clock, &chosen)?;
        assumed.extend(clock.calendar.assumption(clock.joined.trim_end()));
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

/// Looks at a sample that has rows.
struct Detector<'a> {
    sample: &'a Sample,
    request: &'a Request,
    cells: Cells,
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

    /// Checks that the clock can read the sample.
    fn try_out(&self, clock: &mut Clock, chosen: &[(usize, Option<Unit>)]) -> Result<(), Doubt> {
        let mut failed = None;
        for (line, cells) in &self.sample.rows {
            let part = |k: usize| cells.get(chosen[k].0).map_or("", String::as_str);
            let text = || shorten(&(0..chosen.len()).map(part).collect::<Vec<_>>().join(" "), 60);
            match clock.read(|k| part(k).as_bytes(), &mut self.cells.clone()) {
                Ok(_) => return Ok(()),
                Err(Fault::Ambiguous) => {
                    return Err(Doubt { error: ambiguous_date(self.file, Line(*line), &text()), certain: true });
                }
                Err(Fault::Unreadable) if text().trim().is_empty() => {}
                Err(Fault::Unreadable) => failed = failed.or_else(|| Some((*line, text()))),
            }
        }
        let help = "name the right column with `time = COLUMN;`, its form with `time_format = \"%d.%m.%Y %H:%M:%S%.f\";`, \
                    or the decimal mark with `decimal`";
        let empty =
            || (self.sample.names_line, format!("the time column `{}` is empty", self.sample.names[chosen[0].0]));
        let (line, what) = failed.map_or_else(empty, |(line, text)| (line, format!("cannot read `{text}` as a time")));
        Err(self.doubt(line, what, help))
    }
}

pub fn ambiguous_date(file: &str, line: Line, text: &str) -> Error {
    let error = Error::at(file, line, format!("in `{text}`, day, month and year could be swapped"));
    error.help("set `date_order = dmy;` in the component, or mdy or ymd")
}
