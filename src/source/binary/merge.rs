//! The rows of one binary file: the records of the topics that are read, merged by time.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::catalogue::{Catalogue, Field, Pick, Topic};
use super::lane::Lane;
use super::names;
use super::passes::Passes;
use crate::error::{Error, Result, describe};
use crate::source::binding::Want;
use crate::source::can::{Decoder, no_dbc};
use crate::source::head::Shape;
use crate::source::log::{Schema, Step};
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::RemarkKind;
use crate::source::request::Request;
use crate::spec::ColumnId;
use crate::units::Nanos;

/// The most records, and the most strides through the file, in one call of [`Merged::read`].
const BATCH: usize = 2_048;
const STRIDES: usize = 8;

pub fn failed(file: &str, cause: &io::Error) -> Error {
    let error = Error::new(format!("cannot read {file}: {}", describe(cause)));
    if cause.kind() == io::ErrorKind::InvalidData { error.help("check that it was copied whole") } else { error }
}

/// Whether the others can go on as far as one lane is concerned.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    /// Its next record is at this time.
    Next(Nanos),
    /// It has ended, or has been silent for too long to wait for.
    Out,
    /// Its next record has not been written.
    Awaited,
    Unread,
}

pub struct Merged {
    pub passes: Passes,
    pub schema: Schema,
    pub topic_count: usize,
    /// Added to every time.
    pub shift: Nanos,
    /// What is in the file now is not wanted, only what will be added.
    pub skips_backlog: bool,
    pub reached: Place,
    /// The columns, and the topics, that have a lane.
    columns: Vec<ColumnId>,
    topics: Vec<usize>,
    /// With the number and the name of the bus that the last frame came on.
    decoder: Option<(Decoder, u16, String)>,
    /// By lane: the time of its next record, and since when others have been waiting for that.
    fronts: Vec<Nanos>,
    awaited_since: Vec<Option<Instant>>,
    /// Live: the time of the last row, once some topic has not been waited for.
    latest: Option<Nanos>,
    has_overtaken: bool,
    any_order: bool,
    patience: Duration,
}

impl Merged {
    pub fn new(catalogue: Arc<dyn Catalogue>, request: &Request) -> Merged {
        Merged {
            passes: Passes::new(catalogue),
            schema: Schema::default(),
            topic_count: 0,
            shift: request.format.offset,
            skips_backlog: false,
            reached: Place(0),
            columns: Vec::new(),
            topics: Vec::new(),
            decoder: None,
            fronts: Vec::new(),
            awaited_since: Vec::new(),
            latest: None,
            has_overtaken: false,
            any_order: request.any_order,
            // The other logs of the run wait for this one in their turn.
            patience: request.patience / 2,
        }
    }

    /// Gives a lane to all that is wanted, is in the catalogue and has none yet.
    pub fn bind(&mut self, request: &Request, may_grow: bool, out: &mut Output) -> Result<()> {
        let topics = self.passes.catalogue.topics();
        let file = out.remarks.file().to_owned();
        self.topic_count = topics.iter().filter(|topic| !topic.is_empty).count();
        let buses: Vec<usize> = (0..topics.len()).filter(|&at| topics[at].has_frames).collect();
        let wanted = match &request.database {
            Some(database) if !buses.is_empty() => {
                let decoder = Decoder::new(database.clone(), request, &mut out.remarks);
                let (names, units) = decoder.names_and_units();
                let unbound =
                    decoder.unbound.iter().map(|(at, why)| (request.wants[*at].column, why.clone())).collect();
                self.schema =
                    Schema { shape: Shape::Frames, names, units, unbound, is_complete: true, ..Schema::default() };
                self.decoder = Some((decoder, 0, 0.to_string()));
                buses.into_iter().map(|topic| (topic, Vec::new())).collect()
            }
            None if !buses.is_empty() && buses.len() == topics.len() => return Err(no_dbc(&file)),
            _ => {
                let bound = names::bind(&*self.passes.catalogue, &topics, request, &file, may_grow)?;
                self.schema = bound.schema;
                bound.wanted
            }
        };
        let mut by_stream: BTreeMap<usize, Vec<(Pick, Lane)>> = BTreeMap::new();
        for (topic, mut wanted) in wanted {
            wanted.retain(|(_, want)| !self.columns.contains(&want.column));
            if !wanted.is_empty() || !self.topics.contains(&topic) {
                let lane = self.new_lane(topic, &topics[topic], wanted, request, out)?;
                by_stream.entry(topics[topic].stream).or_default().push(lane);
            }
        }
        for (stream, lanes) in by_stream {
            self.passes.add(stream, lanes).map_err(|cause| failed(&file, &cause))?;
        }
        self.fronts.resize(self.passes.lanes.len(), Nanos::MAX);
        self.awaited_since.resize(self.passes.lanes.len(), None);
        Ok(())
    }

    fn new_lane(
        &mut self,
        at: usize,
        topic: &Topic,
        wanted: Vec<(Field, Want)>,
        request: &Request,
        out: &mut Output,
    ) -> Result<(Pick, Lane)> {
        self.topics.push(at);
        for (field, want) in &wanted {
            self.columns.push(want.column);
            out.remarks.files.set_unit(want.column, &field.unit);
            let labels = if want.texts.is_empty() { Vec::new() } else { self.passes.catalogue.labels(at, field) };
            if !labels.is_empty() {
                want.check_labels(&labels.iter().map(String::as_str).collect::<Vec<_>>(), "file", &mut out.remarks);
            }
        }
        let (mut fields, wants): (Vec<Field>, Vec<Want>) = wanted.into_iter().unzip();
        let (time, units): (Vec<Field>, _) =
            names::time_fields(topic, request, out.remarks.file())?.into_iter().unzip();
        fields.extend(time);
        Ok((Pick { topic: at, fields }, Lane::new(wants, units, out.remarks.files.add_topic(&topic.name))))
    }

    /// It is idle when it must wait for the file to grow, or for its patience with a topic to run out.
    pub fn read(&mut self, out: &mut Output) -> Result<Step> {
        let read =
            if self.any_order || self.skips_backlog { self.read_as_it_comes(out) } else { self.read_in_order(out) };
        read.map_err(|cause| failed(out.remarks.file(), &cause))
    }

    fn read_in_order(&mut self, out: &mut Output) -> io::Result<Step> {
        let (mut strides, mut awaited) = (0, Vec::new());
        for lane in 0..self.fronts.len() {
            match self.settle(lane, &mut strides, out)? {
                Standing::Unread => return Ok(Step::Read),
                Standing::Awaited => awaited.push(lane),
                Standing::Next(_) | Standing::Out => {}
            }
        }
        if self.earliest().is_none() {
            let has_ended = (0..self.fronts.len()).all(|lane| self.passes.state(lane) == Step::Ended);
            return Ok(if has_ended { Step::Ended } else { Step::Idle });
        } else if !awaited.is_empty() {
            for lane in awaited {
                self.awaited_since[lane].get_or_insert_with(Instant::now);
            }
            return Ok(Step::Idle);
        }
        for _ in 0..BATCH {
            let Some(lane) = self.earliest() else { break };
            self.emit(lane, out);
            if matches!(self.settle(lane, &mut strides, out)?, Standing::Unread | Standing::Awaited) {
                break;
            }
        }
        Ok(Step::Read)
    }

    #[inline]
    fn earliest(&self) -> Option<usize> {
        let (lane, time) = self.fronts.iter().enumerate().min_by_key(|front| *front.1)?;
        (*time < Nanos::MAX).then_some(lane)
    }

    /// Reads until a lane has a record and the one after, which tells whether the first is a stray.
    #[inline]
    fn settle(&mut self, at: usize, strides: &mut usize, out: &mut Output) -> io::Result<Standing> {
        loop {
            while self.passes.lanes[at].rows.len() < 2 && self.passes.state(at) == Step::Read {
                if *strides == STRIDES {
                    return Ok(Standing::Unread);
                }
                *strides += 1;
                self.passes.read_for(at, out)?;
            }
            if !self.passes.lanes[at].drop_stray(&mut out.remarks) {
                break;
            }
        }
        let standing = match self.passes.lanes[at].rows.peek(0) {
            Some(row) if self.passes.lanes[at].rows.len() >= 2 => Standing::Next(row.time),
            _ => self.standing_at_the_end(at),
        };
        self.fronts[at] = if let Standing::Next(time) = standing { time } else { Nanos::MAX };
        Ok(standing)
    }

    fn standing_at_the_end(&mut self, at: usize) -> Standing {
        let lane = &self.passes.lanes[at];
        let has_ended = self.passes.state(at) == Step::Ended;
        let may_be_stray = |time: Nanos| lane.latest.or(self.latest).is_some_and(|latest| time - latest > Nanos::HOUR);
        match lane.rows.peek(0) {
            Some(row) if has_ended || !may_be_stray(row.time) => Standing::Next(row.time),
            _ if has_ended => Standing::Out,
            _ if self.awaited_since[at].is_some_and(|since| since.elapsed() >= self.patience) => {
                self.has_overtaken = true;
                Standing::Out
            }
            _ => Standing::Awaited,
        }
    }

    fn read_as_it_comes(&mut self, out: &mut Output) -> io::Result<Step> {
        let unread = (0..self.fronts.len()).find(|&lane| self.passes.state(lane) == Step::Read);
        if let Some(lane) = unread {
            self.passes.read(lane, out)?;
        }
        for at in 0..self.fronts.len() {
            let kept = usize::from(self.passes.state(at) == Step::Read);
            while self.passes.lanes[at].rows.len() > kept {
                if self.skips_backlog {
                    self.passes.lanes[at].rows.take();
                } else if !self.passes.lanes[at].drop_stray(&mut out.remarks) {
                    self.emit(at, out);
                }
            }
        }
        let was_skipping = self.skips_backlog;
        self.skips_backlog &= unread.is_some();
        Ok(if unread.is_some() || was_skipping { Step::Read } else { Step::Ended })
    }

    /// Makes a row of a lane's first record.
    #[inline]
    fn emit(&mut self, at: usize, out: &mut Output) {
        let lane = &mut self.passes.lanes[at];
        let Some((row, cells)) = lane.rows.take() else { return };
        for cell in cells {
            out.rows.add(cell.column, cell.content.clone());
        }
        if let Some((decoder, bus, name)) = &mut self.decoder
            && let Some((_, frame)) = lane.frames.pop_front_if(|frame| frame.0 == row.line)
        {
            if std::mem::replace(bus, frame.bus) != frame.bus {
                *name = frame.bus.to_string();
            }
            decoder.decode(name, frame.id, &frame.data, row.line, out);
        }
        let is_in_order = lane.latest.replace(row.time).is_none_or(|before| before <= row.time);
        let mut time = row.time;
        // Unless it is held to the present, a record that was not waited for looks like a clock that was set back.
        if let Some(latest) = self.latest.filter(|&latest| latest > time && latest - time <= Nanos::HOUR)
            && is_in_order
            && (self.has_overtaken || !self.schema.is_complete)
        {
            let message = || {
                format!(
                    "the record came {} behind other topics, and takes their time; a longer `patience` waits for it",
                    latest - row.time
                )
            };
            out.remarks.add(RemarkKind::LateRow, "topic", row.line, message);
            time = latest;
        }
        self.latest = Some(time);
        self.reached = row.line;
        self.awaited_since[at] = None;
        out.finish_row(out.pace.is_none().then_some(time + self.shift), row.line);
    }
}
