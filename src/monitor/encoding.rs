//! What a message carries under a plan, and its form on the wire.

use super::{Body, Message, MonitorId, Plan, Strategy};
use crate::logic::wire::{Reader, Writer, width};
use crate::logic::{Logic, Props};

impl Message {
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
