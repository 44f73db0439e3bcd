//! A loaded plugin, as the engine sees it.

use super::fault;
use super::instance::Instance;
use super::program::Program;
use super::slot::{InstanceSlot, SlotContents};
use crate::engine::{Call, Handler, HandlerId, Response, Route, States};
use crate::sql::{Matcher, Normalizer, Pattern, Shape, SqlError, SqlState};
use crate::{Limits, text};
use async_trait::async_trait;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

pub(super) struct Plugin {
    id: HandlerId,
    program: Arc<Program>,
    routes: Vec<Route>,
    /// The instance that proved the plugin loads. The first database to need one takes it.
    trial: Arc<InstanceSlot>,
}

/// What a plugin keeps for one database.
struct PluginState {
    slot: Arc<InstanceSlot>,
    /// The instance gave an answer that the engine then refused.
    broken: AtomicBool,
}

impl PluginState {
    /// The instance to call, if there is a sound one.
    fn take(&self, contents: &mut SlotContents) -> Option<Box<Instance>> {
        let broken = self.broken.load(Relaxed) && self.broken.swap(false, Relaxed);
        contents.instance.take().filter(|_| !broken)
    }
}

impl Plugin {
    pub(super) async fn load(program: Program, normalizer: &Normalizer) -> Result<Self, String> {
        let program = Arc::new(program);
        let mut instance = Instance::new(&program, 0).await.map_err(|e| fault::at_load(&e))?;
        let declared = instance.routes().await.map_err(|e| fault::at_load(&e))?;
        let routes = compile_routes(declared, normalizer, program.sandbox.limits()).await?;
        let trial: Arc<InstanceSlot> = program.sandbox.pool.slot();
        trial.lock().await.instance = Some(instance);
        Ok(Self { id: HandlerId::fresh(), program, routes, trial })
    }

    fn state(&self, call: &Call<'_>) -> Arc<PluginState> {
        call.states.get_or_insert(self.id, || PluginState {
            slot: self.program.sandbox.pool.slot(),
            broken: AtomicBool::new(false),
        })
    }

    /// A database's next instance, after `made` earlier ones.
    async fn instantiate(&self, made: &mut u64) -> Result<Box<Instance>, SqlError> {
        let generation = *made;
        *made += 1;
        if generation == 0
            && let Some(instance) = self.trial.lock().await.instance.take()
        {
            return Ok(instance);
        }
        let mut instance = Instance::new(&self.program, generation).await?;
        let (count, expected) = (instance.count_routes().await?, self.routes.len());
        if count != expected {
            let message =
                format!("a new instance declared {count} routes, where the first had {expected}");
            return Err(SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, message)
                .hint("Declare the same routes whatever the time or the random numbers."));
        }
        Ok(instance)
    }
}

// The instance is out of its slot for the length of a call, and goes back only after success. So a
// fault, or a future dropped by a cancel request, discards it.
#[async_trait]
impl Handler for Plugin {
    fn id(&self) -> HandlerId {
        self.id
    }

    fn name(&self) -> &Arc<str> {
        &self.program.environment.name
    }

    fn routes(&self) -> &[Route] {
        &self.routes
    }

    async fn describe(&self, route: usize, call: &mut Call<'_>) -> Result<Option<Shape>, SqlError> {
        let state = self.state(call);
        let mut contents = state.slot.lock().await;
        let mut instance = match state.take(&mut contents) {
            Some(instance) => instance,
            None => Box::pin(self.instantiate(&mut contents.made)).await?,
        };
        let shape = instance.describe(route, call).await?;
        contents.instance = Some(instance);
        Ok(shape)
    }

    async fn handle(
        &self,
        route: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<Response>, SqlError> {
        let state = self.state(call);
        let mut contents = state.slot.lock().await;
        let mut instance = match state.take(&mut contents) {
            Some(instance) => instance,
            // Without the box, every call would carry room for this rare future.
            None => Box::pin(self.instantiate(&mut contents.made)).await?,
        };
        let response = instance.handle(route, call).await?;
        contents.instance = Some(instance);
        Ok(response)
    }

    fn discard(&self, states: &States) {
        if let Some(state) = states.get::<PluginState>(self.id) {
            state.broken.store(true, Relaxed);
        }
    }
}

/// Patterns are compiled in the host, so the limits on compiling hold for them as a whole.
async fn compile_routes(
    declared: Vec<(Pattern, Option<Shape>)>,
    normalizer: &Normalizer,
    limits: &Limits,
) -> Result<Vec<Route>, String> {
    if declared.len() > limits.routes {
        return Err(format!(
            "the plugin declares {} routes, over the limit of {}; declare fewer, or raise \
             --max-routes",
            declared.len(),
            limits.routes
        ));
    }
    let regexes = declared.iter().filter(|(it, _)| matches!(it, Pattern::Regex(_))).count();
    if regexes > 1 && regexes.saturating_mul(limits.regex_size) > limits.compile_memory {
        return Err(format!(
            "the plugin declares {regexes} regex routes, which could take over {} of memory; \
             declare fewer, lower --max-regex-size, or raise --max-compile-memory",
            text::size(limits.compile_memory)
        ));
    }
    let start = Instant::now();
    let mut routes = Vec::with_capacity(declared.len());
    for (pattern, shape) in declared {
        if start.elapsed() > limits.compile_time {
            return Err(format!(
                "compiling the routes took over {:?}; declare fewer, or raise --max-compile-time",
                limits.compile_time
            ));
        }
        let matcher =
            Matcher::new(pattern.clone(), normalizer, limits.regex_size).map_err(|e| {
                let pattern = pattern.to_string();
                let pattern = text::clip(&pattern, 200);
                format!("route `{}`: {}", text::printable(&pattern), fault::at_load(&e))
            })?;
        routes.push(Route::new(matcher, shape));
        tokio::task::coop::consume_budget().await;
    }
    Ok(routes)
}
