//! The `explain` command prints a statement as a handler gets it.

use super::log::print;
use crate::Limits;
use crate::sql::{Dialect, Normalizer, Origin, Statement};
use anyhow::Result;
use serde_json::json;
use std::fmt::Write;

pub(super) fn explain(sql: &str, dialect: Dialect, as_json: bool) -> Result<()> {
    let limits = Limits::default();
    let statements =
        Normalizer::new(limits.statement_size, limits.statement_depth).parse(sql, dialect)?;
    let (show, between): (fn(&Statement) -> String, _) =
        if as_json { (to_json, "\n") } else { (to_text, "\n\n") };
    print(&statements.iter().map(show).collect::<Vec<_>>().join(between));
    Ok(())
}

fn to_json(statement: &Statement) -> String {
    let line = json!({
        "sql": statement.sql(),
        "normalized": statement.normalized(),
        "kind": statement.kind(),
        "tables": statement.tables(),
        "selected": statement.selected(),
        "arguments": statement.arguments().collect::<Vec<_>>(),
        "connection": 0,
        "in-transaction": false,
    });
    // Escaped in JSON's own way, so that making the line printable changes nothing.
    let escape = |c: char| match crate::text::is_obeyed(c) {
        true => format!("\\u{:04x}", u32::from(c)),
        false => c.to_string(),
    };
    line.to_string().chars().map(escape).collect()
}

fn to_text(statement: &Statement) -> String {
    let word = |value: serde_json::Value| value.as_str().unwrap_or_default().to_owned();
    let mut text = format!(
        "normalized  {}\nkind        {}",
        statement.normalized(),
        word(json!(statement.kind()))
    );
    for (label, names) in [("tables", statement.tables()), ("selected", statement.selected())] {
        if !names.is_empty() {
            let _ = write!(text, "\n{label:12}{}", names.join(", "));
        }
    }
    for (index, (argument, slot)) in statement.arguments().zip(&statement.form.slots).enumerate() {
        let value = match slot.origin {
            Origin::Literal(_) => argument.value.to_string(),
            Origin::Parameter(parameter) => format!("parameter {}", parameter + 1),
        };
        let cast = slot.cast.as_ref().map(|cast| format!(" as {cast}")).unwrap_or_default();
        let column = argument.column.map(|column| format!("{column}, ")).unwrap_or_default();
        let _ = write!(
            text,
            "\n${:<11}{value}{cast} ({column}{})",
            index + 1,
            word(json!(argument.usage))
        );
    }
    text
}
