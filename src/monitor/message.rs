//! What local monitors send each other, and its form on the wire.

use super::{MonitorId, Plan, Strategy};
use crate::logic::wire::{Reader, Writer, width};
use crate::logic::{Id, Logic, Props};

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

    /// The inputs whose values it carries.
    pub fn inputs(&self, plan: &Plan) -> Props {
        match self.body {
            Body::Inputs { inputs, .. } => inputs,
            Body::Parts { .. } => plan.parties.inputs_where(|input| input.from == self.from),
            Body::Obligation { .. } | Body::Values(_) => Props::NONE,
        }
    }

    /// All but the values of inputs.
    pub fn write(&self, plan: &Plan, logic: &mut Logic, out: &mut Writer) {
        let address = width(plan.owns.len());
        out.fixed(self.from.0.into(), address);
        match self.body {
            Body::Obligation { to, episode, obligation } => {
                out.fixed(to.0.into(), address);
                out.number(episode);
                logic.write(obligation, out);
            }
            Body::Values(values) => out.values(plan.owned_by(self.from), values),
            Body::Inputs { to, .. } => out.fixed(to.0.into(), address),
            Body::Parts { values, .. } => out.values(Props::first(plan.hub.parts(self.from).len()), values),
        }
    }

    pub fn read(plan: &Plan, logic: &mut Logic, input: &mut Reader) -> Option<Message> {
        let address = |input: &mut Reader| Some(MonitorId(input.index(plan.owns.len())? as u8));
        let from = address(input)?;
        let body = match plan.strategy {
            Strategy::Quiet => Body::Values(input.values(plan.owned_by(from))?),
            Strategy::Hub => {
                Body::Parts { to: plan.hub.id, values: input.values(Props::first(plan.hub.parts(from).len()))? }
            }
            Strategy::Paper | Strategy::Token => {
                Body::Obligation { to: address(input)?, episode: input.number()?, obligation: logic.read(input)? }
            }
        };
        Some(Message { from, body })
    }
}
