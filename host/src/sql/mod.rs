//! SQL as pure data: statements, patterns, schemas, types and values. No socket and no wasmtime.

mod command;
pub(crate) mod credentials;
mod error;
mod facts;
mod form;
mod infer;
mod literal_cache;
mod normalize;
mod pattern;
pub(crate) mod plain;
mod schema;
mod shape;
mod sqlstate;
mod statement;
mod syntax;
#[cfg(test)]
mod tests;
pub(crate) mod types;
mod value;

pub(crate) use command::*;
pub use error::SqlError;
pub(crate) use facts::{
    DatabaseAction, DatabaseStatement, batch_rows, call_arguments, list_places, may_reach_database,
    trace_columns,
};
pub(crate) use infer::{ColumnOrigin, Inference};
pub(crate) use normalize::Normalizer;
pub use pattern::Pattern;
pub(crate) use pattern::{Matcher, Nearest, PatternSet, compile_regex};
pub(crate) use schema::{
    ClientCommand, ColumnDefault, ConstraintRule, DeclaredParameter, KeyAction, RunOn, Schema,
    ScriptNote, ScriptPart, ScriptStatement, Sequence, Table, client_commands, leading_words,
    possible_columns, split_script,
};
pub use shape::{Column, Shape};
pub(crate) use sqlstate::SqlState;
pub use statement::{Argument, Dialect, Kind, Statement, Usage};
pub(crate) use statement::{Form, Origin, Slot};
pub(crate) use syntax::{bare_words, fill_placeholders, pieces, placeholder_index, quoted, words};
pub use types::SqlType;
pub use value::Value;
pub(crate) use value::{Cell, spell};
