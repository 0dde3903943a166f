//! Logs whose lines name their own fields: JSON lines and logfmt.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::grammar::{Ahead, Grammar, Opened, Taken};
use crate::error::{Error, Result};
use crate::source::assemble::{Assembler, Fields};
use crate::source::binding::MAX_COLUMNS;
use crate::source::encoding::decode;
use crate::source::head::{Doubt, Opening, Sample};
use crate::source::output::Output;
use crate::source::place::Place;
use crate::text::excerpt;

/// Takes a key, its value, and whether that was in quotes.
pub type Pairs<'a> = dyn FnMut(&[u8], &[u8], bool) + 'a;

/// Hands on the pairs of a line, or says why it is no row.
type Split = fn(&[u8], &mut Pairs) -> std::result::Result<(), String>;

pub struct Keyed {
    name: &'static str,
    split: Split,
    /// The needed values of the present line.
    values: Vec<u8>,
    fields: Vec<Field>,
}

struct Field {
    place: usize,
    value: Range<usize>,
    is_quoted: bool,
}

impl<'a> Fields<'a> for &'a Keyed {
    fn get(&self, at: usize) -> &'a [u8] {
        self.fields.iter().rfind(|field| field.place == at).map_or(&[], |field| &self.values[field.value.clone()])
    }

    fn is_quoted(&self, at: usize) -> bool {
        self.fields.iter().rfind(|field| field.place == at).is_some_and(|field| field.is_quoted)
    }
}

/// Lines that hold a JSON array together, or a comment.
fn is_frame(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), b"[" | b"]" | [b'#', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..])
}

impl Keyed {
    pub fn open(name: &'static str, split: Split, opening: Opening) -> std::result::Result<Opened, Doubt> {
        let Opening { lines: head, file, .. } = opening;
        let (mut sample, mut places, mut failure) = (Sample::default(), FxHashMap::default(), None);
        for (text, line) in head.iter().zip(1..).filter(|line| !line.0.trim_ascii().is_empty() && !is_frame(line.0)) {
            let mut cells = Vec::new();
            let read = split(text, &mut |key, value, _| {
                if places.len() < MAX_COLUMNS {
                    let at = *places.entry(key.to_vec()).or_insert_with(|| {
                        sample.names.push(decode(key).into_owned());
                        sample.names.len() - 1
                    });
                    // Only early keys can be the time, so the values of a long tail of keys are not kept.
                    if at < 500 {
                        cells.resize(cells.len().max(at + 1), String::new());
                        cells[at] = decode(value.trim_ascii()).into_owned();
                    }
                }
            });
            match read {
                Ok(()) => sample.rows.push((line, cells)),
                Err(why) => {
                    failure = failure.or_else(|| {
                        Some(Error::at(file, opening.before.plus(line), format!("{why}: {}", excerpt(text))))
                    })
                }
            }
        }
        sample.names_line = sample.rows.first().map_or(1, |row| row.0);
        match failure.filter(|_| sample.rows.is_empty()) {
            Some(error) => Err(Doubt {
                error: error.help("each line must be one whole record; `format` names another format"),
                certain: false,
            }),
            None => {
                Ok(Opened { grammar: Box::new(Keyed { name, split, values: Vec::new(), fields: Vec::new() }), sample })
            }
        }
    }

    fn parse_line(&mut self, text: &[u8], line: Place, assembler: &mut Assembler, out: &mut Output) -> Result<()> {
        if is_frame(text) {
            out.skip(line, text);
            return Ok(());
        }
        self.values.clear();
        self.fields.clear();
        let read = (self.split)(text, &mut |key, value, is_quoted| {
            if let Some(place) = assembler.field(key) {
                let start = self.values.len();
                self.values.extend_from_slice(value.trim_ascii());
                self.fields.push(Field { place, value: start..self.values.len(), is_quoted });
            }
        });
        if let Err(why) = read {
            out.reject(line, text, || why);
            return Ok(());
        }
        assembler.row_or_remark(&&*self, text, line, out)
    }
}

impl Grammar for Keyed {
    fn description(&self) -> String {
        self.name.to_owned()
    }

    fn parse(&mut self, ahead: Ahead, assembler: &mut Assembler, out: &mut Output) -> Result<Option<Taken>> {
        ahead.with_line(out, |text, out| self.parse_line(text, ahead.line, assembler, out))
    }

    fn fits(&mut self, text: &[u8]) -> bool {
        (self.split)(text, &mut |_, _, _| {}).is_ok()
    }
}
