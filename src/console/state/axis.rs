//! Which ticks the time axis shows, and in which columns.

use std::ops::Range;

use crate::console::choices::Way;
use crate::units::Tick;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Zoom {
    /// The whole log.
    #[default]
    Fit,
    /// From 0 up, a column has two to the power of this many ticks. Below 0, a tick has several columns.
    Level(i8),
}

/// The columns of one tick at the levels below 0.
const WIDTHS: [u16; 4] = [2, 3, 6, 10];

impl Zoom {
    /// Close enough to read who sent to whom.
    pub const DETAIL: Zoom = Zoom::Level(-3);
    pub const LIVE: Zoom = Zoom::Level(0);

    /// The ticks in one cell of the axis, and its width.
    fn scale(self, ticks: u64, columns: u16) -> (u64, u16) {
        match self {
            Zoom::Fit if ticks <= u64::from(columns) => (1, (columns / (ticks as u16).max(1)).min(WIDTHS[3])),
            Zoom::Fit => (ticks.div_ceil(columns.into()), 1),
            Zoom::Level(level @ 0..) => (1 << level, 1),
            Zoom::Level(level) => (1, WIDTHS[usize::from(level.unsigned_abs()) - 1].min(columns)),
        }
    }

    /// A zoom that shows `reach` ticks on either side of the cursor, in a log of `ticks`: this one if the user has
    /// chosen it and it does, or else the closest.
    pub fn framing(self, reach: u64, ticks: u64, columns: u16) -> Zoom {
        let shows_it = |zoom: &Zoom| {
            let (length, width) = zoom.scale(ticks, columns);
            u64::from((columns / width / 2).saturating_sub(1)).saturating_mul(length) >= reach
        };
        let is_overview = self == Zoom::Fit || self == Zoom::LIVE;
        match (-3..62).map(Zoom::Level).find(shows_it) {
            _ if self == Zoom::Fit && self.scale(ticks, columns).1 >= WIDTHS[2] => self,
            Some(closest) if is_overview || !shows_it(&self) => closest,
            _ => self,
        }
    }

    /// The next zoom in or out, for a log of `ticks` on an axis of `columns`.
    pub fn step(self, way: Way, ticks: u64, columns: u16) -> Zoom {
        let density = |zoom: Zoom| {
            let (ticks, width) = zoom.scale(ticks, columns);
            ticks as f64 / f64::from(width)
        };
        let mut levels = (-(WIDTHS.len() as i8)..62).map(Zoom::Level);
        match way {
            Way::Forth => levels.rfind(|&level| density(level) < density(self)).unwrap_or(self),
            Way::Back => levels
                .find(|&level| density(level) > density(self))
                .filter(|&level| density(level) < density(Zoom::Fit))
                .unwrap_or(Zoom::Fit),
        }
    }
}

/// A row of cells, each `ticks` long and `width` columns wide.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub start: Tick,
    pub ticks: u64,
    pub width: u16,
    pub cells: usize,
}

impl Window {
    /// The cursor is in the middle where the log allows it. Cells start at multiples of their length, so the picture
    /// does not shimmer as it scrolls.
    pub fn new(zoom: Zoom, cursor: Tick, log: &Range<Tick>, columns: u16) -> Window {
        let (ticks, width) = zoom.scale(log.end - log.start, columns.max(1));
        let cells = u64::from(columns.max(1) / width);
        let first = log.start.0 / ticks;
        let last = log.end.back(1).0 / ticks;
        let start = (cursor.0 / ticks).saturating_sub(cells / 2).min((last + 1).saturating_sub(cells)).max(first);
        Window {
            start: if zoom == Zoom::Fit { log.start } else { Tick(start * ticks) },
            ticks,
            width,
            cells: cells as usize,
        }
    }

    pub fn tick(&self, cell: usize) -> Tick {
        self.start + self.ticks.saturating_mul(cell as u64)
    }

    pub fn span(&self, cell: usize) -> Range<Tick> {
        self.tick(cell)..self.tick(cell + 1)
    }

    pub fn range(&self) -> Range<Tick> {
        self.start..self.tick(self.cells)
    }

    pub fn cell(&self, tick: Tick) -> Option<usize> {
        self.range().contains(&tick).then(|| ((tick - self.start) / self.ticks) as usize)
    }
}

/// The ticks under one of the `columns` of a bar that spans the whole log.
pub fn overview_span(log: &Range<Tick>, column: u16, columns: u16) -> Range<Tick> {
    let edge = |column: u16| {
        log.start + (u128::from(log.end - log.start) * u128::from(column) / u128::from(columns.max(1))) as u64
    };
    edge(column)..edge(column + 1).max(edge(column) + 1)
}
