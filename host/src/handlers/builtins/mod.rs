//! Answers to what drivers send for themselves. The engine answers commands (BEGIN, SET, LISTEN)
//! on its own; these answer SHOW, pings, and version and type look-ups.

pub(super) mod mysql;
mod postgres;

use crate::engine::Handler;
use std::sync::Arc;

/// One for each dialect. Each claims only statements of its own.
pub(crate) fn all() -> Vec<Arc<dyn Handler>> {
    vec![postgres::builtins(), mysql::builtins()]
}

/// The index of the argument that `$n` stands for.
pub(super) fn argument(word: &str) -> Option<usize> {
    word.strip_prefix('$')?.parse::<usize>().ok()?.checked_sub(1)
}
