//! The `host` interface.

use super::HostState;
use crate::plugin::script::Failure;
use wasmtime::component::{LinkerInstance, WasmStr};
use wasmtime::{Result, StoreContextMut};

/// A log message that starts with this ends the call, as `fail` does in later versions.
const FAILURE: &str = "stuntdb.failure: ";

type Caller<'a> = StoreContextMut<'a, HostState>;

pub(super) fn link(mut host: LinkerInstance<'_, HostState>) -> Result<()> {
    host.func_wrap("log", |cx: Caller<'_>, (message,): (WasmStr,)| {
        let message = message.to_str(&cx)?;
        match message.strip_prefix(FAILURE) {
            Some(words) => Err(Failure::new(words).into()),
            None => cx.data().log(&message),
        }
    })?;
    host.func_wrap("setting", |cx: Caller<'_>, (name,): (WasmStr,)| {
        cx.data().in_time()?;
        Ok((cx.data().setting(&name.to_str(&cx)?),))
    })
}
