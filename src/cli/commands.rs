//! The commands that are a few lines each.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::CommandFactory;

use super::args::{
    Bus, Cli, Compare, Console, Experiment, Feed, Lint, ListFormat, Live, Measure, Opening, Signals, SpecAndLogs,
    TableFormat,
};
use super::stop;
use super::streams::{complain, paint, print, progress_bar, say, write_out};
use crate::error::{Error, Result};
use crate::monitor::Strategy;
use crate::report::{Exit, Report, compare, json, table, text, words};
use crate::run::{Engine, Plain, Setup};
use crate::source::RemarkKind;
use crate::source::input::Mode;
use crate::spec::{self, Spec};
use crate::text::counted;
use crate::{console, sample, tools};

/// The spec that is named or, for a log or a folder of them, one that is guessed.
fn spec_to_show(logs: &SpecAndLogs, args: &Console) -> Result<(Spec, console::Options)> {
    let path = &logs.spec;
    let set = &args.running.constants.set;
    let options = console::Options { mouse: args.mouse, ascii: args.ascii, ..Default::default() };
    if !Spec::is_log(path) {
        return Ok((Spec::load_unfinished(path, set)?, console::Options { spec_path: Some(path.clone()), ..options }));
    }
    let paths: Vec<_> = [path.clone()].into_iter().chain(logs.dir.clone()).collect();
    let (text, doubts) = tools::init::draft(&paths)?;
    let name = std::path::absolute(path).ok().and_then(|path| Some(path.file_name()?.to_string_lossy().into_owned()));
    let notice = (!doubts.is_empty()).then(|| doubts.join("; "));
    Ok((Spec::unfinished(name.as_deref().unwrap_or("logs"), &text, set)?, console::Options { notice, ..options }))
}

pub fn console(logs: &SpecAndLogs, args: &Console, live: Option<&Live>, opening: &Opening, bus: &Bus) -> Result<Exit> {
    if bus.url.is_some() {
        // An observer needs the nodes' whole spec, so none is guessed.
        Spec::load(&logs.spec, &args.running.constants.set)?;
    }
    let (spec, mut options) = spec_to_show(logs, args)?;
    options.keep = live.map(|live| live.keep.ticks(&spec)).transpose()?;
    options.at = opening.at.clone();
    options.property = opening.property.clone();
    let mode = live.map_or(Mode::Recorded, |live| Mode::Live { from_end: live.from_end });
    let (path, dir) = options.spec_path.as_deref().map_or((Path::new(""), None), |path| (path, logs.dir.as_deref()));
    let mut setup = Setup { budget: args.running.budget, ..Setup::new(Arc::new(spec), path, dir, mode) };
    bus.apply(&mut setup, args.strategy)?;
    options.strategy = setup.strategy;
    let mut exit = Exit::Passed;
    for console::Ending { report, error, note } in
        console::run(setup, &options, &*stop::flag(live.and_then(|live| live.limit), true)?)?
    {
        if let Some(report) = report {
            let summary = text::render(&report, paint(&std::io::stdout()));
            print(&if args.ascii { words::ascii(&summary) } else { summary })?;
            report.errors(false).iter().for_each(complain);
            exit = exit.max(report.exit(false));
        }
        if let Some(note) = note {
            say(format!("note: {}", crate::text::inert(&note)));
        }
        if let Some(error) = error {
            complain(&error);
            exit = Exit::Failed;
        }
    }
    Ok(exit)
}

pub fn compare(args: &Compare) -> Result<Exit> {
    let spec = Arc::new(Spec::load(&args.logs.spec, &args.running.constants.set)?);
    let max_delay = args.max_delay.map(|limit| limit.ticks(&spec)).transpose()?;
    let criteria = compare::Criteria { by_bits: args.by == Measure::Bits, max_delay };
    let setup = Setup::new(spec, &args.logs.spec, args.logs.dir.as_deref(), Mode::Recorded);
    let mut engine =
        Engine::open(Setup { all_strategies: true, max_incidents: 0, budget: args.running.budget, ..setup })?;
    engine.run(&mut Plain, &AtomicBool::new(false))?;
    let reports: Vec<Report> = Strategy::ALL.map(|strategy| Report::under(&engine, strategy)).into();
    write_out(|out| match args.format {
        TableFormat::Table => out.write_all(compare::table(&reports, criteria, args.bitrate).as_bytes()),
        TableFormat::Csv => table::write_csv(&compare::records(&reports, criteria, args.bitrate), out),
        TableFormat::Json => json::write_line(&compare::document(&reports, criteria, args.bitrate), out),
    })?;
    for warning in &reports[0].warnings {
        say(format!("warning: {warning}"));
    }
    for note in compare::notes(&reports).into_iter().filter(|note| note.kind == RemarkKind::OverBudget) {
        say(format!("note: {note}"));
    }
    reports[0].errors(false).iter().for_each(complain);
    Ok(reports.iter().map(|report| report.exit(false)).max().unwrap_or_default())
}

pub fn init(logs: &[std::path::PathBuf]) -> Result<Exit> {
    let (spec, warnings) = tools::init::spec(logs)?;
    for warning in &warnings {
        say(format!("warning: {}", crate::text::inert(warning)));
    }
    print(&spec).map(|()| Exit::Passed)
}

pub fn signals(args: &Signals) -> Result<Exit> {
    let listing = tools::signals::list(&args.log, &args.names, args.dbc.as_deref(), args.j1939)?;
    match args.format {
        ListFormat::Table => print(&listing.table())?,
        ListFormat::Json => write_out(|out| listing.write_json(out))?,
    }
    for warning in &listing.warnings {
        say(format!("warning: {warning}"));
    }
    Ok(Exit::Passed)
}

pub fn lint(args: &Lint) -> Result<Exit> {
    let spec = Arc::new(Spec::load(&args.spec, &args.constants.set)?);
    let has_next = spec.timing.tick.is_some()
        && spec.properties.iter().any(|property| !spec::under_next(&property.formula).is_empty());
    let logs = Setup::new(spec.clone(), &args.spec, args.dir.as_deref(), Mode::Recorded).logs;
    let periods = if has_next { sample::periods(&spec, &logs) } else { Vec::new() };
    let warnings = spec::lint(&spec, &|column| *periods.get(column.0)?);
    for warning in &warnings {
        say(spec.text.warning(warning) + "\n");
    }
    let counts = [
        (spec.components.len(), "component"),
        (spec.props.len(), "proposition"),
        (spec.properties.len(), "property"),
        (warnings.len(), "warning"),
    ];
    print(&format!(
        "{}: {}\n",
        crate::text::inert(&spec.text.name),
        counts.map(|(count, noun)| counted(count as u64, noun)).join(", ")
    ))?;
    Ok(if args.strict && !warnings.is_empty() { Exit::Failed } else { Exit::Passed })
}

pub fn feed(args: &Feed) -> Result<Exit> {
    let spec = args.spec.as_deref().map(|path| Spec::load(path, &[])).transpose()?;
    let feeder = tools::feed::Feeder::new(&args.from, &args.to, spec.as_ref())?;
    for note in feeder.notes().iter() {
        say(format!("note: {}", crate::text::inert(note)));
    }
    let bar = progress_bar(feeder.bytes(), "bytes");
    feeder.run(args.speed, &AtomicBool::new(false), &|bytes| bar.inc(bytes))?;
    bar.finish_and_clear();
    Ok(Exit::Passed)
}

pub fn experiment(args: &Experiment) -> Result<Exit> {
    let Experiment { benchmark, strategy, components, runs, seed, .. } = *args;
    let design = tools::experiment::Design { benchmark, strategy, components, runs, seed };
    let bar = progress_bar(design.total_runs(), "formulae");
    let rows = design.run(&|| bar.inc(1))?;
    bar.finish_and_clear();
    write_out(|out| match args.format {
        TableFormat::Table => out.write_all(design.table(&rows).as_bytes()),
        TableFormat::Csv => table::write_csv(&design.records(&rows), out),
        TableFormat::Json => {
            json::write_line(&serde_json::json!({"format": json::FORMAT, "results": design.records(&rows)}), out)
        }
    })?;
    match rows.iter().map(|row| row.disagreements).sum() {
        0 => Ok(Exit::Passed),
        count => Err(Error::new(format!("in {}, the central and the local verdicts differ", counted(count, "run")))),
    }
}

pub fn completions(shell: clap_complete::Shell) -> Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "decmon", &mut script);
    write_out(|out| out.write_all(&script)).map(|()| Exit::Passed)
}

/// One page, with a section for each command.
pub fn man() -> Result<Exit> {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    let page = |out: &mut dyn std::io::Write| {
        let main = clap_mangen::Man::new(command.clone());
        main.render_title(out)?;
        main.render_name_section(out)?;
        main.render_synopsis_section(out)?;
        main.render_options_section(out)?;
        for part in command.get_subcommands() {
            let man = clap_mangen::Man::new(part.clone());
            let mut text = Vec::new();
            man.render_description_section(&mut text)?;
            man.render_synopsis_section(&mut text)?;
            man.render_options_section(&mut text)?;
            writeln!(out, ".SH \"DECMON {}\"", part.get_name().to_uppercase())?;
            let text = String::from_utf8_lossy(&text);
            text.lines()
                .try_for_each(|line| writeln!(out, "{}", if line.starts_with(".SH") { ".PP" } else { line }))?;
            writeln!(
                out,
                ".PP\n.nf\n{}\n.fi",
                part.get_after_help().map(ToString::to_string).unwrap_or_default().replace('-', "\\-")
            )?;
        }
        writeln!(out, ".SH \"EXIT STATUS\"\n0 if nothing is violated, 1 on a violation, 2 on an error.")
    };
    write_out(page).map(|()| Exit::Passed)
}
