mod mysql;

use crate::Limits;
use crate::engine::Handler;
use std::sync::Arc;

/// The real database behind a `postgres://` or `mysql://` URL. Connects when first asked.
pub(crate) fn open(url: &str, limits: &Limits) -> Result<Arc<dyn Handler>, String> {
    todo!()
}
