//! The Sources view: the health of each log, and its raw rows around the cursor.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Text, text};
use super::theme::{self, ACCENT, CHOSEN, FAINT, GOOD, PLAIN, STRONG, WARNING};
use crate::console::geometry::{cut_top, first_shown, rows};
use crate::report::table::ratio;
use crate::sample::SourceStatus;
use crate::source::Remark;
use crate::text::{apart, grouped};
use crate::units::Nanos;

pub fn draw(canvas: &mut Canvas, mut body: Rect) {
    let (scene, tall) = (canvas.scene, body.height);
    let chosen = scene.source(canvas.ui);
    let status = &scene.status.sources[chosen];
    list(canvas, cut_top(&mut body, 3 + rows(scene.sources.len()).min((tall / 4).max(1))), chosen);
    if let Some(bus) = &scene.status.bus {
        super::nodes::draw(canvas, cut_top(&mut body, 3 + rows(bus.nodes.len()).min((tall / 3).max(1))), bus, chosen);
        let mut lines = health(canvas, status);
        lines.extend(super::nodes::remarks(canvas, bus));
        let inner = canvas.panel(body, &text(&status.name, STRONG));
        canvas.paragraphs(inner, &lines);
        return;
    }
    let lines = health(canvas, status);
    let needed = canvas.height(&lines, body.width.saturating_sub(4));
    let inner = canvas.panel(cut_top(&mut body, (needed + 2).min(tall / 3 + 1)), &text(&status.name, STRONG));
    canvas.paragraphs(inner, &lines);
    raw(canvas, body, chosen);
}

fn is_about(remark: &Remark, status: &SourceStatus) -> bool {
    remark.file == status.name
}

fn list(canvas: &mut Canvas, area: Rect, chosen: usize) {
    let scene = canvas.scene;
    let wide = area.width >= 120;
    let title = text("Sources", STRONG);
    let inner = canvas.panel(area, &title);
    if let Some(keep) = scene.keep {
        canvas.caption(area, &title, &text(format!("keeps the last {}", scene.clock.length(keep)), FAINT));
    }
    let newest = scene.status.sources.iter().filter_map(|source| Some(source.span?.1)).max();
    let names = apart(scene.status.sources.iter().map(|source| &*source.name), if wide { 60 } else { 26 });
    let row = |&at: &usize| {
        let source = &scene.status.sources[at];
        let warnings = scene.status.remarks.iter().filter(|r| is_about(r, source) && !r.kind.is_note()).count() as u64;
        let rate = source.span.filter(|span| span.1 > span.0).map(|(first, last)| {
            source.rows.saturating_sub(source.queued as u64 + 1) as f64 / (last - first).as_seconds()
        });
        let lag = source
            .span
            .zip(newest)
            .map(|(span, newest)| Nanos((newest - span.1).0 / 1_000_000 * 1_000_000).to_string());
        let state = match source.silence.map(|silence| silence.as_secs()) {
            _ if source.ended => text("ended", FAINT),
            _ if scene.status.bus.iter().any(|bus| bus.has_lost(&source.components)) => text("lost", WARNING),
            Some(seconds) if source.stalled => text(format!("stalled {seconds}s"), WARNING),
            _ if source.rows == 0 => text("waiting", WARNING),
            Some(seconds @ 2..) => text(format!("silent {seconds}s"), PLAIN),
            _ => text("reading", GOOD),
        };
        let last = source.span.map(|span| scene.clock.style.show(span.1)).unwrap_or_default();
        vec![
            text(if at == chosen { "▸" } else { " " }, ACCENT)
                .then(&names[at], if at == chosen { CHOSEN } else { PLAIN }),
            state,
            text(grouped(source.rows), PLAIN),
            text(rate.map_or(String::new(), |rate| format!("{}/s", ratio(Some(rate)))), PLAIN),
            text(lag.unwrap_or_default(), PLAIN),
            text(grouped(warnings), if warnings > 0 { WARNING } else { FAINT }),
            text(last, PLAIN),
            source
                .components
                .iter()
                .fold(Text::default(), |all, &id| all.then(format!("{} ", scene.name(id)), theme::component(id))),
        ]
    };
    let room = usize::from(inner.height.saturating_sub(1));
    let first = first_shown(scene.sources.iter().position(|&at| at == chosen).unwrap_or(0), scene.sources.len(), room);
    let heading = [" file", "state", "rows", "rate", "lag", "warnings", "last row", "components"]
        .map(|name| text(name, FAINT))
        .to_vec();
    let rows: Vec<Vec<Text>> =
        [heading].into_iter().chain(scene.sources.iter().skip(first).take(room).map(row)).collect();
    canvas.list(inner, &rows, 2..7);
}

fn health(canvas: &Canvas, source: &SourceStatus) -> Vec<Text> {
    let mut remarks: Vec<&Remark> =
        canvas.scene.status.remarks.iter().filter(|remark| is_about(remark, source)).collect();
    remarks.sort_by_key(|remark| remark.kind.is_note());
    let line = |remark: &&Remark| {
        let label = if remark.kind.is_note() { text("note", FAINT) } else { text("warning", WARNING) };
        let place = match remark.line {
            line if line.number() == 0 => String::new(),
            line if line.is_record() => format!(" {line}"),
            line => format!(" line {line}"),
        };
        let times = if remark.count > 1 { format!(" ({} times)", grouped(remark.count)) } else { String::new() };
        label.then(place, ACCENT).plain(format!(" {}", remark.message)).then(times, STRONG)
    };
    let unread = source.progress.1.saturating_sub(source.progress.0);
    let backlog = if unread > 0 || source.queued > 0 {
        format!("; {} bytes unread, {} rows waiting", grouped(unread), grouped(source.queued as u64))
    } else {
        String::new()
    };
    let last = if source.rows > 0 {
        format!("; last row {}{}", if source.last_line.is_record() { "is " } else { "on line " }, source.last_line)
    } else {
        String::new()
    };
    let detected = text(&source.description, PLAIN).faint(last + &backlog);
    [detected].into_iter().chain(remarks.iter().map(line)).collect()
}

fn raw(canvas: &mut Canvas, area: Rect, source: usize) {
    let scene = canvas.scene;
    let mut inner = canvas.panel(area, &text("Rows at the cursor", STRONG));
    let current = scene.frame.as_ref().map(|frame| frame.lines[source]);
    let at = scene.raw.iter().position(|line| Some(line.0) == current);
    let width = scene.raw.last().map_or(0, |line| line.0.to_string().len());
    if let Some(header) = &scene.status.sources[source].header {
        canvas.line(cut_top(&mut inner, 1), &text(format!("{:width$}  {}", "", header.replace('\t', "  ")), STRONG));
    }
    let lines = scene.raw.iter().skip(first_shown(at.unwrap_or(0), scene.raw.len(), inner.height.into()));
    for (row, (line, words)) in inner.rows().zip(lines) {
        let (number, style) = if Some(*line) == current {
            (ACCENT, CHOSEN)
        } else if Some(*line) < current {
            (FAINT, PLAIN)
        } else {
            (FAINT, FAINT)
        };
        canvas.line(row, &text(format!("{:width$}  ", line.number()), number).then(words.replace('\t', "  "), style));
    }
    if scene.raw.is_empty() {
        canvas.line(inner, &text("no text is kept for this tick", FAINT));
    }
}
