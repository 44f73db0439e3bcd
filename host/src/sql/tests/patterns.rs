use super::{Mysql, Postgres, matcher, normalizer, parse};
use crate::sql::{Kind, Matcher, Pattern, PatternSet};

fn sql(text: &str) -> Pattern {
    Pattern::Sql(text.to_owned())
}

fn table(name: &str, kind: Option<Kind>) -> Pattern {
    Pattern::Table { table: name.to_owned(), kind }
}

/// Alone and in a set, which finds its patterns another way.
#[track_caller]
fn check(pattern: Pattern, matching: &[&str], others: &[&str]) {
    let matcher = matcher(pattern);
    let set = PatternSet::new(vec![matcher.clone()]);
    for text in matching.iter().chain(others) {
        let (statement, expected) = (parse(text, Postgres), matching.contains(text));
        assert_eq!(matcher.matches(&statement), expected, "{text}");
        assert_eq!(set.matching(&statement).len(), usize::from(expected), "{text} in a set");
    }
}

#[test]
fn a_placeholder_matches_any_value_and_a_literal_only_its_own() {
    check(
        sql("select a from t where b = ? and c = 1.5"),
        &["SELECT a FROM t WHERE b='x' AND c=1.50", "select a from t where b = null and c = '1.5'"],
        &["select a from t where b = 1 and c = 2", "select a from t where c = 1.5 and b = 1"],
    );
    check(sql("select f('007')"), &["select f('007')"], &["select f('7')", "select f(null)"]);
}

#[test]
fn a_literal_is_compared_with_a_parameter_once_it_is_bound() {
    let route = matcher(sql("select a from t where id = 7"));
    let prepared = parse("select a from t where id = $1", Postgres);
    assert!(route.may_match(&prepared));
    assert!(route.matches(&prepared.bind(&["7".into()])));
    assert!(!route.matches(&prepared.bind(&[8.into()])));
}

#[test]
fn an_in_list_of_one_placeholder_matches_any_length() {
    let list = |members: &str| format!("select a from t where b in ({members}) and c = 9");
    check(sql(&list("$1")), &[&list("1"), &list("1, 2, 3")], &[&list("1, d"), &list("select 1")]);
    check(sql(&list("$1, $2")), &[&list("1, 2")], &[&list("1"), &list("1, 2, 3")]);
    check(sql(&list("1, 2")), &[&list("1, 2")], &[&list("2, 1"), &list("1, 2, 2")]);
    check(sql(&list("1")), &[&list("1")], &[&list("1, 2")]);
}

#[test]
fn one_values_row_matches_any_number_of_rows() {
    let insert = |rows: &str| format!("insert into t (a, b) values {rows} returning id");
    check(
        sql(&insert("($1, 'x')")),
        &[&insert("(1, 'x')"), &insert("(1, 'x'), (2, 'x'), (null, 'x')")],
        &[&insert("(1, 'x'), (2, 'y')"), &insert("(1, 'x'), (2, now())")],
    );
}

#[test]
fn a_pattern_in_either_spelling_matches_both_dialects() {
    for pattern in ["select `a` from t where b = ?", "select \"a\" from t where b = $1"] {
        let route = matcher(sql(pattern));
        assert!(route.matches(&parse("select a from t where b = 1", Postgres)));
        assert!(route.matches(&parse("select `a` from `t` where b = \"x\"", Mysql)));
    }
}

#[test]
fn a_regex_is_sought_in_both_the_normalized_and_the_sent_text() {
    let regex = |text: &str| Pattern::Regex(text.to_owned());
    check(regex(r"^select .* id = \$1$"), &["SELECT a FROM t WHERE id=3"], &["select a from t"]);
    check(regex("app=shop"), &["select 1 /* app=shop */"], &["select 1 /* app=blog */"]);
}

#[test]
fn a_table_pattern_with_a_writing_kind_needs_the_written_table() {
    let copy = "insert into archive select * from books";
    check(
        table("books", None),
        &[copy, "select * from a join public.books on true"],
        &["table book"],
    );
    check(
        table("books", Some(Kind::Insert)),
        &["insert into books values (1)"],
        &[copy, "table books"],
    );
    check(table("shop.books", None), &["table shop.books"], &["table other.books"]);
    check(Pattern::Any, &[copy, "vacuum"], &[]);
}

#[test]
fn patterns_that_cannot_match_are_refused() {
    let big = Pattern::Regex(r"\w{900}{900}".to_owned());
    for (pattern, cause) in [
        (sql("-- nothing"), "cannot be empty"),
        (sql("select 1; select 2"), "one statement"),
        (sql("select ('a'"), "unpaired bracket"),
        (Pattern::Regex("(".to_owned()), "unclosed group"),
        (big, "--max-regex-size"),
        (table(" ", None), "name of a table"),
    ] {
        let error = Matcher::new(pattern, &normalizer(), 1 << 20).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_set_gives_its_matches_in_the_order_declared() {
    let patterns = [
        Pattern::Any,
        sql("select a from t where b = 2"),
        table("t", None),
        sql("select a from t where b = $1"),
    ];
    let set = PatternSet::new(patterns.map(matcher).into());
    assert_eq!(set.matching(&parse("select a from t where b = 1", Postgres)).as_slice(), [0, 2, 3]);
    assert_eq!(
        set.candidates(&parse("select a from t where b = $1", Postgres)).as_slice(),
        [0, 1, 2, 3]
    );
}

#[test]
fn each_of_ten_thousand_routes_is_found() {
    let normalizer = normalizer();
    let text = |n: u32| format!("select c{} from t where id = {n}", n % 2 * n);
    let route = |n| Matcher::new(sql(&text(n)), &normalizer, 0).unwrap();
    let routes: Vec<_> = (0..10_000).map(route).collect();
    let set = PatternSet::new(routes.clone());
    for (index, route) in (0..).zip(&routes) {
        assert_eq!(set.matching(route.statement().unwrap()).as_slice(), [index]);
    }
}

#[test]
fn the_nearest_route_shows_where_it_differs() {
    let patterns = [
        sql("delete from books where id = $1"),
        sql("select id, title from books where id = $1"),
        sql("select name from authors where id = 1"),
        table("reviews", Some(Kind::Insert)),
    ];
    let set = PatternSet::new(patterns.map(matcher).into());
    let nearest =
        |text| set.nearest(&parse(text, Postgres)).map(|(at, near)| (at, near.difference)).unwrap();
    let lines = [
        "route:     select id, title from books where id = $1",
        "statement: select id, title from books where isbn = $1",
        "                                             ^",
    ];
    assert_eq!(nearest("select id, title from books where isbn = 'x'"), (1, lines.join("\n")));
    let value = "argument $1 (id) is 2, and the route wants 1";
    assert_eq!(nearest("select name from authors where id = 2"), (2, value.to_owned()));
    let kind = "the route is for kind insert, and the statement is of kind update";
    assert_eq!(nearest("update reviews set stars = 1"), (3, kind.to_owned()));
}
