//! Writes a first spec, the page, or the signals in sight to a new file.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::line::Line;
use super::{App, Overlay, pins};
use crate::console::choices::{Saved, View};
use crate::error::{Error, Result};
use crate::report::table::csv_text;
use crate::report::{Clock, html};
use crate::run::Figures;
use crate::run::history::{Frame, Phase, Shared};
use crate::source::Remark;
use crate::spec::PropId;
use crate::spec::program::ReadingId;
use crate::text::counted;
use crate::units::Tick;
use crate::value::Value;

/// The history is locked for only so many ticks at a time.
const TICKS_AT_ONCE: u64 = 1 << 14;

#[derive(Clone, Copy)]
enum Column {
    Reading(ReadingId),
    Prop(PropId),
}

/// Some columns of one run, whose tick 0 is `lead` ticks after the main run's.
struct Table {
    history: Shared,
    lead: i64,
    columns: Vec<(String, Column)>,
}

impl Table {
    fn cells(&self, frame: &Frame) -> Vec<String> {
        let cell = |(_, column): &(String, Column)| match *column {
            Column::Prop(prop) => frame.truths[prop.0].map(|holds| u8::from(holds).to_string()),
            Column::Reading(id) => frame.readings[id.0].as_ref().map(|reading| match &reading.value {
                Value::Text(text) => csv_text(text),
                value => value.to_string(),
            }),
        };
        self.columns.iter().map(|column| cell(column).unwrap_or_default()).collect()
    }
}

/// A row for the first and the last of `ticks`, and for each at which a value changes. Gives their number.
fn write_csv(tables: &[Table], ticks: Range<Tick>, clock: &Clock, file: File) -> csv::Result<u64> {
    let mut out = csv::Writer::from_writer(file);
    let names = tables.iter().flat_map(|table| &table.columns).map(|column| csv_text(&column.0));
    out.write_record(clock.grid.map(|_| "time".to_owned()).into_iter().chain(["tick".to_owned()]).chain(names))?;
    let mut present: Vec<Vec<String>> = tables.iter().map(|table| vec![String::new(); table.columns.len()]).collect();
    let mut rows = 0;
    for start in (ticks.start.0..ticks.end.0).step_by(TICKS_AT_ONCE as usize) {
        let part = Tick(start)..ticks.end.min(Tick(start) + TICKS_AT_ONCE);
        let ends = [ticks.start, ticks.end.back(1)];
        let mut changes: BTreeMap<Tick, Vec<_>> =
            ends.into_iter().filter(|end| part.contains(end)).map(|end| (end, Vec::new())).collect();
        for (at, table) in tables.iter().enumerate() {
            let own = |tick: Tick| Tick(tick.0.saturating_add_signed(-table.lead));
            table.history.lock().changes(own(part.start)..own(part.end), |tick, frame| {
                changes
                    .entry(Tick(tick.0.saturating_add_signed(table.lead)))
                    .or_default()
                    .push((at, table.cells(frame)));
            });
        }
        for (tick, changed) in changes {
            let mut is_row = ends.contains(&tick);
            for (at, cells) in changed {
                is_row |= present[at] != cells;
                present[at] = cells;
            }
            if is_row {
                let when: Vec<String> =
                    clock.time(tick).map(|time| time.seconds()).into_iter().chain([tick.to_string()]).collect();
                out.write_record(when.iter().chain(present.iter().flatten()))?;
                rows += 1;
            }
        }
    }
    out.flush()?;
    Ok(rows)
}

impl App {
    pub(super) fn ask_for_path(&mut self, what: Saved) {
        let status = self.status();
        match what {
            Saved::Page if self.scene.spec.properties.is_empty() => {
                return self.say("there is no rule to report on; r tries one");
            }
            Saved::Page if status.phase == Phase::Reading && !self.scene.live => {
                return self.say("the logs are still being read");
            }
            Saved::Signals if self.tables().is_empty() => {
                return self.say("no signal is in sight; pin one in the Signals view");
            }
            Saved::Page | Saved::Signals if self.saving.is_some() => return self.say("a file is still being written"),
            _ => {}
        }
        let stem = Path::new(&self.file.spec.text.name).file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let ending = match what {
            Saved::Spec | Saved::SpecToEdit => ".dmon",
            Saved::Page => ".html",
            Saved::Signals => "-signals.csv",
        };
        let names =
            [format!("{stem}{ending}")].into_iter().chain((2..100).map(|number| format!("{stem}-{number}{ending}")));
        let free = names.into_iter().find(|name| !Path::new(name).exists());
        self.ui.overlay = Overlay::Save(what, Line::new(free.unwrap_or_default(), ""));
    }

    pub(super) fn save(&mut self, what: Saved, typed: Line) {
        let path = typed.text();
        let home = path.strip_prefix("~/").zip(std::env::home_dir()).map(|(rest, home)| home.join(rest));
        let path = home.unwrap_or_else(|| PathBuf::from(path));
        let file = match self.create(&path) {
            Ok(file) => file,
            Err(error) => {
                self.ui.overlay = Overlay::Save(what, typed);
                return self.say(error.one_line());
            }
        };
        match what {
            Saved::Spec | Saved::SpecToEdit => {
                let written = self.file.write_first(&path, file).map(|()| format!("wrote {}", path.display()));
                if written.is_ok() && what == Saved::SpecToEdit {
                    self.edit_spec();
                }
                self.tell(written);
            }
            Saved::Page => self.save_page(path, file),
            Saved::Signals => {
                let tables = self.tables();
                let clock = self.scene.clock;
                let shown = self.window().range();
                let ticks = shown.start..shown.end.min(self.status().log_end);
                let caveat = self.scene.unseen_samples().map(|words| format!("; {words}")).unwrap_or_default();
                self.saving = Some(std::thread::spawn(move || {
                    let rows = write_csv(&tables, ticks, &clock, file)
                        .map_err(|cause| Error::io("write", &path, &cause.into()))?;
                    Ok(format!("wrote {} to {}{caveat}", counted(rows, "row"), path.display()))
                }));
            }
        }
    }

    /// No file is ever written over.
    fn create(&self, path: &Path) -> Result<File> {
        if self.session.setup.reads(path) {
            return Err(Error::new(format!("the spec would read {} as a log", path.display()))
                .help("choose another name or folder"));
        }
        File::create_new(path).map_err(|cause| match cause.kind() {
            std::io::ErrorKind::AlreadyExists => {
                Error::new(format!("{} exists", path.display())).help("choose another name")
            }
            _ => Error::io("write", path, &cause),
        })
    }

    fn save_page(&mut self, path: PathBuf, mut file: File) {
        let report = self.session.ask_for_report(self.ui.strategy);
        let history = self.session.shared.clone();
        let name = self.file.spec.text.name.clone();
        let earlier: Vec<Remark> = self.ui.earlier.iter().map(|earlier| earlier.as_warning(&name)).collect();
        self.saving = Some(std::thread::spawn(move || {
            let mut report = report.recv().map_err(|_| Error::new("the run was replaced before its page was made"))?;
            report.warnings.extend(earlier);
            let spec = report.spec.clone();
            let report = report
                .with_figures((0..spec.properties.len()).map(|at| Figures::from_history(&history.lock(), &spec, at)));
            let error =
                if let Phase::Failed(error) = &history.lock().status.phase { Some(error.to_string()) } else { None };
            let page = html::page(
                &name,
                &[html::Recording { name: report.recording.clone(), report: Some(&report), error }],
                false,
            );
            file.write_all(page.as_bytes()).map_err(|cause| Error::io("write", &path, &cause))?;
            Ok(format!("wrote {}", path.display()))
        }));
    }

    /// The pinned signals and, but for the Signals view, those of the chosen property.
    fn tables(&self) -> Vec<Table> {
        let (spec, mut tables) = (&self.scene.spec, Vec::new());
        if let Some(property) = spec.properties.get(self.ui.property).filter(|_| self.ui.view != View::Signals) {
            let numbers = spec
                .quantities(property)
                .into_iter()
                .map(|quantity| (spec.label_of(&quantity), Column::Reading(quantity.reading)));
            let props = property.props.iter().map(|&prop| (spec.props[prop.0].name.clone(), Column::Prop(prop)));
            tables.push(Table {
                history: self.session.shared.clone(),
                lead: 0,
                columns: numbers.chain(props).collect(),
            });
        }
        if let Some((history, spec)) = self.pins.source(&self.session) {
            let main = self.status();
            let signals = pins::signals_of(&spec);
            let lead = pins::lead(&main, &history.lock().status);
            let is_new = |name: &String| tables.iter().flat_map(|table| &table.columns).all(|column| column.0 != *name);
            let columns =
                signals.iter().enumerate().map(|(at, signal)| (spec.full_name(signal), Column::Reading(ReadingId(at))));
            let columns = columns.filter(|column| is_new(&column.0)).collect();
            tables.push(Table { history, lead, columns });
        }
        tables.retain(|table| !table.columns.is_empty());
        tables
    }
}
