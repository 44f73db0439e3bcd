use crate::plugin;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use stuntdb_sdk::testing::Plugin;
use stuntdb_sdk::{Response, SqlError, Value};

#[derive(Serialize, Deserialize)]
struct Book {
    id: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    title: Option<String>,
}

fn books() -> Vec<Book> {
    vec![Book { id: 1, title: None }, Book { id: 2, title: Some("Emma".to_owned()) }]
}

#[test]
fn an_option_is_one_row_or_none() {
    let mut plugin = plugin("q", |n: i64| [None, Some(None), Some(Some(7))][n as usize]);
    let rows = [0, 1, 2].map(|n| plugin.ask("q").argument(n).run().rows::<Option<i32>>());
    assert_eq!(rows, [vec![], vec![None], vec![Some(7)]]);
}

#[test]
fn a_change_counts_an_integer_a_bool_or_its_rows() {
    assert_eq!(plugin("update", || 5).ask("update").run().count(), Some(5));
    assert_eq!(plugin("delete", || false).ask("delete").run().count(), Some(0));
    assert_eq!(plugin("insert", || vec![5]).ask("insert").run().count(), Some(1));
    assert_eq!(plugin("call", || ()).ask("call").run().count(), Some(0));
    assert_eq!(plugin("select", || 5).ask("select").run().rows::<i32>(), [5]);
}

#[test]
#[should_panic(expected = "the statement has RETURNING")]
fn a_count_is_not_taken_for_a_returned_key() {
    plugin("insert", || 1).ask("insert").selected(["id"]).run();
}

#[test]
fn named_cells_follow_the_declared_columns() {
    let mut plugin = Plugin::new(|routes| {
        routes.sql("structs", books).columns(["title text", "id int8"]);
        routes
            .sql("maps", || Response::rows([BTreeMap::from([("a", 1), ("b", 2)])]).columns(["b"]));
    });
    let expected = [(None, 1), (Some("Emma".to_owned()), 2)];
    assert_eq!(plugin.ask("structs").run().rows::<(Option<String>, i64)>(), expected);
    assert_eq!(plugin.ask("maps").run().rows::<i32>(), [2]);
}

#[test]
#[should_panic(expected = "a row needs `isbn`, but has only (id, title)")]
fn a_selected_column_that_a_struct_lacks_is_refused() {
    plugin("q", books).ask("q").selected(["isbn"]).run();
}

#[test]
#[should_panic(expected = "a row needs `name`, but has only (id, title)")]
fn a_struct_of_the_right_width_does_not_replace_the_selected_columns() {
    plugin("q", books).ask("q").selected(["name", "id"]).run();
}

#[test]
#[should_panic(expected = "a row needs `name`, but has only (id, title)")]
fn a_struct_that_lacks_a_selected_column_has_no_shape() {
    plugin("q", books).ask("q").selected(["name", "id"]).describe();
}

#[test]
fn a_field_may_have_the_name_of_an_alias() {
    let reply = plugin("q", books).ask("q").selected(["isbn as id"]).run();
    assert_eq!(reply.rows::<i64>(), [1, 2]);
}

#[test]
#[should_panic(expected = "a row has 4 cells for (a, b)")]
fn a_wide_tuple_does_not_become_two_rows() {
    plugin("q", || (1, 2, 3, 4)).ask("q").selected(["a", "b"]).run();
}

#[test]
#[should_panic(expected = "row 2 has 2 cells, but the first has 1")]
fn ragged_rows_are_refused() {
    let _ = Response::rows([vec![Value::Null], vec![Value::Null; 2]]);
}

#[test]
#[should_panic(
    expected = "row 1, column 2: a struct, a map or an enum with fields is no SQL value"
)]
fn a_struct_as_a_cell_is_refused() {
    let _ = Response::rows(books().into_iter().map(|book| (1, book)));
}

#[test]
fn every_outcome_reaches_the_caller() {
    let mut plugin = Plugin::new(|routes| {
        routes.sql("error", || Err::<(), _>(SqlError::new("23505", "taken").with("code", 1062)));
        routes.sql("late", || Response::count_returning(2, [7]).warning("careful").delay_ms(9));
        routes.sql("gone", Response::disconnect);
        routes.sql("passed", Response::pass);
        routes.any(|| "next");
    });
    assert_eq!(plugin.ask("error").run().error().unwrap().fields, [("code".into(), "1062".into())]);
    let late = plugin.ask("late").run();
    assert_eq!((late.count(), late.rows(), late.delay_ms()), (Some(2), vec![7], 9));
    assert_eq!(late.warnings(), [SqlError::new("01000", "careful")]);
    assert!(plugin.ask("gone").run().disconnected());
    assert_eq!(plugin.ask("passed").run().rows::<String>(), ["next"]);
}
