//! A loaded plugin, as the engine sees it.

use super::host_state::{GuestAnswer, GuestRequest, GuestRoute};
use super::instance::Instance;
use super::linked_program::Program;
use super::slot::{InstanceSlot, SlotContents};
use super::{column_labels, fault};
use crate::budget::Charge;
use crate::engine::{Call, Handler, HandlerId, Response, Route, States};
use crate::sql::{Matcher, Normalizer, Pattern, Shape, SqlError, SqlState};
use crate::text;
use async_trait::async_trait;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Instant;

pub(super) struct Plugin {
    id: HandlerId,
    program: Arc<Program>,
    routes: Vec<Route>,
    /// Where each route is declared, if the guest has said so.
    places: Vec<String>,
    /// The instance that proved the plugin loads. The first database to need one takes it.
    trial: Arc<InstanceSlot>,
    /// What its routes hold of the budget for loading.
    _charges: Vec<Charge>,
}

/// What a plugin keeps for one database.
struct PluginState {
    slot: Arc<InstanceSlot>,
    /// How many instances the database has had.
    made: AtomicU64,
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
        let mut declared = instance.routes().await.map_err(|e| fault::at_load(&e))?;
        let places = declared.iter_mut().map(|route| std::mem::take(&mut route.place)).collect();
        let (routes, _charges) = compile_routes(declared, normalizer, &program.sandbox).await?;
        let trial: Arc<InstanceSlot> = program.sandbox.pool.slot();
        trial.lock(0, &program.sandbox.pool).await.1.instance = Some(instance);
        Ok(Self { id: HandlerId::fresh(), program, routes, places, trial, _charges })
    }

    fn state(&self, call: &Call<'_>) -> Arc<PluginState> {
        call.states.get_or_insert(self.id, || PluginState {
            slot: self.program.sandbox.pool.slot(),
            made: AtomicU64::new(0),
            broken: AtomicBool::new(false),
        })
    }

    fn request<'a>(&'a self, route: usize, call: &Call<'a>) -> (GuestRequest<'a>, &'a str) {
        (GuestRequest::new(route, self.routes[route].matcher.pattern(), call), &self.places[route])
    }

    /// A database's next instance, for this slot.
    async fn instantiate(
        &self,
        state: &PluginState,
        slot: &InstanceSlot,
    ) -> Result<Box<Instance>, SqlError> {
        if !std::ptr::eq(slot, &*state.slot) {
            self.program.environment.warn(
                "a second instance answers while the first waits in forward; the two share the store, but no variables",
            );
        }
        let generation = state.made.fetch_add(1, Relaxed);
        if generation == 0
            && let Some(instance) =
                self.trial.lock(0, &self.program.sandbox.pool).await.1.instance.take()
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
        let (slot, mut contents) =
            state.slot.lock(call.connection.id, &self.program.sandbox.pool).await;
        let mut instance = match state.take(&mut contents) {
            Some(instance) => instance,
            None => Box::pin(self.instantiate(&state, slot)).await?,
        };
        let shape = instance.describe(self.request(route, call), call).await?;
        contents.instance = Some(instance);
        Ok(shape)
    }

    async fn handle(
        &self,
        route: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<Response>, SqlError> {
        let state = self.state(call);
        let (slot, mut contents) =
            state.slot.lock(call.connection.id, &self.program.sandbox.pool).await;
        let mut instance = match state.take(&mut contents) {
            Some(instance) => instance,
            // Without the box, every call would carry room for this rare future.
            None => Box::pin(self.instantiate(&state, slot)).await?,
        };
        let answer = instance.handle(self.request(route, call), call, slot).await?;
        contents.instance = Some(instance);
        drop(contents);
        let Some(GuestAnswer { mut response, in_order, width, is_forwarded }) = answer else {
            return Ok(None);
        };
        if is_forwarded {
            let mut forwarded = Box::pin(call.forward()).await?;
            forwarded.add(response);
            return Ok(Some(forwarded));
        }
        if in_order {
            column_labels::label(&mut response, width, call)?;
        } else if width.is_some() {
            response.extras.get_or_insert_default().width = width;
        }
        Ok(Some(response))
    }

    fn discard(&self, states: &States) {
        if let Some(state) = states.get::<PluginState>(self.id) {
            state.broken.store(true, Relaxed);
        }
    }
}

/// Patterns are compiled in the host, so the limits on compiling hold for them as a whole.
async fn compile_routes(
    declared: Vec<GuestRoute>,
    normalizer: &Normalizer,
    sandbox: &super::Sandbox,
) -> Result<(Vec<Route>, Vec<Charge>), String> {
    let limits = sandbox.limits();
    if declared.len() > limits.routes {
        return Err(format!(
            "the plugin declares {} routes, over the limit of {}; declare fewer, or raise \
             --max-routes",
            declared.len(),
            limits.routes
        ));
    }
    let regexes = declared.iter().filter(|it| matches!(it.pattern, Pattern::Regex(_))).count();
    if regexes > 1 && regexes.saturating_mul(limits.regex_size) > limits.compile_memory {
        return Err(format!(
            "the plugin declares {regexes} regex routes, which could take over {} of memory; \
             declare fewer, lower --max-regex-size, or raise --max-compile-memory",
            text::size(limits.compile_memory)
        ));
    }
    let start = Instant::now();
    let (mut routes, mut charges) = (Vec::with_capacity(declared.len()), Vec::new());
    for GuestRoute { pattern, shape, .. } in declared {
        if start.elapsed() > limits.compile_time {
            return Err(format!(
                "compiling the routes took over {:?}; declare fewer, or raise --max-compile-time",
                limits.compile_time
            ));
        }
        let compile = || Matcher::new(pattern.clone(), normalizer, limits.regex_size);
        let (matcher, charge) = sandbox.budget().spend(None, compile);
        charges.push(charge.map_err(|exceeded| exceeded.to_string())?);
        let matcher = matcher.map_err(|e| {
            let pattern = pattern.to_string();
            let pattern = text::clip(&pattern, 200);
            format!("route `{}`: {}", text::printable(&pattern), fault::at_load(&e))
        })?;
        routes.push(Route::new(matcher, shape));
        tokio::task::coop::consume_budget().await;
    }
    Ok((routes, charges))
}
