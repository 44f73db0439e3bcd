//! One running copy of a plugin, and the limits on each call into it.

use super::host_state::{GuestRequest, HostState};
use super::program::Program;
use super::sandbox::Sandbox;
use super::versions::Exports;
use super::wasi::MOST_HANDLES;
use super::{fault, validate};
use crate::engine::{Call, Response};
use crate::sql::{Pattern, Shape, SqlError, SqlState};
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::Instant;
use wasmtime::{Store, StoreContextMut, UpdateDeadline};

/// The first tick may come at once. With two, a short call never has to yield.
const FIRST_SLICE: u64 = 2;
/// What a transfer may exceed the result limit by, for the parts that the limit does not count.
const TRANSFER_SLACK: usize = 1 << 20;
/// What `routes` may return for each route that the limit allows.
const ROUTE_SIZE: usize = 2 << 10;
/// A running copy of a plugin. It must not be called again after any error.
pub(super) struct Instance {
    store: Store<HostState>,
    exports: Exports,
    program: Arc<Program>,
}

impl Instance {
    pub(super) async fn new(
        program: &Arc<Program>,
        generation: u64,
    ) -> Result<Box<Self>, SqlError> {
        let Program { sandbox, linked, environment } = &**program;
        let host = HostState::new(environment, generation, sandbox.pool.admit(linked.memories)?)?;
        let mut store = Store::new(&sandbox.engine, host);
        store.limiter(|host| &mut host.memory);
        store.set_max_component_handles(MOST_HANDLES);
        store.epoch_deadline_callback(end_of_slice);

        let start = begin_loading(&mut store, sandbox);
        let made = timed(sandbox, start, pin!(linked.code.instantiate_async(&mut store))).await;
        let instance = store.data_mut().end_call(made)?;
        let exports = linked.interface.exports(&mut store, &instance);
        let exports = exports.map_err(|e| {
            SqlError::new(
                SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION,
                super::inspect::mismatch(&e),
            )
        })?;
        Ok(Box::new(Self { store, exports, program: program.clone() }))
    }

    pub(super) async fn routes(&mut self) -> Result<Vec<(Pattern, Option<Shape>)>, SqlError> {
        let Self { store, exports, program } = self;
        let start = begin_loading(store, &program.sandbox);
        let routes = timed(&program.sandbox, start, pin!(exports.routes(store))).await;
        store.data_mut().end_call(routes)
    }

    /// Every instance is asked for its routes first, since that is when a plugin sets itself up.
    pub(super) async fn count_routes(&mut self) -> Result<usize, SqlError> {
        let Self { store, exports, program } = self;
        let start = begin_loading(store, &program.sandbox);
        let count = timed(&program.sandbox, start, pin!(exports.count_routes(store))).await;
        store.data_mut().end_call(count)
    }

    pub(super) async fn describe(
        &mut self,
        route: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<Shape>, SqlError> {
        let Self { store, exports, program } = self;
        let (start, request) = begin_statement(store, &program.sandbox, route, call);
        let shape = timed(&program.sandbox, start, pin!(exports.describe(store, request))).await;
        store.data_mut().end_call(shape)
    }

    pub(super) async fn handle(
        &mut self,
        route: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<Response>, SqlError> {
        let Self { store, exports, program } = self;
        let (start, request) = begin_statement(store, &program.sandbox, route, call);
        let response = timed(&program.sandbox, start, pin!(exports.handle(store, request))).await;
        let response = store.data_mut().end_call(response)?;
        if let Some(response) = &response {
            validate::size(response, program.sandbox.limits().result_size)?;
        }
        Ok(response)
    }

    pub(super) fn last_used(&self) -> Instant {
        self.store.data().start
    }

    /// Bytes that count against the total.
    pub(super) fn size(&self) -> usize {
        self.store.data().memory.size()
    }
}

fn begin_loading(store: &mut Store<HostState>, sandbox: &Sandbox) -> Instant {
    let limits = sandbox.limits();
    store.data_mut().begin_loading();
    begin(store, sandbox, limits.result_size.max(limits.routes.saturating_mul(ROUTE_SIZE)))
}

fn begin_statement<'a>(
    store: &mut Store<HostState>,
    sandbox: &Sandbox,
    route: usize,
    call: &Call<'a>,
) -> (Instant, GuestRequest<'a>) {
    store.data_mut().begin_statement(call);
    let request = GuestRequest {
        route: route as u32,
        statement: call.statement,
        connection: call.connection.id,
        in_transaction: call.connection.in_transaction,
    };
    (begin(store, sandbox, sandbox.limits().result_size), request)
}

fn begin(store: &mut Store<HostState>, sandbox: &Sandbox, transfer: usize) -> Instant {
    let start = Instant::now();
    store.data_mut().start = start;
    store.set_hostcall_fuel(transfer.saturating_add(TRANSFER_SLACK));
    // The deadline is set first, because the ticker only promises ticks from the time it is woken.
    store.set_epoch_deadline(FIRST_SLICE);
    sandbox.ticker.wake();
    start
}

/// Epochs stop computation but not a sleep, so there is a timer too. Only a call that yields
/// pays for it.
async fn timed<T>(
    sandbox: &Sandbox,
    start: Instant,
    mut call: impl Future<Output = wasmtime::Result<T>> + Unpin,
) -> wasmtime::Result<T> {
    let first = std::future::poll_fn(|cx| Poll::Ready(std::pin::Pin::new(&mut call).poll(cx)));
    if let Poll::Ready(result) = first.await {
        return result;
    }
    let _ticking = sandbox.ticker.hold();
    let limit = sandbox.limits().call_time;
    let result = tokio::time::timeout(limit.saturating_sub(start.elapsed()), call).await;
    result.unwrap_or_else(|_| Err(fault::out_of_time(limit).into()))
}

/// Lets other statements run. Failing here and not in `timed` gives the error the guest's frames.
fn end_of_slice(store: StoreContextMut<'_, HostState>) -> wasmtime::Result<UpdateDeadline> {
    store.data().in_time()?;
    // Unlike a plain yield, tokio's has the worker look at its sockets before this task goes on.
    Ok(UpdateDeadline::YieldCustom(1, Box::pin(tokio::task::yield_now())))
}
