//! From ticks to verdicts: the exact monitor, the local monitors of each strategy, and the harness that runs them
//! side by side. No I/O and no clock.
//!
//! Start with `local`, which is the paper's algorithm. `relay` is its harness, `listener` and `quiet` are the same
//! pair for broadcasts, and `hub` is the strategy of the demand engine. A `configuration` is all monitors between
//! two ticks, and the `machine` remembers the steps from one to the next.

mod apart;
mod budget;
mod configuration;
mod counter;
mod encoding;
mod hub;
mod id;
mod listener;
mod local;
mod machine;
mod message;
mod own;
mod parties;
mod plan;
mod quiet;
mod relay;
mod round;
mod standalone;
mod steps;
mod strategy;
mod traffic;

#[cfg(test)]
mod tests;

pub use apart::{Apart, Fault, Turn};
pub use budget::Budget;
pub use counter::Counter;
pub use hub::Hub;
pub use id::{Finding, MonitorId};
pub use machine::{CACHE_BYTES, ConfigurationId, Machine, Path, Snapshot};
pub use message::{Body, Message};
pub use parties::{Input, Parties};
pub use plan::Plan;
pub use round::{Act, Detail, Outcome};
pub use standalone::Standalone;
pub use strategy::Strategy;
pub use traffic::{Cost, Traffic};
