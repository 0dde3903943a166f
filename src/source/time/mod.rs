//! Which columns hold the time, and how to read them.

mod calendar;
mod names;
mod suspicion;

mod clock;
mod detector;

mod columns;
mod unit;

mod timing;

pub use calendar::{Fault, Origin, Style, is_stamp, read_stamp};
pub use columns::clocks;
pub use names::time_name;
pub use suspicion::CLOCK_DIGITS;
pub use timing::{Timing, ambiguous_date, setting};
