//! Standard input, named pipes and serial devices. Reading them blocks, so each has a thread.

use std::collections::{HashMap, VecDeque};
use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use super::piece::{Input, Mode, PIECE_BYTES, Piece};
use super::serial;
use crate::error::{Error, Result, describe};
use crate::source::remark::RemarkKind;

/// How many pieces may wait before the writer is made to.
const WAITING: usize = 256;
/// How much of a pipe's start is kept, to show its format to a reader that joins later.
const HEAD_BYTES: usize = 256 << 10;

pub fn is_pipe(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Clone)]
enum Event {
    Bytes(Arc<[u8]>),
    Backlog,
    Present,
    /// The writer closed a named pipe; another may open it.
    Closed,
    /// A device has gone; it may come back.
    Unplugged,
    Failed(String),
    End,
}

type Queue = Mutex<VecDeque<Event>>;
type Bell = Arc<Mutex<Option<SyncSender<()>>>>;

/// One pipe, whose bytes go to every reader of it.
struct Hub {
    events: Receiver<Event>,
    readers: Vec<Weak<Queue>>,
    head: Vec<u8>,
    /// What has come of the present line.
    partial: Vec<u8>,
}

/// By path; standard input has none.
type Hubs = HashMap<Option<PathBuf>, Arc<Mutex<Hub>>>;

/// The pipes of a process. A pipe can be read only once, so it stays open when a spec is reloaded.
#[derive(Clone, Default)]
pub struct Pipes {
    hubs: Arc<Mutex<Hubs>>,
    bell: Bell,
}

impl Pipes {
    /// From now on, input on a pipe rings this bell.
    pub(super) fn ring(&self, bell: SyncSender<()>) {
        *lock(&self.bell) = Some(bell);
    }

    pub fn any_open(&self) -> bool {
        !lock(&self.hubs).is_empty()
    }

    /// A reader of a named pipe or, with no path, of standard input.
    pub(super) fn open(
        &self,
        name: String,
        path: Option<PathBuf>,
        baud: Option<u32>,
        mode: Mode,
    ) -> Result<Box<dyn Input>> {
        if path.is_none() && std::io::stdin().is_terminal() {
            let error = Error::new("a component reads standard input (`from \"-\"`), but that is the terminal");
            return Err(error.help("pipe the log in, as in `ssh rig tail -F app.log | decmon watch SPEC`"));
        }
        let hub =
            lock(&self.hubs).entry(path.clone()).or_insert_with(|| start(path, baud, mode, self.bell.clone())).clone();
        let queue = Arc::new(Queue::default());
        let mut joined = lock(&hub);
        if let Some(end) = memchr::memrchr(b'\n', &joined.head) {
            lock(&queue).extend([Event::Backlog, Event::Bytes(joined.head[..=end].into()), Event::Present]);
        }
        lock(&queue).push_back(Event::Bytes(joined.partial[..].into()));
        joined.readers.push(Arc::downgrade(&queue));
        drop(joined);
        Ok(Box::new(Pipe { name, hub, queue, live: mode.is_live(), left: None, read: 0 }))
    }
}

fn start(path: Option<PathBuf>, baud: Option<u32>, mode: Mode, bell: Bell) -> Arc<Mutex<Hub>> {
    let (sender, events) = sync_channel(WAITING);
    let send = move |event| {
        let heard = sender.send(event).is_ok();
        if let Some(bell) = &*lock(&bell) {
            bell.try_send(()).unwrap_or_default();
        }
        heard
    };
    std::thread::spawn(move || {
        let ended = match &path {
            Some(path) if mode.is_live() => follow(path, baud, &send),
            Some(path) => serial::open(path, baud).and_then(|source| copy(source, &send)).map(drop),
            None => copy(std::io::stdin(), &send).map(drop),
        };
        send(ended.map_or_else(|cause| Event::Failed(describe(&cause)), |()| Event::End));
    });
    Arc::new(Mutex::new(Hub { events, readers: Vec::new(), head: Vec::new(), partial: Vec::new() }))
}

/// Reads a pipe or a device, and opens it again whenever it ends.
fn follow(path: &Path, baud: Option<u32>, send: &impl Fn(Event) -> bool) -> std::io::Result<()> {
    let is_device = serial::is_device(path);
    let mut source = Some(serial::open(path, baud)?);
    loop {
        let ended = match source.take().map(|source| copy(source, send)) {
            Some(Ok(true) | Err(_)) if is_device => Some(Event::Unplugged),
            Some(Ok(true)) => Some(Event::Closed),
            Some(Err(cause)) => return Err(cause),
            // A device such as /dev/null ends at once, again and again.
            Some(Ok(false)) | None => None,
        };
        if ended.is_none() || is_device {
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
        if ended.is_some_and(|event| !send(event)) {
            return Ok(());
        }
        // A port that is plugged in again takes a moment to get its permissions.
        source = serial::open(path, baud).map(Some).or_else(|cause| if is_device { Ok(None) } else { Err(cause) })?;
    }
}

/// Sends on all that `source` has. Returns whether it had anything.
fn copy(mut source: impl Read, send: &impl Fn(Event) -> bool) -> std::io::Result<bool> {
    let mut buffer = vec![0; PIECE_BYTES];
    let mut any = false;
    loop {
        match source.read(&mut buffer) {
            Ok(length) if length > 0 && send(Event::Bytes(buffer[..length].into())) => any = true,
            Ok(_) => return Ok(any),
            Err(cause) if serial::is_pause(&cause) => {}
            Err(cause) => return Err(cause),
        }
    }
}

impl Hub {
    /// Hands the next event to every reader, if there is one.
    fn distribute(&mut self) {
        let event = match self.events.try_recv() {
            Ok(event) => event,
            Err(TryRecvError::Empty) => return,
            Err(TryRecvError::Disconnected) => Event::End,
        };
        if let Event::Bytes(bytes) = &event {
            self.head.extend(bytes.iter().take(HEAD_BYTES - self.head.len()));
            let line_start = memchr::memrchr(b'\n', bytes).map(|end| end + 1);
            if line_start.is_some() || self.partial.len() > HEAD_BYTES {
                self.partial.clear();
            }
            self.partial.extend_from_slice(&bytes[line_start.unwrap_or(0)..]);
        }
        self.readers.retain(|reader| reader.upgrade().map(|queue| lock(&queue).push_back(event.clone())).is_some());
    }
}

struct Pipe {
    name: String,
    hub: Arc<Mutex<Hub>>,
    queue: Arc<Queue>,
    live: bool,
    /// After a stop: how many more pieces can have been waiting then.
    left: Option<usize>,
    read: u64,
}

impl Input for Pipe {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn next(&mut self, buffer: &mut Vec<u8>) -> Result<Piece> {
        if lock(&self.queue).is_empty() && self.left != Some(0) {
            lock(&self.hub).distribute();
            self.left = self.left.map(|left| left - 1);
        }
        Ok(match lock(&self.queue).pop_front() {
            Some(Event::Bytes(bytes)) => {
                buffer.clear();
                buffer.extend_from_slice(&bytes);
                self.read += bytes.len() as u64;
                Piece::Bytes(bytes.len())
            }
            Some(Event::Backlog) => Piece::Backlog,
            Some(Event::Present) => Piece::Present,
            Some(Event::Closed) => {
                Piece::Restart(RemarkKind::Rotated, "the writer closed the pipe; the next one is waited for".into())
            }
            Some(Event::Unplugged) => {
                Piece::Restart(RemarkKind::LostRows, "the port went away after this line, and is waited for".into())
            }
            Some(Event::Failed(cause)) => return Err(Error::new(format!("cannot read {}: {cause}", self.name))),
            None if self.left.is_none() => Piece::Idle,
            Some(Event::End) | None => Piece::End,
        })
    }

    fn is_live(&self) -> bool {
        self.live
    }

    fn stop(&mut self) {
        self.left.get_or_insert(2 * WAITING);
    }

    fn progress(&self) -> (u64, u64) {
        (self.read, self.read)
    }
}
