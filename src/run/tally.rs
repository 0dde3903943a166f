//! The totals of one property under one strategy.

use crate::logic::{Exhausted, Verdict};
use crate::monitor::{Cost, Finding, Strategy, Traffic};
use crate::units::Tick;

/// How many verdicts had each delay.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Delays(pub Vec<u64>);

impl Delays {
    pub fn add(&mut self, delay: usize, count: u64) {
        if count == 0 {
            return;
        }
        if delay >= self.0.len() {
            self.0.resize(delay + 1, 0);
        }
        self.0[delay] += count;
    }

    pub fn max(&self) -> Option<u64> {
        self.0.len().checked_sub(1).map(|max| max as u64)
    }

    pub fn count(&self) -> u64 {
        self.0.iter().sum()
    }

    pub fn mean(&self) -> Option<f64> {
        let sum: f64 = self.0.iter().zip(0..).map(|(&count, delay)| count as f64 * f64::from(delay)).sum();
        self.max().map(|_| sum / self.count() as f64)
    }
}

/// When and why some monitors were too large to go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GivenUp {
    pub tick: Tick,
    pub why: Exhausted,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// The strategy that the figures are of: the one that was asked for, or `hub` if that was given up.
    pub strategy: Strategy,
    /// The first verdict and its tick, and how the local monitors reached it.
    pub central: Option<(Verdict, Tick)>,
    pub found: Option<Finding>,
    /// A verdict that only the exact test can find may have come late, or not at all.
    pub inexact: bool,
    pub violations: u64,
    pub incidents: u64,
    /// The incidents whose first tick the local monitors found.
    pub seen: u64,
    pub delays: Delays,
    pub cost: Cost,
    /// The most of each figure in one tick.
    pub peak: Traffic,
    /// The tick after the last episode of the exact monitor.
    pub episodes_end: Tick,
    pub local_given_up: Option<GivenUp>,
    pub exact_given_up: Option<GivenUp>,
}

impl Tally {
    /// The first verdict of the local monitors, and the tick at which they had it.
    pub fn first_local(&self) -> Option<(Verdict, Tick)> {
        let (finding, (_, tick)) = self.found.zip(self.central)?;
        Some((finding.verdict, tick + finding.delay))
    }

    pub fn verdict(&self) -> Verdict {
        self.central.map_or(Verdict::Open, |central| central.0)
    }
}
