//! What each monitor saw, received, held and sent at one tick.

use std::ops::Range;

use super::{Overlay, Ui};
use crate::logic::{Id, Past, Props, Verdict};
use crate::monitor::{Body, Message, MonitorId};
use crate::report::events::literals;
use crate::run::history::Replayed;
use crate::spec::Property;
use crate::units::{Nanos, Tick};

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
    pub letters: Vec<Letter>,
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
    /// What it was left with, unless that is a verdict.
    pub obligation: String,
    /// An index into [`Moment::letters`].
    pub sent: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Letter {
    pub from: MonitorId,
    /// `None` for a broadcast.
    pub to: Option<MonitorId>,
    /// Empty for an obligation that is not the chosen message.
    pub text: String,
    pub bits: usize,
    /// The tick of its oldest facts, and each of them with its owner.
    pub oldest: Tick,
    pub urgent: Vec<(String, MonitorId)>,
}

impl Moment {
    /// A large obligation takes time to factor, so only those of the `visible` monitors and the chosen message are
    /// spelt out.
    pub fn new(
        seen: Replayed,
        property: &Property,
        tick_length: Option<Nanos>,
        ui: &Ui,
        visible: Range<usize>,
    ) -> Moment {
        let Replayed { tick, event, detail, machine, .. } = seen;
        let plan = machine.plan().clone();
        let sees = |props: Props| event.map(|event| literals(property, props, event)).unwrap_or_default();
        let mut moment = Moment { monitored: true, ..Moment::default() };
        moment.panes =
            plan.monitors().map(|monitor| Pane { sees: sees(plan.owned_by(monitor)), ..Pane::default() }).collect();
        moment.central.sees = sees(Props::first(property.props.len()));
        for act in &detail.acts {
            let letter = moment.letters.len();
            let pane = &mut moment.panes[act.monitor.index()];
            let spelt = visible.contains(&act.monitor.index()) && pane.turns.len() < MAX_SHOWN;
            let measured = act.sent.map(|message| (message, machine.bits(&message), machine.most_urgent(act.result)));
            let show = |id: Id, at: Tick| {
                machine.logic().show(
                    id,
                    property.notation(tick_length),
                    if ui.paper_notation { Past::Paper } else { Past::At(at) },
                )
            };
            let text = |message: &Message, at: Tick| match message.body {
                Body::Obligation { obligation, .. } => show(obligation, at),
                Body::Values(values) => literals(property, plan.owned_by(message.from), values).join(" ∧ "),
            };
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
                    verdict: act.result.verdict(),
                    obligation: if act.result.is_constant() { String::new() } else { show(act.result, tick) },
                    sent: act.sent.map(|_| letter),
                });
            } else {
                pane.hidden_turns += 1;
            }
            let Some((message, bits, urgent)) = measured else { continue };
            let owned = |prop: crate::logic::Prop| {
                Some((property.names[prop.index()].clone(), plan.first_owner(Props::from_iter([prop]))?))
            };
            moment.letters.push(Letter {
                from: message.from,
                to: message.to(),
                text: if message.to().is_none() || ui.overlay == Overlay::Message(letter) {
                    text(&message, tick)
                } else {
                    String::new()
                },
                bits,
                oldest: tick.back(machine.logic().urgency(act.result).unwrap_or(0).into()),
                urgent: urgent.iter().filter_map(owned).collect(),
            });
        }
        let central = |state: Id| {
            let obligation = machine.logic().show(state, property.notation(tick_length), Past::Paper);
            Turn { verdict: state.verdict(), obligation, ..Turn::default() }
        };
        moment.central.turns.extend(detail.central.map(central));
        moment
    }
}
