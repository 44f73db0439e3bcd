//! What must be known of a statement before it goes to the real server.

use crate::engine::RawParameter;
use crate::sql::{Command, Form, Kind, Origin, Statement, Value};

/// Whether the real server would refuse a statement, or warn of it, outside a transaction block.
pub(super) fn wants_block(form: &Form) -> bool {
    match &form.command {
        Some(Command::Set(assignments)) => assignments.iter().any(|assignment| assignment.local),
        _ => matches!(&*form.tag, "LOCK TABLE" | "DECLARE CURSOR" | "SET CONSTRAINTS"),
    }
}

/// Whether a statement may leave something on its connection that outlasts the transaction.
pub(super) fn leaves_session_state(form: &Form) -> bool {
    match (&form.command, form.kind) {
        (Some(Command::Show(_) | Command::Copy(_)), _) | (_, Kind::Transaction) => false,
        (None, Kind::Query | Kind::Insert | Kind::Update | Kind::Delete) => {
            ["set_config", "advisory_lock", "into temp"].iter().any(|word| form.key.contains(word))
        }
        _ => true,
    }
}

/// Spells the parameters of a statement that came from the library and not over a wire.
pub(super) fn parameters_of(statement: &Statement) -> Vec<RawParameter> {
    // In these a placeholder belongs to what is being defined.
    if matches!(statement.kind(), Kind::Definition | Kind::Other) {
        return Vec::new();
    }
    let mut parameters = vec![RawParameter::default(); statement.form.parameters];
    for (slot, value) in statement.form.slots.iter().zip(&statement.values) {
        if let Origin::Parameter(index) = slot.origin
            && let Some(RawParameter { bytes, .. }) = parameters.get_mut(index)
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
