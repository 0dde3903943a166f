//! Makes the samples, or the CAN frame, of a record of one channel group.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use smallvec::SmallVec;

use super::blocks::Blocks;
use super::channel::{Channel, Group};
use super::conversion::Conversion;
use super::data::{Data, Halt};
use crate::source::binary::bytes::{invalid, number};
use crate::source::binary::file::{LogFile, Window};
use crate::source::binary::lane::{Draft, Frame, Sample};
use crate::source::dbc::EXTENDED;
use crate::source::remark::RemarkKind;
use crate::source::rows::Content;
use crate::units::Nanos;

const FRAME_PARTS: [&str; 5] = ["ID", "DataBytes", "DataLength", "BusChannel", "IDE"];

/// Of a group whose records are values of varying length: those that wait, by their offsets, and the next offset.
#[derive(Default)]
pub struct Stock {
    pub values: VecDeque<(u64, SmallVec<[u8; 8]>)>,
    pub offset: u64,
}

/// Where the values of a channel are.
enum Values {
    InRecord,
    /// In the records of this group.
    Group(usize),
    Blocks(Box<Window<Data>>),
}

struct Column {
    channel: Channel,
    conversion: Conversion,
    values: Values,
}

/// A record, and its index in its group.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub bytes: &'a [u8],
    pub index: u64,
}

pub struct Reader {
    pub pick: usize,
    file: Arc<LogFile>,
    data_bytes: usize,
    /// Its time, and then what is wanted of it.
    columns: Vec<Option<Column>>,
    is_of_frames: bool,
}

fn open_values(file: &Arc<LogFile>, link: u64) -> io::Result<Window<Data>> {
    Ok(Window::new(Data::open(Blocks::new(file), link, None, Vec::new())?))
}

fn offset(channel: &Channel, record: &[u8]) -> Option<u64> {
    channel.bytes(record).and_then(|bytes| number(bytes, 0, bytes.len().min(8)))
}

impl Reader {
    /// With no `channels` it reads CAN frames. `all` are the groups that its own lies among.
    pub fn new(
        file: &Arc<LogFile>,
        pick: usize,
        group: &Group,
        all: &[Group],
        channels: Option<Vec<usize>>,
    ) -> io::Result<Reader> {
        let wanted: Vec<Option<usize>> = match &channels {
            Some(channels) => channels.iter().copied().map(Some).collect(),
            None => FRAME_PARTS.iter().map(|part| group.frame_part(part)).collect(),
        };
        let mut blocks = Blocks::new(file);
        let mut column = |place: usize| {
            let channel = group.channels[place].clone();
            let values = match all.iter().position(|other| other.address == channel.values) {
                _ if channel.values == 0 => Values::InRecord,
                Some(other) => Values::Group(other),
                None => Values::Blocks(Box::new(open_values(file, channel.values)?)),
            };
            let conversion = Conversion::read(&mut blocks, channel.conversion, 0);
            let conversion = conversion.map_err(|cause| invalid(format!("for `{}`, {cause}", channel.name)))?;
            Ok(Column { channel, conversion, values })
        };
        let places = [group.channels.iter().position(|channel| channel.is_time)].into_iter().chain(wanted);
        let columns = places.map(|place| place.map(&mut column).transpose()).collect::<io::Result<_>>()?;
        Ok(Reader { pick, file: file.clone(), data_bytes: group.data_bytes, columns, is_of_frames: channels.is_none() })
    }

    pub fn channels(&self) -> impl Iterator<Item = &Channel> {
        self.columns.iter().flatten().map(|column| &column.channel)
    }

    /// The groups whose records hold values of its channels, each with that channel.
    pub fn stocks(&self) -> impl Iterator<Item = (usize, &Channel)> {
        self.columns.iter().flatten().filter_map(|column| match column.values {
            Values::Group(group) => Some((group, &column.channel)),
            _ => None,
        })
    }

    /// Whether a record's values of varying length have come. They may lie after it.
    pub fn is_ready(&self, record: &[u8], stocks: &[Option<Stock>]) -> bool {
        self.stocks().all(|(group, channel)| {
            offset(channel, record).zip(stocks[group].as_ref()).is_none_or(|(offset, stock)| offset < stock.offset)
        })
    }

    pub fn read(&mut self, record: Record, stocks: &mut [Option<Stock>], mut draft: Draft) -> io::Result<()> {
        let seconds = self.sample(0, record, stocks, &mut draft)?.map(|time| time.value.number());
        if self.is_of_frames {
            match self.frame(record, stocks, &mut draft)? {
                Some(frame) => draft.frame(frame),
                None => {
                    draft.remark(RemarkKind::UndecodedLine, 0, || "a CAN frame lacks its identifier or its data".into())
                }
            }
        } else {
            for nth in 1..self.columns.len() {
                match self.sample(nth, record, stocks, &mut draft)? {
                    Some(sample) => draft.sample(nth - 1, sample),
                    None => draft.lack(nth - 1, Content::Missing),
                }
            }
        }
        draft.finish(seconds.filter(|seconds| seconds.abs() < 4e9).map(|seconds| {
            // Whole seconds apart, so that a time since 1970 keeps its nanoseconds.
            let whole = seconds.abs() as i64;
            let size = whole * Nanos::SECOND.0 + ((seconds.abs() - whole as f64) * 1e9 + 0.5) as i64;
            Nanos(if seconds < 0.0 { -size } else { size })
        }));
        Ok(())
    }

    /// The bytes of a column in a record, wherever they are.
    #[inline]
    fn bytes<'a>(
        file: &Arc<LogFile>,
        channel: &Channel,
        values: &'a mut Values,
        record: &'a [u8],
        stocks: &'a mut [Option<Stock>],
    ) -> io::Result<Option<&'a [u8]>> {
        let window = match values {
            Values::InRecord => return Ok(channel.bytes(record)),
            Values::Group(group) => {
                let Some((offset, stock)) = offset(channel, record).zip(stocks[*group].as_mut()) else {
                    return Ok(None);
                };
                while stock.values.pop_front_if(|value| value.0 < offset).is_some() {}
                return Ok(stock.values.front().filter(|value| value.0 == offset).map(|value| &value.1[..]));
            }
            Values::Blocks(window) => window,
        };
        let Some(offset) = offset(channel, record) else { return Ok(None) };
        if offset < window.offset && window.source.is_whole() {
            **window = open_values(file, channel.values)?;
        }
        while offset >= window.offset && (!window.skip(offset - window.offset)? || window.peek(4)?.len() < 4) {
            let Halt::Gap { resumes_at: Some(at), .. } = window.source.take_halt() else { return Ok(None) };
            window.restart(at);
        }
        let is_there = offset == window.offset;
        let Some(length) = number(window.peek(4)?, 0, 4).filter(|_| is_there) else { return Ok(None) };
        Ok(window.peek(4 + length as usize)?.get(4..4 + length as usize))
    }

    #[inline]
    fn sample(
        &mut self,
        nth: usize,
        record: Record,
        stocks: &mut [Option<Stock>],
        draft: &mut Draft,
    ) -> io::Result<Option<Sample>> {
        let Some(Column { channel, conversion, values }) = &mut self.columns[nth] else { return Ok(None) };
        if !channel.is_valid(record.bytes, self.data_bytes) {
            return Ok(None);
        }
        let raw = Reader::bytes(&self.file, channel, values, record.bytes, stocks)?
            .and_then(|bytes| channel.raw(bytes, record.index));
        if raw.is_none() {
            draft.remark(RemarkKind::UnreadableCell, "record", || {
                format!("the record does not hold `{}`", channel.name)
            });
        }
        Ok(raw.map(|raw| conversion.apply(raw, channel.is_float())))
    }

    fn frame(&mut self, record: Record, stocks: &mut [Option<Stock>], draft: &mut Draft) -> io::Result<Option<Frame>> {
        let data = match &mut self.columns[2] {
            Some(Column { channel, values, .. }) => {
                Reader::bytes(&self.file, channel, values, record.bytes, stocks)?.map(SmallVec::from_slice)
            }
            None => None,
        };
        let mut part = |nth| {
            Ok::<_, io::Error>(self.sample(nth, record, stocks, draft)?.map(|sample| sample.value.number() as u32))
        };
        let id = part(1)?;
        let length = part(3)?;
        let bus = part(4)?;
        let is_extended = part(5)? == Some(1);
        Ok(id.zip(data).map(|(id, mut data)| {
            data.truncate(length.map_or(usize::MAX, |length| length as usize));
            Frame { bus: bus.unwrap_or(1) as u16, id: if is_extended || id > 0x7ff { id | EXTENDED } else { id }, data }
        }))
    }
}
