//! The store under transactions, snapshots and concurrent writers.

use super::{Bank, balance, deposit};
use crate::support::sql::{ask, refusal, rows};
use crate::support::{assert_contains, connect};
use serde_json::json;
use stuntdb::ChangeKind;

#[tokio::test]
async fn changes_are_counted_from_the_seed_or_the_snapshot() {
    let bank = Bank::open();
    let (database, client) = bank.client("app").await;
    let changes = async || rows(&client, "select * from stuntdb.changes()").await;
    assert!(changes().await.is_empty());
    rows(&client, &deposit(5, 1)).await;
    rows(&client, "delete from accounts where id = 2").await;
    rows(&client, "insert into accounts (balance) values (7) returning id").await;
    assert_eq!(
        changes().await,
        [
            r#"accounts|1|updated|{"id":1,"balance":100}|{"id":1,"balance":105}"#,
            r#"accounts|2|deleted|{"id":2,"balance":200}|NULL"#,
            r#"accounts|3|inserted|NULL|{"id":3,"balance":7}"#,
        ]
    );

    rows(&client, "call stuntdb.save()").await;
    rows(&client, "insert into accounts (balance) values (8) returning id").await;
    let [change] = &database.changes()[..] else { panic!() };
    assert_eq!(
        (change.change, &change.new),
        (ChangeKind::Inserted, &Some(json!({"id": 4, "balance": 8})))
    );

    rows(&client, "call stuntdb.restore()").await;
    assert!(changes().await.is_empty());
    assert_eq!(
        rows(&client, "select * from stuntdb.rows('accounts')").await,
        [r#"1|{"id":1,"balance":105}"#, r#"3|{"id":3,"balance":7}"#]
    );
    assert_eq!(
        rows(&client, "insert into accounts (balance) values (8) returning id").await,
        ["4"]
    );
    database.reset();
    assert_eq!(database.rows("accounts")[1], ("2".to_owned(), json!({"id": 2, "balance": 200})));
}

#[tokio::test]
async fn others_see_a_write_only_once_it_commits() {
    let bank = Bank::open();
    let (database, client) = bank.client("app").await;
    let other = connect(&database.url()).await;
    let (five, seven) = (deposit(5, 1), deposit(7, 1));
    rows(&client, &format!("begin; {five}; savepoint s; {seven}; rollback to s")).await;
    assert_eq!(rows(&client, &balance(1)).await, ["105"]);
    assert_eq!(rows(&other, &balance(1)).await, ["100"]);
    rows(&client, "commit").await;
    assert_eq!(rows(&other, &balance(1)).await, ["105"]);

    refusal(&client, &format!("{five}; select * from absent")).await;
    database.stub("{sql: commit, times: 1, error: {sqlstate: '40001', message: again}}").unwrap();
    assert_contains(&refusal(&client, &format!("begin; {five}; commit")).await, &["40001"]);
    rows(&client, &format!("begin; {five}")).await;
    drop(client);
    rows(&other, &deposit(1, 1)).await;
    assert_eq!(rows(&other, &balance(1)).await, ["106"]);
}

#[tokio::test]
async fn concurrent_writers_lose_no_update() {
    let bank = Bank::open();
    let database = bank.database("app");
    let writer = async |_| {
        let client = connect(&database.url()).await;
        for _ in 0..50 {
            for sql in ["begin", &deposit(1, 1), "commit"] {
                rows(&client, sql).await;
            }
        }
    };
    futures_util::future::join_all((0..8).map(writer)).await;
    assert_eq!(database.rows("accounts")[0].1["balance"], 500);
}

#[tokio::test]
async fn of_two_writers_that_wait_for_each_other_one_gets_a_deadlock() {
    let bank = Bank::open();
    let (database, first) = bank.client("app").await;
    let second = connect(&database.url()).await;
    rows(&first, &format!("begin; {}", deposit(1, 1))).await;
    rows(&second, &format!("begin; {}", deposit(1, 2))).await;
    let (one, two) = (deposit(1, 1) + "; commit", deposit(1, 2) + "; commit");
    let (a, b) = tokio::join!(ask(&first, &two), ask(&second, &one));
    assert_ne!(a.is_ok(), b.is_ok());
    assert_contains(&a.and(b).unwrap_err(), &["40P01 deadlock detected"]);
    let balances: Vec<_> =
        database.rows("accounts").iter().map(|(_, it)| it["balance"].clone()).collect();
    assert_eq!(balances, [101, 201]);
}

#[tokio::test]
async fn a_transaction_that_was_open_across_a_reset_cannot_bring_old_writes_back() {
    let bank = Bank::open();
    for call in ["reset", "restore"] {
        let (database, client) = bank.client(call).await;
        let other = connect(&database.url()).await;
        rows(&client, &format!("begin; {}", deposit(5, 1))).await;
        rows(&other, &format!("call stuntdb.{call}()")).await;
        assert_contains(&refusal(&client, "commit").await, &["40001", "reset or restored"]);
        assert!(database.changes().is_empty());
        bank.database(call).execute(&deposit(1, 1), &[]).unwrap();
    }
}

#[tokio::test]
async fn a_writer_whose_wait_is_over_is_part_of_no_deadlock() {
    let bank = Bank::open();
    let (database, first) = bank.client("app").await;
    let second = connect(&database.url()).await;
    let (one, two) = (deposit(1, 1), deposit(1, 2));
    for round in 1..=20 {
        rows(&second, &format!("begin; {two}")).await;
        let holds_one_and_waits = format!("begin; {one}; {two}; commit");
        tokio::join!(rows(&first, &holds_one_and_waits), async {
            rows(&second, &format!("call stuntdb.wait_for('{one}', {})", 2 * round - 1)).await;
            rows(&second, &format!("commit; {one}")).await
        });
    }
    assert_eq!(database.rows("accounts")[0].1["balance"], 140);
}
