//! What the harness measures in one tick.

use smallvec::SmallVec;

use super::{Finding, Message, MonitorId, Plan, Traffic};
use crate::logic::wire::Writer;
use crate::logic::{Id, Logic, Props, Verdict};

/// The results of one tick or closing round. It holds no diagram, so it outlives the cache.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Outcome {
    /// What the central monitor decided at this tick.
    pub central: Verdict,
    /// The exact test has run out of budget in this episode.
    pub inexact: bool,
    pub findings: SmallVec<[Finding; 2]>,
    pub sent: Traffic,
    /// The [`MonitorId::bit`] of each monitor that sent something.
    pub senders: u64,
}

/// What one local monitor did for one episode in one tick.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Act {
    pub monitor: MonitorId,
    /// Ticks since the episode's central verdict, if it has had one.
    pub waited: Option<u32>,
    pub received: Vec<Message>,
    /// The obligation that it was left with. The monitors of the `hub` strategy have none.
    pub result: Option<Id>,
    pub sent: Option<Message>,
}

/// Everything that happened in one tick. Its ids are valid until the next.
#[derive(Clone, Debug, Default)]
pub struct Detail {
    /// The central monitor's state after the tick, unless it had already ended.
    pub central: Option<Id>,
    /// Oldest episode first.
    pub acts: Vec<Act>,
}

/// One tick in progress: the interface between the harness and a strategy's monitors.
pub struct Round<'a> {
    pub plan: &'a Plan,
    pub logic: &'a mut Logic,
    /// `None` in a closing round.
    pub event: Option<Props>,
    /// An episode starts with this tick.
    pub starts: bool,
    pub outcome: Outcome,
    pub detail: Option<&'a mut Detail>,
    pub wire: &'a mut Writer,
}

impl Round<'_> {
    /// Counts a message that goes on the bus.
    pub fn count(&mut self, message: &Message) {
        self.wire.clear();
        message.write(self.plan, self.logic, self.wire);
        self.outcome.sent += Traffic::message(self.wire.bits() as u64);
        self.outcome.senders |= message.from.bit();
    }
}
