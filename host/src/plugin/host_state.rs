//! The host's side of one instance: all that a guest's imports can reach.

use super::forwarding::Exchange;
use super::memory::MemoryGrant;
use super::output::{GuestOutput, PluginLog};
use super::runtime::SandboxOptions;
use super::script::ScriptFiles;
use super::wasi::{Random, Wasi};
use super::{fault, script};
use crate::engine::{Call, Response, Settings, Store, Wanted};
use crate::sql::{Pattern, Shape, SqlError, SqlState, Statement};
use jiff::tz::TimeZone;
use std::sync::Arc;
use std::time::{Duration, Instant};
use wasmtime::component::{HasSelf, Linker};
use wasmtime_wasi::p2::bindings::random::{insecure, insecure_seed, random};
use wasmtime_wasi::{WasiCtxView, WasiView};

/// An instance keeps room for this many argument types, and so not for those of a bulk insert.
const KEPT_ARGUMENTS: usize = 64;

/// Python takes about a third of this, and importing faker a second or two.
const COMPILE_TIME_A_BYTE: Duration = Duration::from_micros(5);
/// Compiling adds at most this many times the limit to a call, however much the script reads.
const MOST_COMPILE_TIMES: u32 = 4;

/// A warning about a plugin is repeated at most this often, however many databases give cause for it.
const WARNING_PAUSE: Duration = Duration::from_secs(10);

/// What all the instances of one plugin share.
pub(super) struct Environment {
    pub options: Arc<SandboxOptions>,
    pub name: Arc<str>,
    /// The files that it may read, if the plugin is a script.
    pub script: Option<Arc<dyn ScriptFiles>>,
    pub log: Arc<PluginLog>,
    /// When each warning was last given.
    pub warned: parking_lot::Mutex<foldhash::HashMap<String, Instant>>,
}

impl Environment {
    /// A setting that is the same for every connection.
    fn setting(&self, name: &str) -> Option<&str> {
        let mut settings = self.options.settings.iter().rev();
        settings.find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| &**value)
    }

    pub(super) fn warn(&self, message: &str) {
        let mut warned = self.warned.lock();
        if warned.get(message).is_none_or(|last| last.elapsed() >= WARNING_PAUSE) {
            warned.insert(message.to_owned(), Instant::now());
            drop(warned);
            tracing::warn!("{}: {message}", self.name);
        }
    }
}

/// A statement with what a plugin is told of its connection.
#[derive(Clone, Copy)]
pub(super) struct GuestRequest<'a> {
    pub route: u32,
    pub pattern: &'a Pattern,
    pub statement: &'a Statement,
    pub shape: &'a Shape,
    pub wanted: &'a [Wanted],
    pub connection: u64,
    pub in_transaction: bool,
}

impl<'a> GuestRequest<'a> {
    pub(super) fn new(route: usize, pattern: &'a Pattern, call: &Call<'a>) -> Self {
        let (Call { statement, shape, wanted, .. }, connection) = (call, &call.connection);
        let (connection, in_transaction) = (connection.id, connection.in_transaction);
        Self { route: route as u32, pattern, statement, shape, wanted, connection, in_transaction }
    }
}

/// A route as a guest has declared it.
pub(super) struct GuestRoute {
    pub pattern: Pattern,
    pub shape: Option<Shape>,
    /// Its `FILE:LINE`, or nothing.
    pub place: String,
}

impl GuestRoute {
    /// Names the route in the error of a shape that could not be read.
    pub(super) fn new(
        pattern: Pattern,
        shape: Result<Option<Shape>, SqlError>,
        place: String,
    ) -> Result<Self, SqlError> {
        let shape = shape.map_err(|error| SqlError {
            message: format!(
                "route `{}`: {}",
                crate::text::clip(&pattern.to_string(), 200),
                error.message
            ),
            ..error
        })?;
        Ok(Self { pattern, shape, place })
    }
}

/// A response as a guest has given it.
pub(super) struct GuestAnswer {
    pub response: Response,
    /// The cells of its result are those that the client expects, whatever its columns are called.
    pub in_order: bool,
    /// How many cells each row has, if the result tells that and names no columns.
    pub width: Option<usize>,
    /// The outcome stands for the answer of the rest of the chain.
    pub is_forwarded: bool,
}

/// How a use of the store is taken while the plugin loads, when there is no database behind it.
#[derive(Clone, Copy)]
pub(super) enum StoreUse {
    /// It gets an empty store of its own, and a warning.
    Tolerated,
    Refused,
}

/// The data of one instance's wasmtime store.
pub(super) struct HostState {
    wasi: Wasi,
    output: GuestOutput,
    environment: Arc<Environment>,
    pub memory: MemoryGrant,
    /// When the latest call began.
    pub start: Instant,
    /// This is set only during a call, so that an instance keeps nothing of a connection alive.
    store: Option<Store>,
    /// This is `None` while the plugin loads.
    settings: Option<Settings>,
    /// The shape of the latest statement. It stays between calls, so that the next needs no
    /// allocation.
    shape: Shape,
    pub exchange: Arc<Exchange>,
    /// The call under way is one of `handle`.
    pub may_forward: bool,
    /// How much of this call's extra time is for compiling what the script has read.
    compile_time: Duration,
    /// Where the script has last said that it is, during this call.
    pub last_place: String,
}

impl HostState {
    /// `generation` counts a database's instances, so that each has random numbers of its own.
    pub(super) fn new(
        environment: &Arc<Environment>,
        generation: u64,
        memory: MemoryGrant,
    ) -> Result<Self, SqlError> {
        let output = GuestOutput::new(environment.log.clone());
        Ok(Self {
            wasi: Wasi::new(&environment.options, &environment.name, generation, &output)?,
            output,
            environment: environment.clone(),
            memory,
            start: Instant::now(),
            store: None,
            settings: None,
            shape: Shape::default(),
            exchange: Arc::default(),
            may_forward: false,
            compile_time: Duration::ZERO,
            last_place: String::new(),
        })
    }

    /// A loading plugin sees no database, so that every instance of it starts alike.
    pub(super) fn begin_loading(&mut self) {
        self.store =
            Some(Store::detached(Default::default(), self.environment.options.limits.store_size));
    }

    /// Lets the guest's imports reach the connection of this call, until `end_call`.
    pub(super) fn begin_statement(&mut self, call: &Call<'_>) {
        self.store = Some(call.connection.store.clone());
        self.settings = Some(call.connection.settings.clone());
        self.shape.arguments.clone_from(&call.shape.arguments);
        self.shape.columns.clone_from(&call.shape.columns);
    }

    /// Lets go of the connection, and turns a failure into an error that names its cause.
    ///
    /// `declared` is the place of the route that was called, if that is known.
    pub(super) fn end_call<T>(
        &mut self,
        result: wasmtime::Result<T>,
        declared: &str,
    ) -> Result<T, SqlError> {
        (self.store, self.settings, self.may_forward, self.compile_time) =
            (None, None, false, Duration::ZERO);
        let last_place = std::mem::take(&mut self.last_place);
        if self.shape.arguments.len() > KEPT_ARGUMENTS {
            self.shape.arguments = Vec::new();
        }
        let stderr_tail = self.output.end_call();
        result.map_err(|error| {
            let error = match self.in_time() {
                Err(late) if Wasi::was_withdrawn(&error) => error.context(late),
                _ => error,
            };
            let Environment { options, script, .. } = &*self.environment;
            let mut fault = fault::explain(&error, &stderr_tail, &options.limits, script.is_some());
            match (&*fault.sqlstate, &*last_place, declared) {
                (SqlState::QUERY_CANCELED, "", "") => {}
                (SqlState::QUERY_CANCELED, "", _) => {
                    fault.message += &format!(", in the route at {declared}")
                }
                (SqlState::QUERY_CANCELED, ..) => {
                    fault.message += &format!(", and was last seen at {last_place}")
                }
                _ => {}
            }
            fault
        })
    }

    /// Waits for the answer of the rest of the chain, and does not count that as the plugin's time.
    pub(super) async fn forward(&mut self) -> wasmtime::Result<(Response, TimeZone)> {
        self.in_time()?;
        let settings = self.settings.as_ref().filter(|_| self.may_forward);
        let zone = settings.ok_or_else(Call::nothing_to_forward)?.zone().clone();
        let response = self.exchange.clone().ask().await;
        Ok((response, zone))
    }

    /// Reads a file for a script, which gets the time to compile it on top of its limit.
    pub(super) fn read(&mut self, path: &str) -> wasmtime::Result<Option<Arc<[u8]>>> {
        let content = self.script_files()?.map(|files| files.read(path)).transpose()?.flatten();
        let left = self.environment.options.limits.call_time.saturating_mul(MOST_COMPILE_TIMES)
            - self.compile_time;
        let more = COMPILE_TIME_A_BYTE
            .saturating_mul(content.as_ref().map_or(0, |it| it.len() as u32))
            .min(left);
        self.compile_time += more;
        self.exchange.extend(more);
        Ok(content)
    }

    pub(super) fn script_path(&self) -> wasmtime::Result<&str> {
        Ok(if self.script_files()?.is_some() { &self.environment.name } else { "" })
    }

    pub(super) fn script_files(&self) -> wasmtime::Result<Option<&dyn ScriptFiles>> {
        self.in_time()?;
        Ok(self.environment.script.as_deref())
    }

    pub(super) fn store(&self, while_loading: StoreUse) -> wasmtime::Result<&Store> {
        self.in_time()?;
        match (&self.settings, while_loading) {
            (Some(_), _) => {}
            (None, StoreUse::Tolerated) => self.environment.warn(
                "it uses the store while it loads, when that is empty and belongs to no database; use it in a handler",
            ),
            (None, StoreUse::Refused) => {
                let message = "the plugin writes to the store while it loads, when there is no database to keep that";
                return Err(SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, message)
                    .hint("Put the rows in a data set under data/, or write them in a handler.").into());
            }
        }
        self.store.as_ref().ok_or_else(|| wasmtime::format_err!("no call is under way"))
    }

    /// Time slices end only in the guest's loops and functions, so each import that can be slow
    /// asks too: a guest may call it thousands of times in a straight line.
    pub(super) fn in_time(&self) -> Result<(), SqlError> {
        let limit = self.environment.options.limits.call_time;
        if self.start.elapsed() < limit.saturating_add(self.exchange.extra_time()) {
            Ok(())
        } else {
            Err(fault::out_of_time(limit))
        }
    }

    pub(super) fn setting(&self, name: &str) -> Option<String> {
        let value = match (name, &self.settings) {
            (script::SHAPE, settings) => {
                return settings.as_ref().map(|_| script::shape(&self.shape));
            }
            (_, None) => self.environment.setting(name),
            (_, Some(settings)) => {
                settings.get(name).or_else(|| settings.get(&name.to_ascii_lowercase()))
            }
        };
        value.map(str::to_owned)
    }

    pub(super) fn log(&self, message: &str) -> wasmtime::Result<()> {
        Ok(self.output.log(message)?)
    }
}

impl WasiView for HostState {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        // This cannot fail the call, but the use of a handle that is gone does.
        if self.in_time().is_err() {
            self.wasi.withdraw_handles();
        }
        self.wasi.view()
    }
}

/// Links WASI, with random numbers of our own so that `--seed` can repeat them.
pub(super) fn link_wasi(linker: &mut Linker<HostState>) -> wasmtime::Result<()> {
    wasmtime_wasi::p2::add_to_linker_async(linker)?;
    linker.allow_shadowing(true);
    random::add_to_linker::<_, HasSelf<Random>>(linker, |host| &mut host.wasi.random)?;
    insecure::add_to_linker::<_, HasSelf<Random>>(linker, |host| &mut host.wasi.random)?;
    insecure_seed::add_to_linker::<_, HasSelf<Random>>(linker, |host| &mut host.wasi.random)?;
    linker.allow_shadowing(false);
    Ok(())
}
