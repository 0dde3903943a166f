//! What the console knows: the run behind it, what the user has chosen, and the scene that follows from both.

mod actions;
mod axis;
mod browser;
mod earlier;
mod goto;
mod line;
mod moment;
mod navigation;
mod pins;
mod pointer;
mod reloading;
mod rules;
mod saving;
mod scene;
mod session;
mod spec_file;
mod timeline;
mod ui;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::thread::JoinHandle;
use std::time::Duration;

use ratatui::layout::Size;

use super::Options;
use super::choices::View;
use crate::error::{Error, Result};
use crate::logic::Verdict;
use crate::run::Setup;
use crate::run::history::{Phase, Replayer, Status};
use crate::units::{Nanos, Tick};
pub use axis::{Window, Zoom, overview_span};
use browser::Browser;
pub use goto::EXAMPLES as GOTO_EXAMPLES;
pub use line::Line;
pub use moment::{Moment, Pane, SentMessage, Turn};
use pins::Pins;
pub use scene::{Listed, Scene, Why};
pub use session::Ending;
use session::{Reloader, Session};
use spec_file::SpecFile;
pub use timeline::{Curve, Gap, Mark, Plot, Timeline};
pub use ui::{Advice, Motion, Overlay, Request, RulePrompt, SPEEDS, Ui};

/// Where the console puts the cursor by itself, until the user presses a key.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Guide {
    /// At what is most worth seeing, of this property or else of any.
    Best(Option<usize>),
    /// As `--at` says.
    At(String),
    Off,
}

pub struct App {
    pub ui: Ui,
    pub scene: Scene,
    file: SpecFile,
    session: Session,
    reloader: Reloader,
    replayer: Replayer,
    pins: Pins,
    browser: Browser,
    /// A file that is being written, and then what to say of it.
    saving: Option<JoinHandle<Result<String>>>,
    size: Size,
    /// The scene is out of date; and the versions of the main and the pins' history that it was made from.
    stale: bool,
    versions: (u64, u64),
    /// Where the cursor goes once the run has come that far.
    wanted: Option<Tick>,
    /// The part of a tick that playing has covered, and the time since the last frame.
    carry: f64,
    unchanged: Duration,
    guide: Guide,
    /// The run that is starting is the first of the rule on trial.
    awaits_trial: bool,
    /// Live: how many incidents each property had when last looked at, and the first tick after that.
    heard: (Vec<u64>, Tick),
}

impl App {
    pub fn start(mut setup: Setup, options: &Options) -> Result<App> {
        let file = SpecFile::new(options.spec_path.clone(), setup.spec.clone());
        let property = options.property.as_ref().map(|name| setup.spec.property_named(name)).transpose()?;
        let view = if setup.spec.properties.is_empty() { View::Signals } else { View::Monitors };
        if view == View::Signals {
            setup.spec = Arc::new(setup.spec.only_reading(&[]));
        }
        setup.strategy = options.strategy;
        setup.logs.keep_text = true;
        let session = Session::start(setup, options.keep)?;
        // An error in the first rows is better told on the command line than in an empty console.
        if let Some(error) = session.await_start(Duration::from_millis(150)) {
            return Err(error);
        }
        let live = session.setup.logs.mode.is_live();
        let (motion, zoom) = if live { (Motion::Following, Zoom::LIVE) } else { (Motion::Paused, Zoom::Fit) };
        let (strategy, notice) = (options.strategy, options.notice.clone());
        Ok(App {
            ui: Ui { view, strategy, speed: 3, motion, zoom, property: property.unwrap_or(0), notice, ..Ui::default() },
            scene: Scene::new(&session),
            file,
            session,
            reloader: Reloader::default(),
            replayer: Replayer::default(),
            pins: Pins::default(),
            browser: Browser::default(),
            saving: None,
            size: Size::default(),
            stale: true,
            versions: (0, 0),
            wanted: None,
            carry: 0.0,
            unchanged: Duration::ZERO,
            guide: options.at.clone().map_or(Guide::Best(property), Guide::At),
            awaits_trial: false,
            heard: (Vec::new(), Tick(0)),
        })
    }

    pub fn finish(mut self, stop: &AtomicBool) -> Vec<Ending> {
        self.pins.end();
        let unsaved = self.saving.and_then(|saving| saving.join().ok()?.err());
        let note = self.file.trial_line().map(|line| format!("this rule was tried and not saved: {}", line.trim_end()));
        let mut endings = self.reloader.finish(self.session, self.ui.strategy, stop);
        endings.push(Ending { report: None, error: unsaved, note });
        endings
    }

    /// Asks for a new frame.
    pub fn touch(&mut self) {
        self.stale = true;
    }

    pub fn say(&mut self, notice: impl Into<String>) {
        self.ui.notice = Some(notice.into());
        self.stale = true;
    }

    fn tell(&mut self, outcome: Result<String>) {
        self.say(outcome.unwrap_or_else(|error| error.one_line().lines().next().unwrap_or_default().to_owned()));
    }

    pub fn is_moving(&self) -> bool {
        let is_working = self.reloader.is_busy() || self.browser.is_busy() || self.saving.is_some();
        self.ui.motion == Motion::Playing || is_working || self.unchanged < Duration::from_millis(300)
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

    /// Lets time pass: plays, follows, and takes in what the runs, the other threads and the spec file have done.
    pub fn pass(&mut self, elapsed: Duration) {
        self.reload();
        self.hear_from_threads();
        let (status, version) = {
            let history = self.session.shared.lock();
            (history.status.clone(), history.version)
        };
        self.unchanged += elapsed;
        let before = std::mem::replace(&mut self.versions, (version, self.pins.version()));
        self.stale |= before != self.versions;
        if before.0 != version {
            self.take_in(&status);
        }
        // That view shows how long each source has been silent.
        self.stale |= self.ui.view == View::Sources && self.scene.live && self.unchanged >= Duration::from_secs(1);
        self.move_cursor(&status, elapsed);
    }

    fn hear_from_threads(&mut self) {
        if self.ui.view == View::Signals && self.session.setup.bus.is_none() {
            self.browser.begin(&self.file.spec, &self.session.setup.logs);
        }
        if let Some(inventory) = self.browser.poll() {
            self.scene.inventory = Arc::new(inventory);
            self.stale = true;
        }
        if let Some(saving) = self.saving.take_if(|saving| saving.is_finished()) {
            self.tell(saving.join().unwrap_or_else(|_| Err(Error::new("writing has failed; this is a bug in decmon"))));
        }
    }

    fn move_cursor(&mut self, status: &Status, elapsed: Duration) {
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
                    self.ui.motion = if self.scene.live { Motion::Following } else { Motion::Paused };
                    self.stale = true;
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
        self.follow_the_guide(status);
        if self.scene.live {
            self.drop_what_is_found_again(status);
            self.raise_alarm(status);
        }
    }

    fn raise_alarm(&mut self, status: &Status) {
        let counts: Vec<u64> =
            status.properties.iter().map(|property| property.tally(self.session.setup.strategy).incidents).collect();
        let new = counts.iter().sum::<u64>().saturating_sub(self.heard.0.iter().sum());
        if new > 0 {
            let all: Vec<usize> = (0..counts.len()).collect();
            let history = self.session.shared.lock();
            let from = self.heard.1.0.checked_sub(1).map_or((Tick(0), 0), |before| (Tick(before), usize::MAX));
            let next = || history.incidents.beside(&all, from, true, |entry| entry.verdict == Verdict::Violated);
            let first = history.incidents.get(from).map(|_| from).or_else(next);
            self.ui.ring |= self.ui.alarm.is_none();
            self.ui.alarm = self.ui.alarm.or(first.map(|place| (place, 0))).map(|(place, count)| (place, count + new));
        }
        self.heard = (counts, status.log_end);
    }

    /// Brings the scene up to date. Returns whether there is anything new to draw.
    pub fn refresh(&mut self, size: Size) -> bool {
        if std::mem::replace(&mut self.size, size) == size && !self.stale {
            return false;
        }
        self.scene.update(&self.ui, &self.session.shared.lock(), &mut self.replayer, size);
        let shows_plots = matches!(self.ui.view, View::Monitors | View::Signals) && !self.pins.plots.is_empty();
        let pinned = self.pins.source(&self.session).filter(|_| shows_plots).map(|(history, spec)| {
            self.pins.draw(&history.lock(), &spec, &self.scene.status, self.scene.window, self.ui.cursor)
        });
        self.scene.set_plots(&self.ui, pinned.unwrap_or_default());
        self.scene.pinned.clone_from(&self.pins.plots);
        self.scene.spec_order = self.reloader.spec_order().cloned();
        self.scene.spec_name.clone_from(&self.file.spec.text.name);
        self.scene.on_trial = self.file.trial.as_ref().map(|_| self.file.spec.properties.len());
        self.stale = false;
        self.unchanged = Duration::ZERO;
        true
    }
}
