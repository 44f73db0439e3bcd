//! The real server's types and values as ours.

use super::backend::Backend;
use super::reply::{Field, cells};
use crate::sql::types::{Base, NamedType};
use crate::sql::{Column, SqlError, SqlType, Value};
use foldhash::HashMap;
use jiff::tz::TimeZone;
use parking_lot::Mutex;
use std::io;
use std::sync::Arc;

/// A type, the type it is a domain over or an array of, and a row for each label of an enum.
const LOOK_UP: &str = "
select t.typname, t.typtype, t.typarray, t.typbasetype, coalesce(element.oid, 0), label.enumlabel
from pg_catalog.pg_type t
left join pg_catalog.pg_type element on element.typarray = t.oid
left join pg_catalog.pg_enum label on label.enumtypid = t.oid
where t.oid = $1 order by label.enumsortorder";

/// The types that have been looked up, by OID.
#[derive(Default)]
pub(super) struct Types(Mutex<HashMap<u32, SqlType>>);

impl Types {
    /// One for each name: a type that was dropped and made again counts as it is now.
    pub(super) fn named(&self) -> Vec<Arc<NamedType>> {
        let named = |sql_type: &SqlType| match &sql_type.base {
            Base::Named(named) => Some(named.clone()),
            _ => None,
        };
        let mut all: Vec<_> = self.0.lock().values().filter_map(named).collect();
        let age =
            |named: &NamedType| std::cmp::Reverse((named.oid, named.labels.as_ref().map(Vec::len)));
        all.sort_by(|a, b| (&a.name, age(a)).cmp(&(&b.name, age(b))));
        all.dedup_by(|a, b| a.name == b.name);
        all
    }

    pub(super) async fn resolve(&self, backend: &mut Backend, oid: u32) -> io::Result<SqlType> {
        let known = SqlType::from_oid(oid).or_else(|| self.0.lock().get(&oid).cloned());
        // An enum is asked for each time, as a migration may have changed its labels.
        if let Some(known) = known.filter(|known| !is_enum(known)) {
            return Ok(known);
        }
        let found = self.look_up(backend, oid, false).await?;
        self.0.lock().insert(oid, found.clone());
        Ok(found)
    }

    async fn look_up(&self, backend: &mut Backend, oid: u32, array: bool) -> io::Result<SqlType> {
        let parameter = (0, false, Some(oid.to_string().into()));
        let reply = backend.run(LOOK_UP, &[parameter], backend.harmless()).await?;
        if let Some(error) = reply.error {
            return Err(io::Error::other(format!(
                "looking up type {oid} failed: {}",
                error.message
            )));
        }
        let rows = reply.rows.iter().map(cells).collect::<io::Result<Vec<_>>>()?;
        let text = |row: &[Option<&[u8]>], index: usize| {
            Some(String::from_utf8_lossy((*row.get(index)?)?).into_owned())
        };
        let first = rows.first().map_or(&[][..], Vec::as_slice);
        let number = |index| text(first, index).and_then(|oid| oid.parse().ok()).unwrap_or(0);
        match (number(3), number(4)) {
            // The elements of an array carry their own OID, so there a domain keeps it.
            (base, _) if base != 0 && !array => Box::pin(self.resolve(backend, base)).await,
            (_, element) if element != 0 && !array => {
                Box::pin(self.look_up(backend, element, true)).await
            }
            _ => {
                let labels = || rows.iter().filter_map(|row| text(row, 5)).collect();
                let named = NamedType {
                    name: text(first, 0).unwrap_or_else(|| format!("oid_{oid}")),
                    oid,
                    array_oid: number(2),
                    labels: (text(first, 1).as_deref() == Some("e")).then(labels),
                };
                Ok(SqlType { array, ..Base::Named(Arc::new(named)).into() })
            }
        }
    }

    pub(super) async fn columns(
        &self,
        backend: &mut Backend,
        fields: Vec<Field>,
    ) -> io::Result<Arc<[Column]>> {
        let mut columns = Vec::with_capacity(fields.len());
        for Field { name, oid, modifier } in fields {
            let sql_type = self.resolve(backend, oid).await?.with_typmod(modifier);
            columns.push(Column::new(name, sql_type));
        }
        Ok(columns.into())
    }
}

fn is_enum(sql_type: &SqlType) -> bool {
    matches!(&sql_type.base, Base::Named(named) if named.labels.is_some())
}

/// Whether values of this type pass through unread.
pub(super) fn is_opaque(sql_type: &SqlType) -> bool {
    matches!(&sql_type.base, Base::Named(named) if named.labels.is_none())
}

/// A cell in the form that every handler uses.
pub(super) fn value(bytes: &[u8], sql_type: &SqlType, binary: bool) -> Result<Value, SqlError> {
    if binary {
        return Ok(Value::Binary(bytes.to_vec()));
    }
    let text = str::from_utf8(bytes)
        .map_err(|_| SqlError::new("22021", "the upstream sent text that is not UTF-8"))?;
    let mut value = Value::from(text);
    let has_own_case = matches!(
        sql_type.base,
        Base::Bool
            | Base::Int2
            | Base::Int4
            | Base::Int8
            | Base::Oid
            | Base::Float4
            | Base::Float8
            | Base::Bytea
    );
    // These two are written as the connection's settings ask, and all else in one way.
    if (has_own_case && !sql_type.array)
        || matches!(sql_type.base, Base::Timestamptz | Base::Interval)
    {
        sql_type.conform(&mut value, &TimeZone::UTC)?;
    }
    Ok(value)
}
