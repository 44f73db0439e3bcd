//! Loading scenarios, and loading them again as their files change.

mod files;
mod layout;
mod plugins;
pub mod zips;

/// A stub file that answers `select word from words` with this word.
fn saying(word: &str) -> String {
    format!(
        "version: 1\nstubs:\n  - sql: select word from words\n    columns: [word text]\n    rows: [[{word}]]\n"
    )
}

const ASK: &str = "select word from words";
