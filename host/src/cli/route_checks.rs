//! Holds the routes that people have written against the scenario's schema.

use crate::engine::{Handler, Route};
use crate::files::Problem;
use crate::sql::types::Base;
use crate::sql::{Schema, SqlType, Statement, words};
use crate::text::{clip, printable};

#[derive(Default)]
pub(super) struct RouteFaults {
    /// These routes can never answer.
    pub problems: Vec<Problem>,
    /// These can, but are likely to be mistaken.
    pub warnings: Vec<Problem>,
}

impl RouteFaults {
    pub(super) fn add(&mut self, handler: &dyn Handler, schema: &Schema) {
        for (index, route) in handler.routes().iter().enumerate().filter(|(_, it)| !it.is_verbatim)
        {
            let fault = |cause: &str| {
                let pattern = route.matcher.pattern().to_string();
                Problem::new(
                    handler.name(),
                    route.line,
                    printable(&format!("{cause}: {}", clip(&pattern, 200))),
                )
            };
            // A route that only rejects its statement declares none.
            let statement = route.matcher.statement();
            if let Some(statement) = statement.filter(|_| !handler.declared(index).is_empty()) {
                match schema.infer(statement) {
                    _ if has_format_placeholder(statement) => {
                        self.problems.push(fault(
                            "`%s` is the driver's own, and never reaches a database; write $1 or ?",
                        ));
                    }
                    // With a shape of its own, a route answers whatever the schema says.
                    Err(error) if route.shape.is_some() => {
                        self.warnings.push(fault(&format!("by schema.sql, {}", error.message)))
                    }
                    Err(error) => {
                        self.problems.push(fault(&format!("by schema.sql, {}", error.message)))
                    }
                    Ok(_) => {}
                }
            }
            self.warnings.extend(doubts(route, schema).iter().map(|cause| fault(cause)));
        }
    }
}

/// Whether it has Python's `%s` or `%(name)s` where a value belongs, and so not the remainder operator.
fn has_format_placeholder(statement: &Statement) -> bool {
    let is_operand =
        |word: &str| word.ends_with(|last: char| last.is_alphanumeric() || "_)\"]".contains(last));
    let opens = |word: &str| {
        !is_operand(word)
            || ["and", "or", "in", "like", "ilike", "limit", "offset", "select", "between"]
                .contains(&word)
    };
    words(statement.normalized()).windows(3).any(|it| {
        let glued =
            it[1].strip_suffix('%').is_some_and(|before| !before.is_empty() || opens(it[0]));
        glued && matches!(it[2], "s" | "(") && !it[1].starts_with('\'')
    })
}

/// The tables, columns and types that a route names and the schema lacks.
fn doubts(route: &Route, schema: &Schema) -> Vec<String> {
    let (mut doubts, shape) = (Vec::new(), route.shape.clone().unwrap_or_default());
    if let Some(name) = route.matcher.pattern().table().filter(|_| !schema.tables().is_empty()) {
        match schema.table(name) {
            None => doubts.push(format!("schema.sql has no table \"{name}\"")),
            Some(table) => {
                let lacks = |name: &&String| {
                    !name.contains('.')
                        && table.columns.iter().all(|it| !it.name.eq_ignore_ascii_case(name))
                };
                let missing = shape.columns.iter().map(|it| &it.name).filter(lacks);
                doubts.extend(
                    missing.map(|column| format!("the table {name} has no column \"{column}\"")),
                );
            }
        }
    }
    let casts =
        route.matcher.statement().into_iter().flat_map(|it| &it.form.slots).flat_map(|it| &it.cast);
    let types =
        shape.arguments.iter().chain(shape.columns.iter().map(|it| &it.sql_type)).chain(casts);
    let unknown = |sql_type: &SqlType| match schema.resolve(sql_type).base {
        Base::Named(named) if !schema.knows_type(&named) => {
            Some(format!("neither stuntdb nor schema.sql has the type \"{}\"", named.name))
        }
        _ => None,
    };
    doubts.extend(types.filter_map(unknown));
    doubts.dedup();
    doubts
}
