//! How a server is set up.

use super::{Error, Server};
use crate::Limits;
use crate::upstream::UpstreamOptions;
use std::net::{IpAddr, Ipv4Addr};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// How a server is set up. Each field is the command-line flag of the same name, and has a method
/// that sets it.
///
/// ```
/// # let scenario = tempfile::tempdir()?;
/// let server = stuntdb::Options::new()
///     .password("secret")
///     .limits(|limits| limits.connections = 10)
///     .start(&scenario)?;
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
    /// `--mode` sets these, to say whether tables and recordings answer whatever the scenario holds.
    pub(crate) tables: Option<bool>,
    pub(crate) replays: Option<bool>,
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

/// Defines a method for each field, which takes an argument `$value` and stores `$stored`.
macro_rules! setters {
    ($($field:ident($value:ident: $kind:ty) = $stored:expr;)*) => {$(
        #[doc = concat!("Sets the field [`", stringify!($field), "`](#structfield.", stringify!($field), ").")]
        #[must_use]
        pub fn $field(mut self, $value: $kind) -> Self {
            self.$field = $stored;
            self
        }
    )*};
}

impl Options {
    /// The defaults: free ports on loopback, with no password and no log of statements.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        host(address: impl Into<IpAddr>) = address.into();
        port(port: u16) = port;
        mysql_port(port: u16) = port;
        password(password: impl Into<String>) = Some(password.into());
        no_password(on: bool) = on;
        tls(tls: Tls) = Some(tls);
        server_version(version: impl Into<String>) = Some(version.into());
        quiet(on: bool) = on;
        poll(on: bool) = on;
        seed(seed: u64) = Some(seed);
        now(time: SystemTime) = Some(time);
        journal(file: impl Into<PathBuf>) = Some(file.into());
        upstream(url: impl Into<String>) = Some(url.into());
        local_bin(folder: impl Into<PathBuf>) = Some(folder.into());
        strict(on: bool) = on;
        cache(folder: impl Into<PathBuf>) = Some(folder.into());
    }

    /// Sets the field [`clone`](#structfield.clone).
    #[must_use]
    pub fn clone_upstream(self, on: bool) -> Self {
        Self { clone: on, ..self }
    }

    /// Adds a setting that every connection starts with.
    #[must_use]
    pub fn set(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.set.push((name.into(), value.into()));
        self
    }

    /// Adds a name to `allow_databases`.
    #[must_use]
    pub fn allow_database(mut self, name: impl Into<String>) -> Self {
        self.allow_databases.push(name.into());
        self
    }

    /// Changes some limits.
    #[must_use]
    pub fn limits(mut self, change: impl FnOnce(&mut Limits)) -> Self {
        change(&mut self.limits);
        self
    }

    /// Serves a scenario with these options, as [`Server::with_options`] does.
    pub fn start(self, scenario: impl AsRef<Path>) -> Result<Server, Error> {
        Server::with_options(scenario, self)
    }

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
            tables: None,
            replays: None,
        }
    }
}
