//! One pane for each local monitor, beside the central monitor's.

use ratatui::layout::Rect;
use ratatui::widgets::BorderType;

use super::canvas::{Canvas, GLUE, Text, text};
use super::theme::{self, ACCENT, FAINT, PLAIN, STRONG, WARNING};
use crate::console::choices::Panel;
use crate::console::geometry::{cut_left, first_shown, local_panes};
use crate::console::state::{Pane, Turn};
use crate::logic::Verdict;
use crate::monitor::{MonitorId, Strategy};
use crate::report::words::{self, glyph};
use crate::text::counted;

/// What the panes in sight have to say.
pub struct Panes {
    /// The place of the first among the property's monitors.
    first: usize,
    width: u16,
    central_width: u16,
    local: Vec<Vec<Text>>,
    central: Vec<Text>,
}

/// Its borders and margins.
const FRAME_COLUMNS: u16 = 4;

fn written(canvas: &Canvas, at: usize, result_first: bool) -> Vec<Text> {
    let is_unseen = canvas.scene.only_told(canvas.ui.property).is_some();
    let words = if is_unseen { "runs on its node, out of sight" } else { "not monitoring at this tick" };
    let unmonitored = || vec![text(words, FAINT)];
    canvas.scene.moment.panes.get(at).map_or_else(unmonitored, |pane| local(canvas, pane, result_first))
}

impl Panes {
    pub fn new(canvas: &Canvas, columns: u16) -> Panes {
        let monitors = canvas.scene.monitors(canvas.ui).len();
        let count = local_panes(columns, monitors);
        let first = first_shown(canvas.ui.monitor, monitors, count);
        let width = columns / (count as u16 + 1);
        let local = (first..first + count).map(|at| written(canvas, at, false)).collect();
        Panes { first, width, central_width: columns - width * count as u16, local, central: central(canvas) }
    }

    /// The rows that the fullest needs. The formula at the end of the central one may scroll out of sight.
    pub fn height(&self, canvas: &Canvas) -> u16 {
        let central = canvas
            .height(&self.central[..self.central.len() - 1], self.central_width.saturating_sub(FRAME_COLUMNS))
            + 1;
        self.local
            .iter()
            .map(|lines| canvas.height(lines, self.width.saturating_sub(FRAME_COLUMNS)))
            .fold(central, u16::max)
    }

    pub fn draw(&self, canvas: &mut Canvas, mut area: Rect) {
        let scene = canvas.scene;
        let monitors = canvas.scene.monitors(canvas.ui);
        if area.height <= 1 {
            canvas.panel(area, &canvas.title(Panel::Monitors, "Monitors"));
            return;
        }
        let end = self.first + self.local.len();
        for (at, in_order) in (self.first..).zip(&self.local) {
            let component = monitors[at];
            let mut title = text(scene.name(component), STRONG.patch(theme::component(component)));
            if scene.status.sources.iter().any(|source| source.stalled && source.components.contains(&component)) {
                title = title.plain(" ").then(" stalled ", WARNING);
            }
            let frame = cut_left(&mut area, self.width);
            let inner = canvas.panel(frame, &title);
            match (self.first, monitors.len() - end) {
                (_, after @ 1..) if at + 1 == end => canvas.caption(frame, &title, &text(format!("{after}▸ ."), FAINT)),
                (before @ 1.., _) if at == self.first => {
                    canvas.caption(frame, &title, &text(format!(", ◂{before}"), FAINT))
                }
                _ => {}
            }
            match canvas.height(in_order, inner.width) > inner.height {
                true => canvas.paragraphs(inner, &written(canvas, at, true)),
                false => canvas.paragraphs(inner, in_order),
            }
        }
        let inner = canvas.frame(area, &canvas.title(Panel::Monitors, "Central"), BorderType::Double, PLAIN);
        canvas.paragraphs(inner, &self.central);
    }
}

fn sees(canvas: &Canvas, pane: &Pane) -> Text {
    let has_ended = canvas.ui.cursor >= canvas.scene.status.log_end;
    let literal = |line: Text, literal: &String| {
        line.then(format!("{literal} "), if literal.starts_with('¬') { PLAIN } else { STRONG })
    };
    if pane.sees.is_empty() {
        text(if has_ended { "the log has ended" } else { "owns no proposition here" }, FAINT)
    } else {
        pane.sees.iter().fold(text("sees ", FAINT), literal)
    }
}

/// An obligation, with the ticks of its past facts picked out. It wraps between brackets rather than within them.
pub fn obligation(written: &str) -> Text {
    let (mut line, mut bound) = (Text::default(), false);
    for (at, word) in
        written.split_inclusive(' ').scan(0, |at, word| Some((std::mem::replace(at, *at + word.len()), word)))
    {
        let rest = &written[at + word.len()..];
        bound = (bound || word.contains('('))
            && !word.contains(')')
            && rest.find(['(', ')']).is_some_and(|next| rest[next..].starts_with(')'));
        let word = if bound || rest.starts_with(['∧', '∨']) { word.replace(' ', GLUE) } else { word.to_owned() };
        let (name, after) = word.split_at(word.find('@').unwrap_or(word.len()));
        let (tick, end) = after.split_at(after.find(|c: char| c != '@' && !c.is_ascii_digit()).unwrap_or(after.len()));
        line = line.plain(name).then(tick, ACCENT).plain(end);
    }
    line
}

pub fn monitor_name(canvas: &Canvas, monitor: MonitorId) -> Text {
    let component = canvas.scene.monitors(canvas.ui)[monitor.index()];
    text(canvas.scene.name(component), theme::component(component))
}

fn verdict(verdict: Verdict) -> Text {
    text(format!("{} {verdict}", glyph(verdict)), theme::verdict(verdict))
}

/// In a pane that must scroll, what a monitor made of its messages comes before the messages themselves.
fn local(canvas: &Canvas, pane: &Pane, result_first: bool) -> Vec<Text> {
    let mut lines = vec![sees(canvas, pane)];
    let is_of_episode = |turn: &&Turn| turn.obligation.is_some() || turn.verdict != Verdict::Open;
    let several = pane.turns.iter().filter(is_of_episode).count() + pane.hidden_turns > 1;
    for turn in &pane.turns {
        if several && is_of_episode(&turn) {
            lines.push(text(
                turn.decided.map_or("─ new episode".to_owned(), |tick| {
                    format!("─ episode of {}", canvas.scene.when(canvas.ui, tick))
                }),
                FAINT,
            ));
        }
        lines.extend(result(canvas, turn).into_iter().filter(|_| result_first));
        lines.extend(turn.received.iter().map(|(from, said)| {
            text("from ", FAINT).join(monitor_name(canvas, *from)).faint(": ").join(obligation(said))
        }));
        lines
            .extend((turn.hidden_received > 0).then(|| text(format!("and from {} more", turn.hidden_received), FAINT)));
        lines.extend(result(canvas, turn).into_iter().filter(|_| !result_first));
    }
    lines.extend((pane.hidden_turns > 0).then(|| text(counted(pane.hidden_turns as u64, "more episode"), FAINT)));
    let under_hub = canvas.scene.strategy(canvas.ui.property, canvas.ui) == Strategy::Hub;
    lines.extend(
        (lines.len() == 1)
            .then(|| text(if under_hub { "has nothing new for the hub" } else { "holds no obligation (#)" }, FAINT)),
    );
    lines
}

fn result(canvas: &Canvas, turn: &Turn) -> Vec<Text> {
    let sent = turn.sent.map(|at| &canvas.scene.moment.messages[at]);
    let to = sent.and_then(|sent| sent.to).map(|to| text("to ", STRONG).join(monitor_name(canvas, to)).faint(": "));
    let held = match (turn.verdict, &turn.obligation, to) {
        (Verdict::Open, Some(written), Some(to)) => to.join(obligation(written)),
        (Verdict::Open, Some(written), None) => text("holds ", FAINT).join(obligation(written)),
        (Verdict::Open, None, Some(to)) => to.plain(sent.map_or("", |sent| &sent.text)),
        (Verdict::Open, None, None) if canvas.scene.strategy(canvas.ui.property, canvas.ui) != Strategy::Hub => {
            return Vec::new();
        }
        (Verdict::Open, None, None) => text("is the hub: it checks every demand", FAINT),
        (decided, ..) => verdict(decided)
            .faint(turn.decided.map(|tick| format!(" at {}", canvas.scene.when(canvas.ui, tick))).unwrap_or_default()),
    };
    let announced =
        sent.filter(|sent| sent.to.is_none()).map(|sent| text("to all", STRONG).faint(": ").plain(&sent.text));
    [held].into_iter().chain(announced).collect()
}

fn central(canvas: &Canvas) -> Vec<Text> {
    let (ui, scene) = (canvas.ui, canvas.scene);
    let property = scene.property(ui);
    let tally = scene.tally(ui.property, ui);
    let pane = &scene.moment.central;
    let is_violated = scene.why.as_ref().map(|why| &why.incident).is_some_and(|incident| {
        let entry = &incident.entry;
        entry.verdict == Verdict::Violated && (entry.first..=entry.last).contains(&ui.cursor)
    });
    let exact_given_up = scene.status.properties[ui.property].tallies[tally.strategy as usize].exact_given_up;
    let state = match (pane.turns.first(), exact_given_up, tally.central) {
        _ if scene.only_told(ui.property).is_some() => text(super::nodes::NO_REFERENCE, FAINT),
        _ if is_violated => verdict(Verdict::Violated),
        (Some(Turn { verdict: Verdict::Open, obligation: Some(written), .. }), ..) => {
            text("holds ", FAINT).join(obligation(written))
        }
        (Some(turn), ..) => verdict(turn.verdict),
        (None, _, Some((decided, tick))) if tick <= ui.cursor && !property.formula.rearms() => {
            verdict(decided).faint(format!(" at {}", scene.when(ui, tick)))
        }
        (None, Some(given_up), _) if given_up.tick <= ui.cursor => {
            text("checks every demand; its obligations are too large to keep", FAINT)
        }
        _ if scene.moment.monitored => Text::default(),
        _ => {
            let lacks =
                |at: &usize| scene.frame.as_ref().is_none_or(|frame| frame.truths[property.props[*at].0].is_none());
            let names: Vec<&str> =
                (0..property.props.len()).filter(lacks).map(|at| property.names[at].as_str()).collect();
            text(format!("waits for a value of {}", names.join(", ")), FAINT)
        }
    };
    let formula = scene.spec.formula_text(property);
    let seen = scene.moment.monitored.then(|| sees(canvas, pane));
    let triggers = words::triggers(&property.formula, &scene.status.properties[ui.property].demands, &scene.clock);
    let triggers = triggers.filter(|_| scene.status.properties[ui.property].first_tick.is_some());
    let triggers = triggers.map(|words| text(format!("in the whole log, {words}"), PLAIN));
    [state].into_iter().chain(seen).chain(triggers).chain([text(format!("φ = {formula}"), FAINT)]).collect()
}
