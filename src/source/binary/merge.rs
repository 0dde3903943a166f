//! The source for every binary format: binds names to topics, and merges their records by time.

use std::collections::BTreeMap;
use std::path::Path;

use super::catalogue::{Catalogue, Cursor, Record, Sample, Topic};
use crate::error::{Error, Result, describe};
use crate::source::binding::{Unbound, Want, find, unique_name};
use crate::source::can::{Decoder, no_dbc};
use crate::source::head::Shape;
use crate::source::log::{Block, Schema, Source, Status, Step};
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::RemarkKind;
use crate::source::request::Request;
use crate::source::rows::Content;
use crate::source::time::{Origin, Style};
use crate::spec::expr::Kind;
use crate::spec::settings::Time;
use crate::text::{counted, excerpt, suggest};
use crate::units::{Nanos, Unit};
use crate::value::Value;

/// The most records in one call of [`Source::read`].
const BATCH: usize = 1_024;

/// The records of one topic.
struct Lane {
    cursor: Box<dyn Cursor>,
    /// What its first samples are for. Those after them make up the time, if the spec names fields for that.
    wants: Vec<Want>,
    time_units: Vec<Unit>,
    /// Of the last record read, and the next two with theirs.
    place: Place,
    ahead: [Option<(Record, Place)>; 2],
    latest: Option<Nanos>,
}

pub struct Merged {
    lanes: Vec<Lane>,
    decoder: Option<Decoder>,
    schema: Schema,
    description: String,
    origin: Origin,
    offset: Nanos,
    reached: Place,
    ended: bool,
}

fn failed(out: &Output, cause: &std::io::Error) -> Error {
    Error::new(format!("cannot read {}: {}", out.remarks.file(), describe(cause)))
}

/// The place of a signal among `names`. Instance 0 needs no index, and nor does a field need its topic if it is unique.
fn locate(wanted: &str, names: &[String], fields: &[String]) -> std::result::Result<usize, Unbound> {
    match find(wanted, names).or_else(|why| find(&wanted.replacen("[0].", ".", 1), names).map_err(|_| why)) {
        Err(Unbound::Missing) => find(wanted, fields).map_err(|why| match why {
            Unbound::Missing => Unbound::Missing,
            Unbound::Ambiguous(_) => {
                let alike = (0..names.len()).filter(|&at| fields[at].eq_ignore_ascii_case(wanted));
                Unbound::Ambiguous(alike.take(10).map(|at| unique_name(names, at)).collect())
            }
        }),
        found => found,
    }
}

/// The fields of a topic that the spec names as its time. A ROS stamp stands for its two parts.
fn time_fields(topic: &Topic, request: &Request, file: &str) -> Result<Vec<(usize, Unit)>> {
    let Some(Time::Columns(columns)) = &request.format.time else { return Ok(Vec::new()) };
    let (names, mut fields) = (topic.fields.iter().map(|field| field.name.clone()).collect::<Vec<_>>(), Vec::new());
    for (name, unit) in columns {
        let part = |part: &str| find(&format!("{name}.{part}"), &names).ok();
        match (find(name, &names).ok().zip(*unit), part("sec").zip(part("nanosec"))) {
            (Some(field), _) => fields.push(field),
            (_, Some((whole, fraction))) => fields.extend([(whole, Unit::Second), (fraction, Unit::Nanosecond)]),
            _ => {
                let error = Error::new(format!("`{name}` is no time of {} in {file}", topic.name));
                return Err(error.help("name a field and its unit, as in `time = stamp in us;`, or leave `time` out"));
            }
        }
    }
    Ok(fields)
}

impl Merged {
    pub fn new(catalogue: Catalogue, request: &Request, out: &mut Output) -> Result<Merged> {
        let (format, topics) = (&request.format, &catalogue.topics);
        let file = out.remarks.file().to_owned();
        if matches!(format.time, Some(Time::Period(_))) {
            return Err(Error::new(format!("{file} has times of its own")).help("leave `period` out"));
        }
        let mut merged = Merged {
            lanes: Vec::new(),
            decoder: None,
            schema: Schema { shape: Shape::Topics, is_complete: true, ..Schema::default() },
            description: format!("{} with {}", catalogue.format, counted(topics.len() as u64, "topic")),
            origin: catalogue.started.map_or(Origin::Own, Origin::Started),
            offset: format.offset,
            reached: Place(0),
            ended: false,
        };
        let buses = (0..topics.len()).filter(|&at| topics[at].has_frames);
        let picks = match &request.database {
            Some(database) if buses.clone().count() > 0 => {
                let decoder = Decoder::new(database.clone(), request, &mut out.remarks);
                merged.schema.shape = Shape::Frames;
                (merged.schema.names, merged.schema.units) = decoder.names_and_units();
                merged.schema.unbound =
                    decoder.unbound.iter().map(|(want, why)| (request.wants[*want].column, why.clone())).collect();
                (merged.decoder, merged.description) = (Some(decoder), format!("CAN frames in {}", catalogue.format));
                buses.map(|topic| (topic, Vec::new())).collect()
            }
            None if !topics.is_empty() && topics.iter().all(|topic| topic.has_frames) => return Err(no_dbc(&file)),
            _ => merged.bind(topics, request, &file)?,
        };
        for (topic, picks) in picks {
            let (mut fields, wants): (Vec<usize>, Vec<Want>) = picks.into_iter().unzip();
            let (time, time_units): (Vec<usize>, Vec<Unit>) =
                time_fields(&topics[topic], request, &file)?.into_iter().unzip();
            fields.extend(time);
            let cursor = (catalogue.open)(topic, &fields).map_err(|cause| failed(out, &cause))?;
            let place = out.remarks.files.add_topic(&topics[topic].name);
            let mut lane = Lane { cursor, wants, time_units, place, ahead: [None, None], latest: None };
            lane.ahead = [lane.read(out)?, lane.read(out)?];
            merged.lanes.push(lane);
        }
        Ok(merged)
    }

    /// By topic, the fields that are wanted. A component's own topic gives rows even if none is.
    fn bind(&mut self, topics: &[Topic], request: &Request, file: &str) -> Result<BTreeMap<usize, Vec<(usize, Want)>>> {
        let topic_names: Vec<String> = topics.iter().map(|topic| topic.name.clone()).collect();
        let choose = |name: &String| {
            let spellings = [name.clone(), name.trim_end_matches("[0]").to_owned(), format!("/{name}")];
            spellings.iter().find_map(|name| find(name, &topic_names).ok()).ok_or_else(|| {
                let help = suggest(name, "topics", topic_names.iter().map(String::as_str));
                Error::new(format!("{file} has no single topic `{name}`")).help(help)
            })
        };
        let only = request.format.topic.as_ref().map(choose).transpose()?;
        let (mut places, mut fields, schema) = (Vec::new(), Vec::new(), &mut self.schema);
        for (at, topic) in topics.iter().enumerate().filter(|topic| only.is_none_or(|only| only == topic.0)) {
            for (place, field) in topic.fields.iter().enumerate() {
                schema.names.push(if only.is_some() {
                    field.name.clone()
                } else {
                    format!("{}.{}", topic.name, field.name)
                });
                schema.units.push(field.unit.clone());
                fields.push(field.name.clone());
                places.push((at, place));
            }
        }
        let listed = (0..topics.len()).filter(|&at| only.is_none() && !topics[at].fields.is_empty());
        schema.topics = listed.map(|at| unique_name(&topic_names, at)).collect();
        let mut picks: BTreeMap<usize, Vec<_>> = only.map(|only| (only, Vec::new())).into_iter().collect();
        for want in &request.wants {
            match locate(&want.name, &schema.names, &fields) {
                Ok(at) => picks.entry(places[at].0).or_default().push((places[at].1, want.clone())),
                Err(why) => schema.unbound.push((want.column, why)),
            }
        }
        Ok(picks)
    }
}

impl Lane {
    fn read(&mut self, out: &mut Output) -> Result<Option<(Record, Place)>> {
        loop {
            self.place = self.place.plus(1);
            let next = self.cursor.next(self.place, &mut out.remarks);
            let Some(mut record) = next.map_err(|cause| failed(out, &cause))? else { return Ok(None) };
            if self.time_units.is_empty() {
                return Ok(Some((record, self.place)));
            }
            let part = |(sample, unit): (&Option<Sample>, &Unit)| {
                Nanos::parse(sample.as_ref()?.value.to_string().as_bytes(), *unit)
            };
            let parts = record.samples.iter().skip(self.wants.len()).zip(&self.time_units).map(part);
            if let Some(parts) = parts.collect::<Option<Vec<Nanos>>>() {
                record.time = parts.into_iter().fold(Nanos::ZERO, |sum, part| sum + part);
                return Ok(Some((record, self.place)));
            }
            out.reject(self.place, b"", || "its time is missing".into());
        }
    }

    /// A stamp far beyond those on both sides would keep the rest of its topic waiting until the end.
    fn drop_stray(&mut self, out: &mut Output) -> Result<()> {
        while let [Some((first, place)), Some((second, _))] = &self.ahead
            && first.time - second.time > Nanos::HOUR
            && self.latest.is_none_or(|latest| latest <= second.time)
        {
            let message = || {
                format!("the stamp {} s is far from those around it, so the record is set aside", first.time.seconds())
            };
            out.remarks.add(RemarkKind::StrayStamp, 1, *place, message);
            self.advance(out)?;
        }
        Ok(())
    }

    fn advance(&mut self, out: &mut Output) -> Result<Option<(Record, Place)>> {
        let next = if self.ahead[1].is_some() { self.read(out)? } else { None };
        self.ahead.swap(0, 1);
        Ok(std::mem::replace(&mut self.ahead[1], next))
    }
}

fn add_cell(want: &Want, Sample { value, label }: Sample, place: Place, out: &mut Output) {
    let content = match (want.kind, value) {
        (_, Value::Number(number)) if number.is_nan() => Content::Nan,
        (Kind::Text, value @ Value::Text(_)) => Content::Value(value),
        (Kind::Text, value) => Content::Value(label.unwrap_or_else(|| Value::Text(value.to_string().into()))),
        (Kind::Number, Value::Text(text)) => {
            let Some(value) = Value::parse(text.as_bytes()) else {
                let message = || {
                    format!(
                        "`{}` has `{}`, which is no number; its previous value is held",
                        want.name,
                        excerpt(text.as_bytes())
                    )
                };
                return out.remarks.add(RemarkKind::UnreadableCell, want.column.0, place, message);
            };
            Content::Value(value)
        }
        (_, value) => Content::Value(value),
    };
    out.rows.add(want.column, content);
}

impl Source for Merged {
    fn read(&mut self, out: &mut Output) -> Result<Step> {
        for _ in 0..BATCH {
            self.lanes.iter_mut().try_for_each(|lane| lane.drop_stray(out))?;
            let waiting = self.lanes.iter_mut().filter_map(|lane| Some((lane.ahead[0].as_ref()?.0.time, lane)));
            let Some((_, lane)) = waiting.min_by_key(|next| next.0) else {
                self.ended = true;
                return Ok(Step::Ended);
            };
            let Some((record, place)) = lane.advance(out)? else { continue };
            (lane.latest, self.reached) = (Some(record.time), place);
            for (want, sample) in lane.wants.iter().zip(record.samples) {
                if let Some(sample) = sample {
                    add_cell(want, sample, place, out);
                }
            }
            if let Some((decoder, frame)) = self.decoder.as_mut().zip(record.frame) {
                decoder.decode(&frame.bus.to_string(), frame.id, &frame.data, place, out);
            }
            out.finish_row(out.pace.is_none().then_some(record.time + self.offset), place);
        }
        Ok(Step::Read)
    }

    fn insist(&mut self, _: &mut Output) -> Result<()> {
        Ok(())
    }

    fn patrol(&mut self) -> Result<()> {
        Ok(())
    }

    fn stop(&mut self) {
        self.lanes.clear();
    }

    fn clock(&self) -> Option<(Style, Origin)> {
        Some((Style::Seconds, self.origin))
    }

    fn schema(&self) -> Schema {
        self.schema.clone()
    }

    fn status(&self) -> Status {
        Status {
            description: self.description.clone(),
            reached: self.reached,
            progress: (self.ended.into(), 1),
            is_live: false,
        }
    }

    fn take_text(&mut self) -> (Vec<Block>, Option<&Path>) {
        (Vec::new(), None)
    }
}
