//! Ticks from rows that others have read, and have already given their ticks.

use std::sync::Arc;

use super::{Flow, Signals, Sink, health};
use crate::error::Result;
use crate::source::{Cell, FileNames, Place, Remark};
use crate::spec::{ComponentId, PropId, Spec};
use crate::units::{Grid, Nanos, Tick};

/// Each component is a source of its own.
pub struct Relayed {
    spec: Arc<Spec>,
    signals: Signals,
    next: Tick,
    latest: Nanos,
    halted: bool,
    /// The components of which nothing is known any more, and the propositions that need them.
    unknown: Vec<ComponentId>,
    blanked: Vec<PropId>,
}

impl Relayed {
    pub fn new(spec: Arc<Spec>) -> Relayed {
        let signals = Signals::new(&spec, spec.components.len());
        Relayed {
            spec,
            signals,
            next: Tick(0),
            latest: Nanos(i64::MIN),
            halted: false,
            unknown: Vec::new(),
            blanked: Vec::new(),
        }
    }

    pub fn ticks(&self) -> u64 {
        self.next.0
    }

    pub fn was_halted(&self) -> bool {
        self.halted
    }

    pub fn signals(&self) -> &Signals {
        &self.signals
    }

    pub fn apply(&mut self, source: usize, time: Nanos, line: Place, cells: &[Cell]) {
        self.latest = self.latest.max(time);
        self.signals.apply(source, time, line, cells);
    }

    /// From now on, a proposition that needs one of these has no value: its last is not held, and its default not taken.
    pub fn blank(&mut self, components: &[ComponentId]) {
        self.unknown.extend(components);
        let needs_unknown = |&prop: &PropId| self.spec.components_of(prop).any(|id| self.unknown.contains(&id));
        self.blanked = (0..self.spec.props.len()).map(PropId).filter(needs_unknown).collect();
    }

    /// Closes the ticks before `end`.
    pub fn close(&mut self, end: Tick, grid: Grid, sink: &mut dyn Sink) -> Result<()> {
        while self.next < end && !self.halted {
            let until = self.signals.evaluate(self.next, grid).min(end);
            self.signals.blank(&self.blanked);
            let flow = sink.ticks(self.next, until - self.next, &self.signals)?;
            self.signals.end_tick();
            self.next = until;
            if let Flow::StopAt(end) = flow {
                self.next = end;
                self.halted = true;
            }
        }
        Ok(())
    }

    /// The warnings and notes on signals. Some can only be made once the logs have ended.
    pub fn remarks(&self, files: &[FileNames], at_end: bool) -> Vec<Remark> {
        let is_known = |component| !self.unknown.contains(&component);
        let end = at_end.then_some(self.latest);
        health::distinct(health::remarks(&self.spec, &self.signals, files, &ComponentId, &is_known, end).into_iter())
    }
}
