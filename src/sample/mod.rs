//! From rows to ticks: merges the logs by time, and gives each proposition its value at each tick.

mod columns;
mod eval;
mod feed;
mod health;
mod merge;
mod open;
mod program;
mod signals;

#[cfg(test)]
mod tests;

pub use feed::SourceStatus;
pub use merge::{Flow, Progress, Sampler, Sink};
pub use open::{Logs, locations};
pub use signals::{Reading, ReadingId, Signals, readings};
