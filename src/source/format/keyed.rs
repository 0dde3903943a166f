//! Logs whose lines name their own fields: JSON lines and logfmt.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::super::Line;
use super::super::binding::MAX_COLUMNS;
use super::super::encoding::decode;
use super::assemble::Assembler;
use super::{Doubt, Output, Sample, json, logfmt};
use crate::error::{Error, Result};
use crate::spec::settings::Syntax;
use crate::text::excerpt;

/// Takes a key and its value.
pub type Pairs<'a> = dyn FnMut(&[u8], &[u8]) + 'a;

pub struct Keyed {
    split: fn(&[u8], &mut Pairs) -> std::result::Result<(), String>,
    /// The needed values of the present line, and where each field's is.
    values: Vec<u8>,
    fields: Vec<(usize, Range<usize>)>,
}

/// Lines that hold a JSON array together, or a comment.
fn is_frame(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), b"[" | b"]" | [b'#', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..])
}

impl Keyed {
    pub fn detect(syntax: Syntax, head: &[&[u8]], file: &str) -> std::result::Result<(Keyed, Sample), Doubt> {
        let split = if syntax == Syntax::Json { json::split } else { logfmt::split };
        let (mut sample, mut places, mut failure) = (Sample::default(), FxHashMap::default(), None);
        for (text, line) in head.iter().zip(1..).filter(|line| !line.0.trim_ascii().is_empty() && !is_frame(line.0)) {
            let mut cells = Vec::new();
            let read = split(text, &mut |key, value| {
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
                    failure = failure.or_else(|| Some(Error::at(file, line, format!("{why}: {}", excerpt(text)))))
                }
            }
        }
        sample.names_line = sample.rows.first().map_or(1, |row| row.0);
        match failure.filter(|_| sample.rows.is_empty()) {
            Some(error) => Err(Doubt {
                error: error.help("each line must be one whole record; `format` names another format"),
                certain: false,
            }),
            None => Ok((Keyed { split, values: Vec::new(), fields: Vec::new() }, sample)),
        }
    }

    pub fn fits(&self, text: &[u8]) -> bool {
        (self.split)(text, &mut |_, _| {}).is_ok()
    }

    pub fn parse(&mut self, text: &[u8], line: Line, assembler: &mut Assembler, out: &mut Output) -> Result<()> {
        if is_frame(text) {
            out.skip(line, text);
            return Ok(());
        }
        self.values.clear();
        self.fields.clear();
        let read = (self.split)(text, &mut |key, value| {
            if let Some(field) = assembler.field(key) {
                let start = self.values.len();
                self.values.extend_from_slice(value.trim_ascii());
                self.fields.push((field, start..self.values.len()));
            }
        });
        if let Err(why) = read {
            out.reject(line, text, || why);
            return Ok(());
        }
        let field =
            |at| self.fields.iter().rfind(|field| field.0 == at).map_or(&[][..], |field| &self.values[field.1.clone()]);
        assembler.row_or_remark(&field, text, line, out)
    }
}
