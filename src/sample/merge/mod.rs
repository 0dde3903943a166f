//! Merges the sources by time, and closes ticks.

mod batches;
mod gaps;
mod on_a_node;
mod waiting;

use std::sync::Arc;
use std::time::Instant;

use super::open::{self, Logs};
use super::peers::Peers;
use super::timed_log::{Key, Offer, SourceStatus, TimedLog};
use super::{Backoff, Flow, Progress, Signals, Sink, columns, health};
use crate::error::{Error, Result};
use crate::source::time::Style;
use crate::source::{Block, FileNames, Place, Remark, RemarkKind};
use crate::spec::{ComponentId, Spec};
use crate::units::{Grid, Nanos, Tick};

/// The most rows in one call of [`Sampler::advance`].
const MOST_ROWS: usize = 4_096;

pub struct Sampler {
    spec: Arc<Spec>,
    live: bool,
    sources: Vec<TimedLog>,
    keys: Vec<Key>,
    signals: Signals,
    /// Known from the first row on. Where rows are ticks, time is the row's index.
    grid: Option<Grid>,
    phase: Option<Nanos>,
    /// The first open tick, and its instant.
    next: Tick,
    due: Nanos,
    /// Rows have been applied since the last tick closed.
    pending: bool,
    /// The latest time so far, and the source of the last row.
    now: Nanos,
    latest: usize,
    /// When, and at what time of the logs, the last row was applied.
    moved: Moved,
    /// How many sources knew their columns when these were last checked.
    checked: usize,
    halted: bool,
    stopping: bool,
    pub peers: Peers,
    /// The time of a row that waits for peers to bridge the gap before it.
    held_at: Option<Nanos>,
    batches: Backoff,
}

impl Sampler {
    pub fn open(spec: Arc<Spec>, logs: &Logs) -> Result<Sampler> {
        Sampler::open_some(spec.clone(), logs, &spec.priority())
    }

    /// Reads only the logs of these components.
    pub fn open_some(spec: Arc<Spec>, logs: &Logs, components: &[ComponentId]) -> Result<Sampler> {
        let sources = open::sources(&spec, logs, components)?;
        Ok(Sampler {
            signals: Signals::new(&spec, sources.len()),
            live: logs.mode.is_live(),
            keys: Vec::new(),
            grid: None,
            phase: logs.phase,
            next: Tick(0),
            due: Nanos::MAX,
            pending: false,
            now: Nanos(i64::MIN),
            latest: 0,
            moved: Moved { at: Instant::now(), to: Nanos::ZERO },
            checked: 0,
            halted: false,
            stopping: false,
            peers: Peers::default(),
            held_at: None,
            batches: Backoff::default(),
            spec,
            sources,
        })
    }

    /// The number of closed ticks.
    pub fn ticks(&self) -> u64 {
        self.next.0
    }

    /// Whether the sink ended the run before the logs did.
    pub fn was_halted(&self) -> bool {
        self.halted
    }

    /// Where ticks lie, if they have times and the first row has come.
    pub fn grid(&self) -> Option<Grid> {
        self.grid.filter(|_| self.spec.timing.tick.is_some())
    }

    pub fn style(&self) -> Style {
        self.sources.iter().find_map(TimedLog::style).unwrap_or_default()
    }

    pub fn signals(&self) -> &Signals {
        &self.signals
    }

    /// The place among the sources of a component's log.
    pub fn source_of(&self, component: ComponentId) -> usize {
        self.sources.iter().position(|source| source.components.contains(&component)).unwrap_or(0)
    }

    /// The names of each component's log.
    pub fn files(&self) -> Vec<FileNames> {
        self.spec.priority().into_iter().map(|id| self.sources[self.source_of(id)].log.files().clone()).collect()
    }

    pub fn statuses(&self) -> Vec<SourceStatus> {
        self.sources.iter().map(TimedLog::status).collect()
    }

    /// The text read from a source since the last call, and the file in which the same bytes can be found again.
    pub fn take_text(&mut self, source: usize) -> (Vec<Block>, Option<&std::path::Path>) {
        self.sources[source].log.take_text()
    }

    /// Every warning and note so far. Some can only be made once the logs have ended.
    pub fn remarks(&self, at_end: bool) -> Vec<Remark> {
        let owner = |source: usize| self.sources[source].components[0];
        let is_read = |id| self.sources.iter().any(|source| source.components.contains(&id));
        let end = (at_end && !self.halted).then_some(self.now);
        let of_signals = health::remarks(&self.spec, &self.signals, &self.files(), &owner, &is_read, end);
        health::distinct(self.remarks_on_logs().into_iter().chain(of_signals))
    }

    pub fn remarks_on_logs(&self) -> Vec<Remark> {
        health::distinct(self.sources.iter().flat_map(|source| source.log.remarks().iter()).cloned())
    }

    /// Looks after live logs while no row can be taken.
    pub fn patrol(&mut self) -> Result<()> {
        Error::all(self.sources.iter_mut().filter_map(|source| source.refill().err()).collect::<Vec<_>>())
            .map_or(Ok(()), Err)
    }

    /// Reads a little ahead, and notes what each source has to offer.
    fn look(&mut self) -> Result<()> {
        self.patrol()?;
        let known = self.sources.iter().filter(|source| source.log.ended() || source.log.style().is_some()).count();
        if known > std::mem::replace(&mut self.checked, known) {
            columns::check(&self.spec, &mut self.sources, false, self.live)?;
        }
        self.place_on_the_wall_clock();
        self.keys = self.sources.iter_mut().map(|source| source.key(self.now)).collect::<Result<_>>()?;
        Ok(())
    }

    fn wall_start(&mut self) -> Option<(Nanos, Style)> {
        self.sources.iter_mut().find_map(|source| source.wall_start().zip(source.style()))
    }

    /// Ends the logs after what is in them now.
    pub fn stop(&mut self) {
        self.stopping = true;
        for source in &mut self.sources {
            source.log.stop();
        }
    }

    /// Takes some rows, and hands the ticks that they close to `sink`.
    pub fn advance(&mut self, sink: &mut impl Sink) -> Result<Progress> {
        self.held_at = None;
        self.look()?;
        let before = self.now;
        let progress = self.merge(sink)?;
        if self.live && self.pending && (self.now > before || self.moved.to == Nanos::ZERO) {
            self.moved = Moved { at: Instant::now(), to: self.now };
        }
        match progress {
            _ if self.halted => Ok(Progress::Done),
            Progress::Idle => self.wait(sink),
            Progress::Done => self.finish(sink),
            Progress::Busy => Ok(Progress::Busy),
        }
    }

    /// A log that counts from the date in its header, or whose stamps lack the year or the day, is placed beside one
    /// that has whole dates.
    fn place_on_the_wall_clock(&mut self) {
        if self.sources.iter().any(TimedLog::awaits_a_date)
            && let Some((wall, style)) = self.peers.wall.or(self.wall_start())
        {
            for source in self.sources.iter_mut().filter(|source| source.awaits_a_date()) {
                source.place_beside(wall, style);
            }
        }
    }

    fn merge(&mut self, sink: &mut impl Sink) -> Result<Progress> {
        for _ in 0..MOST_ROWS {
            let Some((at, &key)) = self.keys.iter().enumerate().min_by_key(|entry| *entry.1) else { break };
            match key.offer {
                _ if self.halted => break,
                Offer::Last | Offer::Ended => return Ok(Progress::Done),
                Offer::Due | Offer::Nothing if !self.sources[at].dry => break,
                Offer::Due | Offer::Nothing => return Ok(Progress::Idle),
                Offer::Row if self.is_gap(key.time, self.now) && !self.cross_gap(at, key.time)? => {
                    if self.held_at.is_some() {
                        return Ok(Progress::Idle);
                    }
                }
                // The first row of a tick, which a batch can begin with.
                Offer::Row
                    if (key.time > self.due || !self.pending)
                        && self.batches.is_over()
                        && self.try_batch(key.time, sink)? =>
                {
                    break;
                }
                Offer::Row => self.take(at, key.time, sink)?,
            }
            let source = &mut self.sources[at];
            if source.log.queued() < 2 && !source.dry {
                source.refill()?;
            }
            self.keys[at] = source.key(self.now)?;
        }
        Ok(Progress::Busy)
    }

    #[inline]
    fn is_gap(&self, time: Nanos, since: Nanos) -> bool {
        time - since > self.spec.timing.max_gap && self.grid.is_some()
    }

    #[inline]
    fn take(&mut self, at: usize, time: Nanos, sink: &mut impl Sink) -> Result<()> {
        let grid = *self.grid.get_or_insert_with(|| {
            let step = self.spec.timing.tick.unwrap_or(Nanos(1));
            self.due = time + Nanos(self.phase.map_or(0, |phase| (phase - time).0.rem_euclid(step.0)));
            Grid { origin: self.due, step }
        });
        if time > self.due {
            let end = if time <= self.due + grid.step { self.next + 1 } else { grid.tick_at(time) };
            self.close(end, sink)?;
        }
        let source = &mut self.sources[at];
        source.taking(time);
        let Some((row, cells)) = source.log.rows().take().filter(|_| !self.halted) else { return Ok(()) };
        self.signals.apply(at, time, row.line, cells);
        sink.row(at, self.next, time, row, cells);
        if time <= self.due - grid.step {
            let message = || {
                "the row came after its tick had closed, and counts at the next open one; a longer `patience` waits for it".into()
            };
            source.log.remarks_mut().add(RemarkKind::LateRow, "closed tick", row.line, message);
        }
        self.now = self.now.max(time);
        self.latest = at;
        self.pending = true;
        Ok(())
    }

    /// Closes the ticks before `end`. A stretch in which nothing changes is handed over at once.
    #[inline]
    fn close(&mut self, end: Tick, sink: &mut impl Sink) -> Result<()> {
        let Some(grid) = self.grid else { return Ok(()) };
        while self.next < end && !self.halted {
            let until = self.signals.evaluate(self.next, grid).min(end);
            let flow = sink.ticks(self.next, until - self.next, &self.signals)?;
            self.signals.end_tick();
            self.next = until;
            self.pending = false;
            if let Flow::StopAt(end) = flow {
                self.next = end;
                self.halted = true;
            }
        }
        self.due = grid.instant(self.next);
        Ok(())
    }

    fn finish(&mut self, sink: &mut impl Sink) -> Result<Progress> {
        if self.pending {
            self.close(self.next + 1, sink)?;
        }
        // Where rows are ticks the shortest log ends the run, and the rest of the others is only counted.
        let ticks = self.ticks();
        for source in &mut self.sources {
            if self.live {
                source.log.stop();
            }
            let first_unused = source.stamp(0).map(|row| row.1);
            while !source.log.ended() {
                while source.log.rows().take().is_some() {}
                source.log.take_text();
                if !source.log.pump()? {
                    std::thread::sleep(std::time::Duration::from_millis(5));
                }
            }
            let rows = source.log.row_count();
            if rows > ticks && self.spec.timing.tick.is_none() {
                let message = uneven_length(rows, ticks);
                source.log.remarks_mut().state(RemarkKind::UnevenLength, first_unused.unwrap_or(Place(0)), message);
            }
        }
        columns::check(&self.spec, &mut self.sources, true, self.live).map(|()| Progress::Done)
    }
}

pub fn uneven_length(rows: u64, ticks: u64) -> String {
    format!("it has {rows} rows, but the shortest log ends the run after {ticks}; set `tick` to align logs by time")
}

/// The latest step of the logs' time, and when that was. Before the first row, it is to 0.
#[derive(Clone, Copy)]
struct Moved {
    at: Instant,
    to: Nanos,
}
