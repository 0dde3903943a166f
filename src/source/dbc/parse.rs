//! From the statements of a DBC to its messages. Those that say nothing about decoding are passed over.

use std::io::Read;
use std::ops::RangeInclusive;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::database::{Database, EXTENDED, Encoding, Message, Signal};
use super::statements::{Statement, statements};
use crate::error::{Error, Result};
use crate::source::encoding::decode;
use crate::text::excerpt;
use crate::value::Value;

const MAX_BYTES: u64 = 16 << 20;
/// Vector's tools keep signals that belong to no frame in a message of this name.
const UNASSIGNED: &str = "VECTOR__INDEPENDENT_SIG_MSG";

type Labels = FxHashMap<i64, Value>;

impl Database {
    pub fn load(path: &Path) -> Result<Database> {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        read.map_err(|cause| {
            Error::io("read", path, &cause).help("`dbc` is a path, relative to the logs or the spec")
        })?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(Error::new(format!("{} is larger than a DBC may be (16 MiB)", path.display())));
        }
        let text = match encoding_rs::Encoding::for_bom(&bytes) {
            Some((encoding, _)) => encoding.decode(&bytes).0,
            None => decode(&bytes),
        };
        Database::parse(&path.display().to_string(), &text)
    }

    pub fn parse(file: &str, text: &str) -> Result<Database> {
        let mut draft = Draft::default();
        let all = statements(text);
        // Whatever their order in the file, messages come before what refers to them, and renaming comes last.
        let stage = |statement: &Statement| match statement.keyword() {
            "VAL_" | "SIG_VALTYPE_" | "SG_MUL_VAL_" => 1,
            "BA_" => 2,
            _ => 0,
        };
        for statement in (0..3).flat_map(|now| all.iter().filter(move |statement| stage(statement) == now)) {
            if draft.take(statement).is_none() {
                let what = format!("this is not valid DBC: {}", excerpt(statement.text.trim().as_bytes()));
                return Err(Error::at(file, statement.line, what).help("mend or remove the line"));
            }
        }
        draft.messages.retain(|message| message.short_name != UNASSIGNED);
        if draft.messages.is_empty() {
            return Err(
                Error::new(format!("{file} defines no message")).help("a DBC has a `BO_` line for each message")
            );
        }
        Ok(Database { messages: draft.messages, is_j1939: draft.is_j1939 })
    }
}

#[derive(Default)]
struct Draft {
    messages: Vec<Message>,
    /// By identifier, which a DBC may give to several.
    places: FxHashMap<u32, Vec<usize>>,
    tables: FxHashMap<String, Labels>,
    /// Of the latest message: its switch, and the signals that came before that, with their values of it.
    switch: Option<usize>,
    waiting: Vec<(usize, i128)>,
    is_j1939: bool,
    /// The value of the attribute `VFrameFormat` that marks a message as J1939.
    j1939_format: Option<usize>,
}

/// An identifier above 11 bits is extended, also where bit 31 does not say so.
fn identifier(word: &str) -> Option<u32> {
    let id: u32 = word.parse().ok()?;
    Some(if id > 0x7ff { id & 0x1fff_ffff | EXTENDED } else { id })
}

fn string(token: &str) -> Option<String> {
    Some(token.strip_prefix('"')?.replace("\\\"", "\"").trim().to_owned())
}

/// Names of nodes, which may be none.
fn are_names(tokens: &[&str]) -> bool {
    tokens.iter().all(|token| !matches!(*token, ":" | "|" | "@"))
}

/// Values are compared by their bits, so those of 64 may be written with or without a sign.
fn labels(tokens: &[&str]) -> Option<Labels> {
    let value = |word: &str| word.parse::<i128>().ok().or_else(|| Some(word.parse::<f64>().ok()? as i128));
    let entry = |pair: &[&str]| Some((value(pair[0])? as i64, Value::Text(string(pair.get(1)?)?.into())));
    tokens.chunks(2).map(entry).collect()
}

/// Such as `1-1, 3-5`.
fn ranges(tokens: &[&str]) -> Option<Vec<RangeInclusive<i128>>> {
    let range = |text: &str| text.split_once('-').and_then(|(low, high)| Some(low.parse().ok()?..=high.parse().ok()?));
    tokens.concat().split(',').map(range).collect()
}

fn decimal_scale(factor: f64, offset: f64) -> (f64, f64, f64) {
    let mut scaled = (0..=12)
        .map(|power| 10f64.powi(power))
        .map(|divisor| ((factor * divisor).round(), (offset * divisor).round(), divisor));
    scaled.find(|&(f, o, divisor)| (f / divisor, o / divisor) == (factor, offset)).unwrap_or((factor, offset, 1.0))
}

impl Draft {
    /// Gives `None` for a statement that is not valid.
    fn take(&mut self, statement: &Statement) -> Option<()> {
        let tokens = match statement.keyword() {
            "CM_" => return Some(()),
            _ if !statement.is_known() => {
                return statement.text.trim().trim_matches([';', '\0', '\x1a']).is_empty().then_some(());
            }
            _ => statement.tokens(),
        };
        tokens.split(|token| *token == ";").try_for_each(|tokens| self.take_tokens(tokens))
    }

    fn take_tokens(&mut self, tokens: &[&str]) -> Option<()> {
        match *tokens {
            ["BO_", id, name, ":", length, ref senders @ ..] if are_names(senders) => {
                let id = identifier(id)?;
                let name = name.to_owned();
                let sender = senders.first().filter(|sender| !sender.starts_with("Vector__")).map(ToString::to_string);
                self.places.entry(id).or_default().push(self.messages.len());
                self.messages.push(Message {
                    id,
                    short_name: name.clone(),
                    name,
                    sender,
                    length: length.parse().unwrap_or(8),
                    signals: Vec::new(),
                });
                self.switch = None;
                self.waiting = Vec::new();
            }
            ["SG_", name, ":", ref layout @ ..] => self.add_signal(name, "", layout)?,
            ["SG_", name, role, ":", ref layout @ ..] => self.add_signal(name, role, layout)?,
            ["VAL_TABLE_", name, ref entries @ ..] => drop(self.tables.insert(name.to_owned(), labels(entries)?)),
            // That of an environment variable has no message.
            ["VAL_", first, ..] if first.parse::<u32>().is_err() => {}
            ["VAL_", id, name, ref entries @ ..] => {
                let labels = if let [table] = entries { self.tables.get(*table)?.clone() } else { labels(entries)? };
                self.change(id, name, |message, at| message.signals[at].labels.clone_from(&labels))?;
            }
            ["SIG_VALTYPE_", _, _, .., "0"] => {}
            ["SIG_VALTYPE_", id, name, .., "1" | "2"] => {
                self.change(id, name, |message, at| message.signals[at].encoding = Encoding::Float)?;
            }
            ["SG_MUL_VAL_", id, name, switch, ref values @ ..] => {
                let values = ranges(values)?;
                self.change(id, name, |message, at| {
                    message.signals[at].selector = message.place(switch).map(|switch| (switch, values.clone()));
                    message.signals[at].lacks_its_switch = message.signals[at].selector.is_none();
                })?;
            }
            ["BA_", "\"SystemSignalLongSymbol", "SG_", id, short, long] => {
                let long = string(long)?;
                self.change(id, short, |message, at| message.signals[at].name.clone_from(&long))?;
            }
            ["BA_", "\"SystemMessageLongSymbol", "BO_", id, long] => {
                for &place in self.places.get(&identifier(id)?).into_iter().flatten() {
                    self.messages[place].name = string(long)?;
                }
            }
            ["BA_" | "BA_DEF_DEF_", "\"ProtocolType" | "\"VFrameFormat", value] => {
                self.is_j1939 |= value.starts_with("\"J1939")
            }
            ["BA_DEF_", "BO_", "\"VFrameFormat", "ENUM", ref values @ ..] => {
                self.j1939_format = values.iter().step_by(2).position(|value| value.starts_with("\"J1939"));
            }
            ["BA_", "\"VFrameFormat", "BO_", _, value] => {
                self.is_j1939 |= self.j1939_format.is_some_and(|format| value.parse() == Ok(format))
            }
            ["BO_" | "SG_" | "VAL_" | "VAL_TABLE_" | "SIG_VALTYPE_" | "SG_MUL_VAL_", ..] => return None,
            // A misspelt `BO_` line would hand its signals to the message before it.
            ["BU_", _, ref nodes @ ..] if !are_names(nodes) => return None,
            _ => {}
        }
        Some(())
    }

    /// `role` is `M` or a bare `m` for the switch, `m3` for a signal that it selects, and `m3M` for one that is both.
    fn add_signal(&mut self, name: &str, role: &str, layout: &[&str]) -> Option<()> {
        let [start, "|", length, "@", ref rest @ ..] = *layout else { return None };
        let (form, rest) = rest.split_at(rest.iter().position(|token| *token == "(")?);
        let ["(", factor, ",", offset, ")", "[", _, "|", _, "]", ref nodes @ ..] = *rest else { return None };
        let [order @ (b'0' | b'1'), sign @ (b'+' | b'-')] = *form.concat().as_bytes() else { return None };
        let (factor, offset, divisor) = decimal_scale(factor.parse().ok()?, offset.parse().ok()?);
        let signals = &mut self.messages.last_mut().filter(|_| are_names(nodes))?.signals;
        let is_switch = matches!(role, "M" | "m");
        if is_switch {
            self.switch = self.switch.or(Some(signals.len()));
        } else if !role.is_empty() {
            self.waiting.push((signals.len(), role.strip_prefix('m')?.trim_end_matches('M').parse().ok()?));
        }
        signals.push(Signal {
            name: name.to_owned(),
            short_name: name.to_owned(),
            unit: nodes.first().and_then(|unit| string(unit)).unwrap_or_default(),
            start: start.parse().ok()?,
            length: length.parse().ok()?,
            big_endian: order == b'0',
            encoding: if sign == b'-' { Encoding::Signed } else { Encoding::Unsigned },
            factor,
            offset,
            divisor,
            labels: Labels::default(),
            selector: None,
            lacks_its_switch: !is_switch && !role.is_empty(),
        });
        if let Some(switch) = self.switch {
            for (at, value) in self.waiting.drain(..) {
                signals[at].selector = Some((switch, vec![value..=value]));
                signals[at].lacks_its_switch = false;
            }
        }
        Some(())
    }

    /// Changes each signal of this name in the messages of this identifier.
    fn change(&mut self, id: &str, name: &str, change: impl Fn(&mut Message, usize)) -> Option<()> {
        for &place in self.places.get(&identifier(id)?).into_iter().flatten() {
            if let Some(at) = self.messages[place].place(name) {
                change(&mut self.messages[place], at);
            }
        }
        Some(())
    }
}
