//! PX4's ULog.

use std::io;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::bytes::{Scalar, Window, invalid, number, text};
use super::catalogue::{Catalogue, Cursor, Field, MAX_FIELDS, Record, Topic, time, warn_of_damage, warn_of_sudden_end};
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::{RemarkKind, Remarks};
use crate::source::request::Request;
use crate::units::Nanos;
use crate::value::Value;

const HEADER_BYTES: usize = 16;
const MAX_DEPTH: usize = 16;
/// The name under which the lines of text that the firmware logs are a topic.
const MESSAGES: &str = "logged_message";

/// The fields of a topic, with nested types and arrays laid flat.
#[derive(Default)]
struct Layout {
    fields: Vec<(String, Scalar, usize)>,
    /// With and without the padding at its end, which a record may leave out.
    size: usize,
    least_size: usize,
    /// How many more items may be laid out, so that nested arrays of nothing end.
    budget: usize,
}

fn scalar(name: &str) -> Option<Scalar> {
    let bytes =
        |bits: &str| ["8_t", "16_t", "32_t", "64_t"].iter().position(|known| *known == bits).map(|power| 1 << power);
    match name {
        "bool" => Some(Scalar::Unsigned(1)),
        "float" => Some(Scalar::Float(4)),
        "double" => Some(Scalar::Float(8)),
        _ => name
            .strip_prefix("uint")
            .and_then(bytes)
            .map(Scalar::Unsigned)
            .or(name.strip_prefix("int").and_then(bytes).map(Scalar::Signed)),
    }
}

impl Layout {
    fn add(&mut self, formats: &FxHashMap<String, String>, format: &str, prefix: &str, depth: usize) -> Option<()> {
        for (kind, name) in
            formats.get(format).filter(|_| depth < MAX_DEPTH)?.split(';').filter_map(|field| field.split_once(' '))
        {
            let (kind, count) = match kind.strip_suffix(']').and_then(|kind| kind.split_once('[')) {
                Some((kind, count)) => (kind, Some(usize::from(count.parse::<u16>().ok()?))),
                None => (kind, None),
            };
            let (scalar, count) =
                if kind == "char" { (Some(Scalar::Text(count.unwrap_or(1))), None) } else { (scalar(kind), count) };
            for index in 0..count.unwrap_or(1) {
                self.budget = self.budget.checked_sub(1)?;
                let path = if count.is_some() { format!("{prefix}{name}[{index}]") } else { format!("{prefix}{name}") };
                let Some(scalar) = scalar else {
                    self.add(formats, kind, &(path + "."), depth + 1)?;
                    continue;
                };
                self.size += scalar.size();
                if !name.starts_with("_padding") {
                    self.fields.push((path, scalar, self.size - scalar.size()));
                    self.least_size = self.size;
                }
            }
        }
        Some(())
    }
}

struct Subscription {
    topic: String,
    layout: Layout,
}

/// Goes through the messages of a file, and learns its definitions on the way.
struct Walker {
    window: Window,
    started: Nanos,
    formats: FxHashMap<String, String>,
    /// By the identifier that their records carry.
    subscriptions: Vec<Option<Arc<Subscription>>>,
    /// Where data was appended, which may cut a message short.
    appended: Vec<u64>,
    is_lost: bool,
}

impl Walker {
    fn new(path: &Path) -> io::Result<Walker> {
        let mut window = Window::of_file(path)?;
        let started =
            time(number(window.peek(HEADER_BYTES)?, 8, 8).ok_or_else(|| invalid("its header is cut short"))?, 1_000);
        window.take(HEADER_BYTES);
        Ok(Walker {
            window,
            started,
            formats: FxHashMap::default(),
            subscriptions: Vec::new(),
            appended: Vec::new(),
            is_lost: false,
        })
    }

    fn subscription(&self, id: u64) -> Option<&Arc<Subscription>> {
        self.subscriptions.get(id as usize)?.as_ref()
    }

    /// The next record or line of text: its type, and its size. It is left at the start of the window.
    fn next(&mut self, remarks: &mut Remarks) -> io::Result<Option<(u8, usize)>> {
        loop {
            let offset = self.window.offset;
            let head = self.window.peek(5)?;
            let (id, is_end) = (number(head, 3, 2), head.is_empty());
            let Some((size, &kind)) = number(head, 0, 2).map(|size| size as usize).zip(head.get(2)) else {
                if !is_end && !self.is_lost {
                    warn_of_sudden_end(remarks);
                }
                return Ok(None);
            };
            if let Some(&appended) = self.appended.iter().find(|&&at| at > offset && at < offset + 3 + size as u64) {
                self.window.skip(appended - offset)?;
                continue;
            }
            let layout = id.and_then(|id| self.subscription(id)).map(|subscription| &subscription.layout);
            let is_record =
                kind == b'D' && layout.is_some_and(|layout| (layout.least_size + 2..=layout.size + 2).contains(&size));
            // After damage, only a record of the right size is proof of a message. Before, one may be of a new type.
            let is_other = !self.is_lost && kind.is_ascii_uppercase() && (kind != b'D' || layout.is_none());
            let whole = self.window.peek(size + 6)?;
            let is_followed = whole.get(size + 5).is_none_or(u8::is_ascii_uppercase);
            let (is_whole, is_known) = (whole.len() >= size + 3, b"DLCFAIMPQORSB".contains(&kind));
            if !(is_record || is_other) || (!is_followed && (self.is_lost || !is_known)) {
                if !std::mem::replace(&mut self.is_lost, true) {
                    warn_of_damage(remarks, offset);
                }
                self.window.take(1);
                continue;
            } else if !is_whole {
                warn_of_sudden_end(remarks);
                return Ok(None);
            }
            self.is_lost = false;
            self.window.take(3);
            if is_record || matches!(kind, b'L' | b'C') {
                return Ok(Some((kind, size)));
            }
            let body = self.window.take(size).to_vec();
            self.learn(kind, &body, remarks)?;
        }
    }

    fn learn(&mut self, kind: u8, body: &[u8], remarks: &mut Remarks) -> io::Result<()> {
        match (kind, body) {
            (b'B', [_, _, _, _, _, _, _, _, incompatible, ..]) if incompatible & !1 != 0 => {
                return Err(invalid("it uses a feature of ULog that is newer than this reader"));
            }
            (b'B', _) => self.appended = [16, 24, 32].iter().filter_map(|&at| number(body, at, 8)).collect(),
            (b'F', _) if self.formats.len() < MAX_FIELDS => {
                self.formats
                    .extend(text(body).split_once(':').map(|(name, fields)| (name.to_owned(), fields.to_owned())));
            }
            (b'A', [instance, low, high, name @ ..]) => {
                let (name, id) = (text(name), usize::from(u16::from_le_bytes([*low, *high])));
                let mut layout = Layout { budget: MAX_FIELDS, ..Layout::default() };
                let is_sound = layout.add(&self.formats, &name, "", 0).is_some();
                let topic = if *instance == 0 { name } else { format!("{name}[{instance}]") };
                self.subscriptions.resize(self.subscriptions.len().max(id + 1), None);
                self.subscriptions[id] = is_sound.then(|| Arc::new(Subscription { topic, layout }));
            }
            (b'D', _) => {
                let message = || "a record is of a topic that the file does not define, and is not read".into();
                remarks.add(RemarkKind::UndecodedLine, 0, Place(0), message);
            }
            (b'O', _) => {
                let message = || format!("the logger dropped data for {} ms", number(body, 0, 2).unwrap_or(0));
                remarks.add(RemarkKind::LostRows, 5, Place(0), message);
            }
            _ => {}
        }
        Ok(())
    }
}

pub fn open(path: &Path, _: &Request, out: &mut Output) -> io::Result<Catalogue> {
    let (mut walker, mut found, mut has_messages) = (Walker::new(path)?, Vec::<Arc<Subscription>>::new(), false);
    let mut seen: Vec<Option<Arc<Subscription>>> = vec![None; 1 << 16];
    while let Some((kind, size)) = walker.next(&mut out.remarks)? {
        let id = number(walker.window.take(size), 0, 2).unwrap_or(0);
        has_messages |= kind != b'D';
        if let Some(now) = walker.subscription(id).filter(|_| kind == b'D')
            && seen[id as usize].as_ref().is_none_or(|before| !Arc::ptr_eq(before, now))
        {
            seen[id as usize] = Some(now.clone());
            found.extend(found.iter().all(|known| known.topic != now.topic).then(|| now.clone()));
        }
    }
    found.retain(|found| found.layout.fields.iter().any(|field| field.0 == "timestamp"));
    found.sort_by(|a, b| a.topic.cmp(&b.topic));
    let topic = |name: &str, fields: &mut dyn Iterator<Item = &str>| Topic {
        name: name.to_owned(),
        fields: fields.map(|name| Field { name: name.to_owned(), ..Field::default() }).collect(),
        has_frames: false,
    };
    let mut topics: Vec<Topic> =
        found.iter().map(|found| topic(&found.topic, &mut found.layout.fields.iter().map(|field| &*field.0))).collect();
    topics.extend(has_messages.then(|| topic(MESSAGES, &mut ["level", "text"].into_iter())));
    let path = path.to_owned();
    let open = move |topic: usize, fields: &[usize]| {
        let walker = Walker::new(&path)?;
        let subscription = found.get(topic).cloned();
        let stamp = subscription.iter().flat_map(|found| &found.layout.fields).find(|field| field.0 == "timestamp");
        let stamp_at = stamp.map_or(0, |field| field.2);
        let records = Records {
            latest: walker.started,
            walker,
            subscription,
            stamp_at,
            fields: fields.to_vec(),
            unheard: Remarks::default(),
        };
        Ok(Box::new(records) as Box<dyn Cursor>)
    };
    Ok(Catalogue { format: "PX4 ULog", topics, started: None, open: Box::new(open) })
}

struct Records {
    walker: Walker,
    /// With none, it reads the lines of text.
    subscription: Option<Arc<Subscription>>,
    stamp_at: usize,
    fields: Vec<usize>,
    latest: Nanos,
    /// What the catalogue's pass has reported already.
    unheard: Remarks,
}

impl Cursor for Records {
    fn next(&mut self, place: Place, remarks: &mut Remarks) -> io::Result<Option<Record>> {
        while let Some((kind, size)) = self.walker.next(&mut self.unheard)? {
            let id = number(self.walker.window.peek(2)?, 0, 2).filter(|_| kind == b'D');
            let topic = id.and_then(|id| self.walker.subscription(id)).map(|subscription| &subscription.topic);
            let is_wanted = topic == self.subscription.as_ref().map(|own| &own.topic);
            let body = self.walker.window.take(size);
            let (stamp, samples) = match &self.subscription {
                _ if !is_wanted => continue,
                Some(own) => {
                    let sample =
                        |&at: &usize| own.layout.fields[at].1.read(body, 2 + own.layout.fields[at].2).map(Into::into);
                    (number(body, 2 + self.stamp_at, 8), self.fields.iter().map(sample).collect())
                }
                None => {
                    let at = if kind == b'C' { 3 } else { 1 };
                    let sample = |&field: &usize| match field {
                        0 => Some(Value::whole(body.first()?.wrapping_sub(b'0').into()).into()),
                        _ => Some(Value::Text(text(body.get(at + 8..)?).into()).into()),
                    };
                    (number(body, at, 8), self.fields.iter().map(sample).collect())
                }
            };
            match stamp.filter(|&stamp| stamp > 0 || self.latest == Nanos::ZERO) {
                Some(stamp) => self.latest = time(stamp, 1_000),
                None => {
                    let message = || {
                        "a record has the stamp 0, and takes the time of the one before or of the log's start".into()
                    };
                    remarks.add(RemarkKind::Assumed, 1, place, message);
                }
            }
            return Ok(Some(Record { time: self.latest, samples, frame: None }));
        }
        Ok(None)
    }
}
