//! Any text is normalized or refused, and the caches never change which.

use crate::sql::{Dialect, Matcher, Normalizer, Pattern, Schema};
use std::sync::LazyLock;

const SCHEMA: &str = "create table books (id bigint primary key, title text not null, tags text[]);
    create table t (a int, b numeric(10,2), c boolean, d date)";

fn normalizer() -> Normalizer {
    Normalizer::new(1 << 20, 100)
}

pub fn normalize(input: &[u8]) {
    static TABLES: LazyLock<Schema> = LazyLock::new(|| Schema::parse(SCHEMA).expect("a schema"));
    let Ok(text) = str::from_utf8(input) else { return };
    let _ = Schema::parse(text);
    // The same text with other literals, which is what the normalizer answers without reading it.
    let sibling = text.replace('1', "2").replace('0', "10").replace('z', "''");
    let (warm, cold) = (normalizer(), normalizer());
    for dialect in [Dialect::Postgres, Dialect::Mysql] {
        for statement in warm.parse(text, dialect).iter().flatten() {
            assert_eq!(statement.form.slots.len(), statement.values.len());
            let _ = TABLES.infer(statement);
        }
        assert_eq!(reading(&warm, &sibling, dialect), reading(&cold, &sibling, dialect));
    }
    if let Ok(matcher) = Matcher::new(Pattern::Sql(text.into()), &warm, 0) {
        for statement in warm.parse(&sibling, Dialect::Postgres).iter().flatten() {
            assert!(matcher.may_match(statement) || !matcher.matches(statement));
        }
    }
}

/// All that a handler or a client can tell of a text.
fn reading(normalizer: &Normalizer, text: &str, dialect: Dialect) -> String {
    let statements = match normalizer.parse(text, dialect) {
        Ok(statements) => statements,
        Err(error) => return error.to_string(),
    };
    let seen = statements.iter().map(|it| {
        let names = (it.tables(), it.selected(), &it.form.labels);
        let arguments: Vec<_> = it.arguments().collect();
        format!("{:?}\n", (it.normalized(), it.kind(), names, arguments, &it.form.command))
    });
    seen.collect()
}
