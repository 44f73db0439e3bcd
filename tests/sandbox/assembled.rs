//! Plugins written in WebAssembly text. They compile in no time, and can be what no compiler makes.

use wit_component::{ComponentEncoder, StringEncoding};

pub const WIT: &str = include_str!("../../wit/0.1.0/plugin.wit");

/// A plugin with one `any` route, which answers that it changed `count` rows.
pub struct Assembly {
    wit: String,
    version: &'static str,
    fields: String,
    pages: u32,
    on_handle: String,
    count: u8,
}

impl Default for Assembly {
    fn default() -> Self {
        Self::counting(1)
    }
}

impl Assembly {
    pub fn counting(count: u8) -> Self {
        let (fields, on_handle) = Default::default();
        Self { wit: WIT.to_owned(), version: "0.1.0", fields, pages: 1, on_handle, count }
    }

    /// Changes the interface that it is built against.
    pub fn with_wit(self, old: &str, new: &str) -> Self {
        assert!(self.wit.contains(old), "{old} is not in the interface");
        Self { wit: self.wit.replacen(old, new, 1), ..self }
    }

    pub fn with_version(self, version: &'static str) -> Self {
        Self { version, ..self.with_wit("@0.1.0", &format!("@{version}")) }
    }

    /// Imports, functions and so on, for the start of the module.
    pub fn with_fields(self, fields: &str) -> Self {
        Self { fields: fields.to_owned(), ..self }
    }

    pub fn with_pages(self, pages: u32) -> Self {
        Self { pages, ..self }
    }

    /// Instructions to run before each answer.
    pub fn on_handle(self, code: &str) -> Self {
        Self { on_handle: code.to_owned(), ..self }
    }

    /// The offsets are those that the canonical ABI gives the types of version 0.1.0.
    pub fn module(&self) -> Vec<u8> {
        let Self { version, fields, pages, on_handle, count, .. } = self;
        let handler = format!("stuntdb:plugin/handler@{version}");
        let call = format!("(param {} i64 i32) (result i32)", "i32 ".repeat(12));
        let text = format!(
            r#"(module {fields}
                (memory $memory (export "memory") {pages})
                (data (memory $memory) (i32.const 0) "\10\00\00\00\01") ;; one route, at 16
                (data (memory $memory) (i32.const 16) "\03")            ;; any
                (data (memory $memory) (i32.const 128) "\01")           ;; some response
                (data (memory $memory) (i32.const 136) "\01")           ;; changed
                (data (memory $memory) (i32.const 144) "\{count:02x}")
                (func (export "cabi_realloc") (param i32 i32 i32 i32) (result i32) (i32.const 1024))
                (func (export "{handler}#routes") (result i32) (i32.const 0))
                (func (export "{handler}#describe") {call} (i32.const 64))
                (func (export "{handler}#handle") {call} {on_handle} (i32.const 128)))"#
        );
        wat::parse_str(text).unwrap()
    }

    pub fn build(&self) -> Vec<u8> {
        let mut resolve = wit_parser::Resolve::new();
        let package = resolve.push_str("plugin.wit", &self.wit).unwrap();
        let world = resolve.select_world(&[package], Some("plugin")).unwrap();
        let mut module = self.module();
        wit_component::embed_component_metadata(&mut module, &resolve, world, StringEncoding::UTF8)
            .unwrap();
        ComponentEncoder::default().module(&module).unwrap().encode().unwrap()
    }
}

/// The count that the server's plugin answers with.
pub async fn count(url: &str) -> u64 {
    let messages = crate::support::connect(url).await.simple_query("delete from books").await;
    match messages.unwrap()[..] {
        [tokio_postgres::SimpleQueryMessage::CommandComplete(count)] => count,
        ref other => panic!("not a count: {other:?}"),
    }
}
