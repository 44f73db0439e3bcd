use crate::plugin;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use stuntdb_sdk::testing::{Plugin, Reply};
use stuntdb_sdk::{Handler, Response, SqlError, Value, forward};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Memo {
    body: String,
    id: i64,
}

fn memos() -> Response {
    Response::rows([(1, "a"), (2, "b")]).columns(["id int4 not null", "body varchar(9)"])
}

fn joined() -> Response {
    Response::rows([(1, 2, "a")]).columns(["id", "id", "body"])
}

fn taken() -> SqlError {
    SqlError::new("23505", "taken").with("constraint", "memos_pkey")
}

fn run<M>(sql: &str, chain: Response, handler: impl Handler<M>) -> Reply {
    plugin(sql, handler).ask(sql).forward_gives(chain).run()
}

#[test]
fn changed_rows_go_back_under_the_forwarded_columns() {
    let expected = [(1, "A".to_owned()), (2, "B".to_owned())];
    let structs = run("q", memos(), || {
        let shout = |memo: Memo| Memo { body: memo.body.to_uppercase(), ..memo };
        forward().rows().map(|memos| Vec::from_iter(memos.into_iter().map(shout)))
    });
    assert_eq!(structs.rows::<(i64, String)>(), expected);
    let maps = run("q", memos(), || {
        let mut rows = forward().rows::<BTreeMap<String, Value>>()?;
        for body in rows.iter_mut().filter_map(|row| row.get_mut("body")) {
            *body = Value::Text(body.to::<String>().to_uppercase());
        }
        Ok::<_, SqlError>(rows)
    });
    assert_eq!(maps.rows::<(i64, String)>(), expected);
    let cells = run("q", memos(), || forward().rows::<Vec<Value>>().map(|it| it[1..].to_vec()));
    assert_eq!(cells.rows::<Memo>(), [Memo { id: 2, body: "b".into() }]);
    assert!(cells.forwarded());
}

#[test]
fn the_answer_shows_its_columns_count_and_native_cells() {
    let dated =
        Response::rows([("2024-02-29", "{1,2}")]).columns(["on date not null", "ns int4[]"]);
    run("q", dated.warning("careful"), || {
        let answer = forward();
        let on = &answer.columns()[0];
        assert_eq!((&*on.name, &*on.sql_type, on.nullable), ("on", "date", false));
        assert_eq!(answer.rows(), Ok(vec![(jiff::civil::date(2024, 2, 29), vec![1, 2])]));
        assert_eq!((answer.count(), answer.error(), answer.disconnected()), (Ok(1), None, false));
        assert_eq!(answer.warnings(), ["careful".into()]);
    });
    assert_eq!(run("update", Response::count(3), || forward().count()).count(), Some(3));
}

#[test]
fn an_error_or_a_disconnect_is_never_read_as_no_rows() {
    let refused = || Response::error(taken());
    assert_eq!(run("q", refused(), || forward().rows::<Memo>()).error(), Some(&taken()));
    assert_eq!(run("update", refused(), || forward().count()).error(), Some(&taken()));
    let dropped = run("q", Response::disconnect(), || forward().rows::<Memo>());
    assert_eq!(dropped.error().unwrap().sqlstate, "08006");
    assert!(run("q", Response::disconnect(), forward).disconnected());
}

#[test]
fn returning_the_answer_or_passing_leaves_it_as_it_is() {
    assert_eq!(run("q", memos(), forward).rows::<Memo>().len(), 2);
    let mut plugin = Plugin::new(|routes| {
        routes.sql("q", || {
            forward();
            Response::pass().delay_ms(3)
        });
        routes.any(|| "never asked");
    });
    let passed = plugin.ask("q").forward_gives(memos()).run();
    assert_eq!((passed.rows::<Memo>().len(), passed.delay_ms()), (2, 3));
}

#[test]
fn a_response_forwards_unread_with_what_it_adds() {
    let late = || Response::forward().delay_ms(5).warning("second").notify("news", "hello");
    let reply = run("update", Response::count(2).warning("first"), late);
    assert_eq!((reply.count(), reply.delay_ms(), reply.notifications().len()), (Some(2), 5, 1));
    assert_eq!(reply.warnings(), ["first".into(), "second".into()]);
    assert!(plugin("q", late).ask("q").run().forwarded());
}

#[test]
fn a_fault_after_forward_lets_the_statement_run_first() {
    let lost = run("delete", Response::count(1), || Response::forward().then_disconnect());
    assert!(lost.forwarded() && lost.disconnected());
    let failed = run("delete", Response::count(1), || Response::forward().then_error(taken()));
    assert!(failed.forwarded() && failed.error().is_some());
    assert!(!run("delete", Response::count(1), Response::disconnect).forwarded());
}

#[test]
fn columns_of_one_name_matter_only_to_a_reader_of_that_name() {
    #[derive(Deserialize)]
    struct Body {
        body: String,
    }
    run("q", joined(), || {
        assert_eq!(forward().rows(), Ok(vec![(1, 2, 'a')]));
        assert_eq!(forward().rows::<Body>().unwrap()[0].body, "a");
    });
}

#[test]
#[should_panic(expected = "two columns are called `id`; read the rows by position")]
fn a_name_that_two_columns_have_is_not_read() {
    run("q", joined(), || forward().rows::<BTreeMap<String, Value>>());
}

#[test]
#[should_panic(expected = "two columns called `id`; return rows by position")]
fn a_name_that_two_columns_have_is_not_written() {
    run("q", joined(), || forward().count().map(|_| Memo { id: 1, body: "a".into() }));
}

#[test]
#[should_panic(expected = "a row has 3 cells for (id, body)")]
fn rows_of_another_width_do_not_fit_the_forwarded_columns() {
    run("q", memos(), || forward().count().map(|_| (1, 2, 3)));
}

#[test]
fn a_response_with_columns_of_its_own_keeps_them() {
    let own = || forward().count().map(|count| Response::rows([count]).columns(["n int8"]));
    assert_eq!(run("q", memos(), own).rows::<i64>(), [2]);
}

#[test]
#[should_panic(expected = "`.forward_gives(…)`")]
fn a_test_that_gives_no_answer_to_forward_is_told_how() {
    plugin("q", forward).ask("q").run();
}
