//! Who is in a run, and how far each has come. But for silences, it follows from the stream alone.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::envelope::{self, Header, Joined, Joiner, Kind, Life};
use super::layout::{Layout, TrackKind};
use super::packet::{Farewell, Logs, Monitoring, Opening, Packet, Progress, Report};
use super::rows::Rows;
use crate::error::{Error, Result};
use crate::run::Bytes;
use crate::source::time::Style;
use crate::spec::ComponentId;
use crate::units::{Grid, Nanos, Tick};

/// Ticks beyond this are taken for damage, so that no sum of them overflows.
const MOST_TICKS: u64 = 1 << 61;

/// A node, through all its restarts.
pub struct Member {
    pub components: Vec<ComponentId>,
    pub gives_reference: bool,
    pub life: Life,
    /// By kind.
    joiners: [Joiner; 2],
    /// They count once the report that follows them has come.
    rows: Vec<Rows>,
    pub opening: Option<Opening>,
    pub progress: Progress,
    pub farewell: Option<Farewell>,
    heard: Instant,
    pub bytes: Bytes,
}

impl Member {
    pub fn has_ended(&self) -> bool {
        self.progress.logs == Logs::Ended
    }

    pub fn is_done(&self) -> bool {
        self.farewell == Some(Farewell::Done)
    }
}

/// What a message comes to. `member` is a place in [`Roster::members`].
pub enum Received {
    Joined {
        member: usize,
        life: Life,
    },
    /// Its components overlap those of a member, or it differs from that one on the reference.
    Refused {
        member: usize,
        life: Life,
    },
    Report {
        member: usize,
        report: Box<Report>,
        rows: Vec<Rows>,
    },
}

pub struct Roster {
    layout: Arc<Layout>,
    pub members: Vec<Member>,
    /// By component.
    member_of: Vec<Option<usize>>,
    /// Every life that has said hello, and its member while it is that one's latest.
    lives: HashMap<Life, Option<usize>>,
    /// The messages that were passed over.
    pub bad_messages: u64,
    /// Silence is counted between these instants, in which all that was said has been heard.
    pub listened: (Instant, Instant),
}

impl Roster {
    pub fn new(layout: Arc<Layout>) -> Roster {
        let member_of = vec![None; layout.spec.components.len()];
        let now = Instant::now();
        Roster { layout, members: Vec::new(), member_of, lives: HashMap::new(), bad_messages: 0, listened: (now, now) }
    }

    pub fn receive(&mut self, message: &[u8]) -> Result<Option<Received>> {
        let opened =
            envelope::open(message).filter(|(header, _)| header.fingerprint == self.layout.fingerprint.to_le_bytes());
        let Some((header, piece)) = opened else { return Ok(self.pass_over()) };
        let at = match self.lives.get(&header.life) {
            None => return Ok(self.greet(header, piece, message.len()).or_else(|| self.pass_over())),
            Some(None) => return Ok(None),
            Some(Some(at)) => *at,
        };
        let member = &mut self.members[at];
        let joined = member.joiners[header.kind as usize].add(header, piece);
        if !matches!(joined, Joined::Repeated) {
            member.heard = Instant::now();
            member.bytes.messages += 1;
            *(if header.kind == Kind::Rows { &mut member.bytes.reference } else { &mut member.bytes.timekeeping }) +=
                message.len() as u64;
        }
        Ok(match joined {
            Joined::Partly | Joined::Repeated => None,
            Joined::Oversized => self.pass_over(),
            Joined::Whole(bytes) if header.kind == Kind::Rows => self.take_rows(at, &bytes),
            Joined::Whole(bytes) => match envelope::decode(&bytes) {
                Some(Packet::Alive) => None,
                Some(Packet::Report(report)) if self.fits(at, &report) => self.take_report(at, report),
                _ => self.pass_over(),
            },
            Joined::Gap => {
                let names = self.layout.names(&self.members[at].components);
                return Err(Error::new(format!("messages of the node of {names} are missing from the run"))
                    .help("the server has lost them, as after a power cut, or they were removed; begin a new run"));
            }
        })
    }

    fn pass_over(&mut self) -> Option<Received> {
        self.bad_messages += 1;
        None
    }

    fn greet(&mut self, header: Header, piece: &[u8], size: usize) -> Option<Received> {
        let (mut joiner, life) = (Joiner::default(), header.life);
        let Joined::Whole(bytes) = joiner.add(header, piece) else { return None };
        let Packet::Hello { components, gives_reference } = envelope::decode(&bytes)? else { return None };
        if !components.is_sorted_by(|a, b| a < b) || components.last()?.0 >= self.member_of.len() {
            return None;
        }
        let at = components.iter().find_map(|id| self.member_of[id.0]).unwrap_or(self.members.len());
        if at == self.members.len() {
            for id in components.iter() {
                self.member_of[id.0] = Some(at);
            }
            self.members.push(Member {
                components: components.clone(),
                gives_reference,
                life,
                joiners: Default::default(),
                rows: Vec::new(),
                opening: None,
                progress: Progress::default(),
                farewell: None,
                heard: Instant::now(),
                bytes: Bytes::default(),
            });
        }
        let member = &mut self.members[at];
        if (&member.components, member.gives_reference) != (&components, gives_reference) {
            self.lives.insert(life, None);
            return Some(Received::Refused { member: at, life });
        }
        self.lives.insert(member.life, None);
        self.lives.insert(life, Some(at));
        member.life = life;
        member.joiners = [joiner, Joiner::default()];
        member.heard = Instant::now();
        member.rows.clear();
        member.farewell.take_if(|farewell| *farewell != Farewell::Done);
        member.bytes.messages += 1;
        member.bytes.timekeeping += size as u64;
        Some(Received::Joined { member: at, life })
    }

    fn take_rows(&mut self, at: usize, bytes: &[u8]) -> Option<Received> {
        let own = &self.members[at].components;
        let columns = &self.layout.spec.columns;
        let fits = |rows: &Rows| {
            own.contains(&rows.component)
                && rows.fits(|id| columns.get(id.0).is_some_and(|column| own.contains(&column.component)))
        };
        match envelope::decode::<Vec<Rows>>(bytes).filter(|all| all.iter().all(fits)) {
            Some(rows) => self.members[at].rows.extend(rows),
            None => self.bad_messages += 1,
        }
        None
    }

    /// Whether a report speaks only of things that there are, and that are its sender's.
    fn fits(&self, at: usize, report: &Report) -> bool {
        let layout = &*self.layout;
        let member = &self.members[at];
        let said = &report.monitoring;
        let is_own = |component: &ComponentId| member.components.contains(component);
        let is_own_track = |kind: &TrackKind| !matches!(kind, TrackKind::Own { .. }) && is_own(&layout.author(*kind));
        let placed = |property: usize| layout.properties.get(property);
        (member.progress.closed..Tick(MOST_TICKS)).contains(&report.progress.closed)
            && said.tracks.iter().all(|track| layout.tracks.get(track.id).is_some_and(is_own_track))
            && said.rounds.iter().all(|played| {
                let seated = placed(played.property).map(|placed| placed.seated(&member.components));
                seated.is_some_and(|seated| played.turns.iter().all(|turn| seated.contains(&turn.1.monitor)))
            })
            && said.accounts.iter().all(|account| {
                placed(account.property).is_some_and(|placed| {
                    is_own(&placed.components[placed.reporter().index()])
                        && account.fits(placed.components.len())
                        && account.checked.0 < MOST_TICKS
                })
            })
    }

    fn take_report(&mut self, at: usize, report: Box<Report>) -> Option<Received> {
        let member = &mut self.members[at];
        if member.is_done() {
            return None;
        }
        if let Some(new) = report.opening.filter(|_| member.opening.is_none_or(|known| !known.is_final)) {
            member.opening = Some(Opening { wall: member.opening.map_or(new.wall, |known| known.wall), ..new });
        }
        let logs = if member.has_ended() { Logs::Ended } else { report.progress.logs };
        member.progress = Progress { logs, ..report.progress };
        member.farewell = report.farewell.clone();
        let monitoring =
            envelope::size_of(&report.monitoring).saturating_sub(envelope::size_of(&Monitoring::default()));
        member.bytes.monitors += monitoring;
        member.bytes.timekeeping = member.bytes.timekeeping.saturating_sub(monitoring);
        Some(Received::Report { member: at, report, rows: std::mem::take(&mut member.rows) })
    }

    pub fn place_of(&self, component: ComponentId) -> Option<usize> {
        self.member_of[component.0]
    }

    pub fn member(&self, component: ComponentId) -> Option<&Member> {
        Some(&self.members[self.place_of(component)?])
    }

    /// The components that have no node yet.
    pub fn absent(&self) -> Vec<ComponentId> {
        self.layout.spec.priority().into_iter().filter(|&id| self.member(id).is_none()).collect()
    }

    /// Each component's opening, once all have one.
    fn openings(&self) -> Option<Vec<Opening>> {
        self.member_of.iter().map(|at| self.members[(*at)?].opening).collect()
    }

    /// Once all nodes have opened: the start of the first log that has whole dates, if any has.
    pub fn wall(&self) -> Option<Option<(Nanos, Style)>> {
        Some(self.openings()?.iter().find_map(|opening| opening.wall))
    }

    /// Where ticks lie, once the nodes have agreed on it.
    pub fn grid(&self) -> Option<Grid> {
        let openings = self.openings().filter(|all| all.iter().all(|opening| opening.is_final))?;
        let origin = openings.iter().filter_map(|opening| opening.first_row).min().unwrap_or_default();
        Some(Grid { origin, step: self.layout.spec.timing.tick.unwrap_or(Nanos(1)) })
    }

    pub fn furthest(&self) -> Tick {
        self.members.iter().map(|member| member.progress.closed).max().unwrap_or_default()
    }

    /// The ticks that all these components have closed.
    pub fn closed_by(&self, components: &[ComponentId]) -> Tick {
        let closed = |&id: &ComponentId| self.member(id).map_or(Tick(0), |member| member.progress.closed);
        components.iter().map(closed).min().unwrap_or(Tick::NEVER)
    }

    /// No tick from here on is known to be of the run. Where rows are ticks, any log may turn out to be the shortest.
    pub fn limit(&self) -> Tick {
        if self.layout.is_timed() { self.furthest() } else { self.closed_by(&self.layout.spec.priority()) }
    }

    /// The number of ticks of the run, once that is known.
    pub fn end(&self) -> Option<Tick> {
        let (limit, mut members) = (self.limit(), self.members.iter());
        let is_known = match self.layout.is_timed() {
            true => members.all(Member::has_ended),
            false => members.any(|member| member.has_ended() && member.progress.closed == limit),
        };
        (is_known && self.member_of.iter().all(Option::is_some)).then_some(limit)
    }

    pub fn silence(&self, member: &Member) -> Duration {
        self.listened.1.saturating_duration_since(member.heard.max(self.listened.0))
    }

    pub fn is_lost(&self, member: &Member) -> bool {
        self.is_away(member, self.layout.patience())
    }

    /// Whether there is no more point in waiting for it.
    pub fn is_gone(&self, member: &Member) -> bool {
        self.is_away(member, self.layout.grace())
    }

    fn is_away(&self, member: &Member, limit: Duration) -> bool {
        // A farewell counts once it is known that no new life follows it in the stream.
        let limit = if member.farewell.is_some() { Duration::ZERO } else { limit };
        !member.is_done() && self.silence(member) > limit
    }
}
