//! A stunt double for a database.
#![allow(dead_code, unused_variables, unused_imports)]

mod engine;
mod handlers;
mod limits;
mod sql;
mod text;
mod toolchain;
mod wire;

pub use limits::Limits;
pub use sql::{
    Column, Diagnostic, Dialect, Kind, Pattern, Shape, SqlType, Statement, Usage, Value,
};
