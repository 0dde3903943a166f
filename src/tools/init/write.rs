//! The text of a starter spec.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::survey::{Column, FEW, Log};
use crate::error::{Error, Result};
use crate::source::RemarkKind;
use crate::spec::{quote_name, quote_text};
use crate::text::{counted, inert, shorten};
use crate::units::Nanos;
use crate::value::Value;

/// The most columns listed, and the most propositions written, for one component.
const MAX_LISTED: usize = 150;
const MAX_FLAGS: usize = 24;

/// A log, or the signals of one sender in a CAN log.
struct Part<'a> {
    log: &'a Log,
    name: String,
    columns: Vec<&'a Column>,
}

#[derive(Default)]
struct Draft {
    /// The names that are taken, among components and among propositions.
    taken: [HashSet<String>; 2],
    /// The first flag of each component that has one, and the propositions of the example.
    flags: Vec<String>,
    example: Vec<String>,
    periods: Vec<Nanos>,
    /// Some log has a column of numbers, which makes a better example than text does.
    has_numbers: bool,
    folder: PathBuf,
}

fn comment(indent: &str, text: &str) -> String {
    format!("{indent}# {}\n", inert(text))
}

pub fn spec(logs: &[Log], left_out: &[(PathBuf, String)]) -> Result<String> {
    let has_numbers = logs.iter().flat_map(|log| &log.columns).any(|column| column.is_usable() && column.texts == 0);
    let holds_all = |folder: &&Path| logs.iter().all(|log| log.path.starts_with(folder));
    let folder = logs[0].path.ancestors().skip(1).find(holds_all).unwrap_or(Path::new(""));
    let mut draft = Draft { has_numbers, folder: folder.to_owned(), ..Draft::default() };
    let slowest =
        logs.iter().filter_map(|log| log.length.0.checked_div(log.rows as i64 - 1)).max().map_or(Nanos::ZERO, Nanos);
    let max_gap = Nanos::HOUR.times(if slowest.times(4) > Nanos::HOUR { 24 * 7 } else { 1 });
    let components: String = parts(logs).iter().map(|part| draft.component(part, &logs[0], max_gap)).collect();
    if draft.example.is_empty() {
        return Err(Error::new("no column of these logs has a value")
            .help("for a CAN log, check that the DBC is that of its bus"));
    }
    let mut text = comment("", "A starter spec from `decmon init`. Check each line that follows a guess.");
    text.extend(left_out.iter().map(|(path, why)| comment("", &format!("Left out {}: {why}", path.display()))));
    if folder != Path::new("") {
        text += "\n# Where the logs are. `decmon check SPEC DIR` reads another recording.\n";
        text += &format!("folder = {};\n", quote_text(&folder.to_string_lossy()));
    }
    let tick =
        logs[0].request.timed.then(|| draft.periods.iter().min().map_or(Nanos(100_000_000), |&period| round(period)));
    text += &match tick {
        Some(tick) => format!("\n# Guess: about the period of the fastest signal below.\ntick = {tick};\n"),
        None => "\n# No log has times, so there is no `tick`: row k of each file is tick k.\n".to_owned(),
    };
    if max_gap > Nanos::HOUR {
        text += &format!("# Guess: rows are far apart, so a long silence is no fault.\nmax_gap = {max_gap};\n");
    }
    text += &components;
    text += "\n# An example, which holds on these logs. Write your own rules in its place.\n";
    text += &format!("property example \"Signals stay as they were\" = G({});\n", draft.example.join(" & "));
    let (cause, effect) =
        (draft.flags.first().map_or("request", String::as_str), draft.flags.get(1).map_or("response", String::as_str));
    let deadline = tick.map_or("10".to_owned(), |tick| tick.times(10).to_string());
    Ok(text + &format!("# property responds = G({cause} -> F[0, {deadline}] {effect});\n"))
}

/// The largest of 1, 2 and 5 times a power of ten that is not much more than `period`.
fn round(period: Nanos) -> Nanos {
    let steps = (3..14).flat_map(|power| [1, 2, 5].map(|digit| digit * 10i64.pow(power)));
    Nanos(steps.take_while(|&step| step <= period.0.saturating_add(period.0 / 8)).last().unwrap_or(1_000))
}

fn parts(logs: &[Log]) -> Vec<Part<'_>> {
    let stem = |log: &Log| {
        let name = log.path.file_name().unwrap_or_default().to_string_lossy();
        identifier(name.trim_end_matches(".gz").rsplit_once('.').map_or(&*name, |split| split.0))
    };
    // What all the names start with tells them nothing apart.
    let stems: Vec<String> = logs.iter().map(stem).collect();
    let ends = stems[0].match_indices('_').map(|found| found.0 + 1);
    let shared = |&end: &usize| {
        logs.len() > 1
            && stems.iter().all(|stem| {
                stem.strip_prefix(&stems[0][..end]).is_some_and(|rest| rest.starts_with(char::is_alphabetic))
            })
    };
    let common = ends.filter(shared).max().unwrap_or(0);
    let mut parts: Vec<Part> = Vec::new();
    for (log, stem) in logs.iter().zip(&stems) {
        let Some(database) = &log.request.database else {
            parts.push(Part { log, name: stem[common..].to_owned(), columns: log.columns.iter().collect() });
            continue;
        };
        for ((sender, _), column) in
            database.names().into_iter().zip(&log.columns).filter(|signal| signal.1.samples > 0)
        {
            match parts.iter_mut().find(|part| std::ptr::eq(part.log, log) && part.name == sender) {
                Some(part) => part.columns.push(column),
                None => parts.push(Part { log, name: sender, columns: vec![column] }),
            }
        }
    }
    parts
}

/// A plain name made from any text.
fn identifier(text: &str) -> String {
    let words: Vec<String> =
        text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect();
    let name: String = words.join("_").chars().take(48).collect();
    if quote_name(&name) == name { name } else { format!("the_{}", name.replace(|c: char| !c.is_alphanumeric(), "_")) }
}

impl Draft {
    fn fresh(&mut self, kind: usize, name: &str, qualifier: &str) -> String {
        let candidates = [identifier(name), identifier(&format!("{qualifier}_{name}"))];
        let numbered = (2..).map(|number| format!("{}_{number}", identifier(name)));
        candidates.into_iter().chain(numbered).find(|name| self.taken[kind].insert(name.clone())).unwrap_or_default()
    }

    /// A path as the spec writes it: from its folder if it is in there.
    fn path(&self, path: &Path) -> String {
        quote_text(&path.strip_prefix(&self.folder).unwrap_or(path).to_string_lossy())
    }

    fn component(&mut self, part: &Part, first: &Log, max_gap: Nanos) -> String {
        let (log, name) = (part.log, self.fresh(0, &part.name, ""));
        let length = if log.request.timed {
            format!(" over {}", Nanos(log.length.0 / 1_000_000 * 1_000_000))
        } else {
            String::new()
        };
        let mut text =
            format!("\n{}", comment("", &format!("{}; {}{length}", log.description, counted(log.rows, "row"))));
        text += &format!("component {name} from {} {{\n{}", self.path(&log.path), settings(log, first, max_gap));
        text.extend(log.request.format.dbc.iter().map(|dbc| format!("    dbc = {};\n", self.path(Path::new(dbc)))));
        let width = part
            .columns
            .iter()
            .take(MAX_LISTED)
            .map(|column| quote_name(&column.name).chars().count())
            .max()
            .unwrap_or(0)
            .min(40);
        for column in part.columns.iter().take(MAX_LISTED) {
            text += &comment("    ", &format!("{:width$}  {}", quote_name(&column.name), range(column)));
        }
        if part.columns.len() > MAX_LISTED {
            text += &comment("    ", &format!("and {} more", part.columns.len() - MAX_LISTED));
        }
        let usable = || part.columns.iter().filter(|column| column.is_usable());
        let flags = usable().filter_map(|column| Some((column, flag(column)?))).take(MAX_FLAGS);
        for (nth, (column, expression)) in flags.enumerate() {
            let prop = self.fresh(1, &column.name, &name);
            text += &format!("    prop {prop} = {expression};\n");
            self.flags.extend((nth == 0).then_some(prop));
            self.periods.extend(log.period(column));
        }
        let variety = |column: &&&Column| {
            (
                column.texts == 0,
                column.values.len().min(if column.texts == 0 { 3 } else { FEW + 1 }),
                column.range.is_some_and(|range| range.1.abs() < 1e6),
            )
        };
        if let Some(column) = usable()
            .rev()
            .max_by_key(variety)
            .filter(|column| self.example.len() < 2 && (column.texts == 0 || !self.has_numbers))
        {
            let (suffix, expression) = steady(column);
            let prop = self.fresh(1, &format!("{}_{suffix}", shorten(&column.name, 30)), &name);
            text += &format!("    prop {prop} = {expression};\n");
            self.example.push(prop);
            self.periods.extend(log.period(column).filter(|_| log.request.format.pattern.is_none()));
        }
        text + "}\n"
    }
}

fn settings(log: &Log, first: &Log, max_gap: Nanos) -> String {
    let (format, mut text) = (&log.request.format, String::new());
    let mut set = |guess: Option<String>, setting: String| {
        text.extend(guess.map(|guess| comment("    ", &format!("Guess: {guess}"))));
        text += &format!("    {setting};\n");
    };
    if let Some(pattern) = &format.pattern {
        set(
            Some("a stamp, then text. Each named group is a column.".into()),
            format!("pattern = {}", quote_text(pattern)),
        );
    }
    if let Some((names, values)) = format.names.as_ref().zip(format.values.as_ref()) {
        set(
            Some("one signal to a row.".into()),
            format!("names = {}; values = {}", quote_name(names), quote_name(values)),
        );
    }
    if let Some(time) = log.time_setting.as_ref().filter(|_| format.dbc.is_none()) {
        let reason = log
            .remarks
            .iter()
            .filter(|remark| remark.kind == RemarkKind::Assumed)
            .find_map(|remark| remark.message.split_once("`: "));
        set(reason.map(|reason| format!("{}.", reason.1)), format!("time = {time}"));
    }
    if let Some(time_format) = &format.time_format {
        set(
            Some("the digits are hours, minutes and seconds.".into()),
            format!("time_format = {}", quote_text(time_format)),
        );
    }
    if format.date_order.is_some() {
        set(Some("the dates could also be mdy or ymd.".into()), "date_order = dmy".into());
    }
    if log.request.timed {
        let (step, line) = log.longest_step;
        if let Some(line) = log.reset.or((step > max_gap).then_some(line)) {
            set(
                Some(format!("the time jumps at line {line}, by a reset or a stray stamp.")),
                "clock_jumps = continue".into(),
            );
        }
        if log.first - (first.first + first.length) > max_gap || first.first - log.first > max_gap {
            set(
                Some("it is on another clock than the first log, and starts with it.".into()),
                format!("offset = {}", first.first - log.first),
            );
        }
    }
    text.extend(
        log.remarks
            .iter()
            .filter(|remark| !remark.kind.is_note())
            .take(5)
            .map(|remark| comment("    ", &format!("Warning: {remark}"))),
    );
    text
}

fn literal(value: &Value) -> String {
    if let Value::Text(text) = value { quote_text(&shorten(text, 40)) } else { value.to_string() }
}

fn range(column: &Column) -> String {
    let values = |count| column.values.iter().take(count).map(literal).collect::<Vec<_>>().join(", ");
    match (column.values.len(), column.range) {
        (0, _) => "no values".to_owned(),
        (1, _) => format!("always {}", values(1)),
        (count, _) if count <= FEW && (column.texts > 0 || count == 2) => values(FEW),
        (_, Some((low, high))) if column.texts == 0 => format!("{} to {}", Value::Number(low), Value::Number(high)),
        _ => format!("text, such as {}", values(2)),
    }
}

/// The proposition for a column that switches between two values.
fn flag(column: &Column) -> Option<String> {
    let name = quote_name(&column.name);
    match &column.values[..] {
        [Value::Text(_), Value::Text(second)] if second.len() <= 40 && !second.contains(char::is_control) => {
            Some(format!("{name} == {}", quote_text(second)))
        }
        [_, _, ..] if column.texts == 0 && column.values.iter().all(|value| [0.0, 1.0].contains(&value.number())) => {
            Some(name).filter(|_| column.range == Some((0.0, 1.0)))
        }
        [a, b]
            if column.texts == 0
                && column.samples > 4
                && a.number() * b.number() == 0.0
                && (a.number() + b.number()).abs() < 256.0 =>
        {
            Some(name)
        }
        _ => None,
    }
}

/// A name's ending and a proposition that has held throughout the log.
fn steady(column: &Column) -> (&'static str, String) {
    let name = quote_name(&column.name);
    match column.range.filter(|range| column.texts == 0 && range.0.is_finite() && range.1.is_finite()) {
        Some((low, high)) => ("in_range", format!("{} <= {name} <= {}", Value::Number(low), Value::Number(high))),
        None => ("calm", format!("not seen({name} ~ 'the words of a fault')")),
    }
}
