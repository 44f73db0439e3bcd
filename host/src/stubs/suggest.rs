//! Writes the stub that an unmatched statement lacks.

use super::yaml_writer;
use crate::sql::types::Base;
use crate::sql::{Column, Kind, Origin, Schema, Shape, SqlType, Statement};

/// A stub, ready to paste under `stubs:`, that would answer the statement.
pub(crate) fn suggest(statement: &Statement, shape: &Shape, schema: &Schema) -> String {
    let form = &statement.form;
    let mut lines = vec![format!("  - sql: {}", yaml_writer::line(&form.key))];
    let mut guessed = false;
    let mut or_text = |known: Option<&SqlType>| {
        guessed |= known.is_none();
        known.cloned().unwrap_or_else(|| Base::Text.into())
    };
    let mut arguments = Vec::new();
    for (index, (slot, value)) in form.slots.iter().zip(&statement.values).enumerate() {
        if slot.folded == arguments.len() {
            let spelled = match &slot.origin {
                Origin::Literal(sql_type) => sql_type.clone(),
                Origin::Parameter(_) if value.is_null() => SqlType::default(),
                Origin::Parameter(_) => SqlType::of(value.cell()),
            };
            let sources = [shape.arguments.get(index), slot.cast.as_ref(), Some(&spelled)];
            arguments
                .push(or_text(sources.into_iter().flatten().find(|found| !found.is_unknown())));
        }
    }
    if !arguments.is_empty() {
        lines.push(format!("    arguments: {}", yaml_writer::types(&arguments)));
    }
    let mut columns = shape.columns.to_vec();
    if columns.is_empty() && form.returns_rows {
        let named = form.labels.iter().map(|label| if label == "*" { "column" } else { label });
        columns = named.map(|label| Column::new(label, SqlType::default())).collect();
        if columns.is_empty() {
            columns.push(Column::new("column", SqlType::default()));
        }
    }
    for column in &mut columns {
        column.sql_type = or_text(Some(&column.sql_type).filter(|found| !found.is_unknown()));
        column.nullable = true;
    }
    if !columns.is_empty() {
        lines.push(format!("    columns: {}", yaml_writer::columns(&columns)));
    }
    if let Some(last) = lines.last_mut().filter(|_| guessed) {
        last.push_str("   # `text` is a guess");
    }
    // An application that casts an enum to text still expects one of its labels.
    let enum_of = |at: usize| {
        let name = form.selected.get(at).filter(|_| form.selected.len() == columns.len())?;
        let all = form.tables.iter().filter_map(|it| schema.table(it)).flat_map(|it| &it.columns);
        let mut types = all.filter(|it| it.name == *name).map(|it| &it.sql_type);
        types.find(|it| {
            matches!(&it.base, Base::Named(named) if named.labels.is_some()) && !it.array
        })
    };
    let cell = |(at, column): (usize, &Column)| {
        let is_text = crate::files::is_text(&column.sql_type);
        sample(enum_of(at).filter(|_| is_text).unwrap_or(&column.sql_type))
    };
    lines.push(match form.kind {
        _ if !columns.is_empty() => {
            format!("    rows: [{}]", yaml_writer::list(columns.iter().enumerate().map(cell)))
        }
        Kind::Insert | Kind::Update | Kind::Delete => "    count: 1".to_owned(),
        _ => "    count: 0".to_owned(),
    });
    lines.join("\n")
}

/// A value of the type, for the reader to replace.
fn sample(sql_type: &SqlType) -> String {
    let sample = match &sql_type.base {
        _ if sql_type.array => "[]",
        Base::Named(named) => {
            return named
                .labels
                .iter()
                .flatten()
                .next()
                .map_or("null".into(), |label| yaml_writer::text(label));
        }
        Base::Bool => "true",
        Base::Int2 | Base::Int4 | Base::Int8 | Base::Oid => "1",
        Base::Numeric | Base::Float4 | Base::Float8 => "0",
        Base::Text | Base::Varchar | Base::Bpchar | Base::Name | Base::Char => "x",
        Base::Date | Base::Timestamp | Base::Timestamptz => "2000-01-01",
        Base::Uuid => "00000000-0000-0000-0000-000000000001",
        Base::Json | Base::Jsonb => "{}",
        _ => "null",
    };
    sample.to_owned()
}
