//! The Incidents view: every incident of every property, and why the chosen one happened.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Text, text};
use super::theme::{self, ACCENT, CHOSEN, FAINT, PLAIN, STRONG};
use super::why;
use crate::console::geometry::incident_rows;
use crate::console::state::Listed;
use crate::logic::Verdict;
use crate::report::words::glyph;
use crate::run::Detection;
use crate::text::{apart, counted, grouped, shorten};

pub fn draw(canvas: &mut Canvas, body: Rect) {
    let scene = canvas.scene;
    let (list, below) = incident_rows(body);
    let title = text("Incidents", STRONG);
    if scene.listed.is_empty() {
        let inner = canvas.panel(body, &title);
        let filtered = if canvas.ui.filter.is_empty() { "" } else { " that matches the filter" };
        canvas.line(inner, &text(format!("No property{filtered} has been violated or satisfied so far."), FAINT));
        if !canvas.ui.earlier.is_empty() {
            let below = Rect { y: inner.y + 1, ..inner }.intersection(inner);
            canvas.line(below, &text("That is since the spec was reloaded; b lists the incidents before.", PLAIN));
        }
        return;
    }
    let inner = canvas.panel(list, &title);
    let chosen =
        scene.listed.iter().position(|listed| scene.why.as_ref().is_some_and(|why| why.incident.place == listed.place));
    let kept = scene
        .keep
        .filter(|_| scene.status.ticks.start.0 > 0)
        .map(|keep| format!(", in the last {}", counted(keep, "tick")));
    let place = format!(
        "{} of {}{}",
        grouped((scene.rank.0 + chosen.unwrap_or(0) + 1) as u64),
        grouped(scene.rank.1 as u64),
        kept.unwrap_or_default()
    );
    canvas.caption(list, &title, &text(place, FAINT));
    let heading = ["   property", canvas.ui.measure.name(&scene.clock), "length", "delay", "found by", "rule"]
        .map(|name| text(name, FAINT))
        .to_vec();
    let names =
        apart(scene.spec.properties.iter().map(|property| &*property.name), if body.width >= 110 { 40 } else { 18 });
    let rows = scene
        .listed
        .iter()
        .enumerate()
        .map(|(at, listed)| row(canvas, listed, &names[listed.place.1], Some(at) == chosen, body.width >= 110));
    let rows: Vec<Vec<Text>> = [heading].into_iter().chain(rows).collect();
    canvas.list(inner, &rows, 1..4);
    why::strip(canvas, below);
}

fn row(canvas: &Canvas, listed: &Listed, name: &str, chosen: bool, wide: bool) -> Vec<Text> {
    let (scene, entry) = (canvas.scene, &listed.entry);
    let clock = &scene.clock;
    let property = &scene.spec.properties[listed.place.1];
    let span = |ticks: u64| {
        if wide { clock.length(ticks) } else { canvas.ui.measure.span(clock, ticks) }
    };
    let detection = scene.detection(listed.place.1, entry, scene.strategy(listed.place.1, canvas.ui));
    let by = detection.finding().map(|finding| scene.finder(listed.place.1, finding));
    let delay = match detection {
        Detection::NotYet => text("…", FAINT),
        Detection::Forgotten | Detection::ExactOnly => text("missed", FAINT),
        Detection::Found(_) if scene.only_told(listed.place.1).is_some() => text("unknown", FAINT),
        Detection::Found(finding) if finding.delay == 0 => text("none", FAINT),
        Detection::Found(finding) => text(format!("+{}", span(finding.delay)), STRONG),
    };
    let mark = text(if chosen { "▸" } else { " " }, ACCENT)
        .then(format!("{} ", glyph(entry.verdict)), theme::verdict(entry.verdict));
    vec![
        mark.then(name, if chosen { CHOSEN } else { PLAIN }),
        text(scene.when(canvas.ui, entry.first).trim_start_matches("tick "), PLAIN),
        text(
            if entry.verdict == Verdict::Violated { span(entry.last - entry.first + 1) } else { String::new() },
            PLAIN,
        ),
        delay,
        by.map_or(Text::default(), |by| text(scene.name(by), theme::component(by))),
        text(property.title.clone().unwrap_or_else(|| shorten(&scene.spec.formula_text(property), 200)), FAINT),
    ]
}
