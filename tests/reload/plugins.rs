//! Swapping plugins under open connections.

use crate::support::sql::rows;
use crate::support::{Scenario, Served, assert_contains, connect, guests};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

const ASK: &str = "select version, call from plugin";

fn plugin(version: i64) -> Vec<u8> {
    let (mut bytes, mark) = (guests::plugin("versioned"), b"plugin version ");
    let at = memchr::memmem::find(&bytes, mark).unwrap() + mark.len();
    bytes[at..at + 3].copy_from_slice(format!("{version:03}").as_bytes());
    bytes
}

fn serve(flags: &[&str]) -> (Scenario, Served) {
    let scenario = Scenario::of(&[]);
    scenario.write("a.wasm", plugin(0));
    let served = Served::start(scenario.path(), &[&["--quiet"], flags].concat());
    (scenario, served)
}

#[tokio::test]
async fn a_hundred_swaps_under_eight_busy_connections_fail_nothing_and_never_go_back() {
    const LAST: i64 = 100;
    let (scenario, served) = serve(&[]);
    let urls: Vec<_> = (0..8).map(|n| served.url(&format!("app{}", n % 4))).collect();
    // The newest version that the log or any connection has shown.
    let newest = Arc::new(AtomicI64::new(0));
    let shown = newest.clone();
    let swaps = tokio::task::spawn_blocking(move || {
        for version in 1..=LAST {
            scenario.write("a.wasm", plugin(version));
            served.wait_for_log("loaded a.wasm", version as usize + 1);
            shown.fetch_max(version, SeqCst);
        }
        (scenario, served)
    });
    let busy = async |(n, url): (usize, String)| {
        let client = connect(&url).await;
        let prepared = client.prepare(ASK).await.unwrap();
        let (mut version, mut calls) = (0, 0);
        while version < LAST {
            let floor = newest.load(SeqCst);
            let (answered, call) = if n % 2 == 0 {
                let row = client.query_one(&prepared, &[]).await.unwrap();
                (row.get(0), row.get::<_, i64>(1))
            } else {
                let row = rows(&client, ASK).await.remove(0);
                let (version, call) = row.split_once('|').unwrap();
                (version.parse().unwrap(), call.parse().unwrap())
            };
            assert!(answered >= floor, "version {answered} answered after {floor}");
            assert!(call > calls, "the store survives a swap");
            (version, calls) = (answered, call);
            newest.fetch_max(version, SeqCst);
        }
    };
    futures_util::future::join_all(urls.into_iter().enumerate().map(busy)).await;
    swaps.await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_call_under_way_finishes_on_the_old_code() {
    let (scenario, served) = serve(&["--max-call-time", "280s"]);
    let (first, second) = (connect(&served.url("app")).await, connect(&served.url("app")).await);
    let held = tokio::spawn(async move { rows(&first, "select version from held").await });
    served.wait_for_log("holding", 1);
    scenario.write("a.wasm", plugin(1));
    served.wait_for_log("loaded a.wasm", 2);
    assert!(rows(&second, ASK).await[0].starts_with("1|"));
    assert_eq!(held.await.unwrap(), ["0"]);
}

#[tokio::test]
async fn a_plugin_cut_short_leaves_the_last_good_one_and_the_last_of_a_burst_wins() {
    let (scenario, served) = serve(&[]);
    let client = connect(&served.url("app")).await;
    scenario.write("a.wasm", &plugin(1)[..5000]);
    served.wait_for_log("The last good version keeps serving", 1);
    assert_contains(&served.log(), &["error: a.wasm: "]);
    assert_eq!(rows(&client, ASK).await, ["0|1"]);

    (1..=20).for_each(|version| scenario.write("a.wasm", plugin(version)));
    let start = std::time::Instant::now();
    while !rows(&client, ASK).await[0].starts_with("20|") {
        assert!(start.elapsed() < crate::support::PATIENCE);
    }
}
