//! The events that a cause may still have to name.

use std::ops::Range;

use super::signal::{At, END};
use crate::logic::Props;

#[derive(Clone, Default)]
pub struct Events {
    /// Each stretch of equal events, in order. Some may have been dropped, but never the last, which has no end yet.
    stretches: Vec<(Range<At>, Props)>,
}

impl Events {
    /// A measure of its memory.
    pub fn size(&self) -> usize {
        self.stretches.len()
    }

    #[inline]
    pub fn latest(&self) -> Option<&(Range<At>, Props)> {
        self.stretches.last()
    }

    /// From `tick` on, the event is another.
    #[inline]
    pub fn change(&mut self, tick: At, event: Props) {
        if let Some(latest) = self.stretches.last_mut() {
            latest.0.end = tick;
        }
        self.stretches.push((tick..END, event));
    }

    /// The latest event ends at `tick`, and those of the ticks after it are not noted one by one.
    pub fn interrupt(&mut self, tick: At) {
        if let Some(latest) = self.stretches.last_mut() {
            latest.0.end = tick;
        }
    }

    /// Notes an event of those. The last has to be given to `END`.
    pub fn add(&mut self, ticks: Range<At>, event: Props) {
        self.stretches.push((ticks, event));
    }

    pub fn at(&self, tick: At) -> Option<Props> {
        let stretch = self.stretches.get(self.stretches.partition_point(|stretch| stretch.0.end <= tick))?;
        stretch.0.contains(&tick).then_some(stretch.1)
    }

    /// Drops those that have no tick in `wanted`, which is in order.
    pub fn keep(&mut self, wanted: &[Range<At>]) {
        let mut wanted = wanted.iter().peekable();
        self.stretches.retain(|(ticks, _)| {
            while wanted.next_if(|range| range.end <= ticks.start).is_some() {}
            ticks.end == END || wanted.peek().is_some_and(|range| range.start < ticks.end)
        });
    }
}
