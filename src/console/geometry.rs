//! Where things are on the screen. Drawing and the mouse both go by it.

use ratatui::layout::{Rect, Size};

use super::choices::{Panel, Panels};

/// Cuts rows off the top or the bottom of an area, as many as there are.
pub fn cut_top(area: &mut Rect, rows: u16) -> Rect {
    let cut = Rect { height: rows.min(area.height), ..*area };
    area.y += cut.height;
    area.height -= cut.height;
    cut
}

pub fn cut_bottom(area: &mut Rect, rows: u16) -> Rect {
    let rows = rows.min(area.height);
    area.height -= rows;
    Rect { y: area.bottom(), height: rows, ..*area }
}

pub fn cut_left(area: &mut Rect, columns: u16) -> Rect {
    let cut = Rect { width: columns.min(area.width), ..*area };
    area.x += cut.width;
    area.width -= cut.width;
    cut
}

pub fn rows(count: usize) -> u16 {
    count.min(1_000) as u16
}

/// The first of `count` things to show in `room`, so that `chosen` is in the middle where it can be.
pub fn first_shown(chosen: usize, count: usize, room: usize) -> usize {
    chosen.saturating_sub(room / 2).min(count.saturating_sub(room))
}

/// The parts of every view.
pub struct Chrome {
    pub header: Rect,
    pub overview: Rect,
    pub body: Rect,
    pub footer: Rect,
}

impl Chrome {
    pub fn new(size: Size) -> Chrome {
        let mut body = Rect::new(0, 0, size.width, size.height);
        let header = cut_top(&mut body, 1);
        let overview = cut_top(&mut body, 1);
        let footer = cut_bottom(&mut body, 1);
        let margin = overview.width.min(2) / 2;
        Chrome { header, overview: Rect { x: margin, width: overview.width - 2 * margin, ..overview }, body, footer }
    }
}

/// The columns of the time axis: the first, and how many. Lane names are to their left.
pub fn axis_columns(size: Size) -> (u16, u16) {
    let first = (size.width / 8).clamp(19, 27);
    (first, size.width.saturating_sub(first + 2).max(1))
}

/// The rows that the parts of the Monitors view could fill.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Needs {
    pub properties: u16,
    pub panes: u16,
    pub why: u16,
    pub lanes: u16,
    pub props: u16,
    /// How many plots there are.
    pub plots: u16,
    /// The user has asked for a plot, so one is shown even at the cost of signals.
    pub must_plot: bool,
}

/// A folded panel has one row. The Signals view has its list in `properties`, and its plots in `timeline`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MonitorsLayout {
    pub properties: Rect,
    pub panes: Rect,
    /// Empty if there is no room to explain the incident at the cursor unasked.
    pub why: Rect,
    pub timeline: Rect,
    /// The rows inside the timeline. Plots take the rest.
    pub lanes: u16,
    pub signals: u16,
    pub has_messages: bool,
    pub has_signals: bool,
}

/// What the last frame came to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Drawn {
    /// How far its longest text can scroll.
    pub scroll_limit: u16,
    pub layout: MonitorsLayout,
    /// How many plots it had room for.
    pub plots: usize,
    /// Panes only grow while this property is shown at this width, so that the timeline does not jump at every tick.
    pub grown_for: (usize, u16),
    pub needs: Needs,
}

/// Hands out the rows of a screen.
struct Room(u16);

impl Room {
    /// Lets `rows` grow to `wanted`, as far as there is room.
    fn grow(&mut self, rows: &mut u16, wanted: u16) {
        let taken = wanted.saturating_sub(*rows).min(self.0);
        self.0 -= taken;
        *rows += taken;
    }

    /// The same, unless it could not get to `least`.
    fn grow_if(&mut self, least: u16, rows: &mut u16, wanted: u16) {
        if *rows + self.0 >= least {
            self.grow(rows, wanted);
        }
    }
}

impl MonitorsLayout {
    const BORDERS: u16 = 2;
    /// The central and the delay lane.
    const VERDICT_LANES: u16 = 2;
    /// The timeline's borders, its divider and its scale.
    const TIMELINE_FRAME: u16 = 4;

    fn maximised(body: Rect, needs: Needs, panel: Panel) -> MonitorsLayout {
        let empty = MonitorsLayout::default();
        let inside = body.height.saturating_sub(Self::TIMELINE_FRAME);
        let for_plots = if needs.plots > 0 { inside / 2 } else { 0 };
        match panel {
            Panel::Properties => MonitorsLayout { properties: body, ..empty },
            Panel::Monitors => MonitorsLayout { panes: body, ..empty },
            Panel::Why => MonitorsLayout { why: body, ..empty },
            Panel::Messages => {
                let lanes = needs.lanes.min(inside.saturating_sub(Self::VERDICT_LANES));
                MonitorsLayout { timeline: body, lanes, has_messages: true, ..empty }
            }
            Panel::Signals => MonitorsLayout {
                timeline: body,
                signals: needs.props.min(inside - for_plots),
                has_signals: true,
                ..empty
            },
        }
    }

    /// Each part gets what it needs, the most needed rows first. What is left goes to the signals.
    pub fn new(mut body: Rect, needs: Needs, panels: Panels) -> MonitorsLayout {
        if let Some(panel) = panels.maximised {
            return MonitorsLayout::maximised(body, needs, panel);
        }
        let tall = body.height;
        let is_open = |panel: Panel| !panels.folded[panel as usize];
        let boxed = |panel: Panel, rows: u16| if is_open(panel) { Self::BORDERS + rows.max(1) } else { 1 };
        let has_messages = is_open(Panel::Messages);
        let has_signals = is_open(Panel::Signals);
        let fixed = Self::TIMELINE_FRAME + if has_messages { Self::VERDICT_LANES } else { 0 };
        let all_lanes = if has_messages { needs.lanes } else { 0 };
        let (all_props, all_plots) = if has_signals { (needs.props, needs.plots) } else { (0, 0) };
        let mut room = Room(tall.saturating_sub(fixed));
        let [mut properties, mut panes, mut why, mut lanes, mut signals, mut plots] = [0; 6];
        room.grow(&mut properties, boxed(Panel::Properties, needs.properties.min(tall / 5)));
        room.grow(&mut panes, boxed(Panel::Monitors, needs.panes.min(3)));
        room.grow_if(2, &mut plots, if needs.must_plot { all_plots.min(1) * 3 } else { 0 });
        for rows in 1..=2 {
            room.grow(&mut lanes, all_lanes.min(rows));
            room.grow(&mut signals, all_props.min(rows));
        }
        if tall >= 30 {
            room.grow(&mut panes, boxed(Panel::Monitors, needs.panes.min(6)));
        }
        if tall >= 36 || !is_open(Panel::Why) {
            room.grow(&mut why, boxed(Panel::Why, needs.why.min(7)));
        }
        for rows in 3..tall {
            room.grow(&mut lanes, all_lanes.min(rows));
            room.grow(&mut signals, all_props.min(rows));
        }
        room.grow_if(2, &mut plots, all_plots.min(1) * 4);
        room.grow_if(boxed(Panel::Why, needs.why.min(3)), &mut why, boxed(Panel::Why, needs.why.min(10)));
        room.grow(&mut panes, boxed(Panel::Monitors, needs.panes.min(12)));
        let properties = cut_top(&mut body, properties);
        let panes = cut_top(&mut body, panes);
        let why = cut_top(&mut body, why);
        MonitorsLayout { properties, panes, why, timeline: body, lanes, signals, has_messages, has_signals }
    }
}

/// How many local monitors have a pane beside the central one.
pub fn local_panes(width: u16, monitors: usize) -> usize {
    let narrowest = if width >= 140 { 30 } else { 25 };
    usize::from(width / narrowest).saturating_sub(1).clamp(1, monitors.max(1))
}

/// The list of incidents, and the explanation below it.
pub fn incident_rows(mut body: Rect) -> (Rect, Rect) {
    let rows = (body.height / 2).min(16);
    let why = cut_bottom(&mut body, rows);
    (body, why)
}
