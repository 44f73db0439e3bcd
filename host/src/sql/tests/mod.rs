//! Tests of statements, patterns and schemas that need no server.

mod facts;
mod inference;
mod limits;
mod normalization;
mod patterns;
mod properties;
mod schema;

use super::{Dialect, Matcher, Normalizer, Pattern, Statement};
use Dialect::{Mysql, Postgres};

fn normalizer() -> Normalizer {
    Normalizer::new(64 << 20, 100)
}

#[track_caller]
fn parse(sql: &str, dialect: Dialect) -> Statement {
    let mut statements = normalizer().parse(sql, dialect).unwrap_or_else(|e| panic!("{sql}: {e}"));
    assert_eq!(statements.len(), 1, "{sql}");
    statements.remove(0)
}

#[track_caller]
fn matcher(pattern: Pattern) -> Matcher {
    Matcher::new(pattern, &normalizer(), 1 << 20).unwrap()
}

/// The values of the arguments, as SQL.
fn values(statement: &Statement) -> String {
    statement.values.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}
