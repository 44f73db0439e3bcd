//! One running copy of a plugin, and the limits on each call into it.

use super::memory::Allowance;
use super::output::Output;
use super::program::Program;
use super::versions::{Exports, Request};
use super::wasi::Wasi;
use super::{Sandbox, checked, fault, script};
use crate::engine::{self, Call, Response, Settings};
use crate::sql::{Pattern, Shape, SqlError};
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::Instant;
use tokio::sync::{Mutex, MutexGuard};
use wasmtime::{Store, StoreContextMut, UpdateDeadline};

/// The first tick may come at once. With two, a short call never has to yield.
const FIRST_SLICE: u64 = 2;
/// WASI handles held at once. With no files or sockets, a plugin has use for a handful.
const MOST_HANDLES: usize = 1024;
/// What a transfer may exceed the result limit by, for the parts that the limit does not count.
const TRANSFER_SLACK: usize = 1 << 20;
/// What `routes` may return for each route that the limit allows.
const ROUTE_SIZE: usize = 2 << 10;
/// An instance does not keep room for the arguments of a bulk insert.
const KEPT_ARGUMENTS: usize = 64;
/// About ten microseconds, or a few calls.
const SPINS: usize = 200;

/// All that a guest's imports can reach.
pub(super) struct Host {
    pub wasi: Wasi,
    output: Output,
    program: Arc<Program>,
    allowance: Allowance,
    /// Of the latest call.
    start: Instant,
    /// Set during a call only, so that an instance keeps nothing of a connection alive.
    store: Option<engine::Store>,
    /// None while the plugin loads.
    settings: Option<Settings>,
    /// Of the latest statement. It stays between calls, so that the next needs no allocation.
    shape: Shape,
}

impl Host {
    pub(super) fn store(&self) -> wasmtime::Result<&engine::Store> {
        self.in_time()?;
        self.store.as_ref().ok_or_else(|| wasmtime::format_err!("no call is under way"))
    }

    /// Time slices end only in the guest's loops and functions, so each import that can be slow
    /// asks too: a guest may call it thousands of times in a straight line.
    pub(super) fn in_time(&self) -> Result<(), SqlError> {
        let limit = self.program.sandbox.limits().call_time;
        if self.start.elapsed() < limit { Ok(()) } else { Err(fault::out_of_time(limit)) }
    }

    pub(super) fn setting(&self, name: &str) -> Option<String> {
        let value = match (name, &self.settings) {
            (script::SHAPE, settings) => {
                return settings.as_ref().map(|_| script::shape(&self.shape));
            }
            (script::NAME | script::SOURCE, _) | (_, None) => self.program.setting(name),
            (_, Some(settings)) => {
                settings.get(name).or_else(|| settings.get(&name.to_ascii_lowercase()))
            }
        };
        value.map(str::to_owned)
    }

    pub(super) fn log(&self, message: &str) -> wasmtime::Result<()> {
        match script::Failure::in_log(message) {
            Some(failure) => Err(failure.into()),
            None => Ok(self.output.log(message)?),
        }
    }
}

/// Where a database keeps its instance of one plugin.
#[derive(Default)]
pub(super) struct Slot(Mutex<Seat>);

#[derive(Default)]
pub(super) struct Seat {
    pub instance: Option<Box<Instance>>,
    /// How many instances the database has had.
    pub made: u64,
}

impl Slot {
    /// Most calls end sooner than a task can be put to sleep and woken. And once one connection
    /// queues, the lock passes from sleeper to sleeper and all of them do.
    pub(super) async fn lock(&self) -> MutexGuard<'_, Seat> {
        for _ in 0..SPINS {
            if let Some(seat) = self.try_lock() {
                return seat;
            }
            std::hint::spin_loop();
        }
        self.0.lock().await
    }

    pub(super) fn try_lock(&self) -> Option<MutexGuard<'_, Seat>> {
        self.0.try_lock().ok()
    }
}

/// Unusable after any error.
pub(super) struct Instance {
    store: Store<Host>,
    exports: Exports,
    program: Arc<Program>,
}

impl Instance {
    /// `generation` counts a database's instances, so that each has random numbers of its own.
    pub(super) async fn new(
        program: &Arc<Program>,
        generation: u64,
    ) -> Result<Box<Self>, SqlError> {
        let Program { sandbox, linked, .. } = &**program;
        let output = Output::new(program.log.clone());
        let host = Host {
            wasi: Wasi::new(program, generation, &output, MOST_HANDLES)?,
            output,
            program: program.clone(),
            allowance: sandbox.pool.admit(linked.memories)?,
            start: Instant::now(),
            store: None,
            settings: None,
            shape: Shape::default(),
        };
        let mut store = Store::new(&sandbox.engine, host);
        store.limiter(|host| &mut host.allowance);
        store.set_max_component_handles(MOST_HANDLES);
        store.epoch_deadline_callback(end_of_slice);

        let start = begin_loading(&mut store, sandbox);
        let made = timed(sandbox, start, pin!(linked.code.instantiate_async(&mut store))).await;
        let instance = end(&mut store, made)?;
        let exports = linked.interface.exports(&mut store, &instance);
        let exports = exports.map_err(|e| SqlError::new("39000", super::inspect::mismatch(&e)))?;
        Ok(Box::new(Self { store, exports, program: program.clone() }))
    }

    pub(super) async fn routes(&mut self) -> Result<Vec<(Pattern, Option<Shape>)>, SqlError> {
        let Self { store, exports, program } = self;
        let start = begin_loading(store, &program.sandbox);
        let routes = timed(&program.sandbox, start, pin!(exports.routes(store))).await;
        end(store, routes)
    }

    /// Every instance is asked for its routes first, since that is when a plugin sets itself up.
    pub(super) async fn count_routes(&mut self) -> Result<usize, SqlError> {
        let Self { store, exports, program } = self;
        let start = begin_loading(store, &program.sandbox);
        let count = timed(&program.sandbox, start, pin!(exports.count_routes(store))).await;
        end(store, count)
    }

    pub(super) async fn describe(
        &mut self,
        route: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<Shape>, SqlError> {
        let Self { store, exports, program } = self;
        let (start, request) = begin_statement(store, &program.sandbox, route, call);
        let shape = timed(&program.sandbox, start, pin!(exports.describe(store, request))).await;
        end(store, shape)
    }

    pub(super) async fn handle(
        &mut self,
        route: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<Response>, SqlError> {
        let Self { store, exports, program } = self;
        let (start, request) = begin_statement(store, &program.sandbox, route, call);
        let response = timed(&program.sandbox, start, pin!(exports.handle(store, request))).await;
        let response = end(store, response)?;
        if let Some(response) = &response {
            checked::size(response, program.sandbox.limits().result_size)?;
        }
        Ok(response)
    }

    pub(super) fn last_used(&self) -> Instant {
        self.store.data().start
    }

    /// Bytes that count against the total.
    pub(super) fn size(&self) -> usize {
        self.store.data().allowance.size()
    }
}

/// A loading plugin sees no database, so that every instance of it starts alike.
fn begin_loading(store: &mut Store<Host>, sandbox: &Sandbox) -> Instant {
    let limits = sandbox.limits();
    store.data_mut().store = Some(engine::Store::detached(limits.store_size));
    begin(store, sandbox, limits.result_size.max(limits.routes.saturating_mul(ROUTE_SIZE)))
}

fn begin_statement<'a>(
    store: &mut Store<Host>,
    sandbox: &Sandbox,
    route: usize,
    call: &Call<'a>,
) -> (Instant, Request<'a>) {
    let host = store.data_mut();
    host.store = Some(call.connection.store.clone());
    host.settings = Some(call.connection.settings.clone());
    host.shape.arguments.clone_from(&call.shape.arguments);
    host.shape.columns.clone_from(&call.shape.columns);
    let request = Request {
        route: route as u32,
        statement: call.statement,
        connection: call.connection.id,
        in_transaction: call.connection.in_transaction,
    };
    (begin(store, sandbox, sandbox.limits().result_size), request)
}

fn begin(store: &mut Store<Host>, sandbox: &Sandbox, transfer: usize) -> Instant {
    let start = Instant::now();
    store.data_mut().start = start;
    store.set_hostcall_fuel(transfer.saturating_add(TRANSFER_SLACK));
    // In this order: the ticker only promises ticks from now on.
    store.set_epoch_deadline(FIRST_SLICE);
    sandbox.ticker.wake();
    start
}

fn end<T>(store: &mut Store<Host>, result: wasmtime::Result<T>) -> Result<T, SqlError> {
    let host = store.data_mut();
    (host.store, host.settings) = (None, None);
    if host.shape.arguments.len() > KEPT_ARGUMENTS {
        host.shape.arguments = Vec::new();
    }
    let last_words = host.output.end_call();
    result.map_err(|error| {
        let error = match host.in_time() {
            Err(late) if Wasi::was_withdrawn(&error) => error.context(late),
            _ => error,
        };
        fault::explain(&error, &last_words, &host.program)
    })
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
fn end_of_slice(store: StoreContextMut<'_, Host>) -> wasmtime::Result<UpdateDeadline> {
    store.data().in_time()?;
    // Unlike a plain yield, tokio's has the worker look at its sockets before this task goes on.
    Ok(UpdateDeadline::YieldCustom(1, Box::pin(tokio::task::yield_now())))
}
