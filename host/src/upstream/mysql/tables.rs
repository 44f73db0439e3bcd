//! The SQL with which stuntdb lists, fills and empties MySQL's tables.

use super::copy::{StoredProgram, programs};
use crate::sql::{Dialect, SqlError, Value, spell};
use crate::upstream::server::{Counter, OwnConnection, RealColumn, RealTable, TableRows, quote};
use std::collections::BTreeMap;

/// An INSERT ends once it is this long, well within any server's `max_allowed_packet`.
const INSERT_SIZE: usize = 512 << 10;

pub(super) fn quoted(name: &str) -> String {
    quote(name, Dialect::Mysql)
}

pub(super) fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\\', "\\\\").replace('\'', "''").replace('\0', "\\0"))
}

/// Each table or view of the connection's database, with its kind.
pub(super) async fn relations(own: &mut dyn OwnConnection) -> Result<Vec<Vec<String>>, SqlError> {
    own.texts("select table_name, table_type from information_schema.tables where table_schema = database()").await
}

/// The catalog is read table by table, since MariaDB is slow to join it.
pub(super) async fn list(own: &mut dyn OwnConnection) -> Result<Vec<RealTable>, SqlError> {
    let relations = relations(own).await?;
    let columns = "select table_name, column_name, data_type, extra from information_schema.columns \
        where table_schema = database() order by ordinal_position";
    let keys = "select table_name, column_name, ordinal_position, constraint_name, referenced_table_name \
        from information_schema.key_column_usage where table_schema = database()";
    let (columns, keys) = (own.texts(columns).await?, own.texts(keys).await?);
    let references: Vec<_> = keys
        .iter()
        .filter(|key| !key[4].is_empty())
        .map(|key| vec![quoted(&key[0]), quoted(&key[4])])
        .collect();
    let table = |name: &String| {
        let primary: Vec<_> =
            keys.iter().filter(|key| key[0] == *name && key[3] == "PRIMARY").collect();
        let column = |row: &Vec<String>| {
            let generated =
                row[3].contains("VIRTUAL GENERATED") || row[3].contains("STORED GENERATED");
            let place =
                primary.iter().find(|key| key[1] == row[1]).and_then(|key| key[2].parse().ok());
            (RealColumn { name: row[1].clone(), type_name: row[2].clone(), generated }, place)
        };
        RealTable::new(
            name,
            &quoted(name),
            "",
            columns.iter().filter(|row| row[0] == *name).map(column),
            &references,
        )
    };
    Ok(relations.iter().filter(|row| row[1] != "VIEW").map(|row| table(&row[0])).collect())
}

pub(super) async fn counters(
    own: &mut dyn OwnConnection,
) -> Result<BTreeMap<String, Counter>, SqlError> {
    let counted = "select table_name from information_schema.columns where table_schema = database() and extra like '%auto_increment%'";
    let mut counters = BTreeMap::new();
    for name in own.list(counted).await? {
        // MySQL 8's catalog has a counter as it was up to a day ago.
        let definition = own
            .texts(&format!("show create table {}", quoted(&name)))
            .await?
            .concat()
            .pop()
            .unwrap_or_default();
        let options = definition.rsplit_once("\n)").map_or("", |(_, options)| options);
        let next = options
            .split(' ')
            .find_map(|option| option.strip_prefix("AUTO_INCREMENT="))
            .unwrap_or("1");
        let set = |next| format!("alter table {} auto_increment = {next}", quoted(&name));
        counters.insert(name.clone(), Counter { set_as_now: set(next), set_as_new: set("1") });
    }
    Ok(counters)
}

pub(super) async fn insert(
    own: &mut dyn OwnConnection,
    tables: &[TableRows<'_>],
) -> Result<(), SqlError> {
    let value = |(value, column): (&Option<Value>, &&RealColumn)| match value {
        Some(Value::Text(text)) if column.type_name == "timestamp" => {
            literal(text.strip_suffix("+00").unwrap_or(text))
        }
        Some(Value::Text(text)) => literal(text),
        Some(Value::Binary(bytes)) => format!("x'{}'", hex::encode(bytes)),
        Some(other) => spell(other.cell()).map_or("null".into(), String::from),
        None => "default".into(),
    };
    for TableRows { table, columns, rows } in tables {
        let names =
            columns.iter().map(|column| quoted(&column.name)).collect::<Vec<_>>().join(", ");
        let mut values = String::new();
        for (number, row) in (1..).zip(rows) {
            values +=
                &format!(",({})", row.iter().zip(columns).map(value).collect::<Vec<_>>().join(","));
            if values.len() > INSERT_SIZE || number == rows.len() {
                own.query(&format!(
                    "insert into {} ({names}) values {}",
                    table.quoted,
                    &values[1..]
                ))
                .await?;
                values.clear();
            }
        }
    }
    Ok(())
}

/// MySQL cannot switch a trigger off, so those of the tables are dropped and then made again.
pub(super) async fn replace(
    own: &mut dyn OwnConnection,
    tables: &[TableRows<'_>],
) -> Result<(), SqlError> {
    let mut triggers = programs(own, true).await?;
    triggers.retain(|trigger| tables.iter().any(|it| it.table.name == trigger.table));
    let mut dropped: Vec<&StoredProgram> = Vec::new();
    let replaced = async {
        for trigger in &triggers {
            own.query(&format!("drop trigger {}", quoted(&trigger.name))).await?;
            dropped.push(trigger);
        }
        own.query("set foreign_key_checks = 0, sql_mode = 'NO_AUTO_VALUE_ON_ZERO'").await?;
        own.query("begin").await?;
        for TableRows { table, .. } in tables {
            own.query(&format!("delete from {}", table.quoted)).await?;
        }
        insert(own, tables).await
    };
    let replaced = replaced.await;
    own.query(if replaced.is_ok() { "commit" } else { "rollback" }).await?;
    for trigger in dropped {
        trigger.create(own, &trigger.definition).await?;
    }
    replaced
}
