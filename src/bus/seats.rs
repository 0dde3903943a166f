//! The half of a node that monitors: a seat for each property in which one of its components has a monitor to run.

use std::sync::Arc;

use super::events::Events;
use super::hub::HubSeat;
use super::layout::Layout;
use super::packet::{Monitoring, TrackValue};
use super::results::Results;
use super::roster::Roster;
use super::rounds::Rounds;
use crate::demand::Demands;
use crate::error::{Error, Result};
use crate::monitor::{Fault, Strategy};
use crate::spec::ComponentId;
use crate::units::{Grid, Tick};

pub struct Seat {
    pub property: usize,
    events: Events,
    monitors: Monitors,
    pub results: Results,
    is_reporter: bool,
}

enum Monitors {
    Hub(Box<HubSeat>),
    Rounds(Box<Rounds>),
}

impl Seat {
    pub fn is_over(&self) -> bool {
        self.results.account.is_final
    }

    /// It has taken the ticks before this one.
    pub fn tick(&self) -> Tick {
        self.events.tick
    }
}

pub struct Seats {
    layout: Arc<Layout>,
    pub all: Vec<Seat>,
    /// By track: the seats that read it, and its inbox there.
    readers: Vec<Vec<(usize, usize)>>,
}

impl Seats {
    pub fn new(layout: Arc<Layout>, here: &[ComponentId]) -> Result<Seats> {
        let mut all = Vec::new();
        let mut readers = vec![Vec::new(); layout.tracks.len()];
        for (index, (placed, property)) in layout.properties.iter().zip(&layout.spec.properties).enumerate() {
            let seated = placed.seated(here);
            if seated.is_empty() {
                continue;
            }
            let is_reporter = seated.contains(&placed.reporter());
            let (events, monitors) = if placed.plan.strategy == Strategy::Hub {
                let (formula, stand_ins) =
                    placed.plan.hub.view(&property.formula, placed.plan.parties.across).ok_or_else(|| {
                        Error::new(format!("{} has more parts than a hub can tell apart", property.name))
                            .help("split it into smaller properties")
                    })?;
                let hub = HubSeat { demands: Demands::new(&formula), rest: None };
                (Events::new(&layout, index, &seated, &stand_ins), Monitors::Hub(Box::new(hub)))
            } else {
                (
                    Events::new(&layout, index, &seated, &[]),
                    Monitors::Rounds(Box::new(Rounds::new(&placed.plan, seated))),
                )
            };
            for (inbox, track) in events.tracks().enumerate() {
                readers[track].push((all.len(), inbox));
            }
            all.push(Seat { property: index, events, monitors, results: Results::new(index), is_reporter });
        }
        Ok(Seats { layout, all, readers })
    }

    /// Takes in the changes of one of this node's own tracks, which only one seat reads.
    pub fn add_own(&mut self, track: usize, changes: &mut dyn Iterator<Item = (Tick, TrackValue)>) {
        for &(seat, inbox) in &self.readers[track] {
            if !self.all[seat].is_over() {
                self.all[seat].events.add(inbox, &mut *changes);
            }
        }
    }

    /// Takes in what the node of these components has said. That may be this node, now or in an earlier life.
    pub fn hear(&mut self, from: &[ComponentId], said: &Monitoring) {
        for track in &said.tracks {
            for &(seat, inbox) in &self.readers[track.id] {
                if !self.all[seat].is_over() {
                    self.all[seat].events.add(inbox, track.at_ticks());
                }
            }
        }
        for played in &said.rounds {
            let by = self.layout.properties[played.property].seated(from);
            if let Some(Seat { monitors: Monitors::Rounds(rounds), .. }) = self.seat(played.property) {
                rounds.hear(&by, played);
            }
        }
    }

    pub fn seat(&mut self, property: usize) -> Option<&mut Seat> {
        let at = self.all.binary_search_by_key(&property, |seat| seat.property).ok()?;
        Some(&mut self.all[at])
    }

    /// Lets every monitor go as far as it can, within a bound. Returns whether one has more to do.
    pub fn play(&mut self, roster: &Roster, grid: Grid) -> Result<bool> {
        let (limit, end, mut is_busy) = (roster.limit(), roster.end(), false);
        for seat in self.all.iter_mut().filter(|seat| !seat.is_over()) {
            let placed = &self.layout.properties[seat.property];
            let horizon = roster.closed_by(&placed.components).min(limit);
            is_busy |= match &mut seat.monitors {
                Monitors::Hub(hub) => {
                    let is_busy = hub.play(&placed.plan, &mut seat.events, &mut seat.results, horizon, grid);
                    seat.results.account.is_final |= !is_busy && end == Some(seat.events.tick);
                    is_busy
                }
                Monitors::Rounds(rounds) => rounds
                    .play(&placed.plan, &mut seat.events, &mut seat.results, (horizon, end), grid)
                    .map_err(|fault| failure(&self.layout, seat.property, seat.events.tick, fault))?,
            };
            seat.results.account.start = seat.events.start;
        }
        Ok(is_busy)
    }

    /// The first tick that a monitor still needs. One that waits for others' turns has no need of the next round yet.
    pub fn checked(&self) -> Tick {
        self.all.iter().filter(|seat| !seat.is_over()).map(|seat| seat.tick() + 1).min().unwrap_or(Tick::NEVER)
    }

    pub fn are_in_rounds(&self) -> bool {
        self.all.iter().any(|seat| !seat.is_over() && matches!(seat.monitors, Monitors::Rounds(_)))
    }

    /// Whether others wait for what it has to say.
    pub fn is_urgent(&self) -> bool {
        let is_awaited = |seat: &Seat| matches!(&seat.monitors, Monitors::Rounds(rounds) if rounds.is_awaited());
        self.all.iter().any(|seat| is_awaited(seat) || (seat.is_reporter && seat.results.is_urgent()))
    }

    /// The turns and accounts to send. Accounts with no verdict wait until they are `due`.
    pub fn take(&mut self, due: bool) -> Monitoring {
        let mut said = Monitoring::default();
        for seat in &mut self.all {
            if let Monitors::Rounds(rounds) = &mut seat.monitors {
                said.rounds.extend(rounds.take(seat.property));
            }
            if seat.is_reporter && (due || seat.results.is_urgent()) {
                said.accounts.extend(seat.results.take());
            }
        }
        said
    }
}

fn failure(layout: &Layout, property: usize, tick: Tick, fault: Fault) -> Error {
    let name = &layout.spec.properties[property].name;
    let strategy = layout.properties[property].plan.strategy;
    match fault {
        Fault::Exhausted(why) => {
            Error::new(format!("the `{strategy}` monitors of {name} {why} at tick {}", tick.back(1)))
                .help("on a bus there is no fallback; give the property `using hub`")
        }
        Fault::Unreadable => {
            Error::new(format!("a monitor of {name} was sent something that is no message of its strategy"))
                .help("only decmon's nodes should publish to a run's subjects")
        }
    }
}
