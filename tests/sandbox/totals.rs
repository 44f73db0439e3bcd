//! What all databases hold together is bounded, and the greedy one pays for it.

use crate::support::sql::{ask, refusal, rows};
use crate::support::{Scenario, Served, assert_contains, connect};
use tokio_postgres::Client;

fn tables(flags: &[&str]) -> (Served, Scenario) {
    let schema = "create table t (id serial primary key, a text);";
    let scenario = Scenario::of(&[("schema.sql", schema), ("a.yaml", "tables: all")]);
    (Served::start(scenario.path(), &[&["--quiet"], flags].concat()), scenario)
}

async fn insert(client: &Client, kibibytes: usize) -> Result<Vec<String>, String> {
    ask(client, &format!("insert into t (a) values ('{}')", "x".repeat(kibibytes << 10))).await
}

#[tokio::test]
async fn a_store_may_take_half_of_what_the_others_leave() {
    let (served, _scenario) = tables(&["--max-total-store-size", "256KiB"]);
    let (greedy, other) =
        (connect(&served.url("greedy")).await, connect(&served.url("other")).await);
    assert_contains(
        &insert(&greedy, 128).await.unwrap_err(),
        &["53100", "--max-total-store-size", "256KiB"],
    );
    insert(&greedy, 127).await.unwrap();
    insert(&other, 65).await.unwrap_err();
    insert(&other, 63).await.unwrap();

    rows(&greedy, "call stuntdb.reset()").await;
    insert(&other, 63).await.unwrap();
}

#[tokio::test]
async fn a_journal_past_its_share_drops_its_own_entries_and_still_counts_them() {
    let (served, _scenario) = tables(&["--max-total-journal-size", "256KiB"]);
    let (greedy, other) =
        (connect(&served.url("greedy")).await, connect(&served.url("other")).await);
    let kept = async |client| rows(client, "select seq from stuntdb.journal()").await.len();
    insert(&other, 1).await.unwrap();
    // An entry holds the text and the argument, so each of these takes a little over 4 KiB.
    for _ in 0..28 {
        insert(&greedy, 2).await.unwrap();
    }
    assert_eq!(kept(&greedy).await, 28);
    for _ in 0..4 {
        insert(&greedy, 2).await.unwrap();
    }
    assert!(kept(&greedy).await < 32);
    assert_eq!(
        rows(&greedy, "select stuntdb.count('insert into t (a) values ($1)')").await,
        ["32"]
    );
    assert_eq!(kept(&other).await, 1);
}

#[tokio::test]
async fn the_result_limit_counts_padding_as_it_is_sent() {
    let scenario = Scenario::of(&[
        ("schema.sql", "create table under (a char(4092)); create table beyond (a char(4093));"),
        ("a.yaml", "{regex: select a, rows: [[x], [x]]}"),
    ]);
    let served = Served::start(scenario.path(), &["--max-result-size", "8KiB"]);
    let client = connect(&served.url("padded")).await;
    assert_eq!(rows(&client, "select a from under").await[1].len(), 4092);
    assert_contains(
        &refusal(&client, "select a from beyond").await,
        &["54000", "--max-result-size"],
    );
}
