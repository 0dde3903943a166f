//! A node: it reads its components' logs, runs their monitors, and tells the others.
//!
//! It keeps nothing on disk. Started again, it reads the stream and its logs from their starts, checks that its rows
//! are those that it had sent, and goes on where the stream ends.

mod listening;
mod reading;
mod results;
mod sending;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::address::{Address, Bounds};
use super::envelope::{Encoder, Kind, Life};
use super::health::Health;
use super::layout::Layout;
use super::link::{Link, Role};
use super::packet::{self, Farewell, Logs, Opening, Packet, Report};
use super::roster::{Member, Roster};
use super::seats::{Seat, Seats};
use super::sensor::{Missed, Sensor};
use crate::error::{Error, Result};
use crate::run::Setup;
use crate::sample::{self, Progress, Sampler};
use crate::source::input::Waker;
use crate::spec::ComponentId;
use crate::units::{Grid, Tick};

/// The least time between two packets, for each node of the run: every packet goes to every node.
const PACE: Duration = Duration::from_millis(1);
/// The most rows in one packet, roughly.
const PACKET_ROWS: usize = 8_192;

/// How long a node that is told to stop still waits for the run to begin.
const LAST_CALL: Duration = Duration::from_secs(5);

pub struct Node {
    address: Address,
    layout: Arc<Layout>,
    here: Vec<ComponentId>,
    gives_reference: bool,
    is_live: bool,
    sampler: Sampler,
    sensor: Sensor,
    seats: Seats,
    link: Link,
    waker: Waker,
    roster: Roster,
    encoder: Encoder,
    /// Its own hello has come back, so it knows all that its earlier lives have said.
    has_caught_up: bool,
    /// A report of an earlier life whose rows are being read again, and since when.
    rereading: Option<(Box<Report>, Instant)>,
    grid: Option<Grid>,
    logs: Logs,
    /// Since when some log of the run has had a row, while one of its own has none.
    row_seen: Option<Instant>,
    stopped: Option<Instant>,
    outbox: Outbox,
    missed: Vec<Missed>,
}

/// What has been sent, and what is to be.
struct Outbox {
    opening: Option<Opening>,
    is_opening_new: bool,
    progress: packet::Progress,
    health: Health,
    sent_at: Instant,
    beat_at: Instant,
    /// The closed ticks and the rows of each packet that some monitor is still behind.
    ahead: VecDeque<(Tick, u64)>,
    farewell: Option<Farewell>,
}

impl Node {
    /// `here` is in the order of the spec.
    pub fn open(
        setup: &Setup,
        here: Vec<ComponentId>,
        gives_reference: bool,
        address: Address,
        bounds: Bounds,
    ) -> Result<Node> {
        let layout = Arc::new(Layout::new(setup));
        let sampler = Sampler::open_some(setup.spec.clone(), &setup.logs, &here)?;
        let logs: Vec<ComponentId> = sampler.statuses().iter().map(|status| status.components[0]).collect();
        let seats = Seats::new(layout.clone(), &here)?;
        let is_live = setup.logs.mode.is_live();
        let watched = if is_live { sample::locations_of(&setup.spec, &setup.logs, &here) } else { Vec::new() };
        let waker = Waker::new(watched, &setup.logs.pipes);
        let link = Link::open(&address, layout.clone(), Role::Node { components: here.clone(), bounds }, waker.bell())?;
        let now = Instant::now();
        let mut node = Node {
            sensor: Sensor::new(layout.clone(), &here, &logs, gives_reference),
            roster: Roster::new(layout.clone()),
            encoder: Encoder::new(layout.fingerprint, Life(std::array::from_fn(|_| fastrand::u8(..)))),
            has_caught_up: false,
            rereading: None,
            grid: None,
            logs: Logs::Reading,
            row_seen: None,
            stopped: None,
            outbox: Outbox {
                opening: None,
                is_opening_new: false,
                progress: packet::Progress::default(),
                health: Health::default(),
                sent_at: now,
                beat_at: now,
                ahead: VecDeque::new(),
                farewell: None,
            },
            missed: Vec::new(),
            address,
            layout,
            here,
            gives_reference,
            is_live,
            sampler,
            seats,
            link,
            waker,
        };
        node.send(Kind::Packet, &Packet::Hello { components: node.here.clone(), gives_reference });
        Ok(node)
    }

    /// Ends its logs after what is in them now. It goes on until its part of the run is done.
    pub fn stop(&mut self) {
        self.stopped.get_or_insert_with(Instant::now);
        self.sampler.stop();
    }

    /// Does what can be done now, or else waits a moment. Returns whether the node has ended.
    pub fn step(&mut self) -> Result<bool> {
        match self.work() {
            Ok(Progress::Done) => return Ok(true),
            Ok(Progress::Busy) => {}
            Ok(Progress::Idle) => self.wait(),
            Err(error) => return Err(self.fail(error)),
        }
        Ok(false)
    }

    fn work(&mut self) -> Result<Progress> {
        let mut is_busy = self.listen()?;
        if self.outbox.farewell.is_some() && self.link.is_clear() {
            return Ok(Progress::Done);
        }
        if self.is_overdue() && (self.link.trouble.is_some() || !self.link.is_clear()) {
            return Err(Error::new(format!(
                "{} does not answer, so the end of this node's logs is not in the run",
                self.address.server
            ))
            .help("start the node again when it does; nothing is lost"));
        }
        if self.outbox.farewell.is_none() {
            is_busy |= self.read()?;
            self.sensor.take_own(|track, changes| self.seats.add_own(track, changes));
            if let Some(grid) = self.grid.filter(|_| self.rereading.is_none()) {
                is_busy |= self.seats.play(&self.roster, grid)?;
            }
            let farewell = if is_busy { None } else { self.farewell()? };
            self.speak(farewell);
        }
        Ok(if is_busy { Progress::Busy } else { Progress::Idle })
    }

    /// Whether it was told to stop, and has waited long enough for what is not there.
    fn is_overdue(&self) -> bool {
        let last = self.stopped.map(|stopped| stopped.max(self.outbox.sent_at));
        last.is_some_and(|last| last.elapsed() > self.layout.grace())
    }

    fn wait(&mut self) {
        let has_news = self.link.is_clear() && self.has_news();
        let pause = if has_news {
            self.pace().saturating_sub(self.outbox.sent_at.elapsed())
        } else {
            self.layout.heartbeat() / 2
        };
        if self.seats.are_in_rounds() { self.waker.wait_for(pause) } else { self.waker.breathe_and_wait_for(pause) }
    }

    /// Tells the others of an error, as far as that goes in a moment.
    fn fail(&mut self, error: Error) -> Error {
        if self.has_caught_up && self.outbox.farewell.is_none() {
            let farewell = Some(Farewell::Failed(error.to_string()));
            let report = Report { progress: self.outbox.progress, farewell, ..Report::default() };
            self.send(Kind::Packet, &Packet::Report(Box::new(report)));
            let since = Instant::now();
            while !self.link.is_clear() && since.elapsed() < Duration::from_secs(2) && self.link.next().is_ok() {
                std::thread::sleep(PACE);
            }
        }
        error
    }

    fn own(&self) -> Option<&Member> {
        self.roster.member(self.here[0])
    }

    fn others(&self) -> impl Iterator<Item = &Member> + Clone {
        self.roster.members.iter().filter(|member| member.components != self.here)
    }

    /// How it ends, if its part is done or cannot be.
    fn farewell(&self) -> Result<Option<Farewell>> {
        let gone: Vec<&Member> = self.others().filter(|member| self.roster.is_gone(member)).collect();
        if self.grid.is_none() {
            let waited = self.stopped.is_some_and(|stopped| stopped.elapsed() > LAST_CALL);
            if self.has_caught_up && (waited || (!self.is_live && !gone.is_empty())) {
                let error =
                    Error::new(format!("{} never began: {}", self.address, self.waiting_for().unwrap_or_default()));
                return Err(error.help("start a node for each component"));
            }
            return Ok(None);
        }
        let (limit, end) = (self.roster.limit(), self.roster.end());
        // The others need all its ticks, so it stays until the stream has them.
        let is_told = self.own().is_some_and(|own| own.has_ended() && own.progress.closed >= limit);
        if !is_told || !self.has_caught_up {
            return Ok(None);
        }
        if end.is_some() && self.seats.all.iter().all(|seat| seat.is_over()) {
            return Ok(Some(Farewell::Done));
        }
        // It leaves early only if some node is gone, no other will say more, and none of its monitors can go on.
        let is_awaited = |member: &Member| !member.has_ended() && !self.roster.is_gone(member);
        let is_stuck = |seat: &Seat| {
            let parties = &self.layout.properties[seat.property].components;
            let needs_gone = gone.iter().any(|member| member.components.iter().any(|id| parties.contains(id)));
            seat.is_over() || needs_gone || (end.is_none() && seat.tick() >= limit)
        };
        let is_hopeless = !gone.is_empty() && !self.others().any(is_awaited) && self.seats.all.iter().all(is_stuck);
        Ok(is_hopeless.then_some(Farewell::Left))
    }

    fn has_ended(&self) -> bool {
        self.logs == Logs::Ended
    }

    /// Whether it has closed the last tick of the run.
    fn is_at_end(&self) -> bool {
        self.has_ended() && self.roster.end().is_some_and(|end| Tick(self.sampler.ticks()) >= end)
    }
}
