//! Everything that a frame shows, worked out from the history and the user's choices.

use std::sync::Arc;

use ratatui::layout::Size;

use super::axis::overview_span;
use super::session::Session;
use super::{Moment, Overlay, Timeline, Ui, View, Window, Zoom};
use crate::console::geometry::{Chrome, Counts, axis_columns, first_shown, incident_rows, local_panes};
use crate::logic::Verdict;
use crate::monitor::{Finding, Strategy};
use crate::report::Clock;
use crate::run::history::{Entry, Frame, History, Place, Replayer, Status};
use crate::run::{Explanation, Tally};
use crate::source;
use crate::spec::{ComponentId, Property, Spec};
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

/// The chosen property's incident that is going on at the cursor, or that the local monitors are still finding.
pub fn incident_at(history: &History, ui: &Ui) -> Option<Place> {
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

    pub fn counts(&self, ui: &Ui) -> Counts {
        let (monitors, props, plots) =
            (self.monitors(ui).len(), self.property(ui).props.len(), self.timeline.plots.len());
        Counts { properties: self.shown.len(), monitors, props, plots, must_plot: ui.plot.is_some() }
    }

    pub fn update(&mut self, ui: &Ui, history: &History, replayer: &mut Replayer, size: Size) {
        let (chrome, status) = (Chrome::new(size), history.status.clone());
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
        match ui.view {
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
        if matches!(ui.view, View::Monitors | View::Timing) && self.timeline_of.replace(wanted) != Some(wanted) {
            self.timeline = Timeline::new(&self.spec, history, replayer, ui, self.window);
        }
        self.why = explained.and_then(|place| self.explain(history, place));
    }

    fn update_moment(&mut self, ui: &Ui, history: &History, replayer: &mut Replayer, size: Size) {
        let (property, monitors, mut moment) = (self.property(ui), self.monitors(ui).len(), Moment::default());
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
        let (chosen, count) = (chosen_incident(history, ui, shown), incidents.rank(shown, (Tick::NEVER, 0)));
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
