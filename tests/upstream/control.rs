//! The control calls on real tables.

use super::servers::{Client, Server, library, on_every_server};
use crate::mysql::oracle::MariaDb;
use crate::support::oracle::Postgres;
use crate::support::{Scenario, Served, assert_contains};

const CHANGES: &str = "select collection, \"key\", \"change\" from stuntdb.changes()";

fn changes(client: &mut Client) -> Vec<String> {
    let quote = if matches!(client, Client::Mysql(_)) { "`" } else { "\"" };
    client.rows(&CHANGES.replace('"', quote))
}

fn control_calls_see_and_put_back_the_real_tables(server: Server) {
    let scenario = library(server);
    let served = server.serve(&scenario);
    let [mut client, mut other] = [(); 2].map(|()| server.connect(&served, "shop"));
    let seeded = client.rows("select * from books order by id");
    assert_eq!(
        client.rows("select * from stuntdb.rows('writers')"),
        [r#"7|{"id":7,"name":"Herbert","land":"unknown"}"#]
    );
    assert_eq!(changes(&mut client), [""; 0]);

    client.rows("begin; insert into writers (name) values ('Austen'); update books set pages = 2 where id = 2");
    assert_eq!(changes(&mut client), ["books|2|updated", "writers|8|inserted"]);
    assert_eq!(changes(&mut other), [""; 0]);
    client.rows("commit; call stuntdb.restore()");
    assert_eq!(other.rows("select * from books order by id"), seeded);

    let trigger = match server.is_mysql() {
        true => "create trigger renamed before insert on books for each row set new.title = 'fired'",
        false => "create function rename() returns trigger language plpgsql as $$ begin new.title = 'fired'; return new; end $$;
            create trigger renamed before insert on books for each row execute function rename()",
    };
    client.rows(trigger);
    client.rows("insert into writers (name) values ('Lem')");
    client.rows("call stuntdb.save(); delete from writers where id = 7");
    assert_eq!(changes(&mut client), ["books|1|deleted", "books|2|deleted", "writers|7|deleted"]);
    client.rows("call stuntdb.restore()");
    assert_eq!(client.rows("select * from books order by id"), seeded);
    assert_eq!(client.rows("select id, name from writers order by id"), ["7|Herbert", "8|Lem"]);
    let add_book = "insert into books (writer_id, title) values (7, 'new'); select id, title from books where id > 2";
    assert_eq!(client.rows(add_book), ["3|fired"]);

    let (set, show) = match server.is_mysql() {
        true => ("set time_zone = '+09:00'", "select @@time_zone"),
        false => ("set application_name = '+09:00'", "show application_name"),
    };
    other.rows(set);
    client.rows("call stuntdb.reset()");
    assert_eq!(other.rows(show), ["+09:00"]);
    assert_eq!(other.rows("select name from writers"), ["Herbert"]);
    assert_eq!(client.rows(add_book), ["3|new"]);
}
on_every_server!(control_calls_see_and_put_back_the_real_tables);

#[test]
fn a_users_own_tables_are_read_and_never_put_back() {
    let ddl =
        "create table notes (id int primary key, body text); insert into notes values (1, 'kept');";
    for url in [Postgres::shared().database(ddl), MariaDb::shared().database(ddl)] {
        let scenario = Scenario::of(&[]);
        let served = Served::start(scenario.path(), &["--upstream", &url, "--mysql-port", "0"]);
        let mut client = Client::connect(&if url.starts_with("mysql") {
            served.mysql_url("any")
        } else {
            served.url("any")
        });
        client.rows("insert into notes values (2, 'before')");
        assert_contains(
            &client.query("select * from stuntdb.changes()"),
            &["nothing to compare", "stuntdb.save()"],
        );
        client.rows("call stuntdb.save(); insert into notes values (3, 'after')");
        assert_eq!(changes(&mut client), ["notes|3|inserted"]);
        for call in ["restore", "reset"] {
            let mut said = client.query(&format!("call stuntdb.{call}()"));
            if url.starts_with("mysql") {
                said = client.query("show warnings");
            }
            assert_contains(&said, &["left the real tables as they are"]);
            assert_eq!(Client::connect(&url).rows("select count(*) from notes"), ["3"]);
        }
    }
}

#[test]
fn the_library_steers_a_local_database() {
    let (scenario, mut options) = (library(Server::Postgres), stuntdb::Options::default());
    (options.upstream, options.cache) = (Some("local".into()), Some(crate::support::kept("cache")));
    let server = stuntdb::Server::with_options(scenario.path(), options).unwrap();
    let database = server.database("shop").unwrap();
    assert_eq!(
        database.execute("delete from books where pages > $1", &[5.into()]).unwrap().count,
        1
    );
    assert_eq!((database.changes().len(), database.rows("books").len()), (1, 1));
    database.restore();
    assert_eq!(database.execute("select sum(twice) from books", &[]).unwrap().rows, [[826.into()]]);
}
