//! From a path or glob in a spec to a file.

use std::cmp::Ordering;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::text::{nearest, suggest};

/// Runs of digits compare as numbers, so that `log9` comes before `log10`. The extension counts last, so that `log.csv`
/// comes before `log (2).csv`.
pub fn natural(a: &Path, b: &Path) -> Ordering {
    let key = |path: &Path| -> Vec<(usize, Vec<u8>)> {
        let is_numbered = path.extension().is_some_and(|end| end.as_encoded_bytes().iter().any(u8::is_ascii_digit));
        let stem = if is_numbered { path.to_owned() } else { path.with_extension("") };
        let runs = stem.as_os_str().as_encoded_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let part = |run: &[u8]| {
            let significant = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
            (if run[0].is_ascii_digit() { significant.len() } else { usize::MAX }, significant.to_vec())
        };
        runs.map(part).collect()
    };
    key(a).cmp(&key(b)).then_with(|| a.cmp(b))
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    folder: PathBuf,
    path: String,
}

impl Location {
    pub fn new(folder: &Path, path: &str) -> Location {
        Location { folder: folder.to_owned(), path: path.to_owned() }
    }

    /// The place of one file, which goes by its last name.
    pub fn of_file(path: &Path) -> Location {
        Location::new(path.parent().unwrap_or(Path::new("")), &path.file_name().unwrap_or_default().to_string_lossy())
    }

    pub fn is_stdin(&self) -> bool {
        self.path == "-"
    }

    /// Whether it is standard input, a named pipe or a device.
    pub fn is_pipe(&self) -> bool {
        self.is_stdin() || self.matches().iter().any(|path| path.exists() && !path.is_file() && !path.is_dir())
    }

    pub fn is_absolute(&self) -> bool {
        Path::new(&self.path).is_absolute()
    }

    /// The path as it stands, with no glob expanded.
    pub fn literal(&self) -> PathBuf {
        self.folder.join(&self.path)
    }

    /// How reports name a file found here.
    pub fn name(&self, file: &Path) -> String {
        match self.is_stdin() {
            true => "standard input".to_owned(),
            false if self.is_absolute() => file.display().to_string(),
            false => file.strip_prefix(&self.folder).unwrap_or(file).display().to_string(),
        }
    }

    fn pattern(&self) -> Option<String> {
        let folder = glob::Pattern::escape(&self.folder.to_string_lossy());
        self.path.contains(['*', '?', '[']).then(|| Path::new(&folder).join(&self.path).to_string_lossy().into_owned())
    }

    /// Whether a file of this name would be found here.
    pub fn would_match(&self, file: &Path) -> bool {
        let absolute = |path: &Path| std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let here = Location { folder: absolute(&self.folder.join(".")), path: self.path.clone() };
        let pattern = here.pattern().and_then(|pattern| glob::Pattern::new(&pattern).ok());
        absolute(&self.literal()) == absolute(file)
            || pattern.is_some_and(|pattern| pattern.matches_path(&absolute(file)))
    }

    /// Everything that is here. A file whose name only looks like a glob is taken by its name.
    pub fn matches(&self) -> Vec<PathBuf> {
        let literal = self.literal();
        let absent = literal.metadata().is_err_and(|cause| cause.kind() != std::io::ErrorKind::PermissionDenied);
        let options = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
        match self.pattern().map(|pattern| glob::glob_with(&pattern, options)) {
            _ if !absent => vec![literal],
            Some(Ok(found)) => found.flatten().filter(|path| !path.is_dir()).collect(),
            _ => Vec::new(),
        }
    }

    /// One of its matches, which keeps the name that it has here.
    pub fn narrowed_to(&self, file: &Path) -> Location {
        Location { folder: self.folder.clone(), path: self.name(file) }
    }

    /// The one file that is here, if there is one yet.
    pub fn find(&self) -> Result<Option<PathBuf>> {
        let mut found = self.matches();
        if found.len() > 1 {
            let names: Vec<String> = found.iter().take(5).map(|path| self.name(path)).collect();
            let error =
                Error::new(format!("`{}` matches {} files, such as {}", self.path, found.len(), names.join(", ")));
            return Err(
                error.help("if they are one log, set `series = true;` in the component; or narrow the glob, or give each recording its own folder")
            );
        }
        match found.pop() {
            Some(path) if path.is_dir() => Err(Error::new(format!("{} is a folder, not a log", path.display()))
                .help("name a file in it, or a glob such as \"*.csv\"")),
            path => Ok(path),
        }
    }

    /// The nearest folder on the way to the file that exists.
    pub fn existing_folder(&self) -> PathBuf {
        let literal = self.literal();
        literal.ancestors().skip(1).find(|folder| folder.is_dir()).unwrap_or(Path::new(".")).to_owned()
    }

    pub fn missing(&self) -> Error {
        let (folder, literal) = (self.existing_folder(), self.literal());
        let entries = std::fs::read_dir(&folder).into_iter().flatten().flatten().take(5_000);
        let mut names: Vec<String> = entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
        names.sort();
        let wanted = literal.file_name().unwrap_or_default().to_string_lossy();
        let names = names.iter().map(String::as_str);
        let help = match nearest(&wanted, names.clone()) {
            Some(_) => suggest(&wanted, "files", names),
            None => "paths are relative to the folder named after the spec, or else to the spec's own".to_owned(),
        };
        let what = if self.pattern().is_some() { "no file matches" } else { "there is no file" };
        Error::new(format!("{what} {}", literal.display())).help(help)
    }
}
