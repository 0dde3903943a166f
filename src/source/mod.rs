//! From files to rows.
//!
//! A [`Log`] queues the typed rows of a source. For text, an `input` yields bytes: a recording, a file being tailed
//! or a pipe. A `reader` is fed those bytes in any pieces, detects their `format`, and parses them. So every format
//! of text works on every input. A `binary` log is read from its file.

// Each module imports only from those in the groups above it.
mod colours;
mod digits;
mod encoding;
mod lines;
mod place;

mod binding;
mod cell;
mod remark;
mod rows;

mod dbc;
pub mod input;
mod records;

mod request;

mod head;

mod output;
pub mod time;

mod assemble;
mod can;
mod log;

mod ahead;
mod binary;
mod format;

mod reader;

mod text_log;

mod open;

#[cfg(test)]
pub mod tests;

pub use binary::Catalogues;
pub use binding::{Unbound, Want, find as find_column, unique_names};
pub use colours::strip_colours;
pub use dbc::Database;
pub use encoding::{decode, unit_width};
pub use head::{Separator, Shape};
pub use lines::lines;
pub use log::{Block, Log, Schema};
pub use open::{open, open_file};
pub use place::{FileNames, Place, PlainNames};
pub use remark::{Remark, RemarkKind};
pub use request::Request;
pub use rows::{Cell, Content, Row};
