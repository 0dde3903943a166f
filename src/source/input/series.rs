//! The files that a glob matches, read one after another as one log.

use std::collections::{HashSet, VecDeque};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::locate::{Location, natural};
use super::part::is_begun;
use super::piece::{Input, Mode, Piece, late_writes};
use super::pipe::Pipes;
use super::recording::Recording;
use super::tail::Tail;
use crate::error::Result;
use crate::source::remark::RemarkKind;

/// How often a live series looks for new files.
const LOOK_EVERY: Duration = Duration::from_millis(50);

fn size(path: &Path) -> u64 {
    path.metadata().map_or(0, |metadata| metadata.len())
}

pub struct Series {
    location: Location,
    mode: Mode,
    pipes: Pipes,
    present: Option<(PathBuf, Box<dyn Input>)>,
    /// The files after it, and all that have been seen.
    waiting: VecDeque<PathBuf>,
    seen: HashSet<PathBuf>,
    /// The file before it, and its size when it was left.
    previous: Option<(PathBuf, u64)>,
    pending: VecDeque<Piece>,
    looked: Instant,
    stopped: bool,
    /// The bytes of the files before the present one, and of those that wait.
    done: u64,
    ahead: u64,
}

impl Series {
    pub fn new(location: Location, mode: Mode, pipes: Pipes) -> Result<Series> {
        let mut series = Series {
            location,
            mode,
            pipes,
            present: None,
            waiting: VecDeque::new(),
            seen: HashSet::new(),
            previous: None,
            pending: VecDeque::new(),
            looked: Instant::now(),
            stopped: false,
            done: 0,
            ahead: 0,
        };
        series.look();
        let from_end = mode == Mode::Live { from_end: true };
        if from_end {
            series.waiting.drain(..series.waiting.len().saturating_sub(1));
        }
        if !series.open_next(from_end)? && !mode.is_live() {
            return Err(series.location.missing());
        }
        Ok(series)
    }

    fn look(&mut self) {
        self.looked = Instant::now();
        for path in self.location.matches().into_iter().filter(|path| path.is_file() && self.seen.insert(path.clone()))
        {
            if self.present.as_ref().is_some_and(|present| natural(&path, &present.0).is_lt()) {
                let name = self.location.name(&path);
                let message = format!("{name} has appeared, but comes earlier in the series, and is not read");
                self.pending.push_back(Piece::Remark(RemarkKind::LostRows, message));
            } else {
                self.ahead += size(&path);
                self.waiting.insert(self.waiting.partition_point(|other| natural(other, &path).is_lt()), path);
            }
        }
    }

    /// Returns whether there was a file to open.
    fn open_next(&mut self, from_end: bool) -> Result<bool> {
        let Some(path) = self.waiting.pop_front() else { return Ok(false) };
        let is_finished = !self.mode.is_live() || path.extension().is_some_and(|extension| extension == "gz");
        let mut input: Box<dyn Input> = match is_finished {
            true => Box::new(Recording::open(self.location.name(&path), path.clone())?),
            false => Box::new(Tail::new(self.location.narrowed_to(&path), from_end, None, self.pipes.clone())?),
        };
        if self.stopped {
            input.stop();
        }
        self.ahead = self.ahead.saturating_sub(size(&path));
        if let Some((left, input)) = self.present.replace((path, input)) {
            self.done += input.progress().0;
            self.previous = Some((left.clone(), size(&left)));
            let message = "the series goes on in the next file after this line".into();
            self.pending.push_back(Piece::Restart(RemarkKind::Rotated, message));
        }
        Ok(true)
    }

    fn late_writes(&mut self) -> Option<Piece> {
        let (path, left_at) = self.previous.as_mut()?;
        let grown = size(path).checked_sub(*left_at).filter(|&grown| grown > 0)?;
        *left_at += grown;
        Some(Piece::Remark(RemarkKind::LostRows, late_writes(grown, &self.location.name(path))))
    }
}

impl Input for Series {
    fn name(&self) -> String {
        self.location.name(&self.present.as_ref().map_or_else(|| self.location.literal(), |present| present.0.clone()))
    }

    fn next(&mut self, buffer: &mut Vec<u8>) -> Result<Piece> {
        let is_growing = self.mode.is_live() && !self.stopped;
        if is_growing && self.looked.elapsed() >= LOOK_EVERY {
            self.look();
        }
        loop {
            if let Some(piece) = self.pending.pop_front() {
                return Ok(piece);
            }
            // A writer may go on in one file until it has written to the next, so that is measured first.
            let may_go_on = !is_growing
                || self.waiting.iter().any(|path| std::fs::File::open(path).is_ok_and(|file| is_begun(&file)));
            match self.present.as_mut().map_or(Ok(Piece::Idle), |present| present.1.next(buffer))? {
                Piece::Idle | Piece::End if may_go_on && self.open_next(false)? => {}
                Piece::Idle | Piece::End => {
                    return Ok(self.late_writes().unwrap_or(if is_growing { Piece::Idle } else { Piece::End }));
                }
                piece => return Ok(piece),
            }
        }
    }

    fn is_live(&self) -> bool {
        self.mode.is_live()
    }

    fn absent(&self) -> Option<PathBuf> {
        self.present.is_none().then(|| self.location.literal())
    }

    fn stop(&mut self) {
        if self.mode.is_live() && !std::mem::replace(&mut self.stopped, true) {
            self.look();
            if let Some((_, input)) = &mut self.present {
                input.stop();
            }
        }
    }

    fn progress(&self) -> (u64, u64) {
        let (read, all) = self.present.as_ref().map_or((0, 0), |present| present.1.progress());
        (self.done + read, self.done + all + self.ahead)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_in_names_count_as_numbers() {
        for names in [["log.csv", "log (2).csv", "log (10).csv"], ["a/9/x", "a/010/x", "b/1/x"], ["x", "x.9", "x.10"]] {
            let mut sorted = [names[2], names[0], names[1]];
            sorted.sort_by(|a, b| natural(Path::new(a), Path::new(b)));
            assert_eq!(sorted, names);
        }
    }
}
