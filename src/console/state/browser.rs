//! The list of all signals, which is made on a thread of its own once it is first needed.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, TryRecvError, sync_channel};
use std::time::{Duration, Instant};

use crate::sample::{self, Inventory, Logs};
use crate::spec::Spec;

/// Live, the logs are listed again after this time, or ten times what it took.
const LIST_EVERY: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Browser {
    /// The spec whose logs are listed.
    listed: Option<Arc<Spec>>,
    updates: Option<(Receiver<Inventory>, Instant)>,
    due: Option<Instant>,
    /// A whole list stays in sight until the next is whole too.
    is_renewing: bool,
}

impl Browser {
    /// Starts a list, unless there is one of these logs that is recent enough.
    pub fn begin(&mut self, spec: &Arc<Spec>, logs: &Logs) {
        let is_listed = self.listed.as_ref().is_some_and(|listed| listed.reads_as(spec));
        let is_due = logs.mode.is_live() && self.due.is_some_and(|due| Instant::now() >= due);
        if is_listed && !is_due {
            return;
        }
        let ((sender, updates), own, logs) = (sync_channel(1), spec.clone(), logs.clone());
        std::thread::spawn(move || {
            sample::inventory(&own, &logs, &mut |inventory| sender.send(inventory.clone()).is_ok())
        });
        *self = Browser {
            listed: Some(spec.clone()),
            updates: Some((updates, Instant::now())),
            due: None,
            is_renewing: is_listed,
        };
    }

    pub fn is_busy(&self) -> bool {
        self.updates.is_some()
    }

    pub fn poll(&mut self) -> Option<Inventory> {
        let (updates, since) = self.updates.as_ref()?;
        let mut latest = None;
        loop {
            match updates.try_recv() {
                Ok(inventory) => latest = Some(inventory),
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => {
                    self.due = Some(Instant::now() + LIST_EVERY.max(since.elapsed() * 10));
                    self.updates = None;
                    break;
                }
            }
        }
        latest.filter(|inventory| inventory.is_complete || !self.is_renewing)
    }
}
