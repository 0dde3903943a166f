//! A pass over one data group, whose records may be those of several channel groups in any order.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::blocks::Blocks;
use super::channel::Group;
use super::data::{Data, Halt};
use super::reader::{Reader, Record, Stock};
use crate::source::binary::bytes::number;
use crate::source::binary::catalogue::{Pass, STRIDE, warn_of_damage, warn_of_sudden_end};
use crate::source::binary::file::{LogFile, Window};
use crate::source::binary::lane::Outlet;
use crate::source::log::Step;
use crate::source::remark::{RemarkKind, Remarks};

/// How many records may wait for their values of varying length, or those for them.
const MAX_WAITING: usize = 10_000;
/// So many records must follow each other, within so many bytes, to show that one was found after damage.
const PROOF: usize = 16;
const PROOF_BYTES: usize = 1 << 20;

pub struct DataGroup {
    pub data: u64,
    /// 0 if it is sorted, and so has one group.
    pub id_bytes: usize,
    pub groups: Vec<Group>,
    /// The block whose length was never written, and whether the counts of records were.
    pub unfinished: Option<u64>,
    pub has_counts: bool,
}

pub struct Records {
    source: Arc<DataGroup>,
    window: Window<Data>,
    group_of: FxHashMap<u64, usize>,
    /// By group.
    readers: Vec<Vec<Reader>>,
    stocks: Vec<Option<Stock>>,
    counts: Vec<u64>,
    /// Records whose values have not come, each with its group and its index there.
    waiting: VecDeque<(usize, u64, SmallVec<[u8; 32]>)>,
    is_lost: bool,
    has_been_lost: bool,
}

impl Records {
    /// `readers` are by group.
    pub fn open(file: &Arc<LogFile>, source: Arc<DataGroup>, readers: Vec<Vec<Reader>>) -> io::Result<Records> {
        let mut stocks: Vec<Option<Stock>> = source.groups.iter().map(|_| None).collect();
        for (group, _) in readers.iter().flatten().flat_map(Reader::stocks) {
            stocks[group] = Some(Stock::default());
        }
        let needed = match &source.groups[..] {
            [only] if source.id_bytes == 0 => only.bytes_of(readers[0].iter().flat_map(Reader::channels)),
            _ => Vec::new(),
        };
        Ok(Records {
            window: Window::new(Data::open(Blocks::new(file), source.data, source.unfinished, needed)?),
            group_of: source.groups.iter().enumerate().rev().map(|(at, group)| (group.record_id, at)).collect(),
            counts: vec![0; source.groups.len()],
            waiting: VecDeque::new(),
            is_lost: false,
            has_been_lost: false,
            source,
            readers,
            stocks,
        })
    }

    fn is_counted_out(&self) -> bool {
        let is_done = |(group, count): (&Group, &u64)| group.has_varying_length || *count >= group.count;
        self.source.has_counts && self.source.groups.iter().zip(&self.counts).all(is_done)
    }

    /// Reads one record of any group. Returns whether there may be more.
    #[inline]
    fn advance(&mut self, outlet: &mut Outlet) -> io::Result<bool> {
        // A group of virtual channels alone has records of no bytes, which are not read.
        if self.source.id_bytes == 0 && (self.is_counted_out() || self.source.groups[0].record_bytes == 0) {
            return Ok(false);
        }
        let head = self.window.peek(self.source.id_bytes + 4)?;
        let has_id = head.len() >= self.source.id_bytes.max(1);
        let Some((group, start, end)) = outline(&self.source, &self.group_of, head).filter(|_| !self.is_lost) else {
            return if has_id { self.search(outlet.remarks()) } else { self.cross_gap(outlet.remarks()) };
        };
        if self.window.peek(end)?.len() < end {
            return self.cross_gap(outlet.remarks());
        }
        let record = Record { bytes: &self.window.take(end)[start..], index: self.counts[group] };
        self.counts[group] += 1;
        if let Some(stock) = &mut self.stocks[group] {
            stock.values.push_back((stock.offset, SmallVec::from_slice(record.bytes)));
            stock.offset += 4 + record.bytes.len() as u64;
            if stock.values.len() > MAX_WAITING {
                stock.values.pop_front();
            }
        } else if self.waiting.is_empty()
            && self.readers[group].iter().all(|reader| reader.is_ready(record.bytes, &self.stocks))
        {
            hand_in(&mut self.readers[group], record, &mut self.stocks, outlet)?;
        } else if !self.readers[group].is_empty() {
            self.waiting.push_back((group, record.index, SmallVec::from_slice(record.bytes)));
        }
        Ok(true)
    }

    /// Hands in the records that have waited for their values, or else all.
    #[inline]
    fn release(&mut self, all: bool, outlet: &mut Outlet) -> io::Result<()> {
        while let Some((group, index, bytes)) = self.waiting.front()
            && (all
                || self.waiting.len() >= MAX_WAITING
                || self.readers[*group].iter().all(|reader| reader.is_ready(bytes, &self.stocks)))
        {
            hand_in(&mut self.readers[*group], Record { bytes, index: *index }, &mut self.stocks, outlet)?;
            self.waiting.pop_front();
        }
        Ok(())
    }

    /// The data has stopped short of a whole record. Returns whether it goes on.
    #[cold]
    fn cross_gap(&mut self, remarks: &mut Remarks) -> io::Result<bool> {
        let is_inside_a_record = !self.window.peek(1)?.is_empty();
        match self.window.source.take_halt() {
            Halt::End if is_inside_a_record && !self.is_lost => warn_of_sudden_end(remarks),
            Halt::End if self.source.has_counts && !self.is_counted_out() && !self.has_been_lost => {
                let message =
                    || "the file has fewer records than it says, as after a crash; it is read up to there".into();
                remarks.add_on_file(RemarkKind::LostRows, "count", message);
            }
            Halt::End => {}
            Halt::Gap { address, resumes_at: None } => give_up(remarks, address),
            Halt::Gap { address, resumes_at: Some(offset) } => {
                self.window.restart(offset);
                if self.source.id_bytes > 0 {
                    return Ok(self.lose(remarks, address));
                }
                // Records of one size lie at known places.
                warn_of_damage(remarks, address);
                let size = self.source.groups[0].record_bytes as u64;
                self.counts[0] = offset.div_ceil(size);
                self.window.skip((size - offset % size) % size)?;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Returns whether it is of use to look for the next record. It is not where values are found by counting the
    /// bytes or the records before them, since a wrong one would be taken.
    fn lose(&mut self, remarks: &mut Remarks, address: u64) -> bool {
        let counts_records =
            self.readers.iter().flatten().flat_map(Reader::channels).any(|channel| channel.is_virtual());
        if counts_records || self.stocks.iter().any(Option::is_some) {
            give_up(remarks, address);
            return false;
        }
        warn_of_damage(remarks, address);
        self.is_lost = true;
        self.has_been_lost = true;
        true
    }

    /// No record is known to start here. Returns whether there may be more.
    #[cold]
    fn search(&mut self, remarks: &mut Remarks) -> io::Result<bool> {
        if !self.is_lost {
            // A logger may leave zeros after its last record.
            let ahead = self.window.peek(PROOF_BYTES)?;
            let is_padding = !self.source.has_counts && ahead.iter().all(|&byte| byte == 0);
            if is_padding || self.is_counted_out() || !self.lose(remarks, self.window.source.address()) {
                return Ok(false);
            }
        }
        let (mut at, mut found) = (0, 0);
        while found < PROOF && at < PROOF_BYTES {
            let ahead = self.window.peek(at + self.source.id_bytes + 4)?;
            match ahead.get(at..).map(|head| (head.is_empty(), outline(&self.source, &self.group_of, head))) {
                Some((true, _)) => found = PROOF,
                Some((_, Some((_, _, end)))) => (at, found) = (at + end, found + 1),
                _ => break,
            }
        }
        self.is_lost = found < PROOF;
        self.window.take(self.is_lost.into());
        Ok(true)
    }
}

/// The group of the record that starts with `head`, and where its bytes start and end.
#[inline]
fn outline(source: &DataGroup, group_of: &FxHashMap<u64, usize>, head: &[u8]) -> Option<(usize, usize, usize)> {
    let at = if source.id_bytes == 0 {
        head.first().map(|_| 0)?
    } else {
        *group_of.get(&number(head, 0, source.id_bytes)?)?
    };
    let (start, length) = match source.groups[at].has_varying_length {
        true => (source.id_bytes + 4, number(head, source.id_bytes, 4).unwrap_or(0) as usize),
        false => (source.id_bytes, source.groups[at].record_bytes),
    };
    Some((at, start, start + length))
}

#[inline]
fn hand_in(
    readers: &mut [Reader],
    record: Record,
    stocks: &mut [Option<Stock>],
    outlet: &mut Outlet,
) -> io::Result<()> {
    for reader in readers {
        if let Some(draft) = outlet.begin(reader.pick) {
            reader.read(record, stocks, draft)?;
        }
    }
    Ok(())
}

fn give_up(remarks: &mut Remarks, address: u64) {
    let message = || format!("the file is damaged before byte {address}, and the records from there on are not read");
    remarks.add_on_file(RemarkKind::LostRows, "rest", message);
}

impl Pass for Records {
    fn read(&mut self, outlet: &mut Outlet) -> io::Result<Step> {
        let until = self.window.offset.saturating_add(STRIDE);
        loop {
            let has_more = self.advance(outlet)?;
            self.release(!has_more, outlet)?;
            if !has_more {
                return Ok(Step::Ended);
            } else if self.window.offset >= until {
                return Ok(Step::Read);
            }
        }
    }

    fn offset(&self) -> u64 {
        self.window.source.address()
    }
}
