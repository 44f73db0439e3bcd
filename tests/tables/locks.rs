//! Two connections at the same rows, on tables and on real databases alike.

use super::serve;
use crate::support::{Scenario, Served, assert_contains, wait_for};
use crate::upstream::servers::{Client, Server};

const SCHEMA: &str = "create table jobs (id int primary key, n int not null); insert into jobs values (1, 10), (2, 20), (3, 30);";

/// Runs a test on tables and then on the real server, which shows that it expects the right thing.
fn on_both(server: Server, test: impl Fn(&dyn Fn() -> Client)) {
    let (_files, own) = serve(&[("schema.sql", SCHEMA)]);
    test(&|| server.connect(&own, "shop"));
    let files = Scenario::of(&[("schema.sql", SCHEMA)]);
    let real = server.serve(&files);
    test(&|| server.connect(&real, "shop"));
}

#[test]
fn a_locked_row_is_skipped_refused_or_waited_for_until_the_time_out() {
    for (server, patience, nowait, late) in [
        (
            Server::Postgres,
            "set lock_timeout = '30ms'",
            "55P03 could not obtain lock on row in relation \"jobs\"",
            "55P03 canceling statement due to lock timeout",
        ),
        (Server::Mysql8, "set innodb_lock_wait_timeout = 1", "error 3572", "error 1205"),
    ] {
        on_both(server, |connect| {
            let (mut holder, mut other) = (connect(), connect());
            holder.rows("begin");
            assert_eq!(holder.rows("select n from jobs where id = 1 for update"), ["10"]);
            assert_eq!(other.rows("select n from jobs where id = 1"), ["10"]);
            assert_eq!(
                other.rows("select id from jobs order by id limit 1 for update skip locked"),
                ["2"]
            );
            assert_contains(
                &other.query("select id from jobs where id = 1 for share nowait"),
                &[nowait],
            );
            other.rows(patience);
            assert_contains(&other.query("update jobs set n = 0 where id = 1"), &[late]);
            drop(holder);
            wait_for("the lock to go with its connection", || {
                (!other
                    .query("select id from jobs where id = 1 for update nowait")
                    .contains(nowait))
                .then_some(())
            });
        });
    }
}

#[test]
fn no_increment_is_lost_and_no_reader_sees_half_a_transfer() {
    for server in [Server::Postgres, Server::MariaDb] {
        on_both(server, |connect| {
            let mut reader = connect();
            std::thread::scope(|scope| {
                let writers = [connect(), connect(), connect()].map(|mut writer| {
                    scope.spawn(move || {
                        for _ in 0..40 {
                            writer.rows("begin");
                            let n: i64 = writer.rows("select n from jobs where id = 1 for update")
                                [0]
                            .parse()
                            .unwrap();
                            writer.rows(&format!("update jobs set n = {} where id = 1", n + 1));
                            writer.rows("update jobs set n = n - 1 where id = 2");
                            writer.rows("commit");
                        }
                    })
                });
                while !writers.iter().all(|it| it.is_finished()) {
                    assert_eq!(
                        reader
                            .rows("select n from jobs")
                            .iter()
                            .map(|it| it.parse::<i64>().unwrap())
                            .sum::<i64>(),
                        60
                    );
                }
            });
            assert_eq!(reader.rows("select n from jobs order by id"), ["130", "-100", "30"]);
        });
    }
}

#[test]
fn of_two_transactions_that_wait_for_each_other_one_fails() {
    for (server, deadlock) in [(Server::Postgres, "40P01"), (Server::MariaDb, "error 1213")] {
        on_both(server, |connect| {
            let mut clients = [(connect(), 1), (connect(), 2)];
            for (client, id) in &mut clients {
                client.rows("begin");
                client.rows(&format!("update jobs set n = 0 where id = {id}"));
            }
            let cross = |(mut client, id): (Client, i32)| {
                std::thread::spawn(move || {
                    client.query(&format!("update jobs set n = 1 where id = {}", 3 - id))
                })
            };
            let answers = clients.map(cross).map(|it| it.join().unwrap());
            assert_eq!(answers.iter().filter(|it| it.contains(deadlock)).count(), 1, "{answers:?}");
        });
    }
}

#[test]
fn repeatable_read_keeps_its_snapshot_and_refuses_to_write_over_a_newer_row() {
    on_both(Server::Postgres, |connect| {
        let (mut first, mut second) = (connect(), connect());
        first.rows("begin isolation level repeatable read");
        assert_eq!(first.rows("select count(*) from jobs"), ["3"]);
        second.rows("update jobs set n = 11 where id = 1; delete from jobs where id = 3");
        assert_eq!(first.rows("select n from jobs order by id"), ["10", "20", "30"]);
        assert_contains(
            &first.query("update jobs set n = 12 where id = 1"),
            &["40001 could not serialize access due to concurrent update"],
        );
    });
}

#[test]
fn an_advisory_lock_has_one_holder_and_goes_with_its_connection() {
    for (server, take, yes, no) in [
        (Server::Postgres, "select pg_try_advisory_lock(7)", "t", "f"),
        (Server::MariaDb, "select get_lock('seven', 0)", "1", "0"),
    ] {
        on_both(server, |connect| {
            let (mut holder, mut other) = (connect(), connect());
            assert_eq!([holder.rows(take), other.rows(take)], [[yes], [no]]);
            drop(holder);
            wait_for("the lock", || (other.rows(take) == [yes]).then_some(()));
        });
    }
}

#[test]
fn for_update_locks_what_a_plugin_reads_and_tables_see_what_it_writes() {
    let plugin = r#"import { sql, store } from "stuntdb";
        sql("select n * 2 from jobs where id = $1 for update", ({ id }) => store.get("jobs", id).n * 2);
        sql("call add_job($1)", ([id]) => { store.put("jobs", id, { id, n: "7" }); return []; });"#;
    let (_files, served): (_, Served) = serve(&[("schema.sql", SCHEMA), ("jobs.js", plugin)]);
    let [mut holder, mut other] = [(); 2].map(|()| Server::Postgres.connect(&served, "shop"));
    assert_eq!(holder.rows("begin; select n * 2 from jobs where id = 1 for update"), ["20"]);
    assert_eq!(other.rows("select id from jobs order by id for update skip locked"), ["2", "3"]);
    holder.rows("call add_job(4); commit");
    assert_eq!(other.rows("select id from jobs where n < 10"), ["4"]);
}
