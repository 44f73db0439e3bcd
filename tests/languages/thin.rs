//! What the conformance plugin leaves out of the SDKs for C and Go.

use super::{Language, ask, expect};
use crate::support::{Scenario, Served, assert_contains, connect};

/// Writes each size of each MessagePack type, and compares what another plugin made of them.
const JUDGE: &str = r#"
from stuntdb import sql, store
from wit_world.imports import store as raw

NUMBERS = [0, 127, 128, -1, -33, 2**31, -2**63, 2**63 - 1, 0.1, -1e300]
SIZED = [f(n) for n in (0, 15, 16, 31, 32, 300) for f in (
    lambda n: "é" * n, lambda n: b"\0" * n, lambda n: [None, True, False] * n,
    lambda n: {str(key): [key] for key in range(n)})]
SHORT = "ccff cdffff ceffffffff cf0000000100000000 d080 d18000 d280000000 ca3fc00000 d90161 da000161 c40100 c5000100 dc000101 de0001a16101"

@sql("call write()")
def write():
    store.put("original", "all", {"numbers": NUMBERS, "sized": SIZED})
    for text in SHORT.split():
        raw.put("original", text, bytes.fromhex(text))
    return 0

@sql("select same from compared", columns=["same bool"])
def compare():
    return len(store.scan("copied")) == 15 and store.scan("copied") == store.scan("original")
"#;

#[tokio::test]
async fn the_c_sdk_holds_at_its_edges() {
    edges(Language::C).await;
}

#[tokio::test]
async fn the_go_sdk_holds_at_its_edges() {
    edges(Language::Go).await;
}

async fn edges(language: Language) {
    let scenario = Scenario::of(&[("judge.py", JUDGE)]);
    scenario.write("edges.wasm", language.build(&language.source("edges")));
    let served = Served::start(scenario.path(), &["--max-instance-memory", "64MiB"]);
    let client = connect(&served.url("edges")).await;
    let cases = [
        ("call write()", "count 0"),
        ("call copy()", "count 0"),
        ("select same from compared", "t"),
        (r#"select "a, ""b", id from members where id in (7, 8)"#, "1.50|7, 1.50|8"),
        ("select * from members where id = 9", "9|1.50|NULL"),
    ];
    expect(&client, &cases).await;
    served.wait_for_log("2 members", 1);

    let narrow = ask(&client, "select a, b from narrow").await;
    assert_contains(&narrow, &["ERROR 38000", "row 1 has 1 cells, but there are 2 columns"]);

    // In all, several times the instance's memory: none may leak, and a collector has to run.
    let through = client.prepare("select body from through where body = $1").await.unwrap();
    for round in 0..200 {
        let body = format!("{round:>4}").repeat(round * 500);
        assert!(client.query_one(&through, &[&body]).await.unwrap().get::<_, &str>(0) == body);
    }
}
