//! Keeps the lanes of a file supplied with records.
//!
//! One pass serves all the topics of a stream. But topics can lie minutes apart in a file, and one may end early, so
//! the search for its next record would queue up the others without bound. Then the lanes that are short get a pass of
//! their own.

use std::io;
use std::sync::Arc;

use super::catalogue::{Catalogue, Pass, Pick};
use super::lane::{Lane, Outlet, Route};
use crate::source::log::Step;
use crate::source::output::Output;
use crate::source::remark::Remarks;

/// The most rows and cells that one pass may have queued while it searches.
const MAX_QUEUED: usize = if cfg!(test) { 50 } else { 60_000 };

struct Running {
    pass: Box<dyn Pass>,
    /// By pick.
    routes: Vec<Route>,
    /// What its last call came to.
    step: Step,
    /// Only the first pass over a stream is heard on the state of the file.
    unheard: Option<Remarks>,
}

pub struct Passes {
    pub catalogue: Arc<dyn Catalogue>,
    pub lanes: Vec<Lane>,
    /// By lane: what it reads, and its pass.
    picks: Vec<Pick>,
    served_by: Vec<usize>,
    running: Vec<Running>,
    streams_begun: Vec<usize>,
}

impl Passes {
    pub fn new(catalogue: Arc<dyn Catalogue>) -> Passes {
        let (lanes, picks, served_by, running, streams_begun) = Default::default();
        Passes { catalogue, lanes, picks, served_by, running, streams_begun }
    }

    /// Adds lanes whose topics are of one stream.
    pub fn add(&mut self, stream: usize, new: Vec<(Pick, Lane)>) -> io::Result<()> {
        let first = self.lanes.len();
        for (pick, lane) in new {
            self.picks.push(pick);
            self.lanes.push(lane);
            self.served_by.push(0);
        }
        let is_first = !self.streams_begun.contains(&stream);
        self.streams_begun.push(stream);
        self.start((first..self.lanes.len()).collect(), is_first)
    }

    fn start(&mut self, lanes: Vec<usize>, is_heard: bool) -> io::Result<()> {
        let picks: Vec<Pick> = lanes.iter().map(|&lane| self.picks[lane].clone()).collect();
        let pass = self.catalogue.open(&picks)?;
        let mut routes = Vec::new();
        for lane in lanes {
            self.served_by[lane] = self.running.len();
            routes.push(Route { lane: Some(lane), to_skip: self.lanes[lane].place.number() });
        }
        self.running.push(Running { pass, routes, step: Step::Read, unheard: (!is_heard).then(Remarks::default) });
        Ok(())
    }

    /// Whether a lane's pass has more to read, has reached the present end of the file, or is done.
    #[inline]
    pub fn state(&self, lane: usize) -> Step {
        self.running[self.served_by[lane]].step
    }

    /// The file has changed.
    pub fn wake(&mut self) {
        for running in self.running.iter_mut().filter(|running| running.step == Step::Idle) {
            running.step = Step::Read;
        }
    }

    /// Reads a stride further for a lane that has fewer than two records.
    pub fn read_for(&mut self, lane: usize, out: &mut Output) -> io::Result<()> {
        self.split_if_full(self.served_by[lane])?;
        self.read(lane, out)
    }

    /// Reads a stride further in a lane's pass, whatever is queued.
    pub fn read(&mut self, lane: usize, out: &mut Output) -> io::Result<()> {
        let Running { pass, routes, step, unheard } = &mut self.running[self.served_by[lane]];
        for lane in routes.iter().filter_map(|route| route.lane) {
            self.lanes[lane].rows.tidy();
        }
        *step = pass.read(&mut Outlet { lanes: &mut self.lanes, routes, out, unheard: unheard.as_mut() })?;
        Ok(())
    }

    fn split_if_full(&mut self, pass: usize) -> io::Result<()> {
        let routes = &mut self.running[pass].routes;
        let lanes = &self.lanes;
        let well_off = routes.iter().filter_map(|route| route.lane).filter(|&lane| lanes[lane].rows.len() >= 2);
        if well_off.map(|lane| lanes[lane].rows.weight()).sum::<usize>() <= MAX_QUEUED {
            return Ok(());
        }
        let short =
            routes.iter_mut().filter_map(|route| route.lane.take_if(|lane| lanes[*lane].rows.len() < 2)).collect();
        self.start(short, false)
    }

    /// How far the hindmost pass has come, unless all are done.
    pub fn offset(&self) -> Option<u64> {
        self.running.iter().filter(|running| running.step != Step::Ended).map(|running| running.pass.offset()).min()
    }
}
