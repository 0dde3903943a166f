//! `decmon check`.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, mpsc};

use rayon::iter::{ParallelBridge, ParallelIterator};

use super::args::{Check, ReportFormat};
use super::observe::Observer;
use super::stop;
use super::streams::{complain, paint, print, progress_bar, say, write_out};
use crate::error::{Error, Result};
use crate::report::{Exit, Report, html, json, junit, text};
use crate::run::{Engine, Plain, Setup, Sketcher, Tap};
use crate::source::input::Mode;
use crate::spec::Spec;
use crate::text::counted;

/// How many incidents of each property a JSON report lists.
const JSON_INCIDENTS: usize = 10_000;

/// What came of one recording. A live run that fails still has a report of what came before.
struct Checked {
    report: Option<Report>,
    error: Option<Error>,
}

pub fn run(args: &Check) -> Result<Exit> {
    if args.dirs.len() > 1 && (args.follow || args.events.is_some()) {
        return Err(Error::new("--follow and --events take one recording").help("run decmon once for each folder"));
    }
    let stop = if args.follow || args.bus.url.is_some() { stop::flag(args.limit, false)? } else { Arc::default() };
    let spec = Arc::new(Spec::load(&args.spec, &args.running.constants.set)?);
    let junit = args.format == ReportFormat::Junit;
    // A page starts with a table of all recordings, so it is written once they are checked.
    let mut kept = Vec::new();
    let mut publish = |dir: &Path, checked: Checked| {
        let exit = publish(args, dir, &checked);
        kept.extend((args.format == ReportFormat::Html).then(|| (dir.display().to_string(), checked)));
        exit
    };
    let exit = if args.dirs.len() > 1 {
        print(if junit { junit::OPENING } else { "" })?;
        many(args, &spec, &mut publish)?
    } else {
        let dir = args.dirs.first().map(|dir| dir.as_path());
        let checked = one(args, &spec, dir, &stop);
        print(if junit { junit::OPENING } else { "" })?;
        publish(dir.unwrap_or(&args.spec), checked)?
    };
    if !kept.is_empty() {
        let recordings = kept.iter().map(|(name, Checked { report, error })| html::Recording {
            name: name.clone(),
            report: report.as_ref(),
            error: error.as_ref().map(Error::to_string),
        });
        print(&html::page(&spec.text.name, &recordings.collect::<Vec<_>>(), args.strict))?;
    }
    print(if junit { junit::CLOSING } else { "" }).map(|()| exit)
}

fn one(args: &Check, spec: &Arc<Spec>, dir: Option<&Path>, stop: &AtomicBool) -> Checked {
    let mode = if args.follow { Mode::Live { from_end: args.from_end } } else { Mode::Recorded };
    let mut setup = Setup::new(spec.clone(), &args.spec, dir, mode);
    let listed = if args.format == ReportFormat::Json { JSON_INCIDENTS } else { setup.max_incidents };
    setup.budget = args.running.budget;
    setup.max_incidents = args.max_incidents.unwrap_or(listed);
    setup.news = args.follow || args.events.is_some();
    let run = || {
        args.bus.apply(&mut setup, args.strategy)?;
        let mut engine = Engine::open(setup)?;
        let is_live = args.follow || engine.setup.bus.is_some();
        let is_observed = is_live || args.fail_fast || args.events.is_some();
        let mut observer = is_observed.then(|| Observer::new(args, &engine.setup)).transpose()?;
        let mut figures = Vec::new();
        let ran = match (&mut observer, args.format) {
            (observer, ReportFormat::Html) => {
                let mut plain = Plain;
                let inner: &mut dyn Tap = if let Some(observer) = observer { observer } else { &mut plain };
                let mut sketcher = Sketcher::new(spec, inner);
                let ran = engine.run(&mut sketcher, stop);
                figures = sketcher.into_figures();
                ran
            }
            (Some(observer), _) => engine.run(observer, stop),
            (None, _) => engine.run(&mut Plain, stop),
        };
        let worth_reporting = ran.is_ok() || (is_live && engine.sampler.ticks() > 0);
        Ok(Checked {
            report: worth_reporting.then(|| Report::new(&engine, engine.setup.strategy).with_figures(figures)),
            error: ran.err().filter(|error| !error.is_closed_pipe()),
        })
    };
    run().unwrap_or_else(|error| Checked { report: None, error: Some(error) })
}

/// Prints the report of one recording, and its errors.
fn publish(args: &Check, dir: &Path, checked: &Checked) -> Result<Exit> {
    let recording = dir.display().to_string();
    let several = args.dirs.len() > 1;
    write_out(|out: &mut dyn Write| match (&checked.report, &checked.error, args.format) {
        (Some(report), _, ReportFormat::Text) => {
            write!(out, "{}{}", text::render(report, paint(&std::io::stdout())), if several { "\n" } else { "" })
        }
        (Some(report), _, ReportFormat::Json) => json::write(report, out),
        (Some(report), _, ReportFormat::Junit) => out.write_all(junit::suite(report, args.strict).as_bytes()),
        (None, Some(error), ReportFormat::Json) if several => json::write_failure(&recording, &error.to_string(), out),
        (None, Some(error), ReportFormat::Junit) => {
            out.write_all(junit::failed_suite(&recording, &error.to_string()).as_bytes())
        }
        _ => Ok(()),
    })?;
    let errors = checked
        .error
        .iter()
        .map(Error::to_string)
        .chain(checked.report.iter().flat_map(|report| report.errors(args.strict)));
    for error in errors {
        complain(&if several { format!("in {recording}: {error}") } else { error });
    }
    Ok(if checked.error.is_some() {
        Exit::Failed
    } else {
        checked.report.as_ref().map_or(Exit::Passed, |report| report.exit(args.strict))
    })
}

/// Checks recordings on all cores, and reports them in the order given.
fn many(args: &Check, spec: &Arc<Spec>, publish: &mut dyn FnMut(&Path, Checked) -> Result<Exit>) -> Result<Exit> {
    let bar = progress_bar(args.dirs.len() as u64, "recordings");
    let (sender, results) = mpsc::sync_channel(0);
    let mut exits = Vec::new();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let check = |(index, dir): (usize, &std::path::PathBuf)| {
                sender
                    .send((index, stacker::grow(16 << 20, || one(args, spec, Some(dir), &AtomicBool::new(false)))))
                    .ok()
            };
            args.dirs.iter().enumerate().par_bridge().try_for_each(check)
        });
        let mut early = BTreeMap::new();
        for (index, checked) in results {
            bar.inc(1);
            early.insert(index, checked);
            while let Some(checked) = early.remove(&exits.len()) {
                exits.push(bar.suspend(|| publish(&args.dirs[exits.len()], checked))?);
            }
        }
        Ok::<(), Error>(())
    })?;
    bar.finish_and_clear();
    let with = |exit| args.dirs.iter().zip(&exits).filter(move |pair| *pair.1 == exit).map(|pair| pair.0.display());
    let [passed, violated, failed] = [Exit::Passed, Exit::Violated, Exit::Failed].map(|exit| with(exit).count());
    let mut lines = vec![format!(
        "{}: {passed} passed, {violated} violated, {failed} in error",
        counted(exits.len() as u64, "recording")
    )];
    lines.extend(
        with(Exit::Violated)
            .map(|dir| format!("  violated  {dir}"))
            .chain(with(Exit::Failed).map(|dir| format!("  error     {dir}"))),
    );
    let summary = crate::text::inert_lines(&lines.join("\n"));
    if args.format == ReportFormat::Text {
        print(&(summary + "\n"))?
    } else {
        say(summary)
    }
    Ok(exits.into_iter().max().unwrap_or_default())
}
