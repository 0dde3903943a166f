//! Writes the history while the engine runs, and publishes it to the console's thread.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::chunk::{self, Activity, Chunk, Frame, Shape, Summary};
use super::store::{Blob, Store};
use super::{History, Incidents, Phase, PropertyStatus, Seating, Status};
use crate::error::Result;
use crate::monitor::{Machine, Snapshot, Strategy};
use crate::run::{Engine, Monitored, Monitors, Tap};
use crate::sample::{self, Flow, Progress, Signals};
use crate::spec::Property;
use crate::spec::program::{ReadingId, Witness};
use crate::units::Tick;

/// A seek runs the monitors over at most about this many ticks.
const CHUNK_TICKS: u64 = 256;
/// A stretch of equal ticks is recorded tick by tick for this long, then in pieces of this size, until the monitors
/// only repeat themselves.
const PIECE_TICKS: u64 = 32;
/// How much of a recording's history is held in memory.
const MEMORY_BYTES: usize = 32 << 20;
const PUBLISH_EVERY: Duration = Duration::from_millis(20);

/// What the console tells a run.
#[derive(Default)]
pub struct Control {
    /// End live logs, and no longer record: only the report is still wanted.
    pub stop: AtomicBool,
    /// End the run where it is.
    pub cancel: AtomicBool,
}

#[derive(Clone)]
pub struct Shared(Arc<Mutex<History>>);

impl Shared {
    pub fn lock(&self) -> MutexGuard<'_, History> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A chunk that is being written, or waits to be published.
struct Draft {
    start: Tick,
    summary: Summary,
    checkpoint: Vec<u8>,
    records: Vec<u8>,
    last: Frame,
    /// Ticks that the monitors had to run.
    work: u64,
}

pub struct Recorder {
    shared: Shared,
    control: Arc<Control>,
    shape: Shape,
    /// Live, how many ticks are kept.
    keep: Option<u64>,
    drafts: Vec<Draft>,
    frame: Frame,
    /// The messages of each activity up to the last record.
    totals: Vec<u64>,
    published: Instant,
}

impl Recorder {
    /// The engine must run every strategy.
    pub fn new(engine: &Engine, keep: Option<u64>, control: Arc<Control>) -> (Recorder, Shared) {
        let (spec, sampler, monitors) = (&engine.setup.spec, &engine.sampler, &engine.monitors);
        let source_of =
            |witness: &Witness| witness.role.column().map(|column| sampler.source_of(spec.columns[column.0].component));
        let shape = Shape {
            props: spec.props.len(),
            sources: sampler.signals().lines().len(),
            readings: spec.program.readings.iter().map(source_of).collect(),
            properties: spec.properties.len(),
            trackers: spec.properties.len() * Strategy::ALL.len(),
        };
        let seating = |(property, monitored): (&Property, &Monitored)| Seating {
            props: property.props.clone(),
            inputs: spec.inputs_of(property).iter().map(|input| spec.program.inputs[input.0].reading).collect(),
            components: monitored.components.clone(),
            plan: monitored.trackers[0].plan.clone(),
        };
        let shared = Shared(Arc::new(Mutex::new(History {
            status: Arc::new(status(engine, Phase::Starting, Tick(0))),
            version: 0,
            seatings: spec.properties.iter().zip(&monitors.properties).map(seating).collect(),
            incidents: Incidents::new(shape.properties),
            chunks: VecDeque::new(),
            texts: (0..shape.sources).map(|_| Default::default()).collect(),
            store: Store::new(if keep.is_some() { usize::MAX } else { MEMORY_BYTES }),
            shape: shape.clone(),
        })));
        let frame = shape.blank(Tick(0));
        let totals = vec![0; shape.activities()];
        (
            Recorder {
                shared: shared.clone(),
                control,
                shape,
                keep,
                drafts: Vec::new(),
                frame,
                totals,
                published: Instant::now(),
            },
            shared,
        )
    }

    /// Runs the monitors over some ticks of a stretch, and records them.
    fn piece(
        &mut self,
        monitors: &mut Monitors,
        stretch: Tick,
        ticks: std::ops::Range<Tick>,
        work: u64,
        signals: &Signals,
    ) {
        if self.drafts.last().is_none_or(|draft| draft.work >= CHUNK_TICKS) {
            let checkpoint = chunk::pack(monitors.properties.iter_mut().flat_map(snapshots));
            let summary = Summary::new(&self.shape);
            let last = self.shape.blank(ticks.start);
            self.drafts.push(Draft { start: ticks.start, summary, checkpoint, records: Vec::new(), last, work: 0 });
        }
        monitors.resume(stretch, ticks.clone(), signals);
        let frame = &mut self.frame;
        frame.ticks = ticks.clone();
        frame.truths.copy_from_slice(signals.truths());
        frame.lines.copy_from_slice(signals.lines());
        for (at, reading) in frame.readings.iter_mut().enumerate() {
            *reading = signals.reading(ReadingId(at));
        }
        for (property, monitored) in monitors.properties.iter_mut().enumerate() {
            let mut record = |at: usize, (total, senders): (u64, u64)| {
                frame.activity[at] =
                    Activity { messages: total - std::mem::replace(&mut self.totals[at], total), senders };
            };
            for (strategy, activity) in Strategy::ALL.into_iter().zip(monitored.take_activity()) {
                record(Shape::tracker(property, strategy), activity);
            }
            let [central, on_change] = self.shape.baselines(property);
            let cost = monitored.hub_cost();
            record(central, (cost.central.messages, 0));
            record(on_change, (cost.on_change.messages, 0));
        }
        let Some(draft) = self.drafts.last_mut() else { return };
        chunk::write(&self.shape, &draft.last, frame, &mut draft.records);
        draft.summary.add(frame, ticks);
        draft.work += work;
        std::mem::swap(&mut draft.last, frame);
    }

    /// Hands what is new to the console. `phase` is the run's from now on.
    pub fn publish(&mut self, engine: &mut Engine, phase: Phase) {
        self.published = Instant::now();
        let history = &mut *self.shared.lock();
        for (property, monitored) in engine.monitors.properties.iter_mut().enumerate() {
            for (at, tracker) in monitored.trackers.iter_mut().enumerate() {
                for news in tracker.ledger.take_news() {
                    history.incidents.hear(property, at == 0, news);
                }
            }
        }
        for (source, text) in history.texts.iter_mut().enumerate() {
            let (blocks, path) = engine.sampler.take_text(source);
            for block in blocks {
                text.add(block, path, &mut history.store, self.keep.is_some());
            }
        }
        for draft in &self.drafts {
            history.chunks.pop_back_if(|chunk| chunk.ticks.start == draft.start);
            let mut keep = |bytes: &[u8]| {
                if draft.work >= CHUNK_TICKS { history.store.put(bytes) } else { Blob::Held(bytes.into()) }
            };
            let checkpoint = keep(&draft.checkpoint);
            let records = keep(&draft.records);
            history.chunks.push_back(Chunk {
                ticks: draft.start..draft.last.ticks.end,
                summary: draft.summary.clone(),
                checkpoint,
                records,
            });
        }
        self.drafts.retain(|draft| draft.work < CHUNK_TICKS);
        let start = self.keep.map_or(Tick(0), |keep| Tick(engine.sampler.ticks()).back(keep.max(1)));
        while history.chunks.pop_front_if(|chunk| chunk.ticks.end <= start).is_some() {}
        history.incidents.forget_before(start);
        let status = status(engine, phase, start);
        history.version +=
            u64::from(looks_different(&history.status, &status, engine.setup.spec.timing.patience.duration()));
        history.status = Arc::new(status);
    }
}

/// Of each strategy in turn. A machine that has been given up has an empty one.
fn snapshots(monitored: &mut Monitored) -> [Snapshot; Strategy::ALL.len()] {
    Strategy::ALL.map(|strategy| {
        let tracker = monitored.trackers.iter_mut().find(|tracker| tracker.plan.strategy == strategy);
        tracker.and_then(|tracker| tracker.machine.as_mut()).map_or(Snapshot(Vec::new()), Machine::snapshot)
    })
}

fn status(engine: &Engine, phase: Phase, start: Tick) -> Status {
    let sampler = &engine.sampler;
    let totals = |(property, monitored): (&Property, &Monitored)| PropertyStatus {
        first_tick: monitored.start.map(|start| start.0),
        open_until: monitored.open_until(),
        using: property.using,
        own: monitored.trackers[0].plan.strategy,
        tallies: Strategy::ALL.map(|strategy| monitored.tally(monitored.tracker(strategy))),
        demands: monitored.demands.summary(),
    };
    Status {
        phase,
        ticks: start..Tick(sampler.ticks() + engine.closing_rounds),
        log_end: Tick(sampler.ticks()),
        grid: sampler.grid(),
        style: sampler.style(),
        properties: engine.setup.spec.properties.iter().zip(&engine.monitors.properties).map(totals).collect(),
        sources: sampler.statuses(),
        files: sampler.files(),
        remarks: sampler.remarks(engine.finished),
        bus: sampler.bus(),
    }
}

/// The seconds of a silence do not count, so that an idle console draws nothing.
fn looks_different(old: &Status, new: &Status, patience: Duration) -> bool {
    let looks = |status: &Status| {
        let source = |s: &sample::SourceStatus| {
            (s.rows, s.stalled, s.ended, s.description.clone(), s.silence.is_some_and(|silence| silence > patience))
        };
        status.sources.iter().map(source).collect::<Vec<_>>()
    };
    (&old.phase, &old.ticks, &old.remarks, &old.bus) != (&new.phase, &new.ticks, &new.remarks, &new.bus)
        || looks(old) != looks(new)
}

impl Tap for Recorder {
    fn ticks(&mut self, monitors: &mut Monitors, first: Tick, count: u64, signals: &Signals) -> Result<Flow> {
        let mut tick = first;
        let end = first + count;
        while tick < end {
            if self.control.cancel.load(Ordering::Relaxed) {
                return Ok(Flow::StopAt(tick));
            }
            let steady = if tick > first { monitors.steady_for(first) } else { 0 };
            let (length, work) = match tick - first {
                _ if steady > 0 => (steady.min(end - tick), 1),
                ..PIECE_TICKS => (1, 1),
                _ => (PIECE_TICKS.min(end - tick), PIECE_TICKS),
            };
            if self.control.stop.load(Ordering::Relaxed) {
                monitors.resume(first, tick..tick + length, signals);
            } else {
                self.piece(monitors, first, tick..tick + length, work, signals);
            }
            tick += length;
        }
        Ok(Flow::Continue)
    }

    fn pause(&mut self, engine: &mut Engine, progress: Progress) -> Result<()> {
        let starting = self.shared.lock().status.phase == Phase::Starting;
        if progress == Progress::Idle
            || (progress == Progress::Busy && (starting || self.published.elapsed() >= PUBLISH_EVERY))
        {
            self.publish(engine, Phase::Reading);
        }
        Ok(())
    }
}
