//! Text logs, read by a regex whose named groups are the columns.

use regex::{CaptureLocations, Regex};

use super::grammar::{Ahead, Candidate, Grammar, Opened, Score, Taken};
use crate::error::{Error, Result};
use crate::source::assemble::Assembler;
use crate::source::colours::strip_colours;
use crate::source::encoding::decode;
use crate::source::head::{Doubt, Opening, Sample, Shape};
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::RemarkKind;
use crate::text::excerpt;

pub fn candidate(regex: String, opening: Opening<'_>, score: Score) -> Candidate<'_> {
    Candidate::new(score, move |_| Pattern::open(&regex, opening, score == Score::LastResort))
}

struct Pattern {
    regex: Regex,
    /// The index of each named group.
    groups: Vec<usize>,
    places: CaptureLocations,
    /// The spec did not choose it, so it cannot have meant to leave lines out.
    is_assumed: bool,
    matched: bool,
    /// A line to show if none matches.
    example: Option<(Place, String)>,
}

impl Pattern {
    fn open(pattern: &str, opening: Opening, is_assumed: bool) -> std::result::Result<Opened, Doubt> {
        let Opening { lines: head, before, file, .. } = opening;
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
            rows: head.iter().zip(before.number() + 1..).filter_map(row).collect(),
            shape: Shape::Text(pattern.to_owned()),
            ..Sample::default()
        };
        let pattern =
            Pattern { places: regex.capture_locations(), regex, groups, is_assumed, matched: false, example: None };
        Ok(Opened { grammar: Box::new(pattern), sample })
    }

    fn parse_line(&mut self, text: &[u8], line: Place, assembler: &mut Assembler, out: &mut Output) -> Result<()> {
        let plain = strip_colours(text);
        let text = decode(&plain);
        if self.regex.captures_read(&mut self.places, &text).is_none() {
            self.example.get_or_insert_with(|| (line, excerpt(&plain)));
            let message = || format!("the pattern does not match this line: {}", excerpt(&plain));
            let kind = if self.is_assumed { RemarkKind::UndecodedLine } else { RemarkKind::UnmatchedLines };
            out.remarks.add(kind, 0, line, message);
            return Ok(());
        }
        self.matched = true;
        let field = |at: usize| {
            self.places.get(self.groups[at]).map_or(&[][..], |(start, end)| text[start..end].trim().as_bytes())
        };
        assembler.row_or_remark(&field, &plain, line, out)
    }
}

impl Grammar for Pattern {
    fn description(&self) -> String {
        "text, by pattern".to_owned()
    }

    fn parse(&mut self, ahead: Ahead, assembler: &mut Assembler, out: &mut Output) -> Result<Option<Taken>> {
        ahead.with_line(out, |text, out| self.parse_line(text, ahead.line, assembler, out))
    }

    fn fits(&mut self, text: &[u8]) -> bool {
        self.regex.is_match(&decode(&strip_colours(text)))
    }

    fn check_end(&self, file: &str) -> Result<()> {
        let Some((line, text)) = self.example.as_ref().filter(|_| !self.matched) else { return Ok(()) };
        let error = Error::at(file, line, format!("the pattern matches no line, such as this one: {text}"));
        Err(error.help(format!("the pattern is '{}'; `decmon init` suggests one", self.regex)))
    }
}
