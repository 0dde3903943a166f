//! Writes to standard output and standard error.

use std::io::{IsTerminal, Write};

use crate::error::{Result, output};
use crate::report::text::Paint;

pub fn paint(stream: &impl IsTerminal) -> Paint {
    Paint(stream.is_terminal() && !crate::text::no_colour())
}

/// Writes to standard output. A reader that has gone is no fault, and does not change the exit code.
pub fn write_out(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
    let mut out = std::io::stdout().lock();
    write(&mut out)
        .and_then(|()| out.flush())
        .map_err(output)
        .or_else(|error| if error.is_closed_pipe() { Ok(()) } else { Err(error) })
}

pub fn print(text: &str) -> Result<()> {
    write_out(|out| out.write_all(text.as_bytes()))
}

/// Writes a line to standard error. If that fails there is nowhere left to say so.
pub fn say(text: impl std::fmt::Display) {
    writeln!(std::io::stderr(), "{text}").unwrap_or_default();
}

pub fn complain(error: &impl std::fmt::Display) {
    let label = paint(&std::io::stderr()).with("1;31", "error:");
    say(format!(
        "{label} {}",
        crate::text::inert_lines(&error.to_string()).replace("\n\nerror:", &format!("\n\n{label}"))
    ));
}

/// A bar on standard error, shown only on a terminal.
pub fn progress_bar(length: u64, what: &str) -> indicatif::ProgressBar {
    let style = indicatif::ProgressStyle::with_template(&format!(
        "{{bar:40}} {{human_pos}}/{{human_len}} {what}, {{eta}} left"
    ));
    indicatif::ProgressBar::new(length).with_style(style.unwrap_or_else(|_| indicatif::ProgressStyle::default_bar()))
}
