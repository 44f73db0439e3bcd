//! Recognizes a known catalog query, and finds its rows.

use super::catalog::{Catalog, CatalogType};
use super::catalog_columns::{self, FieldGetter, TypeRow};
use super::driver_queries::{CatalogSource, DRIVER_QUERIES, LOGIN_QUERIES};
use super::known_statement::{ArgumentRole, Match, QueryTemplate};
use super::statement_words;
use crate::engine::Call;
use crate::sql::types::Base;
use crate::sql::{Column, SqlError, SqlState, SqlType, Value, placeholder_index};
use std::cmp::Reverse;
use std::sync::LazyLock;

static TEMPLATES: LazyLock<Vec<Vec<QueryTemplate>>> = LazyLock::new(|| {
    DRIVER_QUERIES.iter().chain(LOGIN_QUERIES).map(|(text, ..)| QueryTemplate::all(text)).collect()
});

pub(super) struct Lookup {
    pub is_housekeeping: bool,
    found: Match,
    answer: RowSource,
}

enum RowSource {
    Types(CatalogSource, Vec<FieldGetter>),

    Keywords,
}

impl Lookup {
    /// Recognizes a driver's catalog query, and gives a type to each argument that has a role in
    /// it.
    pub(super) fn recognize(
        words: &[&str],
        arguments: &mut [SqlType],
    ) -> Option<(Self, Vec<Column>)> {
        if !words.iter().any(|word| word.starts_with("pg_")) {
            return None;
        }
        let (lookup, columns) = DRIVER_QUERIES
            .iter()
            .chain(LOGIN_QUERIES)
            .zip(&*TEMPLATES)
            .find_map(|(known, templates)| {
                let found = templates.iter().find_map(|template| template.matches(words))?;
                let &(_, source, ours) = known;
                let list = match ours {
                    "" => words.get(found.list.clone())?.to_vec(),
                    _ => statement_words::split(ours),
                };
                let (answer, columns) = match source {
                    CatalogSource::Keywords => {
                        (RowSource::Keywords, vec![Column::new("string_agg", Base::Text.into())])
                    }
                    _ => {
                        let fields = catalog_columns::read(&list, source, !ours.is_empty())?;
                        let (columns, reads) = fields.into_iter().unzip();
                        (RowSource::Types(source, reads), columns)
                    }
                };
                Some((
                    Self { is_housekeeping: !LOGIN_QUERIES.contains(known), found, answer },
                    columns,
                ))
            })?;
        let is_spelled = |index| {
            let mut casts = words.windows(3).filter(|three| three[1..] == ["::", "regtype"]);
            casts.any(|cast| placeholder_index(cast[0]) == Some(index))
        };
        for &(index, role) in &lookup.found.roles {
            if let Some(argument) = arguments.get_mut(index).filter(|given| given.is_unknown()) {
                *argument = match (role, &lookup.answer) {
                    (ArgumentRole::Oid, _) if !is_spelled(index) => Base::Oid.into(),
                    (ArgumentRole::Name | ArgumentRole::Schema, RowSource::Types(..)) => {
                        Base::Name.into()
                    }
                    (ArgumentRole::OnPath, _) => Base::Bool.into(),
                    _ => Base::Text.into(),
                };
            }
        }
        Some((lookup, columns))
    }

    /// What PostgreSQL says to a cast of an unknown name to `regtype`.
    pub(super) fn refusal(&self, call: &Call<'_>) -> Option<SqlError> {
        let keys = LookupKeys { roles: &self.found.roles, values: &call.statement.values };
        let spelling = keys.texts(ArgumentRole::Oid).find(|text| text.parse::<u32>().is_err())?;
        let is_table = call.schema.table(spelling).is_some();
        Catalog::of(call.schema).cast(spelling).err().filter(|_| !is_table)
    }

    /// Returns `None` if the answer for these values is not known after all.
    pub(super) fn rows(&self, call: &Call<'_>) -> Result<Option<Vec<Vec<Value>>>, SqlError> {
        let values = &call.statement.values;
        if !self.found.holds_for(values) {
            return Ok(None);
        }
        let keys = LookupKeys { roles: &self.found.roles, values };
        Ok(match &self.answer {
            RowSource::Keywords => {
                let left_out: Vec<_> = keys.elements(ArgumentRole::Names).collect();
                let all = include_str!("keywords.txt").split_whitespace();
                let kept: Vec<_> = all.filter(|word| !left_out.contains(word)).collect();
                Some(vec![vec![Some(kept.join(",")).filter(|text| !text.is_empty()).into()]])
            }
            RowSource::Types(source, reads) => {
                // A table is a type too, but one whose columns no look-up here describes.
                if keys.names().any(|name| call.schema.table(name).is_some()) {
                    return Ok(None);
                }
                let catalog = Catalog::of(call.schema);
                let rows = follow(*source, keys.types(&catalog)?, &catalog).into_iter();
                Some(
                    rows.map(|row| reads.iter().map(|read| read(row, &catalog)).collect())
                        .collect(),
                )
            }
        })
    }
}

/// The arguments that say what is looked for.
#[derive(Clone, Copy)]
struct LookupKeys<'a> {
    roles: &'a [(usize, ArgumentRole)],
    values: &'a [Value],
}

impl<'a> LookupKeys<'a> {
    fn values(self, role: ArgumentRole) -> impl Iterator<Item = &'a Value> {
        let of_role = self.roles.iter().filter(move |(_, other)| *other == role);
        of_role.filter_map(|(index, _)| self.values.get(*index))
    }

    fn texts(self, role: ArgumentRole) -> impl Iterator<Item = &'a str> {
        self.values(role).filter_map(Value::as_str)
    }

    /// The elements of the array arguments in this role. They are numbers or names, and hold no
    /// commas.
    fn elements(self, role: ArgumentRole) -> impl Iterator<Item = &'a str> {
        let all = self.texts(role).flat_map(|array| array.split(['{', ',', '}']));
        all.map(|element| element.trim_matches('"')).filter(|element| !element.is_empty())
    }

    fn names(self) -> impl Iterator<Item = &'a str> {
        let single = [ArgumentRole::Name, ArgumentRole::Spelling, ArgumentRole::Oid].into_iter();
        single.flat_map(move |role| self.texts(role)).chain(self.elements(ArgumentRole::Names))
    }

    /// A name that nothing has finds no row: drivers probe for extensions that way. But a driver
    /// only asks for an OID that it was given, so there a miss is an error.
    fn types(self, catalog: &'a Catalog) -> Result<Vec<TypeRow<'a>>, SqlError> {
        let by_oid = |oid: i64| {
            u32::try_from(oid).ok().and_then(|oid| catalog.by_oid(oid)).ok_or_else(|| {
                SqlError::new(SqlState::UNDEFINED_OBJECT, format!("no type has the OID {oid}"))
                    .hint("Declare the type in schema.sql.")
            })
        };
        let by_either = |value: &Value| match (value.as_i64(), value.as_str()) {
            (Some(oid), _) => by_oid(oid).map(Some),
            (None, spelling) => Ok(spelling.and_then(|spelling| catalog.by_spelling(spelling))),
        };
        let mut rows = Vec::new();
        let mut add = |found: Option<&'a CatalogType>, text| {
            rows.extend(found.map(|of| TypeRow { of, depth: 0, text }));
        };
        for value in self.values(ArgumentRole::Oid).chain(self.values(ArgumentRole::Spelling)) {
            add(by_either(value)?, None);
        }
        for oid in self.elements(ArgumentRole::Oids).filter_map(|oid| oid.parse().ok()) {
            add(Some(by_oid(oid)?), None);
        }
        for pair in self.values(ArgumentRole::Pairs).collect::<Vec<_>>().as_chunks::<2>().0 {
            add(by_either(pair[1])?, pair[0].as_str());
        }
        for name in self.elements(ArgumentRole::Names) {
            add(name.rsplit('.').next().and_then(|name| catalog.by_name(name)), None);
        }
        for name in self.texts(ArgumentRole::Name) {
            add(catalog.by_name(name), None);
        }
        // The schema's types are in whichever schema they are looked for, but PostgreSQL's own.
        let on_path = self.values(ArgumentRole::OnPath).any(|flag| *flag == Value::Boolean(true));
        if let Some(schema) = self.texts(ArgumentRole::Schema).next().filter(|_| !on_path) {
            rows.retain(|row| (row.of.schema == "pg_catalog") == (schema == "pg_catalog"));
        }
        rows.sort_by_key(|row| row.of.oid);
        rows.dedup_by_key(|row| row.of.oid);
        Ok(rows)
    }
}

/// Turns the types that a statement names into the rows that it asks for.
fn follow<'a>(
    source: CatalogSource,
    named: Vec<TypeRow<'a>>,
    catalog: &'a Catalog,
) -> Vec<TypeRow<'a>> {
    let step = |rows: &[TypeRow<'a>], to: fn(&CatalogType) -> Option<u32>| -> Vec<TypeRow<'a>> {
        let next = |row: &TypeRow<'a>| {
            Some(TypeRow { of: catalog.by_oid(to(row.of)?)?, depth: row.depth + 1, text: None })
        };
        rows.iter().filter_map(next).collect()
    };
    let all = catalog.types.iter().map(|of| TypeRow { of, depth: 0, text: None });
    match source {
        CatalogSource::Elements => step(&named, |array| array.element),
        CatalogSource::Arrays => step(&named, |element| element.array),
        CatalogSource::Scalars => all.filter(|row| row.of.array.is_some()).collect(),
        CatalogSource::OwnArrays => {
            all.filter(|row| row.of.element.is_some() && row.of.schema != "pg_catalog").collect()
        }
        CatalogSource::Labels => {
            let labels = |row: TypeRow<'a>| {
                row.of.labels.iter().map(move |label| TypeRow { text: Some(label), ..row })
            };
            named.into_iter().flat_map(labels).collect()
        }
        CatalogSource::WithParts => {
            // The deepest case is an array of ranges.
            let parts = step(&named, |whole| whole.element.or(whole.bounds()));
            [step(&parts, CatalogType::bounds), parts, named].concat()
        }
        CatalogSource::Derived => {
            let mut rows = [step(&named, |array| array.element), named].concat();
            rows.retain(|row| row.of.kind() != 'b' || row.of.element.is_some());
            rows.sort_by_key(|row| row.of.oid);
            rows.dedup_by_key(|row| row.of.oid);
            rows.sort_by_key(|row| (Reverse(row.depth), &row.of.name));
            rows
        }
        CatalogSource::BaseAndEnums => {
            all.filter(|row| matches!(row.of.kind(), 'b' | 'e')).collect()
        }
        CatalogSource::InOrder => {
            let has_values = |of: &CatalogType| {
                of.kind() != 'p' || matches!(&*of.name, "record" | "void" | "unknown")
            };
            let mut rows = Vec::from_iter(all.filter(|row| {
                has_values(row.of.element.and_then(|oid| catalog.by_oid(oid)).unwrap_or(row.of))
            }));
            rows.sort_by_key(|row| {
                (row.of.element.is_some(), row.of.kind() == 'm', row.of.kind() == 'r')
            });
            rows
        }
        CatalogSource::Nothing => Vec::new(),
        CatalogSource::Types | CatalogSource::Keywords => named,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_known_statement_lists_fields_that_exist() {
        for &(text, source, ours) in DRIVER_QUERIES.iter().chain(LOGIN_QUERIES) {
            assert_eq!(ours.is_empty(), text.starts_with("select * "), "{text}");
            if !ours.is_empty() && source != CatalogSource::Keywords {
                assert!(
                    catalog_columns::read(&statement_words::split(ours), source, true).is_some(),
                    "{ours}"
                );
            }
        }
    }
}
