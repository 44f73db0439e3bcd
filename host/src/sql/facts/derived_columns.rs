//! Which items of a select list are made from certain columns, as far as the text shows.

use crate::sql::syntax::{Lexer, Token, Tokens};
use crate::sql::{Dialect, Form};

/// Adds to `columns` each alias that is made from one of them. Returns, for each item of the
/// outermost select or RETURNING list, whether it is made from one of them or from a whole row.
pub(crate) fn trace_columns(form: &Form, columns: &mut Vec<String>) -> Vec<bool> {
    let Ok(tokens) = Lexer::tokens(&form.key, Dialect::Postgres) else {
        return vec![true; form.labels.len()];
    };
    for index in (0..tokens.len()).filter(|&index| tokens.at(index).is("as")) {
        if aliased(&tokens, index).is_some_and(|expression| names_any(expression, columns)) {
            columns.push(tokens.at(index + 1).text.to_string());
        }
    }
    let find =
        |word| Some(tokens.until(0, |at| tokens.at(at).is(word))).filter(|at| *at < tokens.len());
    let Some(start) = find("returning").or_else(|| find("select")) else { return Vec::new() };
    let list = tokens.span(start + 1, tokens.until(start, |at| tokens.at(at).is("from")));
    list.items().map(|item| names_any(item, columns) || holds_whole_row(item)).collect()
}

/// The expression before the AS at `index`, unless it only counts or tests, or is a table.
fn aliased<'t, 'a>(tokens: &'t [Token<'a>], index: usize) -> Option<&'t [Token<'a>]> {
    let mut start = index;
    while start > 0 {
        match tokens.before(start, 1) {
            last if last.is_any(&["count", "exists", "from", "join"]) => return None,
            last if last.opens() || last.is_any(&[",", "select", "returning"]) => break,
            last if last.closes() => start = tokens.opener(start - 1),
            _ => start -= 1,
        }
    }
    Some(tokens.span(start, index))
}

fn names_any(tokens: &[Token<'_>], columns: &[String]) -> bool {
    tokens.iter().any(|token| columns.iter().any(|name| token.text.eq_ignore_ascii_case(name)))
}

/// Finds calls such as `row_to_json(t)` and `json_agg(t.*)`.
fn holds_whole_row(item: &[Token<'_>]) -> bool {
    (0..item.len()).any(|at| {
        item.at(at).text.contains("json")
            && item.at(at + 1).is("(")
            && (item.at(at + 3).is(")") || item.has(at + 3, &[".", "*"]))
    })
}
