//! Merges the feeds by time, and closes ticks.

mod batches;

use std::sync::Arc;
use std::time::Instant;

use super::feed::{Feed, Key, Offer, SourceStatus};
use super::open::{self, Logs};
use super::{Batch, Signals, columns, health};
use crate::error::{Error, Result};
use crate::source::time::Style;
use crate::source::{Block, Cell, FileNames, Place, Remark, RemarkKind, Row};
use crate::spec::{ComponentId, Spec};
use crate::units::{Grid, Nanos, Tick};
pub use batches::Backoff;

/// The most rows in one call of [`Sampler::advance`].
const MOST_ROWS: usize = 4_096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Continue,
    /// End the run before this tick.
    StopAt(Tick),
}

pub trait Sink {
    /// `count` ticks from `first` on have closed, all with the same values.
    fn ticks(&mut self, first: Tick, count: u64, signals: &Signals) -> Result<Flow>;

    /// Whether it can do without seeing each row and tick, where they come in a regular way.
    fn takes_batches(&self) -> bool {
        false
    }

    fn batch(&mut self, _batch: &mut Batch) {}

    /// A row of a source has been taken. It counts at `tick`, and has this `time` on the run's clock.
    #[inline]
    fn row(&mut self, _source: usize, _tick: Tick, _time: Nanos, _row: Row, _cells: &[Cell]) {}
}

/// What is known of the logs that other nodes read.
#[derive(Clone, Copy, Default)]
pub struct Peers {
    /// The start of one that has whole dates.
    pub wall: Option<(Nanos, Style)>,
    /// The most ticks that one has closed, and the time of the latest row of any.
    pub closed: Tick,
    pub reach: Option<Nanos>,
    /// One of them may yet have rows where ours have a gap.
    pub may_bridge: bool,
}

/// How the logs begin.
pub struct FirstRows {
    pub time: Option<Nanos>,
    pub wall: Option<(Nanos, Style)>,
    pub awaits_date: bool,
    /// Each log has shown its first row, or its end.
    pub is_whole: bool,
    /// Those that have not, have nothing to read.
    pub is_dry: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    Busy,
    /// Nothing can happen until an input has more, or time passes.
    Idle,
    Done,
}

pub struct Sampler {
    spec: Arc<Spec>,
    live: bool,
    feeds: Vec<Feed>,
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
    /// The latest time so far, and the feed of the last row.
    now: Nanos,
    latest: usize,
    /// When, and at what time of the logs, the last row was applied.
    moved: (Instant, Nanos),
    /// How many feeds knew their columns when these were last checked.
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
        let feeds = open::feeds(&spec, logs, components)?;
        Ok(Sampler {
            signals: Signals::new(&spec, feeds.len()),
            live: logs.mode.is_live(),
            keys: Vec::new(),
            grid: None,
            phase: logs.phase,
            next: Tick(0),
            due: Nanos::MAX,
            pending: false,
            now: Nanos(i64::MIN),
            latest: 0,
            moved: (Instant::now(), Nanos::ZERO),
            checked: 0,
            halted: false,
            stopping: false,
            peers: Peers::default(),
            held_at: None,
            batches: Backoff::default(),
            spec,
            feeds,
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
        self.feeds.iter().find_map(Feed::style).unwrap_or_default()
    }

    pub fn signals(&self) -> &Signals {
        &self.signals
    }

    /// The place among the sources of a component's log.
    pub fn source_of(&self, component: ComponentId) -> usize {
        self.feeds.iter().position(|feed| feed.components.contains(&component)).unwrap_or(0)
    }

    /// The names of each component's log.
    pub fn files(&self) -> Vec<FileNames> {
        self.spec.priority().into_iter().map(|id| self.feeds[self.source_of(id)].log.files().clone()).collect()
    }

    pub fn statuses(&self) -> Vec<SourceStatus> {
        self.feeds.iter().map(Feed::status).collect()
    }

    /// The text read from a source since the last call, and the file in which the same bytes can be found again.
    pub fn take_text(&mut self, source: usize) -> (Vec<Block>, Option<&std::path::Path>) {
        self.feeds[source].log.take_text()
    }

    /// Every warning and note so far. Some can only be made once the logs have ended.
    pub fn remarks(&self, at_end: bool) -> Vec<Remark> {
        let owner = |source: usize| self.feeds[source].components[0];
        let is_read = |id| self.feeds.iter().any(|feed| feed.components.contains(&id));
        let end = (at_end && !self.halted).then_some(self.now);
        let of_signals = health::remarks(&self.spec, &self.signals, &self.files(), &owner, &is_read, end);
        health::distinct(self.remarks_on_logs().into_iter().chain(of_signals))
    }

    pub fn remarks_on_logs(&self) -> Vec<Remark> {
        health::distinct(self.feeds.iter().flat_map(|feed| feed.log.remarks().iter()).cloned())
    }

    /// The time of the latest row, or of tick 0.
    pub fn reach(&self) -> Option<Nanos> {
        self.grid.map(|_| self.now)
    }

    pub fn held_at(&self) -> Option<Nanos> {
        self.held_at
    }

    /// Looks at the first row of each log, and takes none.
    pub fn first_rows(&mut self) -> Result<FirstRows> {
        for feed in self.feeds.iter_mut().filter(|feed| feed.is_silent() && feed.log.style().is_none()) {
            feed.insist()?;
        }
        self.look()?;
        let is_open = |key: &Key| matches!(key.offer, Offer::Due | Offer::Nothing);
        Ok(FirstRows {
            time: self.keys.iter().filter(|key| key.offer == Offer::Row).map(|key| key.time).min(),
            wall: self.wall_start(),
            awaits_date: self.feeds.iter().any(Feed::awaits_a_date),
            is_whole: !self.keys.iter().any(is_open),
            is_dry: self.feeds.iter().zip(&self.keys).all(|(feed, key)| feed.dry || !is_open(key)),
        })
    }

    /// Puts tick 0 where the nodes have agreed, before any row is taken.
    pub fn begin_at(&mut self, grid: Grid) {
        (self.grid, self.due, self.now) = (Some(grid), grid.origin, grid.origin);
    }

    /// Closes the ticks before `end` with the rows so far.
    pub fn hold_until(&mut self, end: Tick, sink: &mut impl Sink) -> Result<()> {
        if let Some(grid) = self.grid.filter(|_| end > self.next) {
            self.now = self.now.max(grid.instant(end.back(1)));
        }
        self.close(end, sink)
    }

    /// Looks after live logs while no row can be taken.
    pub fn patrol(&mut self) -> Result<()> {
        Error::all(self.feeds.iter_mut().filter_map(|feed| feed.refill().err()).collect::<Vec<_>>()).map_or(Ok(()), Err)
    }

    /// Reads a little ahead, and notes what each feed has to offer.
    fn look(&mut self) -> Result<()> {
        self.patrol()?;
        let known = self.feeds.iter().filter(|feed| feed.log.ended() || feed.log.style().is_some()).count();
        if known > std::mem::replace(&mut self.checked, known) {
            columns::check(&self.spec, &mut self.feeds, false, self.live)?;
        }
        self.place_on_the_wall_clock();
        self.keys = self.feeds.iter_mut().map(|feed| feed.key(self.now)).collect::<Result<_>>()?;
        Ok(())
    }

    fn wall_start(&mut self) -> Option<(Nanos, Style)> {
        self.feeds.iter_mut().find_map(|feed| feed.wall_start().zip(feed.style()))
    }

    /// Ends the logs after what is in them now.
    pub fn stop(&mut self) {
        self.stopping = true;
        self.feeds.iter_mut().for_each(|feed| feed.log.stop());
    }

    /// Takes some rows, and hands the ticks that they close to `sink`.
    pub fn advance(&mut self, sink: &mut impl Sink) -> Result<Progress> {
        self.held_at = None;
        self.look()?;
        let (before, progress) = (self.now, self.merge(sink)?);
        if self.live && self.pending && (self.now > before || self.moved.1 == Nanos::ZERO) {
            self.moved = (Instant::now(), self.now);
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
        if self.feeds.iter().any(Feed::awaits_a_date)
            && let Some((wall, style)) = self.peers.wall.or(self.wall_start())
        {
            for feed in self.feeds.iter_mut().filter(|feed| feed.awaits_a_date()) {
                feed.place_beside(wall, style);
            }
        }
    }

    fn merge(&mut self, sink: &mut impl Sink) -> Result<Progress> {
        for _ in 0..MOST_ROWS {
            let Some((at, &key)) = self.keys.iter().enumerate().min_by_key(|entry| *entry.1) else { break };
            match key.offer {
                _ if self.halted => break,
                Offer::Last | Offer::Ended => return Ok(Progress::Done),
                Offer::Due | Offer::Nothing if !self.feeds[at].dry => break,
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
            let feed = &mut self.feeds[at];
            if feed.log.queued() < 2 && !feed.dry {
                feed.refill()?;
            }
            self.keys[at] = feed.key(self.now)?;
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
        let feed = &mut self.feeds[at];
        feed.taking(time);
        let Some((row, cells)) = feed.log.rows().take().filter(|_| !self.halted) else { return Ok(()) };
        self.signals.apply(at, time, row.line, cells);
        sink.row(at, self.next, time, row, cells);
        if time <= self.due - grid.step {
            let message = || {
                "the row came after its tick had closed, and counts at the next open one; a longer `patience` waits for it".into()
            };
            feed.log.remarks_mut().add(RemarkKind::LateRow, 1, row.line, message);
        }
        (self.now, self.latest, self.pending) = (self.now.max(time), at, true);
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
            (self.next, self.pending) = (until, false);
            if let Flow::StopAt(end) = flow {
                (self.next, self.halted) = (end, true);
            }
        }
        self.due = grid.instant(self.next);
        Ok(())
    }

    /// A feed's first row is further ahead than `max_gap`. Returns whether it is to be taken as it is.
    #[cold]
    fn cross_gap(&mut self, at: usize, time: Nanos) -> Result<bool> {
        if self.peers.reach.is_some_and(|reach| !self.is_gap(time, reach)) {
            return Ok(true);
        }
        if self.peers.may_bridge {
            self.held_at = Some(time);
            return Ok(false);
        }
        let really_silent = self.live
            && !self
                .is_gap(time, self.moved.1.max(self.now - self.spec.timing.max_gap) + self.moved.0.elapsed().into());
        let feed = &mut self.feeds[at];
        match (feed.stamp(1), feed.log.ended()) {
            _ if really_silent => return Ok(true),
            _ if !feed.tolerant || feed.last.is_none() => return Err(self.gap_error(at, time)),
            (Some(_), _) => feed.splice(self.now, "jumped ahead"),
            (None, true) => feed.set_aside(),
            (None, false) => feed.held = true,
        }
        Ok(false)
    }

    fn gap_error(&mut self, at: usize, time: Nanos) -> Error {
        let (line, next) = (self.feeds[at].stamp(0).unwrap_or_default().1, self.feeds[at].stamp(1));
        let (feed, other) = (&self.feeds[at], &self.feeds[self.latest]);
        let last = other.last.unwrap_or_default().1;
        let (latest, place) = match self.peers.reach.filter(|&reach| reach > self.now || other.last.is_none()) {
            Some(reach) => (reach, "another node".to_owned()),
            None => (self.now, format!("{}:{last}", other.log.files().at(last))),
        };
        let before = format!("{} at {place}", other.show(latest));
        let gap = Nanos::SECOND.times((time - latest).as_seconds().round() as u64);
        let gap = if gap > self.spec.timing.max_gap { gap } else { time - latest };
        let what = format!("no log has a row for {gap}, from {before} to {} here", feed.show(time));
        let stray =
            feed.log.ended() && next.is_none() || next.is_some_and(|next| next.0 < time - self.spec.timing.max_gap);
        let (cause, cure) = match feed.last {
            None => (
                "two clocks, or a wrong unit",
                "align the logs with `offset = …;` or `time = … in UNIT;` in a component",
            ),
            Some(_) if stray => ("a stray stamp", "`clock_jumps = continue;` in the component sets such rows aside"),
            Some(_) => (
                "a wrong unit, a clock that was set, or a pause",
                "set `time = … in UNIT;` or `clock_jumps = continue;` in the component",
            ),
        };
        let limit = self.spec.timing.max_gap;
        let help = format!("{cure}; if the silence is real, raise `max_gap`, which is {limit}");
        Error::at(feed.log.files().at(line), line, format!("{what}; the likely cause is {cause}")).help(help)
    }

    /// Some feed has no row yet. Live, this is where patience runs out and wall time closes ticks.
    fn wait(&mut self, sink: &mut impl Sink) -> Result<Progress> {
        let bound = self.keys.iter().min().map_or(Nanos::MAX, |key| key.time);
        let mut until = match self.held_at {
            Some(_) => self.peers.reach.unwrap_or(self.now),
            None if bound < Nanos::MAX => bound,
            None => self.now,
        };
        if self.live && self.held_at.is_none() {
            if self.lose_patience()? {
                return Ok(Progress::Busy);
            }
            let (timing, waiting) = (self.spec.timing, self.keys.iter().any(|key| key.offer == Offer::Row));
            if timing.wall_clock && timing.tick.is_some() && !waiting {
                until = until.max(self.moved.1 + (Nanos::from(self.moved.0.elapsed()) - timing.patience));
            }
        }
        if let Some(grid) = self.grid {
            // Logs that have all stalled keep step with those of other nodes.
            let with_peers = if bound == Nanos::MAX { self.peers.closed } else { Tick(0) };
            self.close(grid.tick_at(until).max(with_peers), sink)?;
            self.now = self.now.max(until - Nanos(1));
        }
        let unread = self.feeds.iter().any(|feed| !feed.dry && feed.log.queued() < 2);
        Ok(if self.halted {
            Progress::Done
        } else if unread || self.stopping {
            Progress::Busy
        } else {
            Progress::Idle
        })
    }

    /// Stalls the feeds that others have waited on for too long. Returns whether anything changed.
    fn lose_patience(&mut self) -> Result<bool> {
        let (patience, mut changed) = (self.spec.timing.patience, false);
        let waiting = self.keys.iter().any(|key| key.offer == Offer::Row) || self.peers.closed > self.next;
        for (at, key) in self.keys.clone().into_iter().enumerate() {
            if key.offer == Offer::Row {
                // A clock that has jumped ahead would never be reached.
                let caught_up = self.feeds.iter().enumerate().all(|(other, feed)| other == at || feed.dry);
                let others = self.feeds.iter_mut().enumerate().filter(|feed| feed.0 != at);
                let reach = others.filter_map(|feed| feed.1.newest()).fold(self.now, Nanos::max);
                changed |= caught_up
                    && self.is_gap(key.time, reach)
                    && !self.cross_gap(at, key.time)?
                    && self.held_at.take().is_none();
                continue;
            }
            let feed = &mut self.feeds[at];
            if feed.is_silent() && feed.log.style().is_none() {
                feed.insist()?;
                changed |= feed.log.queued() > 0;
            }
            let blocks = waiting && feed.dry && key.time < Nanos::MAX && !feed.is_on_arrival() && !changed;
            feed.blocking = blocks.then(|| feed.blocking.unwrap_or_else(Instant::now));
            if feed.blocking.is_some_and(|since| since.elapsed() >= patience.duration()) {
                let (line, message) = (feed.last.unwrap_or_default().1, || {
                    format!("it stalled for more than {patience}, and its values were held")
                });
                feed.log.remarks_mut().add(RemarkKind::Stalled, 0, line, message);
                feed.stalled = true;
            }
        }
        Ok(changed || self.feeds.iter().zip(&self.keys).any(|(feed, key)| feed.stalled && key.time < Nanos::MAX))
    }

    fn finish(&mut self, sink: &mut impl Sink) -> Result<Progress> {
        if self.pending {
            self.close(self.next + 1, sink)?;
        }
        // Where rows are ticks the shortest log ends the run, and the rest of the others is only counted.
        let ticks = self.ticks();
        for feed in &mut self.feeds {
            if self.live {
                feed.log.stop();
            }
            let first_unused = feed.stamp(0).map(|row| row.1);
            while !feed.log.ended() {
                while feed.log.rows().take().is_some() {}
                feed.log.take_text();
                if !feed.log.pump()? {
                    std::thread::sleep(std::time::Duration::from_millis(5));
                }
            }
            let rows = feed.log.row_count();
            if rows > ticks && self.spec.timing.tick.is_none() {
                let message = uneven_length(rows, ticks);
                feed.log.remarks_mut().state(RemarkKind::UnevenLength, first_unused.unwrap_or(Place(0)), message);
            }
        }
        columns::check(&self.spec, &mut self.feeds, true, self.live).map(|()| Progress::Done)
    }
}

pub fn uneven_length(rows: u64, ticks: u64) -> String {
    format!("it has {rows} rows, but the shortest log ends the run after {ticks}; set `tick` to align logs by time")
}
