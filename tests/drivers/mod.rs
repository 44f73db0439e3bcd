//! Real drivers against the bookstore: one scenario, written once a language.
//!
//! Each program makes the control calls of `control.tsv`, then reuses a pooled connection, repeats
//! a bound query past the driver's prepare threshold, inserts with a generated key, sends a batch,
//! commits, rolls back, breaks a constraint and, on PostgreSQL, reads an enum and arrays.

mod command_lines;
mod housekeeping;

use crate::support::tools::{self, drivers};
use crate::support::{Scenario, Served, guests, oracle, output_of};
use std::process::Command;

/// The bookstore, with a table of types that drivers have to look up, on both protocols.
struct Bookstore {
    served: Served,
    _scenario: Scenario,
}

impl Bookstore {
    fn start() -> Self {
        let scenario = guests::example("bookstore");
        scenario.write("schema.sql", scenario.read("schema.sql") + include_str!("reviews.sql"));
        scenario.write("reviews.yaml", include_str!("reviews.yaml"));
        Self { served: Served::start(scenario.path(), &["--mysql-port", "0"]), _scenario: scenario }
    }

    fn postgres_url(&self) -> String {
        self.served.url("shop")
    }

    fn mysql_url(&self) -> String {
        self.served.mysql_url("shop")
    }

    /// Fails on any unmatched statement, even one whose error the driver swallowed.
    fn verify(&self, books: usize) {
        let script = "call stuntdb.verify(); select count(*) from books";
        let count = output_of(psql(&self.postgres_url()).args(["-c", script]));
        assert_eq!(count.trim(), books.to_string());
    }
}

/// Prints bare rows.
fn psql(url: &str) -> Command {
    let mut command = Command::new(oracle::tool("psql"));
    command.args(["--no-psqlrc", "--quiet", "--tuples-only", "--no-align", "--field-separator=\t"]);
    command.arg(url);
    command
}

fn python() -> Command {
    let mut command = tools::python();
    command.arg(drivers("python/main.py"));
    command
}

fn node() -> Command {
    let mut command = tools::node();
    command.arg(drivers("node/main.js"));
    command
}

fn java() -> Command {
    let mut command = tools::java(&drivers("java"));
    command.arg("bookstore.Main");
    command
}

fn go() -> Command {
    tools::go(&drivers("go"))
}

/// A test for each line: its name, the program, the driver and any options for the URL.
macro_rules! scenarios {
    ($url:ident: $($test:ident: $program:path, $driver:literal $(, $options:literal)?;)*) => {$(
        #[test]
        fn $test() {
            let mut program = $program();
            let bookstore = Bookstore::start();
            let url = bookstore.$url() $(+ $options)?;
            output_of(program.args([$driver, &url]).arg(drivers("control.tsv")));
            bookstore.verify(7);
        }
    )*};
}

mod on_postgres {
    use super::*;

    scenarios! { postgres_url:
        psycopg2_passes: python, "psycopg2";
        psycopg_3_passes: python, "psycopg";
        asyncpg_passes: python, "asyncpg";
        sqlalchemy_passes_over_psycopg2: python, "sqlalchemy+psycopg2";
        sqlalchemy_passes_over_psycopg_3: python, "sqlalchemy+psycopg";
        sqlalchemy_passes_over_asyncpg: python, "sqlalchemy+asyncpg";
        django_passes: python, "django";
        node_postgres_passes: node, "pg";
        postgres_js_passes: node, "postgres";
        knex_passes: node, "knex";
        pgjdbc_passes_under_hikari: java, "jdbc";
        pgjdbc_passes_with_batches_rewritten: java, "jdbc", "?reWriteBatchedInserts=true";
        jdbi_passes: java, "jdbi";
        hibernate_passes_under_spring_data_jpa: java, "spring";
        pgx_passes: go, "pgx";
        gorm_passes: go, "gorm";
        lib_pq_passes: go, "pq";
        tokio_postgres_passes: tools::rust, "tokio-postgres";
        sqlx_passes: tools::rust, "sqlx";
    }
}

mod on_mysql {
    use super::*;

    scenarios! { mysql_url:
        pymysql_passes: python, "pymysql";
        sqlalchemy_passes: python, "sqlalchemy+pymysql";
        mysql2_passes: node, "mysql2";
        connector_j_passes_under_hikari: java, "jdbc";
        connector_j_passes_with_server_side_statements: java, "jdbc", "?useServerPrepStmts=true";
        hibernate_passes_under_spring_data_jpa: java, "spring";
        go_sql_driver_passes: go, "mysql";
        go_sql_driver_passes_with_values_in_the_text: go, "mysql", "?interpolateParams=true";
        sqlx_passes: tools::rust, "sqlx";
    }
}
