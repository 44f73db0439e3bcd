//! The columns that a look-up can have.

use super::catalog::{Catalog, CatalogType};
use super::driver_queries::CatalogSource;
use super::statement_words;
use crate::sql::{Column, SqlType, Value};

/// What a look-up found.
#[derive(Clone, Copy)]
pub(super) struct TypeRow<'a> {
    pub of: &'a CatalogType,
    /// How far down in the types that were asked for it is.
    pub depth: i32,
    /// An enum's label, or the label that the statement gave this row.
    pub text: Option<&'a str>,
}

pub(super) type FieldGetter = fn(TypeRow<'_>, &Catalog) -> Value;

/// Columns of the catalog, by name and type, which any statement may list.
const COLUMNS: &[(&str, &str, FieldGetter)] = &[
    ("oid", "oid", |row, _| row.of.oid.into()),
    ("typname", "name", |row, _| row.of.name.as_str().into()),
    ("nspname", "name", |row, _| row.of.schema.into()),
    ("typtype", "\"char\"", |row, _| row.of.kind().to_string().into()),
    ("typcategory", "\"char\"", |row, _| row.of.category.to_string().into()),
    ("typdelim", "\"char\"", |row, _| row.of.delimiter().to_string().into()),
    ("typlen", "int2", |row, _| row.of.length.into()),
    ("typelem", "oid", |row, _| row.of.element.unwrap_or(0).into()),
    ("typarray", "oid", |row, _| row.of.array.unwrap_or(0).into()),
    ("typbasetype", "oid", |_, _| 0.into()),
    ("typrelid", "oid", |_, _| 0.into()),
    ("rngsubtype", "oid", |row, _| row.of.subtype().into()),
];

/// What the expressions in the statements of `known.rs` come to.
const DERIVED: &[(&str, &str, FieldGetter)] = &[
    ("spelling", "text", |row, _| row.of.spelling.as_str().into()),
    ("visible", "bool", |_, _| true.into()),
    ("is_array", "bool", |row, _| row.of.element.is_some().into()),
    ("labels", "name[]", |row, _| array_of(&row.of.labels).into()),
    ("element_or_none", "oid", |row, _| row.of.element.into()),
    ("element_delimiter", "\"char\"", |row, _| {
        row.of.element.map(|_| row.of.delimiter().to_string()).into()
    }),
    ("element_spelling", "text", |row, all| spelling(all, row.of.element).unwrap_or("-").into()),
    ("subtype_or_zero", "oid", |row, _| row.of.subtype().unwrap_or(0).into()),
    ("range_or_zero", "oid", |row, _| row.of.range().unwrap_or(0).into()),
    ("bounds", "oid", |row, _| row.of.bounds().into()),
    ("bounds_spelling", "text", |row, all| spelling(all, row.of.bounds()).into()),
    ("range_name", "name", |row, all| all.range_over(row.of.oid).map(|range| &*range.name).into()),
    ("range_over", "oid", |row, all| all.range_over(row.of.oid).map(|range| range.oid).into()),
    ("range_array", "oid", |row, all| {
        all.range_over(row.of.oid).and_then(|range| range.array).into()
    }),
    ("kind_or_array", "\"char\"", |row, _| {
        row.of.element.map_or(row.of.kind(), |_| 'a').to_string().into()
    }),
    ("part", "oid", |row, _| row.of.element.or(row.of.range()).or(row.of.subtype()).into()),
    ("never", "bool", |_, _| false.into()),
    ("depth", "int4", |row, _| row.depth.into()),
    ("given", "text", |row, _| row.text.into()),
    ("none", "text", |_, _| Value::Null),
    ("empty", "text[]", |_, _| "{}".into()),
];

const LABEL: &[(&str, &str, FieldGetter)] = &[("enumlabel", "name", |row, _| row.text.into())];

/// The columns of a select list, and how each is read. `ours` is a list from `known.rs`.
pub(super) fn read(
    list: &[&str],
    source: CatalogSource,
    ours: bool,
) -> Option<Vec<(Column, FieldGetter)>> {
    statement_words::items(list).map(|item| field(item, source, ours)).collect()
}

fn field(item: &[&str], source: CatalogSource, ours: bool) -> Option<(Column, FieldGetter)> {
    let item = match item {
        // Any other table's `oid` is another number.
        ["t" | "pg_type", ".", rest @ ..] => rest,
        [_, ".", rest @ ..] if rest.first() != Some(&"oid") => rest,
        _ => item,
    };
    let ((name, sql_type, read), label, rest) = match item {
        ["oid", "::", "regtype", "::", "text", rest @ ..] => {
            (find(DERIVED, "spelling")?, "oid", rest)
        }
        [name @ "pg_type_is_visible", "(", "t", ".", "oid", ")", rest @ ..] => {
            (find(DERIVED, "visible")?, *name, rest)
        }
        [name, rest @ ..] if source == CatalogSource::Labels => (find(LABEL, name)?, *name, rest),
        [name, rest @ ..] => {
            let derived = || find(DERIVED, name).filter(|_| ours);
            (find(COLUMNS, name).or_else(derived)?, *name, rest)
        }
        [] => return None,
    };
    let (sql_type, rest) = match rest {
        ["::", element, "[", "]", rest @ ..] if ours => (format!("{element}[]"), rest),
        ["::", to, rest @ ..] if name == "none" || keeps_value(sql_type, to) => {
            (to.to_string(), rest)
        }
        _ => (sql_type.to_owned(), rest),
    };
    Some((
        Column::new(statement_words::label(rest, label)?, sql_type.parse::<SqlType>().ok()?),
        read,
    ))
}

fn find<'a>(
    among: &[(&'a str, &'a str, FieldGetter)],
    name: &str,
) -> Option<(&'a str, &'a str, FieldGetter)> {
    among.iter().find(|(known, ..)| *known == name).copied()
}

fn keeps_value(from: &str, to: &str) -> bool {
    match from {
        "oid" => matches!(to, "oid" | "int" | "integer" | "int4" | "int8" | "bigint"),
        _ => matches!((from, to), ("name" | "\"char\"", "text" | "varchar")),
    }
}

fn spelling(catalog: &Catalog, oid: Option<u32>) -> Option<&str> {
    Some(&catalog.by_oid(oid?)?.spelling)
}

/// An array in PostgreSQL's output form.
pub(super) fn array_of(elements: &[impl AsRef<str>]) -> String {
    let element = |text: &str| {
        let special = |c: char| c.is_ascii_whitespace() || "{},\"\\".contains(c);
        if text.is_empty() || text.eq_ignore_ascii_case("null") || text.contains(special) {
            format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
        } else {
            text.to_owned()
        }
    };
    let elements: Vec<_> = elements.iter().map(|text| element(text.as_ref())).collect();
    format!("{{{}}}", elements.join(","))
}
