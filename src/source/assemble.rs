//! From the fields of one line to a row: its time, and the cells that the spec reads.

use std::ops::Range;

use super::binding::{Binding, Role, Unbound, Want, find, unique_name};
use super::cell::{Cells, Decimal, Read, is_missing};
use super::colours::strip_colours;
use super::digits::{short_decimal, short_number};
use super::encoding::decode;
use super::head::{Doubt, Opening, Pace, Sample, Separator, Shape};
use super::output::Output;
use super::place::Place;
use super::remark::{RemarkKind, Remarks};
use super::rows::Content;
use super::time::{self, Fault, Origin, Style, Timing, ambiguous_date};
use crate::error::{Error, Result};
use crate::spec::expr::Kind;
use crate::spec::settings::Time;
use crate::spec::{ColumnId, quote_name, quote_text};
use crate::text::{excerpt, suggest};
use crate::units::{Nanos, Unit};
use crate::value::Value;

/// The trimmed fields of a line, by their places.
pub trait Fields<'a> {
    fn get(&self, at: usize) -> &'a [u8];

    /// Whether the format marks a field as a string. As text it is then a value, even if it is empty or `NA`.
    fn is_quoted(&self, _at: usize) -> bool {
        false
    }
}

impl<'a, F: Fn(usize) -> &'a [u8]> Fields<'a> for F {
    #[inline(always)]
    fn get(&self, at: usize) -> &'a [u8] {
        self(at)
    }
}

/// The fields of a line that are needed, by their place in it.
#[derive(Default)]
struct Picks {
    time: Vec<usize>,
    /// The field, and the want that it serves.
    cells: Vec<(usize, usize)>,
    /// The name and the value, in a log with one signal to a row.
    signal: [usize; 2],
}

pub struct Assembler {
    /// The names of the fields.
    fields: Binding,
    /// The names of the signals, in a log with one signal to a row.
    signals: Option<Binding>,
    picks: Picks,
    /// Each with what is known of its decimal mark.
    wants: Vec<(Want, Cells)>,
    timing: Option<Timing>,
    time_cells: Cells,
    /// How rows are timed that have no stamps.
    pub pace: Option<Pace>,
    /// If columns have time columns of their own: each of those, and the names that it times.
    pub clocks: Vec<(String, Vec<String>)>,
    started: Option<Nanos>,
    /// In a text log, a line with no stamp goes on from the line before, and has its time.
    continues_lines: bool,
    latest: Option<Nanos>,
    /// A later header has changed the fields.
    rebound: bool,
    /// For each of the picked cells: its column, and its number in the row that is being made.
    numbers: Vec<(ColumnId, f64)>,
}

/// Where the time is in a row of plain numbers.
#[derive(Clone, Copy)]
pub enum PlainTime {
    None,
    Field(usize, Unit),
}

/// The time of a row could not be read.
pub struct NoTime;

impl Assembler {
    pub fn new(sample: &Sample, opening: Opening, remarks: &mut Remarks) -> std::result::Result<Assembler, Doubt> {
        let request = opening.request;
        let format = &opening.request.format;
        let all_cells = decimal_mark(sample, format.decimal);
        let pace = match format.time {
            Some(Time::Period(period)) => Some(Pace { start: Nanos::ZERO, period }),
            None => sample.pace.filter(|_| request.timed),
            Some(_) => None,
        };
        let has_stamps =
            request.timed && pace.is_none() && format.time != Some(Time::Arrival) && !sample.rows.is_empty();
        let timing = has_stamps.then(|| Timing::detect(sample, opening, all_cells.clone(), remarks)).transpose()?;
        let time_columns = timing.iter().flat_map(|timing| &timing.columns);
        let mut wanted: Vec<(String, Role)> =
            time_columns.map(|column| column.0.clone()).zip((0..).map(Role::Time)).collect();
        let mut cells: Vec<(String, Role)> =
            request.wants.iter().map(|want| want.name.clone()).zip((0..).map(Role::Cell)).collect();
        let mut signals = None;
        if let Some((names, values)) = format.names.as_ref().zip(format.values.as_ref()) {
            let locate = |name: &String| {
                find(name, &sample.names).map_err(|_| {
                    let error =
                        Error::at(remarks.file(), sample.names_line, format!("there is no single column `{name}`"));
                    Doubt {
                        error: error.help(suggest(name, "columns", sample.names.iter().map(String::as_str))),
                        certain: false,
                    }
                })
            };
            let names_at = locate(names)?;
            let _ = locate(values)?;
            let mut seen: Vec<String> = sample.rows.iter().filter_map(|row| row.1.get(names_at).cloned()).collect();
            seen.sort();
            seen.dedup();
            wanted.extend([(names.clone(), Role::SignalName), (values.clone(), Role::SignalValue)]);
            // A name that is a column of its own means that column.
            let of_signals = cells
                .extract_if(.., |cell| !sample.names.contains(&cell.0) || seen.contains(&cell.0))
                .collect::<Vec<_>>();
            signals = Some(Binding::new(seen, of_signals));
        }
        wanted.extend(cells.into_iter().filter(|_| sample.shape != Shape::Frames));
        let of_column = |name: &str| {
            let at = find(name, &sample.names).ok();
            all_cells.of_column(sample.rows.iter().take(200).filter_map(|row| Some(row.1.get(at?)?.as_str())))
        };
        let mut assembler = Assembler {
            fields: Binding::new(sample.names.clone(), wanted),
            signals,
            picks: Picks::default(),
            wants: request.wants.iter().map(|want| (want.clone(), of_column(&want.name))).collect(),
            time_cells: timing.as_ref().map_or(all_cells.clone(), |timing| of_column(&timing.columns[0].0)),
            clocks: if timing.is_some() { time::clocks(sample) } else { Vec::new() },
            timing,
            pace: pace.map(|pace| Pace { start: pace.start + format.offset, ..pace }),
            started: sample.started,
            continues_lines: matches!(sample.shape, Shape::Text(_)),
            latest: None,
            rebound: false,
            numbers: Vec::new(),
        };
        assembler.pick();
        assembler.check_wants(sample, remarks);
        Ok(assembler)
    }

    /// Warns of a column that is timed by another's clock, and of a string that a column can never be.
    fn check_wants(&self, sample: &Sample, remarks: &mut Remarks) {
        let line = Place(sample.names_line);
        for &(at, want) in &self.picks.cells {
            let name = unique_name(&sample.names, at);
            let Some((own, _)) = self.clocks.iter().find(|clock| clock.1.contains(&name)) else { continue };
            if let [(used, _)] = self.time_columns()
                && used != own
                && self.clocks.iter().any(|clock| clock.0 == *used)
            {
                let message = format!(
                    "`{}` is timed by `{used}`, but has a time column of its own; give it a component with `time = {};`",
                    self.wants[want].0.name,
                    quote_name(own)
                );
                remarks.state(RemarkKind::UnclearTime, line, message);
            }
        }
        for (want, _) in self.wants.iter().filter(|_| sample.shape != Shape::Frames) {
            for text in &want.texts {
                let why = match () {
                    () if text.trim_ascii() != text => format!("cells are trimmed; write {}", quote_text(text.trim())),
                    () if sample.shape == Shape::Keyed || !is_missing(text.as_bytes()) => continue,
                    () if text.is_empty() => format!(
                        "an empty cell is no sample; `age({})` tells how old the last is",
                        quote_name(&want.name)
                    ),
                    () => format!("that marks a missing value; write `missing({})`", quote_name(&want.name)),
                };
                let message = format!("`{}` can never be {}: {why}", want.name, quote_text(text));
                remarks.state(RemarkKind::NeverEqual, Place(0), message);
            }
        }
    }

    fn pick(&mut self) {
        self.picks = Picks::default();
        for (role, field) in self.fields.picks() {
            match role {
                Role::Cell(want) => self.picks.cells.push((field, want)),
                Role::Time(_) => self.picks.time.push(field),
                Role::SignalName => self.picks.signal[0] = field,
                Role::SignalValue => self.picks.signal[1] = field,
            }
        }
        self.numbers = self.picks.cells.iter().map(|&(_, want)| (self.wants[want].0.column, 0.0)).collect();
    }

    /// Takes `names` as the fields from here on, if a row can be made of them. Columns that they lack get no more
    /// samples, and a warning.
    pub fn rebind(&mut self, names: Vec<String>, line: Place, out: &mut Output) -> bool {
        let fields = self.fields.rebound(names);
        if fields.unbound().any(|(role, _)| !matches!(role, Role::Cell(_))) || fields.picks().next().is_none() {
            return false;
        }
        for (role, _) in fields.unbound() {
            let Role::Cell(want) = role else { continue };
            let message = || {
                format!("this new header has no single column `{}`; its last value is held", self.wants[want].0.name)
            };
            out.remarks.add(RemarkKind::ChangedHeader, self.column_of(want).0, line, message);
        }
        self.fields = fields;
        self.rebound = true;
        self.pick();
        true
    }

    /// Whether the field at this place is needed.
    pub fn needs(&self, field: usize) -> bool {
        self.fields.picks().any(|pick| pick.1 == field)
    }

    /// The place of a key among the fields, if it is needed. A key may be new.
    #[inline]
    pub fn field(&mut self, key: &[u8]) -> Option<usize> {
        let known = self.fields.names().len();
        let at = self.fields.place(key).filter(|&at| !self.fields.roles(at).is_empty())?;
        if at >= known {
            self.pick();
        }
        Some(at)
    }

    pub fn clock(&self) -> (Style, Origin) {
        let (style, origin) = self.timing.as_ref().map(|timing| timing.clock.kind()).unwrap_or_default();
        (style, self.started.map_or(origin, Origin::Started))
    }

    pub fn time_columns(&self) -> &[(String, Option<Unit>)] {
        self.timing.as_ref().map_or(&[], |timing| &timing.columns)
    }

    pub fn time_reason(&self) -> Option<&str> {
        self.timing.as_ref()?.reason.as_deref()
    }

    pub fn column_of(&self, want: usize) -> ColumnId {
        self.wants[want].0.column
    }

    pub fn has_signals(&self) -> bool {
        self.signals.is_some()
    }

    /// The names that a proposition can read, but for the time.
    pub fn names(&self) -> Vec<String> {
        let names = self.signals.as_ref().unwrap_or(&self.fields).names();
        let is_time = |at: &usize| self.signals.is_none() && self.picks.time.contains(at);
        (0..names.len()).filter(|at| !is_time(at)).map(|at| unique_name(names, at)).collect()
    }

    pub fn unbound(&self) -> Vec<(usize, Unbound)> {
        let all = self.fields.unbound().filter(|_| !self.rebound).chain(self.signals.iter().flat_map(Binding::unbound));
        all.filter_map(|(role, why)| if let Role::Cell(want) = role { Some((want, why.clone())) } else { None })
            .collect()
    }

    /// The time of a line; `None` in a log whose rows have none.
    #[inline(always)]
    pub fn time<'a>(
        &mut self,
        field: &impl Fields<'a>,
        line: Place,
        out: &mut Output,
    ) -> Result<std::result::Result<Option<Nanos>, NoTime>> {
        let Some(Timing { clock, .. }) = &mut self.timing else { return Ok(Ok(None)) };
        let part = |k: usize| self.picks.time.get(k).map_or(&[][..], |&at| field.get(at));
        match clock.read(part, &mut self.time_cells) {
            Ok(time) => {
                clock.verify(time, line, &mut out.remarks);
                self.latest = Some(time);
                Ok(Ok(self.latest))
            }
            Err(Fault::Unreadable) if self.continues_lines && self.latest.is_some() && part(0).is_empty() => {
                Ok(Ok(self.latest))
            }
            Err(Fault::Unreadable) => Ok(Err(NoTime)),
            Err(Fault::Ambiguous) => Err(ambiguous_date(out.remarks.file(), line, &excerpt(part(0)))),
        }
    }

    /// Makes a row of a line, whose trimmed fields `field` gives.
    #[inline]
    pub fn row<'a>(
        &mut self,
        field: &impl Fields<'a>,
        line: Place,
        out: &mut Output,
    ) -> Result<std::result::Result<(), NoTime>> {
        let Ok(time) = self.time(field, line, out)? else { return Ok(Err(NoTime)) };
        for &(at, want) in &self.picks.cells {
            add_cell(&mut self.wants[want], field, at, line, out);
        }
        if let Some(signals) = &mut self.signals
            && let Some(at) = signals.place(field.get(self.picks.signal[0]))
        {
            for role in signals.roles(at) {
                let Role::Cell(want) = *role else { continue };
                add_cell(&mut self.wants[want], field, self.picks.signal[1], line, out);
            }
        }
        out.finish_row(time, line);
        Ok(Ok(()))
    }

    /// Whether a row whose time and cells are plain numbers needs nothing but [`Assembler::number_row`], and if so
    /// where its time is.
    pub fn takes_number_rows(&self) -> Option<PlainTime> {
        let is_number =
            |&(_, want): &(usize, usize)| self.wants[want].0.kind != Kind::Text && !self.wants[want].1.has_commas();
        if self.signals.is_some() || !self.picks.cells.iter().all(is_number) {
            return None;
        }
        match (&self.timing, &self.picks.time[..]) {
            (None, _) => Some(PlainTime::None),
            (Some(timing), &[at]) if !self.time_cells.has_commas() => {
                Some(PlainTime::Field(at, timing.clock.plain_unit()?))
            }
            _ => None,
        }
    }

    /// The common case of [`Assembler::row`]. `field` gives the place of each in `text`. Returns whether it was that case.
    #[inline(always)]
    pub fn number_row(
        &mut self,
        text: &[u8],
        plain_time: PlainTime,
        field: impl Fn(usize) -> Range<usize>,
        line: Place,
        out: &mut Output,
    ) -> bool {
        let mut time = None;
        if let (PlainTime::Field(at, unit), Some(Timing { clock, .. })) = (plain_time, &self.timing) {
            let place = field(at);
            let count = match short_decimal(&text[place.start..], place.len()) {
                Some((digits, decimals)) => Nanos::of_digits(digits, decimals, unit),
                None => Nanos::parse_plain(&text[place], unit),
            };
            let Some(count) = count else { return false };
            time = Some(clock.time_of(count));
        }
        for (&(at, _), (_, number)) in self.picks.cells.iter().zip(&mut self.numbers) {
            let place = field(at);
            *number = match short_number(&text[place.start..], place.len()) {
                Some(number) => number,
                None if let Some(number) = Value::parse_plain(&text[place]) => number,
                None => return false,
            };
        }
        out.rows.add_numbers(&self.numbers);
        out.finish_row(time, line);
        true
    }

    /// Reports a line whose time could not be read. One with no time and no wanted value has nothing to lose: it is
    /// a row of some other time column.
    pub fn no_time<'a>(&self, field: &impl Fields<'a>, text: &[u8], line: Place, out: &mut Output) {
        let signal = self.signals.iter().map(|_| self.picks.signal[1]);
        let mut values = self.picks.cells.iter().map(|cell| cell.0).chain(signal);
        match self.picks.time.iter().map(|&at| field.get(at)).find(|time| !is_missing(time)) {
            Some(time) => out.reject(line, text, || format!("`{}` is not a time", excerpt(time))),
            None if out.unfinished || values.any(|at| !is_missing(field.get(at))) => {
                out.reject(line, text, || "the time is missing".into())
            }
            None => out.skip(line, text),
        }
    }

    /// Makes a row of a line, or reports it.
    #[inline(never)]
    pub fn row_or_remark<'a>(
        &mut self,
        field: &impl Fields<'a>,
        text: &[u8],
        line: Place,
        out: &mut Output,
    ) -> Result<()> {
        if self.row(field, line, out)?.is_err() {
            self.no_time(field, text, line, out);
        }
        Ok(())
    }
}

/// What the separator and the cells of all columns say of the decimal mark.
fn decimal_mark(sample: &Sample, stated: Option<u8>) -> Cells {
    let separator = if let Shape::Table { separator, .. } = sample.shape { Some(separator) } else { None };
    let mut cells = Cells {
        decimal: match (stated, separator) {
            (Some(mark), _) => Decimal::Stated(mark),
            (None, Some(Separator::Mark(b';') | Separator::CommaSpace)) => Decimal::LikelyComma,
            (None, _) => Decimal::Unknown,
        },
    };
    for text in sample.rows.iter().take(200).flat_map(|row| &row.1) {
        cells.learn(text);
    }
    // Where commas separate cells, or need no room, one in another column may only be that of a list.
    if cells.decimal == Decimal::Seen(b',') && matches!(separator, None | Some(Separator::Mark(b','))) {
        cells.decimal = Decimal::LikelyComma;
    }
    cells
}

#[inline(always)]
fn add_cell<'a>((want, cells): &mut (Want, Cells), fields: &impl Fields<'a>, at: usize, line: Place, out: &mut Output) {
    let text = fields.get(at);
    match cells.plain_number(text, want.kind) {
        Some(number) => out.rows.add_cell(want.column, Value::Number(number)),
        None if want.kind == Kind::Text && fields.is_quoted(at) => {
            out.rows.add_cell(want.column, Value::Text(decode(strip_colours(text).trim_ascii()).into()));
        }
        None => add_other_cell(cells, want, text, line, out),
    }
}

#[inline(never)]
fn add_other_cell(cells: &mut Cells, want: &Want, text: &[u8], line: Place, out: &mut Output) {
    let why = match cells.read(text, want.kind) {
        Read::Value(value) => return out.rows.add_cell(want.column, value),
        Read::Empty => return,
        Read::Nan => return out.rows.add(want.column, Content::Nan),
        Read::Missing => return out.rows.add(want.column, Content::Missing),
        Read::NotANumber => {
            "which is neither a number nor true/false, on/off, yes/no or high/low (compare text with `==` or `~`)"
        }
        Read::Ambiguous => "which could have decimals or thousands (set `decimal = \".\";` or `decimal = \",\";`)",
    };
    let message = || format!("column `{}` has `{}`, {why}; its previous value is held", want.name, excerpt(text));
    out.remarks.add(RemarkKind::UnreadableCell, want.column.0, line, message);
}
