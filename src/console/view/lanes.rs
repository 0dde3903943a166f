//! The timeline: who sent to whom, the verdicts, and the gap between the central and the local one.

use ratatui::layout::Rect;
use ratatui::style::Style;

use super::canvas::{Canvas, Text, text};
use super::scale::Scale;
use super::theme::{self, CHOSEN, FAINT, PLAIN, STRONG};
use super::waves;
use crate::console::geometry::{MonitorsLayout, cut_bottom, cut_top, first_shown};
use crate::console::state::{Gap, Mark, Overlay};
use crate::logic::Verdict;
use crate::report::words::glyph;

/// " 3-6 of 17", if only some are shown.
pub fn part(first: usize, room: u16, count: usize) -> String {
    if usize::from(room) < count && room > 0 {
        format!(" {}-{} of {count}", first + 1, first + usize::from(room))
    } else {
        String::new()
    }
}

pub fn draw(canvas: &mut Canvas, layout: &MonitorsLayout) {
    let (ui, scene, scale) = (canvas.ui, canvas.scene, Scale::new(canvas));
    let monitors = scene.monitors(ui);
    let first = first_shown(ui.monitor, monitors.len(), layout.lanes.into());
    let title = text("Messages", STRONG).faint(part(first, layout.lanes, monitors.len()));
    let mut inner = canvas.panel(layout.timeline, &title);
    canvas.caption(layout.timeline, &title, &scale.caption(canvas));
    let labels = cut_bottom(&mut inner, 1);
    let whole = inner;
    for (row, at) in cut_top(&mut inner, layout.lanes).rows().zip(first..monitors.len()) {
        canvas.line(scale.gutter(row), &text(scene.name(monitors[at]), theme::component(monitors[at])));
        for (cell, mark) in scene.timeline.lanes[at]
            .iter()
            .enumerate()
            .filter(|(cell, _)| scale.window.tick(*cell) < scene.status.ticks.end)
        {
            let chosen = matches!(ui.overlay, Overlay::Message(place) if scene.moment.messages.get(place).is_some_and(|l| l.from.index() == at));
            let area = scale.cell(cell, row.y).intersection(row);
            let label = self::mark(canvas, *mark, theme::component(monitors[at]), area.width);
            canvas.line(area, &label);
            if chosen && scale.window.cell(ui.cursor) == Some(cell) {
                canvas.fill(area, CHOSEN);
            }
        }
    }
    for row in cut_top(&mut inner, 1).rows() {
        canvas.line(scale.gutter(row), &text("Central", STRONG));
        for (cell, &verdict) in scene.timeline.central.iter().enumerate().filter(|cell| *cell.1 != Verdict::Open) {
            canvas.line(scale.cell(cell, row.y).intersection(row), &text(glyph(verdict), theme::verdict(verdict)));
        }
    }
    for row in cut_top(&mut inner, 1).rows() {
        canvas.line(scale.gutter(row), &text("delay", FAINT));
        gaps(canvas, scale, row);
    }
    waves::draw(canvas, layout, inner);
    scale.cursor(canvas, whole);
    scale.labels(canvas, labels);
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
    let (mut free, right) = (0, scale.right().min(row.right()));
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
