//! Copies a MySQL database object by object, since the server has no statement for that.

use super::tables::{self, literal, quoted, relations};
use crate::sql::{Dialect, SqlError, pieces};
use crate::upstream::server::OwnConnection;
use regex::Regex;
use std::borrow::Cow;
use std::sync::LazyLock;

/// A procedure, a function or a trigger.
pub(super) struct StoredProgram {
    pub name: String,
    /// This is empty unless it is a trigger.
    pub table: String,
    sql_mode: String,
    pub definition: String,
}

impl StoredProgram {
    pub(super) async fn create(
        &self,
        own: &mut dyn OwnConnection,
        definition: &str,
    ) -> Result<(), SqlError> {
        own.query(&format!("set sql_mode = {}", literal(&self.sql_mode))).await?;
        own.query(&without_definer(definition)).await.map(drop)
    }
}

/// The database's triggers in the order in which they fire, or else its routines.
pub(super) async fn programs(
    own: &mut dyn OwnConnection,
    triggers: bool,
) -> Result<Vec<StoredProgram>, SqlError> {
    let listing = match triggers {
        true => {
            "select 'trigger', trigger_name, event_object_table from information_schema.triggers where trigger_schema = database() order by action_order"
        }
        false => {
            "select routine_type, routine_name, '' from information_schema.routines where routine_schema = database()"
        }
    };
    let mut programs = Vec::new();
    for row in own.texts(listing).await? {
        let shown =
            own.texts(&format!("show create {} {}", row[0], quoted(&row[1]))).await?.concat();
        if let [name, sql_mode, definition, ..] = shown.as_slice() {
            programs.push(StoredProgram {
                name: name.clone(),
                table: row[2].clone(),
                sql_mode: sql_mode.clone(),
                definition: definition.clone(),
            });
        }
    }
    Ok(programs)
}

/// Only a superuser may create something in another user's name.
pub(super) fn without_definer(statement: &str) -> Cow<'_, str> {
    static DEFINER: LazyLock<Regex> = LazyLock::new(|| {
        let name = r"(?:`[^`]*`|'[^']*'|[\w.%]+)";
        Regex::new(&format!(r"(?i)^([^(']*?)\bDEFINER\s*=\s*{name}@{name}"))
            .expect("the pattern is fixed")
    });
    DEFINER.replace(statement, "$1")
}

/// A dump wraps each part of a trigger's definition in a comment that only MySQL reads.
pub(super) fn without_version_marks(statement: &str) -> Cow<'_, str> {
    static MARKS: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(
            r"(?is)^/\*!\d+ create\*/\s*(?:/\*!\d+ definer[^*]*\*/)?\s*/\*!\d+ (trigger .*)\*/\s*$",
        )
        .expect("the pattern is fixed")
    });
    MARKS.replace(statement, "create $1")
}

/// Fills the empty database `to`. `source` and `target` are connections in the two databases.
pub(super) async fn fill(
    source: &mut dyn OwnConnection,
    target: &mut dyn OwnConnection,
    from: &str,
    to: &str,
) -> Result<(), SqlError> {
    let (relations, routines) = (relations(source).await?, programs(source, false).await?);
    let names: Vec<_> =
        relations.iter().map(|row| &*row[0]).chain(routines.iter().map(|it| &*it.name)).collect();
    let moved = |definition: &str| {
        requalify(definition, from, to, |own| {
            names.iter().any(|name| name.eq_ignore_ascii_case(own))
        })
    };
    target.query("set foreign_key_checks = 0, sql_mode = 'NO_AUTO_VALUE_ON_ZERO'").await?;
    // Reading at this level locks no row of the source.
    target.query("set session transaction isolation level read committed").await?;
    let mut waiting = Vec::new();
    for row in &relations {
        let shown = source.texts(&format!("show create table {}", quoted(&row[0]))).await?.concat();
        waiting.push((
            row[1] == "VIEW",
            shown.get(1).map(|it| moved(&without_definer(it))).unwrap_or_default(),
        ));
    }
    let (views, bases): (Vec<_>, Vec<_>) = waiting.into_iter().partition(|(is_view, _)| *is_view);
    create_in_any_order(target, bases).await?;
    for table in tables::list(source).await? {
        let columns = table.columns.iter().filter(|it| !it.generated).map(|it| quoted(&it.name));
        let (name, columns) = (&table.quoted, columns.collect::<Vec<_>>().join(", "));
        target
            .query(&format!(
                "insert into {name} ({columns}) select {columns} from {}.{name}",
                quoted(from)
            ))
            .await?;
    }
    for program in routines.iter().chain(&programs(source, true).await?) {
        program.create(target, &moved(&program.definition)).await?;
    }
    create_in_any_order(target, views).await
}

/// Tries again what fails for as long as anything else succeeds, since one may need another.
async fn create_in_any_order(
    target: &mut dyn OwnConnection,
    mut waiting: Vec<(bool, String)>,
) -> Result<(), SqlError> {
    loop {
        let (count, mut failure) = (waiting.len(), None);
        for entry in std::mem::take(&mut waiting) {
            if let Err(error) = target.query(&entry.1).await {
                failure = Some(error);
                waiting.push(entry);
            }
        }
        match failure {
            Some(error) if waiting.len() == count => return Err(error),
            Some(_) => {}
            None => return Ok(()),
        }
    }
}

/// Makes `from.name` mean `to.name` if that `is_object`, so that nothing in a copy reaches the original.
pub(super) fn requalify(
    definition: &str,
    from: &str,
    to: &str,
    is_object: impl Fn(&str) -> bool,
) -> String {
    let (pieces, to) = (pieces(definition, Dialect::Mysql), quoted(to));
    let is = |piece: &str, name: &str| piece.trim_matches('`').eq_ignore_ascii_case(name);
    let piece = |(index, piece): (usize, &&'_ str)| {
        let mut rest = pieces[index + 1..].iter().filter(|it| !it.trim().is_empty());
        let qualifies = is(piece, from)
            && rest.next() == Some(&".")
            && rest.next().is_some_and(|it| is_object(it.trim_matches('`')));
        if qualifies { to.clone() } else { (*piece).to_owned() }
    };
    pieces.iter().enumerate().map(piece).collect()
}
