//! What the mouse does.

use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use super::axis::overview_span;
use super::{App, Guide, Overlay};
use crate::console::choices::{View, Way};
use crate::console::geometry::{Chrome, axis_columns, first_shown};
use crate::console::keys::Action;

impl App {
    pub fn mouse(&mut self, event: MouseEvent) {
        let wheel = |way, other| match (&self.ui.overlay, self.ui.view) {
            (Overlay::None, View::Monitors | View::Timing) => Action::Zoom(other),
            (Overlay::None, _) => Action::Choose(way),
            _ => Action::Scroll(way),
        };
        match event.kind {
            MouseEventKind::ScrollUp => self.apply(wheel(Way::Back, Way::Forth)),
            MouseEventKind::ScrollDown => self.apply(wheel(Way::Forth, Way::Back)),
            MouseEventKind::Down(MouseButton::Left) => self.click(Position::new(event.column, event.row)),
            MouseEventKind::Drag(MouseButton::Left) if event.row == Chrome::new(self.size).overview.y => {
                self.click(Position::new(event.column, event.row));
            }
            _ => {}
        }
    }

    fn click(&mut self, at: Position) {
        self.stale = true;
        self.guide = Guide::Off;
        self.ui.overlay = Overlay::None;
        let chrome = Chrome::new(self.size);
        let layout = self.ui.drawn.layout;
        let row_in = |top: u16| at.y.checked_sub(top + 1).map(usize::from);
        let window = self.window();
        let cell = at.x.checked_sub(axis_columns(self.size).0).map(|column| usize::from(column / window.width));
        match (self.ui.view, cell.filter(|&cell| cell < window.cells)) {
            _ if chrome.overview.contains(at) => {
                self.go_to(overview_span(&self.status().ticks, at.x - chrome.overview.x, chrome.overview.width).start);
            }
            (view, _) if view.needs_a_property() && self.scene.spec.properties.is_empty() => {}
            (View::Signals, Some(cell)) if layout.timeline.contains(at) => {
                self.go_to(window.tick(cell).min(self.status().ticks.end.back(1)))
            }
            (View::Signals, _) if layout.properties.contains(at) => {
                let (shown, chosen) = self.scene.items(&self.ui);
                let room = usize::from(layout.properties.height.saturating_sub(3));
                let row = row_in(layout.properties.y + 1).filter(|&row| row < room);
                if let Some(item) = row.and_then(|row| shown.get(first_shown(chosen, shown.len(), room) + row)) {
                    self.ui.item = Some(item.name.clone());
                }
            }
            (View::Monitors, _) if layout.properties.contains(at) => {
                let shown = self.shown();
                let room = usize::from(layout.properties.height.saturating_sub(2));
                let first =
                    first_shown(shown.iter().position(|&p| p == self.ui.property).unwrap_or(0), shown.len(), room);
                let clicked =
                    row_in(layout.properties.y).filter(|&row| row < room).and_then(|row| shown.get(first + row));
                if let Some(&property) = clicked {
                    self.choose_property(property);
                }
            }
            (View::Monitors, Some(cell)) if layout.timeline.contains(at) => {
                let first = first_shown(self.ui.monitor, self.scene.monitors(&self.ui).len(), layout.lanes.into());
                let lane = row_in(layout.timeline.y)
                    .filter(|&row| row < layout.lanes.into() && window.ticks == 1)
                    .map(|row| first + row);
                self.go_to(window.tick(cell).min(self.status().ticks.end.back(1)));
                self.refresh(self.size);
                let sent = self.scene.moment.messages.iter().position(|sent| Some(sent.from.index()) == lane);
                self.ui.overlay = sent.map_or(Overlay::None, Overlay::Message);
                self.stale = true;
            }
            (View::Timing, Some(cell)) if chrome.body.contains(at) => {
                self.go_to(window.tick(cell).min(self.status().ticks.end.back(1)))
            }
            (View::Incidents, _) => {
                let clicked =
                    row_in(chrome.body.y + 1).and_then(|row| self.scene.listed.get(row)).map(|listed| listed.place);
                if let Some(place) = clicked {
                    self.visit(place);
                }
            }
            _ => {}
        }
    }
}
