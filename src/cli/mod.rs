//! The command line: arguments become validated types here, and results become output and an exit code.

mod args;
mod check;
mod commands;
mod demo;
mod event_file;
mod node;
mod observe;
mod stop;

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use clap::Parser;

use crate::error::{Result, output};
use crate::report::Exit;
use crate::report::text::Paint;
use args::{Cli, Command, Opening};

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    // The logic's recursion grows its own stack; this one is for expressions and formulae as deep as a spec allows.
    let exit = match stacker::grow(16 << 20, || run(Cli::parse().command)) {
        Ok(exit) => exit,
        Err(error) if error.is_closed_pipe() => Exit::Passed,
        Err(error) => {
            complain(&error);
            Exit::Failed
        }
    };
    ExitCode::from(exit as u8)
}

fn run(command: Command) -> Result<Exit> {
    match command {
        Command::Demo(args) => demo::run(&args),
        Command::Replay(args) => commands::console(&args.logs, &args.console, None, &args.opening, &args.bus),
        Command::Watch(args) => {
            commands::console(&args.logs, &args.console, Some(&args.live), &Opening::default(), &args.bus)
        }
        Command::Check(args) => check::run(&args),
        Command::Node(args) => node::run(&args),
        Command::Compare(args) => commands::compare(&args),
        Command::Init(args) => commands::init(&args.logs),
        Command::Signals(args) => commands::signals(&args),
        Command::Lint(args) => commands::lint(&args),
        Command::Feed(args) => commands::feed(&args),
        Command::Experiment(args) => commands::experiment(&args),
        Command::Completions { shell } => commands::completions(shell),
        Command::Man => commands::man(),
    }
}

fn paint(stream: &impl IsTerminal) -> Paint {
    Paint(stream.is_terminal() && !crate::text::no_colour())
}

/// Writes to standard output. A reader that has gone is no fault, and does not change the exit code.
fn write_out(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
    let mut out = std::io::stdout().lock();
    write(&mut out)
        .and_then(|()| out.flush())
        .map_err(output)
        .or_else(|error| if error.is_closed_pipe() { Ok(()) } else { Err(error) })
}

fn print(text: &str) -> Result<()> {
    write_out(|out| out.write_all(text.as_bytes()))
}

/// Writes a line to standard error. If that fails there is nowhere left to say so.
fn say(text: impl std::fmt::Display) {
    writeln!(std::io::stderr(), "{text}").unwrap_or_default();
}

fn complain(error: &impl std::fmt::Display) {
    let label = paint(&std::io::stderr()).with("1;31", "error:");
    say(format!(
        "{label} {}",
        crate::text::inert_lines(&error.to_string()).replace("\n\nerror:", &format!("\n\n{label}"))
    ));
}

/// A bar on standard error, shown only on a terminal.
fn progress_bar(length: u64, what: &str) -> indicatif::ProgressBar {
    let style = indicatif::ProgressStyle::with_template(&format!(
        "{{bar:40}} {{human_pos}}/{{human_len}} {what}, {{eta}} left"
    ));
    indicatif::ProgressBar::new(length).with_style(style.unwrap_or_else(|_| indicatif::ProgressStyle::default_bar()))
}
