//! How a node takes in the stream. After a restart, that includes reading its logs again in step with what it had sent.

use super::Node;
use super::PACKET_ROWS;
use crate::bus::packet::Logs;
use crate::bus::roster::{Member, Received};
use crate::error::{Error, Result};
use crate::sample::Progress;
use crate::units::Tick;
use std::time::Instant;

/// The most messages that are taken in before the monitors get their turn.
const MESSAGES: usize = 256;
/// So many further rows are proof enough that a log is another.
const ROWS_BEYOND_THE_END: usize = 64 * PACKET_ROWS;

impl Node {
    /// Takes in what the stream has. Returns whether there may be more.
    pub(super) fn listen(&mut self) -> Result<bool> {
        for _ in 0..MESSAGES {
            if self.rereading.is_some() && !self.reread()? {
                return Ok(false);
            }
            let delivery = self.link.next()?;
            self.roster.listened = (self.link.in_touch_since, self.link.known_until);
            let Some(delivery) = delivery else { return Ok(false) };
            if let Some(received) = self.roster.receive(&delivery.bytes)? {
                self.heed(received)?;
            }
        }
        Ok(true)
    }

    pub(super) fn heed(&mut self, received: Received) -> Result<()> {
        let is_own = |member: usize| self.roster.members[member].components == self.here;
        match received {
            Received::Joined { life, .. } if life == self.encoder.life => self.has_caught_up = true,
            Received::Joined { member, .. } if is_own(member) && self.has_caught_up => {
                self.has_caught_up = false;
                let error = Error::new(format!(
                    "another node has taken over {} in {}",
                    self.layout.names(&self.here),
                    self.address
                ));
                return Err(error.help("run one node for each component"));
            }
            Received::Refused { member, life } if life == self.encoder.life => {
                let Member { components, gives_reference, .. } = &self.roster.members[member];
                let how = if *gives_reference { "" } else { " and --no-reference" };
                let error = Error::new(format!(
                    "{} has a node with the components {}{how}",
                    self.address,
                    self.layout.names(components)
                ));
                return Err(error.help("start it again as it was, or choose another --run"));
            }
            Received::Joined { .. } | Received::Refused { .. } => {}
            Received::Report { member, report, .. } => {
                let is_earlier_life = is_own(member) && !self.has_caught_up;
                self.seats.hear(&self.roster.members[member].components, &report.monitoring);
                for account in &report.monitoring.accounts {
                    if account.is_final {
                        self.sensor.forget(account.property);
                    }
                    if let Some(seat) = self.seats.seat(account.property).filter(|_| is_earlier_life) {
                        seat.results.skip(account);
                    }
                }
                if is_earlier_life && !report.marks.is_empty() && self.roster.grid().is_some() {
                    self.rereading = Some((report, Instant::now()));
                }
            }
        }
        Ok(())
    }

    /// Reads again the rows that an earlier life of this node told of in one report, and checks that they are the same.
    /// Returns whether that is done.
    pub(super) fn reread(&mut self) -> Result<bool> {
        let Some((report, since)) = self.rereading.take() else { return Ok(true) };
        let closed = report.progress.closed;
        let has_ended = report.progress.logs == Logs::Ended;
        self.begin();
        if has_ended {
            self.sampler.stop();
        }
        let mut is_dry = self.logs == Logs::Ended;
        let is_there = |node: &Node| node.sensor.has_read(&report.marks) && Tick(node.sampler.ticks()) >= closed;
        // Logs that had ended are read on, to see that they have not grown since.
        let looks_beyond = |node: &Node| has_ended && node.sensor.backlog() < ROWS_BEYOND_THE_END;
        while !is_dry && (!is_there(self) || looks_beyond(self)) {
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
}
