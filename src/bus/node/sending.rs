//! What a node publishes, and when.

use super::Node;
use super::{PACE, PACKET_ROWS};
use crate::bus::envelope::Kind;
use crate::bus::health::{Count, Health, Label, PlainRemark};
use crate::bus::packet::{self, Farewell, Logs, Packet, Report};
use crate::units::Tick;
use std::time::{Duration, Instant};

impl Node {
    pub(super) fn progress(&self) -> packet::Progress {
        let closed = Tick(self.sampler.ticks());
        packet::Progress {
            closed,
            checked: self.seats.checked().min(closed),
            reach: self.sampler.reach(),
            logs: self.logs,
        }
    }

    pub(super) fn pace(&self) -> Duration {
        PACE * self.roster.members.len().max(2) as u32
    }

    pub(super) fn has_news(&self) -> bool {
        let (now, said) = (self.progress(), self.outbox.progress);
        // Rows that close no tick are no news. The monitors' progress is, if a node that is reading may wait for it.
        let may_hold_up =
            self.others().any(|member| member.progress.logs == Logs::Reading) || self.logs == Logs::Reading;
        self.has_caught_up
            && self.outbox.farewell.is_none()
            && ((now.closed, now.logs) != (said.closed, said.logs) || (now.checked != said.checked && may_hold_up))
    }

    pub(super) fn speak(&mut self, farewell: Option<Farewell>) {
        let is_due = farewell.is_some() || self.outbox.beat_at.elapsed() >= self.layout.heartbeat();
        if !self.link.is_clear() && farewell.is_none() {
            return;
        }
        if !self.has_caught_up {
            if is_due {
                self.outbox.beat_at = Instant::now();
                self.send(Kind::Packet, &Packet::Alive);
            }
            return;
        }
        let is_urgent = self.outbox.is_opening_new || self.seats.is_urgent() || self.sensor.backlog() >= PACKET_ROWS;
        if is_due || is_urgent || (self.has_news() && self.outbox.sent_at.elapsed() >= self.pace()) {
            self.report(is_due, farewell);
        }
    }

    pub(super) fn report(&mut self, is_due: bool, farewell: Option<Farewell>) {
        let progress = self.progress();
        let (rows, marks) = self.sensor.take_rows(progress.closed, &mut self.missed);
        let held_for = self.sensor.waiting_since.take().map_or(0, |since| since.elapsed().as_micros());
        let has_just_ended = progress.logs == Logs::Ended && self.outbox.progress.logs != Logs::Ended;
        let health = self.health(is_due || has_just_ended);
        let is_opening_new = std::mem::take(&mut self.outbox.is_opening_new);
        let report = Report {
            opening: self.outbox.opening.filter(|_| is_opening_new),
            progress,
            held_for: held_for.try_into().unwrap_or(u32::MAX),
            marks,
            monitoring: packet::Monitoring { tracks: self.sensor.take_tracks(), ..self.seats.take(is_due) },
            health: self.outbox.health.update(health),
            farewell: farewell.clone(),
        };
        if !rows.is_empty() {
            self.send(Kind::Rows, &rows);
        }
        self.send(Kind::Packet, &Packet::Report(Box::new(report)));
        if progress.closed > self.outbox.progress.closed && !self.has_ended() {
            self.outbox.ahead.push_back((progress.closed, self.sampler.signals().rows()));
        }
        self.outbox.progress = progress;
        self.outbox.farewell = farewell;
        if is_due {
            self.outbox.beat_at = Instant::now();
        }
    }

    pub(super) fn send(&mut self, kind: Kind, content: &impl serde::Serialize) {
        self.outbox.sent_at = Instant::now();
        for message in self.encoder.encode(kind, content) {
            self.link.send(kind, message);
        }
    }

    /// The names of its logs, which causes need at once; and if it is to be `whole`, the rest.
    pub(super) fn health(&self, whole: bool) -> Health {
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
}
