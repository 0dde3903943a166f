//! The waveforms of propositions, and plots of the numbers behind them.

use ratatui::layout::Rect;

use super::canvas::{Canvas, text};
use super::lanes::part;
use super::scale::Scale;
use super::theme::{self, FAINT, PLAIN, STRONG};
use crate::console::geometry::{MonitorsLayout, cut_top, first_shown};
use crate::console::state::Plot;
use crate::run::history::Levels;
use crate::text::shorten;

pub fn draw(canvas: &mut Canvas, layout: &MonitorsLayout, mut area: Rect) {
    let (ui, scene, scale) = (canvas.ui, canvas.scene, Scale::new(canvas));
    let property = scene.property(ui);
    let owner = |at: usize| scene.spec.props[property.props[at].0].component;
    let first = first_shown(scene.signal(ui), property.props.len(), layout.signals.into());
    for row in cut_top(&mut area, 1).rows() {
        let title = text("├", FAINT)
            .then(" Signals", STRONG)
            .faint(part(first, layout.signals, property.props.len()))
            .plain(" ");
        let rest = canvas.line(Rect { x: layout.timeline.x, width: layout.timeline.width, ..row }, &title);
        canvas.line(rest, &text("─".repeat(usize::from(rest.width).saturating_sub(1)) + "┤", FAINT));
    }
    for (row, at) in cut_top(&mut area, layout.signals).rows().zip(first..property.props.len()) {
        let style = theme::component(owner(at));
        let holds = scene.frame.as_ref().and_then(|frame| frame.truths[property.props[at].0]);
        canvas.line(scale.gutter(row), &text(&property.names[at], if holds == Some(true) { STRONG } else { PLAIN }));
        let wave = &scene.timeline.signals[at];
        for (cell, levels) in wave.iter().enumerate() {
            let beside = [cell.checked_sub(1), Some(cell + 1)]
                .map(|other| wave.get(other?).filter(|l| l.low != l.high).map(|l| l.high));
            let symbol = match (levels, beside) {
                (Levels { low: true, high: true }, [Some(before), Some(after)]) if before != after => "▃",
                (Levels { low: true, high: true }, _) => "▒",
                (Levels { high: true, .. }, _) => "▅",
                (Levels { low: true, .. }, _) => "▁",
                _ => continue,
            };
            for at in scale.cell(cell, row.y).intersection(row).positions() {
                canvas.cell(at.x, at.y, symbol, if scale.column(ui.cursor) == Some(at.x) { PLAIN } else { style });
            }
        }
    }
    let plots = &scene.timeline.plots;
    let count = usize::from(area.height / 4).clamp(1, 2).min(plots.len());
    for (nth, chosen) in plots.iter().cycle().skip(ui.plot.unwrap_or(0) % plots.len().max(1)).take(count).enumerate() {
        let rows = area.height / (count - nth) as u16;
        plot(canvas, scale, cut_top(&mut area, rows), chosen);
    }
}

/// A number in a few characters.
fn short(value: f32) -> String {
    match value.abs() {
        0.0 | 0.001..100_000.0 => {
            let text = format!("{value:.*}", (3.0 - value.abs().log10().floor()).clamp(0.0, 4.0) as usize);
            if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
        }
        _ => format!("{value:.1e}"),
    }
}

/// A line of braille dots. Each cell shows all from its least to its greatest value, so a spike is never lost.
fn plot(canvas: &mut Canvas, scale: Scale, area: Rect, plot: &Plot) {
    const DOTS: [[u8; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];
    let (scene, style, gutter) = (canvas.scene, theme::component(plot.component), scale.gutter(area));
    let Some([low, high]) = plot
        .ranges
        .iter()
        .flatten()
        .copied()
        .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
        .filter(|_| area.height >= 2)
    else {
        return;
    };
    let now = scene
        .frame
        .as_ref()
        .and_then(|frame| frame.readings[plot.reading.0].as_ref())
        .map(|reading| short(reading.value.number() as f32));
    let (top, bottom) = (short(high), short(low));
    canvas.line(gutter, &text(shorten(&plot.name, usize::from(gutter.width).saturating_sub(top.len() + 1)), style));
    canvas.line(Rect { y: gutter.y + 1, ..gutter }, &text(format!("= {}", now.unwrap_or_default()), STRONG));
    canvas.line_right(gutter, &text(top, FAINT));
    canvas.line_right(Rect { y: gutter.bottom() - 1, ..gutter }, &text(bottom, FAINT));
    let levels = f32::from(area.height) * 4.0 - 1.0;
    let level = |value: f32| {
        if high > low { ((high - value) / (high - low) * levels).round() as usize } else { (levels / 2.0) as usize }
    };
    let mut before: Option<(usize, usize)> = None;
    for (cell, range) in plot.ranges.iter().enumerate() {
        let Some((upper, lower)) = range.map(|[least, greatest]| (level(greatest), level(least))) else { continue };
        // The first column of dots joins up with the cell before.
        let mut dots =
            before.replace((upper, lower)).map_or(upper..=lower, |before| upper.min(before.1)..=lower.max(before.0));
        for x in scale.cell(cell, area.y).intersection(area).positions().map(|at| at.x) {
            let sides = [std::mem::replace(&mut dots, upper..=lower), upper..=lower];
            for row in 0..area.height {
                let lit = |side: usize| {
                    (0..4)
                        .filter(|dot| sides[side].contains(&(usize::from(row) * 4 + dot)))
                        .map(|dot| DOTS[side][dot])
                        .sum::<u8>()
                };
                if let Some(symbol) =
                    char::from_u32(0x2800 + u32::from(lit(0) | lit(1))).filter(|&symbol| symbol != '\u{2800}')
                {
                    canvas.cell(x, area.y + row, symbol.encode_utf8(&mut [0; 4]), style);
                }
            }
        }
    }
}
