//! Who knows what of a property: propositions, and the inputs of those that read several components.

use super::{Body, Message, MonitorId, Traffic};
use crate::logic::wire::width;
use crate::logic::{Prop, Props};

/// A value that one component hands to a proposition which reads more than its owner's log.
#[derive(Clone, Debug)]
pub struct Input {
    pub from: MonitorId,
    pub bits: u64,
    /// The owners of the propositions that read it.
    pub readers: Vec<MonitorId>,
}

/// The components that take part in a property. The local monitors come first, and then those that only give inputs.
#[derive(Clone, Debug, Default)]
pub struct Parties {
    pub count: usize,
    /// The propositions that are made of inputs.
    pub across: Props,
    /// At most as many as a [`Props`] holds, so that one can say which have changed.
    pub inputs: Vec<Input>,
}

/// All the inputs that one component sends to one owner, which go in one message.
#[derive(Clone, Debug)]
pub struct Link {
    pub message: Message,
    pub inputs: Props,
    pub size: Traffic,
}

impl Parties {
    /// Local monitors whose propositions read their own logs only.
    pub fn alone(monitors: usize) -> Parties {
        Parties { count: monitors, ..Parties::default() }
    }

    pub fn all(&self) -> impl Iterator<Item = MonitorId> + use<> {
        (0..=u8::MAX).take(self.count).map(MonitorId)
    }

    pub fn inputs_where(&self, wanted: impl Fn(&Input) -> bool) -> Props {
        self.inputs.iter().zip(0..=u8::MAX).filter(|(input, _)| wanted(input)).map(|(_, place)| Prop(place)).collect()
    }

    pub fn bits_of(&self, inputs: Props) -> u64 {
        inputs.iter().map(|place| self.inputs[place.index()].bits).sum()
    }

    /// The bits of a sender's or a receiver's index.
    pub fn address_bits(&self) -> u64 {
        width(self.count).into()
    }

    /// How inputs reach the owners under `paper`, `token` and `quiet`.
    pub fn links(&self) -> Vec<Link> {
        let mut pairs: Vec<_> =
            self.inputs.iter().flat_map(|input| input.readers.iter().map(|&to| (input.from, to))).collect();
        pairs.retain(|(from, to)| from != to);
        pairs.sort_unstable();
        pairs.dedup();
        let link = |(from, to)| {
            let inputs = self.inputs_where(|input| input.from == from && input.readers.contains(&to));
            let size = Traffic::message(2 * self.address_bits() + self.bits_of(inputs));
            Link { message: Message { from, body: Body::Inputs { to, inputs } }, inputs, size }
        };
        pairs.into_iter().map(link).collect()
    }
}
