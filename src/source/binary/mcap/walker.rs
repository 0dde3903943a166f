//! Goes through the schemas, channels and messages of an MCAP file, in and outside chunks.

use std::io;
use std::sync::Arc;

use ruzstd::decoding::FrameDecoder;
use tempfile::SpooledTempFile;

use super::chunk::{self, Head};
use crate::source::binary::bytes::number;
use crate::source::binary::catalogue::{STRIDE, warn_of_damage, warn_of_sudden_end};
use crate::source::binary::file::{LogFile, MAX_RECORD, Section, Window};
use crate::source::log::Step;
use crate::source::remark::Remarks;

/// A file starts and ends with this.
pub const MAGIC: &[u8] = b"\x89MCAP0\r\n";
/// A record starts with its kind and its length.
pub const HEAD_BYTES: usize = 9;
pub const FOOTER: u8 = 2;
pub const FOOTER_BYTES: u64 = 20;
pub const SCHEMA: u8 = 3;
pub const CHANNEL: u8 = 4;
pub const MESSAGE: u8 = 5;
const CHUNK: u8 = 6;
pub const STATISTICS: u8 = 11;
/// The last kind that the specification has, and the first that it leaves to private use.
const LAST_KIND: u8 = 15;
const FIRST_PRIVATE_KIND: u8 = 0x80;
/// A message starts with its channel, a sequence number, and the times at which it was logged and published.
pub const MESSAGE_HEAD: usize = 22;
/// So many records must follow each other to show that one was found after damage.
const PROOF: usize = 4;

pub enum Found<'a> {
    /// Its kind and its body. Of a message that is not wanted, only the channel.
    Record(u8, &'a [u8]),
    Stop(Step),
}

pub struct Walker {
    pub file: Window<Section>,
    /// With its length.
    chunk: Option<(Window<SpooledTempFile>, u64)>,
    zstd: FrameDecoder,
    /// Where the record that was last given ends, in the chunk if there is one.
    resume_at: u64,
    /// The bytes that have been gone through since the last pause.
    effort: u64,
    is_lost: bool,
}

/// The kind and the length of the record at the start of some bytes.
fn head(bytes: &[u8]) -> Option<(u8, u64)> {
    bytes.first().copied().zip(number(bytes, 1, 8))
}

/// How much of a record is to be given. `ahead` has its head and two bytes more.
fn kept(ahead: &[u8], (kind, length): (u8, u64), is_wanted: &impl Fn(u16) -> bool) -> Option<usize> {
    let most = match kind {
        MESSAGE if !number(ahead, HEAD_BYTES, 2).is_some_and(|channel| is_wanted(channel as u16)) => 2,
        SCHEMA | CHANNEL | MESSAGE | STATISTICS => MAX_RECORD - HEAD_BYTES,
        _ => return None,
    };
    Some(length.min(most as u64) as usize)
}

impl Walker {
    pub fn new(file: &Arc<LogFile>, start: u64) -> Walker {
        Walker {
            file: file.window(start),
            chunk: None,
            zstd: FrameDecoder::new(),
            resume_at: start,
            effort: 0,
            is_lost: false,
        }
    }

    /// It pauses after each [`STRIDE`].
    pub fn next(&mut self, is_wanted: impl Fn(u16) -> bool, remarks: &mut Remarks) -> io::Result<Found<'_>> {
        loop {
            if self.effort >= STRIDE {
                self.effort = 0;
                return Ok(Found::Stop(Step::Read));
            }
            let found = match self.chunk {
                Some(_) => self.step_in_chunk(&is_wanted, remarks)?,
                None => match self.step_in_file(&is_wanted, remarks)? {
                    Ok(found) => found,
                    Err(step) => return Ok(Found::Stop(step)),
                },
            };
            if let Some((kind, kept)) = found {
                let record = match &mut self.chunk {
                    Some((chunk, _)) => chunk.peek(HEAD_BYTES + kept)?,
                    None => self.file.peek(HEAD_BYTES + kept)?,
                };
                return Ok(Found::Record(kind, record.get(HEAD_BYTES..).unwrap_or_default()));
            }
        }
    }

    /// Goes to the next record, and says how much of it to give.
    fn step_in_chunk(
        &mut self,
        is_wanted: &impl Fn(u16) -> bool,
        remarks: &mut Remarks,
    ) -> io::Result<Option<(u8, usize)>> {
        let Some((chunk, size)) = &mut self.chunk else { return Ok(None) };
        chunk.skip(self.resume_at - chunk.offset)?;
        let left = *size - chunk.offset;
        let ahead = chunk.peek(HEAD_BYTES + 2)?;
        let Some((kind, length)) =
            head(ahead).filter(|&(kind, length)| kind != 0 && length <= left - HEAD_BYTES as u64)
        else {
            if left > 0 && !self.is_lost {
                warn_of_damage(remarks, self.file.offset);
            }
            self.chunk = None;
            self.resume_at = self.file.offset;
            return Ok(None);
        };
        self.resume_at += HEAD_BYTES as u64 + length;
        self.effort += HEAD_BYTES as u64 + length;
        Ok(kept(ahead, (kind, length), is_wanted).map(|kept| (kind, kept)))
    }

    /// As in a chunk, or else why there is no next record.
    fn step_in_file(
        &mut self,
        is_wanted: &impl Fn(u16) -> bool,
        remarks: &mut Remarks,
    ) -> io::Result<Result<Option<(u8, usize)>, Step>> {
        if self.resume_at != self.file.offset {
            self.file.jump(self.resume_at);
        }
        let offset = self.file.offset;
        let left = self.file.left();
        let file = self.file.file().clone();
        if self.is_lost && left >= HEAD_BYTES as u64 {
            self.is_lost = !self.is_at_records()?;
            self.resume_at += u64::from(self.is_lost);
            self.effort += 1;
            return Ok(Ok(None));
        }
        let ahead = self.file.peek(HEAD_BYTES + Head::MOST_BYTES)?;
        let record = head(ahead);
        let is_whole = record.is_some_and(|(_, length)| length <= left - HEAD_BYTES as u64);
        let chunk = record.filter(|record| record.0 == CHUNK).and_then(|_| Head::read(&ahead[HEAD_BYTES..]));
        let is_sound_chunk = chunk.as_ref().zip(record).is_some_and(|(chunk, record)| chunk.fits(record.1));
        let Some((kind, length)) = record.filter(|_| is_whole) else {
            if file.may_grow() {
                // A writer may come back to fill in the length, so nothing that was read of it is kept.
                self.file.jump(offset);
                return Ok(Err(Step::Idle));
            }
            // A writer that streams a chunk leaves its lengths as all ones until it is done.
            let is_unfinished = is_sound_chunk || record.is_some_and(|record| record.1 == u64::MAX);
            if let Some(head) = chunk.filter(|_| is_unfinished) {
                let (spool, _) = chunk::unpack(&file, offset + HEAD_BYTES as u64, &head, &mut self.zstd)?;
                warn_of_sudden_end(remarks);
                self.file.jump(file.length());
                self.chunk = Some((Window::new(spool.bytes), spool.length));
                self.resume_at = 0;
                self.is_lost = true;
                return Ok(Ok(None));
            } else if record
                .is_some_and(|record| !(SCHEMA..=LAST_KIND).contains(&record.0) || record.1 > MAX_RECORD as u64)
                || self.ends_well()?
            {
                self.lose(remarks);
                return Ok(Ok(None));
            } else if !self.is_lost {
                warn_of_sudden_end(remarks);
            }
            return Ok(Err(Step::Ended));
        };
        let end = offset + HEAD_BYTES as u64 + length;
        self.effort += HEAD_BYTES as u64 + length;
        match (kind, chunk) {
            (FOOTER, _) if length == FOOTER_BYTES => Ok(Err(Step::Ended)),
            (CHUNK, Some(head)) if is_sound_chunk => {
                let (spool, is_sound) = chunk::unpack(&file, offset + HEAD_BYTES as u64, &head, &mut self.zstd)?;
                self.file.jump(end);
                self.resume_at = if is_sound { 0 } else { end };
                if is_sound {
                    self.chunk = Some((Window::new(spool.bytes), spool.length));
                } else {
                    warn_of_damage(remarks, offset);
                }
                Ok(Ok(None))
            }
            (0, _) | (CHUNK, _) if file.may_grow() && length == 0 => {
                self.file.jump(offset);
                Ok(Err(Step::Idle))
            }
            (0 | FOOTER | CHUNK, _) => {
                self.lose(remarks);
                Ok(Ok(None))
            }
            _ => {
                let kept = kept(ahead, (kind, length), is_wanted);
                // The specification may grow, but a kind that it lacks is more likely damage.
                if (LAST_KIND + 1..FIRST_PRIVATE_KIND).contains(&kind) {
                    warn_of_damage(remarks, offset);
                }
                self.resume_at = end;
                Ok(Ok(kept.map(|kept| (kind, kept))))
            }
        }
    }

    fn lose(&mut self, remarks: &mut Remarks) {
        warn_of_damage(remarks, self.file.offset);
        self.is_lost = true;
        self.resume_at = self.file.offset + 1;
    }

    /// Whether the file has its closing mark, so that a record that runs past its end is damaged and not cut short.
    fn ends_well(&self) -> io::Result<bool> {
        let file = self.file.file();
        let mark = MAGIC.len() as u64;
        Ok(self.file.left() >= HEAD_BYTES as u64 && file.bytes(file.length().saturating_sub(mark), mark)? == MAGIC)
    }

    /// Whether a chunk starts here, or a run of messages.
    fn is_at_records(&mut self) -> io::Result<bool> {
        let file = self.file.file().clone();
        let mut offset = self.file.offset;
        let ahead = self.file.peek(HEAD_BYTES + Head::MOST_BYTES)?;
        match head(ahead) {
            Some((CHUNK, length)) => return Ok(Head::read(&ahead[HEAD_BYTES..]).is_some_and(|head| head.fits(length))),
            Some((MESSAGE, length)) if (MESSAGE_HEAD as u64..file.length()).contains(&length) => {}
            _ => return Ok(false),
        }
        for _ in 0..PROOF {
            match head(&file.bytes(offset, HEAD_BYTES as u64)?) {
                Some((FOOTER, FOOTER_BYTES)) => break,
                Some((SCHEMA..=LAST_KIND, length)) if length < file.length() => offset += HEAD_BYTES as u64 + length,
                _ => return Ok(offset == file.length()),
            }
        }
        Ok(true)
    }
}
