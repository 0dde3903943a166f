//! Binary logs. A format surveys a file's definitions for a catalogue of topics, and makes passes over it that hand
//! the records of some topics to their lanes. The lanes are merged by time.

// Each module imports only from those in the groups above it.
mod bytes;
mod lane;
mod spool;

mod catalogue;
mod file;

mod blf;
mod dataflash;
mod mcap;
mod mdf;
mod names;
mod passes;
mod ulog;

mod formats;
mod merge;

mod source;

#[cfg(test)]
mod tests;

pub use formats::{Format, Recognised, recognise};
pub use source::{BinaryLog, Catalogues};
