//! A figure as SVG: quantities with their thresholds above the propositions, on one axis of time.

use std::fmt::Write;
use std::ops::Range;

use maud::{Markup, html};

use crate::report::axis::{self, Measure};
use crate::report::{Clock, Report};
use crate::run::history::Levels;
use crate::run::{Extent, Figure};
use crate::spec::{Property, Quantity};
use crate::text::{apart, inert, short_number};
use crate::units::Tick;

const WIDTH: i64 = 960;
const LEFT: i64 = 210;
const RIGHT: i64 = WIDTH - 50;
const TOP: i64 = 24;
const PLOT_HEIGHT: i64 = 74;
const WAVE_HEIGHT: i64 = 18;
const GAP: i64 = 14;
const MOST_PLOTS: usize = 4;
const MOST_WAVES: usize = 10;
const NAME_LETTERS: usize = 30;

/// A line across the figure.
pub struct Mark {
    pub tick: Tick,
    pub label: &'static str,
    pub class: &'static str,
}

/// What a figure is about.
pub struct Subject<'a> {
    pub report: &'a Report,
    pub property: &'a Property,
    /// In order of time.
    pub marks: Vec<Mark>,
    pub violated: Vec<Range<Tick>>,
    /// The propositions that its cause names. They come first, and only their numbers are plotted.
    pub foremost: Vec<usize>,
}

fn x_of(figure: &Figure, tick: Tick) -> i64 {
    let ahead = tick.clamp(figure.ticks.start, figure.ticks.end) - figure.ticks.start;
    let all = figure.ticks.end - figure.ticks.start;
    LEFT + (ahead as f64 / all.max(1) as f64 * (RIGHT - LEFT) as f64).round() as i64
}

fn edge(figure: &Figure, cell: usize) -> i64 {
    x_of(figure, figure.ticks.start + figure.cell_ticks * cell as u64)
}

/// Runs of equal cells, each with its left and right edge.
fn runs<'a, T: PartialEq + Copy>(figure: &'a Figure, cells: &'a [T]) -> impl Iterator<Item = (i64, i64, T)> + 'a {
    cells.chunk_by(|a, b| a == b).scan(0, move |next, run| {
        let first = std::mem::replace(next, *next + run.len());
        Some((edge(figure, first), edge(figure, *next), run[0]))
    })
}

pub fn draw(figure: &Figure, subject: &Subject) -> Markup {
    let (spec, property) = (&subject.report.spec, subject.property);
    let quantities = spec.quantities(property);
    let mut plots: Vec<_> =
        quantities.iter().zip(&figure.quantities).filter(|plot| plot.1.iter().any(Option::is_some)).collect();
    let is_foremost = |quantity: &Quantity| {
        subject.foremost.iter().map(|&at| property.props[at]).any(|prop| {
            let reads_it = quantity.column.is_some_and(|column| spec.props[prop.0].columns.contains(&column));
            reads_it || spec.program.readings_of[prop.0].contains(&quantity.reading.0)
        })
    };
    if plots.iter().any(|plot| is_foremost(plot.0)) {
        plots.retain(|plot| is_foremost(plot.0));
    }
    let mut waves: Vec<usize> = (0..figure.props.len()).collect();
    waves.sort_by_key(|at| !subject.foremost.contains(at));
    let left_out = plots.len().saturating_sub(MOST_PLOTS) + waves.len().saturating_sub(MOST_WAVES);
    plots.truncate(MOST_PLOTS);
    waves.truncate(MOST_WAVES);
    waves.sort_unstable();
    let plot_names: Vec<String> = plots.iter().map(|plot| spec.label_of(plot.0)).collect();
    let plot_names = apart(plot_names.iter().map(String::as_str), NAME_LETTERS);
    let wave_names = apart(property.names.iter().map(String::as_str), NAME_LETTERS);
    let waves_top = TOP + plots.len() as i64 * (PLOT_HEIGHT + GAP);
    let bottom = waves_top + waves.len() as i64 * WAVE_HEIGHT + 4;
    html! {
        svg viewBox={ "0 0 " (WIDTH) " " (bottom + 22) } role="img" {
            title { "The signals of " (inert(&property.name)) }
            @for ticks in subject.violated.iter().filter(|ticks| ticks.start < figure.ticks.end && ticks.end > figure.ticks.start) {
                @let left = x_of(figure, ticks.start);
                rect.lasting x=(left) y=(TOP - 4) width=((x_of(figure, ticks.end) - left).max(2)) height=(bottom - TOP + 4) {}
            }
            @for (nth, ((quantity, cells), name)) in plots.iter().zip(&plot_names).enumerate() {
                (plot(figure, cells, quantity, subject.report, name, TOP + nth as i64 * (PLOT_HEIGHT + GAP)))
            }
            @for (nth, &at) in waves.iter().enumerate() {
                (wave(figure, &figure.props[at], &wave_names[at], waves_top + nth as i64 * WAVE_HEIGHT))
            }
            (time_axis(figure, &subject.report.clock, bottom))
            (marks(figure, &subject.marks, bottom))
            @if left_out > 0 { text x="0" y=(bottom + 16) { (left_out) " more not shown" } }
        }
    }
}

fn plot(
    figure: &Figure,
    cells: &[Option<Extent>],
    quantity: &Quantity,
    report: &Report,
    name: &str,
    top: i64,
) -> Markup {
    let Some([low, high]) = axis::value_range(cells.iter().flatten().copied(), &quantity.thresholds) else {
        return html! {};
    };
    let y_of = |value: f32| match high > low {
        true => top + (f64::from(high - value) / f64::from(high - low) * PLOT_HEIGHT as f64).round() as i64,
        false => top + PLOT_HEIGHT / 2,
    };
    // Each stretch with values is one shape: along its greatest values, and back along its least.
    let heights: Vec<Option<[i64; 2]>> = cells.iter().map(|cell| cell.map(|extent| extent.map(y_of))).collect();
    let (runs, mut path): (Vec<_>, _) = (runs(figure, &heights).collect(), String::new());
    for stretch in runs.split(|run| run.2.is_none()) {
        let levels = || stretch.iter().filter_map(|&(left, right, heights)| Some((left, right, heights?)));
        for (nth, (left, right, [_, upper])) in levels().enumerate() {
            let _ = if nth == 0 { write!(path, "M{left} {upper}H{right}") } else { write!(path, "V{upper}H{right}") };
        }
        for (left, _, [lower, _]) in levels().rev() {
            let _ = write!(path, "V{lower}H{left}");
        }
    }
    let unit = quantity.column.and_then(|column| report.files[quantity.component.0].unit(column));
    let (inside, outside): (Vec<f32>, Vec<f32>) =
        quantity.thresholds.iter().map(|&limit| limit as f32).partition(|limit| (low..=high).contains(limit));
    let far: Vec<String> = outside.iter().map(|&limit| short_number(limit)).collect();
    html! {
        path.rule d={ "M" (LEFT) " " (top) "V" (top + PLOT_HEIGHT) "H" (RIGHT) } {}
        text.name x="0" y=(top + PLOT_HEIGHT / 2) { (inert(name)) }
        text x="0" y=(top + PLOT_HEIGHT / 2 + 15) {
            @if let Some(unit) = unit { (inert(unit)) " " }
            @if !far.is_empty() { "(limit " (far.join(", ")) ")" }
        }
        text x=(LEFT - 6) y=(top + 8) text-anchor="end" { (short_number(high)) }
        text x=(LEFT - 6) y=(top + PLOT_HEIGHT) text-anchor="end" { (short_number(low)) }
        @for limit in inside {
            path.limit d={ "M" (LEFT) " " (y_of(limit)) "H" (RIGHT) } {}
            text.limit x=(RIGHT + 5) y=(y_of(limit) + 4) { (short_number(limit)) }
        }
        path.signal d=(path) {}
    }
}

fn wave(figure: &Figure, cells: &[Levels], name: &str, top: i64) -> Markup {
    let shape = |wanted: Levels, height: i64| -> String {
        let own = runs(figure, cells).filter(|run| run.2 == wanted);
        own.map(|(left, right, _)| format!("M{left} {}v-{height}H{}v{height}z", top + 13, right.max(left + 1)))
            .collect()
    };
    html! {
        text.name x="0" y=(top + 12) { (inert(name)) }
        @for (class, low, high, height) in [("false", true, false, 1), ("true", false, true, 11), ("mixed", true, true, 11)] {
            @let shape = shape(Levels { low, high }, height);
            @if !shape.is_empty() { path class=(class) d=(shape) {} }
        }
    }
}

fn time_axis(figure: &Figure, clock: &Clock, bottom: i64) -> Markup {
    let least_step = (figure.ticks.end - figure.ticks.start).div_ceil(6);
    html! {
        path.rule d={ "M" (LEFT) " " (bottom) "H" (RIGHT) } {}
        @for (tick, label) in axis::labels(clock, Measure::Clock, figure.ticks.clone(), least_step) {
            path.rule d={ "M" (x_of(figure, tick)) " " (bottom) "v4" } {}
            text x=(x_of(figure, tick)) y=(bottom + 16) text-anchor="middle" { (label) }
        }
        @if clock.grid.is_none() { text x=(RIGHT + 20) y=(bottom + 16) { "tick" } }
    }
}

/// Of two marks the first is labelled to its left, so that the labels cannot meet.
fn marks(figure: &Figure, marks: &[Mark], bottom: i64) -> Markup {
    html! {
        @for (nth, mark) in marks.iter().enumerate() {
            @let x = x_of(figure, mark.tick);
            @let is_left = nth + 1 < marks.len() || x > RIGHT - 60 && marks.len() == 1;
            path class=(mark.class) d={ "M" (x) " 4V" (bottom) } {}
            text class=(mark.class) x=(if is_left { x - 4 } else { x + 4 }) y="13" text-anchor=[is_left.then_some("end")] { (mark.label) }
        }
    }
}
