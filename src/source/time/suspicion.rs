//! Keeps an eye on a unit that was assumed on little.

use crate::source::place::Place;
use crate::source::remark::{RemarkKind, Remarks};
use crate::units::Nanos;

/// The `time_format` of a time of day that is written as one number, as GPS receivers do.
pub const CLOCK_DIGITS: &str = "%H%M%S%.f";

/// What later rows may yet show of a column that is taken for seconds. Each holds the last time.
#[derive(Clone, Copy)]
pub enum Suspicion {
    /// It was assumed on one value, and its first step may be too long.
    SmallerUnit(Option<Nanos>),
    /// Its digits may be hours, minutes and seconds.
    ClockDigits(Option<Nanos>),
}

/// Whether seconds step from `…59` to `…00`, as the digits of a clock would.
pub fn skips_forty(before: f64, after: f64) -> bool {
    before.rem_euclid(100.0).floor() == 59.0 && after.rem_euclid(100.0) < 1.0 && after - before > 40.0
}

impl Suspicion {
    /// What is left of it after one more time.
    #[cold]
    pub fn test(self, time: Nanos, line: Place, remarks: &mut Remarks) -> Option<Suspicion> {
        let message = match self {
            Suspicion::SmallerUnit(Some(last)) if time - last >= Nanos::SECOND.times(10) => {
                format!(
                    "the time is read as seconds, but steps by {}; if it is not, set `time = … in ms;`",
                    (time - last).seconds()
                )
            }
            Suspicion::SmallerUnit(Some(last)) if time != last => return None,
            Suspicion::SmallerUnit(_) => return Some(Suspicion::SmallerUnit(Some(time))),
            Suspicion::ClockDigits(Some(last)) if skips_forty(last.as_seconds(), time.as_seconds()) => {
                format!(
                    "the time is read as seconds, but looks like hhmmss; if it is, set `time_format = \"{CLOCK_DIGITS}\";`"
                )
            }
            Suspicion::ClockDigits(_) => {
                return (time.as_seconds() % 100.0 < 60.0).then_some(Suspicion::ClockDigits(Some(time)));
            }
        };
        remarks.state(RemarkKind::UnclearTime, line, message);
        None
    }
}
