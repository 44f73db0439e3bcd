//! A statement's kind and command tag.

use crate::sql::syntax::{Token, Tokens};
use crate::sql::{Dialect, Kind};

pub(crate) struct Verb {
    /// Where the main clause starts, after any WITH and opening brackets.
    pub index: usize,
    pub kind: Kind,
    pub tag: String,
}

pub(crate) fn verb(tokens: &[Token<'_>], dialect: Dialect) -> Verb {
    let mut index = tokens.skip(0, &["("]);
    while tokens.at(index).is("with") {
        let main = |at: usize| {
            let token = tokens.at(at);
            let starts = token
                .is_any(&["select", "insert", "update", "delete", "merge", "values", "table", "("]);
            starts && tokens.before(at, 1).is(")") || token.is("select")
        };
        index = tokens.skip(tokens.until(index + 1, main), &["("]);
    }
    let (word, next) = (tokens.at(index).syntax(), tokens.at(index + 1).syntax());
    let mysql = dialect == Dialect::Mysql;
    let (kind, tag) = match (word, next) {
        ("select" | "values" | "table", _) => (Kind::Query, "select"),
        ("insert" | "replace", _) => (Kind::Insert, "insert"),
        ("update" | "merge", _) => (Kind::Update, word),
        ("delete", _) => (Kind::Delete, word),
        ("call", _) => (Kind::Call, word),
        ("drop", "prepare") => (Kind::Other, "deallocate"),
        ("create" | "alter" | "drop", _) => {
            return Verb { index, kind: Kind::Definition, tag: definition_tag(tokens.tail(index)) };
        }
        ("truncate", _) => (Kind::Definition, "truncate table"),
        ("comment" | "grant" | "revoke" | "rename", _) => (Kind::Definition, word),
        ("refresh", _) => (Kind::Definition, "refresh materialized view"),
        ("start", "transaction") => (Kind::Transaction, "start transaction"),
        ("prepare", "transaction") => (Kind::Transaction, "prepare transaction"),
        ("commit", "prepared") => (Kind::Transaction, "commit prepared"),
        ("rollback", "prepared") => (Kind::Transaction, "rollback prepared"),
        ("end", _) => (Kind::Transaction, "commit"),
        ("abort", _) => (Kind::Transaction, "rollback"),
        ("begin" | "commit" | "rollback" | "savepoint" | "release" | "xa", _) => {
            (Kind::Transaction, word)
        }
        ("show" | "describe" | "desc", _) if mysql => (Kind::Query, "show"),
        ("set", "constraints") => (Kind::Setting, "set constraints"),
        ("set" | "reset" | "show" | "use", _) => (Kind::Setting, word),
        ("discard", "all") => (Kind::Setting, "discard all"),
        ("discard", "plans") => (Kind::Setting, "discard plans"),
        ("discard", "sequences") => (Kind::Setting, "discard sequences"),
        ("discard", _) => (Kind::Setting, "discard temp"),
        ("deallocate", _) if tokens.before(tokens.len(), 1).is("all") => {
            (Kind::Other, "deallocate all")
        }
        ("close", "all") => (Kind::Other, "close cursor all"),
        ("close", _) => (Kind::Other, "close cursor"),
        ("declare", _) => (Kind::Other, "declare cursor"),
        ("lock", _) => (Kind::Other, "lock table"),
        _ => (Kind::Other, word),
    };
    Verb { index, kind, tag: tag.to_ascii_uppercase() }
}

fn definition_tag(tokens: &[Token<'_>]) -> String {
    let modifiers = [
        "or",
        "replace",
        "unique",
        "temp",
        "temporary",
        "unlogged",
        "global",
        "local",
        "recursive",
        "constraint",
    ];
    let start = tokens.skip(1, &modifiers);
    let leading =
        ["materialized", "foreign", "data", "event", "text", "search", "default", "access"];
    let object = tokens.span(start, (tokens.skip(start, &leading) + 1).min(tokens.len()));
    let words = object
        .iter()
        .map(|token| if token.is_any(&["user", "group"]) { "role" } else { token.syntax() });
    std::iter::once(tokens.at(0).syntax())
        .chain(words)
        .collect::<Vec<_>>()
        .join(" ")
        .to_ascii_uppercase()
}
