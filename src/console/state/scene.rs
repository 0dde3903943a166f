//! Everything that a frame shows, worked out from the history and the user's choices.

use std::sync::Arc;

use ratatui::layout::Size;

use super::axis::overview_span;
use super::session::Session;
use super::{Curve, Moment, Overlay, Plot, Timeline, Ui, Window, Zoom};
use crate::console::choices::View;
use crate::console::geometry::{Chrome, axis_columns, first_shown, incident_rows, local_panes};
use crate::logic::Verdict;
use crate::monitor::{Finding, Strategy};
use crate::report::Clock;
use crate::run::history::{Entry, Frame, History, Phase, Place, Replayer, Status};
use crate::run::{Detection, Explanation, Tally, Told};
use crate::sample::{Inventory, Item};
use crate::source;
use crate::spec::{ComponentId, Property, SignalName, Spec};
use crate::units::Tick;

/// An incident, and its place in the list of all.
#[derive(Clone, Debug)]
pub struct Listed {
    pub place: Place,
    pub entry: Entry,
}

pub struct Why {
    pub incident: Listed,
    pub explanation: Option<Explanation>,
}

pub struct Scene {
    pub spec: Arc<Spec>,
    /// The user's spec may have been saved, or had a rule added, since this one was started.
    pub spec_name: String,
    /// The place of the property that is on trial.
    pub on_trial: Option<usize>,
    pub live: bool,
    pub keep: Option<u64>,
    pub status: Arc<Status>,
    /// The totals under the spec's own priority order, while another runs.
    pub spec_order: Option<Arc<Status>>,
    pub clock: Clock,
    /// The properties that pass the filter.
    pub shown: Vec<usize>,
    /// By property: the components of its local monitors.
    pub seats: Vec<Vec<ComponentId>>,
    /// For each column of the overview bar: a verdict in it, and whether that is the chosen property's.
    pub overview: Vec<(Verdict, bool)>,
    pub window: Window,
    pub timeline: Timeline,
    /// What the timeline was made from: the history's version, the window, the property and the strategy.
    timeline_of: Option<(u64, Window, usize, Strategy)>,
    /// Those of the property and the pins, as the view shows them.
    pub plots: Vec<Plot>,
    pub pinned: Vec<Vec<SignalName>>,
    pub inventory: Arc<Inventory>,
    pub moment: Moment,
    pub frame: Option<Frame>,
    pub why: Option<Why>,
    /// A page of the list of incidents, how many come before it, and how many there are.
    pub listed: Vec<Listed>,
    pub rank: (usize, usize),
    /// The sources that pass the filter, and the lines of the chosen one around the cursor.
    pub sources: Vec<usize>,
    pub raw: Vec<(source::Place, String)>,
}

fn listed(history: &History, place: Place) -> Option<Listed> {
    Some(Listed { place, entry: history.incidents.get(place)?.clone() })
}

fn mentions(filter: &str, text: &str) -> bool {
    text.to_lowercase().contains(&filter.trim().to_lowercase())
}

pub fn shown_properties(spec: &Spec, filter: &str) -> Vec<usize> {
    let passes = |property: &Property| {
        [&property.name].into_iter().chain(&property.title).chain(&property.names).any(|text| mentions(filter, text))
    };
    (0..spec.properties.len()).filter(|&at| passes(&spec.properties[at])).collect()
}

pub fn shown_sources(status: &Status, filter: &str) -> Vec<usize> {
    let passing: Vec<usize> =
        (0..status.sources.len()).filter(|&at| mentions(filter, &status.sources[at].name)).collect();
    if passing.is_empty() { (0..status.sources.len()).collect() } else { passing }
}

/// The signals whose name or unit has every word of the search.
pub fn shown_items<'a>(scene: &'a Scene, search: &str) -> Vec<&'a Item> {
    let passes = |item: &&Item| {
        let component = scene.spec.components.get(item.name.component.0).map_or("", |component| &component.name);
        let owner = if scene.spec.components.len() > 1 { component } else { "" };
        search
            .split_whitespace()
            .all(|word| [&item.name.column, owner, &item.unit].iter().any(|text| mentions(word, text)))
    };
    scene
        .inventory
        .items
        .iter()
        .filter(|item| item.name.component.0 < scene.spec.components.len())
        .filter(passes)
        .collect()
}

/// The chosen property's incident that is going on at the cursor, or that the local monitors are still finding.
pub fn incident_at(history: &History, ui: &Ui) -> Option<Place> {
    history.status.properties.get(ui.property)?;
    let entry = history.incidents.within(ui.property, Tick(0)..ui.cursor + 1).next_back()?;
    let strategy = history.status.properties[ui.property].shown(ui.strategy);
    let found = entry.first + entry.found(strategy).map_or(0, |finding| finding.delay);
    (ui.cursor <= entry.last.max(found) || entry.verdict == Verdict::Satisfied).then_some((entry.first, ui.property))
}

/// The row of the list of incidents that goes with the cursor.
pub fn chosen_incident(history: &History, ui: &Ui, shown: &[usize]) -> Option<Place> {
    let here = Some((ui.cursor, ui.property))
        .filter(|&place| history.incidents.get(place).is_some() && shown.contains(&ui.property));
    here.or_else(|| history.incidents.near(shown, ui.cursor))
}

impl Scene {
    pub fn new(session: &Session) -> Scene {
        let history = session.shared.lock();
        Scene {
            spec: session.setup.spec.clone(),
            spec_name: String::new(),
            on_trial: None,
            live: session.setup.logs.mode.is_live(),
            keep: session.keep,
            status: Arc::new(Status { phase: Default::default(), ..Status::clone(&history.status) }),
            spec_order: None,
            clock: Clock::default(),
            shown: Vec::new(),
            seats: history.seatings.iter().map(|seating| seating.components.clone()).collect(),
            overview: Vec::new(),
            window: Window::new(Zoom::Fit, Tick(0), &history.status.ticks, 1),
            timeline: Timeline::default(),
            timeline_of: None,
            plots: Vec::new(),
            pinned: Vec::new(),
            inventory: Arc::default(),
            moment: Moment::default(),
            frame: None,
            why: None,
            listed: Vec::new(),
            rank: (0, 0),
            sources: Vec::new(),
            raw: Vec::new(),
        }
    }

    pub fn property(&self, ui: &Ui) -> &Property {
        &self.spec.properties[ui.property]
    }

    pub fn monitors(&self, ui: &Ui) -> &[ComponentId] {
        &self.seats[ui.property]
    }

    /// The component whose monitor made a finding of a property.
    pub fn finder(&self, property: usize, finding: Finding) -> ComponentId {
        self.seats[property][finding.by.index()]
    }

    pub fn tally(&self, property: usize, ui: &Ui) -> &Tally {
        self.status.properties[property].tally(ui.strategy)
    }

    /// The strategy that a property is shown under: the chosen one, unless it is pinned or has fallen back.
    pub fn strategy(&self, property: usize, ui: &Ui) -> Strategy {
        self.status.properties[property].shown(ui.strategy)
    }

    /// What the nodes have told of a property, if there is no reference and so nothing else is known of it.
    pub fn only_told(&self, property: usize) -> Option<&Told> {
        self.status.bus.as_ref().filter(|bus| !bus.has_reference).map(|bus| &bus.properties[property])
    }

    /// What a strategy's local monitors made of an incident.
    pub fn detection(&self, property: usize, entry: &Entry, strategy: Strategy) -> Detection {
        let episodes_end = self.status.properties[property].tallies[strategy as usize].episodes_end;
        match entry.detection(strategy) {
            Detection::NotYet if entry.first >= episodes_end => Detection::Forgotten,
            detection => detection,
        }
    }

    pub fn name(&self, component: ComponentId) -> &str {
        &self.spec.components[component.0].name
    }

    /// The place of the proposition that lists of them scroll to.
    pub fn signal(&self, ui: &Ui) -> usize {
        let is_own =
            |id: &crate::spec::PropId| Some(&self.spec.props[id.0].component) == self.monitors(ui).get(ui.monitor);
        ui.signal.or_else(|| self.property(ui).props.iter().position(is_own)).unwrap_or(0)
    }

    /// The source that the Sources view is about.
    pub fn source(&self, ui: &Ui) -> usize {
        if self.sources.contains(&ui.source) { ui.source } else { self.sources.first().copied().unwrap_or(0) }
    }

    /// The signals that pass the search, and the place of the chosen one.
    pub fn items(&self, ui: &Ui) -> (Vec<&Item>, usize) {
        let shown = shown_items(self, &ui.search);
        let at = shown.iter().position(|item| Some(&item.name) == ui.item.as_ref()).unwrap_or(0);
        (shown, at)
    }

    pub fn chosen_signal(&self, ui: &Ui) -> Option<&Item> {
        let (shown, at) = self.items(ui);
        shown.get(at).copied()
    }

    /// A caveat, if a pinned signal has more samples than the log has ticks.
    pub fn unseen_samples(&self) -> Option<&'static str> {
        let is_pinned = |item: &&Item| self.pinned.iter().any(|plot| plot.contains(&item.name));
        let has_more = self.inventory.items.iter().filter(is_pinned).any(|item| item.samples > self.status.log_end.0);
        (has_more && self.status.phase == Phase::Done).then_some("a tick shows only its last sample")
    }

    /// A tick as the user has chosen to see it.
    pub fn when(&self, ui: &Ui, tick: Tick) -> String {
        ui.measure.show(&self.clock, tick)
    }

    /// Puts the chosen property's plots before the pinned ones, and gives those its thresholds.
    pub fn set_plots(&mut self, ui: &Ui, mut pinned: Vec<Plot>) {
        let mut own = Vec::new();
        for (quantity, curve) in &self.timeline.quantities {
            let has_it = |plot: &&mut Plot| {
                plot.curves.iter().any(|other| other.signal.is_some() && other.signal == curve.signal)
            };
            let now =
                self.frame.as_ref().and_then(|frame| Some(frame.readings[quantity.reading.0].as_ref()?.value.clone()));
            if let Some(plot) = pinned.iter_mut().find(has_it) {
                plot.thresholds.extend(&quantity.thresholds);
            } else if ui.view == View::Monitors {
                own.push(Plot {
                    curves: vec![Curve { now, ..curve.clone() }],
                    thresholds: quantity.thresholds.clone(),
                    problem: None,
                });
            }
        }
        pinned.sort_by_key(|plot| ui.view == View::Monitors && plot.thresholds.is_empty());
        let ruled =
            if ui.view == View::Monitors { pinned.partition_point(|plot| !plot.thresholds.is_empty()) } else { 0 };
        pinned.splice(ruled..ruled, own);
        // Two components may each have a `weight`.
        let signals: Vec<SignalName> =
            pinned.iter().flat_map(|plot| &plot.curves).filter_map(|curve| curve.signal.clone()).collect();
        for curve in pinned.iter_mut().flat_map(|plot| &mut plot.curves) {
            let has_twin = |own: &&SignalName| signals.iter().any(|other| other.column == own.column && other != *own);
            if let Some(own) = curve.signal.as_ref().filter(has_twin) {
                curve.name = self.spec.full_name(own);
            }
        }
        self.plots = pinned;
    }

    pub fn update(&mut self, ui: &Ui, history: &History, replayer: &mut Replayer, size: Size) {
        let chrome = Chrome::new(size);
        let status = history.status.clone();
        self.clock = Clock { grid: status.grid, style: status.style };
        self.shown = shown_properties(&self.spec, &ui.filter);
        self.sources = shown_sources(&status, &ui.filter);
        self.window = Window::new(ui.zoom, ui.cursor, &status.ticks, axis_columns(size).1);
        self.frame = history.frame(ui.cursor);
        let mark = |column| {
            let span = overview_span(&status.ticks, column, chrome.overview.width);
            let marks = self
                .shown
                .iter()
                .filter_map(|&p| Some((history.incidents.within(p, span.clone()).next()?.verdict, p == ui.property)));
            marks.max_by_key(|mark| (mark.0 == Verdict::Violated, mark.1)).unwrap_or_default()
        };
        self.overview = (0..chrome.overview.width).map(mark).collect();
        self.status = status;
        let mut explained = incident_at(history, ui);
        let has_properties = !self.spec.properties.is_empty();
        match ui.view {
            view if view.needs_a_property() && !has_properties => {}
            View::Signals => {}
            View::Monitors => self.update_moment(ui, history, replayer, size),
            View::Timing => explained = explained.or(history.incidents.near(&[ui.property], ui.cursor)),
            View::Incidents => {
                explained = self.update_list(ui, history, incident_rows(chrome.body).0.height.saturating_sub(3).into())
            }
            View::Sources => {
                let source = self.source(ui);
                let line = self.frame.as_ref().map_or(source::Place(0), |frame| frame.lines[source]);
                self.raw = history.raw_lines(source, line, size.height.into());
            }
        }
        let wanted = (history.version, self.window, ui.property, ui.strategy);
        let has_axis = matches!(ui.view, View::Monitors | View::Timing | View::Signals);
        if has_axis && has_properties && self.timeline_of.replace(wanted) != Some(wanted) {
            self.timeline = Timeline::new(&self.spec, history, replayer, ui, self.window);
        }
        self.why = explained.and_then(|place| self.explain(history, place));
    }

    fn update_moment(&mut self, ui: &Ui, history: &History, replayer: &mut Replayer, size: Size) {
        let property = self.property(ui);
        let monitors = self.monitors(ui).len();
        let mut moment = Moment::default();
        let room = if ui.overlay == Overlay::Help { 0 } else { local_panes(size.width, monitors) };
        let first = first_shown(ui.monitor, monitors, room);
        replayer.replay(history, ui.property, ui.strategy, ui.cursor..ui.cursor + 1, |seen| {
            moment = Moment::new(seen, &self.spec, property, ui, first..first + room);
        });
        self.moment = moment;
    }

    /// Fills a page around the chosen incident, which it returns.
    fn update_list(&mut self, ui: &Ui, history: &History, room: usize) -> Option<Place> {
        let (incidents, shown) = (&history.incidents, &self.shown);
        let chosen = chosen_incident(history, ui, shown);
        let count = incidents.rank(shown, (Tick::NEVER, 0));
        let rank = chosen.map_or(0, |place| incidents.rank(shown, place));
        let first = first_shown(rank, count, room);
        let walk = |from, forward| {
            std::iter::successors(from, move |&place| incidents.beside(shown, place, forward, |_| true))
        };
        let top = walk(chosen, false).nth(rank - first);
        self.listed = walk(top, true).take(room).filter_map(|place| listed(history, place)).collect();
        self.rank = (first, count);
        chosen
    }

    fn explain(&self, history: &History, place: Place) -> Option<Why> {
        let incident = listed(history, place)?;
        let explanation = incident.entry.cause.as_ref().map(|cause| {
            let evidence = history.evidence(place.0, cause);
            cause.explain(place.0, &self.spec, &self.spec.properties[place.1], &self.status.files, &evidence)
        });
        Some(Why { incident, explanation })
    }
}
