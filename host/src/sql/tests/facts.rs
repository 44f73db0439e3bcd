use super::{Mysql, Postgres, parse};
use crate::sql::{Argument, Command, Kind};

#[test]
fn kind_and_tables_put_the_written_table_first() {
    for (sql, kind, tables) in [
        (
            "select * from a, s.b x join c on true where exists (select from d)",
            Kind::Query,
            "a s.b c d",
        ),
        ("select extract(day from at), a is distinct from b from t, unnest(x)", Kind::Query, "t"),
        ("select * from a for update of a skip locked", Kind::Query, "a"),
        ("with w as (select * from a) insert into b (x) select * from w", Kind::Insert, "b a"),
        (
            "insert into a (x, y) values (1, 2) on conflict (x) do update set x = 1, y = 2",
            Kind::Insert,
            "a",
        ),
        ("update only a set x = 1, y = 2 from b", Kind::Update, "a b"),
        ("delete from a using b, c where true", Kind::Delete, "a b c"),
        ("call restock(1)", Kind::Call, ""),
        ("create index i on \"Books\" (a)", Kind::Definition, "Books"),
        ("truncate a, b", Kind::Definition, "a b"),
        ("start transaction read only", Kind::Transaction, ""),
        ("set search_path to a, b", Kind::Setting, ""),
    ] {
        let statement = parse(sql, Postgres);
        assert_eq!((statement.kind(), &*statement.tables().join(" ")), (kind, tables), "{sql}");
    }
}

#[test]
fn selected_has_the_source_column_or_else_the_label() {
    let sql = "select b.id as n, title::text, count(*), price * 2 twice, 1, b.* from books b";
    let statement = parse(sql, Postgres);
    assert_eq!(statement.selected(), ["id", "title", "count", "twice", "?column?", "*"]);
    assert_eq!(parse("delete from t returning id", Postgres).selected(), ["id"]);
    assert_eq!(
        parse("select Id, COUNT(*), 1 + 1 from t", Mysql).form.labels,
        ["Id", "COUNT(*)", "1 + 1"]
    );
}

#[test]
fn each_argument_knows_its_column_and_usage() {
    for (sql, expected) in [
        ("select 1 from t where t.a = 1 and 2 < b or c <> 3", "Other a:Equal b:Greater c:NotEqual"),
        ("select a from t where a in (1, 2) and b not in (3)", "a:Equal a:Equal b:NotEqual"),
        ("select a from t where not (a = 1) and b = any($1)", "a:NotEqual b:Equal"),
        (
            "select a from t where a between 1 and 2 and b like 'x'",
            "a:GreaterEqual a:LessEqual b:Like",
        ),
        ("select a from t where a + 1 = 2 and b = c + 3", "Other Equal Other"),
        ("select a from t where (a, b) = (1, 2) limit 3 offset 4", "a:Equal b:Equal Limit Offset"),
        ("insert into t (a, b) values (1, now()), (2, 3)", "a:Assigned a:Assigned b:Assigned"),
        (
            "insert into t (a, b) select * from unnest($1::int[], $2::text[])",
            "a:Assigned b:Assigned",
        ),
        (
            "update t set a = 1, b = b + 2, c = (d = 3) where a = 4",
            "a:Assigned Other d:Equal a:Equal",
        ),
    ] {
        let show = |argument: Argument<'_>| match argument.column {
            Some(column) => format!("{column}:{:?}", argument.usage),
            None => format!("{:?}", argument.usage),
        };
        let found: Vec<_> = parse(sql, Postgres).arguments().map(show).collect();
        assert_eq!(found.join(" "), expected, "{sql}");
    }
}

#[test]
fn a_time_zone_given_as_an_interval_keeps_the_word() {
    let statement = parse("set time zone interval '+02:00' hour to minute", Postgres);
    let Some(Command::Set(assignments)) = &statement.form.command else { panic!("no SET") };
    let terms: Vec<_> =
        assignments[0].terms.iter().map(|term| term.text(&statement.values)).collect();
    assert_eq!(terms, ["interval", "+02:00"]);
}
