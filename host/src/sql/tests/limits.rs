use super::{Mysql, Postgres, matcher, normalizer, parse};
use crate::sql::{Normalizer, Pattern, Schema};

const SCHEMA: &str = "create table t (a int, b text)";

#[test]
fn size_and_depth_are_refused_just_over_their_limits() {
    let normalizer = Normalizer::new(20, 3);
    let code = |sql: &str| normalizer.parse(sql, Postgres).err().map(|error| error.sqlstate);
    assert_eq!(code(&format!("{:20}", "select 1")), None);
    assert_eq!(code(&format!("{:21}", "select 1")).unwrap(), "54000");
    assert_eq!(code("select (((1)))"), None);
    assert_eq!(code("select ((((1))))").unwrap(), "54001");
}

#[test]
fn the_deepest_statements_allowed_fit_a_small_stack() {
    let run = || {
        let (schema, normalizer) =
            (Schema::parse(SCHEMA).unwrap(), Normalizer::new(1 << 20, usize::MAX));
        for (open, close) in [
            ("(", ")"),
            ("(select ", ")"),
            ("(select * from t where a in ", ")"),
            ("(with w as ", " table w)"),
            ("(select * from ", " x)"),
            ("coalesce(", ")"),
            ("cast(", " as int)"),
            ("array[", "]"),
            ("sum(a) over (order by ", ")"),
        ] {
            let nest =
                |depth| format!("select {}(a){} from t", open.repeat(depth), close.repeat(depth));
            schema.infer(&normalizer.parse(&nest(499), Postgres).unwrap()[0]).unwrap();
            assert_eq!(normalizer.parse(&nest(500), Postgres).unwrap_err().sqlstate, "54001");
        }
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(run).unwrap().join().unwrap();
}

/// These would not end if their time grew with the square of their length.
#[test]
fn long_chains_neither_overflow_nor_hang() {
    let schema = Schema::parse(SCHEMA).unwrap();
    for (start, link, end) in [
        ("select a from t where ", "a = 1 or ", "true"),
        ("select ", "a + ", "1 from t"),
        ("select ", "not ", "true"),
        ("select ", "- ", "1"),
        ("select ", "a <=> ", "1 from t"),
        ("select a", "::int", " from t"),
        ("select ", "case when true then ", "1"),
        ("select ", "a, ", "a from t"),
        ("select ", "t.", "a from t"),
        ("select 1", " union select 1", ""),
        ("select * from t", " join t using (a)", ""),
        ("with ", "w as (table t), ", "v as (table t) table v"),
        ("select ", "fetch first ", "1"),
        ("select 1 ", "<", " 1"),
        ("", "select 1;", ""),
    ] {
        for dialect in [Postgres, Mysql] {
            let text = format!("{start}{}{end}", link.repeat(LINKS));
            let statements = normalizer().parse(&text, dialect).unwrap();
            assert!(statements.iter().map(|one| one.normalized().len()).sum::<usize>() > LINKS);
            _ = schema.infer(&statements[0]);
        }
    }
    let text =
        format!("select a from t where {}a in ({}1)", "a + ".repeat(LINKS), "1, ".repeat(LINKS));
    assert_eq!(schema.infer(&parse(&text, Postgres)).unwrap().shape.arguments.len(), LINKS + 1);
}

const LINKS: usize = 10_000;

#[test]
fn an_insert_of_many_rows_is_routed_and_typed_to_its_last_value() {
    let text =
        format!("insert into t (a, b) values {}(7, 'é, end')", "(1, 'é, x'), ".repeat(10_000));
    let statement = parse(&text, Postgres);
    assert!(
        matcher(Pattern::Sql("insert into t (a, b) values (?, ?)".to_owned())).matches(&statement)
    );
    let last = statement.arguments().nth(20_001).unwrap();
    assert_eq!((last.value.as_str(), last.column), (Some("é, end"), Some("b")));
    let types = Schema::parse(SCHEMA).unwrap().infer(&statement).unwrap().shape.arguments;
    assert_eq!(types[20_001].to_string(), "text");
}

#[test]
fn caches_stay_within_their_bounds_over_distinct_statements() {
    let (normalizer, padding) = (normalizer(), "x".repeat(4000));
    for n in 0..1000 {
        normalizer.parse(&format!("select c{n}{padding} from t where a = 1"), Postgres).unwrap();
    }
    for (entries, bytes) in normalizer.usage() {
        assert!((1..900).contains(&entries) && bytes <= 8 << 20, "{entries} of {bytes} bytes");
    }
}
