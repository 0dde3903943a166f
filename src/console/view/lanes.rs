//! The timeline: who sent to whom, the verdicts, and the gap between the central and the local one.

use ratatui::layout::Rect;
use ratatui::style::Style;

use super::canvas::{Canvas, Text, part, text};
use super::scale::Scale;
use super::theme::{self, ACCENT, CHOSEN, FAINT, PLAIN, STRONG};
use super::waves;
use crate::console::choices::Panel;
use crate::console::geometry::{MonitorsLayout, cut_bottom, cut_top, first_shown};
use crate::console::state::{Gap, Mark, Overlay};
use crate::logic::Verdict;
use crate::report::words::glyph;
use crate::text::apart;

pub fn draw(canvas: &mut Canvas, layout: &MonitorsLayout) {
    let ui = canvas.ui;
    let scene = canvas.scene;
    let scale = Scale::new(canvas);
    if layout.timeline.is_empty() {
        return;
    }
    let monitors = scene.monitors(ui);
    let first = first_shown(ui.monitor, monitors.len(), layout.lanes.into());
    let title = canvas.title(Panel::Messages, "Messages").faint(part(first, layout.lanes, monitors.len()));
    let mut inner = canvas.panel(layout.timeline, &title);
    canvas.caption(layout.timeline, &title, &scale.caption(canvas));
    let labels = cut_bottom(&mut inner, 1);
    let whole = inner;
    let opened = if let Overlay::Message(place) = ui.overlay { scene.moment.messages.get(place) } else { None };
    let names = apart(monitors.iter().map(|&id| scene.name(id)), scale.gutter(inner).width.into());
    for (row, at) in cut_top(&mut inner, layout.lanes).rows().zip(first..monitors.len()) {
        canvas.line(scale.gutter(row), &text(&names[at], theme::component(monitors[at])));
        for (cell, mark) in scene.timeline.lanes[at]
            .iter()
            .enumerate()
            .filter(|(cell, _)| scale.window.tick(*cell) < scene.status.ticks.end)
        {
            let chosen = opened.is_some_and(|message| message.from.index() == at);
            let area = scale.cell(cell, row.y).intersection(row);
            let label = self::mark(canvas, *mark, theme::component(monitors[at]), area.width);
            canvas.line(area, &label);
            if chosen && scale.window.cell(ui.cursor) == Some(cell) {
                canvas.fill(area, CHOSEN);
            }
        }
    }
    let central_rows = u16::from(layout.has_messages && scene.only_told(ui.property).is_none());
    for row in cut_top(&mut inner, central_rows).rows() {
        canvas.line(scale.gutter(row), &text("Central", STRONG));
        wait(canvas, scale, row);
        for (cell, &verdict) in scene.timeline.central.iter().enumerate().filter(|cell| *cell.1 != Verdict::Open) {
            canvas.line(scale.cell(cell, row.y).intersection(row), &text(glyph(verdict), theme::verdict(verdict)));
        }
    }
    for row in cut_top(&mut inner, central_rows).rows() {
        canvas.line(scale.gutter(row), &text("delay", FAINT));
        gaps(canvas, scale, row);
    }
    waves::draw(canvas, layout, inner);
    scale.cursor(canvas, whole);
    scale.labels(canvas, labels);
}

/// From the trigger of the incident in hand to its verdict.
fn wait(canvas: &mut Canvas, scale: Scale, row: Rect) {
    let Some(entry) = canvas.scene.why.as_ref().map(|why| &why.incident.entry) else { return };
    let Some(trigger) = entry.cause.as_ref().and_then(|cause| cause.trigger(entry.first)) else { return };
    let window = scale.window.range();
    let Some(from) = scale.column(trigger.max(window.start)).filter(|_| entry.first >= window.start) else { return };
    let length = usize::from(scale.column(entry.first).unwrap_or(scale.right()).saturating_sub(from));
    let start = if trigger < window.start {
        "╌"
    } else if length > 12 {
        "▸ trigger "
    } else {
        "▸"
    };
    let line: String = start.chars().chain(std::iter::repeat('╌')).take(length).collect();
    canvas.line(Rect { x: from, width: length as u16, ..row }.intersection(row), &text(line, ACCENT));
}

/// As much of `→name` as fits.
fn mark(canvas: &Canvas, mark: Mark, own: Style, width: u16) -> Text {
    let decided = Some(mark.verdict).filter(|&verdict| verdict != Verdict::Open);
    let start = decided.map_or(Text::default(), |verdict| text(glyph(verdict), theme::verdict(verdict)));
    let to = mark.to.map(|to| canvas.scene.monitors(canvas.ui)[to.index()]);
    let (name, style) = to.map_or(("all", own), |to| (canvas.scene.name(to), theme::component(to)));
    let arrow = text("→", style);
    let room = width.saturating_sub(canvas.width(&start) + u16::from(width > 2));
    match (mark.sent, room.checked_sub(canvas.width(&arrow))) {
        (false, _) if decided.is_none() && width > 2 => text("·", FAINT),
        (false, _) => start,
        (true, Some(letters @ 1..)) => start.join(arrow).then(abbreviate(name, letters.into()), style),
        (true, _) if decided.is_some() => start,
        (true, _) => text("▪", if width > 1 { style } else { own }),
    }
}

/// The start of a name, and the number at its end: `seat12` is `se12`.
fn abbreviate(name: &str, letters: usize) -> String {
    let (stem, number) = name.split_at(name.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let number = &number[number.len().saturating_sub(letters)..];
    stem.chars().take(letters - number.len()).chain(number.chars()).collect()
}

fn gaps(canvas: &mut Canvas, scale: Scale, row: Rect) {
    let mut free = 0;
    let right = scale.right().min(row.right());
    for &Gap { tick, delay } in &canvas.scene.timeline.gaps {
        let Some(from) = scale.column(tick).filter(|&from| from >= free && from < right) else { continue };
        let to = scale.column(tick + delay).unwrap_or(right).min(right - 1);
        let time = if scale.window.width > 2 { canvas.scene.clock.aside(delay) } else { String::new() };
        let line = bracket(usize::from(to - from), &format!("+{delay}")).then(time, PLAIN);
        free = canvas.line(Rect { x: from, width: right - from, ..row }, &line).x + 1;
    }
}

/// `╰─ +2 ─╯`, with its ends `length` columns apart. The label goes after it if it does not fit inside.
pub fn bracket(length: usize, label: &str) -> Text {
    match (length, length.checked_sub(label.len() + 3)) {
        (0, _) => text(format!("╵{label}"), STRONG),
        (_, None) => text(format!("╰{}╯{label}", "─".repeat(length - 1)), STRONG),
        (_, Some(rest)) => text(format!("╰{} {label} {}╯", "─".repeat(rest / 2), "─".repeat(rest - rest / 2)), STRONG),
    }
}
