//! An incident in plain words.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Text, part, text};
use super::theme::{self, ACCENT, FAINT, PLAIN, STRONG};
use crate::console::choices::Panel;
use crate::console::geometry::{first_shown, rows};
use crate::console::state::{Overlay, Why};
use crate::logic::Verdict;
use crate::report::axis::Measure;
use crate::report::words::{self, Reason, glyph};
use crate::run::{Detection, Shown};

pub fn title(canvas: &Canvas, why: &Why) -> Text {
    let property = &canvas.scene.spec.properties[why.incident.place.1];
    let verdict = why.incident.entry.verdict;
    let about = property.title.as_ref().map(|title| format!(": {title}")).unwrap_or_default();
    canvas
        .title(Panel::Why, "Why")
        .then(format!(" {} {}", glyph(verdict), property.name), theme::verdict(verdict))
        .plain(about)
}

pub fn lines(canvas: &Canvas, why: &Why) -> Vec<Text> {
    let (scene, entry) = (canvas.scene, &why.incident.entry);
    let clock = &scene.clock;
    let length =
        (entry.verdict == Verdict::Violated).then(|| format!(" for {}", clock.length(entry.last - entry.first + 1)));
    let when = text(entry.verdict.to_string(), theme::verdict(entry.verdict))
        .plain(" at ")
        .then(clock.at(entry.first), STRONG);
    // A cause has the logs' own times, so that their rows can be found. The axis may count from the start.
    let is_shifted = canvas.ui.measure == Measure::Elapsed && clock.grid.is_some_and(|grid| grid.origin.0 != 0);
    let on_axis = is_shifted.then(|| format!("; on the axis, {}", scene.when(canvas.ui, entry.first)));
    let reason = |reason: Reason| match reason {
        Reason::Heading(words) => text(words, PLAIN),
        Reason::Fact { claim, values: None } => text(format!("  {claim}"), STRONG),
        Reason::Fact { claim, values: Some(values) } => {
            text(format!("  {claim}"), STRONG).plain(format!(": {}  ", values.text)).then(values.place, ACCENT)
        }
        Reason::Value(value) => text(format!("    {}  ", value.text), PLAIN).then(value.place, ACCENT),
    };
    let reasons =
        why.explanation.iter().flat_map(|explanation| words::reasons(explanation, entry.verdict, clock)).map(reason);
    let property = why.incident.place.1;
    let found = match scene.detection(property, entry, scene.strategy(property, canvas.ui)) {
        Detection::Found(finding) => {
            let by = scene.finder(property, finding);
            let knew =
                if scene.only_told(property).is_some() { " found it".into() } else { clock.detection("", finding) };
            text(scene.name(by), STRONG.patch(theme::component(by))).plain(knew)
        }
        other => {
            let restart = scene.spec.properties[property].formula.rearms() && scene.status.bus.is_none();
            text(words::undetected(other, restart).unwrap_or_default(), FAINT)
        }
    };
    [when.plain(length.unwrap_or_default()).faint(on_axis.unwrap_or_default())]
        .into_iter()
        .chain(reasons)
        .chain([found])
        .collect()
}

/// The incident that the strip explains. It does not repeat the overlay.
fn in_hand<'a>(canvas: &Canvas<'a>) -> Option<&'a Why> {
    canvas.scene.why.as_ref().filter(|_| canvas.ui.overlay != Overlay::Why)
}

/// The rows that the strip could fill.
pub fn height(canvas: &Canvas, width: u16) -> u16 {
    let values = rows(canvas.scene.property(canvas.ui).props.len() + closest_calls(canvas).len());
    in_hand(canvas).map_or(values, |why| canvas.height(&lines(canvas, why), width.saturating_sub(4)))
}

/// Those of a property that has held so far.
fn closest_calls(canvas: &Canvas) -> Vec<Text> {
    let (ui, scene) = (canvas.ui, canvas.scene);
    let own = &scene.status.properties[ui.property];
    let line = |closest: &crate::demand::Closest| {
        let when = scene.when(ui, own.first_tick.unwrap_or_default() + closest.tick);
        text(words::closest(closest, &scene.spec, scene.property(ui), &scene.status.files, &when), PLAIN)
    };
    own.demands.closest.iter().filter(|_| own.tally(ui.strategy).incidents == 0).take(3).map(line).collect()
}

/// The explanation of the incident in hand, or else what the chosen property is made of.
pub fn strip(canvas: &mut Canvas, area: Rect) {
    let (ui, scene) = (canvas.ui, canvas.scene);
    if let Some(why) = in_hand(canvas) {
        let title = title(canvas, why);
        let lines = lines(canvas, why);
        let inner = canvas.panel(area, &title);
        return canvas.paragraphs(inner, &lines);
    }
    let props = &scene.property(ui).props;
    let room = area.height.saturating_sub(2);
    let first = first_shown(scene.signal(ui), props.len(), room.into());
    let title = canvas.title(Panel::Why, "Values at the cursor").faint(part(first, room, props.len()));
    let inner = canvas.panel(area, &title);
    for (row, line) in inner.rows().skip(props.len()).zip(closest_calls(canvas)) {
        canvas.line(row, &line);
    }
    let row = |&id: &crate::spec::PropId| {
        let prop = &scene.spec.props[id.0];
        let frame = scene.frame.as_ref();
        let shown = Shown::of(id, &scene.spec, &scene.status.files, |reading| frame?.readings[reading.0].as_ref());
        let values = words::sourced(&shown, &scene.clock);
        let truth = frame
            .and_then(|frame| frame.truths[id.0])
            .map_or(text("no value yet", FAINT), |holds| text(holds.to_string(), if holds { STRONG } else { PLAIN }));
        let name = text(crate::text::shorten(&prop.name, 60), theme::component(prop.component));
        let definition =
            text(if prop.is_declared { crate::text::shorten(&prop.written, 60) } else { String::new() }, FAINT);
        vec![name, truth, definition, text(values.text, PLAIN), text(values.place, ACCENT)]
    };
    let rows: Vec<Vec<Text>> = props.iter().skip(first).take(inner.height.into()).map(row).collect();
    canvas.table(inner, &rows, 0..0);
}
