//! Errors and warnings that point into a spec.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::Span;
use crate::error::{Error, Result};
use crate::text::{inert, inert_lines, shorten};

/// More errors than this are counted and not shown.
const MAX_SHOWN: usize = 30;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    span: Span,
    message: String,
    /// The other side of a conflict.
    other: Option<(Span, String)>,
    help: Option<String>,
}

impl Diagnostic {
    pub fn new(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { span, message: message.into(), other: None, help: None }
    }

    pub fn help(self, help: impl Into<String>) -> Diagnostic {
        Diagnostic { help: Some(help.into()), ..self }
    }

    pub fn start(&self) -> usize {
        self.span.start
    }

    /// What is wrong and its cure, without the place.
    pub fn one_line(&self) -> String {
        self.help.iter().fold(self.message.clone(), |line, help| format!("{line}; {help}"))
    }

    /// The same, about another place.
    pub fn at(self, span: Span) -> Diagnostic {
        Diagnostic { span, ..self }
    }

    pub fn other(self, span: Span, label: impl Into<String>) -> Diagnostic {
        Diagnostic { other: Some((span, label.into())), ..self }
    }
}

/// A spec's name and text, kept to quote from.
#[derive(Clone)]
pub struct SpecText {
    pub name: String,
    text: String,
}

impl SpecText {
    pub fn new(name: &str, text: &str) -> SpecText {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        SpecText { name: name.to_owned(), text }
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The line that a span starts on, counted from 1.
    pub fn line_of(&self, span: Span) -> u64 {
        self.text[..span.start].matches('\n').count() as u64 + 1
    }

    /// Fails with all of `problems`, in the order of the text, unless there are none.
    pub fn reject(&self, mut problems: Vec<Diagnostic>) -> Result<()> {
        problems.sort_by_key(|problem| problem.span.start);
        problems.dedup();
        let hidden = problems.len().saturating_sub(MAX_SHOWN);
        let shown = problems.iter().take(MAX_SHOWN).map(|problem| {
            let text = self.render(problem, Level::ERROR);
            Error::new(text.strip_prefix("error: ").unwrap_or(&text))
        });
        let rest = (hidden > 0).then(|| Error::new(format!("{hidden} more errors are not shown")));
        Error::all(shown.chain(rest)).map_or(Ok(()), Err)
    }

    pub fn warning(&self, problem: &Diagnostic) -> String {
        inert_lines(&self.render(problem, Level::WARNING))
    }

    fn render(&self, problem: &Diagnostic, level: Level) -> String {
        // A pointer is a place to look, so a long one is cut.
        let range = |span: Span| span.start..self.text.floor_char_boundary(span.end.min(span.start + 100));
        let tidy = |text: &str| shorten(&inert(text), 1_000);
        let mut snippet = Snippet::source(&self.text).path(&self.name);
        snippet = snippet.annotation(AnnotationKind::Primary.span(range(problem.span)));
        if let Some((span, label)) = &problem.other {
            snippet = snippet.annotation(AnnotationKind::Context.span(range(*span)).label(tidy(label)));
        }
        let help = problem.help.as_deref().map(|help| Level::HELP.message(tidy(help)));
        let group = Group::with_title(level.primary_title(tidy(&problem.message))).element(snippet).elements(help);
        Renderer::plain().render(&[group])
    }
}
