//! The real server's types as ours.

use super::connection::PostgresConnection;
use super::reply::FieldDescription;
use crate::engine::RawParameter;
use crate::sql::types::{Base, NamedType};
use crate::sql::{Column, SqlType};
use foldhash::HashMap;
use std::io;
use std::sync::Arc;

/// A type, the type it is a domain over or an array of, and a row for each label of an enum.
const LOOK_UP: &str = "
select t.typname, t.typtype, t.typarray, t.typbasetype, coalesce(element.oid, 0), label.enumlabel
from pg_catalog.pg_type t
left join pg_catalog.pg_type element on element.typarray = t.oid
left join pg_catalog.pg_enum label on label.enumtypid = t.oid
where t.oid = $1 order by label.enumsortorder";

/// The types that one connection has looked up, by OID.
#[derive(Default)]
pub(super) struct RemoteTypes(HashMap<u32, SqlType>);

impl RemoteTypes {
    pub(super) async fn resolve(
        &mut self,
        backend: &mut PostgresConnection,
        oid: u32,
    ) -> io::Result<SqlType> {
        let known = SqlType::from_oid(oid).or_else(|| self.0.get(&oid).cloned());
        // An enum is asked for each time, as a migration may have changed its labels.
        if let Some(known) = known.filter(|known| !is_enum(known)) {
            return Ok(known);
        }
        let found = self.look_up(backend, oid, false).await?;
        self.0.insert(oid, found.clone());
        Ok(found)
    }

    async fn look_up(
        &mut self,
        backend: &mut PostgresConnection,
        oid: u32,
        array: bool,
    ) -> io::Result<SqlType> {
        let parameter = RawParameter::text(oid.to_string());
        let reply = backend.run(LOOK_UP, &[parameter], backend.neutral_ending()).await?;
        if let Some(error) = &reply.error {
            return Err(io::Error::other(format!(
                "looking up type {oid} failed: {}",
                error.message
            )));
        }
        let rows = reply.texts(backend.encoding)?;
        let text = |row: &[Option<String>], index: usize| row.get(index)?.clone();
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
        &mut self,
        backend: &mut PostgresConnection,
        fields: Vec<FieldDescription>,
    ) -> io::Result<Arc<[Column]>> {
        let mut columns = Vec::with_capacity(fields.len());
        for FieldDescription { name, oid, modifier, definition } in fields {
            let sql_type = self.resolve(backend, oid).await?.with_typmod(modifier);
            columns.push(Column {
                definition: Some(definition.into()),
                ..Column::new(name, sql_type)
            });
        }
        Ok(columns.into())
    }
}

fn is_enum(sql_type: &SqlType) -> bool {
    matches!(&sql_type.base, Base::Named(named) if named.labels.is_some())
}
