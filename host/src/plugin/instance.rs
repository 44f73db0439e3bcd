//! One running copy of a plugin, and the limits on each call into it.

use super::forwarding::Exchange;
use super::host_state::{GuestAnswer, GuestRequest, GuestRoute, HostState};
use super::linked_program::Program;
use super::sandbox::Sandbox;
use super::slot::InstanceSlot;
use super::versions::Exports;
use super::wasi::MOST_HANDLES;
use super::{fault, validate};
use crate::engine::Call;
use crate::sql::{Shape, SqlError, SqlState};
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};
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
    exchange: Arc<Exchange>,
    program: Arc<Program>,
    /// It has handled a statement, and so may have variables that its author counts on.
    has_served: bool,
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

        let (start, exchange) = (begin_loading(&mut store, sandbox), store.data().exchange.clone());
        let made =
            timed(sandbox, (start, &exchange), pin!(linked.code.instantiate_async(&mut store)))
                .await;
        let instance = store.data_mut().end_call(made, "")?;
        let exports = linked.interface.exports(&mut store, &instance);
        let exports = exports.map_err(|e| {
            SqlError::new(
                SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION,
                super::file_checks::mismatch(&e),
            )
        })?;
        Ok(Box::new(Self { store, exports, exchange, program: program.clone(), has_served: false }))
    }

    pub(super) async fn routes(&mut self) -> Result<Vec<GuestRoute>, SqlError> {
        let Self { store, exports, exchange, program, .. } = self;
        let start = begin_loading(store, &program.sandbox);
        let routes = timed(&program.sandbox, (start, exchange), pin!(exports.routes(store))).await;
        store.data_mut().end_call(routes, "")
    }

    /// Every instance is asked for its routes first, since that is when a plugin sets itself up.
    pub(super) async fn count_routes(&mut self) -> Result<usize, SqlError> {
        let Self { store, exports, exchange, program, .. } = self;
        let start = begin_loading(store, &program.sandbox);
        let count =
            timed(&program.sandbox, (start, exchange), pin!(exports.count_routes(store))).await;
        store.data_mut().end_call(count, "")
    }

    /// `place` is where the route is declared, here and in `handle`.
    pub(super) async fn describe(
        &mut self,
        (request, place): (GuestRequest<'_>, &str),
        call: &mut Call<'_>,
    ) -> Result<Option<Shape>, SqlError> {
        let Self { store, exports, exchange, program, .. } = self;
        let start = begin_statement(store, &program.sandbox, call);
        let shape =
            timed(&program.sandbox, (start, exchange), pin!(exports.describe(store, request)))
                .await;
        store.data_mut().end_call(shape, place)
    }

    pub(super) async fn handle(
        &mut self,
        (request, place): (GuestRequest<'_>, &str),
        call: &mut Call<'_>,
        slot: &InstanceSlot,
    ) -> Result<Option<GuestAnswer>, SqlError> {
        let Self { store, exports, exchange, program, has_served } = self;
        let start = begin_statement(store, &program.sandbox, call);
        (store.data_mut().may_forward, *has_served) = (true, true);
        let answer = {
            let mut guest = pin!(exports.handle(store, request));
            loop {
                let step = std::future::poll_fn(|cx| match guest.as_mut().poll(cx) {
                    Poll::Pending if exchange.is_asked() => Poll::Ready(Ok(None)),
                    polled => polled.map_ok(Some),
                });
                if let Some(answer) =
                    timed(&program.sandbox, (start, exchange), step).await.transpose()
                {
                    break answer;
                }
                let (asked, is_first, _away) =
                    (Instant::now(), call.forwarded().is_none(), slot.away(request.connection));
                exchange.answer(Box::pin(call.forward()).await?);
                // Only the first time is a wait, so a guest that forwards in a loop runs out of time.
                if is_first {
                    exchange.extend(asked.elapsed());
                }
                program.sandbox.ticker.wake();
            }
        };
        let answer = store.data_mut().end_call(answer, place)?;
        if let Some(answer) = &answer {
            validate::size(&answer.response, program.sandbox.limits().result_size)?;
        }
        Ok(answer)
    }

    pub(super) fn log_eviction(&self, unused_for: Duration) {
        let cause = match unused_for.is_zero() {
            true => "to stay under --max-total-memory".to_owned(),
            false => format!("that was idle for {unused_for:?} (--max-idle-time)"),
        };
        if self.has_served {
            self.program.environment.warn(&format!(
                "gave up an instance {cause}; its variables start afresh, and the store stays"
            ));
        }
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

fn begin_statement(store: &mut Store<HostState>, sandbox: &Sandbox, call: &Call<'_>) -> Instant {
    store.data_mut().begin_statement(call);
    begin(store, sandbox, sandbox.limits().result_size)
}

fn begin(store: &mut Store<HostState>, sandbox: &Sandbox, transfer: usize) -> Instant {
    let start = Instant::now();
    store.data_mut().start = start;
    store.data().exchange.begin_call();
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
    (start, exchange): (Instant, &Exchange),
    mut call: impl Future<Output = wasmtime::Result<T>> + Unpin,
) -> wasmtime::Result<T> {
    let first = std::future::poll_fn(|cx| Poll::Ready(std::pin::Pin::new(&mut call).poll(cx)));
    if let Poll::Ready(result) = first.await {
        return result;
    }
    let _ticking = sandbox.ticker.hold();
    let limit = sandbox.limits().call_time;
    let left = || limit.saturating_add(exchange.extra_time()).saturating_sub(start.elapsed());
    loop {
        match tokio::time::timeout(left(), &mut call).await {
            Ok(result) => return result,
            Err(_) if left().is_zero() => return Err(fault::out_of_time(limit).into()),
            Err(_) => {}
        }
    }
}

/// Lets other statements run. Failing here and not in `timed` gives the error the guest's frames.
fn end_of_slice(store: StoreContextMut<'_, HostState>) -> wasmtime::Result<UpdateDeadline> {
    store.data().in_time()?;
    // Unlike a plain yield, tokio's has the worker look at its sockets before this task goes on.
    Ok(UpdateDeadline::YieldCustom(1, Box::pin(tokio::task::yield_now())))
}
