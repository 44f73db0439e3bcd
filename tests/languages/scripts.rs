//! Scripts in JavaScript and Python: their values, errors, reloads and limits.

use super::{ask, expect};
use crate::support::{Scenario, Served, assert_contains, connect, docs, stuntdb};
use tokio_postgres::Client;

const FROM_JS: &str = r#"import { any, response, sql, store, table } from "stuntdb";"#;
const FROM_PY: &str = "from stuntdb import *";

/// A scenario of `a.js` and `a.py`, each with the SDK imported on its first line.
fn scripts(javascript: &str, python: &str) -> Scenario {
    let (javascript, python) = (format!("{FROM_JS}{javascript}"), format!("{FROM_PY}{python}"));
    Scenario::of(&[("a.js", &javascript), ("a.py", &python)])
}

async fn serve(scenario: &Scenario, flags: &[&str]) -> (Served, Client) {
    let served = Served::start(scenario.path(), flags);
    let client = connect(&served.url("scripts")).await;
    (served, client)
}

#[test]
fn a_script_that_does_not_load_is_reported_with_its_file_and_line() {
    #[rustfmt::skip]
    let cases = [
        ("syntax.js", "import { sql } from 'stuntdb';\n// é\nlet a = ;\n", "syntax.js:3: SyntaxError"),
        ("open.js", "\nfunction f() {\n", "open.js:2: SyntaxError: the script ends too soon"),
        ("throws.js", "\n\nnull.a;\n", "throws.js:3: TypeError"),
        ("node.js", "\nimport fs from 'node:fs';\n", "node.js:2: SyntaxError: cannot import \"node:fs\""),
        ("name.js", "import { squl } from 'stuntdb';", "name.js:1: SyntaxError: \"stuntdb\" has no export \"squl\""),
        ("option.js", "import { sql } from 'stuntdb';\nsql('select 1', { colums: [] }, () => 1);", "option.js:2: TypeError: there is no option \"colums\""),
        ("await.js", "\nawait 1;", "await.js:2: SyntaxError: a script cannot use await"),
        ("empty.js", "", "empty.js: Error: the script declares no route"),
        ("syntax.py", "import stuntdb\n# é\ndef f(:\n", "syntax.py:3: SyntaxError"),
        ("indent.py", "a = 1\n  b = 2\n", "indent.py:2: IndentationError"),
        ("throws.py", "\n\n1 / 0\n", "throws.py:3: ZeroDivisionError"),
        ("module.py", "\nimport requests\n", "module.py:2: ModuleNotFoundError: No module named 'requests'; a script can"),
        ("option.py", "import stuntdb\n@stuntdb.sql('select 1', colums=[])\ndef f(): ...", "option.py:2: TypeError: there is no option `colums`"),
        ("exits.py", "import sys\nsys.exit(3)", "exits.py:2: SystemExit"),
        ("empty.py", "", "empty.py: RuntimeError: the script declares no route"),
    ];
    let scenario = Scenario::of(&cases.map(|(name, source, _)| (name, source)));
    let output = stuntdb().arg("check").arg(scenario.path()).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_contains(&said, &cases.map(|(_, _, expected)| expected));
}

#[tokio::test]
async fn an_exception_or_a_bad_answer_names_its_file_and_line() {
    let scenario = scripts(
        r#"
function inner() { throw new RangeError("deep"); }
sql("call js_throws()", () => { inner(); });
sql("select a, b from js_short", () => [[1, 2], [3]]);
sql("select a, b from js_missing", { columns: ["a int8", "b int8"] }, () => [{ a: 1 }]);
sql("call js_async()", async () => 0);
sql("call js_string()", () => { throw "words"; });
function endless(n) { return endless(n + 1) + 1; }
sql("call js_endless()", () => endless(0));
sql("select a from js_rounded", { columns: ["a int8"] }, () => 9007199254740993);
"#,
        r#"
def inner(): raise KeyError("deep")
sql("call py_throws()")(lambda: inner())
sql("select a, b from py_short")(lambda: [(1, 2), (3,)])
sql("select a, b from py_missing", columns=["a int8", "b int8"])(lambda: [{"a": 1}])
@sql("call py_async()")
async def late(): return 0
table("py_named")(lambda nmae: 0)
def endless(n): return endless(n + 1) + 1
sql("call py_endless()")(lambda: endless(0))
"#,
    );
    let (_served, client) = serve(&scenario, &[]).await;
    for (sql, expected) in [
        ("call js_throws()", "a.js:2: RangeError: deep"),
        ("select a, b from js_short", "a.js:4: TypeError: row 2 has 1 cells"),
        ("select a, b from js_missing", "a.js:5: TypeError: row 1, column \"b\""),
        ("call js_async()", "a.js:6: TypeError: a handler cannot be async"),
        ("call js_string()", "a.js:7: uncaught words"),
        ("select a from js_rounded", "a.js:10: RangeError: row 1, column \"a\": the number"),
        ("call py_throws()", "a.py:2: KeyError: 'deep'"),
        ("select a, b from py_short", "a.py:4: ValueError: row 2 has 1 cells"),
        ("select a, b from py_missing", "a.py:5: ValueError: row 1 has no \"b\""),
        ("call py_async()", "a.py:6: TypeError: a handler cannot be async"),
        (
            "delete from py_named where name = 'a'",
            "a.py:8: TypeError: the statement has no argument for the parameter `nmae`",
        ),
        ("call py_endless()", "a.py:9: RecursionError"),
    ] {
        assert_contains(&ask(&client, sql).await, &["ERROR 38000", expected]);
    }
    assert_contains(&ask(&client, "call js_endless()").await, &["ERROR", "stack"]);
    for (sql, caller) in [("call js_throws()", "(a.js:3)"), ("call py_throws()", "(a.py:3)")] {
        let error = client.simple_query(sql).await.unwrap_err();
        assert_contains(error.as_db_error().unwrap().detail().unwrap(), &[caller]);
    }
}

#[tokio::test]
async fn a_saved_script_answers_on_an_open_connection_and_a_broken_one_changes_nothing() {
    let javascript = r#";sql("select n from t", () => `WORD ${store.nextId("n")}`)"#;
    let python = r#";sql("select n from t")(lambda: f"WORD {store.next_id('n')}")"#;
    for (file, source) in [("a.js", [FROM_JS, javascript]), ("a.py", [FROM_PY, python])] {
        let scenario = Scenario::of(&[(file, &source.concat().replace("WORD", "old"))]);
        let (served, client) = serve(&scenario, &[]).await;
        assert_eq!(ask(&client, "select n from t").await, "old 1");
        scenario.write(file, source.concat().replace("WORD", "new"));
        served.wait_for_log(&format!("loaded {file}"), 2);
        assert_eq!(ask(&client, "select n from t").await, "new 2");
        scenario.write(file, "\n)");
        served.wait_for_log(&format!("{file}:2: SyntaxError"), 1);
        assert_eq!(ask(&client, "select n from t").await, "new 3");
    }
}

#[tokio::test]
async fn scripts_are_held_to_the_limits_of_any_plugin() {
    let scenario = scripts(
        r#"
sql("call js_spin()", () => { for (;;) try { for (;;); } catch {} });
sql("select js_fill($1)", ([mib]) => new Uint8Array(mib << 20).length >> 20);
sql("call js_flood()", () => { for (;;) console.log("x".repeat(1000)); });
"#,
        r#"
@sql("call py_spin()")
def spin():
    while True: pass
sql("select py_fill($1)")(lambda mib: len(bytearray(mib << 20)) >> 20)
@sql("call py_flood()")
def flood():
    while True: print("x" * 1000)
"#,
    );
    let limits = ["--max-instance-memory", "64MiB", "--max-log-rate", "16KiB", "--quiet"];
    let (_served, client) = serve(&scenario, &limits).await;
    for language in ["js", "py"] {
        assert_contains(&ask(&client, &format!("call {language}_spin()")).await, &["ERROR 57014"]);
        let over = ask(&client, &format!("select {language}_fill(65)")).await;
        assert_contains(&over, &["ERROR 53200"]);
        assert_contains(&ask(&client, &format!("call {language}_flood()")).await, &["ERROR 53400"]);
        assert_eq!(ask(&client, &format!("select {language}_fill(16)")).await, "16");
    }
}

#[tokio::test]
async fn a_python_script_reaches_no_file_or_variable_of_the_host() {
    let scenario = Scenario::of(&[("secret.txt", "secret")]);
    let folder = scenario.path().display();
    let script = format!(
        r#"{FROM_PY}
import os
def attempt(*how):
    try: return open(*how).name
    except OSError: return "refused"
seen = [attempt("{folder}/secret.txt"), attempt("{folder}/made.txt", "w"), len(os.environ)]
sql("select a, b, c from seen")(lambda: [seen])
"#
    );
    scenario.write("a.py", script);
    let (_served, client) = serve(&scenario, &[]).await;
    assert_eq!(ask(&client, "select a, b, c from seen").await, "refused|refused|0");
    assert!(!scenario.path().join("made.txt").exists());
}

#[tokio::test]
async fn the_listed_python_modules_import_and_work() {
    let listed = docs::blocks("docs/python.md", "text").concat();
    let imports = listed.split_whitespace().collect::<Vec<_>>().join(", ");
    // These import more of the library only when they are called.
    #[rustfmt::skip]
    let uses = [
        ("datetime.datetime.strptime('29 Feb 2024', '%d %b %Y').strftime('%A')", "Thursday"),
        ("decimal.Decimal('0.1') + decimal.Decimal('0.2')", "0.3"),
        ("uuid.uuid5(uuid.NAMESPACE_DNS, 'python.org')", "886313e1-3b8a-5372-9b90-0c9aee199e5d"),
        ("uuid.uuid4().version, uuid.uuid7().version", "(4, 7)"),
        ("json.dumps(json.loads('[1, \"é\"]'))", "[1, \"\\u00e9\"]"),
        ("re.sub(r'(?P<a>\\w)\\N{DIGIT ONE}', r'\\g<a>', 'é1')", "é"),
        ("collections.Counter('aab').most_common(1)", "[('a', 2)]"),
        ("dataclasses.asdict(dataclasses.make_dataclass('A', ['a'])(1))", "{'a': 1}"),
        ("hashlib.sha256(b'').hexdigest()[:8], hashlib.md5(b'').hexdigest()[:8]", "('e3b0c442', 'd41d8cd9')"),
        ("hmac.new(b'', b'', 'sha1').hexdigest()[:8]", "fbdb1d1b"),
        ("statistics.median([1, 2, 4]), fractions.Fraction(2, 4)", "(2, Fraction(1, 2))"),
        ("xml.etree.ElementTree.fromstring('<a>b</a>').text", "b"),
        ("zlib.decompress(zlib.compress(b'a')), 'é'.encode('latin-1')", "(b'a', b'\\xe9')"),
        ("pickle.loads(pickle.dumps({1})), copy.deepcopy([[1]])", "({1}, [[1]])"),
        ("list(csv.reader(['a,b'])), tomllib.loads('a = 1')", "([['a', 'b']], {'a': 1})"),
        ("len(str(10 ** 4000)), pprint.pformat([1])", "(4001, '[1]')"),
        ("any([0, 1]), print('printed')", "(True, None)"),
        ("logging.warning('careful'), warnings.warn('careful')", "(None, None)"),
    ];
    let script = format!(
        "{FROM_PY}\nimport {imports}\nsql('select run($1)')(lambda code: str(eval(code)))\n"
    );
    let scenario = Scenario::of(&[("a.py", &script)]);
    let (served, client) = serve(&scenario, &[]).await;
    for (code, expected) in uses {
        let sql = format!("select run('{}')", code.replace('\'', "''"));
        assert_eq!(ask(&client, &sql).await, expected, "{code}");
    }
    served.wait_for_log("a.py: printed", 1);
}

#[tokio::test]
async fn arguments_are_native_values_and_nothing_is_rounded() {
    let scenario = scripts(
        r#"
sql("select said from js where id = $1 and price = $2 and day = $3 and at = $4 and doc = $5",
  ({ id, price, day, at, doc }) =>
    [id + 1n, typeof price, price, day.getUTCDate(), at.toISOString(), doc.n + 1n].join(" "));
sql("select id, at from js where at = $1", ({ at }) => {
  store.put("moments", 1, { id: 2n ** 63n - 1n, at });
  return [store.get("moments", 1), { id: 2 ** 53 - 1, at: new Date(+at + 1000) }];
});
"#,
        r#"
from datetime import timedelta
@sql("select said from py where id = $1 and price = $2 and day = $3 and at = $4 and doc = $5")
def said(id, price, day, at, doc):
    return f"{id + 1} {price * 3!r} {day + timedelta(1)} {at.isoformat()} {doc['n'] + 1}"
@sql("select id, at from py")
def moments(): return store.scan("moments").values()
"#,
    );
    let columns = "(id int8, price numeric, day date, at timestamptz, doc jsonb, said text);";
    scenario.write("schema.sql", format!("create table js {columns} create table py {columns}"));
    let (_served, client) = serve(&scenario, &[]).await;
    let filter = r#"where id = 9007199254740993 and price = 0.10 and day = '2024-02-29'
        and at = '2024-03-01 01:02:03.123456+02' and doc = '{"n": 9007199254740993}'"#;
    let stored = "9223372036854775807|2024-02-29 12:00:00.000001+00";
    #[rustfmt::skip]
    let cases: [(&str, &str); 4] = [
        (&format!("select said from js {filter}"),
         "9007199254740994 string 0.10 29 2024-02-29T23:02:03.123Z 9007199254740994"),
        (&format!("select said from py {filter}"),
         "9007199254740994 Decimal('0.30') 2024-03-01 2024-02-29T23:02:03.123456+00:00 9007199254740994"),
        ("select id, at from js where at = '2024-02-29 12:00:00.000001+00'",
         &format!("{stored}, 9007199254740991|2024-02-29 12:00:01+00")),
        ("select id, at from py", stored),
    ];
    expect(&client, &cases).await;
}

#[tokio::test]
async fn a_data_set_is_read_by_its_key_with_its_types() {
    let scenario = scripts(
        r#"
sql("select js($1, $2)", (key) => JSON.stringify(store.get("prices", [...key])));
"#,
        r#"
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
@dataclass
class Price:
    amount: Decimal
    since: date | None
sql("select py($1, $2)")(lambda *key: repr(store.get("prices", key, Price)))
"#,
    );
    let table = "(book int, shop text, amount numeric(6, 2), since date, primary key (book, shop))";
    scenario.write("schema.sql", format!("create table prices {table};"));
    scenario.write("data/prices.csv", "book,shop,amount,since\n1,007,9.90,2024-02-29\n");
    let (_served, client) = serve(&scenario, &[]).await;
    let cases = [
        ("select js(1, '007')", r#"{"book":1,"shop":"007","amount":"9.90","since":"2024-02-29"}"#),
        ("select py(1, '007')", "Price(amount=Decimal('9.90'), since=datetime.date(2024, 2, 29))"),
    ];
    expect(&client, &cases).await;
}

/// An interpreter is a snapshot, which could have frozen the state of both.
#[tokio::test]
async fn random_numbers_follow_the_seed_and_the_date_follows_now() {
    let scenario = scripts(
        r#"
sql("select a, b, c from js", () => [[new Date().toISOString(), Math.random(), crypto.randomUUID()]]);
"#,
        r#"
import datetime, random, uuid
sql("select a, b, c from py")(lambda: (datetime.datetime.now().isoformat(), random.random(), uuid.uuid4()))
"#,
    );
    let mut runs = Vec::new();
    for seed in ["1", "1", "2"] {
        let (_served, client) =
            serve(&scenario, &["--seed", seed, "--now", "2001-02-03T04:05:06Z"]).await;
        runs.push([
            ask(&client, "select a, b, c from js").await,
            ask(&client, "select a, b, c from py").await,
        ]);
    }
    assert_eq!(runs[0], runs[1]);
    for (one, other) in runs[0].iter().zip(&runs[2]) {
        assert!(one.starts_with("2001-02-03T04:05:06"), "{one}");
        assert!(one.split('|').zip(other.split('|')).skip(1).all(|(a, b)| a != b), "{one} {other}");
    }
}

#[tokio::test]
async fn the_words_import_and_export_are_syntax_only_where_javascript_says_so() {
    let source = "#!/usr/bin/env stuntdb\r\nconst text = `é\nimport a from 'b';\nexport `; /* é */ import {\r\n  sql as route, // export\r\n} from 'stuntdb'\r\nimport * as all from \"stuntdb\";\nexport const one = { import: 1, export: 2 };\nexport default function answer() { return text.length + one.export + typeof all.log; }\nexport { text };\nroute('select a from t', answer)\n// import";
    let scenario = Scenario::of(&[("a.js", source)]);
    let (_served, client) = serve(&scenario, &[]).await;
    assert_eq!(ask(&client, "select a from t").await, "30function");
}

#[tokio::test]
async fn rows_by_name_follow_swapped_labels_and_the_labels_of_a_join() {
    let scenario = scripts(
        r#"table("js", { columns: ["a text", "b text"] }, () => [{ a: "A", b: "B" }]);
table("js_join", () => [{ id: 1, other_id: 2 }]);"#,
        r#"
table("py", columns=["a text", "b text"])(lambda: [{"a": "A", "b": "B"}])
table("py_join")(lambda: [{"id": 1, "other_id": 2}])"#,
    );
    let tables =
        ["js_join", "py_join", "other"].map(|it| format!("create table {it} (id int8, n int8);"));
    scenario.write("schema.sql", tables.concat());
    let (_served, client) = serve(&scenario, &[]).await;
    for table in ["js", "py"] {
        let swapped = format!("select b as a, a as b from {table}");
        assert_eq!(crate::support::sql::rows(&client, &swapped).await, ["B|A"], "{table}");
        let joined = format!("select t.id, o.id as other_id from {table}_join t, other o");
        assert_eq!(crate::support::sql::rows(&client, &joined).await, ["1|2"], "{table}");
        let lacking = format!("select n as id from {table}_join");
        assert_contains(&crate::support::sql::refusal(&client, &lacking).await, &["selects (n)"]);
    }
}
