//! What a node has to tell its own user.

use super::Node;
use crate::bus::packet::Farewell;
use crate::bus::seats::Seat;
use crate::bus::sensor::Missed;
use crate::bus::warnings;
use crate::run::{Bytes, Verdicts};
use crate::source::time::Style;
use crate::source::{Remark, RemarkKind};
use crate::spec::ComponentId;
use crate::units::{Grid, Tick};

/// What a node's monitors have found of one property.
pub struct Finding {
    pub property: usize,
    pub first: Option<Verdicts>,
    pub incidents: u64,
    pub checked: Tick,
    pub has_started: bool,
}

impl Node {
    pub(super) fn missed_rows(&self) -> Option<Remark> {
        let Missed { component, line } = *self.missed.first()?;
        let message =
            "the row came after its tick had closed, while its node was away, and counts at the next open one".into();
        let count = self.missed.len() as u64;
        let file = self.sampler.files()[component.0].at(line).to_owned();
        Some(Remark { kind: RemarkKind::LateRow, message, count, file, line })
    }

    /// What keeps it from going on, if that is more than its logs.
    pub fn waiting_for(&self) -> Option<String> {
        let unended = self.others().filter(|member| !member.has_ended()).flat_map(|member| member.components.clone());
        let unended: Vec<ComponentId> = unended.filter(|_| self.has_ended() && self.is_live).collect();
        warnings::waiting_for(&self.layout, &self.roster, &self.link).or_else(|| {
            (!unended.is_empty()).then(|| {
                format!("its logs have ended, and its monitors run until those of {} have", self.layout.names(&unended))
            })
        })
    }

    pub fn remarks(&self) -> Vec<Remark> {
        let mut all = self.sampler.remarks(self.is_at_end());
        let lost =
            self.others().filter(|member| self.roster.is_lost(member) && member.farewell != Some(Farewell::Left));
        all.extend(lost.map(|member| warnings::lost(&self.layout, &self.address, member, member.progress.closed)));
        all.extend(self.missed_rows().into_iter().chain(warnings::bad_messages(&self.address, &self.roster)));
        all
    }

    /// The verdicts that have begun since the last call, each with the place of its property.
    pub fn take_news(&mut self) -> Vec<(usize, Verdicts)> {
        let mut all = Vec::new();
        for seat in &mut self.seats.all {
            all.extend(seat.results.news.drain(..).map(|run| (seat.property, run)));
        }
        all
    }

    pub fn findings(&self) -> Vec<Finding> {
        let finding = |seat: &Seat| Finding {
            property: seat.property,
            first: seat.results.first,
            incidents: seat.results.incidents,
            checked: seat.results.account.checked,
            has_started: seat.results.account.start.is_some(),
        };
        self.seats.all.iter().map(finding).collect()
    }

    /// The name of the monitor that found a verdict.
    pub fn finder(&self, property: usize, run: Verdicts) -> String {
        self.layout.names(&[self.layout.properties[property].components[run.by.index()]])
    }

    pub fn clock(&self) -> (Option<Grid>, Style) {
        (self.sampler.grid(), self.sampler.style())
    }

    /// The ticks of the run, the rows that it has read, and what it has sent.
    pub fn totals(&self) -> (u64, u64, Bytes) {
        (self.roster.limit().0, self.sampler.signals().rows(), self.own().map(|own| own.bytes).unwrap_or_default())
    }
}
