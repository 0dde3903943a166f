//! Connects to the server, finds or begins the run's stream, and checks that this process belongs in it.

use super::{ANSWER, Arrival, Connection, PAUSE, Role, broken};
use crate::bus::address::{Access, Bounds, Login};
use crate::bus::envelope::{Kind, VERSION};
use crate::bus::layout::Layout;
use crate::error::{Error, Result};
use crate::spec::ComponentId;
use async_nats::jetstream::context::{CreateStreamErrorKind, GetStreamErrorKind};
use async_nats::jetstream::stream::{self, DiscardPolicy, Stream};
use async_nats::jetstream::{self, Context, ErrorCode};
use async_nats::{Client, ConnectError, ConnectErrorKind, ConnectOptions, Event, Request};
use futures_util::StreamExt;
use std::time::{Duration, Instant};

/// How long a server that is not there yet is waited for, at least and at most.
const FIRST_CONTACT: [Duration; 2] = [Duration::from_secs(5), Duration::from_secs(30)];

impl Connection {
    pub(super) async fn join(&self) -> Result<(Client, Context)> {
        let client = self.connect().await?;
        let mut server = jetstream::new(client.clone());
        server.set_timeout(ANSWER);
        let stream = self.look_up(&server).await.map_err(|why| {
            Error::new(format!("JetStream does not answer at {}: {why}", self.address.server))
                .help("start the server with `nats-server -js`, and let this user publish to `$JS.API.>`")
        })?;
        if let Role::Node { components, bounds } = &self.role {
            let stream = match stream.filter(|stream| !has_expired(stream.cached_info())) {
                Some(stream) => stream,
                None => self.create(&server, *bounds).await?,
            };
            self.check_terms(&stream)?;
            for &component in components {
                self.claim(&client, component).await?;
            }
        } else if let Some(stream) = stream {
            self.check_terms(&stream)?;
        }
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
                _ if let Some(cure) = tls_cure(&error, &self.address.access) => cure,
                ConnectErrorKind::Io | ConnectErrorKind::TimedOut if Instant::now() < give_up => {
                    tokio::time::sleep(PAUSE).await;
                    continue;
                }
                _ => "start a server there with `nats-server -js`, or check the address",
            };
            return Err(Error::new(format!("cannot connect to {}: {error}", self.address.server)).help(help));
        }
    }

    pub(super) async fn look_up(&self, server: &Context) -> std::result::Result<Option<Stream>, String> {
        match server.get_stream(self.address.stream()).await {
            Ok(stream) => Ok(Some(stream)),
            Err(error) => match error.kind() {
                GetStreamErrorKind::JetStream(why) if why.error_code() == ErrorCode::STREAM_NOT_FOUND => Ok(None),
                _ => Err(error.to_string()),
            },
        }
    }

    /// What a stream's description starts with. A number that tells it from an earlier stream of its name follows.
    pub(super) fn terms(&self) -> [String; 4] {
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
            subjects: [Kind::Packet, Kind::Rows].map(|kind| self.address.subject(kind.name(), "*")).into(),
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
            // A server does not answer a request that its user may not make.
            let cure = if error.kind() == CreateStreamErrorKind::TimedOut {
                "let this user publish to `$JS.API.>`, as a node must"
            } else {
                "if the server lacks room, give a lower --run-size, or remove an old run with `nats stream rm`"
            };
            Error::new(format!("cannot begin {}: {error}", self.address)).help(cure)
        })
    }

    pub(super) fn check_terms(&self, stream: &Stream) -> Result<()> {
        let description = stream.cached_info().config.description.clone().unwrap_or_default();
        let ours = self.terms();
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
}

/// What to do about an error, if it is one of TLS.
fn tls_cure(error: &ConnectError, access: &Access) -> Option<&'static str> {
    let words = error.to_string().to_lowercase();
    let is_refused_by_server = words.contains("alert") && words.contains("certificate");
    Some(if is_refused_by_server {
        "the server wants a client certificate that it trusts; give one with --bus-cert and --bus-key"
    } else if words.contains("invalid peer certificate") {
        "name the authority that signed the server's certificate with --bus-ca, and use a host name that it lists"
    } else if error.kind() != ConnectErrorKind::Tls && !words.contains("certificate") {
        return None;
    } else if access.identity.is_some() {
        "check that --bus-key is the key of --bus-cert, that all files are PEM, and that the server speaks TLS"
    } else {
        "check that the server speaks TLS, and that --bus-ca names its authority in PEM"
    })
}

/// Whether it is a run of which nothing is left.
fn has_expired(info: &stream::Info) -> bool {
    let is_ours = info.config.name.starts_with("decmon-")
        && info.config.description.as_ref().is_some_and(|text| text.starts_with("decmon "));
    is_ours && info.state.messages == 0 && info.state.last_sequence > 0
}
