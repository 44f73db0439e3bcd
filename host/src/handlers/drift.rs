use super::Problem;
use crate::engine::{Engine, Handler, Profile};
use crate::sql::Schema;
use std::sync::Arc;

pub(crate) async fn check(engine: &Arc<Engine>, handlers: &[Arc<dyn Handler>], schema: &Schema, upstream: &Arc<dyn Handler>, profile: &'static dyn Profile) -> Result<Vec<Problem>, String> {
    todo!()
}
