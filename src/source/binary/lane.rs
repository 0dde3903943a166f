//! The records of one topic that have been read and not yet merged, and how a format hands them in.

use std::collections::VecDeque;

use smallvec::SmallVec;

use crate::source::binding::Want;
use crate::source::output::Output;
use crate::source::place::Place;
use crate::source::remark::{RemarkKind, Remarks, Subject};
use crate::source::rows::{Content, Rows};
use crate::spec::expr::Kind;
use crate::text::excerpt;
use crate::units::{Nanos, Unit};
use crate::value::Value;

#[derive(Clone)]
pub struct Sample {
    pub value: Value,
    /// What it is as text, if a table of the file says so.
    pub label: Option<Value>,
}

impl From<Value> for Sample {
    fn from(value: Value) -> Sample {
        Sample { value, label: None }
    }
}

pub struct Frame {
    pub bus: u16,
    /// With [`crate::source::dbc::EXTENDED`] set for one of 29 bits.
    pub id: u32,
    pub data: SmallVec<[u8; 8]>,
}

pub struct Lane {
    /// What its first fields are for. Those after them make up the time, if the spec names fields for that.
    wants: Vec<Want>,
    time_units: Vec<Unit>,
    pub rows: Rows,
    /// Each with the place of its row.
    pub frames: VecDeque<(Place, Frame)>,
    /// Of the last record that was read.
    pub place: Place,
    /// The time of the last record that was merged.
    pub latest: Option<Nanos>,
}

impl Lane {
    /// `place` is the one before its first record.
    pub fn new(wants: Vec<Want>, time_units: Vec<Unit>, place: Place) -> Lane {
        Lane { wants, time_units, rows: Rows::default(), frames: VecDeque::new(), place, latest: None }
    }

    /// A stamp far beyond those on both sides would keep the rest of its topic waiting until the end. Returns whether
    /// the first record had one.
    #[inline]
    pub fn drop_stray(&mut self, remarks: &mut Remarks) -> bool {
        let Some((&first, second)) = self.rows.peek(0).zip(self.rows.peek(1)) else { return false };
        if first.time - second.time <= Nanos::HOUR || self.latest.is_some_and(|latest| latest > second.time) {
            return false;
        }
        let message =
            || format!("the stamp {} s is far from those around it, so the record is set aside", first.time.seconds());
        remarks.add(RemarkKind::StrayStamp, "topic", first.line, message);
        self.rows.take();
        self.frames.pop_front_if(|frame| frame.0 == first.line);
        true
    }
}

/// What becomes of the records that a pass finds for one of its picks.
#[derive(Clone, Copy)]
pub struct Route {
    /// `None` once another pass has taken the lane over.
    pub lane: Option<usize>,
    /// An earlier pass has read so many already.
    pub to_skip: u64,
}

/// Where a pass puts what it finds.
pub struct Outlet<'a> {
    pub(super) lanes: &'a mut [Lane],
    pub(super) routes: &'a mut [Route],
    pub(super) out: &'a mut Output,
    /// Takes the remarks on the file, if another pass makes the same.
    pub(super) unheard: Option<&'a mut Remarks>,
}

impl Outlet<'_> {
    /// For remarks on the file as a whole.
    pub fn remarks(&mut self) -> &mut Remarks {
        self.unheard.as_deref_mut().unwrap_or(&mut self.out.remarks)
    }

    /// Begins the next record of a pick, unless it is not needed.
    #[inline]
    pub fn begin(&mut self, pick: usize) -> Option<Draft<'_>> {
        let route = &mut self.routes[pick];
        if route.to_skip > 0 {
            route.to_skip -= 1;
            return None;
        }
        let lane = &mut self.lanes[route.lane?];
        lane.place = lane.place.plus(1);
        Some(Draft { lane, out: self.out, stamp: Nanos::ZERO, stamp_parts: 0 })
    }
}

/// A record that is being read.
pub struct Draft<'a> {
    lane: &'a mut Lane,
    out: &'a mut Output,
    /// The sum of the fields that make up its time, and how many those are.
    stamp: Nanos,
    stamp_parts: usize,
}

impl Draft<'_> {
    /// Gives it the sample of the `nth` field that was picked.
    #[inline]
    pub fn sample(&mut self, nth: usize, sample: impl Into<Sample>) {
        let Sample { value, label } = sample.into();
        let Some(want) = self.lane.wants.get(nth) else { return self.add_to_stamp(nth, &value) };
        let content = match (want.kind, value) {
            (Kind::Text, _) if let Some(label) = label => Content::Value(label),
            (_, Value::Number(number)) if number.is_nan() => Content::Nan,
            (Kind::Text, value @ Value::Text(_)) => Content::Value(value),
            (Kind::Text, value) => Content::Value(Value::Text(value.to_string().into())),
            (Kind::Number, Value::Text(text)) => match Value::parse(text.as_bytes()) {
                Some(value) => Content::Value(value),
                None => {
                    let name = &want.name;
                    let text = excerpt(text.as_bytes());
                    let message = || format!("`{name}` has `{text}`, which is no number; its previous value is held");
                    return self.out.remarks.add(RemarkKind::UnreadableCell, want.column.0, self.lane.place, message);
                }
            },
            (_, value) => Content::Value(value),
        };
        self.lane.rows.add(want.column, content);
    }

    /// Says that it has no sample of the `nth` field, as a cell with this mark would.
    pub fn lack(&mut self, nth: usize, mark: Content) {
        if let Some(want) = self.lane.wants.get(nth) {
            self.lane.rows.add(want.column, mark);
        }
    }

    fn add_to_stamp(&mut self, nth: usize, value: &Value) {
        let unit = self.lane.time_units[nth - self.lane.wants.len()];
        if let Some(part) = Nanos::parse(value.to_string().as_bytes(), unit) {
            self.stamp = self.stamp + part;
            self.stamp_parts += 1;
        }
    }

    pub fn frame(&mut self, frame: Frame) {
        self.lane.frames.push_back((self.lane.place, frame));
    }

    pub fn remark(&mut self, kind: RemarkKind, subject: impl Into<Subject>, message: impl FnOnce() -> String) {
        self.out.remarks.add(kind, subject, self.lane.place, message);
    }

    /// `time` is the one that the format gives it.
    #[inline]
    pub fn finish(self, time: Option<Nanos>) {
        let named = Some(self.stamp).filter(|_| self.stamp_parts == self.lane.time_units.len());
        match if self.lane.time_units.is_empty() { time } else { named } {
            Some(time) => self.lane.rows.finish_row(time, self.lane.place),
            None => {
                self.lane.rows.abandon_row();
                self.lane.frames.pop_back_if(|frame| frame.0 == self.lane.place);
                self.out.remarks.add(RemarkKind::UnreadableRow, 0, self.lane.place, || {
                    "a record has no time, and is set aside".into()
                });
                self.out.set_aside += 1;
            }
        }
    }
}
