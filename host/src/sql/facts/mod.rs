//! What a statement's tokens tell about it.
//!
//! None of this needs a parse tree, so it holds for SQL that no grammar here knows, takes linear
//! time, and cannot overflow the stack on a long chain of operators.

mod databases;
mod derived_columns;
mod inserted;
mod kind;
mod selected;
mod tables;
mod usage;
mod value_lists;

pub(crate) use databases::{DatabaseAction, DatabaseStatement, may_reach_database};
pub(crate) use derived_columns::trace_columns;
pub(super) use kind::{Verb, verb};
pub(super) use selected::{label, output_list, outputs, select_list, split_alias};
pub(super) use tables::tables;
pub(super) use usage::mark_usage;
pub(crate) use value_lists::{batch_rows, call_arguments, list_places};
