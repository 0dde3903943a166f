//! Sleeps until a log may have grown.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use notify::{Config, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use same_file::Handle;

use super::locate::Location;
use super::pipe::Pipes;

/// How often files are looked at without an event. Some file systems and writers send none.
const TIMER: Duration = Duration::from_millis(100);

/// The least time between two wake-ups, so that a writer that flushes every row is read in batches.
const BREATH: Duration = Duration::from_millis(1);

pub struct Waker {
    /// `None` if the system has no watch to spare; the timer then does the work alone.
    watcher: Option<RecommendedWatcher>,
    locations: Vec<Location>,
    watched: HashMap<PathBuf, Option<Handle>>,
    surveyed: Option<Instant>,
    woken: Instant,
    bell: Receiver<()>,
    ring: SyncSender<()>,
}

impl Waker {
    pub fn new(locations: Vec<Location>, pipes: &Pipes) -> Waker {
        let (ring, bell) = sync_channel(1);
        pipes.ring(ring.clone());
        let on_event = ring.clone();
        // The default mask would report our own reads.
        let config = Config::default().with_event_kinds(EventKindMask::CORE);
        let watch = || RecommendedWatcher::new(move |_| on_event.try_send(()).unwrap_or_default(), config).ok();
        let watcher = (!locations.is_empty()).then(watch).flatten();
        Waker { watcher, locations, watched: HashMap::new(), surveyed: None, woken: Instant::now(), bell, ring }
    }

    /// Wakes it, from any thread.
    pub fn bell(&self) -> SyncSender<()> {
        self.ring.clone()
    }

    /// Returns after a file event, some input on a pipe, or the timer.
    pub fn wait(&mut self) {
        self.breathe_and_wait_for(TIMER);
    }

    pub fn breathe_and_wait_for(&mut self, most: Duration) {
        let breath = BREATH.saturating_sub(self.woken.elapsed()).min(most);
        std::thread::sleep(breath);
        self.wait_for(most - breath);
    }

    /// Returns at once when the bell rings, however often that is.
    pub fn wait_for(&mut self, most: Duration) {
        if self.surveyed.is_none_or(|at| at.elapsed() > TIMER * 5) && self.watch_folders() {
            return;
        }
        self.bell.recv_timeout(most.min(TIMER)).unwrap_or_default();
        self.woken = Instant::now();
    }

    /// Watches folders, not files: a watch follows a file when it is renamed. Returns whether a watch is new.
    fn watch_folders(&mut self) -> bool {
        self.surveyed = Some(Instant::now());
        let Some(watcher) = &mut self.watcher else { return false };
        let mut added = false;
        for folder in self.locations.iter().map(Location::existing_folder) {
            let handle = Handle::from_path(&folder).ok();
            if self.watched.get(&folder) != Some(&handle) {
                added |= watcher.watch(&folder, RecursiveMode::NonRecursive).is_ok();
                self.watched.insert(folder, handle);
            }
        }
        added
    }
}
