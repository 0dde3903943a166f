//! Where things are on the screen. Drawing and the mouse both go by it.

use ratatui::layout::{Rect, Size};

/// Cuts rows off the top or the bottom of an area, as many as there are.
pub fn cut_top(area: &mut Rect, rows: u16) -> Rect {
    let cut = Rect { height: rows.min(area.height), ..*area };
    (area.y, area.height) = (area.y + cut.height, area.height - cut.height);
    cut
}

pub fn cut_bottom(area: &mut Rect, rows: u16) -> Rect {
    let rows = rows.min(area.height);
    area.height -= rows;
    Rect { y: area.bottom(), height: rows, ..*area }
}

pub fn cut_left(area: &mut Rect, columns: u16) -> Rect {
    let cut = Rect { width: columns.min(area.width), ..*area };
    (area.x, area.width) = (area.x + cut.width, area.width - cut.width);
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
        let (header, overview, footer) = (cut_top(&mut body, 1), cut_top(&mut body, 1), cut_bottom(&mut body, 1));
        let margin = overview.width.min(2) / 2;
        Chrome { header, overview: Rect { x: margin, width: overview.width - 2 * margin, ..overview }, body, footer }
    }
}

/// The columns of the time axis: the first, and how many. Lane names are to their left.
pub fn axis_columns(size: Size) -> (u16, u16) {
    let first = (size.width / 8).clamp(19, 27);
    (first, size.width.saturating_sub(first + 2).max(1))
}

/// What the Monitors view has to fit in.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub properties: usize,
    pub monitors: usize,
    pub props: usize,
    pub plots: usize,
    /// The user has asked for a plot, so one is shown even at the cost of signals.
    pub must_plot: bool,
}

pub struct MonitorsLayout {
    pub properties: Rect,
    pub panes: Rect,
    /// Empty if there is no room to explain the incident at the cursor unasked.
    pub why: Rect,
    pub timeline: Rect,
    /// The rows inside the timeline. Plots take the rest.
    pub lanes: u16,
    pub signals: u16,
}

impl MonitorsLayout {
    /// The timeline's borders and divider, its central and delay lanes, and its scale.
    const FIXED: u16 = 6;

    pub fn new(mut body: Rect, counts: Counts) -> MonitorsLayout {
        let tall = body.height;
        let properties = cut_top(&mut body, 2 + rows(counts.properties).clamp(1, (tall / 5).max(1)));
        let why = if tall >= 36 { 8 } else { 0 };
        let mut spare = body.height.saturating_sub(Self::FIXED + why + 5);
        let mut take = |wanted: u16| {
            let taken = wanted.min(spare);
            spare -= taken;
            taken
        };
        let (monitors, props) = (rows(counts.monitors), rows(counts.props));
        let mut plots = take(if counts.must_plot && counts.plots > 0 { 2 } else { 0 });
        let (mut lanes, mut signals) = (take(1), take(props.min(1)));
        lanes += take(u16::from(monitors > 1));
        signals += take(props.min(2) - signals.min(props));
        let mut panes = 5 + take(if tall >= 30 { 3 } else { 0 });
        for _ in 0..tall {
            lanes += take(u16::from(lanes < monitors));
            signals += take(u16::from(signals < props));
        }
        if counts.plots > 0 {
            let room = take(if tall >= 44 { 6 } else { 4 } + 4 * u16::from(counts.plots > 1 && tall >= 50));
            if plots + room >= 2 { plots += room } else { panes += room }
        }
        let timeline = cut_bottom(&mut body, Self::FIXED + lanes + signals + plots);
        let why = cut_bottom(&mut body, if why > 0 { why + (spare / 2).min(3) } else { 0 });
        MonitorsLayout { properties, panes: cut_top(&mut body, panes + spare), why, timeline, lanes, signals }
    }
}

/// How many local monitors have a pane beside the central one.
pub fn local_panes(width: u16, monitors: usize) -> usize {
    let narrowest = if width >= 140 { 40 } else { 25 };
    usize::from(width / narrowest).saturating_sub(1).clamp(1, monitors.max(1))
}

/// The list of incidents, and the explanation below it.
pub fn incident_rows(mut body: Rect) -> (Rect, Rect) {
    let rows = (body.height / 2).min(16);
    let why = cut_bottom(&mut body, rows);
    (body, why)
}
