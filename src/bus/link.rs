//! The connection to the server, on a thread of its own. It sends each message until the server has stored it, and
//! delivers the run's stream in order, each message once, across lost connections and restarts of the server.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::{Duration, Instant};

use async_nats::connection::State;
use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, pull};
use async_nats::jetstream::context::{GetStreamErrorKind, PublishErrorKind};
use async_nats::jetstream::stream::{self, DiscardPolicy, Stream};
use async_nats::jetstream::{self, Context, ErrorCode};
use async_nats::{Client, ConnectErrorKind, ConnectOptions, Event, Request};
use futures_util::StreamExt;
use tokio::sync::{Notify, mpsc};

use super::address::{Address, Bounds, Login};
use super::envelope::{Kind, VERSION};
use super::layout::Layout;
use crate::error::{Error, Result};
use crate::spec::ComponentId;
use crate::units::Nanos;

/// How long to wait for the server's answer, and before trying again.
const ANSWER: Duration = Duration::from_secs(2);
const PAUSE: Duration = Duration::from_millis(100);
/// How long a server that is not there yet is waited for, at least and at most.
const FIRST_CONTACT: [Duration; 2] = [Duration::from_secs(5), Duration::from_secs(30)];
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
}

impl Link {
    /// `bell` rings when something has come or gone out.
    pub fn open(address: &Address, layout: Arc<Layout>, role: Role, bell: SyncSender<()>) -> Result<Link> {
        let ((inbox, arrivals), (outbox, queued)) = (mpsc::channel(BATCH), mpsc::unbounded_channel());
        let (unsent, (opened, has_opened)) = (Arc::new(AtomicUsize::new(0)), sync_channel(1));
        let post = Post {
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
        let work = move || runtime.block_on(post.run(opened, queued));
        std::thread::Builder::new().name("bus".into()).spawn(work).map_err(no_thread)?;
        has_opened.recv().unwrap_or_else(|_| Err(broken()))?;
        let now = Instant::now();
        let (trouble, backlog) = (None, (0, now));
        Ok(Link {
            arrivals,
            outbox,
            unsent,
            trouble,
            in_touch_since: now,
            known_until: now,
            backlog,
            is_drained: false,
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
        loop {
            match self.arrivals.try_recv() {
                Ok(Arrival::Message(delivery, waiting)) => {
                    self.count_backlog(waiting);
                    return Ok(Some(delivery));
                }
                Ok(Arrival::InTouch { waiting }) => {
                    let now = Instant::now();
                    (self.trouble, self.in_touch_since) = (None, now);
                    (self.backlog, self.is_drained) = ((waiting, now), waiting == 0);
                }
                Ok(Arrival::Trouble(why)) => (self.trouble, self.is_drained) = (Some(why), false),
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
struct Post {
    address: Address,
    layout: Arc<Layout>,
    role: Role,
    inbox: mpsc::Sender<Arrival>,
    bell: SyncSender<()>,
    unsent: Arc<AtomicUsize>,
    /// The connection has been lost or made.
    changed: Arc<Notify>,
}

impl Post {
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

    async fn join(&self) -> Result<(Client, Context)> {
        let client = self.connect().await?;
        let mut server = jetstream::new(client.clone());
        server.set_timeout(ANSWER);
        let mut stream = self.look_up(&server).await.map_err(|why| {
            Error::new(format!("JetStream does not answer at {}: {why}", self.address.server))
                .help("start the server with `nats-server -js`, and let this user publish to `$JS.API.>`")
        })?;
        if let Role::Node { components, bounds } = &self.role {
            if stream.as_ref().is_none_or(|stream| has_expired(stream.cached_info())) {
                stream = Some(self.create(&server, *bounds).await?);
            }
            stream.iter().try_for_each(|stream| self.check_terms(stream))?;
            for &component in components {
                self.claim(&client, component).await?;
            }
        }
        stream.iter().try_for_each(|stream| self.check_terms(stream))?;
        Ok((client, server))
    }

    async fn options(&self) -> Result<ConnectOptions> {
        let (changed, inbox, bell) = (self.changed.clone(), self.inbox.clone(), self.bell.clone());
        let on_event = move |event| {
            match event {
                Event::Disconnected => changed.notify_one(),
                Event::ServerError(error) if error.to_string().to_lowercase().contains("permissions violation") => {
                    let help = "docs/bus.md lists the subjects that a node and an observer need";
                    drop(
                        inbox.try_send(Arrival::Failed(Error::new(format!("the server refuses: {error}")).help(help))),
                    );
                    bell.try_send(()).unwrap_or_default();
                }
                _ => {}
            }
            async {}
        };
        let mut options = ConnectOptions::new()
            .name("decmon")
            .connection_timeout(ANSWER)
            .ping_interval(ANSWER)
            .reconnect_delay_callback(|attempts| PAUSE * attempts.saturating_sub(1).min(5) as u32)
            .event_callback(on_event);
        options = match self.address.login.clone() {
            Some(Login::Token(token)) => options.token(token),
            Some(Login::Password { user, password }) => options.user_and_password(user, password),
            None => options,
        };
        let access = &self.address.access;
        let readable = |path: &std::path::PathBuf| {
            std::fs::File::open(path).map(|_| path.clone()).map_err(|cause| Error::io("read", path, &cause))
        };
        if let Some(path) = &access.credentials {
            options = options.credentials_file(readable(path)?).await.map_err(|_| {
                Error::new(format!("{} holds no NATS credentials", path.display()))
                    .help("`nsc generate creds` writes them")
            })?;
        }
        if let Some(path) = &access.authority {
            options = options.add_root_certificates(readable(path)?).require_tls(true);
        }
        if let Some((certificate, key)) = &access.identity {
            options = options.add_client_certificate(readable(certificate)?, readable(key)?).require_tls(true);
        }
        Ok(options)
    }

    async fn connect(&self) -> Result<Client> {
        let give_up = Instant::now() + self.layout.patience().clamp(FIRST_CONTACT[0], FIRST_CONTACT[1]);
        loop {
            let error = match self.options().await?.connect(&self.address.server).await {
                Ok(client) => return Ok(client),
                Err(error) => error,
            };
            let help = match error.kind() {
                ConnectErrorKind::Authentication | ConnectErrorKind::AuthorizationViolation => {
                    "give a token or USER:PASSWORD in DECMON_BUS_SECRET, or a file with --bus-credentials"
                }
                _ if error.kind() == ConnectErrorKind::Tls || error.to_string().contains("certificate") => {
                    "name the authority that signed the server's certificate with --bus-ca, and use a host name that it lists"
                }
                ConnectErrorKind::Io | ConnectErrorKind::TimedOut if Instant::now() < give_up => {
                    tokio::time::sleep(PAUSE).await;
                    continue;
                }
                _ => "start a server there with `nats-server -js`, or check the address",
            };
            return Err(Error::new(format!("cannot connect to {}: {error}", self.address.server)).help(help));
        }
    }

    async fn look_up(&self, server: &Context) -> std::result::Result<Option<Stream>, String> {
        match server.get_stream(self.address.stream()).await {
            Ok(stream) => Ok(Some(stream)),
            Err(error) => match error.kind() {
                GetStreamErrorKind::JetStream(why) if why.error_code() == ErrorCode::STREAM_NOT_FOUND => Ok(None),
                _ => Err(error.to_string()),
            },
        }
    }

    /// What a stream's description starts with. A number that tells it from an earlier stream of its name follows.
    fn terms(&self) -> [String; 4] {
        let Layout { fingerprint, strategy, .. } = *self.layout;
        ["decmon".to_owned(), VERSION.to_string(), format!("{fingerprint:016x}"), strategy.to_string()]
    }

    async fn create(&self, server: &Context, bounds: Bounds) -> Result<Stream> {
        // The server sets a stream's room aside for as long as the stream is there.
        let mut streams = server.streams();
        while let Some(Ok(info)) = streams.next().await {
            if has_expired(&info) {
                drop(server.delete_stream(&info.config.name).await);
            }
        }
        let config = stream::Config {
            name: self.address.stream(),
            description: Some(format!("{} {:x}", self.terms().join(" "), fastrand::u64(..))),
            subjects: [Kind::Letter, Kind::Rows].map(|kind| self.address.subject(kind.name(), "*")).into(),
            max_age: bounds.age,
            max_bytes: bounds.bytes.try_into().unwrap_or(i64::MAX),
            discard: DiscardPolicy::New,
            ..stream::Config::default()
        };
        let error = match server.create_stream(config).await {
            Ok(stream) => return Ok(stream),
            Err(error) => error,
        };
        // Another node may have been first.
        self.look_up(server).await.ok().flatten().ok_or_else(|| {
            Error::new(format!("cannot begin {}: {error}", self.address))
                .help("if the server lacks room, give a lower --run-size, or remove an old run with `nats stream rm`")
        })
    }

    fn check_terms(&self, stream: &Stream) -> Result<()> {
        let (description, ours) = (stream.cached_info().config.description.clone().unwrap_or_default(), self.terms());
        let theirs: Vec<&str> = description.split(' ').chain([""; 4]).collect();
        let (what, cure) = match (0..ours.len()).find(|&at| theirs[at] != ours[at]) {
            None => return Ok(()),
            Some(0) => ("is a stream that decmon did not make".to_owned(), "choose another --run".to_owned()),
            Some(1) => (
                format!("has messages of version {}, and this decmon knows version {VERSION}", theirs[1]),
                "use the same release everywhere".to_owned(),
            ),
            Some(2) => (
                format!("has another spec than {}, or other `--set` values", self.layout.spec.text.name),
                "give every node and observer the same; for a new run, choose another --run".to_owned(),
            ),
            Some(_) => (
                format!("has the strategy {}, not {}", theirs[3], ours[3]),
                format!("give `--strategy {}`; for a new run, choose another --run", theirs[3]),
            ),
        };
        Err(Error::new(format!("{} {what}", self.address)).help(cure))
    }

    /// Fails if a node answers for this component, and from then on answers for it.
    async fn claim(&self, client: &Client, component: ComponentId) -> Result<()> {
        let subject = self.address.subject("here", component.0);
        if client.send_request(subject.clone(), Request::new().timeout(Some(ANSWER / 2))).await.is_ok() {
            let error =
                Error::new(format!("{} already has a node for {}", self.address, self.layout.names(&[component])));
            return Err(error.help("stop that one first, or choose another --component or --run"));
        }
        let mut questions = client.subscribe(subject).await.map_err(|_| broken())?;
        let client = client.clone();
        tokio::spawn(async move {
            while let Some(question) = questions.next().await {
                if let Some(reply) = question.reply {
                    drop(client.publish(reply, Vec::new().into()).await);
                }
            }
        });
        Ok(())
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
            filter_subject: if is_node { self.address.subject(Kind::Letter.name(), "*") } else { String::new() },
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

/// Whether it is a run of which nothing is left.
fn has_expired(info: &stream::Info) -> bool {
    let is_ours = info.config.name.starts_with("decmon-")
        && info.config.description.as_ref().is_some_and(|text| text.starts_with("decmon "));
    is_ours && info.state.messages == 0 && info.state.last_sequence > 0
}
