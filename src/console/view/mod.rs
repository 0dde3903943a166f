//! Drawing. It reads the state and changes nothing.

mod canvas;
mod chrome;
mod incidents;
mod lanes;
mod overlay;
mod panes;
mod properties;
mod scale;
mod sources;
mod theme;
mod timing;
mod waves;
mod why;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::geometry::{Chrome, MonitorsLayout};
use super::state::{Scene, Ui, View};
use canvas::Canvas;
pub use theme::Look;

/// Draws a frame. Returns how far its longest text can scroll.
pub fn draw(ui: &Ui, scene: &Scene, look: Look, buffer: &mut Buffer) -> u16 {
    let chrome = Chrome::new(buffer.area.as_size());
    let canvas = &mut Canvas::new(buffer, look, ui, scene);
    chrome::header(canvas, chrome.header);
    chrome::overview(canvas, chrome.overview);
    match ui.view {
        View::Monitors => monitors(canvas, chrome.body),
        View::Incidents => incidents::draw(canvas, chrome.body),
        View::Timing => timing::draw(canvas, chrome.body),
        View::Sources => sources::draw(canvas, chrome.body),
    }
    overlay::draw(canvas, chrome.body);
    chrome::footer(canvas, chrome.footer);
    canvas.finish()
}

fn monitors(canvas: &mut Canvas, body: Rect) {
    let layout = MonitorsLayout::new(body, canvas.scene.counts(canvas.ui));
    properties::draw(canvas, layout.properties);
    panes::draw(canvas, layout.panes);
    why::strip(canvas, layout.why);
    lanes::draw(canvas, &layout);
}
