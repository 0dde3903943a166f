//! Reads a finished log on another core, a little ahead of its use.
//!
//! The rows and remarks of each piece are handed over just as a direct read would have given them, so no result depends
//! on whether there was a core to spare.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::log::{Block, Schema, Source, Status, Step};
use super::output::{Counts, Output};
use super::remark::Remarks;
use super::rows::Rows;
use super::time::{Origin, Style};
use crate::error::{Error, Result};

/// A log that ends within so many pieces is not worth a thread.
const FIRST_PIECES: usize = 8;
/// Pieces go over in bundles of about so many rows and cells, or so many pieces, since waking a thread takes time.
const BUNDLE_WEIGHT: usize = 24_000;
const BUNDLE_PIECES: usize = 24;
const BUNDLES_AHEAD: usize = 2;

/// The threads that are reading, in the whole process. More than there are cores would only take memory.
static READERS: AtomicUsize = AtomicUsize::new(0);

struct Permit;

impl Permit {
    fn take() -> Option<Permit> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let is_free = READERS.fetch_add(1, Ordering::Relaxed) < cores.min(8);
        let permit = Permit;
        (is_free && cores > 1).then_some(permit)
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        READERS.fetch_sub(1, Ordering::Relaxed);
    }
}

type Shared = Arc<Mutex<Box<dyn Source>>>;

fn lock(source: &Shared) -> MutexGuard<'_, Box<dyn Source>> {
    source.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What one read came to.
struct Piece {
    step: Result<Step>,
    rows: Rows,
    counts: Counts,
    /// All of the reader's so far, if they have changed.
    remarks: Option<Remarks>,
    clock: Option<(Style, Origin)>,
}

pub struct ReadAhead {
    source: Shared,
    pieces_read: usize,
    clock: Option<(Style, Origin)>,
    thread: Option<Handover>,
}

struct Handover {
    bundles: Receiver<Vec<Piece>>,
    pieces: VecDeque<Piece>,
    /// Takes empty queues back, whose memory is used again.
    spares: Sender<Rows>,
    remarks: Remarks,
}

impl ReadAhead {
    pub fn new(source: Box<dyn Source>) -> ReadAhead {
        ReadAhead { clock: source.clock(), source: Arc::new(Mutex::new(source)), pieces_read: 0, thread: None }
    }

    fn start(&self, out: &Output) -> Option<Handover> {
        let (sender, bundles) = sync_channel(BUNDLES_AHEAD);
        let (spares, returned) = channel();
        let permit = Permit::take()?;
        let source = self.source.clone();
        let own = out.without_rows();
        let work = move || {
            read_on(&source, own, &sender, &returned);
            drop(permit);
        };
        std::thread::Builder::new().name("reader".into()).stack_size(16 << 20).spawn(work).ok()?;
        Some(Handover { bundles, pieces: VecDeque::new(), spares, remarks: out.remarks.clone() })
    }
}

/// Until the log ends, fails or is no longer wanted.
fn read_on(source: &Shared, mut out: Output, bundles: &SyncSender<Vec<Piece>>, spares: &Receiver<Rows>) {
    let (mut told, mut bundle, mut weight) = (out.remarks.clone(), Vec::new(), 0);
    loop {
        let (step, clock) = {
            let mut source = lock(source);
            (source.read(&mut out), source.clock())
        };
        let is_last = matches!(step, Ok(Step::Ended) | Err(_));
        let remarks = out.remarks.has_grown_since(&told).then(|| {
            told = out.remarks.clone();
            told.clone()
        });
        let rows = std::mem::replace(&mut out.rows, spares.try_recv().unwrap_or_default());
        weight += rows.weight();
        bundle.push(Piece { step, rows, counts: out.counts(), remarks, clock });
        if is_last || weight >= BUNDLE_WEIGHT || bundle.len() >= BUNDLE_PIECES {
            weight = 0;
            if bundles.send(std::mem::take(&mut bundle)).is_err() || is_last {
                return;
            }
        }
    }
}

impl Source for ReadAhead {
    fn read(&mut self, out: &mut Output) -> Result<Step> {
        self.pieces_read += 1;
        if self.pieces_read == FIRST_PIECES {
            self.thread = self.start(out);
        }
        let Some(thread) = &mut self.thread else {
            let mut source = lock(&self.source);
            let step = source.read(out);
            self.clock = source.clock();
            return step;
        };
        if thread.pieces.is_empty() {
            thread.pieces.extend(thread.bundles.recv().unwrap_or_default());
        }
        let broken = || Error::new(format!("reading {} has failed; this is a bug in decmon", out.remarks.file()));
        let mut piece = thread.pieces.pop_front().ok_or_else(broken)?;
        out.rows.append(&mut piece.rows);
        out.set_counts(piece.counts);
        if let Some(remarks) = piece.remarks {
            out.remarks.add_growth(&thread.remarks, &remarks);
            thread.remarks = remarks;
        }
        // After the last piece the thread has gone.
        drop(thread.spares.send(piece.rows));
        self.clock = piece.clock;
        piece.step
    }

    fn stop(&mut self) {
        lock(&self.source).stop();
    }

    fn clock(&self) -> Option<(Style, Origin)> {
        self.clock
    }

    fn schema(&self) -> Schema {
        lock(&self.source).schema()
    }

    fn status(&self) -> Status {
        lock(&self.source).status()
    }

    /// A log whose text is kept is read directly.
    fn take_text(&mut self) -> (Vec<Block>, Option<&Path>) {
        (Vec::new(), None)
    }
}
