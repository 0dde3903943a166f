//! MCAP with ROS 2 messages. It is read from front to back, so it needs no index.

mod cdr;

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use super::bytes::{MAX_RECORD, Window, invalid, number, text};
use super::catalogue::{Catalogue, Cursor, Field, Record, Topic, time, warn_of_damage, warn_of_sudden_end};
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::{RemarkKind, Remarks};
use crate::source::request::Request;
use cdr::Definition;

const MAGIC_BYTES: u64 = 8;
/// A record starts with its kind and its length.
const HEAD_BYTES: usize = 9;
const FOOTER: u8 = 2;
const SCHEMA: u8 = 3;
const CHANNEL: u8 = 4;
const MESSAGE: u8 = 5;
const CHUNK: u8 = 6;
/// A message starts with its channel, a sequence number, and the times at which it was logged and published.
const MESSAGE_HEAD: usize = 22;

/// The bytes after a length of four bytes, which are taken off the front.
fn prefixed<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (field, rest) = bytes.get(4..)?.split_at_checked(number(bytes, 0, 4)? as usize)?;
    *bytes = rest;
    Some(field)
}

struct Walker {
    file: Window,
    chunk: Option<Window>,
}

impl Walker {
    fn new(path: &Path) -> io::Result<Walker> {
        let mut file = Window::of_file(path)?;
        file.skip(MAGIC_BYTES)?;
        Ok(Walker { file, chunk: None })
    }

    /// The next schema, channel or message: its kind and its body. Of a message that is not wanted, only its head.
    fn next(
        &mut self,
        wants_channel: impl Fn(u64) -> bool,
        remarks: &mut Remarks,
    ) -> io::Result<Option<(u8, Vec<u8>)>> {
        loop {
            let window = self.chunk.as_mut().unwrap_or(&mut self.file);
            let head = window.peek(HEAD_BYTES + 2)?;
            let (channel, is_end) = (number(head, HEAD_BYTES, 2), head.is_empty());
            let Some((kind, length)) = head.first().copied().zip(number(head, 1, 8)) else {
                if self.chunk.take().is_none() {
                    warn_of_sudden_end(remarks);
                    return Ok(None);
                } else if !is_end {
                    warn_of_damage(remarks, self.file.offset);
                }
                continue;
            };
            window.take(HEAD_BYTES);
            let kept = match kind {
                FOOTER => return Ok(None),
                MESSAGE if !channel.is_some_and(&wants_channel) => length.min(2),
                SCHEMA | CHANNEL | MESSAGE | CHUNK => length.min(MAX_RECORD as u64),
                _ => 0,
            };
            window.peek(kept as usize)?;
            let body = window.take(kept as usize).to_vec();
            let is_whole = kind != 0 && body.len() as u64 == kept && window.skip(length - kept)?;
            if kind == CHUNK && self.chunk.is_none() {
                if length > kept && is_whole {
                    return Err(invalid(
                        "it has a chunk of over 32 MiB; write it again with `mcap compress --chunk-size`",
                    ));
                }
                self.chunk = unpack(&body, is_whole)?.map(|records| Window::new(io::Cursor::new(records)));
                if self.chunk.is_none() && is_whole {
                    warn_of_damage(remarks, self.file.offset);
                }
            } else if !is_whole && self.chunk.take().is_some() {
                warn_of_damage(remarks, self.file.offset);
            } else if !is_whole {
                warn_of_sudden_end(remarks);
                return Ok(None);
            } else if matches!(kind, SCHEMA | CHANNEL | MESSAGE) {
                return Ok(Some((kind, body)));
            }
        }
    }
}

/// The records of a chunk, or `None` if it is damaged. Of one that is cut short, what can be unpacked.
fn unpack(chunk: &[u8], is_whole: bool) -> io::Result<Option<Vec<u8>>> {
    let mut rest = chunk.get(28..).unwrap_or_default();
    let Some((compression, mut packed)) = prefixed(&mut rest).zip(rest.get(8..)) else { return Ok(None) };
    let (size, checksum) = (number(chunk, 16, 8).unwrap_or(0), number(chunk, 24, 4).unwrap_or(0));
    let (mut records, most) = (Vec::new(), size.min(4 * MAX_RECORD as u64));
    match compression {
        b"" => records.extend(packed.iter().take(most as usize)),
        b"lz4" => drop(lz4_flex::frame::FrameDecoder::new(packed).take(most).read_to_end(&mut records)),
        b"zstd" => {
            while let Ok(frame) = ruzstd::decoding::StreamingDecoder::new(&mut packed) {
                if frame.take(most - records.len() as u64).read_to_end(&mut records).is_err()
                    || records.len() as u64 == most
                {
                    break;
                }
            }
        }
        other => {
            return Err(invalid(format!(
                "its chunks are packed with `{}`, and only zstd and lz4 are read",
                text(other)
            )));
        }
    }
    let mut crc = flate2::Crc::new();
    crc.update(if checksum == 0 { &[] } else { &records });
    let is_sound = records.len() as u64 == size && u64::from(crc.sum()) == checksum;
    Ok((is_sound || !is_whole).then_some(records))
}

/// The channels of one topic.
struct Channels {
    ids: Vec<u64>,
    definition: Option<Arc<Definition>>,
}

pub fn open(path: &Path, request: &Request, out: &mut Output) -> io::Result<Catalogue> {
    let (mut walker, mut schemas) = (Walker::new(path)?, BTreeMap::new());
    let (mut found, mut heard) = (BTreeMap::<String, Channels>::new(), vec![false; 1 << 16]);
    while let Some((kind, body)) = walker.next(|_| false, &mut out.remarks)? {
        let Some(id) = number(&body, 0, 2) else { continue };
        let mut rest = body.get(if kind == SCHEMA { 2 } else { 4 }..).unwrap_or_default();
        match (kind, prefixed(&mut rest), prefixed(&mut rest), prefixed(&mut rest)) {
            (MESSAGE, ..) => heard[id as usize] = true,
            (SCHEMA, Some(name), Some(b"ros2msg"), Some(definition)) => {
                schemas.entry(id).or_insert_with(|| Arc::new(Definition::parse(&text(name), &text(definition))));
            }
            (CHANNEL, Some(topic), Some(encoding), _) => {
                let definition =
                    number(&body, 2, 2).and_then(|schema| schemas.get(&schema)).filter(|_| encoding == b"cdr").cloned();
                let channels = found.entry(text(topic)).or_insert(Channels { ids: Vec::new(), definition });
                channels.ids.extend((!channels.ids.contains(&id)).then_some(id));
            }
            _ => {}
        }
    }
    let (mut topics, mut readers) = (Vec::new(), Vec::new());
    for (name, channels) in found {
        let has_messages = channels.ids.iter().any(|&id| heard[id as usize]);
        let Some(definition) = channels.definition else {
            let message = || format!("{name} is not in ROS 2's CDR with a `ros2msg` schema, so it has no signals");
            out.remarks.add(RemarkKind::SkippedLines, 0, Place(0), message);
            continue;
        };
        let mut names = definition.names();
        for want in &request.wants {
            let field = want.name.strip_prefix(&format!("{name}.")).unwrap_or(&want.name).to_owned();
            names.extend((definition.path(&field).is_some() && !names.contains(&field)).then_some(field));
        }
        if has_messages || !request.wants.is_empty() {
            readers.push((channels.ids, definition, names.clone()));
            let fields = names.into_iter().map(|name| Field { name, ..Field::default() }).collect();
            topics.push(Topic { name, fields, has_frames: false });
        }
    }
    let path = path.to_owned();
    let open = move |topic: usize, fields: &[usize]| {
        let (ids, definition, names) = readers[topic].clone();
        let paths = fields.iter().map(|&at| definition.path(&names[at]).unwrap_or_default()).collect();
        Ok(Box::new(Messages { walker: Walker::new(&path)?, ids, definition, paths, unheard: Remarks::default() })
            as Box<dyn Cursor>)
    };
    Ok(Catalogue { format: "MCAP", topics, started: None, open: Box::new(open) })
}

struct Messages {
    walker: Walker,
    ids: Vec<u64>,
    definition: Arc<Definition>,
    paths: Vec<cdr::Path>,
    /// What the catalogue's pass has reported already.
    unheard: Remarks,
}

impl Cursor for Messages {
    fn next(&mut self, place: Place, remarks: &mut Remarks) -> io::Result<Option<Record>> {
        while let Some((kind, body)) = self.walker.next(|id| self.ids.contains(&id), &mut self.unheard)? {
            let Some((logged, data)) = number(&body, 6, 8).zip(body.get(MESSAGE_HEAD..)).filter(|_| kind == MESSAGE)
            else {
                continue;
            };
            let mut sample = |path: &cdr::Path| {
                let value = self.definition.read(path, data).filter(|_| !path.is_empty());
                if value.is_none() {
                    let message = || "a message does not fit its definition; the previous values are held".into();
                    remarks.add(RemarkKind::UnreadableCell, usize::MAX, place, message);
                }
                value.flatten().map(Into::into)
            };
            return Ok(Some(Record {
                time: time(logged, 1),
                samples: self.paths.iter().map(&mut sample).collect(),
                frame: None,
            }));
        }
        Ok(None)
    }
}
