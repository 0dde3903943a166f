//! Which values made a verdict of the exact test.

use super::{Id, Logic, PartialEvent, Prop, Props};

/// Hiding more propositions than this at once could make a large obligation.
const MOST_HIDDEN: usize = 8;

impl Logic {
    /// Propositions whose values in `event` lead from `state` to where the whole event does, none of which can be
    /// left out. They are found by hiding ever smaller groups.
    pub fn decisive(&mut self, state: Id, event: Props) -> Props {
        let mut needed = Props::first(self.automaton.props);
        let outcome = self.step(state, &PartialEvent::whole(event));
        let all = needed.iter().collect::<Vec<Prop>>();
        let mut groups = vec![&all[..]];
        while let Some(group) = groups.pop() {
            let without = needed & !group.iter().copied().collect::<Props>();
            if group.len() <= MOST_HIDDEN && self.step(state, &PartialEvent::new(without, event)) == outcome {
                needed = without;
            } else if group.len() > 1 {
                let (early, late) = group.split_at(group.len() / 2);
                groups.extend([early, late]);
            }
        }
        needed
    }
}
