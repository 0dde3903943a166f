//! Turns the lines of one log into rows.

use super::grammar::{Ahead, Grammar, Opened, Taken};
use crate::error::{Error, Result};
use crate::source::assemble::Assembler;
use crate::source::binding::split_unit;
use crate::source::encoding::decode;
use crate::source::head::{Doubt, Head, Opening, Pace, Shape};
use crate::source::log::Schema;
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::Remarks;
use crate::source::time::{self, Origin, Style};
use crate::text::shorten;

pub struct Parser {
    grammar: Box<dyn Grammar>,
    assembler: Assembler,
    shape: Shape,
    has_sample: bool,
    /// The line of a table that names its columns.
    pub header: Option<String>,
}

impl Parser {
    pub fn new(opened: Opened, opening: Opening, notes: &mut Remarks) -> std::result::Result<Parser, Doubt> {
        let (Opened { grammar, sample }, Opening { extent, file, .. }) = (opened, opening);
        let may_match_later = extent == Head::Full && matches!(sample.shape, Shape::Text(_));
        if sample.rows.is_empty() && extent != Head::Whole && !may_match_later {
            let error = Error::new(format!("{file} has no row in its first {} lines", opening.lines.len()));
            return Err(Doubt::so_far(error.help("say what it is with `format`, `header` or `pattern`")));
        }
        let assembler = Assembler::new(&sample, opening, notes)?;
        // These few lines may be a title block, with the real header still to come.
        let may_be_title = matches!(extent, Head::Growing | Head::Stalled)
            && matches!(sample.shape, Shape::Table { .. })
            && !assembler.has_signals()
            && sample.rows.len() < 3;
        if let Some((want, _)) = assembler.unbound().first().filter(|_| may_be_title) {
            let what = format!("there is no column `{}` so far", opening.request.wants[*want].name);
            return Err(Doubt::so_far(Error::at(file, sample.names_line, what)));
        }
        let has_header = matches!(sample.shape, Shape::Table { has_header: true, .. });
        let line = usize::try_from(sample.names_line).ok().and_then(|number| opening.lines.get(number.checked_sub(1)?));
        let header = line.filter(|_| has_header).map(|line| shorten(&decode(line), 1_000));
        Ok(Parser { grammar, assembler, header, has_sample: !sample.rows.is_empty(), shape: sample.shape })
    }

    #[inline]
    pub fn parse(&mut self, ahead: Ahead, out: &mut Output) -> Result<Option<Taken>> {
        out.unfinished = ahead.length == ahead.text.len();
        self.grammar.parse(ahead, &mut self.assembler, out)
    }

    #[inline]
    pub fn parse_ordinary(&mut self, text: &[u8], line: Place, out: &mut Output) -> Result<Taken> {
        out.unfinished = false;
        self.grammar.parse_ordinary(text, line, &mut self.assembler, out)
    }

    /// Whether this is the first line that a pattern matches, after a head with none. The times must then be detected
    /// again, from here on.
    #[inline]
    pub fn is_first_match(&mut self, text: &[u8]) -> bool {
        !self.has_sample && matches!(self.shape, Shape::Text(_)) && self.grammar.fits(text)
    }

    pub fn restart(&mut self) {
        self.grammar.restart();
    }

    /// Whether `next` is no row by itself, but the rest of `half`.
    pub fn continues(&mut self, half: &[u8], next: &[u8]) -> bool {
        !self.grammar.fits(next) && self.grammar.fits(&[half, next].concat())
    }

    pub fn check_end(&self, out: &Output) -> Result<()> {
        self.grammar.check_end(out.remarks.file())
    }

    pub fn description(&self) -> String {
        let timing = match (self.pace(), self.assembler.time_columns()) {
            (Some(pace), _) => format!(", a row every {}", pace.period),
            (None, []) => String::new(),
            (None, columns) => format!(", time = {}", time::setting(columns)),
        };
        self.grammar.description() + &timing
    }

    pub fn pace(&self) -> Option<Pace> {
        self.assembler.pace
    }

    pub fn clock(&self) -> (Style, Origin) {
        self.assembler.clock()
    }

    pub fn schema(&self) -> Schema {
        let assembler = &self.assembler;
        let ((names, units), unbound) = match self.grammar.decoder() {
            Some(decoder) => (decoder.names_and_units(), decoder.unbound.clone()),
            None => {
                let names = assembler.names();
                let units = names.iter().map(|name| split_unit(name).1.to_owned()).collect();
                ((names, units), assembler.unbound())
            }
        };
        Schema {
            shape: self.shape.clone(),
            names,
            units,
            topics: Vec::new(),
            unbound: unbound.into_iter().map(|(want, why)| (assembler.column_of(want), why)).collect(),
            is_complete: self.shape != Shape::Keyed && !assembler.has_signals(),
            time: assembler.time_columns().to_vec(),
            time_reason: assembler.time_reason().map(str::to_owned),
            clocks: assembler.clocks.clone(),
        }
    }
}
