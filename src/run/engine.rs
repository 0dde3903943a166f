//! The pipeline. Replay, watch, check and compare differ only in their [`Setup`] and their [`Tap`].

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use same_file::Handle;

use super::Monitors;
use super::supply::{Remote, Supply};
use crate::error::Result;
use crate::monitor::{Budget, Strategy};
use crate::sample::{self, Batch, Flow, Logs, Progress, Sampler, Signals, Sink};
use crate::source::input::{Location, Mode, Pipes, Waker};
use crate::spec::{ComponentId, Property, Spec};
use crate::units::Tick;

#[derive(Clone)]
pub struct Setup {
    pub spec: Arc<Spec>,
    pub logs: Logs,
    /// The strategy of each property that names none.
    pub strategy: Strategy,
    /// Run every other strategy as well.
    pub all_strategies: bool,
    pub budget: Budget,
    /// The components, in the order in which monitors give way to each other.
    pub priority: Vec<ComponentId>,
    /// How many incidents of each property are kept for the report. The rest are counted.
    pub max_incidents: usize,
    /// Queue [`super::News`] of every incident, for a tap to take.
    pub news: bool,
    /// Joins a run on a bus, whose nodes then take the place of the logs.
    pub bus: Option<Arc<Join>>,
}

pub type Join = dyn Fn(&Setup) -> Result<Box<dyn Remote>> + Send + Sync;

impl Setup {
    /// A run of `spec`, which was loaded from `path`, under the `paper` strategy.
    pub fn new(spec: Arc<Spec>, path: &Path, dir: Option<&Path>, mode: Mode) -> Setup {
        let spec_folder = path.parent().unwrap_or(Path::new("")).to_owned();
        let logs = Logs {
            named: dir.map(Path::to_owned),
            spec_folder,
            mode,
            pipes: Pipes::default(),
            keep_text: false,
            phase: None,
        };
        Setup {
            priority: spec.priority(),
            spec,
            logs,
            strategy: Strategy::Paper,
            all_strategies: false,
            budget: Budget::Normal,
            max_incidents: 20,
            news: false,
            bus: None,
        }
    }

    /// The strategies that a property runs under, its own first.
    pub fn strategies_of(&self, property: &Property) -> Vec<Strategy> {
        let own = property.using.unwrap_or(self.strategy);
        let others = Strategy::ALL.into_iter().filter(|&other| self.all_strategies && other != own);
        [own].into_iter().chain(others).collect()
    }

    /// The folder that the spec's paths are relative to.
    pub fn folder(&self) -> PathBuf {
        self.logs.folder(&self.spec)
    }

    /// Whether a file at `path` is, or would be, one of the logs or DBCs. decmon never writes to those.
    pub fn reads(&self, path: &Path) -> bool {
        let databases = self.spec.components.iter().filter_map(|component| component.format.dbc.as_ref());
        let databases =
            databases.flat_map(|dbc| [&self.folder(), &self.logs.spec_folder].map(|folder| Location::new(folder, dbc)));
        let is_input =
            |input: Location| input.would_match(path) || input.matches().iter().any(|file| is_same_file(file, path));
        let is_stdin = path.is_file()
            && Handle::stdin().is_ok_and(|stdin| Handle::from_path(path).is_ok_and(|file| file == stdin));
        is_stdin || sample::locations(&self.spec, &self.logs).into_iter().chain(databases).any(is_input)
    }
}

/// Only regular files are compared, since opening a pipe to see which file it is would block.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false)
}

/// Stands between the ticks and the monitors.
pub trait Tap {
    /// Runs the monitors over `count` ticks with the same values.
    #[inline]
    fn ticks(&mut self, monitors: &mut Monitors, first: Tick, count: u64, signals: &Signals) -> Result<Flow> {
        monitors.advance(first, count, signals);
        Ok(Flow::Continue)
    }

    /// Whether it only runs the monitors, so that they may take ticks in batches without it.
    fn is_passive(&self) -> bool {
        false
    }

    /// Runs one closing round.
    fn closing_round(&mut self, monitors: &mut Monitors, tick: Tick) -> Result<()> {
        monitors.closing_round(tick, &mut |_, _| {});
        Ok(())
    }

    /// A batch of rows is done.
    fn pause(&mut self, _engine: &mut Engine, _progress: Progress) -> Result<()> {
        Ok(())
    }
}

impl<T: Tap + ?Sized> Tap for &mut T {
    fn ticks(&mut self, monitors: &mut Monitors, first: Tick, count: u64, signals: &Signals) -> Result<Flow> {
        (**self).ticks(monitors, first, count, signals)
    }

    fn is_passive(&self) -> bool {
        (**self).is_passive()
    }

    fn closing_round(&mut self, monitors: &mut Monitors, tick: Tick) -> Result<()> {
        (**self).closing_round(monitors, tick)
    }

    fn pause(&mut self, engine: &mut Engine, progress: Progress) -> Result<()> {
        (**self).pause(engine, progress)
    }
}

/// Only runs the monitors.
pub struct Plain;

impl Tap for Plain {
    fn is_passive(&self) -> bool {
        true
    }
}

struct Tapped<'a, T>(&'a mut T, &'a mut Monitors);

impl<T: Tap> Sink for Tapped<'_, T> {
    #[inline]
    fn ticks(&mut self, first: Tick, count: u64, signals: &Signals) -> Result<Flow> {
        self.0.ticks(self.1, first, count, signals)
    }

    fn takes_batches(&self) -> bool {
        self.0.is_passive()
    }

    fn batch(&mut self, batch: &mut Batch) {
        self.1.take_batch(batch);
    }
}

pub struct Engine {
    pub setup: Setup,
    pub sampler: Supply,
    pub monitors: Monitors,
    /// The logs have been read to their end.
    pub finished: bool,
    pub closing_rounds: u64,
}

impl Engine {
    pub fn open(setup: Setup) -> Result<Engine> {
        let sampler = match &setup.bus {
            Some(join) => Supply::Bus(join(&setup)?),
            None => Supply::Logs(Box::new(Sampler::open(setup.spec.clone(), &setup.logs)?)),
        };
        Ok(Engine { monitors: Monitors::new(&setup), sampler, setup, finished: false, closing_rounds: 0 })
    }

    /// Runs to the end of the logs, which `stop` brings about for live ones. After an error the monitors still hold
    /// all that came before it.
    pub fn run(&mut self, tap: &mut impl Tap, stop: &AtomicBool) -> Result<()> {
        let read = self.read(tap, stop);
        self.finished = read.is_ok();
        while self.monitors.in_flight() {
            let closed = tap.closing_round(&mut self.monitors, Tick(self.sampler.ticks() + self.closing_rounds));
            self.closing_rounds += 1;
            if closed.is_err() {
                return read.and(closed);
            }
        }
        read.and(tap.pause(self, Progress::Done))
    }

    fn read(&mut self, tap: &mut impl Tap, stop: &AtomicBool) -> Result<()> {
        let Setup { spec, logs, bus, .. } = &self.setup;
        let watched = if logs.mode.is_live() && bus.is_none() { sample::locations(spec, logs) } else { Vec::new() };
        let mut waker = Waker::new(watched, &logs.pipes);
        loop {
            if stop.load(Ordering::Relaxed) {
                self.sampler.stop();
            }
            match self.advance(tap)? {
                Progress::Done => return Ok(()),
                Progress::Busy => tap.pause(self, Progress::Busy)?,
                Progress::Idle => {
                    tap.pause(self, Progress::Idle)?;
                    if let Supply::Bus(remote) = &mut self.sampler { remote.wait() } else { waker.wait() }
                }
            }
        }
    }

    pub(super) fn advance(&mut self, tap: &mut impl Tap) -> Result<Progress> {
        let mut sink = Tapped(tap, &mut self.monitors);
        match &mut self.sampler {
            Supply::Logs(sampler) => sampler.advance(&mut sink),
            Supply::Bus(remote) => {
                let progress = remote.advance(&mut sink);
                for (property, verdicts) in remote.take_verdicts() {
                    self.monitors.properties[property].hear(verdicts);
                }
                progress
            }
        }
    }
}
