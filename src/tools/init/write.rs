//! The text of a starter spec.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::listing;
use super::survey::{Column, FAULT_WORDS, FEW, Log};
use crate::error::{Error, Result};
use crate::source::input::Location;
use crate::source::time;
use crate::spec::{quote_name, quote_text};
use crate::text::{counted, inert, shorten};
use crate::units::Nanos;
use crate::value::Value;

/// A file with more topics than this gets a whole component only for those of the example.
const FEW_TOPICS: usize = 8;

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
    /// The first flag of each component that has one, as a formula names it, and the propositions of the example.
    flags: Vec<String>,
    example: Vec<String>,
    /// The guesses that have been explained, which are not again.
    explained: HashSet<String>,
    /// What the names of nearly all files start with.
    prefix: String,
    folder: PathBuf,
}

fn comment(indent: &str, text: &str) -> String {
    format!("{indent}# {}\n", inert(text))
}

/// An hour, or a week where rows are far apart.
fn max_gap(logs: &[Log]) -> Nanos {
    let slowest =
        logs.iter().filter_map(|log| log.length.0.checked_div(log.rows as i64 - 1)).max().map_or(Nanos::ZERO, Nanos);
    Nanos::HOUR.times(if slowest.times(4) > Nanos::HOUR { 24 * 7 } else { 1 })
}

fn tick<'a>(logs: impl Iterator<Item = &'a Log> + Clone) -> Option<Nanos> {
    let is_timed = logs.clone().any(|log| log.request.timed);
    // A topic that is written in one burst, such as the parameters at the start, has no pace.
    let is_topic = |log: &&Log| log.request.format.topic.is_some();
    let mut lengths: Vec<Nanos> = logs.clone().filter(is_topic).map(|log| log.length).collect();
    lengths.retain(|length| *length > Nanos::ZERO);
    lengths.sort_unstable();
    let usual_length = lengths.get(lengths.len() / 2).copied().unwrap_or_default();
    let paced = logs.filter(|log| !is_topic(log) || log.length.times(20) >= usual_length);
    is_timed.then(|| paced.filter_map(Log::tick).min().map_or(Nanos(100_000_000), round))
}

/// All that comes before the components.
fn opening(title: &str, left_out: &[(PathBuf, String)], folder: &Path, tick: Option<Nanos>, max_gap: Nanos) -> String {
    let mut text = comment("", &format!("{title}. Check each line that follows a guess."));
    text.extend(left_out.iter().map(|(path, why)| comment("", &format!("Left out {}: {why}", path.display()))));
    if folder != Path::new("") {
        text += "\n# Where the logs are. `decmon check SPEC DIR` reads another recording.\n";
        text += &format!("folder = {};\n", quote_text(&folder.to_string_lossy()));
    }
    text += &match tick {
        Some(tick) => format!("\n# Guess: about the period of the fastest log.\ntick = {tick};\n"),
        None => "\n# No log has times, so there is no `tick`: row k of each file is tick k.\n".to_owned(),
    };
    if max_gap > Nanos::HOUR {
        text += &format!("# Guess: rows are far apart, so a long silence is no fault.\nmax_gap = {max_gap};\n");
    }
    text
}

/// One component for each file, or for each clock of one, and nothing else.
pub fn draft(logs: &[Log], left_out: &[(PathBuf, String)]) -> Result<String> {
    let mut draft = Draft::new(logs);
    let max_gap = max_gap(logs);
    let folder = if draft.folder == Path::new("") { Path::new(".") } else { &draft.folder };
    let mut text = opening("A first spec from decmon's console", left_out, folder, tick(logs.iter()), max_gap);
    let are_topics_of_one = |a: &Log, b: &Log| a.path == b.path && a.request.format.topic.is_some();
    let mut first = None;
    for topics in logs.chunk_by(are_topics_of_one) {
        let Some(log) = topics.iter().max_by_key(|log| log.rows) else { continue };
        let is_one_clock_of_several = topics.len() < logs.iter().filter(|other| other.path == log.path).count();
        let column = log.columns.first().filter(|_| is_one_clock_of_several).map(|column| column.name.clone());
        let name = draft.fresh(0, &column.unwrap_or_else(|| stem(log, &draft.prefix)), "");
        let settings = settings(log, first.get_or_insert(log), max_gap, &mut draft.explained);
        text += &format!("\ncomponent {name} from {} {{\n{settings}{}}}\n", draft.glob(log), draft.database(log));
    }
    Ok(text)
}

pub fn spec(logs: &[Log], left_out: &[(PathBuf, String)]) -> Result<String> {
    let mut draft = Draft::new(logs);
    let max_gap = max_gap(logs);
    let parts = parts(logs);
    let examples = example_columns(&parts);
    let has_many_topics = |part: &Part| {
        parts.iter().filter(|other| other.log.path == part.log.path && other.log.request.format.topic.is_some()).count()
            > FEW_TOPICS
    };
    let is_example =
        |part: &Part| part.columns.iter().any(|column| examples.iter().any(|example| std::ptr::eq(*example, *column)));
    let (brief, full): (Vec<&Part>, Vec<&Part>) =
        parts.iter().partition(|part| has_many_topics(part) && !is_example(part));
    let first = full.first().map_or(&logs[0], |part| part.log);
    let mut components: String = full.iter().map(|part| draft.component(part, &examples, first, max_gap)).collect();
    if !brief.is_empty() {
        components +=
            "\n# The other topics. `decmon signals LOG` lists their fields, and `decmon replay LOG` plots them.\n";
        components.extend(brief.iter().map(|part| draft.mention(part)));
    }
    if draft.example.is_empty() {
        return Err(Error::new("no column of these logs has a value")
            .help("for a CAN log, check that the DBC is that of its bus"));
    }
    let tick = tick(full.iter().map(|part| part.log));
    let mut text = opening("A starter spec from `decmon init`", left_out, &draft.folder, tick, max_gap);
    text += &components;
    text += "\n# An example, which holds on these logs. Write your own rules in its place.\n";
    text += &format!("property example \"Signals stay as they were\" = G({});\n", draft.example.join(" & "));
    let cause = draft.flags.first().map_or("request", String::as_str);
    let effect = draft.flags.get(1).map_or("response", String::as_str);
    let deadline = tick.map_or("10".to_owned(), |tick| tick.times(10).to_string());
    Ok(text + &format!("# property responds = G({cause} -> F[0, {deadline}] {effect});\n"))
}

/// The largest of 1, 2 and 5 times a power of ten that is not much more than `period`.
fn round(period: Nanos) -> Nanos {
    let steps = (0..14).flat_map(|power| [1, 2, 5].map(|digit| digit * 10i64.pow(power)));
    Nanos(steps.take_while(|&step| step <= period.0.saturating_add(period.0 / 8)).last().unwrap_or(1))
}

fn file_name(log: &Log) -> String {
    log.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn without_prefix(log: &Log, prefix: &str) -> Option<String> {
    file_name(log).strip_prefix(prefix).filter(|rest| rest.starts_with(char::is_alphabetic)).map(str::to_owned)
}

/// What the names of nearly all files start with, up to a mark that a letter follows. It tells them nothing apart.
fn shared_prefix(logs: &[Log]) -> String {
    let is_shared = |prefix: &&str| {
        let rests: Vec<String> = logs.iter().filter_map(|log| without_prefix(log, prefix)).collect();
        4 * rests.len() >= 3 * logs.len() && rests.iter().any(|rest| *rest != rests[0])
    };
    let middle = file_name(&logs[logs.len() / 2]);
    let mut prefixes = middle.rmatch_indices(['_', '-', ' ']).map(|mark| &middle[..=mark.0]);
    prefixes.find(is_shared).unwrap_or("").to_owned()
}

fn stem(log: &Log, prefix: &str) -> String {
    let name = without_prefix(log, prefix).unwrap_or_else(|| file_name(log));
    name.trim_end_matches(".gz").rsplit_once('.').map_or(&*name, |split| split.0).to_owned()
}

fn parts(logs: &[Log]) -> Vec<Part<'_>> {
    let prefix = shared_prefix(logs);
    let name_of = |log: &Log| {
        // Each clock of a file is named after its first column.
        let shares_its_file = logs.iter().filter(|other| other.path == log.path).count() > 1;
        let column = log.columns.first().filter(|_| shares_its_file).map(|column| &column.name);
        identifier(log.request.format.topic.as_ref().or(column).unwrap_or(&stem(log, &prefix)))
    };
    let mut parts: Vec<Part> = Vec::new();
    for log in logs {
        let Some(database) = &log.request.database else {
            parts.push(Part { log, name: name_of(log), columns: log.columns.iter().collect() });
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

/// The liveliest column of each of two parts. The range of a flag or a constant makes a poor example, and text a worse.
fn example_columns<'a>(parts: &[Part<'a>]) -> Vec<&'a Column> {
    let variety = |column: &&Column| {
        let is_number = column.texts == 0;
        let is_modest = column.range.is_some_and(|range| range.1.abs() < 1e6);
        Reverse((is_number, column.values.len().min(if is_number { 3 } else { FEW + 1 }), is_modest))
    };
    let best = |part: &Part<'a>| {
        part.columns.iter().copied().filter(|column| column.is_usable() && steady(column).is_some()).min_by_key(variety)
    };
    let mut columns: Vec<&Column> = parts.iter().filter_map(best).collect();
    columns.sort_by_key(variety);
    columns.truncate(if columns.get(1).is_some_and(|second| second.texts > 0) { 1 } else { 2 });
    columns
}

/// A plain name made from any text.
fn identifier(text: &str) -> String {
    let words: Vec<String> =
        text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect();
    let name: String = words.join("_").chars().take(48).collect();
    if quote_name(&name) == name { name } else { format!("the_{}", name.replace(|c: char| !c.is_alphanumeric(), "_")) }
}

impl Draft {
    fn new(logs: &[Log]) -> Draft {
        let holds_all = |folder: &&Path| logs.iter().all(|log| log.path.starts_with(folder));
        let folder = logs[0].path.ancestors().skip(1).find(holds_all).unwrap_or(Path::new(""));
        Draft { folder: folder.to_owned(), prefix: shared_prefix(logs), ..Draft::default() }
    }

    fn database(&self, log: &Log) -> String {
        log.request.format.dbc.iter().map(|dbc| format!("    dbc = {};\n", self.path(Path::new(dbc)))).collect()
    }

    fn fresh(&mut self, kind: usize, name: &str, qualifier: &str) -> String {
        let candidates = [identifier(name), identifier(&format!("{qualifier}_{name}"))];
        let numbered = (2..).map(|number| format!("{}_{number}", identifier(name)));
        candidates.into_iter().chain(numbered).find(|name| self.taken[kind].insert(name.clone())).unwrap_or_default()
    }

    /// A path as the spec writes it: from its folder if it is in there.
    fn path(&self, path: &Path) -> String {
        quote_text(&path.strip_prefix(&self.folder).unwrap_or(path).to_string_lossy())
    }

    /// A log's path, with a star for the shared prefix where that finds only it. The spec then suits other recordings.
    fn glob(&self, log: &Log) -> String {
        let relative = log.path.strip_prefix(&self.folder).unwrap_or(&log.path);
        let Some(rest) = without_prefix(log, &self.prefix).filter(|_| !self.prefix.is_empty()) else {
            return self.path(&log.path);
        };
        let rest = self.prefix[self.prefix.len() - 1..].to_owned() + &rest;
        let glob = relative.with_file_name(format!("*{}", glob::Pattern::escape(&rest))).to_string_lossy().into_owned();
        let is_apt = Location::new(&self.folder, &glob).matches().len() == 1;
        if is_apt { quote_text(&glob) } else { self.path(&log.path) }
    }

    /// A component for a topic, as a comment of one line.
    fn mention(&mut self, part: &Part) -> String {
        let name = self.fresh(0, &part.name, "");
        let topic = part.log.request.format.topic.as_deref().unwrap_or("");
        let size = format!("{}, {}", counted(part.log.rows, "row"), counted(part.columns.len() as u64, "field"));
        comment(
            "",
            &format!("component {name} from {} {{ topic = {}; }}  # {size}", self.glob(part.log), quote_text(topic)),
        )
    }

    fn component(&mut self, part: &Part, examples: &[&Column], first: &Log, max_gap: Nanos) -> String {
        let log = part.log;
        let name = self.fresh(0, &part.name, "");
        let length = if log.request.timed {
            format!(" over {}", Nanos(log.length.0 / 1_000_000 * 1_000_000))
        } else {
            String::new()
        };
        let format = log.description.split(", time = ").next().unwrap_or("");
        let mut text = format!("\n{}", comment("", &format!("{format}; {}{length}", counted(log.rows, "row"))));
        text += &format!("component {name} from {} {{\n", self.glob(log));
        text.extend(log.request.format.topic.iter().map(|topic| format!("    topic = {};\n", quote_text(topic))));
        text += &settings(log, first, max_gap, &mut self.explained);
        text += &self.database(log);
        text.extend(listing::lines(&part.columns).iter().map(|line| comment("    ", line)));
        let usable = || part.columns.iter().filter(|column| column.is_usable());
        self.flags.extend(usable().find_map(|column| flag(column)).map(|test| format!("{name}::{test}")));
        if let Some(column) = usable().find(|column| examples.iter().any(|example| std::ptr::eq(*example, **column)))
            && let Some((suffix, expression)) = steady(column)
        {
            let prop = self.fresh(1, &format!("{}_{suffix}", shorten(&column.name, 30)), &name);
            text += &format!("    prop {prop} = {expression};\n");
            self.example.push(prop);
        }
        text + "}\n"
    }
}

fn settings(log: &Log, first: &Log, max_gap: Nanos, explained: &mut HashSet<String>) -> String {
    let (format, mut text) = (&log.request.format, String::new());
    let mut set = |guess: Option<String>, setting: String| {
        // Guesses that differ only in their figures are one.
        let is_new = |guess: &String| explained.insert(guess.split(": it starts").next().unwrap_or("").to_owned());
        text.extend(guess.filter(is_new).map(|guess| comment("    ", &format!("Guess: {guess}"))));
        text += &format!("    {setting};\n");
    };
    if format.j1939 == Some(true) {
        set(Some("far more frames match the DBC by their parameter group.".into()), "j1939 = true".into());
    }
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
    if !log.time.is_empty() && format.dbc.is_none() {
        set(
            log.unit_reason.as_ref().map(|reason| format!("{reason}.")),
            format!("time = {}", time::setting(&log.time)),
        );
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

/// The test for a column that switches between two values.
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

/// A name's ending, and a proposition that has held throughout the log and that another recording could break.
fn steady(column: &Column) -> Option<(&'static str, String)> {
    let name = quote_name(&column.name);
    if column.texts == 0 {
        let (low, high) = column.range.filter(|range| range.0.abs().max(range.1.abs()) < 1e15)?;
        return Some(("in_range", format!("{} <= {name} <= {}", Value::Number(low), Value::Number(high))));
    }
    let unseen: Vec<&str> =
        FAULT_WORDS.iter().zip(column.fault_words).filter(|word| !word.1).map(|word| *word.0).collect();
    (!unseen.is_empty()).then(|| ("calm", format!("not seen({name} ~ '(?i){}')", unseen.join("|"))))
}
