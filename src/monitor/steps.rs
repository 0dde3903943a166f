//! The steps of the lazy DFA that have been worked out.

use rustc_hash::FxHashMap;

use super::Outcome;
use crate::logic::strip::{Strip, ones};
use crate::logic::{Prop, Props, Verdict};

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
    /// By outcome: whether it has no verdict and no finding; and a count, which is 0 between calls.
    is_quiet: Vec<bool>,
    counts: Vec<u32>,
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

    /// Follows a strip of up to 64 propositions, for as long as its steps are known and quiet.
    pub fn walk(&self, mut configuration: u32, strip: &Strip, path: &mut Vec<Step>) {
        path.clear();
        for at in strip.words() {
            let mut events = [0u64; 64];
            for prop in 0..strip.columns.len() {
                for tick in ones(strip.word(Prop(prop as u8), at)) {
                    events[tick as usize % 64] |= 1 << prop;
                }
            }
            for &event in events.iter().take(strip.len - at as usize) {
                match self.get(configuration, &Props::from_words([event, 0, 0, 0])) {
                    Some(step) if self.is_quiet[step.outcome as usize] => {
                        path.push(step);
                        configuration = step.next;
                    }
                    _ => return,
                }
            }
        }
    }

    /// Calls `each` with every outcome on a path, and how often it comes.
    pub fn count(&mut self, path: &[Step], mut each: impl FnMut(&Outcome, u64)) {
        let mut seen = Vec::new();
        for step in path {
            let count = &mut self.counts[step.outcome as usize];
            if *count == 0 {
                seen.push(step.outcome as usize);
            }
            *count += 1;
        }
        for outcome in seen {
            each(&self.outcomes[outcome], std::mem::take(&mut self.counts[outcome]).into());
        }
    }

    /// A closing round has no event, and is not looked up again.
    pub fn add(&mut self, configuration: u32, event: Option<Props>, next: u32, outcome: Outcome) -> Step {
        let outcome = *self.indices.entry(outcome).or_insert_with_key(|outcome| {
            self.is_quiet.push(outcome.central == Verdict::Open && outcome.findings.is_empty());
            self.counts.push(0);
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
        self.is_quiet.clear();
        self.counts.clear();
        self.indices.clear();
    }
}
