//! The versions of the plugin interface that load.
//!
//! A new version gets a frozen folder under `wit/`, a module beside `v0_1` that converts to and
//! from the engine's types, and a case in each item here.

use super::host_state::{GuestRequest, HostState};
use super::v0_1;
use crate::engine::Response;
use crate::sql::{Pattern, Shape};
use wasmtime::component::{Instance, InstancePre, Linker};
use wasmtime::{Result, Store};

/// The version that new plugins are built against.
pub(super) const NEWEST: &str = "0.1.0";

pub(super) fn is_offered(version: &str) -> bool {
    version.starts_with("0.1.")
}

pub(super) fn link(linker: &mut Linker<HostState>) -> Result<()> {
    v0_1::link(linker)
}

/// Where a component has its exports.
#[derive(Clone)]
pub(super) enum Interface {
    V0_1(v0_1::Indices),
}

/// The exports of one instance.
pub(super) enum Exports {
    V0_1(v0_1::Exports),
}

impl Interface {
    pub(super) fn of(code: &InstancePre<HostState>) -> Result<Self> {
        v0_1::Indices::new(code).map(Self::V0_1)
    }

    pub(super) fn exports(
        &self,
        store: &mut Store<HostState>,
        instance: &Instance,
    ) -> Result<Exports> {
        match self {
            Self::V0_1(indices) => v0_1::Exports::new(indices, store, instance).map(Exports::V0_1),
        }
    }
}

impl Exports {
    pub(super) async fn routes(
        &self,
        store: &mut Store<HostState>,
    ) -> Result<Vec<(Pattern, Option<Shape>)>> {
        match self {
            Self::V0_1(exports) => exports.routes(store).await,
        }
    }

    /// Asks for the routes as `routes` does, but only counts them.
    pub(super) async fn count_routes(&self, store: &mut Store<HostState>) -> Result<usize> {
        match self {
            Self::V0_1(exports) => exports.count_routes(store).await,
        }
    }

    pub(super) async fn describe(
        &self,
        store: &mut Store<HostState>,
        request: GuestRequest<'_>,
    ) -> Result<Option<Shape>> {
        match self {
            Self::V0_1(exports) => exports.describe(store, request).await,
        }
    }

    pub(super) async fn handle(
        &mut self,
        store: &mut Store<HostState>,
        request: GuestRequest<'_>,
    ) -> Result<Option<Response>> {
        match self {
            Self::V0_1(exports) => exports.handle(store, request).await,
        }
    }
}
