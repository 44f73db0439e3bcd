//! Puts the parts together as a running server. This is the library's public interface.

mod database;
mod error;
mod execute;
mod host;
mod listen;
mod options;

pub use database::Database;
pub use error::Error;
pub use execute::Reply;
pub(crate) use host::{Host, Startup, wait};
pub(crate) use listen::{Endpoint, NAME, escape};
pub use options::{Options, Tls};

use crate::sql::{Dialect, SqlError};
use std::path::Path;

/// Serves PostgreSQL and MySQL clients until it is dropped.
///
/// It has threads of its own, so it works in a plain test and inside any async runtime.
///
/// ```
/// let server = stuntdb::Server::empty()?;
/// assert!(server.url().starts_with("postgres://"));
/// assert!(server.mysql_url().starts_with("mysql://"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Server(Host);

impl Server {
    /// Serves a scenario, a folder or a zip, on free ports. Fails if any file does not load.
    pub fn start(scenario: impl AsRef<Path>) -> Result<Self, Error> {
        Self::with_options(scenario, Options::default())
    }

    /// Serves a scenario as [`Server::start`] does, with other options than the defaults.
    pub fn with_options(scenario: impl AsRef<Path>, options: Options) -> Result<Self, Error> {
        Self::of(Some(scenario.as_ref()), &options)
    }

    /// Serves no scenario: for tests that add their own stubs and routes.
    pub fn empty() -> Result<Self, Error> {
        Self::of(None, &Options::default())
    }

    fn of(scenario: Option<&Path>, options: &Options) -> Result<Self, Error> {
        let dialects = &[Dialect::Postgres, Dialect::Mysql];
        Host::start(
            options,
            Startup { scenario, dialects, record: None, lenient: false, traced: false },
        )
        .map(Self)
    }

    /// The `postgres://` URL of the database `stuntdb`.
    pub fn url(&self) -> String {
        self.0.endpoints[0].url(NAME)
    }

    /// The `mysql://` URL of the database `stuntdb`.
    pub fn mysql_url(&self) -> String {
        self.0.endpoints[1].url(NAME)
    }

    /// Connects to the database of this name, with no socket. It is made on first use.
    pub fn database(&self, name: &str) -> Result<Database, SqlError> {
        Database::connect(&self.0, name)
    }
}

impl std::fmt::Debug for Server {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let addresses: Vec<_> = self.0.endpoints.iter().map(|endpoint| endpoint.address).collect();
        f.debug_tuple("Server").field(&addresses).finish()
    }
}
