//! What every view has: the header, the overview bar and the footer.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Text, text};
use super::theme::{self, ACCENT, ALARM, CHOSEN, FAINT, GOOD, PLAIN, STRONG, WARNING};
use crate::console::keys::BINDINGS;
use crate::console::state::{GOTO_EXAMPLES, Motion, Overlay, SPEEDS, Scene, View, overview_span};
use crate::logic::Verdict;
use crate::report::words::glyph;
use crate::run::history::Phase;
use crate::text::{counted, grouped};

pub fn header(canvas: &mut Canvas, area: Rect) {
    let (ui, scene) = (canvas.ui, canvas.scene);
    let speed = if SPEEDS[ui.speed].is_finite() { format!("{}×", SPEEDS[ui.speed]) } else { "max".to_owned() };
    let motion = match ui.motion {
        Motion::Following if scene.status.phase == Phase::Done => text("■ ended", PLAIN),
        Motion::Following => text("● live", GOOD),
        Motion::Playing => text(format!("▶ {speed}"), GOOD),
        Motion::Paused if scene.live => text("‖ paused", STRONG),
        Motion::Paused => text(format!("‖ {speed}"), PLAIN),
    };
    let closing = if ui.cursor >= scene.status.log_end && scene.status.log_end.0 > 0 { " closing" } else { "" };
    let place = text("  tick ", FAINT)
        .then(grouped(ui.cursor.0), STRONG)
        .faint(format!("/{}{closing}", grouped(scene.status.log_end.back(1).0)));
    let elapsed = scene.clock.span(ui.cursor.0).map(|span| format!("  +{}s", span.seconds())).unwrap_or_default();
    let from_zero = scene.clock.grid.is_none_or(|grid| grid.origin.0 == 0);
    let stamp = scene.clock.stamp(ui.cursor).map(|stamp| format!("  {stamp}")).unwrap_or_default();
    let name = std::path::Path::new(&scene.spec.text.name).file_name().unwrap_or_default().to_string_lossy();
    let tabs = |short: bool| {
        let tab = |all: Text, (view, number): (View, u8)| match (view == ui.view, short) {
            (true, _) => all.then(format!(" {view:?} "), CHOSEN),
            (false, true) => all.faint(format!(" {number} ")),
            (false, false) => all.faint(format!(" {view:?} ")),
        };
        View::ALL.into_iter().zip(1..).fold(Text::default(), tab)
    };
    let left = |title: &Text, time: Text| {
        title.clone().join(motion.clone()).join(place.clone()).join(time).plain("  ").join(condition(scene))
    };
    let strategy = |label: &str| text(label, FAINT).then(format!("{} ", ui.strategy), ACCENT);
    let (titled, bare) = (text(" decmon ", STRONG.patch(ACCENT)).plain(format!(" {name}  ")), text(" ", PLAIN));
    // From the fullest to the least, until one fits.
    let choices = [
        (
            left(&titled, text(&stamp, PLAIN).faint(if from_zero { "" } else { &elapsed })),
            strategy("strategy ").plain(" ").join(tabs(false)),
        ),
        (left(&titled, text(&stamp, PLAIN)), strategy("").join(tabs(true))),
        (left(&bare, text(&stamp, PLAIN)), strategy("").join(tabs(true))),
        (left(&bare, text(&elapsed, PLAIN)), strategy("").join(tabs(true))),
        (left(&bare, Text::default()), strategy("").then(format!(" {:?} ", ui.view), CHOSEN)),
        (left(&bare, Text::default()), Text::default()),
    ];
    let fits = |choice: &&(Text, Text)| canvas.width(&choice.0) + canvas.width(&choice.1) <= area.width;
    let (left, right) = choices.iter().find(fits).unwrap_or(&choices[5]);
    canvas.line_right(area, right);
    canvas.line(area, left);
}

/// What is wrong with the run, or how far it has come.
fn condition(scene: &Scene) -> Text {
    let status = &scene.status;
    let badge = |words: String, style| text(format!(" {words} "), style).plain(" ");
    let (read, size) =
        status.sources.iter().fold((0, 0), |sum, source| (sum.0 + source.progress.0, sum.1 + source.progress.1));
    let patience = scene.spec.timing.patience.duration();
    let silent = status.sources.iter().all(|source| source.silence.is_some_and(|silence| silence > patience));
    let stalled: Vec<&str> =
        status.sources.iter().filter(|source| source.stalled).map(|source| source.name.as_str()).collect();
    let state = match (&status.phase, &stalled[..]) {
        (Phase::Failed(_), _) => badge("failed".into(), ALARM),
        (Phase::Done, _) => Text::default(),
        _ if !scene.live => {
            text(format!("indexing {}%  ", (u128::from(read) * 100 / u128::from(size.max(1))).min(99)), ACCENT)
        }
        _ if status.log_end.0 == 0 => badge("waiting for logs".into(), WARNING),
        _ if silent => badge("all logs silent".into(), WARNING),
        (_, []) => Text::default(),
        (_, [only]) => badge(format!("{} stalled", crate::text::shorten(only, 20)), WARNING),
        (_, several) => badge(format!("{} logs stalled", several.len()), WARNING),
    };
    match status.remarks.iter().filter(|remark| !remark.kind.is_note()).count() {
        0 => state,
        count => state.join(badge(counted(count as u64, "warning"), WARNING)),
    }
}

/// The whole log in one line: the part on the axis, the cursor, and every incident.
pub fn overview(canvas: &mut Canvas, area: Rect) {
    let (scene, cursor) = (canvas.scene, canvas.ui.cursor);
    let shown = scene.window.range();
    let spans: Vec<_> = (0..area.width).map(|column| overview_span(&scene.status.ticks, column, area.width)).collect();
    let under: Vec<usize> = (0..spans.len()).filter(|&column| spans[column].contains(&cursor)).collect();
    for (column, (span, &(verdict, own))) in spans.iter().zip(&scene.overview).enumerate().filter(|_| area.height > 0) {
        let marked = theme::verdict(verdict);
        let (symbol, style) = match verdict {
            _ if under.get(under.len() / 2) == Some(&column) => ("●", STRONG.patch(marked)),
            Verdict::Open if span.start < shown.end && span.end > shown.start => ("━", ACCENT),
            Verdict::Open => ("─", FAINT),
            _ => (glyph(verdict), if own { marked } else { marked.remove_modifier(ratatui::style::Modifier::BOLD) }),
        };
        canvas.cell(area.x + column as u16, area.y, symbol, style);
    }
}

pub fn footer(canvas: &mut Canvas, area: Rect) {
    let (ui, scene) = (canvas.ui, canvas.scene);
    let prompt = |sign: &str, typed: &str, help: &str| {
        text(format!(" {sign}"), ACCENT).plain(typed).then(" ", CHOSEN).faint(format!("  {help}"))
    };
    let line = match (&ui.overlay, &ui.notice) {
        (Overlay::GoTo(typed), _) => prompt(":", typed, GOTO_EXAMPLES),
        (Overlay::Filter, _) => prompt("/", &ui.filter, "part of a name; enter keeps it, esc clears it"),
        (_, Some(notice)) => text(format!(" {notice}"), STRONG),
        _ => hints(canvas, area.width),
    };
    canvas.line(area, &line);
    let Some(((tick, property), count)) = ui.alarm else { return };
    let more = if count > 1 { format!(", and {} more", grouped(count - 1)) } else { String::new() };
    let words = format!(" ✘ {} violated at {}{more}", scene.spec.properties[property].name, scene.clock.at(tick));
    // The alarm takes the place of the overview bar, across the whole screen.
    let banner = Rect { y: 1, height: 1, ..canvas.area() }.intersection(canvas.area());
    canvas.line(banner, &text(" ".repeat(banner.width.into()), ALARM));
    canvas.line_right(banner, &text("enter why  esc dismiss ", ALARM));
    canvas.line(banner, &text(words + " ", ALARM));
}

fn hints(canvas: &Canvas, width: u16) -> Text {
    let hinted = BINDINGS.iter().filter(|binding| binding.hinted.contains(&canvas.ui.view));
    let mut hints: Vec<Text> = hinted
        .map(|b| text(format!(" {}", b.short_label()), STRONG.patch(ACCENT)).faint(format!(" {} ", b.hint)))
        .collect();
    if !canvas.ui.filter.is_empty() {
        hints.insert(0, text(format!(" /{} ", canvas.ui.filter), CHOSEN));
    }
    while hints.len() > 2 && hints.iter().map(|hint| canvas.width(hint)).sum::<u16>() > width {
        hints.remove(hints.len() - 3);
    }
    hints.into_iter().fold(Text::default(), Text::join)
}
