//! What PostgreSQL cannot judge. The rest is compared with it in `tests/shapes`.

use super::{Mysql, Postgres, parse};
use crate::sql::types::BUILT_IN;
use crate::sql::{Dialect, Inference, Schema, SqlType};

const DDL: &str = "create table books (id bigint primary key, title varchar(20) not null, \
    price numeric(5,2), at timestamp); create table notes (book bigint not null, body text)";

#[track_caller]
fn infer(sql: &str, dialect: Dialect) -> Inference {
    Schema::parse(DDL).unwrap().infer(&parse(sql, dialect)).unwrap_or_else(|e| panic!("{sql}: {e}"))
}

/// `arguments -> columns`, with `?` for a type that is not known.
fn types(inference: &Inference) -> String {
    let show = |one: &SqlType| if one.is_unknown() { "?".to_owned() } else { one.to_string() };
    let arguments: Vec<_> = inference.shape.arguments.iter().map(show).collect();
    let columns: Vec<_> =
        inference.shape.columns.iter().map(|column| show(&column.sql_type)).collect();
    format!("{} -> {}", arguments.join(" "), columns.join(" ")).trim().to_owned()
}

#[test]
fn what_is_unsure_has_no_type_and_a_reason() {
    for (sql, expected, reason) in [
        (
            "select a, count(*) from other where b = $1 limit $2",
            "? int8 -> ? int8",
            "Table \"other\" is not in schema.sql.",
        ),
        ("select * from books, other where id = $1", "int8 ->", "\"other\""),
        ("select nope from books, other", "-> ?", "\"other\""),
        ("select id, mystery($1, word) from books", "? -> int8 ?", "word"),
        ("select coalesce(mystery(id), 0) from books", "? -> ?", "mystery()"),
        ("select price <-> $1 from books", "? -> ?", "operator <->"),
        (
            "select id from books where id = $1 and title = $2 sounds like nope",
            "int8 ? -> int8",
            "sounds like",
        ),
        ("select id from books where $1 is null", "? -> int8", "a cast would"),
        ("call other($1)", "? ->", "\"other\""),
    ] {
        let inference = infer(sql, Postgres);
        assert_eq!(types(&inference), expected, "{sql}");
        assert!(inference.doubt.as_ref().unwrap().contains(reason), "{sql}: {:?}", inference.doubt);
    }
    assert_eq!(infer("select id from books where id = $1", Postgres).doubt, None);
}

#[test]
fn literals_get_the_types_that_parameters_would() {
    for (sql, expected) in [
        (
            "update books set title = 'a', price = 1 where id = 7",
            "varchar(20) numeric(5,2) int8 ->",
        ),
        (
            "select id from books where at > '2024-01-01' and price * 2 > 3",
            "timestamp numeric numeric -> int8",
        ),
        (
            "select id from books where id = any(array['1']) and title in ('a', 'b')",
            "int8[] varchar varchar -> int8",
        ),
    ] {
        assert_eq!(types(&infer(sql, Postgres)), expected, "{sql}");
    }
}

#[test]
fn sources_are_traced_through_aliases_and_subqueries() {
    let sql = "select s.a as b, n, notes.* from (select id as a, 1 as n from books) s, notes";
    assert_eq!(infer(sql, Postgres).sources, ["id", "n", "book", "body"]);
}

#[test]
fn the_outer_side_of_a_join_may_be_null() {
    let nullable = |join: &str| -> Vec<bool> {
        let sql = format!("select title, n.book from books {join} notes n on book = id");
        infer(&sql, Postgres).shape.columns.iter().map(|column| column.nullable).collect()
    };
    assert_eq!([nullable("join"), nullable("left join")], [[false, false], [false, true]]);
    assert_eq!([nullable("right join"), nullable("full join")], [[true, false], [true, true]]);
}

#[test]
fn mysql_syntax_is_followed() {
    for (sql, expected) in [
        (
            "select `ID`, id / 2 from shop.books use index (i) where Title = ? limit ?, ?",
            "int8 text int8 int8 -> int8 numeric",
        ),
        (
            "select sum(id) as s from books group by title having s > ? lock in share mode",
            "numeric -> numeric",
        ),
        ("insert ignore into books set title = ?", "varchar(20) ->"),
        (
            "insert into books (id) values (?) on duplicate key update id = values(id) + ?",
            "int8 int8 ->",
        ),
        (
            "insert into books (id) values (?) as new on duplicate key update price = new.price * ?",
            "int8 numeric ->",
        ),
        (
            "update books b join notes n on n.book = b.id set n.body = ? where at < now() - interval 1 day",
            "text int4 ->",
        ),
        ("delete b from books b join notes on book = id where body = ?", "text ->"),
        (
            "select timestampdiff(day, at, now()), ifnull(price, ?), ? from books",
            "numeric ? -> ? numeric ?",
        ),
    ] {
        assert_eq!(types(&infer(sql, Mysql)), expected, "{sql}");
    }
}

#[test]
fn valid_sql_that_is_not_followed_is_never_an_unknown_column() {
    for (sql, dialect) in [
        ("delete from books where current of pointer", Postgres),
        (
            "select (at).part, b.at.part, point '(1,2)', normalize(title, nfc) from books b",
            Postgres,
        ),
        ("select part from unnest($1::pair[])", Postgres),
        ("select body from books join notes join other on true on true", Postgres),
        ("select id from books partition (early)", Mysql),
        ("select convert(title using latin1), convert(id, signed) from books", Mysql),
    ] {
        infer(sql, dialect);
    }
}

#[test]
fn every_type_in_the_tables_of_functions_is_built_in() {
    let tables = [include_str!("../infer/postgres.txt"), include_str!("../infer/mysql.txt")];
    let signatures =
        tables.iter().flat_map(|table| table.lines()).map(|line| line.split_once(':').unwrap().1);
    for word in signatures.flat_map(str::split_whitespace) {
        let name = word.trim_end_matches(['?', '.', '[', ']']);
        assert!(
            ["T", "any", "->", "|"].contains(&name)
                || BUILT_IN.iter().any(|known| known.name == name),
            "{word}"
        );
    }
}

#[test]
fn an_insert_without_columns_gets_their_names() {
    let form = infer("insert into notes values ($1::int8, 'a'), (2 + 3, 'b')", Postgres).named;
    let columns: Vec<_> =
        form.iter().flat_map(|form| &form.slots).map(|slot| slot.column.as_deref()).collect();
    assert_eq!(columns, [Some("book"), Some("body"), None, None, Some("body")]);
}
