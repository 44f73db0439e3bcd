//! Loads a scenario under small limits. libFuzzer's own limits then catch what the budget misses.

#![no_main]

use std::time::Duration;

/// The files of an input are in this order, with a form feed after each.
const FILES: [&str; 9] = [
    "schema.sql",
    "stubs.yaml",
    "data/books.csv",
    "data/authors.yaml",
    "data.sql",
    "recordings/default.yaml",
    "rows.csv",
    "named/migrations/V1__start.sql",
    "named/migrations/V2__more.sql",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let files = FILES.iter().zip(input.split(|byte| *byte == 0x0c));
    for (name, content) in files.filter(|(_, content)| !content.is_empty()) {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().expect("a folder")).expect("room on the disk");
        std::fs::write(path, content).expect("room on the disk");
    }
    let options = stuntdb::Options::new().poll(true).limits(|limits| {
        (limits.scenario_size, limits.load_time) = (4 << 20, Duration::from_secs(2));
    });
    // A file may fail to load. A panic aborts the process, even where the loader would catch it.
    drop(options.start(&folder));
});
