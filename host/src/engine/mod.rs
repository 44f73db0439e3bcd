//! Sends each statement along the chain, and keeps each database's store and journal.
//!
//! The engine knows no wire protocol. It sees stubs, plugins and recordings through [`Handler`],
//! and whatever answers after them through [`ChainEnd`]. A wire module drives one [`Session`] for
//! each client.

mod cancel;
mod chain_end;
mod connection;
mod database;
mod dispatch;
mod handler;
mod journal;
mod packed;
mod plan;
mod profile;
mod replay_position;
mod request;
mod response;
mod routes;
mod seed_files;
mod server_state;
mod session;
mod settings;
mod shared_total;
mod states;
mod store;
mod trace;
mod verify;

pub(crate) use chain_end::{ChainEnd, Event, Handling, RealTables};
pub(crate) use connection::{Connection, Notification};
pub(crate) use database::Database;
pub(crate) use dispatch::{Description, give_types, lock_not_available};
pub(crate) use handler::{Call, Declared, Handler, RestOfChain, Route, ServerInfo};
pub(crate) use journal::Findings;
pub use journal::{Fate, JournalEntry};
pub(crate) use packed::{PackedReader, pack};
pub(crate) use plan::{Wanted, field_names};
pub(crate) use profile::{Profile, TransactionRules};
pub(crate) use replay_position::{Timeline, Uncommitted};
pub(crate) use request::{Payload, RawParameter, WireRequest};
pub(crate) use response::{BlockChange, Cells, EncodedRows, Extras, Outcome, Response, ResultSet};
pub(crate) use routes::{Layout, Routes, Scenario};
pub(crate) use seed_files::{DataSet, SeedFiles, SqlScript};
pub(crate) use server_state::{Engine, EngineOptions};
pub(crate) use session::{Login, RowsQuery, Session, Status};
pub(crate) use settings::Settings;
pub(crate) use states::{HandlerId, States};
pub(crate) use store::{
    Access, AdvisoryRequest, Blocked, Collection, Collections, EntryHasher, Sight, Store,
    differences, pack_row, to_json,
};
pub use store::{Change, ChangeKind};
pub(crate) use trace::Trace;
#[cfg(feature = "page")]
pub(crate) use trace::{Running, TraceEvent, Traced};
