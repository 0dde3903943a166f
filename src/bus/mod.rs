//! Monitors on several hosts: a node beside each log, and observers, over NATS. `docs/bus.md` has the protocol.
//!
//! All that is said in a run goes into one JetStream stream, and everyone reads it from the start in the same order.
//! So the `roster` of who has come how far is the same for all, whenever they start. A `node` has two halves: its
//! `sensor` turns logs into tracks of values, and its seats (`hub` or `rounds`) turn tracks into verdicts. An
//! `observer` turns the nodes' rows back into ticks for the usual engine. Only `link` is asynchronous.

mod address;
mod digest;
mod envelope;
mod events;
mod health;
mod hub;
mod layout;
mod link;
mod node;
mod observer;
mod packet;
mod results;
mod roster;
mod rounds;
mod rows;
mod seats;
mod sensor;
mod warnings;

#[cfg(test)]
mod tests;

pub use address::{Access, Address, Bounds};
pub use node::Node;
pub use observer::observe;
