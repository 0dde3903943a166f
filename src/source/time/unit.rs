//! The unit of a time column that does not state one.

use super::calendar::is_stamp;
use super::detector::Detector;
use super::names::{time_name, unit_word};
use super::suspicion::{CLOCK_DIGITS, Suspicion, skips_forty};
use crate::source::binding::split_unit;
use crate::source::head::{Doubt, Head};
use crate::spec::quote_name;
use crate::units::Unit;

/// How to read a column.
#[derive(Default)]
pub struct Reading {
    /// `None` for a calendar stamp.
    pub unit: Option<Unit>,
    /// Why, if it is a guess.
    pub reason: Option<String>,
    pub suspicion: Option<Suspicion>,
}

/// What the numbers in a column are like.
struct Counts {
    line: u64,
    values: Vec<f64>,
    /// The median value, and the median step ahead if there is one.
    size: f64,
    step: Option<f64>,
    has_decimals: bool,
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len().saturating_sub(1) / 2).copied()
}

impl Counts {
    fn steps(values: &[f64]) -> impl Iterator<Item = f64> {
        values.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0)
    }

    /// From 2000 to 2100. A counter since boot can be as large, but it then steps by ages.
    fn epoch(&self) -> Option<Unit> {
        let units = [(Unit::Second, 1.0), (Unit::Millisecond, 1e3), (Unit::Microsecond, 1e6), (Unit::Nanosecond, 1e9)];
        let fits = |scale: f64| {
            (9.4e8..4.2e9).contains(&(self.size / scale)) && self.step.is_none_or(|step| step / scale < 1e3)
        };
        units.iter().find(|unit| fits(unit.1)).map(|unit| unit.0)
    }

    /// A spreadsheet counts days since 1900, so its times are about 45,000.
    fn may_be_days(&self) -> bool {
        (36_526.0..53_000.0).contains(&self.size)
    }

    /// Its steps are then tiny, and no round number.
    fn are_days(&self) -> bool {
        self.may_be_days()
            && self.step.is_some_and(|step| step < 8e-4 && (step * 1e4 - (step * 1e4).round()).abs() > 1e-4)
    }

    /// A stray stamp or a pause is one long step, but milliseconds that come in bursts have many.
    fn are_small(&self) -> bool {
        let long_steps = Counts::steps(&self.values).filter(|&step| step >= 10.0).count();
        self.values[0].abs() < 1e3
            && self.step.is_none_or(|step| step < 10.0)
            && long_steps <= (self.values.len() / 20).max(2)
    }

    fn likely_unit(&self) -> Unit {
        let first = self.values[0];
        let step = self.step.unwrap_or(0.0);
        match () {
            () if self.are_days() => Unit::Day,
            () if step >= 2e6 && (first >= 1e10 || first < 10.0 * step) => Unit::Nanosecond,
            () if step > 2e3 || first >= 1e8 => Unit::Microsecond,
            () => Unit::Millisecond,
        }
    }
}

impl Detector<'_> {
    /// `None` if the column has calendar stamps.
    fn counts(&self, at: usize) -> Option<Counts> {
        let digits = self.values(at).filter_map(|(line, text)| Some((line, self.cells.clone().digits(text).ok()?)));
        let numbers: Vec<(u64, bool, f64)> = digits
            .filter_map(|(line, text)| {
                Some((line, text.contains('.'), text.parse().ok().filter(|n: &f64| n.is_finite())?))
            })
            .collect();
        let values: Vec<f64> = numbers.iter().map(|number| number.2).collect();
        (self.request.format.time_format.is_none()
            && values.len() >= self.values(at).filter(|value| is_stamp(value.1)).count())
        .then_some(())?;
        Some(Counts {
            line: numbers.first()?.0,
            size: median(values.clone())?,
            step: median(Counts::steps(&values).collect()),
            has_decimals: numbers.iter().any(|number| number.1 || number.2.fract() != 0.0),
            values,
        })
    }

    fn stated_unit(&self, at: usize) -> Option<Unit> {
        let name = &self.sample.names[at];
        let in_name = time_name(name).and_then(|found| found.1).or_else(|| unit_word(split_unit(name).1));
        let in_name = in_name.or_else(|| name.rsplit(['_', ' ', '.']).next().and_then(unit_word));
        in_name.or_else(|| self.sample.units.iter().find_map(|units| unit_word(units.get(at)?)))
    }

    pub(super) fn unit(&self, at: usize, one_of_several: bool) -> Result<Reading, Doubt> {
        let Some(counts) = self.counts(at) else { return Ok(Reading::default()) };
        if let Some(unit) = self.stated_unit(at) {
            return Ok(Reading { unit: Some(unit), ..Reading::default() });
        }
        let guess =
            |unit, reason: &str, suspicion| Ok(Reading { unit: Some(unit), reason: Some(reason.into()), suspicion });
        let name = &self.sample.names[at];
        let &Counts { line, step, has_decimals, .. } = &counts;
        let six_digits = self.values(at).all(|value| value.1.bytes().take_while(u8::is_ascii_digit).count() == 6);
        let like_clock =
            six_digits && counts.values.iter().all(|value| value % 100.0 < 60.0 && value % 1e4 < 6e3 && *value < 24e4);
        if like_clock && counts.values.windows(2).any(|pair| skips_forty(pair[0], pair[1])) {
            let doubt = self.doubt(
                line,
                format!("`{name}` looks like hhmmss"),
                format!("set `time_format = \"{CLOCK_DIGITS}\";` in the component"),
            );
            return Err(Doubt { certain: true, ..doubt });
        }
        let patient = self.head == Head::Growing && (!has_decimals || counts.may_be_days()) && step.is_none();
        let huge = counts.size.abs() >= 9.4e8 && step.is_some_and(|step| step >= 1e3);
        match counts.epoch() {
            _ if patient => {}
            Some(unit) => return guess(unit, "the size of its values is that of a Unix epoch", None),
            None if has_decimals && !huge && !counts.are_days() => {
                return guess(
                    Unit::Second,
                    "times with decimals are seconds",
                    like_clock.then_some(Suspicion::ClockDigits(None)),
                );
            }
            None if !one_of_several && counts.are_small() => {
                let suspicion = step.is_none().then_some(Suspicion::SmallerUnit(None));
                return guess(Unit::Second, "small whole numbers with small steps are seconds", suspicion);
            }
            None => {}
        }
        let steps = step.map(|step| format!(" and steps by {}", step as f32)).unwrap_or_default();
        let what = format!("the unit of `{name}` is unclear: it starts at {}{steps}", counts.values[0]);
        if self.request.guess {
            return guess(counts.likely_unit(), &what, None);
        }
        let setting = format!("time = {} in {}", quote_name(name), counts.likely_unit().symbol());
        let help = format!("set `{setting};` in the component, or another of ns, us, ms and s");
        Err(Doubt { certain: counts.values.len() >= 20, ..self.doubt(line, what, help) })
    }
}
