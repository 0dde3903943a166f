//! An observer: it reads a run's stream, and gives the engine the same rows at the same ticks as the nodes had.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::address::Address;
use super::health::{Count, Health, Label, PlainRemark};
use super::layout::Layout;
use super::link::{Link, Role};
use super::packet::{Account, Farewell, Report};
use super::roster::{Member, Received, Roster};
use super::rows::Taken;
use super::warnings;
use crate::error::{Error, Result};
use crate::run::{BusStatus, NodeState, NodeStatus, Remote, Setup, Ticks, Told, Verdicts};
use crate::sample::{Progress, Relayed, Signals, Sink, SourceStatus};
use crate::source::input::Waker;
use crate::source::time::Style;
use crate::source::{Block, FileNames, Place, Remark, RemarkKind};
use crate::spec::ComponentId;
use crate::units::{Grid, Nanos, Tick};

/// The most messages, and the most stretches of ticks, in one go.
const MESSAGES: usize = 64;
const STRETCHES: usize = 4_096;
/// The most packets of one node whose times are kept, to measure delays by.
const TIMED_PACKETS: usize = 50_000;

pub fn observe(address: &Address, setup: &Setup) -> Result<Box<dyn Remote>> {
    let layout = Arc::new(Layout::new(setup));
    let waker = Waker::new(Vec::new(), &setup.logs.pipes);
    Ok(Box::new(Observer {
        link: Link::open(address, layout.clone(), Role::Observer, waker.bell())?,
        address: address.clone(),
        roster: Roster::new(layout.clone()),
        relayed: Relayed::new(layout.spec.clone()),
        rows: vec![VecDeque::new(); layout.spec.components.len()],
        watched: Vec::new(),
        told: vec![Told::default(); layout.properties.len()],
        verdicts: Vec::new(),
        listed: setup.max_incidents,
        grid: None,
        stopped: None,
        layout,
        waker,
    }))
}

struct Observer {
    address: Address,
    layout: Arc<Layout>,
    link: Link,
    waker: Waker,
    roster: Roster,
    relayed: Relayed,
    /// By component: the rows whose ticks have not closed everywhere.
    rows: Vec<VecDeque<Taken>>,
    /// By member.
    watched: Vec<Watched>,
    /// By property.
    told: Vec<Told>,
    /// With no reference: the nodes' verdicts that the engine has not taken.
    verdicts: Vec<(usize, Verdicts)>,
    listed: usize,
    grid: Option<Grid>,
    stopped: Option<Instant>,
}

#[derive(Default)]
struct Watched {
    health: Health,
    /// What its earlier lives warned of, which a later one may not see again.
    earlier: Vec<Remark>,
    /// For each packet that closed ticks: up to where, and when the first of them closed, by the server's clock.
    closings: VecDeque<(Tick, Nanos)>,
    /// It was given up with these ticks closed, and whether its logs had ended. Its later rows are of no use.
    given_up: Option<(Tick, bool)>,
    is_blanked: bool,
}

impl Observer {
    fn has_reference(&self) -> bool {
        self.roster.members.iter().all(|member| member.gives_reference)
    }

    fn each(&self) -> impl Iterator<Item = (&Member, &Watched)> + Clone {
        self.roster.members.iter().zip(&self.watched)
    }

    /// Takes in messages until there are ticks to close. Returns whether there may be more.
    fn listen(&mut self) -> Result<bool> {
        for _ in 0..MESSAGES {
            let delivery = self.link.next()?;
            self.roster.listened = (self.link.in_touch_since, self.link.known_until);
            let Some(delivery) = delivery else { return Ok(false) };
            let received = self.roster.receive(&delivery.bytes)?;
            self.watched.resize_with(self.roster.members.len(), Watched::default);
            match received {
                Some(Received::Joined { member, .. }) => {
                    let watched = &mut self.watched[member];
                    let remarks = watched.health.remarks.iter().flatten().map(PlainRemark::remark);
                    watched.earlier.extend(remarks.filter(|remark| is_of_its_moment(remark.kind)));
                }
                Some(Received::Report { member, report, rows }) => {
                    let is_of_use = self.watched[member].given_up.is_none() && self.has_reference();
                    for rows in rows.iter().filter(|_| is_of_use) {
                        rows.add_to(&mut self.rows[rows.component.0]);
                    }
                    self.take_report(member, *report, delivery.stored_at);
                    if self.rows.iter().map(VecDeque::len).sum::<usize>() > STRETCHES {
                        break;
                    }
                }
                Some(Received::Refused { .. }) | None => {}
            }
        }
        Ok(true)
    }

    fn take_report(&mut self, member: usize, report: Report, stored_at: Nanos) {
        let watched = &mut self.watched[member];
        watched.health.update(report.health);
        if watched.closings.back().is_none_or(|closing| closing.0 < report.progress.closed) {
            watched.closings.push_back((report.progress.closed, stored_at - Nanos(i64::from(report.held_for) * 1_000)));
            watched.closings.drain(..watched.closings.len().saturating_sub(TIMED_PACKETS));
        }
        for account in report.monitoring.accounts {
            self.take_account(account, stored_at);
        }
    }

    fn take_account(&mut self, account: Account, stored_at: Nanos) {
        let property = account.property;
        let known = &self.told[account.property];
        if known.is_final
            || account.checked < known.checked
            || account.verdicts.iter().any(|run| run.first < known.checked)
        {
            return;
        }
        for run in account.verdicts {
            let delay = self.closed_at(property, run.first).map(|closed| (stored_at - closed).max(Nanos::ZERO));
            self.told[property].add(run, delay, self.listed);
            self.verdicts.extend((!self.has_reference()).then_some((property, run)));
        }
        let told = &mut self.told[property];
        told.messages.extend(account.messages.into_iter().take(self.listed.saturating_sub(told.messages.len())));
        told.start = account.start;
        told.checked = account.checked;
        told.is_final = account.is_final;
        told.sent = account.sent;
        told.inputs = account.inputs;
        // The times of ticks that every monitor has passed are of no more use, but for closing rounds.
        let passed =
            self.told.iter().filter(|told| !told.is_final).map(|told| told.checked).min().unwrap_or(Tick::NEVER);
        for watched in &mut self.watched {
            let old = watched.closings.partition_point(|closing| closing.0 <= passed);
            watched.closings.drain(..old.min(watched.closings.len().saturating_sub(1)));
        }
    }

    /// When the last of a property's nodes closed a tick.
    fn closed_at(&self, property: usize, tick: Tick) -> Option<Nanos> {
        let of_node = |&component: &ComponentId| {
            let closings = &self.watched[self.roster.place_of(component)?].closings;
            closings
                .get(closings.partition_point(|closing| closing.0 <= tick))
                .or(closings.back())
                .map(|closing| closing.1)
        };
        self.layout.properties[property].components.iter().filter_map(of_node).max()
    }

    fn give_up_on_the_gone(&mut self) -> Result<()> {
        for (member, watched) in self.roster.members.iter().zip(&mut self.watched) {
            if !self.roster.is_gone(member) || watched.given_up.is_some() {
                continue;
            }
            if let Some(Farewell::Failed(error)) = &member.farewell {
                return Err(Error::new(format!(
                    "the node of {} has failed: {error}",
                    self.layout.names(&member.components)
                )));
            }
            watched.given_up = Some((member.progress.closed, member.has_ended()));
        }
        Ok(())
    }

    /// The ticks whose rows are all here, or will never be.
    fn horizon(&self) -> Tick {
        if !self.has_reference() {
            // The ticks are then shown when the verdicts on them have been.
            let is_awaited = |property: usize| {
                let parties = &self.layout.properties[property].components;
                !self.told[property].is_final
                    && self.each().all(|(member, watched)| {
                        watched.given_up.is_none() || !member.components.iter().any(|id| parties.contains(id))
                    })
            };
            let checked = (0..self.told.len())
                .filter(|&property| is_awaited(property))
                .map(|property| self.told[property].checked);
            return checked.fold(self.roster.limit(), Tick::min);
        }
        let timed = self.layout.is_timed();
        let closed = self.each().filter_map(|(member, watched)| match watched.given_up {
            Some((closed, _)) => (!timed).then_some(closed),
            None => (!timed || !member.has_ended()).then_some(member.progress.closed),
        });
        closed.fold(self.roster.limit(), Tick::min)
    }

    /// Closes ticks. Returns whether there are more to close.
    fn relay(&mut self, sink: &mut dyn Sink) -> Result<bool> {
        let Some(grid) = self.grid else { return Ok(false) };
        let horizon = self.horizon();
        for _ in 0..STRETCHES {
            let tick = Tick(self.relayed.ticks());
            if tick >= horizon || self.relayed.was_halted() {
                return Ok(false);
            }
            let mut until = horizon;
            for (member, watched) in self.roster.members.iter().zip(&mut self.watched) {
                match watched.given_up {
                    Some((closed, false)) if closed > tick => until = until.min(closed),
                    Some((_, false)) if !std::mem::replace(&mut watched.is_blanked, true) => {
                        self.relayed.blank(&member.components)
                    }
                    _ => {}
                }
            }
            for (source, queue) in self.rows.iter_mut().enumerate() {
                while let Some(row) = queue.pop_front_if(|row| row.tick <= tick) {
                    self.relayed.apply(source, row.time, row.line, &row.cells);
                }
                until = queue.front().map_or(until, |row| row.tick.min(until));
            }
            self.relayed.close(until, grid, sink)?;
        }
        Ok(true)
    }

    fn has_ended(&self) -> bool {
        let has_heard_all =
            self.stopped.is_some_and(|stopped| self.link.known_until >= stopped || self.link.trouble.is_some());
        let are_all_out = self.each().all(|(member, watched)| member.is_done() || watched.given_up.is_some());
        has_heard_all || (are_all_out && self.roster.absent().is_empty())
    }

    fn source(&self, component: ComponentId) -> Option<(&Label, Count)> {
        self.watched[self.roster.place_of(component)?].health.of(component)
    }

    /// If a node is lost now or was given up: the first tick that cannot be checked without it.
    fn unsure_without(&self, member: &Member, watched: &Watched) -> Option<Tick> {
        let (closed, has_ended) = watched.given_up.unwrap_or((member.progress.closed, member.has_ended()));
        let has_left = member.farewell == Some(Farewell::Left) && has_ended;
        if has_left || (watched.given_up.is_none() && !self.roster.is_lost(member)) {
            return None;
        }
        let unchecked = warnings::needing(&self.layout, member).map(|property| &self.told[property]);
        let unchecked = unchecked.filter(|told| !told.is_final && !self.has_reference()).map(|told| told.checked);
        Some(unchecked.fold(closed, Tick::min))
    }

    fn lost(&self, member: &Member, watched: &Watched) -> Option<Remark> {
        let mut remark = warnings::lost(&self.layout, &self.address, member, self.unsure_without(member, watched)?);
        if watched.given_up.is_some() && !self.roster.is_lost(member) {
            remark.message += "; it has come back, and a new observer would see the whole run";
        }
        Some(remark)
    }

    /// The warning on an observer that was stopped while it could not hear the run.
    fn cut_short(&self) -> Option<Remark> {
        let trouble = self.link.trouble.as_ref().filter(|_| self.stopped.is_some() && !self.is_whole())?;
        let ticks = self.relayed.ticks();
        let message = format!("{trouble}, so whatever the nodes have from tick {ticks} on is not in this report");
        Some(warnings::remark(&self.address, RemarkKind::Unchecked, message))
    }

    fn is_whole(&self) -> bool {
        self.roster.absent().is_empty()
            && self.each().all(|(member, watched)| member.is_done() && watched.given_up.is_none())
    }

    /// What has been told of each property, and where that ends for want of a node.
    fn properties(&self) -> Vec<Told> {
        let mut all = self.told.clone();
        for (member, watched) in self.each() {
            let Some(tick) = self.unsure_without(member, watched) else { continue };
            for property in warnings::needing(&self.layout, member) {
                let earliest = all[property].unsure_from.map_or(tick, |known| known.min(tick));
                all[property].unsure_from = Some(earliest);
            }
        }
        all
    }

    /// Where rows are ticks: the logs that are longer than the run.
    fn uneven_lengths(&self) -> impl Iterator<Item = Remark> {
        let ticks = self.relayed.ticks();
        self.layout.spec.priority().into_iter().filter_map(move |component| {
            let (label, count) = self.source(component).filter(|source| source.1.rows > ticks)?;
            let line = self.rows[component.0].front().map_or(Place(0), |row| row.line);
            let message = crate::sample::uneven_length(count.rows, ticks);
            let file = label.files().at(line).to_owned();
            Some(Remark { kind: RemarkKind::UnevenLength, message, count: 1, file, line })
        })
    }
}

/// Whether a warning is about when rows came, so that a node that reads them again would not repeat it.
fn is_of_its_moment(kind: RemarkKind) -> bool {
    matches!(kind, RemarkKind::LateRow | RemarkKind::Stalled | RemarkKind::LostRows | RemarkKind::Rotated)
}

impl Remote for Observer {
    fn advance(&mut self, sink: &mut dyn Sink) -> Result<Progress> {
        if self.relay(sink)? {
            return Ok(Progress::Busy);
        }
        if self.relayed.was_halted() {
            return Ok(Progress::Done);
        }
        let may_have_more = self.listen()?;
        self.give_up_on_the_gone()?;
        if self.grid.is_none() {
            self.grid = self.roster.grid();
            if self.grid.is_some() && !self.has_reference() {
                self.relayed.blank(&self.layout.spec.priority());
            }
        }
        let has_ended = self.has_ended();
        if has_ended && self.grid.is_none() {
            let why = warnings::waiting_for(&self.layout, &self.roster, &self.link).unwrap_or_default();
            return Err(
                Error::new(format!("{} never began: {why}", self.address)).help("start a node for each component")
            );
        }
        Ok(match self.relay(sink)? {
            true => Progress::Busy,
            false if has_ended => Progress::Done,
            false if may_have_more => Progress::Busy,
            false => Progress::Idle,
        })
    }

    fn wait(&mut self) {
        self.waker.breathe_and_wait_for(Duration::from_millis(100));
    }

    fn take_verdicts(&mut self) -> Vec<(usize, Verdicts)> {
        std::mem::take(&mut self.verdicts)
    }

    fn status(&self) -> BusStatus {
        let node = |(member, watched): (&Member, &Watched)| NodeStatus {
            components: member.components.clone(),
            state: match member.farewell {
                Some(Farewell::Done | Farewell::Left) => NodeState::Ended,
                _ if watched.given_up.is_some() || self.roster.is_lost(member) => NodeState::Lost,
                _ => NodeState::Running,
            },
            closed: member.progress.closed,
            behind: self.roster.furthest() - member.progress.checked.min(member.progress.closed),
            bytes: member.bytes,
        };
        let mut nodes: Vec<NodeStatus> = self.each().map(node).collect();
        nodes.extend(
            self.roster.absent().into_iter().map(|id| NodeStatus { components: vec![id], ..NodeStatus::default() }),
        );
        nodes.sort_by_key(|node| node.components[0]);
        BusStatus {
            name: self.address.to_string(),
            server: self.address.server.clone(),
            run: self.address.run.clone(),
            has_reference: self.has_reference(),
            waiting_for: warnings::waiting_for(&self.layout, &self.roster, &self.link),
            is_whole: self.is_whole(),
            nodes,
            properties: self.properties(),
        }
    }
}

impl Ticks for Observer {
    fn ticks(&self) -> u64 {
        self.relayed.ticks()
    }

    fn was_halted(&self) -> bool {
        self.relayed.was_halted()
    }

    fn grid(&self) -> Option<Grid> {
        self.grid.filter(|_| self.layout.is_timed() && self.relayed.ticks() > 0)
    }

    fn style(&self) -> Style {
        self.layout
            .spec
            .priority()
            .into_iter()
            .find_map(|component| self.source(component)?.0.style)
            .unwrap_or_default()
    }

    fn signals(&self) -> &Signals {
        self.relayed.signals()
    }

    fn source_of(&self, component: ComponentId) -> usize {
        component.0
    }

    fn files(&self) -> Vec<FileNames> {
        let names = |component| self.source(component).map(|source| source.0.files()).unwrap_or_default();
        self.layout.spec.priority().into_iter().map(names).collect()
    }

    fn statuses(&self) -> Vec<SourceStatus> {
        let status = |component: ComponentId| {
            let awaited = || SourceStatus {
                name: self.layout.spec.components[component.0].path.clone(),
                description: "its node has not told of it yet".to_owned(),
                ..SourceStatus::default()
            };
            let status = self.source(component).map_or_else(awaited, |(label, count)| label.status(count));
            SourceStatus { components: vec![component], ..status }
        };
        self.layout.spec.priority().into_iter().map(status).collect()
    }

    fn take_text(&mut self, _: usize) -> (Vec<Block>, Option<&Path>) {
        (Vec::new(), None)
    }

    fn remarks(&self, at_end: bool) -> Vec<Remark> {
        let mut members: Vec<_> = self.each().collect();
        members.sort_by_key(|(member, _)| member.components[0]);
        let mut all: Vec<Remark> = Vec::new();
        for (_, watched) in &members {
            let told = watched.health.remarks.iter().flatten().map(PlainRemark::remark);
            for remark in
                told.filter(|remark| remark.kind != RemarkKind::UnevenLength).chain(watched.earlier.iter().cloned())
            {
                let is_same = |known: &Remark| *known == Remark { count: known.count, ..remark.clone() };
                if !all.iter().any(is_same) {
                    all.push(remark);
                }
            }
        }
        let is_whole = at_end && self.roster.end().is_some() && !self.was_halted();
        all.extend(self.uneven_lengths().filter(|_| is_whole && !self.layout.is_timed()));
        all.extend(self.relayed.remarks(&self.files(), is_whole));
        all.extend(members.iter().filter_map(|(member, watched)| self.lost(member, watched)));
        all.extend(self.cut_short());
        all.extend(warnings::bad_messages(&self.address, &self.roster));
        all
    }

    fn stop(&mut self) {
        self.stopped.get_or_insert_with(Instant::now);
    }
}
