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
        _ if is_mysql(url) => mysql::open(url, limits),
        _ => Err("the upstream's URL must begin with postgres:// or mysql://".into()),
    }
}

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

pub(crate) fn is_mysql(url: &str) -> bool {
    matches!(url.split_once("://"), Some(("mysql" | "mariadb", _)))
}
