//! The functions that applications call outside any table: the time, advisory locks and sequences.

use super::functions::Function;
use crate::engine::{AdvisoryRequest, Call};
use crate::sql::plain::LockMode::{self, Exclusive, Share};
use crate::sql::types::Base;
use crate::sql::{SqlError, SqlState, Value};
use crate::tables::{Context, Numbers, Step, Stop, Tables};
use std::time::{Duration, SystemTime};

const KEY: &[&str] = &["int8", "int4?"];

pub(super) const EVERYDAY: &[Function] = &[
    ("now", &[], "timestamptz", now),
    ("transaction_timestamp", &[], "timestamptz", now),
    ("statement_timestamp", &[], "timestamptz", |_, call| {
        time(SystemTime::now(), Base::Timestamptz, call)
    }),
    ("clock_timestamp", &[], "timestamptz", |_, call| {
        time(SystemTime::now(), Base::Timestamptz, call)
    }),
    ("pg_advisory_lock", KEY, "void", |key, call| lock(key, call, Exclusive, Lasts::Session, true)),
    ("pg_advisory_lock_shared", KEY, "void", |key, call| {
        lock(key, call, Share, Lasts::Session, true)
    }),
    ("pg_advisory_xact_lock", KEY, "void", |key, call| {
        lock(key, call, Exclusive, Lasts::Transaction, true)
    }),
    ("pg_advisory_xact_lock_shared", KEY, "void", |key, call| {
        lock(key, call, Share, Lasts::Transaction, true)
    }),
    ("pg_try_advisory_lock", KEY, "bool", |key, call| {
        lock(key, call, Exclusive, Lasts::Session, false)
    }),
    ("pg_try_advisory_lock_shared", KEY, "bool", |key, call| {
        lock(key, call, Share, Lasts::Session, false)
    }),
    ("pg_try_advisory_xact_lock", KEY, "bool", |key, call| {
        lock(key, call, Exclusive, Lasts::Transaction, false)
    }),
    ("pg_try_advisory_xact_lock_shared", KEY, "bool", |key, call| {
        lock(key, call, Share, Lasts::Transaction, false)
    }),
    ("pg_advisory_unlock", KEY, "bool", |key, call| Ok(unlock(key, call, Exclusive))),
    ("pg_advisory_unlock_shared", KEY, "bool", |key, call| Ok(unlock(key, call, Share))),
    ("nextval", &["text"], "int8", |given, call| {
        sequence(given, call, |name, context, numbers| {
            numbers.advance(name, None, context, &call.connection.store)
        })
    }),
    ("currval", &["text"], "int8", |given, call| {
        sequence(given, call, |name, _, numbers| numbers.current(name))
    }),
    ("setval", &["text", "int8", "bool?"], "int8", setval),
    ("lastval", &[], "int8", |_, call| Numbers::last(&call.connection.store)),
];

/// The functions that are called without parentheses.
pub(super) const EVERYDAY_KEYWORDS: &[Function] = &[
    ("current_timestamp", &[], "timestamptz", now),
    ("localtimestamp", &[], "timestamp", |_, call| {
        time(call.connection.transaction_start, Base::Timestamp, call)
    }),
    ("current_date", &[], "date", |_, call| {
        time(call.connection.transaction_start, Base::Date, call)
    }),
];

#[derive(PartialEq)]
enum Lasts {
    Session,
    Transaction,
}

fn now(_: &[Value], call: &mut Call<'_>) -> Result<Value, SqlError> {
    time(call.connection.transaction_start, Base::Timestamptz, call)
}

fn time(instant: SystemTime, base: Base, call: &Call<'_>) -> Result<Value, SqlError> {
    crate::sql::SqlType::from(base).instant(instant, 6, call.connection.settings.zone())
}

/// One number and a pair are different keys. A NULL in either makes the function's result NULL.
fn lock_name(key: &[Value]) -> Option<String> {
    Some(
        key.iter()
            .map(|part| part.as_i64().map(|it| it.to_string()))
            .collect::<Option<Vec<_>>>()?
            .join(","),
    )
}

fn lock(
    key: &[Value],
    call: &Call<'_>,
    mode: LockMode,
    lasts: Lasts,
    waits: bool,
) -> Result<Value, SqlError> {
    let Some(name) = lock_name(key) else { return Ok(Value::Null) };
    let request = AdvisoryRequest {
        mode,
        outlasts_transaction: lasts == Lasts::Session,
        patience: (!waits).then_some(Duration::ZERO),
    };
    call.connection
        .store
        .lock_advisory(&name, request)
        .map(|is_held| if waits { "".into() } else { is_held.into() })
}

fn unlock(key: &[Value], call: &Call<'_>, mode: LockMode) -> Value {
    lock_name(key)
        .map(|name| call.connection.store.unlock_advisory(&name, mode) == Some(true))
        .into()
}

fn setval(given: &[Value], call: &mut Call<'_>) -> Result<Value, SqlError> {
    let Some(number) = given.get(1).and_then(Value::as_i64) else { return Ok(Value::Null) };
    let to = Some((number, given.get(2) != Some(&Value::Boolean(false))));
    sequence(given, call, |name, context, numbers| {
        numbers.advance(name, to, context, &call.connection.store)
    })
}

/// Works on the sequence that the first argument names. One that the schema lacks gives the error
/// that leaves the statement unmatched.
fn sequence(
    given: &[Value],
    call: &Call<'_>,
    work: impl FnOnce(&str, &Context<'_>, &mut Numbers) -> Step<Value>,
) -> Result<Value, SqlError> {
    let Some(name) = given.first().and_then(Value::as_str).map(crate::tables::sequence_name) else {
        return Ok(Value::Null);
    };
    Tables::attempt(call, |numbers| {
        work(&name, &Context::of_call(call, (call.schema, call.statement)), numbers)
    })
    .map_err(|stop| match stop {
        Stop::Refused(error) => error,
        Stop::Declined(_) | Stop::Blocked => SqlError::new(SqlState::FEATURE_NOT_SUPPORTED, ""),
    })
}
