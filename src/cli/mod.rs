//! The command line: arguments become validated types here, and results become output and an exit code.

mod args;
mod check;
mod commands;
mod demo;
mod event_file;
mod node;
mod observe;
mod stop;
mod streams;

use std::process::ExitCode;

use clap::Parser;

use crate::error::Result;
use crate::report::Exit;
use args::{Cli, Command, Opening};
use streams::complain;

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
