//! Vector's BLF. Its objects are packed into containers, and one may go on in the next.

use std::io::{self, Read};
use std::sync::Arc;

use flate2::bufread::ZlibDecoder;
use smallvec::SmallVec;

use super::bytes::{invalid, number};
use super::catalogue::{Catalogue, Finished, Pass, Pick, Survey, Topic, time, warn_of_damage, warn_of_sudden_end};
use super::file::{LogFile, MAX_RECORD, Section, Window};
use super::lane::{Frame, Outlet};
use crate::source::log::Step;
use crate::source::remark::{RemarkKind, Remarks};
use crate::source::time::read_stamp;
use crate::spec::settings::Format;
use crate::text::grouped;
use crate::units::Nanos;

const MARK: &[u8] = b"LOBJ";
/// Every object starts with the mark, the size of its header, a version, its own size and its type.
const BASE_BYTES: usize = 16;
const CONTAINER: u64 = 10;
/// So many bytes can follow an object.
const MOST_PADDING: u64 = 3;

/// Frames of LIN, FlexRay, Ethernet and CAN XL.
const OTHER_BUSES: [u64; 7] = [11, 57, 50, 66, 71, 120, 139];
/// The most objects in one call of [`Pass::read`].
const BATCH: usize = 4_096;

struct Header {
    file: Arc<LogFile>,
    size: u64,
    /// What it says that the whole file has. A logger that was not stopped leaves 0.
    file_size: u64,
    /// In local time.
    started: Option<Nanos>,
}

pub fn survey(file: Arc<LogFile>) -> io::Result<Box<dyn Survey>> {
    let header = file.bytes(0, 56)?;
    let parts: Option<Vec<u64>> = (40..56).step_by(2).map(|at| number(&header, at, 2)).collect();
    let Some(&[year, month, _, day, hour, minute, second, millis]) = parts.as_deref() else {
        return Err(invalid("its header is cut short"));
    };
    let started =
        read_stamp(&format!("{year:04}-{month}-{day} {hour}:{minute:02}:{second:02}.{millis:03}"), &Format::default());
    let [size, file_size] = [number(&header, 4, 4), number(&header, 16, 8)].map(Option::unwrap_or_default);
    Ok(Box::new(Finished(Some(Arc::new(Header { file, size, file_size, started })))))
}

impl Catalogue for Header {
    fn topics(&self) -> Vec<Topic> {
        vec![Topic { has_frames: true, ..Topic::default() }]
    }

    fn started(&self, zone: Nanos) -> Option<Nanos> {
        self.started.map(|started| started - zone)
    }

    fn open(&self, _: &[Pick]) -> io::Result<Box<dyn Pass>> {
        Ok(Box::new(Objects {
            file: self.file.window(self.size),
            file_size: self.file_size,
            container_at: self.size,
            unpacked: Vec::new(),
            at: 0,
            is_lost: false,
        }))
    }
}

/// The size of the object that starts here, if one does.
fn object_size(bytes: &[u8]) -> Option<usize> {
    let size = number(bytes.strip_prefix(MARK)?, 4, 4)? as usize;
    Some(size).filter(|size| (BASE_BYTES..=MAX_RECORD).contains(size))
}

struct Objects {
    file: Window<Section>,
    /// As the header says.
    file_size: u64,
    /// Where in the file the container starts that is being read.
    container_at: u64,
    unpacked: Vec<u8>,
    at: usize,
    /// Damage has been reported, and the next object is being looked for.
    is_lost: bool,
}

impl Objects {
    fn lose(&mut self, remarks: &mut Remarks) {
        if !std::mem::replace(&mut self.is_lost, true) {
            warn_of_damage(remarks, self.container_at);
        }
    }

    /// Adds the next container's content to what is left of the last. Returns whether there was one.
    fn unpack(&mut self, remarks: &mut Remarks) -> io::Result<bool> {
        self.unpacked.drain(..std::mem::take(&mut self.at));
        let size = loop {
            self.container_at = self.file.offset;
            let ahead = self.file.peek(BASE_BYTES)?;
            match (object_size(ahead), ahead.first()) {
                (Some(size), _) => break size,
                (_, None) => return Ok(false),
                (_, Some(0)) => {}
                _ => {
                    self.lose(remarks);
                    self.unpacked.clear();
                }
            }
            self.file.take(1);
        };
        let is_whole = self.file.peek(size)?.len() == size;
        let object = self.file.take(size);
        let content = object.get(32..).unwrap_or_default();
        let known = self.unpacked.len();
        match (number(object, 12, 4), number(object, 16, 2)) {
            (Some(CONTAINER), Some(0)) => self.unpacked.extend_from_slice(content),
            (Some(CONTAINER), _) => {
                let read = ZlibDecoder::new(content).take(MAX_RECORD as u64).read_to_end(&mut self.unpacked);
                if is_whole && (read.is_err() || number(object, 24, 4) != Some((self.unpacked.len() - known) as u64)) {
                    self.lose(remarks);
                    self.unpacked.clear();
                }
            }
            _ => self.unpacked.extend_from_slice(object),
        }
        if !is_whole {
            warn_of_sudden_end(remarks);
            self.is_lost = true;
        }
        Ok(true)
    }
}

/// `None` for an object that is no data frame of CAN or CAN FD.
fn frame(kind: u64, body: &[u8]) -> Option<Frame> {
    let byte = |at: usize| body.get(at).map(|&byte| usize::from(byte));
    let (bus, is_remote, start, length) = match kind {
        1 | 86 => (number(body, 0, 2)?, byte(2)? & 0x80 != 0, 8, byte(3)?.min(8)),
        100 => (number(body, 0, 2)?, byte(2)? & 0x80 != 0, 20, byte(14)?.min(64)),
        101 => (number(body, 0, 1)?, byte(12)? & 0x10 != 0, 40, byte(2)?.min(64)),
        _ => return None,
    };
    let data = body.get(start..)?;
    let data = SmallVec::from_slice(&data[..length.min(data.len())]);
    // Bit 31 marks an extended identifier, as it does in a DBC.
    (!is_remote).then_some(Frame { bus: bus as u16, id: number(body, 4, 4)? as u32, data })
}

impl Pass for Objects {
    fn read(&mut self, outlet: &mut Outlet) -> io::Result<Step> {
        for _ in 0..BATCH {
            let remarks = outlet.remarks();
            let ahead = &self.unpacked[self.at..];
            let size = object_size(ahead);
            if ahead.len() < size.unwrap_or(BASE_BYTES) {
                let is_inside_an_object = ahead.starts_with(MARK);
                if self.unpack(remarks)? {
                    continue;
                } else if is_inside_an_object && !self.is_lost {
                    warn_of_sudden_end(remarks);
                } else if !self.is_lost && self.file.offset + MOST_PADDING < self.file_size {
                    let (has, says) = (grouped(self.file.offset), grouped(self.file_size));
                    let message = || format!("the file has {has} bytes, but its header says {says}; the rest is lost");
                    remarks.add_on_file(RemarkKind::LostRows, "size", message);
                }
                self.unpacked.clear();
                return Ok(Step::Ended);
            }
            let Some(object) = size.map(|size| &ahead[..size]) else {
                if !(1..=MOST_PADDING as usize).any(|padding| ahead[padding..].starts_with(MARK)) && ahead[0] != 0 {
                    self.lose(remarks);
                }
                self.at += 1;
                continue;
            };
            self.at += object.len();
            let kind = number(object, 12, 4).unwrap_or(0);
            let body = object.get(number(object, 4, 2).unwrap_or(0) as usize..);
            if let Some((frame, stamp)) = body.and_then(|body| frame(kind, body)).zip(number(object, 24, 8)) {
                self.is_lost = self.is_lost && self.file.left() == 0;
                let unit = if number(object, 16, 4) == Some(1) { 10_000 } else { 1 };
                if let Some(mut draft) = outlet.begin(0) {
                    draft.frame(frame);
                    draft.finish(Some(time(stamp, unit)));
                }
            } else if OTHER_BUSES.contains(&kind) {
                let message = || format!("an object of type {kind} holds data of another bus, which is not decoded");
                remarks.add_on_file(RemarkKind::UndecodedLine, 0, message);
            }
        }
        Ok(Step::Read)
    }

    fn offset(&self) -> u64 {
        self.file.offset
    }
}
