//! Opens the logs that a spec names.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

use super::timed_log::TimedLog;
use crate::error::{Error, Result};
use crate::source::input::{Location, Mode, Pipes};
use crate::source::{self, Catalogues, Database, Log, Request, Want};
use crate::spec::expr::{Comparison, Expr, Kind, Memory};
use crate::spec::settings::Time;
use crate::spec::{Column, ColumnId, ComponentId, Diagnostic, Spec};
use crate::units::Nanos;
use crate::value::Value;

/// Where the logs of a spec are, and how to read them.
#[derive(Clone)]
pub struct Logs {
    /// The folder that the command names.
    pub named: Option<PathBuf>,
    /// A DBC that is not with the logs is looked for here.
    pub spec_folder: PathBuf,
    pub mode: Mode,
    pub pipes: Pipes,
    /// Keep the text that is read, for the console to show.
    pub keep_text: bool,
    /// The instant of any tick of another run, so that the ticks of both fall together.
    pub phase: Option<Nanos>,
}

impl Logs {
    /// The folder that a spec's paths are relative to.
    pub fn folder(&self, spec: &Spec) -> PathBuf {
        // `decmon init logs > specs/car.dmon` cannot know where its output is saved.
        let beside_spec = self.spec_folder.join(&spec.folder);
        let as_written = PathBuf::from(&spec.folder);
        self.named.clone().unwrap_or(if !beside_spec.exists() && as_written.is_dir() {
            as_written
        } else {
            beside_spec
        })
    }
}

/// Every file that a spec reads, but for standard input.
pub fn locations(spec: &Spec, logs: &Logs) -> Vec<Location> {
    locations_of(spec, logs, &spec.priority())
}

pub fn locations_of(spec: &Spec, logs: &Logs, components: &[ComponentId]) -> Vec<Location> {
    let folder = logs.folder(spec);
    let all = components.iter().map(|id| Location::new(&folder, &spec.components[id.0].path));
    all.filter(|location| !location.is_stdin()).collect()
}

/// Each log and way of reading it, with the components that read it so.
pub fn groups(spec: &Spec, logs: &Logs) -> Vec<(Location, Vec<ComponentId>)> {
    let folder = logs.folder(spec);
    let mut groups: Vec<(Location, Option<PathBuf>, Vec<ComponentId>)> = Vec::new();
    for (id, component) in spec.priority().into_iter().zip(&spec.components) {
        let location = Location::new(&folder, &component.path);
        let file =
            location.find().ok().flatten().and_then(|path| path.canonicalize().ok()).filter(|_| !location.is_stdin());
        let alike = |group: &&mut (Location, Option<PathBuf>, Vec<ComponentId>)| {
            (group.0 == location || (file.is_some() && group.1 == file))
                && spec.components[group.2[0].0].format == component.format
        };
        match groups.iter_mut().find(alike) {
            Some(group) => group.2.push(id),
            None => groups.push((location, file, vec![id])),
        }
    }
    groups.into_iter().map(|(location, _, components)| (location, components)).collect()
}

/// One source for each of the [`groups`] that has one of these components.
pub fn sources(spec: &Spec, logs: &Logs, wanted: &[ComponentId]) -> Result<Vec<TimedLog>> {
    check_folder(spec, logs, wanted)?;
    let (mut sources, mut problems, mut shared) = (Vec::new(), Vec::new(), Shared::default());
    for (location, mut components) in groups(spec, logs) {
        components.retain(|id| wanted.contains(id));
        let Some(span) = components.first().map(|id| spec.components[id.0].path_span) else { continue };
        match open(spec, logs, &location, components, &mut shared) {
            Ok(source) => sources.push(source),
            Err(error) => problems.push(match error.parts() {
                (what, Some(cure)) => Diagnostic::new(span, what).help(cure),
                (what, None) => Diagnostic::new(span, what),
            }),
        }
    }
    spec.text.reject(problems).map(|()| sources)
}

fn check_folder(spec: &Spec, logs: &Logs, components: &[ComponentId]) -> Result<()> {
    let (folder, help) = (logs.folder(spec), "after the spec, name the folder that holds its logs");
    let files = locations_of(spec, logs, components);
    let within = |location: &Location| {
        std::path::absolute(folder.join(".")).is_ok_and(|folder| location.literal().starts_with(folder))
    };
    if logs.named.is_some()
        && !files.is_empty()
        && files.iter().all(|location| location.is_absolute() && !within(location))
    {
        let error =
            Error::new(format!("no log would be read from {}, since the spec's paths are absolute", folder.display()));
        return Err(
            error.help("make them relative, and give their folder on the command line or with `folder = \"…\";`")
        );
    }
    match folder.join(".").metadata() {
        _ if logs.mode.is_live() || files.iter().all(Location::is_absolute) => Ok(()),
        _ if folder.is_file() => Err(Error::new(format!("{} is a file, not a folder", folder.display())).help(help)),
        Err(cause) => Err(Error::io("open the folder", &folder, &cause).help(help)),
        Ok(_) => Ok(()),
    }
}

/// What several components may need, and is read once.
#[derive(Default)]
pub struct Shared {
    databases: HashMap<String, Arc<Database>>,
    catalogues: Catalogues,
}

fn request(spec: &Spec, logs: &Logs, component: ComponentId, wants: Vec<Want>, shared: &mut Shared) -> Result<Request> {
    let format = spec.components[component.0].format.clone();
    let databases = &mut shared.databases;
    let mut database = None;
    if let Some(name) = &format.dbc {
        if !databases.contains_key(name) {
            let with_logs = Location::new(&logs.folder(spec), name);
            let with_spec = Location::new(&logs.spec_folder, name);
            let path = with_logs.find()?.or(with_spec.find()?).ok_or_else(|| with_logs.missing())?;
            databases.insert(name.clone(), Arc::new(Database::load(&path)?));
        }
        database = databases.get(name).cloned();
    }
    let timed = spec.timing.tick.is_some();
    let patience = spec.timing.patience.duration();
    Ok(Request { format, wants, database, timed, patience, keep_text: logs.keep_text, ..Request::default() })
}

/// A component's log, for rows that need not be in order of time. With stamps on arrival, they are only numbered.
pub fn any_order(
    spec: &Spec,
    logs: &Logs,
    location: &Location,
    component: ComponentId,
    wants: Vec<Want>,
    shared: &mut Shared,
) -> Result<Log> {
    let mut request = Request { any_order: true, ..request(spec, logs, component, wants, shared)? };
    request.timed &= request.format.time.take_if(|time| *time == Time::Arrival).is_none();
    source::open(location, request, logs.mode, &logs.pipes, &mut shared.catalogues)
}

fn open(
    spec: &Spec,
    logs: &Logs,
    location: &Location,
    components: Vec<ComponentId>,
    shared: &mut Shared,
) -> Result<TimedLog> {
    let format = &spec.components[components[0].0].format;
    if format.time == Some(Time::Arrival) && !logs.mode.is_live() {
        let error = Error::new("`time = arrival` needs a log that is being written");
        return Err(error
            .help("use `decmon watch` or `decmon check --follow`; or leave out `tick` and `time` to go row by row"));
    }
    let own = spec.columns.iter().enumerate().filter(|(_, column)| components.contains(&column.component));
    let want = |(at, column): (usize, &Column)| Want {
        name: column.name.clone(),
        column: ColumnId(at),
        kind: column.kind,
        texts: texts_of(spec, ColumnId(at)),
    };
    let request = request(spec, logs, components[0], own.map(want).collect(), shared)?;
    let log = source::open(location, request, logs.mode, &logs.pipes, &mut shared.catalogues)?;
    Ok(TimedLog::new(log, components, spec.timing, logs.mode.is_live()))
}

/// The strings that a column is tested to be equal to.
fn texts_of(spec: &Spec, column: ColumnId) -> Vec<String> {
    fn is_column(expr: &Expr, column: ColumnId) -> bool {
        match expr {
            Expr::Named(_, named) => is_column(named, column),
            Expr::Memory(call) if matches!(call.function, Memory::Prev | Memory::Ago(_) | Memory::At) => {
                call.operands.last().is_some_and(|value| is_column(value, column))
            }
            _ => matches!(expr, Expr::Column(other) if *other == column),
        }
    }
    let mut texts = BTreeSet::new();
    for prop in
        spec.props.iter().filter(|prop| spec.columns[column.0].kind == Kind::Text && prop.columns.contains(&column))
    {
        prop.expr.walk(&mut |expr| {
            if let Expr::Compare(Comparison::Equal | Comparison::Unequal, a, b) = expr
                && let (Expr::Const(Value::Text(text)), other) | (other, Expr::Const(Value::Text(text))) = (&**a, &**b)
                && is_column(other, column)
            {
                texts.insert(text.to_string());
            }
        });
    }
    texts.into_iter().collect()
}
