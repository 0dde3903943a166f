//! What an observer has heard from the nodes of a run on a bus.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::logic::Verdict;
use crate::monitor::{MonitorId, Traffic};
use crate::spec::ComponentId;
use crate::units::{Nanos, Tick};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct BusStatus {
    /// The run and its server, in words.
    pub name: String,
    pub server: String,
    pub run: String,
    pub has_reference: bool,
    /// What the run cannot begin or go on without.
    pub waiting_for: Option<String>,
    /// Every node has done its part, and none was given up.
    pub is_whole: bool,
    pub nodes: Vec<NodeStatus>,
    /// In the order of the spec.
    pub properties: Vec<Told>,
}

impl BusStatus {
    /// Whether the node of one of these components is lost.
    pub fn has_lost(&self, components: &[ComponentId]) -> bool {
        let mut lost = self.nodes.iter().filter(|node| node.state == NodeState::Lost);
        lost.any(|node| node.components.iter().any(|id| components.contains(id)))
    }

    pub fn bytes(&self) -> Bytes {
        self.nodes.iter().fold(Bytes::default(), |all, NodeStatus { bytes, .. }| Bytes {
            messages: all.messages + bytes.messages,
            monitors: all.monitors + bytes.monitors,
            reference: all.reference + bytes.reference,
            timekeeping: all.timekeeping + bytes.timekeeping,
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NodeStatus {
    pub components: Vec<ComponentId>,
    pub state: NodeState,
    /// The ticks that it has closed, and by how many its logs or its monitors are behind the furthest node.
    pub closed: Tick,
    pub behind: u64,
    pub bytes: Bytes,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum NodeState {
    #[default]
    Awaited,
    Running,
    Lost,
    Ended,
}

/// What a node has published: the number of NATS messages, and their bytes by what they are for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Bytes {
    pub messages: u64,
    pub monitors: u64,
    pub reference: u64,
    /// With the envelopes, and the health of the logs.
    pub timekeeping: u64,
}

/// A monitor had one verdict on each of some ticks, `delay` ticks after each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Verdicts {
    pub verdict: Verdict,
    pub first: Tick,
    pub last: Tick,
    pub by: MonitorId,
    pub delay: u64,
}

/// A message of a strategy. With no receiver it is for all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sent {
    pub tick: Tick,
    pub from: MonitorId,
    pub to: Option<MonitorId>,
    pub bits: u64,
}

/// What the nodes' own monitors have found of one property.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Told {
    pub start: Option<Tick>,
    pub checked: Tick,
    pub is_final: bool,
    /// From this tick on it cannot be checked, since a node is lost.
    pub unsure_from: Option<Tick>,
    pub first: Option<Verdicts>,
    /// The ticks with a violation, and the last with any verdict.
    pub violations: u64,
    latest: Option<Tick>,
    /// The strategy's messages, and in rounds those that carry inputs.
    pub sent: Traffic,
    pub inputs: Traffic,
    /// The first messages.
    pub messages: Vec<Sent>,
    /// The first incidents, each with its delay in wall time.
    pub listed: Vec<(Verdicts, Option<Nanos>)>,
    /// How many incidents had each such delay, to two digits.
    wall_delays: BTreeMap<Nanos, u64>,
}

impl Told {
    /// All that its monitors have sent, inputs included.
    pub fn traffic(&self) -> Traffic {
        let mut all = self.sent;
        all += self.inputs;
        all
    }

    pub fn add(&mut self, run: Verdicts, wall_delay: Option<Nanos>, room: usize) {
        self.first.get_or_insert(run);
        self.violations += if run.verdict == Verdict::Violated { run.last - run.first + 1 } else { 0 };
        if self.latest.replace(run.last).is_some_and(|latest| latest + 1 == run.first) {
            return;
        }
        if self.listed.len() < room {
            self.listed.push((run, wall_delay));
        }
        if let Some(delay) = wall_delay {
            *self.wall_delays.entry(to_two_digits(delay)).or_default() += 1;
        }
    }

    /// The median and the longest delay in wall time.
    pub fn wall_delay(&self) -> Option<(Nanos, Nanos)> {
        let count = self.wall_delays.values().sum::<u64>();
        let mut below = 0;
        let median = self.wall_delays.iter().find(|(_, times)| {
            below += **times;
            2 * below >= count
        });
        Some((*median?.0, *self.wall_delays.last_key_value()?.0))
    }
}

/// A delay in wall time as it is counted and shown.
pub fn to_two_digits(Nanos(delay): Nanos) -> Nanos {
    let precision = 10i64.pow(delay.max(1).ilog10().saturating_sub(1));
    Nanos(delay.saturating_add(precision / 2) / precision * precision)
}
