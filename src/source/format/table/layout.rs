//! Finds the separator, the header and the first row of data in the head of a table.

use rustc_hash::FxHashSet;

use super::comment::{is_comment, uncommented};
use super::split::{Extent, Splitter};
use crate::source::binding::{MAX_COLUMNS, closeness};
use crate::source::cell::{is_missing, is_number};
use crate::source::head::Separator;
use crate::source::request::Request;
use crate::source::time::{is_stamp, time_name};
use crate::spec::settings::{Header, Time};
use crate::units::{Nanos, Unit};

/// How many of the last rows show what data looks like.
const TAIL: usize = 40;

pub struct Record {
    pub line: u64,
    pub last_line: u64,
    pub cells: Vec<String>,
    /// It starts with a comment mark, which is not part of its cells.
    pub commented: bool,
}

impl Record {
    pub fn filled(&self) -> usize {
        filled(&self.cells)
    }
}

/// The number of cells up to the last that is not empty.
pub fn filled(cells: &[String]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |at| at + 1)
}

/// What speaks for a line as the header, weightiest first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Merit {
    wanted_names: usize,
    /// It has a name for every cell, and no line of a title block comes between it and the rows.
    heads_the_rows: bool,
    as_wide_as_the_data: bool,
    names_the_time: bool,
    just_above_the_data: bool,
    distinct_names: usize,
}

pub struct Layout {
    pub separator: Separator,
    pub records: Vec<Record>,
    /// Places in `records`.
    pub header: Option<usize>,
    pub data: usize,
    /// How many fields most rows have.
    pub width: usize,
    /// By column: whether it holds numbers or times.
    pub numeric: Vec<bool>,
    merit: Merit,
}

fn is_value(cell: &str) -> bool {
    is_number(cell) || is_stamp(cell)
}

fn has_value(cells: &[String]) -> bool {
    cells.iter().any(|cell| is_value(cell))
}

/// Whether a record has values and is no `name, value` pair of a title block.
fn is_row(record: &Record) -> bool {
    record.cells.iter().filter(|cell| is_value(cell)).count() > 1 || is_value(&record.cells[0])
}

/// Whether a record is a word and then values, as in a title block.
fn is_title(record: &Record) -> bool {
    !record.commented && !record.cells[0].is_empty() && !is_value(&record.cells[0]) && has_value(&record.cells)
}

fn counts_up(record: &Record) -> bool {
    let numbers: Option<Vec<u64>> =
        record.cells.iter().filter(|cell| !cell.is_empty()).map(|cell| cell.parse().ok()).collect();
    numbers.is_some_and(|all| {
        all.first().is_some_and(|&first| first <= 1) && all.iter().zip(all[0]..).all(|(number, next)| *number == next)
    })
}

/// The reading of the head with each separator, the best first.
pub fn ranked(head: &[&[u8]], request: &Request) -> Vec<Layout> {
    let excel = head.first().and_then(|line| match line.trim_ascii_end() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', mark, ..] | [b'"', b's', b'e', b'p', b'=', mark, b'"'] => {
            Some(*mark)
        }
        b"sep=" => Some(b'\t'),
        _ => None,
    });
    let stated = request.format.separator.or(excel);
    let text = head.join(&b'\n');
    let layout = |separator| Layout::with(separator, records(&text, separator, excel.is_some()), request);
    let others = b"|;\t ".iter().filter(|&&mark| stated.is_none() && memchr::memchr(mark, &text).is_some());
    let mut separators: Vec<Separator> =
        [stated.unwrap_or(b',')].iter().chain(others).copied().map(Separator::Mark).collect();
    let is_decimal = |three: &[u8]| three[1] == b',' && three[0].is_ascii_digit() && three[2].is_ascii_digit();
    if stated.is_none_or(|mark| mark == b',')
        && memchr::memmem::find(&text, b", ").is_some()
        && text.windows(3).any(is_decimal)
    {
        separators.insert(1, Separator::CommaSpace);
    }
    let rank = |layout: &Layout| {
        let Merit { wanted_names, as_wide_as_the_data, names_the_time, .. } = layout.merit;
        let fits = as_wide_as_the_data || layout.header.is_none();
        let values = layout.numeric.iter().filter(|numeric| **numeric).count();
        // Commas in a table that another mark splits evenly are decimal commas.
        let is_spaced = layout.separator == Separator::CommaSpace && values == layout.width;
        let other_mark = (is_spaced || !matches!(layout.separator.mark(), b',' | b' ')) && layout.width > 1;
        (
            wanted_names,
            as_wide_as_the_data && layout.width > 1 && values > 0,
            names_the_time,
            fits && other_mark,
            values,
            fits,
        )
    };
    let mut layouts: Vec<Layout> = separators.into_iter().map(layout).collect();
    layouts.sort_by_cached_key(|layout| std::cmp::Reverse(rank(layout)));
    layouts
}

fn records(text: &[u8], separator: Separator, skip_first: bool) -> Vec<Record> {
    let mut splitter = Splitter::new(separator);
    let mut records = Vec::new();
    let mut rest = text;
    let mut line = 1;
    while !rest.is_empty() && splitter.count() <= MAX_COLUMNS {
        let commented = is_comment(rest, separator.mark());
        let start = if commented { uncommented(rest) } else { rest };
        let first = memchr::memchr(b'\n', start).unwrap_or(start.len());
        let (length, lines) = match splitter.split(if commented { &start[..first] } else { start }, first, true) {
            Extent::Row { length, lines } => (length, lines),
            _ => (first, 1),
        };
        if (splitter.count() > MAX_COLUMNS || splitter.filled(start) > 0) && !(skip_first && line == 1) {
            let cells = splitter.cells(start);
            let cells = if has_value(&cells) { cells } else { splitter.names(start) };
            records.push(Record { line, last_line: line + lines - 1, cells, commented });
        }
        rest = start.get(length + 1..).unwrap_or_default();
        line += lines;
    }
    records
}

impl Layout {
    fn with(separator: Separator, records: Vec<Record>, request: &Request) -> Layout {
        let mut layout = Layout {
            separator,
            data: records.len(),
            records,
            header: None,
            width: 0,
            numeric: Vec::new(),
            merit: Merit::default(),
        };
        let labview = layout.labview_header().filter(|_| request.format.header.is_none());
        if let Some(header) = labview {
            let is_row = |record: &&Record| record.cells[0].is_empty() || is_value(&record.cells[0]);
            let rows = layout.records[header + 1..].iter().take_while(is_row).count();
            layout.records.truncate(header + 1 + rows);
        }
        layout.measure(labview.unwrap_or(0));
        match request.format.header {
            None if labview.is_some() => layout.header = labview,
            Some(Header::None) => {}
            Some(Header::Line(line)) => layout.header = layout.records.iter().position(|record| record.line == line),
            None => layout.choose_header(request),
        }
        if let Some(header) = layout.header {
            layout.merit = layout.merit_of(header, request, true);
        }
        if let Some(end) = layout.second_table(request).filter(|_| labview.is_none()) {
            layout.records.truncate(end);
            return Layout::with(separator, layout.records, request);
        }
        layout.find_data(request);
        layout
    }

    /// LabVIEW marks where its title blocks end. They can be longer than a segment's rows, and look much like them.
    fn labview_header(&self) -> Option<usize> {
        let is_pair = |pair: &[Record]| pair[0].cells[0] == "***End_of_Header***" && pair[1].cells[0] == "X_Value";
        Some(self.records.windows(2).position(is_pair)? + 1)
    }

    /// Takes the width and the kinds of column from the last rows from `start` on, or from those that have values.
    fn measure(&mut self, start: usize) {
        let rows = self.records[start..].iter().rev().filter(|record| !record.commented).take(TAIL);
        let mut tail: Vec<&Record> = rows.clone().filter(|record| has_value(&record.cells)).collect();
        if tail.is_empty() {
            tail = rows.collect();
        }
        // Later rows weigh more: a short table may follow a long title block. The very last may be cut short.
        let weight = |width| {
            tail.iter()
                .zip(0..)
                .filter(|row| row.0.cells.len() == width)
                .map(|row| 0.7f64.powi(row.1.max(2)))
                .sum::<f64>()
        };
        let widths = tail.iter().map(|record| record.cells.len());
        self.width = widths.max_by(|&a, &b| weight(a).total_cmp(&weight(b)).then(a.cmp(&b))).unwrap_or(0);
        // The table is the last run of such rows, and ends upwards at a line of names.
        let is_names = |record: &&Record| record.cells.len() > 1 && !has_value(&record.cells);
        let table = self.records.iter().rev().filter(|record| !record.commented && record.cells.len() == self.width);
        let table: Vec<&Record> =
            table.skip_while(is_names).take_while(|record| !is_names(record)).take(TAIL).collect();
        let is_numeric = |at: usize| {
            let cells =
                table.iter().map(|record| record.cells[at].as_str()).filter(|cell| !is_missing(cell.as_bytes()));
            let (values, all) =
                cells.fold((0, 0), |(values, all), cell| (values + usize::from(is_value(cell)), all + 1));
            values > 0 && 2 * values >= all
        };
        self.numeric = (0..self.width).map(is_numeric).collect();
    }

    /// How many of a record's cells in numeric columns are values, and how many are other text.
    fn values_and_words(&self, record: &Record) -> (usize, usize) {
        let cells =
            record.cells.iter().zip(&self.numeric).filter(|(cell, numeric)| **numeric && !is_missing(cell.as_bytes()));
        cells.fold(
            (0, 0),
            |(values, words), (cell, _)| if is_value(cell) { (values + 1, words) } else { (values, words + 1) },
        )
    }

    fn is_data(&self, record: &Record) -> bool {
        !record.commented && record.cells.len() == self.width && matches!(self.values_and_words(record), (1.., 0))
    }

    fn choose_header(&mut self, request: &Request) {
        // The header is above the first long run of data. A title block can have short ones.
        let (mut run, mut first_data) = (0, self.records.len());
        for (at, record) in self.records.iter().enumerate().filter(|record| !record.1.commented) {
            run = if self.is_data(record) { run + 1 } else { 0 };
            if run == 1 {
                first_data = at;
            } else if run == TAIL {
                break;
            }
        }
        let is_names = |at: &usize| {
            let (values, words) = self.values_and_words(&self.records[*at]);
            (words >= values || self.records[*at].cells.iter().any(|cell| time_name(cell).is_some()))
                && self.records[*at].cells.iter().any(|cell| !cell.is_empty() && !is_value(cell))
        };
        let fits = |at: &usize| self.records[*at].cells.len() == self.width || self.records[*at].filled() == self.width;
        let block = (0..first_data).rev().take_while(|at| fits(at) && is_names(at)).last().unwrap_or(first_data);
        let candidates =
            (0..self.records.len().min(first_data + 1)).filter(is_names).filter(|&at| !self.is_data(&self.records[at]));
        let merits = candidates.map(|at| (self.merit_of(at, request, at >= block), std::cmp::Reverse(at)));
        let merits = merits
            .map(|(merit, at)| (Merit { heads_the_rows: self.heads_the_rows(at.0, first_data, merit), ..merit }, at));
        let plausible = |merit: &Merit| merit.wanted_names > 0 || merit.as_wide_as_the_data || merit.names_the_time;
        self.header = merits.filter(|candidate| plausible(&candidate.0)).max().map(|best| best.1.0);
    }

    fn heads_the_rows(&self, at: usize, first_data: usize, merit: Merit) -> bool {
        let record = &self.records[at];
        let between = self.records.get(at + 1..first_data).unwrap_or_default();
        let is_wide = merit.as_wide_as_the_data || (merit.names_the_time && record.filled() > self.width);
        self.numeric.contains(&true)
            && is_wide
            && record.filled() >= self.width
            && between.len() < 8
            && !between.iter().any(is_title)
            && !is_title(record)
    }

    /// A logger that restarts writes its header again, perhaps with other columns. If the chosen header is such a
    /// one, the place of the second header: the table starts with the first.
    fn second_table(&self, request: &Request) -> Option<usize> {
        let header = self.header.filter(|_| request.format.header.is_none())?;
        let has_values = |record: &Record| !record.commented && has_value(&record.cells);
        let is_header = |&at: &usize| {
            let as_good = |merit: Merit| {
                merit.wanted_names >= self.merit.wanted_names && merit.names_the_time >= self.merit.names_the_time
            };
            let merit = self.merit_of(at, request, false);
            let named = self.merit.wanted_names > 0
                || self.merit.names_the_time
                || self.records[at].cells == self.records[header].cells
                || (merit.as_wide_as_the_data && self.records.get(at + 1).is_some_and(|next| self.is_data(next)));
            named && !has_values(&self.records[at]) && as_good(merit)
        };
        let first_row = |at: usize| (at + 1..header).take(8).find(|&row| has_values(&self.records[row]));
        let heads_rows = |at: usize| {
            first_row(at).filter(|&row| {
                let record = &self.records[row];
                let is_out_of_place = is_title(record)
                    && self.records.last().is_some_and(|last| !is_title(last))
                    && self.records[at].cells[0] != self.records[header].cells[0];
                let fits = record.cells.len() == self.records[at].cells.len() && is_row(record) && !is_out_of_place;
                fits || (self.records[at].cells == self.records[header].cells && self.is_data(record))
            })
        };
        let row = (0..header).filter(is_header).find_map(heads_rows)?;
        // The second header may have a title block of its own.
        let end = (row..=header).find(is_header).unwrap_or(header);
        let is_like_the_first = |at: &usize| {
            let first = &self.records[row];
            let record = &self.records[*at];
            record.cells.len() == first.cells.len() && is_title(record) == is_title(first) && has_values(record)
        };
        (row..end).rfind(is_like_the_first).map(|last| last + 1)
    }

    /// A line above the header that is all values, as a row of the table would be, or the first of several that start
    /// with a value and lead up to the header.
    pub fn stray_row(&self) -> Option<&Record> {
        const SEVERAL: usize = 3;
        let above = &self.records[..self.header.unwrap_or(0)];
        let is_all_values = |record: &Record| !record.commented && record.cells.iter().all(|cell| is_value(cell));
        let is_stray = |record: &&Record| self.is_data(record) && is_all_values(record) && !counts_up(record);
        let is_row = |record: &&Record| is_value(&record.cells[0]) && (self.is_data(record) || is_all_values(record));
        let leads_up = above.iter().rev().take(2 * SEVERAL).filter(is_row).count() >= SEVERAL;
        above.iter().find(is_stray).or_else(|| above.iter().find(is_row).filter(|_| leads_up))
    }

    fn merit_of(&self, at: usize, request: &Request, just_above_the_data: bool) -> Merit {
        let record = &self.records[at];
        let format = &request.format;
        let times = if let Some(Time::Columns(columns)) = &format.time { &columns[..] } else { &[] };
        let wanted = request.wants.iter().map(|want| &want.name).chain(times.iter().map(|time| &time.0));
        let named = |name: &&String| {
            record.cells.iter().any(|cell| closeness(name.rsplit_once('#').map_or(name, |n| n.0), cell).is_some())
        };
        let as_wide_as_the_data = (record.filled().min(self.width)..=record.cells.len()).contains(&self.width)
            && record.filled() <= self.width;
        // `time,12:30` in a title block names no column.
        let is_pair = record.filled() == 2 && self.width != 2 && is_value(&record.cells[1]);
        Merit {
            wanted_names: wanted.chain(&format.names).chain(&format.values).take(30).filter(named).count()
                * usize::from(!is_pair),
            heads_the_rows: false,
            as_wide_as_the_data: as_wide_as_the_data && !(record.commented && self.width == 1),
            names_the_time: !is_pair && record.cells.iter().any(|cell| time_name(cell).is_some()),
            just_above_the_data,
            distinct_names: match self.numeric.contains(&true) {
                true => record
                    .cells
                    .iter()
                    .filter(|cell| !cell.is_empty() && !is_value(cell))
                    .collect::<FxHashSet<_>>()
                    .len(),
                false => 0,
            },
        }
    }

    /// Passes over units, a repeated header and an index row.
    fn find_data(&mut self, request: &Request) {
        let Some(header) = self.header else {
            self.data = self
                .records
                .iter()
                .position(|record| !record.commented && (record.cells.len() == self.width || is_row(record)))
                .unwrap_or(self.data);
            return;
        };
        let has_stamps = request.timed && !matches!(request.format.time, Some(Time::Period(_) | Time::Arrival));
        self.data = header + 1;
        self.data += self.labels(header, has_stamps);
        if has_stamps && self.is_index_row(header, request) {
            self.data += 1;
            self.data += self.labels(header, has_stamps);
        }
    }

    /// How many of the first rows are no data.
    fn labels(&self, header: usize, timed: bool) -> usize {
        let is_label = |record: &&Record| {
            let bracketed = record.cells[0].starts_with(['(', '[']);
            let words_only = matches!(self.values_and_words(record), (0, 1..)) && (self.width > 1 || bracketed);
            // A row with no time is no loss. Where rows have no stamps, it has to look like units.
            let is_unit = |(cell, numeric): (&String, &bool)| {
                cell.starts_with(['(', '['])
                    || is_missing(cell.as_bytes())
                    || (*numeric && !cell.contains(|c: char| c.is_ascii_digit()))
            };
            let harmless = timed || record.cells.iter().zip(&self.numeric).all(is_unit);
            record.commented || record.cells == self.records[header].cells || (words_only && harmless)
        };
        self.records[self.data..].iter().take_while(is_label).count()
    }

    /// Whether the first row counts up by one from cell to cell, as a row that numbers the columns does.
    pub fn first_row_counts(&self) -> bool {
        self.records.get(self.data).is_some_and(counts_up)
    }

    /// Such a row is an index, not data, only if its time is missing or does not lead up to the next row's.
    fn is_index_row(&self, header: usize, request: &Request) -> bool {
        let mut names = self.records[header].cells.iter().enumerate();
        let Some((column, named_unit)) = names.find_map(|(at, name)| Some((at, time_name(name)?.1))) else {
            return false;
        };
        let stated_unit = if let Some(Time::Columns(columns)) = &request.format.time { columns[0].1 } else { None };
        let unit = stated_unit.or(named_unit).unwrap_or(Unit::Second);
        let after_labels = self.data > header + 1;
        let cell = |at: usize| self.records.get(at).and_then(|record| record.cells.get(column));
        let time = |at| Nanos::parse(cell(at)?.as_bytes(), unit);
        self.first_row_counts()
            && match (time(self.data), time(self.data + 1)) {
                (None, _) => cell(self.data + 1).is_none_or(|next| !next.is_empty()) && self.labview_header().is_none(),
                (Some(_), None) => self.width >= 3 && cell(self.data + 1).is_some_and(|next| !next.is_empty()),
                (Some(first), Some(next)) if next == first => self.width >= 4 || (after_labels && self.width == 3),
                (Some(first), Some(next)) => self.width >= 3 && (next < first || next - first > Nanos::HOUR),
            }
    }
}
