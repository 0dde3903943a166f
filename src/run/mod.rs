//! One run: the pipeline from logs to verdicts, what it adds up to, and the history that the console seeks in.

mod cause;
mod cycle;
mod engine;
pub mod history;
mod journal;
mod lead_in;
mod ledger;
mod monitored;
mod monitors;
mod nodes;
mod parties;
mod setup;
mod sketch;
mod supply;
mod tally;
mod tracker;

#[cfg(test)]
mod tests;

pub use cause::{Cause, Evidence, Explanation, Fact, Shown, Span};
pub use engine::{Engine, Plain, Tap};
pub use ledger::{Detection, Incident, News};
pub use monitored::{Monitored, Observed};
pub use monitors::{Monitors, Observer};
pub use nodes::{BusStatus, Bytes, NodeState, NodeStatus, Sent, Told, Verdicts, to_two_digits};
pub use parties::plan;
pub use setup::{Setup, is_same_file};
pub use sketch::{Extent, Figure, Figures, Sketcher};
pub use supply::{Remote, Ticks};
pub use tally::{GivenUp, Tally};
pub use tracker::Tracker;
