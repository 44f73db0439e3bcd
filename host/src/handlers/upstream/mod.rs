//! A real database that answers what no other handler does.

mod mysql;
mod postgres;
mod tls;

use crate::Limits;
use crate::engine::{Handler, Outcome, Response};
use crate::sql::SqlError;
use std::sync::Arc;

/// The real database behind a `postgres://` or `mysql://` URL. Connects when first asked.
/// An error never repeats the URL, which may hold a password.
pub(crate) fn open(url: &str, limits: &Limits) -> Result<Arc<dyn Handler>, String> {
    match url.split_once("://") {
        Some(("postgres" | "postgresql", rest)) => postgres::open(rest, limits),
        Some(("mysql" | "mariadb", _)) => mysql::open(url, limits),
        _ => Err("the upstream's URL must begin with postgres:// or mysql://".into()),
    }
}

fn failure(response: Response) -> Result<(), SqlError> {
    match response.outcome {
        Outcome::Error(error) => Err(error),
        _ => Ok(()),
    }
}
