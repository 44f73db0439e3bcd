//! What handlers can stage beyond a plain answer, as real drivers see it on both protocols.

mod forward;
mod schedule;

use crate::support::{Scenario, Served, assert_contains, output_of, root, stuntdb, tools};
use std::process::Command;

/// What answers after the handlers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Behind {
    Tables,
    Upstream,
    Recording,
}

impl Behind {
    /// Has `work` use a server for the scenario. For a recording, it is recorded first.
    pub fn serve(self, scenario: &Scenario, mysql: bool, mut work: impl FnMut(&Served)) {
        let command = |verb: &str| {
            let mut command = stuntdb();
            command.arg(verb).arg(scenario.path()).args(["--port", "0"]);
            command.args(["--mysql", "--mysql-port", "0"].iter().filter(|_| mysql));
            command
        };
        match self {
            Self::Tables => scenario.write("tables.yaml", "tables: all"),
            Self::Upstream => {
                return work(&Served::spawn(command("serve").args(["--upstream", "local"])));
            }
            Self::Recording => {
                let mut recorder = Served::spawn(&mut command("record"));
                work(&recorder);
                assert!(
                    recorder.stop(rustix::process::Signal::TERM).success(),
                    "{}",
                    recorder.log()
                );
            }
        }
        work(&Served::spawn(&mut command("serve")));
    }
}

const SCHEMA: &str = "create table charges (id int primary key, amount int not null, note json);";

fn pytest(url: &str, selection: &str) -> Command {
    let mut pytest = tools::python();
    pytest
        .args(["-m", "pytest", "-p", "no:cacheprovider", "-k", selection])
        .env("DATABASE_URL", url);
    pytest.arg(root().join("tests/stunts/test_drivers.py"));
    pytest
}

fn drivers_see_each_stunt(behind: Behind, mysql: bool) {
    behind.serve(&Scenario::of(&[("schema.sql", SCHEMA)]), mysql, |served| {
        let url = if mysql { served.mysql_url("stunts") } else { served.url("stunts") };
        let selection = if mysql { "not on_postgres" } else { "not on_mysql" };
        assert_contains(&output_of(&mut pytest(&url, selection)), &[" passed"]);
    });
}

macro_rules! on_both_protocols {
    ($($name:ident: $behind:ident, $mysql:literal;)*) => {$(
        #[test]
        fn $name() {
            drivers_see_each_stunt(Behind::$behind, $mysql);
        }
    )*};
}

on_both_protocols! {
    psycopg_sees_each_stunt_over_tables: Tables, false;
    psycopg_sees_each_stunt_over_a_real_database: Upstream, false;
    psycopg_sees_each_stunt_over_a_recording: Recording, false;
    pymysql_sees_each_stunt_over_tables: Tables, true;
    pymysql_sees_each_stunt_over_a_real_database: Upstream, true;
    pymysql_sees_each_stunt_over_a_recording: Recording, true;
}

/// Connector/J reads OUT parameters from variables, or from a result if it prepares on the server.
#[test]
fn jdbc_gets_out_parameters_and_several_results() {
    let scenario = Scenario::of(&[
        (
            "schema.sql",
            "create procedure quote_for(in quantity int, out total int, inout label varchar(20)) begin end;",
        ),
        (
            "a.yaml",
            "- regex: ^call quote_for\n  results: [{columns: [a int4], rows: [[1]]}, {columns: [b text], rows: [[x]]}]\n  out: {total: 42, label: \"it's\"}",
        ),
    ]);
    let served = Served::start(scenario.path(), &["--mysql-port", "0"]);
    for prepares in [false, true] {
        let url = format!(
            "jdbc:mysql://127.0.0.1:{}/shop?user=stuntdb&useServerPrepStmts={prepares}",
            served.mysql_port
        );
        let printed =
            output_of(tools::java(&root().join("tests/stunts/java")).arg("Procedure").arg(url));
        assert_eq!(printed, "1 x 42 it's\n", "prepared on the server: {prepares}");
    }
}
