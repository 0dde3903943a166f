//! What each monitor saw, received, held and sent at one tick.

use std::ops::Range;

use super::{Overlay, Ui};
use crate::logic::{Id, Past, Props, Verdict};
use crate::monitor::{Body, Message, MonitorId};
use crate::report::words::{Messages, literals};
use crate::run::history::Replayed;
use crate::spec::{Property, Spec};
use crate::units::Tick;

/// The most turns of one monitor, and obligations received in one turn, that are spelt out.
const MAX_SHOWN: usize = 6;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Moment {
    /// The property was being monitored, or the closing rounds were running.
    pub monitored: bool,
    /// By local monitor.
    pub panes: Vec<Pane>,
    pub central: Pane,
    /// The messages sent.
    pub messages: Vec<SentMessage>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pane {
    /// Its propositions, with `¬` on those that are false. Empty in a closing round.
    pub sees: Vec<String>,
    /// One for each episode that it worked on, oldest first.
    pub turns: Vec<Turn>,
    pub hidden_turns: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Turn {
    /// The tick of the episode's central verdict, if it has had one.
    pub decided: Option<Tick>,
    pub received: Vec<(MonitorId, String)>,
    pub hidden_received: usize,
    pub verdict: Verdict,
    /// What it was left with, unless that is a verdict. The monitors of `hub` have none.
    pub obligation: Option<String>,
    /// An index into [`Moment::messages`].
    pub sent: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SentMessage {
    pub from: MonitorId,
    /// `None` for a broadcast.
    pub to: Option<MonitorId>,
    /// It only carries inputs to the owner of a proposition.
    pub is_inputs: bool,
    /// Empty for an obligation that is not the chosen message.
    pub text: String,
    pub bits: u64,
    /// The tick of its oldest facts, and each of them with its owner.
    pub oldest: Tick,
    pub urgent: Vec<(String, MonitorId)>,
}

impl Moment {
    /// A large obligation takes time to factor, so only those of the `visible` monitors and the chosen message are
    /// spelt out.
    pub fn new(seen: Replayed, spec: &Spec, property: &Property, ui: &Ui, visible: Range<usize>) -> Moment {
        let Replayed { tick, event, inputs, outcome, detail, machine } = seen;
        let notation = property.notation(spec.timing.tick);
        let plan = machine.plan().clone();
        let sees = |props: Props| event.map(|event| literals(&property.names, props, event)).unwrap_or_default();
        let mut moment = Moment { monitored: true, ..Moment::default() };
        moment.panes =
            plan.parties.all().map(|monitor| Pane { sees: sees(plan.owned_by(monitor)), ..Pane::default() }).collect();
        moment.central.sees = sees(Props::first(property.props.len()));
        for act in &detail.acts {
            let sent = moment.messages.len();
            let pane = &mut moment.panes[act.monitor.index()];
            let spelt = visible.contains(&act.monitor.index()) && pane.turns.len() < MAX_SHOWN;
            let measured = act
                .sent
                .map(|message| (message, machine.bits(&message), machine.most_urgent(act.result.unwrap_or(Id::TRUE))));
            let past = |at: Tick| if ui.paper_notation { Past::Paper } else { Past::At(at.back(plan.lag())) };
            let spelling = Messages { spec, property, plan: &plan, logic: Some(machine.logic()) };
            let text = |message: &Message, at: Tick| spelling.text(message, past(at), inputs[usize::from(at < tick)]);
            let by_hub = outcome
                .findings
                .iter()
                .find(|finding| finding.by == act.monitor && act.waited.is_some())
                .map(|finding| finding.verdict);
            if spelt {
                pane.turns.push(Turn {
                    decided: act.waited.map(|waited| tick.back(waited.into())),
                    received: act
                        .received
                        .iter()
                        .take(MAX_SHOWN)
                        .map(|message| (message.from, text(message, tick.back(1))))
                        .collect(),
                    hidden_received: act.received.len().saturating_sub(MAX_SHOWN),
                    verdict: act.result.map(Id::verdict).or(by_hub).unwrap_or_default(),
                    obligation: act
                        .result
                        .filter(|id| !id.is_constant())
                        .map(|id| machine.logic().show(id, notation, past(tick))),
                    sent: act.sent.map(|_| sent),
                });
            } else {
                pane.hidden_turns += 1;
            }
            let Some((message, bits, urgent)) = measured else { continue };
            let owned = |prop: crate::logic::Prop| {
                Some((property.names[prop.index()].clone(), plan.first_owner(Props::from_iter([prop]))?))
            };
            moment.messages.push(SentMessage {
                from: message.from,
                to: message.to(),
                is_inputs: matches!(message.body, Body::Inputs { .. }),
                text: if message.obligation().is_none() || ui.overlay == Overlay::Message(sent) {
                    text(&message, tick)
                } else {
                    String::new()
                },
                bits,
                oldest: tick
                    .back(plan.lag())
                    .back(act.result.and_then(|id| machine.logic().urgency(id)).unwrap_or(0).into()),
                urgent: urgent.iter().filter_map(owned).collect(),
            });
        }
        let central = |state: Id| {
            let obligation = machine.logic().show(state, notation, Past::Paper);
            Turn { verdict: state.verdict(), obligation: Some(obligation), ..Turn::default() }
        };
        moment.central.turns.extend(detail.central.map(central));
        moment
    }
}
