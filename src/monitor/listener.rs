//! The local monitor of the `quiet` strategy. It is handed its own event and its inbox, and can reach nothing else.

use super::local::Input;
use super::own::OwnEvent;
use super::{Body, MonitorId, Plan};
use crate::logic::{Exhausted, Id, Logic, PartialEvent, Props, Verdict};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Listener {
    /// The state before the previous tick; `None` before the first tick and after the last verdict.
    pub state: Option<Id>,
    /// Everyone's values as last announced, its own included.
    pub heard: Props,
    pub has_announced: bool,
}

/// What a [`Listener`] did in one tick.
pub struct Reply {
    /// The verdict of the previous tick, now that its announcements are in.
    pub previous: Verdict,
    /// What its own values leave of the state, if an episode is running, and whether that is a verdict.
    pub obligation: Option<(Id, Verdict)>,
    pub announces: Option<Props>,
}

impl Listener {
    pub const NEW: Listener = Listener { state: None, heard: Props::NONE, has_announced: false };

    pub fn step(&mut self, plan: &Plan, logic: &mut Logic, me: MonitorId, input: Input) -> Result<Reply, Exhausted> {
        for message in input.inbox {
            if let Body::Values(values) = message.body {
                self.hear(plan.owned_by(message.from), values);
            }
        }
        // Whoever kept silent had values that lead where its announced ones do, so this is the true state.
        let caught_up = self.state.map(|state| logic.step(state, &PartialEvent::whole(self.heard)));
        let previous = caught_up.map_or(Ok(Verdict::Open), |state| logic.verdict(state))?;
        self.state = if input.starts { Some(logic.initial()) } else { caught_up.filter(|_| previous == Verdict::Open) };
        let (Some(state), Some(values)) = (self.state, input.event.map(OwnEvent::values)) else {
            self.state = None;
            return Ok(Reply { previous, obligation: None, announces: None });
        };
        let owns = plan.owned_by(me);
        let obligation = logic.step(state, &PartialEvent::new(owns, values));
        let alone = plan.owns.len() == 1;
        let assumed = if self.has_announced { PartialEvent::new(owns, self.heard) } else { PartialEvent::BLIND };
        let matters = alone || logic.step(state, &assumed) != obligation;
        if matters {
            self.hear(owns, values);
            self.has_announced = true;
        }
        let announces = (matters && !alone).then_some(values);
        Ok(Reply { previous, obligation: Some((obligation, logic.verdict(obligation)?)), announces })
    }

    fn hear(&mut self, owns: Props, values: Props) {
        self.heard = self.heard & !owns | values;
    }
}
