//! PX4's ULog.

mod layout;

mod walker;

use std::io;
use std::sync::Arc;

use smallvec::SmallVec;

use super::bytes::{number, text};
use super::catalogue::{Catalogue, Field, Pass, Pick, STRIDE, Survey, Topic, time};
use super::file::LogFile;
use super::lane::{Draft, Outlet};
use crate::source::log::Step;
use crate::source::remark::{RemarkKind, Remarks};
use crate::units::Nanos;
use crate::value::Value;
use layout::Column;
use walker::{Found, Subscription, Walker};

/// The name under which the lines of text that the firmware logs are a topic.
const MESSAGES: &str = "logged_message";

/// Each topic that has a record. One with no subscription is that of the lines of text.
#[derive(Clone)]
struct Topics {
    file: Arc<LogFile>,
    found: Vec<Option<Arc<Subscription>>>,
}

struct Surveyor {
    walker: Walker,
    topics: Topics,
    /// By identifier: a subscription that has had no record yet.
    unused: Vec<Option<Arc<Subscription>>>,
    told: Option<usize>,
}

pub fn survey(file: Arc<LogFile>) -> io::Result<Box<dyn Survey>> {
    let walker = Walker::new(&file)?;
    let topics = Topics { file, found: Vec::new() };
    Ok(Box::new(Surveyor { walker, topics, unused: Vec::new(), told: None }))
}

impl Survey for Surveyor {
    fn read_on(&mut self) -> io::Result<Option<Arc<dyn Catalogue>>> {
        let found = &mut self.topics.found;
        let unheard = &mut Remarks::default();
        loop {
            match self.walker.next(u64::MAX, unheard)? {
                Found::Record(id, _) => {
                    if let Some(new) = self.unused[id].take()
                        && new.layout.stamp().is_some()
                        && found.iter().flatten().all(|known| known.topic != new.topic)
                    {
                        found.push(Some(new));
                    }
                }
                Found::Text { .. } if found.iter().all(Option::is_some) => found.push(None),
                Found::Text { .. } => {}
                Found::Subscription(id, subscription) => {
                    self.unused.resize(self.unused.len().max(id + 1), None);
                    self.unused[id] = subscription;
                }
                Found::Stop(_) => break,
            }
        }
        let is_news = self.told.replace(found.len()) != Some(found.len());
        Ok(is_news.then(|| Arc::new(self.topics.clone()) as Arc<dyn Catalogue>))
    }
}

impl Catalogue for Topics {
    fn topics(&self) -> Vec<Topic> {
        let topic = |found: &Option<Arc<Subscription>>| {
            let (name, fields) = match found {
                Some(own) => (&*own.topic, Field::all(own.layout.columns.iter().map(|column| &*column.name))),
                None => (MESSAGES, Field::all(["level", "text"])),
            };
            Topic { name: name.to_owned(), fields, ..Topic::default() }
        };
        self.found.iter().map(topic).collect()
    }

    fn open(&self, picks: &[Pick]) -> io::Result<Box<dyn Pass>> {
        let walker = Walker::new(&self.file)?;
        let reader = |pick: &Pick| {
            let subscription = self.found[pick.topic].clone();
            let stamp = subscription.as_ref().and_then(|own| own.layout.stamp().cloned());
            Reader {
                subscription,
                stamp,
                fields: pick.fields.iter().map(|field| field.index).collect(),
                latest: walker.started,
            }
        };
        Ok(Box::new(Records { readers: picks.iter().map(reader).collect(), walker, picks_of: Vec::new() }))
    }
}

/// Reads the records of one pick.
struct Reader {
    subscription: Option<Arc<Subscription>>,
    stamp: Option<Column>,
    fields: Vec<usize>,
    latest: Nanos,
}

impl Reader {
    fn record(&mut self, record: &[u8], mut draft: Option<Draft>) {
        if let Some((draft, own)) = draft.as_mut().zip(self.subscription.as_ref()) {
            for (nth, &field) in self.fields.iter().enumerate() {
                let column = &own.layout.columns[field];
                if let Some(value) = column.scalar.read(record, column.at) {
                    draft.sample(nth, value);
                }
            }
        }
        self.finish(self.stamp.as_ref().and_then(|stamp| number(record, stamp.at, stamp.scalar.size())), draft);
    }

    fn line(&mut self, level: u8, stamp: Option<u64>, line: &[u8], mut draft: Option<Draft>) {
        if let Some(draft) = &mut draft {
            for (nth, &field) in self.fields.iter().enumerate() {
                draft.sample(nth, if field == 0 { Value::whole(level.into()) } else { Value::Text(text(line).into()) });
            }
        }
        self.finish(stamp, draft);
    }

    #[inline]
    fn finish(&mut self, stamp: Option<u64>, draft: Option<Draft>) {
        let stamp = stamp.filter(|&stamp| stamp > 0 || self.latest == Nanos::ZERO);
        self.latest = stamp.map_or(self.latest, |stamp| time(stamp, 1_000));
        let Some(mut draft) = draft else { return };
        if stamp.is_none() {
            let message =
                || "a record has the stamp 0, and takes the time of the one before or of the log's start".into();
            draft.remark(RemarkKind::Assumed, "zero stamp", message);
        }
        draft.finish(Some(self.latest));
    }
}

struct Records {
    walker: Walker,
    /// By pick.
    readers: Vec<Reader>,
    /// By the identifier of a subscription.
    picks_of: Vec<SmallVec<[usize; 1]>>,
}

impl Pass for Records {
    fn read(&mut self, outlet: &mut Outlet) -> io::Result<Step> {
        let until = self.walker.window.offset + STRIDE;
        loop {
            match self.walker.next(until, outlet.remarks())? {
                Found::Record(id, record) => {
                    for &pick in &self.picks_of[id] {
                        self.readers[pick].record(record, outlet.begin(pick));
                    }
                }
                Found::Text { level, stamp, text } => {
                    for (pick, reader) in
                        self.readers.iter_mut().enumerate().filter(|reader| reader.1.subscription.is_none())
                    {
                        reader.line(level, stamp, text, outlet.begin(pick));
                    }
                }
                Found::Subscription(id, new) => {
                    let is_its = |pick: &usize| {
                        self.readers[*pick]
                            .subscription
                            .as_ref()
                            .zip(new.as_ref())
                            .is_some_and(|(own, new)| own.topic == new.topic)
                    };
                    self.picks_of.resize(self.picks_of.len().max(id + 1), SmallVec::new());
                    self.picks_of[id] = (0..self.readers.len()).filter(is_its).collect();
                }
                Found::Stop(step) => return Ok(step),
            }
        }
    }

    fn offset(&self) -> u64 {
        self.walker.window.offset
    }
}
