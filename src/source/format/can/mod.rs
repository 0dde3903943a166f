//! CAN logs, decoded with a DBC. Every frame is a row.

mod columns;
mod frame;

use super::grammar::{Ahead, Candidate, Grammar, Opened, Score, Taken};
use crate::error::{Error, Result};
use crate::source::assemble::Assembler;
use crate::source::can::{Decoder, no_dbc};
use crate::source::colours::strip_colours;
use crate::source::encoding::decode;
use crate::source::head::{Doubt, Head, Opening, Sample, Shape};
use crate::source::lines::line_end;
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::{RemarkKind, Remarks};
use crate::source::time::read_stamp;
use crate::spec::settings::{Syntax, Time};
use crate::text::excerpt;
use crate::units::{Nanos, Unit};
use columns::Columns;
use frame::{Asc, Frame};

/// A few lines that look like frames among many that do not are no proof of a CAN log.
pub fn candidates(opening: Opening<'_>) -> Vec<Candidate<'_>> {
    let format = &opening.request.format;
    let lines = opening.filled_lines();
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
        // With no DBC, SavvyCAN's log is a table like any other.
        () if opening.request.database.is_some() && Columns::find(opening.lines).is_some() => Score::Sure,
        () if frames > 0 => Score::Possible,
        () => return Vec::new(),
    };
    vec![Candidate::new(score, move |notes| Bus::open(format.syntax.unwrap_or(syntax), opening, notes))]
}

enum Dialect {
    Candump,
    /// With the radix of its numbers.
    Asc(u32),
    /// TRC, or SavvyCAN's CSV.
    Columns(Columns),
}

struct Bus {
    dialect: Dialect,
    decoder: Decoder,
    /// In a log whose times count from the previous line: their sum.
    elapsed: Option<Nanos>,
}

impl Bus {
    fn open(syntax: Syntax, opening: Opening, notes: &mut Remarks) -> std::result::Result<Opened, Doubt> {
        let Opening { lines: head, request, extent, file, .. } = opening;
        let fail = |line: u64, what: String, help: &str, certain| Doubt {
            error: Error::at(file, line, what).help(help),
            certain,
        };
        let database = request.database.clone().ok_or_else(|| Doubt { error: no_dbc(file), certain: true })?;
        let dialect = match Columns::find(head) {
            Some(columns) => Dialect::Columns(columns),
            None if syntax == Syntax::Asc => Dialect::Asc(16),
            None => Dialect::Candump,
        };
        let date = head.iter().take(10).find_map(|line| line.trim_ascii().strip_prefix(b"date "));
        let (unit, started) = match &dialect {
            Dialect::Columns(columns) => (columns.unit(), columns.started.map(|started| started - request.format.zone)),
            _ => (Unit::Second, date.and_then(|date| read_stamp(&decode(date), &request.format))),
        };
        let is_candump = matches!(dialect, Dialect::Candump);
        let mut bus = Bus { dialect, decoder: Decoder::new(database, request, notes), elapsed: None };
        let mut sample = Sample {
            names: vec!["time".into()],
            names_line: 1,
            units: vec![vec![unit.symbol().into()]],
            shape: Shape::Frames,
            started,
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
        let relative = is_candump && sample.rows.first().is_some_and(|row| is_zero(&row.1[0]));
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
                Err(fail(line, what, "`dbc` goes with CAN logs: candump, ASC, TRC, SavvyCAN, BLF and MDF 4", false))
            }
            _ => Ok(Opened { grammar: Box::new(bus), sample }),
        }
    }

    fn read<'a>(&mut self, text: &'a str) -> Asc<'a> {
        let read = match &self.dialect {
            Dialect::Columns(columns) => columns.read(text),
            Dialect::Asc(radix) => frame::asc(text, *radix),
            _ if text.starts_with("DROPCOUNT") => Asc::Broken,
            _ if text.trim_start().starts_with('(') => frame::candump(text).map_or(Asc::Broken, Asc::Frame),
            _ => frame::candump(text).map_or(
                if text.contains(['[', '#']) && !text.starts_with('#') { Asc::Broken } else { Asc::Other },
                Asc::Frame,
            ),
        };
        if let Asc::Base { radix, relative } = read {
            self.dialect = Dialect::Asc(radix);
            self.elapsed = relative.then_some(Nanos::ZERO);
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
                        if let Some(id) = frame.id {
                            self.decoder.decode(frame.bus, id, &frame.data, line, out);
                        }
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
}

impl Grammar for Bus {
    fn description(&self) -> String {
        let name = match &self.dialect {
            Dialect::Candump => "candump",
            Dialect::Asc(_) => "Vector ASC",
            Dialect::Columns(columns) => columns.name(),
        };
        format!("{name}{}", if self.elapsed.is_some() { " with times from line to line" } else { "" })
    }

    fn parse(&mut self, ahead: Ahead, assembler: &mut Assembler, out: &mut Output) -> Result<Option<Taken>> {
        ahead.with_line(out, |text, out| self.parse_line(text, ahead.line, assembler, out))
    }

    fn parse_ordinary(
        &mut self,
        text: &[u8],
        line: Place,
        assembler: &mut Assembler,
        out: &mut Output,
    ) -> Result<Taken> {
        let mut taken = Taken { length: 0, lines: 0 };
        let mut bus = "";
        while let (Dialect::Candump, None) = (&self.dialect, self.elapsed)
            && let Some(frame) = frame::logged(&text[taken.length..])
            && let Some(end) = line_end(&text[taken.length + frame.length..])
            && let Ok(time) = assembler.time(&|_: usize| frame.stamp, line.plus(taken.lines), out)?
        {
            if frame.bus != bus.as_bytes() {
                bus = std::str::from_utf8(frame.bus).unwrap_or_default();
            }
            self.decoder.decode(bus, frame.id, frame.data(), line.plus(taken.lines), out);
            out.finish_row(time, line.plus(taken.lines));
            taken = Taken { length: taken.length + frame.length + end, lines: taken.lines + 1 };
        }
        Ok(taken)
    }

    fn fits(&mut self, text: &[u8]) -> bool {
        matches!(self.read(&decode(text)), Asc::Frame(frame) if !frame.stamp.is_empty())
    }

    fn decoder(&self) -> Option<&Decoder> {
        Some(&self.decoder)
    }
}
