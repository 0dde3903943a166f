//! ArduPilot's DataFlash.

mod message;

mod walker;

use std::io;
use std::sync::Arc;

use smallvec::SmallVec;

use super::catalogue::{Catalogue, Field, Pass, Pick, STRIDE, Survey, Topic};
use super::file::LogFile;
use super::lane::Outlet;
use crate::source::log::Step;
use crate::source::remark::Remarks;
use message::{Column, Message, Units};
use walker::{Found, Walker};

/// One instance of a message.
#[derive(Clone)]
struct Instance {
    kind: u8,
    message: Arc<Message>,
    number: u8,
}

#[inline]
fn instance_of(column: Option<&Column>, record: &[u8]) -> u8 {
    column.and_then(|column| record.get(column.at)).copied().unwrap_or(0)
}

/// Each instance that has a record.
struct Instances {
    file: Arc<LogFile>,
    found: Vec<Instance>,
    units: Units,
}

struct Surveyor {
    walker: Walker,
    found: Vec<Instance>,
    /// By type: the column of its instances, and which of them have been seen since it was defined.
    seen: Vec<(Option<Column>, [bool; 256])>,
    has_news: bool,
}

pub fn survey(file: Arc<LogFile>) -> io::Result<Box<dyn Survey>> {
    let walker = Walker::new(&file, Units::default());
    Ok(Box::new(Surveyor { walker, found: Vec::new(), seen: vec![(None, [false; 256]); 256], has_news: true }))
}

impl Surveyor {
    fn add(&mut self, kind: u8, number: u8) {
        let Some(message) = self.walker.messages[usize::from(kind)].clone() else { return };
        if !self.found.iter().any(|known| known.number == number && known.message.name == message.name) {
            self.found.push(Instance { kind, message, number });
            self.has_news = true;
        }
    }
}

impl Survey for Surveyor {
    fn read_on(&mut self) -> io::Result<Option<Arc<dyn Catalogue>>> {
        let unheard = &mut Remarks::default();
        loop {
            match self.walker.next(u64::MAX, unheard)? {
                Found::Record(kind, record, _) => {
                    let (column, seen) = &mut self.seen[usize::from(kind)];
                    let number = instance_of(column.as_ref(), record);
                    if !std::mem::replace(&mut seen[usize::from(number)], true) {
                        self.add(kind, number);
                    }
                }
                Found::Definition(kind) => {
                    self.seen[usize::from(kind)] = (self.walker.instance_column(kind), [false; 256])
                }
                Found::Stop(_) => break,
            }
        }
        let file = self.walker.window.file();
        let units = &self.walker.units;
        let catalogue = || Instances { file: file.clone(), found: self.found.clone(), units: units.clone() };
        Ok(std::mem::take(&mut self.has_news).then(|| Arc::new(catalogue()) as Arc<dyn Catalogue>))
    }
}

impl Catalogue for Instances {
    fn topics(&self) -> Vec<Topic> {
        let topic = |Instance { kind, message, number }: &Instance| {
            let field = |(index, column): (usize, &Column)| Field {
                name: column.name.clone(),
                unit: self.units.of(*kind, column).unwrap_or_default(),
                index,
            };
            let name = if *number == 0 { message.name.clone() } else { format!("{}[{number}]", message.name) };
            Topic { name, fields: message.columns.iter().enumerate().map(field).collect(), ..Topic::default() }
        };
        self.found.iter().map(topic).collect()
    }

    fn open(&self, picks: &[Pick]) -> io::Result<Box<dyn Pass>> {
        let picks = picks.iter().map(|pick| (self.found[pick.topic].clone(), pick.fields.clone())).collect();
        let walker = Walker::new(&self.file, self.units.clone());
        Ok(Box::new(Records { walker, picks, readers: vec![SmallVec::new(); 256] }))
    }
}

/// Reads the records of one pick, as their type is defined at present.
#[derive(Clone)]
struct Reader {
    pick: usize,
    instance_column: Option<Column>,
    instance: u8,
    columns: Vec<Option<Column>>,
}

struct Records {
    walker: Walker,
    picks: Vec<(Instance, Vec<Field>)>,
    /// By type.
    readers: Vec<SmallVec<[Box<Reader>; 1]>>,
}

impl Records {
    /// Logs that were joined may give a message another type or other columns, so it is found by its names.
    fn readers_of(&self, kind: u8) -> SmallVec<[Box<Reader>; 1]> {
        let Some(message) = &self.walker.messages[usize::from(kind)] else { return SmallVec::new() };
        let column = |field: &Field| {
            let in_place = message.columns.get(field.index).into_iter();
            in_place.chain(&message.columns).find(|column| column.name == field.name).cloned()
        };
        let own = self.picks.iter().enumerate().filter(|(_, (instance, _))| instance.message.name == message.name);
        own.map(|(pick, (instance, fields))| {
            let instance_column = self.walker.instance_column(kind);
            let columns = fields.iter().map(column).collect();
            Box::new(Reader { pick, instance_column, instance: instance.number, columns })
        })
        .collect()
    }
}

impl Pass for Records {
    fn read(&mut self, outlet: &mut Outlet) -> io::Result<Step> {
        let until = self.walker.window.offset + STRIDE;
        loop {
            let (kind, record, time) = match self.walker.next(until, outlet.remarks())? {
                Found::Record(kind, record, time) => (kind, record, time),
                Found::Definition(kind) => {
                    self.readers[usize::from(kind)] = self.readers_of(kind);
                    continue;
                }
                Found::Stop(step) => return Ok(step),
            };
            for reader in &self.readers[usize::from(kind)] {
                if instance_of(reader.instance_column.as_ref(), record) == reader.instance
                    && let Some(mut draft) = outlet.begin(reader.pick)
                {
                    for (nth, column) in reader.columns.iter().enumerate() {
                        if let Some(value) = column.as_ref().and_then(|column| column.read(record)) {
                            draft.sample(nth, value);
                        }
                    }
                    draft.finish(Some(time));
                }
            }
        }
    }

    fn offset(&self) -> u64 {
        self.walker.window.offset
    }
}
