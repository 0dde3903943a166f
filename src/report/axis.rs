//! The axes of plots, for the console and the page alike.

use std::ops::Range;

use super::Clock;
use crate::source::time::Style;
use crate::text::grouped;
use crate::units::{Nanos, Tick};

/// A threshold may stretch a plot to this many times the range of its values, and no further.
const MOST_STRETCH: f32 = 6.0;

/// How a tick is told. Where ticks have no times, all three give its number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Measure {
    /// The time since tick 0.
    #[default]
    Elapsed,
    Ticks,
    /// The time as the logs have it.
    Clock,
}

impl Measure {
    pub fn show(self, clock: &Clock, tick: Tick) -> String {
        match (self, clock.grid) {
            (Measure::Elapsed, Some(grid)) => elapsed(grid.step.times(tick.0)),
            (Measure::Clock, Some(grid)) => clock.style.show(grid.instant(tick)),
            _ => format!("tick {}", grouped(tick.0)),
        }
    }

    /// A length of some ticks.
    pub fn span(self, clock: &Clock, ticks: u64) -> String {
        clock.span(ticks).filter(|_| self != Measure::Ticks).map_or_else(|| grouped(ticks), |span| span.to_string())
    }

    pub fn name(self, clock: &Clock) -> &'static str {
        match self {
            Measure::Elapsed if clock.grid.is_some() => "elapsed",
            Measure::Clock if clock.grid.is_some() => "clock",
            _ => "tick",
        }
    }
}

/// "93.6 s" or, from an hour on, "2:05:09.5".
fn elapsed(time: Nanos) -> String {
    if time < Nanos::HOUR {
        return format!("{} s", time.seconds());
    }
    let minutes = time.0 / (60 * Nanos::SECOND.0);
    let seconds = Nanos(time.0 % (60 * Nanos::SECOND.0));
    let padding = if seconds < Nanos::SECOND.times(10) { "0" } else { "" };
    format!("{}:{:02}:{padding}{}", minutes / 60, minutes % 60, seconds.seconds())
}

fn decimal_steps(powers: Range<u32>) -> impl Iterator<Item = i64> {
    powers.flat_map(|power| [1, 2, 5].map(|digit| digit * 10i64.pow(power)))
}

/// Round places among some ticks, at least `least_step` ticks apart, each with its label.
pub fn labels(clock: &Clock, measure: Measure, ticks: Range<Tick>, least_step: u64) -> Vec<(Tick, String)> {
    let Some(grid) = clock.grid.filter(|_| measure != Measure::Ticks) else {
        let step = decimal_steps(0..19).map(i64::unsigned_abs).find(|&step| step >= least_step).unwrap_or(u64::MAX);
        let round = std::iter::successors(ticks.start.0.checked_next_multiple_of(step), |tick| tick.checked_add(step));
        return round.take_while(|&tick| tick < ticks.end.0).map(|tick| (Tick(tick), grouped(tick))).collect();
    };
    let zero = if measure == Measure::Elapsed { grid.origin } else { Nanos::ZERO };
    let first = grid.instant(ticks.start) - zero;
    let end = grid.instant(ticks.end.back(1)) - zero;
    let counts_seconds = if measure == Measure::Elapsed { end < Nanos::HOUR } else { clock.style == Style::Seconds };
    let sexagesimal = [10, 15, 30, 60, 120, 300, 600, 900, 1_800, 3_600, 7_200, 10_800, 21_600, 43_200]
        .map(|seconds| seconds * Nanos::SECOND.0);
    let days = decimal_steps(0..5).map(|days| days * 24 * Nanos::HOUR.0);
    let steps: Vec<i64> = match counts_seconds {
        true => decimal_steps(0..19).collect(),
        false => decimal_steps(0..10).chain(sexagesimal).chain(days).collect(),
    };
    let Some(step) = steps.into_iter().find(|&step| step >= grid.step.times(least_step.max(1)).0) else {
        return Vec::new();
    };
    let label = |time: Nanos| match (measure, clock.style) {
        (Measure::Elapsed, _) => elapsed(time),
        (_, Style::Date { .. }) if step < 24 * Nanos::HOUR.0 => Style::TimeOfDay.show(time),
        (_, style) => style.show(time).replace(" 00:00:00", ""),
    };
    let round = std::iter::successors(first.0.checked_add((-first.0).rem_euclid(step)), |time| time.checked_add(step));
    round.map(Nanos).take_while(|&time| time <= end).map(|time| (grid.tick_at(zero + time), label(time))).collect()
}

/// The lowest and highest value of a plot: those of its cells, and the thresholds that are near enough.
pub fn value_range(cells: impl Iterator<Item = [f32; 2]>, thresholds: &[f64]) -> Option<[f32; 2]> {
    let [low, high] = cells.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
    let reach = if high > low { (high - low) * MOST_STRETCH } else { f32::INFINITY };
    let near = thresholds
        .iter()
        .map(|&limit| limit as f32)
        .filter(|&limit| limit.is_finite() && limit - low <= reach && high - limit <= reach);
    Some(near.fold([low, high], |[low, high], limit| [low.min(limit), high.max(limit)]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Grid;

    #[test]
    fn labels_lie_at_round_times_of_their_measure() {
        let grid = Some(Grid { origin: Nanos(669_400_000_000), step: Nanos(100_000_000) });
        let shown = |measure, ticks: Range<u64>, least_step| {
            let all = labels(
                &Clock { grid, style: Style::TimeOfDay },
                measure,
                Tick(ticks.start)..Tick(ticks.end),
                least_step,
            );
            all.iter().map(|(tick, label)| format!("{tick}={label}")).collect::<Vec<_>>().join(", ")
        };
        assert_eq!(shown(Measure::Elapsed, 5..120, 35), "50=5 s, 100=10 s");
        assert_eq!(shown(Measure::Clock, 0..300, 120), "56=00:11:15, 206=00:11:30");
        assert_eq!(shown(Measure::Ticks, 5..120, 35), "50=50, 100=100");
        assert_eq!(shown(Measure::Elapsed, 30_000..60_000, 10_000), "36000=1:00:00, 54000=1:30:00");
    }
}
