//! Where a run's ticks come from: logs that are read here, or nodes on a bus.

use std::ops::{Deref, DerefMut};
use std::path::Path;

use super::nodes::{BusStatus, Verdicts};
use crate::error::Result;
use crate::sample::{Progress, Sampler, Signals, Sink, SourceStatus};
use crate::source::time::Style;
use crate::source::{Block, FileNames, Remark};
use crate::spec::ComponentId;
use crate::units::Grid;

/// What reports and the console ask of either. [`Sampler`] says what each means.
pub trait Ticks {
    fn ticks(&self) -> u64;
    fn was_halted(&self) -> bool;
    fn grid(&self) -> Option<Grid>;
    fn style(&self) -> Style;
    fn signals(&self) -> &Signals;
    fn source_of(&self, component: ComponentId) -> usize;
    fn files(&self) -> Vec<FileNames>;
    fn statuses(&self) -> Vec<SourceStatus>;
    fn take_text(&mut self, source: usize) -> (Vec<Block>, Option<&Path>);
    fn remarks(&self, at_end: bool) -> Vec<Remark>;
    fn stop(&mut self);
}

/// The nodes of a run, as an observer hears them.
pub trait Remote: Ticks + Send {
    fn advance(&mut self, sink: &mut dyn Sink) -> Result<Progress>;

    /// Returns when more may have come.
    fn wait(&mut self);

    /// If the nodes give no reference: their verdicts since the last call, each with the place of its property.
    fn take_verdicts(&mut self) -> Vec<(usize, Verdicts)>;

    fn status(&self) -> BusStatus;
}

pub enum Supply {
    Logs(Box<Sampler>),
    Bus(Box<dyn Remote>),
}

impl Supply {
    pub fn bus(&self) -> Option<BusStatus> {
        if let Supply::Bus(remote) = self { Some(remote.status()) } else { None }
    }
}

impl Deref for Supply {
    type Target = dyn Ticks;

    fn deref(&self) -> &Self::Target {
        match self {
            Supply::Logs(sampler) => &**sampler,
            Supply::Bus(remote) => &**remote,
        }
    }
}

impl DerefMut for Supply {
    fn deref_mut(&mut self) -> &mut Self::Target {
        match self {
            Supply::Logs(sampler) => &mut **sampler,
            Supply::Bus(remote) => &mut **remote,
        }
    }
}

impl Ticks for Sampler {
    fn ticks(&self) -> u64 {
        self.ticks()
    }

    fn was_halted(&self) -> bool {
        self.was_halted()
    }

    fn grid(&self) -> Option<Grid> {
        self.grid()
    }

    fn style(&self) -> Style {
        self.style()
    }

    fn signals(&self) -> &Signals {
        self.signals()
    }

    fn source_of(&self, component: ComponentId) -> usize {
        self.source_of(component)
    }

    fn files(&self) -> Vec<FileNames> {
        self.files()
    }

    fn statuses(&self) -> Vec<SourceStatus> {
        self.statuses()
    }

    fn take_text(&mut self, source: usize) -> (Vec<Block>, Option<&Path>) {
        self.take_text(source)
    }

    fn remarks(&self, at_end: bool) -> Vec<Remark> {
        self.remarks(at_end)
    }

    fn stop(&mut self) {
        self.stop();
    }
}
