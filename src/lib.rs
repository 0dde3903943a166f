//! Decentralised LTL monitoring.
mod error;
mod logic;
mod monitor;
mod spec;
mod text;
mod units;
mod value;
mod source;
pub use error::Error;
