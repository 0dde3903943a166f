//! Finds the time of a log in its first rows.

use super::calendar::Fault;
use super::clock::Clock;
use super::detector::Detector;
use super::unit::Reading;
use crate::error::Error;
use crate::source::binding::unique_name;
use crate::source::cell::Cells;
use crate::source::head::{Doubt, Opening, Sample};
use crate::source::place::Place;
use crate::source::remark::{RemarkKind, Remarks};
use crate::spec::quote_name;
use crate::text::shorten;
use crate::units::Unit;

/// The time columns of a log and how to read them.
pub struct Timing {
    /// At least one, each with its unit if it is a count.
    pub columns: Vec<(String, Option<Unit>)>,
    pub clock: Clock,
    /// Why they are read as they are, if that is a guess.
    pub reason: Option<String>,
}

/// The value of the `time` setting that names these columns.
pub fn setting(columns: &[(String, Option<Unit>)]) -> String {
    let term = |(name, unit): &(String, Option<Unit>)| match unit {
        Some(unit) => format!("{} in {}", quote_name(name), unit.symbol()),
        None => quote_name(name),
    };
    columns.iter().map(term).collect::<Vec<_>>().join(" + ")
}

impl Timing {
    /// Finds the time columns of a sample, and notes what it had to assume.
    pub fn detect(sample: &Sample, opening: Opening, cells: Cells, remarks: &mut Remarks) -> Result<Timing, Doubt> {
        let Opening { request, extent: head, file, .. } = opening;
        let format = &opening.request.format;
        let detector = Detector { sample, request, cells, head, file };
        let chosen = detector.columns()?;
        let mut clock = Clock::new(format);
        let (mut assumed, mut columns) = (Vec::new(), Vec::new());
        for &(at, unit) in &chosen {
            let reading = if unit.is_some() {
                Reading { unit, ..Reading::default() }
            } else {
                detector.unit(at, chosen.len() > 1)?
            };
            columns.push((unique_name(&sample.names, at), reading.unit));
            if reading.unit.is_none() {
                for (_, stamp) in detector.values(at) {
                    clock.calendar.learn(stamp);
                }
            }
            assumed.extend(reading.reason);
            clock.units.push(reading.unit);
            clock.suspicion = reading.suspicion;
        }
        let setting = setting(&columns);
        detector.try_out(&mut clock, &chosen)?;
        assumed.extend(clock.calendar.assumption(clock.joined.trim_end()));
        let reason = (!assumed.is_empty()).then(|| assumed.join("; "));
        if format.time.is_none() || reason.is_some() {
            let line = sample.rows.first().map_or(0, |row| row.0);
            let why = reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
            remarks.state(RemarkKind::Assumed, Place(line), format!("assumed `time = {setting}`{why}"));
        }
        clock.calendar.rewind();
        Ok(Timing { columns, clock, reason })
    }
}

impl Detector<'_> {
    /// Checks that the clock can read the sample.
    fn try_out(&self, clock: &mut Clock, chosen: &[(usize, Option<Unit>)]) -> Result<(), Doubt> {
        let mut failed = None;
        for (line, cells) in &self.sample.rows {
            let part = |k: usize| cells.get(chosen[k].0).map_or("", String::as_str);
            let text = || shorten(&(0..chosen.len()).map(part).collect::<Vec<_>>().join(" "), 60);
            match clock.read(|k| part(k).as_bytes(), &mut self.cells.clone()) {
                Ok(_) => return Ok(()),
                Err(Fault::Ambiguous) => {
                    return Err(Doubt { error: ambiguous_date(self.file, Place(*line), &text()), certain: true });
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

pub fn ambiguous_date(file: &str, line: Place, text: &str) -> Error {
    let error = Error::at(file, line, format!("in `{text}`, day, month and year could be swapped"));
    error.help("set `date_order = dmy;` in the component, or mdy or ymd")
}
