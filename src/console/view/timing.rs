//! The Timing view: every strategy against the central monitor, for one property.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Text, text};
use super::scale::Scale;
use super::theme::{self, ACCENT, BARS, CHOSEN, FAINT, GOOD, PLAIN, STRONG};
use crate::console::geometry::{cut_bottom, cut_left, cut_top};
use crate::monitor::Strategy;
use crate::report::compare::{self, CanBus, Criteria};
use crate::report::words::glyph;
use crate::run::{Detection, Tally};
use crate::text::{counted, grouped, shorten};

const STRATEGIES: u16 = Strategy::ALL.len() as u16;
/// The strategies and the two baselines.
const BANDS: u16 = STRATEGIES + 2;

pub fn draw(canvas: &mut Canvas, mut body: Rect) {
    if let Some(bus) = canvas.scene.status.bus.as_ref().filter(|bus| !bus.has_reference) {
        let lines = [super::nodes::timing(canvas, bus), text(super::nodes::NO_REFERENCE, FAINT)];
        let inner = canvas.panel(body, &text("Timing of ", STRONG).plain(&canvas.scene.property(canvas.ui).name));
        return canvas.paragraphs(inner, &lines);
    }
    if body.height >= 36 {
        let rows = crate::console::geometry::rows(canvas.scene.shown.len()).clamp(1, 6) + 2;
        super::properties::draw(canvas, cut_top(&mut body, rows));
    }
    let (table_rows, band_rows) = if body.height >= 28 {
        (4 + BANDS, (body.height.saturating_sub(24) / BANDS).clamp(1, 4))
    } else {
        (2 + BANDS, 1)
    };
    // On a small screen, the baselines give way.
    let bands = if body.height >= 24 { BANDS } else { STRATEGIES };
    let table = cut_top(&mut body, table_rows);
    let chart = cut_bottom(&mut body, 3 + bands * band_rows);
    totals(canvas, table);
    let half = body.width / 2;
    histogram(canvas, cut_left(&mut body, half));
    verdict(canvas, body);
    traffic(canvas, chart);
}

fn tallies<'a>(canvas: &Canvas<'a>) -> impl Iterator<Item = (Strategy, &'a Tally)> + Clone + use<'a> {
    Strategy::ALL.into_iter().zip(&canvas.scene.status.properties[canvas.ui.property].tallies)
}

fn strategy_name(canvas: &Canvas, strategy: Strategy) -> Text {
    text(
        strategy.name(),
        if strategy == canvas.scene.strategy(canvas.ui.property, canvas.ui) { CHOSEN } else { STRONG }
            .patch(theme::series(strategy as usize)),
    )
}

fn totals(canvas: &mut Canvas, area: Rect) {
    let (ui, scene) = (canvas.ui, canvas.scene);
    let title = text("Strategies for ", STRONG).plain(&scene.property(ui).name);
    let mut inner = canvas.panel(area, &title);
    if let Some(cheapest) = Criteria::default().cheapest(tallies(canvas)) {
        canvas.caption(area, &title, &text("fewest messages: ", FAINT).then(cheapest.name(), GOOD));
    }
    match &scene.status.bus {
        Some(bus) => {
            let line = super::nodes::timing(canvas, bus);
            canvas.line(cut_bottom(&mut inner, 1), &line);
        }
        None => order(canvas, cut_bottom(&mut inner, 1)),
    }
    let narrow = area.width < 130;
    let bus = CanBus { bits_a_second: CanBus::USUAL_RATE, clock: scene.clock, ticks: scene.status.log_end.0 };
    // By their places among the headings.
    let hidden: &[usize] = match area.width {
        ..130 => &[1, 6, 8, 10, 11, 12, 13, 14],
        130..160 => &[13, 14],
        _ => &[],
    };
    let clock = if narrow { crate::report::Clock::default() } else { scene.clock };
    let mut rows: Vec<Vec<Text>> = Vec::new();
    for (at, cells) in compare::rows(tallies(canvas), &clock, bus).into_iter().enumerate() {
        let strategy = at.checked_sub(1).and_then(|at| Strategy::ALL.get(at).copied());
        let cells = cells.into_iter().enumerate().filter(|(column, _)| !hidden.contains(column));
        let mut row: Vec<Text> =
            cells.map(|(_, cell)| text(cell, if strategy.is_some() { PLAIN } else { FAINT })).collect();
        if let Some(strategy) = strategy {
            row[0] = strategy_name(canvas, strategy);
        }
        rows.push(row);
    }
    canvas.table(inner, &rows, if narrow { 1 } else { 2 }..compare::HEADINGS.len());
}

/// The priority order, and what the chosen strategy cost in the spec's own.
fn order(canvas: &mut Canvas, row: Rect) {
    let (ui, scene) = (canvas.ui, canvas.scene);
    let monitors = scene.monitors(ui);
    let first = crate::console::geometry::first_shown(ui.monitor, monitors.len(), usize::from(row.width / 16).max(1));
    let name = |line: Text, (at, &id): (usize, &crate::spec::ComponentId)| {
        let style = if at == ui.monitor.min(monitors.len() - 1) { CHOSEN } else { PLAIN }.patch(theme::component(id));
        line.faint(if at > first { " > " } else { "" }).then(scene.name(id), style)
    };
    let line = monitors
        .iter()
        .enumerate()
        .skip(first)
        .fold(text(if first > 0 { "priority  … " } else { "priority  " }, FAINT), name);
    canvas.line(row, &line);
    if let Some(before) = scene.spec_order.as_ref().map(|status| status.properties[ui.property].tally(ui.strategy)) {
        let delay = before.delays.max().map(|delay| format!(", +{delay}")).unwrap_or_default();
        canvas.line_right(
            row,
            &text(format!("  spec's order: {} msgs{delay}", grouped(before.cost.local.messages)), ACCENT),
        );
    }
}

/// How many verdicts had each delay, with a bar for each strategy.
fn histogram(canvas: &mut Canvas, area: Rect) {
    let named = |title: Text, strategy: Strategy| title.then(format!(" {strategy}"), theme::series(strategy as usize));
    let title =
        Strategy::ALL.into_iter().fold(text(if area.width < 50 { "Delay:" } else { "Delay in ticks:" }, STRONG), named);
    let mut inner = canvas.panel(area, &title);
    let Some(longest) =
        tallies(canvas).filter_map(|(_, tally)| tally.delays.max()).max().map(|longest| longest as usize)
    else {
        canvas.line(inner, &text("no verdict so far", FAINT));
        return;
    };
    canvas.caption(
        area,
        &title,
        &text(counted(tallies(canvas).map(|(_, tally)| tally.delays.count()).max().unwrap_or(0), "verdict"), FAINT),
    );
    let bucket = (longest + 1).div_ceil(usize::from(inner.width / (STRATEGIES + 1)).max(1));
    let buckets = (longest + 1).div_ceil(bucket);
    let bar = (inner.width / buckets.max(2) as u16).saturating_sub(1).clamp(STRATEGIES, 8 * STRATEGIES) / STRATEGIES;
    let count = |tally: &Tally, at: usize| tally.delays.0.iter().skip(at * bucket).take(bucket).sum::<u64>();
    let most = tallies(canvas).flat_map(|(_, tally)| (0..buckets).map(move |at| count(tally, at))).max().unwrap_or(1);
    let labels = cut_bottom(&mut inner, 1);
    let gap = if bar > 2 { " " } else { "" };
    let figures = u16::from(inner.height >= 4 && usize::from(bar) > most.to_string().len());
    for at in 0..buckets {
        let left = inner.x + at as u16 * (STRATEGIES * bar + 1 + u16::from(bar > 2));
        canvas.line(
            Rect { x: left, width: STRATEGIES * bar, ..labels }.intersection(labels),
            &text(
                format!(
                    "{:─^1$}",
                    format!("{gap}+{}{gap}", at * bucket),
                    usize::from(STRATEGIES * bar - u16::from(bar > 2))
                ),
                FAINT,
            ),
        );
        for (strategy, tally) in tallies(canvas) {
            let column =
                Rect { x: left + strategy as u16 * bar, width: bar - u16::from(bar > 2), ..inner }.intersection(inner);
            let mut bars = column;
            let style = theme::series(strategy as usize);
            cut_top(&mut bars, figures);
            let top = pillar(canvas, bars, count(tally, at), most, style);
            if figures > 0 && count(tally, at) > 0 {
                canvas.line(Rect { y: top - 1, height: 1, ..column }, &text(count(tally, at).to_string(), style));
            }
        }
    }
}

/// Fills an area from the bottom, to `value` out of `most`. Anything at all shows. Returns its top row.
fn pillar(canvas: &mut Canvas, area: Rect, value: u64, most: u64, style: ratatui::style::Style) -> u16 {
    let mut eighths = (u128::from(value) * u128::from(area.height) * 8).div_ceil(u128::from(most.max(1))) as usize;
    let mut top = area.bottom();
    while eighths > 0 && top > area.y {
        top -= 1;
        for x in area.x..area.right() {
            canvas.cell(x, top, BARS[eighths.min(8)], style);
        }
        eighths = eighths.saturating_sub(8);
    }
    top
}

/// The verdict at or after the cursor, and how long each strategy took to reach it.
fn verdict(canvas: &mut Canvas, area: Rect) {
    let scene = canvas.scene;
    let Some(incident) = scene.why.as_ref().map(|why| &why.incident) else {
        canvas.panel(area, &text("Who knew when", STRONG));
        return;
    };
    let entry = &incident.entry;
    let title = text("Who knew when", STRONG);
    let inner = canvas.panel(area, &title);
    let when = text(scene.when(canvas.ui, entry.first), FAINT);
    canvas.caption(area, &title, &super::nodes::wall_delay(canvas, incident.place.1, entry).unwrap_or(when));
    let longest = Strategy::ALL
        .iter()
        .filter_map(|&strategy| entry.found(strategy))
        .map(|finding| finding.delay)
        .max()
        .unwrap_or(0);
    let columns = |delay: u64| {
        (delay as usize * usize::from(inner.width.saturating_sub(22) / 2).min(12 * longest as usize))
            .div_ceil(longest.max(1) as usize)
    };
    let mark = text(glyph(entry.verdict), theme::verdict(entry.verdict));
    let central = vec![text("central", PLAIN), mark.clone().faint(format!(" {}", scene.when(canvas.ui, entry.first)))];
    let row = |strategy| {
        let unfound = match scene.detection(incident.place.1, entry, strategy) {
            _ if scene.status.properties[incident.place.1].tallies[strategy as usize].local_given_up.is_some() => {
                "given up"
            }
            Detection::NotYet => "not yet",
            _ => "missed it",
        };
        let found = entry.found(strategy).map_or(text(unfound, FAINT), |finding| {
            let by = scene.finder(incident.place.1, finding);
            let wait = if finding.delay > 0 {
                format!("├{}", "─".repeat(columns(finding.delay).saturating_sub(1)))
            } else {
                String::new()
            };
            let time = if area.width > 50 { scene.clock.aside(finding.delay) } else { String::new() };
            let line = text(wait, theme::series(strategy as usize))
                .join(mark.clone())
                .then(format!(" +{}", finding.delay), STRONG);
            line.faint(time).plain(format!(" {}", shorten(scene.name(by), 20)))
        });
        vec![strategy_name(canvas, strategy), found]
    };
    let spaced = |row| [row].into_iter().chain((inner.height > 2 * STRATEGIES).then(Vec::new));
    let rows: Vec<Vec<Text>> = Some(central)
        .filter(|_| inner.height > STRATEGIES)
        .into_iter()
        .chain(Strategy::ALL.map(row))
        .flat_map(spaced)
        .collect();
    canvas.table(inner, &rows, 0..0);
}

/// Messages over time, all on one scale.
fn traffic(canvas: &mut Canvas, area: Rect) {
    let scene = canvas.scene;
    let scale = Scale::new(canvas);
    let title = text("Messages over time", STRONG);
    let mut inner = canvas.panel(area, &title);
    let most = scene.timeline.traffic.iter().flatten().copied().max().unwrap_or(0);
    canvas.caption(area, &title, &text(format!("tallest = {}; ", grouped(most)), FAINT).join(scale.caption(canvas)));
    let labels = cut_bottom(&mut inner, 1);
    let whole = inner;
    let rows = (inner.height / BANDS).max(1);
    for (at, cells) in scene.timeline.traffic.iter().enumerate() {
        let band = cut_top(&mut inner, rows);
        let strategy = Strategy::ALL.get(at);
        let name = strategy.map_or_else(
            || text(["central", "on change"][at - Strategy::ALL.len()], FAINT),
            |&s| strategy_name(canvas, s),
        );
        let mut bars = band;
        let mut last = scale.gutter(band);
        cut_top(&mut bars, u16::from(rows > 2));
        let last = cut_bottom(&mut last, 1);
        canvas.line_right(last, &text(grouped(cells.iter().sum()), FAINT));
        canvas.line(last, &name);
        for (cell, &messages) in cells.iter().enumerate() {
            let column = Rect { y: bars.y, height: bars.height, ..scale.cell(cell, 0) }.intersection(bars);
            pillar(
                canvas,
                column,
                messages * 3,
                most * if rows > 2 { 3 } else { 4 },
                if strategy.is_some() { theme::series(at) } else { FAINT },
            );
        }
    }
    scale.cursor(canvas, whole);
    scale.labels(canvas, labels);
}
