//! Which files are plugins, and what is said of the others.

use super::assembled::{self, Assembly};
use super::{assert_does_not_load, hostile, scenario};
use crate::support::{Served, root};

/// Plugins that were built against this folder exist. Put any change into a new version's folder.
#[test]
fn the_released_interface_has_not_changed() {
    let files = std::fs::read_dir(root().join("wit/0.1.0")).unwrap();
    let names: Vec<_> = files.map(|file| file.unwrap().file_name()).collect();
    assert_eq!(names, ["plugin.wit"]);
    assert_eq!(
        blake3::hash(assembled::WIT.as_bytes()).to_hex().as_str(),
        "e8434c45b23826053db4a72fc1da9e9758f0e5efdb8cb6feae5329d90552735e"
    );
}

#[tokio::test]
async fn a_plugin_of_the_released_interface_loads_and_answers() {
    let scenario = scenario(&Assembly::counting(7).build());
    let served = Served::start(scenario.path(), &[]);
    assert_eq!(assembled::count(&served.url("frozen")).await, 7);
}

#[test]
fn a_file_that_is_no_component_gets_a_cause_and_a_remedy() {
    let whole = hostile::plugin();
    let cases: [(&[u8], [&str; 2]); 9] = [
        (b"", ["is empty", "build it again"]),
        (&whole[..3], ["cut short", "fully written"]),
        (&whole[..whole.len() / 2], ["cut short", "fully written"]),
        (&whole[..whole.len() - 1], ["cut short", "fully written"]),
        (&Assembly::default().module(), ["core module", "wasm32-wasip2"]),
        (b"(component)", ["WebAssembly text", "wasm-tools parse"]),
        (b"version https://git-lfs.github.com/spec/v1", ["Git LFS pointer", "git lfs pull"]),
        (b"\x7fELF\x02\x01\x01", ["native code", "wasm32-wasip2"]),
        (b"hello", ["not WebAssembly", "stuntdb new"]),
    ];
    for (file, words) in cases {
        assert_does_not_load(file, &[], &words);
    }
}

#[test]
fn a_component_that_is_no_plugin_gets_a_cause_and_a_remedy() {
    let command = r#"(component (instance $run) (export "wasi:cli/run@0.2.0" (instance $run)))"#;
    let importing = |package: &str, interface: &str| {
        let import = format!("{package}/{interface}@0.2.0");
        let declared =
            format!("package {package}@0.2.0 {{ interface {interface} {{ go: func(); }} }}");
        Assembly::default()
            .with_wit("import host;", &format!("import {import};"))
            .with_wit("world plugin", &format!("{declared} world plugin"))
            .with_fields(&format!(r#"(import "{import}" "go" (func))"#))
            .build()
    };
    let cases = [
        (wat::parse_str("(component)").unwrap(), ["exports nothing", "stuntdb new"]),
        (
            wat::parse_str(command).unwrap(),
            ["another world: it exports wasi:cli/run", "as a library"],
        ),
        (Assembly::default().with_version("0.9.0").build(), ["version 0.9.0", "against 0.2.0"]),
        (
            importing("wasi:http", "outgoing-handler"),
            ["imports wasi:http/outgoing-handler", "without"],
        ),
        (importing("wasi:clocks", "timezone"), ["imports wasi:clocks/timezone", "without"]),
        (
            Assembly::default().with_wit("count: u64", "count: s64").build(),
            ["does not fit", "unchanged"],
        ),
        (with_invalid_code(), ["not a valid component", "build it again"]),
    ];
    for (file, words) in cases {
        assert_does_not_load(&file, &[], &words);
    }
}

/// Well formed, so that only the compiler can find fault with it.
fn with_invalid_code() -> Vec<u8> {
    const NOP: u8 = 0x01;
    const I32_ADD: u8 = 0x6a;
    let mut plugin = Assembly::default().on_handle(&"nop ".repeat(16)).build();
    let place = memchr::memmem::find(&plugin, &[NOP; 16]).unwrap();
    plugin[place + 8] = I32_ADD;
    plugin
}
