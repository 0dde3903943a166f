//! A node's monitors of one property under `paper`, `token` or `quiet`. Each tick is a round: every monitor takes
//! its turn, and the next round waits for all of them.

use std::collections::BTreeMap;

use super::events::Events;
use super::packet::Played;
use super::results::Results;
use crate::logic::Verdict;
use crate::monitor::{Apart, Fault, MonitorId, Plan, Strategy, Turn};
use crate::run::Verdicts;
use crate::units::{Grid, Tick};

/// The most rounds in one go, where no other node has to be waited for.
const ROUNDS: usize = 1_024;

pub struct Rounds {
    monitors: Apart,
    /// By monitor: the first round that it has not played.
    reached: Vec<Tick>,
    seated: Vec<MonitorId>,
    turns: BTreeMap<Tick, Vec<Turn>>,
    /// The round that this node has played, and that waits for the others.
    open: Option<Tick>,
    /// The first closing round that has not been played.
    next_closing: Tick,
    unsent: Vec<(Tick, Turn)>,
    /// The rounds that the stream has of this node.
    sent_until: Tick,
}

impl Rounds {
    pub fn new(plan: &Plan, seated: Vec<MonitorId>) -> Rounds {
        Rounds {
            monitors: Apart::new(plan.clone(), &seated),
            reached: vec![Tick(0); plan.owns.len()],
            seated,
            turns: BTreeMap::new(),
            open: None,
            next_closing: Tick(0),
            unsent: Vec::new(),
            sent_until: Tick(0),
        }
    }

    /// The monitors `by` have played. This node's own turns are known already, or will be when it has caught up.
    pub fn hear(&mut self, by: &[MonitorId], played: &Played) {
        if by == self.seated {
            self.sent_until = self.sent_until.max(played.reached);
            self.unsent.retain(|turn| turn.0 >= played.reached);
        } else {
            self.enter(by, played.reached, played.turns.iter().cloned());
        }
    }

    fn enter(&mut self, by: &[MonitorId], reached: Tick, turns: impl Iterator<Item = (Tick, Turn)>) {
        for (round, turn) in turns {
            self.turns.entry(round).or_default().push(turn);
        }
        for monitor in by {
            self.reached[monitor.index()] = reached;
        }
    }

    /// Whether other nodes wait for turns that it has played.
    pub fn is_awaited(&self) -> bool {
        self.seated.len() < self.reached.len() && self.reached[self.seated[0].index()] > self.sent_until
    }

    pub fn take(&mut self, property: usize) -> Option<Played> {
        let reached = self.reached[self.seated[0].index()];
        let mut turns = std::mem::take(&mut self.unsent);
        turns.retain(|turn| turn.0 >= self.sent_until);
        self.is_awaited().then(|| {
            self.sent_until = reached;
            Played { property, reached, turns }
        })
    }

    /// Plays the rounds before `horizon`, and the closing rounds once that is the `end`. Returns whether it could go on.
    pub fn play(
        &mut self,
        plan: &Plan,
        events: &mut Events,
        results: &mut Results,
        (horizon, end): (Tick, Option<Tick>),
        grid: Grid,
    ) -> Result<bool, Fault> {
        for _ in 0..ROUNDS {
            if let Some(round) = self.open {
                if self.reached.iter().any(|&reached| reached <= round) {
                    return Ok(false);
                }
                self.settle(plan, round, results)?;
            }
            if results.account.is_final {
                return Ok(false);
            }
            let (round, event) = match events.next(horizon, 1, grid) {
                Some(stretch) => {
                    for link in plan.links.iter().filter(|link| !(link.inputs & stretch.new_inputs).is_empty()) {
                        results.account.inputs += link.size;
                    }
                    (stretch.ticks.start, Some(stretch.event))
                }
                None if end != Some(events.tick) => {
                    results.account.checked = results.account.checked.max(events.tick);
                    return Ok(false);
                }
                None => {
                    // A `quiet` monitor learns in the next round what the silence of the others meant.
                    let is_owed =
                        plan.strategy == Strategy::Quiet && events.start.is_some() && self.next_closing == events.tick;
                    let is_sent = plan.strategy != Strategy::Quiet && self.monitors.in_flight();
                    results.account.is_final = !is_owed && !is_sent;
                    if results.account.is_final {
                        return Ok(false);
                    }
                    (self.next_closing, None)
                }
            };
            let turns = self.monitors.play(events.start == Some(round), event)?;
            self.unsent.extend(turns.iter().map(|turn| (round, turn.clone())));
            self.enter(&self.seated.clone(), round + 1, turns.into_iter().map(|turn| (round, turn)));
            self.open = Some(round);
            self.next_closing = round + 1;
        }
        Ok(true)
    }

    /// All have played a round. Its verdict ends the property; only without one do its obligations travel.
    fn settle(&mut self, plan: &Plan, round: Tick, results: &mut Results) -> Result<(), Fault> {
        let mut turns = self.turns.remove(&round).unwrap_or_default();
        turns.sort_by_key(|turn| turn.monitor);
        let decided = turns.iter().find(|turn| turn.verdict != Verdict::Open);
        if decided.is_none() || plan.strategy == Strategy::Quiet {
            for (message, size) in self.monitors.deliver(&turns)? {
                results.add_message(round, message.from, message.to(), size);
            }
        }
        if let Some(turn) = decided {
            results.add_verdicts(Verdicts {
                verdict: turn.verdict,
                first: round,
                last: round,
                by: turn.monitor,
                delay: plan.lag(),
            });
            results.account.is_final = true;
        }
        self.open = None;
        results.account.checked = round + 1;
        Ok(())
    }
}
