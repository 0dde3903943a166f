//! Watches a property's triggers while it still waits for a value, since what they demand then goes unchecked.

use crate::demand::{self, Demands};
use crate::logic::{Formula, PartialEvent, Props, Unary, Verdict};
use crate::units::Tick;

/// A trigger that was true before its property could start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unwatched {
    pub trigger: Formula,
    /// The first tick at which that was known.
    pub first: Tick,
}

pub struct LeadIn {
    /// For a trigger that looks ahead, an engine of its own finds where it is true.
    triggers: Vec<(Formula, Option<Demands>)>,
    pub unwatched: Option<Unwatched>,
}

impl LeadIn {
    pub fn new(formula: &Formula) -> LeadIn {
        let watch = |trigger: &Formula| {
            let never =
                || Demands::new(&Formula::unary(Unary::Always(None), Formula::unary(Unary::Not, trigger.clone())));
            (trigger.clone(), (!trigger.is_present()).then(never))
        };
        LeadIn { triggers: demand::outer_conditions(formula).into_iter().map(watch).collect(), unwatched: None }
    }

    /// Takes `count` ticks at which only the propositions in `known` have a value.
    pub fn advance(&mut self, first: Tick, count: u64, known: Props, event: Props) {
        for (trigger, never) in &mut self.triggers {
            if self.unwatched.is_some() {
                return;
            }
            let fired = match never {
                None => (trigger.truth(&PartialEvent::new(known, event)) == Some(true)).then_some(0),
                Some(never) if (trigger.props() & !known).is_empty() => first_violation(never, &event, count),
                Some(_) => None,
            };
            self.unwatched = fired.map(|ahead| Unwatched { trigger: trigger.clone(), first: first + ahead });
        }
    }
}

fn first_violation(demands: &mut Demands, event: &Props, count: u64) -> Option<u64> {
    let mut done = 0;
    while done < count {
        let passed = demands.advance(event, count - done);
        if passed.verdict == Verdict::Violated {
            return Some(done);
        }
        done += passed.ticks;
    }
    None
}
