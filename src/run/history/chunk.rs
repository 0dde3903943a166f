//! Signals and traffic over time, as chunks of records that each say what changed.

use std::ops::Range;

use super::store::Blob;
use crate::monitor::{Snapshot, Strategy};
use crate::sample::Reading;
use crate::source::Place;
use crate::spec::program::ReadingId;
use crate::units::Tick;
use crate::value::Value;

/// How many of each thing a record has.
#[derive(Clone, Default)]
pub struct Shape {
    pub props: usize,
    pub sources: usize,
    /// The source of each reading that is a cell.
    pub readings: Vec<Option<usize>>,
    pub properties: usize,
    pub trackers: usize,
}

/// Messages in some ticks, and the [`crate::monitor::MonitorId::bit`] of each sender.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Activity {
    pub messages: u64,
    pub senders: u64,
}

/// Some ticks with the same signals.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub ticks: Range<Tick>,
    pub truths: Vec<Option<bool>>,
    /// The last line applied of each source.
    pub lines: Vec<Place>,
    pub readings: Vec<Option<Reading>>,
    /// By tracker, then by property the central and the on-change baseline.
    pub activity: Vec<Activity>,
}

impl Shape {
    /// The place of a property's tracker among all trackers.
    pub fn tracker(property: usize, strategy: Strategy) -> usize {
        property * Strategy::ALL.len() + strategy as usize
    }

    /// The places of a property's central and on-change baselines among the activities.
    pub fn baselines(&self, property: usize) -> [usize; 2] {
        [0, 1].map(|which| self.trackers + 2 * property + which)
    }

    pub fn activities(&self) -> usize {
        self.trackers + 2 * self.properties
    }

    /// What the first record of a chunk changes.
    pub fn blank(&self, start: Tick) -> Frame {
        let truths = vec![None; self.props];
        let lines = vec![Place(0); self.sources];
        let readings = vec![None; self.readings.len()];
        Frame { ticks: start..start, truths, lines, readings, activity: vec![Activity::default(); self.activities()] }
    }
}

/// Whether a proposition was false, and true, at any of some ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Levels {
    pub low: bool,
    pub high: bool,
}

/// All that a column of the screen needs of its ticks.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub levels: Vec<Levels>,
    /// The least and greatest value of each reading; the wrong way round if it had none.
    pub ranges: Vec<[f32; 2]>,
    /// As in [`Frame::activity`].
    pub activity: Vec<Activity>,
}

impl Summary {
    pub fn new(shape: &Shape) -> Summary {
        let ranges = vec![[f32::INFINITY, f32::NEG_INFINITY]; shape.readings.len()];
        Summary {
            levels: vec![Levels::default(); shape.props],
            ranges,
            activity: vec![Activity::default(); shape.activities()],
        }
    }

    pub fn extent(&self, reading: ReadingId) -> Option<[f32; 2]> {
        Some(self.ranges[reading.0]).filter(|range| range[0] <= range[1])
    }

    /// Adds some ticks of a frame. A long frame is one in which the monitors repeat themselves, so its messages are
    /// spread evenly.
    pub fn add(&mut self, frame: &Frame, ticks: Range<Tick>) {
        for (levels, truth) in self.levels.iter_mut().zip(&frame.truths) {
            levels.low |= *truth == Some(false);
            levels.high |= *truth == Some(true);
        }
        for (range, reading) in self.ranges.iter_mut().zip(&frame.readings) {
            if let Some(value) =
                reading.as_ref().map(|reading| reading.value.number() as f32).filter(|value| value.is_finite())
            {
                *range = [range[0].min(value), range[1].max(value)];
            }
        }
        let up_to = |messages: u64, tick: Tick| {
            (u128::from(messages) * u128::from(tick - frame.ticks.start)
                / u128::from(frame.ticks.end - frame.ticks.start)) as u64
        };
        for (sum, Activity { messages, senders }) in self.activity.iter_mut().zip(frame.activity.iter().copied()) {
            sum.messages +=
                if ticks == frame.ticks { messages } else { up_to(messages, ticks.end) - up_to(messages, ticks.start) };
            sum.senders |= senders;
        }
    }

    pub fn merge(&mut self, other: &Summary) {
        for (a, b) in self.levels.iter_mut().zip(&other.levels) {
            *a = Levels { low: a.low | b.low, high: a.high | b.high };
        }
        for (a, b) in self.ranges.iter_mut().zip(&other.ranges) {
            *a = [a[0].min(b[0]), a[1].max(b[1])];
        }
        for (sum, more) in self.activity.iter_mut().zip(&other.activity) {
            *sum = Activity { messages: sum.messages + more.messages, senders: sum.senders | more.senders };
        }
    }
}

pub struct Chunk {
    pub ticks: Range<Tick>,
    pub summary: Summary,
    /// Each tracker's snapshot before the first tick.
    pub checkpoint: Blob,
    pub records: Blob,
}

impl Chunk {
    pub fn frames<'a>(&self, shape: &'a Shape, bytes: &'a [u8]) -> Frames<'a> {
        Frames { shape, bytes, frame: shape.blank(self.ticks.start) }
    }
}

fn put(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn take(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
    }
    Some(number)
}

fn put_bytes(bytes: &[u8], out: &mut Vec<u8>) {
    put(bytes.len() as u64, out);
    out.extend_from_slice(bytes);
}

fn take_bytes<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(take(bytes)?).ok()?;
    bytes.split_off(..length)
}

pub fn pack(snapshots: impl Iterator<Item = Snapshot>) -> Vec<u8> {
    let mut out = Vec::new();
    for snapshot in snapshots {
        put_bytes(&snapshot.0, &mut out);
    }
    out
}

pub fn unpack(mut bytes: &[u8], tracker: usize) -> Option<Snapshot> {
    std::iter::from_fn(|| take_bytes(&mut bytes)).nth(tracker).map(|bytes| Snapshot(bytes.to_vec()))
}

// A reading starts with a number whose low three bits are one of these, and whose other bits are how many lines
// before its source's last it is from.
const NONE: u64 = 0;
const SAME: u64 = 1;
const SAME_VALUE: u64 = 2;
const WHOLE: u64 = 3;
const FLOAT: u64 = 4;
const WORD: u64 = 5;
const WIDE: u64 = 6;
const TEXT: u64 = 7;

/// Appends the record that turns `before` into `frame`.
pub fn write(shape: &Shape, before: &Frame, frame: &Frame, out: &mut Vec<u8>) {
    put(frame.ticks.end - frame.ticks.start, out);
    let code = |truth: &Option<bool>| truth.map_or(0, |holds| 1 + u8::from(holds));
    out.extend(frame.truths.chunks(4).map(|four| four.iter().rfold(0, |byte, truth| byte << 2 | code(truth))));
    for (line, before) in frame.lines.iter().zip(&before.lines) {
        put(line.0.wrapping_sub(before.0), out);
    }
    for ((reading, before), &source) in frame.readings.iter().zip(&before.readings).zip(&shape.readings) {
        let Some(Reading { value, line }) = reading.as_ref().filter(|_| reading != before) else {
            put(if reading.is_some() { SAME } else { NONE }, out);
            continue;
        };
        let tag = match value {
            _ if before.as_ref().is_some_and(|before| before.value == *value) => SAME_VALUE,
            Value::Number(number) if f64::from(*number as u32) == *number => WHOLE,
            Value::Number(_) => FLOAT,
            Value::Word(_) => WORD,
            Value::Wide { .. } => WIDE,
            Value::Text(_) => TEXT,
        };
        // The record of another topic can lie ahead, so the distance has a sign, which goes in its lowest bit.
        let back = source.map_or(0, |source| frame.lines[source].0.wrapping_sub(line.0) as i64);
        put(((back << 1 ^ back >> 63) as u64) << 3 | tag, out);
        match value {
            _ if tag == SAME_VALUE => {}
            Value::Number(number) if tag == WHOLE => put(*number as u64, out),
            Value::Number(number) => out.extend(number.to_le_bytes()),
            Value::Word(word) => put((*word).into(), out),
            Value::Wide { size, is_negative } => {
                put(*size, out);
                put((*is_negative).into(), out);
            }
            Value::Text(text) => put_bytes(text.as_bytes(), out),
        }
    }
    for (at, activity) in frame.activity.iter().enumerate() {
        put(activity.messages, out);
        if at < shape.trackers && activity.messages > 0 {
            put(activity.senders, out);
        }
    }
}

/// Decodes the records of a chunk into one frame, in place.
pub struct Frames<'a> {
    shape: &'a Shape,
    bytes: &'a [u8],
    pub frame: Frame,
}

impl Frames<'_> {
    pub fn advance(&mut self) -> Option<&Frame> {
        let (bytes, frame) = (&mut self.bytes, &mut self.frame);
        frame.ticks = frame.ticks.end..frame.ticks.end + take(bytes)?;
        for four in frame.truths.chunks_mut(4) {
            let byte = *bytes.split_off_first()?;
            for (truth, shift) in four.iter_mut().zip([0, 2, 4, 6]) {
                *truth = (byte >> shift & 3).checked_sub(1).map(|code| code == 1);
            }
        }
        for line in &mut frame.lines {
            line.0 = line.0.wrapping_add(take(bytes)?);
        }
        for (reading, &source) in frame.readings.iter_mut().zip(&self.shape.readings) {
            let head = take(bytes)?;
            let value = match head & 7 {
                SAME => continue,
                NONE => None,
                SAME_VALUE => reading.take().map(|reading| reading.value),
                WHOLE => Some(Value::Number(take(bytes)? as f64)),
                FLOAT => Some(Value::Number(f64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?))),
                WORD => Some(Value::Word(take(bytes)? as u8)),
                WIDE => Some(Value::Wide { size: take(bytes)?, is_negative: take(bytes)? == 1 }),
                _ => Some(Value::Text(std::str::from_utf8(take_bytes(bytes)?).ok()?.into())),
            };
            *reading = value.map(|value| Reading {
                value,
                line: Place(source.map_or(0, |source| {
                    frame.lines[source].0.wrapping_sub(head >> 4 ^ (head >> 3 & 1).wrapping_neg())
                })),
            });
        }
        for (at, activity) in frame.activity.iter_mut().enumerate() {
            let messages = take(bytes)?;
            *activity =
                Activity { messages, senders: if at < self.shape.trackers && messages > 0 { take(bytes)? } else { 0 } };
        }
        Some(&self.frame)
    }
}
