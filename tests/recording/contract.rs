//! What `record` and replay promise beyond the answers themselves.

use super::{BOOKS, FILE, answers, database, files, record, recorded, recorder, replay};
use crate::postgres::wire::Wire;
use crate::stubs::client::Client;
use crate::support::{Scenario, assert_contains, oracle, stuntdb};
use rustix::process::Signal;

const NOTES: &str =
    "create table notes (id serial primary key, word text, token uuid default gen_random_uuid(),
    given timestamptz, made timestamptz default now())";

/// Runs a shell script under stuntdb, and returns whether that passed and all that was said.
fn shell(scenario: &Scenario, flags: &[&str], script: &str) -> (bool, String) {
    let mut command = stuntdb();
    command.arg(flags[0]).arg(scenario.path()).args(&flags[1..]).args(["--", "sh", "-c"]);
    let sql = format!(
        "sql() {{ '{}' -XAtq -v ON_ERROR_STOP=1 \"$@\"; }}",
        oracle::tool("psql").display()
    );
    let output = command.arg(format!("set -e; {sql}; {script}")).output().unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// A test with random text, the time, a key and values that the database makes.
fn note_test(name: &str, more: &str) -> Vec<String> {
    let insert = format!(
        "insert into notes (word, given) values ('{:032x}', '{}') returning *",
        fastrand::u128(..),
        jiff::Timestamp::now()
    );
    [
        &format!("call stuntdb.test('{name}')"),
        "begin",
        &insert,
        "select * from notes",
        more,
        "rollback",
        "call stuntdb.test('')",
    ]
    .map(String::from)
    .into()
}

#[test]
fn each_named_test_has_a_file_that_recording_again_leaves_as_it_is() {
    let (scenario, url) = (Scenario::of(&[]), database(NOTES));
    let suite = || {
        [
            vec!["select count(*) from notes".into()],
            note_test("one", "select 1 + 2"),
            note_test("Two/b", "select 2 + 3"),
        ]
        .concat()
    };
    record(&scenario, &url, &[], &suite());
    let first = files(&scenario);
    let names = Vec::from_iter(first.keys().map(|it| it.split(['-', '.']).next().unwrap()));
    assert_eq!(names, ["recordings/default", "recordings/default/Two", "recordings/default/one"]);
    assert_eq!(
        String::from_iter(first.values().cloned()).matches("sql: insert into notes").count(),
        1
    );
    record(&scenario, &url, &[], &suite());
    assert_eq!(files(&scenario), first);

    record(&scenario, &url, &[], &note_test("one", "select max(length(word)) from notes"));
    let changed = Vec::from_iter(
        files(&scenario).into_iter().filter(|(name, text)| first[name] != *text).map(|it| it.0),
    );
    assert_eq!(changed, ["recordings/default/one.yaml"]);
    let (server, _) = replay(&scenario, &[]);
    for (name, more, answer) in
        [("Two/b", "select 2 + 3", "5"), ("one", "select max(length(word)) from notes", "32")]
    {
        let given = answers(&server.url("test"), &note_test(name, more));
        assert_eq!((&given[2], &*given[4]), (&given[3], answer));
    }
    let (passed, said) = shell(&scenario, &["run"], "sql -c 'select 2 + 3'");
    assert!(passed, "{said}");
    assert_contains(&said, &["no test used these recordings: ", "recordings/default/one.yaml"]);
    assert!(!said.contains("Two-b"), "{said}");
}

/// Records a test twice over, so that the second has other keys than it has when it runs alone.
fn second_test_alone(
    ddl: &str,
    statements: impl Fn(u8) -> Vec<String>,
    alone: Vec<String>,
) -> Vec<String> {
    let scenario = Scenario::of(&[]);
    let test = |statements: Vec<String>| {
        [vec!["begin".into()], statements, vec!["rollback".into()]].concat()
    };
    record(&scenario, &database(ddl), &[], &[test(statements(1)), test(statements(2))].concat());
    let (server, _) = replay(&scenario, &[]);
    answers(&server.url("test"), &test(alone))[1..].to_vec()
}

#[test]
fn a_plain_number_that_equalled_a_key_stays_plain_and_a_real_key_is_followed() {
    let ddl = "create table nodes (id serial primary key, test int); create table marks (tree_id int, object_id int)";
    let statements = |test: u8, tree: u8, object: u8| {
        vec![
            format!("insert into nodes (test) values ({test}) returning id"),
            format!("insert into marks (tree_id, object_id) values ({tree}, {object})"),
            "select tree_id, object_id, test from marks, nodes".into(),
        ]
    };
    assert_eq!(
        second_test_alone(ddl, |n| statements(n, n, n), statements(2, 2, 1))[..3],
        ["1", "count 1", "2|1|2"]
    );
}

#[test]
fn a_sum_of_keys_is_unmatched_once_the_keys_have_shifted() {
    let statements = |test: u8| {
        vec![
            format!("insert into nodes (test) values ({test})"),
            "select id + 1 from nodes".into(),
            "select 1".into(),
        ]
    };
    let ddl = "create table nodes (id serial primary key, test int)";
    assert_eq!(second_test_alone(ddl, statements, statements(1))[1], "2");
    assert_contains(&second_test_alone(ddl, statements, statements(2))[1], &["error 0A000"]);
}

#[test]
fn a_bound_of_time_may_not_move_past_a_row() {
    let at = |minutes| jiff::Timestamp::now() + jiff::SignedDuration::from_mins(minutes);
    let statements = |bound| {
        [
            format!("insert into notes (given) values ('{}')", at(10)),
            format!("select count(*) from notes where given > '{}'", at(bound)),
        ]
    };
    let scenario = Scenario::of(&[]);
    record(&scenario, &database(NOTES), &[], &statements(0));
    let (server, _) = replay(&scenario, &[]);
    assert_eq!(answers(&server.url("near"), &statements(5))[1], "1");
    assert_contains(&answers(&server.url("past"), &statements(20))[1], &["error 0A000"]);
}

#[test]
fn what_is_worked_out_in_a_time_zone_is_replayed_only_in_that_zone() {
    let day = "select (min(given))::date from notes";
    let ddl = format!("{NOTES}; insert into notes (given) values ('2024-01-01 23:00+00')");
    let (_server, client) = replay(&recorded(&ddl, &["set time zone 'Asia/Tokyo'", day]), &[]);
    client.unmatched(day);
    client.assert_answers(&[("set time zone 'Asia/Tokyo'", "count 0"), (day, "2024-01-02")]);
}

#[test]
fn redact_masks_a_do_block_and_names_a_column_that_no_table_has() {
    let (scenario, url) = (Scenario::of(&[]), database(NOTES));
    let mut server = recorder(&scenario, &url, &["--redact", "word,wrod"]);
    answers(
        &server.url("test"),
        &["do $$ begin insert into notes (word) values ('hunter2'); end $$"],
    );
    server.stop(Signal::TERM);
    server.wait_for_log("--redact wrod: no table has such a column", 1);
    assert!(
        !server.log().contains("--redact word") && !scenario.read(FILE).contains("hunter2"),
        "{}",
        scenario.read(FILE)
    );
}

#[test]
fn an_edited_row_of_another_width_does_not_load() {
    let scenario = recorded(BOOKS, &["select count(*) from books"]);
    scenario.write(FILE, scenario.read(FILE).replace("[[2]]", "[[1, 2]]"));
    assert_contains(&shell(&scenario, &["run"], "true").1, &["do not fit the 1 columns"]);
}

#[test]
fn what_the_database_made_is_made_anew_and_does_not_age() {
    let scenario = Scenario::of(&[]);
    record(&scenario, &database(NOTES), &[], &note_test("one", "select 1"));
    let (server, _) = replay(&scenario, &[]);
    let before = jiff::Timestamp::now();
    let [one, other] =
        [(); 2].map(|()| answers(&server.url("test"), &note_test("one", "select 1")).remove(3));
    let [one, other] = [&one, &other].map(|row| Vec::from_iter(row.split('|')));
    assert_eq!((one[0], other[0]), ("1", "2"));
    assert!(
        one[2] != other[2]
            && one[4].parse::<jiff::Timestamp>().unwrap()
                >= before - jiff::SignedDuration::from_millis(1),
        "{one:?}"
    );
}

#[test]
fn an_answer_belongs_to_the_writes_before_it_and_the_error_shows_the_last() {
    let (add, count) =
        (|id| format!("insert into books values ({id}, 'Ubik')"), "select count(*) from books");
    let scenario = recorded(
        BOOKS,
        &[
            count,
            "begin",
            &add(3),
            count,
            "savepoint s",
            &add(4),
            "rollback to s",
            "select max(id) from books",
            "rollback",
        ],
    );
    let (_server, client) = replay(&scenario, &[]);
    client.unmatched("select max(id) from books");
    client.assert_answers(&[
        ("begin", "count 0"),
        (&add(3), "count 1"),
        ("select max(id) from books", "3"),
        (&add(4), "count 1"),
    ]);
    assert_contains(
        &client.unmatched(count),
        &["left the recording after the write at", FILE, "[4, 'Ubik']"],
    );
    client.assert_answers(&[("rollback", "count 0"), (count, "2")]);
}

#[test]
fn another_number_truth_value_label_or_null_in_a_write_is_unmatched() {
    let ddl = "create type mood as enum ('sad', 'glad'); create table t (n int, b bool, m mood, word text, doc jsonb)";
    let insert = |values: &str| format!("insert into t (n, b, m, word, doc) values ({values})");
    let scenario = recorded(ddl, &[&insert(r#"1, true, 'sad', 'a', '{"n": 1}'"#)]);
    let (_server, client) = replay(&scenario, &[]);
    for values in [
        r#"2, true, 'sad', 'a', '{"n": 1}'"#,
        r#"1, false, 'sad', 'a', '{"n": 1}'"#,
        r#"1, true, 'glad', 'a', '{"n": 1}'"#,
        r#"1, true, 'sad', null, '{"n": 1}'"#,
        r#"1, true, 'sad', 'a', '{"n": 2}'"#,
    ] {
        client.unmatched(&insert(values));
    }
}

#[test]
fn after_twice_only_what_differed_between_the_runs_may_differ() {
    let scenario = Scenario::of(&[("schema.sql", "create table t (n int, name text, state text)")]);
    let script = |state: &str| {
        format!(
            "sql -c \"insert into t (n, name, state) values ($$, 'u$$', '{state}')\"; test \"$(sql -c 'select name from t')\" = u$$"
        )
    };
    assert!(shell(&scenario, &["record", "--twice"], &script("new")).0);
    let (passed, said) = shell(&scenario, &["run"], &script("new"));
    assert!(passed, "{said}");
    let (passed, said) = shell(&scenario, &["run"], &script("old"));
    assert!(!passed);
    assert_contains(&said, &["state is 'old', recorded as 'new'", "--twice"]);
}

#[test]
fn missing_sends_every_write_to_the_real_database_and_keeps_a_file_of_version_1() {
    let old = "version: 1\nstubs:\n  - {sql: 'insert into books values ($1, $2)', with: [3, Ubik], count: 1}\n  - {sql: select 'kept', rows: [[kept]]}\n";
    let scenario = Scenario::of(&[(FILE, old)]);
    let statements = ["insert into books values (3, 'Ubik')", "select count(*) from books"];
    assert_eq!(record(&scenario, &database(BOOKS), &["--missing"], &statements), ["count 1", "3"]);
    assert!(scenario.read(FILE).starts_with(old));
    let (server, client) = replay(&scenario, &[]);
    assert_eq!(answers(&server.url("test"), &statements), ["count 1", "3"]);
    client.assert_answers(&[("select 'kept'", "kept")]);
}

#[test]
fn a_failed_or_killed_run_leaves_the_earlier_recording() {
    let (scenario, url) = (Scenario::of(&[]), database(BOOKS));
    record(&scenario, &url, &[], &["select count(*) from books"]);
    let before = files(&scenario);
    let (passed, said) = shell(
        &scenario,
        &["record", "--upstream", &url],
        "sql -c 'select max(id) from books'; exit 3",
    );
    assert!(!passed);
    assert_contains(&said, &["left as it was"]);
    let mut server = recorder(&scenario, &url, &[]);
    answers(&server.url("test"), &["select min(id) from books"]);
    server.stop(Signal::KILL);
    assert_eq!(scenario.read(FILE), before[FILE]);
}

#[test]
fn workers_get_copies_of_a_template_however_many_there_are() {
    let scenario = Scenario::of(&[]);
    let script = |workers: &str| {
        format!(
            "sql -c 'create database base'; sql -d base -c 'create table t (id serial, n int)' -c 'insert into t (n) values (7)'
             for worker in {workers}; do sql -c \"create database $worker template base\"
               sql -d $worker -c 'insert into t (n) values (8) returning id' -c 'select sum(n) from t'; sql -c \"drop database $worker\"; done"
        )
    };
    assert!(shell(&scenario, &["record"], &script("one")).0);
    let (passed, said) = shell(&scenario, &["run"], &script("a b c"));
    assert!(passed && said.starts_with("2\n15\n2\n15\n2\n15\n"), "{said}");
}

#[test]
fn a_cancelled_statement_waits_to_be_cancelled_again() {
    let scenario = Scenario::of(&[]);
    let cancelled = |url: &str| {
        let mut wire = Wire::connect(url);
        wire.rows("set statement_timeout = '300ms'");
        assert_contains(&wire.query("select pg_sleep(30)"), &["57014", "statement timeout"]);
    };
    let mut server = recorder(&scenario, &database(""), &[]);
    cancelled(&server.url("test"));
    server.stop(Signal::TERM);
    cancelled(&replay(&scenario, &[]).0.url("test"));
}

#[test]
fn a_secret_is_masked_through_unions_rows_aliases_views_and_other_columns() {
    let ddl = "create table users (id int, email text); create table mails (body text); create view people as select email as contact from users;
        insert into users select n, 'u' || n || '@leak' from generate_series(1, 7) n; insert into mails values ('write to u7@leak today')";
    let scenario = Scenario::of(&[]);
    let statements = [
        "select body from mails",
        "select 'a' union all select email from users where id = 1",
        "with t (a) as (select email from users where id = 2) select a from t",
        "select u from users u where id = 3",
        "select e from (select email e from users where id = 4) s",
        "select contact from people order by 1 limit 5",
        "select email::int from users where id = 6",
        "select email from users where id = 7",
    ];
    record(&scenario, &database(ddl), &["--redact", "email"], &statements);
    assert!(!scenario.read(FILE).contains("@leak"), "{}", scenario.read(FILE));
    assert!(
        Client::new(&replay(&scenario, &[]).0.url("test"))
            .ask(statements[4])
            .starts_with("redacted-")
    );
}

#[test]
fn missing_keeps_an_edited_answer_that_comes_after_a_write() {
    let statements = ["insert into books values (3, 'Ubik')", "select count(*) from books"];
    let scenario = recorded(BOOKS, &statements);
    scenario.write(FILE, scenario.read(FILE).replace("rows: [[3]]", "rows: [[7]]"));
    record(&scenario, &database(BOOKS), &["--missing"], &statements);
    assert_eq!(answers(&replay(&scenario, &[]).0.url("test"), &statements)[1], "7");
}

#[test]
fn rows_and_changes_are_refused_where_a_replayed_write_would_be_missing() {
    let write = "insert into notes (word) values ('a')";
    let (_server, client) = replay(&recorded(NOTES, &[write]), &[]);
    client.assert_answers(&[("select * from stuntdb.changes()", ""), (write, "count 1")]);
    for call in ["changes()", "rows('notes')"] {
        assert_contains(
            &client.ask(&format!("select * from stuntdb.{call}")),
            &["error 0A000", "keeps no rows"],
        );
    }
    client.assert_answers(&[
        ("call stuntdb.reset()", "count 0"),
        ("select * from stuntdb.changes()", ""),
    ]);
}

#[test]
fn indexes_that_are_made_together_may_come_in_any_order_but_only_once() {
    let (a, b) = ("create index a on t (a)", "create unique index b on t (b)");
    let run = |first, second| {
        [
            "create table t (a int, b int)",
            first,
            second,
            "insert into t values (1, 2)",
            "select b from t",
        ]
    };
    let scenario = recorded("", &run(a, b));
    let (server, _) = replay(&scenario, &[]);
    assert_eq!(
        answers(&server.url("swapped"), &run(b, a)),
        ["count 0", "count 0", "count 0", "count 1", "2"]
    );
    assert_contains(&answers(&server.url("twice"), &run(a, a))[2], &["error 0A000"]);
}

#[test]
fn a_redacted_column_stays_redacted_and_a_written_secret_reads_back() {
    let ddl = "create table u (pw text); insert into u values ('rootsecret'); create table notes (n text)";
    let statements = [
        "insert into notes (n) values ('TOKEN')",
        "insert into u (pw) values ('TOKEN')",
        "select n from notes",
    ];
    let scenario = Scenario::of(&[]);
    record(&scenario, &database(ddl), &["--redact", "pw"], &statements);
    assert_eq!(answers(&replay(&scenario, &[]).0.url("test"), &statements)[2], "TOKEN");
    for flags in [&["--missing"][..], &[]] {
        assert_eq!(record(&scenario, &database(ddl), flags, &["select pw from u"]), ["rootsecret"]);
        assert!(
            !scenario.read(FILE).contains("rootsecret") && !scenario.read(FILE).contains("TOKEN")
        );
    }
    let mut late = crate::support::stuntdb();
    late.arg("record").arg(scenario.path()).args([
        "--missing",
        "--redact",
        "n",
        "--upstream",
        &database(ddl),
        "--",
        "true",
    ]);
    assert_contains(
        &String::from_utf8(late.output().unwrap().stderr).unwrap(),
        &["made without --redact n"],
    );
}

#[test]
fn a_count_of_keys_that_equalled_a_key_stays_a_count() {
    let statements = |test: u8| {
        let insert = format!("insert into nodes (test) values ({test})");
        let count = "select coalesce(count(a.id), 0) from nodes a, generate_series(1, 2)";
        vec![insert, count.into()]
    };
    let ddl = "create table nodes (id serial primary key, test int)";
    assert_eq!(second_test_alone(ddl, statements, statements(2))[1], "2");
}
