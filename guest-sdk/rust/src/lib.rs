//! Write stuntdb plugins in Rust.
//!
//! ```
//! use stuntdb_sdk::{Routes, plugin};
//!
//! fn routes(routes: &mut Routes) {
//!     routes.sql("select id, title from books where id = $1", |id: i64| match id {
//!         1 => Some((id, "Dune")),
//!         _ => None,
//!     });
//! }
//!
//! plugin!(routes);
//! ```
//!
//! Arguments, rows and store entries are plain Rust types with serde's traits. See [`Handler`] for
//! what a closure may take, and [`Answer`] for what it may return.

#![deny(unsafe_code)]
#![warn(missing_docs)]

#[cfg(any(test, all(target_family = "wasm", feature = "allocator")))]
#[allow(unsafe_code)]
mod allocator;
mod arguments;
mod array;
// Kept in the tree, since the macro would add a minute to the first build of every plugin. Made by
// `wit-bindgen rust wit/0.2.0 --pub-export-macro --format`.
#[allow(unsafe_code, missing_docs, clippy::all)]
#[rustfmt::skip]
mod bindings;
mod builder;
mod call;
mod export;
mod extras;
mod failure;
mod form;
mod forward;
mod handler;
mod host;
mod item;
mod json;
mod layout;
mod outline;
mod prepared;
mod response;
mod routes;
mod rows;
mod shape;
mod statement;
pub mod store;
#[cfg(not(target_family = "wasm"))]
pub mod testing;
mod value;

pub use builder::{Filler, RowBuilder};
pub use forward::{Forwarded, forward};
pub use handler::{Answer, Handler};
pub use host::{log, setting};
pub use json::Json;
pub use response::{Response, SqlError};
pub use routes::{Route, Routes};
pub use shape::{Column, Shape};
pub use statement::{Argument, Kind, Statement, Usage};
pub use value::Value;

/// What [`plugin!`] expands to. Not for use by hand.
#[doc(hidden)]
pub mod __private {
    pub use crate::bindings::stuntdb::plugin::types;
    pub use crate::bindings::{export, exports};
    pub use crate::export::{Exported, Plugin};
}

/// Why a value could not be read or written.
type Error = serde::de::value::Error;

fn error(message: impl std::fmt::Display) -> Error {
    serde::de::Error::custom(message)
}
