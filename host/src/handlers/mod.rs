//! The kinds of handler, and the loading of a scenario's files into them.

pub(crate) mod builtins;
pub(crate) mod data;
pub(crate) mod drift;
mod load;
pub(crate) mod native;
pub(crate) mod plugin;
pub(crate) mod recording;
pub(crate) mod scenario;
pub(crate) mod stubs;
pub(crate) mod upstream;

pub use load::Problem;
pub(crate) use load::{Context, Files};
