//! Prepared statements whose columns a reload changes.

use super::wire::Wire;
use crate::support::oracle::Postgres;
use crate::support::{Scenario, Served, assert_contains};

fn stub(columns: &str, row: &str) -> String {
    format!("{{sql: select * from films, columns: [{columns}], rows: [[{row}]]}}")
}

/// With its routine, which is what drivers go by.
fn errors(answers: &str) -> Vec<&str> {
    answers.lines().filter(|line| line.starts_with("ErrorResponse")).collect()
}

#[test]
fn changed_columns_give_postgresqls_error_until_the_statement_is_prepared_again() {
    let prepared_by_describing = "parse old : select * from films\ndescribe S old\nsync";
    let prepared_by_running =
        "parse old : select * from films\nbind - old\ndescribe P -\nexecute -\nsync";
    for (prepare, change, columns, row) in [
        (
            prepared_by_describing,
            "add title text default 'Alien'",
            "id int4, title text",
            "1, Alien",
        ),
        (prepared_by_describing, "alter id type int8", "id int8", "1"),
        (prepared_by_describing, "rename id to number", "number int4", "1"),
        (prepared_by_running, "alter id type int8", "id int8", "1"),
    ] {
        let scenario = Scenario::of(&[("films.yaml", &stub("id int4", "1"))]);
        let served = Served::start(scenario.path(), &[]);
        let real = Postgres::shared().database("create table films as select 1 as id");
        let [mut theirs, mut ours] = [real, served.url("shop")].map(|url| Wire::connect(&url));
        assert_eq!(ours.play(prepare), theirs.play(prepare));
        theirs.rows(&format!("alter table films {change}"));
        scenario.write("films.yaml", stub(columns, row));
        served.wait_for_log("loaded films.yaml", 2);
        let stale = "bind - old\nexecute -\nsync";
        let refusal = theirs.play(stale);
        assert_contains(&refusal, &["cached plan must not change result type"]);
        assert_eq!(errors(&ours.play(stale)), errors(&refusal));
        let again = format!("close S old\n{prepared_by_running}");
        assert_eq!(ours.play(&again), theirs.play(&again));
    }
}

#[test]
fn changed_rows_reach_a_statement_that_stays_prepared() {
    let scenario = Scenario::of(&[("films.yaml", &stub("id int4", "1"))]);
    let served = Served::start(scenario.path(), &[]);
    let mut wire = Wire::connect(&served.url("shop"));
    wire.play("parse old : select * from films\ndescribe S old\nsync");
    scenario.write("films.yaml", stub("id int4", "2"));
    served.wait_for_log("loaded films.yaml", 2);
    assert_contains(&wire.play("bind - old\nexecute -\nsync"), &["DataRow 2"]);
}

#[test]
fn a_driver_with_a_cache_of_statements_recovers() {
    let program = r#"
import asyncio, sys, asyncpg
async def main():
    connection = await asyncpg.connect(sys.argv[1])
    print(*await connection.fetchrow("select * from films"))
    await connection.execute("call stuntdb.stub($1)", sys.argv[2])
    print(*await connection.fetchrow("select * from films"))
asyncio.run(main())
"#;
    let scenario = Scenario::of(&[("films.yaml", &stub("id int4", "1"))]);
    let served = Served::start(scenario.path(), &[]);
    let mut python = crate::support::tools::python();
    python.args(["-c", program, &served.url("shop"), &stub("id int4, title text", "1, Alien")]);
    assert_eq!(crate::support::output_of(&mut python), "1\n1 Alien\n");
}
