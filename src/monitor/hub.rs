//! The `hub` strategy. One monitor runs the demand engine, and the others tell it when their parts of the formula
//! change.
//!
//! Those parts are all that the engine can see of another component, so the hub knows at each tick what a central
//! engine knew at the tick before. One process therefore runs the engine once, for both.

use super::{Body, Cost, Finding, Message, MonitorId, Traffic};
use crate::logic::wire::width;
use crate::logic::{Formula, MAX_PROPS, Predicate, Prop, Props, Unary, Verdict, deep};

/// Who evaluates what.
#[derive(Debug)]
pub struct Hub {
    pub id: MonitorId,
    /// By monitor: its largest subformulae with no future operator and no proposition of another. The hub has none.
    parts: Vec<Vec<Predicate>>,
    owns: Vec<Props>,
}

impl Hub {
    pub fn new(formula: &Formula, owns: &[Props]) -> Hub {
        let most = owns.iter().map(Props::len).max();
        let hub = owns.iter().position(|own| Some(own.len()) == most).unwrap_or(0);
        let parts_of = |(monitor, &own): (usize, &Props)| {
            let mut parts = Vec::new();
            if monitor != hub {
                collect_parts(formula, own, &mut parts);
            }
            if parts.len() > MAX_PROPS {
                parts = own.iter().map(Formula::Prop).collect();
            }
            parts.into_iter().map(Predicate::new).collect()
        };
        Hub { id: MonitorId(hub as u8), parts: owns.iter().enumerate().map(parts_of).collect(), owns: owns.to_vec() }
    }

    /// How the hub reaches a verdict of the demand engine. A message takes a tick.
    pub fn finding(&self, verdict: Verdict) -> Finding {
        Finding { verdict, by: self.id, delay: u64::from(self.owns.len() > 1) }
    }

    pub fn parts(&self, monitor: MonitorId) -> impl ExactSizeIterator<Item = &Formula> {
        self.parts[monitor.index()].iter().map(Predicate::formula)
    }

    /// Which of a monitor's parts hold, by their places.
    #[inline]
    fn values(&self, monitor: usize, event: &Props) -> Props {
        let mut values = Props::NONE;
        for (part, place) in self.parts[monitor].iter().zip(0..=u8::MAX) {
            values.set(Prop(place), part.holds(event));
        }
        values
    }

    /// The messages of a tick with `event`, after one with `before`.
    pub fn messages(&self, before: Option<Props>, event: Props) -> impl Iterator<Item = Message> {
        (0..self.parts.len()).filter_map(move |monitor| {
            let values = self.values(monitor, &event);
            let is_news = before.is_none_or(|before| self.values(monitor, &before) != values);
            let message = Message { from: MonitorId(monitor as u8), body: Body::Parts { to: self.id, values } };
            (is_news && !self.parts[monitor].is_empty()).then_some(message)
        })
    }
}

/// Adds the largest subformulae that a monitor with the propositions `own` can evaluate by itself.
fn collect_parts(formula: &Formula, own: Props, parts: &mut Vec<Formula>) {
    let is_own = |part: &&Formula| part.is_present() && (part.props() & !own).is_empty();
    let mut add = |mut part: &Formula| {
        // A part and its negation change together.
        while let Formula::Unary(Unary::Not, operand) = part {
            part = operand;
        }
        if !part.props().is_empty() && !parts.contains(part) {
            parts.push(part.clone());
        }
    };
    if is_own(&formula) || (formula.props() & own).is_empty() {
        return if is_own(&formula) {
            add(formula)
        };
    }
    let (mine, rest): (Vec<&Formula>, Vec<&Formula>) = formula.operands().into_iter().partition(is_own);
    // Brackets around a component's own operands of an `and` or an `or` would change nothing else.
    match formula {
        Formula::And(_) if mine.len() > 1 => add(&Formula::And(mine.into_iter().cloned().collect())),
        Formula::Or(_) if mine.len() > 1 => add(&Formula::Or(mine.into_iter().cloned().collect())),
        _ => mine.into_iter().for_each(add),
    }
    deep(|| rest.into_iter().for_each(|operand| collect_parts(operand, own, parts)));
}

/// Counts what the `hub` strategy sends, and the two baselines of every strategy.
#[derive(Clone)]
pub struct HubTraffic {
    senders: Vec<Sender>,
    latest: Option<Props>,
    ticks: u64,
}

#[derive(Clone)]
struct Sender {
    owns: Props,
    /// How often its propositions have changed, the first tick included. Each time costs the baseline a `report`.
    changes: u64,
    report: Traffic,
    parts: Parts,
    message: Traffic,
    /// How many messages it had sent when that was last asked.
    asked_at: u64,
}

/// How a monitor's messages to the hub are counted.
#[derive(Clone)]
enum Parts {
    /// It is the hub.
    None,
    /// Its parts are its propositions, so it sends at each change.
    Plain,
    Compound {
        said: Props,
        sent: u64,
    },
}

impl Sender {
    fn sent(&self) -> u64 {
        match self.parts {
            Parts::None => 0,
            Parts::Plain => self.changes,
            Parts::Compound { sent, .. } => sent,
        }
    }
}

impl HubTraffic {
    pub fn new(hub: &Hub) -> HubTraffic {
        let sized = |values: usize| Traffic::message(u64::from(width(hub.owns.len())) + values as u64);
        let sender = |(parts, &owns): (&Vec<Predicate>, &Props)| Sender {
            owns,
            changes: 0,
            report: sized(owns.len()),
            parts: match parts.iter().all(|part| matches!(part.formula(), Formula::Prop(_))) {
                _ if parts.is_empty() => Parts::None,
                true if parts.len() == owns.len() => Parts::Plain,
                _ => Parts::Compound { said: Props::NONE, sent: 0 },
            },
            message: sized(parts.len()),
            asked_at: 0,
        };
        HubTraffic { senders: hub.parts.iter().zip(&hub.owns).map(sender).collect(), latest: None, ticks: 0 }
    }

    /// Counts `ticks` ticks of one event.
    #[inline]
    pub fn count(&mut self, hub: &Hub, event: &Props, ticks: u64) {
        self.ticks += ticks;
        let before = self.latest.replace(*event);
        let (is_first, changed) = (before.is_none(), before.unwrap_or_default() ^ *event);
        if changed.is_empty() && !is_first {
            return;
        }
        // Sums in place of branches, since dense logs make these hard to predict.
        for (monitor, sender) in self.senders.iter_mut().enumerate() {
            sender.changes += u64::from(is_first | !(changed & sender.owns).is_empty());
            if let Parts::Compound { said, sent } = &mut sender.parts {
                let values = hub.values(monitor, event);
                *sent += u64::from(is_first | (std::mem::replace(said, values) != values));
            }
        }
    }

    /// How many ticks it has counted.
    pub fn ticks(&self) -> u64 {
        self.ticks
    }

    /// The event of the latest tick that was counted.
    pub fn latest(&self) -> Option<Props> {
        self.latest
    }

    /// The [`MonitorId::bit`] of each monitor that has sent since the last call.
    pub fn take_senders(&mut self) -> u64 {
        let mut all = 0;
        for (sender, monitor) in self.senders.iter_mut().zip(0..=u8::MAX) {
            let sent = sender.sent();
            all |= MonitorId(monitor).bit() * u64::from(std::mem::replace(&mut sender.asked_at, sent) != sent);
        }
        all
    }

    /// The most in one tick, which is the first, when all send.
    pub fn peak(&self) -> Traffic {
        let mut peak = Traffic::default();
        for sender in self.senders.iter().filter(|sender| sender.sent() > 0) {
            peak += sender.message;
        }
        peak
    }

    pub fn cost(&self) -> Cost {
        self.cost_without(0)
    }

    /// The cost of all but the last `ticks` ticks, in which nothing changed.
    pub fn cost_without(&self, ticks: u64) -> Cost {
        let mut cost = Cost::default();
        for sender in &self.senders {
            cost.local += sender.message * sender.sent();
            cost.central += sender.report * (self.ticks - ticks);
            cost.on_change += sender.report * sender.changes;
        }
        cost
    }
}
