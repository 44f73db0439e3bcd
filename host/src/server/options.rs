//! How a server is set up.

use crate::Limits;
use std::net::{IpAddr, Ipv4Addr};
use std::path::PathBuf;
use std::time::SystemTime;

/// How a server is set up. Each field is the command-line flag of the same name.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The address to listen on. Any but loopback needs `password` or `no_password`.
    pub host: IpAddr,
    /// The port for PostgreSQL clients; 0 picks a free one.
    pub port: u16,
    /// The port for MySQL clients; 0 picks a free one.
    pub mysql_port: u16,
    pub password: Option<String>,
    /// Lets everyone in though `host` is not loopback.
    pub no_password: bool,
    pub tls: Option<Tls>,
    /// The version that clients are told.
    pub server_version: Option<String>,
    /// Logs no line for each statement. Logs go to `tracing`.
    pub quiet: bool,
    /// Looks for changed files ten times a second, for mounts that send no events.
    pub poll: bool,
    /// Makes plugins' random numbers repeatable.
    pub seed: Option<u64>,
    /// The time that plugins see.
    pub now: Option<SystemTime>,
    /// The settings, by name and value, that every connection starts with.
    pub set: Vec<(String, String)>,
    /// A file that gets every database's journal as JSON Lines.
    pub journal: Option<PathBuf>,
    /// The URL of a real database, which gets whatever no handler answers.
    pub upstream: Option<String>,
    /// Replays a recording only for the very arguments that were recorded.
    pub strict: bool,
    /// The folder for compiled code. The default is `STUNTDB_CACHE`, else the user's cache.
    pub cache: Option<PathBuf>,
    pub limits: Limits,
    /// For `dev`, where a plugin is compiled on every save.
    pub(crate) hasty: bool,
}

/// The certificate with which a server offers TLS.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Tls {
    /// Self-signed, for localhost.
    Generated,
    /// From PEM files.
    Files { cert: PathBuf, key: PathBuf },
}

impl Default for Options {
    fn default() -> Self {
        Self {
            host: Ipv4Addr::LOCALHOST.into(),
            port: 0,
            mysql_port: 0,
            password: None,
            no_password: false,
            tls: None,
            server_version: None,
            quiet: true,
            poll: false,
            seed: None,
            now: None,
            set: Vec::new(),
            journal: None,
            upstream: None,
            strict: false,
            cache: std::env::var_os("STUNTDB_CACHE").filter(|it| !it.is_empty()).map(Into::into),
            limits: Limits::default(),
            hasty: false,
        }
    }
}
