//! A real database at the end of the chain.
//!
//! `databases` decides which real database each name means, and `copies` makes those that stuntdb
//! owns. `local` runs a throwaway server. `postgres` and `mysql` speak to each kind of server.

mod chain_end;
mod control;
mod copies;
mod databases;
pub(crate) mod drift;
mod local;
mod mysql;
mod postgres;
mod seeding;
mod server;
mod snapshot;
mod tls;

pub(crate) use chain_end::Upstream;

use crate::Limits;
use crate::engine::{Outcome, Response};
use crate::sql::{Dialect, SqlError};
use std::path::Path;

/// What the command line or the library says about the upstream.
pub(crate) struct UpstreamOptions<'a> {
    /// A URL, `local` or `local:mysql`.
    pub url: &'a str,
    pub clone: bool,
    pub allowed_databases: &'a [String],
    pub local_bin: Option<&'a Path>,
    pub cache: Option<&'a Path>,
    pub limits: &'a Limits,
}

/// The dialect of the throwaway server that `url` asks for, if it asks for one.
pub(crate) fn local_dialect(url: &str) -> Option<Dialect> {
    match url {
        "local" | "local:postgres" => Some(Dialect::Postgres),
        "local:mysql" => Some(Dialect::Mysql),
        _ => None,
    }
}

pub(crate) fn is_mysql(url: &str) -> bool {
    matches!(url.split_once("://"), Some(("mysql" | "mariadb", _)))
        || local_dialect(url) == Some(Dialect::Mysql)
}

/// Turns a response into its error, if it is one.
fn failure(response: Response) -> Result<(), SqlError> {
    match response.outcome {
        Outcome::Error(error) => Err(error),
        _ => Ok(()),
    }
}

/// A part of a URL, without its `%` escapes.
fn decode(text: &str) -> Result<String, String> {
    let decoded = percent_encoding::percent_decode_str(text).decode_utf8().ok();
    let decoded = decoded.filter(|text| !text.contains('\0')).map(String::from);
    decoded.ok_or_else(|| "has a % escape that is not text".into())
}
