//! A run on its own thread, and its replacement when the spec or the priority order changes.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant, SystemTime};

use crate::error::{Error, Result};
use crate::monitor::Strategy;
use crate::report::Report;
use crate::run::history::{Control, Phase, Recorder, Shared, Status};
use crate::run::{Engine, Setup};
use crate::spec::{ComponentId, Spec};

/// How often the spec file is looked at.
const LOOK_EVERY: Duration = Duration::from_millis(200);

/// What is left to print when a run is over.
pub struct Ending {
    pub report: Option<Report>,
    pub error: Option<Error>,
}

pub struct Session {
    pub setup: Setup,
    pub shared: Shared,
    pub keep: Option<u64>,
    control: Arc<Control>,
    thread: JoinHandle<(Engine, Option<Error>)>,
}

impl Session {
    /// Every strategy runs, so that changing between them costs nothing.
    pub fn start(mut setup: Setup, first: Strategy, keep: Option<u64>) -> Result<Session> {
        setup.strategy = first;
        setup.all_strategies = true;
        setup.news = true;
        setup.logs.keep_text = true;
        let (mut engine, control) = (Engine::open(setup.clone())?, Arc::new(Control::default()));
        let (mut recorder, shared) = Recorder::new(&engine, keep, control.clone());
        let stop = control.clone();
        let thread = std::thread::Builder::new().name("monitors".into()).stack_size(16 << 20).spawn(move || {
            let error = engine.run(&mut recorder, &stop.stop).err();
            recorder.publish(&mut engine, error.clone().map_or(Phase::Done, Phase::Failed));
            (engine, error)
        });
        let thread = thread.map_err(|cause| Error::new(format!("cannot start a thread: {cause}")))?;
        Ok(Session { setup, shared, keep, control, thread })
    }

    /// Whether it has read its first rows, or failed on them.
    fn started(&self) -> Option<Result<()>> {
        let status = self.shared.lock().status.clone();
        match &status.phase {
            Phase::Starting => None,
            Phase::Failed(error) if status.log_end.0 == 0 => Some(Err(error.clone())),
            _ => Some(Ok(())),
        }
    }

    /// Waits a moment for the first rows, and gives the error if the run ends on them.
    pub fn await_start(&self, patience: Duration) -> Option<Error> {
        let since = Instant::now();
        while self.started().is_none() && since.elapsed() < patience {
            std::thread::sleep(Duration::from_millis(1));
        }
        self.started()?.err()
    }

    fn abandon(self) {
        self.control.cancel.store(true, Ordering::Relaxed);
        self.control.stop.store(true, Ordering::Relaxed);
    }

    /// Reads the logs to their end, unless `interrupt` says not to wait for a recording's.
    fn finish(self, strategy: Strategy, interrupt: &AtomicBool) -> Ending {
        self.control.stop.store(true, Ordering::Relaxed);
        while !self.thread.is_finished() {
            self.control.cancel.store(interrupt.load(Ordering::Relaxed) && self.keep.is_none(), Ordering::Relaxed);
            std::thread::sleep(Duration::from_millis(2));
        }
        let Ok((engine, error)) = self.thread.join() else {
            return Ending {
                report: None,
                error: Some(Error::new("the monitors have failed; this is a bug in decmon")),
            };
        };
        let cut_short = engine
            .sampler
            .was_halted()
            .then(|| Error::new("interrupted before the end of the logs; the summary covers only their start"));
        Ending {
            report: (error.is_none() || engine.sampler.ticks() > 0).then(|| Report::new(&engine, strategy)),
            error: error.or(cut_short),
        }
    }
}

/// Starts a new run beside the present one, and swaps them only when the new one works.
pub struct Reloader {
    path: PathBuf,
    stamp: Option<(SystemTime, u64)>,
    looked: Instant,
    next: Option<Result<Session>>,
    /// Live runs that have been replaced. What they found is still reported at the end.
    earlier: Vec<Session>,
    /// The totals under the spec's own order, while another order runs.
    spec_order: Option<Arc<Status>>,
}

impl Reloader {
    pub fn new(path: PathBuf) -> Reloader {
        let mut reloader =
            Reloader { path, stamp: None, looked: Instant::now(), next: None, earlier: Vec::new(), spec_order: None };
        reloader.stamp = reloader.file_stamp();
        reloader
    }

    fn file_stamp(&self) -> Option<(SystemTime, u64)> {
        self.path
            .metadata()
            .ok()
            .filter(|metadata| metadata.is_file())
            .and_then(|m| Some((m.modified().ok()?, m.len())))
    }

    pub fn is_busy(&self) -> bool {
        self.next.is_some()
    }

    pub fn spec_order(&self) -> Option<&Arc<Status>> {
        self.spec_order.as_ref()
    }

    /// The order that is running, or about to.
    pub fn priority<'a>(&'a self, session: &'a Session) -> &'a [ComponentId] {
        let next = self.next.iter().flatten().find(|next| Arc::ptr_eq(&next.setup.spec, &session.setup.spec));
        &next.unwrap_or(session).setup.priority
    }

    pub fn reorder(&mut self, session: &Session, priority: Vec<ComponentId>) {
        self.begin(session, Ok(Setup { priority, ..session.setup.clone() }));
    }

    fn begin(&mut self, session: &Session, setup: Result<Setup>) {
        let next = setup.and_then(|setup| Session::start(setup, session.setup.strategy, session.keep));
        self.next.replace(next).into_iter().flatten().for_each(Session::abandon);
    }

    /// Gives `Some` when `session` has been replaced, or a replacement has failed.
    pub fn poll(&mut self, session: &mut Session) -> Option<Result<()>> {
        if self.looked.elapsed() >= LOOK_EVERY {
            self.looked = Instant::now();
            // An editor may remove the file, or empty it, for a moment while it saves.
            if let Some(stamp) = self.file_stamp().filter(|stamp| stamp.1 > 0 && Some(*stamp) != self.stamp) {
                self.stamp = Some(stamp);
                let setup =
                    |spec: Spec| Setup { priority: spec.priority(), spec: Arc::new(spec), ..session.setup.clone() };
                self.begin(session, Spec::load(&self.path, &session.setup.spec.overrides).map(setup));
            }
        }
        let started = self.next.as_ref()?.as_ref().map_or_else(|error| Some(Err(error.clone())), Session::started)?;
        let next = self.next.take()?;
        Some(started.and(next).map(|next| self.swap(session, next)))
    }

    fn swap(&mut self, session: &mut Session, next: Session) {
        let old = std::mem::replace(session, next);
        let (status, in_spec_order) = (old.shared.lock().status.clone(), |setup: &Setup| setup.priority.is_sorted());
        if in_spec_order(&session.setup) {
            self.spec_order = None;
        } else if in_spec_order(&old.setup) && status.phase == Phase::Done {
            self.spec_order = Some(status);
        }
        if old.keep.is_none() {
            return old.abandon();
        }
        old.control.stop.store(true, Ordering::Relaxed);
        self.earlier.push(old);
    }

    pub fn finish(self, session: Session, strategy: Strategy, interrupt: &AtomicBool) -> Vec<Ending> {
        self.next.into_iter().flatten().for_each(Session::abandon);
        self.earlier.into_iter().chain([session]).map(|session| session.finish(strategy, interrupt)).collect()
    }
}
