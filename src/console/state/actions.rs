//! What each key does.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::line::Line;
use super::scene::{shown_items, shown_properties, shown_sources};
use super::{App, Guide, Motion, Overlay, Request, SPEEDS, Window, Zoom};
use crate::console::choices::{Panel, Saved, View, Way};
use crate::console::geometry::axis_columns;
use crate::console::keys::{self, Action};
use crate::monitor::Strategy;
use crate::report::axis::Measure;
use crate::run::Setup;
use crate::run::history::{Entry, Phase};
use crate::units::Tick;

impl App {
    pub fn key(&mut self, key: KeyEvent) {
        self.stale = true;
        self.guide = Guide::Off;
        self.ui.notice = None;
        let is_control = key.modifiers.contains(KeyModifiers::CONTROL) && !key.modifiers.contains(KeyModifiers::ALT);
        let is_typing =
            matches!(self.ui.overlay, Overlay::GoTo(_) | Overlay::Filter(_) | Overlay::Rule(_) | Overlay::Save(..));
        match (key.code, is_control) {
            (KeyCode::Char('c'), true) => self.ui.quit = true,
            (KeyCode::Char('l'), true) => self.ui.request = Some(Request::Redraw),
            (KeyCode::Char('z'), true) => self.ui.request = Some(Request::Suspend),
            _ if is_typing => self.type_in(key),
            (code, false) if let Some(action) = keys::action(code) => self.apply(action),
            _ => {}
        }
    }

    fn type_in(&mut self, key: KeyEvent) {
        match (std::mem::take(&mut self.ui.overlay), key.code) {
            (Overlay::Rule(prompt), _) => self.type_rule(prompt, key),
            (Overlay::Filter(line), _) => self.type_filter(line, key),
            (Overlay::GoTo(line), KeyCode::Enter) if !line.text().trim().is_empty() => self.go_where(&line.text()),
            (Overlay::Save(what, line), KeyCode::Enter) => self.save(what, line),
            (_, KeyCode::Enter | KeyCode::Esc) => {}
            (mut overlay, _) => {
                if let Overlay::GoTo(line) | Overlay::Save(_, line) = &mut overlay {
                    line.edit(key);
                }
                self.ui.overlay = overlay;
            }
        }
    }

    fn filter(&mut self) -> &mut String {
        if self.ui.view == View::Signals { &mut self.ui.search } else { &mut self.ui.filter }
    }

    fn type_filter(&mut self, mut line: Line, key: KeyEvent) {
        match key.code {
            KeyCode::Esc => line = Line::default(),
            KeyCode::Up => self.choose(Way::Back),
            KeyCode::Down => self.choose(Way::Forth),
            _ => line.edit(key),
        }
        *self.filter() = line.text();
        if !matches!(key.code, KeyCode::Enter | KeyCode::Esc) {
            self.ui.overlay = Overlay::Filter(line);
        }
        let shown = self.shown();
        if !shown.contains(&self.ui.property) {
            self.choose_property(shown.first().copied().unwrap_or(self.ui.property));
        }
    }

    /// The properties that pass the filter.
    pub(super) fn shown(&self) -> Vec<usize> {
        shown_properties(&self.session.setup.spec, &self.ui.filter)
    }

    pub(super) fn window(&self) -> Window {
        Window::new(self.ui.zoom, self.ui.cursor, &self.status().ticks, axis_columns(self.size).1)
    }

    pub(super) fn choose_property(&mut self, property: usize) {
        if std::mem::replace(&mut self.ui.property, property) != property {
            self.ui.monitor = 0;
            self.ui.signal = None;
            self.ui.plot = self.ui.plot.map(|_| 0);
        }
    }

    pub fn apply(&mut self, action: Action) {
        self.stale = true;
        // A text that covers the view takes the arrows, and any other key puts it away.
        let covered = self.ui.overlay.is_page();
        let action = if let (Action::Choose(way), true) = (action, covered) { Action::Scroll(way) } else { action };
        let overlay = match action {
            Action::Scroll(way) => {
                return self.ui.scroll =
                    way.step(self.ui.scroll.into(), usize::from(self.ui.drawn.scroll_limit) + 1) as u16;
            }
            Action::Incident(_) if self.ui.overlay == Overlay::Why => Overlay::None,
            Action::Notation => Overlay::None,
            _ => std::mem::take(&mut self.ui.overlay),
        };
        self.ui.scroll = 0;
        let (cursor, status) = (self.ui.cursor, self.status());
        let along = |way, ticks| {
            if way == Way::Back { cursor.back(ticks) } else { (cursor + ticks).min(status.ticks.end.back(1)) }
        };
        let is_list = matches!(self.ui.view, View::Incidents | View::Signals);
        let toggled = |page: Overlay| if overlay == page { Overlay::None } else { page };
        match action {
            Action::Why | Action::Dismiss if overlay != Overlay::None => {}
            Action::Why if self.ui.alarm.is_none() && self.ui.earlier.iter().any(|earlier| earlier.is_alarming) => {
                self.show_earlier()
            }
            Action::Why if self.ui.view == View::Signals && self.ui.alarm.is_none() => self.pin(false),
            _ if action.needs_a_property() && self.scene.spec.properties.is_empty() => {
                self.say("there is no rule yet; r tries one")
            }
            Action::Play => self.play(),
            Action::Step(way) => self.go_to(along(way, 1)),
            Action::Page(way) if is_list => (0..self.size.height / 2).for_each(|_| self.choose(way)),
            Action::Page(way) => self.go_to(along(way, (self.window().range().end - self.window().start).div_ceil(2))),
            Action::End(Way::Back) => self.go_to(Tick(0)),
            Action::End(Way::Forth) if self.scene.live => (self.ui.motion, self.wanted) = (Motion::Following, None),
            Action::End(Way::Forth) => self.go_to(Tick::NEVER),
            Action::Choose(way) => self.choose(way),
            Action::Incident(way) => self.jump(way, &self.shown(), "verdict or incident", |_| true),
            Action::Difference(way) => {
                self.jump(way, &[self.ui.property], "verdict on which the strategies differ", Entry::timing_differs)
            }
            Action::Message(way) => {
                self.choose_message(way, if let Overlay::Message(at) = overlay { Some(at) } else { None })
            }
            Action::Why => self.why(),
            Action::Zoom(way) => {
                self.ui.zoom = self.ui.zoom.step(way, status.ticks.end - status.ticks.start, axis_columns(self.size).1)
            }
            Action::Fit => self.ui.zoom = Zoom::Fit,
            Action::Speed(way) => self.ui.speed = way.step(self.ui.speed, SPEEDS.len()),
            Action::GoTo => self.ui.overlay = Overlay::GoTo(Line::default()),
            Action::Filter => self.ui.overlay = Overlay::Filter(Line::new(self.filter().clone(), "")),
            Action::Strategy => self.next_strategy(),
            Action::Component(way) => {
                self.ui.monitor = way.step(self.ui.monitor, self.scene.monitors(&self.ui).len());
                self.ui.signal = None;
            }
            Action::Reorder(way) => self.reorder(way),
            Action::Plot => {
                self.ui.plot = Some(self.ui.plot.map_or(usize::from(self.ui.drawn.plots > 0), |plot| plot + 1))
            }
            Action::SharePlot if self.ui.view == View::Signals => self.pin(true),
            Action::SharePlot => self.ui.view = View::Signals,
            Action::Notation => self.ui.paper_notation = !self.ui.paper_notation,
            Action::Measure => self.next_measure(),
            Action::NextPanel | Action::Fold | Action::Maximise => self.arrange(action),
            Action::TryRule if self.can_run_again() => self.begin_rule(),
            Action::WriteRule => self.write_rule(),
            Action::Edit => self.edit_spec(),
            Action::SavePage => self.ask_for_path(Saved::Page),
            Action::SaveSignals => self.ask_for_path(Saved::Signals),
            Action::Warnings => self.ui.overlay = toggled(Overlay::Warnings),
            Action::Earlier if overlay != Overlay::Earlier => self.show_earlier(),
            Action::NextView(way) => self.ui.view = View::ALL[way.cycle(self.ui.view as usize, View::ALL.len())],
            Action::View(view) => self.ui.view = view,
            Action::Dismiss => self.dismiss(),
            Action::Help => self.ui.overlay = toggled(Overlay::Help),
            Action::Quit => self.ui.quit = true,
            Action::Scroll(_) | Action::TryRule | Action::Earlier => {}
        }
    }

    /// Puts away the most pressing thing.
    fn dismiss(&mut self) {
        if self.ui.alarm.take().is_some() | self.acknowledge_earlier() {
            return;
        }
        if self.ui.view == View::Monitors
            && (self.ui.panels.maximised.take().is_some() | self.ui.panels.chosen.take().is_some())
        {
            return;
        }
        self.filter().clear();
    }

    /// Returns whether any was alarming.
    fn acknowledge_earlier(&mut self) -> bool {
        self.ui.earlier.iter_mut().fold(false, |any, earlier| std::mem::take(&mut earlier.is_alarming) | any)
    }

    fn show_earlier(&mut self) {
        self.acknowledge_earlier();
        if self.ui.earlier.is_empty() {
            return self.say("every incident so far is in the Incidents view");
        }
        self.ui.overlay = Overlay::Earlier;
    }

    fn next_measure(&mut self) {
        let (next, words) = match self.ui.measure {
            _ if self.scene.clock.grid.is_none() => (Measure::Elapsed, "the spec has no `tick`, so rows are counted"),
            Measure::Elapsed => (Measure::Ticks, "showing ticks"),
            Measure::Ticks => (Measure::Clock, "showing the time of the logs' clock"),
            Measure::Clock => (Measure::Elapsed, "showing the time since the start"),
        };
        self.ui.measure = next;
        self.say(words);
    }

    /// With no panel chosen, what is most often wanted gives the signals more room.
    fn arrange(&mut self, action: Action) {
        let panels = &mut self.ui.panels;
        match action {
            Action::Maximise if panels.maximised.take().is_some() => {}
            Action::Maximise => panels.maximised = Some(panels.chosen.unwrap_or(Panel::Signals)),
            Action::Fold => {
                panels.folded[panels.chosen.unwrap_or(Panel::Monitors) as usize] ^= true;
                panels.maximised = None;
            }
            _ => {
                let next = panels
                    .chosen
                    .or(panels.maximised)
                    .map_or(0, |panel| Way::Forth.cycle(panel as usize, Panel::ALL.len()));
                panels.chosen = Some(Panel::ALL[next]);
                panels.maximised = panels.maximised.and(panels.chosen);
                self.say("f folds the marked pane, z maximises it, v marks the next");
            }
        }
        if self.ui.view != View::Signals || action != Action::Maximise {
            self.ui.view = View::Monitors;
        }
    }

    fn pin(&mut self, shares: bool) {
        let Some(item) = self.scene.chosen_signal(&self.ui).cloned().filter(|_| self.can_run_again()) else { return };
        self.pins.toggle(&item.name, shares);
        self.ui.plot = Some(0);
        if self.session.setup.spec.properties.is_empty() {
            self.run_again();
        }
    }

    fn next_strategy(&mut self) {
        let chosen = Strategy::ALL[Way::Forth.cycle(self.ui.strategy as usize, Strategy::ALL.len())];
        self.ui.strategy = chosen;
        let property = self.scene.property(&self.ui);
        let shown = self.scene.strategy(self.ui.property, &self.ui);
        self.ui.notice = (shown != chosen).then(|| match property.using {
            Some(own) => format!("{} is pinned by `using {own}`; the others are shown under {chosen}", property.name),
            None => format!("{} has given up {chosen} as too large, and is shown under {shown}", property.name),
        });
    }

    fn play(&mut self) {
        let status = self.status();
        if self.ui.motion == Motion::Paused && status.phase == Phase::Done && self.ui.cursor + 1 >= status.ticks.end {
            self.seek(Tick(0));
        }
        self.ui.motion = if self.ui.motion == Motion::Paused { Motion::Playing } else { Motion::Paused };
        self.wanted = None;
    }

    fn choose(&mut self, way: Way) {
        let step = |all: Vec<usize>, chosen: usize| {
            let at = all.iter().position(|&other| other == chosen).map_or(0, |at| way.step(at, all.len()));
            all.get(at).copied().unwrap_or(chosen)
        };
        match self.ui.view {
            View::Monitors | View::Timing => self.choose_property(step(self.shown(), self.ui.property)),
            View::Sources => self.ui.source = step(shown_sources(&self.status(), &self.ui.filter), self.ui.source),
            View::Signals => {
                let shown = shown_items(&self.scene, &self.ui.search);
                let at = shown.iter().position(|item| Some(&item.name) == self.ui.item.as_ref()).unwrap_or(0);
                self.ui.item = shown.get(way.step(at, shown.len())).map(|item| item.name.clone());
            }
            View::Incidents => {
                let shown = self.shown();
                let history = self.session.shared.lock();
                let chosen = super::scene::chosen_incident(&history, &self.ui, &shown);
                let next =
                    chosen.and_then(|place| history.incidents.beside(&shown, place, way == Way::Forth, |_| true));
                drop(history);
                if let Some(place) = next.or(chosen) {
                    self.visit(place);
                }
            }
        }
    }

    /// Swaps the chosen monitor with its neighbour, and runs the logs again in that order.
    fn reorder(&mut self, way: Way) {
        let spec = &self.session.setup.spec;
        let mut priority = self.reloader.priority(&self.session).to_vec();
        let monitors = spec.monitors_of(&spec.properties[self.ui.property], &priority);
        let from = self.ui.monitor.min(monitors.len() - 1);
        let to = way.step(from, monitors.len());
        self.ui.view = View::Timing;
        if self.can_run_again() && from != to {
            let place = |at: usize| priority.iter().position(|id| *id == monitors[at]).unwrap_or(0);
            let a = place(from);
            let b = place(to);
            priority.swap(a, b);
            self.ui.monitor = to;
            self.reloader.begin(Setup { priority, ..self.session.setup.clone() }, self.session.keep);
        }
    }
}
