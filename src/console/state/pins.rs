//! The signals that the user has pinned to the plots.
//!
//! They are read by a run of their own. Reading more topics of a binary log can move its first and last tick, and a
//! plot must not change a verdict. Only while there is no property do they make up the main run.

use std::sync::Arc;

use super::Window;
use super::session::Session;
use super::timeline::{Curve, Plot};
use crate::error::Result;
use crate::run::Setup;
use crate::run::history::{History, Phase, Shared, Status};
use crate::spec::program::ReadingId;
use crate::spec::{ColumnId, SignalName, Spec};
use crate::units::{Nanos, Tick};

#[derive(Default)]
pub struct Pins {
    /// The signals of each plot.
    pub plots: Vec<Vec<SignalName>>,
    run: Option<Session>,
    /// What that run was started for: the signals, the main run's spec, and the instant of its tick 0.
    started_for: Option<(Vec<SignalName>, Arc<Spec>, Option<Nanos>)>,
}

/// The signals that a spec with no property reads.
pub fn signals_of(spec: &Spec) -> Vec<SignalName> {
    spec.columns.iter().map(|column| SignalName { component: column.component, column: column.name.clone() }).collect()
}

/// How many ticks after the main run's tick 0 another run has its own.
pub fn lead(main: &Status, own: &Status) -> i64 {
    main.grid.zip(own.grid).map_or(0, |(main, own)| (own.origin - main.origin).0 / main.step.0)
}

impl Pins {
    pub fn signals(&self) -> Vec<SignalName> {
        self.plots.concat()
    }

    /// Unpins a signal, or else gives it a plot of its own or a share of the last.
    pub fn toggle(&mut self, signal: &SignalName, shares: bool) {
        let was_pinned = self.signals().contains(signal);
        let was_in_last = self.plots.last().is_some_and(|last| last.contains(signal));
        self.keep(|pinned| pinned != signal);
        match self.plots.last_mut() {
            Some(last) if shares && !was_in_last => last.push(signal.clone()),
            _ if was_pinned => {}
            _ => self.plots.push(vec![signal.clone()]),
        }
    }

    fn keep(&mut self, is_kept: impl Fn(&SignalName) -> bool) {
        for plot in &mut self.plots {
            plot.retain(&is_kept);
        }
        self.plots.retain(|plot| !plot.is_empty());
    }

    /// Finds the components again in a spec that has been edited.
    pub fn carry_over(&mut self, old: &Spec, new: &Spec) {
        let renamed = |signal: &SignalName| new.component_named(&old.components[signal.component.0].name);
        self.keep(|signal| renamed(signal).is_some());
        for signal in self.plots.iter_mut().flatten() {
            signal.component = renamed(signal).unwrap_or(signal.component);
        }
    }

    /// Starts or ends their own run, as the main run and the pins need.
    pub fn follow(&mut self, main: &Session, spec: &Spec) -> Result<()> {
        let signals = self.signals();
        let phase = main.shared.lock().status.grid.map(|grid| grid.origin);
        let is_current =
            |(known, of, at): &(Vec<SignalName>, Arc<Spec>, _)| *known == signals && of.reads_as(spec) && *at == phase;
        let is_needed = !signals.is_empty() && !main.setup.spec.properties.is_empty();
        if is_needed && self.started_for.as_ref().is_some_and(is_current) {
            return Ok(());
        }
        self.end();
        if is_needed {
            let mut setup =
                Setup { spec: Arc::new(spec.only_reading(&signals)), priority: spec.priority(), ..main.setup.clone() };
            self.started_for = Some((signals, setup.spec.clone(), phase));
            setup.logs.phase = phase;
            setup.logs.keep_text = false;
            self.run = Some(Session::start(setup, main.keep)?);
        }
        Ok(())
    }

    pub fn end(&mut self) {
        self.started_for = None;
        if let Some(run) = self.run.take() {
            run.abandon();
        }
    }

    /// The run that has their values, and its spec.
    pub fn source(&self, main: &Session) -> Option<(Shared, Arc<Spec>)> {
        let run = self.run.as_ref().or(Some(main).filter(|main| main.setup.spec.properties.is_empty()))?;
        Some((run.shared.clone(), run.setup.spec.clone()))
    }

    /// Changes whenever their own run has more to show.
    pub fn version(&self) -> u64 {
        self.run.as_ref().map_or(0, |run| run.shared.lock().version)
    }

    /// On the ticks of the main run. `history` and `spec` are those of [`Pins::source`].
    pub fn draw(&self, history: &History, spec: &Spec, main: &Status, window: Window, cursor: Tick) -> Vec<Plot> {
        let read = signals_of(spec);
        let lead = lead(main, &history.status);
        let own = |tick: Tick| tick.0.checked_add_signed(-lead).map(Tick);
        let skipped = (0..window.cells).take_while(|&cell| own(window.tick(cell)).is_none()).count();
        let mut summaries: Vec<_> = (0..skipped).map(|_| None).collect();
        if let Some((last, width)) = summaries.last_mut().zip(own(window.tick(skipped))).filter(|part| part.1.0 > 0) {
            *last = history.summaries(Tick(0), width.0, 1).pop();
        }
        let start = own(window.tick(skipped)).unwrap_or_default();
        summaries.extend(history.summaries(start, window.ticks, window.cells - skipped).into_iter().map(Some));
        let frame = own(cursor).and_then(|tick| history.frame(tick));
        let curve = |signal: &SignalName| {
            let at = read.iter().position(|known| known == signal)?;
            Some(Curve {
                name: signal.column.clone(),
                signal: Some(signal.clone()),
                unit: history.status.files[signal.component.0].unit(ColumnId(at)).map(str::to_owned),
                colour: signal.component.0 + at,
                extents: summaries.iter().map(|summary| summary.as_ref()?.extent(ReadingId(at))).collect(),
                now: frame.as_ref().and_then(|frame| Some(frame.readings[at].as_ref()?.value.clone())),
            })
        };
        let problem = if let Phase::Failed(error) = &history.status.phase { Some(error.one_line()) } else { None };
        let plot = |signals: &Vec<SignalName>| Plot {
            curves: signals.iter().filter_map(curve).collect(),
            thresholds: Vec::new(),
            problem: problem.clone(),
        };
        self.plots.iter().map(plot).filter(|plot| !plot.curves.is_empty()).collect()
    }
}
