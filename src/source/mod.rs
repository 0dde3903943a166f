//! From files to rows.
//!
//! An `input` yields bytes: a recording, a file being tailed or a pipe. A [`Reader`] is fed those bytes in any
//! pieces, detects their `format`, and queues rows. A [`Stream`] joins the two, so every format works on every input.

mod binding;
mod encoding;
mod format;
pub mod input;
mod lines;
mod reader;
mod remark;
mod rows;
mod stream;
pub mod time;

#[cfg(test)]
pub mod tests;

pub use binding::{Unbound, Want, find as find_column};
pub use encoding::{decode, unit_width};
pub use format::can::Database;
pub use format::strip_colours;
pub use lines::lines;
pub use reader::{Block, Reader, Request};
pub use remark::{Remark, RemarkKind, Remarks};
pub use rows::{Cell, Content, Line};
pub use stream::Stream;
