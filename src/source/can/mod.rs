//! From CAN frames to cells, whatever log they are in.

mod decoder;
mod j1939;

pub use decoder::{Decoder, no_dbc};
