//! Which recorded answer a statement gets.

use super::{BOOKS, FILE, assert_replays, database, record, recorded, replay};
use crate::stubs::client::Client;
use crate::support::{Scenario, Served, assert_contains, oracle, stuntdb};
use std::io::Write;

const COUNT: &str = "select count(*) from books";

#[test]
fn in_version_1_answers_come_in_order_for_each_database_and_the_last_repeats() {
    let stub = |count, times| {
        format!("- {{sql: {COUNT}, columns: [count int8], rows: [[{count}]], times: {times}}}\n")
    };
    let scenario =
        Scenario::of(&[(FILE, &format!("version: 1\nstubs:\n{}{}", stub(2, 2), stub(3, 1)))]);
    let (server, client) = replay(&scenario, &[]);
    client.assert_answers(&[(COUNT, "2")]);
    let pooled = Client::new(&server.url("test"));
    pooled.assert_answers(&[(COUNT, "2"), (COUNT, "3"), (COUNT, "3")]);
    Client::new(&server.url("other")).assert_answers(&[(COUNT, "2")]);
    client.assert_answers(&[("call stuntdb.reset()", "count 0"), (COUNT, "2")]);
}

#[test]
fn transactions_and_errors_replay() {
    let ddl = format!(
        "{BOOKS} create table loans (book bigint references books deferrable initially deferred);"
    );
    assert_replays(
        &ddl,
        &[
            "begin",
            "insert into books values (3, 'Ubik')",
            "savepoint a",
            "insert into books values (3, 'Ubik')",
            COUNT,
            "rollback to a",
            COUNT,
            "commit",
            "begin",
            "insert into loans values (9)",
            "commit",
            "begin",
            "delete from books where id = 1 returning title",
            "commit",
            "insert into loans values (8)",
            "select * from later",
            "create table later (n int default 5)",
            "insert into later default values",
            "select * from later",
            "alter table later add m text",
            "select * from later",
            "select 1 / 0",
            "set timezone = 'Asia/Tokyo'",
            "select '2024-01-01 00:00:00+00'::timestamptz",
            "select set_config('TimeZone', 'Asia/Kolkata', false)",
            "select '2024-01-01 00:00:00+00'::timestamptz",
            "show timezone",
            "show server_version",
            "begin",
            "declare c cursor for select id from books order by id",
            "fetch 1 from c",
            "fetch 1 from c",
            "close c",
            "commit",
        ],
    );
}

#[test]
fn names_of_savepoints_and_of_prepared_statements_do_not_matter() {
    let select = "select title from books where id = 1";
    let scenario = recorded(BOOKS, &["begin", "savepoint s1", select, "release s1", "commit"]);
    let (_server, client) = replay(&scenario, &[]);
    client.assert_answers(&[("begin; savepoint other", "count 0")]);
    for _ in 0..2 {
        let rows = client.query("SELECT title FROM books WHERE id = $1", &[&1_i64]);
        assert_eq!(rows[0].get::<_, &str>(0), "Dune");
    }
    client.assert_answers(&[("release other; commit; call stuntdb.verify()", "count 0")]);
}

#[test]
fn an_unrecorded_id_is_an_error_that_shows_the_nearest_recording() {
    let scenario = recorded(
        BOOKS,
        &[
            "select title from books where id = 1",
            "select title from books where id = 2",
            "select title from books where id in (1, 2) order by id limit 1",
            "select title from books where id in (2) order by id limit 1",
            "update books set title = 'x' where id = 1",
        ],
    );
    let (_server, client) = replay(&scenario, &[]);
    client.assert_answers(&[("select title from books where id = 2", "Emma")]);
    client.assert_answers(&[
        ("select title from books where id in (2, 1) order by id limit 1", "Dune"),
        ("select title from books where id in (2) order by id limit 1", "Emma"),
    ]);
    client.unmatched("select title from books where id = 1.5");
    let error = client.unmatched("select title from books where id = 3");
    assert_contains(&error, &[FILE, "id is 3, recorded as 2", "--missing"]);
    client.unmatched("select title from books where id in (1, 3) order by id limit 1");
    client.unmatched("select title from books where id in (1) order by id limit 1");
    client.unmatched("select title from books where id in (1, 2) order by id limit 2");
    client.unmatched("update books set title = 'x' where id = 2");
}

fn insert(title: &str, day: u8, token: u8) -> String {
    format!(
        "insert into notes (title, added, token) values ('{title}', '2024-01-{day:02} 10:00:00', '{}') returning id",
        uuid(token)
    )
}

fn uuid(n: u8) -> String {
    format!("00000000-0000-4000-8000-{n:012}")
}

const NOTES: &str = "create table notes (id serial, title text, added timestamptz, token uuid)";

#[test]
fn in_version_1_timestamps_uuids_and_assigned_values_may_differ_and_the_closest_answers() {
    let find = |token| format!("select title, token from notes where token = '{}'", uuid(token));
    let since =
        |day: u8| format!("select count(*) from notes where added > '2024-01-{day:02} 00:00:00'");
    let mut text = "version: 1\nstubs:\n".to_owned();
    for (id, title) in [(1, "a"), (2, "b"), (3, "c")] {
        let (with, types) = (
            format!("[{title}, '2024-01-0{id} 10:00:00+00', {}]", uuid(id)),
            "[text, timestamptz, uuid]",
        );
        let sql = "insert into notes (title, added, token) values ($1, $2, $3) returning id";
        text += &format!(
            "- {{sql: '{sql}', with: {with}, arguments: {types}, columns: [id int4], rows: [[{id}]], count: 1}}\n"
        );
    }
    for (token, title) in [(uuid(1), "a"), (uuid(2), "b")] {
        let sql = "'select title, token from notes where token = $1', arguments: [uuid], columns: [title text, token uuid]";
        text += &format!("- {{sql: {sql}, with: [{token}], rows: [[{title}, {token}]]}}\n");
    }
    text += "- {sql: select count(*) from notes where added > $1, arguments: [timestamptz], with: ['2024-01-02 00:00:00+00'], columns: [count int8], rows: [[2]]}";
    let scenario = Scenario::of(&[(FILE, &text)]);
    let (_server, client) = replay(&scenario, &[]);
    client.assert_answers(&[
        (&insert("b", 12, 12), "2"),
        (&insert("a", 11, 11), "1"),
        (&insert("new", 13, 13), "3"),
        (&find(12), &format!("b|{}", uuid(12))),
        (&find(11), &format!("a|{}", uuid(11))),
        (&since(20), "2"),
    ]);
    // This row was written and never read, so another row's answer would be wrong.
    client.unmatched(&find(13));
}

#[test]
fn a_difference_is_in_the_summary_and_strict_refuses_it() {
    let scenario = recorded(NOTES, &[&insert("a", 1, 1)]);
    let run = |flags: &[&str], sql: &str| {
        let mut command = stuntdb();
        command.arg("run").arg(scenario.path()).args(flags).arg("--").arg(oracle::tool("psql"));
        let output = command.args(["-Xc", sql]).output().unwrap();
        (output.status.success(), String::from_utf8(output.stderr).unwrap())
    };
    let (passed, summary) = run(&[], &insert("b", 1, 1));
    assert!(passed, "{summary}");
    assert_contains(&summary, &[FILE, "title is 'b', recorded as 'a'"]);
    assert!(run(&["--strict"], &insert("a", 1, 1)).0);
    for differing in [insert("b", 1, 1), insert("a", 2, 1), insert("a", 1, 2)] {
        let (passed, summary) = run(&["--strict"], &differing);
        assert!(!passed);
        assert_contains(&summary, &["--strict lets no argument differ"]);
    }
}

#[test]
fn casts_that_change_a_result_keep_recordings_apart() {
    let cases = [
        ("select 1.5::int", "2"),
        ("select 1.5::numeric(5,2)", "1.50"),
        ("select 1.5", "1.5"),
        ("select 1.50", "1.50"),
        ("select 7::int / 2", "3"),
        ("select 7::float8 / 2", "3.5"),
        ("select '2024-01-02'::date", "2024-01-02"),
        ("select '2024-01-02'::timestamp", "2024-01-02 00:00:00"),
        ("select count(*) from books where id = 1.5::int", "1"),
        ("select count(*) from books where id = 1.5", "0"),
    ];
    let scenario = recorded(BOOKS, &cases.map(|(sql, _)| sql));
    let (_server, client) = replay(&scenario, &[]);
    for case in cases.iter().rev().chain(&cases) {
        client.assert_answers(&[*case]);
    }
    assert_contains(&client.unmatched("select 7::numeric / 2"), &["casts differ"]);
}

#[test]
fn a_recording_edited_by_hand_is_replayed_at_once() {
    let title = |id: u8| format!("select title from books where id = {id}");
    let scenario = recorded(BOOKS, &[&title(1), &title(2)]);
    let (server, client) = replay(&scenario, &[]);
    let added = "  # Any other book.
  - sql: SELECT title FROM books WHERE id = ?
    with: {id: {min: 100}}
    columns: [title text]
    rows: [[Far]]
  - sql: select title from books where id = 3
    error: gone
";
    scenario.write(
        FILE,
        (scenario.read(FILE).replace("Dune", "Dune Messiah") + added).replace('\n', "\r\n"),
    );
    server.wait_for_log(&format!("loaded {FILE}"), 2);
    client.assert_answers(&[
        (&title(1), "Dune Messiah"),
        (&title(2), "Emma"),
        (&title(3), "error P0001 gone"),
        (&title(200), "Far"),
    ]);
    client.unmatched(&title(4));
}

#[test]
fn recordings_stack_under_handwritten_handlers_in_a_folder_or_a_zip() {
    let (scenario, url) = (Scenario::of(&[]), database(BOOKS));
    let title = |id: u8| format!("select title from books where id = {id}");
    let large = "select generate_series(1, 100)";
    record(&scenario, &url, &["--name", "a"], &[title(1), title(3)]);
    let rows = record(&scenario, &url, &["--name", "b"], &[large, &title(2)]).remove(0);
    let stub = "{sql: select title from books where id = 3, rows: [[Mine]]}";
    let mut files = super::files(&scenario);
    scenario.write("z.yaml", stub);
    files.insert("z.yaml".to_owned(), stub.to_owned());
    let elsewhere = Scenario::of(&[]);
    let archive = elsewhere.path().join("db.zip");
    let mut zip = zip::ZipWriter::new(std::fs::File::create(&archive).unwrap());
    for (name, text) in files {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap();
    for path in [scenario.path(), &archive] {
        let server = Served::start(path, &[]);
        let cases =
            [(&*title(1), "Dune"), (&title(2), "Emma"), (&title(3), "Mine"), (large, &rows)];
        Client::new(&server.url("test")).assert_answers(&cases);
    }
    for flag in ["--max-file-size", "--max-scenario-size"] {
        let output = stuntdb().arg("check").arg(&archive).args([flag, "100"]).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_contains(
            &String::from_utf8_lossy(&[output.stdout, output.stderr].concat()),
            &[flag],
        );
    }
}

#[test]
fn a_driver_that_prepares_is_told_each_shape_and_refusal_in_its_turn() {
    let session = |url: &str| {
        let client = Client::new(url);
        let width = || client.query("select * from books where id = $1", &[&1_i64])[0].len();
        let before = width();
        client.ask("alter table books add isbn text");
        (before, width(), client.refusal("select n from absent where id = $1"))
    };
    let scenario = Scenario::of(&[]);
    let mut server = super::recorder(&scenario, &database(BOOKS), &[]);
    let real = (4, 5, r#"error 42P01 relation "absent" does not exist"#.to_owned());
    assert_eq!(session(&server.url("test")), real);
    server.stop(rustix::process::Signal::TERM);
    let server = Served::start(scenario.path(), &[]);
    for database in ["first", "second"] {
        assert_eq!(session(&server.url(database)), real, "{}", scenario.read(FILE));
    }
}

#[test]
fn a_cursor_gives_the_rows_of_its_query_whatever_its_name() {
    let declare = |name: &str, id: u8| {
        format!("DECLARE {name} CURSOR WITH HOLD FOR select title from books where id = {id}")
    };
    let scenario = recorded(
        BOOKS,
        &[&declare("a", 1), &declare("b", 2), "fetch a", "fetch a", "fetch b", "close b"],
    );
    let (_server, client) = replay(&scenario, &[]);
    client.assert_answers(&[
        (&declare("a", 2), "count 0"),
        (&declare("\"New 1\"", 1), "count 0"),
        ("fetch a", "Emma"),
        ("fetch \"New 1\"", "Dune"),
        ("fetch \"New 1\"", ""),
        ("close a", "count 0"),
    ]);
    client.unmatched("fetch b");
    client.unmatched(&declare("c", 3));
}
