//! The compiler runs in a process of its own, within limits.

use super::assembled::{self, Assembly};
use super::{assert_does_not_load, assert_loads, scenario};
use crate::support::{Served, assert_contains, wait_for};
use rustix::process::{Pid, Signal, kill_process};
use std::fs;

/// Some kilobytes that cost the compiler gigabytes: it tracks each local in each block.
pub(super) fn memory_hog() -> Vec<u8> {
    const LOCALS: usize = 20_000;
    let sets: String = (0..LOCALS).map(|n| format!("(local.set {n} (i32.const 1))")).collect();
    let (locals, blocks) = ("i32 ".repeat(LOCALS), "(block)".repeat(20_000));
    Assembly::default()
        .with_fields(&format!("(func (export \"hog\") (local {locals}) {blocks} {sets})"))
        .build()
}

/// Takes the compiler many seconds.
fn time_hog() -> Vec<u8> {
    let function = format!("(func {})", "(loop (br_if 0 (i32.load (i32.const 0))))".repeat(1000));
    Assembly::default().with_fields(&function.repeat(100)).build()
}

/// The state and parent of a process.
fn status(pid: i32) -> Option<(String, u32)> {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let mut fields = stat.rsplit_once(") ")?.1.split(' ');
    Some((fields.next()?.to_owned(), fields.next()?.parse().ok()?))
}

fn compiler_of(served: &Served) -> i32 {
    wait_for("the compiler to start", || {
        let processes = fs::read_dir("/proc").unwrap().flatten();
        let mut pids = processes.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        pids.find(|pid| status(*pid).is_some_and(|(_, parent)| parent == served.pid()))
    })
}

fn wait_for_end(pid: i32) {
    wait_for("the compiler to end", || {
        status(pid).is_none_or(|(state, _)| state == "Z").then_some(())
    });
}

#[test]
fn compile_time() {
    let cache = tempfile::tempdir().unwrap();
    let within = |time| ["--cache", cache.path().to_str().unwrap(), "--max-compile-time", time];
    assert_does_not_load(&time_hog(), &within("300ms"), &["300ms", "--max-compile-time"]);
    assert_eq!(fs::read_dir(cache.path().join("compiled")).unwrap().count(), 0);
    assert_loads(&Assembly::default().build(), &within("60s"));
}

#[test]
fn compile_memory() {
    let cache = tempfile::tempdir().unwrap();
    let flags = ["--cache", cache.path().to_str().unwrap(), "--max-compile-memory", "128MiB"];
    assert_does_not_load(&memory_hog(), &flags, &["128MiB", "--max-compile-memory"]);
    assert_loads(&Assembly::default().build(), &flags);
}

#[tokio::test]
async fn the_server_answers_during_a_compile_and_outlives_the_compiler() {
    let (cache, scenario) = (tempfile::tempdir().unwrap(), scenario(&Assembly::default().build()));
    let served = Served::start(scenario.path(), &["--cache", cache.path().to_str().unwrap()]);
    scenario.write("plugin.wasm", time_hog());
    let compiler = compiler_of(&served);
    assert_eq!(assembled::count(&served.url("meanwhile")).await, 1);
    kill_process(Pid::from_raw(compiler).unwrap(), Signal::KILL).unwrap();
    served.wait_for_log("plugin.wasm: the compiler failed (signal: 9", 1);
    assert_eq!(assembled::count(&served.url("afterwards")).await, 1);
}

#[test]
fn the_compiler_ends_with_its_server_and_leaves_no_entry() {
    let (cache, scenario) = (tempfile::tempdir().unwrap(), scenario(&Assembly::default().build()));
    let mut served = Served::start(scenario.path(), &["--cache", cache.path().to_str().unwrap()]);
    let written = || {
        let files = fs::read_dir(cache.path().join("compiled")).unwrap().flatten();
        files.filter(|file| file.metadata().unwrap().len() > 0).count()
    };
    scenario.write("plugin.wasm", time_hog());
    let compiler = compiler_of(&served);
    served.stop(Signal::KILL);
    wait_for_end(compiler);
    assert_eq!(written(), 1);
}

/// Here the child is this test binary, which has a `main` that knows nothing of compiling.
#[test]
fn the_library_compiles_in_a_child_too() {
    let cache = tempfile::tempdir().unwrap();
    let start = |plugin: &[u8]| {
        let (scenario, mut options) = (scenario(plugin), stuntdb::Options::default());
        options.cache = Some(cache.path().to_owned());
        options.limits.compile_memory = 128 << 20;
        (stuntdb::Server::with_options(scenario.path(), options), scenario)
    };
    let Err(refusal) = start(&memory_hog()).0 else { panic!("the hog was loaded") };
    assert_contains(&refusal.to_string(), &["plugin.wasm", "--max-compile-memory"]);

    let (server, _scenario) = start(&Assembly::counting(4).build());
    let server = server.unwrap();
    let answer = server.database("library").unwrap().execute("delete from books", &[]).unwrap();
    assert_eq!(answer.count, 4);
}
