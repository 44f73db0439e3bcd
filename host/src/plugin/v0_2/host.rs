//! The `host` and `script` interfaces.

use super::{HostState, forwarded};
use crate::plugin::script::Failure;
use wasmtime::component::{LinkerInstance, WasmStr};
use wasmtime::{Result, StoreContextMut};

type Caller<'a> = StoreContextMut<'a, HostState>;

pub(super) fn link_host(mut host: LinkerInstance<'_, HostState>) -> Result<()> {
    host.func_wrap("log", |cx: Caller<'_>, (message,): (WasmStr,)| {
        cx.data().log(&message.to_str(&cx)?)
    })?;
    host.func_wrap("setting", |cx: Caller<'_>, (name,): (WasmStr,)| {
        cx.data().in_time()?;
        Ok((cx.data().setting(&name.to_str(&cx)?),))
    })?;
    host.func_wrap("fail", |cx: Caller<'_>, (message,): (WasmStr,)| -> Result<()> {
        Err(Failure::new(&message.to_str(&cx)?).into())
    })?;
    host.func_wrap_async("forward", |mut cx: Caller<'_>, (): ()| {
        Box::new(async move {
            let (response, zone) = cx.data_mut().forward().await?;
            Ok((forwarded::response(&response, &zone)?,))
        })
    })
}

pub(super) fn link_script(mut script: LinkerInstance<'_, HostState>) -> Result<()> {
    script
        .func_wrap("path", |cx: Caller<'_>, (): ()| Ok((cx.data().script_path()?.to_owned(),)))?;
    script.func_wrap("read", |mut cx: Caller<'_>, (path,): (String,)| {
        Ok((cx.data_mut().read(&path)?,))
    })?;
    script.func_wrap("entries", |cx: Caller<'_>, (folder,): (WasmStr,)| {
        let folder = folder.to_str(&cx)?;
        Ok((cx.data().script_files()?.map(|files| files.entries(&folder)).unwrap_or_default(),))
    })?;
    script.func_wrap("mark", |mut cx: Caller<'_>, (place,): (WasmStr,)| {
        let place = crate::plugin::script::place(&place.to_str(&cx)?);
        cx.data_mut().last_place = place;
        Ok(cx.data().in_time()?)
    })
}
