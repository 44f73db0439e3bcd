//! Version 0.2 of the plugin interface. Its generated types do not leave this module.

mod answer;
mod forms;
mod forwarded;
mod host;

use super::host_state::{GuestAnswer, GuestRequest, GuestRoute, HostState, StoreUse};
use crate::engine::pack;
use crate::sql::{Cell, Shape};
use bindings::stuntdb::plugin::types as wit;
use forms::FormSlots;
use wasmtime::component::{Instance, Linker};
use wasmtime::{Result, Store};

mod bindings {
    wasmtime::component::bindgen!({
        path: "wit/0.2.0",
        world: "plugin",
        exports: { default: async },
    });
}

pub(super) use bindings::exports::stuntdb::plugin::handler::GuestIndices as Indices;

/// An instance keeps the room for a statement's values up to this size, and so not that of a bulk insert.
const KEPT_VALUES: usize = 4 << 10;

/// The imports are linked by hand, since the generated traits would copy every key and value.
pub(super) fn link(linker: &mut Linker<HostState>) -> Result<()> {
    linker.instance("stuntdb:plugin/types@0.2.0")?;
    super::store_imports::link(linker.instance("stuntdb:plugin/store@0.2.0")?, StoreUse::Refused)?;
    host::link_host(linker.instance("stuntdb:plugin/host@0.2.0")?)?;
    host::link_script(linker.instance("stuntdb:plugin/script@0.2.0")?)
}

pub(super) struct Exports {
    guest: bindings::exports::stuntdb::plugin::handler::Guest,
    forms: FormSlots,
    columns: super::validate::LastColumns,
    /// The latest statement, which is kept for its buffer.
    statement: wit::Statement,
}

impl Exports {
    pub(super) fn new(
        indices: &Indices,
        store: &mut Store<HostState>,
        instance: &Instance,
    ) -> Result<Self> {
        let statement =
            wit::Statement { form: 0, connection: 0, in_transaction: false, values: Vec::new() };
        Ok(Self {
            guest: indices.load(store, instance)?,
            forms: <_>::default(),
            columns: <_>::default(),
            statement,
        })
    }

    pub(super) async fn routes(&self, store: &mut Store<HostState>) -> Result<Vec<GuestRoute>> {
        let routes = self.guest.call_routes(store).await?;
        Ok(routes.into_iter().map(answer::route).collect::<Result<_, _>>()?)
    }

    pub(super) async fn count_routes(&self, store: &mut Store<HostState>) -> Result<usize> {
        Ok(self.guest.call_routes(store).await?.len())
    }

    pub(super) async fn describe(
        &mut self,
        store: &mut Store<HostState>,
        request: GuestRequest<'_>,
    ) -> Result<Option<Shape>> {
        self.load(store, request).await?;
        let shape = self.guest.call_describe(store, &self.statement).await?;
        self.unload();
        Ok(shape.map(answer::shape).transpose()?)
    }

    pub(super) async fn handle(
        &mut self,
        store: &mut Store<HostState>,
        request: GuestRequest<'_>,
    ) -> Result<Option<GuestAnswer>> {
        self.load(store, request).await?;
        let response = self.guest.call_handle(store, &self.statement).await?;
        self.unload();
        Ok(response.map(|response| answer::response(response, &mut self.columns)).transpose()?)
    }

    /// Makes `statement` the request's, and gives the guest its form unless it has that already.
    async fn load(
        &mut self,
        store: &mut Store<HostState>,
        request: GuestRequest<'_>,
    ) -> Result<()> {
        let (slot, is_new) = self.forms.slot_of(request);
        if is_new {
            Box::pin(self.guest.call_prepare(store, slot, &forms::form(request))).await?;
        }
        let statement = &mut self.statement;
        (statement.form, statement.connection) = (slot, request.connection);
        statement.in_transaction = request.in_transaction;
        request.statement.values.iter().for_each(|value| pack(value.cell(), &mut statement.values));
        pack(Cell::Text(request.statement.sql()), &mut statement.values);
        Ok(())
    }

    fn unload(&mut self) {
        self.statement.values.clear();
        self.statement.values.shrink_to(KEPT_VALUES);
    }
}
