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

#[doc(hidden)]
pub mod cli;
mod engine;
mod handlers;
mod limits;
mod server;
mod sql;
mod stream;
mod text;
mod toolchain;
mod wire;

pub use engine::{Change, ChangeKind, Fate, JournalEntry};
pub use handlers::Problem;
pub use handlers::native::{Request, Response, Route};
pub use limits::Limits;
pub use server::{Database, Error, Options, Reply, Server, Tls};
pub use sql::{Argument, Kind, SqlError, Statement, Usage, Value};
