//! The list of properties: what came of each, who knew when, and what that cost.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Text, text};
use super::theme::{self, ACCENT, BAD, CHOSEN, FAINT, PLAIN, STRONG};
use crate::console::geometry::first_shown;
use crate::logic::Verdict;
use crate::report::words::glyph;
use crate::run::history::Phase;
use crate::text::{counted, elide, grouped, shorten};

pub fn draw(canvas: &mut Canvas, area: Rect) {
    let (ui, scene) = (canvas.ui, canvas.scene);
    let (chosen, room) =
        (scene.shown.iter().position(|&property| property == ui.property).unwrap_or(0), area.height.saturating_sub(2));
    let first = first_shown(chosen, scene.shown.len(), room.into());
    let title = text("Properties", STRONG).faint(super::lanes::part(first, room, scene.shown.len()));
    let inner = canvas.panel(area, &title);
    let all = scene.spec.properties.len();
    let violated = (0..all).filter(|&property| scene.tally(property, ui).verdict() == Verdict::Violated).count();
    canvas.caption(
        area,
        &title,
        &text(format!("{violated} of {all} violated"), if violated > 0 { BAD } else { FAINT }),
    );
    let shown = scene.shown.iter().skip(first).take(room.into());
    let rows: Vec<Vec<Text>> = shown.map(|&property| row(canvas, property, area.width >= 130)).collect();
    canvas.list(inner, &rows, 0..0);
    if rows.is_empty() {
        canvas.line(inner, &text("no property matches the filter; esc clears it", FAINT));
    }
}

fn row(canvas: &Canvas, index: usize, wide: bool) -> Vec<Text> {
    let (ui, scene) = (canvas.ui, canvas.scene);
    let (property, tally) = (&scene.spec.properties[index], scene.tally(index, ui));
    let (verdict, chosen) = (tally.verdict(), index == ui.property);
    let status = &scene.status.properties[index];
    let unmet =
        scene.status.phase == Phase::Done && property.expects.unmet_by(&status.demands, verdict).next().is_some();
    let mark = if unmet { text("! ", BAD) } else { text(format!("{} ", glyph(verdict)), theme::verdict(verdict)) };
    let name = text(if chosen { "▸" } else { " " }, ACCENT)
        .join(mark)
        .then(elide(&property.name, if wide { 40 } else { 22 }), if chosen { CHOSEN } else { PLAIN });
    let outcome = match (status.first_tick, verdict, status.demands.triggers) {
        (None, ..) => text("not started", FAINT),
        (_, Verdict::Violated, _) => text(counted(tally.incidents, "incident"), BAD),
        _ if status.demands.never_triggered => text("never triggered", if unmet { BAD } else { STRONG }),
        _ if unmet => text("not as expected", BAD),
        (_, Verdict::Open, Some(triggers)) => {
            text(format!("{} of {} met", grouped(triggers.met), grouped(triggers.count())), PLAIN)
        }
        (_, Verdict::Open, None) => text("open", FAINT),
        (_, Verdict::Satisfied, _) => text(verdict.to_string(), theme::verdict(verdict)),
    };
    let central = tally.central.map_or(Text::default(), |(_, tick)| {
        text(if wide { "central t=" } else { "t=" }, FAINT).plain(tick.to_string())
    });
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
        format!(" {noun} (central {every_tick}, on change {on_change})")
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
