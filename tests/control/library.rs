//! The server as a library.

use super::{Bank, balance};
use crate::support::assert_contains;
use std::time::Duration;
use stuntdb::{Fate, Server, Value};

#[test]
fn a_statement_runs_with_no_socket() {
    let bank = Bank::open();
    let database = bank.database("app");
    let answer =
        database.execute("select balance from accounts where id = $1", &["2".into()]).unwrap();
    assert_eq!(
        (answer.columns, answer.rows, answer.count),
        (vec!["balance".into()], vec![vec![Value::Integer(200)]], 1)
    );
    let [entry] = &database.journal()[..] else { panic!() };
    assert_eq!(
        (entry.handler(), &*entry.outcome(), entry.transaction),
        (Some("closure"), "rows", Fate::Committed)
    );
    assert_eq!(entry.statement.value("id"), Some(&Value::Integer(2)));
    let error = database.execute("select balance from accounts where id = $1", &[]).unwrap_err();
    assert_contains(&error.message, &["takes 1 arguments, but got 0"]);
}

#[test]
fn one_thread_waits_for_what_another_runs() {
    let bank = Bank::open();
    let database = bank.database("app");
    database.wait_for(&balance(1), 1, Duration::ZERO).unwrap_err();
    std::thread::scope(|scope| {
        scope.spawn(|| database.execute(&balance(1), &[]).unwrap());
        database.wait_for(&balance(1), 1, crate::support::PATIENCE).unwrap();
    });
}

#[tokio::test]
async fn dropping_the_server_closes_its_connections_also_inside_a_runtime() {
    let server = Server::empty().unwrap();
    let database = server.database("a name/with ?marks").unwrap();
    let client = crate::support::connect(&database.url()).await;
    let name = crate::support::sql::rows(&client, "select current_database()").await;
    assert_eq!(name, ["a name/with ?marks"]);
    drop(server);
    client.simple_query("select 1").await.unwrap_err();
    assert_eq!(database.execute("select 1", &[]).unwrap_err().message, "the server has stopped");
    database.verify().unwrap();
}
