//! Where a run is, and how to be let in. Secrets are split off here, so that nothing else can show them.

use std::path::PathBuf;
use std::time::Duration;

use percent_encoding::percent_decode_str;

use crate::error::{Error, Result};

const LONGEST_RUN_NAME: usize = 64;

#[derive(Clone)]
pub struct Address {
    /// A URL with no secret in it.
    pub server: String,
    pub run: String,
    pub(super) login: Option<Login>,
    pub(super) access: Access,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Login {
    Token(String),
    Password { user: String, password: String },
}

/// What lets a process in, apart from the URL.
#[derive(Clone, Default)]
pub struct Access {
    /// A token, or `user:password`.
    pub secret: Option<String>,
    pub credentials: Option<PathBuf>,
    /// The authority that signed the server's certificate.
    pub authority: Option<PathBuf>,
    /// A certificate of our own, and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

/// How long the server keeps a run, and how large it may grow.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub age: Duration,
    pub bytes: u64,
}

impl Address {
    pub fn new(url: &str, run: &str, access: Access) -> Result<Address> {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
        if run.is_empty() || run.len() > LONGEST_RUN_NAME || !run.chars().all(is_plain) {
            let help = format!("use up to {LONGEST_RUN_NAME} ASCII letters, digits, `-` and `_`");
            return Err(Error::new(format!("`{run}` cannot name a run")).help(help));
        }
        let (scheme, rest) = url.split_once("://").unwrap_or(("nats", url));
        let (secret, place) = rest.rsplit_once('@').map_or((None, rest), |(secret, place)| (Some(secret), place));
        let place = place.trim_end_matches('/');
        if !["nats", "tls"].contains(&scheme) || !is_host_and_port(place) {
            // It is not quoted, since there is no telling which part of it is secret.
            return Err(Error::new("what follows --bus is not the address of a NATS server").help(
                "write nats://HOST:PORT or tls://HOST:PORT, with TOKEN@ or USER:PASSWORD@ before the host if needed",
            ));
        }
        let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let login = match (secret, &access.secret) {
            (Some(secret), _) => Some(Login::new(secret, decoded)),
            (None, secret) => secret.as_deref().map(|secret| Login::new(secret, str::to_owned)),
        };
        Ok(Address { server: format!("{scheme}://{place}"), run: run.to_owned(), login, access })
    }

    pub(super) fn stream(&self) -> String {
        format!("decmon-{}", self.run)
    }

    /// A subject of this run, for one node or with `*` for all.
    pub(super) fn subject(&self, kind: &str, node: impl std::fmt::Display) -> String {
        format!("decmon.{}.{kind}.{node}", self.run)
    }
}

impl std::fmt::Display for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "run {} at {}", self.run, self.server)
    }
}

impl Login {
    fn new(secret: &str, read: impl Fn(&str) -> String) -> Login {
        match secret.split_once(':') {
            Some((user, password)) => Login::Password { user: read(user), password: read(password) },
            None => Login::Token(read(secret)),
        }
    }
}

fn is_host_and_port(place: &str) -> bool {
    let (host, port) = place.rsplit_once(':').filter(|_| !place.ends_with(']')).unwrap_or((place, "4222"));
    let is_name = host.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c));
    let bracketed = host.strip_prefix('[').and_then(|host| host.strip_suffix(']'));
    let is_host =
        (is_name && !host.is_empty()) || bracketed.is_some_and(|host| host.parse::<std::net::Ipv6Addr>().is_ok());
    is_host && port.parse::<u16>().is_ok()
}
