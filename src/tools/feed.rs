//! `decmon feed`: writes a recording into a folder, line by line and at its own pace.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::guess;
use crate::error::{Error, Result};
use crate::source::input::{Location, open_plain};
use crate::source::{Database, Log, Request, unit_width};
use crate::spec::Spec;
use crate::units::Nanos;

/// The pace of a log that has no times.
const UNTIMED_STEP: Nanos = Nanos(100_000_000);

struct Item {
    from: PathBuf,
    to: PathBuf,
    /// `None` for a file that is no log, and is copied at once.
    request: Option<Request>,
}

pub struct Feeder {
    items: Vec<Item>,
}

impl Feeder {
    /// Plans the copy. Nothing is written if any file would be overwritten.
    pub fn new(from: &Path, to: &Path, spec: Option<&Spec>) -> Result<Feeder> {
        let folder = if from.is_dir() { from } else { from.parent().unwrap_or(Path::new("")) };
        let stated: Vec<(PathBuf, &crate::spec::Component)> = spec
            .iter()
            .flat_map(|spec| &spec.components)
            .flat_map(|component| {
                Location::new(folder, &component.path).matches().into_iter().map(move |path| (path, component))
            })
            .collect();
        let mut files: Vec<PathBuf> = guess::files(&[from.to_owned()])?.into_iter().map(|file| file.0).collect();
        let nested = stated.iter().map(|log| log.0.clone()).filter(|path| from.is_dir() && path.starts_with(from));
        files.extend(nested);
        files.sort();
        files.dedup();
        // The pace needs the frames' times only, so any database will do.
        let database = Arc::new(Database::default());
        let mut items = Vec::new();
        for path in files {
            let request = match stated.iter().find(|log| log.0 == path) {
                Some((_, component)) => {
                    let timed = spec.is_some_and(|spec| spec.timing.tick.is_some())
                        && component.format.time != Some(crate::spec::settings::Time::Arrival);
                    Some(Request {
                        format: component.format.clone(),
                        timed,
                        database: Some(database.clone()),
                        ..Request::default()
                    })
                }
                None if guess::describes_logs(&path) => None,
                None => guess::request(&path).ok(),
            };
            let mut target = to.join(path.strip_prefix(folder).unwrap_or(&path));
            if guess::has_extension(&target, "gz") {
                target.set_extension("");
            }
            if target.symlink_metadata().is_ok() || items.iter().any(|item: &Item| item.to == target) {
                return Err(Error::new(format!("{} already exists, and feed overwrites nothing", target.display()))
                    .help("name a new or empty folder"));
            }
            items.push(Item { from: path, to: target, request });
        }
        if items.iter().all(|item| item.request.is_none()) {
            return Err(Error::new(format!("there is no log in {}", from.display()))
                .help("if there is, say how to read it with --spec"));
        }
        Ok(Feeder { items })
    }

    pub fn notes(&self) -> Vec<String> {
        let note = |item: &Item| match &item.request {
            None => Some(format!("{} is no log, and is copied at once", item.from.display())),
            Some(request) if !request.timed => {
                Some(format!("{} has no times, and is written a row every {UNTIMED_STEP}", item.from.display()))
            }
            Some(_) => None,
        };
        self.items.iter().filter_map(note).collect()
    }

    pub fn bytes(&self) -> u64 {
        self.items.iter().filter_map(|item| item.from.metadata().ok()).map(|metadata| metadata.len()).sum()
    }

    /// `wrote` is told of every byte.
    pub fn run(&self, speed: f64, stop: &AtomicBool, wrote: &dyn Fn(u64)) -> Result<()> {
        let mut copies = self.items.iter().map(Copy::open).collect::<Result<Vec<Copy>>>()?;
        // A log on another clock starts with the others.
        let origin = copies.iter().filter(|copy| copy.timed).filter_map(|copy| copy.clock).min().unwrap_or_default();
        for copy in &mut copies {
            copy.due = copy
                .clock
                .map(|first| first - origin)
                .filter(|&lead| copy.timed && lead <= Nanos::HOUR)
                .unwrap_or_default();
        }
        let start = Instant::now();
        while let Some(next) =
            (0..copies.len()).min_by_key(|&at| copies[at].due).filter(|_| !stop.load(Ordering::Relaxed))
        {
            let wait = copies[next].due.duration().div_f64(speed).saturating_sub(start.elapsed());
            if wait.is_zero() {
                wrote(copies[next].write_row()?);
                if copies[next].finished {
                    copies.remove(next).flush()?;
                }
            } else {
                copies.iter_mut().try_for_each(Copy::flush)?;
                std::thread::sleep(wait.min(Duration::from_millis(50)));
            }
        }
        copies.iter_mut().try_for_each(Copy::flush)
    }
}

/// One file being written. Its bytes are copied as they are; a reader of its own says when each line is due.
struct Copy<'a> {
    item: &'a Item,
    bytes: BufReader<Box<dyn Read + Send>>,
    /// The width of a code unit, and the place of its low byte.
    unit: (usize, usize),
    out: BufWriter<File>,
    rows: Option<Log>,
    timed: bool,
    /// Lines written, and the line of the next row if there is one.
    written: u64,
    next: Option<u64>,
    /// The latest stamp, and when the next row is due.
    clock: Option<Nanos>,
    due: Nanos,
    finished: bool,
}

impl<'a> Copy<'a> {
    fn open(item: &'a Item) -> Result<Copy<'a>> {
        let mut bytes = BufReader::new(open_plain(&item.from)?.0);
        let unit = unit_width(bytes.fill_buf().map_err(|cause| Error::io("read", &item.from, &cause))?);
        let created =
            item.to.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| File::create_new(&item.to));
        let out = BufWriter::new(created.map_err(|cause| Error::io("write", &item.to, &cause))?);
        let rows = item.request.clone().map(|request| crate::source::open_file(&item.from, request)).transpose()?;
        let timed = item.request.as_ref().is_some_and(|request| request.timed);
        let mut copy = Copy {
            item,
            bytes,
            unit,
            out,
            rows,
            timed,
            written: 0,
            next: None,
            clock: None,
            due: Nanos::ZERO,
            finished: false,
        };
        copy.find_row().map(|()| copy)
    }

    fn find_row(&mut self) -> Result<()> {
        let Some(stream) = &mut self.rows else { return Ok(()) };
        while stream.queued() == 0 && stream.pump()? {}
        let row = stream.rows().take().map(|row| row.0);
        // Records that are not lines are written with the first of them.
        self.next = row.filter(|row| !row.line.is_record()).map(|row| row.line.number());
        let Some(time) =
            row.map(|row| if self.timed { row.time } else { UNTIMED_STEP.times(row.time.0.unsigned_abs()) })
        else {
            return Ok(());
        };
        // A row that is a little late, a reset or a stray stamp makes no pause.
        let step = time - *self.clock.get_or_insert(time);
        self.due = self.due + if (Nanos::ZERO..=Nanos::HOUR).contains(&step) { step } else { Nanos::ZERO };
        if step > Nanos::ZERO || step.0 < -Nanos::SECOND.0 {
            self.clock = Some(time);
        }
        Ok(())
    }

    /// Writes the lines up to the next row, or all that are left. Gives the number of bytes.
    fn write_row(&mut self) -> Result<u64> {
        let mut count = 0;
        while self.next.is_none_or(|line| self.written < line) && !self.finished {
            count += self.copy_line().map_err(|cause| Error::io("copy to", &self.item.to, &cause))?;
            self.written += 1;
        }
        self.find_row().map(|()| count)
    }

    fn copy_line(&mut self) -> std::io::Result<u64> {
        let ((width, low), mut count, mut after_cr) = (self.unit, 0, false);
        loop {
            let available = self.bytes.fill_buf()?;
            let is =
                |unit: &[u8], end: u8| unit.len() == width && unit[low] == end && (width == 1 || unit[1 - low] == 0);
            let end =
                available.chunks(width).position(|unit| is(unit, b'\n') || is(unit, b'\r')).map(|at| (at + 1) * width);
            self.finished = available.is_empty();
            let length = match after_cr {
                true => width * usize::from(available.get(..width).is_some_and(|unit| is(unit, b'\n'))),
                false => end.unwrap_or(available.len()),
            };
            self.out.write_all(&available[..length])?;
            let done = self.finished || after_cr || end.is_some_and(|end| is(&available[end - width..end], b'\n'));
            self.bytes.consume(length);
            count += length as u64;
            after_cr = end.is_some();
            if done {
                return Ok(count);
            }
        }
    }

    fn flush(&mut self) -> Result<()> {
        self.out.flush().map_err(|cause| Error::io("write", &self.item.to, &cause))
    }
}
