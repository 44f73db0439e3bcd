use super::{Mysql, Postgres, normalizer, parse, values};
use crate::sql::Command;
use std::sync::Arc;

fn cases(kind: &str) -> Vec<Vec<String>> {
    let all: serde_json::Value = serde_json::from_str(include_str!("normalization.json")).unwrap();
    serde_json::from_value(all[kind].clone()).unwrap()
}

fn normalized(sql: &str) -> String {
    parse(sql, Postgres).normalized().to_owned()
}

#[test]
fn equivalent_texts_have_one_form() {
    for texts in cases("same") {
        texts.iter().for_each(|text| assert_eq!(normalized(text), normalized(&texts[0]), "{text}"));
    }
}

#[test]
fn statements_that_can_mean_different_things_stay_different() {
    let more = [
        ["select a from t group by 1", "select a from t group by 2"],
        ["select a from t order by (1)", "select a from t order by (2)"],
        ["select a from t order by 1", "select a from t order by $1"],
        ["select distinct on (1) a, b from t", "select distinct on (2) a, b from t"],
        ["select a, b from t group by (1, 2)", "select a, b from t group by (2, 2)"],
        ["select a from t where b is null", "select a from t where b = null"],
        ["select a from t where b is not true", "select a from t where b is not false"],
        ["select a::char from t", "select a::\"char\" from t"],
        ["select cast(a as numeric(5,1)) from t", "select cast(a as numeric(5,2)) from t"],
        ["select current_timestamp(0)", "select current_timestamp(3)"],
        ["select \"null\" from t", "select null from t"],
        ["select \"a.b\" from t", "select a.b from t"],
        ["select \"a b\" from t", "select a b from t"],
        ["select \"$1\" from t", "select $1 from t"],
        ["select \"É\" from t", "select \"é\" from t"],
        ["select interval '1' day", "select interval '1' hour"],
        ["select a < - b from t", "select a <@ b from t"],
        ["select a ~ ~ b from t", "select a ~~ b from t"],
        ["select (a or b) and c from t", "select a or b and c from t"],
        ["create table t (a int default 1)", "create table t (a int default 2)"],
        ["select * from t where a in (1, 2)", "select * from t where a in (1, 2, 3)"],
    ];
    for pair in cases("different").into_iter().chain(more.map(|pair| pair.map(String::from).into()))
    {
        assert_ne!(normalized(&pair[0]), normalized(&pair[1]));
    }
}

#[test]
fn mysql_spellings_give_the_postgresql_form() {
    for (mysql, postgres) in [
        ("SELECT `id` FROM `books` WHERE `id` = ?", "select id from books where id = $1"),
        ("select `order`, `Title` from `user`", r#"select "order", "Title" from "user""#),
        ("select user from user", r#"select "user" from "user""#),
        (
            "select end, offset, verbose from t limit 1 offset 2",
            r#"select "end", "offset", "verbose" from t limit 1 offset 2"#,
        ),
        ("select a # note\n from t -- more", "select a from t"),
        (r"select a from t where b = 'it\'s\n\\'", "select a from t where b = 'it''s\n\\'"),
        (
            r#"select a from t where b = "say ""x"" \"y\"""#,
            r#"select a from t where b = 'say "x" "y"'"#,
        ),
        ("select a from t limit 20, 10", "select a from t limit 10 offset 20"),
        ("select a from t where b = _utf8mb4'x' 'y'", "select a from t where b = 'xy'"),
        ("select a--1 from t", "select a - -1 from t"),
        ("select /*!40001 distinct */ a from t", "select distinct a from t"),
    ] {
        let (mysql, postgres) = (parse(mysql, Mysql), parse(postgres, Postgres));
        assert_eq!(
            (mysql.normalized(), values(&mysql)),
            (postgres.normalized(), values(&postgres))
        );
    }
}

#[test]
fn parameters_are_bound_to_their_places() {
    let bound = |sql, dialect| values(&parse(sql, dialect).bind(&[1.into(), 2.into()]));
    assert_eq!(bound("select $2, 'x', $1, $2", Postgres), "2, 'x', 1, 2");
    assert_eq!(bound("select a from t limit ?, ?", Mysql), "2, 1");
    assert_eq!(bound("select a from t where doc ? ? and b=?", Postgres), "1, 2");
}

#[test]
fn literals_keep_their_values() {
    for (sql, dialect, expected) in [
        ("select -7, a - 7, 1.50, .5, 1e3", Postgres, "-7, 7, '1.50', '0.5', '1e3'"),
        (
            "select -9223372036854775808, 9223372036854775808",
            Postgres,
            "-9223372036854775808, '9223372036854775808'",
        ),
        (r"select E'a\tb', $x$it's$x$, U&'\00e9', 'a\'", Postgres, "'a\tb', 'it''s', 'é', 'a\\'"),
        (r"select E'\303\251\xc3\xa9\u00e9'", Postgres, "'ééé'"),
        (
            r"select E'\ud83d\ude00', U&'!0061' uescape '!', E'a'
            '\n'",
            Postgres,
            "'😀', 'a', 'a\n'",
        ),
        (
            "select 0b101, 0o17, 0X1F, 0x_ff, 0x1EEE_FFFF, 1_000",
            Postgres,
            "5, 15, 31, 255, 518979583, 1000",
        ),
        (
            "select x'f0', b'1', 'a'||/* it's */'b', (t)._id - 1",
            Postgres,
            "'11110000', '1', 'a', 'b', 1",
        ),
        ("select over ? 'a', div - 1", Postgres, "'a', 1"),
        ("select 'abcd'::varchar(3), '1'::interval day, 1.5::int", Postgres, "'abc', '1 day', '2'"),
        ("select b'1000001', 0b11 + 1 from t where a = b'1'", Mysql, r"'\x41', 3, 1, 1"),
        ("select array['a b', null], true", Postgres, r#"'{"a b",NULL}', true"#),
        (r"select x'ff', 0x0a, _binary'a', 'a\%'", Mysql, r"'\xff', '\x0a', '\x61', 'a\%'"),
    ] {
        assert_eq!(values(&parse(sql, dialect)), expected);
    }
}

#[test]
fn a_cast_stays_in_the_text_unless_its_result_is_known() {
    // One normalizer reads them all, so each text meets the template of the one before.
    let normalizer = normalizer();
    for (sql, dialect, expected) in [
        ("x'ff'::int", Postgres, "$1::int; '11111111'"),
        ("'abcd'::varchar(3)", Postgres, "$1; 'abc'"),
        ("'wxyz'::varchar(3)", Postgres, "$1; 'wxy'"),
        ("array[1.5]::int[]", Postgres, "$1::int[]; '{1.5}'"),
        ("cast('12' as signed)", Mysql, "$1; 12"),
        ("cast('1x' as signed)", Mysql, "cast($1 as signed); '1x'"),
        ("cast('13' as signed)", Mysql, "$1; 13"),
        ("date 'soon'", Mysql, "date $1; 'soon'"),
        ("date '24/1/2'", Mysql, "$1; '2024-01-02'"),
    ] {
        let statement =
            normalizer.parse(&format!("delete from t where a = {sql}"), dialect).unwrap().remove(0);
        let form = statement.normalized().trim_start_matches("delete from t where a = ");
        assert_eq!(format!("{form}; {}", values(&statement)), expected);
        assert_eq!(statement.value("a").is_some(), form == "$1", "{sql}");
    }
}

#[test]
fn a_long_text_without_spaces_is_read_across_corrected_tokens() {
    let statement = parse(&format!("select {}1", "1e+2||/**/(t)._a||".repeat(2000)), Postgres);
    assert_eq!(values(&statement), "'1e+2', ".repeat(2000) + "1");
}

#[test]
fn a_text_is_split_at_the_semicolons_between_statements() {
    let text = "select ';'; ; /* ; */ create function f() returns int begin atomic select 1; end;";
    let statements = normalizer().parse(text, Postgres).unwrap();
    let texts: Vec<_> = statements.iter().map(|one| one.sql()).collect();
    assert_eq!(texts, ["select ';'", "create function f() returns int begin atomic select 1; end"]);
    assert_eq!(parse("-- ping", Postgres).form.command, Some(Command::Empty));
}

#[test]
fn text_that_cannot_be_tokenized_is_a_syntax_error_with_a_position() {
    for (sql, position) in [("select 'é', 'open", "13"), ("select (1]", "10"), ("select `a`", "8")]
    {
        let error = normalizer().parse(sql, Postgres).unwrap_err();
        assert_eq!((&*error.sqlstate, error.field("position")), ("42601", Some(position)), "{sql}");
    }
}

#[test]
fn a_text_whose_literals_alone_differ_is_not_tokenized() {
    let normalizer = normalizer();
    let text = |n: i32| format!("select a from t1 where b = {n} and c = 'it''s {n}' order by 1");
    let first = normalizer.parse(&text(1), Postgres).unwrap().remove(0);
    for n in 2..500 {
        let next = normalizer.parse(&text(n), Postgres).unwrap().remove(0);
        assert!(Arc::ptr_eq(&next.form, &first.form));
        assert_eq!(values(&next), format!("{n}, 'it''s {n}'"));
    }
    // Each text that is tokenized is also kept.
    assert_eq!(normalizer.usage()[0].0, 1);
}

#[test]
fn a_mysql_label_repeats_the_literals_of_its_own_text() {
    let normalizer = normalizer();
    for n in ["1", "2"] {
        let statement = normalizer.parse(&format!("select a,,{n},,,,b"), Mysql).unwrap().remove(0);
        assert_eq!(statement.form.labels[2], n);
    }
}
