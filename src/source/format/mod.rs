//! The formats of text logs. Each is a module that scores the head of a file, and offers ways to read it.

mod escapes;
mod grammar;

mod keyed;
mod parser;
mod pattern;

mod can;
mod json;
mod logfmt;
mod stamped;
mod table;

mod detect;

pub use detect::detect;
pub use grammar::Ahead;
pub use parser::Parser;
