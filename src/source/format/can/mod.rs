//! CAN logs, decoded with a DBC. Every frame is a row.

mod frame;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::grammar::{Ahead, Candidate, Decoded, Grammar, Opened, Score, Taken};
use crate::error::{Error, Result};
use crate::source::assemble::Assembler;
use crate::source::binding::{Unbound, Want, closeness};
use crate::source::colours::strip_colours;
use crate::source::dbc::{self, Database};
use crate::source::encoding::decode;
use crate::source::head::{Doubt, Head, Opening, Sample, Shape};
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::{RemarkKind, Remarks};
use crate::source::time::read_stamp;
use crate::spec::quote_text;
use crate::spec::settings::{Syntax, Time};
use crate::text::{excerpt, suggest};
use crate::units::{Nanos, Unit};
use crate::value::Value;
use frame::{Asc, Frame};

/// A few lines that look like frames among many that do not are no proof of a CAN log.
pub fn candidates(opening: Opening<'_>) -> Vec<Candidate<'_>> {
    let (format, lines) = (&opening.request.format, opening.filled_lines());
    let lines: Vec<String> = lines.iter().take(200).map(|line| decode(&strip_colours(line)).into()).collect();
    let is_candump = |line: &&String| frame::candump(line).is_some_and(|frame| !frame.bus.contains([',', ';']));
    let has_base = lines.iter().any(|line| line.starts_with("base hex") || line.starts_with("base dec"));
    let is_asc = |line: &&String| matches!(frame::asc(line, 16), Asc::Frame(_));
    let (syntax, frames) = match (lines.iter().filter(is_candump).count(), lines.iter().filter(is_asc).count()) {
        _ if has_base => (Syntax::Asc, lines.len()),
        (candump, asc) if asc > candump => (Syntax::Asc, asc),
        (candump, _) => (Syntax::Candump, candump),
    };
    let score = match () {
        () if format.syntax.is_some() || format.dbc.is_some() || 3 * frames > lines.len() => Score::Sure,
        () if frames > 0 => Score::Possible,
        () => return Vec::new(),
    };
    vec![Candidate::new(score, move |notes| Bus::open(format.syntax.unwrap_or(syntax), opening, notes))]
}

/// The wanted signals of one message.
struct Decoding {
    message: usize,
    signals: Vec<(usize, Want)>,
    /// The bus that it first came on.
    bus: Option<String>,
}

struct Bus {
    syntax: Syntax,
    database: Arc<Database>,
    /// By identifier, which a DBC may give to several messages.
    decodings: FxHashMap<u32, Vec<Decoding>>,
    only: Option<String>,
    radix: u32,
    /// In a log whose times count from the previous line: their sum.
    elapsed: Option<Nanos>,
    unbound: Vec<(usize, Unbound)>,
}

impl Bus {
    fn open(syntax: Syntax, opening: Opening, notes: &mut Remarks) -> std::result::Result<Opened, Doubt> {
        let Opening { lines: head, request, extent, file, .. } = opening;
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
        for (index, want) in request.wants.iter().enumerate() {
            bus.bind(index, want, notes);
        }
        let date = head.iter().take(10).find_map(|line| line.trim_ascii().strip_prefix(b"date "));
        let mut sample = Sample {
            names: vec!["time".into()],
            names_line: 1,
            units: vec![vec!["s".into()]],
            shape: Shape::Frames,
            started: date.and_then(|date| read_stamp(&decode(date), &request.format)),
            ..Sample::default()
        };
        for (text, line) in head.iter().zip(1..) {
            if let Asc::Frame(frame) = bus.read(&decode(&strip_colours(text))) {
                sample.rows.push((line, vec![frame.stamp.to_owned()]));
            }
        }
        // `candump -td` and `-tz` both start at zero, padded to three digits. The first gives the time since the previous frame.
        let is_zero =
            |stamp: &str| stamp.strip_prefix("000.").is_some_and(|rest| rest.bytes().all(|digit| digit == b'0'));
        let relative = syntax == Syntax::Candump && sample.rows.first().is_some_and(|row| is_zero(&row.1[0]));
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
                if stamp[0].is_empty()
                    && request.timed
                    && !matches!(request.format.time, Some(Time::Arrival | Time::Period(_))) =>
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
            _ => Ok(Opened { grammar: Box::new(bus), sample }),
        }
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
            let (message, signal) = (&messages[place.0], &messages[place.0].signals[place.1].name);
            let names = match want.name.contains('.') {
                true => vec![full(&place), format!("{}.{signal}", message.short_name)],
                false => vec![signal.clone()],
            };
            Some((names.iter().filter_map(|name| closeness(&want.name, name)).min()?, place))
        };
        let mut found: Vec<(u8, (usize, usize))> = all.filter_map(close).collect();
        let best = found.iter().map(|found| found.0).min();
        found.retain(|found| Some(found.0) == best);
        match found[..] {
            [] => self.unbound.push((index, Unbound::Missing)),
            [(_, (message, signal))] => {
                check_use(&messages[message].signals[signal], want, notes);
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

    fn parse_line(&mut self, text: &[u8], line: Place, assembler: &mut Assembler, out: &mut Output) -> Result<()> {
        let plain = strip_colours(text);
        let text = decode(&plain);
        let read = self.read(&text);
        if let (Asc::Frame(Frame { stamp, .. }) | Asc::Event(stamp) | Asc::Undecoded(stamp), Some(elapsed)) =
            (&read, &mut self.elapsed)
        {
            *elapsed = *elapsed + Nanos::parse(stamp.replace(',', ".").as_bytes(), Unit::Second).unwrap_or_default();
        }
        match read {
            Asc::Frame(frame) => {
                let summed = self.elapsed.map(Nanos::seconds);
                match assembler.time(&|_: usize| summed.as_deref().unwrap_or(frame.stamp).as_bytes(), line, out)? {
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
            Asc::Undecoded(_) => {
                let message = || format!("this line holds data in a form that is not decoded: {}", excerpt(&plain));
                out.remarks.add(RemarkKind::UndecodedLine, 0, line, message);
            }
            Asc::Event(_) | Asc::Other => out.skip(line, &plain),
            Asc::Base { .. } => {}
        }
        Ok(())
    }

    fn decode(&mut self, frame: &Frame, line: Place, out: &mut Output) {
        let wanted = self.only.as_ref().is_none_or(|only| only == frame.bus);
        for decoding in frame.id.filter(|_| wanted).and_then(|id| self.decodings.get_mut(&id)).into_iter().flatten() {
            decoding.decode(&self.database.messages[decoding.message], frame, line, out);
        }
    }
}

impl Decoding {
    fn decode(&mut self, message: &dbc::Message, frame: &Frame, line: Place, out: &mut Output) {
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

impl Grammar for Bus {
    fn description(&self) -> String {
        let relative = if self.elapsed.is_some() { " with times from line to line" } else { "" };
        format!("{}{relative}", if self.syntax == Syntax::Asc { "Vector ASC" } else { "candump" })
    }

    fn parse(&mut self, ahead: Ahead, assembler: &mut Assembler, out: &mut Output) -> Result<Option<Taken>> {
        ahead.with_line(out, |text, out| self.parse_line(text, ahead.line, assembler, out))
    }

    fn fits(&mut self, text: &[u8]) -> bool {
        matches!(self.read(&decode(text)), Asc::Frame(frame) if !frame.stamp.is_empty())
    }

    fn decoded(&self) -> Option<Decoded> {
        Some((self.database.names().into_iter().map(|name| name.1).collect(), self.unbound.clone()))
    }
}

/// Warns of a use of a signal that cannot give what its author expects.
fn check_use(signal: &dbc::Signal, want: &Want, notes: &mut Remarks) {
    let labels = signal.labels();
    for text in
        want.texts.iter().filter(|text| !labels.contains(&text.as_str()) && Value::parse(text.as_bytes()).is_none())
    {
        let help = suggest(text, "labels", labels.iter().copied());
        let message = format!("`{}` can never be {}, which the DBC lacks; {help}", want.name, quote_text(text));
        notes.state(RemarkKind::NeverEqual, Place(0), message);
    }
    if signal.lacks_its_switch {
        let message = format!(
            "`{}` is multiplexed, but the DBC marks no signal of its message with `M`, so it is read from every frame",
            want.name
        );
        notes.state(RemarkKind::UnreadableCell, Place(0), message);
    }
}
