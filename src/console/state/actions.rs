//! What each key does.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::scene::{shown_properties, shown_sources};
use super::{App, Motion, Overlay, SPEEDS, View, Window, Zoom, goto};
use crate::console::geometry::axis_columns;
use crate::console::keys::{self, Action, Way};
use crate::monitor::Strategy;
use crate::run::history::{Entry, Phase, Place};
use crate::units::Tick;

impl App {
    pub fn key(&mut self, key: KeyEvent) {
        (self.stale, self.touched, self.ui.notice) = (true, true, None);
        if key.modifiers.contains(KeyModifiers::CONTROL) && !key.modifiers.contains(KeyModifiers::ALT) {
            self.ui.quit = key.code == KeyCode::Char('c');
        } else if matches!(self.ui.overlay, Overlay::GoTo(_) | Overlay::Filter) {
            self.type_in(key.code);
        } else if let Some(action) = keys::action(key.code) {
            self.apply(action);
        }
    }

    fn type_in(&mut self, key: KeyCode) {
        let text = if let Overlay::GoTo(text) = &mut self.ui.overlay { text } else { &mut self.ui.filter };
        match key {
            KeyCode::Char(c) if text.len() < 200 => text.push(c),
            KeyCode::Backspace => drop(text.pop()),
            KeyCode::Esc => text.clear(),
            _ => {}
        }
        if matches!(key, KeyCode::Enter | KeyCode::Esc)
            && let Overlay::GoTo(text) = std::mem::take(&mut self.ui.overlay)
            && !text.trim().is_empty()
        {
            let status = self.status();
            match goto::target(&text, self.ui.cursor, status.ticks.end.0, status.grid) {
                Some(tick) => self.go_to(tick),
                None => self.ui.notice = Some(format!("cannot go to `{text}`: give {}", goto::EXAMPLES)),
            }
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
            (self.ui.monitor, self.ui.signal, self.ui.plot) = (0, None, self.ui.plot.map(|_| 0));
        }
    }

    /// Stops at a tick, now or once the recording has been read that far.
    pub(super) fn go_to(&mut self, tick: Tick) {
        self.ui.motion = Motion::Paused;
        self.seek(tick);
        self.wanted =
            (!self.scene.live && self.status().phase == Phase::Reading && self.ui.cursor < tick).then_some(tick);
    }

    pub fn apply(&mut self, action: Action) {
        self.stale = true;
        // A text that covers the view takes the arrows, and any other key puts it away.
        let covered = matches!(self.ui.overlay, Overlay::Help | Overlay::Problem(_));
        let action = if let (Action::Choose(way), true) = (action, covered) { Action::Scroll(way) } else { action };
        let overlay = match action {
            Action::Scroll(way) => {
                return self.ui.scroll = way.step(self.ui.scroll.into(), usize::from(self.ui.scroll_limit) + 1) as u16;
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
        match action {
            Action::Why | Action::Help | Action::Dismiss
                if covered || (overlay != Overlay::None && action != Action::Help) => {}
            Action::Play => self.play(),
            Action::Step(way) => self.go_to(along(way, 1)),
            Action::Page(way) if self.ui.view == View::Incidents => {
                (0..self.size.height / 2).for_each(|_| self.choose(way))
            }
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
            Action::GoTo => self.ui.overlay = Overlay::GoTo(String::new()),
            Action::Filter => self.ui.overlay = Overlay::Filter,
            Action::Strategy => self.next_strategy(),
            Action::Component(way) => {
                (self.ui.monitor, self.ui.signal) =
                    (way.step(self.ui.monitor, self.scene.monitors(&self.ui).len()), None);
            }
            Action::Reorder(way) => self.reorder(way),
            Action::Plot => self.ui.plot = Some(self.ui.plot.map_or(0, |plot| plot + 1)),
            Action::Notation => self.ui.paper_notation = !self.ui.paper_notation,
            Action::NextView(way) => self.ui.view = View::ALL[way.cycle(self.ui.view as usize, View::ALL.len())],
            Action::View(view) => self.ui.view = view,
            Action::Dismiss if self.ui.alarm.take().is_some() => {}
            Action::Dismiss => self.ui.filter.clear(),
            Action::Help => self.ui.overlay = Overlay::Help,
            Action::Quit => self.ui.quit = true,
            Action::Scroll(_) => {}
        }
    }

    fn next_strategy(&mut self) {
        let chosen = Strategy::ALL[Way::Forth.cycle(self.ui.strategy as usize, Strategy::ALL.len())];
        self.ui.strategy = chosen;
        let (property, shown) = (self.scene.property(&self.ui), self.scene.strategy(self.ui.property, &self.ui));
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
        (self.ui.motion, self.wanted) =
            (if self.ui.motion == Motion::Paused { Motion::Playing } else { Motion::Paused }, None);
    }

    fn choose(&mut self, way: Way) {
        let step = |all: Vec<usize>, chosen: usize| {
            let at = all.iter().position(|&other| other == chosen).map_or(0, |at| way.step(at, all.len()));
            all.get(at).copied().unwrap_or(chosen)
        };
        match self.ui.view {
            View::Monitors | View::Timing => self.choose_property(step(self.shown(), self.ui.property)),
            View::Sources => self.ui.source = step(shown_sources(&self.status(), &self.ui.filter), self.ui.source),
            View::Incidents => {
                let (shown, history) = (self.shown(), self.session.shared.lock());
                let chosen = super::scene::chosen_incident(&history, &self.ui, &shown);
                let next =
                    chosen.and_then(|place| history.incidents.beside(&shown, place, way == Way::Forth, |_| true));
                drop(history);
                next.or(chosen).into_iter().for_each(|place| self.visit(place));
            }
        }
    }

    /// Goes to an incident, close enough to see how the local monitors found it.
    pub(super) fn visit(&mut self, (tick, property): Place) {
        self.go_to(tick);
        self.choose_property(property);
        if self.ui.view != View::Timing
            && (self.ui.zoom == Zoom::Fit || self.ui.zoom == Zoom::LIVE)
            && self.window().width < 6
        {
            self.ui.zoom = Zoom::DETAIL;
        }
        let history = self.session.shared.lock();
        let Some(entry) = history.incidents.get((tick, property)) else { return };
        let strategy = history.status.properties[property].shown(self.ui.strategy);
        self.ui.monitor = entry.found(strategy).map_or(self.ui.monitor, |finding| finding.by.index());
        // Of the propositions that made it, the one that has just changed is the one to look at.
        let (props, before, now) =
            (&history.seatings[property].props, history.frame(tick.back(1)), history.frame(tick));
        let changed = |at: usize| {
            before.as_ref().zip(now.as_ref()).is_some_and(|(a, b)| a.truths[props[at].0] != b.truths[props[at].0])
        };
        self.ui.signal = entry
            .cause
            .iter()
            .flat_map(|cause| cause.decisive().iter())
            .map(|prop| prop.index())
            .max_by_key(|&at| changed(at));
    }

    fn jump(&mut self, way: Way, properties: &[usize], what: &str, wanted: impl Fn(&Entry) -> bool) {
        let (here, history) = ((self.ui.cursor, self.ui.property), self.session.shared.lock());
        // Off an incident, one that starts at this very tick is still ahead.
        let from = if history.incidents.get(here).is_some() { here } else { (self.ui.cursor, 0) };
        let at_cursor = history
            .incidents
            .get(from)
            .filter(|entry| from != here && way == Way::Forth && properties.contains(&0) && wanted(entry));
        let found =
            at_cursor.map(|_| from).or_else(|| history.incidents.beside(properties, from, way == Way::Forth, wanted));
        drop(history);
        match self.ui.alarm.take().map(|alarm| alarm.0).filter(|_| self.ui.motion == Motion::Following).or(found) {
            Some(place) => self.visit(place),
            None => self.ui.notice = Some(format!("no {} {what}", if way == Way::Forth { "later" } else { "earlier" })),
        }
    }

    /// Explains the incident that the user most likely means.
    fn why(&mut self) {
        let (shown, history) = (self.shown(), self.session.shared.lock());
        let at_cursor = super::scene::incident_at(&history, &self.ui).filter(|_| self.ui.view != View::Incidents);
        let own =
            history.incidents.near(&[self.ui.property], self.ui.cursor).filter(|_| self.ui.view != View::Incidents);
        let place = self
            .ui
            .alarm
            .take()
            .map(|alarm| alarm.0)
            .or(at_cursor)
            .or(own)
            .or(super::scene::chosen_incident(&history, &self.ui, &shown));
        drop(history);
        let Some(place) = place else {
            return self.ui.notice = Some("no verdict so far, so there is nothing to explain".into());
        };
        self.ui.view = View::Monitors;
        if Some(place) != at_cursor || self.ui.motion != Motion::Paused {
            self.visit(place);
        }
        self.ui.overlay = Overlay::Why;
    }

    /// How many messages the property's monitors sent at a tick.
    fn sent_at(&mut self, tick: Tick) -> usize {
        let mut count = 0;
        let history = self.session.shared.lock();
        self.replayer.replay(&history, self.ui.property, self.ui.strategy, tick..tick + 1, |seen| {
            count = seen.outcome.sent.messages
        });
        count as usize
    }

    fn choose_message(&mut self, way: Way, chosen: Option<usize>) {
        let (here, forth) = (self.sent_at(self.ui.cursor), way == Way::Forth);
        let within = match chosen {
            None => (here > 0).then(|| if forth { 0 } else { here - 1 }),
            Some(at) => Some(way.step(at, here)).filter(|&next| next != at),
        };
        let found = within.map(|at| (self.ui.cursor, at)).or_else(|| {
            let history = self.session.shared.lock();
            let tick =
                self.replayer.next_message(&history, self.ui.property, self.ui.strategy, self.ui.cursor, forth)?;
            drop(history);
            Some((tick, if forth { 0 } else { self.sent_at(tick).saturating_sub(1) }))
        });
        let Some((tick, at)) = found else {
            return self.ui.notice = Some(format!("no {} message", if forth { "later" } else { "earlier" }));
        };
        self.go_to(tick);
        if self.window().width < 3 {
            self.ui.zoom = Zoom::DETAIL;
        }
        (self.ui.view, self.ui.overlay) = (View::Monitors, Overlay::Message(at));
    }

    /// Swaps the chosen monitor with its neighbour, and runs the logs again in that order.
    fn reorder(&mut self, way: Way) {
        let (spec, mut priority) = (&self.session.setup.spec, self.reloader.priority(&self.session).to_vec());
        let monitors = spec.monitors_of(&spec.properties[self.ui.property], &priority);
        let from = self.ui.monitor.min(monitors.len() - 1);
        let to = way.step(from, monitors.len());
        self.ui.view = View::Timing;
        if !self.scene.live && self.session.setup.logs.pipes.any_open() {
            self.ui.notice = Some("a pipe cannot be read again in another order".into());
        } else if from != to {
            let place = |at: usize| priority.iter().position(|id| *id == monitors[at]).unwrap_or(0);
            let (a, b) = (place(from), place(to));
            priority.swap(a, b);
            self.ui.monitor = to;
            self.reloader.reorder(&self.session, priority);
        }
    }
}
