//! The values of flags that have a syntax of their own.

use crate::error::{Error, Result};
use crate::monitor::{Budget, Strategy};
use crate::spec::Spec;
use crate::units::Nanos;
use clap::ValueEnum;
use clap::builder::PossibleValue;

impl ValueEnum for Strategy {
    fn value_variants<'a>() -> &'a [Strategy] {
        &Strategy::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(self.name()))
    }
}

impl ValueEnum for Budget {
    fn value_variants<'a>() -> &'a [Budget] {
        &[Budget::Normal, Budget::Unlimited]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(if *self == Budget::Normal { "normal" } else { "unlimited" }))
    }
}

pub fn keeping_time(text: &str) -> std::result::Result<Nanos, &'static str> {
    duration(text).ok().filter(|time| *time >= Nanos::SECOND).ok_or("give a time of a second or more, such as 48h")
}

pub fn speed(text: &str) -> std::result::Result<f64, String> {
    let factor = if text == "max" { Some(f64::INFINITY) } else { text.trim_end_matches(['x', '×']).parse().ok() };
    factor
        .filter(|&factor| factor >= 0.001)
        .ok_or_else(|| "give a factor of at least 0.001, such as 10, or `max`".into())
}

pub fn bit_rate(text: &str) -> std::result::Result<u64, &'static str> {
    let number = text.trim_end_matches("bit/s").trim_end_matches("bps");
    let scaled =
        [(['k', 'K'], 1e3), (['m', 'M'], 1e6)].iter().find_map(|(marks, by)| Some((number.strip_suffix(marks)?, *by)));
    let (digits, factor) = scaled.unwrap_or((number, 1.0));
    let rate = digits.trim().parse::<f64>().ok().map(|number| (number * factor).round());
    rate.filter(|rate| (1.0..=1e12).contains(rate))
        .map(|rate| rate as u64)
        .ok_or("give bits a second, such as 125000, 500k or 1M")
}

/// A number of ticks or a length of time.
#[derive(Clone, Copy, Debug)]
pub enum Length {
    Ticks(u64),
    Time(Nanos),
}

impl std::str::FromStr for Length {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Length, &'static str> {
        let time = || Nanos::parse_span(text).filter(|time| time.0 >= 0).map(Length::Time);
        text.parse()
            .ok()
            .map(Length::Ticks)
            .or_else(time)
            .ok_or("give a number of ticks, or a time such as 200ms or 10min")
    }
}

pub fn duration(text: &str) -> std::result::Result<Nanos, &'static str> {
    Nanos::parse_span(text).filter(|time| time.0 >= 0).ok_or("give a time with its unit, such as 30s or 10min")
}

impl Length {
    /// The whole ticks in it.
    pub fn ticks(self, spec: &Spec) -> Result<u64> {
        match (self, spec.timing.tick) {
            (Length::Ticks(ticks), _) => Ok(ticks),
            (Length::Time(time), Some(tick)) => Ok((time.0 / tick.0).unsigned_abs()),
            (Length::Time(time), None) => {
                Err(Error::new(format!("{time} is a time, but the spec has no `tick`")).help("give a number of ticks"))
            }
        }
    }
}
