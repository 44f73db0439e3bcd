use crate::plugin;
use serde::{Deserialize, Serialize};
use stuntdb_sdk::Usage::{Assigned, Equal, Limit};
use stuntdb_sdk::{Shape, Statement};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Pet {
    name: String,
    age: Option<i32>,
}

fn pet(name: &str, age: Option<i32>) -> Pet {
    Pet { name: name.to_owned(), age }
}

#[test]
fn a_struct_takes_arguments_by_column() {
    #[derive(Deserialize)]
    struct Search {
        id: Vec<i64>,
        name: Option<String>,
        limit: i32,
    }
    let mut plugin = plugin("q", |it: Search| (it.id.iter().sum::<i64>(), it.name, it.limit));
    let ids = plugin.ask("q").column("id", Equal, 1).column("id", Equal, 2);
    let reply = ids.column("other", Equal, 0).column("", Limit, 9).run();
    assert_eq!(reply.rows::<(i64, Option<String>, i32)>(), [(3, None, 9)]);
}

#[test]
fn a_last_vec_takes_an_in_list_or_one_array() {
    let (list, any) = ("a in ($1)", "a = any($1)");
    let mut listed = plugin(list, |names: Vec<String>| names);
    assert_eq!(listed.ask(list).argument("{x,y}").run().rows::<String>(), ["{x,y}"]);
    assert_eq!(listed.ask(list).argument("x").argument("y").run().rows::<String>(), ["x", "y"]);
    let mut array = plugin(any, |names: Vec<String>| names);
    assert_eq!(array.ask(any).argument("{x,y}").run().rows::<String>(), ["x", "y"]);

    let shape = |name| Shape::new().arguments([name]).columns(["column1 text not null"]);
    assert_eq!(listed.ask(list).argument(()).describe(), shape("text"));
    assert_eq!(array.ask(any).argument(()).describe(), shape("text[]"));
}

#[test]
fn a_vec_of_structs_takes_the_rows_of_values_or_of_unnest() {
    let expected = [pet("Rex", Some(3)), pet("Tom", None)];
    let mut values = plugin("insert", |pets: Vec<Pet>| pets);
    let first = values.ask("insert").column("age", Assigned, 3).column("name", Assigned, "Rex");
    let reply = first.column("age", Assigned, ()).column("name", Assigned, "Tom").run();
    assert_eq!((reply.count(), &reply.rows::<Pet>()[..]), (Some(2), &expected[..]));

    let sql = "insert from unnest($1, $2)";
    let mut arrays = plugin(sql, |pets: Vec<Pet>| pets);
    let names = arrays.ask(sql).column("name", Assigned, ["Rex", "Tom"]);
    assert_eq!(names.column("age", Assigned, [3]).run().rows::<Pet>(), expected);
}

#[test]
#[should_panic(expected = "the inserted rows have values for different columns")]
fn rows_with_a_default_in_only_some_are_refused() {
    let mut plugin = plugin("insert", |pets: Vec<Pet>| pets);
    let first = plugin.ask("insert").column("name", Assigned, "Rex");
    first.column("age", Assigned, 3).column("name", Assigned, "Tom").run();
}

#[test]
fn the_statement_comes_first_and_a_limit_may_go_untaken() {
    let mut plugin = plugin("q", |it: &Statement, id: i64| (id, it.value::<String>("id")));
    let reply = plugin.ask("q").column("id", Equal, 4).column("", Limit, 1).run();
    assert_eq!(reply.rows::<(i64, String)>(), [(4, "4".to_owned())]);
}

#[test]
#[should_panic(expected = "takes 1 arguments by position, but the statement has 2")]
fn a_forgotten_literal_is_refused() {
    plugin("q", |name: String| name).ask("q").argument("active").argument("Rex").run();
}

#[test]
#[should_panic(expected = "$1: NULL needs an Option")]
fn null_for_a_plain_type_names_the_remedy() {
    plugin("q", |id: i64| id).ask("q").argument(()).run();
}

#[test]
#[should_panic(expected = "`age`: invalid value: integer `5000000000`, expected i32")]
fn a_number_out_of_range_names_its_column() {
    let mut plugin = plugin("q", |pet: Pet| pet);
    plugin.ask("q").column("name", Equal, "Rex").column("age", Equal, 5_000_000_000_i64).run();
}

#[test]
#[should_panic(expected = "2 arguments for `name`")]
fn a_field_does_not_choose_among_arguments() {
    let mut plugin = plugin("q", |pet: Pet| pet);
    plugin.ask("q").column("name", Assigned, "Rex").column("name", Equal, "Tom").run();
}

#[test]
fn text_in_braces_is_an_array_only_where_the_statement_says_so() {
    for (sql, expected) in [("a = $1", &["{x,y}"][..]), ("a = any($1)", &["x", "y"])] {
        let mut plugin = plugin(sql, |it: &Statement| it.values::<String>("a"));
        assert_eq!(plugin.ask(sql).column("a", Equal, "{x,y}").run().rows::<String>(), expected);
    }
    let mut untyped = plugin("f($1)", |all: Vec<stuntdb_sdk::Value>| all);
    assert_eq!(untyped.ask("f($1)").argument("{}").run().rows::<String>(), ["{}"]);
}
