//! What the user has chosen.

use std::path::PathBuf;

use super::Zoom;
use super::earlier::Earlier;
use super::line::Line;
use crate::console::choices::{Panels, Saved, View};
use crate::console::geometry::Drawn;
use crate::monitor::Strategy;
use crate::report::axis::Measure;
use crate::run::history::Place;
use crate::spec::SignalName;
use crate::units::Tick;

/// What lies over the view. There is at most one such thing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Overlay {
    #[default]
    None,
    Help,
    Why,
    /// One of the messages sent at the cursor.
    Message(usize),
    Warnings,
    Earlier,
    /// A spec that did not load, or a run that failed.
    Problem(String),
    GoTo(Line),
    Filter(Line),
    Rule(RulePrompt),
    Save(Saved, Line),
}

impl Overlay {
    /// Whether it is a text that covers the view.
    pub fn is_page(&self) -> bool {
        matches!(self, Overlay::Help | Overlay::Warnings | Overlay::Earlier | Overlay::Problem(_))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Motion {
    #[default]
    Paused,
    Playing,
    /// Live: the cursor stays at the newest tick.
    Following,
}

/// How many times faster than the log's own time it plays.
pub const SPEEDS: [f64; 11] = [0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 25.0, 100.0, 1_000.0, f64::INFINITY];

/// What only the owner of the terminal can do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Request {
    Redraw,
    Suspend,
    Edit(PathBuf),
}

#[derive(Clone, Debug, Default)]
pub struct Ui {
    pub view: View,
    pub overlay: Overlay,
    pub cursor: Tick,
    pub motion: Motion,
    /// An index into [`SPEEDS`].
    pub speed: usize,
    pub zoom: Zoom,
    pub measure: Measure,
    pub panels: Panels,
    pub strategy: Strategy,
    pub property: usize,
    /// A local monitor of the property, by its place in the priority order.
    pub monitor: usize,
    /// The proposition to keep in sight, in place of that monitor's first.
    pub signal: Option<usize>,
    pub source: usize,
    /// For properties and sources, and for the list of signals.
    pub filter: String,
    pub search: String,
    /// The row of that list.
    pub item: Option<SignalName>,
    /// The plot that is shown first, once the user has chosen one.
    pub plot: Option<usize>,
    pub paper_notation: bool,
    pub scroll: u16,
    pub drawn: Drawn,
    /// A line for the footer, until the next key.
    pub notice: Option<String>,
    /// Live: the first incident that the user has not acknowledged, and how many there are.
    pub alarm: Option<(Place, u64)>,
    pub earlier: Vec<Earlier>,
    pub ring: bool,
    pub request: Option<Request>,
    pub quit: bool,
}

/// What is said of a rule while it is typed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Advice {
    #[default]
    None,
    /// How it reads.
    Sound(String),
    Doubtful(String),
    Wrong(String),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RulePrompt {
    pub line: Line,
    pub advice: Advice,
    /// The names that the word at the caret could become, and the one that Tab takes.
    pub choices: Vec<String>,
    pub choice: usize,
}
