//! A run on its own thread, and its replacement when the spec or the priority order changes.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::monitor::Strategy;
use crate::report::Report;
use crate::run::history::{Control, Phase, Recorder, Shared, Status};
use crate::run::{Engine, Monitors, Setup, Tap};
use crate::sample::{Flow, Progress, Signals};
use crate::spec::ComponentId;
use crate::units::Tick;

/// What is left to print when a run is over.
pub struct Ending {
    pub report: Option<Report>,
    pub error: Option<Error>,
    pub note: Option<String>,
}

/// Asks for the report so far under a strategy.
type Question = (Strategy, Sender<Report>);

fn answer((strategy, asker): Question, engine: &Engine) {
    // Whoever asked may have gone.
    drop(asker.send(Report::new(engine, strategy)));
}

/// Records a run, and answers between its batches.
struct Answering<'a>(&'a mut Recorder, &'a Receiver<Question>);

impl Tap for Answering<'_> {
    fn ticks(&mut self, monitors: &mut Monitors, first: Tick, count: u64, signals: &Signals) -> Result<Flow> {
        self.0.ticks(monitors, first, count, signals)
    }

    fn pause(&mut self, engine: &mut Engine, progress: Progress) -> Result<()> {
        self.0.pause(engine, progress)?;
        for question in self.1.try_iter() {
            answer(question, engine);
        }
        Ok(())
    }
}

pub struct Session {
    pub setup: Setup,
    pub shared: Shared,
    pub keep: Option<u64>,
    control: Arc<Control>,
    questions: Sender<Question>,
    thread: JoinHandle<(Engine, Option<Error>)>,
}

impl Session {
    /// Every strategy runs, so that changing between them costs nothing.
    pub fn start(mut setup: Setup, keep: Option<u64>) -> Result<Session> {
        setup.all_strategies = true;
        setup.news = true;
        let mut engine = Engine::open(setup.clone())?;
        let control = Arc::new(Control::default());
        let (mut recorder, shared) = Recorder::new(&engine, keep, control.clone());
        let (stop, (questions, asked)) = (control.clone(), channel());
        let thread = std::thread::Builder::new().name("monitors".into()).stack_size(16 << 20).spawn(move || {
            let error = engine.run(&mut Answering(&mut recorder, &asked), &stop.stop).err();
            recorder.publish(&mut engine, error.clone().map_or(Phase::Done, Phase::Failed));
            for question in asked.iter() {
                answer(question, &engine);
            }
            (engine, error)
        });
        let thread = thread.map_err(|cause| Error::new(format!("cannot start a thread: {cause}")))?;
        Ok(Session { setup, shared, keep, control, questions, thread })
    }

    pub fn ask_for_report(&self, strategy: Strategy) -> Receiver<Report> {
        let (sender, report) = channel();
        // If the run has gone, waiting for the report fails.
        drop(self.questions.send((strategy, sender)));
        report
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

    pub fn abandon(self) {
        self.control.cancel.store(true, Ordering::Relaxed);
        self.control.stop.store(true, Ordering::Relaxed);
    }

    /// Reads the logs to their end, unless `interrupt` says not to wait for a recording's.
    fn finish(self, strategy: Strategy, interrupt: &AtomicBool) -> Ending {
        self.control.stop.store(true, Ordering::Relaxed);
        drop(self.questions);
        while !self.thread.is_finished() {
            self.control.cancel.store(interrupt.load(Ordering::Relaxed) && self.keep.is_none(), Ordering::Relaxed);
            std::thread::sleep(Duration::from_millis(2));
        }
        let Ok((engine, error)) = self.thread.join() else {
            return Ending {
                report: None,
                error: Some(Error::new("the monitors have failed; this is a bug in decmon")),
                note: None,
            };
        };
        let cut_short = engine
            .sampler
            .was_halted()
            .then(|| Error::new("interrupted before the end of the logs; the summary covers only their start"));
        Ending {
            report: (error.is_none() || engine.sampler.ticks() > 0).then(|| Report::new(&engine, strategy)),
            error: error.or(cut_short),
            note: None,
        }
    }
}

/// Starts a new run beside the present one, and swaps them only when the new one works.
#[derive(Default)]
pub struct Reloader {
    next: Option<Result<Session>>,
    /// Live runs that have been replaced. What they found is still reported at the end.
    earlier: Vec<Session>,
    /// The totals under the spec's own order, while another order runs.
    spec_order: Option<Arc<Status>>,
}

impl Reloader {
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

    pub fn begin(&mut self, setup: Setup, keep: Option<u64>) {
        if let Some(Ok(outdated)) = self.next.replace(Session::start(setup, keep)) {
            outdated.abandon();
        }
    }

    /// Gives the new run once it works, or why it does not.
    pub fn poll(&mut self) -> Option<Result<Session>> {
        let started = self.next.as_ref()?.as_ref().map_or_else(|error| Some(Err(error.clone())), Session::started)?;
        Some(started.and(self.next.take()?))
    }

    /// Ends a run that `new` has replaced.
    pub fn retire(&mut self, old: Session, new: &Session) {
        let status = old.shared.lock().status.clone();
        if new.setup.priority.is_sorted() {
            self.spec_order = None;
        } else if old.setup.priority.is_sorted() && status.phase == Phase::Done {
            self.spec_order = Some(status);
        }
        if old.keep.is_none() || old.setup.spec.properties.is_empty() {
            return old.abandon();
        }
        old.control.stop.store(true, Ordering::Relaxed);
        self.earlier.push(old);
    }

    pub fn finish(self, session: Session, strategy: Strategy, interrupt: &AtomicBool) -> Vec<Ending> {
        let runs = self.earlier.into_iter().chain([session]);
        let (reported, idle): (Vec<_>, Vec<_>) = runs.partition(|run| !run.setup.spec.properties.is_empty());
        self.next.into_iter().flatten().chain(idle).for_each(Session::abandon);
        reported.into_iter().map(|session| session.finish(strategy, interrupt)).collect()
    }
}
