//! ASAM MDF 4: sorted or not, packed or not, and also if its logger never finalised it.

mod blocks;
mod formula;

mod channel;
mod conversion;

mod records;

use std::io;
use std::path::Path;
use std::sync::Arc;

use super::bytes::number;
use super::catalogue::{Catalogue, Cursor, Field, Topic, time};
use crate::source::output::Output;
use crate::source::request::Request;
use crate::units::Nanos;
use blocks::Blocks;
use channel::Group;
use records::{DataGroup, Records};

const HEADER_ADDRESS: u64 = 64;

/// Which channel groups of a data group a topic is and, unless they are CAN frames, which channels its fields are.
struct Reading {
    source: Arc<DataGroup>,
    groups: Vec<usize>,
    channels: Option<Vec<usize>>,
}

pub fn open(path: &Path, request: &Request, _: &mut Output) -> io::Result<Catalogue> {
    let mut blocks = Blocks::open(path)?;
    // What a logger left undone: bit 0 stands for the counts of records, and bit 2 for the length of the last block.
    let undone = number(&blocks.bytes(0, HEADER_ADDRESS)?, 60, 2).unwrap_or(0);
    let header = blocks.block(HEADER_ADDRESS)?;
    let data_groups = blocks.list(header.link(0))?;
    let mut unfinished = None;
    for block in data_groups.iter().filter(|_| undone & 4 != 0) {
        unfinished = unfinished.max(blocks.pieces(block.link(2))?.pop_back());
    }
    let (mut topics, mut readings, mut ordinal) = (Vec::new(), Vec::new(), 0);
    for block in data_groups {
        let groups = blocks
            .list(block.link(1))?
            .iter()
            .map(|group| Group::read(&mut blocks, group))
            .collect::<io::Result<_>>()?;
        let (data, id_bytes) = (block.link(2), block.number(0, 1).min(8) as usize);
        let source = Arc::new(DataGroup {
            path: path.to_owned(),
            data,
            id_bytes,
            groups,
            unfinished,
            has_counts: undone & 1 == 0,
        });
        let is_bus = |at: &usize| source.groups[*at].frame_part("DataBytes").is_some();
        let (buses, others): (Vec<usize>, Vec<usize>) = (0..source.groups.len()).partition(is_bus);
        if !buses.is_empty() {
            topics.push(Topic { name: "CAN_DataFrame".into(), fields: Vec::new(), has_frames: true });
            readings.push(Reading { source: source.clone(), groups: buses, channels: None });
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
            let channels: Vec<usize> =
                (0..group.channels.len()).filter(|&at| group.channels[at].has_values()).collect();
            let field =
                |&at: &usize| Field { name: group.channels[at].name.clone(), unit: group.channels[at].unit.clone() };
            let name = if group.name.is_empty() { format!("group{ordinal}") } else { group.name.clone() };
            topics.push(Topic { name, fields: channels.iter().map(field).collect(), has_frames: false });
            readings.push(Reading { source: source.clone(), groups: vec![at], channels: Some(channels) });
        }
    }
    let open = move |topic: usize, fields: &[usize]| {
        let Reading { source, groups, channels } = &readings[topic];
        let channels = channels.as_ref().map(|channels| fields.iter().map(|&at| channels[at]).collect());
        Ok(Box::new(Records::open(source.clone(), groups, channels)?) as Box<dyn Cursor>)
    };
    // The start is in UTC, unless a flag says that it is local time.
    let zone = if header.number(12, 1) & 1 == 1 { request.format.zone } else { Nanos::ZERO };
    let started = Some(time(header.number(0, 8), 1)).filter(|started| started.0 > 0).map(|started| started - zone);
    Ok(Catalogue { format: "MDF 4", topics, started, open: Box::new(open) })
}
