//! What lies over a view: the help, an explanation, a message or a problem.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::widgets::BorderType;

use super::canvas::{Canvas, Text, text};
use super::panes::{monitor_name, obligation};
use super::theme::{self, ACCENT, BAD, FAINT, PLAIN, STRONG, WARNING};
use super::{prompt, why};
use crate::console::keys::BINDINGS;
use crate::console::state::{Overlay, SentMessage};
use crate::text::counted;

pub fn draw(canvas: &mut Canvas, body: Rect) {
    let scene = canvas.scene;
    match (&canvas.ui.overlay, &scene.why) {
        (Overlay::Help, _) => show(canvas, body, &text("Keys", STRONG), &help(canvas, body.width), ACCENT),
        (Overlay::Why, Some(why)) => {
            let property = &scene.spec.properties[why.incident.place.1];
            let formula = text(scene.spec.formula_text(property), FAINT);
            let lines: Vec<Text> = why::lines(canvas, why).into_iter().chain([formula]).collect();
            show(canvas, body, &why::title(canvas, why), &lines, theme::verdict(why.incident.entry.verdict));
        }
        (Overlay::Message(at), _) if *at < scene.moment.messages.len() => {
            let title = text(
                format!(
                    "Message {} of {} at {}",
                    at + 1,
                    scene.moment.messages.len(),
                    scene.clock.at(canvas.ui.cursor)
                ),
                STRONG,
            );
            show(canvas, body, &title, &message(canvas, &scene.moment.messages[*at]), ACCENT);
        }
        (Overlay::Problem(problem), _) => {
            let lines: Vec<Text> =
                problem.lines().map(|line| text(line, if line.starts_with("error") { BAD } else { PLAIN })).collect();
            show(canvas, body, &text("Problem", BAD), &lines, BAD);
        }
        (Overlay::Warnings, _) => show(canvas, body, &text("Warnings and notes", STRONG), &warnings(canvas), ACCENT),
        (Overlay::Earlier, _) => {
            show(canvas, body, &text("Before the spec was reloaded", STRONG), &earlier(canvas), BAD)
        }
        (Overlay::Rule(rule), _) => prompt::rule(canvas, body, rule),
        _ => {}
    }
}

fn warnings(canvas: &Canvas) -> Vec<Text> {
    let (notes, warnings): (Vec<_>, Vec<_>) =
        canvas.scene.status.remarks.iter().partition(|remark| remark.kind.is_note());
    let none = warnings.is_empty().then(|| text("There is no warning about the data so far.", PLAIN));
    let warnings = warnings.iter().map(|warning| text("warning", WARNING).plain(format!(" {warning}")));
    let unlisted = canvas
        .scene
        .inventory
        .problems
        .iter()
        .map(|problem| text("signals not listed", BAD).plain(format!(" {problem}")));
    warnings.chain(none).chain(unlisted).chain(notes.iter().map(|note| text(format!("note {note}"), FAINT))).collect()
}

/// The latest comes first.
fn earlier(canvas: &Canvas) -> Vec<Text> {
    let mut lines = vec![text("Their rows cannot be read again. The report on quitting has them too.", FAINT)];
    for earlier in canvas.ui.earlier.iter().rev() {
        lines.push(text(&earlier.headline, BAD));
        lines.extend(earlier.reasons.iter().map(|line| text(line, PLAIN)));
    }
    lines
}

/// A box at the top, which leaves the timeline in sight where it can.
fn show(canvas: &mut Canvas, body: Rect, title: &Text, lines: &[Text], style: Style) {
    let width = if body.width < 120 {
        body.width
    } else {
        lines.iter().chain([title]).map(|line| canvas.width(line) + 8).max().unwrap_or(0).clamp(60, body.width - 20)
    };
    let height = (canvas.height(lines, width.saturating_sub(4)) + 2).min(body.height);
    let area = Rect {
        x: body.x + (body.width - width) / 2,
        y: body.y + (body.height - height).min(body.height / 8) * u16::from(width < body.width),
        width,
        height,
    };
    let inner = canvas.frame(area, title, BorderType::Thick, style);
    canvas.caption(area, title, &text("esc", FAINT));
    canvas.paragraphs(inner, lines);
}

fn help(canvas: &Canvas, width: u16) -> Vec<Text> {
    let entry = |binding: &crate::console::keys::Binding| {
        let label = text(binding.label, STRONG.patch(ACCENT));
        let padding = " ".repeat(usize::from(8u16.saturating_sub(canvas.width(&label)).max(1)));
        label.plain(format!("{padding}{:29}", binding.help))
    };
    let all: Vec<_> = BINDINGS.iter().filter(|binding| !binding.help.is_empty()).collect();
    let (left, right) = all.split_at(if width >= 78 { all.len().div_ceil(2) } else { all.len() });
    let keys = left
        .iter()
        .enumerate()
        .map(|(at, binding)| right.get(at).into_iter().copied().map(entry).fold(entry(binding), Text::join));
    let legend = [
        "φ the property   b@7 b held at tick 7   F[≤2s] b  b within 2s from now",
        "→B a message to B   ▪ messages   ▒ both true and false in this column",
        "+2 the local monitors knew 2 ticks after the central one   ▸╌╌✘ trigger to verdict",
    ];
    keys.chain([Text::default()]).chain(legend.map(|line| text(line, FAINT))).collect()
}

fn message(canvas: &Canvas, sent: &SentMessage) -> Vec<Text> {
    let from = monitor_name(canvas, sent.from);
    let to = sent.to.map_or(text("all", STRONG), |to| monitor_name(canvas, to));
    let heading =
        from.clone().plain(" → ").join(to.clone()).faint(format!("   {} on the wire", counted(sent.bits, "bit")));
    let reason = if sent.to.is_none() {
        from.plain(" announces its values because, for some values of the others, they lead to another next state than those it last announced.")
    } else if sent.is_inputs {
        to.plain(
            " owns a proposition that reads these values, and one has changed. It can work that out at the next tick.",
        )
    } else if sent.urgent.is_empty() {
        from.plain(" tells the hub, ")
            .join(to)
            .plain(", because one of its parts of the formula, or one of its inputs, has a new value.")
    } else {
        let fact = |line: Text, (name, owner): &(String, _)| {
            line.then(format!(" {name}"), ACCENT).plain(" (").join(monitor_name(canvas, *owner)).plain(")")
        };
        let facts = sent
            .urgent
            .iter()
            .take(12)
            .fold(from.plain(format!(" cannot see its oldest open facts, those of tick {}:", sent.oldest)), fact);
        let several = sent.urgent.iter().any(|fact| Some(fact.1) != sent.to);
        let more = if sent.urgent.len() > 12 { " and more" } else { "" };
        facts.plain(format!("{more}. It goes to ")).join(to).plain(if several {
            ", the first of their owners in the priority order."
        } else {
            ", which can."
        })
    };
    vec![heading, obligation(&sent.text), Text::default(), reason]
}
