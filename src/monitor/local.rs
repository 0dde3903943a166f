//! What a local monitor does. It is handed its own events and its inbox, and can reach nothing else.

use super::{Body, Message, MonitorId, Plan};
use crate::logic::{Id, Logic, Props, Sight, Verdict};

use own::History;
pub use own::OwnEvents;

/// A module of its own, so that not even the monitors below can reach the fields.
mod own {
    use crate::logic::{Prop, Props, Sight};

    /// Whole events, newest first.
    pub type History = [Props];

    /// One component's share of the recent events.
    pub struct OwnEvents<'a> {
        owns: Props,
        history: &'a History,
        closing: bool,
    }

    impl<'a> OwnEvents<'a> {
        pub(super) fn new(owns: Props, history: &'a History, closing: bool) -> Self {
            OwnEvents { owns, history, closing }
        }

        /// This tick's event, unless the log has ended.
        pub fn now(&self) -> Option<Sight> {
            self.values().map(|values| Sight::new(self.owns, values))
        }

        /// The component's propositions that hold at this tick.
        pub fn values(&self) -> Option<Props> {
            self.history.first().filter(|_| !self.closing).map(|&event| event & self.owns)
        }

        #[inline]
        pub fn recall(&self, age: u32, prop: Prop) -> Option<bool> {
            self.history.get(age as usize).filter(|_| self.owns.has(prop)).map(|event| event.has(prop))
        }
    }
}

/// Projects the events onto one monitor.
pub fn project<'a>(plan: &Plan, monitor: MonitorId, history: &'a History, closing: bool) -> OwnEvents<'a> {
    OwnEvents::new(plan.owned_by(monitor), history, closing)
}

/// One tick of Algorithm L, on the obligation that the monitor kept and those it received. Gives the new obligation
/// and, if that has past facts, the first owner of the oldest.
pub fn relay(
    plan: &Plan,
    logic: &mut Logic,
    own: &OwnEvents,
    obligations: impl Iterator<Item = Id>,
) -> (Id, Option<MonitorId>) {
    let goal = obligations.fold(Id::TRUE, |goal, other| logic.and(goal, other));
    let next = logic.advance(goal, &|age, prop| own.recall(age, prop), own.now().as_ref());
    (next, logic.urgency(next).and_then(|_| plan.first_owner(logic.most_urgent(next))))
}

/// A monitor of the `quiet` strategy.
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
    /// What its own values leave of the state, if an episode is running.
    pub obligation: Option<Id>,
    pub announces: Option<Props>,
}

impl Listener {
    pub const NEW: Listener = Listener { state: None, heard: Props::NONE, has_announced: false };

    pub fn tick(&mut self, plan: &Plan, logic: &mut Logic, me: MonitorId, own: &OwnEvents, news: News) -> Reply {
        for message in news.inbox {
            if let Body::Values(values) = message.body {
                self.hear(plan.owned_by(message.from), values);
            }
        }
        // Whoever kept silent had values that lead where its announced ones do, so this is the true state.
        let caught_up = self.state.map(|state| logic.step(state, &Sight::whole(self.heard)));
        let previous = caught_up.map_or(Verdict::Open, Id::verdict);
        self.state = if news.starts { Some(logic.initial()) } else { caught_up.filter(|state| !state.is_constant()) };
        let (Some(state), Some(values)) = (self.state, own.values()) else {
            self.state = None;
            return Reply { previous, obligation: None, announces: None };
        };
        let owns = plan.owned_by(me);
        let obligation = logic.step(state, &Sight::new(owns, values));
        let alone = plan.owns.len() == 1;
        let assumed = if self.has_announced { Sight::new(owns, self.heard) } else { Sight::BLIND };
        let matters = alone || logic.step(state, &assumed) != obligation;
        if matters {
            self.hear(owns, values);
            self.has_announced = true;
        }
        Reply { previous, obligation: Some(obligation), announces: (matters && !alone).then_some(values) }
    }

    fn hear(&mut self, owns: Props, values: Props) {
        self.heard = self.heard & !owns | values;
    }
}

/// What reaches a [`Listener`] from outside.
#[derive(Clone, Copy)]
pub struct News<'a> {
    pub inbox: &'a [Message],
    /// An episode starts with this tick.
    pub starts: bool,
}
