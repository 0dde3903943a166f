//! Text logs, read by a regex whose named groups are the columns.

use std::borrow::Cow;

use regex::{CaptureLocations, Regex};

use super::super::encoding::decode;
use super::super::{Line, RemarkKind};
use super::assemble::Assembler;
use super::{Doubt, Output, Sample};
use crate::error::{Error, Result};
use crate::text::excerpt;

/// A line without its terminal control sequences, such as colours.
pub fn strip_colours(line: &[u8]) -> Cow<'_, [u8]> {
    if memchr::memchr(0x1b, line).is_none() {
        return Cow::Borrowed(line);
    }
    let (mut plain, mut rest) = (Vec::with_capacity(line.len()), line);
    loop {
        rest = match rest {
            [] => return Cow::Owned(plain),
            [0x1b, b'[', after @ ..] => {
                let parameters = after.iter().take_while(|byte| (0x20..0x40).contains(*byte)).count();
                after.get(parameters + 1..).unwrap_or_default()
            }
            [0x1b, b'(', _, after @ ..] => after,
            [byte, after @ ..] => {
                plain.push(*byte);
                after
            }
        };
    }
}

pub struct Pattern {
    regex: Regex,
    /// The index of each named group.
    groups: Vec<usize>,
    places: CaptureLocations,
    matched: bool,
    /// A line to show if none matches.
    example: Option<(Line, String)>,
}

impl Pattern {
    pub fn detect(
        pattern: &str,
        head: &[&[u8]],
        before: Line,
        file: &str,
    ) -> std::result::Result<(Pattern, Sample), Doubt> {
        let regex = crate::spec::expr::regex(pattern)
            .map_err(|why| Doubt { error: Error::new(format!("{file}: {why}")), certain: true })?;
        let named = regex.capture_names().enumerate().filter_map(|(group, name)| Some((group, name?.to_owned())));
        let (groups, names): (Vec<usize>, Vec<String>) = named.unzip();
        let row = |(text, line): (&&[u8], u64)| {
            let plain = strip_colours(text);
            let text = decode(&plain);
            let found = regex.captures(&text)?;
            Some((
                line,
                groups.iter().map(|&group| found.get(group).map_or("", |m| m.as_str().trim()).to_owned()).collect(),
            ))
        };
        let sample = Sample {
            names,
            names_line: 1,
            units: Vec::new(),
            rows: head.iter().zip(before.number() + 1..).filter_map(row).collect(),
        };
        Ok((Pattern { places: regex.capture_locations(), regex, groups, matched: false, example: None }, sample))
    }

    pub fn fits(&self, text: &[u8]) -> bool {
        self.regex.is_match(&decode(&strip_colours(text)))
    }

    pub fn parse(&mut self, text: &[u8], line: Line, assembler: &mut Assembler, out: &mut Output) -> Result<()> {
        let plain = strip_colours(text);
        let text = decode(&plain);
        if self.regex.captures_read(&mut self.places, &text).is_none() {
            self.example.get_or_insert_with(|| (line, excerpt(&plain)));
            let message = || format!("the pattern does not match this line: {}", excerpt(&plain));
            out.remarks.add(RemarkKind::UnmatchedLines, 0, line, message);
            return Ok(());
        }
        self.matched = true;
        let field = |at: usize| {
            self.places.get(self.groups[at]).map_or(&[][..], |(start, end)| text[start..end].trim().as_bytes())
        };
        assembler.row_or_remark(&field, &plain, line, out)
    }

    pub fn check_end(&self, file: &str) -> Result<()> {
        let Some((line, text)) = self.example.as_ref().filter(|_| !self.matched) else { return Ok(()) };
        let error = Error::at(file, line, format!("the pattern matches no line, such as this one: {text}"));
        Err(error.help(format!("the pattern is '{}'; `decmon init` suggests one", self.regex)))
    }
}
