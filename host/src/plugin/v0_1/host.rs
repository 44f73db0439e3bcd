//! The `host` interface.

use super::HostState;
use wasmtime::component::{LinkerInstance, WasmStr};
use wasmtime::{Result, StoreContextMut};

type Caller<'a> = StoreContextMut<'a, HostState>;

pub(super) fn link(mut host: LinkerInstance<'_, HostState>) -> Result<()> {
    host.func_wrap("log", |cx: Caller<'_>, (message,): (WasmStr,)| {
        cx.data().log(&message.to_str(&cx)?)
    })?;
    host.func_wrap("setting", |cx: Caller<'_>, (name,): (WasmStr,)| {
        cx.data().in_time()?;
        Ok((cx.data().setting(&name.to_str(&cx)?),))
    })
}
