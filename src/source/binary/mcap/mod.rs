//! MCAP with ROS 2 messages. It is read from front to back, so it needs no index. A summary spares the survey.

mod cdr;
mod chunk;

mod walker;

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::bytes::{number, text};
use super::catalogue::{Catalogue, Field, Finished, Pass, Pick, Survey, Topic, time};
use super::file::LogFile;
use super::lane::Outlet;
use crate::source::log::Step;
use crate::source::remark::{RemarkKind, Remarks};
use crate::source::rows::Content;
use cdr::Definition;
use walker::{CHANNEL, FOOTER, FOOTER_BYTES, Found, HEAD_BYTES, MESSAGE, MESSAGE_HEAD, SCHEMA, STATISTICS, Walker};

pub use walker::MAGIC;

/// The bytes after a length of four bytes, which are taken off the front.
fn prefixed<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (field, rest) = bytes.get(4..)?.split_at_checked(number(bytes, 0, 4)? as usize)?;
    *bytes = rest;
    Some(field)
}

fn id_of(record: &[u8]) -> Option<u16> {
    number(record, 0, 2).map(|id| id as u16)
}

/// What the schemas and the channels of a file say so far.
#[derive(Clone, Default)]
struct Channels {
    /// `None` for one that is no `ros2msg`.
    schemas: BTreeMap<u16, Option<Arc<Definition>>>,
    /// The topic of each, and its definition if it can be decoded.
    channels: BTreeMap<u16, (String, Option<Arc<Definition>>)>,
    lacks_a_schema: bool,
}

impl Channels {
    /// Gives the identifier of a channel that is new.
    fn learn(&mut self, kind: u8, record: &[u8]) -> Option<u16> {
        let id = id_of(record)?;
        let mut rest = record.get(if kind == SCHEMA { 2 } else { 4 }..)?;
        let name = prefixed(&mut rest)?;
        let encoding = prefixed(&mut rest)?;
        if kind == SCHEMA {
            let definition = prefixed(&mut rest).filter(|_| encoding == b"ros2msg");
            let parse = |definition| Arc::new(Definition::parse(&text(name), &text(definition)));
            self.schemas.entry(id).or_insert_with(|| definition.map(parse));
        } else if kind == CHANNEL && !self.channels.contains_key(&id) {
            let schema = id_of(&record[2..])?;
            self.lacks_a_schema |= schema != 0 && !self.schemas.contains_key(&schema);
            let definition = self.schemas.get(&schema).cloned().flatten().filter(|_| encoding == b"cdr");
            self.channels.insert(id, (text(name), definition));
            return Some(id);
        }
        None
    }
}

#[derive(Clone)]
struct Entry {
    name: String,
    /// `None` if it cannot be decoded.
    definition: Option<Arc<Definition>>,
    has_messages: bool,
}

#[derive(Clone)]
struct Topics {
    file: Arc<LogFile>,
    channels: Channels,
    entries: Vec<Entry>,
}

impl Topics {
    /// Lists the topic of a channel. Returns whether that is news.
    fn add(&mut self, channel: u16, has_messages: bool) -> bool {
        let Some((name, definition)) = self.channels.channels.get(&channel) else { return false };
        match self.entries.iter_mut().find(|entry| entry.name == *name) {
            Some(entry) => has_messages && !std::mem::replace(&mut entry.has_messages, true),
            None => {
                self.entries.push(Entry { name: name.clone(), definition: definition.clone(), has_messages });
                true
            }
        }
    }

    /// The topics by the summary of a finished file, if it has one that lists them all.
    fn by_summary(file: &Arc<LogFile>) -> io::Result<Option<Topics>> {
        let tail_bytes = (HEAD_BYTES + MAGIC.len()) as u64 + FOOTER_BYTES;
        let tail = file.bytes(file.length().saturating_sub(tail_bytes), tail_bytes)?;
        let start =
            number(&tail, HEAD_BYTES, 8).filter(|&start| start > 0 && tail[0] == FOOTER && tail.ends_with(MAGIC));
        let Some(start) = start else { return Ok(None) };
        let mut topics = Topics { file: file.clone(), channels: Channels::default(), entries: Vec::new() };
        let mut walker = Walker::new(file, start);
        let mut faults = Remarks::default();
        let mut statistics = Vec::new();
        loop {
            match walker.next(|_| false, &mut faults)? {
                Found::Record(STATISTICS, record) => statistics = record.to_vec(),
                Found::Record(kind, record) => drop(topics.channels.learn(kind, record)),
                Found::Stop(Step::Read) => {}
                Found::Stop(_) => break,
            }
        }
        // Statistics have the number of messages and that of channels, and in the end the messages of each channel.
        let counts = statistics.get(42..).and_then(|mut rest| prefixed(&mut rest)).unwrap_or_default();
        let counts: BTreeMap<u16, u64> =
            counts.chunks_exact(10).filter_map(|count| id_of(count).zip(number(count, 2, 8))).collect();
        let channels: Vec<u16> = topics.channels.channels.keys().copied().collect();
        let listed =
            channels.iter().filter_map(|id| counts.get(id)).fold(0u64, |sum, count| sum.saturating_add(*count));
        if number(&statistics, 0, 8) != Some(listed)
            || listed == 0
            || topics.channels.lacks_a_schema
            || faults.iter().count() > 0
        {
            return Ok(None);
        }
        for id in channels {
            topics.add(id, counts.get(&id).is_some_and(|&count| count > 0));
        }
        Ok(Some(topics))
    }
}

struct Surveyor {
    walker: Walker,
    topics: Topics,
    /// By channel.
    is_heard: Vec<bool>,
    has_news: bool,
}

pub fn survey(file: Arc<LogFile>) -> io::Result<Box<dyn Survey>> {
    if let Some(topics) = Topics::by_summary(&file)? {
        return Ok(Box::new(Finished(Some(Arc::new(topics)))));
    }
    let walker = Walker::new(&file, MAGIC.len() as u64);
    let topics = Topics { file, channels: Channels::default(), entries: Vec::new() };
    Ok(Box::new(Surveyor { walker, topics, is_heard: vec![false; 1 << 16], has_news: true }))
}

impl Survey for Surveyor {
    fn read_on(&mut self) -> io::Result<Option<Arc<dyn Catalogue>>> {
        let unheard = &mut Remarks::default();
        loop {
            match self.walker.next(|_| false, unheard)? {
                Found::Record(MESSAGE, record) => {
                    if let Some(id) = id_of(record).filter(|&id| !self.is_heard[usize::from(id)]) {
                        self.is_heard[usize::from(id)] = self.topics.channels.channels.contains_key(&id);
                        self.has_news |= self.topics.add(id, true);
                    }
                }
                Found::Record(kind, record) => {
                    if let Some(id) = self.topics.channels.learn(kind, record) {
                        self.has_news |= self.topics.add(id, false);
                    }
                }
                Found::Stop(Step::Read) => {}
                Found::Stop(_) => break,
            }
        }
        Ok(std::mem::take(&mut self.has_news).then(|| Arc::new(self.topics.clone()) as Arc<dyn Catalogue>))
    }
}

impl Catalogue for Topics {
    fn topics(&self) -> Vec<Topic> {
        let topic = |entry: &Entry| {
            let names = entry.definition.as_ref().map(|definition| definition.names()).unwrap_or_default();
            let name = entry.name.clone();
            let fields = Field::all(names.iter().map(String::as_str));
            Topic { name, fields, is_empty: !entry.has_messages, ..Topic::default() }
        };
        self.entries.iter().map(topic).collect()
    }

    fn has_unlisted(&self, topic: usize, field: &str) -> bool {
        field.contains('[') && self.entries[topic].definition.as_ref().is_some_and(|own| own.path(field).is_some())
    }

    fn open(&self, picks: &[Pick]) -> io::Result<Box<dyn Pass>> {
        let mut messages = Messages {
            walker: Walker::new(&self.file, MAGIC.len() as u64),
            picks: picks.iter().map(|pick| (self.entries[pick.topic].name.clone(), pick.fields.clone())).collect(),
            channels: self.channels.clone(),
            readers: FxHashMap::default(),
            undecoded: self
                .entries
                .iter()
                .filter(|entry| entry.definition.is_none())
                .map(|entry| entry.name.clone())
                .collect(),
        };
        for &id in self.channels.channels.keys() {
            messages.route(id);
        }
        Ok(Box::new(messages))
    }
}

/// Reads the messages of one channel for one pick. Channels of one topic may differ in their definitions.
struct Reader {
    pick: usize,
    definition: Option<Arc<Definition>>,
    paths: Vec<Option<cdr::Path>>,
}

struct Messages {
    walker: Walker,
    picks: Vec<(String, Vec<Field>)>,
    channels: Channels,
    /// By channel.
    readers: FxHashMap<u16, SmallVec<[Reader; 1]>>,
    /// The topics that have no signals, until that has been noted.
    undecoded: Vec<String>,
}

impl Messages {
    fn route(&mut self, id: u16) {
        let (topic, definition) = &self.channels.channels[&id];
        for (pick, (_, fields)) in self.picks.iter().enumerate().filter(|pick| pick.1.0 == *topic) {
            let paths = fields.iter().map(|field| definition.as_ref()?.path(&field.name)).collect();
            self.readers.entry(id).or_default().push(Reader { pick, definition: definition.clone(), paths });
        }
    }
}

impl Reader {
    fn read(&self, message: &[u8], outlet: &mut Outlet) {
        let Some(mut draft) = outlet.begin(self.pick) else { return };
        let data = message.get(MESSAGE_HEAD..).unwrap_or_default();
        for (nth, path) in self.paths.iter().enumerate() {
            match self.definition.as_ref().zip(path.as_ref()).and_then(|(definition, path)| definition.read(path, data))
            {
                Some(Some(value)) => draft.sample(nth, value),
                Some(None) => draft.lack(nth, Content::Nan),
                None => draft.remark(RemarkKind::UnreadableCell, "record", || {
                    "a message does not fit its definition; the previous values are held".into()
                }),
            }
        }
        draft.finish(number(message, 6, 8).map(|logged| time(logged, 1)));
    }
}

impl Pass for Messages {
    fn read(&mut self, outlet: &mut Outlet) -> io::Result<Step> {
        for topic in self.undecoded.drain(..) {
            let message = || format!("{topic} is not in ROS 2's CDR with a `ros2msg` schema, so it has no signals");
            outlet.remarks().add_on_file(RemarkKind::SkippedLines, 0, message);
        }
        loop {
            match self.walker.next(|id| self.readers.contains_key(&id), outlet.remarks())? {
                Found::Record(MESSAGE, message) => match id_of(message).and_then(|id| self.readers.get(&id)) {
                    Some(readers) => readers.iter().for_each(|reader| reader.read(message, outlet)),
                    None if id_of(message).is_some_and(|id| self.channels.channels.contains_key(&id)) => {}
                    None => outlet.remarks().add_on_file(RemarkKind::UndecodedLine, 0, || {
                        "a message is of a channel that the file does not define, and is not read".into()
                    }),
                },
                Found::Record(kind, record) => {
                    if let Some(id) = self.channels.learn(kind, record) {
                        self.route(id);
                    }
                }
                Found::Stop(step) => return Ok(step),
            }
        }
    }

    fn offset(&self) -> u64 {
        self.walker.file.offset
    }
}
