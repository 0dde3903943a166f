//! What the harness measures in one tick.

use std::ops::{AddAssign, Mul, Sub};

use smallvec::SmallVec;

use super::{Message, MonitorId, Plan};
use crate::logic::wire::Writer;
use crate::logic::{Id, Logic, OperatorSet, Props, Verdict};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Traffic {
    pub messages: u64,
    pub bits: u64,
}

impl Traffic {
    pub fn count(&mut self, bits: u64) {
        self.messages += 1;
        self.bits += bits;
    }
}

/// The traffic of a strategy, and of the two baselines over the same ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cost {
    pub local: Traffic,
    /// Every monitor reports every tick.
    pub central: Traffic,
    /// A monitor reports when one of its propositions changes.
    pub on_change: Traffic,
}

impl Cost {
    /// Combines two costs figure by figure.
    #[inline]
    pub fn zip(self, other: Cost, join: impl Fn(u64, u64) -> u64) -> Cost {
        let zip =
            |a: Traffic, b: Traffic| Traffic { messages: join(a.messages, b.messages), bits: join(a.bits, b.bits) };
        Cost {
            local: zip(self.local, other.local),
            central: zip(self.central, other.central),
            on_change: zip(self.on_change, other.on_change),
        }
    }
}

impl AddAssign for Cost {
    #[inline]
    fn add_assign(&mut self, other: Cost) {
        *self = self.zip(other, u64::wrapping_add);
    }
}

impl Sub for Cost {
    type Output = Cost;
    fn sub(self, other: Cost) -> Cost {
        self.zip(other, u64::saturating_sub)
    }
}

impl Mul<u64> for Cost {
    type Output = Cost;
    fn mul(self, times: u64) -> Cost {
        self.zip(self, |figure, _| figure.saturating_mul(times))
    }
}

/// A local monitor reached the verdict of an episode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Finding {
    pub verdict: Verdict,
    /// The first monitor, in priority order, to have it.
    pub by: MonitorId,
    /// Ticks since the central verdict.
    pub delay: u32,
}

/// The results of one tick or closing round. It holds no diagram, so it outlives the cache.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Outcome {
    /// What the central monitor decided at this tick.
    pub central: Verdict,
    /// The exact test has run out of budget in this episode.
    pub inexact: bool,
    pub started: OperatorSet,
    pub findings: SmallVec<[Finding; 2]>,
    pub cost: Cost,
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
    /// The obligation that it was left with.
    pub result: Id,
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
        self.outcome.cost.local.count(self.wire.bits() as u64);
        self.outcome.senders |= message.from.bit();
    }
}
