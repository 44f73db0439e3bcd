//! What a plugin imports: from stuntdb in WebAssembly, else from the tests' stand-in.

#[cfg(target_family = "wasm")]
pub(crate) use crate::bindings::stuntdb::plugin::{host as raw, store as raw_store};
#[cfg(target_family = "wasm")]
pub(crate) use crate::export::incoming::forward;
#[cfg(not(target_family = "wasm"))]
pub(crate) use crate::testing::host::{self as raw, self as raw_store, forward};

/// A setting of the scenario or of the connection, such as `user` or `dialect`.
pub fn setting(name: &str) -> Option<String> {
    raw::setting(name)
}

/// Writes to stuntdb's log, as `println!` does.
pub fn log(message: impl AsRef<str>) {
    raw::log(message.as_ref());
}
