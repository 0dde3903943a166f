//! How often columns are sampled, from the start of their logs.

use std::sync::Arc;

use super::{Flow, Logs, Progress, Sampler, Signals, Sink, locations};
use crate::error::Result;
use crate::spec::{ColumnId, Spec};
use crate::units::{Nanos, Tick};

/// The most rows that are read, and the fewest samples that show a pace.
const MOST_ROWS: u64 = 20_000;
const FEWEST_SAMPLES: u64 = 3;

struct Ignore;

impl Sink for Ignore {
    fn ticks(&mut self, first: Tick, _: u64, _: &Signals) -> Result<Flow> {
        Ok(if first.0 > 100 * MOST_ROWS { Flow::StopAt(first) } else { Flow::Continue })
    }
}

/// By column, the mean time between its samples. There are none unless every log is a file that can be read.
pub fn periods(spec: &Arc<Spec>, logs: &Logs) -> Vec<Option<Nanos>> {
    let files = locations(spec, logs);
    let are_files = files.len() == spec.components.len()
        && files.iter().all(|location| location.find().ok().flatten().is_some_and(|path| path.is_file()));
    let Some(mut sampler) = are_files.then(|| Sampler::open(spec.clone(), logs).ok()).flatten() else {
        return Vec::new();
    };
    while sampler.signals().rows() < MOST_ROWS && sampler.advance(&mut Ignore) == Ok(Progress::Busy) {}
    let period = |column| {
        Some(sampler.signals().trace(ColumnId(column))).filter(|trace| trace.samples >= FEWEST_SAMPLES)?.period()
    };
    (0..spec.columns.len()).map(period).collect()
}
