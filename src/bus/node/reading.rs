//! How a node reads its logs: from the tick 0 that all agree on, and not too far ahead of the monitors.

use super::Node;
use super::PACKET_ROWS;
use crate::bus::packet::{Logs, Opening};
use crate::error::Result;
use crate::sample::{Peers, Progress};
use crate::units::Tick;
use std::time::Instant;

/// How many rows all nodes together may be ahead of the slowest monitor, whose queues would otherwise grow.
const ROWS_AHEAD: u64 = 200_000;

impl Node {
    /// Puts its logs on the run's ticks, once the nodes have agreed on them.
    pub(super) fn begin(&mut self) {
        if self.grid.is_none() {
            self.sampler.peers.wall = self.roster.wall().flatten();
            self.grid = self.roster.grid();
            if let Some(grid) = self.grid {
                self.sampler.begin_at(grid);
            }
        }
    }

    /// Reads on, as far as the others can follow. Returns whether there is more to read.
    pub(super) fn read(&mut self) -> Result<bool> {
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
        if self.sensor.backlog() >= PACKET_ROWS || self.is_too_far_ahead() {
            self.sampler.patrol()?;
            return Ok(false);
        }
        Ok(self.sample()? != Progress::Idle)
    }

    pub(super) fn sample(&mut self) -> Result<Progress> {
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

    pub(super) fn peers(&self) -> Peers {
        let present = || self.others().filter(|member| !self.roster.is_gone(member)).map(|member| member.progress.logs);
        let held_at = |logs| if let Logs::HeldAt(time) = logs { Some(time) } else { None };
        Peers {
            wall: self.sampler.peers.wall,
            closed: self.others().map(|member| member.progress.closed).max().unwrap_or_default(),
            reach: self.others().filter_map(|member| member.progress.reach).max(),
            is_reading: present().any(|logs| logs == Logs::Reading),
            held_at: present().filter_map(held_at).min(),
        }
    }

    /// Says where its logs begin, once it knows or has lost patience with a silent one.
    pub(super) fn open_logs(&mut self) -> Result<bool> {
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

    pub(super) fn is_too_far_ahead(&mut self) -> bool {
        let waited_for = self.roster.members.iter().filter(|member| !member.is_done() && !self.roster.is_lost(member));
        let slowest = waited_for.map(|member| member.progress.checked).min().unwrap_or(Tick::NEVER);
        while self.outbox.ahead.pop_front_if(|packet| packet.0 <= slowest).is_some() {}
        let allowed = ROWS_AHEAD / self.roster.members.len() as u64;
        let is_ahead =
            self.outbox.ahead.front().is_some_and(|packet| self.sampler.signals().rows() - packet.1 > allowed);
        // Monitors that wait for a lost node must not hold up the others.
        is_ahead && self.roster.end().is_none() && !self.others().any(|member| self.roster.is_lost(member))
    }
}
