//! The versions of the plugin interface that load.
//!
//! A new version gets a frozen folder under `wit/`, a module beside `v0_1` that converts to and
//! from the engine's types, and a case in each item here.

use super::host_state::{GuestAnswer, GuestRequest, GuestRoute, HostState};
use super::{v0_1, v0_2};
use crate::sql::Shape;
use wasmtime::component::{Instance, InstancePre, Linker};
use wasmtime::{Result, Store};

/// The version that new plugins are built against.
pub(super) const NEWEST: &str = "0.2.0";

pub(super) fn is_offered(version: &str) -> bool {
    version.starts_with("0.1.") || version.starts_with("0.2.")
}

pub(super) fn link(linker: &mut Linker<HostState>) -> Result<()> {
    v0_1::link(linker)?;
    v0_2::link(linker)
}

/// Where a component has its exports.
#[derive(Clone)]
pub(super) enum Interface {
    V0_1(v0_1::Indices),
    V0_2(v0_2::Indices),
}

/// The exports of one instance.
pub(super) enum Exports {
    V0_1(Box<v0_1::Exports>),
    V0_2(Box<v0_2::Exports>),
}

impl Interface {
    pub(super) fn of(code: &InstancePre<HostState>) -> Result<Self> {
        match code.component().get_export_index(None, "stuntdb:plugin/handler@0.1.0") {
            Some(_) => v0_1::Indices::new(code).map(Self::V0_1),
            None => v0_2::Indices::new(code).map(Self::V0_2),
        }
    }

    pub(super) fn exports(
        &self,
        store: &mut Store<HostState>,
        instance: &Instance,
    ) -> Result<Exports> {
        Ok(match self {
            Self::V0_1(indices) => {
                Exports::V0_1(v0_1::Exports::new(indices, store, instance)?.into())
            }
            Self::V0_2(indices) => {
                Exports::V0_2(v0_2::Exports::new(indices, store, instance)?.into())
            }
        })
    }
}

impl Exports {
    pub(super) async fn routes(&self, store: &mut Store<HostState>) -> Result<Vec<GuestRoute>> {
        match self {
            Self::V0_1(exports) => exports.routes(store).await,
            Self::V0_2(exports) => exports.routes(store).await,
        }
    }

    /// Asks for the routes as `routes` does, but only counts them.
    pub(super) async fn count_routes(&self, store: &mut Store<HostState>) -> Result<usize> {
        match self {
            Self::V0_1(exports) => exports.count_routes(store).await,
            Self::V0_2(exports) => exports.count_routes(store).await,
        }
    }

    pub(super) async fn describe(
        &mut self,
        store: &mut Store<HostState>,
        request: GuestRequest<'_>,
    ) -> Result<Option<Shape>> {
        match self {
            Self::V0_1(exports) => exports.describe(store, request).await,
            Self::V0_2(exports) => exports.describe(store, request).await,
        }
    }

    pub(super) async fn handle(
        &mut self,
        store: &mut Store<HostState>,
        request: GuestRequest<'_>,
    ) -> Result<Option<GuestAnswer>> {
        match self {
            Self::V0_1(exports) => exports.handle(store, request).await,
            Self::V0_2(exports) => exports.handle(store, request).await,
        }
    }
}
