//! The data files that people already have.

use super::serve;
use crate::support::oracle::{self, Postgres};
use crate::support::{Scenario, Served, assert_contains, output_of, stuntdb};
use crate::upstream::servers::{Client, Server};
use std::process::Command;

const SCHEMA: &str = "
create table authors (id serial primary key, name text not null unique, land text default 'unknown', created_at timestamp);
create table books (id serial primary key, author_id int references authors, title text not null, state text not null default 'new');";

/// What `queries` give on tables, which must be what they give on a real database with the same files.
fn rows(files: &[(&str, &str)], queries: &str) -> Vec<String> {
    let files = [&[("schema.sql", SCHEMA)], files].concat();
    let (scenario, own) = serve(&files);
    let found = Client::connect(&own.url("shop")).rows(queries);
    assert_eq!(
        Client::connect(&Server::Postgres.serve(&scenario).url("shop")).rows(queries),
        found
    );
    found
}

fn problems(files: &[(&str, &str)]) -> String {
    let scenario =
        Scenario::of(&[&[("schema.sql", SCHEMA), ("tables.yaml", "tables: all")], files].concat());
    let output = stuntdb().arg("check").arg(scenario.path()).output().unwrap();
    assert!(!output.status.success(), "{files:?}");
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[test]
fn a_row_that_leaves_a_column_out_gets_its_default() {
    let books = "[{id: 5, title: A, state: sold}, {title: B}]";
    let files = [
        ("data/books.yaml", books),
        ("data/authors.json", r#"[{"name": "X", "land": null}, {"name": "Y"}]"#),
    ];
    let queries = "insert into books (title) values ('C'); select id, title, state from books order by id; select id, land from authors order by id";
    assert_eq!(rows(&files, queries), ["5|A|sold", "6|B|new", "7|C|new", "1|<null>", "2|unknown"]);
}

#[test]
fn a_default_that_tables_cannot_work_out_is_never_shown_as_null() {
    let schema = "create table t (id int primary key, code text default md5('a'))";
    let (_files, served) = serve(&[("schema.sql", schema), ("data/t.csv", "id\n1\n")]);
    let mut client = Client::connect(&served.url("shop"));
    assert_eq!(client.rows("select id from t"), ["1"]);
    assert_contains(&client.query("select code from t"), &["the value of t.code", "not known"]);
}

#[test]
fn one_file_fills_several_tables() {
    let yaml =
        "BOOKS:\n  - {ID: 1, AUTHOR_ID: 2, TITLE: Dune}\nAUTHORS:\n  - {ID: 2, NAME: Herbert}\n";
    let json = r#"{"books": [{"id": 1, "author_id": 2, "title": "Dune"}], "authors": [{"id": 2, "name": "Herbert"}]}"#;
    for file in [("data/all.yml", yaml), ("data/all.json", json)] {
        assert_eq!(
            rows(&[file], "select title, name from books join authors a on a.id = author_id"),
            ["Dune|Herbert"]
        );
    }
}

#[test]
fn labelled_rows_get_the_keys_that_rails_gives_them() {
    let authors = "DEFAULTS: &DEFAULTS\n  land: US\nherbert:\n  <<: *DEFAULTS\n  name: Mr $LABEL\n";
    let files = [
        ("data/authors.yml", authors),
        ("data/books.yml", "# A comment\ndune:\n  title: Dune\n  author: herbert\n"),
    ];
    let script = "require 'active_record'; require 'active_record/fixtures'; puts %w[dune herbert].map { ActiveRecord::FixtureSet.identify(_1) }.join('|')";
    let keys = output_of(Command::new("ruby").args(["-e", script]));
    let query = "select b.id, a.id, name, land from books b join authors a on a.id = author_id where created_at is not null";
    assert_eq!(rows(&files, query), [format!("{}|Mr herbert|US", keys.trim())]);
}

#[test]
fn data_scripts_run_after_the_data_sets() {
    let script = "begin;\ninsert into books (author_id, title) values (3, 'It''s'), (3, 'B');\nupdate books set state = 'sold' where id = 2;\n\
                  alter sequence books_id_seq restart with 50;\ncommit;";
    let files = [
        ("data.sql", script),
        ("data/authors.csv", "id,name\n3,X\n"),
        ("data/more.sql", "insert into authors (name) values ('Y')"),
    ];
    let queries = "insert into books (title) values ('C'); select id, title, state from books order by id; select id from authors order by id";
    assert_eq!(rows(&files, queries), ["1|It\\'s|new", "2|B|sold", "50|C|new", "3", "4"]);
}

#[test]
fn a_real_dump_gives_the_rows_and_the_next_key_of_its_database() {
    let url = Postgres::shared().database(
        "create type mood as enum ('sad', 'glad');
         create table \"Odd Things\" (id int generated always as identity primary key, words text, raw bytea, tags text[], doc jsonb,
           at timestamptz, amount numeric(8,3), how mood, ok bool, ratio float8, twice int generated always as (id * 2) stored);
         insert into \"Odd Things\" (words, raw, tags, doc, at, amount, how, ok, ratio) values
           (E'tab\\there\\nit''s \\\\ é', '\\x00ff', '{a,\"b c\",null}', '{\"k\": [1, null]}', '2024-01-01 10:00:00.5+02', -1.5, 'glad', true, 'NaN'),
           (null, null, null, null, null, null, null, null, null), ('', '', '{}', 'null', 'infinity', 0, 'sad', false, 1e-7);
         create table notes (id serial primary key, n int); insert into notes (n) select generate_series(1, 700); delete from notes where id > 600;",
    );
    let queries = "select id, words, raw, tags, doc, at, amount, how, ok, ratio from \"Odd Things\" order by id; select count(*) from notes;
                   insert into notes (n) values (0) returning id";
    let dumps = [&[][..], &["--inserts"], &["--column-inserts", "--rows-per-insert=50"]]
        .map(|flags| output_of(Command::new(oracle::tool("pg_dump")).arg(&url).args(flags)));
    let expected = Client::connect(&url).rows(queries);
    for dump in &dumps {
        let (_files, served) = serve(&[("schema.sql", dump)]);
        assert_eq!(Client::connect(&served.url("shop")).rows(queries), expected);
    }
    // Without `tables`, the store starts empty.
    let scenario = Scenario::of(&[("schema.sql", &dumps[0])]);
    assert!(
        Client::connect(&Served::start(scenario.path(), &[]).url("shop"))
            .rows("select * from stuntdb.rows('notes')")
            .is_empty()
    );
}

#[test]
fn a_real_mysql_dump_gives_its_rows() {
    let server = crate::mysql::oracle::MariaDb::shared();
    let url = server.database(
        r"create table t (id int auto_increment primary key, words varchar(20), raw blob, at timestamp null, day date, amount decimal(8,3), how enum('sad','glad'));
          insert into t values (1, 'it''s \\ \n é', x'00ff27', '2024-01-01 10:00:00', '2024-02-29', -1.5, 'glad'), (9, null, null, null, null, null, null), (20, '', '', null, null, 0, 'sad');
          delete from t where id = 20",
    );
    let mut dump = Command::new("mariadb-dump");
    dump.args([
        "--no-defaults",
        "-uroot",
        "-h127.0.0.1",
        &format!("-P{}", server.port),
        url.rsplit('/').next().unwrap(),
    ]);
    let scenario = Scenario::of(&[("tables.yaml", "tables: all")]);
    scenario.write("schema.sql", dump.output().unwrap().stdout);
    let served = Served::start(scenario.path(), &["--mysql-port", "0"]);
    let answers = [&url, &served.mysql_url("shop")].map(|url| {
        Client::connect(url)
            .rows("insert into t (words) values ('new'); select * from t order by id")
    });
    assert_eq!((&answers[1], answers[1].len()), (&answers[0], 3));
}

#[test]
fn a_fixture_that_cannot_be_loaded_is_named_with_its_line_and_cause() {
    for (file, text, parts) in [
        (
            "data.sql",
            "\ninsert into authors (name) values ('a'), ('a');",
            &["data.sql:2", "authors_name_key"][..],
        ),
        (
            "data.sql",
            "insert into authors (name) values (upper('a'));",
            &["data.sql:1", "upper", "--upstream local"],
        ),
        ("data.sql", "set timezone = 'Asia/Tokyo';", &["data.sql:1", "time zone"]),
        (
            "schema.sql",
            "create table t (z int); insert into t values (5);\nalter table t alter z type int using z * 9;",
            &["schema.sql:2", "has rows"],
        ),
        ("data.sql", "do $$ begin end $$;", &["data.sql:1", "no INSERT"]),
        (
            "data.sql",
            "copy authors (id, name) from stdin;\n1\n\\.\n",
            &["data.sql:1", "missing data"],
        ),
        ("data/all.yml", "authors: []\nboks: []\n", &["all.yml:2", "boks", "books"]),
        ("data/authors.yml", "a:\n  name: <%= 1 %>\n", &["authors.yml:2", "ERB"]),
        (
            "data/books.yml",
            "- {id: 1, title: A}\n- {id: 2}\n",
            &["books.yml:2", "`title` is NOT NULL"],
        ),
    ] {
        assert_contains(&problems(&[(file, text)]), parts);
    }
    assert_contains(
        &problems(&[("data/all.yml", "books: []"), ("data/books.csv", "id,title\n")]),
        &["another file seeds"],
    );
}

#[test]
fn scripts_drop_tables_and_cascade_and_a_guarded_constraint_holds() {
    let schema = "create table u (id int); insert into u values (7); drop table u;
        create table u (id int primary key); create table o (id int primary key, u int);
        do $$ begin alter table o add constraint o_u foreign key (u) references u on delete cascade;
        exception when duplicate_object then null; end $$;";
    let script = "insert into u values (1), (2); insert into o values (1, 1), (2, 2); delete from u where id = 1";
    assert_eq!(
        rows(&[("schema.sql", schema), ("data.sql", script)], "select id from u; select id from o"),
        ["2", "2"]
    );
}

#[test]
fn a_real_database_loads_a_script_that_tables_cannot() {
    let (files, _) = serve(&[("schema.sql", SCHEMA)]);
    files.write(
        "data.sql",
        "insert into authors (name) select upper('x') where not exists (select from authors)",
    );
    assert_eq!(
        Client::connect(&Server::Postgres.serve(&files).url("shop"))
            .rows("select name from authors"),
        ["X"]
    );
}

#[test]
fn a_saved_script_takes_effect_at_once() {
    let (scenario, served) =
        serve(&[("schema.sql", SCHEMA), ("data.sql", "insert into authors (name) values ('X')")]);
    let mut client = Client::connect(&served.url("shop"));
    assert_eq!(client.rows("select name from authors"), ["X"]);
    scenario.write("data.sql", "insert into authors (name) values ('Y')");
    served.wait_for_log("loaded data.sql", 2);
    assert_eq!(client.rows("select name from authors"), ["Y"]);
}
