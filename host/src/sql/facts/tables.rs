//! The tables that a statement names.

use super::Verb;
use crate::sql::Kind;
use crate::sql::syntax::{Token, Tokens};
use indexmap::IndexSet;

/// What is known of one level of brackets.
#[derive(Clone, Copy, Default)]
struct TableLevel {
    /// FROM starts a list of tables here, which it does not in `extract(year from day)`.
    statement: bool,
    /// A comma is followed by a table.
    listing: bool,
}

/// Lists the tables in the order of the text, but with the table that is written to first. Names
/// keep the schema that they were given. Common table expressions and functions are no tables.
pub(crate) fn tables(tokens: &[Token<'_>], verb: &Verb) -> Vec<String> {
    let mut found = IndexSet::new();
    let mut expressions = IndexSet::new();
    let mut writes = matches!(verb.kind, Kind::Insert | Kind::Update | Kind::Delete);
    let defines = verb.kind == Kind::Definition;
    let (mut level, mut outer) = (TableLevel::default(), Vec::new());
    // This is set where a table may start, and says whether a bracket after its name holds columns.
    let mut expected: Option<bool> = None;
    for (index, token) in tokens.iter().enumerate() {
        let last = tokens.before(index, 1);
        if token.is("as")
            && let Some(name) = expression_name(tokens, index)
        {
            expressions.insert(name);
        }
        if let Some(columns) = expected.take() {
            let noise = [
                "only",
                "lateral",
                "ignore",
                "low_priority",
                "if",
                "not",
                "exists",
                "into",
                "table",
                "tables",
            ];
            if token.is_any(&noise) && (!token.is("tables") || last.is("lock")) {
                expected = Some(columns);
                continue;
            }
            if token.is("(") && !columns {
                outer.push(std::mem::replace(
                    &mut level,
                    TableLevel { statement: true, listing: true },
                ));
                expected = Some(false);
                continue;
            }
            let end = tokens.path_end(index);
            let name = tokens.span(index, end).joined();
            let target = writes && index > verb.index;
            let is_expression = end == index + 1 && expressions.contains(&*token.text);
            let virtual_table = token.is("dual") || !target && is_expression;
            if end > index
                && (columns || !tokens.at(end).is("("))
                && !token.is("values")
                && !virtual_table
            {
                if target {
                    found.shift_insert(0, name);
                    writes = false;
                } else {
                    found.insert(name);
                }
                continue;
            }
        }
        let first = index == verb.index || last.is_any(&["(", "explain", "analyze"]);
        match token.syntax() {
            "(" | "[" => outer.push(std::mem::take(&mut level)),
            ")" | "]" => level = outer.pop().unwrap_or_default(),
            "select" | "delete" => level = TableLevel { statement: true, listing: false },
            "update"
                if first && (tokens.at(index + 1).is_name() || tokens.at(index + 1).is("only")) =>
            {
                (level, expected) = (TableLevel { statement: true, listing: true }, Some(false));
            }
            "from"
                if level.statement
                    && !(last.is("distinct") && tokens.before(index, 2).is_any(&["is", "not"])) =>
            {
                (level.listing, expected) = (true, Some(false));
            }
            "using" if !defines && !tokens.at(index + 1).is("(") && outer.is_empty() => {
                expected = Some(false)
            }
            "join" | "straight_join" if !last.is("select") => expected = Some(false),
            "," if level.listing => expected = Some(false),
            "into" | "references" => expected = Some(true),
            "insert" | "replace" | "describe" | "desc" if index == verb.index => {
                expected = Some(true)
            }
            "copy" if index == 0 && !tokens.at(1).is("(") => expected = Some(true),
            "truncate" | "lock" if index == 0 => (level.listing, expected) = (true, Some(true)),
            "table" | "view" if defines && outer.is_empty() || first && token.is("table") => {
                (level.listing, expected) = (tokens.at(0).is("drop"), Some(true));
            }
            "on" if defines && verb.tag.ends_with("INDEX") => expected = Some(true),
            "where" | "group" | "order" | "having" | "limit" | "window" | "for" | "returning"
            | "set" | "values" | "conflict" | "duplicate" | "with" => {
                level.listing &= token.is("with") && !last.is("(")
            }
            _ => {}
        }
    }
    found.into_iter().collect()
}

/// The name that `name [(columns)] AS (` defines, given where its AS is.
fn expression_name<'t>(tokens: &'t [Token<'_>], index: usize) -> Option<&'t str> {
    if !tokens.at(tokens.skip(index + 1, &["not", "materialized"])).is("(") {
        return None;
    }
    let end = if tokens.before(index, 1).is(")") { tokens.opener(index - 1) } else { index };
    let name = tokens.before(end, 1);
    (name.is_name() && tokens.before(end, 2).is_any(&["with", "recursive", ","]))
        .then_some(&name.text)
}
