//! Moves the cursor: to a time, an incident, a closest call or a message.

use super::goto::{self, Whereabouts};
use super::scene::{chosen_incident, incident_at};
use super::{App, Guide, Motion, Overlay, Zoom};
use crate::console::choices::{View, Way};
use crate::console::geometry::axis_columns;
use crate::report::axis::Measure;
use crate::report::{Clock, words};
use crate::run::history::{Entry, Phase, Place, Status};
use crate::units::Tick;

impl App {
    /// Stops at a tick, now or once the recording has been read that far.
    pub(super) fn go_to(&mut self, tick: Tick) {
        self.ui.motion = Motion::Paused;
        self.seek(tick);
        self.wanted =
            (!self.scene.live && self.status().phase == Phase::Reading && self.ui.cursor < tick).then_some(tick);
    }

    fn target(&self, text: &str, measure: Measure) -> Result<Tick, String> {
        let status = self.status();
        let may_go_on = !self.scene.live && matches!(status.phase, Phase::Starting | Phase::Reading);
        let clock = Clock { grid: status.grid, style: status.style };
        goto::target(text, Whereabouts { cursor: self.ui.cursor, end: status.ticks.end, may_go_on, clock, measure })
    }

    pub(super) fn go_where(&mut self, text: &str) {
        match self.target(text, self.ui.measure) {
            Ok(tick) => self.go_to(tick),
            Err(why) => self.say(why),
        }
    }

    /// The run has come further.
    pub(super) fn follow_the_guide(&mut self, status: &Status) {
        match self.guide.clone() {
            Guide::Best(only) if !status.properties.is_empty() => {
                let has_incidents = |&at: &usize| status.properties[at].tally(self.ui.strategy).incidents > 0;
                self.ui.property = only.or((0..status.properties.len()).find(has_incidents)).unwrap_or(0);
                let incident =
                    self.session.shared.lock().incidents.near(&[self.ui.property], Tick(0)).map(|place| place.0);
                let first = status.properties[self.ui.property].first_tick;
                if let Some(tick) =
                    incident.or(self.highlight().map(|found| found.0)).or(first).filter(|_| !self.scene.live)
                {
                    self.seek(tick);
                }
            }
            Guide::At(text) if status.log_end > Tick(0) => match self.target(&text, Measure::Clock) {
                Ok(tick) if self.session.shared.lock().incidents.get((tick, self.ui.property)).is_some() => {
                    self.visit((tick, self.ui.property));
                }
                Ok(tick) => self.seek(tick),
                Err(why) => self.say(why),
            },
            _ => {}
        }
    }

    /// Where the chosen property was tried hardest, and that in words.
    fn highlight(&self) -> Option<(Tick, String)> {
        let status = self.status();
        let property = self.scene.property(&self.ui);
        let own = &status.properties[self.ui.property];
        let clock = Clock { grid: status.grid, style: status.style };
        let (tick, _) = words::highlight(&own.demands, own.first_tick?)?;
        let when = self.ui.measure.show(&clock, tick);
        let closest =
            own.demands.closest.iter().find(|closest| own.first_tick.map(|first| first + closest.tick) == Some(tick));
        let slowest = || {
            let took = own.demands.triggers?.slowest?;
            Some(format!("the slowest response took {}, from its trigger at {when}", clock.length(took)))
        };
        Some((
            tick,
            closest
                .map(|closest| words::closest(closest, &self.scene.spec, property, &status.files, &when))
                .or_else(slowest)?,
        ))
    }

    /// Goes to an incident, as close as leaves its trigger in sight.
    pub(super) fn visit(&mut self, (tick, property): Place) {
        self.go_to(tick);
        self.choose_property(property);
        let history = self.session.shared.lock();
        let Some(entry) = history.incidents.get((tick, property)) else { return };
        if self.ui.view != View::Timing {
            let lead = entry.cause.as_ref().and_then(|cause| cause.trigger(tick)).map_or(0, |trigger| tick - trigger);
            self.ui.zoom = self.ui.zoom.framing(
                lead,
                history.status.ticks.end - history.status.ticks.start,
                axis_columns(self.size).1,
            );
        }
        let strategy = history.status.properties[property].shown(self.ui.strategy);
        self.ui.monitor = entry.found(strategy).map_or(self.ui.monitor, |finding| finding.by.index());
        // Of the propositions that made it, the one that has just changed is the one to look at.
        let props = &history.seatings[property].props;
        let before = history.frame(tick.back(1));
        let now = history.frame(tick);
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

    pub(super) fn jump(&mut self, way: Way, properties: &[usize], what: &str, wanted: impl Fn(&Entry) -> bool) {
        let here = (self.ui.cursor, self.ui.property);
        let history = self.session.shared.lock();
        // Off an incident, one that starts at this very tick is still ahead.
        let from = if history.incidents.get(here).is_some() { here } else { (self.ui.cursor, 0) };
        // The search begins after `from`, so an incident of the first property there is looked at apart.
        let may_be_at_from = from != here && way == Way::Forth && properties.contains(&from.1);
        let at_cursor = history.incidents.get(from).filter(|entry| may_be_at_from && wanted(entry));
        let found =
            at_cursor.map(|_| from).or_else(|| history.incidents.beside(properties, from, way == Way::Forth, wanted));
        drop(history);
        // Any jump acknowledges the alarm. One who was following goes to what raised it.
        let alarm = self.ui.alarm.take().map(|(place, _)| place);
        match alarm.filter(|_| self.ui.motion == Motion::Following).or(found) {
            Some(place) => self.visit(place),
            None => self.ui.notice = Some(format!("no {} {what}", if way == Way::Forth { "later" } else { "earlier" })),
        }
    }

    /// Explains the incident that the user most likely means. Of a property with none, it shows the closest call.
    pub(super) fn why(&mut self) {
        let shown = self.shown();
        let history = self.session.shared.lock();
        let at_cursor = incident_at(&history, &self.ui).filter(|_| self.ui.view != View::Incidents);
        let meant = match self.ui.view {
            View::Incidents => chosen_incident(&history, &self.ui, &shown),
            _ => at_cursor.or(history.incidents.near(&[self.ui.property], self.ui.cursor)),
        };
        drop(history);
        let Some(place) = self.ui.alarm.take().map(|alarm| alarm.0).or(meant) else { return self.show_highlight() };
        self.ui.view = View::Monitors;
        if Some(place) != at_cursor || self.ui.motion != Motion::Paused || self.ui.cursor == place.0 {
            self.visit(place);
        }
        self.ui.overlay = Overlay::Why;
    }

    fn show_highlight(&mut self) {
        let Some((tick, words)) = self.highlight() else {
            let name = &self.scene.property(&self.ui).name;
            return self.say(format!("{name} has no incident, closest call or response so far"));
        };
        self.go_to(tick);
        let status = self.status();
        if let Some(took) = status.properties[self.ui.property].demands.triggers.and_then(|triggers| triggers.slowest) {
            self.ui.zoom = self.ui.zoom.framing(took, status.ticks.end - status.ticks.start, axis_columns(self.size).1);
        }
        self.ui.view = View::Monitors;
        self.ui.plot = self.ui.plot.or(Some(0));
        self.say(words);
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

    pub(super) fn choose_message(&mut self, way: Way, chosen: Option<usize>) {
        let here = self.sent_at(self.ui.cursor);
        let forth = way == Way::Forth;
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
        self.ui.view = View::Monitors;
        self.ui.overlay = Overlay::Message(at);
    }
}
