//! One run: the pipeline from logs to verdicts, what it adds up to, and the history that the console seeks in.

mod cause;
mod cycle;
mod engine;
pub mod history;
mod monitors;
mod tracker;

#[cfg(test)]
mod tests;

pub use cause::{Cause, Evidence, Explanation, Fact};
pub use engine::{Engine, Plain, Setup, Tap};
pub use monitors::{Monitored, Monitors, Observer};
pub use tracker::{Incident, News, Tally, Tracker};
