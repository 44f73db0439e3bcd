use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Language {
    Rust,
    Js,
    Ts,
    Python,
    C,
    Go,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ProjectError {
    #[error("{0}")]
    Failed(String),
}

/// Makes a working scenario with one plugin, and returns what to do next.
pub(crate) fn create(scenario: &Path, language: Language) -> Result<String, ProjectError> {
    todo!()
}

/// Builds every source project in the scenario, and returns the plugins' file names. Blocks.
pub(crate) fn build(scenario: &Path) -> Result<Vec<String>, ProjectError> {
    todo!()
}

/// Builds once, then again on each save until the result is dropped. Logs compiler errors.
pub(crate) fn watch(scenario: &Path) -> Result<Box<dyn Send>, ProjectError> {
    todo!()
}
