//! What must be known of a statement before it goes to the real server.

use super::backend::Parameter;
use crate::engine::Connection;
use crate::sql::{Command, Form, Kind, Origin, SqlError, Statement, Value};

/// Whether the real server would refuse a statement, or warn of it, outside a transaction block.
pub(super) fn wants_block(form: &Form) -> bool {
    match &form.command {
        Some(Command::Set(assignments)) => assignments.iter().any(|assignment| assignment.local),
        _ => matches!(&*form.tag, "LOCK TABLE" | "DECLARE CURSOR" | "SET CONSTRAINTS"),
    }
}

/// Whether a statement may leave something on its connection that outlasts the transaction.
pub(super) fn furnishes(form: &Form) -> bool {
    match (&form.command, form.kind) {
        (Some(Command::Show(_) | Command::Copy(_)), _) | (_, Kind::Transaction) => false,
        (None, Kind::Query | Kind::Insert | Kind::Update | Kind::Delete) => {
            ["set_config", "advisory_lock", "into temp"].iter().any(|word| form.key.contains(word))
        }
        _ => true,
    }
}

/// The real server would take a setting such as `DateStyle = German`, and we would then misread it.
pub(super) fn unsupported_setting(
    statement: &Statement,
    connection: &Connection,
) -> Option<SqlError> {
    let check = |name: &str, value: &str| {
        let error = connection.settings.clone().set(&name.to_lowercase(), Some(value), true).err();
        error.filter(|error| error.sqlstate == "0A000")
    };
    match &statement.form.command {
        Some(Command::Set(assignments)) => assignments.iter().find_map(|assignment| {
            let mut texts = assignment.terms.iter().map(|term| term.text(&statement.values));
            texts.find_map(|text| check(&assignment.name, &text))
        }),
        None if statement.form.key.contains("set_config") => {
            statement.values.windows(2).find_map(|pair| check(pair[0].as_str()?, pair[1].as_str()?))
        }
        _ => None,
    }
}

/// For a statement that came from the library and not over a wire.
pub(super) fn parameters_of(statement: &Statement) -> Vec<Parameter> {
    // In these a placeholder belongs to what is being defined.
    if matches!(statement.kind(), Kind::Definition | Kind::Other) {
        return Vec::new();
    }
    let mut parameters = vec![(0, false, None); statement.form.parameters];
    for (slot, value) in statement.form.slots.iter().zip(&statement.values) {
        if let Origin::Parameter(index) = slot.origin
            && let Some((_, _, bytes)) = parameters.get_mut(index)
        {
            *bytes = match value {
                Value::Null => None,
                Value::Text(text) => Some(text.clone().into()),
                Value::Binary(bytes) => Some(format!("\\x{}", hex::encode(bytes)).into()),
                other => Some(other.to_string().into()),
            };
        }
    }
    parameters
}
