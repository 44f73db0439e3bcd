//! What instances cost the host, and that it gets all of it back.

use super::assembled::{self, Assembly};
use super::hostile::Hostile;
use super::scenario;
use crate::support::Served;
use std::fs;

/// Bytes of memory that are the process's own, and not pages of a file.
fn memory(served: &Served) -> usize {
    let status = fs::read_to_string(format!("/proc/{}/status", served.pid())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<usize>().unwrap() * 1024
}

/// Each instance and each compiled plugin holds several of these.
fn mappings_and_files(served: &Served) -> usize {
    let mappings = fs::read_to_string(format!("/proc/{}/maps", served.pid())).unwrap();
    mappings.lines().count() + fs::read_dir(format!("/proc/{}/fd", served.pid())).unwrap().count()
}

#[tokio::test]
async fn a_database_with_an_instance_takes_under_300_kb() {
    const DATABASES: usize = 200;
    let hostile = Hostile::serve(&["--quiet"]);
    hostile.database("first").await.act("echo", "").await;
    let before = memory(&hostile.served);
    let mut open = Vec::new();
    for index in 0..DATABASES {
        let database = hostile.database(&format!("database{index}")).await;
        database.act("echo", "").await;
        open.push(database);
    }
    let each = (memory(&hostile.served) - before) / DATABASES;
    assert!(each < 300_000, "{each} bytes");
    assert_eq!(open[0].report().await, "1 acts; trail [echo]");
}

#[tokio::test]
async fn traps_leave_nothing_behind() {
    // Room for two instances, so a share that is not given back soon stops the next from starting.
    let flags = ["--quiet", "--max-journal-entries", "10", "--max-total-memory", "8MiB"];
    let hostile = Hostile::serve(&flags);
    let database = hostile.database("traps").await;
    let after_traps = async |count| {
        for _ in 0..count {
            assert!(database.try_act("trap", "").await.unwrap_err().starts_with("38000"));
        }
        (memory(&hostile.served), mappings_and_files(&hostile.served))
    };
    let (before, after) = (after_traps(50).await, after_traps(300).await);
    assert!(after.0 < before.0 + (2 << 20) && after.1 < before.1 + 50, "{before:?}, {after:?}");
}

#[tokio::test]
async fn reloads_leave_no_code_or_instance_behind() {
    let plugins = [0, 1].map(|count| Assembly::counting(count).build());
    let scenario = scenario(&plugins[1]);
    let served = Served::start(scenario.path(), &["--quiet"]);
    for load in 2..=30 {
        scenario.write("plugin.wasm", &plugins[load % 2]);
        served.wait_for_log("loaded plugin.wasm", load);
        // In a database that is never used again.
        assert_eq!(assembled::count(&served.url(&format!("load{load}"))).await, load as u64 % 2);
    }
    // The code is the one part that is mapped to be run, and an instance keeps its code.
    let mappings = fs::read_to_string(format!("/proc/{}/maps", served.pid())).unwrap();
    let code = mappings.lines().filter(|line| line.contains("r-xp") && line.contains("/compiled/"));
    assert!((1..=2).contains(&code.count()), "{mappings}");
}
