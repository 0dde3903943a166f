//! The hub of one property: the demand engine, on its own propositions and on the parts that others tell it.

use super::events::{Events, Stretch};
use super::results::Results;
use crate::demand::Demands;
use crate::logic::{Prop, Verdict};
use crate::monitor::Plan;
use crate::run::Verdicts;
use crate::units::{Grid, Tick};

/// The most steps in one go.
const STEPS: usize = 8_192;

pub struct HubSeat {
    pub demands: Demands,
    /// What is left of a stretch.
    pub rest: Option<Stretch>,
}

impl HubSeat {
    /// Takes ticks before `horizon`. Returns whether it has more to do there.
    pub fn play(&mut self, plan: &Plan, events: &mut Events, results: &mut Results, horizon: Tick, grid: Grid) -> bool {
        for _ in 0..STEPS {
            if !self.demands.is_open() {
                results.account.is_final = true;
                return false;
            }
            let fresh =
                || events.next(horizon, u64::MAX, grid).inspect(|stretch| count_messages(plan, stretch, results));
            let Some(mut stretch) = self.rest.take().or_else(fresh) else {
                results.account.checked = events.tick;
                return false;
            };
            let first = stretch.ticks.start;
            let passed = self.demands.advance(&stretch.event, stretch.ticks.end - first);
            stretch.ticks.start += passed.ticks;
            results.account.checked = stretch.ticks.start;
            if passed.verdict != Verdict::Open {
                let finding = plan.hub.finding(passed.verdict);
                let last = stretch.ticks.start.back(1);
                results.add_verdicts(Verdicts {
                    verdict: passed.verdict,
                    first,
                    last,
                    by: finding.by,
                    delay: finding.delay,
                });
            }
            self.rest = Some(stretch).filter(|stretch| !stretch.ticks.is_empty());
        }
        true
    }
}

/// All that a party has newly told at a tick is one message.
fn count_messages(plan: &Plan, stretch: &Stretch, results: &mut Results) {
    for party in plan.parties.all() {
        let size = plan.hub.message_size(party);
        let is_news =
            stretch.new_parts.has(Prop(party.0)) || !(stretch.new_inputs & plan.hub.inputs_of(party)).is_empty();
        if is_news && size.messages > 0 {
            results.add_message(stretch.ticks.start, party, Some(plan.hub.id), size);
        }
    }
}
