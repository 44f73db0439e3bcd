//! psql, pgbench and the mariadb client.

use super::{Bookstore, psql};
use crate::support::tools::drivers;
use crate::support::{assert_contains, oracle, output_of};
use std::fs::File;
use std::process::Command;

const BOOKSTORE_OUTPUT: &str =
    "Dune\tFrank Herbert\t9.99\t1965-08-01\n4\tStanisław Lem\n19.99\n6\n7\n";

/// Standard output and standard error, however the command ends.
fn streams(command: &mut Command) -> (String, String) {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

/// The steps of `control.tsv`, with each value written into its statement.
fn steer(client: impl Fn() -> Command, execute: &str) {
    for line in include_str!("control.tsv").lines().filter(|line| !line.starts_with('#')) {
        let fields: Vec<_> = line.split('\t').collect();
        let sql = fields[2..].iter().fold(fields[1].to_owned(), |sql, value| {
            let quote = if value.parse::<u32>().is_ok() { "" } else { "'" };
            sql.replacen('?', &format!("{quote}{value}{quote}"), 1)
        });
        let (rows, errors) = streams(client().args([execute, &sql]));
        // The mariadb client repeats a failed statement before its error.
        let error = errors.split_once("ERROR").map(|(_, error)| error);
        let holds = match (fields[0].split_once(' ').unwrap_or((fields[0], "")), error) {
            (("ok", _), None) => true,
            (("empty", _), None) => rows.is_empty(),
            (("cell", text), None) => rows.split(['\t', '\n']).any(|cell| cell == text),
            (("error", text), Some(error)) => error.contains(text),
            _ => false,
        };
        assert!(holds, "{line}\ngot {rows}{errors}");
    }
}

fn run_script(mut client: Command, duplicate: &str) {
    let (rows, errors) = streams(client.stdin(File::open(drivers("cli/bookstore.sql")).unwrap()));
    assert_eq!(rows, BOOKSTORE_OUTPUT, "{errors}");
    assert_eq!(errors.matches("ERROR").count(), 1, "{errors}");
    assert_contains(&errors, &[duplicate, "books_isbn_key"]);
}

#[test]
fn psql_passes() {
    let bookstore = Bookstore::start();
    let client = || {
        let mut command = psql(&bookstore.postgres_url());
        command.arg("--set=VERBOSITY=verbose").env("PGCLIENTENCODING", "UTF8");
        command
    };
    steer(client, "--command");
    run_script(client(), "23505");
    bookstore.verify(7);
}

#[test]
fn the_mariadb_client_passes() {
    let bookstore = Bookstore::start();
    let client = || {
        let mut command = Command::new("mariadb");
        command.args(["--no-defaults", "--batch", "--force", "--skip-column-names"]);
        command.args(["--default-character-set=utf8mb4", "--host=127.0.0.1", "--user=stuntdb"]);
        command.arg(format!("--port={}", bookstore.served.mysql_port)).arg("--database=shop");
        command
    };
    steer(client, "--execute");
    run_script(client(), "1062 (23000)");
    bookstore.verify(7);
}

fn run_pgbench(protocol: &str) {
    let bookstore = Bookstore::start();
    let pgbench = || {
        let mut command = Command::new(oracle::tool("pgbench"));
        command.args(["--no-vacuum", "--protocol", protocol]).arg(bookstore.postgres_url());
        command
    };
    let script = drivers("cli/pgbench.sql");
    let report =
        output_of(pgbench().args(["--client=4", "--transactions=10", "--file"]).arg(script));
    assert_contains(&report, &["actually processed: 40/40"]);

    // An error ends a run, so the duplicate has a script of its own, with a batch before it.
    let insert = "insert into books (title, author, isbn, price) values ('I', 'O', :isbn, 5);\n";
    let batch = "insert into books (title, author, price) values ('I', 'O', :price);\n".repeat(3);
    let (start, end) = match protocol {
        "simple" => ("", ""),
        _ => ("\\startpipeline\n", "\\endpipeline\n"),
    };
    let script = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&script, [start, &batch, end, insert, insert].concat()).unwrap();
    let values = ["--define=price=5", "--define=isbn=42", "--file"];
    assert_contains(&streams(pgbench().args(values).arg(script.path())).1, &["books_isbn_key"]);

    let count = "select stuntdb.count('delete from books where id = $1')";
    assert_eq!(output_of(psql(&bookstore.postgres_url()).args(["--command", count])), "40\n");
    bookstore.verify(3 + 40 + 4);
}

#[test]
fn pgbench_passes_in_simple_mode() {
    run_pgbench("simple");
}

#[test]
fn pgbench_passes_in_extended_mode() {
    run_pgbench("extended");
}

#[test]
fn pgbench_passes_in_prepared_mode() {
    run_pgbench("prepared");
}
