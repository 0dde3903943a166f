//! What a run is to do, and with which logs.

use super::supply::Remote;
use crate::error::Result;
use crate::monitor::{Budget, Strategy};
use crate::sample::{self, Logs};
use crate::source::input::{Location, Mode, Pipes};
use crate::spec::{ComponentId, Property, Spec};
use same_file::Handle;
use std::path::{Path, PathBuf};
use std::sync::Arc;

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
