//! Commands and flags.

mod bus;
mod values;

use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand, ValueEnum};

use crate::monitor::{Budget, Strategy};
use crate::report::compare::CanBus;
use crate::spec::Override;
use crate::tools::experiment::Benchmark;
use crate::units::Nanos;
pub use bus::Bus;
pub use values::Length;
use values::{bit_rate, duration, keeping_time, speed};

/// Check temporal rules on logs, with one local monitor for each component beside a central one
#[derive(Parser)]
#[command(
    name = "decmon",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  decmon demo                       the console, on a built-in drive
  decmon replay logs/               browse your own logs, and try rules on them
  decmon init logs/ > car.dmon      a first spec for your own logs
  decmon check car.dmon             a report

Exit codes: 0 nothing violated, 1 a violation, 2 an error."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Open the console on a built-in simulated drive
    #[command(after_help = "Examples:\n  decmon demo\n  decmon demo --live")]
    Demo(Demo),
    /// Open the console on recorded logs
    #[command(
        after_help = "Examples:\n  decmon replay flight.ulg\n  decmon replay car.dmon logs/monday --at 93.6s --property belts"
    )]
    Replay(Replay),
    /// Open the console on logs that are still being written
    #[command(
        after_help = "Examples:\n  decmon watch rig.dmon /var/log/rig\n  ssh rig tail -F app.log | decmon watch rig.dmon"
    )]
    Watch(Watch),
    /// Print a report, and exit with 1 on a violation
    #[command(
        after_help = "Examples:\n  decmon check car.dmon logs/* --format junit > report.xml\n  decmon check car.dmon logs/monday --format html > report.html\n  decmon check rig.dmon --follow --fail-fast"
    )]
    Check(Check),
    /// Run the monitors of some components beside their logs, in a run on a NATS server
    #[command(
        after_help = "Example:\n  decmon node rig.dmon /var/log/rig --component pack --follow --bus nats://bench:4222 --run monday"
    )]
    Node(Node),
    /// Compare the delay, messages and bits of every strategy on the same logs
    #[command(after_help = "Example:\n  decmon compare car.dmon logs/monday --max-delay 200ms")]
    Compare(Compare),
    /// Print a starter spec for some log files or folders
    #[command(after_help = "Example:\n  decmon init logs/monday > car.dmon")]
    Init(Init),
    /// List the signals of a log, with their units and ranges
    #[command(
        after_help = "Examples:\n  decmon signals flight.ulg\n  decmon signals truck.mf4 EEC1.EngineSpeed --dbc j1939.dbc --j1939"
    )]
    Signals(Signals),
    /// Check a spec, which needs no logs
    #[command(after_help = "Example:\n  decmon lint car.dmon")]
    Lint(Lint),
    /// Write a recording into a folder at its own pace, as a rig would
    #[command(after_help = "Example:\n  decmon feed logs/monday live --speed 10")]
    Feed(Feed),
    /// Rerun one of the paper's two benchmarks
    #[command(after_help = "Example:\n  decmon experiment patterns --strategy token --components 5")]
    Experiment(Experiment),
    /// Print completions for a shell
    #[command(after_help = "Example:\n  decmon completions bash > ~/.local/share/bash-completion/completions/decmon")]
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    #[command(after_help = "Example:\n  decmon man > decmon.1")]
    Man,
}

/// What every command takes that runs a spec.
#[derive(Args)]
pub struct Running {
    /// How much work the exact and the local monitors may do before a property goes on without them
    #[arg(long, value_enum, default_value = "normal")]
    pub budget: Budget,
    #[command(flatten)]
    pub constants: Constants,
}

#[derive(Args)]
pub struct Constants {
    /// Give a `const` of the spec another value, as in LIMIT=12 or GRACE=2s
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<Override>,
}

#[derive(Args)]
pub struct SpecAndLogs {
    /// The spec file. `replay` and `watch` also take a log, or a folder of them
    pub spec: PathBuf,
    /// The folder of the logs [default: the spec's `folder`, or the one that it is in]
    pub dir: Option<PathBuf>,
}

#[derive(Args)]
pub struct Console {
    /// How local monitors share what they see [default: paper; hub with --bus]
    #[arg(long)]
    pub strategy: Option<Strategy>,
    /// Click to seek and scroll to zoom
    #[arg(long)]
    pub mouse: bool,
    /// Draw with ASCII characters only
    #[arg(long)]
    pub ascii: bool,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct Live {
    /// How far one can scroll back: a number of ticks, or a time such as 10min
    #[arg(long, default_value = "1000000", value_name = "LENGTH")]
    pub keep: Length,
    /// Skip the rows that the files already have
    #[arg(long)]
    pub from_end: bool,
    /// End the run after this time, such as 10min
    #[arg(long = "for", value_name = "DURATION", value_parser = duration)]
    pub limit: Option<Nanos>,
}

#[derive(Args)]
pub struct Demo {
    /// Watch the drive while it is being written
    #[arg(long)]
    pub live: bool,
    #[command(flatten)]
    pub console: Console,
}

#[derive(Args)]
pub struct Replay {
    #[command(flatten)]
    pub logs: SpecAndLogs,
    #[command(flatten)]
    pub console: Console,
    #[command(flatten)]
    pub opening: Opening,
    #[command(flatten)]
    pub bus: Bus,
}

#[derive(Args, Default)]
pub struct Opening {
    /// Open at a tick such as 393, or a time such as 709.2s or 14:05:09
    #[arg(long, value_name = "TIME")]
    pub at: Option<String>,
    /// Open on this property
    #[arg(long, value_name = "NAME")]
    pub property: Option<String>,
}

#[derive(Args)]
pub struct Watch {
    #[command(flatten)]
    pub logs: SpecAndLogs,
    #[command(flatten)]
    pub console: Console,
    #[command(flatten)]
    pub live: Live,
    #[command(flatten)]
    pub bus: Bus,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ReportFormat {
    Text,
    Json,
    Junit,
    Html,
}

#[derive(Args)]
#[command(group = ArgGroup::new("ongoing").args(["follow", "url"]).multiple(true))]
pub struct Check {
    /// The spec file
    pub spec: PathBuf,
    /// The folder of each recording [default: the spec's `folder`, or the one that it is in]
    #[arg(value_name = "DIR")]
    pub dirs: Vec<PathBuf>,
    /// The form of the report
    #[arg(long, value_enum, default_value = "text")]
    pub format: ReportFormat,
    /// How local monitors share what they see [default: paper; hub with --bus]
    #[arg(long)]
    pub strategy: Option<Strategy>,
    /// Exit with 2 on any warning about the data
    #[arg(long)]
    pub strict: bool,
    /// Write a JSON line for each message, verdict and incident to this file
    #[arg(long, value_name = "FILE")]
    pub events: Option<PathBuf>,
    /// Follow the logs as they grow, until SIGINT, SIGTERM or SIGHUP
    #[arg(long)]
    pub follow: bool,
    /// Skip the rows that the files already have
    #[arg(long, requires = "follow")]
    pub from_end: bool,
    /// End the run after this time, such as 10min
    #[arg(long = "for", value_name = "DURATION", value_parser = duration, requires = "ongoing")]
    pub limit: Option<Nanos>,
    /// Stop at the first violation
    #[arg(long)]
    pub fail_fast: bool,
    /// List this many incidents of each property, and count the rest [default: 10000 in JSON, else 20]
    #[arg(long, value_name = "N")]
    pub max_incidents: Option<usize>,
    #[command(flatten)]
    pub running: Running,
    #[command(flatten)]
    pub bus: Bus,
}

#[derive(Args)]
pub struct Node {
    #[command(flatten)]
    pub logs: SpecAndLogs,
    /// The components whose logs are here, as a,b. A node also needs --bus and --run
    #[arg(long = "component", value_name = "NAME", required = true, value_delimiter = ',')]
    pub components: Vec<String>,
    /// How local monitors share what they see
    #[arg(long, default_value = "hub")]
    pub strategy: Strategy,
    /// Follow the logs as they grow, until SIGINT, SIGTERM or SIGHUP
    #[arg(long)]
    pub follow: bool,
    /// Skip the rows that the files already have
    #[arg(long, requires = "follow")]
    pub from_end: bool,
    /// End the logs after this time, such as 10min
    #[arg(long = "for", value_name = "DURATION", value_parser = duration, requires = "follow")]
    pub limit: Option<Nanos>,
    /// Keep the logs' values off the bus; observers then show no causes and no central monitor
    #[arg(long)]
    pub no_reference: bool,
    /// How long the server keeps the run's messages, if this node is its first
    #[arg(long, default_value = "168h", value_name = "DURATION", value_parser = keeping_time)]
    pub keep_run: Nanos,
    /// How many MiB the run may take on the server, if this node is its first
    #[arg(long, default_value_t = 1_024, value_name = "MIB", value_parser = clap::value_parser!(u64).range(1..1 << 40))]
    pub run_size: u64,
    #[command(flatten)]
    pub constants: Constants,
    #[command(flatten)]
    pub bus: Bus,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum TableFormat {
    #[value(alias = "text")]
    Table,
    Csv,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Measure {
    Messages,
    Bits,
}

#[derive(Args)]
pub struct Compare {
    #[command(flatten)]
    pub logs: SpecAndLogs,
    /// The form of the output
    #[arg(long, value_enum, default_value = "table")]
    pub format: TableFormat,
    /// The cheapest strategy must be no later than this: a number of ticks, or a time such as 200ms
    #[arg(long, value_name = "LENGTH")]
    pub max_delay: Option<Length>,
    /// What the cheapest strategy has least of
    #[arg(long, value_enum, default_value = "messages")]
    pub by: Measure,
    /// The bit rate of the CAN bus whose load is given, such as 250k or 1M
    #[arg(long, alias = "bit-rate", default_value_t = CanBus::USUAL_RATE, value_name = "RATE", value_parser = bit_rate)]
    pub bitrate: u64,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct Init {
    /// Log files, DBC files, or folders of them
    #[arg(required = true, value_name = "LOG")]
    pub logs: Vec<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ListFormat {
    #[value(alias = "text")]
    Table,
    Json,
}

#[derive(Args)]
pub struct Signals {
    /// The log file
    pub log: PathBuf,
    /// The signals to list [default: all that have a sample]
    #[arg(value_name = "NAME")]
    pub names: Vec<String>,
    /// The DBC of a CAN log
    #[arg(long, value_name = "FILE")]
    pub dbc: Option<PathBuf>,
    /// Match CAN frames by their J1939 parameter groups
    #[arg(long, requires = "dbc")]
    pub j1939: bool,
    /// A table, or a line of JSON for each signal
    #[arg(long, value_enum, default_value = "table")]
    pub format: ListFormat,
}

#[derive(Args)]
pub struct Lint {
    /// The spec file
    pub spec: PathBuf,
    /// The folder of the logs, which show how often signals come [default: the spec's own, if they are there]
    pub dir: Option<PathBuf>,
    /// Exit with 2 on any warning
    #[arg(long)]
    pub strict: bool,
    #[command(flatten)]
    pub constants: Constants,
}

#[derive(Args)]
pub struct Feed {
    /// The recording: a folder or one file
    pub from: PathBuf,
    /// The folder to write to; no file in it is overwritten
    pub to: PathBuf,
    /// How many times faster than recorded, or `max`
    #[arg(long, default_value = "1", value_parser = speed)]
    pub speed: f64,
    /// Read times as this spec does, in place of guessing
    #[arg(long, value_name = "SPEC")]
    pub spec: Option<PathBuf>,
}

#[derive(Args)]
pub struct Experiment {
    /// Random formulae by size, or specification patterns by family
    #[arg(value_enum)]
    pub benchmark: Benchmark,
    /// How local monitors share what they see
    #[arg(long, default_value_t)]
    pub strategy: Strategy,
    /// The number of components, each with one proposition
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..=16))]
    pub components: u8,
    /// Formulae in each row
    #[arg(long, default_value_t = 1_000, value_parser = clap::value_parser!(u32).range(1..))]
    pub runs: u32,
    /// The same seed gives the same table
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
    /// The form of the output
    #[arg(long, value_enum, default_value = "table")]
    pub format: TableFormat,
}
