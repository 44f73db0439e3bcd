//! Routes statements to handlers, and keeps each database's store and journal.
//! Knows no wire protocol, and sees handlers through one trait.

mod connection;
mod database;
mod handler;
mod hub;
mod journal;
mod packed;
mod profile;
mod response;
mod routes;
mod session;
mod settings;
mod store;
mod verify;

pub(crate) use connection::{Connection, Notification, Sent, States};
pub(crate) use database::Database;
pub(crate) use handler::{Call, Declared, Event, Handler, HandlerId, Route};
pub(crate) use hub::{Engine, EngineOptions, Login};
pub use journal::{Fate, JournalEntry};
pub(crate) use packed::{PackedReader, pack};
pub(crate) use profile::{Profile, TransactionRules};
pub(crate) use response::{Cells, Outcome, Response, ResultSet};
pub(crate) use routes::{Layout, Routes, Scenario};
pub(crate) use session::{Description, Session, Status, round_literal};
pub(crate) use settings::Settings;
pub use store::{Change, ChangeKind};
pub(crate) use store::{Collection, Collections, Store};
pub(crate) use verify::Findings;
