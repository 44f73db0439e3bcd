//! The `store` interface. A write that the store refuses ends the call with the store's error.

use super::HostState;
use wasmtime::component::{LinkerInstance, WasmList, WasmStr};
use wasmtime::{Result, StoreContextMut};

type Caller<'a> = StoreContextMut<'a, HostState>;

pub(super) fn link(mut store: LinkerInstance<'_, HostState>) -> Result<()> {
    store.func_wrap("get", |cx: Caller<'_>, (collection, key): (WasmStr, WasmStr)| {
        Ok((cx.data().store()?.get(&collection.to_str(&cx)?, &key.to_str(&cx)?),))
    })?;
    store.func_wrap(
        "put",
        |cx: Caller<'_>, (collection, key, value): (WasmStr, WasmStr, WasmList<u8>)| {
            let (collection, key) = (collection.to_str(&cx)?, key.to_str(&cx)?);
            Ok(cx.data().store()?.put(&collection, &key, value.as_le_slice(&cx))?)
        },
    )?;
    store.func_wrap("delete", |cx: Caller<'_>, (collection, key): (WasmStr, WasmStr)| {
        Ok((cx.data().store()?.delete(&collection.to_str(&cx)?, &key.to_str(&cx)?),))
    })?;
    store.func_wrap("scan", |cx: Caller<'_>, (collection,): (WasmStr,)| {
        Ok((cx.data().store()?.scan(&collection.to_str(&cx)?),))
    })?;
    store.func_wrap("next-id", |cx: Caller<'_>, (sequence,): (WasmStr,)| {
        Ok((cx.data().store()?.next_id(&sequence.to_str(&cx)?)?,))
    })
}
