//! From the fields of one line to a row: its time, and the cells that the spec reads.

use super::super::binding::{Binding, Role, Unbound, Want, find, unique_name};
use super::super::reader::Request;
use super::super::time::{Clock, Fault, Style, Timing, ambiguous_date};
use super::super::{Content, Line, RemarkKind, Remarks};
use super::cell::{Cells, Decimal, Read, is_missing};
use super::{Doubt, Head, Output, Sample};
use crate::error::{Error, Result};
use crate::spec::settings::Time;
use crate::text::{excerpt, suggest};
use crate::units::Nanos;
use crate::value::Value;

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
    wants: Vec<Want>,
    clock: Option<Clock>,
    cells: Cells,
    /// A later header has changed the fields.
    rebound: bool,
}

/// The time of a row could not be read.
pub struct NoTime;

impl Assembler {
    /// Also gives the `time` setting that it works by. `decoded` says that cells do not come from fields.
    pub fn new(
        sample: &Sample,
        request: &Request,
        separator: Option<u8>,
        decoded: bool,
        head: Head,
        remarks: &mut Remarks,
    ) -> std::result::Result<(Assembler, Option<String>), Doubt> {
        let format = &request.format;
        let mut reader = Cells {
            decimal: match (format.decimal, separator) {
                (Some(mark), _) => Decimal::Stated(mark),
                (None, Some(b';')) => Decimal::LikelyComma,
                (None, _) => Decimal::Unknown,
            },
        };
        sample.rows.iter().take(200).flat_map(|row| &row.1).for_each(|text| reader.learn(text));
        let has_times = request.timed && format.time != Some(Time::Arrival) && !sample.rows.is_empty();
        let timing = has_times.then(|| Timing::detect(sample, request, reader.clone(), head, remarks)).transpose()?;
        let mut wanted: Vec<(String, Role)> =
            timing.iter().flat_map(|timing| timing.columns.iter().cloned()).zip((0..).map(Role::Time)).collect();
        let mut cells: Vec<(String, Role)> =
            request.wants.iter().map(|want| want.name.clone()).zip((0..).map(Role::Cell)).collect();
        let mut signals = None;
        if let Some((names, values)) = format.names.as_ref().zip(format.values.as_ref()) {
            let locate = |name: &String| {
                find(name, &sample.names).map_err(|_| {
                    let error =
                        Error::at(&remarks.file, sample.names_line, format!("there is no single column `{name}`"));
                    Doubt {
                        error: error.help(suggest(name, "columns", sample.names.iter().map(String::as_str))),
                        certain: false,
                    }
                })
            };
            let (names_at, _) = (locate(names)?, locate(values)?);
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
        wanted.extend(cells.into_iter().filter(|_| !decoded));
        let (clock, setting) = timing.map(|timing| (timing.clock, timing.setting)).unzip();
        let fields = Binding::new(sample.names.clone(), wanted);
        let mut assembler = Assembler {
            fields,
            signals,
            picks: Picks::default(),
            wants: request.wants.clone(),
            clock,
            cells: reader,
            rebound: false,
        };
        assembler.pick();
        Ok((assembler, setting))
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
    }

    /// Takes `names` as the fields from here on, if a row can be made of them. Columns that they lack get no more
    /// samples, and a warning.
    pub fn rebind(&mut self, names: Vec<String>, line: Line, out: &mut Output) -> bool {
        let fields = self.fields.rebound(names);
        if fields.unbound().any(|(role, _)| !matches!(role, Role::Cell(_))) || fields.picks().next().is_none() {
            return false;
        }
        for (role, _) in fields.unbound() {
            let Role::Cell(want) = role else { continue };
            let message =
                || format!("this new header has no single column `{}`; its last value is held", self.wants[want].name);
            out.remarks.add(RemarkKind::ChangedHeader, self.wants[want].column.0, line, message);
        }
        (self.fields, self.rebound) = (fields, true);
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

    pub fn style(&self) -> Style {
        self.clock.as_ref().map(Clock::style).unwrap_or_default()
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
    #[inline]
    pub fn time<'a>(
        &mut self,
        field: &impl Fn(usize) -> &'a [u8],
        line: Line,
        out: &mut Output,
    ) -> Result<std::result::Result<Option<Nanos>, NoTime>> {
        let Some(clock) = &mut self.clock else { return Ok(Ok(None)) };
        let part = |k: usize| self.picks.time.get(k).map_or(&[][..], |&at| field(at));
        match clock.read(part, &mut self.cells) {
            Ok(time) => {
                clock.verify(time, line, &mut out.remarks);
                Ok(Ok(Some(time)))
            }
            Err(Fault::Unreadable) => Ok(Err(NoTime)),
            Err(Fault::Ambiguous) => Err(ambiguous_date(&out.remarks.file, line, &excerpt(part(0)))),
        }
    }

    /// Makes a row of a line, whose trimmed fields `field` gives.
    #[inline]
    pub fn row<'a>(
        &mut self,
        field: &impl Fn(usize) -> &'a [u8],
        line: Line,
        out: &mut Output,
    ) -> Result<std::result::Result<(), NoTime>> {
        let Ok(time) = self.time(field, line, out)? else { return Ok(Err(NoTime)) };
        for &(at, want) in &self.picks.cells {
            add_cell(&mut self.cells, &self.wants[want], field(at), line, out);
        }
        if let Some(signals) = &mut self.signals
            && let Some(at) = signals.place(field(self.picks.signal[0]))
        {
            for role in signals.roles(at) {
                let Role::Cell(want) = *role else { continue };
                add_cell(&mut self.cells, &self.wants[want], field(self.picks.signal[1]), line, out);
            }
        }
        out.finish_row(time, line);
        Ok(Ok(()))
    }

    /// Reports a line whose time could not be read. One with no time and no wanted value has nothing to lose: it is
    /// a row of some other time column.
    pub fn no_time<'a>(&self, field: &impl Fn(usize) -> &'a [u8], text: &[u8], line: Line, out: &mut Output) {
        let signal = self.signals.iter().map(|_| self.picks.signal[1]);
        let mut values = self.picks.cells.iter().map(|cell| cell.0).chain(signal);
        match self.picks.time.iter().map(|&at| field(at)).find(|time| !is_missing(time)) {
            Some(time) => out.reject(line, text, || format!("`{}` is not a time", excerpt(time))),
            None if out.unfinished || values.any(|at| !is_missing(field(at))) => {
                out.reject(line, text, || "the time is missing".into())
            }
            None => out.skip(line, text),
        }
    }

    /// Makes a row of a line, or reports it.
    pub fn row_or_remark<'a>(
        &mut self,
        field: &impl Fn(usize) -> &'a [u8],
        text: &[u8],
        line: Line,
        out: &mut Output,
    ) -> Result<()> {
        if self.row(field, line, out)?.is_err() {
            self.no_time(field, text, line, out);
        }
        Ok(())
    }
}

#[inline(always)]
fn add_cell(cells: &mut Cells, want: &Want, text: &[u8], line: Line, out: &mut Output) {
    match cells.plain_number(text, want.kind) {
        Some(number) => out.rows.add_cell(want.column, Value::Number(number)),
        None => add_other_cell(cells, want, text, line, out),
    }
}

#[inline(never)]
fn add_other_cell(cells: &mut Cells, want: &Want, text: &[u8], line: Line, out: &mut Output) {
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
