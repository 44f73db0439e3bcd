//! Makes a component of the core module that C and Go compile to.

use wasi_preview1_component_adapter_provider::{
    WASI_SNAPSHOT_PREVIEW1_ADAPTER_NAME, WASI_SNAPSHOT_PREVIEW1_REACTOR_ADAPTER,
};
use wit_component::{ComponentEncoder, StringEncoding, embed_component_metadata};
use wit_parser::Resolve;

const WIT_0_1: &str = include_str!("../../../wit/0.1.0/plugin.wit");
const WIT_0_2: &str = include_str!("../../../wit/0.2.0/plugin.wit");

pub(super) fn wrap(mut module: Vec<u8>) -> anyhow::Result<Vec<u8>> {
    let mut resolve = Resolve::new();
    // Each project carries its own copy of the SDK, which may be from an earlier release.
    let is_old = memchr::memmem::find(&module, b"stuntdb:plugin/handler@0.1.0#handle").is_some();
    let package = resolve.push_str("plugin.wit", if is_old { WIT_0_1 } else { WIT_0_2 })?;
    let world = resolve.select_world(&[package], Some("plugin"))?;
    embed_component_metadata(&mut module, &resolve, world, StringEncoding::UTF8)?;
    // The server validates it on loading.
    ComponentEncoder::default()
        .module(&module)?
        .adapter(WASI_SNAPSHOT_PREVIEW1_ADAPTER_NAME, WASI_SNAPSHOT_PREVIEW1_REACTOR_ADAPTER)?
        .encode()
}
