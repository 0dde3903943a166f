//! From rows to ticks: merges the logs by time, and gives each proposition its value at each tick.

mod columns;
mod eval;
mod feed;
mod health;
mod inventory;
mod merge;
mod open;
mod periods;
mod signals;
mod steps;
mod store;
mod windows;

#[cfg(test)]
mod naive;
#[cfg(test)]
mod tests;

pub use feed::SourceStatus;
pub use inventory::{Inventory, Item, take as inventory};
pub use merge::{Flow, Progress, Sampler, Sink};
pub use open::{Logs, locations};
pub use periods::periods;
pub use signals::{Signals, is_same};
pub use store::Reading;
