//! The steps of the lazy DFA that have been worked out.

use rustc_hash::FxHashMap;

use super::Outcome;
use crate::logic::Props;

/// With up to this many propositions, each configuration has a row with a place for every event.
const DENSE_PROPS: usize = 5;

/// The next configuration, and the outcome on the way, by their indices.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Step {
    pub next: u32,
    pub outcome: u32,
}

const UNKNOWN: Step = Step { next: u32::MAX, outcome: 0 };

/// Steps are small and share their outcomes, so that those of many properties fit the processor's cache together.
#[derive(Default)]
pub struct Steps {
    /// The number of propositions, if they are few enough for `dense`.
    few: Option<usize>,
    dense: Vec<Step>,
    sparse: FxHashMap<(u32, Props), Step>,
    outcomes: Vec<Outcome>,
    indices: FxHashMap<Outcome, u32>,
}

impl Steps {
    pub fn new(props: usize) -> Steps {
        Steps { few: (props <= DENSE_PROPS).then_some(props), ..Steps::default() }
    }

    #[inline]
    pub fn get(&self, configuration: u32, event: &Props) -> Option<Step> {
        match self.few {
            Some(props) => self
                .dense
                .get((configuration as usize) << props | event.low_bits() as usize)
                .copied()
                .filter(|step| step.next != UNKNOWN.next),
            None => self.sparse.get(&(configuration, *event)).copied(),
        }
    }

    #[inline]
    pub fn outcome(&self, step: Step) -> &Outcome {
        &self.outcomes[step.outcome as usize]
    }

    /// A closing round has no event, and is not looked up again.
    pub fn add(&mut self, configuration: u32, event: Option<Props>, next: u32, outcome: Outcome) -> Step {
        let outcome = *self.indices.entry(outcome).or_insert_with_key(|outcome| {
            self.outcomes.push(outcome.clone());
            self.outcomes.len() as u32 - 1
        });
        let step = Step { next, outcome };
        match (event, self.few) {
            (None, _) => {}
            (Some(event), None) => self.sparse.extend([((configuration, event), step)]),
            (Some(event), Some(props)) => {
                let row = (configuration as usize) << props;
                self.dense.resize(self.dense.len().max(row + (1 << props)), UNKNOWN);
                self.dense[row | event.low_bits() as usize] = step;
            }
        }
        step
    }

    /// Roughly its size in bytes.
    pub fn weight(&self) -> usize {
        size_of_val(&self.dense[..])
            + self.sparse.len() * 2 * size_of::<((u32, Props), Step)>()
            + self.outcomes.len() * 3 * size_of::<Outcome>()
    }

    pub fn clear(&mut self) {
        self.dense.clear();
        self.sparse.clear();
        self.outcomes.clear();
        self.indices.clear();
    }
}
