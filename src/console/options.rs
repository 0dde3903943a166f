//! How the console opens.

use std::path::PathBuf;

use crate::monitor::Strategy;

#[derive(Default)]
pub struct Options {
    /// The file to reload when it is saved. With none, the spec was guessed from the logs.
    pub spec_path: Option<PathBuf>,
    /// Where to open: a place as `:` takes it, and a property's name.
    pub at: Option<String>,
    pub property: Option<String>,
    /// A line for the footer of the first screen.
    pub notice: Option<String>,
    pub strategy: Strategy,
    /// Live, how many ticks one can scroll back.
    pub keep: Option<u64>,
    pub mouse: bool,
    pub ascii: bool,
}
