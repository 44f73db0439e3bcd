//! Makes the recorded shape of a statement from what the real database says of it.

use super::catalog::{Catalog, names_in};
use crate::recording::model::{Reach, RecordedShape};
use crate::recording::placeholders::Id;
use crate::recording::request::{Request, canonical};
use crate::recording::shapes::{bare_name, is_number};
use crate::recording::writer;
use crate::sql::types::{Base, NamedType};
use crate::sql::{Column, Dialect, Origin, Shape, SqlType, pieces, words};
use jiff::tz::TimeZone;
use std::sync::Arc;

/// What is known of a statement's types.
#[derive(Clone, Copy)]
pub(super) struct Types<'a> {
    /// The shape that the driver was told. It has one argument for each of the statement's.
    pub told: &'a Shape,
    /// What the real database says, with the arguments folded.
    pub probed: Option<&'a Shape>,
}

/// A custom type gets an OID that follows from its name, since its real one changes each time that
/// it is made.
pub(super) fn with_stable_oid(sql_type: &SqlType) -> SqlType {
    match &sql_type.base {
        Base::Named(named) if sql_type.mysql.is_none() => SqlType {
            base: Base::Named(Arc::new(NamedType::new(&named.name, named.labels.clone()))),
            ..sql_type.clone()
        },
        _ => sql_type.clone(),
    }
}

/// The shape without its columns and its name.
pub(super) fn draft(
    request: &Request<'_>,
    types: Types<'_>,
    reach: Reach,
    catalog: &Catalog,
) -> RecordedShape {
    let statement = request.statement;
    let (mut shape, words) = (
        RecordedShape {
            key: request.key.clone(),
            reach: Arc::new(reach),
            ..RecordedShape::default()
        },
        words(&request.key),
    );
    let tables = Vec::from_iter(std::collections::BTreeSet::from_iter(
        names_in(&request.key).filter(|it| catalog.tables.contains_key(it)),
    ));
    for at in 0..request.members.len() {
        let Some((index, slot)) = request.slot(at) else { continue };
        let spelled =
            if let Origin::Literal(spelled) = &slot.origin { Some(spelled) } else { None };
        let own = slot.cast.as_ref().or(spelled).filter(|_| slot.stands_alone());
        let sources = match statement.form.dialect {
            Dialect::Postgres => [
                own,
                types.probed.and_then(|it| it.arguments.get(at)),
                slot.cast.as_ref(),
                types.told.arguments.get(index),
                spelled,
            ],
            Dialect::Mysql => [own, None, None, None, None],
        };
        let takes_all = |sql_type: &&SqlType| {
            request.members[at].iter().all(|&it| {
                canonical(&mut statement.values[it].clone(), sql_type, &TimeZone::UTC).is_ok()
            })
        };
        let found = sources.into_iter().flatten().find(|it| !it.is_unknown());
        let sql_type = found
            .filter(|it| spelled.is_none() || takes_all(it))
            .map(with_stable_oid)
            .unwrap_or_default();
        let is_string = spelled.is_some_and(SqlType::is_unknown)
            && slot.cast.is_none()
            && !statement.values[index].is_null();
        shape
            .quoted
            .extend((is_string && slot.stands_alone() && is_number(&sql_type)).then_some(at));
        shape.arguments.push(sql_type);
        shape.casts.push(slot.cast.as_ref().map(with_stable_oid).unwrap_or_default());
        let column = slot.column.as_deref().map(str::to_lowercase).unwrap_or_default();
        let target = statement
            .tables()
            .first()
            .map(|it| bare_name(it))
            .filter(|_| slot.usage == crate::sql::Usage::Assigned);
        let owner = target.or_else(|| qualifier(&words, at, &column, catalog));
        let owners = owner
            .as_ref()
            .map_or(&tables[..], std::slice::from_ref)
            .iter()
            .map(|it| (it.clone(), column.clone()));
        let owners = Vec::from_iter(owners.filter(|it| catalog.columns.contains_key(it)));
        let mut keys = Vec::from_iter(owners.iter().map(|it| catalog.key_table(it.clone())));
        keys.dedup();
        shape.keys.push(if keys.len() > 1 { Some("*".into()) } else { keys.pop().flatten() });
        shape.fixed.extend(owners.iter().any(|it| catalog.columns[it].has_labels).then_some(at));
    }
    if statement.form.dialect == Dialect::Mysql {
        shape.sql = Some(for_mysql(request)).filter(|it| **it != *shape.key);
    }
    shape
}

/// Gives a shape its columns, and a name that follows from all that it says.
pub(super) fn finish(
    mut shape: RecordedShape,
    columns: &[Column],
    table: Option<&String>,
) -> Arc<RecordedShape> {
    let column = |it: &Column| Column {
        sql_type: with_stable_oid(&it.sql_type),
        definition: None,
        ..it.clone()
    };
    shape.columns = columns.iter().map(column).collect();
    let plain = |text: &str| {
        String::from_iter(text.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_').take(40))
    };
    let verb = shape.key.split([' ', '(']).find(|it| !it.is_empty()).unwrap_or_default();
    let parts = [
        plain(verb),
        plain(&table.map(|it| bare_name(it)).unwrap_or_default()),
        Id::of([writer::shape(&shape)]).to_string()[..8].to_owned(),
    ];
    shape.name = Vec::from_iter(parts.into_iter().filter(|it| !it.is_empty())).join("-").into();
    Arc::new(shape)
}

/// The table that is named before the column which is nearest to an argument's placeholder.
fn qualifier(words: &[&str], at: usize, column: &str, catalog: &Catalog) -> Option<String> {
    let placeholder = format!("${}", at + 1);
    let place = words.iter().position(|it| *it == placeholder)?;
    let is_column = |it: &usize| bare_name(words[*it]) == column;
    let found = (0..place)
        .rev()
        .take(8)
        .find(is_column)
        .or_else(|| (place..words.len()).take(8).find(is_column))?;
    let alias = *words.get(found.checked_sub(2)?).filter(|_| words[found - 1] == ".")?;
    let is_table = |word: &&str| catalog.tables.contains_key(&bare_name(word));
    let declared = |it: &usize| words[*it] == alias && words.get(*it + 1) != Some(&".");
    let table_before =
        |it: usize| words[..it].iter().rev().find(|word| **word != "as").copied().filter(is_table);
    // Subqueries may use one alias each for another table.
    let mut declarations = (0..found).rev().chain(found..words.len()).filter(declared);
    declarations.find_map(table_before).or(Some(alias).filter(is_table)).map(bare_name)
}

/// The key with what MySQL would miss in it: its own quotes, and the case of table names.
fn for_mysql(request: &Request<'_>) -> String {
    let form = &request.statement.form;
    let sent: Vec<&str> = pieces(request.statement.sql(), form.dialect);
    let (mut text, mut next) = (String::new(), 0);
    for piece in pieces(&request.key, Dialect::Postgres) {
        let name = piece.strip_prefix('"').and_then(|name| name.strip_suffix('"'));
        let is_same =
            |own: &&str| own.trim_matches('`').eq_ignore_ascii_case(name.unwrap_or(piece));
        let is_word = name.is_some() || piece.starts_with(|c: char| c.is_alphabetic() || c == '_');
        let found = is_word.then(|| sent[next..].iter().position(is_same)).flatten();
        let own = found.map(|skipped| {
            next += skipped + 1;
            sent[next - 1]
        });
        let is_table = || {
            form.tables
                .iter()
                .any(|table| table.split('.').any(|part| part.eq_ignore_ascii_case(piece)))
        };
        match (name, own) {
            (Some(name), _) => {
                text += &format!("`{}`", name.replace("\"\"", "\"").replace('`', "``"))
            }
            (None, Some(own)) if own.starts_with('`') || is_table() => text += own,
            _ => text += piece,
        }
    }
    text
}
