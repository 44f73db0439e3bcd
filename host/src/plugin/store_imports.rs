//! The `store` interface, which every version has alike. A write that the store refuses ends the
//! call with the store's error.

use super::host_state::{HostState, StoreUse};
use wasmtime::component::{LinkerInstance, WasmList, WasmStr};
use wasmtime::{Result, StoreContextMut};

type Caller<'a> = StoreContextMut<'a, HostState>;

/// `write` is how the version's writes count while the plugin loads.
pub(super) fn link(mut store: LinkerInstance<'_, HostState>, write: StoreUse) -> Result<()> {
    store.func_wrap("get", |cx: Caller<'_>, (collection, key): (WasmStr, WasmStr)| {
        Ok(
            (cx.data()
                .store(StoreUse::Tolerated)?
                .get(&collection.to_str(&cx)?, &key.to_str(&cx)?),),
        )
    })?;
    store.func_wrap(
        "put",
        move |cx: Caller<'_>, (collection, key, value): (WasmStr, WasmStr, WasmList<u8>)| {
            let (collection, key) = (collection.to_str(&cx)?, key.to_str(&cx)?);
            Ok(cx.data().store(write)?.put(&collection, &key, value.as_le_slice(&cx))?)
        },
    )?;
    store.func_wrap("delete", move |cx: Caller<'_>, (collection, key): (WasmStr, WasmStr)| {
        Ok((cx.data().store(write)?.delete(&collection.to_str(&cx)?, &key.to_str(&cx)?),))
    })?;
    store.func_wrap("scan", |cx: Caller<'_>, (collection,): (WasmStr,)| {
        Ok((cx.data().store(StoreUse::Tolerated)?.scan(&collection.to_str(&cx)?),))
    })?;
    store.func_wrap("next-id", move |cx: Caller<'_>, (sequence,): (WasmStr,)| {
        Ok((cx.data().store(write)?.next_id(&sequence.to_str(&cx)?)?,))
    })
}
