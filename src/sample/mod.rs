//! From rows to ticks: merges the logs by time, and gives each proposition its value at each tick.

mod across;
mod columns;
mod eval;
mod feed;
mod health;
mod inventory;
mod merge;
mod open;
mod periods;
mod relayed;
mod signals;
mod steps;
mod store;
mod windows;

#[cfg(test)]
mod naive;
#[cfg(test)]
mod tests;

pub use across::Across;
pub use feed::SourceStatus;
pub use inventory::{Inventory, Item, take as inventory};
pub use merge::{Backoff, Flow, Peers, Progress, Sampler, Sink, uneven_length};
pub use open::{Logs, locations, locations_of};
pub use periods::periods;
pub use relayed::Relayed;
pub use signals::{Batch, Signals, is_same};
pub use store::Reading;
