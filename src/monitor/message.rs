//! What local monitors send each other.

use super::MonitorId;
use crate::logic::{Id, Props};

/// A message says nothing of its sender's state. Within one process its obligation is shared rather than copied;
/// [`Message::write`] gives the self-contained form, which a receiver needs only the formula to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Message {
    pub from: MonitorId,
    pub body: Body,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Body {
    /// For one monitor. `episode` counts the later episodes that are in flight.
    Obligation { to: MonitorId, episode: u32, obligation: Id },
    /// For all: which of the sender's propositions hold.
    Values(Props),
    /// For the hub: which of the sender's parts of the formula hold, by their places. Its inputs go with them.
    Parts { to: MonitorId, values: Props },
    /// For the owner of propositions that read the sender: the values of these inputs. They lie in the signals'
    /// inboxes, and never reach a monitor.
    Inputs { to: MonitorId, inputs: Props },
}

impl Message {
    /// The receiver, unless it is a broadcast.
    pub fn to(&self) -> Option<MonitorId> {
        match self.body {
            Body::Obligation { to, .. } | Body::Parts { to, .. } | Body::Inputs { to, .. } => Some(to),
            Body::Values(_) => None,
        }
    }

    pub fn obligation(&self) -> Option<Id> {
        if let Body::Obligation { obligation, .. } = self.body { Some(obligation) } else { None }
    }
}
