//! The connection to the server, on a thread of its own. It sends each message until the server has stored it, and
//! delivers the run's stream in order, each message once, across lost connections and restarts of the server.

mod joining;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::{Duration, Instant};

use async_nats::Client;
use async_nats::connection::State;
use async_nats::jetstream::Context;
use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, pull};
use async_nats::jetstream::context::PublishErrorKind;
use async_nats::jetstream::stream::{self, Stream};
use futures_util::StreamExt;
use tokio::sync::{Notify, mpsc};

use super::address::{Address, Bounds};
use super::envelope::Kind;
use super::layout::Layout;
use crate::error::{Error, Result};
use crate::spec::ComponentId;
use crate::units::Nanos;

/// How long to wait for the server's answer, and before trying again.
const ANSWER: Duration = Duration::from_secs(2);
const PAUSE: Duration = Duration::from_millis(100);
/// The messages that are asked for at a time, and that wait to be taken.
const BATCH: usize = 64;

pub enum Role {
    Node { components: Vec<ComponentId>, bounds: Bounds },
    Observer,
}

pub struct Delivery {
    pub bytes: Vec<u8>,
    /// By the server's clock.
    pub stored_at: Nanos,
}

enum Arrival {
    /// With the number of messages that come after it so far.
    Message(Delivery, u64),
    InTouch {
        waiting: u64,
    },
    Trouble(String),
    Failed(Error),
}

pub struct Link {
    arrivals: mpsc::Receiver<Arrival>,
    outbox: mpsc::UnboundedSender<(Kind, Vec<u8>)>,
    unsent: Arc<AtomicUsize>,
    /// Why nothing can be heard now.
    pub trouble: Option<String>,
    /// Since when the server has been within reach.
    pub in_touch_since: Instant,
    /// All that was stored before this instant has been taken.
    pub known_until: Instant,
    /// How many messages were waiting at some instant, of which so many still are.
    backlog: (u64, Instant),
    is_drained: bool,
    /// When it was last asked for a message.
    asked: Instant,
}

impl Link {
    /// `bell` rings when something has come or gone out.
    pub fn open(address: &Address, layout: Arc<Layout>, role: Role, bell: SyncSender<()>) -> Result<Link> {
        let (inbox, arrivals) = mpsc::channel(BATCH);
        let (outbox, queued) = mpsc::unbounded_channel();
        let unsent = Arc::new(AtomicUsize::new(0));
        let (opened, has_opened) = sync_channel(1);
        let connection = Connection {
            address: address.clone(),
            layout,
            role,
            inbox,
            bell,
            unsent: unsent.clone(),
            changed: Arc::default(),
        };
        let no_thread = |cause| Error::new(format!("cannot start a thread: {cause}"));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(no_thread)?;
        let work = move || runtime.block_on(connection.run(opened, queued));
        std::thread::Builder::new().name("bus".into()).spawn(work).map_err(no_thread)?;
        has_opened.recv().unwrap_or_else(|_| Err(broken()))?;
        let now = Instant::now();

        Ok(Link {
            arrivals,
            outbox,
            unsent,
            trouble: None,
            in_touch_since: now,
            known_until: now,
            backlog: (0, now),
            is_drained: false,
            asked: now,
        })
    }

    pub fn send(&self, kind: Kind, message: Vec<u8>) {
        self.unsent.fetch_add(1, Ordering::SeqCst);
        // If the thread has gone, `next` says why.
        drop(self.outbox.send((kind, message)));
    }

    /// Whether the server has stored all that was sent.
    pub fn is_clear(&self) -> bool {
        self.unsent.load(Ordering::SeqCst) == 0
    }

    pub fn next(&mut self) -> Result<Option<Delivery>> {
        // A process that was suspended has not been listening, and must not take that for the silence of others.
        if std::mem::replace(&mut self.asked, Instant::now()).elapsed() > ANSWER / 2 {
            self.in_touch_since = self.asked;
        }
        loop {
            match self.arrivals.try_recv() {
                Ok(Arrival::Message(delivery, waiting)) => {
                    self.count_backlog(waiting);
                    return Ok(Some(delivery));
                }
                Ok(Arrival::InTouch { waiting }) => {
                    let now = Instant::now();
                    self.trouble = None;
                    self.in_touch_since = now;
                    self.backlog = (waiting, now);
                    self.is_drained = waiting == 0;
                }
                Ok(Arrival::Trouble(why)) => {
                    self.trouble = Some(why);
                    self.is_drained = false;
                }
                Ok(Arrival::Failed(error)) => return Err(error),
                Err(mpsc::error::TryRecvError::Disconnected) => return Err(broken()),
                Err(mpsc::error::TryRecvError::Empty) => {
                    if self.is_drained {
                        self.known_until = Instant::now();
                    }
                    return Ok(None);
                }
            }
        }
    }

    fn count_backlog(&mut self, waiting: u64) {
        self.is_drained = waiting == 0;
        self.backlog.0 = self.backlog.0.saturating_sub(1).min(waiting);
        if self.backlog.0 == 0 {
            self.known_until = self.known_until.max(self.backlog.1);
            // What the server says is as old as the messages that were queued behind this one.
            self.backlog = (waiting + 2 * BATCH as u64, Instant::now());
        }
    }
}

fn broken() -> Error {
    Error::new("the connection to the bus has failed; this is a bug in decmon")
}

/// The asynchronous side of a link.
struct Connection {
    address: Address,
    layout: Arc<Layout>,
    role: Role,
    inbox: mpsc::Sender<Arrival>,
    bell: SyncSender<()>,
    unsent: Arc<AtomicUsize>,
    /// The connection has been lost or made.
    changed: Arc<Notify>,
}

impl Connection {
    async fn run(self, opened: SyncSender<Result<()>>, queued: mpsc::UnboundedReceiver<(Kind, Vec<u8>)>) {
        let (client, server) = match self.join().await {
            Ok(joined) => joined,
            Err(error) => return drop(opened.send(Err(error))),
        };
        drop(opened.send(Ok(())));
        let ended = tokio::select! {
            ended = self.publish(&client, &server, queued) => ended,
            ended = self.read(&server) => ended,
        };
        if let Err(error) = ended {
            self.tell(Arrival::Failed(error)).await;
        }
    }

    async fn tell(&self, arrival: Arrival) {
        // If nobody listens, `publish` ends the thread.
        drop(self.inbox.send(arrival).await);
        self.ring();
    }

    fn ring(&self) {
        self.bell.try_send(()).unwrap_or_default();
    }

    /// One message at a time, so that they are stored in order. Ends when the link is dropped.
    async fn publish(
        &self,
        client: &Client,
        server: &Context,
        mut queued: mpsc::UnboundedReceiver<(Kind, Vec<u8>)>,
    ) -> Result<()> {
        let node = if let Role::Node { components, .. } = &self.role { components[0].0 } else { 0 };
        while let Some((kind, message)) = queued.recv().await {
            let subject = self.address.subject(kind.name(), node);
            while !self.inbox.is_closed() {
                if client.connection_state() == State::Connected {
                    let stored = async { server.publish(subject.clone(), message.clone().into()).await?.await }.await;
                    let Err(error) = stored else { break };
                    let is_full = ["maximum", "insufficient"].iter().any(|word| error.to_string().contains(word));
                    if is_full || error.kind() == PublishErrorKind::MaxPayloadExceeded {
                        return Err(Error::new(format!("the server takes no more of {}: {error}", self.address))
                            .help("begin a new run with a higher --run-size, or with --no-reference"));
                    }
                }
                tokio::time::sleep(PAUSE).await;
            }
            if self.unsent.fetch_sub(1, Ordering::SeqCst) == 1 {
                self.ring();
            }
        }
        Ok(())
    }

    /// Delivers the stream, with a new consumer after every trouble. Ends only with an error.
    async fn read(&self, server: &Context) -> Result<()> {
        let (mut next, mut known) = (1, None);
        loop {
            let trouble = match self.look_up(server).await {
                Err(_) => format!("{} does not answer", self.address.server),
                Ok(None) if known.is_none() => format!("there is no {} yet", self.address),
                Ok(None) => return Err(self.gone()),
                Ok(Some(stream)) => {
                    self.check_terms(&stream)?;
                    let stream::Info { config, state, .. } = stream.cached_info();
                    if *known.get_or_insert(config.description.clone()) != config.description
                        || state.last_sequence + 1 < next
                    {
                        return Err(self.gone());
                    }
                    if state.first_sequence > next {
                        let error = Error::new(format!(
                            "the start of {} has expired, so it cannot be read whole",
                            self.address
                        ));
                        return Err(error.help("choose another --run; --keep-run sets how long a new one is kept"));
                    }
                    self.consume(&stream, &mut next).await;
                    format!("{} does not answer", self.address.server)
                }
            };
            self.tell(Arrival::Trouble(trouble)).await;
            tokio::time::sleep(PAUSE).await;
        }
    }

    fn gone(&self) -> Error {
        Error::new(format!("the server has lost {}, or part of it", self.address))
            .help("begin a new run; start the server with `-sd FOLDER`, so that its store outlasts a reboot")
    }

    /// Delivers the messages from `next` on, until anything goes wrong.
    async fn consume(&self, stream: &Stream, next: &mut u64) -> Option<()> {
        let is_node = matches!(self.role, Role::Node { .. });
        let config = pull::Config {
            deliver_policy: DeliverPolicy::ByStartSequence { start_sequence: *next },
            ack_policy: AckPolicy::None,
            filter_subject: if is_node { self.address.subject(Kind::Packet.name(), "*") } else { String::new() },
            inactive_threshold: 15 * ANSWER,
            memory_storage: true,
            ..pull::Config::default()
        };
        let consumer = stream.create_consumer(config).await.ok()?;
        let pulls = consumer.stream().max_messages_per_batch(BATCH).heartbeat(ANSWER / 2).expires(5 * ANSWER);
        let mut messages = pulls.messages().await.ok()?;
        self.tell(Arrival::InTouch { waiting: consumer.cached_info().num_pending }).await;
        for count in 1.. {
            let message = tokio::select! {
                biased;
                () = self.changed.notified() => return None,
                message = messages.next() => message?.ok()?,
            };
            let info = message.info().ok().filter(|info| info.consumer_sequence == count)?;
            *next = info.stream_sequence + 1;
            let stored_at = Nanos(info.published.unix_timestamp_nanos() as i64);
            self.tell(Arrival::Message(Delivery { bytes: message.payload.to_vec(), stored_at }, info.pending)).await;
        }
        None
    }
}
