//! A stunt double for a database: real PostgreSQL and MySQL drivers connect, and sandboxed
//! WebAssembly plugins, stubs, recordings or closures answer.
//!
//! [`Server::start`] serves a scenario on free ports. [`Server::database`] steers one database,
//! and runs statements with no socket.
//!
//! ```
//! let server = stuntdb::Server::empty()?;
//! let database = server.database("shop")?;
//! database.stub("{sql: select title from books where id = $1, rows: [[Dune]]}")?;
//!
//! // The code under test connects to `database.url()`.
//! let reply = database.execute("SELECT title FROM books WHERE id = 1", &[])?;
//!
//! assert_eq!(reply.rows, [["Dune".into()]]);
//! database.verify()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Features
//!
//! The default features build the command line. A dev-dependency needs none of them, so it can say
//! `default-features = false`.
//!
//! # A hook before `main`
//!
//! Linking this crate installs a function that runs before `main`, in your test binary too.
//! stuntdb compiles plugins in a child process, which is the running executable started again. The
//! hook looks for the environment variable `STUNTDB_COMPILE_WITHIN`, which only such a child has.
//! If it is set, the hook compiles one plugin and exits. Otherwise it does nothing.

#![warn(missing_docs)]
// Recording, `check` and the like are reached only from the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod budget;
mod builtins;
mod cache;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod closures;
mod engine;
mod files;
mod limits;
mod platform;
mod plugin;
mod recording;
mod scenario;
mod server;
mod sql;
mod stream;
mod stubs;
mod tables;
mod text;
mod toolchain;
mod upstream;
mod wire;

pub use closures::{Request, Response, Route};
pub use engine::{Change, ChangeKind, Fate, JournalEntry};
pub use files::Problem;
pub use limits::Limits;
pub use server::{Database, Error, Options, Reply, Server, Tls};
pub use sql::{Argument, Kind, SqlError, Statement, Usage, Value};
