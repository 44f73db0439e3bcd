//! The `host` interface.

use super::Host;
use wasmtime::component::{LinkerInstance, WasmStr};
use wasmtime::{Result, StoreContextMut};

type Caller<'a> = StoreContextMut<'a, Host>;

pub(super) fn link(mut host: LinkerInstance<'_, Host>) -> Result<()> {
    host.func_wrap("log", |cx: Caller<'_>, (message,): (WasmStr,)| {
        cx.data().log(&message.to_str(&cx)?)
    })?;
    host.func_wrap("setting", |cx: Caller<'_>, (name,): (WasmStr,)| {
        cx.data().in_time()?;
        Ok((cx.data().setting(&name.to_str(&cx)?),))
    })
}
