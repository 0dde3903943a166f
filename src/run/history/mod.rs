//! What the console seeks in: a compact history of the signals, checkpoints of the monitors, and every incident.
//!
//! No frame is stored for a tick. To show one, the monitors of one property resume from the checkpoint before it.

mod chunk;
mod incidents;
mod plain_messages;
mod recorder;
mod replay;
mod store;
mod text;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

pub use chunk::{Frame, Levels, Summary};
pub use incidents::{Entry, Incidents, Place};
pub use recorder::{Control, Recorder, Shared};
pub use replay::{Replayed, Replayer};

use super::{Cause, Evidence, Tally};
use crate::demand;
use crate::error::Error;
use crate::logic::Props;
use crate::monitor::{Plan, Strategy};
use crate::sample::SourceStatus;
use crate::source::time::Style;
use crate::source::{self, FileNames, Remark};
use crate::spec::program::ReadingId;
use crate::spec::{ComponentId, PropId};
use crate::units::{Grid, Tick};
use chunk::{Chunk, Shape};
use store::Store;

/// How far a run has come.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    #[default]
    Starting,
    Reading,
    Done,
    Failed(Error),
}

/// What is fixed about a property in this run.
#[derive(Clone)]
pub struct Seating {
    pub props: Vec<PropId>,
    /// Where the value of each of its inputs is in a frame.
    pub inputs: Vec<ReadingId>,
    pub components: Vec<ComponentId>,
    pub plan: Plan,
}

impl Seating {
    /// The property's event in a frame, once all its propositions have a value.
    fn event(&self, frame: &Frame) -> Option<Props> {
        let mut event = Props::NONE;
        event.gather(&self.props, |prop| frame.truths[prop.0].ok_or(())).ok().map(|()| event)
    }
}

/// The totals of one property so far.
#[derive(Clone, Default)]
pub struct PropertyStatus {
    pub first_tick: Option<Tick>,
    /// From this tick on, no demand is open.
    pub open_until: Tick,
    /// The strategy that the spec pins it to.
    pub using: Option<Strategy>,
    /// The strategy that the run began with, which on a bus is that of the nodes.
    pub own: Strategy,
    /// In the order of [`Strategy::ALL`].
    pub tallies: [Tally; Strategy::ALL.len()],
    pub demands: demand::Summary,
}

impl PropertyStatus {
    /// The totals to show when the user has chosen a strategy.
    pub fn tally(&self, chosen: Strategy) -> &Tally {
        &self.tallies[self.using.unwrap_or(chosen) as usize]
    }

    /// The strategy of those totals.
    pub fn shown(&self, chosen: Strategy) -> Strategy {
        self.tally(chosen).strategy
    }
}

/// The totals of a run so far.
#[derive(Clone, Default)]
pub struct Status {
    pub phase: Phase,
    /// The ticks that can be shown, closing rounds included, and where the log's own ticks end.
    pub ticks: Range<Tick>,
    pub log_end: Tick,
    pub grid: Option<Grid>,
    pub style: Style,
    pub properties: Vec<PropertyStatus>,
    pub sources: Vec<SourceStatus>,
    /// The name of each component's log.
    pub files: Vec<FileNames>,
    pub remarks: Vec<Remark>,
    pub bus: Option<crate::run::BusStatus>,
}

pub struct History {
    pub status: Arc<Status>,
    /// Counts the changes that a viewer should redraw for.
    pub version: u64,
    pub seatings: Vec<Seating>,
    pub incidents: Incidents,
    shape: Shape,
    /// In order of time. The last may still grow.
    chunks: VecDeque<Chunk>,
    texts: Vec<text::Text>,
    store: Store,
}

impl History {
    /// The place of a property's tracker among all trackers.
    pub fn tracker(&self, property: usize, strategy: Strategy) -> usize {
        Shape::tracker(property, strategy)
    }

    /// The places of a property's central and on-change baselines among the activities of a summary.
    pub fn baselines(&self, property: usize) -> [usize; 2] {
        self.shape.baselines(property)
    }

    fn chunk_at(&self, tick: Tick) -> usize {
        self.chunks.partition_point(|chunk| chunk.ticks.start <= tick).saturating_sub(1)
    }

    /// The signals at a tick; after the log's end, at its last.
    pub fn frame(&self, tick: Tick) -> Option<Frame> {
        let chunk = self.chunks.get(self.chunk_at(tick)).filter(|chunk| chunk.ticks.start <= tick)?;
        let bytes = self.store.read(&chunk.records)?;
        let mut frames = chunk.frames(&self.shape, &bytes);
        while frames.advance().is_some() && frames.frame.ticks.end <= tick {}
        Some(frames.frame)
    }

    /// A summary of each of `cells` spans of `width` ticks from `start` on. Only a chunk that straddles a border
    /// between two is decoded, so the cost follows the number of cells.
    pub fn summaries(&self, start: Tick, width: u64, cells: usize) -> Vec<Summary> {
        let mut summaries = vec![Summary::new(&self.shape); cells];
        let end = start + width.saturating_mul(cells as u64);
        let cell = |tick: Tick| ((tick - start) / width) as usize;
        for chunk in self.chunks.range(self.chunk_at(start)..).take_while(|chunk| chunk.ticks.start < end) {
            if chunk.ticks.start >= start && cell(chunk.ticks.start) == cell(chunk.ticks.end.back(1)) {
                summaries[cell(chunk.ticks.start)].merge(&chunk.summary);
                continue;
            }
            let Some(bytes) = self.store.read(&chunk.records) else { continue };
            let mut frames = chunk.frames(&self.shape, &bytes);
            while let Some(frame) = frames.advance().filter(|frame| frame.ticks.start < end) {
                let mut from = frame.ticks.start.max(start);
                while from < frame.ticks.end.min(end) {
                    let until = frame.ticks.end.min(start + width.saturating_mul(cell(from) as u64 + 1));
                    summaries[cell(from)].add(frame, from..until);
                    from = until;
                }
            }
        }
        summaries
    }

    /// The readings wherever they may change among some ticks, and at the first.
    pub fn changes(&self, ticks: Range<Tick>, mut each: impl FnMut(Tick, &Frame)) {
        for chunk in self.chunks.range(self.chunk_at(ticks.start)..).take_while(|chunk| chunk.ticks.start < ticks.end) {
            let bytes = self.store.read(&chunk.records).unwrap_or_default();
            let mut frames = chunk.frames(&self.shape, &bytes);
            while let Some(frame) = frames.advance().filter(|frame| frame.ticks.start < ticks.end) {
                if frame.ticks.end > ticks.start {
                    each(frame.ticks.start.max(ticks.start), frame);
                }
            }
        }
    }

    /// The raw values behind an incident, as far as the history still has them.
    pub fn evidence(&self, first: Tick, cause: &Cause) -> Evidence {
        let readings = |tick| {
            let readings = self.frame(tick)?.readings.into_iter().enumerate();
            Some((tick, readings.filter_map(|(at, reading)| Some((ReadingId(at), reading?))).collect()))
        };
        cause.ticks(first).filter_map(readings).collect()
    }

    /// Up to `reach` lines of a source on each side of `line`.
    pub fn raw_lines(&self, source: usize, line: source::Place, reach: u64) -> Vec<(source::Place, String)> {
        self.texts.get(source).map(|text| text.around(line, reach, &self.store)).unwrap_or_default()
    }
}
