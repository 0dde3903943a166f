//! What a spec asks of a log.

use std::sync::Arc;
use std::time::Duration;

use super::binding::Want;
use super::dbc::Database;
use crate::spec::settings::Format;

/// What to read from a log, and how.
#[derive(Clone, Default)]
pub struct Request {
    pub format: Format,
    pub wants: Vec<Want>,
    pub database: Option<Arc<Database>>,
    /// Rows have times; otherwise they are numbered.
    pub timed: bool,
    /// Where the unit of the time is unclear, guess it and say so, in place of asking.
    pub guess: bool,
    /// The topics of a binary log need not be merged by time.
    pub any_order: bool,
    /// Live: how long other logs wait for this one.
    pub patience: Duration,
    /// Keep the text that has been read, for the console to show.
    pub keep_text: bool,
}
