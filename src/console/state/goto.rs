//! Reads what the user types after `:`.

use crate::source::time::Style;
use crate::units::{Grid, Nanos, Tick, Unit};

pub const EXAMPLES: &str = "a tick (393), a time (709.2s, 14:05:09), a step (+2s, -10) or 50%";

/// `length` is the number of ticks so far.
pub fn target(text: &str, cursor: Tick, length: u64, grid: Option<Grid>) -> Option<Tick> {
    let text = text.trim();
    let ticks = |text: &str| text.replace([',', '_'], "").parse::<u64>().ok();
    let step = |text: &str| ticks(text).or_else(|| Some((Nanos::parse_span(text)?.0 / grid?.step.0).unsigned_abs()));
    if let Some(ahead) = text.strip_prefix('+') {
        return Some(cursor + step(ahead)?);
    } else if let Some(behind) = text.strip_prefix('-') {
        return Some(cursor.back(step(behind)?));
    } else if let Some(percent) = text.strip_suffix('%') {
        return Some(Tick((percent.trim().parse::<f64>().ok()? / 100.0 * length as f64) as u64));
    } else if let Some(tick) = ticks(text) {
        return Some(Tick(tick));
    }
    let grid = grid?;
    let counted = Nanos::parse_span(text).or_else(|| Nanos::parse(text.as_bytes(), Unit::Second));
    // A time that is before the log's first counts from its start.
    let time = counted.map(|time| if time < grid.origin { grid.origin + time } else { time });
    Some(grid.tick_at(time.or_else(|| Style::read(text, grid.origin))?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_times_and_steps_are_understood() {
        let grid = Some(Grid { origin: Nanos::SECOND.times(600), step: Nanos(100_000_000) });
        for (text, tick) in [
            ("393", 393),
            ("612.5", 125),
            ("612s", 120),
            ("2s", 20),
            ("+1s", 60),
            ("-10", 40),
            ("50%", 500),
            ("00:10:03", 30),
        ] {
            assert_eq!(target(text, Tick(50), 1_000, grid), Some(Tick(tick)), "{text}");
        }
        assert_eq!(target("soon", Tick(0), 10, grid), None);
        assert_eq!(target("2s", Tick(0), 10, None), None);
    }
}
