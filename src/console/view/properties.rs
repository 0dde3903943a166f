//! The list of properties: what came of each, who knew when, and what that cost.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Text, part, text};
use super::theme::{self, ACCENT, BAD, CHOSEN, FAINT, PLAIN, STRONG, WARNING};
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
    if area.height > 2 && scene.only_told(ui.property).is_none() {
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
    let is_whole = scene.status.bus.as_ref().is_none_or(|bus| bus.is_whole && bus.has_reference);
    let unmet = scene.status.phase == Phase::Done
        && is_whole
        && property.expects.unmet_by(&status.demands, verdict).next().is_some();
    let mark = if unmet { text("! ", BAD) } else { text(format!("{} ", glyph(verdict)), theme::verdict(verdict)) };
    let name = text(if chosen { "▸" } else { " " }, ACCENT)
        .join(mark)
        .then(name, if chosen { CHOSEN } else { PLAIN })
        .then(if scene.on_trial == Some(index) { " (unsaved)" } else { "" }, ACCENT);
    let only_told = scene.only_told(index);
    let first_tick = only_told.map_or(status.first_tick, |told| told.start);
    let unsure_from = scene.status.bus.as_ref().and_then(|bus| bus.properties[index].unsure_from);
    let outcome = match (first_tick, verdict, status.demands.triggers) {
        (_, Verdict::Violated, _) => text(counted(tally.incidents, "incident"), BAD),
        (None, ..) => text("not started", FAINT),
        (_, Verdict::Open, _) if let Some(tick) = unsure_from => {
            text(format!("unsure from {}", scene.when(ui, tick)), WARNING)
        }
        (_, Verdict::Open, _) if only_told.is_some() => text("held so far", PLAIN),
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
        let name = text(elide(scene.name(by), if wide { 20 } else { 9 }), theme::component(by));
        let late = if wide { scene.clock.aside(finding.delay) } else { String::new() };
        if only_told.is_some() { name } else { name.then(format!(" +{}", finding.delay), STRONG).faint(late) }
    });
    let sent = only_told.map_or(tally.cost.local, |told| told.traffic()).messages;
    let [every_tick, on_change] = [tally.cost.central, tally.cost.on_change].map(|traffic| grouped(traffic.messages));
    let noun = if sent == 1 { "msg" } else { "msgs" };
    let baselines = if only_told.is_some() {
        format!(" {noun}")
    } else if wide {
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
        text(grouped(sent), PLAIN).faint(baselines).then(strategy, ACCENT),
        text(shorten(&about, 200), FAINT),
    ]
}
