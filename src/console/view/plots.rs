//! Plots of numbers, in braille dots.

use ratatui::layout::Rect;

use super::canvas::{Canvas, text};
use super::scale::Scale;
use super::theme::{self, FAINT, LIMIT, STRONG};
use crate::console::geometry::{cut_top, rows};
use crate::console::state::{Curve, Plot};
use crate::report::axis::value_range;
use crate::text::{apart, elide, short_number, shorten};
use crate::value::Value;

/// The bit of each dot of a cell, by its column and its row.
const DOTS: [[u8; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];
const USUAL_ROWS: u16 = 4;

/// As many of the scene's plots as there is room for, from the chosen one on.
pub fn draw(canvas: &mut Canvas, mut area: Rect) {
    let plots = &canvas.scene.plots;
    let scale = Scale::new(canvas);
    let count = usize::from(area.height / USUAL_ROWS).max(usize::from(area.height >= 2)).min(plots.len());
    let first = if count < plots.len() { canvas.ui.plot.unwrap_or(0) % plots.len() } else { 0 };
    let curves = plots.iter().flat_map(|plot| &plot.curves);
    let mut names = apart(curves.map(|curve| &*curve.name), scale.gutter(area).width.into()).into_iter();
    let named: Vec<(&Plot, Vec<String>)> =
        plots.iter().map(|plot| (plot, names.by_ref().take(plot.curves.len()).collect())).collect();
    for (nth, (plot, names)) in named.iter().cycle().skip(first).take(count).enumerate() {
        let height = area.height / rows(count - nth);
        let mut own = cut_top(&mut area, height);
        // A blank row keeps tall plots apart.
        own.height -= u16::from(height > 5 && nth + 1 < count);
        self::plot(canvas, scale, own, plot, names);
    }
    canvas.drawn.plots = count;
}

fn value(curve: &Curve) -> String {
    match &curve.now {
        None => "no value".to_owned(),
        Some(Value::Number(number)) => {
            format!(
                "= {}{}",
                short_number(*number as f32),
                curve.unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default()
            )
        }
        Some(other) => format!("= {}", shorten(&other.to_string(), 40)),
    }
}

fn plot(canvas: &mut Canvas, scale: Scale, area: Rect, plot: &Plot, names: &[String]) {
    let range =
        value_range(plot.curves.iter().flat_map(|curve| curve.extents.iter().flatten().copied()), &plot.thresholds);
    let field = Rect { x: scale.cell(0, 0).x, width: scale.right() - scale.cell(0, 0).x, ..area }.intersection(area);
    legend(canvas, scale.gutter(area), plot, names);
    let Some([low, high]) = range else {
        canvas.line(field, &text(plot.problem.as_deref().unwrap_or("no number in this part of the log"), FAINT));
        return;
    };
    let levels = f32::from(area.height) * 4.0 - 1.0;
    let level = |value: f32| {
        if high > low { ((high - value) / (high - low) * levels).round() as usize } else { (levels / 2.0) as usize }
    };
    for limit in plot.thresholds.iter().map(|&limit| limit as f32).filter(|limit| (low..=high).contains(limit)) {
        let y = area.y + (level(limit) / 4) as u16;
        let dots = DOTS[0][level(limit) % 4];
        for x in field.x..field.right() {
            canvas.dashes(x, y, dots, LIMIT);
        }
    }
    let mut lit = vec![0u8; field.area() as usize];
    for curve in &plot.curves {
        trace(canvas, scale, field, curve, &level, &mut lit);
    }
    let last_row = Rect { y: field.bottom().saturating_sub(1), ..field };
    canvas.label(field, &text(short_number(high), FAINT));
    canvas.label(last_row, &text(short_number(low), FAINT));
    for limit in plot.thresholds.iter().map(|&limit| limit as f32) {
        let (row, arrow) = match limit {
            _ if limit > high => (field, "↑"),
            _ if limit < low => (last_row, "↓"),
            _ => (Rect { y: area.y + (level(limit) / 4) as u16, height: 1, ..field }, ""),
        };
        canvas.label_right(row, &text(format!("limit {}{arrow}", short_number(limit)), LIMIT));
    }
    if let Some(problem) = &plot.problem {
        canvas.line(last_row, &text(problem, theme::BAD));
    }
}

/// The name of each curve, and its value at the cursor: below it or, if rows are short, beside it.
fn legend(canvas: &mut Canvas, mut gutter: Rect, plot: &Plot, names: &[String]) {
    let [is_roomy, may_wrap] = [2, 3].map(|rows| usize::from(gutter.height) >= rows * names.len());
    for (curve, name) in plot.curves.iter().zip(names) {
        let row = cut_top(&mut gutter, 1);
        let now = text(format!(" {}", value(curve)), STRONG);
        let style = theme::series(curve.colour);
        match curve.name.char_indices().nth(row.width.into()).filter(|_| may_wrap) {
            None => drop(canvas.line(row, &text(name, style))),
            Some((end, _)) => {
                let (head, tail) =
                    curve.name.split_at(curve.name[..end].rfind(['.', ':']).map_or(end, |mark| mark + 1));
                canvas.line(row, &text(head, style));
                canvas.line(cut_top(&mut gutter, 1), &text(elide(tail, row.width.into()), style));
            }
        }
        if is_roomy {
            canvas.line(cut_top(&mut gutter, 1), &text(value(curve), STRONG));
        } else {
            canvas.line_right(row, &now);
        }
    }
}

/// Each cell shows all from its least to its greatest value, so a spike is never lost. `lit` has the dots so far.
fn trace(canvas: &mut Canvas, scale: Scale, field: Rect, curve: &Curve, level: &dyn Fn(f32) -> usize, lit: &mut [u8]) {
    let mut before: Option<(usize, usize)> = None;
    for (cell, extent) in curve.extents.iter().enumerate() {
        let Some((upper, lower)) = extent.map(|[least, greatest]| (level(greatest), level(least))) else { continue };
        // The first column of dots joins up with the cell before.
        let mut dots =
            before.replace((upper, lower)).map_or(upper..=lower, |before| upper.min(before.1)..=lower.max(before.0));
        for x in scale.cell(cell, field.y).intersection(field).positions().map(|at| at.x) {
            let sides = [std::mem::replace(&mut dots, upper..=lower), upper..=lower];
            for row in sides[0].start() / 4..=(sides[0].end() / 4).min(usize::from(field.height) - 1) {
                let of_side = |side: usize| {
                    (0..4).filter(|dot| sides[side].contains(&(row * 4 + dot))).map(|dot| DOTS[side][dot]).sum::<u8>()
                };
                let all = &mut lit[row * usize::from(field.width) + usize::from(x - field.x)];
                *all |= of_side(0) | of_side(1);
                canvas.dots(x, field.y + row as u16, *all, theme::series(curve.colour));
            }
        }
    }
}
