//! `decmon signals`: what a log holds.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::guess;
use crate::error::{Error, Result};
use crate::report::json::{self, Seconds};
use crate::report::table::aligned;
use crate::source::{Database, Remark, Request, Shape, Unbound, Want, find_column, open_file, unique_names};
use crate::spec::ColumnId;
use crate::spec::expr::Kind;
use crate::text::{grouped, shorten, suggest};
use crate::units::Nanos;
use crate::value::Value;

#[derive(Clone, Default)]
pub struct Signal {
    name: String,
    unit: String,
    samples: u64,
    first: Option<(Nanos, Value)>,
    last: Option<(Nanos, Value)>,
    min: Option<Value>,
    max: Option<(Nanos, Value)>,
}

pub struct Listing {
    pub signals: Vec<Signal>,
    pub warnings: Vec<Remark>,
    is_timed: bool,
}

impl Signal {
    fn add(&mut self, time: Nanos, value: &Value, label: Option<&Value>) {
        let number = if let Value::Word(_) = value { &Value::Number(value.number()) } else { value };
        let shown = label.filter(|label| label.to_string() != value.to_string()).unwrap_or(number);
        self.samples += 1;
        if self.first.as_ref().is_none_or(|first| time < first.0) {
            self.first = Some((time, shown.clone()));
        }
        if self.last.as_ref().is_none_or(|last| time >= last.0) {
            self.last = Some((time, shown.clone()));
        }
        if matches!(value, Value::Text(_)) {
            return;
        }
        if self.min.as_ref().is_none_or(|min| number.compare(min).is_some_and(|order| order.is_lt())) {
            self.min = Some(number.clone());
        }
        if self
            .max
            .as_ref()
            .is_none_or(|max| number.compare(&max.1).is_some_and(|order| order.then(max.0.cmp(&time)).is_gt()))
        {
            self.max = Some((time, number.clone()));
        }
    }
}

/// The signals of these names, or else all that have a sample.
pub fn list(path: &Path, names: &[String], dbc: Option<&Path>, j1939: bool) -> Result<Listing> {
    if !path.is_file() {
        return Err(Error::new(format!("there is no file {}", path.display())).help("name one log"));
    }
    let mut request = guess::request(path)?;
    request.format.j1939 = j1939.then_some(true);
    request.database = dbc.map(Database::load).transpose()?.map(Arc::new);
    let mut log = open_file(path, request.clone())?;
    // A log with keys may bring a new one on its last line.
    while !log.schema().is_complete && log.pump()? {
        while log.rows().take().is_some() {}
    }
    if dbc.is_some() && log.schema().shape != Shape::Frames {
        let help = "leave out --dbc; it goes with candump, ASC, TRC, SavvyCAN, BLF and MDF 4 logs of a bus";
        return Err(Error::new(format!("{} has no CAN frames", log.name())).help(help));
    }
    let all = unique_names(&log.schema().names);
    let mut listing = Listing { signals: Vec::new(), warnings: Vec::new(), is_timed: request.timed };
    let has_labels = matches!(log.schema().shape, Shape::Frames | Shape::Topics);
    request.any_order = true;
    listing.read(path, request, if names.is_empty() { &all } else { names }, has_labels, !names.is_empty())?;
    listing.signals.retain(|signal| signal.samples > 0 || !names.is_empty());
    Ok(listing)
}

impl Listing {
    fn read(
        &mut self,
        path: &Path,
        mut request: Request,
        names: &[String],
        has_labels: bool,
        are_asked_for: bool,
    ) -> Result<()> {
        // The column after a signal's own is its label.
        let kinds = &[Kind::Any, Kind::Text][..1 + usize::from(has_labels)];
        for (at, name) in names.iter().enumerate() {
            let want =
                |(nth, &kind)| Want { name: name.clone(), column: ColumnId(2 * at + nth), kind, texts: Vec::new() };
            request.wants.extend(kinds.iter().enumerate().map(want));
        }
        let mut log = open_file(path, request)?;
        let mut signals = vec![Signal::default(); names.len()];
        while log.pump()? {
            while let Some((row, cells)) = log.rows().take() {
                for (at, cell) in cells.iter().enumerate().filter(|(_, cell)| cell.column.0 % 2 == 0) {
                    let label = cells.get(at + 1).filter(|next| next.column.0 == cell.column.0 + 1);
                    if let Some(value) = cell.value() {
                        signals[cell.column.0 / 2].add(row.time, value, label.and_then(|label| label.value()));
                    }
                }
            }
        }
        let schema = log.schema();
        match schema.unbound.first().filter(|_| are_asked_for).map(|(column, why)| (&names[column.0 / 2], why)) {
            Some((name, Unbound::Missing)) => {
                let help = suggest(name, "signals", schema.names.iter().map(String::as_str));
                return Err(Error::new(format!("{} has no signal `{name}`", log.name())).help(help));
            }
            Some((name, Unbound::Ambiguous(them))) => {
                let error = Error::new(format!("`{name}` could mean several signals of {}", log.name()));
                return Err(error.help(format!("choose one: {}", them.join(" or "))));
            }
            None => {}
        }
        for (at, (signal, name)) in signals.iter_mut().zip(names).enumerate() {
            let in_header = || find_column(name, &schema.names).ok().and_then(|at| schema.units.get(at));
            let unit =
                log.files().unit(ColumnId(2 * at)).or_else(|| in_header().filter(|_| !has_labels).map(String::as_str));
            signal.name = name.clone();
            signal.unit = unit.unwrap_or_default().to_owned();
        }
        self.signals = signals;
        self.warnings = log.remarks().iter().filter(|remark| !remark.kind.is_note()).cloned().collect();
        Ok(())
    }

    pub fn write_json(&self, out: &mut dyn std::io::Write) -> std::io::Result<()> {
        #[derive(Serialize)]
        struct Line<'a> {
            name: &'a str,
            unit: Option<&'a str>,
            samples: u64,
            first_time: Option<Seconds>,
            last_time: Option<Seconds>,
            first: Option<serde_json::Value>,
            last: Option<serde_json::Value>,
            min: Option<serde_json::Value>,
            max: Option<serde_json::Value>,
            time_of_max: Option<Seconds>,
        }
        let time =
            |sample: &Option<(Nanos, Value)>| sample.as_ref().filter(|_| self.is_timed).map(|sample| Seconds(sample.0));
        let value = |sample: &Option<(Nanos, Value)>| sample.as_ref().map(|sample| json::value(&sample.1));
        for Signal { name, unit, samples, first, last, min, max } in &self.signals {
            let line = Line {
                name,
                unit: Some(unit.as_str()).filter(|unit| !unit.is_empty()),
                samples: *samples,
                first_time: time(first),
                last_time: time(last),
                first: value(first),
                last: value(last),
                min: min.as_ref().map(json::value),
                max: value(max),
                time_of_max: time(max),
            };
            json::write_line(&line, out)?;
        }
        Ok(())
    }

    pub fn table(&self) -> String {
        let shown = |value: Option<&Value>| match value {
            Some(Value::Number(number)) if number.fract() != 0.0 => {
                Value::Number(format!("{number:.6e}").parse().unwrap_or(*number)).to_string()
            }
            Some(value) => shorten(&value.to_string(), 24),
            None => "-".to_owned(),
        };
        let row = |signal: &Signal| {
            let [first, last, max] =
                [&signal.first, &signal.last, &signal.max].map(|sample| shown(sample.as_ref().map(|sample| &sample.1)));
            let time = |sample: &Option<(Nanos, Value)>| {
                sample
                    .as_ref()
                    .filter(|_| self.is_timed)
                    .map_or("-".to_owned(), |sample| format!("{:.3}", sample.0.as_seconds()))
            };
            let name = signal.name.clone();
            let unit = signal.unit.clone();
            let min = shown(signal.min.as_ref());
            vec![name, unit, grouped(signal.samples), time(&signal.first), time(&signal.last), first, last, min, max]
        };
        let header = ["signal", "unit", "samples", "from (s)", "to (s)", "first", "last", "min", "max"]
            .map(String::from)
            .to_vec();
        let rows: Vec<Vec<String>> = [header].into_iter().chain(self.signals.iter().map(row)).collect();
        aligned(&rows, 2).join("\n") + "\n"
    }
}
