//! How a server is set up.

use crate::Limits;
use crate::upstream::UpstreamOptions;
use std::net::{IpAddr, Ipv4Addr};
use std::path::PathBuf;
use std::time::SystemTime;

/// How a server is set up. Each field is the command-line flag of the same name.
///
/// ```
/// # let scenario = tempfile::tempdir()?;
/// let mut options = stuntdb::Options::default();
/// options.password = Some("secret".into());
/// options.limits.connections = 10;
/// let server = stuntdb::Server::with_options(&scenario, options)?;
/// assert!(server.url().contains(":secret@"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The address to listen on. Any but loopback needs `password` or `no_password`.
    pub host: IpAddr,
    /// The port for PostgreSQL clients; 0 picks a free one.
    pub port: u16,
    /// The port for MySQL clients; 0 picks a free one.
    pub mysql_port: u16,
    /// The password that every client must give.
    pub password: Option<String>,
    /// Lets everyone in though `host` is not loopback.
    pub no_password: bool,
    /// Offers TLS to clients, with this certificate.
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
    /// The URL of a real database, which gets whatever no handler answers. With `local` or
    /// `local:mysql`, stuntdb starts a throwaway server.
    pub upstream: Option<String>,
    /// Gives each database name its own copy of the upstream's database.
    pub clone: bool,
    /// The upstream's other databases that clients may use. A name may end in `*`.
    pub allow_databases: Vec<String>,
    /// The folder with the programs of the throwaway server, or `fetch` for the pinned PostgreSQL.
    pub local_bin: Option<PathBuf>,
    /// Replays a recording only for the very arguments that were recorded.
    pub strict: bool,
    /// The folder for compiled code. The default is `STUNTDB_CACHE`, else the user's cache.
    pub cache: Option<PathBuf>,
    /// What a scenario or a client may use.
    pub limits: Limits,
    /// `dev` sets this, because it compiles a plugin on every save.
    pub(crate) skip_optimizer: bool,
}

/// The certificate with which a server offers TLS.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Tls {
    /// stuntdb makes a self-signed certificate for localhost.
    Generated,
    /// The certificate and its key are read from PEM files.
    Files {
        /// The file with the certificate and its chain.
        cert: PathBuf,
        /// The file with the private key.
        key: PathBuf,
    },
}

impl Options {
    pub(crate) fn for_upstream<'a>(&'a self, url: &'a str) -> UpstreamOptions<'a> {
        let (local_bin, cache) = (self.local_bin.as_deref(), self.cache.as_deref());
        UpstreamOptions {
            url,
            clone: self.clone,
            allowed_databases: &self.allow_databases,
            local_bin,
            cache,
            limits: &self.limits,
        }
    }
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
            clone: false,
            allow_databases: Vec::new(),
            local_bin: None,
            strict: false,
            cache: std::env::var_os("STUNTDB_CACHE").filter(|it| !it.is_empty()).map(Into::into),
            limits: Limits::default(),
            skip_optimizer: false,
        }
    }
}
