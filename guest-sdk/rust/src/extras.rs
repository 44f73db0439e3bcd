//! The parts that few responses have.

use crate::rows::{Rows, pack};
use crate::{Column, Error, Value};
use serde::Serialize;

/// Rows with their own columns.
#[derive(Clone, Debug, Default)]
pub(crate) struct ResultSet {
    pub columns: Vec<Column>,
    pub rows: Rows,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Extras {
    /// Whole results that come before the outcome.
    pub earlier: Vec<ResultSet>,
    /// Rows that an error or a disconnect cuts short. The response's columns are theirs.
    pub partial: Option<Rows>,
    /// One row of OUT parameters, or none.
    pub out: ResultSet,
    /// The SQL type that the value of each OUT parameter suggests.
    out_types: Vec<&'static str>,
    /// The channel and the payload of each.
    pub notifications: Vec<(String, String)>,
    /// The rest of the chain is to answer before an error or a disconnect replaces that answer.
    pub forwards_first: bool,
}

impl Extras {
    pub(crate) fn add_out<T: Serialize>(&mut self, column: Column, value: &T) -> Result<(), Error> {
        let ResultSet { columns, rows } = &mut self.out;
        pack(value, &mut rows.bytes)?;
        columns.push(column);
        (rows.count, rows.width) = (1, columns.len());
        let by_value = || match rows.values().pop() {
            Some(Value::Boolean(_)) => "bool",
            Some(Value::Integer(_)) => "int8",
            Some(Value::Real(_)) => "float8",
            Some(Value::Binary(_)) => "bytea",
            _ => "text",
        };
        self.out_types.push(crate::outline::known_type::<T>().unwrap_or_else(by_value));
        Ok(())
    }

    /// Gives each untyped OUT parameter the type of the `known` column of its name, or else that of
    /// its value.
    pub(crate) fn type_out<'a>(&mut self, known: impl Iterator<Item = &'a Column> + Clone) {
        let columns = self.out.columns.iter_mut().zip(&self.out_types);
        for (column, by_value) in columns.filter(|it| it.0.sql_type.is_empty()) {
            let found = known.clone().find(|it| it.name == column.name && !it.sql_type.is_empty());
            column.sql_type = found.map_or(*by_value, |it| &it.sql_type).to_owned();
        }
    }
}
