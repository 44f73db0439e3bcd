//! Recognizes a known catalog query, and finds its rows.

use super::catalog::{Catalog, Type};
use super::fields::{self, Read, Row};
use super::known::{KNOWN, Source};
use super::template::{Match, Role, Template};
use super::{settings, words};
use crate::engine::Call;
use crate::sql::types::Base;
use crate::sql::{Column, SqlError, SqlType, Value};
use std::cmp::Reverse;
use std::sync::LazyLock;

static TEMPLATES: LazyLock<Vec<Vec<Template>>> =
    LazyLock::new(|| KNOWN.iter().map(|(text, ..)| Template::all(text)).collect());

pub(super) struct Lookup {
    found: Match,
    answer: Answer,
}

enum Answer {
    Types(Source, Vec<Read>),
    Settings(Vec<settings::Field>),
    Keywords,
}

impl Lookup {
    /// Also gives a type to each of `arguments` that has a role.
    pub(super) fn recognize(
        words: &[&str],
        arguments: &mut [SqlType],
    ) -> Option<(Self, Vec<Column>)> {
        if !words.iter().any(|word| word.starts_with("pg_")) {
            return None;
        }
        let (lookup, columns) = KNOWN.iter().zip(&*TEMPLATES).find_map(|(known, templates)| {
            let found = templates.iter().find_map(|template| template.matches(words))?;
            let &(_, source, ours) = known;
            let list = match ours {
                "" => words.get(found.list.clone())?.to_vec(),
                _ => words::split(ours),
            };
            let (answer, columns) = match source {
                Source::Keywords => {
                    (Answer::Keywords, vec![Column::new("string_agg", Base::Text.into())])
                }
                Source::Settings => {
                    let (columns, fields) = settings::fields(&list)?.into_iter().unzip();
                    (Answer::Settings(fields), columns)
                }
                _ => {
                    let fields = fields::read(&list, source, !ours.is_empty())?;
                    let (columns, reads) = fields.into_iter().unzip();
                    (Answer::Types(source, reads), columns)
                }
            };
            Some((Self { found, answer }, columns))
        })?;
        let is_spelled = |index| {
            let mut casts = words.windows(3).filter(|three| three[1..] == ["::", "regtype"]);
            casts.any(|cast| words::argument(cast[0]) == Some(index))
        };
        for &(index, role) in &lookup.found.roles {
            if let Some(argument) = arguments.get_mut(index).filter(|given| given.is_unknown()) {
                *argument = match (role, &lookup.answer) {
                    (Role::Oid, _) if !is_spelled(index) => Base::Oid.into(),
                    (Role::Name | Role::Schema, Answer::Types(..)) => Base::Name.into(),
                    (Role::OnPath, _) => Base::Bool.into(),
                    _ => Base::Text.into(),
                };
            }
        }
        Some((lookup, columns))
    }

    /// What PostgreSQL says to a cast of an unknown name to `regtype`.
    pub(super) fn refusal(&self, call: &Call<'_>) -> Option<SqlError> {
        let keys = Keys { roles: &self.found.roles, values: &call.statement.values };
        let spelling = keys.texts(Role::Oid).find(|text| text.parse::<u32>().is_err())?;
        let is_table = call.schema.table(spelling).is_some();
        Catalog::of(call.schema).cast(spelling).err().filter(|_| !is_table)
    }

    /// None if the answer is not known after all, for these values.
    pub(super) fn rows(&self, call: &Call<'_>) -> Result<Option<Vec<Vec<Value>>>, SqlError> {
        let values = &call.statement.values;
        if !self.found.holds_for(values) {
            return Ok(None);
        }
        let keys = Keys { roles: &self.found.roles, values };
        Ok(match &self.answer {
            Answer::Keywords => {
                let left_out: Vec<_> = keys.elements(Role::Names).collect();
                let all = include_str!("keywords.txt").split_whitespace();
                let kept: Vec<_> = all.filter(|word| !left_out.contains(word)).collect();
                Some(vec![vec![Some(kept.join(",")).filter(|text| !text.is_empty()).into()]])
            }
            Answer::Settings(fields) => {
                settings::rows(&call.connection.settings, keys.texts(Role::Name), fields)
            }
            Answer::Types(source, reads) => {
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
struct Keys<'a> {
    roles: &'a [(usize, Role)],
    values: &'a [Value],
}

impl<'a> Keys<'a> {
    fn values(self, role: Role) -> impl Iterator<Item = &'a Value> {
        let of_role = self.roles.iter().filter(move |(_, other)| *other == role);
        of_role.filter_map(|(index, _)| self.values.get(*index))
    }

    fn texts(self, role: Role) -> impl Iterator<Item = &'a str> {
        self.values(role).filter_map(Value::as_str)
    }

    /// Of arrays of numbers or names, which hold no commas.
    fn elements(self, role: Role) -> impl Iterator<Item = &'a str> {
        let all = self.texts(role).flat_map(|array| array.split(['{', ',', '}']));
        all.map(|element| element.trim_matches('"')).filter(|element| !element.is_empty())
    }

    fn names(self) -> impl Iterator<Item = &'a str> {
        let single = [Role::Name, Role::Spelling, Role::Oid].into_iter();
        single.flat_map(move |role| self.texts(role)).chain(self.elements(Role::Names))
    }

    /// A name that nothing has finds no row: drivers probe for extensions that way. But a driver
    /// only asks for an OID that it was given, so there a miss is an error.
    fn types(self, catalog: &'a Catalog) -> Result<Vec<Row<'a>>, SqlError> {
        let by_oid = |oid: i64| {
            u32::try_from(oid).ok().and_then(|oid| catalog.by_oid(oid)).ok_or_else(|| {
                SqlError::new("42704", format!("no type has the OID {oid}"))
                    .hint("Declare the type in schema.sql.")
            })
        };
        let by_either = |value: &Value| match (value.as_i64(), value.as_str()) {
            (Some(oid), _) => by_oid(oid).map(Some),
            (None, spelling) => Ok(spelling.and_then(|spelling| catalog.by_spelling(spelling))),
        };
        let mut rows = Vec::new();
        let mut add = |found: Option<&'a Type>, text| {
            rows.extend(found.map(|of| Row { of, depth: 0, text }));
        };
        for value in self.values(Role::Oid).chain(self.values(Role::Spelling)) {
            add(by_either(value)?, None);
        }
        for oid in self.elements(Role::Oids).filter_map(|oid| oid.parse().ok()) {
            add(Some(by_oid(oid)?), None);
        }
        for pair in self.values(Role::Pairs).collect::<Vec<_>>().as_chunks::<2>().0 {
            add(by_either(pair[1])?, pair[0].as_str());
        }
        for name in self.elements(Role::Names) {
            add(name.rsplit('.').next().and_then(|name| catalog.by_name(name)), None);
        }
        for name in self.texts(Role::Name) {
            add(catalog.by_name(name), None);
        }
        // The schema's types are in whichever schema they are looked for, but PostgreSQL's own.
        let on_path = self.values(Role::OnPath).any(|flag| *flag == Value::Boolean(true));
        if let Some(schema) = self.texts(Role::Schema).next().filter(|_| !on_path) {
            rows.retain(|row| (row.of.schema == "pg_catalog") == (schema == "pg_catalog"));
        }
        rows.sort_by_key(|row| row.of.oid);
        rows.dedup_by_key(|row| row.of.oid);
        Ok(rows)
    }
}

/// From the types that a statement names to the rows that it wants.
fn follow<'a>(source: Source, named: Vec<Row<'a>>, catalog: &'a Catalog) -> Vec<Row<'a>> {
    let step = |rows: &[Row<'a>], to: fn(&Type) -> Option<u32>| -> Vec<Row<'a>> {
        let next = |row: &Row<'a>| {
            Some(Row { of: catalog.by_oid(to(row.of)?)?, depth: row.depth + 1, text: None })
        };
        rows.iter().filter_map(next).collect()
    };
    let all = catalog.types.iter().map(|of| Row { of, depth: 0, text: None });
    match source {
        Source::Elements => step(&named, |array| array.element),
        Source::Arrays => step(&named, |element| element.array),
        Source::Scalars => all.filter(|row| row.of.array.is_some()).collect(),
        Source::OwnArrays => {
            all.filter(|row| row.of.element.is_some() && row.of.schema != "pg_catalog").collect()
        }
        Source::Labels => {
            let labels = |row: Row<'a>| {
                row.of.labels.iter().map(move |label| Row { text: Some(label), ..row })
            };
            named.into_iter().flat_map(labels).collect()
        }
        Source::WithParts => {
            // At its deepest, an array of ranges.
            let parts = step(&named, |whole| whole.element.or(whole.bounds()));
            [step(&parts, Type::bounds), parts, named].concat()
        }
        Source::Derived => {
            let mut rows = [step(&named, |array| array.element), named].concat();
            rows.retain(|row| row.of.kind() != 'b' || row.of.element.is_some());
            rows.sort_by_key(|row| row.of.oid);
            rows.dedup_by_key(|row| row.of.oid);
            rows.sort_by_key(|row| (Reverse(row.depth), &row.of.name));
            rows
        }
        Source::Types | Source::Settings | Source::Keywords => named,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_known_statement_lists_fields_that_exist() {
        for &(text, source, ours) in KNOWN {
            assert_eq!(ours.is_empty(), text.starts_with("select * "), "{text}");
            if !ours.is_empty() && source != Source::Keywords {
                assert!(fields::read(&words::split(ours), source, true).is_some(), "{ours}");
            }
        }
    }
}
