//! The bracketed lists of a statement: the rows of VALUES, and the arguments of a CALL.

use crate::sql::syntax::{Lexer, Tokens, last_name};
use crate::sql::{Dialect, Form, Kind, Usage, placeholder_index, words};

/// The name of the procedure that a MySQL CALL names, and the text of each argument.
pub(crate) fn call_arguments(sql: &str) -> (String, Vec<&str>) {
    let tokens = Lexer::tokens(sql, Dialect::Mysql).unwrap_or_default();
    let open = tokens.path_end(1);
    let arguments =
        tokens.inside(open).items().filter(|item| !item.is_empty()).map(|item| item.source(sql));
    (last_name(tokens.span(1, open)).to_owned(), arguments.collect())
}

/// For each argument, its index if each IN list had one member and VALUES one row. Unlike
/// `Slot::folded`, this also holds for lists whose members are spelled in different ways.
pub(crate) fn list_places(form: &Form) -> Vec<usize> {
    let (slots, mut places) =
        (&form.slots, Vec::from_iter(form.slots.iter().map(|slot| slot.folded)));
    let mut firsts = foldhash::HashMap::default();
    for at in batch_rows(form).into_iter().flatten().filter(|_| form.kind == Kind::Insert) {
        if let Some((column, Usage::Assigned)) =
            slots.get(at).and_then(|it| Some((it.column.as_ref()?, it.usage)))
        {
            places[at] = *firsts.entry(column).or_insert(places[at]);
        }
    }
    // For each open bracket, whether it is an IN list, and the place of its first member.
    let (words, mut open) = (words(&form.normalized), Vec::<(bool, Option<usize>)>::new());
    for (index, word) in words.iter().enumerate() {
        match (*word, placeholder_index(word).filter(|at| *at < slots.len()), open.last_mut()) {
            ("(", ..) => open.push((index > 0 && words[index - 1] == "in", None)),
            (")", ..) => drop(open.pop()),
            ("select", _, Some((is_list, _))) => *is_list = false,
            (_, Some(at), Some((true, first))) if slots[at].column.is_some() => {
                places[at] = *first.get_or_insert(places[at])
            }
            _ => {}
        }
    }
    places
}

/// The indexes of the arguments in each row of an INSERT's VALUES.
pub(crate) fn batch_rows(form: &Form) -> Vec<Vec<usize>> {
    let (mut rows, mut depth) = (Vec::<Vec<usize>>::new(), 0_usize);
    for word in words(&form.normalized)
        .into_iter()
        .skip_while(|word| !matches!(*word, "values" | "value"))
        .skip(1)
    {
        match (word, depth) {
            ("(", _) => {
                rows.extend((depth == 0).then(Vec::new));
                depth += 1;
            }
            ("," | "row", 0) => {}
            // That was a column called `value`, and the keyword is yet to come.
            (_, 0) if rows.is_empty() => {}
            (_, 0) => break,
            (")", _) => depth -= 1,
            _ => rows.last_mut().into_iter().for_each(|row| row.extend(placeholder_index(word))),
        }
    }
    rows
}
