//! Routes statements to handlers, and keeps each database's store and journal.
//! Knows no wire protocol, and sees handlers through one trait.

mod handler;
mod packed;
mod profile;
mod response;
mod seam;

pub(crate) use handler::*;
pub(crate) use packed::PackedReader;
pub(crate) use profile::{Profile, TransactionRules};
pub(crate) use response::*;
pub(crate) use seam::*;
