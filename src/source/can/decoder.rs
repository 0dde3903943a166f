//! Finds the message of a frame in a DBC, and decodes the signals that are wanted.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::j1939::{self, Progress, Transport};
use crate::error::Error;
use crate::source::binding::{Unbound, Want, closeness};
use crate::source::dbc::{self, Database, EXTENDED};
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::{RemarkKind, Remarks};
use crate::source::request::Request;

pub fn no_dbc(file: &str) -> Error {
    Error::at(file, 1, "this is a CAN log, and no DBC says what its frames mean")
        .help("add `dbc = \"FILE.dbc\";` to the component, or give `--dbc FILE` to `decmon signals`")
}

/// The wanted signals of one message.
#[derive(Default)]
struct Decoding {
    signals: Vec<(usize, Want)>,
    /// The bus that it first came on, and under J1939 its first sender.
    bus: Option<String>,
    sender: Option<u8>,
}

/// How a message came.
#[derive(Clone, Copy)]
struct Arrival<'a> {
    bus: &'a str,
    data: &'a [u8],
    line: Place,
    /// Its source address, if it was matched by its parameter group.
    sender: Option<u8>,
    is_reassembled: bool,
}

pub struct Decoder {
    database: Arc<Database>,
    /// By the message's place in the DBC.
    decodings: FxHashMap<usize, Decoding>,
    /// Every identifier of the DBC, with those of its messages that are wanted. A DBC may give one to several.
    by_id: FxHashMap<u32, Vec<usize>>,
    /// Under J1939: the wanted messages whose parameter group the DBC has once.
    by_pgn: FxHashMap<u32, usize>,
    transport: Transport,
    only_bus: Option<String>,
    only_sender: Option<u8>,
    /// By their places in the request.
    pub unbound: Vec<(usize, Unbound)>,
}

impl Decoder {
    pub fn new(database: Arc<Database>, request: &Request, notes: &mut Remarks) -> Decoder {
        let mut decoder = Decoder {
            database: database.clone(),
            decodings: FxHashMap::default(),
            by_id: FxHashMap::default(),
            by_pgn: FxHashMap::default(),
            transport: Transport::default(),
            only_bus: request.format.bus.clone(),
            only_sender: request.format.sender,
            unbound: Vec::new(),
        };
        for (index, want) in request.wants.iter().enumerate() {
            decoder.bind(index, want, notes);
        }
        let mut groups: FxHashMap<u32, Vec<usize>> = FxHashMap::default();
        for (at, message) in database.messages.iter().enumerate() {
            decoder.by_id.entry(message.id).or_default().extend(decoder.decodings.contains_key(&at).then_some(at));
            if message.id & EXTENDED != 0
                && request.format.j1939.unwrap_or(database.is_j1939 || request.format.sender.is_some())
            {
                groups.entry(j1939::pgn(message.id)).or_default().push(at);
            }
        }
        groups.retain(|_, messages| messages.len() == 1 && decoder.decodings.contains_key(&messages[0]));
        decoder.by_pgn = groups.into_iter().map(|(pgn, messages)| (pgn, messages[0])).collect();
        decoder
    }

    /// Each signal, by its own name where that is unique, and its unit.
    pub fn names_and_units(&self) -> (Vec<String>, Vec<String>) {
        let units =
            self.database.messages.iter().flat_map(|message| &message.signals).map(|signal| signal.unit.clone());
        self.database.names().into_iter().map(|name| name.1).zip(units).unzip()
    }

    /// Finds `Message.Signal`, or `Signal` where that is unique.
    fn bind(&mut self, index: usize, want: &Want, notes: &mut Remarks) {
        let messages = &self.database.messages;
        let full = |&(message, signal): &(usize, usize)| {
            format!("{}.{}", messages[message].name, messages[message].signals[signal].name)
        };
        let all = (0..messages.len())
            .flat_map(|message| (0..messages[message].signals.len()).map(move |signal| (message, signal)));
        let close = |place: (usize, usize)| {
            let message = &messages[place.0];
            let signal = &messages[place.0].signals[place.1];
            if !may_end_in(&want.name, &signal.name) && !may_end_in(&want.name, &signal.short_name) {
                return None;
            }
            let mut names = vec![signal.name.clone(), signal.short_name.clone()];
            if want.name.contains('.') {
                names.extend([full(&place), format!("{}.{}", message.short_name, signal.name)]);
                names.extend(
                    [&message.name, &message.short_name].map(|message| format!("{message}.{}", signal.short_name)),
                );
            }
            // A full name counts for more than one that was cut short.
            let rank =
                |(at, name): (usize, &String)| Some(2 * closeness(&want.name, name)? + u8::from(at == 1 || at > 3));
            Some((names.iter().enumerate().filter_map(rank).min()?, place))
        };
        let mut found: Vec<(u8, (usize, usize))> = all.filter_map(close).collect();
        let best = found.iter().map(|found| found.0).min();
        found.retain(|found| Some(found.0) == best);
        match found[..] {
            [] => self.unbound.push((index, Unbound::Missing)),
            // A DBC may have one message under several identifiers.
            [(_, first), ..] if found.iter().all(|other| full(&other.1) == full(&first)) => {
                check_use(&messages[first.0].signals[first.1], want, notes);
                notes.files.set_unit(want.column, &messages[first.0].signals[first.1].unit);
                for (_, (message, signal)) in found {
                    self.decodings.entry(message).or_default().signals.push((signal, want.clone()));
                }
            }
            _ => self
                .unbound
                .push((index, Unbound::Ambiguous(found.iter().take(10).map(|found| full(&found.1)).collect()))),
        }
    }

    /// Adds the cells of a frame to the row that is being made.
    pub fn decode(&mut self, bus: &str, id: u32, data: &[u8], line: Place, out: &mut Output) {
        let is_extended = id & EXTENDED != 0;
        let is_other_sender = is_extended && self.only_sender.is_some_and(|only| only != j1939::sender(id));
        if is_other_sender || self.only_bus.as_ref().is_some_and(|only| only != bus) {
            return;
        }
        let mut decode = |at: usize, arrival: Arrival, out: &mut Output| {
            if let Some(decoding) = self.decodings.get_mut(&at) {
                decoding.decode(&self.database.messages[at], at, arrival, out);
            }
        };
        let arrival = Arrival { bus, data, line, sender: None, is_reassembled: false };
        let exact = self.by_id.get(&id);
        for &message in exact.into_iter().flatten() {
            decode(message, arrival, out);
        }
        if !is_extended || self.by_pgn.is_empty() {
            return;
        }
        let arrival = Arrival { sender: Some(j1939::sender(id)), ..arrival };
        if let Some(&message) = self.by_pgn.get(&j1939::pgn(id)).filter(|_| exact.is_none()) {
            decode(message, arrival, out);
        }
        match self.transport.take(bus, id, data, |pgn| self.by_pgn.contains_key(&pgn)) {
            Some(Progress::Whole { pgn, data }) => {
                decode(self.by_pgn[&pgn], Arrival { data: &data, is_reassembled: true, ..arrival }, out)
            }
            Some(Progress::Broken(pgn)) => {
                let name = &self.database.messages[self.by_pgn[&pgn]].name;
                let message = || format!("a transport message of {name} lacks a packet, and is not decoded");
                out.remarks.add(RemarkKind::LostRows, "transport", line, message);
            }
            None => {}
        }
    }
}

impl Decoding {
    fn decode(&mut self, message: &dbc::Message, place: usize, arrival: Arrival, out: &mut Output) {
        let (Arrival { bus, data, line, sender, is_reassembled }, name) = (arrival, &message.name);
        let first = self.bus.get_or_insert_with(|| bus.to_owned());
        if first != bus {
            let remark = || {
                format!("{name} comes on both {first} and {bus}, and both are read; choose with `bus = \"{first}\";`")
            };
            out.remarks.add(RemarkKind::SeveralBuses, place, line, remark);
        }
        if let Some(sender) = sender {
            let first = *self.sender.get_or_insert(sender);
            if first != sender {
                let remark = || {
                    format!(
                        "{name} comes from both {first} and {sender}, and both are read; choose with `sender = {first};`"
                    )
                };
                out.remarks.add(RemarkKind::SeveralSenders, place, line, remark);
            }
            if message.length > 8 && data.len() <= 8 && !is_reassembled {
                let remark =
                    || format!("{name} is longer than a frame, and NMEA 2000's fast packets are not reassembled");
                return out.remarks.add(RemarkKind::UndecodedLine, 1 + place, line, remark);
            }
        }
        for (signal, want) in &self.signals {
            match message.decode(*signal, data, want.kind) {
                Ok(Some(content)) => out.rows.add(want.column, content),
                Ok(None) => {}
                Err(dbc::TooShort) => {
                    let remark = || {
                        format!(
                            "a frame of {} bytes does not hold `{}`; its previous value is held",
                            data.len(),
                            want.name
                        )
                    };
                    out.remarks.add(RemarkKind::UnreadableCell, want.column.0, line, remark);
                }
            }
        }
    }
}

/// A quick test that spares comparing every spelling of thousands of signals.
fn may_end_in(wanted: &str, name: &str) -> bool {
    let wanted = wanted.trim().as_bytes();
    let bytes = name.as_bytes();
    let ends_alike = wanted.len().checked_sub(bytes.len()).is_some_and(|at| wanted[at..].eq_ignore_ascii_case(bytes));
    ends_alike || !name.is_ascii() || name.ends_with([')', ']', '}'])
}

/// Warns of a use of a signal that cannot give what its author expects.
fn check_use(signal: &dbc::Signal, want: &Want, notes: &mut Remarks) {
    want.check_labels(&signal.labels(), "DBC", notes);
    if signal.lacks_its_switch {
        let message = format!(
            "`{}` is multiplexed, but the DBC marks no signal of its message with `M`, so it is read from every frame",
            want.name
        );
        notes.state(RemarkKind::UnreadableCell, Place(0), message);
    }
}
