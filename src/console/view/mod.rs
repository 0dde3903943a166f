//! Drawing. It reads the state and changes nothing.

mod canvas;
mod chrome;
mod incidents;
mod lanes;
mod nodes;
mod overlay;
mod panes;
mod plots;
mod prompt;
mod properties;
mod scale;
mod signals;
mod sources;
mod theme;
mod timing;
mod waves;
mod why;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::choices::View;
use super::geometry::{Chrome, Drawn, MonitorsLayout, Needs, rows};
use super::state::{Scene, Ui};
use canvas::{Canvas, text};
pub use theme::Look;

pub fn draw(ui: &Ui, scene: &Scene, look: Look, buffer: &mut Buffer) -> Drawn {
    let chrome = Chrome::new(buffer.area.as_size());
    let canvas = &mut Canvas::new(buffer, look, ui, scene);
    chrome::header(canvas, chrome.header);
    chrome::overview(canvas, chrome.overview);
    match ui.view {
        view if view.needs_a_property() && scene.spec.properties.is_empty() => no_rule_yet(canvas, chrome.body),
        View::Monitors => monitors(canvas, chrome.body),
        View::Incidents => incidents::draw(canvas, chrome.body),
        View::Timing => timing::draw(canvas, chrome.body),
        View::Sources => sources::draw(canvas, chrome.body),
        View::Signals => signals::draw(canvas, chrome.body),
    }
    overlay::draw(canvas, chrome.body);
    chrome::footer(canvas, chrome.footer);
    canvas.finish()
}

fn no_rule_yet(canvas: &mut Canvas, body: Rect) {
    let inner = canvas.panel(body, &text(format!("{:?}", canvas.ui.view), theme::STRONG));
    let words = "There is no rule yet. 5 lists the signals, and r tries a rule on them, such as G(speed < 130).";
    canvas.paragraphs(inner, &[text(words, theme::PLAIN)]);
}

fn monitors(canvas: &mut Canvas, body: Rect) {
    let (ui, scene) = (canvas.ui, canvas.scene);
    let grown = if ui.drawn.grown_for == (ui.property, body.width) { ui.drawn.needs } else { Needs::default() };
    let panes = panes::Panes::new(canvas, body.width);
    let needs = Needs {
        properties: rows(scene.shown.len()),
        panes: panes.height(canvas).max(grown.panes),
        why: why::height(canvas, body.width).max(grown.why),
        lanes: rows(scene.monitors(ui).len()),
        props: rows(scene.property(ui).props.len()),
        plots: rows(scene.plots.len()),
        must_plot: ui.plot.is_some(),
    };
    let layout = MonitorsLayout::new(body, needs, ui.panels);
    canvas.drawn = Drawn { layout, needs, grown_for: (ui.property, body.width), ..canvas.drawn };
    properties::draw(canvas, layout.properties);
    panes.draw(canvas, layout.panes);
    why::strip(canvas, layout.why);
    lanes::draw(canvas, &layout);
}
