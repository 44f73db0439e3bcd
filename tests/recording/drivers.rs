//! What one driver recorded, another replays.

use super::recorder;
use crate::support::oracle::{self, Postgres};
use crate::support::{Scenario, Served, assert_contains, output_of, root, stuntdb, tools};
use rustix::process::Signal;

const DDL: &str = r"
create type mood as enum ('sad', 'glad');
create table books (
  id bigint generated always as identity primary key, title varchar(40) unique, price numeric(8,2),
  published date, added timestamptz, token uuid, cover bytea, tags text[], mood mood, sold bool
);
insert into books (title, price, published, added, token, cover, tags, mood, sold) values
  ('Dune', 9.5, '1965-08-01', '2024-01-02 03:04:05+00', '00000000-0000-4000-8000-000000000001',
   '\x00ff', '{a,b}', 'glad', true);";

const OUTPUT: &str = "count 1
book Dune 9.50 1965-08-01 1704164645 00000000-0000-4000-8000-000000000001 00ff a,b glad true
inserted 2
duplicate 23505
count 2
cheap Emma
among Dune,Emma
updated 1
";

#[test]
fn a_recording_made_with_psycopg2_replays_for_asyncpg_and_pgjdbc() {
    let sources = root().join("tests/recording/drivers");
    let python = |driver: &str, url: &str| {
        output_of(tools::python().arg(sources.join("books.py")).args([driver, url]))
    };
    let (postgres, scenario) = (Postgres::start(), Scenario::of(&[]));
    let mut server = recorder(&scenario, &postgres.database(DDL), &[]);
    assert_eq!(python("psycopg2", &server.url("test")), OUTPUT);
    server.stop(Signal::TERM);
    postgres.stop();
    let server = Served::start(scenario.path(), &["--strict"]);
    for driver in ["psycopg2", "asyncpg"] {
        assert_eq!(python(driver, &server.url(driver)), OUTPUT, "{driver}");
    }
    // The second prepares on the server at once, and so reads results in binary.
    for database in ["text?user=a", "binary?user=a&prepareThreshold=-1"] {
        let url = format!("jdbc:postgresql://127.0.0.1:{}/{database}", server.port);
        assert_eq!(output_of(tools::java(&sources).args(["Books", &url])), OUTPUT, "{url}");
    }
}

#[test]
fn notices_tags_and_copy_replay_for_psql() {
    let script = "create table t (id int, name text);
copy t from stdin;
1\ta
2\t\\N
\\.
copy t to stdout;
do $$ begin raise notice 'hello: %', 1; end $$;
prepare p(int) as select name from t where id = $1;
execute p(1);
deallocate p;
explain (costs off) select * from t where id = 1;
";
    let scenario = Scenario::of(&[("script.txt", script)]);
    let run = |arguments: &[&str]| {
        let mut command = stuntdb();
        command.args(arguments).arg(scenario.path()).arg("--").arg(oracle::tool("psql"));
        let output = command.arg("-Xf").arg(scenario.path().join("script.txt")).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{said}");
        assert_contains(&said, &["NOTICE:  hello: 1"]);
        String::from_utf8(output.stdout).unwrap()
    };
    let recorded = run(&["record", "--upstream", &super::database("")]);
    assert_contains(&recorded, &["COPY 2\n1\ta\n2\t\\N\nDO\n", "Seq Scan on t"]);
    assert_eq!(run(&["run"]), recorded);
}
