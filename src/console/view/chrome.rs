//! What every view has: the header, the overview bar and the footer.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Text, text};
use super::prompt::typed;
use super::theme::{self, ACCENT, ALARM, CHOSEN, FAINT, GOOD, PLAIN, STRONG, WARNING};
use crate::console::choices::{Saved, View};
use crate::console::keys::BINDINGS;
use crate::console::state::{GOTO_EXAMPLES, Line, Motion, Overlay, SPEEDS, Scene, Ui, overview_span};
use crate::logic::Verdict;
use crate::report::axis::Measure;
use crate::report::words::glyph;
use crate::run::NodeState;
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
    let [now, end] = [ui.cursor, scene.status.log_end.back(1)].map(|tick| scene.when(ui, tick));
    let end = if ui.measure == Measure::Clock && scene.clock.grid.is_some() {
        String::new()
    } else {
        format!(" of {}", end.trim_start_matches("tick "))
    };
    let place = if scene.status.log_end.0 == 0 {
        Text::default()
    } else {
        text(format!("  {now}"), STRONG).faint(end + closing)
    };
    // The other measures, where they say something new.
    let other = |measure: Measure| {
        let is_same = scene.clock.grid.is_some_and(|grid| grid.origin.0 == 0) && measure == Measure::Clock;
        let shown = Some(measure.show(&scene.clock, ui.cursor))
            .filter(|shown| *shown != now && !is_same && scene.status.log_end.0 > 0);
        text(shown.map(|shown| format!("  {shown}")).unwrap_or_default(), FAINT)
    };
    let name = std::path::Path::new(&scene.spec_name).file_name().unwrap_or_default().to_string_lossy();
    let tabs = |short: bool| {
        let tab = |all: Text, (view, number): (View, u8)| match (view == ui.view, short) {
            (true, _) => all.then(format!(" {view:?} "), CHOSEN),
            (false, true) => all.faint(format!(" {number} ")),
            (false, false) => all.faint(format!(" {view:?} ")),
        };
        View::ALL.into_iter().zip(1..).fold(Text::default(), tab)
    };
    let left = |title: &Text, time: Text| {
        title.clone().join(motion.clone()).join(place.clone()).join(time).plain("  ").join(condition(scene, ui))
    };
    let strategy = |label: &str| match scene.spec.properties.len() {
        0 => Text::default(),
        _ => text(label, FAINT).then(format!("{} ", ui.strategy), ACCENT),
    };
    let titled = text(" decmon ", STRONG.patch(ACCENT)).plain(format!(" {name}  "));
    let bare = text(" ", PLAIN);
    // From the fullest to the least, until one fits.
    let choices = [
        (
            left(&titled, other(Measure::Ticks).join(other(Measure::Clock))),
            strategy("strategy ").plain(" ").join(tabs(false)),
        ),
        (left(&titled, other(Measure::Ticks)), strategy("").join(tabs(false))),
        (left(&titled, other(Measure::Ticks)), strategy("").join(tabs(true))),
        (left(&bare, other(Measure::Ticks)), strategy("").join(tabs(true))),
        (left(&bare, Text::default()), strategy("").join(tabs(true))),
        (left(&bare, Text::default()), strategy("").then(format!(" {:?} ", ui.view), CHOSEN)),
        (left(&bare, Text::default()), Text::default()),
    ];
    let fits = |choice: &&(Text, Text)| canvas.width(&choice.0) + canvas.width(&choice.1) <= area.width;
    let (left, right) = choices.iter().find(fits).unwrap_or(&choices[choices.len() - 1]);
    canvas.line_right(area, right);
    canvas.line(area, left);
}

/// What is wrong with the run, or how far it has come.
fn condition(scene: &Scene, ui: &Ui) -> Text {
    let status = &scene.status;
    let badge = |words: String, style| text(format!(" {words} "), style).plain(" ");
    let (read, size) =
        status.sources.iter().fold((0, 0), |sum, source| (sum.0 + source.progress.0, sum.1 + source.progress.1));
    let patience = scene.spec.timing.patience.duration();
    let silent = status.sources.iter().all(|source| source.silence.is_some_and(|silence| silence > patience));
    let stalled: Vec<&str> =
        status.sources.iter().filter(|source| source.stalled).map(|source| source.name.as_str()).collect();
    let has_lost_node = status.bus.iter().flat_map(|bus| &bus.nodes).any(|node| node.state == NodeState::Lost);
    let state = match (&status.phase, &stalled[..]) {
        (Phase::Failed(_), _) => badge("failed".into(), ALARM),
        (Phase::Done, _) => Text::default(),
        _ if !scene.live => {
            text(format!("indexing {}%  ", (u128::from(read) * 100 / u128::from(size.max(1))).min(99)), ACCENT)
        }
        _ if scene.spec.columns.is_empty() => Text::default(),
        _ if let Some(what) = status.bus.as_ref().and_then(|bus| bus.waiting_for.as_ref()) => {
            badge(crate::text::shorten(what, 40), WARNING)
        }
        _ if has_lost_node => badge("a node is lost".into(), WARNING),
        _ if status.log_end.0 == 0 => badge("waiting for logs".into(), WARNING),
        _ if silent => badge("all logs silent".into(), WARNING),
        (_, []) => Text::default(),
        (_, [only]) => badge(format!("{} stalled", crate::text::shorten(only, 20)), WARNING),
        (_, several) => badge(format!("{} logs stalled", several.len()), WARNING),
    };
    let state = match ui.earlier.len() {
        0 => state,
        count => state.join(badge(format!("{count} earlier ✘ (b)"), ALARM)),
    };
    match status.remarks.iter().filter(|remark| !remark.kind.is_note()).count() {
        0 => state,
        count => state.join(badge(format!("{} (!)", counted(count as u64, "warning")), WARNING)),
    }
}

/// The whole log in one line: the part on the axis, the cursor, and every incident.
pub fn overview(canvas: &mut Canvas, area: Rect) {
    let (scene, cursor) = (canvas.scene, canvas.ui.cursor);
    let shown = scene.window.range();
    let spans: Vec<_> = (0..area.width).map(|column| overview_span(&scene.status.ticks, column, area.width)).collect();
    let under: Vec<usize> = (0..spans.len()).filter(|&column| spans[column].contains(&cursor)).collect();
    for (column, (span, &(verdict, own))) in
        spans.iter().zip(&scene.overview).enumerate().filter(|_| area.height > 0 && !scene.status.ticks.is_empty())
    {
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
    let prompt = |sign: &str, line: &Line, help: &str| {
        let help = ui
            .notice
            .as_ref()
            .map_or_else(|| text(format!("  {help}"), FAINT), |notice| text(format!("  {notice}"), STRONG));
        text(format!(" {sign}"), ACCENT).join(typed(line, area.width / 2)).join(help)
    };
    let line = match (&ui.overlay, &ui.notice) {
        (Overlay::GoTo(line), _) => prompt(":", line, GOTO_EXAMPLES),
        (Overlay::Filter(line), _) => prompt("/", line, "part of a name; enter keeps it, esc clears it"),
        (Overlay::Save(what, line), _) => {
            let what = match what {
                Saved::Spec | Saved::SpecToEdit => "spec",
                Saved::Page => "report",
                Saved::Signals => "signals in sight",
            };
            prompt(&format!("save the {what} as "), line, "enter writes it, esc does not")
        }
        (Overlay::Rule(_), _) => text(" G(x < 5)   G(a -> F[0, 2s] b)   G(abs(x - y) < 1)   name = formula", FAINT),
        (_, Some(notice)) => text(format!(" {notice}"), STRONG),
        _ => hints(canvas, area.width),
    };
    canvas.line(area, &line);
    let earlier: Vec<&String> =
        ui.earlier.iter().filter(|earlier| earlier.is_alarming).map(|earlier| &earlier.headline).collect();
    let headline = |((tick, property), _): (crate::run::history::Place, u64)| {
        format!("✘ {} violated at {}", scene.spec.properties[property].name, scene.clock.at(tick))
    };
    let Some(headline) = ui.alarm.map(headline).or(earlier.first().map(|headline| headline.to_string())) else {
        return;
    };
    let count = ui.alarm.map_or(0, |alarm| alarm.1) + earlier.len() as u64;
    let more = if count > 1 { format!(", and {} more", grouped(count - 1)) } else { String::new() };
    let words = format!(" {headline}{more}");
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
    let (ui, scene) = (canvas.ui, canvas.scene);
    if scene.on_trial.is_some() {
        hints.insert(0, text(" w", STRONG.patch(ACCENT)).faint(" save rule "));
    }
    let filter = if ui.view == View::Signals { &ui.search } else { &ui.filter };
    if !filter.is_empty() {
        hints.insert(0, text(format!(" /{filter} "), CHOSEN));
    }
    while hints.len() > 2 && hints.iter().map(|hint| canvas.width(hint)).sum::<u16>() > width {
        hints.remove(hints.len() - 3);
    }
    hints.into_iter().fold(Text::default(), Text::join)
}
