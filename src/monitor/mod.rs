//! From ticks to verdicts: the central monitor, the local monitors of each strategy, and the harness that runs
//! them side by side. No I/O and no clock.

mod local;
mod machine;
mod message;
mod plan;
mod quiet;
mod relay;
mod round;
mod steps;
mod world;

#[cfg(test)]
mod tests;

pub use machine::{CACHE_BYTES, Machine, Outgrown, Snapshot, WorldId};
pub use message::{Body, Message};
pub use plan::{MonitorId, Plan, Strategy};
pub use round::{Cost, Detail, Finding, Outcome, Traffic};
