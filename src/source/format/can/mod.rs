//! CAN logs, decoded with a DBC. Every frame is a row.

mod dbc;
mod frame;
mod tidy;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::assemble::Assembler;
use super::{Doubt, Head, Output, Sample, strip_colours};
use crate::error::{Error, Result};
use crate::source::binding::{Unbound, Want, closeness};
use crate::source::encoding::decode;
use crate::source::reader::Request;
use crate::source::{Line, RemarkKind};
use crate::spec::settings::{Syntax, Time};
use crate::text::excerpt;
use crate::units::{Nanos, Unit};
pub use dbc::Database;
use frame::{Asc, Frame};

/// The CAN format that some lines are in, if any.
pub fn syntax(lines: &[&[u8]]) -> Option<Syntax> {
    let any = |test: &dyn Fn(&str) -> bool| lines.iter().take(200).any(|line| test(&decode(&strip_colours(line))));
    let is_asc = |line: &str| {
        line.starts_with("base hex") || line.starts_with("base dec") || matches!(frame::asc(line, 16), Asc::Frame(_))
    };
    match () {
        () if any(&|line| frame::candump(line).is_some_and(|frame| !frame.bus.contains([',', ';']))) => {
            Some(Syntax::Candump)
        }
        () => any(&is_asc).then_some(Syntax::Asc),
    }
}

/// The wanted signals of one message.
struct Decoding {
    message: usize,
    signals: Vec<(usize, Want)>,
    /// The bus that it first came on.
    bus: Option<String>,
}

pub struct Bus {
    syntax: Syntax,
    database: Arc<Database>,
    /// By identifier, which a DBC may give to several messages.
    decodings: FxHashMap<u32, Vec<Decoding>>,
    only: Option<String>,
    radix: u32,
    /// In a log whose times count from the previous line: their sum.
    elapsed: Option<Nanos>,
    pub unbound: Vec<(usize, Unbound)>,
}

impl Bus {
    pub fn detect(
        syntax: Syntax,
        head: &[&[u8]],
        request: &Request,
        extent: Head,
        file: &str,
    ) -> std::result::Result<(Bus, Sample), Doubt> {
        let fail = |line: u64, what: String, help: &str, certain| Doubt {
            error: Error::at(file, line, what).help(help),
            certain,
        };
        let Some(database) = request.database.clone() else {
            return Err(fail(
                1,
                "this is a CAN log, and no DBC says what its frames mean".into(),
                "add `dbc = \"FILE.dbc\";` to the component",
                true,
            ));
        };
        let only = request.format.bus.clone();
        let mut bus = Bus {
            syntax,
            database,
            decodings: FxHashMap::default(),
            only,
            radix: 16,
            elapsed: None,
            unbound: Vec::new(),
        };
        request.wants.iter().enumerate().for_each(|(index, want)| bus.bind(index, want));
        let mut sample =
            Sample { names: vec!["time".into()], names_line: 1, units: vec![vec!["s".into()]], rows: Vec::new() };
        for (text, line) in head.iter().zip(1..) {
            if let Asc::Frame(frame) = bus.read(&decode(&strip_colours(text))) {
                sample.rows.push((line, vec![frame.stamp.to_owned()]));
            }
        }
        // `candump -td` and `-tz` both start at this stamp. The first gives the time since the previous frame.
        let relative = syntax == Syntax::Candump && sample.rows.first().is_some_and(|row| row.1[0] == "000.000000");
        let stamps: Vec<&String> = sample.rows.iter().skip(1).map(|row| &row.1[0]).collect();
        if relative && extent == Head::Growing && stamps.len() < 8 {
            return Err(fail(
                1,
                "it is too soon to tell whether times are from frame to frame".into(),
                "more frames will",
                false,
            ));
        }
        let back = stamps.windows(2).filter(|pair| (pair[1].len(), pair[1]) < (pair[0].len(), pair[0])).count();
        if relative && stamps.len() > 2 && (5 * back >= stamps.len() || stamps.iter().all(|stamp| *stamp == stamps[0]))
        {
            bus.elapsed = Some(Nanos::ZERO);
        }
        match sample.rows.first() {
            Some((line, stamp))
                if stamp[0].is_empty() && request.timed && request.format.time != Some(Time::Arrival) =>
            {
                Err(fail(
                    *line,
                    "these frames have no times".into(),
                    "record with `candump -ta` or `-L`, or set `time = arrival;` live",
                    true,
                ))
            }
            None if syntax == Syntax::Candump => {
                let (text, line) = head.iter().copied().zip(1..).find(|line| !line.0.is_empty()).unwrap_or((&[], 1));
                let what = format!("no line is a CAN frame, such as this one: {}", excerpt(text));
                Err(fail(line, what, "`dbc` goes with candump and Vector ASC logs", false))
            }
            _ => Ok((bus, sample)),
        }
    }

    /// Finds `Message.Signal`, or `Signal` where that is unique.
    fn bind(&mut self, index: usize, want: &Want) {
        let messages = &self.database.messages;
        let full = |&(message, signal): &(usize, usize)| {
            format!("{}.{}", messages[message].name, messages[message].signals[signal].name)
        };
        let all = (0..messages.len())
            .flat_map(|message| (0..messages[message].signals.len()).map(move |signal| (message, signal)));
        let close = |place: (usize, usize)| {
            let name =
                if want.name.contains('.') { full(&place) } else { messages[place.0].signals[place.1].name.clone() };
            Some((closeness(&want.name, &name)?, place))
        };
        let mut found: Vec<(u8, (usize, usize))> = all.filter_map(close).collect();
        let best = found.iter().map(|found| found.0).min();
        found.retain(|found| Some(found.0) == best);
        match found[..] {
            [] => self.unbound.push((index, Unbound::Missing)),
            [(_, (message, signal))] => {
                let decodings = self.decodings.entry(messages[message].id).or_default();
                match decodings.iter_mut().find(|decoding| decoding.message == message) {
                    Some(decoding) => decoding.signals.push((signal, want.clone())),
                    None => decodings.push(Decoding { message, signals: vec![(signal, want.clone())], bus: None }),
                }
            }
            _ => self
                .unbound
                .push((index, Unbound::Ambiguous(found.iter().take(10).map(|found| full(&found.1)).collect()))),
        }
    }

    pub fn description(&self) -> String {
        let relative = if self.elapsed.is_some() { " with times from line to line" } else { "" };
        format!("{}{relative}", if self.syntax == Syntax::Asc { "Vector ASC" } else { "candump" })
    }

    /// Every signal, by its own name where that is unique.
    pub fn names(&self) -> Vec<String> {
        self.database.names().into_iter().map(|name| name.1).collect()
    }

    fn read<'a>(&mut self, text: &'a str) -> Asc<'a> {
        let read = match self.syntax {
            Syntax::Asc => frame::asc(text, self.radix),
            _ if text.starts_with("DROPCOUNT") => Asc::Broken,
            _ if text.trim_start().starts_with('(') => frame::candump(text).map_or(Asc::Broken, Asc::Frame),
            _ => frame::candump(text).map_or(
                if text.contains(['[', '#']) && !text.starts_with('#') { Asc::Broken } else { Asc::Other },
                Asc::Frame,
            ),
        };
        if let Asc::Base { radix, relative } = read {
            (self.radix, self.elapsed) = (radix, relative.then_some(Nanos::ZERO));
        }
        read
    }

    pub fn fits(&mut self, text: &[u8]) -> bool {
        matches!(self.read(&decode(text)), Asc::Frame(frame) if !frame.stamp.is_empty())
    }

    pub fn parse(&mut self, text: &[u8], line: Line, assembler: &mut Assembler, out: &mut Output) -> Result<()> {
        let plain = strip_colours(text);
        let text = decode(&plain);
        let read = self.read(&text);
        if let (Asc::Frame(Frame { stamp, .. }) | Asc::Event(stamp), Some(elapsed)) = (&read, &mut self.elapsed) {
            *elapsed = *elapsed + Nanos::parse(stamp.replace(',', ".").as_bytes(), Unit::Second).unwrap_or_default();
        }
        match read {
            Asc::Frame(frame) => {
                let summed = self.elapsed.map(Nanos::seconds);
                match assembler.time(&|_| summed.as_deref().unwrap_or(frame.stamp).as_bytes(), line, out)? {
                    Ok(time) => {
                        self.decode(&frame, line, out);
                        out.finish_row(time, line);
                    }
                    Err(_) => out.reject(line, &plain, || "the frame has no readable time".into()),
                }
            }
            Asc::Broken => {
                out.reject(line, &plain, || "this is not a whole CAN frame with a numeric identifier".into())
            }
            Asc::Event(_) | Asc::Other => out.skip(line, &plain),
            Asc::Base { .. } => {}
        }
        Ok(())
    }

    fn decode(&mut self, frame: &Frame, line: Line, out: &mut Output) {
        let wanted = self.only.as_ref().is_none_or(|only| only == frame.bus);
        for decoding in frame.id.filter(|_| wanted).and_then(|id| self.decodings.get_mut(&id)).into_iter().flatten() {
            decoding.decode(&self.database.messages[decoding.message], frame, line, out);
        }
    }
}

impl Decoding {
    fn decode(&mut self, message: &dbc::Message, frame: &Frame, line: Line, out: &mut Output) {
        let first = self.bus.get_or_insert_with(|| frame.bus.to_owned());
        if first != frame.bus {
            let remark = || {
                format!(
                    "{} comes on both {first} and {}, and both are read; choose with `bus = \"{first}\";`",
                    message.name, frame.bus
                )
            };
            out.remarks.add(RemarkKind::SeveralBuses, self.message, line, remark);
        }
        for (signal, want) in &self.signals {
            match message.decode(*signal, &frame.data, want.kind) {
                Ok(Some(content)) => out.rows.add(want.column, content),
                Ok(None) => {}
                Err(dbc::TooShort) => {
                    let remark = || {
                        format!(
                            "a frame of {} bytes does not hold `{}`; its previous value is held",
                            frame.data.len(),
                            want.name
                        )
                    };
                    out.remarks.add(RemarkKind::UnreadableCell, want.column.0, line, remark);
                }
            }
        }
    }
}

impl Database {
    /// For each signal, its sender (or else its message) and the shortest name that finds it.
    pub fn names(&self) -> Vec<(String, String)> {
        let mut counts: FxHashMap<&str, usize> = FxHashMap::default();
        self.messages
            .iter()
            .flat_map(|message| &message.signals)
            .for_each(|signal| *counts.entry(&signal.name).or_default() += 1);
        let mut names = Vec::new();
        for message in &self.messages {
            for signal in &message.signals {
                let name = if counts[signal.name.as_str()] == 1 {
                    signal.name.clone()
                } else {
                    format!("{}.{}", message.name, signal.name)
                };
                names.push((message.sender.as_ref().unwrap_or(&message.name).clone(), name));
            }
        }
        names
    }
}
