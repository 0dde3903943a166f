//! The local monitor of Bauer and Falcone's *Decentralised LTL monitoring*, section 6.
//!
//! It is handed its own event and its inbox, and can reach nothing else. The paper's monitor ends at its first
//! verdict. Ours can be started again, so it has a goal for each *episode* that is still being decided; an episode is
//! named by the number of later ones.

use smallvec::SmallVec;

use super::own::{History, OwnEvent};
use super::{Body, Message, MonitorId, Plan};
use crate::logic::wire::{Reader, Writer};
use crate::logic::{Exhausted, Id, Logic, Verdict};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LocalMonitor {
    me: MonitorId,
    history: History,
    /// Oldest episode first. For an episode with none, the monitor is idle: the paper's `#`.
    goals: SmallVec<[Goal; 2]>,
}

/// The paper's local obligation φᵢᵗ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Goal {
    episode: u32,
    obligation: Id,
}

/// What a monitor made of one goal in one tick.
#[derive(Clone, Copy, Debug)]
pub struct Turn {
    pub monitor: MonitorId,
    pub episode: u32,
    pub obligation: Id,
    pub verdict: Verdict,
    pub sent: Option<Message>,
}

impl LocalMonitor {
    pub fn new(me: MonitorId) -> LocalMonitor {
        LocalMonitor { me, history: History::default(), goals: SmallVec::new() }
    }

    /// Algorithm L, for one tick. With `starts`, the tick is the first of an episode, and this monitor is to begin
    /// with the formula. There is no `event` once the log has ended.
    pub fn step(
        &mut self,
        plan: &Plan,
        logic: &mut Logic,
        Input { starts, event, inbox }: Input,
        turns: &mut Vec<Turn>,
    ) -> Result<(), Exhausted> {
        // L1, next goal: the one that was kept, or at first the formula.
        if starts {
            self.conjoin(logic, Goal { episode: 0, obligation: logic.initial() });
        }
        // L2, receive event.
        let me = self.me;
        let owns = plan.owned_by(self.me);
        self.history.record(owns, event);
        // L3, receive messages: each is conjoined with the goal.
        for message in inbox {
            if let Body::Obligation { episode, obligation, .. } = message.body {
                self.conjoin(logic, Goal { episode, obligation });
            }
        }
        for Goal { episode, obligation } in std::mem::take(&mut self.goals) {
            // L4, progress. What this monitor cannot see becomes a past fact, and its own past facts are settled.
            let recall = |age, prop| self.history.recall(owns, age, prop);
            let obligation = logic.advance(obligation, &recall, event.map(OwnEvent::seen).as_ref());
            // L5, evaluate and return.
            let verdict = logic.verdict(obligation)?;
            // L6, communicate: to the first monitor that can see one of the most urgent facts.
            let receiver = plan.first_owner(logic.most_urgent(obligation));
            let sent = receiver.map(|to| Message { from: me, body: Body::Obligation { to, episode, obligation } });
            debug_assert_ne!(receiver, Some(me), "a monitor settles all facts of its own");
            // L7, replace goal: by `#` if it was sent.
            if sent.is_none() && verdict == Verdict::Open {
                self.goals.push(Goal { episode, obligation });
            }
            turns.push(Turn { monitor: me, episode, obligation, verdict, sent });
        }
        Ok(())
    }

    fn conjoin(&mut self, logic: &mut Logic, new: Goal) {
        match self.goals.binary_search_by(|goal| new.episode.cmp(&goal.episode)) {
            Ok(at) => self.goals[at].obligation = logic.and(self.goals[at].obligation, new.obligation),
            Err(at) => self.goals.insert(at, new),
        }
    }

    /// Episodes have begun or ended: `rename` gives the new name of each that goes on.
    pub fn rename_episodes(&mut self, rename: impl Fn(u32) -> Option<u32>) {
        self.goals.retain(|goal| rename(goal.episode).map(|episode| goal.episode = episode).is_some());
    }

    /// No fact will be asked of it that is older than this many events.
    pub fn keep_latest(&mut self, plan: &Plan, events: usize) {
        self.history.keep_latest(plan.owned_by(self.me), events);
    }

    /// Roughly its size in bytes.
    pub fn weight(&self) -> usize {
        size_of::<LocalMonitor>() + self.history.weight() + size_of_val(&self.goals[..])
    }

    pub fn write(&self, logic: &mut Logic, out: &mut Writer) {
        self.history.write(out);
        out.number(self.goals.len() as u32);
        for goal in &self.goals {
            out.number(goal.episode);
            logic.write(goal.obligation, out);
        }
    }

    pub fn read(me: MonitorId, logic: &mut Logic, input: &mut Reader) -> Option<LocalMonitor> {
        let history = History::read(input)?;
        let goals =
            (0..input.number()?).map(|_| Some(Goal { episode: input.number()?, obligation: logic.read(input)? }));
        Some(LocalMonitor { me, history, goals: goals.collect::<Option<_>>()? })
    }
}

/// All that reaches a monitor in one tick.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub starts: bool,
    pub event: Option<OwnEvent>,
    /// What was sent to it, or to all, in the tick before.
    pub inbox: &'a [Message],
}
