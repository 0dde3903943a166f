//! Decentralised LTL monitoring.
mod error;
mod logic;
mod monitor;
mod spec;
mod text;
mod units;
mod value;
mod source;
mod sample;
mod run;
mod report;
pub use error::Error;
