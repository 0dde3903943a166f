//! Where the bytes of a log come from.

mod locate;
mod piece;
mod serial;

mod part;
mod pipe;
mod recording;

mod tail;
mod wake;

mod series;

use std::path::Path;

use crate::error::Result;
use crate::spec::settings::Format;
pub use locate::{Location, natural};
pub use piece::{Input, Mode, Piece, late_writes};
pub use pipe::Pipes;
pub use recording::{Recording, open_plain};
pub use wake::Waker;

/// Opens the log at a location.
pub fn open(location: &Location, format: &Format, mode: Mode, pipes: &Pipes) -> Result<Box<dyn Input>> {
    if location.is_stdin() {
        return pipes.open(location.name(Path::new("-")), None, None, mode);
    } else if format.is_series {
        return Ok(Box::new(series::Series::new(location.clone(), mode, pipes.clone())?));
    }
    match (location.find()?, mode) {
        (Some(path), _) if pipe::is_pipe(&path) => pipes.open(location.name(&path), Some(path), format.baud, mode),
        (_, Mode::Live { from_end }) => {
            Ok(Box::new(tail::Tail::new(location.clone(), from_end, format.baud, pipes.clone())?))
        }
        (Some(path), Mode::Recorded) => Ok(Box::new(Recording::open(location.name(&path), path)?)),
        (None, Mode::Recorded) => Err(location.missing()),
    }
}
