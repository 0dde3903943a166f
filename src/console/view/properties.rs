//! The list of properties: what came of each, who knew when, and what that cost.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Text, part, text};
use super::theme::{self, ACCENT, BAD, CHOSEN, FAINT, PLAIN, STRONG};
use crate::console::choices::Panel;
use crate::console::geometry::first_shown;
use crate::logic::Verdict;
use crate::report::words::glyph;
use crate::run::history::Phase;
use crate::text::{apart, counted, elide, grouped, short_number, shorten};

pub fn draw(canvas: &mut Canvas, area: Rect) {
    let (ui, scene) = (canvas.ui, canvas.scene);
    let chosen = scene.shown.iter().position(|&property| property == ui.property).unwrap_or(0);
    let room = area.height.saturating_sub(2);
    let first = first_shown(chosen, scene.shown.len(), room.into());
    let title = canvas.title(Panel::Properties, "Properties").faint(part(first, room, scene.shown.len()));
    let inner = canvas.panel(area, &title);
    let all = scene.spec.properties.len();
    let violated = (0..all).filter(|&property| scene.tally(property, ui).verdict() == Verdict::Violated).count();
    canvas.caption(
        area,
        &title,
        &text(format!("{violated} of {all} violated"), if violated > 0 { BAD } else { FAINT }),
    );
    let is_wide = area.width >= 130;
    let names = apart(scene.spec.properties.iter().map(|property| &*property.name), if is_wide { 40 } else { 22 });
    let shown = scene.shown.iter().skip(first).take(room.into());
    let rows: Vec<Vec<Text>> = shown.map(|&property| row(canvas, property, &names[property], is_wide)).collect();
    if area.height > 2 {
        let legend = legend(canvas, area.width >= 140);
        canvas.caption(Rect { y: area.bottom() - 1, height: 1, ..area }, &Text::default(), &legend);
    }
    canvas.list(inner, &rows, 0..0);
    if rows.is_empty() {
        canvas.line(inner, &text("no property matches the filter; esc clears it", FAINT));
    }
}

/// What the figures of the chosen row mean.
fn legend(canvas: &Canvas, is_wide: bool) -> Text {
    let delay = canvas.scene.tally(canvas.ui.property, canvas.ui).found.map(|finding| match is_wide {
        true => {
            format!("+{}: that monitor knew {} after the central one; ", finding.delay, counted(finding.delay, "tick"))
        }
        false => format!("+{}: ticks after central; ", finding.delay),
    });
    let messages = match is_wide {
        true => "msgs: what the local monitors sent, against reporting to a central one",
        false => "msgs: sent vs reporting every tick",
    };
    text(delay.unwrap_or_default() + messages, FAINT)
}

fn row(canvas: &Canvas, index: usize, name: &str, wide: bool) -> Vec<Text> {
    let (ui, scene) = (canvas.ui, canvas.scene);
    let property = &scene.spec.properties[index];
    let tally = scene.tally(index, ui);
    let verdict = tally.verdict();
    let chosen = index == ui.property;
    let status = &scene.status.properties[index];
    let unmet =
        scene.status.phase == Phase::Done && property.expects.unmet_by(&status.demands, verdict).next().is_some();
    let mark = if unmet { text("! ", BAD) } else { text(format!("{} ", glyph(verdict)), theme::verdict(verdict)) };
    let name = text(if chosen { "▸" } else { " " }, ACCENT)
        .join(mark)
        .then(name, if chosen { CHOSEN } else { PLAIN })
        .then(if scene.on_trial == Some(index) { " (unsaved)" } else { "" }, ACCENT);
    let outcome = match (status.first_tick, verdict, status.demands.triggers) {
        (None, ..) => text("not started", FAINT),
        (_, Verdict::Violated, _) => text(counted(tally.incidents, "incident"), BAD),
        _ if status.demands.never_triggered => text("never triggered", if unmet { BAD } else { STRONG }),
        _ if unmet => text("not as expected", BAD),
        (_, Verdict::Open, Some(triggers)) => {
            text(format!("{} of {} met", grouped(triggers.met), grouped(triggers.count())), PLAIN)
        }
        (_, Verdict::Open, None) => text("held so far", PLAIN),
        (_, Verdict::Satisfied, _) => text(verdict.to_string(), theme::verdict(verdict)),
    };
    let closest = status.demands.closest.iter().min_by(|a, b| a.margin.total_cmp(&b.margin));
    let central = match (tally.central, closest) {
        (Some((_, tick)), _) => {
            text(if wide && tally.incidents > 1 { "first at " } else { "at " }, FAINT).plain(scene.when(ui, tick))
        }
        (None, Some(closest)) => text("margin ", FAINT).plain(short_number(closest.margin as f32)),
        (None, None) => Text::default(),
    };
    let local = tally.found.map_or(Text::default(), |finding| {
        let by = scene.finder(index, finding);
        let late = if wide { scene.clock.aside(finding.delay) } else { String::new() };
        text(elide(scene.name(by), if wide { 20 } else { 9 }), theme::component(by))
            .then(format!(" +{}", finding.delay), STRONG)
            .faint(late)
    });
    let [sent, every_tick, on_change] =
        [tally.cost.local, tally.cost.central, tally.cost.on_change].map(|traffic| grouped(traffic.messages));
    let noun = if tally.cost.local.messages == 1 { "msg" } else { "msgs" };
    let baselines = if wide {
        format!(" {noun} (every tick {every_tick}, on change {on_change})")
    } else {
        format!(" {noun} vs {every_tick}")
    };
    let strategy = if tally.strategy == ui.strategy { String::new() } else { format!(" {}", tally.strategy) };
    let about = property.title.clone().unwrap_or_else(|| scene.spec.formula_text(property));
    vec![
        name,
        outcome,
        central,
        local,
        text(sent, PLAIN).faint(baselines).then(strategy, ACCENT),
        text(shorten(&about, 200), FAINT),
    ]
}
