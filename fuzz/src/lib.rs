//! What the fuzz targets check, on the host's own source. The modules that read outside bytes do
//! no I/O, so they are included by path and wasmtime is not built.

pub mod cells;
pub mod statements;
pub mod wire;

// The host's build lints these, and uses the parts that are unused here.
#[allow(warnings, clippy::all)]
#[path = "../../host/src"]
mod host {
    pub mod budget;
    #[path = "wire/postgres/codec/mod.rs"]
    pub mod codec;
    #[path = "wire/postgres/frame.rs"]
    pub mod frame;
    pub mod limits;
    #[path = "engine/packed.rs"]
    pub mod packed;
    pub mod sql;
    pub mod text;
}
use host::limits::Limits;
use host::{budget, sql, text};
