//! The waveforms of propositions, above the plots of the numbers behind them.

use ratatui::layout::Rect;

use super::canvas::{Canvas, part, text};
use super::plots;
use super::scale::Scale;
use super::theme::{self, ACCENT, FAINT, PLAIN, STRONG};
use crate::console::choices::Panel;
use crate::console::geometry::{MonitorsLayout, cut_top, first_shown};
use crate::run::history::Levels;
use crate::text::{apart, counted};

pub fn draw(canvas: &mut Canvas, layout: &MonitorsLayout, mut area: Rect) {
    let ui = canvas.ui;
    let scene = canvas.scene;
    let scale = Scale::new(canvas);
    let property = scene.property(ui);
    let owner = |at: usize| scene.spec.props[property.props[at].0].component;
    let first = first_shown(scene.signal(ui), property.props.len(), layout.signals.into());
    let divider = cut_top(&mut area, 1);
    let names = apart(property.names.iter().map(String::as_str), scale.gutter(area).width.into());
    for (row, at) in cut_top(&mut area, layout.signals).rows().zip(first..property.props.len()) {
        let style = theme::component(owner(at));
        let holds = scene.frame.as_ref().and_then(|frame| frame.truths[property.props[at].0]);
        canvas.line(scale.gutter(row), &text(&names[at], if holds == Some(true) { STRONG } else { PLAIN }));
        let wave = &scene.timeline.signals[at];
        for (cell, levels) in wave.iter().enumerate() {
            let beside = [cell.checked_sub(1), Some(cell + 1)]
                .map(|other| wave.get(other?).filter(|l| l.low != l.high).map(|l| l.high));
            let symbol = match (levels, beside) {
                (Levels { low: true, high: true }, [Some(before), Some(after)]) if before != after => "▃",
                (Levels { low: true, high: true }, _) => "▒",
                (Levels { high: true, .. }, _) => "▅",
                (Levels { low: true, .. }, _) => "▁",
                _ => continue,
            };
            for at in scale.cell(cell, row.y).intersection(row).positions() {
                canvas.cell(at.x, at.y, symbol, if scale.column(ui.cursor) == Some(at.x) { PLAIN } else { style });
            }
        }
    }
    if layout.has_signals {
        plots::draw(canvas, area);
    }
    let hidden = scene.plots.len() - canvas.drawn.plots;
    let more = if hidden > 0 && layout.has_signals {
        format!(" {}: p", counted(hidden as u64, "more plot"))
    } else {
        String::new()
    };
    let title = canvas
        .title(Panel::Signals, "Signals")
        .faint(part(first, layout.signals, property.props.len()))
        .then(more, ACCENT);
    let row = Rect { x: layout.timeline.x, width: layout.timeline.width, ..divider };
    let rest = canvas.line(row, &text("├ ", FAINT).join(title).plain(" "));
    canvas.line(rest, &text("─".repeat(usize::from(rest.width).saturating_sub(1)) + "┤", FAINT));
}
