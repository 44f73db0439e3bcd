//! The arguments and columns of each control call.

use crate::sql::types::Base;
use crate::sql::{Column, Form, Schema, Shape, SqlError, SqlState, SqlType};
use std::sync::LazyLock;

struct ControlSignature {
    name: &'static str,
    usage: &'static str,
    /// How many of `arguments` must be given.
    required: usize,
    arguments: &'static [Base],
    columns: &'static [(&'static str, Base)],
}

const fn call(
    name: &'static str,
    usage: &'static str,
    arguments: &'static [Base],
) -> ControlSignature {
    ControlSignature { name, usage, required: arguments.len(), arguments, columns: &[] }
}

static SIGNATURES: [ControlSignature; 15] = {
    use Base::{Float8, Int4, Int8, Json, Text};
    [
        ControlSignature {
            columns: &[
                ("seq", Int8),
                ("connection", Int8),
                ("sql", Text),
                ("normalized", Text),
                ("arguments", Json),
                ("handler", Text),
                ("outcome", Text),
                ("transaction", Text),
                ("duration_ms", Float8),
            ],
            ..call("journal", "select * from stuntdb.journal()", &[])
        },
        ControlSignature {
            columns: &[("count", Int8)],
            ..call("count", "select stuntdb.count(PATTERN)", &[Text])
        },
        ControlSignature {
            required: 1,
            ..call(
                "wait_for",
                "call stuntdb.wait_for(PATTERN, times, timeout_ms)",
                &[Text, Int4, Int4],
            )
        },
        call("stub", "call stuntdb.stub(YAML or JSON)", &[Text]),
        ControlSignature {
            columns: &[("id", Int8), ("handler", Text), ("pattern", Text)],
            ..call("stubs", "select * from stuntdb.stubs()", &[])
        },
        ControlSignature { required: 0, ..call("unstub", "call stuntdb.unstub(ID)", &[Int8]) },
        call("drop", "call stuntdb.drop()", &[]),
        call("verify", "call stuntdb.verify()", &[]),
        call("verify_order", "call stuntdb.verify_order(PATTERN, …)", &[Text]),
        call("save", "call stuntdb.save()", &[]),
        call("restore", "call stuntdb.restore()", &[]),
        ControlSignature {
            columns: &[
                ("collection", Text),
                ("key", Text),
                ("change", Text),
                ("old", Json),
                ("new", Json),
            ],
            ..call("changes", "select * from stuntdb.changes()", &[])
        },
        ControlSignature {
            columns: &[("key", Text), ("value", Json)],
            ..call("rows", "select * from stuntdb.rows(COLLECTION)", &[Text])
        },
        call("reset", "call stuntdb.reset()", &[]),
        ControlSignature { required: 0, ..call("test", "call stuntdb.test(NAME)", &[Text]) },
    ]
};

/// A table for each call that gives rows, named as the call is.
pub(super) fn tables() -> &'static Schema {
    static TABLES: LazyLock<Schema> = LazyLock::new(|| {
        let table = |signature: &ControlSignature| {
            let column =
                |(name, base): &(&str, Base)| format!("\"{name}\" {}", SqlType::from(base.clone()));
            let columns = Vec::from_iter(signature.columns.iter().map(column)).join(", ");
            format!("create table \"{}\" ({columns});", signature.name)
        };
        let text =
            String::from_iter(SIGNATURES.iter().filter(|it| !it.columns.is_empty()).map(table));
        Schema::parse(&text).expect("this DDL is ours")
    });
    &TABLES
}

/// The types of a call's arguments. Refuses an unknown call, and a wrong number of arguments.
pub(super) fn arguments(name: &str, given: usize) -> Result<Vec<SqlType>, SqlError> {
    let arguments = signature(name, given)?.arguments.iter().cycle().take(given);
    Ok(arguments.cloned().map(SqlType::from).collect())
}

fn signature(name: &str, given: usize) -> Result<&'static ControlSignature, SqlError> {
    let Some(signature) = SIGNATURES.iter().find(|signature| signature.name == name) else {
        let names: Vec<_> = SIGNATURES.iter().map(|signature| signature.name).collect();
        return Err(SqlError::new(
            SqlState::UNDEFINED_FUNCTION,
            format!("stuntdb.{name}() does not exist"),
        )
        .hint(format!("The control calls are {}.", names.join(", "))));
    };
    if given < signature.required || (given > signature.arguments.len() && name != "verify_order") {
        return Err(SqlError::new(
            SqlState::UNDEFINED_FUNCTION,
            format!("stuntdb.{name}() does not take {given} arguments"),
        )
        .hint(format!("Write: {}", signature.usage)));
    }
    Ok(signature)
}

/// The shape of a call with no clause, and where each of its columns is in a full row.
pub(super) fn shape(name: &str, form: &Form) -> Result<(Shape, Vec<usize>), SqlError> {
    let (signature, arguments) =
        (signature(name, form.slots.len())?, arguments(name, form.slots.len())?);
    let (mut columns, mut places) = (Vec::new(), Vec::new());
    let direct = !form.normalized.contains(" from ");
    for (source, label) in form.selected.iter().zip(&form.labels) {
        let all = signature.columns.iter().enumerate();
        let whole = direct || source == "*";
        let before = places.len();
        for (at, (own, base)) in all.filter(|(_, (own, _))| whole || own == source) {
            // Unless it is given an alias, MySQL would label the call with its text.
            let aliased = !whole || (direct && signature.columns.len() == 1 && source != name);
            columns
                .push(Column::new(if aliased { label.as_str() } else { own }, base.clone().into()));
            places.push(at);
        }
        if !whole && places.len() == before {
            let has: Vec<_> = signature.columns.iter().map(|(own, _)| *own).collect();
            let message = format!("stuntdb.{name}() has no column \"{source}\"");
            return Err(SqlError::new(SqlState::UNDEFINED_COLUMN, message)
                .hint(format!("Its columns are ({}).", has.join(", "))));
        }
    }
    if form.selected.is_empty() {
        let own = signature.columns.iter();
        columns.extend(own.map(|(own, base)| Column::new(*own, base.clone().into())));
        places.extend(0..columns.len());
    }
    Ok((Shape::new(arguments, columns), places))
}
