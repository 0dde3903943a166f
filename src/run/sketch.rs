//! Keeps the signals around each listed incident for a report's plots, in memory that does not grow with the log.

use std::ops::Range;

use super::history::{History, Levels};
use super::{Cause, Engine, Monitors, Tap};
use crate::error::Result;
use crate::sample::{Flow, Progress, Signals};
use crate::spec::program::ReadingId;
use crate::spec::{PropId, Property, Spec};
use crate::units::Tick;

/// The most cells across a figure, and the most figures of one property.
const CELLS: u64 = 240;
const MOST_FIGURES: usize = 50;
/// A figure reaches at least this many ticks to each side.
const LEAST_REACH: u64 = 20;
/// Stretches are merged as long as they stay this many times shorter than their age, which is finer than any figure's
/// cells that reach back to them.
const FINENESS: u64 = 2 * CELLS;

/// The least and the greatest of some values; the wrong way round if there are none.
pub type Extent = [f32; 2];
const NOTHING: Extent = [f32::INFINITY, f32::NEG_INFINITY];

fn widen(extent: &mut Extent, other: Extent) {
    *extent = [extent[0].min(other[0]), extent[1].max(other[1])];
}

/// The signals of a property over some ticks.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Figure {
    pub ticks: Range<Tick>,
    pub cell_ticks: u64,
    /// By [`Spec::quantities`], and by proposition: what it was in each cell.
    pub quantities: Vec<Vec<Option<Extent>>>,
    pub props: Vec<Vec<Levels>>,
}

/// Of one property: a figure of the whole log, and one for each of its first incidents by its first tick.
#[derive(Clone, Debug, Default)]
pub struct Figures {
    pub whole: Option<Figure>,
    pub incidents: Vec<(Tick, Figure)>,
}

/// From well before an incident's trigger to well after its first tick.
pub fn surroundings(first: Tick, cause: Option<&Cause>) -> Range<Tick> {
    let trigger = cause.and_then(|cause| cause.trigger(first)).unwrap_or(first);
    let reach = ((first - trigger) / 2).max(LEAST_REACH);
    trigger.back(reach)..first + reach + 1
}

impl Figure {
    fn blank(ticks: Range<Tick>, quantities: usize, props: usize) -> Figure {
        let cell_ticks = (ticks.end - ticks.start).div_ceil(CELLS).max(1);
        let cells = (ticks.end - ticks.start).div_ceil(cell_ticks) as usize;
        Figure {
            ticks,
            cell_ticks,
            quantities: vec![vec![None; cells]; quantities],
            props: vec![vec![Levels::default(); cells]; props],
        }
    }

    fn from_history(history: &History, ticks: Range<Tick>, spec: &Spec, property: &Property) -> Option<Figure> {
        let ticks = ticks.start.max(history.status.ticks.start)..ticks.end.min(history.status.log_end);
        let mut figure = Figure::blank(Some(ticks).filter(|ticks| !ticks.is_empty())?, 0, 0);
        let cells = (figure.ticks.end - figure.ticks.start).div_ceil(figure.cell_ticks) as usize;
        let summaries = history.summaries(figure.ticks.start, figure.cell_ticks, cells);
        for quantity in spec.quantities(property) {
            figure.quantities.push(summaries.iter().map(|summary| summary.extent(quantity.reading)).collect());
        }
        for prop in &property.props {
            figure.props.push(summaries.iter().map(|summary| summary.levels[prop.0]).collect());
        }
        Some(figure)
    }
}

impl Figures {
    /// The console has all the signals, and needs no [`Sketcher`].
    pub fn from_history(history: &History, spec: &Spec, property: usize) -> Figures {
        let figure = |ticks| Figure::from_history(history, ticks, spec, &spec.properties[property]);
        let entries = history.incidents.within(property, Tick(0)..Tick::NEVER).take(MOST_FIGURES);
        let incidents =
            entries.filter_map(|entry| Some((entry.first, figure(surroundings(entry.first, entry.cause.as_ref()))?)));
        Figures { whole: figure(Tick(0)..Tick::NEVER), incidents: incidents.collect() }
    }
}

/// The signals of one property so far: the older, the coarser.
struct Sketch {
    readings: Vec<ReadingId>,
    props: Vec<PropId>,
    /// The first tick of each stretch, and for each its extents: of the readings, and then of the propositions.
    starts: Vec<Tick>,
    extents: Vec<Extent>,
    end: Tick,
    thin_at: usize,
    /// How many incidents have been seen, and those whose figures have yet to end.
    seen: usize,
    unfinished: Vec<(Tick, Range<Tick>)>,
    figures: Figures,
}

impl Sketch {
    fn width(&self) -> usize {
        self.readings.len() + self.props.len()
    }

    fn add(&mut self, ticks: Range<Tick>, signals: &Signals) {
        let point = |value: Option<f64>| {
            value.map(|value| value as f32).filter(|value| value.is_finite()).map_or(NOTHING, |value| [value; 2])
        };
        let known = self.extents.len();
        self.extents
            .extend(self.readings.iter().map(|&id| point(signals.reading(id).map(|reading| reading.value.number()))));
        self.extents
            .extend(self.props.iter().map(|&prop| point(signals.truth(prop).map(|holds| u8::from(holds).into()))));
        let (earlier, new) = self.extents.split_at(known);
        if !self.starts.is_empty() && earlier.ends_with(new) {
            self.extents.truncate(known);
        } else {
            self.starts.push(ticks.start);
        }
        self.end = ticks.end;
    }

    fn thin(&mut self) {
        let (width, mut kept) = (self.width(), 0);
        for at in 1..self.starts.len() {
            let end = self.starts.get(at + 1).copied().unwrap_or(self.end);
            let is_merged = (end - self.starts[kept]).saturating_mul(FINENESS) <= self.end - end;
            kept += usize::from(!is_merged);
            for part in 0..width {
                let extent = self.extents[at * width + part];
                if is_merged {
                    widen(&mut self.extents[kept * width + part], extent);
                } else {
                    self.extents[kept * width + part] = extent;
                }
            }
            if !is_merged {
                self.starts[kept] = self.starts[at];
            }
        }
        self.starts.truncate(kept + 1);
        self.extents.truncate((kept + 1) * width);
        self.thin_at = 2 * self.starts.len() + 1_024;
    }

    fn figure(&self, ticks: Range<Tick>) -> Figure {
        let ticks = ticks.start.min(self.end)..ticks.end.min(self.end);
        let mut figure = Figure::blank(ticks.clone(), self.readings.len(), self.props.len());
        let cell = |tick: Tick| ((tick - ticks.start) / figure.cell_ticks) as usize;
        for (at, &start) in self.starts.iter().enumerate() {
            let stretch = start.max(ticks.start)..self.starts.get(at + 1).copied().unwrap_or(self.end).min(ticks.end);
            if stretch.is_empty() {
                continue;
            }
            let (numbers, truths) = self.extents[at * self.width()..][..self.width()].split_at(self.readings.len());
            for cell in cell(stretch.start)..=cell(stretch.end.back(1)) {
                for (cells, &extent) in figure.quantities.iter_mut().zip(numbers).filter(|pair| *pair.1 != NOTHING) {
                    widen(cells[cell].get_or_insert(NOTHING), extent);
                }
                for (cells, [least, greatest]) in figure.props.iter_mut().zip(truths) {
                    cells[cell].low |= *least == 0.0;
                    cells[cell].high |= *greatest == 1.0;
                }
            }
        }
        figure
    }

    /// Draws the figures that end by `now`.
    fn finish(&mut self, now: Tick) {
        for (first, ticks) in self.unfinished.extract_if(.., |figure| figure.1.end <= now).collect::<Vec<_>>() {
            let figure = self.figure(ticks);
            self.figures.incidents.push((first, figure));
        }
    }
}

/// A tap that passes all on to another, and sketches what it sees.
pub struct Sketcher<T> {
    inner: T,
    sketches: Vec<Sketch>,
}

impl<T: Tap> Sketcher<T> {
    pub fn new(spec: &Spec, inner: T) -> Sketcher<T> {
        let sketch = |property: &Property| Sketch {
            readings: spec.quantities(property).iter().map(|quantity| quantity.reading).collect(),
            props: property.props.clone(),
            starts: Vec::new(),
            extents: Vec::new(),
            end: Tick(0),
            thin_at: 1_024,
            seen: 0,
            unfinished: Vec::new(),
            figures: Figures::default(),
        };
        Sketcher { inner, sketches: spec.properties.iter().map(sketch).collect() }
    }

    /// By property.
    pub fn into_figures(self) -> Vec<Figures> {
        let finish = |mut sketch: Sketch| {
            sketch.finish(Tick::NEVER);
            let whole = (sketch.end > Tick(0)).then(|| sketch.figure(Tick(0)..sketch.end));
            Figures { whole, ..sketch.figures }
        };
        self.sketches.into_iter().map(finish).collect()
    }
}

impl<T: Tap> Tap for Sketcher<T> {
    fn ticks(&mut self, monitors: &mut Monitors, first: Tick, count: u64, signals: &Signals) -> Result<Flow> {
        let flow = self.inner.ticks(monitors, first, count, signals)?;
        let end = if let Flow::StopAt(end) = flow { end } else { first + count };
        for (sketch, monitored) in self.sketches.iter_mut().zip(&monitors.properties) {
            sketch.add(first..end, signals);
            let kept = &monitored.trackers[0].ledger.kept;
            for incident in kept.iter().take(MOST_FIGURES).skip(std::mem::replace(&mut sketch.seen, kept.len())) {
                sketch.unfinished.push((incident.first, surroundings(incident.first, incident.cause.as_ref())));
            }
            if !sketch.unfinished.is_empty() {
                sketch.finish(end);
            }
            if sketch.starts.len() >= sketch.thin_at {
                sketch.thin();
            }
        }
        Ok(flow)
    }

    fn closing_round(&mut self, monitors: &mut Monitors, tick: Tick) -> Result<()> {
        self.inner.closing_round(monitors, tick)
    }

    fn pause(&mut self, engine: &mut Engine, progress: Progress) -> Result<()> {
        self.inner.pause(engine, progress)
    }
}
