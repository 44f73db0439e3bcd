//! The host's side of one instance: all that a guest's imports can reach.

use super::memory::MemoryGrant;
use super::output::{GuestOutput, PluginLog};
use super::runtime::SandboxOptions;
use super::wasi::{Random, Wasi};
use super::{fault, script};
use crate::engine::{Call, Settings, Store};
use crate::sql::{Shape, SqlError, Statement};
use std::sync::Arc;
use std::time::Instant;
use wasmtime::component::{HasSelf, Linker};
use wasmtime_wasi::p2::bindings::random::{insecure, insecure_seed, random};
use wasmtime_wasi::{WasiCtxView, WasiView};

/// An instance keeps room for this many argument types, and so not for those of a bulk insert.
const KEPT_ARGUMENTS: usize = 64;

/// What all the instances of one plugin share.
pub(super) struct Environment {
    pub options: Arc<SandboxOptions>,
    pub name: Arc<str>,
    /// The source text, if the plugin is a script.
    pub script: Option<String>,
    pub log: Arc<PluginLog>,
}

impl Environment {
    /// A setting that is the same for every connection.
    fn setting(&self, name: &str) -> Option<&str> {
        match (name, &self.script) {
            (script::NAME, Some(_)) => Some(&self.name),
            (script::SOURCE, Some(source)) => Some(source),
            _ => {
                let mut settings = self.options.settings.iter().rev();
                settings.find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| &**value)
            }
        }
    }
}

/// A statement with what a plugin is told of its connection.
#[derive(Clone, Copy)]
pub(super) struct GuestRequest<'a> {
    pub route: u32,
    pub statement: &'a Statement,
    pub connection: u64,
    pub in_transaction: bool,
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
    pub(super) fn end_call<T>(&mut self, result: wasmtime::Result<T>) -> Result<T, SqlError> {
        (self.store, self.settings) = (None, None);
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
            fault::explain(&error, &stderr_tail, &options.limits, script.is_some())
        })
    }

    pub(super) fn store(&self) -> wasmtime::Result<&Store> {
        self.in_time()?;
        self.store.as_ref().ok_or_else(|| wasmtime::format_err!("no call is under way"))
    }

    /// Time slices end only in the guest's loops and functions, so each import that can be slow
    /// asks too: a guest may call it thousands of times in a straight line.
    pub(super) fn in_time(&self) -> Result<(), SqlError> {
        let limit = self.environment.options.limits.call_time;
        if self.start.elapsed() < limit { Ok(()) } else { Err(fault::out_of_time(limit)) }
    }

    pub(super) fn setting(&self, name: &str) -> Option<String> {
        let value = match (name, &self.settings) {
            (script::SHAPE, settings) => {
                return settings.as_ref().map(|_| script::shape(&self.shape));
            }
            (script::NAME | script::SOURCE, _) | (_, None) => self.environment.setting(name),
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
