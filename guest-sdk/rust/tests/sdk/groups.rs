//! A handler for one value never drops the rest of an IN list or of a batch.

use crate::plugin;
use serde::Deserialize;
use std::collections::BTreeMap;
use stuntdb_sdk::Usage::{Assigned, Equal, Greater, Less, Limit, Offset};
use stuntdb_sdk::testing::Reply;
use stuntdb_sdk::{Handler, Statement};

#[derive(Deserialize)]
struct ById {
    id: i64,
}

type Row = BTreeMap<String, i64>;

fn listed<M>(ids: &[i64], handler: impl Handler<M>) -> Vec<i64> {
    let mut plugin = plugin("q", handler);
    ids.iter().fold(plugin.ask("q"), |it, id| it.column("id", Equal, id)).run().rows()
}

fn write<M>(sql: &str, cells: &[(&str, i64)], handler: impl Handler<M>) -> Reply {
    let mut plugin = plugin(sql, handler);
    cells.iter().fold(plugin.ask(sql), |it, cell| it.column(cell.0, Assigned, cell.1)).run()
}

#[test]
#[should_panic(expected = "3 values for `id`, but the handler does not read them all; take them \
                           as a `Vec`, or with `statement.values(\"id\")`")]
fn value_does_not_drop_the_rest_of_a_list() {
    listed(&[1, 1, 2], |it: &Statement| it.value::<i64>("id"));
}

#[test]
#[should_panic(expected = "2 values for `id`")]
fn a_field_fails_before_the_handler_runs() {
    listed(&[1, 2], |_: ById| -> i64 { panic!("the handler ran") });
}

#[test]
#[should_panic(expected = "2 values for `id`")]
fn a_position_does_not_drop_the_rest_of_a_list() {
    listed(&[1, 2], |id: i64| id);
}

#[test]
#[should_panic(expected = "2 values for `shop`")]
fn the_members_of_one_list_do_not_spill_into_the_next() {
    let mut plugin = plugin("q", |_shop: i64, ids: Vec<i64>| ids);
    let shops = plugin.ask("q").column("shop", Equal, 1).column("shop", Equal, 2);
    shops.column("id", Equal, 3).run();
}

#[test]
fn one_of_equal_values_is_all_of_them() {
    assert_eq!(listed(&[4, 4], |id: i64| id), [4]);
    assert_eq!(listed(&[4, 4], |by: ById| by.id), [4]);
    assert_eq!(listed(&[4, 4], |it: &Statement| it.value::<i64>("id")), [4]);
}

#[test]
fn a_handler_may_read_all_values_or_none() {
    assert_eq!(listed(&[1, 2], || 0), [0]);
    assert_eq!(listed(&[1, 2], |a: i64, b: i64| a + b), [3]);
    assert_eq!(listed(&[1, 2, 3], |_: i64, rest: Vec<i64>| rest), [2, 3]);
    let both = |it: &Statement, by: ById| by.id + it.values::<i64>("id")[1];
    assert_eq!(listed(&[1, 2], both), [3]);
}

#[test]
fn the_bounds_of_a_range_are_no_list() {
    let mut plugin = plugin("q", |it: &Statement| it.value::<i64>("id"));
    let reply = plugin.ask("q").column("id", Greater, 1).column("id", Less, 9).run();
    assert_eq!(reply.rows::<i64>(), [1]);
}

#[test]
#[should_panic(
    expected = "2 values for `id`, but the handler does not read them all; take the rows"
)]
fn one_row_is_not_a_batch_of_equal_rows() {
    write("insert", &[("id", 1), ("id", 1)], |by: ById| by.id);
}

#[test]
#[should_panic(expected = "2 values for `id`")]
fn rows_that_are_spelled_differently_are_one_batch() {
    let sql = "insert into t (id, n) values ($1, $2), ($3, default)";
    write(sql, &[("id", 1), ("n", 5), ("id", 2)], |it: &Statement| it.value::<i64>("id"));
}

#[test]
fn rows_are_those_of_the_values_list() {
    let sql = r#"insert into "a ( b" (id, n) values ($1, default), ($2, $3)
        on conflict (id) do update set n = $4, id = $5"#;
    write(sql, &[("id", 1), ("id", 2), ("n", 5), ("n", 6), ("id", 7)], |it: &Statement| {
        let second = Row::from([("id".into(), 2), ("n".into(), 5)]);
        assert_eq!(it.rows::<Row>(), [Row::from([("id".into(), 1)]), second]);
        assert_eq!(it.value("n"), Some(5));
    });
    let upsert = "insert into t (id) values ($1) on duplicate key update id = $2";
    assert_eq!(write(upsert, &[("id", 1), ("id", 2)], |it: Vec<ById>| it.len()).count(), Some(1));
}

#[test]
fn another_write_is_one_row() {
    let mut plugin = plugin("update", |it: &Statement| it.rows::<Row>());
    let set = plugin.ask("update").column("n", Assigned, 2).column("n", Equal, 1);
    let reply = set.column("id", Equal, 7).run();
    assert_eq!(reply.rows::<Row>(), [Row::from([("id".into(), 7), ("n".into(), 2)])]);
}

#[test]
fn limit_and_offset_name_the_clauses_unless_a_column_has_the_name() {
    let page = |it: &Statement| (it.value::<i64>("limit"), it.value::<i64>("offset"));
    let mut plugin = plugin("q", page);
    let reply = plugin.ask("q").column("", Offset, 20).column("", Limit, 10).run();
    assert_eq!(reply.rows::<(i64, i64)>(), [(10, 20)]);
    let clauses = plugin.ask("q").column("", Offset, 20).column("", Limit, 10);
    assert_eq!(clauses.column("limit", Equal, 3).run().rows::<(i64, i64)>(), [(3, 20)]);
}
