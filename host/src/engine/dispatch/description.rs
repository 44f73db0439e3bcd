//! What a driver is told of a statement before it binds any value.

use crate::engine::plan::columns_known;
use crate::sql::{Column, Origin, Shape, SqlError, SqlType, Statement};
use std::sync::Arc;

/// The types of a prepared statement's parameters and columns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Description {
    /// There is one for each of the driver's own placeholders.
    pub parameters: Vec<SqlType>,
    /// This is empty if no rows come back.
    pub columns: Arc<[Column]>,
    /// If a type or the columns are unknown, this is the error that names the remedies. A wire
    /// module gives it to `Session::refuse` if the driver cannot do without them.
    pub lacking: Option<SqlError>,
}

impl Description {
    pub(crate) fn new(statement: &Statement, declared: &[SqlType], shape: &Shape) -> Self {
        let mut parameters = declared.to_vec();
        parameters.resize(statement.form.parameters.max(declared.len()), SqlType::default());
        for (slot, sql_type) in statement.form.slots.iter().zip(&shape.arguments) {
            if let Origin::Parameter(index) = slot.origin
                && let Some(parameter) =
                    parameters.get_mut(index).filter(|known| known.is_unknown())
            {
                *parameter = SqlType { modifiers: [None; 2], ..sql_type.clone() };
            }
        }
        Self { parameters, columns: shape.columns.clone(), lacking: None }
    }

    /// Names the first thing that is not known, for a message.
    pub(super) fn gap(&self, statement: &Statement) -> Option<String> {
        if let Some(index) = self.parameters.iter().position(SqlType::is_unknown) {
            return Some(format!("the type of ${}", index + 1));
        }
        match self.columns.iter().find(|column| column.sql_type.is_unknown()) {
            Some(column) => Some(format!("the type of column \"{}\"", column.name)),
            None => {
                (!columns_known(&self.columns, &statement.form)).then(|| "the columns".to_owned())
            }
        }
    }
}
