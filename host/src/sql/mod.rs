//! SQL as pure data: statements, patterns, schemas, types and values. No socket and no wasmtime.

mod command;
pub(crate) mod credentials;
mod error;
mod facts;
mod form;
mod infer;
mod normalize;
mod pattern;
mod schema;
mod shape;
mod statement;
mod syntax;
mod template;
#[cfg(test)]
mod tests;
pub(crate) mod types;
mod value;

pub(crate) use command::*;
pub use error::SqlError;
pub(crate) use infer::Inference;
pub(crate) use normalize::Normalizer;
pub use pattern::Pattern;
pub(crate) use pattern::{Matcher, Nearest, PatternSet};
pub(crate) use schema::{Schema, Table};
pub use shape::{Column, Shape};
pub use statement::{Argument, Dialect, Kind, Statement, Usage};
pub(crate) use statement::{Form, Origin, Slot};
pub use types::SqlType;
pub(crate) use value::Cell;
pub use value::Value;
