//! Goes through the messages of a ULog, and learns its definitions on the way.

use std::io;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::layout::Layout;
use crate::source::binary::bytes::{invalid, number, text};
use crate::source::binary::catalogue::{MAX_FIELDS, time, warn_of_damage, warn_of_sudden_end};
use crate::source::binary::file::{LogFile, Section, Window};
use crate::source::log::Step;
use crate::source::remark::{RemarkKind, Remarks};
use crate::units::Nanos;

const HEADER_BYTES: usize = 16;
/// A message starts with its size and its type, and a record goes on with the identifier of its subscription.
const HEAD_BYTES: usize = 3;
const ID_BYTES: usize = 2;
const KNOWN_TYPES: &[u8] = b"DLCFAIMPQORSB";

pub struct Subscription {
    pub topic: String,
    pub layout: Layout,
}

pub enum Found<'a> {
    /// The identifier of its subscription, and its fields.
    Record(usize, &'a [u8]),
    /// A line that the firmware logged.
    Text {
        level: u8,
        stamp: Option<u64>,
        text: &'a [u8],
    },
    Subscription(usize, Option<Arc<Subscription>>),
    Stop(Step),
}

pub struct Walker {
    pub window: Window<Section>,
    pub started: Nanos,
    formats: FxHashMap<String, String>,
    layouts: FxHashMap<(String, u8), Option<Arc<Subscription>>>,
    /// By identifier: the least and the greatest size of its messages.
    sizes: Vec<Option<(usize, usize)>>,
    /// Where data was appended, which may cut a message short. The nearest comes last.
    appended: Vec<u64>,
    is_lost: bool,
    /// How many more fields may be laid out, since each subscription could have thousands.
    room: usize,
}

impl Walker {
    pub fn new(file: &Arc<LogFile>) -> io::Result<Walker> {
        let mut window = file.window(0);
        let started = number(window.peek(HEADER_BYTES)?, 8, 8).ok_or_else(|| invalid("its header is cut short"))?;
        window.take(HEADER_BYTES);
        let (formats, layouts, sizes, appended) = Default::default();
        let room = 10 * MAX_FIELDS;
        Ok(Walker { window, started: time(started, 1_000), formats, layouts, sizes, appended, is_lost: false, room })
    }

    /// It stops once it has passed `until`.
    #[inline(always)]
    pub fn next(&mut self, until: u64, remarks: &mut Remarks) -> io::Result<Found<'_>> {
        let offset = self.window.offset;
        // Nearly every message is a record of the right size that has been read already.
        if let ahead @ &[low, high, b'D', id_low, id_high, ..] = self.window.at_least(0)? {
            let size = usize::from(u16::from_le_bytes([low, high]));
            let id = u16::from_le_bytes([id_low, id_high]).into();
            let is_whole = ahead.len() >= HEAD_BYTES + size;
            let end = offset + (HEAD_BYTES + size) as u64;
            if is_whole
                && self.is_record(id, size)
                && !self.is_lost
                && offset < until
                && self.appended.last().is_none_or(|&at| at >= end)
            {
                return Ok(Found::Record(id, &self.window.take(HEAD_BYTES + size)[HEAD_BYTES + ID_BYTES..]));
            }
        }
        self.search(until, remarks)
    }

    #[inline]
    fn is_record(&self, id: usize, size: usize) -> bool {
        self.sizes.get(id).copied().flatten().is_some_and(|(least, most)| (least..=most).contains(&size))
    }

    #[inline(never)]
    fn search(&mut self, until: u64, remarks: &mut Remarks) -> io::Result<Found<'_>> {
        while self.window.offset < until {
            let offset = self.window.offset;
            while self.appended.pop_if(|at| *at <= offset).is_some() {
                self.is_lost = false;
            }
            let head = self.window.peek(HEAD_BYTES + ID_BYTES)?;
            let id = number(head, HEAD_BYTES, ID_BYTES).map(|id| id as usize);
            let Some((size, &kind)) = number(head, 0, 2).map(|size| size as usize).zip(head.get(2)) else {
                return Ok(self.stop(remarks));
            };
            let cut_at = self.appended.last().copied().filter(|&at| at < offset + (HEAD_BYTES + size) as u64);
            if let Some(appended) = cut_at.filter(|_| !self.is_lost) {
                let message = || "the log ends inside a record, as after a crash; what was appended is read".into();
                remarks.add_on_file(RemarkKind::HalfWrittenLine, "appended", message);
                self.window.jump(appended);
                continue;
            }
            let is_record = kind == b'D' && id.is_some_and(|id| self.is_record(id, size));
            let is_subscribed = id.is_some_and(|id| matches!(self.sizes.get(id), Some(Some(_))));
            // After damage, only a record of the right size is proof of a message. Before, one may be of a new type.
            let is_other = !self.is_lost && kind.is_ascii_uppercase() && (kind != b'D' || !is_subscribed);
            let wanted = if is_record || is_other { size + 2 * HEAD_BYTES } else { 0 };
            let ahead = self.window.peek(wanted)?;
            let is_followed = ahead.get(size + 2 * HEAD_BYTES - 1).is_none_or(u8::is_ascii_uppercase);
            let is_whole = ahead.len() >= HEAD_BYTES + size;
            // A message of a known type counts though damage follows it. Any other needs the next as a witness.
            let needs_no_witness = !self.is_lost && KNOWN_TYPES.contains(&kind);
            let is_message = (is_record || is_other) && (is_followed || needs_no_witness);
            if !is_message {
                if !std::mem::replace(&mut self.is_lost, true) {
                    warn_of_damage(remarks, offset);
                }
                self.window.take(1);
                continue;
            } else if !is_whole {
                return Ok(self.stop(remarks));
            }
            self.is_lost = false;
            self.window.take(HEAD_BYTES);
            match (kind, id) {
                (b'D', Some(id)) if is_record => return Ok(Found::Record(id, &self.window.take(size)[ID_BYTES..])),
                (b'L' | b'C', _) => return Ok(logged_text(kind, self.window.take(size))),
                _ => {}
            }
            let body = self.window.take(size).to_vec();
            if let Some((id, subscription)) = self.learn(kind, &body, remarks)? {
                return Ok(Found::Subscription(id, subscription));
            }
        }
        Ok(Found::Stop(Step::Read))
    }

    fn stop(&self, remarks: &mut Remarks) -> Found<'static> {
        if self.window.file().may_grow() {
            return Found::Stop(Step::Idle);
        } else if self.window.left() > 0 && !self.is_lost {
            warn_of_sudden_end(remarks);
        }
        Found::Stop(Step::Ended)
    }

    /// Gives the identifier that a subscription is made under, if the message is one.
    fn learn(
        &mut self,
        kind: u8,
        body: &[u8],
        remarks: &mut Remarks,
    ) -> io::Result<Option<(usize, Option<Arc<Subscription>>)>> {
        match (kind, body) {
            (b'B', [_, _, _, _, _, _, _, _, first, rest @ ..])
                if first & !1 != 0 || rest.iter().take(7).any(|&flags| flags != 0) =>
            {
                return Err(invalid("it uses a feature of ULog that is newer than this reader"));
            }
            (b'B', _) => {
                let places = [16, 24, 32].iter().filter_map(|&at| number(body, at, 8));
                self.appended = places.filter(|&at| at <= self.window.file().length()).collect();
                self.appended.sort_unstable_by(|a, b| b.cmp(a));
            }
            (b'F', _) if self.formats.len() < MAX_FIELDS => {
                self.formats
                    .extend(text(body).split_once(':').map(|(name, fields)| (name.to_owned(), fields.to_owned())));
            }
            (b'A', [instance, low, high, name @ ..]) => {
                let id = usize::from(u16::from_le_bytes([*low, *high]));
                let subscription = self.subscribe(text(name), *instance);
                self.sizes.resize(self.sizes.len().max(id + 1), None);
                self.sizes[id] =
                    subscription.as_ref().map(|new| (ID_BYTES + new.layout.least_size, ID_BYTES + new.layout.size));
                return Ok(Some((id, subscription)));
            }
            (b'D', _) => {
                let message = || "a record is of a topic that the file does not define, and is not read".into();
                remarks.add_on_file(RemarkKind::UndecodedLine, 0, message);
            }
            (b'O', _) => {
                let message = || format!("the logger dropped data for {} ms", number(body, 0, 2).unwrap_or(0));
                remarks.add_on_file(RemarkKind::LostRows, "dropout", message);
            }
            _ => {}
        }
        Ok(None)
    }

    fn subscribe(&mut self, name: String, instance: u8) -> Option<Arc<Subscription>> {
        if let Some(known) = self.layouts.get(&(name.clone(), instance)) {
            return known.clone();
        } else if self.room == 0 {
            return None;
        }
        let layout = Layout::of(&self.formats, &name);
        self.room = self.room.saturating_sub(layout.as_ref().map_or(100, |layout| layout.columns.len() + 1));
        let topic = if instance == 0 { name.clone() } else { format!("{name}[{instance}]") };
        let subscription = layout.map(|layout| Arc::new(Subscription { topic, layout }));
        self.layouts.insert((name, instance), subscription.clone());
        subscription
    }
}

/// A tagged line has two bytes more after its level.
fn logged_text(kind: u8, body: &[u8]) -> Found<'_> {
    let at = if kind == b'C' { 3 } else { 1 };
    let level = body.first().map_or(0, |level| level.wrapping_sub(b'0'));
    Found::Text { level, stamp: number(body, at, 8), text: body.get(at + 8..).unwrap_or_default() }
}
