//! The `hub` strategy. One monitor runs the demand engine, and the others tell it when their parts of the formula
//! change.
//!
//! Those parts are all that the engine can see of another component, so the hub knows at each tick what a central
//! engine knew at the tick before. One process therefore runs the engine once, for both.

use super::{Body, Finding, Message, MonitorId, Parties, Traffic};
use crate::logic::{Formula, MAX_PROPS, PartialEvent, Predicate, Prop, Props, Unary, Verdict, deep};

/// Who evaluates what.
#[derive(Debug)]
pub struct Hub {
    pub id: MonitorId,
    pub(super) shares: Vec<Share>,
}

/// What one party knows by itself.
#[derive(Debug)]
pub(super) struct Share {
    /// Its propositions, but for those that are made of inputs; and the inputs that it gives.
    pub props: Props,
    pub inputs: Props,
    /// Its largest subformulae with no future operator and no other proposition. The hub has none.
    pub parts: Vec<Predicate>,
    /// The size of its message to the hub, and to a central monitor; nothing if it never sends one.
    pub message: Traffic,
    pub report: Traffic,
}

impl Share {
    /// Which of its parts hold, by their places.
    #[inline]
    pub fn values(&self, event: &Props) -> Props {
        let mut values = Props::NONE;
        for (part, place) in self.parts.iter().zip(0..=u8::MAX) {
            values.set(Prop(place), part.holds(event));
        }
        values
    }
}

impl Hub {
    pub fn new(formula: &Formula, owns: &[Props], parties: &Parties) -> Hub {
        let most = owns.iter().map(Props::len).max();
        let hub = MonitorId(owns.iter().position(|own| Some(own.len()) == most).unwrap_or(0) as u8);
        let share = |party: MonitorId| {
            let props = owns.get(party.index()).copied().unwrap_or_default() & !parties.across;
            let inputs = parties.inputs_where(|input| input.from == party);
            let mut parts = Vec::new();
            if party != hub {
                collect_parts(formula, props, &mut parts);
            }
            if parts.len() > MAX_PROPS {
                parts = props.iter().map(Formula::Prop).collect();
            }
            let has_news = !(props.is_empty() && inputs.is_empty());
            let sized = |flags: usize, is_sent: bool| {
                Traffic::message(parties.address_bits() + flags as u64 + parties.bits_of(inputs)) * u64::from(is_sent)
            };
            let message = sized(parts.len(), party != hub && !(parts.is_empty() && inputs.is_empty()));
            let report = sized(props.len(), has_news || parties.count == 1);
            Share { props, inputs, parts: parts.into_iter().map(Predicate::new).collect(), message, report }
        };
        Hub { id: hub, shares: parties.all().map(share).collect() }
    }

    /// How the hub reaches a verdict of the demand engine. A message takes a tick.
    pub fn finding(&self, verdict: Verdict) -> Finding {
        Finding { verdict, by: self.id, delay: u64::from(self.shares.len() > 1) }
    }

    pub fn parts(&self, monitor: MonitorId) -> impl ExactSizeIterator<Item = &Formula> {
        self.shares[monitor.index()].parts.iter().map(Predicate::formula)
    }

    /// The propositions that a party knows by itself.
    pub fn known_to(&self, party: MonitorId) -> Props {
        self.shares[party.index()].props
    }

    pub fn inputs_of(&self, party: MonitorId) -> Props {
        self.shares[party.index()].inputs
    }

    /// Which of a party's parts hold, by their places.
    pub fn values(&self, party: MonitorId, event: &Props) -> Props {
        self.shares[party.index()].values(event)
    }

    /// The formula as the hub sees it, with a proposition standing in for each part of another party; and by party,
    /// those propositions. `None` if there are too many.
    pub fn view(&self, formula: &Formula, across: Props) -> Option<(Formula, Vec<Vec<Prop>>)> {
        let mut free = (!(across | self.known_to(self.id))).iter();
        let stand_ins = self.shares.iter().map(|share| share.parts.iter().map(|_| free.next()).collect());
        let stand_ins: Vec<Vec<Prop>> = stand_ins.collect::<Option<_>>()?;
        Some((self.replace_parts(formula, &stand_ins), stand_ins))
    }

    fn replace_parts(&self, formula: &Formula, stand_ins: &[Vec<Prop>]) -> Formula {
        let stand_in = |part: &Formula| {
            let mut all = self.shares.iter().zip(stand_ins).flat_map(|(share, props)| share.parts.iter().zip(props));
            let (_, prop) = all.find(|(known, _)| known.formula() == part)?;
            // What a part is whatever its propositions are, the hub knows before it is told.
            Some(part.truth(&PartialEvent::BLIND).map_or(Formula::Prop(*prop), Formula::Const))
        };
        let inner = |operand: &Formula| deep(|| self.replace_parts(operand, stand_ins));
        let grouped = |operands: &[Formula], join: fn(Vec<Formula>) -> Formula| {
            let (mut rest, mut replaced) = (operands.to_vec(), Vec::new());
            for share in &self.shares {
                let is_own = |operand: &Formula| is_part(operand, share.props);
                if let Some(group) =
                    stand_in(&join(operands.iter().filter(|operand| is_own(operand)).cloned().collect()))
                {
                    rest.retain(|operand| !is_own(operand));
                    replaced.push(group);
                }
            }
            join(rest.iter().map(inner).chain(replaced).collect())
        };
        stand_in(formula).unwrap_or_else(|| match formula {
            Formula::Const(_) | Formula::Prop(_) => formula.clone(),
            Formula::Unary(operator, operand) => Formula::unary(*operator, inner(operand)),
            Formula::Binary(operator, left, right) => Formula::binary(*operator, inner(left), inner(right)),
            Formula::And(operands) => grouped(operands, Formula::And),
            Formula::Or(operands) => grouped(operands, Formula::Or),
        })
    }

    pub fn message_size(&self, from: MonitorId) -> Traffic {
        self.shares[from.index()].message
    }

    /// The messages of a tick with `event` and these `changed` inputs, after one with `before`.
    pub fn messages(&self, before: Option<Props>, event: Props, changed: Props) -> impl Iterator<Item = Message> {
        self.shares.iter().zip(0..=u8::MAX).filter_map(move |(share, party)| {
            let values = share.values(&event);
            let is_news =
                before.is_none_or(|before| share.values(&before) != values) || !(changed & share.inputs).is_empty();
            let message = Message { from: MonitorId(party), body: Body::Parts { to: self.id, values } };
            (is_news && share.message.messages > 0).then_some(message)
        })
    }
}

fn is_part(formula: &Formula, own: Props) -> bool {
    formula.is_present() && (formula.props() & !own).is_empty()
}

/// Adds the largest subformulae that a monitor with the propositions `own` can evaluate by itself.
fn collect_parts(formula: &Formula, own: Props, parts: &mut Vec<Formula>) {
    let is_own = |part: &&Formula| is_part(part, own);
    let mut add = |mut part: &Formula| {
        // A part and its negation change together.
        while let Formula::Unary(Unary::Not, operand) = part {
            part = operand;
        }
        if !part.props().is_empty() && !parts.contains(part) {
            parts.push(part.clone());
        }
    };
    if is_own(&formula) {
        return add(formula);
    }
    if (formula.props() & own).is_empty() {
        return;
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
