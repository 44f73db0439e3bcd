//! The SDK as the host calls it.

use serde::{Deserialize, Serialize};
use stuntdb_sdk::__private::exports::stuntdb::plugin::handler::Guest;
use stuntdb_sdk::__private::{Exported, Plugin, types as wit};
use stuntdb_sdk::{Response, Routes, Statement, Value};

#[derive(Serialize, Deserialize)]
struct Pet {
    id: i32,
    name: String,
    #[serde(rename = "types.name")]
    kind: String,
    #[serde(skip_deserializing)]
    legs: i32,
}

struct Pets;

const ECHO: u32 = 0;
const PET: u32 = 1;
const DECLARED: u32 = 2;
const OUT: u32 = 3;

impl Plugin for Pets {
    const DECLARE: fn(&mut Routes) = |routes| {
        let pet = || Pet { id: 7, name: "Leo".into(), kind: "cat".into(), legs: 4 };
        routes.any(|it: &Statement, value: Value| (value, it.sql.clone(), it.connection));
        routes.any(pet);
        routes.any(pet).columns(["name text", "id int4"]);
        let out = || Response::count(0).out("a int2", 1).out("b", 1).out("c", 1).out("d", 0.5);
        routes.any(move || out().out("e", uuid::Uuid::nil())).columns(["b int4"]);
    };
}

type Exports = Exported<Pets>;

/// A join, with the fields of each selected column.
fn form(route: u32, selected: &[(&str, &[&str])]) -> wit::Form {
    let names = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect();
    wit::Form {
        route,
        normalized: "q".into(),
        kind: wit::StatementKind::Query,
        tables: names(&["pets", "types"]),
        selected: selected.iter().map(|it| it.0.to_owned()).collect(),
        arguments: Vec::new(),
        columns: Vec::new(),
        fields: selected.iter().map(|it| names(it.1)).collect(),
    }
}

fn pack(values: &[Value]) -> Vec<u8> {
    values.iter().flat_map(|value| rmp_serde::to_vec(value).unwrap()).collect()
}

fn text(text: &str) -> Value {
    Value::Text(text.into())
}

fn statement(slot: u32, values: &[Value]) -> wit::Statement {
    wit::Statement { form: slot, connection: 9, in_transaction: false, values: pack(values) }
}

fn prepared(form: wit::Form) -> wit::Statement {
    Exports::routes();
    Exports::prepare(0, form);
    statement(0, &[text("q")])
}

/// Whether the rows are in order, and their cells.
fn rows(statement: wit::Statement) -> (bool, Vec<Value>) {
    let wit::Outcome::Rows(rows) = Exports::handle(statement).unwrap().outcome else { panic!() };
    let wit::Cells::Packed(bytes) = rows.cells else { panic!() };
    let mut reader = rmp_serde::Deserializer::from_read_ref(&bytes);
    (rows.in_order, std::iter::from_fn(|| Value::deserialize(&mut reader).ok()).collect())
}

fn spelled(columns: &[wit::Column]) -> String {
    Vec::from_iter(columns.iter().map(|it| format!("{} {}", it.name, it.sql_type))).join(", ")
}

#[test]
fn a_route_tells_where_it_is_declared() {
    let place = &Exports::routes()[0].place;
    let line: usize = place.strip_prefix(concat!(file!(), ":")).unwrap().parse().unwrap();
    assert!(include_str!("exports.rs").lines().nth(line - 1).unwrap().contains("routes.any("));
}

#[test]
fn a_slot_keeps_nothing_of_its_last_call_or_form() {
    let (column, usage) = (None, wit::Usage::Other);
    let argument = wit::Argument { column, usage, sql_type: String::new(), place: 0 };
    Exports::routes();
    Exports::prepare(255, wit::Form { arguments: vec![argument], ..form(ECHO, &[]) });
    let integers = (0..63).flat_map(|shift| [1 << shift, -1 << shift]).map(Value::Integer);
    let texts = [70_000, 300, 40, 3, 0].map(|length| text(&"é".repeat(length)));
    let bytes = [70_000, 300, 1, 0].map(|length| Value::Binary(vec![1; length]));
    let others = [Value::Null, Value::Real(0.1), Value::Boolean(true), Value::Boolean(false)];
    for (value, turn) in integers.chain(texts).chain(bytes).chain(others).zip(0..) {
        let given = [value, text(&"q".repeat(turn % 3))];
        assert_eq!(rows(statement(255, &given)).1, [&given[..], &[Value::Integer(9)]].concat());
    }
    Exports::prepare(255, form(PET, &[("id", &["id"])]));
    assert_eq!(rows(statement(255, &[text("q")])).1, [Value::Integer(7)]);
}

#[test]
fn each_cell_is_the_first_of_its_fields_that_the_row_has() {
    let selected: [(_, &[_]); 3] =
        [("name", &["types.name"]), ("name", &["pets.name", "name"]), ("id", &["id", "name"])];
    let statement = prepared(form(PET, &selected));
    let shape = Exports::describe(statement.clone()).unwrap();
    assert_eq!(spelled(&shape.columns), "name text, name text, id int4");
    assert_eq!(rows(statement), (true, vec![text("cat"), text("Leo"), Value::Integer(7)]));
}

#[test]
fn a_field_that_is_only_written_counts_too() {
    let statement = prepared(form(PET, &[("legs", &["legs"])]));
    assert_eq!(spelled(&Exports::describe(statement.clone()).unwrap().columns), "legs ");
    assert_eq!(rows(statement).1, [Value::Integer(4)]);
}

#[test]
#[should_panic(expected = "the join makes the plain name `id` ambiguous, and a row has only (id, \
                           name, types.name, legs); give the row a field `types.id`")]
fn one_tables_cell_is_not_given_for_anothers() {
    rows(prepared(form(PET, &[("id", &["pets.id", "id"]), ("id", &["types.id"])])));
}

#[test]
fn a_tuple_answers_a_join_whose_names_are_ambiguous() {
    let (column, usage) = (None, wit::Usage::Other);
    let arguments = vec![wit::Argument { column, usage, sql_type: String::new(), place: 0 }];
    prepared(wit::Form { arguments, ..form(ECHO, &[("id", &[][..]); 3]) });
    assert!(rows(statement(0, &[Value::Null, text("q")])).0);
}

#[test]
fn declared_columns_stand_in_for_a_list_that_they_do_not_match() {
    let matched = prepared(form(DECLARED, &[("id", &["id"])]));
    assert_eq!(rows(matched), (true, vec![Value::Integer(7)]));
    let replaced = prepared(form(DECLARED, &[("upper", &["upper"]), ("id", &["id"])]));
    assert_eq!(rows(replaced), (false, vec![text("Leo"), Value::Integer(7)]));
}

#[test]
fn an_out_parameter_has_its_own_type_or_the_routes_or_its_values() {
    let out = Exports::handle(prepared(form(OUT, &[]))).unwrap().extras.unwrap().out.unwrap();
    assert_eq!(spelled(&out.columns), "a int2, b int4, c int8, d float8, e uuid");
}

#[test]
fn a_quoted_name_ends_at_its_own_quote() {
    struct Quoted;
    impl Plugin for Quoted {
        const DECLARE: fn(&mut Routes) = |routes| {
            routes.any(|| ()).columns([r#""My Mood" "Mood" not null"#, r#""a""b" s."T"[]"#]);
        };
    }
    let columns = Exported::<Quoted>::routes().remove(0).shape.unwrap().columns;
    let split = Vec::from_iter(columns.iter().map(|it| (&*it.name, &*it.sql_type, it.nullable)));
    assert_eq!(split, [("My Mood", r#""Mood""#, false), (r#"a"b"#, r#"s."T"[]"#, true)]);
}
