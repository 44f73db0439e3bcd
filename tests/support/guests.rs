use super::Scenario;

/// Builds the Rust guest crate of this package name for wasm32-wasip2, once a run.
pub fn plugin(package: &str) -> Vec<u8> {
    todo!()
}

/// A copy of `plugins/NAME`, with its plugin built.
pub fn example(name: &str) -> Scenario {
    todo!()
}
