//! Reads the records of one data group, which may be those of several channel groups in any order.

use std::collections::VecDeque;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use smallvec::SmallVec;

use super::blocks::{Blocks, Data};
use super::channel::{Channel, Group};
use super::conversion::Conversion;
use crate::source::binary::bytes::{Window, invalid, number};
use crate::source::binary::catalogue::{Cursor, Frame, Record, Sample, warn_of_sudden_end};
use crate::source::dbc::EXTENDED;
use crate::source::place::Place;
use crate::source::remark::{RemarkKind, Remarks};
use crate::units::Nanos;

/// How many records may wait for their values of varying length, or those for them.
const MAX_WAITING: usize = 10_000;
const FRAME_PARTS: [&str; 5] = ["ID", "DataBytes", "DataLength", "BusChannel", "IDE"];

pub struct DataGroup {
    pub path: PathBuf,
    pub data: u64,
    pub id_bytes: usize,
    pub groups: Vec<Group>,
    /// The block whose length was never written, and whether the counts of records were.
    pub unfinished: Option<u64>,
    pub has_counts: bool,
}

/// Where the values of a channel are.
enum Values {
    InRecord,
    /// In the records of this group.
    Group(usize),
    Blocks(Window),
}

struct Pick {
    channel: Channel,
    conversion: Conversion,
    values: Values,
}

/// What is kept for one channel group.
#[derive(Default)]
struct State {
    count: u64,
    /// If it is read: its time, and then what is wanted of it.
    picks: Vec<Option<Pick>>,
    /// If it has wanted values of varying length: those that wait, by their offsets, and the next offset.
    values: Option<VecDeque<(u64, Vec<u8>)>>,
    offset: u64,
}

pub struct Records {
    source: Arc<DataGroup>,
    window: Window,
    states: Vec<State>,
    are_frames: bool,
    /// Each with its group and its index there.
    waiting: VecDeque<(usize, u64, SmallVec<[u8; 64]>)>,
    ended: bool,
}

impl Records {
    /// With no `channels` it reads the CAN frames of these groups.
    pub fn open(source: Arc<DataGroup>, groups: &[usize], channels: Option<Vec<usize>>) -> io::Result<Records> {
        let (mut blocks, all) = (Blocks::open(&source.path)?, &source.groups);
        let mut states: Vec<State> = all.iter().map(|_| State::default()).collect();
        for &at in groups {
            let group = &all[at];
            let wanted: Vec<Option<usize>> = match &channels {
                Some(channels) => channels.iter().copied().map(Some).collect(),
                None => FRAME_PARTS.iter().map(|part| group.frame_part(part)).collect(),
            };
            for place in [group.channels.iter().position(|channel| channel.is_time)].into_iter().chain(wanted) {
                let Some(channel) = place.map(|place| group.channels[place].clone()) else {
                    states[at].picks.push(None);
                    continue;
                };
                let values = match all.iter().position(|other| other.address == channel.values) {
                    _ if channel.values == 0 => Values::InRecord,
                    Some(other) => {
                        states[other].values = Some(VecDeque::new());
                        Values::Group(other)
                    }
                    None => Values::Blocks(Window::new(Data::open(&source.path, channel.values, None)?)),
                };
                let conversion = Conversion::read(&mut blocks, channel.conversion, 0);
                let conversion = conversion.map_err(|cause| invalid(format!("for `{}`, {cause}", channel.name)))?;
                states[at].picks.push(Some(Pick { channel, conversion, values }));
            }
        }
        let window = Window::new(Data::open(&source.path, source.data, source.unfinished)?);
        Ok(Records { source, window, states, are_frames: channels.is_none(), waiting: VecDeque::new(), ended: false })
    }

    /// Reads one record of any group. Returns whether there may be more.
    fn advance(&mut self, remarks: &mut Remarks) -> io::Result<bool> {
        let (source, head) = (&*self.source, self.window.peek(self.source.id_bytes + 4)?);
        let id = number(head, 0, source.id_bytes);
        let found = source.groups.iter().position(|group| source.id_bytes == 0 || Some(group.record_id) == id);
        let is_counted_out = |(group, state): (&Group, &State)| {
            source.has_counts && (group.has_varying_length || state.count >= group.count)
        };
        let all_counted_out = || source.groups.iter().zip(&self.states).all(is_counted_out);
        let at = match found {
            Some(at) if source.id_bytes == 0 && (all_counted_out() || source.groups[at].record_bytes == 0) => {
                // A group of virtual channels alone has records of no bytes, which are not read.
                return Ok(false);
            }
            Some(at) if !head.is_empty() => at,
            _ => {
                if (source.has_counts || head.iter().any(|&byte| byte != 0)) && !all_counted_out() {
                    let message = || "records are missing or damaged from here on, and are not read".into();
                    remarks.add(RemarkKind::LostRows, 4, Place(0), message);
                }
                return Ok(false);
            }
        };
        let (group, state) = (&source.groups[at], &mut self.states[at]);
        let (start, length) = match group.has_varying_length {
            true => (source.id_bytes + 4, number(head, source.id_bytes, 4).unwrap_or(0) as usize),
            false => (source.id_bytes, group.record_bytes),
        };
        if self.window.peek(start + length)?.len() < start + length {
            warn_of_sudden_end(remarks);
            return Ok(false);
        }
        let record = &self.window.take(start + length)[start..];
        if let Some(values) = &mut state.values {
            values.push_back((state.offset, record.to_vec()));
            values.drain(..values.len().saturating_sub(MAX_WAITING));
            state.offset += 4 + length as u64;
        } else if !state.picks.is_empty() {
            self.waiting.push_back((at, state.count, record.into()));
        }
        state.count += 1;
        Ok(true)
    }

    /// Whether the values of varying length of the first record that waits have come. They may lie after it.
    fn is_ready(&self) -> bool {
        let Some((group, _, record)) = self.waiting.front() else { return false };
        let has_come = |pick: &Pick| match pick.values {
            Values::Group(other) => {
                offset(&pick.channel, record).is_none_or(|offset| offset < self.states[other].offset)
            }
            _ => true,
        };
        self.ended || self.waiting.len() >= MAX_WAITING || self.states[*group].picks.iter().flatten().all(has_come)
    }

    /// The bytes of a pick in a record, wherever they are.
    fn bytes(&mut self, group: usize, pick: usize, record: &[u8]) -> io::Result<Option<SmallVec<[u8; 8]>>> {
        let Some(Pick { channel, values, .. }) = &mut self.states[group].picks[pick] else { return Ok(None) };
        Ok(match (offset(channel, record), values) {
            (_, Values::InRecord) => channel.bytes(record).map(Into::into),
            (None, _) => None,
            (Some(offset), &mut Values::Group(other)) => self.states[other].values.as_mut().and_then(|values| {
                while values.pop_front_if(|value| value.0 < offset).is_some() {}
                values.front().filter(|value| value.0 == offset).map(|value| value.1[..].into())
            }),
            (Some(offset), Values::Blocks(window)) => {
                if offset < window.offset {
                    *window = Window::new(Data::open(&self.source.path, channel.values, None)?);
                }
                window.skip(offset - window.offset)?;
                let Some(length) = number(window.peek(4)?, 0, 4) else { return Ok(None) };
                window.peek(4 + length as usize)?.get(4..4 + length as usize).map(Into::into)
            }
        })
    }

    fn sample(
        &mut self,
        (group, index, record): (usize, u64, &[u8]),
        pick: usize,
        place: Place,
        remarks: &mut Remarks,
    ) -> io::Result<Option<Sample>> {
        let data_bytes = self.source.groups[group].data_bytes;
        if !self.states[group].picks[pick].as_ref().is_some_and(|pick| pick.channel.is_valid(record, data_bytes)) {
            return Ok(None);
        }
        let bytes = self.bytes(group, pick, record)?;
        let Some(Pick { channel, conversion, .. }) = &self.states[group].picks[pick] else { return Ok(None) };
        let raw = bytes.and_then(|bytes| channel.raw(&bytes, index));
        if raw.is_none() {
            remarks.add(RemarkKind::UnreadableCell, usize::MAX, place, || {
                format!("the record does not hold `{}`", channel.name)
            });
        }
        Ok(raw.map(|raw| conversion.apply(raw, channel.is_float())))
    }

    fn frame(&mut self, record: (usize, u64, &[u8]), place: Place, remarks: &mut Remarks) -> io::Result<Option<Frame>> {
        let data = self.bytes(record.0, 2, record.2)?;
        let mut part = |pick| {
            Ok::<_, io::Error>(self.sample(record, pick, place, remarks)?.map(|sample| sample.value.number() as u32))
        };
        let (id, length, bus, is_extended) = (part(1)?, part(3)?, part(4)?, part(5)? == Some(1));
        let Some((id, mut data)) = id.zip(data) else {
            remarks.add(RemarkKind::UndecodedLine, 0, place, || "a CAN frame lacks its identifier or its data".into());
            return Ok(None);
        };
        data.truncate(length.map_or(usize::MAX, |length| length as usize));
        Ok(Some(Frame {
            bus: bus.unwrap_or(1) as u16,
            id: if is_extended || id > 0x7ff { id | EXTENDED } else { id },
            data,
        }))
    }
}

fn offset(channel: &Channel, record: &[u8]) -> Option<u64> {
    channel.bytes(record).and_then(|bytes| number(bytes, 0, bytes.len().min(8)))
}

impl Cursor for Records {
    fn next(&mut self, place: Place, remarks: &mut Remarks) -> io::Result<Option<Record>> {
        loop {
            while !self.ended && !self.is_ready() {
                self.ended = !self.advance(remarks)?;
            }
            let Some((group, index, bytes)) = self.waiting.pop_front() else { return Ok(None) };
            let record = (group, index, &bytes[..]);
            let seconds = self.sample(record, 0, place, remarks)?.map(|time| time.value.number());
            let Some(seconds) = seconds.filter(|seconds| seconds.abs() < 4e9) else {
                remarks.add(RemarkKind::UnreadableRow, 0, place, || "a record has no time, and is set aside".into());
                continue;
            };
            let time = Nanos::SECOND.times(seconds.abs() as u64) + Nanos((seconds.abs().fract() * 1e9).round() as i64);
            let mut found = Record { time: if seconds < 0.0 { Nanos::ZERO - time } else { time }, ..Record::default() };
            if self.are_frames {
                found.frame = self.frame(record, place, remarks)?;
            } else {
                for pick in 1..self.states[group].picks.len() {
                    found.samples.push(self.sample(record, pick, place, remarks)?);
                }
            }
            return Ok(Some(found));
        }
    }
}
