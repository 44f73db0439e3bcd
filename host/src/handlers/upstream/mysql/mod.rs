//! A real MySQL or MariaDB behind the scenario.

use crate::Limits;
use crate::engine::Handler;
use std::sync::Arc;

pub(super) fn open(_url: &str, _limits: &Limits) -> Result<Arc<dyn Handler>, String> {
    Err("a MySQL upstream is not supported; give a postgres:// URL".into())
}
