//! Which column of an INSERT each argument goes to.

use super::selected::{column, select_list, split_alias, uncast};
use super::usage::mark;
use crate::sql::syntax::{Token, Tokens};
use crate::sql::{Slot, Usage};

/// Marks the arguments of the INSERT or REPLACE at `insert`.
pub(super) fn mark_inserted(tokens: &[Token<'_>], insert: usize, slots: &mut [Slot]) {
    let mut index =
        tokens.skip(insert + 1, &["low_priority", "high_priority", "delayed", "ignore", "into"]);
    if !tokens.at(index).is("values") {
        index = tokens.path_end(index);
    }
    index += if tokens.at(index).is("as") { 2 } else { 0 };
    let mut columns = Vec::new();
    if tokens.at(index).is("(") && !tokens.at(index + 1).is_any(&["select", "with"]) {
        columns = tokens.names(index);
        index = tokens.after(index);
    }
    index += if tokens.at(index).is("overriding") { 3 } else { 0 };
    index = tokens.skip(index, &["("]);
    let target = |position: usize| Some(columns.get(position).map(String::as_str));
    match tokens.at(index).syntax() {
        "values" | "value" => mark_rows(tokens, index + 1, target, slots),
        "select" => mark_selected(tokens, index, &columns, slots),
        _ => {}
    }
}

/// `target` tells of a position whether it is inserted, and into which column if that is known.
fn mark_rows<'c>(
    tokens: &[Token<'_>],
    mut index: usize,
    target: impl Fn(usize) -> Option<Option<&'c str>>,
    slots: &mut [Slot],
) {
    loop {
        index = tokens.skip(index, &["row"]);
        if !tokens.at(index).is("(") {
            return;
        }
        for (position, item) in tokens.inside(index).items().enumerate() {
            if let Some(column) = target(position) {
                mark(item, column, Usage::Assigned, slots);
            }
        }
        index = tokens.after(index);
        if !tokens.at(index).is(",") {
            return;
        }
        index += 1;
    }
}

/// INSERT … SELECT of arguments, or from a VALUES or `unnest` of them.
fn mark_selected(tokens: &[Token<'_>], select: usize, columns: &[String], slots: &mut [Slot]) {
    let (list, end) = select_list(tokens, select);
    let items: Vec<_> = list.items().map(|item| uncast(split_alias(item).0)).collect();
    let name = |position: usize| columns.get(position).map(String::as_str);
    for (position, item) in items.iter().enumerate() {
        let unnested = item.has(0, &["unnest", "("]) && item.after(1) == item.len();
        mark(if unnested { item.inside(1) } else { item }, name(position), Usage::Assigned, slots);
    }
    let (open, rows) = if tokens.has(end, &["from", "(", "values"]) {
        (end + 1, end + 3)
    } else if tokens.has(end, &["from", "unnest", "("]) {
        (end + 2, end + 2)
    } else {
        return;
    };
    let alias = tokens.skip(tokens.after(open), &["with", "ordinality", "as"]);
    let sources = if tokens.at(alias + 1).is("(") { tokens.names(alias + 1) } else { Vec::new() };
    let all = matches!(items.as_slice(), [only] if only.before(only.len(), 1).is("*"));
    let positions: foldhash::HashMap<&str, usize> = items
        .iter()
        .enumerate()
        .filter_map(|(at, item)| Some((&*column(item)?.text, at)))
        .collect();
    let target = |position: usize| match all {
        true => Some(name(position)),
        false => positions.get(sources.get(position)?.as_str()).map(|at| name(*at)),
    };
    mark_rows(tokens, rows, target, slots);
}
