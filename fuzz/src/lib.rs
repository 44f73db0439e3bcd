//! What the fuzz targets check, on the host's own source. The modules that read outside bytes do
//! no I/O, so they are included by path and wasmtime is not built.

pub mod cells;
pub mod statements;
pub mod wire;

// The host's build lints these, and uses the parts that are unused here.
#[allow(warnings, clippy::all)]
#[path = "../../host/src"]
mod host {
    #[path = "wire/postgres/codec/mod.rs"]
    pub mod codec;
    #[path = "wire/postgres/frame.rs"]
    pub mod frame;
    #[path = "engine/packed.rs"]
    pub mod packed;
    pub mod sql;
    pub mod text;
}
use host::{sql, text};
