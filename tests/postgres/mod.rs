//! PostgreSQL's protocol. Wherever a real server can give the right answer, it is asked.

mod copy;
mod limits;
mod login;
mod reload;
pub mod script;
mod unsupported;
pub mod wire;

use crate::support::oracle::Postgres;
use crate::support::{Served, guests, root};
use wire::Wire;

/// The stubs of `scenario/`.
fn stubbed(flags: &[&str]) -> Served {
    Served::start(&root().join("tests/postgres/scenario"), flags)
}

/// The URL of a new real database that answers as those stubs do.
pub fn real() -> String {
    Postgres::shared()
        .database(concat!(include_str!("scenario/schema.sql"), include_str!("rows.sql")))
}

/// Holds each conversation of a file with PostgreSQL and with stubs.
fn compare(file: &str) {
    let (real, served) = (real(), stubbed(&[]));
    let mut differences = String::new();
    for (number, case) in
        script::cases(&format!("postgres/conversations/{file}")).iter().enumerate()
    {
        let ours = case.play(&served.url(&format!("case{number}")), true);
        differences.extend(case.difference(&case.play(&real, false), &ours, false));
    }
    assert!(differences.is_empty(), "\n{differences}");
}

#[test]
fn simple_queries_are_answered_as_postgresql_does() {
    compare("simple.txt");
}

#[test]
fn the_extended_protocol_is_answered_as_postgresql_does() {
    compare("extended.txt");
}

#[test]
fn transactions_go_as_in_postgresql() {
    compare("transactions.txt");
}

#[test]
fn settings_are_kept_as_postgresql_keeps_them() {
    compare("settings.txt");
}

#[test]
fn notifications_arrive_as_in_postgresql() {
    compare("notifications.txt");
}

#[test]
fn copy_goes_as_in_postgresql() {
    compare("copy.txt");
}

#[test]
fn a_plugins_store_follows_transactions_as_a_table_does() {
    let bookstore = guests::example("bookstore");
    let served = Served::start(bookstore.path(), &[]);
    let (schema, books) = (bookstore.read("schema.sql"), bookstore.read("data/books.csv"));
    let real = Postgres::shared().database(&schema);
    let seed = format!(
        "truncate books;\ncopy books from stdin csv header;\n{books}\\.\nselect setval('books_id_seq', 100)"
    );
    let mut differences = String::new();
    for (number, case) in script::cases("postgres/conversations/store.txt").iter().enumerate() {
        crate::support::oracle::psql(&real, &seed);
        let ours = case.play(&served.url(&format!("case{number}")), true);
        differences.extend(case.difference(&case.play(&real, false), &ours, false));
    }
    assert!(differences.is_empty(), "\n{differences}");
}

#[test]
fn a_route_can_fail_a_rollback_which_still_ends_the_transaction() {
    let served = stubbed(&[]);
    let mut wire = Wire::connect(&served.url("shop"));
    wire.rows("call stuntdb.stub('{sql: rollback, error: {sqlstate: \"58030\", message: no}}')");
    wire.rows("begin; set application_name = 'undone'");
    let answers =
        "ErrorResponse ERROR 58030 no\nParameterStatus application_name=\nReadyForQuery I";
    assert_eq!(wire.query("rollback"), answers);
}

#[test]
fn a_notification_stays_in_its_database() {
    let served = stubbed(&[]);
    let [mut listener, mut neighbour, mut stranger] =
        ["shop", "shop", "other"].map(|name| Wire::connect(&served.url(name)));
    listener.rows("listen news");
    stranger.rows("notify news, 'far'");
    neighbour.rows("notify news, 'near'");
    assert_eq!(listener.answer(), "Notification other news near");
}

#[test]
fn a_cancel_request_needs_the_connections_secret() {
    let served = stubbed(&[]);
    let [mut waiter, mut other] = [(); 2].map(|()| Wire::connect(&served.url("shop")));
    waiter.play("+query call stuntdb.wait_for('select count(*) from books', 1, 200000)");
    let mut key = waiter.key;
    key[7] ^= 1;
    for _ in 0..20 {
        waiter.cancel_with(key);
    }
    other.rows("select count(*) from books");
    assert_eq!(waiter.play("await"), "CommandComplete CALL\nReadyForQuery I");
}

#[test]
fn a_disconnect_says_nothing() {
    let served = stubbed(&[]);
    let mut wire = Wire::connect(&served.url("shop"));
    wire.rows("call stuntdb.stub('{sql: select count(*) from books, disconnect: true}')");
    let answers = wire.query("delete from notes; select count(*) from books; select 1");
    assert_eq!(answers, wire::CLOSED);
}

#[test]
fn messages_may_arrive_a_byte_at_a_time() {
    let served = stubbed(&[]);
    let mut wire = Wire::connect(&served.url("shop"));
    for byte in b"Q\0\0\0\x0dselect 7\0" {
        wire.raw(&[*byte]);
        wire.flush();
    }
    assert_eq!(wire.answers()[1], "DataRow 7");
}
