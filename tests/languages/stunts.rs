//! The conformance plugin's routes that need a schema or something behind them.

use super::Language;
use crate::mysql::wire::Wire as MysqlWire;
use crate::postgres::wire::Wire;
use crate::stubs::client::Client;
use crate::stunts::Behind;
use crate::support::{Scenario, Served, assert_contains};

const SCHEMA: &str = "
create table memos (id int primary key, body varchar(9) not null);
create table tags (id int primary key, label text);
create table single (id int, label text);
create table types (id int, name text);
create table pets (id int, name text, type_id int);
create table users (name text, email text);";

macro_rules! in_every_language {
    ($($module:ident: $language:ident,)*) => {$(
        mod $module {
            use super::*;

            #[test]
            fn forwards_to_tables_a_real_database_and_a_recording() {
                for behind in [Behind::Tables, Behind::Upstream, Behind::Recording] {
                    forwards(Language::$language, behind);
                }
            }

            #[test]
            fn answers_in_parts_and_is_right_or_loud() {
                let scenario = scenario(Language::$language);
                let served = Served::start(scenario.path(), &["--mysql-port", "0"]);
                answers_in_parts(&served);
                is_right_or_loud(&served, Language::$language);
            }
        }
    )*};
}

in_every_language! {
    rust: Rust,
    javascript: JavaScript,
    typescript: TypeScript,
    python: Python,
    c: C,
    go: Go,
}

fn scenario(language: Language) -> Scenario {
    let scenario =
        Scenario::of(&[("schema.sql", SCHEMA), ("data/memos.csv", "id,body\n1,one\n2,two\n")]);
    scenario.write(&language.file("conformance"), language.conformance());
    scenario
}

fn forwards(language: Language, behind: Behind) {
    behind.serve(&scenario(language), false, |served| {
        let client = Client::new(&served.url("app"));
        client.assert_answers(&[
            ("select id, body from memos", "1|ONE\n2|TWO"),
            ("update memos set body = 'deux' where id = 2", "count 1"),
            ("update memos set body = 'x' where id = 3", "error P0002 nothing changed"),
            ("update memos set id = 1 where id = 2", "error 40001 was 23505"),
            ("select body from memos where id = 2", "deux"),
        ]);
        let bound = client.query("select id, body from memos", &[]);
        assert_eq!((bound[1].get("id"), bound[1].get("body")), (2, "DEUX"), "{behind:?}");
        assert_contains(&Wire::connect(&served.url("app")).query("select body from memos where id = 1"), &["01000 forwarded", "one"]);
        assert_eq!(client.ask("delete from memos where id = 1"), "closed");
        let client = Client::new(&served.url("app"));
        assert_eq!(client.ask("select id, body from memos"), "2|DEUX", "{behind:?}");
        client.ask(r#"call stuntdb.stub('{sql: "update memos set body = $1", error: {sqlstate: "XX000"}}')"#);
        assert_contains(&client.ask("update memos set body = 'x'"), &["XX000"]);
    });
}

#[test]
fn a_plugin_forwards_a_mysql_clients_statements() {
    for behind in [Behind::Tables, Behind::Upstream, Behind::Recording] {
        let scenario = scenario(Language::JavaScript);
        scenario.write("schema.sql", "create table memos (id int primary key, body text);");
        behind.serve(&scenario, true, |served| {
            let mut wire = MysqlWire::connect(&served.mysql_url("app"));
            assert_contains(
                &wire.query("update memos set body = 'deux' where id = 2"),
                &["count=1"],
            );
            assert_contains(&wire.query("select id, body from memos"), &["ONE", "DEUX"]);
            assert_eq!(wire.query("delete from memos where id = 1"), "closed");
            let mut wire = MysqlWire::connect(&served.mysql_url("app"));
            assert_eq!(wire.rows("select id, body from memos").len(), 1, "{behind:?}");
        });
    }
}

fn answers_in_parts(served: &Served) {
    let mut wire = Wire::connect(&served.url("parts"));
    let lines = |answer: String| {
        Vec::from_iter(answer.lines().map(|it| it.split([' ', '\t']).next().unwrap().to_owned()))
            .join(" ")
    };
    let broken = wire.query("select n from broken");
    assert_contains(&broken, &["XX001 broken"]);
    assert_eq!(lines(broken), "RowDescription DataRow DataRow ErrorResponse ReadyForQuery");
    let several = "RowDescription DataRow CommandComplete RowDescription DataRow DataRow CommandComplete ReadyForQuery";
    assert_eq!(lines(wire.query("call several()")), several);
    assert_eq!(wire.rows("call doubled(21, null)"), ["42"]);
    wire.query("listen news");
    assert_contains(&wire.query("call announce()"), &["news", "hello"]);
    assert!(
        lines(wire.query("select n from dropped")).starts_with("RowDescription DataRow DataRow ")
    );

    let mut wire = MysqlWire::connect(&served.mysql_url("parts"));
    assert_contains(&wire.query("select n from broken"), &["row 1", "row 2", "XX001"]);
    assert_contains(&wire.query("call several()"), &["row 1", "row x", "row y"]);
    wire.query("call doubled(21, @twice)");
    assert_eq!(wire.rows("select @twice"), ["42"]);
}

fn is_right_or_loud(served: &Served, language: Language) {
    let client = Client::new(&served.url("loud"));
    client.assert_answers(&[
        ("insert into tags (id, label) values (1, 'a'), (2, 'b'), (3, null)", "count 3"),
        ("insert into tags values (4, 'd')", "count 1"),
        ("select key from stuntdb.rows('tags')", "1\n2\n3\n4"),
        ("select id from single where id = 5", "5"),
        ("select id from single where id in (5, 5)", "5"),
        ("select page from pages limit 10 offset 20", "10,20"),
        ("select name, type_id from pets", "Leo|1"),
        ("select p.name from pets p join types t on t.id = p.type_id", "Leo"),
    ]);
    for sql in [
        "select id from single where id in (5, 6)",
        "select id from single where id in (5, 6, abs(7))",
        "insert into single (id) values (5), (6)",
        "insert into single (id) values (5), (5)",
        "insert into single (id, label) values (5, 'a'), (6, default)",
        "insert into single (id) values (5), (default)",
    ] {
        let answer = client.ask(sql);
        assert!(answer.starts_with("error 38000") && answer.contains("id"), "{sql}: {answer}");
    }
    for list in ["p.id, p.name, t.id, t.name", "p.id, t.name"] {
        let answer =
            client.ask(&format!("select {list} from pets p join types t on t.id = p.type_id"));
        assert!(answer.starts_with("error 3") && answer.contains("types."), "{list}: {answer}");
    }
    // In C a row has no field names, so the typo is a column that the plugin has declared.
    if language != Language::C {
        assert_contains(
            &client.ask("select name, email from users"),
            &["error 38000", "name", "nmae"],
        );
    }
}
