//! Chooses among the ways to read a log, by what comes of each.

use super::grammar::{Ahead, Candidate, Score};
use super::parser::Parser;
use super::{can, json, logfmt, pattern, stamped, table};
use crate::error::Error;
use crate::source::cell::is_number;
use crate::source::head::{Doubt, Head, Opening, Sample, Separator, Shape};
use crate::source::lines::line_length;
use crate::source::output::Output;
use crate::source::remark::{RemarkKind, Remarks};
use crate::source::time::is_stamp;
use crate::spec::settings::Syntax;

/// What came of reading the head in one way.
#[derive(Clone, Copy)]
struct Trial {
    /// It has every column that is wanted, or may yet have.
    has_columns: bool,
    /// Nearly all rows are read, and time advances.
    is_steady: bool,
    /// It only splits sentences into words.
    is_prose: bool,
    rows: u64,
}

impl Trial {
    fn is_sound(self) -> bool {
        self.has_columns && self.is_steady && !self.is_prose
    }
}

/// The offers of the format that the spec names or implies, or else of all, the most likely first.
fn candidates(opening: Opening<'_>) -> Vec<Candidate<'_>> {
    let format = &opening.request.format;
    let implied = (format.separator.is_some() || format.header.is_some()).then_some(Syntax::Table);
    let mut all = match (&format.pattern, format.syntax.or(implied)) {
        (Some(regex), _) => vec![pattern::candidate(regex.clone(), opening, Score::Sure)],
        (None, Some(Syntax::Table)) => table::candidates(opening),
        (None, Some(Syntax::Json)) => json::candidates(opening, true),
        (None, Some(Syntax::Logfmt)) => logfmt::candidates(opening, true),
        (None, Some(Syntax::Candump | Syntax::Asc)) => can::candidates(opening),
        (None, None) if format.dbc.is_some() => can::candidates(opening),
        (None, None) => {
            let keyed = [json::candidates(opening, false), logfmt::candidates(opening, false)];
            [can::candidates(opening), table::candidates(opening)].into_iter().chain(keyed).flatten().collect()
        }
    };
    all.sort_by_key(|candidate| std::cmp::Reverse(candidate.score));
    all
}

/// The most likely reading stands, unless its result is poor and that of another is sound.
pub fn detect(opening: Opening, remarks: &mut Remarks) -> Result<Parser, Doubt> {
    let mut others = candidates(opening).into_iter();
    let Some(first) = others.next() else {
        return Err(Doubt::so_far(Error::new(format!("{} is in no known format", opening.file))));
    };
    let better = better_than(&first, others.collect(), opening);
    // Nothing is noted of an attempt that fails.
    let mut notes = remarks.clone();
    let parser = Parser::new((better.unwrap_or(first).open)(&mut notes)?, opening, &mut notes)?;
    *remarks = notes;
    Ok(parser)
}

fn better_than<'a>(first: &Candidate, others: Vec<Candidate<'a>>, opening: Opening<'a>) -> Option<Candidate<'a>> {
    let has_wants = !opening.request.wants.is_empty();
    let may_be_text = stamped::may_serve(opening.request);
    let poor = match (!others.is_empty() || may_be_text).then(|| try_out(first, opening))? {
        Ok(trial) if !trial.is_sound() => Some(trial).filter(|trial| trial.has_columns),
        // With no names to go by, a few lines prove nothing.
        Err(doubt) if !doubt.certain && (has_wants || opening.extent != Head::Growing) => None,
        _ => return None,
    };
    let least_rows = poor.map_or(1, |poor| poor.rows);
    let is_better =
        |other: &Candidate| try_out(other, opening).is_ok_and(|trial| trial.is_sound() && trial.rows >= least_rows);
    // Columns that the spec has found in a table do not become the groups of a pattern.
    let may_be_text = may_be_text && !(has_wants && poor.is_some());
    others
        .into_iter()
        .find(is_better)
        .or_else(|| may_be_text.then(|| stamped::candidates(opening))?.into_iter().find(is_better))
}

fn try_out(candidate: &Candidate, opening: Opening) -> Result<Trial, Doubt> {
    let mut out = Output::new(opening.file, opening.request.timed);
    let opened = (candidate.open)(&mut out.remarks)?;
    let drops_rows = out.remarks.iter().any(|remark| remark.kind == RemarkKind::UnreadableRow);
    let is_prose = opening.request.wants.is_empty() && is_prose(&opened.sample);
    let mut parser = Parser::new(opened, opening, &mut out.remarks)?;
    out.pace = out.pace.or(parser.pace());
    let head: Vec<u8> = opening.lines.iter().flat_map(|line| line.iter().chain(b"\n")).copied().collect();
    let mut text = &head[..];
    let mut line = opening.before;
    while let Some(length) = line_length(text) {
        let ahead = Ahead { text, length, at_end: true, line: line.plus(1) };
        let Some(taken) = parser.parse(ahead, &mut out).map_err(|error| Doubt { error, certain: true })? else { break };
        text = text.get(taken.length + 1..).unwrap_or_default();
        line = line.plus(taken.lines);
    }
    let times: Vec<_> = std::iter::from_fn(|| out.rows.take().map(|row| row.0.time)).collect();
    let steps_back = times.windows(2).filter(|pair| pair[1] < pair[0]).count();
    let (schema, rows) = (parser.schema(), out.sound_rows());
    Ok(Trial {
        has_columns: schema.unbound.is_empty() || !schema.is_complete,
        is_steady: !drops_rows
            && 20 * out.set_aside <= rows
            && 4 * steps_back <= times.len()
            && !out.mostly_shares_one_time(),
        is_prose,
        rows,
    })
}

/// Words after a stamp split into columns too, but they are a message. And any text is a table of one column.
fn is_prose(sample: &Sample) -> bool {
    let has_words = || sample.rows.iter().flat_map(|row| &row.1).any(|cell| !is_number(cell) && !is_stamp(cell));
    match sample.shape {
        // A sentence in the middle of a log, such as the first of a traceback, is no header.
        Shape::Table { separator: Separator::Mark(b' '), has_header } => {
            has_words() && (!has_header || sample.names_line > 1)
        }
        Shape::Table { .. } => sample.names.len() == 1 && has_words(),
        _ => false,
    }
}
