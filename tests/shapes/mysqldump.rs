//! A schema that a real MariaDB dumped.

use super::describe;
use crate::mysql::oracle::MariaDb;
use crate::support::{Scenario, Served, connect, output_of};
use std::process::Command;

#[tokio::test]
async fn the_output_of_mysqldump_is_a_schema() {
    let (oracle, library) = (MariaDb::shared(), include_str!("library.sql"));
    let url = oracle.database(library);
    let mut command = Command::new("mariadb-dump");
    command.args([
        "--no-defaults",
        "--user=root",
        "--routines",
        "--socket",
        &oracle.file("socket"),
    ]);
    let dump = output_of(command.args(["--databases", url.rsplit('/').next().unwrap()]));
    let scenario = Scenario::of(&[("schema.sql", &dump)]);
    let served = Served::start(scenario.path(), &["--quiet"]);
    let client = connect(&served.url("library")).await;
    for (sql, expected) in [
        (
            "select * from members where fullname = $1",
            "(text) id int8, key bpchar(12), FullName varchar(84), active bool, kind text, joined timestamp(3)",
        ),
        (
            "select * from loans",
            "() member int8, order int2, fine numeric(393222), doubled numeric(458758), rate float4, \
             note text, scan bytea, due date, seen timestamptz(0)",
        ),
        ("select * from owing", "() id int8, name varchar(84), loans int8, total numeric"),
        ("select other from members", "error 42703: column \"other\" does not exist"),
        ("call forgive($1, $2)", "(int4, numeric) "),
    ] {
        assert_eq!(describe(&client, sql).await, expected, "{sql}");
    }
}
