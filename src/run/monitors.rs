//! The monitors of every property of a spec.

use std::ops::Range;

use super::{Monitored, Observed, Setup};
use crate::monitor::Path;
use crate::sample::{Batch, Signals};
use crate::units::Tick;

/// So many properties go through a batch before the next ones start, since their states fit the processor's cache.
const GROUP: usize = 16;

/// Is shown what happened in a tick, with the place of its property.
pub type Observer<'a> = dyn FnMut(usize, &Observed) + 'a;

pub struct Monitors {
    pub properties: Vec<Monitored>,
    paths: Vec<Path>,
}

impl Monitors {
    pub fn new(setup: &Setup) -> Monitors {
        Monitors {
            properties: setup.spec.properties.iter().map(|property| Monitored::new(setup, property)).collect(),
            paths: Vec::new(),
        }
    }

    /// Runs `count` ticks with the same values.
    #[inline]
    pub fn advance(&mut self, first: Tick, count: u64, signals: &Signals) {
        self.resume(first, first..first + count, signals);
    }

    /// Runs some ticks of a stretch with the same values that began at `stretch`.
    #[inline]
    pub fn resume(&mut self, stretch: Tick, ticks: Range<Tick>, signals: &Signals) {
        for property in &mut self.properties {
            property.advance(stretch, ticks.clone(), signals);
        }
    }

    /// Runs the ticks of a batch. Those that a group's properties take singly they take together, so that each is shown
    /// once.
    pub fn take_batch(&mut self, batch: &mut Batch) {
        for group in self.properties.chunks_mut(GROUP) {
            let mut nexts = [0; GROUP];
            let mut at = 0;
            while at < batch.len {
                let mut earliest = batch.len;
                for (property, next) in group.iter_mut().zip(&mut nexts) {
                    if *next == at {
                        *next = property.take_from(batch, at, &mut self.paths);
                    }
                    earliest = earliest.min(*next);
                }
                at = earliest;
            }
        }
    }

    /// Runs one tick, and shows all that happens in it.
    pub fn observe(&mut self, tick: Tick, signals: &Signals, observer: &mut Observer) {
        for (index, property) in self.properties.iter_mut().enumerate() {
            if let Some(observed) = property.observe(tick, signals) {
                observer(index, &observed);
            }
        }
    }

    /// How many more ticks of the stretch that began at `stretch` only repeat what has been, for every property.
    pub fn steady_for(&self, stretch: Tick) -> u64 {
        self.properties.iter().map(|property| property.steady_for(stretch)).min().unwrap_or(u64::MAX)
    }

    pub fn in_flight(&self) -> bool {
        self.properties.iter().any(Monitored::in_flight)
    }

    pub fn closing_round(&mut self, tick: Tick, observer: &mut Observer) {
        for (index, property) in self.properties.iter_mut().enumerate().filter(|property| property.1.in_flight()) {
            observer(index, &property.closing_round(tick));
        }
    }
}
