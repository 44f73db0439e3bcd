//! The versions of the plugin interface that load.
//!
//! A new version gets a frozen folder under `wit/`, a module beside `v0_1` that converts to and
//! from the engine's types, and a case in each item here.

use super::instance::Host;
use super::v0_1;
use crate::engine::Response;
use crate::sql::{Pattern, Shape, Statement};
use wasmtime::component::{Instance, InstancePre, Linker};
use wasmtime::{Result, Store};

/// The version that new plugins are built against.
pub(super) const NEWEST: &str = "0.1.0";

pub(super) fn is_offered(version: &str) -> bool {
    version.starts_with("0.1.")
}

pub(super) fn link(linker: &mut Linker<Host>) -> Result<()> {
    v0_1::link(linker)
}

/// A statement with what a plugin is told of its connection.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub route: u32,
    pub statement: &'a Statement,
    pub connection: u64,
    pub in_transaction: bool,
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
    pub(super) fn of(code: &InstancePre<Host>) -> Result<Self> {
        v0_1::Indices::new(code).map(Self::V0_1)
    }

    pub(super) fn exports(&self, store: &mut Store<Host>, instance: &Instance) -> Result<Exports> {
        match self {
            Self::V0_1(indices) => v0_1::Exports::new(indices, store, instance).map(Exports::V0_1),
        }
    }
}

impl Exports {
    pub(super) async fn routes(
        &self,
        store: &mut Store<Host>,
    ) -> Result<Vec<(Pattern, Option<Shape>)>> {
        match self {
            Self::V0_1(exports) => exports.routes(store).await,
        }
    }

    /// As `routes`, for an instance of a plugin whose routes are known.
    pub(super) async fn count_routes(&self, store: &mut Store<Host>) -> Result<usize> {
        match self {
            Self::V0_1(exports) => exports.count_routes(store).await,
        }
    }

    pub(super) async fn describe(
        &self,
        store: &mut Store<Host>,
        request: Request<'_>,
    ) -> Result<Option<Shape>> {
        match self {
            Self::V0_1(exports) => exports.describe(store, request).await,
        }
    }

    pub(super) async fn handle(
        &mut self,
        store: &mut Store<Host>,
        request: Request<'_>,
    ) -> Result<Option<Response>> {
        match self {
            Self::V0_1(exports) => exports.handle(store, request).await,
        }
    }
}
