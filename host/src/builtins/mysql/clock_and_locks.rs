//! The functions that applications call outside any table: the time, and named locks.

use crate::engine::{AdvisoryRequest, Call, Response};
use crate::sql::plain::LockMode;
use crate::sql::types::Base;
use crate::sql::{Column, Form, Shape, SqlType, Value, words};
use std::time::{Duration, SystemTime};

pub(in crate::builtins) enum EverydayCall {
    Now,
    GetLock,
    ReleaseLock,
}

impl EverydayCall {
    pub(in crate::builtins) fn read(form: &Form) -> Option<Self> {
        let words =
            (form.tables.is_empty() && form.labels.len() == 1).then(|| words(&form.normalized))?;
        let (call, rest) = match words.strip_prefix(&["select"])? {
            ["now" | "current_timestamp", "(", ")", rest @ ..]
            | ["current_timestamp", rest @ ..] => (Self::Now, rest),
            ["get_lock", "(", "$1", ",", "$2", ")", rest @ ..] => (Self::GetLock, rest),
            ["release_lock", "(", "$1", ")", rest @ ..] => (Self::ReleaseLock, rest),
            _ => return None,
        };
        matches!(rest, [] | ["as", _] | ["from", "dual"]).then_some(call)
    }

    pub(in crate::builtins) fn shape(&self, form: &Form) -> Shape {
        let sql_type = match self {
            Self::Now => SqlType { modifiers: [Some(0), None], ..Base::Timestamp.into() },
            Self::GetLock | Self::ReleaseLock => Base::Int8.into(),
        };
        Shape::new(Vec::new(), [Column::new(&form.labels[0], sql_type)])
    }

    pub(in crate::builtins) fn answer(&self, call: &Call<'_>) -> Option<Response> {
        let (values, store, columns) = (
            &call.statement.values,
            &call.connection.store,
            self.shape(&call.statement.form).columns,
        );
        let name = || Some(values.first()?.as_str()?.to_lowercase());
        let value = match self {
            Self::Now => {
                columns[0].sql_type.instant(SystemTime::now(), 0, call.connection.settings.zone())
            }
            Self::GetLock => {
                // A negative time is no limit.
                let patience = Duration::try_from_secs_f64(
                    crate::sql::spell(values.get(1)?.cell())?.parse().ok()?,
                )
                .ok();
                store
                    .lock_advisory(
                        &name()?,
                        AdvisoryRequest {
                            mode: LockMode::Exclusive,
                            outlasts_transaction: true,
                            patience,
                        },
                    )
                    .map(|is_held| i64::from(is_held).into())
            }
            Self::ReleaseLock => {
                Ok(Value::from(store.unlock_advisory(&name()?, LockMode::Exclusive).map(i64::from)))
            }
        };
        Some(value.map_or_else(Response::error, |value| Response::rows(columns, [[value]])))
    }
}
