//! From the time columns of a row to its time.

use super::calendar::{Calendar, Fault, Origin, Style};
use super::suspicion::Suspicion;
use crate::source::cell::Cells;
use crate::source::encoding::decode;
use crate::source::place::Place;
use crate::source::remark::Remarks;
use crate::spec::settings::Format;
use crate::units::{Nanos, Unit};

/// Times beyond this many nanoseconds from zero (the year 2115) are held to it, so differences cannot overflow.
const FARTHEST: i64 = i64::MAX / 2;

/// Reads the time of a row from its time columns.
pub struct Clock {
    /// For each column, its unit if it is a count. The others, joined by a space, are a calendar stamp.
    pub(super) units: Vec<Option<Unit>>,
    pub(super) calendar: Calendar,
    offset: Nanos,
    pub(super) joined: String,
    pub(super) suspicion: Option<Suspicion>,
}

impl Clock {
    pub fn new(format: &Format) -> Clock {
        let calendar = Calendar::new(format);
        Clock { units: Vec::new(), calendar, offset: format.offset, joined: String::new(), suspicion: None }
    }

    pub fn kind(&self) -> (Style, Origin) {
        if self.units.contains(&None) { self.calendar.kind() } else { (Style::Seconds, Origin::Own) }
    }

    /// `part(k)` is the text of the k-th time column.
    #[inline(always)]
    pub fn read<'a>(&mut self, part: impl Fn(usize) -> &'a [u8], cells: &mut Cells) -> Result<Nanos, Fault> {
        let time = match self.units[..] {
            [Some(unit)] => cells.time(part(0), unit).ok_or(Fault::Unreadable)?,
            _ => self.read_parts(&part, cells)?,
        };
        Ok(self.time_of(time))
    }

    /// The unit of the time, if that is one count which needs no watching.
    #[inline(always)]
    pub fn plain_unit(&self) -> Option<Unit> {
        if let ([unit], None) = (&self.units[..], self.suspicion) { *unit } else { None }
    }

    /// From what the columns say to the log's time.
    #[inline(always)]
    pub fn time_of(&self, written: Nanos) -> Nanos {
        let Nanos(time) = written + self.offset;
        Nanos(if time.unsigned_abs() > FARTHEST as u64 { time.signum() * FARTHEST } else { time })
    }

    fn read_parts<'a>(&mut self, part: &dyn Fn(usize) -> &'a [u8], cells: &mut Cells) -> Result<Nanos, Fault> {
        let mut sum = Nanos::ZERO;
        self.joined.clear();
        for (index, unit) in self.units.iter().enumerate() {
            match unit {
                Some(unit) => sum = sum + cells.time(part(index), *unit).ok_or(Fault::Unreadable)?,
                None if part(index).is_empty() => return Err(Fault::Unreadable),
                None => self.joined.extend([&*decode(part(index)), " "]),
            }
        }
        if self.joined.is_empty() { Ok(sum) } else { Ok(sum + self.calendar.read(self.joined.trim_end())?) }
    }

    /// Warns if the time that was just read speaks against a unit that was assumed on little.
    #[inline]
    pub fn verify(&mut self, time: Nanos, line: Place, remarks: &mut Remarks) {
        if let Some(suspicion) = self.suspicion {
            self.suspicion = suspicion.test(time - self.offset, line, remarks);
        }
    }
}
