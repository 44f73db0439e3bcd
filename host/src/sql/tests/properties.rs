use super::{Mysql, Postgres, normalizer, parse};
use crate::sql::{Dialect, Schema, Statement};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |more| more.parse().unwrap());
    Config { cases, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() }
}

/// Tokens are between spaces. `_` is a value, and a name starts with `#`.
const STATEMENTS: [&str; 6] = [
    "select #id , #t . #title from #books #t where #id = _ and #price <> _ order by 1 limit _",
    "select count ( * ) from #books where #id in ( _ , _ ) or #title like _ group by 1",
    "insert into #books ( #id , #title ) values ( _ , _ ) , ( _ , lower ( _ ) ) returning *",
    "update #books set #price = #price - _ , #title = _ where #isbn is not null and #id >= _",
    "delete from #books where #id between _ and _ and not exists ( select _ from #reviews )",
    "select case when #id < _ then _ else _ end , cast ( #id as char ( 10 ) ) from #books",
];
const VALUES: [&str; 10] = [
    "?",
    "7",
    "-7",
    "1.50",
    "'it''s'",
    "''",
    "null",
    "TRUE",
    "cast(? as date)",
    "DATE '2024-01-01'",
];
const GAPS: [&str; 6] = [" ", "\n", " \t ", "/* ' ; */", " -- ? \n", "\r\n"];

fn respell(statement: &str, dialect: Dialect, choices: &[usize]) -> String {
    let mut choices = choices.iter().cycle();
    let mut choose = |count: usize| choices.next().unwrap() % count;
    let quote = if dialect == Mysql { '`' } else { '"' };
    let mut text = String::new();
    for token in statement.split(' ') {
        let tight = ["(", ")", ","].iter().any(|mark| token == *mark || text.ends_with(mark));
        text += if tight && choose(2) == 0 { "" } else { GAPS[choose(GAPS.len())] };
        text += &match (token.strip_prefix('#'), choose(3)) {
            _ if token == "_" => VALUES[choose(VALUES.len())].to_owned(),
            (Some(name), 0) => format!("{quote}{name}{quote}"),
            (name, 1) => name.unwrap_or(token).to_uppercase(),
            _ if token == "<>" => "!=".to_owned(),
            (name, _) => name.unwrap_or(token).to_owned(),
        };
    }
    text + [";", "", " ; -- end"][choose(3)]
}

const WORDS: &str = "select from where insert into values update set delete with as on join using \
    order group by limit offset in not is null true and case when end cast array interval date int \
    create table view alter add drop type enum primary key union over a b t t.a * , , . :: = < - + \
    ? $1 $2 1 2.5 'x' 'y''z' \"A\" \"b\" ; begin copy to stdin returning @ || : user between";
const ODD: [&str; 18] = [
    "'", "\"", "`", "\\", "$", "$$", "/*", "*/", "/*!", "--", "#", "\n", "é", "\0", "e'", "0x",
    "(", "]",
];

/// SQL's words in no order, with brackets that pair.
fn soup(odd: &'static [&'static str]) -> impl Strategy<Value = String> {
    let words: Vec<_> = WORDS.split_whitespace().chain(odd.iter().copied()).collect();
    let nested = select(words).prop_map(String::from).prop_recursive(3, 24, 4, |inner| {
        let list = prop::collection::vec(inner, 0..5);
        (list, 0..5).prop_map(|(list, kind)| match kind {
            0 => format!("[{}]", list.join(" ")),
            1 => list.concat(),
            _ => format!("({})", list.join(" ")),
        })
    });
    let starts = [
        "",
        "select",
        "select * from t where",
        "insert into t",
        "update t set",
        "create table t",
        "alter table t",
        "set",
    ];
    (select(starts.to_vec()), prop::collection::vec(nested, 0..10))
        .prop_map(|(start, rest)| format!("{start} {}", rest.join(" ")))
}

fn dialects() -> impl Strategy<Value = Dialect> {
    select(vec![Postgres, Mysql])
}

/// Spells out everything that a handler or a driver can see of a statement.
fn seen(statement: &Statement) -> String {
    let form = &statement.form;
    format!(
        "{:?}",
        (
            &statement.sql,
            &form.normalized,
            &statement.values,
            &form.slots,
            &form.labels,
            &form.command
        )
    )
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn respelling_changes_nothing(
        statement in select(STATEMENTS.to_vec()),
        dialect in dialects(),
        choices in prop::collection::vec(0..360usize, 97),
    ) {
        let plain = parse(&statement.replace('#', "").replace('_', "$1"), Postgres);
        let respelled = parse(&respell(statement, dialect, &choices), dialect);
        prop_assert_eq!(respelled.normalized(), plain.normalized());
        // MySQL keeps the case of a table's name.
        let tables = respelled.tables().join(" ");
        prop_assert_eq!(if dialect == Mysql { tables.to_lowercase() } else { tables }, plain.tables().join(" "));
        let uses = |one: &Statement| -> Vec<_> { one.form.slots.iter().map(|slot| (slot.column.clone(), slot.usage)).collect() };
        prop_assert_eq!(uses(&respelled), uses(&plain));
    }

    #[test]
    fn normalizing_twice_changes_nothing(text in soup(&[])) {
        for once in normalizer().parse(&text, Postgres).unwrap_or_default() {
            let twice = parse(once.normalized(), Postgres);
            prop_assert_eq!(twice.normalized(), once.normalized());
        }
    }

    #[test]
    fn no_text_panics(text in prop_oneof![4 => soup(&ODD), 4 => soup(&[]), 1 => ".*"], dialect in dialects()) {
        let ddl = "create table t (a int primary key, b text[]);";
        let schema = Schema::parse(&format!("{ddl}{text}")).or_else(|_| Schema::parse(ddl)).unwrap();
        for statement in normalizer().parse(&text, dialect).unwrap_or_default() {
            prop_assert_eq!(statement.values.len(), statement.form.slots.len());
            if let Ok(inference) = schema.infer(&statement) {
                prop_assert_eq!(inference.shape.arguments.len(), statement.values.len());
            }
        }
    }

    #[test]
    fn an_earlier_text_with_other_literals_changes_nothing(
        text in prop_oneof![soup(&ODD), soup(&[])],
        dialect in dialects(),
        number in select(vec!["0", "7", "2147483648", "99999999999999999999"]),
        string in select(vec!["''", "'a''b'", r"'\\'", r"'\'", "'*/'", "'\n'", "'$$'"]),
    ) {
        let (warm, other) = (normalizer(), text.replace('1', number).replace("'x'", string));
        _ = warm.parse(&text, dialect);
        let read = |by: &crate::sql::Normalizer| by.parse(&other, dialect).map(|all| all.iter().map(seen).collect::<Vec<_>>());
        prop_assert_eq!(read(&warm), read(&normalizer()));
    }
}
