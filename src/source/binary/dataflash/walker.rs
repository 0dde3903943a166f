//! Goes through the records of a DataFlash log, and learns its definitions on the way.

use std::io;
use std::sync::Arc;

use super::message::{Clock, Column, Message, Units};
use crate::source::binary::bytes::number;
use crate::source::binary::catalogue::{time, warn_of_damage, warn_of_sudden_end};
use crate::source::binary::file::{LogFile, Section, Window};
use crate::source::log::Step;
use crate::source::remark::{RemarkKind, Remarks};
use crate::units::Nanos;

const MARK: [u8; 2] = [0xa3, 0x95];
/// The type and the length of the message that defines the others.
const FMT: u8 = 0x80;
const FMT_BYTES: u8 = 89;
/// The longest record, and the start of the next.
const LOOK_AHEAD: usize = 258;

pub enum Found<'a> {
    /// With its type and its time.
    Record(u8, &'a [u8], Nanos),
    /// This type has been defined, or its instances can now be told apart.
    Definition(u8),
    Stop(Step),
}

/// What is needed of a type at each of its records.
#[derive(Clone, Copy, Default)]
struct Outline {
    /// 0 if it is not defined.
    length: u8,
    clock: Option<Clock>,
    /// Its records define others.
    defines: bool,
}

pub struct Walker {
    pub window: Window<Section>,
    /// By type.
    pub messages: Vec<Option<Arc<Message>>>,
    outlines: Box<[Outline; 256]>,
    pub units: Units,
    /// The latest time, which a message that has none takes.
    now: Nanos,
    is_lost: bool,
    /// The record that is next has been learnt from.
    has_learnt: bool,
}

/// Flash that was never written is all zeros or all ones.
fn is_blank(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0) || bytes.iter().all(|&byte| byte == 0xff)
}

impl Walker {
    /// `units` are those that are known to come.
    pub fn new(file: &Arc<LogFile>, units: Units) -> Walker {
        let mut outlines = Box::new([Outline::default(); 256]);
        outlines[usize::from(FMT)] = Outline { length: FMT_BYTES, clock: None, defines: true };
        let window = file.window(0);
        let messages = vec![None; 256];
        Walker { window, messages, outlines, units, now: Nanos::ZERO, is_lost: false, has_learnt: false }
    }

    /// The column that tells the instances of a type apart.
    pub fn instance_column(&self, kind: u8) -> Option<Column> {
        self.units.instance(kind, self.messages[usize::from(kind)].as_ref()?).cloned()
    }

    /// It stops once it has passed `until`.
    #[inline(always)]
    pub fn next(&mut self, until: u64, remarks: &mut Remarks) -> io::Result<Found<'_>> {
        // Nearly every record has been read already, is followed by another, and defines nothing.
        if let ahead @ &[0xa3, 0x95, kind, ..] = self.window.at_least(0)? {
            let outline = &self.outlines[usize::from(kind)];
            let length = usize::from(outline.length);
            let is_followed = length > 0 && ahead.get(length..length + 2) == Some(&MARK);
            if is_followed && !outline.defines && !self.is_lost && self.window.offset < until {
                return Ok(self.take(kind));
            }
        }
        self.search(until, remarks)
    }

    #[inline(always)]
    fn take(&mut self, kind: u8) -> Found<'_> {
        let outline = &self.outlines[usize::from(kind)];
        let record = self.window.take(outline.length.into());
        if let Some(clock) = outline.clock
            && let Some(count) = number(record, clock.at, clock.size)
        {
            self.now = time(count, clock.unit);
        }
        Found::Record(kind, record, self.now)
    }

    #[inline(never)]
    fn search(&mut self, until: u64, remarks: &mut Remarks) -> io::Result<Found<'_>> {
        let may_grow = self.window.file().may_grow();
        while self.window.offset < until {
            let offset = self.window.offset;
            let ahead = self.window.peek(LOOK_AHEAD)?;
            let Some(&kind) = ahead.get(2) else {
                let is_cut = !ahead.is_empty() && MARK.starts_with(ahead);
                return Ok(stop(may_grow, is_cut, remarks));
            };
            let outline = self.outlines[usize::from(kind)];
            let length = usize::from(outline.length);
            let is_followed = ahead.get(length..length + 2).is_none_or(|next| next == MARK || is_blank(next));
            if length == 0 || ahead[..2] != MARK || !is_followed {
                let step = if !is_blank(ahead) {
                    if !std::mem::replace(&mut self.is_lost, true) {
                        warn_of_damage(remarks, offset);
                    }
                    1
                } else {
                    if may_grow {
                        let message =
                            || format!("from byte {offset} the file is blank; what is written there later is not read");
                        remarks.add_on_file(RemarkKind::LostRows, "blank", message);
                    }
                    // What is left is too short to pass for damage, unless a record follows the blank.
                    let run = ahead.len() - 2;
                    self.is_lost |= ahead.len() == LOOK_AHEAD;
                    run
                };
                self.window.take(step);
                continue;
            } else if ahead.len() < length {
                return Ok(stop(may_grow, true, remarks));
            }
            self.is_lost = false;
            if kind == FMT {
                let record = self.window.take(length);
                let defined = record[3];
                let message = Message::define(record);
                self.define(defined, message);
                return Ok(Found::Definition(defined));
            } else if outline.defines && !std::mem::replace(&mut self.has_learnt, true) {
                let message = self.messages[usize::from(kind)].as_ref();
                if let Some(defined) = message.and_then(|message| self.units.learn(message, &ahead[..length])) {
                    return Ok(Found::Definition(defined));
                }
            }
            self.has_learnt = false;
            return Ok(self.take(kind));
        }
        Ok(Found::Stop(Step::Read))
    }

    fn define(&mut self, kind: u8, message: Option<Message>) {
        if kind != FMT {
            self.outlines[usize::from(kind)] = message.as_ref().map_or(Outline::default(), |message| Outline {
                length: message.length as u8,
                clock: message.clock,
                defines: matches!(&*message.name, "FMTU" | "UNIT"),
            });
            self.messages[usize::from(kind)] = message.map(Arc::new);
        }
    }
}

fn stop(may_grow: bool, is_cut: bool, remarks: &mut Remarks) -> Found<'static> {
    if is_cut && !may_grow {
        warn_of_sudden_end(remarks);
    }
    Found::Stop(if may_grow { Step::Idle } else { Step::Ended })
}
