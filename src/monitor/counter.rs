//! Counts the messages that follow from the signals alone: those of `hub`, the inputs of the other strategies, and
//! the two baselines.

use super::hub::Share;
use super::{Cost, MonitorId, Plan, Traffic};
use crate::logic::strip::Strip;
use crate::logic::{Formula, Props};

#[derive(Clone)]
pub struct Counter {
    plan: Plan,
    /// By party.
    senders: Vec<Sender>,
    latest: Option<Props>,
    ticks: u64,
    /// The inputs sent to their owners: in all, and at the first of the latest ticks that were counted.
    inputs: Traffic,
    pub latest_inputs: Traffic,
    /// The [`MonitorId::bit`] of each party that has sent inputs since this was last cleared.
    pub input_senders: u64,
}

#[derive(Clone)]
struct Sender {
    /// How often its propositions or inputs have changed, the first tick included.
    changes: u64,
    /// What it last told the hub and how often it has, unless its parts are its propositions and it tells every change.
    compound: Option<(Props, u64)>,
    /// How many messages it had sent when that was last asked.
    asked_at: u64,
}

impl Sender {
    fn new(share: &Share) -> Sender {
        let are_props = share.parts.iter().all(|part| matches!(part.formula(), Formula::Prop(_)));
        let is_plain = share.parts.is_empty() || (are_props && share.parts.len() == share.props.len());
        Sender { changes: 0, compound: (!is_plain).then_some((Props::NONE, 0)), asked_at: 0 }
    }

    fn sent(&self, share: &Share) -> Traffic {
        share.message * self.compound.map_or(self.changes, |compound| compound.1)
    }
}

impl Counter {
    pub fn new(plan: &Plan) -> Counter {
        Counter {
            senders: plan.hub.shares.iter().map(Sender::new).collect(),
            plan: plan.clone(),
            latest: None,
            ticks: 0,
            inputs: Traffic::default(),
            latest_inputs: Traffic::default(),
            input_senders: 0,
        }
    }

    /// Counts `ticks` ticks of one event, at the first of which these inputs have changed.
    #[inline]
    pub fn count(&mut self, event: &Props, changed_inputs: &Props, ticks: u64) {
        self.ticks += ticks;
        let before = self.latest.replace(*event);
        let is_first = before.is_none();
        let changed = before.unwrap_or_default() ^ *event;
        if !self.plan.links.is_empty() {
            self.count_inputs(changed_inputs);
        }
        if (changed | *changed_inputs).is_empty() && !is_first {
            return;
        }
        // Sums in place of branches, since dense logs make these hard to predict.
        for (sender, share) in self.senders.iter_mut().zip(&self.plan.hub.shares) {
            let new_inputs = *changed_inputs & share.inputs;
            sender.changes += u64::from(is_first | !(changed & share.props | new_inputs).is_empty());
            if let Some((said, sent)) = &mut sender.compound {
                let values = share.values(event);
                *sent += u64::from(is_first | (std::mem::replace(said, values) != values) | !new_inputs.is_empty());
            }
        }
    }

    /// Counts ticks that follow one which it has counted, and that change no input.
    pub fn count_strip(&mut self, strip: &Strip) {
        let last = strip.event(strip.len - 1);
        let count = |changed: &dyn Fn(i64) -> u64| {
            strip.words().map(|at| u64::from((changed(at) & strip.mask(at)).count_ones())).sum::<u64>()
        };
        for (sender, share) in self.senders.iter_mut().zip(&self.plan.hub.shares) {
            let props: Vec<_> = share.props.iter().collect();
            sender.changes +=
                count(&|at| props.iter().fold(0, |any, &prop| any | strip.word(prop, at) ^ strip.word(prop, at - 1)));
            if let Some((said, sent)) = &mut sender.compound {
                let parts = || share.parts.iter().map(|part| part.formula());
                *sent +=
                    count(&|at| parts().fold(0, |any, part| any | strip.truths(part, at) ^ strip.truths(part, at - 1)));
                *said = share.values(&last);
            }
        }
        self.ticks += strip.len as u64;
        self.latest = Some(last);
    }

    fn count_inputs(&mut self, changed: &Props) {
        self.latest_inputs = Traffic::default();
        for link in self.plan.links.iter().filter(|link| !(link.inputs & *changed).is_empty()) {
            self.latest_inputs += link.size;
            self.input_senders |= link.message.from.bit();
        }
        self.inputs += self.latest_inputs;
    }

    /// How many ticks it has counted.
    pub fn ticks(&self) -> u64 {
        self.ticks
    }

    /// The event of the latest tick that was counted.
    pub fn latest(&self) -> Option<Props> {
        self.latest
    }

    /// The [`MonitorId::bit`] of each party that has sent to the hub since the last call.
    pub fn take_hub_senders(&mut self) -> u64 {
        let mut all = 0;
        for ((sender, share), party) in self.senders.iter_mut().zip(&self.plan.hub.shares).zip(0..=u8::MAX) {
            let sent = sender.sent(share).messages;
            all |= MonitorId(party).bit() * u64::from(std::mem::replace(&mut sender.asked_at, sent) != sent);
        }
        all
    }

    /// The most that is sent to the hub in one tick, which is the first, when all send.
    pub fn hub_peak(&self) -> Traffic {
        let mut peak = Traffic::default();
        for share in &self.plan.hub.shares {
            peak += share.message * self.ticks.min(1);
        }
        peak
    }

    pub fn hub_cost(&self) -> Cost {
        let mut cost = Cost { local: Traffic::default(), ..self.input_cost(0) };
        for (sender, share) in self.senders.iter().zip(&self.plan.hub.shares) {
            cost.local += sender.sent(share);
        }
        cost
    }

    /// The baselines and the inputs of the other strategies, but for the last `left_out` ticks, in which nothing
    /// changed.
    pub fn input_cost(&self, left_out: u64) -> Cost {
        let mut cost = Cost { local: self.inputs, ..Cost::default() };
        for (sender, share) in self.senders.iter().zip(&self.plan.hub.shares) {
            cost.central += share.report * (self.ticks - left_out);
            cost.on_change += share.report * sender.changes;
        }
        cost
    }
}
