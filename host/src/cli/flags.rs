//! The flags that several commands share.

use super::limits::LimitFlags;
use super::units;
use crate::{Options, Tls};
use std::net::IpAddr;
use std::path::PathBuf;
use std::time::SystemTime;

/// What loading a scenario takes.
#[derive(clap::Args)]
pub(super) struct Loading {
    /// The scenario: a folder, or a .zip of one
    #[arg(value_name = "DIR")]
    pub scenario: PathBuf,
    /// A setting that plugins can read and every connection starts with
    #[arg(long, value_name = "NAME=VALUE", value_parser = units::setting)]
    set: Vec<(String, String)>,
    /// Make plugins' random numbers, and the chances and delays of stubs, repeatable
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The time that plugins see, such as 2030-01-31T12:00:00Z
    #[arg(long, value_name = "TIME", value_parser = units::datetime)]
    now: Option<SystemTime>,
    /// The folder for compiled code [default: $STUNTDB_CACHE, else the user's cache]
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,
    /// The folder with the programs of a local database, or `fetch` for the pinned PostgreSQL
    #[arg(long, value_name = "DIR", env = "STUNTDB_LOCAL_BIN")]
    local_bin: Option<PathBuf>,
    #[command(flatten)]
    limits: LimitFlags,
}

impl Loading {
    pub(super) fn options(&self) -> Options {
        let default = Options::default();
        Options {
            set: self.set.clone(),
            seed: self.seed,
            now: self.now,
            cache: self.cache.clone().or(default.cache.clone()),
            local_bin: self.local_bin.clone(),
            limits: self.limits.limits(),
            ..default
        }
    }
}

/// What serving one takes.
#[derive(clap::Args)]
pub(super) struct Serving {
    /// The port for PostgreSQL clients; 0 picks one [default: 5433, or 0 with a command]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Serve MySQL clients too, on this port; 0 picks one
    #[arg(long, value_name = "N")]
    mysql_port: Option<u16>,
    /// Serve MySQL clients too, give a command their URLs, and have `local` mean MariaDB or MySQL
    #[arg(long)]
    mysql: bool,
    /// The address to listen on
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1", value_parser = address)]
    host: IpAddr,
    /// Ask every client for this password
    #[arg(long, env = "STUNTDB_PASSWORD", hide_env_values = true)]
    password: Option<String>,
    /// Let everyone in, though --host is not loopback
    #[arg(long, conflicts_with = "password")]
    no_password: bool,
    /// Offer TLS, with a self-signed certificate unless --tls-cert is given
    #[arg(long)]
    tls: bool,
    /// Offer TLS with this certificate, in PEM form
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The key of --tls-cert, in PEM form
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// The version that clients are told
    #[arg(long, value_name = "VERSION")]
    server_version: Option<String>,
    /// Send what no handler answers to this real database; `local` starts a throwaway one
    #[arg(long, value_name = "URL")]
    pub upstream: Option<String>,
    /// Who answers ordinary statements, whatever the scenario holds
    #[arg(long, env = "STUNTDB_MODE", hide_env_values = true)]
    pub mode: Option<Mode>,
    /// Give each database name its own copy of the upstream's database, dropped at exit
    #[arg(long, requires = "upstream")]
    clone: bool,
    /// Let clients use this other database of the upstream's server; NAME may end in *
    #[arg(long, value_name = "NAME", value_delimiter = ',', requires = "upstream")]
    allow_database: Vec<String>,
    /// On replay, let only the values that are recorded as generated differ
    #[arg(long)]
    strict: bool,
    /// Append every database's journal to this file, as JSON Lines
    #[arg(long, value_name = "FILE")]
    journal: Option<PathBuf>,
    /// Look for changed files ten times a second, for mounts that send no events
    #[arg(long)]
    poll: bool,
    /// Log no line for each statement [default with a command]
    #[arg(long, short)]
    quiet: bool,
    /// Log a line for each statement [default without a command]
    #[arg(long, short, conflicts_with = "quiet")]
    verbose: bool,
    #[arg(skip)]
    pub skip_optimizer: bool,
    #[command(flatten)]
    pub loading: Loading,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum Mode {
    /// Tables, for all of the schema
    Tables,
    /// A real database: the one of --upstream, else a throwaway one
    Local,
    /// A real database, whose answers are recorded
    Record,
    /// The recordings
    Replay,
}

fn address(text: &str) -> Result<IpAddr, &'static str> {
    let text = if text == "localhost" { "127.0.0.1" } else { text };
    text.parse().map_err(|_| "write an IP address, such as 127.0.0.1 or 0.0.0.0")
}

/// With `--mysql`, the word `local` asks for a MySQL server.
pub(super) fn real_database(url: &str, mysql: bool) -> &str {
    if mysql && url == "local" { "local:mysql" } else { url }
}

impl Serving {
    /// Whether a command gets MySQL's URLs.
    pub(super) fn is_for_mysql(&self) -> bool {
        self.mysql || self.upstream.as_deref().is_some_and(crate::upstream::is_mysql)
    }

    pub(super) fn serves_mysql(&self) -> bool {
        self.is_for_mysql() || self.mysql_port.is_some()
    }

    pub(super) fn options(&self, with_command: bool) -> Options {
        /// The default port is one past PostgreSQL's own, so that both can run.
        const PORT: u16 = 5433;
        let upstream = match self.mode {
            None => self.upstream.as_deref(),
            Some(Mode::Tables | Mode::Replay) => None,
            Some(Mode::Local | Mode::Record) => self.upstream.as_deref().or(Some("local")),
        };
        let files = self.tls_cert.clone().zip(self.tls_key.clone());
        Options {
            host: self.host,
            port: self.port.unwrap_or(if with_command { 0 } else { PORT }),
            mysql_port: self.mysql_port.unwrap_or(0),
            password: self.password.clone(),
            no_password: self.no_password,
            tls: files
                .map(|(cert, key)| Tls::Files { cert, key })
                .or(self.tls.then_some(Tls::Generated)),
            server_version: self.server_version.clone(),
            quiet: self.quiet || (with_command && !self.verbose),
            poll: self.poll,
            journal: self.journal.clone(),
            upstream: upstream.map(|url| real_database(url, self.mysql).to_owned()),
            clone: self.clone,
            tables: self.mode.map(|mode| mode == Mode::Tables),
            replays: self.mode.map(|mode| mode == Mode::Replay),
            allow_databases: self.allow_database.clone(),
            strict: self.strict,
            skip_optimizer: self.skip_optimizer,
            ..self.loading.options()
        }
    }
}
