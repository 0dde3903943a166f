//! The Signals view: all that the logs hold, and the plots of what is pinned.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Text, text};
use super::plots;
use super::scale::Scale;
use super::theme::{self, ACCENT, BAD, BARS, CHOSEN, FAINT, PLAIN, STRONG};
use crate::console::choices::Panel;
use crate::console::geometry::{MonitorsLayout, cut_bottom, first_shown, rows};
use crate::sample::Item;
use crate::text::{apart, counted, grouped, short_number, shorten};

pub fn draw(canvas: &mut Canvas, mut body: Rect) {
    let (ui, scene) = (canvas.ui, canvas.scene);
    let (items, chosen) = scene.items(ui);
    let for_list = (3 + rows(items.len()).max(1)).min(body.height * 2 / 5).max(4);
    let height = match (scene.pinned.len(), ui.panels.maximised) {
        (0, _) => 0,
        (_, Some(Panel::Signals)) => body.height,
        _ => body.height.saturating_sub(for_list),
    };
    let timeline = cut_bottom(&mut body, height);
    canvas.drawn.layout = MonitorsLayout { properties: body, timeline, ..MonitorsLayout::default() };
    list(canvas, body, &items, chosen);
    if height > 0 {
        pinned(canvas, timeline);
    }
}

fn list(canvas: &mut Canvas, area: Rect, items: &[&Item], chosen: usize) {
    let scene = canvas.scene;
    let inventory = &canvas.scene.inventory;
    let room = area.height.saturating_sub(3);
    let first = first_shown(chosen, items.len(), room.into());
    let title = text("Signals", STRONG).faint(super::canvas::part(first, room, items.len()));
    let inner = canvas.panel(area, &title);
    let caption = match inventory.problems.first() {
        Some(_) => text(format!("{} not read; ! says why", counted(inventory.problems.len() as u64, "log")), BAD),
        None if scene.status.bus.is_some() => text("on a bus, only the nodes have the logs", FAINT),
        None if !inventory.is_complete => text("reading…", ACCENT),
        None => text(counted(inventory.items.len() as u64, "signal"), FAINT),
    };
    canvas.caption(area, &title, &caption);
    let page = &items[first..items.len().min(first + usize::from(room))];
    let full: Vec<String> = page.iter().map(|item| scene.spec.full_name(&item.name)).collect();
    let name_width = usize::from(inner.width * 9 / 20).clamp(10, 60);
    let names = apart(full.iter().map(String::as_str), name_width);
    let has_units = inventory.items.iter().any(|item| !item.unit.is_empty());
    let is_wide = inner.width >= 110;
    let course_width = usize::from(inner.width)
        .saturating_sub(name_width + 25 + if is_wide { 12 } else { 0 } + if has_units { 9 } else { 0 });
    let row = |(nth, (item, name)): (usize, (&&Item, String))| {
        let plot = scene.pinned.iter().position(|plot| plot.contains(&item.name));
        let mark = text(if first + nth == chosen { "▸" } else { " " }, ACCENT)
            .then(plot.map_or("  ".to_owned(), |at| format!("{} ", (at + 1) % 10)), STRONG.patch(ACCENT));
        let padding = " ".repeat(name_width.saturating_sub(name.chars().count()));
        let [low, high] = item.range.map_or([String::new(), String::new()], ends_in_digits);
        vec![
            mark.then(name, if first + nth == chosen { CHOSEN } else { PLAIN }).plain(padding),
            text(shorten(&item.unit, 7), FAINT),
            text(format!("{low:>8}"), PLAIN),
            text(format!("{high:>8}"), PLAIN),
            text(if is_wide && item.samples > 0 { grouped(item.samples) } else { String::new() }, FAINT),
            course(item, course_width.min(64)),
        ]
    };
    let heading =
        ["   signal", if has_units { "unit" } else { "" }, "min", "max", if is_wide { "samples" } else { "" }, ""];
    let heading = heading.map(|name| text(name, FAINT)).to_vec();
    let rows: Vec<Vec<Text>> = [heading].into_iter().chain(page.iter().zip(names).enumerate().map(row)).collect();
    if items.is_empty() && inventory.is_complete {
        let why = if inventory.items.is_empty() {
            "the logs have no signal yet"
        } else {
            "no signal matches; esc clears the search"
        };
        canvas.line(inner, &text(why, FAINT));
    } else {
        canvas.list(inner, &rows, 2..5);
    }
}

/// With all their digits, if they would look alike with fewer.
fn ends_in_digits(range: [f32; 2]) -> [String; 2] {
    let short = range.map(short_number);
    if short[0] == short[1] && range[0] < range[1] { range.map(|end| end.to_string()) } else { short }
}

/// A sparkline. A cell shows the end of its range that is further from the mean, so that a spike or a dip stays.
fn course(item: &Item, width: usize) -> Text {
    let Some([low, high]) = item.range.filter(|range| range[0] < range[1]) else {
        let words = item.text.as_ref().map(|latest| format!("text, last {}", shorten(&latest.to_string(), 60)));
        return text(
            words.unwrap_or_else(|| if item.samples > 0 { "constant".to_owned() } else { String::new() }),
            FAINT,
        );
    };
    let known = || item.course.iter().flatten();
    let mean = known().map(|cell| cell[0] / 2.0 + cell[1] / 2.0).sum::<f32>() / known().count() as f32;
    let mut held = low;
    let bar = |column: usize| {
        let start = column * item.course.len() / width;
        let cells = &item.course[start..((column + 1) * item.course.len() / width).max(start + 1)];
        let ends = cells.iter().flatten().flatten().copied();
        held = ends.max_by(|a, b| (a - mean).abs().total_cmp(&(b - mean).abs())).unwrap_or(held);
        BARS[1 + (((held - low) / (high - low) * 6.0).round() as usize).min(6)]
    };
    text((0..width).map(bar).collect::<String>(), theme::component(item.name.component))
}

fn pinned(canvas: &mut Canvas, area: Rect) {
    let scale = Scale::new(canvas);
    let count = canvas.scene.plots.len();
    let title = text("Plots", STRONG);
    let mut inner = canvas.panel(area, &title);
    let labels = cut_bottom(&mut inner, 1);
    plots::draw(canvas, inner);
    let hidden = count - canvas.drawn.plots;
    let more = text(if hidden > 0 { format!("{hidden} more: p   ") } else { String::new() }, ACCENT);
    let caveat = canvas.scene.unseen_samples().map(|words| format!("{words}   ")).unwrap_or_default();
    canvas.caption(area, &title, &more.then(caveat, ACCENT).join(scale.caption(canvas)));
    scale.cursor(canvas, inner);
    scale.labels(canvas, labels);
}
