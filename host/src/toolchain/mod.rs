//! Native tools that make WebAssembly: script interpreters, and the builds of source projects.

pub(crate) mod interpreter;
#[cfg(feature = "cli")]
pub(crate) mod project;
