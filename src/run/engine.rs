//! The pipeline. Replay, watch, check and compare differ only in their [`Setup`] and their [`Tap`].

use std::sync::atomic::{AtomicBool, Ordering};

use super::supply::Supply;
use super::{Monitors, Setup};
use crate::error::Result;
use crate::sample::{self, Batch, Flow, Progress, Sampler, Signals, Sink};
use crate::source::input::Waker;
use crate::units::Tick;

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
