//! Works out which tables a statement depends on and which it changes. Where that is in doubt, the
//! answer is all of them.

use super::catalog::{Catalog, names_in};
use crate::recording::model::{Names, Reach, Reads, adds_index};
use crate::recording::request::Request;
use crate::recording::shapes::bare_name;
use crate::sql::{Command, Dialect, Kind, Value, words};
use std::collections::BTreeSet;
use std::sync::Arc;

/// These change no row and no definition.
const HARMLESS: [&str; 17] = [
    "show",
    "describe",
    "desc",
    "explain",
    "lock",
    "unlock",
    "vacuum",
    "analyze",
    "checkpoint",
    "declare",
    "fetch",
    "move",
    "close",
    "deallocate",
    "flush",
    "optimize",
    "reindex",
];

fn names(set: impl IntoIterator<Item = impl AsRef<str>>) -> Names {
    set.into_iter().map(|it| Arc::from(it.as_ref())).collect()
}

fn unknown() -> Reach {
    Reach { reads: Reads::Everything, alters: true, ..Reach::default() }
}

/// Whether `of` looks into the catalog for this statement. Most definitions need none, and each
/// would make it out of date.
pub(super) fn needs_catalog(request: &Request<'_>) -> bool {
    let form = &request.statement.form;
    match form.kind {
        Kind::Definition => {
            request.key.starts_with("truncate ") || request.key.starts_with("drop schema ")
        }
        _ => form.command.as_ref().is_none_or(|it| !it.needs_no_answer()),
    }
}

pub(super) fn of(request: &Request<'_>, catalog: &Catalog) -> Reach {
    let (form, key) = (&request.statement.form, &*request.key);
    let reading = |reads| Reach { reads, ..Reach::default() };
    let verb = key.split([' ', '(']).find(|it| !it.is_empty()).unwrap_or_default();
    match &form.command {
        _ if request.reads_cursor() => return reading(Reads::Nothing),
        // A deferred constraint may fail these.
        Some(Command::Commit { .. }) => return reading(Reads::Everything),
        _ if key.starts_with("set constraints ") => return reading(Reads::Everything),
        Some(command) if command.needs_no_answer() => return reading(Reads::Nothing),
        _ if form.kind == Kind::Definition && verb != "truncate" && !HARMLESS.contains(&verb) => {
            return definition(request, catalog);
        }
        _ => {}
    }
    let own = BTreeSet::from_iter(names_in(key));
    let all = catalog.closure(own.iter().cloned());
    let tables =
        BTreeSet::from_iter(all.iter().filter(|it| catalog.tables.contains_key(*it)).cloned());
    let calls = own.iter().any(|it| catalog.routines.contains(it))
        || all.iter().any(|it| catalog.routines.contains(it));
    let words = words(key);
    let changes_rows = |at: usize| match words[at] {
        "update" => {
            at == 0 || !["for", "key", "do"].contains(&words[at - 1]) || words[0] != "select"
        }
        verb => ["insert", "delete", "merge"].contains(&verb) && words.get(at + 1) != Some(&"("),
    };
    let inner = catalog.closure(all.iter().filter(|it| catalog.routines.contains(*it)).cloned());
    let calls_writer = ["insert", "update", "delete", "truncate", "merge", "create", "execute"]
        .iter()
        .any(|it| match *it {
            // Every routine's definition begins with this word.
            "create" => false,
            verb => inner.contains(verb),
        });
    let is_plain_write =
        matches!(form.kind, Kind::Insert | Kind::Update | Kind::Delete) && verb != "with";
    let is_harmless = HARMLESS.contains(&verb) && !(verb == "explain" && own.contains("analyze"));
    let writes =
        calls_writer || (!is_harmless && (is_plain_write || (0..words.len()).any(changes_rows)));
    match form.kind {
        _ if !catalog.is_known && (writes || verb == "truncate") => unknown(),
        _ if verb == "truncate" => truncate(request, catalog),
        _ if writes
            && !inner.contains("execute")
            && verb != "prepare"
            && form.kind != Kind::Call =>
        {
            let target = form.tables.first().map(|it| bare_name(it)).filter(|_| is_plain_write);
            let is_simple = !calls_writer
                && (form.dialect == Dialect::Postgres
                    || form.kind == Kind::Insert
                    || !words.contains(&"join"));
            write(request, catalog, target, tables, is_simple).unwrap_or_else(unknown)
        }
        _ if writes
            || !(is_harmless || matches!(form.kind, Kind::Query | Kind::Setting))
            || own.contains("into") =>
        {
            unknown()
        }
        _ if !catalog.is_known || own.contains("lastval") || own.contains("currval") => {
            reading(Reads::Everything)
        }
        _ if form.tables.is_empty()
            && tables.is_empty()
            && !calls
            && !is_about_schema(request, &own) =>
        {
            reading(Reads::Nothing)
        }
        // Nothing tells what is behind a name that is neither a table's, a view's nor the catalog's.
        _ => reading(Reads::Tables(names(tables))),
    }
}

fn is_about_schema(request: &Request<'_>, words: &BTreeSet<String>) -> bool {
    let is_mysql_listing = request.statement.form.dialect == Dialect::Mysql
        && request.key.starts_with("show ")
        && !words.contains("variables");
    let casts = request.statement.form.slots.iter().any(|it| {
        it.cast.as_ref().is_some_and(|cast| matches!(cast.base, crate::sql::types::Base::Named(_)))
    });
    is_mysql_listing
        || casts
        || words.iter().any(|it| {
            it.contains("regclass")
                || it.contains("regtype")
                || it.starts_with("pg_get_")
                || it.starts_with("has_")
        })
}

fn definition(request: &Request<'_>, catalog: &Catalog) -> Reach {
    let (key, mut reach) = (&*request.key, unknown());
    let makes_nothing_of_rows = key.starts_with("create ")
        && !key.contains("select ")
        && !key.starts_with("create unique ");
    if makes_nothing_of_rows
        || key.starts_with("drop ")
        || key.contains(" drop constraint ")
        || key.contains(" drop foreign key ")
    {
        reach.reads = Reads::Tables(Vec::new());
    }
    if key.starts_with("drop table ") || key.starts_with("drop temporary table ") {
        reach.empties = names(request.statement.tables().iter().map(|it| bare_name(it)));
    } else if key.starts_with("drop schema ") && key.contains(" public") {
        reach.empties = names(
            catalog
                .tables
                .iter()
                .filter(|(_, all)| all.iter().all(|it| it.starts_with("public.")))
                .map(|it| it.0),
        );
    }
    Reach { restarts: !reach.empties.is_empty(), adds_index: adds_index(key), ..reach }
}

fn truncate(request: &Request<'_>, catalog: &Catalog) -> Reach {
    let named = catalog.closure(names_in(&request.key));
    let mut tables =
        BTreeSet::from_iter(named.iter().filter(|it| catalog.tables.contains_key(*it)));
    while let Some((child, ..)) = catalog.foreign_keys.iter().find(|it| {
        request.key.ends_with(" cascade") && tables.contains(&it.1) && !tables.contains(&it.0)
    }) {
        tables.insert(child);
    }
    // Tables of one name in several schemas, or partitions of one table, are not emptied together.
    let is_whole = tables.iter().all(|it| catalog.tables[*it].len() <= 1)
        && named.len() == BTreeSet::from_iter(names_in(&request.key)).len();
    if tables.is_empty() || !is_whole {
        return unknown();
    }
    let restarts = request.key.contains(" restart identity")
        || request.statement.form.dialect == Dialect::Mysql;
    Reach { reads: Reads::Tables(Vec::new()), empties: names(tables), restarts, ..Reach::default() }
}

/// `named` are the tables that the statement leads to. It changes only `target` of them if it `is_simple`.
fn write(
    request: &Request<'_>,
    catalog: &Catalog,
    target: Option<String>,
    named: BTreeSet<String>,
    is_simple: bool,
) -> Option<Reach> {
    let kind = request.statement.kind();
    let only_adds = kind == Kind::Insert
        && is_simple
        && !request.key.contains(" update ")
        && !request.key.starts_with("replace ");
    let mut waiting = match &target {
        Some(target) if is_simple => Vec::from_iter(catalog.closure([target.clone()])),
        _ => Vec::from_iter(named.iter().cloned().chain(target.clone())),
    };
    let mut writes = BTreeSet::new();
    while let Some(name) = waiting.pop() {
        let fired = catalog.closure(catalog.fires.get(&name).into_iter().flatten().cloned());
        (!fired.contains("execute")).then_some(())?;
        if (catalog.tables.contains_key(&name) || !fired.is_empty()) && writes.insert(name.clone())
        {
            let acts = |key: &&(String, String, bool)| {
                key.1 == name && key.2 && !(only_adds && Some(&name) == target.as_ref())
            };
            waiting.extend(
                catalog.foreign_keys.iter().filter(acts).map(|it| it.0.clone()).chain(fired),
            );
        }
    }
    let mut reads = &named | &writes;
    for (child, parent, _) in &catalog.foreign_keys {
        reads.extend((writes.contains(child) && kind != Kind::Delete).then(|| parent.clone()));
        reads.extend((writes.contains(parent) && !only_adds).then(|| child.clone()));
    }
    let first = target.and_then(|it| writes.take(&it)).or_else(|| writes.pop_first())?;
    let reach = Reach { reads: Reads::Tables(names(reads)), ..Reach::default() };
    Some(
        match deletes_all(request)
            && catalog.tables.get(&first).is_some_and(|it| it.len() == 1)
            && catalog.closure([first.clone()]).len() == 1
        {
            true => Reach { empties: names([first]), writes: names(writes), ..reach },
            false => Reach { writes: names([first].into_iter().chain(writes)), ..reach },
        },
    )
}

fn deletes_all(request: &Request<'_>) -> bool {
    let Some(rest) = request.key.strip_prefix("delete from ") else { return false };
    match (rest.split_once(' '), &request.statement.values[..]) {
        (None, _) | (Some((_, "where $1" | "where true")), [] | [Value::Boolean(true)]) => true,
        // Prisma and Knex spell it so.
        (Some((_, "where $1 = $2" | "where ($1 = $2)")), [one, other]) => {
            one == other && !one.is_null()
        }
        _ => false,
    }
}
