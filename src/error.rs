//! The error that ends a command.

use std::fmt;
use std::path::Path;

/// Why something could not be done, in words for the user: the place, the cause and the cure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    closed_pipe: bool,
}

/// What comes between a fault and its cure.
const HELP: &str = "\n  help: ";

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl AsRef<str>) -> Error {
        Error { message: crate::text::inert_lines(message.as_ref()), closed_pipe: false }
    }

    /// A fault in one line of a file.
    pub(crate) fn at(file: &str, line: impl fmt::Display, what: impl fmt::Display) -> Error {
        Error::new(format!("{file}:{line}: {what}"))
    }

    pub(crate) fn io(doing: &str, path: &Path, cause: &std::io::Error) -> Error {
        Error::new(format!("cannot {doing} {}: {}", path.display(), describe(cause)))
    }

    pub(crate) fn help(mut self, cure: impl AsRef<str>) -> Error {
        self.message = format!("{}{HELP}{}", self.message, crate::text::inert(cure.as_ref()));
        self
    }

    /// What is wrong, and the cure if there is one.
    pub(crate) fn parts(&self) -> (&str, Option<&str>) {
        self.message.split_once(HELP).map_or((&self.message, None), |(what, cure)| (what, Some(cure)))
    }

    /// Both parts on one line.
    pub(crate) fn one_line(&self) -> String {
        self.message.replace(HELP, "; ")
    }

    /// Several errors as one.
    pub(crate) fn all(errors: impl IntoIterator<Item = Error>) -> Option<Error> {
        errors.into_iter().reduce(|all, next| Error { message: format!("{all}\n\nerror: {next}"), ..all })
    }

    /// Whoever read the output has gone, which is no fault to report.
    pub(crate) fn is_closed_pipe(&self) -> bool {
        self.closed_pipe
    }
}

/// The system's message without its error number.
pub fn describe(cause: &std::io::Error) -> String {
    let text = cause.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_lowercase()
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// A failure to write to standard output or the terminal.
pub fn output(cause: std::io::Error) -> Error {
    let closed_pipe = cause.kind() == std::io::ErrorKind::BrokenPipe;
    Error { closed_pipe, ..Error::new(format!("cannot write the output: {}", describe(&cause))) }
}
