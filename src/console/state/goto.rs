//! Reads what the user types after `:`.

use crate::report::Clock;
use crate::report::axis::Measure;
use crate::source::time::Style;
use crate::units::{Grid, Nanos, Tick, Unit};

pub const EXAMPLES: &str = "a time (709.2s, 14:05:09), a tick (393), a step (+2s, -10) or 50%";

/// Where the cursor is, and what the log is so far.
#[derive(Clone, Copy)]
pub struct Whereabouts {
    pub cursor: Tick,
    pub end: Tick,
    /// More of the recording is still to be read.
    pub may_go_on: bool,
    pub clock: Clock,
    /// What the axis shows, and so what a time most likely means.
    pub measure: Measure,
}

/// The tick that is meant, or why there is none.
pub fn target(text: &str, here: Whereabouts) -> Result<Tick, String> {
    let (text, grid) = (text.trim(), here.clock.grid);
    let ticks = |text: &str| text.replace([',', '_'], "").parse::<u64>().ok();
    let step = |text: &str| ticks(text).or_else(|| Some((Nanos::parse_span(text)?.0 / grid?.step.0).unsigned_abs()));
    let percent = text.strip_suffix('%').and_then(|percent| percent.trim().parse::<f64>().ok());
    let last = here.end.back(1);
    let readings: Vec<Option<Tick>> = if let Some(ahead) = text.strip_prefix('+').and_then(step) {
        return Ok(last.min(here.cursor + ahead));
    } else if let Some(behind) = text.strip_prefix('-').and_then(step) {
        return Ok(here.cursor.back(behind));
    } else if let Some(percent) = percent {
        let is_within = (0.0..=100.0).contains(&percent);
        vec![is_within.then(|| last.min(Tick((percent / 100.0 * here.end.0 as f64) as u64)))]
    } else if let Some(tick) = ticks(text) {
        vec![Some(Tick(tick))]
    } else if let Some(grid) = grid {
        let tick = |time: Nanos| (time > grid.origin - grid.step.max(Nanos::SECOND)).then(|| grid.tick_at(time));
        times(text, grid, here.measure).into_iter().map(tick).collect()
    } else {
        Vec::new()
    };
    let nearest = readings.iter().flatten().min().filter(|_| here.may_go_on);
    match readings.iter().flatten().find(|tick| **tick <= last).or(nearest) {
        Some(&tick) => Ok(tick),
        None if readings.is_empty() => Err(format!("cannot go to `{text}`: give {EXAMPLES}")),
        None => {
            let [from, to] = [Tick(0), last].map(|tick| here.clock.at(tick));
            Err(format!("{text} is outside the log, which runs from {from} to {to}"))
        }
    }
}

/// All that a time could mean, the likeliest first.
fn times(text: &str, grid: Grid, measure: Measure) -> Vec<Nanos> {
    let seconds = |text: &str| Nanos::parse(text.as_bytes(), Unit::Second);
    let parts: Option<Vec<Nanos>> = text.split(':').map(seconds).collect();
    let (on_the_clock, elapsed) = match parts.as_deref() {
        Some(&[minutes, seconds]) => {
            let past_the_hour = minutes.times(60) + seconds;
            let hour = Nanos(grid.origin.0 - grid.origin.0.rem_euclid(Nanos::HOUR.0));
            let as_minutes = [hour + past_the_hour, hour + Nanos::HOUR + past_the_hour];
            (
                Style::read(&format!("{text}:00"), grid.origin).into_iter().chain(as_minutes).collect(),
                Some(past_the_hour),
            )
        }
        Some(&[hours, minutes, seconds]) => (
            Style::read(text, grid.origin).into_iter().collect(),
            Some(hours.times(3_600) + minutes.times(60) + seconds),
        ),
        _ => {
            let counted = Nanos::parse_span(&text.replace(' ', "")).or_else(|| seconds(text));
            (counted.or_else(|| Style::read(text, grid.origin)).into_iter().collect::<Vec<_>>(), counted)
        }
    };
    let elapsed = elapsed.map(|elapsed| grid.origin + elapsed).into_iter();
    // Nobody writes an elapsed time with a leading zero.
    if measure == Measure::Elapsed && !text.starts_with("00:") {
        elapsed.chain(on_the_clock).collect()
    } else {
        on_the_clock.into_iter().chain(elapsed).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn here(origin: u64, end: u64) -> Whereabouts {
        let clock = Clock {
            grid: Some(Grid { origin: Nanos::SECOND.times(origin), step: Nanos(100_000_000) }),
            style: Style::TimeOfDay,
        };
        Whereabouts { cursor: Tick(50), end: Tick(end), may_go_on: false, clock, measure: Measure::Elapsed }
    }

    #[test]
    fn ticks_times_and_steps_are_understood() {
        for (text, tick) in [
            ("393", 393),
            ("612.5", 125),
            ("612s", 120),
            ("2 s", 20),
            ("+1s", 60),
            ("-10", 40),
            ("50%", 500),
            ("00:10:03", 30),
            ("10:30", 300),
            ("1:30", 900),
        ] {
            assert_eq!(target(text, here(600, 1_000)), Ok(Tick(tick)), "{text}");
        }
        assert!(target("soon", here(0, 10)).unwrap_err().starts_with("cannot go"));
        assert!(target("2s", Whereabouts { clock: Clock::default(), ..here(0, 10) }).is_err());
    }

    #[test]
    fn a_time_is_read_so_that_it_lies_in_the_log_or_else_refused() {
        assert_eq!(target("11:39", here(669, 441)), Ok(Tick(300)));
        for text in ["12:39", "00:11:00", "441", "150%"] {
            assert!(
                target(text, here(669, 441)).unwrap_err().contains("runs from 00:11:09 (tick 0) to 00:11:53"),
                "{text}"
            );
        }
        assert_eq!(target("15s", here(10, 1_000)), Ok(Tick(150)));
        assert_eq!(target("15s", Whereabouts { measure: Measure::Clock, ..here(10, 1_000) }), Ok(Tick(50)));
    }
}
