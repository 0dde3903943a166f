//! Runs the logs again when the spec, the rule on trial or the pins change, and carries over what is in sight.

use std::sync::Arc;

use super::line::Line;
use super::session::Session;
use super::{Advice, App, Guide, Motion, Overlay, Scene, Zoom, earlier};
use crate::console::choices::View;
use crate::error::Error;
use crate::run::Setup;
use crate::run::history::{Replayer, Status};
use crate::units::Tick;

impl App {
    pub(super) fn reload(&mut self) {
        let before = self.file.spec.clone();
        match self.file.poll() {
            None => {}
            Some(Err(error)) => self.fail_to_reload(&error),
            Some(Ok(())) => {
                self.pins.carry_over(&before, &self.file.spec);
                self.run_again();
            }
        }
        match self.reloader.poll() {
            None => {}
            Some(Err(error)) => self.fail_to_reload(&error),
            Some(Ok(next)) => self.go_over_to(next),
        }
        if !self.reloader.is_busy()
            && self.file.spec.reads_as(&self.session.setup.spec)
            && let Err(error) = self.pins.follow(&self.session, &self.file.spec)
        {
            self.tell(Err(error));
        }
    }

    /// Whether the logs are there to be read again.
    pub(super) fn can_run_again(&mut self) -> bool {
        if self.session.setup.bus.is_some() {
            self.say("on a bus the nodes have the logs and the rules; change the spec, and begin a new run");
            return false;
        }
        let is_spent = !self.scene.live && self.session.setup.logs.pipes.any_open();
        if is_spent {
            self.say("a pipe cannot be read again; save it to a file first");
        }
        !is_spent
    }

    pub(super) fn run_again(&mut self) {
        let spec = self.file.with_trial().unwrap_or_else(|problem| {
            let rule = self.file.trial.take().unwrap_or_default();
            self.say(format!("the rule on trial no longer fits, and is dropped: {rule}: {problem}"));
            self.file.spec.clone()
        });
        let spec = if spec.properties.is_empty() { Arc::new(spec.only_reading(&self.pins.signals())) } else { spec };
        let mut setup = Setup { priority: spec.priority(), spec, ..self.session.setup.clone() };
        if let Some(folder) = self.file.path.as_ref().and_then(|path| path.parent()) {
            setup.logs.spec_folder = folder.to_owned();
        }
        self.reloader.begin(setup, self.session.keep);
    }

    fn fail_to_reload(&mut self, error: &Error) {
        self.stale = true;
        match self.file.trial.take_if(|_| std::mem::take(&mut self.awaits_trial)) {
            Some(rule) => {
                // The error quotes a spec that the user has not written, so only its gist is shown.
                let text = error.to_string();
                let help =
                    text.lines().find_map(|line| line.split_once("help: ")).map(|split| format!("; {}", split.1));
                self.show_rule(Line::new(rule, ""));
                if let Overlay::Rule(prompt) = &mut self.ui.overlay {
                    prompt.advice =
                        Advice::Wrong(format!("{}{}", text.lines().next().unwrap_or(""), help.unwrap_or_default()));
                }
                // An earlier rule on trial is no longer one.
                if self.session.setup.spec.properties.len() > self.file.spec.properties.len() {
                    self.run_again();
                }
            }
            None => {
                let problem = format!("The spec was not reloaded, and the old one is still running.\n\nerror: {error}");
                self.ui.overlay = Overlay::Problem(problem);
            }
        }
    }

    fn go_over_to(&mut self, next: Session) {
        let time = self.scene.clock.time(self.ui.cursor);
        let old = self.session.setup.spec.clone();
        let new = next.setup.spec.clone();
        self.ui.earlier.extend(earlier::of(&self.session, self.ui.alarm.take().map(|alarm| alarm.0)));
        self.reloader.retire(std::mem::replace(&mut self.session, next), &self.session);
        if matches!(self.ui.overlay, Overlay::Problem(_) | Overlay::Message(_) | Overlay::Why) {
            self.ui.overlay = Overlay::None;
        }
        let same_time = self.status().grid.zip(time).map(|(grid, time)| grid.tick_at(time));
        self.wanted =
            self.wanted.or(same_time).or(Some(self.ui.cursor)).filter(|_| self.ui.motion != Motion::Following);
        let chosen = old.properties.get(self.ui.property).and_then(|property| new.property_named(&property.name).ok());
        self.ui.property = chosen.unwrap_or(0);
        if std::mem::take(&mut self.awaits_trial) {
            self.ui.property = new.properties.len().saturating_sub(1);
            self.ui.view = View::Monitors;
            self.ui.monitor = 0;
            self.ui.signal = None;
            self.ui.plot = Some(0);
            self.ui.filter.clear();
            self.guide = Guide::Best(Some(self.ui.property));
            if !self.scene.live {
                self.wanted = None;
                self.ui.zoom = Zoom::Fit;
            }
            self.say("the rule is on trial: w saves it, r changes it");
        } else if old.text.as_str() != new.text.as_str() && self.ui.notice.is_none() {
            self.say("spec reloaded");
        }
        let inventory = self.scene.inventory.clone();
        self.scene = Scene::new(&self.session);
        self.replayer = Replayer::default();
        if old.reads_as(&new) {
            self.scene.inventory = inventory;
        }
        self.versions = (0, 0);
        self.heard = (Vec::new(), Tick(0));
        self.stale = true;
    }

    /// An incident of an earlier run is listed apart only until this run has found it too.
    pub(super) fn drop_what_is_found_again(&mut self, status: &Status) {
        let spec = &self.session.setup.spec;
        let history = self.session.shared.lock();
        self.ui.earlier.retain(|earlier| {
            let tick = status
                .grid
                .zip(earlier.time)
                .filter(|(grid, time)| *time >= grid.origin)
                .map(|(grid, time)| grid.tick_at(time));
            let place = tick.zip(spec.property_named(&earlier.property).ok());
            place.is_none_or(|(tick, property)| history.incidents.within(property, tick..tick + 1).next().is_none())
        });
    }
}
