//! From a file or a text to a spec.

use super::{Diagnostic, Override, Spec, SpecText, lexer, parse, resolve};
use crate::error::{Error, Result};
use crate::text::suggest;
use std::io::Read;
use std::path::Path;

/// The largest spec file, in bytes.
const MAX_BYTES: u64 = 4 << 20;

impl Spec {
    pub fn load(path: &Path, overrides: &[Override]) -> Result<Spec> {
        Spec::with_overrides(&path.display().to_string(), &Spec::read(path)?, overrides, true)
    }

    /// Loads a spec that need not have a property yet.
    pub fn load_unfinished(path: &Path, overrides: &[Override]) -> Result<Spec> {
        Spec::unfinished(&path.display().to_string(), &Spec::read(path)?, overrides)
    }

    pub fn unfinished(name: &str, text: &str, overrides: &[Override]) -> Result<Spec> {
        Spec::with_overrides(name, text, overrides, false)
    }

    /// Whether a path is that of a folder, or of a file that is plainly no spec.
    pub fn is_log(path: &Path) -> bool {
        let mut start = Vec::new();
        let mut read = || std::fs::File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut start);
        path.is_dir() || (path.is_file() && read().is_ok() && Spec::is_no_spec(path, &start))
    }

    fn is_no_spec(path: &Path, bytes: &[u8]) -> bool {
        let text = String::from_utf8_lossy(bytes);
        // A log may well say "component", but hardly between the marks that a spec has around it.
        let has_component = text
            .split('{')
            .any(|item| item.contains("component") && item.contains("from") && item.contains(['"', '\'']))
            && text.contains('{')
            && !text.trim_start().starts_with(['{', '[']);
        let has_property = text.lines().any(|line| line.trim_start().starts_with("property "));
        let has_no_item = !has_component && !has_property && (text.lines().nth(1).is_some() || bytes.contains(&0));
        path.extension().is_none_or(|extension| extension != "dmon") && (has_no_item || bytes.len() as u64 > MAX_BYTES)
    }

    fn read(path: &Path) -> Result<String> {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        read.map_err(|cause| {
            Error::io("read the spec", path, &cause).help("`decmon init LOG...` writes a first spec")
        })?;
        if bytes.len() as u64 > MAX_BYTES {
            let error = Error::new(format!("{} is larger than a spec may be (4 MiB)", path.display()));
            return Err(error.help("name the spec first, then the folder with the logs"));
        }
        let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
        let text = if malformed { encoding_rs::WINDOWS_1252.decode(&bytes).0 } else { text };
        if Spec::is_no_spec(path, &bytes) {
            let error = Error::new(format!("{} is not a spec: it has no component and no property", path.display()));
            return Err(error.help("name the spec first; `decmon init LOG...` writes one for a log"));
        }
        Ok(text.into_owned())
    }

    /// Reads a spec, and gives all its errors at once.
    pub fn parse(name: &str, text: &str) -> Result<Spec> {
        Spec::with_overrides(name, text, &[], true)
    }

    pub(super) fn resolve(text: &SpecText, overrides: &[Override], needs_property: bool) -> (Spec, Vec<Diagnostic>) {
        let mut problems = Vec::new();
        let items = parse::spec(text.as_str(), &mut problems);
        (resolve::resolve(text, &items, overrides, needs_property, &mut problems), problems)
    }

    pub(super) fn with_overrides(name: &str, text: &str, overrides: &[Override], needs_property: bool) -> Result<Spec> {
        let text = SpecText::new(name, text);
        let (spec, problems) = Spec::resolve(&text, overrides, needs_property);
        text.reject(problems)?;
        let known = || spec.constants.iter().map(|constant| constant.0.as_str());
        if let Some(Override { name: unknown, .. }) = overrides.iter().find(|set| !known().any(|name| name == set.name))
        {
            let error = Error::new(format!("`--set` names `{unknown}`, but {name} has no such constant"));
            return Err(error.help(suggest(unknown, "constants", known())));
        }
        Ok(spec)
    }

    /// Its words and the values that were set. Comments and layout do not count.
    pub fn essence(&self) -> Vec<String> {
        let text = self.text.as_str();
        let words = lexer::tokens(text, lexer::Mode::Plain, &[], &mut Vec::new());
        let set = self.overridden().map(|(name, value)| format!("{name}={value}"));
        words.into_iter().map(|(start, _, end)| text[start..end].to_owned()).chain(set).collect()
    }
}
