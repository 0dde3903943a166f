//! Every signal that the logs of a spec hold, with its range and its rough course.

use std::time::{Duration, Instant};

use super::open::{self, Logs};
use crate::error::Result;
use crate::source::input::{Location, Mode};
use crate::source::{Log, Want, unique_names};
use crate::spec::{ComponentId, SignalName, Spec};
use crate::units::Nanos;
use crate::value::Value;

/// A course has between half of this many cells and all of them.
const CELLS: usize = 128;
/// How often a long log's signals are shown while it is being read.
const SHOW_EVERY: Duration = Duration::from_millis(300);

#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub name: SignalName,
    pub unit: String,
    pub samples: u64,
    /// The least and the greatest of its numbers, and its latest value that was none.
    pub range: Option<[f32; 2]>,
    pub text: Option<Value>,
    /// The same range for each stretch of time from its first sample to its last.
    pub course: Vec<Option<[f32; 2]>>,
    first: Nanos,
    /// A cell lasts two to the power of this many nanoseconds, or rows.
    scale: u32,
}

fn widened(range: Option<[f32; 2]>, [low, high]: [f32; 2]) -> Option<[f32; 2]> {
    Some(range.map_or([low, high], |range| [range[0].min(low), range[1].max(high)]))
}

impl Item {
    fn new(component: ComponentId, column: String) -> Item {
        let name = SignalName { component, column };
        let unit = String::new();
        let course = Vec::new();
        Item { name, unit, samples: 0, range: None, text: None, course, first: Nanos::ZERO, scale: 0 }
    }

    pub fn is_flag(&self) -> bool {
        self.range.is_some_and(|range| range.iter().all(|end| [0.0, 1.0].contains(end)))
    }

    fn add(&mut self, time: Nanos, value: &Value) {
        if self.samples == 0 {
            self.first = time;
        }
        self.samples += 1;
        let number = value.number() as f32;
        if !number.is_finite() {
            self.text = Some(value.clone());
            return;
        }
        self.range = widened(self.range, [number; 2]);
        let age = (time - self.first).0.max(0);
        while age >> self.scale >= CELLS as i64 {
            self.course =
                self.course.chunks(2).map(|pair| pair.iter().flatten().copied().fold(None, widened)).collect();
            self.scale += 1;
        }
        let cell = (age >> self.scale) as usize;
        self.course.resize(self.course.len().max(cell + 1), None);
        self.course[cell] = widened(self.course[cell], [number; 2]);
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Inventory {
    pub items: Vec<Item>,
    /// Why a log is missing from it, or was not read to its end.
    pub problems: Vec<String>,
    pub is_complete: bool,
}

/// Reads the logs as they are now. `show` is given all that is known from time to time, and says whether to go on.
pub fn take(spec: &Spec, logs: &Logs, show: &mut dyn FnMut(&Inventory) -> bool) {
    let mut inventory = Inventory::default();
    let finished = Logs { mode: Mode::Recorded, keep_text: false, ..logs.clone() };
    for (location, components) in open::groups(spec, logs) {
        match add_log(&mut inventory, spec, &finished, (&location, components[0]), show) {
            Ok(true) => {}
            Ok(false) => return,
            Err(error) => inventory.problems.push(error.one_line()),
        }
    }
    inventory.is_complete = true;
    show(&inventory);
}

/// Returns whether to go on.
fn add_log(
    inventory: &mut Inventory,
    spec: &Spec,
    logs: &Logs,
    (location, component): (&Location, ComponentId),
    show: &mut dyn FnMut(&Inventory) -> bool,
) -> Result<bool> {
    let mut shared = open::Shared::default();
    let mut open = |wants| open::any_order(spec, logs, location, component, wants, &mut shared);
    if location.is_pipe() {
        return Ok(add_pipe(inventory, open(Vec::new())?, component));
    }
    // A log with keys may bring a new one on its last line.
    let mut log = open(Vec::new())?;
    let mut shown = Instant::now();
    while !log.schema().is_complete && log.pump()? {
        while log.rows().take().is_some() {}
    }
    let (schema, first) = (log.schema(), inventory.items.len());
    let names = unique_names(&schema.names);
    let mut log = open(Want::all(&names))?;
    let item = |(name, unit): (String, String)| Item { unit, ..Item::new(component, name) };
    inventory.items.extend(names.into_iter().zip(schema.units).map(item));
    let mut goes_on = show(inventory);
    while goes_on && log.pump()? {
        while let Some((row, cells)) = log.rows().take() {
            for (column, value) in cells.iter().filter_map(|cell| Some((cell.column, cell.value()?))) {
                inventory.items[first + column.0].add(row.time, value);
            }
        }
        if shown.elapsed() >= SHOW_EVERY {
            goes_on = show(inventory);
            shown = Instant::now();
        }
    }
    let own = inventory.items.split_off(first);
    inventory.items.extend(own.into_iter().filter(|item| item.samples > 0));
    Ok(goes_on)
}

/// A pipe cannot be read twice, but its start is kept, which has its names.
fn add_pipe(inventory: &mut Inventory, mut log: Log, component: ComponentId) -> bool {
    for _ in 0..8 {
        drop(log.pump());
    }
    drop(log.insist());
    inventory.items.extend(unique_names(&log.schema().names).into_iter().map(|name| Item::new(component, name)));
    true
}
