//! A node: it reads its components' logs, runs their monitors, and tells the others.
//!
//! It keeps nothing on disk. Started again, it reads the stream and its logs from their starts, checks that its rows
//! are those that it had sent, and goes on where the stream ends.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::address::{Address, Bounds};
use super::envelope::{Kind, Life, Sealer};
use super::health::{Count, Health, Label, PlainRemark};
use super::layout::Layout;
use super::letter::{self, Farewell, Letter, Logs, Opening, Report};
use super::link::{Link, Role};
use super::roster::{Member, Post, Roster};
use super::seats::{Seat, Seats};
use super::sensor::{Missed, Sensor};
use super::telling;
use crate::error::{Error, Result};
use crate::run::{Bytes, Setup, Verdicts};
use crate::sample::{self, Peers, Progress, Sampler};
use crate::source::input::Waker;
use crate::source::time::Style;
use crate::source::{Remark, RemarkKind};
use crate::spec::ComponentId;
use crate::units::{Grid, Nanos, Tick};

/// The least time between two letters, for each node of the run: every letter goes to every node.
const PACE: Duration = Duration::from_millis(1);
/// The most rows in one letter, roughly.
const LETTER_ROWS: usize = 8_192;
/// How many rows all nodes together may be ahead of the slowest monitor, whose queues would otherwise grow.
const ROWS_AHEAD: u64 = 200_000;
/// The most messages that are taken in before the monitors get their turn.
const MESSAGES: usize = 256;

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
    sealer: Sealer,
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
    progress: letter::Progress,
    health: Health,
    sent_at: Instant,
    beat_at: Instant,
    /// The closed ticks and the rows of each letter that some monitor is still behind.
    ahead: VecDeque<(Tick, u64)>,
    farewell: Option<Farewell>,
}

/// What a node's monitors have found of one property.
pub struct Finding {
    pub property: usize,
    pub first: Option<Verdicts>,
    pub incidents: u64,
    pub checked: Tick,
    pub has_started: bool,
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
        let (seats, is_live) = (Seats::new(layout.clone(), &here)?, setup.logs.mode.is_live());
        let watched = if is_live { sample::locations_of(&setup.spec, &setup.logs, &here) } else { Vec::new() };
        let waker = Waker::new(watched, &setup.logs.pipes);
        let link = Link::open(&address, layout.clone(), Role::Node { components: here.clone(), bounds }, waker.bell())?;
        let now = Instant::now();
        let mut node = Node {
            sensor: Sensor::new(layout.clone(), &here, &logs, gives_reference),
            roster: Roster::new(layout.clone()),
            sealer: Sealer::new(layout.fingerprint, Life(std::array::from_fn(|_| fastrand::u8(..)))),
            has_caught_up: false,
            rereading: None,
            grid: None,
            logs: Logs::Reading,
            row_seen: None,
            stopped: None,
            outbox: Outbox {
                opening: None,
                is_opening_new: false,
                progress: letter::Progress::default(),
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
        node.send(Kind::Letter, &Letter::Hello { components: node.here.clone(), gives_reference });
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
            self.send(Kind::Letter, &Letter::Report(Box::new(report)));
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

    /// Takes in what the stream has. Returns whether there may be more.
    fn listen(&mut self) -> Result<bool> {
        for _ in 0..MESSAGES {
            if self.rereading.is_some() && !self.reread()? {
                return Ok(false);
            }
            let delivery = self.link.next()?;
            self.roster.listened = (self.link.in_touch_since, self.link.known_until);
            let Some(delivery) = delivery else { return Ok(false) };
            if let Some(post) = self.roster.receive(&delivery.bytes)? {
                self.heed(post)?;
            }
        }
        Ok(true)
    }

    fn heed(&mut self, post: Post) -> Result<()> {
        let is_own = |member: usize| self.roster.members[member].components == self.here;
        match post {
            Post::Joined { life, .. } if life == self.sealer.life => self.has_caught_up = true,
            Post::Joined { member, .. } if is_own(member) && self.has_caught_up => {
                self.has_caught_up = false;
                let error = Error::new(format!(
                    "another node has taken over {} in {}",
                    self.layout.names(&self.here),
                    self.address
                ));
                return Err(error.help("run one node for each component"));
            }
            Post::Refused { member, life } if life == self.sealer.life => {
                let Member { components, gives_reference, .. } = &self.roster.members[member];
                let how = if *gives_reference { "" } else { " and --no-reference" };
                let error = Error::new(format!(
                    "{} has a node with the components {}{how}",
                    self.address,
                    self.layout.names(components)
                ));
                return Err(error.help("start it again as it was, or choose another --run"));
            }
            Post::Joined { .. } | Post::Refused { .. } => {}
            Post::Report { member, report, .. } => {
                let is_earlier_life = is_own(member) && !self.has_caught_up;
                self.seats.hear(&self.roster.members[member].components, &report.monitoring);
                for account in &report.monitoring.accounts {
                    if account.is_final {
                        self.sensor.forget(account.property);
                    }
                    if let Some(seat) = self.seats.seat(account.property).filter(|_| is_earlier_life) {
                        seat.book.skip(account);
                    }
                }
                if is_earlier_life && !report.marks.is_empty() && self.roster.grid().is_some() {
                    self.rereading = Some((report, Instant::now()));
                }
            }
        }
        Ok(())
    }

    /// Reads as far as an earlier life had with one report. Returns whether it is there.
    fn reread(&mut self) -> Result<bool> {
        let Some((report, since)) = self.rereading.take() else { return Ok(true) };
        let (closed, has_ended) = (report.progress.closed, report.progress.logs == Logs::Ended);
        self.begin();
        if has_ended {
            self.sampler.stop();
        }
        let mut is_dry = self.logs == Logs::Ended;
        let is_there = |node: &Node| node.sensor.has_read(&report.marks) && Tick(node.sampler.ticks()) >= closed;
        while !is_dry && (!is_there(self) || (has_ended && self.sensor.backlog() < 64 * LETTER_ROWS)) {
            is_dry = self.sample()? != Progress::Busy;
        }
        let may_come = self.logs != Logs::Ended && since.elapsed() < self.layout.grace() + self.layout.patience();
        if may_come && !self.sensor.has_read(&report.marks) {
            self.rereading = Some((report, since));
            return Ok(false);
        }
        self.sampler.hold_until(closed, &mut self.sensor)?;
        let differs =
            self.sensor.skip(&report.marks, closed).or_else(|| self.sensor.longer_log().filter(|_| has_ended));
        if let Some(component) = differs {
            let file = self.sampler.files()[component.0].latest().to_owned();
            return Err(Error::new(format!(
                "{} was made with other logs: {file} does not have the rows that it had",
                self.address
            ))
            .help("choose another --run; a node can go on with a run only while its logs still have all their rows"));
        }
        self.outbox.progress = report.progress;
        Ok(true)
    }

    /// Puts its logs on the run's ticks, once the nodes have agreed on them.
    fn begin(&mut self) {
        if self.grid.is_none() {
            self.sampler.peers.wall = self.roster.wall().flatten();
            self.grid = self.roster.grid();
            self.grid.iter().for_each(|grid| self.sampler.begin_at(*grid));
        }
    }

    /// Reads on, as far as the others can follow. Returns whether there is more to read.
    fn read(&mut self) -> Result<bool> {
        if !self.has_caught_up {
            return Ok(false);
        }
        self.begin();
        if self.grid.is_none() {
            return self.open_logs();
        }
        if self.logs == Logs::Ended {
            // Its values hold, and its clocks run, for as long as other logs go on.
            if self.layout.is_timed() {
                self.sampler.hold_until(self.roster.furthest(), &mut self.sensor)?;
            }
            return Ok(false);
        }
        if self.roster.end().is_some() {
            self.sampler.stop();
        }
        if self.sensor.backlog() >= LETTER_ROWS || self.is_too_far_ahead() {
            self.sampler.patrol()?;
            return Ok(false);
        }
        Ok(self.sample()? != Progress::Idle)
    }

    fn sample(&mut self) -> Result<Progress> {
        self.sampler.peers = self.peers();
        let progress = self.sampler.advance(&mut self.sensor)?;
        self.logs = match (progress, self.sampler.held_at()) {
            (Progress::Done, _) => Logs::Ended,
            (_, Some(time)) => Logs::HeldAt(time),
            (Progress::Idle, _) if self.is_live => Logs::Idle,
            _ => Logs::Reading,
        };
        Ok(progress)
    }

    fn peers(&self) -> Peers {
        let reach = self.others().filter_map(|member| member.progress.reach).max();
        let within =
            reach.max(self.sampler.reach()).map_or(Nanos::MAX, |reach| reach + self.layout.spec.timing.max_gap);
        let may_bridge = |member: &Member| match member.progress.logs {
            Logs::Reading => !self.roster.is_gone(member),
            Logs::HeldAt(time) => time <= within && !self.roster.is_gone(member),
            Logs::Idle | Logs::Ended => false,
        };
        Peers {
            wall: self.sampler.peers.wall,
            closed: self.others().map(|member| member.progress.closed).max().unwrap_or_default(),
            reach,
            may_bridge: self.others().any(may_bridge),
        }
    }

    /// Says where its logs begin, once it knows or has lost patience with a silent one.
    fn open_logs(&mut self) -> Result<bool> {
        let first = self.sampler.first_rows()?;
        let has_row = first.time.is_some()
            || self.others().any(|member| member.opening.is_some_and(|opening| opening.first_row.is_some()));
        self.row_seen = self.row_seen.or(has_row.then(Instant::now));
        let is_late =
            self.is_live && first.is_dry && self.row_seen.is_some_and(|seen| seen.elapsed() >= self.layout.patience());
        let is_final = !first.awaits_date || self.roster.wall().is_some();
        if (first.is_whole || is_late) && self.outbox.opening.is_none_or(|said| is_final && !said.is_final) {
            self.outbox.opening = Some(Opening { first_row: first.time, wall: first.wall, is_final });
            self.outbox.is_opening_new = true;
        }
        Ok(!first.is_whole && !first.is_dry)
    }

    fn is_too_far_ahead(&mut self) -> bool {
        let waited_for = self.roster.members.iter().filter(|member| !member.is_done() && !self.roster.is_lost(member));
        let slowest = waited_for.map(|member| member.progress.checked).min().unwrap_or(Tick::NEVER);
        while self.outbox.ahead.pop_front_if(|letter| letter.0 <= slowest).is_some() {}
        let allowed = ROWS_AHEAD / self.roster.members.len() as u64;
        let is_ahead =
            self.outbox.ahead.front().is_some_and(|letter| self.sampler.signals().rows() - letter.1 > allowed);
        // Monitors that wait for a lost node must not hold up the others.
        is_ahead && self.roster.end().is_none() && !self.others().any(|member| self.roster.is_lost(member))
    }

    /// How it ends, if its part is done or cannot be.
    fn farewell(&self) -> Result<Option<Farewell>> {
        let gone: Vec<&Member> = self.others().filter(|member| self.roster.is_gone(member)).collect();
        if self.grid.is_none() {
            let waited = self.stopped.is_some_and(|stopped| stopped.elapsed() > self.layout.heartbeat() * 4);
            if self.has_caught_up && (waited || (!self.is_live && !gone.is_empty())) {
                let error =
                    Error::new(format!("{} never began: {}", self.address, self.waiting_for().unwrap_or_default()));
                return Err(error.help("start a node for each component"));
            }
            return Ok(None);
        }
        let (limit, end) = (self.roster.limit(), self.roster.end());
        let is_told = self.own().is_some_and(|own| own.has_ended() && own.progress.closed >= limit);
        if !is_told || !self.has_caught_up {
            return Ok(None);
        }
        if end.is_some() && self.seats.all.iter().all(|seat| seat.is_over()) {
            return Ok(Some(Farewell::Done));
        }
        let is_awaited = |member: &Member| !member.has_ended() && !self.roster.is_gone(member);
        let is_stuck = |seat: &Seat| {
            let parties = &self.layout.tables[seat.property].components;
            let needs_gone = gone.iter().any(|member| member.components.iter().any(|id| parties.contains(id)));
            seat.is_over() || needs_gone || (end.is_none() && seat.tick() >= limit)
        };
        let is_hopeless = !gone.is_empty() && !self.others().any(is_awaited) && self.seats.all.iter().all(is_stuck);
        Ok(is_hopeless.then_some(Farewell::Left))
    }

    fn progress(&self) -> letter::Progress {
        let closed = Tick(self.sampler.ticks());
        letter::Progress {
            closed,
            checked: self.seats.checked().min(closed),
            reach: self.sampler.reach(),
            logs: self.logs,
        }
    }

    fn pace(&self) -> Duration {
        PACE * self.roster.members.len().max(2) as u32
    }

    fn has_news(&self) -> bool {
        let (now, said) = (self.progress(), self.outbox.progress);
        // Rows that close no tick can wait, and so can how far the monitors are unless a node may be held up by it.
        let may_hold_up =
            self.others().any(|member| member.progress.logs == Logs::Reading) || self.logs == Logs::Reading;
        self.has_caught_up
            && self.outbox.farewell.is_none()
            && ((now.closed, now.logs) != (said.closed, said.logs) || (now.checked != said.checked && may_hold_up))
    }

    fn speak(&mut self, farewell: Option<Farewell>) {
        let is_due = farewell.is_some() || self.outbox.beat_at.elapsed() >= self.layout.heartbeat();
        if !self.link.is_clear() && farewell.is_none() {
            return;
        }
        if !self.has_caught_up {
            if is_due {
                self.outbox.beat_at = Instant::now();
                self.send(Kind::Letter, &Letter::Alive);
            }
            return;
        }
        let is_urgent = self.outbox.is_opening_new || self.seats.is_urgent() || self.sensor.backlog() >= LETTER_ROWS;
        if is_due || is_urgent || (self.has_news() && self.outbox.sent_at.elapsed() >= self.pace()) {
            self.report(is_due, farewell);
        }
    }

    fn report(&mut self, is_due: bool, farewell: Option<Farewell>) {
        let progress = self.progress();
        let (rows, marks) = self.sensor.take_rows(progress.closed, &mut self.missed);
        let held_for = self.sensor.waiting_since.take().map_or(0, |since| since.elapsed().as_micros());
        let health = self.health(is_due || progress.logs != self.outbox.progress.logs && progress.logs == Logs::Ended);
        let report = Report {
            opening: self.outbox.opening.filter(|_| std::mem::take(&mut self.outbox.is_opening_new)),
            progress,
            held_for: held_for.try_into().unwrap_or(u32::MAX),
            marks,
            monitoring: letter::Monitoring { tracks: self.sensor.take_tracks(), ..self.seats.take(is_due) },
            health: self.outbox.health.update(health),
            farewell: farewell.clone(),
        };
        if !rows.is_empty() {
            self.send(Kind::Rows, &rows);
        }
        self.send(Kind::Letter, &Letter::Report(Box::new(report)));
        if progress.closed > self.outbox.progress.closed {
            self.outbox.ahead.push_back((progress.closed, self.sampler.signals().rows()));
        }
        (self.outbox.progress, self.outbox.farewell) = (progress, farewell);
        if is_due {
            self.outbox.beat_at = Instant::now();
        }
    }

    fn send(&mut self, kind: Kind, content: &impl serde::Serialize) {
        self.outbox.sent_at = Instant::now();
        self.sealer.seal(kind, content).into_iter().for_each(|message| self.link.send(kind, message));
    }

    /// The names of its logs, which causes need at once; and if it is to be `whole`, the rest.
    fn health(&self, whole: bool) -> Health {
        let files = self.sampler.files();
        let is_named = |labels: &Vec<Label>| labels.iter().all(|label| label.is_of(&files));
        if !whole && self.outbox.health.labels.as_ref().is_some_and(is_named) {
            return Health::default();
        }
        let statuses = self.sampler.statuses();
        // With a reference, an observer sees for itself what there is to say of the signals.
        let remarks =
            if self.gives_reference { self.sampler.remarks_on_logs() } else { self.sampler.remarks(self.is_at_end()) };
        Health {
            labels: Some(statuses.iter().map(|status| Label::new(status, &files[status.components[0].0])).collect()),
            counts: Some(statuses.iter().map(Count::new).collect()),
            remarks: Some(remarks.into_iter().chain(self.missed_rows()).map(PlainRemark::new).collect()),
        }
    }

    fn has_ended(&self) -> bool {
        self.logs == Logs::Ended
    }

    /// Whether it has closed the last tick of the run.
    fn is_at_end(&self) -> bool {
        self.has_ended() && self.roster.end().is_some_and(|end| Tick(self.sampler.ticks()) >= end)
    }

    fn missed_rows(&self) -> Option<Remark> {
        let Missed { component, line } = *self.missed.first()?;
        let message =
            "the row came after its tick had closed, while its node was away, and counts at the next open one".into();
        let (count, file) = (self.missed.len() as u64, self.sampler.files()[component.0].at(line).to_owned());
        Some(Remark { kind: RemarkKind::LateRow, message, count, file, line })
    }

    /// What keeps it from going on, if that is more than its logs.
    pub fn waiting_for(&self) -> Option<String> {
        let unended = self.others().filter(|member| !member.has_ended()).flat_map(|member| member.components.clone());
        let unended: Vec<ComponentId> = unended.filter(|_| self.has_ended() && self.is_live).collect();
        telling::waiting_for(&self.layout, &self.roster, &self.link).or_else(|| {
            (!unended.is_empty()).then(|| {
                format!("its logs have ended, and its monitors run until those of {} have", self.layout.names(&unended))
            })
        })
    }

    pub fn remarks(&self) -> Vec<Remark> {
        let mut all = self.sampler.remarks(self.is_at_end());
        let lost =
            self.others().filter(|member| self.roster.is_lost(member) && member.farewell != Some(Farewell::Left));
        all.extend(lost.map(|member| telling::lost(&self.layout, &self.address, member, member.progress.closed)));
        all.extend(self.missed_rows().into_iter().chain(telling::bad_messages(&self.address, &self.roster)));
        all
    }

    /// The verdicts that have begun since the last call, each with the place of its property.
    pub fn take_news(&mut self) -> Vec<(usize, Verdicts)> {
        let mut all = Vec::new();
        for seat in &mut self.seats.all {
            all.extend(seat.book.news.drain(..).map(|run| (seat.property, run)));
        }
        all
    }

    pub fn findings(&self) -> Vec<Finding> {
        let finding = |seat: &Seat| Finding {
            property: seat.property,
            first: seat.book.first,
            incidents: seat.book.incidents,
            checked: seat.book.account.checked,
            has_started: seat.book.account.start.is_some(),
        };
        self.seats.all.iter().map(finding).collect()
    }

    /// The name of the monitor that found a verdict.
    pub fn finder(&self, property: usize, run: Verdicts) -> String {
        self.layout.names(&[self.layout.tables[property].components[run.by.index()]])
    }

    pub fn clock(&self) -> (Option<Grid>, Style) {
        (self.sampler.grid(), self.sampler.style())
    }

    /// The ticks of the run, the rows that it has read, and what it has sent.
    pub fn totals(&self) -> (u64, u64, Bytes) {
        (self.roster.limit().0, self.sampler.signals().rows(), self.own().map(|own| own.bytes).unwrap_or_default())
    }
}
