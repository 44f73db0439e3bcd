use crate::engine::Handler;
use std::sync::Arc;

pub(super) fn builtins() -> Arc<dyn Handler> {
    todo!()
}
