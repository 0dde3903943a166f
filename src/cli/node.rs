//! `decmon node`.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::args;
use super::stop;
use super::streams::{paint, print, say};
use crate::bus::{Bounds, Node};
use crate::error::{Error, Result};
use crate::logic::Verdict;
use crate::report::{Clock, Exit, words};
use crate::run::Setup;
use crate::source::input::Mode;
use crate::source::{Remark, RemarkKind};
use crate::spec::{ComponentId, Spec};
use crate::text::{counted, grouped, inert, suggest};

/// How often it looks for warnings, and for what it is waiting for.
const LOOK_EVERY: Duration = Duration::from_secs(1);
/// The incidents of a property that are printed. An observer has them all.
const PRINTED: u64 = 20;

pub fn run(args: &args::Node) -> Result<Exit> {
    let spec = Arc::new(Spec::load(&args.logs.spec, &args.constants.set)?);
    let here = components(&spec, &args.components)?;
    let address =
        args.bus.address()?.ok_or_else(|| Error::new("a node needs a bus").help("give --bus URL and --run NAME"))?;
    let mode = if args.follow { Mode::Live { from_end: args.from_end } } else { Mode::Recorded };
    let setup =
        Setup { strategy: args.strategy, ..Setup::new(spec.clone(), &args.logs.spec, args.logs.dir.as_deref(), mode) };
    let bounds = Bounds { age: args.keep_run.duration(), bytes: args.run_size << 20 };
    let stop = stop::flag(args.limit, false)?;
    let mut node = Node::open(&setup, here, !args.no_reference, address, bounds)?;
    let mut output =
        Output { spec: &spec, printed: vec![0; spec.properties.len()], remarks: Vec::new(), waiting_for: None };
    let mut looked = Instant::now();
    loop {
        if stop.load(Ordering::Relaxed) {
            node.stop();
        }
        let has_ended = node.step()?;
        output.verdicts(&mut node)?;
        if has_ended {
            output.remarks(&node);
            return output.summary(&node);
        }
        if looked.elapsed() >= LOOK_EVERY {
            looked = Instant::now();
            output.remarks(&node);
            output.waiting(&node);
        }
    }
}

fn components(spec: &Spec, names: &[String]) -> Result<Vec<ComponentId>> {
    let find = |name: &String| {
        let known = spec.components.iter().map(|component| component.name.as_str());
        let unknown = || {
            Error::new(format!("{} has no component `{name}`", spec.text.name)).help(suggest(name, "components", known))
        };
        spec.component_named(name).ok_or_else(unknown)
    };
    let mut all = names.iter().map(find).collect::<Result<Vec<_>>>()?;
    all.sort_unstable();
    all.dedup();
    Ok(all)
}

struct Output<'a> {
    spec: &'a Spec,
    /// By property.
    printed: Vec<u64>,
    remarks: Vec<Remark>,
    waiting_for: Option<String>,
}

impl Output<'_> {
    fn verdicts(&mut self, node: &mut Node) -> Result<()> {
        for (property, run) in node.take_news() {
            self.printed[property] += 1;
            if self.printed[property] <= PRINTED {
                let (grid, style) = node.clock();
                let name = &self.spec.properties[property].name;
                let at = Clock { grid, style }.at(run.first);
                let by = node.finder(property, run);
                let line = format!("{} {name} {} at {at}, found by {by}", words::glyph(run.verdict), run.verdict);
                print(&(paint(&std::io::stdout()).verdict(run.verdict, &line) + "\n"))?;
            }
        }
        Ok(())
    }

    /// Says each once, and when no node is lost any more.
    fn remarks(&mut self, node: &Node) {
        let (remarks, is_loss) = (node.remarks(), |remark: &Remark| remark.kind == RemarkKind::LostNode);
        if self.remarks.iter().any(is_loss) && !remarks.iter().any(is_loss) {
            self.remarks.retain(|remark| !is_loss(remark));
            say("note: every node that was lost is back");
        }
        for remark in remarks {
            let once = Remark { count: 1, ..remark.clone() };
            if !self.remarks.contains(&once) {
                say(format!("{}: {remark}", if remark.kind.is_note() { "note" } else { "warning" }));
                self.remarks.push(once);
            }
        }
    }

    fn waiting(&mut self, node: &Node) {
        let now = node.waiting_for();
        if let Some(what) = now.as_ref().filter(|_| now != self.waiting_for) {
            say(format!("note: waiting: {}", inert(what)));
        }
        self.waiting_for = now;
    }

    fn summary(&self, node: &Node) -> Result<Exit> {
        let (mut text, mut exit) = (String::new(), Exit::Passed);
        for finding in node.findings() {
            let state = match finding.first.map(|run| run.verdict) {
                Some(Verdict::Violated) => format!("violated, in {}", counted(finding.incidents, "incident")),
                Some(verdict) => verdict.to_string(),
                None if finding.has_started => format!("held so far, over {}", counted(finding.checked.0, "tick")),
                None => "never monitored, since a proposition had no value; an observer says which".to_owned(),
            };
            exit = exit.max(if finding.incidents > 0 { Exit::Violated } else { Exit::Passed });
            text += &format!("{}: {state}\n", inert(&self.spec.properties[finding.property].name));
        }
        let (ticks, rows, bytes) = node.totals();
        let sent = grouped(bytes.monitors + bytes.timekeeping);
        text += &format!("{} in {}; {sent} bytes sent to the nodes\n", counted(rows, "row"), counted(ticks, "tick"));
        print(&text).map(|()| exit)
    }
}
