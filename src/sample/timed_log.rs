//! One log on the run's clock: puts its rows in order, and deals with stamps that jump.

use std::time::{Duration, Instant, SystemTime};

use crate::error::{Error, Result};
use crate::source::time::{Origin, Style};
use crate::source::{Log, Place, RemarkKind};
use crate::spec::ComponentId;
use crate::spec::settings::{Time, Timing};
use crate::units::Nanos;

/// Live, a log is read this many rows ahead of the others, since its writer may destroy what has not been read.
const READ_AHEAD: usize = 50_000;
/// The most pieces read in one go, so that a long stretch with no rows does not hold everything up.
const PIECES: usize = 32;

/// A time from here on is taken to be on the wall clock.
const YEAR_2000: Nanos = Nanos(946_684_800 * Nanos::SECOND.0);

/// What a source has to offer. The smallest of all sources' keys says what happens next.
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

/// What is made of the stamp of a row.
enum Stamp {
    /// It is in order, or at most `max_step_back` out of it.
    Sound,
    /// The next row goes on from the one before, as if this were not there.
    Stray,
    /// It went back, and the log goes on from there.
    Reset,
    /// Only the next row can tell.
    Unclear,
}

/// How a log is doing, for the console.
#[derive(Clone, Debug, Default)]
pub struct SourceStatus {
    pub name: String,
    pub description: String,
    pub header: Option<String>,
    pub style: Option<Style>,
    pub components: Vec<ComponentId>,
    pub rows: u64,
    /// The times of its first and last rows.
    pub span: Option<(Nanos, Nanos)>,
    pub last_line: Place,
    /// Bytes read, and bytes known of.
    pub progress: (u64, u64),
    /// Rows that wait for other logs to catch up.
    pub queued: usize,
    pub stalled: bool,
    pub ended: bool,
    /// Live: since bytes last came.
    pub silence: Option<Duration>,
}

pub struct TimedLog {
    pub log: Log,
    pub components: Vec<ComponentId>,
    timing: Timing,
    live: bool,
    arrival: bool,
    /// Stray stamps and resets are reported and survived, not errors.
    pub tolerant: bool,
    max_step_back: Nanos,
    /// Added to stamps since the clock last jumped, or was put on the wall clock. If so, the style of that.
    shift: Nanos,
    placed_in: Option<Style>,
    /// The latest step ahead from one row to the next.
    step: Option<Nanos>,
    first: Option<Nanos>,
    /// The time and line of the last row taken.
    pub last: Option<(Nanos, Place)>,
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

impl TimedLog {
    pub fn new(log: Log, components: Vec<ComponentId>, timing: Timing, live: bool) -> TimedLog {
        let format = &log.request().format;
        TimedLog {
            arrival: format.time == Some(Time::Arrival),
            tolerant: live || format.survive_jumps,
            max_step_back: format.max_step_back.unwrap_or(Nanos::SECOND),
            log,
            components,
            timing,
            live,
            shift: Nanos::ZERO,
            placed_in: None,
            step: None,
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
        self.log.name()
    }

    pub fn show(&self, time: Nanos) -> String {
        self.style().unwrap_or(Style::Seconds).show(time)
    }

    /// A time of the run, as the log has it.
    fn show_stamp(&self, time: Nanos) -> String {
        self.log.style().unwrap_or_default().show(time - self.shift)
    }

    pub fn style(&self) -> Option<Style> {
        if self.arrival { Some(Style::Date { utc: true }) } else { self.placed_in.or_else(|| self.log.style()) }
    }

    /// A time near its start, if it is on the wall clock.
    pub fn wall_start(&mut self) -> Option<Nanos> {
        let start = if self.arrival { Some(wall_time()) } else { self.first.or_else(|| Some(self.stamp(0)?.0)) };
        start.filter(|start| *start >= YEAR_2000)
    }

    /// Whether it has a first row that has not been taken, and counts from a date or lacks part of one.
    pub fn awaits_a_date(&self) -> bool {
        self.first.is_none()
            && self.placed_in.is_none()
            && self.log.queued() > 0
            && self.log.request().format.offset == Nanos::ZERO
            && self.log.origin().is_some_and(|origin| origin != Origin::Own)
    }

    /// Puts it on the wall clock of a log that starts at `wall`.
    pub fn place_beside(&mut self, wall: Nanos, style: Style) {
        let Some(((first, line), origin)) = self.stamp(0).zip(self.log.origin()) else { return };
        let Some(shift) = origin.shift(first, wall).filter(|_| first < YEAR_2000) else { return };
        self.shift = shift;
        self.placed_in = Some(style);
        let source = if matches!(origin, Origin::Started(_)) {
            "by the date in its header"
        } else {
            "nearest to the other logs"
        };
        let message = format!("assumed that it starts at {}, {source}", self.show(first + shift));
        self.log.remarks_mut().state(RemarkKind::Assumed, line, message);
    }

    fn arrival_time(&self) -> Nanos {
        wall_time() + self.log.request().format.offset
    }

    /// Reads until it has a row and the one after or, live, all that there is room for.
    pub fn refill(&mut self) -> Result<()> {
        let wanted = if self.live { READ_AHEAD } else { 2 };
        self.dry = false;
        if self.log.queued() >= wanted {
            return self.log.patrol();
        }
        for _ in 0..PIECES {
            let before = self.log.queued();
            if self.dry || before >= wanted {
                break;
            }
            self.dry = !self.log.pump()?;
            self.received(before, !self.dry);
        }
        Ok(())
    }

    /// Stops waiting for more of a short log before telling its format.
    pub fn insist(&mut self) -> Result<()> {
        let before = self.log.queued();
        self.log.insist()?;
        self.received(before, false);
        Ok(())
    }

    fn received(&mut self, rows_before: usize, bytes: bool) {
        if bytes && self.live {
            self.heard = Instant::now();
        }
        if self.log.queued() > rows_before {
            self.stalled = false;
            self.blocking = None;
            self.held = false;
            if self.arrival {
                let now = self.arrival_time();
                self.log.rows().stamp(rows_before, now);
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
    pub fn stamp(&mut self, ahead: usize) -> Option<(Nanos, Place)> {
        self.log.rows().peek(ahead).map(|row| (row.time + self.shift, row.line))
    }

    /// The latest time that it has shown.
    pub fn newest(&mut self) -> Option<Nanos> {
        self.log.rows().newest().map(|row| row.time + self.shift).or(self.last.map(|last| last.0))
    }

    /// `now` is how far the run has come.
    #[inline]
    pub fn key(&mut self, now: Nanos) -> Result<Key> {
        let floor = self.last.map_or(Nanos(i64::MIN), |last| last.0);
        match self.stamp(0) {
            Some((time, _)) if time >= floor && !self.tolerant => Ok(Key { time, offer: Offer::Row }),
            _ => self.checked_key(floor, now),
        }
    }

    /// Deals with stamps that cannot be right, until there is a row to offer or none can be judged yet. `floor` is the
    /// time of the last row taken.
    fn checked_key(&mut self, floor: Nanos, now: Nanos) -> Result<Key> {
        while let Some((time, line)) = self.stamp(0).filter(|_| !self.held || self.log.ended()) {
            match self.judge(time, floor, now) {
                Stamp::Sound => return Ok(Key { time: time.max(floor), offer: Offer::Row }),
                Stamp::Unclear => break,
                Stamp::Stray => self.set_aside(),
                Stamp::Reset if self.tolerant => self.splice(now.max(floor), "went back"),
                Stamp::Reset => return Err(self.step_back_error(time, line)),
            }
        }
        Ok(self.key_with_no_row(floor))
    }

    /// Judges the stamp of the first row by those on either side of it.
    fn judge(&mut self, time: Nanos, floor: Nanos, now: Nanos) -> Stamp {
        let lowest = floor - self.max_step_back;
        let went_back = time < lowest;
        if went_back && !self.tolerant {
            return Stamp::Reset;
        }
        let Some((next, _)) = self.stamp(1) else {
            let may_get_next = !self.log.ended() && !self.is_silent();
            return match went_back {
                _ if self.awaits_next_row(time - now.max(floor)) => Stamp::Unclear,
                true if may_get_next => Stamp::Unclear,
                true => Stamp::Reset,
                false => Stamp::Sound,
            };
        };
        // A log's first row has none before it, so it has to be much further off to count as a stray.
        let leap = if self.last.is_some() { self.max_step_back } else { self.timing.max_gap };
        let is_out_of_line = went_back || time - next > leap;
        match went_back {
            _ if self.tolerant && is_out_of_line && next >= lowest => Stamp::Stray,
            true => Stamp::Reset,
            false => Stamp::Sound,
        }
    }

    fn key_with_no_row(&self, floor: Nanos) -> Key {
        let is_timed = self.timing.tick.is_some();
        let rows = Nanos(self.log.row_count() as i64);
        match (self.log.ended(), self.stalled) {
            (true, _) if !is_timed => Key { time: rows, offer: Offer::Last },
            (true, _) => Key { time: Nanos::MAX, offer: Offer::Ended },
            (_, true) => Key { time: Nanos::MAX, offer: Offer::Nothing },
            _ if !is_timed => Key { time: rows, offer: Offer::Due },
            _ if self.arrival && self.dry => Key { time: self.arrival_time(), offer: Offer::Nothing },
            _ => Key { time: floor, offer: Offer::Nothing },
        }
    }

    /// Only the next row tells a stray stamp from a long pause, so a row that leaps ahead waits a moment for it.
    fn awaits_next_row(&self, leap: Nanos) -> bool {
        let far = leap > self.timing.max_gap.min(Nanos::SECOND.times(60)) && self.timing.tick.is_some();
        far && self.last.is_some()
            && !self.log.ended()
            && self.heard.elapsed() < self.timing.patience.duration().min(Duration::from_secs(2))
    }

    /// Notes that its first row is taken, at `time`.
    #[inline]
    pub fn taking(&mut self, time: Nanos) {
        let Some((stamp, line)) = self.stamp(0) else { return };
        if stamp < time {
            let message =
                || format!("the row is {} earlier than one before it, and takes that one's time", time - stamp);
            self.log.remarks_mut().add(RemarkKind::LateRow, 0, line, message);
        }
        self.first.get_or_insert(time);
        if let Some((before, _)) = self.last.replace((time, line)).filter(|last| last.0 < time) {
            self.step = Some(time - before);
        }
    }

    /// What is added to its stamps to put them on the run's clock.
    pub fn shift(&self) -> Nanos {
        self.shift
    }

    /// Takes `count` rows that are in order of time, at least two. Gives the time of the last.
    pub fn pass(&mut self, count: usize) -> Nanos {
        let [first, before, last] = [0, count - 2, count - 1].map(|ahead| self.stamp(ahead).unwrap_or_default());
        self.first.get_or_insert(first.0);
        self.last = Some(last);
        self.step = Some(last.0 - before.0);
        self.log.rows().skip_alike(count);
        last.0
    }

    /// Drops the first row, whose stamp cannot be right.
    pub fn set_aside(&mut self) {
        let Some((time, line)) = self.stamp(0) else { return };
        let shown = self.show_stamp(time);
        let message = || format!("the stamp {shown} is far from those around it, so the row is set aside");
        self.log.remarks_mut().add(RemarkKind::StrayStamp, 0, line, message);
        self.log.rows().take();
    }

    /// Moves the clock so that the first row comes a step of its own after `now`, but at most a tick. A clock that
    /// restarts with each lap then does not stretch the run.
    pub fn splice(&mut self, now: Nanos, how: &str) {
        let Some((time, line)) = self.stamp(0) else { return };
        let from = self.show_stamp(self.last.map_or(now, |last| last.0));
        let to = self.show_stamp(time);
        let resumed = now + self.timing.tick.unwrap_or_default().min(self.step.unwrap_or(Nanos::MAX));
        let message = format!(
            "the clock {how} from {from} to {to}, as after a reboot; its rows go on from {}",
            self.show(resumed)
        );
        self.log.remarks_mut().add(RemarkKind::ClockJump, 0, line, || message);
        self.shift = self.shift + (resumed - time);
    }

    #[cold]
    fn step_back_error(&mut self, time: Nanos, line: Place) -> Error {
        let (last, last_line) = self.last.unwrap_or_default();
        let cause = match (self.stamp(1), self.first) {
            (Some((next, _)), _) if next >= last - self.max_step_back => format!("a stray stamp {}", line.in_words()),
            (_, Some(first)) if time - first > last - time || first == last || time - first > Nanos::SECOND => {
                format!("a stray stamp {}, rows out of order, or a clock that was set back", last_line.in_words())
            }
            _ => "a clock reset, as after a reboot".to_owned(),
        };
        let what = format!(
            "time steps back by {}, from {} {} to {}",
            last - time,
            self.show(last),
            last_line.in_words(),
            self.show(time)
        );
        Error::at(self.log.files().at(line), line, format!("{what}; the likely cause is {cause}")).help(
            "`clock_jumps = continue;` in the component sets stray rows aside and goes on after a reset; \
             `max_step_back` allows rows further out of order",
        )
    }

    pub fn status(&self) -> SourceStatus {
        let status = self.log.status();
        SourceStatus {
            name: self.name().to_owned(),
            description: status.description,
            header: status.header,
            style: self.style(),
            components: self.components.clone(),
            rows: self.log.row_count(),
            span: self.first.zip(self.last.map(|last| last.0)).filter(|_| self.timing.tick.is_some()),
            last_line: self.last.unwrap_or_default().1,
            progress: status.progress,
            queued: self.log.queued(),
            stalled: self.stalled,
            ended: self.log.ended(),
            silence: self.live.then(|| self.heard.elapsed()),
        }
    }
}
