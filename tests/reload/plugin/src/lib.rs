//! Answers with its version, which the tests rewrite in the built file.

use stuntdb_sdk::{Routes, log, plugin, store};

fn version() -> i64 {
    let text = std::hint::black_box("plugin version 000");
    text[text.len() - 3..].parse().unwrap()
}

fn routes(routes: &mut Routes) {
    routes.sql("select version, call from plugin", || (version(), store::next_id("calls") as i64));
    routes.sql("select version from held", || {
        log("holding");
        // Each other call makes the sequence skip a number.
        let mut last = store::next_id("calls");
        while store::next_id("calls") == last + 1 {
            last += 1;
        }
        version()
    });
}

plugin!(routes);
