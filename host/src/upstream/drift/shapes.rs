//! How a handler's shape differs from the real one, in words.

use crate::sql::types::Base;
use crate::sql::{Column, Kind, Origin, Shape, SqlType, Statement};

pub(super) fn argument_differences(
    statement: &Statement,
    own: &Shape,
    real: &Shape,
) -> Vec<String> {
    // PostgreSQL compares every kind of string as text.
    let is_string =
        |it: &SqlType| matches!(it.base, Base::Text | Base::Varchar | Base::Bpchar | Base::Name);
    let slots = statement.form.slots.iter().zip(own.arguments.iter().zip(&real.arguments));
    let differences = slots.filter_map(|(slot, (own, real))| {
        let Origin::Parameter(number) = slot.origin else { return None };
        let alike =
            slot.cast.is_some() || (is_string(own) && is_string(real) && own.array == real.array);
        let column = slot.column.as_ref().map(|name| format!(" ({name})")).unwrap_or_default();
        let difference = type_difference(&own.bare(), real).filter(|_| !alike)?;
        Some(format!("argument ${}{column} {difference}", number + 1))
    });
    differences.take(5).collect()
}

pub(super) fn column_differences(
    statement: &Statement,
    own: &[Column],
    real: &[Column],
) -> Vec<String> {
    let form = &statement.form;
    // Rows beside a plain INSERT are generated keys, which no statement selects.
    if own.is_empty() || (real.is_empty() && (!form.returns_rows || form.kind == Kind::Call)) {
        return Vec::new();
    }
    // What is selected by name is picked out of the handler's columns; `*` gets them all.
    let by_name =
        form.selected.len() == real.len() && !form.selected.iter().any(|it| it.ends_with('*'));
    let counterpart = |(index, column): (usize, &Column)| {
        let source = form.selected.get(index).filter(|_| by_name);
        let is_it = |own: &&Column| {
            // MySQL labels an expression with its text, spaces included.
            own.name.replace(' ', "").eq_ignore_ascii_case(&column.name.replace(' ', ""))
                || Some(&own.name) == source
        };
        own.get(index).filter(is_it).or_else(|| own.iter().find(is_it).filter(|_| by_name))
    };
    let paired: Option<Vec<_>> = real.iter().enumerate().map(counterpart).collect();
    let Some(paired) = paired.filter(|_| by_name || own.len() == real.len()) else {
        let [own, real] = [own, real]
            .map(|columns| columns.iter().map(|it| &*it.name).collect::<Vec<_>>().join(", "));
        return vec![format!("the columns are ({own}) here, and ({real}) in the database")];
    };
    let difference = |(own, real): (&Column, &Column)| {
        Some(format!("column {} {}", real.name, type_difference(&own.sql_type, &real.sql_type)?))
    };
    paired.into_iter().zip(real).filter_map(difference).collect()
}

/// A length, a scale or labels that one side leaves out make no difference.
fn type_difference(own: &SqlType, real: &SqlType) -> Option<String> {
    let same_base = match (&own.base, &real.base) {
        (Base::Unknown, _) | (_, Base::Unknown) => return None,
        (Base::Named(one), Base::Named(other)) => match (&one.labels, &other.labels) {
            (Some(ours), Some(theirs)) if one.name == other.name && ours != theirs => {
                let (ours, theirs) = (ours.join(", "), theirs.join(", "));
                return Some(format!(
                    "has the labels ({ours}) here, and ({theirs}) in the database"
                ));
            }
            _ => one.name == other.name || real.mysql.is_some(),
        },
        (one, other) => one == other,
    };
    let size = |it: &SqlType| Some((it.modifiers[0]?, it.modifiers[1].unwrap_or(0)));
    let same_size = size(own).zip(size(real)).is_none_or(|(own, real)| own == real);
    (!(same_base && same_size && own.array == real.array))
        .then(|| format!("is {own} here, and {real} in the database"))
}
