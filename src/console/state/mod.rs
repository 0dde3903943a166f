//! What the console knows: the run behind it, what the user has chosen, and the scene that follows from both.

mod actions;
mod axis;
mod goto;
mod moment;
mod pointer;
mod scene;
mod session;
mod timeline;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use ratatui::layout::Size;

use super::Options;
use crate::error::{Error, Result};
use crate::logic::Verdict;
use crate::monitor::Strategy;
use crate::run::Setup;
use crate::run::history::{Phase, Place, Replayer, Status};
use crate::units::{Nanos, Tick};
pub use axis::{Window, Zoom, overview_span};
pub use goto::EXAMPLES as GOTO_EXAMPLES;
pub use moment::{Moment, Pane, SentMessage, Turn};
pub use scene::{Listed, Scene, Why};
pub use session::Ending;
use session::{Reloader, Session};
pub use timeline::{Gap, Mark, Plot, Timeline};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum View {
    #[default]
    Monitors,
    Incidents,
    Timing,
    Sources,
}

impl View {
    pub const ALL: [View; 4] = [View::Monitors, View::Incidents, View::Timing, View::Sources];
}

/// What lies over the view. There is at most one such thing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Overlay {
    #[default]
    None,
    Help,
    Why,
    /// One of the messages sent at the cursor.
    Message(usize),
    GoTo(String),
    Filter,
    /// A spec that did not load, or a run that failed.
    Problem(String),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Motion {
    #[default]
    Paused,
    Playing,
    /// Live: the cursor stays at the newest tick.
    Following,
}

/// How many times faster than the log's own time it plays.
pub const SPEEDS: [f64; 11] = [0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 25.0, 100.0, 1_000.0, f64::INFINITY];

/// What the user has chosen.
#[derive(Clone, Debug, Default)]
pub struct Ui {
    pub view: View,
    pub overlay: Overlay,
    pub cursor: Tick,
    pub motion: Motion,
    /// An index into [`SPEEDS`].
    pub speed: usize,
    pub zoom: Zoom,
    pub strategy: Strategy,
    pub property: usize,
    /// A local monitor of the property, by its place in the priority order.
    pub monitor: usize,
    /// The proposition to keep in sight, in place of that monitor's first.
    pub signal: Option<usize>,
    pub source: usize,
    pub filter: String,
    /// The numeric column that is plotted first, once the user has chosen one.
    pub plot: Option<usize>,
    pub paper_notation: bool,
    pub scroll: u16,
    /// How far the longest text of the last frame can scroll.
    pub scroll_limit: u16,
    /// A line for the footer, until the next key.
    pub notice: Option<String>,
    /// Live: the first incident that the user has not acknowledged, and how many there are.
    pub alarm: Option<(Place, u64)>,
    pub ring: bool,
    pub quit: bool,
}

pub struct App {
    pub ui: Ui,
    pub scene: Scene,
    session: Session,
    reloader: Reloader,
    replayer: Replayer,
    size: Size,
    /// The scene is out of date; and the version of the history that it was made from.
    stale: bool,
    version: u64,
    /// Where the cursor goes once the run has come that far.
    wanted: Option<Tick>,
    /// The part of a tick that playing has covered, and the time since the last frame.
    carry: f64,
    unchanged: Duration,
    /// The user has pressed a key, so the console no longer chooses a property for them.
    touched: bool,
    /// Live: how many incidents each property had when last looked at, and the first tick after that.
    heard: (Vec<u64>, Tick),
}

impl App {
    pub fn start(setup: Setup, options: &Options) -> Result<App> {
        let session = Session::start(setup, options.strategy, options.keep)?;
        // An error in the first rows is better told on the command line than in an empty console.
        if let Some(error) = session.await_start(Duration::from_millis(150)) {
            return Err(error);
        }
        let live = session.setup.logs.mode.is_live();
        let (motion, zoom) = if live { (Motion::Following, Zoom::LIVE) } else { (Motion::Paused, Zoom::Fit) };
        Ok(App {
            ui: Ui { strategy: options.strategy, speed: 3, motion, zoom, ..Ui::default() },
            scene: Scene::new(&session),
            reloader: Reloader::new(options.spec_path.clone()),
            session,
            replayer: Replayer::default(),
            size: Size::default(),
            stale: true,
            version: 0,
            wanted: None,
            carry: 0.0,
            unchanged: Duration::ZERO,
            touched: false,
            heard: (Vec::new(), Tick(0)),
        })
    }

    pub fn finish(self, stop: &AtomicBool) -> Vec<Ending> {
        self.reloader.finish(self.session, self.ui.strategy, stop)
    }

    /// Asks for a new frame.
    pub fn touch(&mut self) {
        self.stale = true;
    }

    pub fn is_moving(&self) -> bool {
        self.ui.motion == Motion::Playing || self.reloader.is_busy() || self.unchanged < Duration::from_millis(300)
    }

    fn status(&self) -> Arc<Status> {
        self.session.shared.lock().status.clone()
    }

    /// Puts the cursor at a tick, or as near as the run has come.
    fn seek(&mut self, tick: Tick) {
        let ticks = self.status().ticks.clone();
        let cursor = tick.min(ticks.end.back(1)).max(ticks.start);
        if std::mem::replace(&mut self.ui.cursor, cursor) != cursor {
            self.stale = true;
            if matches!(self.ui.overlay, Overlay::Message(_)) {
                self.ui.overlay = Overlay::None;
            }
        }
    }

    /// Lets time pass: plays, follows, and takes in what the run and the spec file have done.
    pub fn pass(&mut self, elapsed: Duration) {
        self.reload();
        let (status, version) = {
            let history = self.session.shared.lock();
            (history.status.clone(), history.version)
        };
        self.unchanged += elapsed;
        if std::mem::replace(&mut self.version, version) != version {
            self.stale = true;
            self.take_in(&status);
        }
        // That view shows how long each source has been silent.
        self.stale |= self.ui.view == View::Sources && self.scene.live && self.unchanged >= Duration::from_secs(1);
        let reading = matches!(status.phase, Phase::Starting | Phase::Reading);
        match (self.wanted, self.ui.motion) {
            (Some(tick), _) => {
                self.seek(tick);
                self.wanted = self.wanted.filter(|_| reading && self.ui.cursor < tick);
            }
            (None, Motion::Following) => self.seek(Tick::NEVER),
            (None, Motion::Paused) => self.seek(self.ui.cursor),
            (None, Motion::Playing) => {
                let tick = status.grid.map_or(Nanos(500_000_000), |grid| grid.step);
                self.carry += (elapsed.as_secs_f64().max(1e-9) * SPEEDS[self.ui.speed] / tick.as_seconds()).min(1e18);
                self.seek(self.ui.cursor + self.carry as u64);
                self.carry = self.carry.fract();
                if self.ui.cursor + 1 >= status.ticks.end && (self.scene.live || !reading) {
                    (self.ui.motion, self.stale) =
                        (if self.scene.live { Motion::Following } else { Motion::Paused }, true);
                }
            }
        }
    }

    fn take_in(&mut self, status: &Status) {
        if let Phase::Failed(error) = &status.phase
            && self.scene.status.phase != status.phase
        {
            self.ui.overlay = Overlay::Problem(format!("The run has stopped. error: {error}"));
        }
        let counts: Vec<u64> =
            status.properties.iter().map(|property| property.tally(self.session.setup.strategy).incidents).collect();
        if !self.touched {
            self.ui.property = counts.iter().position(|&count| count > 0).unwrap_or(0);
        }
        let new = counts.iter().sum::<u64>().saturating_sub(self.heard.0.iter().sum());
        if self.scene.live && new > 0 {
            let all: Vec<usize> = (0..counts.len()).collect();
            let history = self.session.shared.lock();
            let from = self.heard.1.0.checked_sub(1).map_or((Tick(0), 0), |before| (Tick(before), usize::MAX));
            let first = history
                .incidents
                .get(from)
                .map(|_| from)
                .or_else(|| history.incidents.beside(&all, from, true, |e| e.verdict == Verdict::Violated));
            self.ui.ring |= self.ui.alarm.is_none();
            self.ui.alarm = self.ui.alarm.or(first.map(|place| (place, 0))).map(|(place, count)| (place, count + new));
        }
        self.heard = (counts, status.log_end);
    }

    /// Goes over to a new run, if a saved spec or a new priority order has one ready.
    fn reload(&mut self) {
        let (time, name) =
            (self.scene.clock.time(self.ui.cursor), self.scene.spec.properties[self.ui.property].name.clone());
        match self.reloader.poll(&mut self.session) {
            None => return,
            Some(Err(error)) => self.ui.overlay = problem(&error),
            Some(Ok(())) => {
                if !Arc::ptr_eq(&self.scene.spec, &self.session.setup.spec) {
                    self.ui.notice = Some("spec reloaded".into());
                }
                if matches!(self.ui.overlay, Overlay::Problem(_) | Overlay::Message(_)) {
                    self.ui.overlay = Overlay::None;
                }
                let same_time = self.status().grid.zip(time).map(|(grid, time)| grid.tick_at(time));
                self.wanted =
                    self.wanted.or(same_time).or(Some(self.ui.cursor)).filter(|_| self.ui.motion != Motion::Following);
                self.ui.property =
                    self.session.setup.spec.properties.iter().position(|property| property.name == name).unwrap_or(0);
                (self.scene, self.replayer) = (Scene::new(&self.session), Replayer::default());
                (self.version, self.heard, self.ui.alarm) = (0, (Vec::new(), Tick(0)), None);
            }
        }
        self.stale = true;
    }

    /// Brings the scene up to date. Returns whether there is anything new to draw.
    pub fn refresh(&mut self, size: Size) -> bool {
        if std::mem::replace(&mut self.size, size) == size && !self.stale {
            return false;
        }
        self.scene.update(&self.ui, &self.session.shared.lock(), &mut self.replayer, size);
        self.scene.spec_order = self.reloader.spec_order().cloned();
        (self.stale, self.unchanged) = (false, Duration::ZERO);
        true
    }
}

fn problem(error: &Error) -> Overlay {
    Overlay::Problem(format!("The spec was not reloaded, and the old one is still running.\n\nerror: {error}"))
}
