//! Each assertion, passing and failing.

use super::{Bank, balance, deposit};
use crate::support::sql::{refusal, rows};
use crate::support::{assert_contains, connect};
use stuntdb::Options;

const ANY_BALANCE: &str = "select balance from accounts where id = $1";

#[tokio::test]
async fn the_journal_has_each_statement_with_its_fate_and_no_control_call() {
    let bank = Bank::open();
    let (_, client) = bank.client("app").await;
    rows(&client, &format!("begin; {}; rollback", deposit(5, 1))).await;
    rows(&client, "call stuntdb.save()").await;
    rows(&client, "SELECT balance FROM accounts WHERE id=2").await;
    refusal(&client, "select * from absent").await;
    let journal = rows(&client, "select * from stuntdb.journal()").await;
    let columns = |row: &String| {
        let cells: Vec<_> = row.split('|').collect();
        assert!(cells[8].parse::<f64>().unwrap() >= 0.0);
        [cells[0], cells[4], cells[5], cells[6], cells[7]].join(" ")
    };
    assert_eq!(
        journal.iter().map(columns).collect::<Vec<_>>(),
        [
            "1 [] built-in count 0 rolled back",
            "2 [5,1] closure count 1 rolled back",
            "3 [] built-in count 0 rolled back",
            "4 [2] closure rows committed",
            "5 [] NULL unmatched rolled back",
        ]
    );
    assert_contains(&journal[3], &["|SELECT balance FROM accounts WHERE id=2|", ANY_BALANCE]);
}

#[tokio::test]
async fn count_takes_a_literal_or_a_bound_pattern() {
    let bank = Bank::open();
    let (_, client) = bank.client("app").await;
    for id in [1, 2, 1] {
        rows(&client, &balance(id)).await;
    }
    assert_eq!(rows(&client, &format!("select stuntdb.count('{ANY_BALANCE}')")).await, ["3"]);
    for (pattern, wanted) in [(balance(1), 2i64), (balance(3), 0), (deposit(1, 1), 0)] {
        let row = client.query_one("select stuntdb.count($1)", &[&pattern]).await.unwrap();
        assert_eq!(row.get::<_, i64>(0), wanted, "{pattern}");
    }
}

#[tokio::test]
async fn verify_lists_what_was_unmatched_or_unmet_until_reset() {
    let bank = Bank::open();
    let (_, client) = bank.client("app").await;
    let stub = "{sql: delete from sessions, count: 3, times: 2}";
    client.execute("call stuntdb.stub($1)", &[&stub]).await.unwrap();
    assert_eq!(client.execute("delete from sessions", &[]).await.unwrap(), 3);
    assert_contains(&refusal(&client, "call stuntdb.verify()").await, &["P0004", "unmet: stub #"]);
    rows(&client, "delete from sessions").await;
    rows(&client, "call stuntdb.verify()").await;

    refusal(&client, "select balance from accounts where id > 1").await;
    assert_contains(
        &refusal(&client, "call stuntdb.verify()").await,
        &[
            "unmatched 1 time: select balance from accounts where id > $1 [1]",
            "nearest route: closure",
        ],
    );
    rows(&client, "call stuntdb.reset()").await;
    rows(&client, "call stuntdb.verify()").await;
    assert!(rows(&client, "select * from stuntdb.journal()").await.is_empty());
    assert_contains(&refusal(&client, "delete from sessions").await, &["No route is near it"]);
}

#[tokio::test]
async fn verify_order_says_what_was_expected_and_what_ran() {
    let bank = Bank::open();
    let (_, client) = bank.client("app").await;
    rows(&client, &format!("begin; {}; {}; commit", balance(1), deposit(5, 1))).await;
    let order =
        |patterns: &[&str]| format!("call stuntdb.verify_order('{}')", patterns.join("', '"));
    rows(&client, &order(&["begin", ANY_BALANCE, "commit"])).await;
    assert_contains(
        &refusal(&client, &order(&["commit", ANY_BALANCE])).await,
        &[
            &format!("expected: {ANY_BALANCE}"),
            "after: commit (seq 4)",
            "actual: it ran 1 time, but only before that",
        ],
    );
    assert_contains(
        &refusal(&client, &order(&[&deposit(6, 1)])).await,
        &[
            "actual: it never ran",
            "nearest statement: update accounts set balance = balance + $1 where id = $2 [5, 1]",
        ],
    );
}

#[tokio::test]
async fn wait_for_returns_once_another_connection_has_run_it() {
    let bank = Bank::open();
    let (database, client) = bank.client("app").await;
    let other = connect(&database.url()).await;
    let waiting =
        client.execute("call stuntdb.wait_for($1, $2, $3)", &[&ANY_BALANCE, &2, &200_000]);
    let (waited, _) = tokio::join!(waiting, async {
        rows(&other, &balance(1)).await;
        rows(&other, &balance(2)).await
    });
    waited.unwrap();
    let error = refusal(&client, &format!("call stuntdb.wait_for('{}', 2, 1)", balance(1))).await;
    assert_contains(
        &error,
        &["timed out after 1 ms", "expected: 2 times", "actual: 1 time", "[2]"],
    );
}

#[tokio::test]
async fn a_wrong_call_names_the_right_one() {
    let bank = Bank::open();
    let (_, client) = bank.client("app").await;
    for (call, parts) in [
        ("call stuntdb.verfy()", ["42883", "verify_order"]),
        ("select stuntdb.count()", ["42883", "stuntdb.count(PATTERN)"]),
        ("call stuntdb.wait_for('select 1', -1, 1)", ["22023", "times must be a whole number"]),
        ("call stuntdb.stub('{sql: a, rose: 1}')", ["22023", "rose"]),
        ("call stuntdb.stub('{sql: select a, csv: a.csv}')", ["22023", "added at run time"]),
    ] {
        assert_contains(&refusal(&client, call).await, &parts);
    }
    rows(&client, "call stuntdb.verify()").await;
}

#[test]
fn counts_and_verification_outlast_the_journals_entries() {
    let mut options = Options::default();
    options.limits.journal_entries = 10;
    let bank = Bank::with(options);
    let database = bank.database("app");
    database.execute("select * from absent", &[]).unwrap_err();
    database.execute(&deposit(1, 1), &[]).unwrap();
    for id in 0..300 {
        database.execute(&balance(id % 3), &[]).unwrap();
    }
    assert_eq!(
        database.journal().iter().map(|entry| entry.seq).collect::<Vec<_>>(),
        Vec::from_iter(293..=302)
    );
    assert_eq!((database.count(ANY_BALANCE), database.count(&balance(2))), (Ok(300), Ok(100)));
    database.verify_order(&[&deposit(1, 1), ANY_BALANCE]).unwrap();
    database.verify_order(&[ANY_BALANCE, &deposit(1, 1)]).unwrap_err();
    assert_contains(&database.verify().unwrap_err().message, &["select * from absent"]);
}

#[tokio::test]
async fn two_hundred_parallel_tests_see_nothing_of_each_other() {
    let bank = Bank::open();
    let test = async |n: i64| {
        let (_, client) = bank.client(&format!("test_{n}")).await;
        rows(
            &client,
            &format!("call stuntdb.stub('{{sql: select n from t, rows: [[{n}]], times: 1}}')"),
        )
        .await;
        rows(&client, &deposit(n + 1, 1)).await;
        assert_eq!(
            rows(&client, "insert into accounts (balance) values (0) returning id").await,
            ["3"]
        );
        assert_eq!(rows(&client, &balance(1)).await, [(101 + n).to_string()]);
        assert_eq!(rows(&client, "select n from t").await, [n.to_string()]);
        assert_eq!(rows(&client, "select * from stuntdb.journal()").await.len(), 4);
        assert_eq!(rows(&client, "select * from stuntdb.changes()").await.len(), 2);
        rows(&client, "call stuntdb.verify(); call stuntdb.reset()").await;
    };
    futures_util::future::join_all((0..200).map(test)).await;
}

#[test]
fn a_pattern_counts_values_that_their_columns_padded_or_rounded() {
    let schema = "create table t (code char(4), price numeric(6, 2));";
    let scenario = crate::support::Scenario::of(&[("schema.sql", schema)]);
    let server = stuntdb::Server::start(scenario.path()).unwrap();
    let database = server.database("app").unwrap();
    database.stub("{table: t, count: 1}").unwrap();
    let sql = "update t set code = 'a', price = 1.555";
    database.execute(sql, &[]).unwrap();
    assert_eq!(database.count(sql).unwrap(), 1);
    assert_eq!(database.count(&sql.replace("1.555", "1.55")).unwrap(), 0);
}

#[tokio::test]
async fn a_transaction_that_is_open_across_a_reset_still_gives_its_entries_their_fate() {
    let bank = Bank::open();
    let (database, client) = bank.client("app").await;
    rows(&client, "select 1; select 2; select 3").await;
    rows(&client, "begin; savepoint s").await;
    database.reset();
    rows(&client, "select 4; rollback to s; select 5; commit").await;
    let fates = rows(&client, "select transaction from stuntdb.journal()").await;
    assert_eq!(fates, ["rolled back", "committed", "committed", "committed"]);
}
