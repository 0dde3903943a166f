//! One log on the run's clock: puts its rows in order, and deals with stamps that jump.

use std::time::{Duration, Instant, SystemTime};

use crate::error::{Error, Result};
use crate::source::time::Style;
use crate::source::{Line, RemarkKind, Stream};
use crate::spec::ComponentId;
use crate::spec::settings::{Time, Timing};
use crate::units::Nanos;

/// Live, a log is read this many rows ahead of the others, since its writer may destroy what has not been read.
const READ_AHEAD: usize = 50_000;
/// The most pieces read in one go, so that a long stretch with no rows does not hold everything up.
const PIECES: usize = 32;

/// What a feed has to offer. The smallest of all feeds' keys says what happens next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub time: Nanos,
    pub offer: Offer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Offer {
    /// Where rows are ticks: this log has no more, so the run ends here.
    Last,
    /// Where rows are ticks: the row of this tick has not come.
    Due,
    Row,
    /// No row yet; the next will not be earlier than this.
    Nothing,
    Ended,
}

/// How a log is doing, for the console.
#[derive(Clone, Debug, Default)]
pub struct SourceStatus {
    pub name: String,
    pub description: String,
    pub components: Vec<ComponentId>,
    pub rows: u64,
    /// The times of its first and last rows.
    pub span: Option<(Nanos, Nanos)>,
    pub last_line: Line,
    /// Bytes read, and bytes known of.
    pub progress: (u64, u64),
    /// Rows that wait for other logs to catch up.
    pub queued: usize,
    pub stalled: bool,
    pub ended: bool,
    /// Live: since bytes last came.
    pub silence: Option<Duration>,
}

pub struct Feed {
    pub stream: Stream,
    pub components: Vec<ComponentId>,
    timing: Timing,
    live: bool,
    arrival: bool,
    /// Stray stamps and resets are reported and survived, not errors.
    pub tolerant: bool,
    max_step_back: Nanos,
    /// Added to stamps since the clock last jumped.
    shift: Nanos,
    first: Option<Nanos>,
    /// The time and line of the last row taken.
    pub last: Option<(Nanos, Line)>,
    /// Its first row is far ahead, and the next will tell why.
    pub held: bool,
    /// The input had nothing more when it was last asked.
    pub dry: bool,
    pub heard: Instant,
    /// Since when other logs have been waiting for this one.
    pub blocking: Option<Instant>,
    pub stalled: bool,
}

/// The wall time as a Unix epoch, by a clock that never steps back.
pub fn wall_time() -> Nanos {
    static START: std::sync::LazyLock<(Instant, Duration)> =
        std::sync::LazyLock::new(|| (Instant::now(), SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()));
    (START.1 + START.0.elapsed()).into()
}

impl Feed {
    pub fn new(stream: Stream, components: Vec<ComponentId>, timing: Timing, live: bool) -> Feed {
        let format = &stream.reader.request().format;
        Feed {
            arrival: format.time == Some(Time::Arrival),
            tolerant: live || format.survive_jumps,
            max_step_back: format.max_step_back.unwrap_or(Nanos::SECOND),
            stream,
            components,
            timing,
            live,
            shift: Nanos::ZERO,
            first: None,
            last: None,
            held: false,
            dry: false,
            heard: Instant::now(),
            blocking: None,
            stalled: false,
        }
    }

    pub fn name(&self) -> &str {
        self.stream.reader.name()
    }

    pub fn show(&self, time: Nanos) -> String {
        self.stream.reader.style().unwrap_or(Style::Seconds).show(time)
    }

    fn arrival_time(&self) -> Nanos {
        wall_time() + self.stream.reader.request().format.offset
    }

    /// Reads until it has a row and the one after or, live, all that there is room for.
    pub fn refill(&mut self) -> Result<()> {
        let wanted = if self.live { READ_AHEAD } else { 2 };
        self.dry = false;
        if self.stream.reader.queued() >= wanted {
            return self.stream.patrol();
        }
        for _ in 0..PIECES {
            let before = self.stream.reader.queued();
            if self.dry || before >= wanted {
                break;
            }
            self.dry = !self.stream.pump()?;
            self.received(before, !self.dry);
        }
        Ok(())
    }

    /// Stops waiting for more of a short log before telling its format.
    pub fn insist(&mut self) -> Result<()> {
        let before = self.stream.reader.queued();
        self.stream.reader.catch_up(true)?;
        self.received(before, false);
        Ok(())
    }

    fn received(&mut self, rows_before: usize, bytes: bool) {
        if bytes && self.live {
            self.heard = Instant::now();
        }
        if self.stream.reader.queued() > rows_before {
            (self.stalled, self.blocking, self.held) = (false, None, false);
            if self.arrival {
                let now = self.arrival_time();
                self.stream.reader.rows().stamp(rows_before, now);
            }
        }
    }

    pub fn is_silent(&self) -> bool {
        self.dry && self.heard.elapsed() >= self.timing.patience.duration()
    }

    pub fn is_on_arrival(&self) -> bool {
        self.arrival
    }

    /// The stamp and line of a queued row.
    #[inline]
    pub fn stamp(&mut self, ahead: usize) -> Option<(Nanos, Line)> {
        self.stream.reader.rows().peek(ahead).map(|row| (row.time + self.shift, row.line))
    }

    /// The latest time that it has shown.
    pub fn newest(&mut self) -> Option<Nanos> {
        self.stream.reader.rows().newest().map(|row| row.time + self.shift).or(self.last.map(|last| last.0))
    }

    /// `now` is how far the run has come.
    #[inline]
    pub fn key(&mut self, now: Nanos) -> Result<Key> {
        let floor = self.last.map_or(Nanos(i64::MIN), |last| last.0);
        match self.stamp(0) {
            Some((time, _)) if time >= floor && !self.tolerant => Ok(Key { time, offer: Offer::Row }),
            _ => self.unusual_key(floor, now),
        }
    }

    fn unusual_key(&mut self, floor: Nanos, now: Nanos) -> Result<Key> {
        let lowest = floor - self.max_step_back;
        while let Some((time, line)) = self.stamp(0).filter(|_| !self.held || self.stream.ended()) {
            let next = self.stamp(1).map(|next| next.0);
            let leap = if self.last.is_some() { self.max_step_back } else { self.timing.max_gap };
            match next {
                _ if time < lowest && !self.tolerant => return Err(self.step_back_error(time, line)),
                Some(next) if self.tolerant && next >= lowest && (time < lowest || time - next > leap) => {
                    self.set_aside()
                }
                None if self.awaits_next_row(time - now.max(floor)) => break,
                _ if time >= lowest => return Ok(Key { time: time.max(floor), offer: Offer::Row }),
                None if !self.stream.ended() && !self.is_silent() => break,
                _ => self.splice(now.max(floor), "went back"),
            }
        }
        let (timed, rows) = (self.timing.tick.is_some(), Nanos(self.stream.reader.row_count() as i64));
        Ok(match (self.stream.ended(), self.stalled) {
            (true, _) if !timed => Key { time: rows, offer: Offer::Last },
            (true, _) => Key { time: Nanos::MAX, offer: Offer::Ended },
            (_, true) => Key { time: Nanos::MAX, offer: Offer::Nothing },
            _ if !timed => Key { time: rows, offer: Offer::Due },
            _ => {
                Key { time: if self.arrival && self.dry { self.arrival_time() } else { floor }, offer: Offer::Nothing }
            }
        })
    }

    /// Only the next row tells a stray stamp from a long pause, so a row that leaps ahead waits a moment for it.
    fn awaits_next_row(&self, leap: Nanos) -> bool {
        let far = leap > self.timing.max_gap.min(Nanos::SECOND.times(60)) && self.timing.tick.is_some();
        far && self.last.is_some()
            && !self.stream.ended()
            && self.heard.elapsed() < self.timing.patience.duration().min(Duration::from_secs(2))
    }

    /// Notes that its first row is taken, at `time`.
    #[inline]
    pub fn taking(&mut self, time: Nanos) {
        let Some((stamp, line)) = self.stamp(0) else { return };
        if stamp < time {
            let message =
                || format!("the row is {} earlier than one before it, and takes that one's time", time - stamp);
            self.stream.reader.remarks_mut().add(RemarkKind::LateRow, 0, line, message);
        }
        self.first.get_or_insert(time);
        self.last = Some((time, line));
    }

    /// Drops the first row, whose stamp cannot be right.
    pub fn set_aside(&mut self) {
        let Some((time, line)) = self.stamp(0) else { return };
        let shown = self.show(time - self.shift);
        let message = || format!("the stamp {shown} is far from those around it, so the row is set aside");
        self.stream.reader.remarks_mut().add(RemarkKind::StrayStamp, 0, line, message);
        self.stream.reader.rows().take();
    }

    /// Moves the clock so that the first row comes one tick after `now`.
    pub fn splice(&mut self, now: Nanos, how: &str) {
        let Some((time, line)) = self.stamp(0) else { return };
        let (from, to) = (self.show(self.last.map_or(now, |last| last.0) - self.shift), self.show(time - self.shift));
        let resumed = now + self.timing.tick.unwrap_or_default();
        let message = format!(
            "the clock {how} from {from} to {to}, as after a reboot; its rows go on from {}",
            self.show(resumed)
        );
        self.stream.reader.remarks_mut().add(RemarkKind::ClockJump, 0, line, || message);
        self.shift = self.shift + (resumed - time);
    }

    #[cold]
    fn step_back_error(&mut self, time: Nanos, line: Line) -> Error {
        let (last, last_line) = self.last.unwrap_or_default();
        let cause = match (self.stamp(1), self.first) {
            (Some((next, _)), _) if next >= last - self.max_step_back => format!("a stray stamp on line {line}"),
            (_, Some(first)) if time - first > last - time || first == last || time - first > Nanos::SECOND => {
                format!("a stray stamp on line {last_line}, rows out of order, or a clock that was set back")
            }
            _ => "a clock reset, as after a reboot".to_owned(),
        };
        let what = format!(
            "time steps back by {}, from {} on line {last_line} to {}",
            last - time,
            self.show(last),
            self.show(time)
        );
        Error::at(self.name(), line, format!("{what}; the likely cause is {cause}")).help(
            "`clock_jumps = continue;` in the component sets stray rows aside and goes on after a reset; \
             `max_step_back` allows rows further out of order",
        )
    }

    pub fn status(&self) -> SourceStatus {
        let reader = &self.stream.reader;
        SourceStatus {
            name: self.name().to_owned(),
            description: self
                .stream
                .input()
                .absent()
                .map_or_else(|| reader.description(), |path| format!("there is no file {} yet", path.display())),
            components: self.components.clone(),
            rows: reader.row_count(),
            span: self.first.zip(self.last.map(|last| last.0)).filter(|_| self.timing.tick.is_some()),
            last_line: self.last.unwrap_or_default().1,
            progress: self.stream.input().progress(),
            queued: reader.queued(),
            stalled: self.stalled,
            ended: self.stream.ended(),
            silence: self.live.then(|| self.heard.elapsed()),
        }
    }
}
