//! DBC files, which say what the frames of a CAN bus mean.

mod database;
mod parse;
mod statements;

pub use database::{Database, EXTENDED, Message, Signal, TooShort};
