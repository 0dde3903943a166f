//! The half of a node that reads: it turns rows and ticks into tracks, and holds them until they have been sent.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use super::digest::Digest;
use super::layout::{Layout, TrackKind};
use super::packet::{Datum, Mark, Track, TrackValue};
use super::rows::{Rows, Taken};
use crate::error::Result;
use crate::logic::Props;
use crate::monitor::{MonitorId, Strategy};
use crate::sample::{Flow, Signals, Sink, is_same};
use crate::source::{Cell, Content, Place, Row};
use crate::spec::ComponentId;
use crate::spec::program::InputId;
use crate::units::{Nanos, Tick};
use crate::value::Value;

pub struct Sensor {
    layout: Arc<Layout>,
    gives_reference: bool,
    logs: Vec<Unsent>,
    parties: Vec<Party>,
    inputs: Vec<Input>,
    /// When the first tick closed that has not been sent.
    pub waiting_since: Option<Instant>,
    /// The ticks that the stream has of this node.
    sent_until: Tick,
}

/// The rows of one log that the stream does not have.
struct Unsent {
    component: ComponentId,
    digest: Digest,
    sent: Mark,
    /// With the digest up to each.
    rows: VecDeque<(Taken, u32)>,
}

/// One of this node's components, in one property.
struct Party {
    property: usize,
    party: MonitorId,
    is_seated: bool,
    /// Its propositions, and what it has told of them.
    latest: Option<(Props, Props)>,
    own: Changes,
    told: Changes,
}

struct Input {
    id: InputId,
    latest: (Option<Value>, bool),
    changes: Changes,
}

type Changes = VecDeque<(Tick, TrackValue)>;

/// A row that a restarted node reads in time, but whose tick it had closed without it.
pub struct Missed {
    pub component: ComponentId,
    pub line: Place,
}

impl Sensor {
    /// `logs` has the first component of each log.
    pub fn new(layout: Arc<Layout>, here: &[ComponentId], logs: &[ComponentId], gives_reference: bool) -> Sensor {
        let (mut parties, mut inputs) = (Vec::new(), Vec::new());
        for &track in layout.tracks.iter().filter(|&&track| here.contains(&layout.author(track))) {
            match track {
                TrackKind::Input(id) => inputs.push(Input { id, latest: (None, false), changes: Changes::new() }),
                TrackKind::Told { property, party } => {
                    let is_seated = layout.properties[property].seated(here).contains(&party);
                    parties.push(Party {
                        property,
                        party,
                        is_seated,
                        latest: None,
                        own: Changes::new(),
                        told: Changes::new(),
                    });
                }
                TrackKind::Own { .. } => {}
            }
        }
        let log =
            |&component| Unsent { component, digest: Digest::default(), sent: Mark::default(), rows: VecDeque::new() };
        let logs = logs.iter().map(log).collect();
        Sensor { layout, gives_reference, logs, parties, inputs, waiting_since: None, sent_until: Tick(0) }
    }

    /// No verdict can come any more, so nothing needs telling.
    pub fn forget(&mut self, property: usize) {
        self.parties.retain(|party| party.property != property || party.is_seated);
    }

    /// The rows that have been taken and not sent.
    pub fn backlog(&self) -> usize {
        self.logs.iter().map(|log| log.rows.len()).sum()
    }

    pub fn has_read(&self, marks: &[Mark]) -> bool {
        self.logs.iter().zip(marks).all(|(log, mark)| log.sent.rows + log.rows.len() as u64 >= mark.rows)
    }

    /// Drops what an earlier life has sent. Gives the log whose rows are not the same as then, if there is one.
    pub fn skip(&mut self, marks: &[Mark], closed: Tick) -> Option<ComponentId> {
        for (at, log) in self.logs.iter_mut().enumerate() {
            let mark = marks.get(at).copied().unwrap_or_default();
            while log.sent.rows < mark.rows
                && let Some((_, digest)) = log.rows.pop_front()
            {
                log.sent = Mark { rows: log.sent.rows + 1, digest };
            }
            if log.sent != mark {
                return Some(log.component);
            }
        }
        // Had rows come late, the values would now be others than were told. So the latest is told again.
        for changes in self.public().map(|(_, changes)| changes) {
            let latest = changes.drain(..changes.partition_point(|change| change.0 < closed)).next_back();
            if let Some((_, latest)) = latest {
                changes.push_front((closed, latest));
            }
        }
        self.sent_until = closed;
        None
    }

    /// A log with rows that the stream does not have.
    pub fn longer_log(&self) -> Option<ComponentId> {
        self.logs.iter().find(|log| !log.rows.is_empty()).map(|log| log.component)
    }

    fn public(&mut self) -> impl Iterator<Item = (usize, &mut Changes)> {
        let properties = &self.layout.properties;
        let told =
            self.parties.iter_mut().map(|party| (properties[party.property].told_track(party.party), &mut party.told));
        told.chain(self.inputs.iter_mut().map(|input| (input.id.0, &mut input.changes)))
    }

    /// What is for this node's own monitors alone.
    pub fn take_own(&mut self, mut take: impl FnMut(usize, &mut dyn Iterator<Item = (Tick, TrackValue)>)) {
        for party in self.parties.iter_mut().filter(|party| !party.own.is_empty()) {
            take(self.layout.properties[party.property].own_track(party.party), &mut party.own.drain(..));
        }
    }

    pub fn take_tracks(&mut self) -> Vec<Track> {
        self.public()
            .filter(|track| !track.1.is_empty())
            .map(|(id, changes)| Track::new(id, changes.drain(..)))
            .collect()
    }

    /// The reference, and the marks after it. The stream will then have the ticks before `closed`.
    pub fn take_rows(&mut self, closed: Tick, missed: &mut Vec<Missed>) -> (Vec<Rows>, Vec<Mark>) {
        let mut all = Vec::new();
        for log in &mut self.logs {
            let Some(&(_, digest)) = log.rows.back() else { continue };
            log.sent = Mark { rows: log.sent.rows + log.rows.len() as u64, digest };
            for (row, _) in log.rows.iter_mut().take_while(|row| row.0.tick < self.sent_until) {
                row.tick = self.sent_until;
                missed.push(Missed { component: log.component, line: row.line });
            }
            if self.gives_reference {
                all.push(Rows::new(log.component, log.rows.iter().map(|row| &row.0)));
            }
            log.rows.clear();
        }
        self.sent_until = closed;
        (all, self.logs.iter().map(|log| log.sent).collect())
    }
}

impl Sink for Sensor {
    fn row(&mut self, source: usize, tick: Tick, time: Nanos, row: Row, cells: &[Cell]) {
        let log = &mut self.logs[source];
        log.digest.add(row.time.0 as u64);
        for cell in cells {
            log.digest.add(cell.column.0 as u64);
            match &cell.content {
                Content::Value(Value::Text(text)) => log.digest.add_bytes(text.as_bytes()),
                Content::Value(Value::Wide { size, .. }) => log.digest.add(*size),
                Content::Value(value) => log.digest.add(value.number().to_bits()),
                Content::Nan | Content::Missing => log.digest.add(u64::MAX),
            }
        }
        let cells = cells.iter().filter(|_| self.gives_reference).cloned().collect();
        log.rows.push_back((Taken { tick, time, line: row.line, cells }, log.digest.short()));
    }

    fn ticks(&mut self, first: Tick, _: u64, signals: &Signals) -> Result<Flow> {
        self.waiting_since.get_or_insert_with(Instant::now);
        for party in &mut self.parties {
            party.look(&self.layout, first, signals);
        }
        for input in &mut self.inputs {
            let (value, is_whole) = signals.input(input.id);
            if is_whole != input.latest.1 || !is_same(value, input.latest.0.as_ref()) {
                input
                    .changes
                    .push_back((first, TrackValue::Input(value.map_or(Datum::Missing, Datum::of_value), is_whole)));
                input.latest = (value.cloned(), is_whole);
            }
        }
        Ok(Flow::Continue)
    }
}

impl Party {
    fn look(&mut self, layout: &Layout, tick: Tick, signals: &Signals) {
        let plan = &layout.properties[self.property].plan;
        let ids = &layout.spec.properties[self.property].props;
        let mut own = Props::NONE;
        for prop in plan.hub.known_to(self.party).iter() {
            let Some(holds) = signals.truth(ids[prop.index()]) else { return };
            own.set(prop, holds);
        }
        if self.latest.is_some_and(|latest| latest.0 == own) {
            return;
        }
        let told = if plan.strategy == Strategy::Hub { plan.hub.values(self.party, &own) } else { Props::NONE };
        if self.latest.replace((own, told)).is_none_or(|latest| latest.1 != told) {
            self.told.push_back((tick, TrackValue::flags(told)));
        }
        if self.is_seated {
            self.own.push_back((tick, TrackValue::flags(own)));
        }
    }
}
