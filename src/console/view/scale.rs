//! The time axis that lanes, waves and charts share.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Text, text};
use super::theme::{CHOSEN, FAINT, STRONG};
use crate::console::geometry::axis_columns;
use crate::console::state::Window;
use crate::text::{counted, grouped};
use crate::units::Tick;

#[derive(Clone, Copy)]
pub struct Scale {
    pub window: Window,
    /// The screen column of the first cell.
    left: u16,
}

impl Scale {
    pub fn new(canvas: &Canvas) -> Scale {
        Scale { window: canvas.scene.window, left: axis_columns(canvas.area().as_size()).0 }
    }

    /// The columns of a cell, in a row of the screen.
    pub fn cell(&self, cell: usize, y: u16) -> Rect {
        Rect::new(self.left + cell as u16 * self.window.width, y, self.window.width, 1)
    }

    pub fn column(&self, tick: Tick) -> Option<u16> {
        self.window.cell(tick).map(|cell| self.cell(cell, 0).x)
    }

    pub fn right(&self) -> u16 {
        self.cell(self.window.cells, 0).x
    }

    /// The part of a row that is left of the axis.
    pub fn gutter(&self, row: Rect) -> Rect {
        Rect { width: self.left.saturating_sub(row.x + 1).min(row.width), ..row }
    }

    /// "1 column = 20 ticks (2s)".
    pub fn caption(&self, canvas: &Canvas) -> Text {
        let Window { ticks, width, .. } = self.window;
        let time = canvas.scene.clock.aside(ticks);
        text(format!("{} = {}{time}", counted(width.into(), "column"), counted(ticks, "tick")), FAINT)
    }

    /// Numbers the ticks at round intervals, and marks the cursor's.
    pub fn labels(&self, canvas: &mut Canvas, row: Rect) {
        let (window, cursor) = (self.window, canvas.ui.cursor);
        let end = window.range().end.min(canvas.scene.status.ticks.end);
        let room = (grouped(end.0).len() as u64 + 3).div_ceil(window.width.into()).saturating_mul(window.ticks);
        let mut steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
        let step = steps.find(|&step| step >= room.saturating_add(room / 2)).unwrap_or(u64::MAX);
        let label = format!(" {} ", grouped(cursor.0));
        let at = self
            .column(cursor)
            .unwrap_or(self.left)
            .saturating_sub(1)
            .min(row.right().saturating_sub(label.len() as u16));
        let ticks = std::iter::successors(window.start.0.checked_next_multiple_of(step), |tick| tick.checked_add(step));
        for tick in ticks.map(Tick).take_while(|&tick| tick < end) {
            let (number, x) = (grouped(tick.0), self.column(tick).unwrap_or(self.left));
            let width = number.len() as u16;
            if x + width <= row.right() && (x + width < at || x > at + label.len() as u16) {
                canvas.line(Rect { x, width, ..row }, &text(number, FAINT));
            }
        }
        canvas.line(self.gutter(row), &text("tick", FAINT));
        canvas.line(Rect { x: at, width: label.len() as u16, ..row }.intersection(row), &text(label, CHOSEN));
    }

    /// Draws the cursor's line through the blanks of an area.
    pub fn cursor(&self, canvas: &mut Canvas, area: Rect) {
        let Some(x) = self.column(canvas.ui.cursor).filter(|&x| x < area.right() && area.height > 0) else { return };
        for y in area.y..area.bottom() {
            if canvas.is_blank(x, y) {
                canvas.cell(x, y, "┊", STRONG);
            }
        }
    }
}
