//! The SQL with which stuntdb lists, fills and empties PostgreSQL's tables.

use super::own_connection::literal;
use crate::sql::{SqlError, Value, spell};
use crate::upstream::server::{Counter, OwnConnection, RealColumn, RealTable, TableRows};
use crate::wire::postgres::quoted;
use std::collections::BTreeMap;

/// The relations that are the application's, and neither the server's nor an extension's.
const OWN_RELATIONS: &str = "pg_class c join pg_namespace n on n.oid = c.relnamespace
  and n.nspname !~ '^pg_' and n.nspname <> 'information_schema'
  and not exists (select from pg_depend where classid = 'pg_class'::regclass and objid = c.oid and deptype = 'e')";

/// A partitioned table counts as one table, with the rows of all its partitions.
pub(super) async fn list(own: &mut dyn OwnConnection) -> Result<Vec<RealTable>, SqlError> {
    let columns = format!(
        "select format('%I.%I', nspname, relname), case nspname when 'public' then '' else nspname || '.' end || relname,
           case relkind when 'r' then 'only ' else '' end, attname, format_type(atttypid, null), attgenerated::text,
           (select array_position(conkey, attnum) from pg_constraint where conrelid = c.oid and contype = 'p')
         from {OWN_RELATIONS} join pg_attribute on attrelid = c.oid and attnum > 0 and not attisdropped
         where relkind in ('r', 'p') and not relispartition order by 1, attnum"
    );
    let references = "select format('%I.%I', cn.nspname, c.relname), format('%I.%I', pn.nspname, p.relname) from pg_constraint
         join pg_class c on c.oid = coalesce(pg_partition_root(conrelid), conrelid) join pg_namespace cn on cn.oid = c.relnamespace
         join pg_class p on p.oid = coalesce(pg_partition_root(confrelid), confrelid) join pg_namespace pn on pn.oid = p.relnamespace
         where contype = 'f'";
    let (columns, references) = (own.texts(&columns).await?, own.texts(references).await?);
    let table = |rows: &[Vec<String>]| {
        let column = |row: &Vec<String>| RealColumn {
            name: row[3].clone(),
            type_name: row[4].clone(),
            generated: !row[5].is_empty(),
        };
        let (quoted, name, only) = (&rows[0][0], &rows[0][1], &rows[0][2]);
        RealTable::new(
            name,
            quoted,
            only,
            rows.iter().map(|row| (column(row), row[6].parse().ok())),
            &references,
        )
    };
    Ok(columns.chunk_by(|a, b| a[0] == b[0]).map(table).collect())
}

pub(super) async fn sequences(
    own: &mut dyn OwnConnection,
) -> Result<BTreeMap<String, Counter>, SqlError> {
    let reads = format!(
        "select format('select %1$L, last_value, is_called, %2$s from %1$s', format('%I.%I', nspname, relname), seqstart)
         from {OWN_RELATIONS} join pg_sequence on seqrelid = c.oid where has_table_privilege(c.oid, 'select')"
    );
    let reads = own.list(&reads).await?.join(" union all ");
    let counter = |row: Vec<String>| {
        let set = |value: &str, is_called: &str| {
            format!("select setval({}, {value}, {is_called})", literal(&row[0]))
        };
        (
            row[0].clone(),
            Counter { set_as_now: set(&row[1], &row[2]), set_as_new: set(&row[3], "false") },
        )
    };
    Ok(own.texts(&reads).await?.into_iter().map(counter).collect())
}

/// One statement, because foreign keys are checked only once a statement has ended.
fn at_once(changes: impl Iterator<Item = String>) -> String {
    let changes: Vec<_> =
        changes.enumerate().map(|(index, change)| format!("part_{index} as ({change})")).collect();
    if changes.is_empty() { String::new() } else { format!("with {} select", changes.join(", ")) }
}

pub(super) fn insertion(tables: &[TableRows<'_>]) -> String {
    let value = |value: &Option<Value>| match value {
        Some(value) => spell(value.cell()).map_or("null".into(), |text| literal(&text)),
        None => "default".into(),
    };
    at_once(tables.iter().filter(|it| !it.rows.is_empty()).map(
        |TableRows { table, columns, rows }| {
            if columns.is_empty() {
                return format!(
                    "insert into {} select from generate_series(1, {})",
                    table.quoted,
                    rows.len()
                );
            }
            let columns: Vec<_> = columns.iter().map(|column| quoted(&column.name)).collect();
            let rows: Vec<_> = rows
                .iter()
                .map(|row| row.iter().map(value).collect::<Vec<_>>().join(","))
                .collect();
            format!(
                "insert into {} ({}) overriding system value values ({})",
                table.quoted,
                columns.join(", "),
                rows.join("),(")
            )
        },
    ))
}

pub(super) async fn pass_keys(own: &mut dyn OwnConnection) -> Result<(), SqlError> {
    // A column gets its keys from a sequence that it owns, or from one that its default names.
    let moves = "select format('select setval(%1$L, max(%2$I)) from %3$s having max(%2$I) >= (select last_value from %1$s)',
           seqrelid::regclass, attname, attrelid::regclass)
         from (select objid, refobjid, refobjsubid from pg_depend where classid = 'pg_class'::regclass and deptype in ('a', 'i')
           union select refobjid, adrelid, adnum from pg_depend join pg_attrdef d on classid = 'pg_attrdef'::regclass and objid = d.oid
         ) as fills (sequence, relation, number)
         join pg_sequence on seqrelid = sequence and seqincrement > 0
         join pg_attribute on attrelid = relation and attnum = number and atttypid = any('{int2,int4,int8}'::regtype[])";
    let moves = own.list(moves).await?;
    own.query(&moves.join(";")).await.map(drop)
}

pub(super) async fn replace(
    own: &mut dyn OwnConnection,
    tables: &[TableRows<'_>],
) -> Result<(), SqlError> {
    let names: Vec<_> =
        tables.iter().map(|it| format!("{}::regclass", literal(&it.table.quoted))).collect();
    let triggers = format!(
        "select format('alter table only %s', tgrelid::regclass), format('trigger %I', tgname), case tgenabled when 'A' then 'always' end
         from pg_trigger where not tgisinternal and tgenabled in ('O', 'A') and coalesce(pg_partition_root(tgrelid), tgrelid) in ({})",
        names.join(", ")
    );
    let triggers = own.texts(&triggers).await?;
    let off: String =
        triggers.iter().map(|row| format!("{} disable {};", row[0], row[1])).collect();
    let on: String =
        triggers.iter().map(|row| format!("{} enable {} {};", row[0], row[2], row[1])).collect();
    let deletion = at_once(tables.iter().map(|it| format!("delete from {}", it.table.source)));
    // One simple query is one transaction.
    let all = format!(
        "set local lock_timeout = '5s'; {off} {deletion}; {}; set constraints all immediate; {on}",
        insertion(tables)
    );
    own.query(&all).await.map(drop)
}
