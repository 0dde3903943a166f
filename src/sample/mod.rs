//! From rows to ticks: merges the logs by time, and gives each proposition its value at each tick.

mod across;
mod backoff;
mod columns;
mod eval;
mod health;
mod inventory;
mod merge;
mod open;
mod peers;
mod periods;
mod relayed;
mod signals;
mod sink;
mod steps;
mod store;
mod timed_log;
mod windows;

#[cfg(test)]
mod naive;
#[cfg(test)]
mod tests;

pub use across::Across;
pub use backoff::Backoff;
pub use inventory::{Inventory, Item, take as inventory};
pub use merge::{Sampler, uneven_length};
pub use open::{Logs, locations, locations_of};
pub use peers::Peers;
pub use periods::periods;
pub use relayed::Relayed;
pub use signals::{Batch, Signals, is_same};
pub use sink::{Flow, Progress, Sink};
pub use store::Reading;
pub use timed_log::SourceStatus;
