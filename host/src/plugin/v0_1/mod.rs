//! Version 0.1 of the plugin interface. Its generated types do not leave this module.

mod answer;
mod host;
mod statement;

use super::host_state::{GuestAnswer, GuestRequest, GuestRoute, HostState, StoreUse};
use crate::sql::Shape;
use bindings::stuntdb::plugin::types as wit;
use statement::Lists;
use wasmtime::component::{Instance, Linker};
use wasmtime::{Result, Store};

mod bindings {
    wasmtime::component::bindgen!({
        path: "wit/0.1.0",
        world: "plugin",
        exports: { default: async },
        // A statement's strings go from the engine straight into the guest's memory.
        ownership: Borrowing { duplicate_if_necessary: true },
    });
}

pub(super) use bindings::exports::stuntdb::plugin::handler::GuestIndices as Indices;

/// The imports are linked by hand, since the generated traits would copy every key and value.
pub(super) fn link(linker: &mut Linker<HostState>) -> Result<()> {
    linker.instance("stuntdb:plugin/types@0.1.0")?;
    super::store_imports::link(
        linker.instance("stuntdb:plugin/store@0.1.0")?,
        StoreUse::Tolerated,
    )?;
    host::link(linker.instance("stuntdb:plugin/host@0.1.0")?)
}

pub(super) struct Exports {
    guest: bindings::exports::stuntdb::plugin::handler::Guest,
    columns: super::validate::LastColumns,
}

impl Exports {
    pub(super) fn new(
        indices: &Indices,
        store: &mut Store<HostState>,
        instance: &Instance,
    ) -> Result<Self> {
        Ok(Self { guest: indices.load(store, instance)?, columns: <_>::default() })
    }

    pub(super) async fn routes(&self, store: &mut Store<HostState>) -> Result<Vec<GuestRoute>> {
        let routes = self.guest.call_routes(store).await?;
        Ok(routes.into_iter().map(answer::route).collect::<Result<_, _>>()?)
    }

    pub(super) async fn count_routes(&self, store: &mut Store<HostState>) -> Result<usize> {
        Ok(self.guest.call_routes(store).await?.len())
    }

    pub(super) async fn describe(
        &self,
        store: &mut Store<HostState>,
        request: GuestRequest<'_>,
    ) -> Result<Option<Shape>> {
        let lists = Lists::of(request.statement);
        let shape = self.guest.call_describe(store, request.route, lists.lend(request)).await?;
        Ok(shape.map(answer::shape).transpose()?)
    }

    pub(super) async fn handle(
        &mut self,
        store: &mut Store<HostState>,
        request: GuestRequest<'_>,
    ) -> Result<Option<GuestAnswer>> {
        let lists = Lists::of(request.statement);
        let response = self.guest.call_handle(store, request.route, lists.lend(request)).await?;
        let response =
            response.map(|response| answer::response(response, &mut self.columns)).transpose()?;
        Ok(response.map(|response| GuestAnswer {
            response,
            in_order: false,
            width: None,
            is_forwarded: false,
        }))
    }
}
