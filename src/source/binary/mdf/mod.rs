//! ASAM MDF 4: sorted or not, packed or not, and also if its logger never finalised it.

mod blocks;
mod channel;
mod conversion;
mod data;
mod formula;
mod reader;
mod records;

use std::io;
use std::sync::Arc;

use super::bytes::number;
use super::catalogue::{Catalogue, Field, Finished, Pass, Pick, Survey, Topic, time};
use super::file::LogFile;
use crate::units::Nanos;
use blocks::Blocks;
use channel::Group;
use conversion::Conversion;
use reader::Reader;
use records::{DataGroup, Records};

const HEADER_ADDRESS: u64 = 64;

/// A stream is a data group.
struct Groups {
    file: Arc<LogFile>,
    data_groups: Vec<Arc<DataGroup>>,
    /// Each with the channel groups that it is made of.
    topics: Vec<(Topic, Vec<usize>)>,
    started: Nanos,
    is_local_time: bool,
}

pub fn survey(file: Arc<LogFile>) -> io::Result<Box<dyn Survey>> {
    let mut blocks = Blocks::new(&file);
    // What a logger left undone: bit 0 stands for the counts of records, and bit 2 for the length of the last block.
    let undone = number(&file.bytes(0, HEADER_ADDRESS)?, 60, 2).unwrap_or(0);
    let header = blocks.block(HEADER_ADDRESS)?;
    let listed = blocks.list(header.link(0))?;
    let mut unfinished = None;
    for block in listed.iter().filter(|_| undone & 4 != 0) {
        unfinished = unfinished.max(blocks.pieces(block.link(2))?.pop_back().map(|piece| piece.address));
    }
    let mut data_groups = Vec::new();
    for block in listed {
        let groups = blocks.list(block.link(1))?;
        data_groups.push(Arc::new(DataGroup {
            groups: groups.iter().map(|group| Group::read(&mut blocks, group)).collect::<io::Result<_>>()?,
            data: block.link(2),
            id_bytes: block.number(0, 1).min(8) as usize,
            unfinished,
            has_counts: undone & 1 == 0,
        }));
    }
    let started = time(header.number(0, 8), 1);
    let is_local_time = header.number(12, 1) & 1 == 1;
    let groups = Groups { file, topics: topics(&data_groups), data_groups, started, is_local_time };
    Ok(Box::new(Finished(Some(Arc::new(groups)))))
}

/// The CAN frames of a data group are one topic, and so is each other channel group that has times.
fn topics(data_groups: &[Arc<DataGroup>]) -> Vec<(Topic, Vec<usize>)> {
    let (mut topics, mut ordinal) = (Vec::new(), 0);
    for (stream, source) in data_groups.iter().enumerate() {
        let is_bus = |at: &usize| source.groups[*at].frame_part("DataBytes").is_some();
        let (buses, others): (Vec<usize>, Vec<usize>) = (0..source.groups.len()).partition(is_bus);
        if !buses.is_empty() {
            topics.push((Topic { name: "CAN_DataFrame".into(), has_frames: true, stream, ..Topic::default() }, buses));
        }
        for at in others {
            let group = &source.groups[at];
            ordinal += 1;
            // The other events of a bus, such as remote and error frames, are no measurements.
            let is_bus_event =
                |name: &str| name.starts_with("CAN_") && name.ends_with("Frame") || name.starts_with("LIN_");
            if !group.channels.iter().any(|channel| channel.is_time)
                || group.channels.iter().any(|channel| !channel.has_values() && is_bus_event(&channel.name))
            {
                continue;
            }
            let channels = group.channels.iter().enumerate().filter(|channel| channel.1.has_values());
            let fields = channels.map(|(index, channel)| Field {
                name: channel.name.clone(),
                unit: channel.unit.clone(),
                index,
            });
            let name = if group.name.is_empty() { format!("group{ordinal}") } else { group.name.clone() };
            topics.push((Topic { name, fields: fields.collect(), stream, ..Topic::default() }, vec![at]));
        }
    }
    topics
}

impl Catalogue for Groups {
    fn topics(&self) -> Vec<Topic> {
        self.topics.iter().map(|topic| topic.0.clone()).collect()
    }

    fn labels(&self, topic: usize, field: &Field) -> Vec<String> {
        let (topic, groups) = &self.topics[topic];
        let channel = &self.data_groups[topic.stream].groups[groups[0]].channels[field.index];
        // A conversion that cannot be read is an error once the channel is.
        let conversion = Conversion::read(&mut Blocks::new(&self.file), channel.conversion, 0);
        conversion.map(|conversion| conversion.labels()).unwrap_or_default()
    }

    fn started(&self, zone: Nanos) -> Option<Nanos> {
        (self.started > Nanos::ZERO).then(|| if self.is_local_time { self.started - zone } else { self.started })
    }

    fn open(&self, picks: &[Pick]) -> io::Result<Box<dyn Pass>> {
        let source = &self.data_groups[picks.first().map_or(0, |pick| self.topics[pick.topic].0.stream)];
        let mut readers: Vec<Vec<Reader>> = source.groups.iter().map(|_| Vec::new()).collect();
        for (nth, pick) in picks.iter().enumerate() {
            let (topic, groups) = &self.topics[pick.topic];
            for &at in groups {
                let channels = (!topic.has_frames).then(|| pick.fields.iter().map(|field| field.index).collect());
                readers[at].push(Reader::new(&self.file, nth, &source.groups[at], &source.groups, channels)?);
            }
        }
        Ok(Box::new(Records::open(&self.file, source.clone(), readers)?))
    }
}
