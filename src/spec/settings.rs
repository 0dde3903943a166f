//! The `key = value;` settings of a spec and of its components.

use encoding_rs::Encoding;

use super::Diagnostic;
use super::ast::{Setting, Term};
use crate::text::suggest;
use crate::units::{Nanos, Unit};
use crate::value::Value;

/// How the whole spec keeps time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    /// With none, row k of each file is tick k.
    pub tick: Option<Nanos>,
    pub max_gap: Nanos,
    pub patience: Nanos,
    /// Live, ticks go on by wall time while every file is silent.
    pub wall_clock: bool,
}

impl Default for Timing {
    fn default() -> Timing {
        Timing { tick: None, max_gap: Nanos::HOUR, patience: Nanos::SECOND.times(2), wall_clock: false }
    }
}

/// How a component's log is read. What is `None` is detected.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Format {
    pub syntax: Option<Syntax>,
    pub encoding: Option<&'static Encoding>,
    pub separator: Option<u8>,
    pub decimal: Option<u8>,
    pub header: Option<Header>,
    pub pattern: Option<String>,
    pub names: Option<String>,
    pub values: Option<String>,
    pub dbc: Option<String>,
    pub bus: Option<String>,
    /// Whether frames are matched by their parameter groups, and the only source address to read.
    pub j1939: Option<bool>,
    pub sender: Option<u8>,
    /// In a binary log, what the names of columns are relative to.
    pub topic: Option<String>,
    pub time: Option<Time>,
    pub time_format: Option<String>,
    pub date_order: Option<DateOrder>,
    /// How far local times are ahead of UTC.
    pub zone: Nanos,
    pub offset: Nanos,
    /// How far back a row may step and still take the time of those before it.
    pub max_step_back: Option<Nanos>,
    /// A recording goes on after a stray stamp or a reset, as a live run does.
    pub survive_jumps: bool,
    /// The files that the path matches are one log, in natural order.
    pub is_series: bool,
    /// The speed of a serial port.
    pub baud: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Table,
    Json,
    Logfmt,
    Candump,
    Asc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Header {
    None,
    Line(u64),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Time {
    /// The wall time at which a row is read.
    Arrival,
    /// Rows have no stamps, and come at this pace.
    Period(Nanos),
    /// The sum of these columns.
    Columns(Vec<(String, Option<Unit>)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

/// Each key, and values that it takes.
const SPEC_KEYS: [(&str, &str); 5] = [
    ("tick", "100ms"),
    ("folder", "\"logs/monday\""),
    ("max_gap", "1h"),
    ("patience", "2s"),
    ("wall_clock", "true | false"),
];

const COMPONENT_KEYS: [(&str, &str); 23] = [
    ("time", "timestamp | stamp in ms | date + clock | sec in s + usec in us | arrival"),
    ("period", "500ms"),
    ("series", "true | false"),
    ("baud", "115200"),
    ("offset", "250ms | -1.5s"),
    ("pattern", r"'^(?<time>\S+) (?<text>.*)'"),
    ("names", "name"),
    ("values", "value"),
    ("dbc", "\"car.dbc\""),
    ("bus", "\"can0\" | 1"),
    ("j1939", "true | false"),
    ("sender", "0 | 0xF9"),
    ("topic", "\"vehicle_status\""),
    ("format", "table | json | logfmt | candump | asc"),
    ("encoding", "\"utf-8\" | \"utf-16le\" | \"windows-1252\""),
    ("separator", r#""," | ";" | "\t" | "|" | " ""#),
    ("decimal", r#""." | ",""#),
    ("header", "3 | none"),
    ("time_format", "\"%d.%m.%Y %H:%M:%S%.f\""),
    ("date_order", "dmy | mdy | ymd"),
    ("zone", "\"+02:00\" | \"UTC\""),
    ("max_step_back", "1s"),
    ("clock_jumps", "stop | continue"),
];

/// The settings of the whole spec: its timing, and the folder of its logs.
pub fn general(settings: &[&Setting], problems: &mut Vec<Diagnostic>) -> (Timing, String) {
    let (mut timing, mut folder) = (Timing::default(), String::new());
    apply(settings, &SPEC_KEYS, problems, |key, value| {
        match (key, value) {
            ("tick", [Term::Duration(tick)]) if tick.0 > 0 => timing.tick = Some(*tick),
            ("max_gap", [Term::Duration(gap)]) if gap.0 > 0 => timing.max_gap = *gap,
            ("patience", [Term::Duration(patience)]) if patience.0 >= 0 => timing.patience = *patience,
            ("folder", [Term::Text(path)]) => folder.clone_from(path),
            ("wall_clock", [Term::Bool(on)]) => timing.wall_clock = *on,
            _ => return None,
        }
        Some(())
    });
    (timing, folder)
}

pub fn format(settings: &[&Setting], timing: &Timing, problems: &mut Vec<Diagnostic>) -> Format {
    let mut format = Format::default();
    apply(settings, &COMPONENT_KEYS, problems, |key, value| format.set(key, value));
    for setting in settings {
        let mut reject = |message: String, help| problems.push(Diagnostic::new(setting.value.1, message).help(help));
        match setting.key.text.as_str() {
            "pattern" => match format.pattern.as_deref().map(super::expr::regex) {
                Some(Err(message)) => reject(message, "the syntax is that of Rust's regex crate"),
                Some(Ok(regex)) if regex.capture_names().flatten().next().is_none() => {
                    reject("this pattern has no named group".into(), "its groups are the columns: `(?<speed>\\d+)`");
                }
                _ if format.dbc.is_some() || format.syntax.is_some() => {
                    reject("a log is read by `pattern`, or by `format` or `dbc`, not both".into(), "remove one");
                }
                _ => {}
            },
            "names" | "values" if format.names.is_some() != format.values.is_some() => {
                reject("`names` and `values` go together".into(), "write `names = name; values = value;`");
            }
            "period" if settings.iter().any(|other| other.key.text == "time") => {
                reject("a log is timed by `time` or by `period`, not both".into(), "remove one");
            }
            key @ ("time" | "offset" | "period") if timing.tick.is_none() => {
                reject(
                    format!("`{key}` needs a tick"),
                    "set one, such as `tick = 100ms;`; without it, row k is tick k",
                );
            }
            _ => {}
        }
    }
    format
}

impl Format {
    fn set(&mut self, key: &str, value: &[Term]) -> Option<()> {
        let word = match value {
            [Term::Name(name, None)] => Some(name.text.as_str()),
            [Term::Text(text) | Term::Number(text)] => Some(text.as_str()),
            _ => None,
        };
        match (key, value, word) {
            ("time", [Term::Name(name, None)], Some("arrival")) if !name.quoted => self.time = Some(Time::Arrival),
            ("time", ..) => self.time = Some(Time::Columns(value.iter().map(time_column).collect::<Option<_>>()?)),
            ("period", [Term::Duration(period)], _) if period.0 > 0 => self.time = Some(Time::Period(*period)),
            ("series", [Term::Bool(on)], _) => self.is_series = *on,
            ("baud", _, Some(rate)) => self.baud = Some(rate.parse().ok().filter(|&rate| rate > 0)?),
            ("offset", [Term::Duration(offset)], _) => self.offset = *offset,
            ("max_step_back", [Term::Duration(step)], _) if step.0 >= 0 => self.max_step_back = Some(*step),
            ("zone", [Term::Duration(zone)], _) => self.zone = *zone,
            ("zone", _, Some(zone)) => self.zone = parse_zone(zone)?,
            ("pattern", [Term::Text(pattern)], _) => self.pattern = Some(pattern.clone()),
            ("names", _, Some(column)) => self.names = Some(column.into()),
            ("values", _, Some(column)) => self.values = Some(column.into()),
            ("dbc", _, Some(path)) => self.dbc = Some(path.into()),
            ("j1939", [Term::Bool(on)], _) => self.j1939 = Some(*on),
            ("sender", _, Some(address)) => {
                self.sender = Some(Value::parse(address.as_bytes())?.integer()?.try_into().ok()?)
            }
            ("topic", _, Some(topic)) => self.topic = Some(topic.into()),
            ("bus", _, Some(bus)) => self.bus = Some(bus.into()),
            ("time_format", [Term::Text(format)], _) => self.time_format = Some(format.clone()),
            ("encoding", _, Some(label)) => self.encoding = Some(Encoding::for_label_no_replacement(label.as_bytes())?),
            ("format", _, Some("table" | "csv")) => self.syntax = Some(Syntax::Table),
            ("format", _, Some("json")) => self.syntax = Some(Syntax::Json),
            ("format", _, Some("logfmt")) => self.syntax = Some(Syntax::Logfmt),
            ("format", _, Some("candump")) => self.syntax = Some(Syntax::Candump),
            ("format", _, Some("asc")) => self.syntax = Some(Syntax::Asc),
            ("separator", _, Some("tab" | r"\t")) => self.separator = Some(b'\t'),
            ("separator", _, Some(mark)) if mark.len() == 1 && !"\"\r\n".contains(mark) => {
                self.separator = mark.bytes().next()
            }
            ("decimal", _, Some(mark @ ("." | ","))) => self.decimal = mark.bytes().next(),
            ("header", _, Some("none")) => self.header = Some(Header::None),
            ("header", _, Some(line)) => self.header = Some(Header::Line(line.parse().ok().filter(|&line| line > 0)?)),
            ("date_order", _, Some("dmy")) => self.date_order = Some(DateOrder::Dmy),
            ("date_order", _, Some("mdy")) => self.date_order = Some(DateOrder::Mdy),
            ("date_order", _, Some("ymd")) => self.date_order = Some(DateOrder::Ymd),
            ("clock_jumps", _, Some(choice @ ("stop" | "continue"))) => self.survive_jumps = choice == "continue",
            _ => return None,
        }
        Some(())
    }
}

fn time_column(term: &Term) -> Option<(String, Option<Unit>)> {
    match term {
        Term::Name(name, Some(unit)) => Some((name.text.clone(), Some(Unit::parse(&unit.text)?))),
        Term::Name(name, None) => Some((name.text.clone(), None)),
        Term::Text(name) => Some((name.clone(), None)),
        _ => None,
    }
}

/// Reads `Z`, `UTC`, `+02`, `+0200`, `+02:00` or `GMT+2` as the time by which it is ahead of UTC.
pub fn parse_zone(text: &str) -> Option<Nanos> {
    let offset = ["Z", "z", "UTC", "GMT"].iter().find_map(|name| text.strip_prefix(name)).unwrap_or(text);
    let Some(digits) = offset.strip_prefix(['+', '-']) else {
        return (offset.is_empty() && !text.is_empty()).then_some(Nanos::ZERO);
    };
    let (hours, minutes) =
        digits.split_once(':').or(digits.split_at_checked(2).filter(|_| digits.len() == 4)).unwrap_or((digits, "0"));
    let hours = hours.parse::<u8>().ok().filter(|&h| h < 24)?;
    let minutes = minutes.parse::<u8>().ok().filter(|&m| m < 60)?;
    let size = Nanos::SECOND.times(u64::from(hours) * 3_600 + u64::from(minutes) * 60);
    Some(if offset.starts_with('-') { Nanos::ZERO - size } else { size })
}

/// Hands each setting to `set`, which gives `None` for a value that it does not take.
fn apply(
    settings: &[&Setting],
    keys: &[(&str, &str)],
    problems: &mut Vec<Diagnostic>,
    mut set: impl FnMut(&str, &[Term]) -> Option<()>,
) {
    let mut seen = std::collections::HashMap::new();
    for Setting { key, value } in settings {
        let name = key.text.as_str();
        let among = |keys: &[(&str, &str)]| keys.iter().any(|known| known.0 == name);
        let Some((_, examples)) = keys.iter().find(|known| known.0 == name) else {
            let help = match (among(&SPEC_KEYS), among(&COMPONENT_KEYS)) {
                (true, _) => "it is a setting of the whole spec: move it out of the component".to_owned(),
                (_, true) => "it is a setting of a component: move it into one".to_owned(),
                _ => suggest(name, "settings", keys.iter().map(|known| known.0)),
            };
            problems.push(Diagnostic::new(key.span, format!("unknown setting `{name}`")).help(help));
            continue;
        };
        if let Some(first) = seen.insert(name, key.span) {
            problems.push(
                Diagnostic::new(key.span, format!("`{name}` is set twice"))
                    .other(first, "first here")
                    .help("remove one"),
            );
        } else if set(name, &value.0).is_none() {
            let examples: Vec<String> = examples.split(" | ").map(|example| format!("`{name} = {example};`")).collect();
            let problem = Diagnostic::new(value.1, format!("`{name}` cannot have this value"));
            problems.push(problem.help(format!("for example {}", examples.join(" or "))));
        }
    }
}
